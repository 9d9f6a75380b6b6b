//! The transmitter's source: frames of the test pattern or of a file, until the run's limit.

use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::layout::Format;
use super::settings::CcsdsSettings;
use crate::Result;
use crate::io::payload::{OnPause, Payload, Supply};
use crate::measure::{Monitor, pattern};
use crate::phy::Sending;
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::stage::Source;

/// The most frames that are kept for a meter to compare with, which is far more than can be on the way.
const MOST_UNDER_WAY: usize = 16_384;

/// What has been put in a frame.
enum Filling {
    Data,
    Idle,
    /// No frame, but word that the input has paused.
    EndOfBurst,
    NotYet,
    Ended,
}

/// A [`Source`] of CCSDS frames.
pub struct CcsdsSource {
    schedule: Schedule,
    format: Format,
    /// The symbols in a frame, which a punctured code may make a fraction; and the fraction not yet counted.
    symbols: f64,
    uncounted: f64,
    /// Whether a meter in this run needs a file's frames to count their errors.
    keeps_frames: bool,
    payload: Option<Payload>,
    number: u32,
    in_burst: bool,
    ends_burst: bool,
}

impl CcsdsSource {
    /// Frames of the test pattern until so many `bits` have gone, or for ever.
    pub fn of_pattern(settings: &CcsdsSettings, bits: Option<u64>) -> Result<Self> {
        let settings = settings.checked()?;
        let format = settings.stated()?.usual()?;
        let values_per_symbol = settings.chosen_modulation()?.map_or(1, |m| m.bits());
        let schedule = Schedule::new(Sending::pattern(bits), &Monitor::new());
        Ok(Self::new(schedule, None, format, values_per_symbol))
    }

    pub(super) fn new(
        schedule: Schedule,
        payload: Option<Payload>,
        format: Format,
        values_per_symbol: usize,
    ) -> Self {
        if let Some(size) = payload.as_ref().and_then(Payload::size) {
            let padding = size.next_multiple_of(format.frame_bytes as u64) - size;
            if padding > 0 {
                schedule.monitor.notice(format!(
                    "CCSDS frames are of one size, so the file gains {padding} zero bytes"
                ));
            }
        }
        Self {
            number: schedule.sending.first_frame.unwrap_or(0),
            schedule,
            format,
            symbols: format.values() / values_per_symbol as f64,
            uncounted: 0.0,
            keeps_frames: false,
            payload,
            in_burst: false,
            ends_burst: false,
        }
    }

    /// Has a file's frames kept for this run's meter, if they have no code to show their errors.
    pub(super) fn keep_frames(&mut self) {
        self.keeps_frames = self.payload.is_some() && self.format.outer.is_none();
    }

    fn keep(&self, data: &[u8]) {
        let under_way = &mut self.schedule.monitor.shared().frames_under_way;
        if under_way.len() == MOST_UNDER_WAY {
            under_way.pop_front();
        }
        under_way.push_back(data.to_vec());
    }

    fn fill(&mut self, turn: Turn, data: &mut [u8]) -> Result<Filling> {
        if turn == Turn::Settle {
            return Ok(Filling::Idle);
        }
        let Some(payload) = &mut self.payload else {
            pattern(self.number, data);
            return Ok(Filling::Data);
        };
        let must_end_burst = self.schedule.sending.bursts && self.in_burst;
        Ok(
            match payload.next(data.len(), OnPause::GiveIfFull, turn == Turn::Send)? {
                // A stream that ends just after a full frame needs no empty one to say so.
                Supply::Chunk(chunk) if chunk.data.is_empty() && chunk.offset > 0 => {
                    Filling::NotYet
                }
                Supply::Chunk(chunk) => {
                    data.fill(0);
                    data[..chunk.data.len()].copy_from_slice(chunk.data);
                    Filling::Data
                }
                Supply::Waiting if turn == Turn::SendNow => Filling::Idle,
                Supply::Waiting | Supply::Ended if must_end_burst => Filling::EndOfBurst,
                Supply::Waiting => Filling::NotYet,
                Supply::Ended => Filling::Ended,
            },
        )
    }

    fn record(&mut self, bytes: usize) {
        self.number = self.number.wrapping_add(1);
        let symbols = (self.symbols + self.uncounted).round();
        self.uncounted += self.symbols - symbols;
        let payload_symbols = symbols * (1.0 - self.format.overhead());
        self.schedule.record(&Made {
            scheme: "ccsds",
            bits: 8 * bytes as u64,
            symbols: symbols as usize,
            payload_symbols: payload_symbols.round() as usize,
        });
    }
}

impl Source for CcsdsSource {
    type Out = CcsdsFrame;

    fn max_output(&self) -> usize {
        1
    }

    fn read(&mut self, output: &mut [CcsdsFrame]) -> Result<Option<usize>> {
        self.ends_burst = false;
        let turn = match self.schedule.turn() {
            Turn::End => return Ok(None),
            Turn::Wait => return Ok(Some(0)),
            turn => turn,
        };
        let frame = &mut output[0];
        let bytes = self.format.frame_bytes;
        frame.length = 0;
        let mut count = 1;
        match self.fill(turn, &mut frame.bytes[..bytes])? {
            Filling::Data => {
                frame.info = CcsdsInfo::new(Report::Frame);
                frame.length = bytes as u64;
                self.in_burst = true;
                if self.keeps_frames {
                    self.keep(frame.data());
                }
                self.record(bytes);
            }
            Filling::Idle => {
                frame.info = CcsdsInfo::new(Report::Idle);
                self.record(0);
            }
            Filling::EndOfBurst => {
                frame.info = CcsdsInfo::new(Report::Unlocked);
                self.in_burst = false;
                self.ends_burst = true;
            }
            Filling::NotYet => count = 0,
            Filling::Ended => return Ok(None),
        }
        if let Some(payload) = &self.payload {
            self.schedule.record_progress(payload);
        }
        Ok(Some(count))
    }

    fn ends_burst(&self) -> bool {
        self.ends_burst
    }
}
