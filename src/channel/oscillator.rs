//! The difference between two radios' oscillators: phase, frequency, drift and Wiener phase noise.
//!
//! A mixer gives the fixed offset. Drift adds to the frequency at every sample, and phase noise adds a Gaussian step to
//! the phase, which gives a Lorentzian line. There is no flicker noise, and no noise floor far from the carrier.

use super::Impairments;
use crate::Complex32;
use crate::dsp::{mixer::Mixer, wrap};
use crate::random::{Gaussian, SplitMix};
use crate::simd::{Level, math::cis};

/// Samples whose phases are worked out at a time.
const RUN: usize = 256;

pub struct Oscillator {
    mixer: Mixer,
    /// In cycles per sample, per sample.
    drift: f64,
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
        let sigma = (impairments.linewidth / std::f64::consts::TAU).sqrt() as f32;
        Self {
            mixer,
            drift: impairments.drift,
            added_frequency: 0.0,
            added_phase: 0.0,
            noise: Gaussian::new(random),
            sigma,
        }
    }

    pub fn apply(&mut self, samples: &mut [Complex32]) {
        self.mixer.mix(samples);
        if self.drift == 0.0 && self.sigma == 0.0 {
            return;
        }
        for run in samples.chunks_mut(RUN) {
            let mut turns = [0f32; RUN];
            self.noise.add(&mut turns, self.sigma);
            for turns in &mut turns[..run.len()] {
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
