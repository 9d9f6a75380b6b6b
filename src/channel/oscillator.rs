//! The difference between two radios' oscillators: phase, frequency, drift, wander, retuning and Wiener phase noise.
//!
//! A mixer gives the fixed offset. Drift adds to the frequency at every sample, and phase noise adds a Gaussian step to
//! the phase, which gives a Lorentzian line. Wander is a sinusoid in frequency. Retuning steps the frequency up and
//! back down in turn, with no jump in phase. There is no flicker noise, and no noise floor far from the carrier.

use super::Impairments;
use crate::Complex32;
use crate::dsp::{mixer::Mixer, wrap};
use crate::random::{Gaussian, SplitMix};
use crate::simd::{Level, math::cis};
use std::f64::consts::TAU;

/// Samples whose phases are worked out at a time.
const RUN: usize = 256;

/// A change of frequency that repeats: its size in cycles per sample, and its time in samples.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    pub size: f64,
    pub samples: f64,
}

pub struct Oscillator {
    mixer: Mixer,
    /// In cycles per sample, per sample.
    drift: f64,
    wander: Option<Cycle>,
    retuning: Option<Cycle>,
    samples: u64,
    /// What drift and phase noise have added so far, in cycles per sample and in turns.
    added_frequency: f64,
    added_phase: f64,
    noise: Gaussian,
    /// The deviation of each sample's step in phase, in turns.
    sigma: f32,
}

impl Oscillator {
    pub fn new(impairments: &Impairments, random: &mut SplitMix) -> Self {
        let mut mixer = Mixer::new(impairments.frequency);
        // It is drawn even if it is not used, so that giving a phase does not change the noise.
        let random_phase = random.uniform();
        mixer.phase = wrap(impairments.phase.unwrap_or(random_phase));
        // A Lorentzian line of full width w has steps of variance 2π·w in radians.
        let sigma = (impairments.linewidth / TAU).sqrt() as f32;
        Self {
            mixer,
            drift: impairments.drift,
            wander: impairments.wander,
            retuning: impairments.retuning,
            samples: 0,
            added_frequency: 0.0,
            added_phase: 0.0,
            noise: Gaussian::new(random),
            sigma,
        }
    }

    fn wander_at(&self, sample: f64) -> f64 {
        match self.wander {
            Some(cycle) => cycle.size * (TAU * sample / cycle.samples).sin(),
            None => 0.0,
        }
    }

    fn retuning_at(&self, sample: f64) -> f64 {
        match self.retuning {
            Some(cycle) if (sample / cycle.samples) as u64 % 2 == 1 => cycle.size,
            _ => 0.0,
        }
    }

    pub fn apply(&mut self, samples: &mut [Complex32]) {
        self.mixer.mix(samples);
        let has_cycles = self.wander.or(self.retuning).is_some();
        if self.drift == 0.0 && self.sigma == 0.0 && !has_cycles {
            return;
        }
        for run in samples.chunks_mut(RUN) {
            let mut turns = [0f32; RUN];
            self.noise.add(&mut turns, self.sigma);
            let wander = self.wander_at(self.samples as f64 + run.len() as f64 / 2.0);
            for turns in &mut turns[..run.len()] {
                self.added_phase += wander + self.retuning_at(self.samples as f64);
                self.samples += 1;
                self.added_frequency += self.drift;
                self.added_phase += self.added_frequency + f64::from(*turns);
                *turns = self.added_phase as f32;
            }
            self.added_phase = wrap(self.added_phase);
            self.added_frequency = wrap(self.added_frequency);
            dispatch!(Level::best(), |_| {
                for (sample, turns) in run.iter_mut().zip(turns) {
                    *sample *= cis(turns);
                }
            });
        }
    }
}
