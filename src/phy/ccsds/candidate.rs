//! What may be a frame: the inner decoders' reading of the values after a marker, and how well the values bear it out.

use super::MARKER;
use super::line::{InnerCode, Line};
use super::marker::Place;
use super::values::SoftValues;
use crate::Result;
use crate::coding::viterbi::Packed;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme};
use std::f32::consts::{FRAC_2_PI, SQRT_2};

/// Bytes decoded before a frame, so that its start is as safe as its middle.
const BYTES_BEFORE: usize = 8;
/// Bytes decoded after a frame: the next marker, room for it to be late, and a margin for the Viterbi decoder.
pub const BYTES_AFTER: usize = 16;
/// The wrong bits that a decoded marker may have.
const MARKER_ERRORS: u32 = 3;
/// The least score of a marker whose place is known.
pub const MARKER_SCORE: f32 = 3.9;
/// The steps within which the survivors of a punctured code merge. Rate 7/8 needs the most.
const PUNCTURED_DEPTH: usize = 192;
/// Differential coding survives a phase slip, so its polarity is found anew for each run of this many places.
const POLARITY_RUN: usize = 128;
/// A floor that keeps the Es/N0 of a clean signal finite.
const LEAST_VARIANCE: f32 = 1e-9;

/// The bits by which `bytes` starts unlike the marker.
pub fn marker_errors(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .zip(MARKER)
        .map(|(byte, expected)| (byte ^ expected).count_ones())
        .sum()
}

pub fn is_marker(bytes: &[u8]) -> bool {
    marker_errors(bytes) <= MARKER_ERRORS
}

/// Sums over received values times those that were sent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    /// The values compared, and those that had the wrong sign.
    pub count: u32,
    pub errors: u32,
    sum: f32,
    squares: f32,
}

impl Comparison {
    /// Of values in full form.
    fn of(received: &[f32], sent: &[f32], has_any_polarity: bool) -> Self {
        let mut comparison = Self::default();
        let mut agreements = 0;
        for (value, symbol) in received.iter().zip(sent) {
            let product = value * symbol;
            comparison.count += u32::from(*symbol != 0.0);
            comparison.errors += u32::from(product < 0.0);
            agreements += u32::from(product > 0.0);
            comparison.sum += product;
            comparison.squares += product * product;
        }
        if has_any_polarity && comparison.sum < 0.0 {
            comparison.sum = -comparison.sum;
            comparison.errors = agreements;
        }
        comparison
    }

    pub fn amplitude(&self) -> f32 {
        self.sum / self.count as f32
    }

    pub fn variance(&self) -> f32 {
        (self.squares / self.count as f32 - self.amplitude().powi(2)).max(LEAST_VARIANCE)
    }

    /// Es/N0 per value.
    pub fn snr(&self) -> f32 {
        self.amplitude().powi(2) / (2.0 * self.variance())
    }

    /// The same where the values were compared with their own signs, which flatters a weak signal.
    pub fn snr_of_slicer(&self) -> f32 {
        const STEPS: usize = 24;
        // The fit of values with this ratio of amplitude to deviation, from the mean of a folded normal distribution.
        let fit_at = |ratio: f32| {
            let folded = FRAC_2_PI.sqrt() * (-ratio * ratio / 2.0).exp();
            (ratio * libm::erff(ratio / SQRT_2) + folded) / (1.0 + ratio * ratio).sqrt()
        };
        let mut low = 0.0;
        let mut high = (2.0 * self.snr()).sqrt();
        for _ in 0..STEPS {
            let middle = (low + high) / 2.0;
            if fit_at(middle) < self.fit() {
                low = middle;
            } else {
                high = middle;
            }
        }
        high * high / 2.0
    }

    /// The correlation, in deviations of what other data would give.
    pub fn score(&self) -> f32 {
        self.sum / self.squares.max(f32::MIN_POSITIVE).sqrt()
    }

    /// The normalised correlation, which is at most 1.
    pub fn fit(&self) -> f32 {
        self.score() / (self.count as f32).sqrt()
    }
}

/// A marker, a block and [`BYTES_AFTER`], as decoded bytes and as the values in full form that they came from.
pub struct Candidate<'a> {
    pub line: Line,
    pub phase: usize,
    pub bytes: &'a [u8],
    pub values: &'a [f32],
}

impl Candidate<'_> {
    /// The places that a byte has in `values`.
    pub fn byte_width(&self) -> usize {
        8 * self.line.code.width()
    }

    /// The places at its start that depend on what came before it.
    pub fn unknown(&self) -> usize {
        self.line.code.unknown_bits() * self.line.code.width()
    }

    /// Compares the values from this byte on with a marker's. `scratch` is overwritten.
    pub fn marker_at(&self, byte: usize, scratch: &mut Vec<f32>) -> Comparison {
        let phase = self.line.code.phase_after(self.phase, 8 * byte as isize);
        self.line.encode(phase, &MARKER, scratch);
        let received = &self.values[byte * self.byte_width() + self.unknown()..];
        Comparison::of(received, &scratch[self.unknown()..], self.line.differential)
    }

    /// Whether a marker starts at this byte. A burst of the Viterbi decoder's errors can wreck one that the values show.
    pub fn has_marker_at(&self, byte: usize, scratch: &mut Vec<f32>) -> bool {
        is_marker(&self.bytes[byte..]) || self.marker_at(byte, scratch).score() > MARKER_SCORE
    }

    /// Compares the values in a range with the same range of `sent`, which starts at the marker.
    pub fn compare(&self, sent: &[f32], range: std::ops::Range<usize>) -> Comparison {
        let received_runs = self.values[range.clone()].chunks(POLARITY_RUN);
        let mut total = Comparison::default();
        for (received, sent) in received_runs.zip(sent[range].chunks(POLARITY_RUN)) {
            let run = Comparison::of(received, sent, self.line.differential);
            total.count += run.count;
            total.errors += run.errors;
            total.sum += run.sum;
            total.squares += run.squares;
        }
        total
    }
}

/// Undoes any line.
pub struct InnerDecoder {
    decision: Decision,
    scheme: Scheme,
    unpunctured: Box<dyn Decode>,
    punctured: Packed,
    /// The values as they were on the air, and in full form; and the bytes that they decode to.
    sent: Vec<f32>,
    full: Vec<f32>,
    bytes: Vec<u8>,
}

impl InnerDecoder {
    /// The most values after a marker's start that decoding a block of this size reads.
    pub const fn reach(block_bytes: usize) -> usize {
        16 * (MARKER.len() + block_bytes + BYTES_AFTER)
    }

    /// For blocks of up to this size.
    pub fn new(block_bytes: usize, decision: Decision) -> Result<Self> {
        let bytes = BYTES_BEFORE + MARKER.len() + block_bytes + BYTES_AFTER;
        let scheme: Scheme = "conv:171,133:pam2".parse()?;
        let options = DecoderOptions::new(Decision::Soft, bytes);
        let punctured = scheme
            .trellis()
            .and_then(|trellis| Packed::with_depth(trellis, options.level, PUNCTURED_DEPTH))
            .ok_or_else(|| failed!("the K=7 code has no decoder"))?;
        Ok(Self {
            decision,
            unpunctured: scheme.value_decoder(options)?,
            punctured,
            scheme,
            sent: Vec::with_capacity(16 * bytes),
            full: Vec::with_capacity(16 * bytes),
            bytes: Vec::with_capacity(bytes),
        })
    }

    fn quantise(&mut self) {
        match self.decision {
            Decision::Soft => {}
            Decision::ThreeBit => {
                let constellation = self.scheme.constellation();
                constellation.quantise_to_3_bits(&mut self.sent);
            }
            Decision::Hard => {
                for value in &mut self.sent {
                    *value = value.signum();
                }
            }
        }
    }

    fn decode_full(&mut self, code: InnerCode) {
        if code == InnerCode::None {
            for (byte, values) in self.bytes.iter_mut().zip(self.full.chunks(8)) {
                *byte = values
                    .iter()
                    .fold(0, |byte, &value| byte << 1 | u8::from(value > 0.0));
            }
            return;
        }
        // The decoders take the ends for state 0. Erasing a byte at each lets them start and end in any.
        const BYTE_WIDTH: usize = 16;
        let last = self.full.len() - BYTE_WIDTH;
        self.full[..BYTE_WIDTH].fill(0.0);
        self.full[last..].fill(0.0);
        if code.is_punctured() {
            self.punctured.decode(&self.full, &mut self.bytes);
        } else {
            self.unpunctured.decode(&self.full, 1.0, &mut self.bytes);
        }
    }

    /// Decodes the marker at `place`, a block, and what follows it.
    pub fn decode(
        &mut self,
        values: &SoftValues,
        line: Line,
        place: &Place,
        block_bytes: usize,
    ) -> Candidate<'_> {
        let code = line.code;
        let bytes = BYTES_BEFORE + MARKER.len() + block_bytes + BYTES_AFTER;
        let phase = code.phase_after(place.phase, -8 * BYTES_BEFORE as isize);
        let from = place.start - code.values(phase, 8 * BYTES_BEFORE) as i64;
        self.sent.resize(code.values(phase, 8 * bytes), 0.0);
        self.full.resize(8 * bytes * code.width(), 0.0);
        self.bytes.resize(bytes, 0);

        values.read(&place.reading, from, &mut self.sent);
        self.quantise();
        code.depuncture(phase, &self.sent, &mut self.full);
        self.decode_full(code);
        if line.differential {
            for i in (1..bytes).rev() {
                let delayed = self.bytes[i] >> 1 | self.bytes[i - 1] << 7;
                self.bytes[i] ^= delayed;
            }
        }
        if line.differential && code == InnerCode::None {
            // The marker's first bit hangs on the value before it, which a burst that starts with its marker lacks.
            self.bytes[BYTES_BEFORE] = self.bytes[BYTES_BEFORE] & 0x7f | MARKER[0] & 0x80;
        }
        if self.decision != Decision::Soft {
            // The frame is checked, and the signal is measured, on the values themselves.
            values.read(&place.reading, from, &mut self.sent);
            code.depuncture(phase, &self.sent, &mut self.full);
        }
        Candidate {
            line,
            phase: place.phase,
            bytes: &self.bytes[BYTES_BEFORE..],
            values: &self.full[8 * BYTES_BEFORE * code.width()..],
        }
    }
}
