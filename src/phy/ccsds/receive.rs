//! Soft values to frames: the marker search proposes a place, the Viterbi decoder reads it, and the verifier decides.
//!
//! Each frame is decoded by itself, so a burst of one frame is received as well as a stream. In a stream, the place
//! where the next frame is due is tried even if its marker was wiped out.

use super::Format;
use super::marker::{CHUNK, MarkerSearch, SPAN, Variant};
use super::verify::{BYTES_AFTER, Candidate, Rejection, Verifier, is_marker, marker_errors};
use crate::Result;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme};
use crate::dsp::{BlindCarrier, History, Mark, SoftInfo, Timeline};
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};
use bytemuck::{Pod, Zeroable};

/// Bytes decoded before a frame, so that its start is as safe as its middle.
const BYTES_BEFORE: usize = 6;
const VALUES_PER_BYTE: usize = 16;
/// Normalised correlations: noise has a deviation of 0.14, and a marker at the code's threshold scores 0.8.
const LIKELY: f32 = 0.5;
const CERTAIN: f32 = 0.68;
/// After a frame the search goes back this many values, in case symbols were lost.
const SLIP: i64 = 16;
/// Lock is given up after this many frame times and [`REPORT_INTERVAL`] with no frame.
const LOCK_FRAMES: i64 = 3;
/// Values between reports that there is no lock.
const REPORT_INTERVAL: i64 = 8192;

/// Enough packets to reach back to the middle of the longest frame.
const RECENT: usize = 10;

/// What a packet from the decoder reports. Only a frame has bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    /// No frames are coming.
    Unlocked,
    Frame,
    /// A marker was seen, but its frame did not decode, or could not be trusted.
    Failed,
    /// A frame's time of trellink's idle pattern.
    Idle,
}

/// Travels with each of the decoder's packets.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct CcsdsInfo {
    /// Its time is that of the marker, and its power covers all since the last packet.
    pub signal: SoftInfo,
    /// The code symbols compared with the frame encoded again, and those that differed.
    pub values: u32,
    pub errors: u32,
    /// Es/N0 per code symbol.
    pub snr: f32,
    /// The data bytes in a frame, if a failure suggests another size than the one set; else 0.
    pub suggested_bytes: u32,
    pub flags: u32,
    report: u32,
}

impl CcsdsInfo {
    /// The next frame's marker came straight after this frame.
    pub const FOLLOWED: u32 = 1;
    /// The frame was sent with no randomiser.
    pub const NOT_RANDOMISED: u32 = 2;
    /// Nothing has shown whether it was.
    pub const RANDOMISER_ASSUMED: u32 = 4;

    fn new(report: Report) -> Self {
        Self {
            report: report as u32,
            ..Self::default()
        }
    }

    pub fn report(&self) -> Report {
        [
            Report::Unlocked,
            Report::Frame,
            Report::Failed,
            Report::Idle,
        ][self.report as usize]
    }

    pub fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// The last good frame, while more are expected.
#[derive(Clone, Copy)]
struct Lock {
    end: i64,
    variant: Variant,
}

pub struct CcsdsDecoder {
    format: Format,
    values: History<f32>,
    timeline: Timeline,
    /// What came with the latest packets, which reach further than the frame in hand.
    recent: [SoftInfo; RECENT],
    /// Where the search has got to, where the stream ended, and where the next report of no lock is due.
    position: i64,
    end: Option<i64>,
    next_report: i64,
    lock: Option<Lock>,
    /// Where the last marker was seen, and how far after the one before it.
    last_marker: i64,
    last_spacing: i64,
    search: MarkerSearch,
    viterbi: Box<dyn Decode>,
    verifier: Verifier,
    /// A candidate's values as the outputs of 171 and 133, and the bytes that they decode to.
    ordered: Vec<f32>,
    bytes: Vec<u8>,
}

impl CcsdsDecoder {
    pub fn new(format: Format, decision: Decision) -> Result<Self> {
        let bytes = BYTES_BEFORE + format.values() / VALUES_PER_BYTE + BYTES_AFTER;
        let span = VALUES_PER_BYTE * bytes + SPAN + BlindCarrier::MAX_OUTPUT;
        let inner: Scheme = "conv:171,133:pam2".parse()?;
        Ok(Self {
            format,
            values: History::new(span, VALUES_PER_BYTE * BYTES_BEFORE),
            timeline: Timeline::new(span / 1024 + 2),
            recent: [SoftInfo::default(); RECENT],
            position: 0,
            end: None,
            next_report: REPORT_INTERVAL,
            lock: None,
            last_marker: 0,
            last_spacing: 0,
            search: MarkerSearch::new(format.differential),
            viterbi: inner.value_decoder(DecoderOptions::new(decision, bytes))?,
            verifier: Verifier::new(format),
            ordered: vec![0.0; VALUES_PER_BYTE * bytes],
            bytes: vec![0; bytes],
        })
    }

    /// Runs the inner decoders over the candidate at `start`.
    fn decode_inner(&mut self, start: i64, variant: Variant) {
        let values = self.values.get(
            start - (VALUES_PER_BYTE * BYTES_BEFORE) as i64,
            self.ordered.len(),
        );
        for (ordered, &pair) in self
            .ordered
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .zip(values.as_chunks::<2>().0)
        {
            *ordered = variant.undo(pair);
        }
        self.viterbi.decode(&self.ordered, 1.0, &mut self.bytes);
        if self.format.differential {
            for i in (1..self.bytes.len()).rev() {
                let delayed = self.bytes[i] >> 1 | self.bytes[i - 1] << 7;
                self.bytes[i] ^= delayed;
            }
        }
    }

    /// Tries the candidate at `start`. `None` means that there was nothing there.
    fn attempt(&mut self, start: i64, due: bool, score: f32, data: &mut [u8]) -> Option<CcsdsInfo> {
        let candidate = Candidate {
            bytes: &self.bytes[BYTES_BEFORE..],
            values: &self.ordered[VALUES_PER_BYTE * BYTES_BEFORE..],
        };
        if due && !is_marker(candidate.bytes) && self.verifier.is_idle(candidate.bytes) {
            return Some(CcsdsInfo::new(Report::Idle));
        }
        if !due && score <= CERTAIN && !is_marker(candidate.bytes) {
            return None;
        }
        let rejection = match self.verifier.verify(&candidate, data) {
            Ok(frame) => {
                let mut info = CcsdsInfo::new(Report::Frame);
                info.values = frame.values;
                info.errors = frame.errors;
                info.snr = frame.snr;
                info.flags = match self.verifier.randomised() {
                    Some(true) => 0,
                    Some(false) => CcsdsInfo::NOT_RANDOMISED,
                    None => CcsdsInfo::RANDOMISER_ASSUMED,
                };
                if frame.followed {
                    info.flags |= CcsdsInfo::FOLLOWED;
                }
                return Some(info);
            }
            Err(rejection) => rejection,
        };
        // Anywhere but where one is due, only a faultless marker is rare enough in noise to count as a frame.
        let seen = marker_errors(candidate.bytes) == 0 || (due && is_marker(candidate.bytes));
        let cut_off = self
            .end
            .is_some_and(|end| start + self.format.values() as i64 > end);
        if !seen || cut_off {
            return None;
        }
        let mut info = CcsdsInfo::new(Report::Failed);
        info.suggested_bytes = self.suggest_size(start, rejection).unwrap_or(0) as u32;
        Some(info)
    }

    /// The frame size that a failure points to: from zeros at the frame's end, or from three evenly spaced markers.
    fn suggest_size(&mut self, start: i64, rejection: Rejection) -> Option<usize> {
        let spacing = start - self.last_marker;
        let even = spacing == self.last_spacing;
        self.last_marker = start;
        self.last_spacing = spacing;
        let size = match rejection {
            Rejection::Padded(zeros) => self.format.frame_bytes.checked_sub(zeros)?,
            _ if even => Format::frame_bytes_for(spacing as usize)?,
            _ => return None,
        };
        (size != self.format.frame_bytes).then_some(size)
    }

    /// Dates a report at `start`, and gives it the signal's power up to `end`.
    fn stamp(&mut self, mut info: CcsdsInfo, start: i64, end: i64) -> CcsdsInfo {
        let middle = self.timeline.time_at((start + end) / 2);
        info.signal = *self
            .recent
            .iter()
            .rfind(|signal| signal.time <= middle)
            .unwrap_or(&self.recent[0]);
        info.signal.time = self.timeline.time_at(start);
        info.signal.power = self.timeline.take_power(end);
        info
    }

    /// Moves on by a chunk, or past the first thing in it that is worth a report.
    fn scan(&mut self, data: &mut [u8]) -> Option<CcsdsInfo> {
        let length = self.format.values() as i64;
        self.search.correlate(self.values.get(self.position, SPAN));
        for index in 0..CHUNK {
            let start = self.position + index as i64;
            let (mut variant, score) = self.search.best_at(index);
            let due = self.lock.filter(|lock| (start - lock.end) % length == 0);
            if score <= LIKELY {
                let Some(lock) = due else { continue };
                variant = lock.variant;
            }
            self.decode_inner(start, variant);
            let mut outcome = self.attempt(start, due.is_some(), score, data);
            if let (None, Some(lock), true) = (outcome, due, score > LIKELY) {
                // The match was chance, so the variant that it gave may be wrong.
                variant = lock.variant;
                self.decode_inner(start, variant);
                outcome = self.attempt(start, true, score, data);
            }
            let Some(info) = outcome else { continue };
            if info.report() == Report::Failed {
                self.position = start + 1;
                return Some(self.stamp(info, start, start));
            }
            let end = start + length;
            self.lock = Some(Lock { end, variant });
            self.position = end - SLIP;
            self.next_report = end + LOCK_FRAMES * length + REPORT_INTERVAL;
            return Some(self.stamp(info, start, end));
        }
        self.position += CHUNK as i64;
        if self.position < self.next_report {
            return None;
        }
        self.lock = None;
        self.next_report = self.position + REPORT_INTERVAL;
        Some(self.stamp(
            CcsdsInfo::new(Report::Unlocked),
            self.position,
            self.position,
        ))
    }

    fn take(&mut self, signal: SoftInfo, values: &[f32]) {
        let step = 1.0 / (f64::from(signal.values_per_symbol) * (1.0 + f64::from(signal.clock)));
        self.timeline.push(Mark {
            position: self.values.end(),
            time: signal.time,
            step,
            power: signal.power,
        });
        self.recent.rotate_left(1);
        self.recent[RECENT - 1] = signal;
        self.values.extend(values);
    }
}

impl Stage for CcsdsDecoder {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        BlindCarrier::MAX_OUTPUT
    }

    fn max_output(&self) -> usize {
        packet::size::<u8>(self.format.frame_bytes)
    }

    fn step(&mut self, input: &[f32], output: &mut [u8], ended: bool) -> Option<Progress> {
        let length = self.format.values() as i64;
        let needed = self.position + length + (CHUNK + VALUES_PER_BYTE * BYTES_AFTER) as i64;
        self.values
            .forget_before(self.position - (VALUES_PER_BYTE * BYTES_BEFORE) as i64);
        self.timeline.advance_to(self.position);
        if self.values.end() < needed {
            if let Some((signal, values, consumed)) = packet::read::<SoftInfo, _>(input) {
                self.take(signal, values);
                return Some(Progress {
                    consumed,
                    produced: 0,
                });
            }
            if !ended {
                return None;
            }
            let end = *self.end.get_or_insert(self.values.end());
            if self.position + length / 2 >= end {
                return None;
            }
            self.values.pad_to(needed);
        }
        let frame_bytes = self.format.frame_bytes;
        let produced = match self.scan(&mut output[packet::body::<u8>()..][..frame_bytes]) {
            Some(info) if info.report() == Report::Frame => {
                packet::seal(output, &info, frame_bytes)
            }
            Some(info) => packet::seal(output, &info, 0),
            None => 0,
        };
        Some(Progress {
            consumed: 0,
            produced,
        })
    }
}
