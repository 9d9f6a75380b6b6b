//! What may be a frame: the inner decoders' reading of the values after a marker, and how well the values bear it out.

use super::MARKER;
use super::line::Line;
use std::f32::consts::{FRAC_2_PI, SQRT_2};

/// Bytes decoded after a frame: the next marker, room for it to be late, and a margin for the Viterbi decoder.
pub const BYTES_AFTER: usize = 16;
/// The wrong bits that a decoded marker may have.
const MARKER_ERRORS: u32 = 3;
/// The least score of a marker whose place is known.
pub const MARKER_SCORE: f32 = 3.9;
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

    /// Of values with their own signs.
    pub fn of_sliced(values: &[f32]) -> Self {
        Self {
            count: values.len() as u32,
            errors: 0,
            sum: values.iter().map(|value| value.abs()).sum(),
            squares: values.iter().map(|value| value * value).sum(),
        }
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
