//! Soft values to frames: the marker search proposes a place, the Viterbi decoder reads it, and the verifier decides.
//!
//! Each frame is decoded by itself, so a burst of one frame is received as well as a stream. In a stream, the place
//! where the next frame is due is tried even if its marker was wiped out.

use super::Format;
use super::frames::{CcsdsFrame, CcsdsInfo, Report, SignalInfo};
use super::marker::{CHUNK, MarkerSearch, SPAN, Variant};
use super::verify::{BYTES_AFTER, Candidate, Rejection, Verifier, is_marker, marker_errors};
use crate::Complex32;
use crate::Result;
use crate::coding::scrambler::Scrambler;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme};
use crate::dsp::{CarrierRecovery, History, Mark, PowerRange, Timeline, floats, power};
use crate::stage::{CarrierEstimate, Input, Output, Progress, Stage, Tag};
use std::f32::consts::SQRT_2;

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

/// The most symbols taken in one step, which is what carrier recovery gives in one.
const BLOCK: usize = CarrierRecovery::MAX_OUTPUT;
/// Enough blocks to reach back to the middle of the longest frame.
const RECENT: usize = 10;
/// The bytes of the filler that show the end of one of trellink's bursts.
const FILLER_START: usize = 4;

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
    /// What came with the latest blocks, which reach further than the frame in hand.
    recent: [SignalInfo; RECENT],
    /// What is assumed of a block with no tag.
    untagged: CarrierEstimate,
    filler: Scrambler,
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
    pub fn new(format: Format, values_per_symbol: usize, decision: Decision) -> Result<Self> {
        let bytes = BYTES_BEFORE + format.values() / VALUES_PER_BYTE + BYTES_AFTER;
        let span = VALUES_PER_BYTE * bytes + SPAN + 2 * BLOCK;
        let inner: Scheme = "conv:171,133:pam2".parse()?;
        Ok(Self {
            format,
            values: History::new(span, VALUES_PER_BYTE * BYTES_BEFORE),
            timeline: Timeline::new(span / 1024 + 2),
            recent: [SignalInfo::default(); RECENT],
            untagged: CarrierEstimate {
                symbols: BLOCK,
                symmetry: 2 * values_per_symbol as u32,
                ..CarrierEstimate::default()
            },
            filler: Scrambler::ccsds(FILLER_START),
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
        let (ordered_pairs, _) = self.ordered.as_chunks_mut::<2>();
        let (pairs, _) = values.as_chunks::<2>();
        for (ordered, &pair) in ordered_pairs.iter_mut().zip(pairs) {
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
                let after = &candidate.bytes[self.format.values() / VALUES_PER_BYTE..];
                if self.is_filler(after) {
                    info.flags |= CcsdsInfo::ENDS_BURST;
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

    fn is_filler(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(self.filler.sequence())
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
        if size == self.format.frame_bytes {
            return None;
        }
        Some(size)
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

    /// Tries the place `index` in the present chunk, as its marker suggests and as the lock does.
    fn try_place(&mut self, index: usize, data: &mut [u8]) -> Option<(CcsdsInfo, Variant)> {
        let start = self.position + index as i64;
        let (matched, score) = self.search.best_at(index);
        let length = self.format.values() as i64;
        let due = self.lock.filter(|lock| (start - lock.end) % length == 0);
        if score > LIKELY {
            self.decode_inner(start, matched);
            if let Some(info) = self.attempt(start, due.is_some(), score, data) {
                return Some((info, matched));
            }
        }
        // With no match, or one that was chance, only the last frame can say which variant this is.
        let variant = due?.variant;
        self.decode_inner(start, variant);
        Some((self.attempt(start, true, score, data)?, variant))
    }

    /// Moves on by a chunk, or past the first thing in it that is worth a report.
    fn scan(&mut self, data: &mut [u8]) -> Option<CcsdsInfo> {
        let length = self.format.values() as i64;
        self.search.correlate(self.values.get(self.position, SPAN));
        for index in 0..CHUNK {
            let Some((info, variant)) = self.try_place(index, data) else {
                continue;
            };
            let start = self.position + index as i64;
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
        let unlocked = CcsdsInfo::new(Report::Unlocked);
        Some(self.stamp(unlocked, self.position, self.position))
    }

    /// What is known of the block that the input starts with, if it is all there.
    fn next_block(&self, input: &Input<'_, Complex32>) -> Option<CarrierEstimate> {
        let mut tagged = None;
        for tag in input.tags().take_while(|tag| tag.index == 0) {
            if let Tag::Carrier(estimate) = tag.tag {
                tagged = Some(estimate);
            }
        }
        let mut block = tagged.unwrap_or(self.untagged);
        block.symbols = block.symbols.clamp(1, BLOCK);
        if input.items.len() < block.symbols {
            if !input.is_last() || input.items.is_empty() {
                return None;
            }
            block.symbols = input.items.len();
        }
        if tagged.is_none() {
            block.mean_power = power(&input.items[..block.symbols]);
            block.least_power = block.mean_power;
            block.most_power = block.mean_power;
        }
        Some(block)
    }

    /// Takes one block from the input, if it is all there, and returns its length.
    fn take(&mut self, input: &Input<'_, Complex32>) -> Option<usize> {
        let block = self.next_block(input)?;
        let symbols = &input.items[..block.symbols];
        self.untagged.time = block.time + symbols.len() as f64;
        let is_qpsk = block.symmetry == 4;
        let signal = SignalInfo {
            frequency: block.frequency,
            time: block.time,
            power: PowerRange {
                weakest: block.least_power,
                strongest: block.most_power,
            },
            mean_power: block.mean_power,
            clock: block.clock,
            values_per_symbol: if is_qpsk { 2 } else { 1 },
        };
        let start = self.values.end();
        self.timeline.push(Mark {
            position: start,
            time: signal.time,
            step: 1.0 / (signal.values_per_symbol as f64 * (1.0 + f64::from(signal.clock))),
            power: signal.power,
        });
        self.recent.rotate_left(1);
        self.recent[RECENT - 1] = signal;
        self.values
            .pad_to(start + symbols.len() as i64 * signal.values_per_symbol as i64);
        let values = self.values.since_mut(start);
        if is_qpsk {
            for (value, part) in values.iter_mut().zip(floats(symbols)) {
                *value = part * SQRT_2;
            }
        } else {
            for (value, symbol) in values.iter_mut().zip(symbols) {
                *value = symbol.re;
            }
        }
        Some(symbols.len())
    }
}

impl Stage for CcsdsDecoder {
    type In = Complex32;
    type Out = CcsdsFrame;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, CcsdsFrame>,
    ) -> Option<Progress> {
        let length = self.format.values() as i64;
        let needed = self.position + length + (CHUNK + VALUES_PER_BYTE * BYTES_AFTER) as i64;
        self.values
            .forget_before(self.position - (VALUES_PER_BYTE * BYTES_BEFORE) as i64);
        self.timeline.advance_to(self.position);
        if self.values.end() < needed {
            if let Some(consumed) = self.take(&input) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            let end = *self.end.get_or_insert(self.values.end());
            if self.position + length / 2 >= end {
                return None;
            }
            self.values.pad_to(needed);
        }
        let frame = &mut output.items[0];
        let frame_bytes = self.format.frame_bytes;
        let Some(info) = self.scan(&mut frame.bytes[..frame_bytes]) else {
            return Some(Progress::gave(0));
        };
        frame.info = info;
        frame.length = if info.report() == Report::Frame {
            frame_bytes as u64
        } else {
            0
        };
        Some(Progress::gave(1))
    }

    fn next_burst(&mut self) {
        self.values.clear();
        self.timeline.clear();
        self.position = 0;
        self.end = None;
        self.next_report = REPORT_INTERVAL;
        self.lock = None;
    }
}
