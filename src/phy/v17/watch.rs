//! Tells when the data signal has stopped, and at which symbol.
//!
//! Two of Page's cumulative-sum tests run side by side. One sums the log-likelihood ratio of silence against a point of
//! the constellation, and so places the end of a burst to the symbol. The other watches the growth of the Viterbi metric,
//! which shows a slip, a jump in phase or level, or another signal. On a line so noisy that the metric grows nearly as
//! fast for the signal as for anything else, only the first can tell.

use super::code::Code;
use crate::Complex32;

/// The most that one symbol says for silence, in nats, and the sum that decides: 16 symbols' worth.
const MOST_FOR_SILENCE: f32 = 6.0;
const SILENCE_ALARM: f32 = 96.0;

/// Shares of the least squared distance between points. The metric grows by 0.27 of it for values that are no signal,
/// and by 0.11 at a BER of 10⁻⁴. Noise is taken to be no less than the third, which allows for distortion.
const LOST_GROWTH: f32 = 0.2;
const LEAST_NOISE: f32 = 0.02;

/// The growth must also be this many times the least noise that the burst has had.
const LOST_RATIO: f32 = 1.6;

/// The most that one symbol says for a loss, and the sum that decides. That takes longer than silence, or any click.
const MOST_FOR_LOSS: f32 = 1.5;
const LOSS_ALARM: f32 = 48.0;

/// The furthest back that an end is placed, in symbols. A loss takes about 150 to show.
pub const LONGEST_DOUBT: usize = 320;

#[derive(Default)]
struct Cusum {
    sum: f32,
    /// The symbols since it was zero.
    length: usize,
}

impl Cusum {
    fn add(&mut self, score: f32) {
        self.sum += score;
        self.length = (self.length + 1).min(LONGEST_DOUBT);
        if self.sum <= 0.0 || self.sum.is_nan() {
            *self = Self::default();
        }
    }
}

pub struct Watch {
    code: &'static Code,
    least_noise: f32,
    silence: Cusum,
    loss: Cusum,
}

/// What the decoder made of a symbol.
pub struct Observation {
    pub symbol: Complex32,
    /// The best survivor's point for it, and the growth of the best metric.
    pub point: Complex32,
    pub growth: f32,
}

/// The growth of the metric, for each symbol, that means that the signal is not being decoded.
pub fn lost_growth(code: &Code) -> f32 {
    LOST_GROWTH * code.distance_squared
}

impl Watch {
    pub fn new(code: &'static Code) -> Self {
        Self {
            code,
            least_noise: f32::MAX,
            silence: Cusum::default(),
            loss: Cusum::default(),
        }
    }

    /// If the signal has stopped, returns how many of the latest symbols came after that.
    pub fn add(&mut self, seen: &Observation, noise: f32) -> Option<usize> {
        let noise = noise.max(LEAST_NOISE * self.code.distance_squared);
        self.least_noise = self.least_noise.min(noise);

        let nearer_to_zero = (seen.symbol - seen.point).norm_sqr() - seen.symbol.norm_sqr();
        let for_silence = nearer_to_zero / noise + (self.code.points.len() as f32).ln();
        self.silence.add(for_silence.min(MOST_FOR_SILENCE));
        if self.silence.sum > SILENCE_ALARM {
            return Some(self.silence.length);
        }

        let limit = lost_growth(self.code).max(LOST_RATIO * self.least_noise);
        self.loss
            .add((seen.growth / limit - 1.0).min(MOST_FOR_LOSS));
        if self.loss.sum > LOSS_ALARM {
            return Some(self.loss.length);
        }
        None
    }
}
