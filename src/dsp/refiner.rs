//! A second look at a frame, once its symbols have been decoded: then every symbol is a pilot.

use super::filter::inner;
use super::mixer::ramp;
use super::smoother::{Observation, Smoother};
use crate::Complex32;
use crate::simd::Level;

/// Symbols per observation of the carrier.
const RUN: usize = 32;

pub struct Refiner {
    observations: Vec<Observation>,
    /// The latest guess's observations, and how well those kept fit their neighbourhood.
    guess: Vec<Observation>,
    fits: Vec<f32>,
    smoother: Smoother,
    level: Level,
}

impl Refiner {
    /// Shorter frames have too little to learn from.
    pub const LEAST_SYMBOLS: usize = 32 * RUN;

    pub fn new(capacity: usize) -> Self {
        Self {
            observations: Vec::with_capacity(capacity / RUN),
            guess: Vec::with_capacity(capacity / RUN),
            fits: Vec::with_capacity(capacity / RUN),
            smoother: Smoother::new(capacity / RUN),
            level: Level::best(),
        }
    }

    /// Compares the symbols with one guess at those `sent`, whose mean energy is `energy`. A `rival` guess replaces
    /// the last only where it fits better.
    pub fn observe(
        &mut self,
        received: &[Complex32],
        sent: &[Complex32],
        energy: f32,
        rival: bool,
    ) {
        let unit = (energy * RUN as f32).recip();
        self.guess.clear();
        dispatch!(self.level, |s| for (received, sent) in
            received.chunks_exact(RUN).zip(sent.chunks_exact(RUN))
        {
            let sum = inner(s, received, sent) * unit;
            let sum = Complex32::new(sum.re.clamp(-1e3, 1e3), sum.im.clamp(-1e3, 1e3));
            self.guess.push(Observation {
                sum,
                weight: inner(s, sent, sent).re * unit + 1e-6,
            });
        });
        if !rival {
            self.observations.clone_from(&self.guess);
            self.fits.clear();
            self.fits.resize(self.guess.len(), f32::MIN);
        }
        for (k, (kept, fit)) in self.observations.iter_mut().zip(&mut self.fits).enumerate() {
            let around = &self.guess[k.saturating_sub(1)..self.guess.len().min(k + 2)];
            let new: f32 = around
                .iter()
                .map(|run| 2.0 * run.sum.norm_sqr().sqrt() - run.weight)
                .sum();
            if new > *fit {
                (*kept, *fit) = (self.guess[k], new);
            }
        }
    }

    /// Takes out the phase and gain that the observations show.
    pub fn follow_carrier(&mut self, received: &[Complex32], output: &mut [Complex32]) {
        self.smoother.smooth(&self.observations);
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv();
        dispatch!(self.level, |s| {
            ramp(
                s,
                &received[..RUN / 2],
                [inverse(0), Complex32::ZERO],
                [0.0; 2],
                &mut output[..RUN / 2],
            );
            for (k, (input, output)) in received[RUN / 2..]
                .chunks(RUN)
                .zip(output[RUN / 2..].chunks_mut(RUN))
                .enumerate()
            {
                ramp(
                    s,
                    input,
                    [
                        inverse(k),
                        (inverse(k + 1) - inverse(k)) * (1.0 / RUN as f32),
                    ],
                    [0.0; 2],
                    output,
                );
            }
        });
    }
}
