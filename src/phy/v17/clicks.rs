//! Notices a click or a brief dropout, which spoils a few bytes and is too short to break the burst or to move its MER.
//!
//! The growth of the Viterbi metric is summed over a short run of symbols, and compared with the noise. The decoder fits
//! some path to anything, so a click that stays inside the constellation shows only where the line is otherwise good.

use super::code::Code;

const RUN_SYMBOLS: usize = 8;

/// A run's growth over what the noise explains. Gaussian noise gets there once in 10¹² symbols.
const LEAST_EXCESS: f32 = 6.0;

/// A run that grows by less than this share of the least squared distance has seldom cost a decision.
const LEAST_GROWTH: f32 = 0.2;

#[derive(Default)]
pub struct Clicks {
    growths: [f32; RUN_SYMBOLS],
}

impl Clicks {
    /// Takes a symbol's growth. Returns whether the run that it ends had a click in it.
    pub fn add(&mut self, growth: f32, noise: f32, code: &Code) -> bool {
        self.growths.rotate_left(1);
        self.growths[RUN_SYMBOLS - 1] = growth;
        let sum: f32 = self.growths.iter().sum();
        let explained = noise * RUN_SYMBOLS as f32;
        sum > LEAST_EXCESS * explained && sum > LEAST_GROWTH * code.distance_squared
    }
}
