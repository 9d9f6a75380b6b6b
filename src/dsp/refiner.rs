//! A second look at a frame, once its symbols have been decoded: then every symbol is a pilot.
//!
//! This is decision-directed carrier recovery, with the decoder's decisions. The received symbols are correlated with
//! those decided, a short run at a time, and the results go through the [`Smoother`]. Where the decoder was wrong the
//! estimate is pulled toward its error, so several guesses can be offered, and each run keeps the one that fits best.

use super::filter::inner;
use super::mixer::ramp;
use super::smoother::{Observation, Smoother};
use crate::Complex32;
use crate::simd::Level;

/// Symbols per observation of the carrier.
const RUN: usize = 32;
/// The limit of an observation, which is near 1. An impulse must not overflow the smoother's sums.
const MAX_SUM: f32 = 1e3;
/// An observation's least weight, for a run whose symbols all lie at the origin.
const MIN_WEIGHT: f32 = 1e-6;

pub struct Refiner {
    /// The best observation of each run so far, and the fit of its neighbourhood.
    observations: Vec<Observation>,
    fits: Vec<f32>,
    /// The latest guess's observations.
    guess: Vec<Observation>,
    smoother: Smoother,
    level: Level,
}

impl Refiner {
    /// Shorter frames have too little to learn from.
    pub const LEAST_SYMBOLS: usize = 32 * RUN;

    /// For frames of up to `capacity` symbols.
    pub fn new(capacity: usize) -> Self {
        Self {
            observations: Vec::with_capacity(capacity / RUN),
            guess: Vec::with_capacity(capacity / RUN),
            fits: Vec::with_capacity(capacity / RUN),
            smoother: Smoother::new(capacity / RUN),
            level: Level::best(),
        }
    }

    /// Forgets how fast the carrier wandered in earlier frames.
    pub fn forget(&mut self) {
        self.smoother.forget();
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
        self.correlate(received, sent, energy);
        if !rival {
            self.observations.clone_from(&self.guess);
            self.fits.clear();
            self.fits.resize(self.guess.len(), f32::MIN);
        }
        for (k, (kept, kept_fit)) in self.observations.iter_mut().zip(&mut self.fits).enumerate() {
            let around = &self.guess[k.saturating_sub(1)..self.guess.len().min(k + 2)];
            let new_fit: f32 = around.iter().map(fit).sum();
            if new_fit > *kept_fit {
                *kept = self.guess[k];
                *kept_fit = new_fit;
            }
        }
    }

    /// Fills `guess`.
    fn correlate(&mut self, received: &[Complex32], sent: &[Complex32], energy: f32) {
        let unit = (energy * RUN as f32).recip();
        let limit = |value: f32| value.clamp(-MAX_SUM, MAX_SUM);
        self.guess.clear();
        dispatch!(self.level, |s| {
            for (received, sent) in received.chunks_exact(RUN).zip(sent.chunks_exact(RUN)) {
                let sum = inner(s, received, sent) * unit;
                self.guess.push(Observation {
                    sum: Complex32::new(limit(sum.re), limit(sum.im)),
                    weight: inner(s, sent, sent).re * unit + MIN_WEIGHT,
                });
            }
        });
    }

    /// Takes out the phase and gain that the observations show, in straight lines between the middles of the runs.
    pub fn follow_carrier(&mut self, received: &[Complex32], output: &mut [Complex32]) {
        const NO_TURN: [f32; 2] = [0.0; 2];
        self.smoother.smooth(&self.observations);
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv();
        let (head, rest) = received.split_at(RUN / 2);
        let (head_output, rest_output) = output.split_at_mut(RUN / 2);
        dispatch!(self.level, |s| {
            ramp(s, head, [inverse(0), Complex32::ZERO], NO_TURN, head_output);
            let runs = rest.chunks(RUN).zip(rest_output.chunks_mut(RUN));
            for (k, (input, output)) in runs.enumerate() {
                let slope = (inverse(k + 1) - inverse(k)) * (1.0 / RUN as f32);
                ramp(s, input, [inverse(k), slope], NO_TURN, output);
            }
        });
    }
}

/// The log-likelihood of a guess at its best phase, but for a scale and a term that is the same for every guess.
fn fit(run: &Observation) -> f32 {
    2.0 * run.sum.norm_sqr().sqrt() - run.weight
}
