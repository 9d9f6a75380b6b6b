//! Symbols to LLRs.

use super::whole_units;
use crate::coding::{Axes, soft};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// The symbols in a step. Where the noise is estimated, they share one estimate.
const BLOCK: usize = 2048;
/// Rounds of expectation maximisation on a burst's first block. Each later block adds one.
const FIRST_ROUNDS: usize = 16;

/// Gives the exact LLR of each bit that a [`Mapper`](super::Mapper) took, for Gaussian noise.
///
/// The symbols must be at the mapper's scale and phase.
pub struct Demapper {
    inner: soft::Demapper,
    stated_noise: Option<f32>,
    estimated_noise: Option<f32>,
}

impl Demapper {
    /// `noise_power` is the variance of the complex noise, which is N0/Es.
    ///
    /// Without it, the stage estimates the noise as it goes, to about 5 %, and so waits for 2048 symbols at a time.
    pub fn new(constellation: &str, axes: Axes, noise_power: Option<f32>) -> Result<Self> {
        if let Some(power) = noise_power {
            soft::check_noise_power(power)?;
        }
        Ok(Self {
            inner: soft::Demapper::new(constellation, axes)?,
            stated_noise: noise_power,
            estimated_noise: None,
        })
    }

    fn estimate_noise(&mut self, block: &[Complex32]) -> f32 {
        let rounds = if self.estimated_noise.is_some() {
            1
        } else {
            FIRST_ROUNDS
        };
        let mut estimate = self.estimated_noise.unwrap_or(0.0);
        for _ in 0..rounds {
            estimate = self.inner.refine_noise_power(block, estimate);
        }
        self.estimated_noise = Some(estimate);
        estimate
    }
}

impl Stage for Demapper {
    type In = Complex32;
    type Out = f32;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        BLOCK * self.inner.bits_per_symbol()
    }

    fn step(&mut self, input: Input<'_, Complex32>, output: Output<'_, f32>) -> Option<Progress> {
        let unit = if self.stated_noise.is_some() {
            1
        } else {
            BLOCK
        };
        let symbols = whole_units(&input, unit, BLOCK)?;
        let noise_power = match self.stated_noise {
            Some(power) => power,
            None => self.estimate_noise(symbols),
        };
        let produced = symbols.len() * self.inner.bits_per_symbol();
        self.inner
            .fill(symbols, noise_power, &[], &mut output.items[..produced]);
        Some(Progress {
            consumed: symbols.len(),
            produced,
        })
    }

    fn next_burst(&mut self) {
        self.estimated_noise = None;
    }
}
