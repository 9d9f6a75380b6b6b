//! Bit errors, with an interval that allows for their coming in bursts.
//!
//! The count's variance is measured from batches far longer than a burst. The bounds are those of a gamma
//! distribution with that mean and variance, the upper one with one more burst added (Fay and Feuer, 1997).

use crate::coding::{Scheme, Structure};
use crate::simd::Level;
use statrs::distribution::{ContinuousCDF, Gamma};

/// What is assumed of a scheme's errors until enough have been seen.
#[derive(Clone, Copy, Debug)]
pub struct Bursts {
    pub batch_bytes: usize,
    /// The bit errors in a typical burst.
    pub size: f64,
}

impl Bursts {
    /// Errors that come one by one.
    pub const NONE: Self = Self {
        batch_bytes: 128,
        size: 1.0,
    };
    /// A failed RS word has 17 or more wrong bytes, spread over the frame.
    pub const OUTER_CODE: Self = Self {
        batch_bytes: usize::MAX,
        size: 60.0,
    };

    pub fn of(scheme: &Scheme) -> Self {
        let (batch_bytes, size) = match scheme.structure() {
            _ if scheme.has_outer_code() => return Self::OUTER_CODE,
            Structure::Trellis(trellis) => (128, 1.0 + f64::from(trellis.states.ilog2())),
            Structure::Block(code) => (128, 1.0 + code.dimension() as f64 / 3.0),
            Structure::Lattice(_) => (128, 4.0),
            Structure::Ldpc(_) => (usize::MAX, 200.0),
        };
        Self { batch_bytes, size }
    }
}

/// Sums over groups of bits, from which the variance of the total follows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Groups {
    count: u64,
    /// Groups with any error.
    hit: u64,
    squares: f64,
}

impl Groups {
    fn add(&mut self, errors: u64) {
        *self = self.merged(Self {
            count: 1,
            hit: u64::from(errors > 0),
            squares: (errors as f64).powi(2),
        });
    }

    fn merged(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            hit: self.hit + other.hit,
            squares: self.squares + other.squares,
        }
    }

    fn variance(&self, errors: f64) -> f64 {
        let count = self.count as f64;
        if self.count < 2 {
            self.squares
        } else {
            (self.squares - errors * errors / count) * count / (count - 1.0)
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ErrorCount {
    pub bits: u64,
    pub errors: u64,
    batches: Groups,
    frames: Groups,
    burst: f64,
}

/// The quantile of the gamma distribution with this mean and variance, `z` deviations out if it were normal.
fn gamma_quantile(mean: f64, variance: f64, z: f64) -> f64 {
    let shape = mean * mean / variance;
    match Gamma::new(shape, 1.0) {
        Ok(gamma) if shape < 30.0 => gamma.inverse_cdf(super::q_function(-z)) * mean / shape,
        // Wilson and Hilferty's approximation.
        _ => mean * (1.0 - 1.0 / (9.0 * shape) + z / (3.0 * shape.sqrt())).powi(3),
    }
}

/// The bits in which two equally long slices differ.
#[inline(always)]
pub fn bit_errors(sent: &[u8], received: &[u8]) -> u64 {
    let (sent_words, sent_rest) = sent.as_chunks::<8>();
    let (received_words, received_rest) = received.as_chunks::<8>();
    let mut errors = 0;
    for (a, b) in sent_words.iter().zip(received_words) {
        errors += u64::from((u64::from_ne_bytes(*a) ^ u64::from_ne_bytes(*b)).count_ones());
    }
    for (a, b) in sent_rest.iter().zip(received_rest) {
        errors += u64::from((a ^ b).count_ones());
    }
    errors
}

impl ErrorCount {
    /// So many bits with no error, where an error would have come as a burst of this kind.
    pub fn flawless(bits: u64, bursts: Bursts) -> Self {
        Self {
            bits,
            burst: bursts.size,
            ..Self::default()
        }
    }

    pub fn compare(&mut self, sent: &[u8], received: &[u8], bursts: Bursts) {
        let before = self.errors;
        dispatch!(Level::best(), |_| {
            for (sent, received) in sent
                .chunks(bursts.batch_bytes)
                .zip(received.chunks(bursts.batch_bytes))
            {
                let errors = bit_errors(sent, received);
                self.batches.add(errors);
                self.errors += errors;
            }
        });
        self.frames.add(self.errors - before);
        self.bits += 8 * sent.len() as u64;
        self.burst = self.burst.max(bursts.size);
    }

    /// Adds a frame whose errors were counted elsewhere and come one by one.
    pub fn add_frame(&mut self, bits: u64, errors: u64) {
        self.batches = self.batches.merged(Groups {
            count: bits,
            hit: errors,
            squares: errors as f64,
        });
        self.frames.add(errors);
        (self.bits, self.errors, self.burst) =
            (self.bits + bits, self.errors + errors, self.burst.max(1.0));
    }

    pub fn merge(&mut self, other: &Self) {
        (self.bits, self.errors, self.burst) = (
            self.bits + other.bits,
            self.errors + other.errors,
            self.burst.max(other.burst),
        );
        (self.batches, self.frames) = (
            self.batches.merged(other.batches),
            self.frames.merged(other.frames),
        );
    }

    /// The sums that a result file keeps so that counts can be merged: batches, those with errors and their sum of
    /// squared errors; the same for frames; and the assumed burst.
    pub fn sums(&self) -> [f64; 7] {
        let (a, b) = (self.batches, self.frames);
        [
            a.count as f64,
            a.hit as f64,
            a.squares,
            b.count as f64,
            b.hit as f64,
            b.squares,
            self.burst,
        ]
    }

    pub fn from_sums(bits: u64, errors: u64, sums: [f64; 7]) -> Self {
        let groups = |at: usize| Groups {
            count: sums[at] as u64,
            hit: sums[at + 1] as u64,
            squares: sums[at + 2],
        };
        Self {
            bits,
            errors,
            batches: groups(0),
            frames: groups(3),
            burst: sums[6].max(1.0),
        }
    }

    /// The frames counted, and those of them with any error.
    pub fn frames(&self) -> (u64, u64) {
        (self.frames.count, self.frames.hit)
    }

    /// Makes all that was counted one batch, for errors that hang together across frames.
    pub fn into_one_batch(mut self) -> Self {
        self.batches = Groups::default();
        self.batches.add(self.errors);
        self
    }

    pub fn ber(&self) -> Option<f64> {
        (self.bits > 0).then(|| self.errors as f64 / self.bits as f64)
    }

    /// The variance of the count: by frames where those clearly vary more than their batches explain, as in fading.
    fn variance(&self) -> f64 {
        let errors = self.errors as f64;
        let (by_batch, by_frame) = (self.batches.variance(errors), self.frames.variance(errors));
        let doubt = 3.0
            * (2.0 / (self.frames.hit.min(self.frames.count.saturating_sub(1)) as f64).max(1.0))
                .sqrt();
        let excess = self.frames.count > 1 && by_frame > by_batch * (1.0 + doubt);
        // No count varies less than that of independent bits.
        (if excess { by_frame } else { by_batch })
            .max(errors * (1.0 - errors / self.bits as f64))
            .max(1e-9)
    }

    /// The 95 % interval.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.widened_interval(0.0)
    }

    /// The same, where the count's variance is known to be at least `relative_variance` times its square.
    pub fn widened_interval(&self, relative_variance: f64) -> Option<(f64, f64)> {
        if self.bits == 0 {
            return None;
        }
        let errors = self.errors as f64;
        let bits = self.bits as f64;
        let variance = self.variance().max(relative_variance * errors * errors);
        let burst = (variance + self.burst * self.burst) / (errors + self.burst);
        let low = if self.errors == 0 {
            0.0
        } else {
            gamma_quantile(errors, variance, -1.96)
        };
        let high = gamma_quantile(errors + burst, variance + burst * burst, 1.96);
        Some((
            (low / bits).clamp(0.0, errors / bits),
            (high / bits).clamp(errors / bits, 1.0),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(frames: &[u64]) -> ErrorCount {
        let mut count = ErrorCount::default();
        frames
            .iter()
            .for_each(|&errors| count.add_frame(1_000_000, errors));
        count
    }

    #[test]
    fn single_errors_get_the_exact_poisson_interval() {
        for (errors, low, high) in [
            (0, 0.0, 3.689),
            (1, 0.0253, 5.572),
            (10, 4.795, 18.39),
            (100, 81.36, 121.63),
        ] {
            let interval = count(&[errors]).interval().unwrap();
            assert!(
                (interval.0 * 1e6 - low).abs() < 0.02 && (interval.1 * 1e6 - high).abs() < 0.02,
                "{errors}: {interval:?}"
            );
        }
        assert_eq!(ErrorCount::default().interval(), None);
    }

    #[test]
    fn one_wrecked_frame_is_one_event() {
        let (low, high) = count(&[0, 0, 0, 50_000, 0, 0, 0, 0, 0, 0])
            .interval()
            .unwrap();
        assert!(low < 0.0005 && high > 0.02);
    }
}
