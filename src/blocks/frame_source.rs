//! The transmitter's source: frames of the test pattern or of a file, until the run's limit.

use crate::Result;
use crate::coding::Scheme;
use crate::io::Pacer;
use crate::io::payload::{Filled, Sender};
use crate::io::radio::LEAD_IN;
use crate::measure::{Monitor, pattern};
use crate::phy::ccsds::Format;
use crate::phy::native::header::Content;
use crate::phy::native::layout::{MAX_BYTES, frame_symbols};
use crate::phy::native::{Axes, FrameInfo, Header};
use crate::stage::Source;
use crate::stage::old::packet;

/// How many seconds ahead of a radio frames are made: enough to ride out a busy moment, and no more.
const LEAD: f64 = 0.3;
/// The symbols that the stages after this one may hold back.
const HELD: f64 = 8192.0;

pub struct FramePlan {
    pub scheme: Scheme,
    pub axes: Axes,
    /// The format, and the code symbols per symbol.
    pub ccsds: Option<(Format, usize)>,
    pub symbol_rate: f64,
    pub bits: Option<u64>,
    pub duration: Option<f64>,
    pub realtime: bool,
    /// Whether a radio follows, which must never run dry.
    pub live: bool,
    /// Whether the statistics are the transmitter's to fill, there being no receiver.
    pub alone: bool,
}

pub struct FrameSource {
    plan: FramePlan,
    bytes: usize,
    payload: Option<Sender>,
    /// A file's last frame, which a radio sends twice because it tells the receiver to stop.
    encore: Option<Vec<u8>>,
    number: u32,
    bits: u64,
    /// Seconds of signal made, and those of them that were idle.
    seconds: f64,
    idle: f64,
    pacer: Pacer,
    monitor: Monitor,
}

impl FrameSource {
    pub fn new(plan: FramePlan, payload: Option<Sender>, monitor: &Monitor) -> Result<Self> {
        let bytes = plan.ccsds.map_or_else(
            || plan.axes.frame_bytes(&plan.scheme),
            |(format, _)| Ok(format.frame_bytes),
        )?;
        monitor.shared().upload = payload.as_ref().and_then(Sender::upload);
        Ok(Self {
            plan,
            bytes,
            payload,
            encore: None,
            number: 0,
            bits: 0,
            seconds: 0.0,
            idle: 0.0,
            pacer: Pacer::default(),
            monitor: monitor.clone(),
        })
    }

    /// The frame's symbols, and those of them that are payload.
    fn symbols(&self) -> (usize, usize) {
        let payload = self
            .plan
            .axes
            .payload_symbols(&self.plan.scheme, self.bytes);
        let ccsds = |(format, width): (Format, usize)| {
            (
                format.values() / width,
                ((format.values() / width) as f64 * (1.0 - format.overhead())).round() as usize,
            )
        };
        self.plan
            .ccsds
            .map_or((frame_symbols(payload), payload), ccsds)
    }

    /// Fills the next frame; `Ok(Some(None))` is no frame yet.
    fn fill(&mut self, frame: &mut [u8]) -> Result<Option<Option<Content>>> {
        if let Some(last) = self.encore.take() {
            frame.copy_from_slice(&last);
            return Ok(Some(Some(Content::Data)));
        }
        // A radio that is about to run dry cannot wait for the input.
        let ahead = self.seconds - self.monitor.shared().seconds_sent.unwrap_or(0.0);
        let patient = !self.plan.live || ahead > LEAD / 2.0 + HELD / self.plan.symbol_rate;
        let settling = self.plan.live && self.seconds < LEAD_IN;
        let content = match self.payload.as_mut().filter(|_| !settling) {
            None if !settling => Content::Pattern,
            None => Content::Idle,
            Some(sender) => {
                match sender.fill(
                    frame,
                    self.plan.ccsds.is_some(),
                    self.plan.live || self.plan.realtime,
                    patient,
                )? {
                    Filled::Ended => return Ok(None),
                    Filled::Piece { last } => {
                        self.encore = (last && self.plan.live && self.plan.ccsds.is_none())
                            .then(|| frame.to_vec());
                        return Ok(Some(Some(Content::Data)));
                    }
                    Filled::Waiting if !patient => Content::Idle,
                    Filled::Waiting => return Ok(Some(None)),
                }
            }
        };
        pattern(self.number % crate::phy::native::header::NUMBERS, frame);
        Ok(Some(Some(content)))
    }
}

impl Source for FrameSource {
    type Out = u8;

    fn max_output(&self) -> usize {
        packet::size::<u8>(MAX_BYTES)
    }

    fn read(&mut self, output: &mut [u8]) -> Result<Option<usize>> {
        if self.plan.bits.is_some_and(|bits| self.bits >= bits)
            || self
                .plan
                .duration
                .is_some_and(|limit| self.seconds - self.idle.min(LEAD_IN) >= limit)
        {
            return Ok(None);
        }
        if !self.pacer.reached(if self.plan.realtime {
            self.seconds
        } else {
            0.0
        }) {
            return Ok(Some(0));
        }
        let sent = self.monitor.shared().seconds_sent.unwrap_or(0.0);
        if self.plan.live && self.seconds > sent + LEAD + HELD / self.plan.symbol_rate {
            std::thread::sleep(std::time::Duration::from_millis(10));
            return Ok(Some(0));
        }
        if let Some(scheme) = self.monitor.shared().requests.scheme.take() {
            (self.bytes, self.plan.scheme) = (self.plan.axes.frame_bytes(&scheme)?, scheme);
        }
        let content = match self.fill(&mut output[packet::body::<u8>()..][..self.bytes])? {
            Some(Some(content)) => content,
            pause => return Ok(pause.map(|_| 0)),
        };
        let header = Header::new(
            &self.plan.scheme,
            self.number,
            self.bytes,
            self.plan.axes,
            content,
        );
        let (symbols, payload) = self.symbols();
        let (seconds, idle) = (
            symbols as f64 / self.plan.symbol_rate,
            content == Content::Idle,
        );
        (self.number, self.seconds) = (self.number.wrapping_add(1), self.seconds + seconds);
        if idle {
            self.idle += seconds;
        } else {
            self.bits += 8 * self.bytes as u64;
        }
        let mut shared = self.monitor.shared();
        (shared.seconds_made, shared.frame_seconds) =
            (self.seconds, self.plan.alone.then_some(seconds));
        shared.frames_made += u64::from(!idle);
        let frames_made = shared.frames_made;
        if let Some((upload, sender)) = shared.upload.as_mut().zip(self.payload.as_ref())
            && upload.frames.is_none()
        {
            let (bytes, finished) = sender.progress();
            upload.bytes = bytes;
            upload.frames = finished.then_some(frames_made);
        }
        if self.plan.alone && !idle {
            let statistics = &mut shared.statistics;
            statistics.scheme.get_or_insert_with(|| {
                if self.plan.ccsds.is_some() {
                    "ccsds"
                } else {
                    self.plan.scheme.name()
                }
                .into()
            });
            (statistics.frames, statistics.payload_bits) = (statistics.frames + 1, self.bits);
            (statistics.symbols, statistics.payload_symbols) = (
                statistics.symbols + symbols as u64,
                statistics.payload_symbols + payload as u64,
            );
        }
        Ok(Some(packet::seal(
            output,
            &FrameInfo {
                header,
                ..FrameInfo::default()
            },
            self.bytes,
        )))
    }
}
