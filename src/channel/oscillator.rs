//! The difference between two radios' oscillators: phase, frequency, drift and Wiener phase noise.

use super::Impairments;
use crate::Complex32;
use crate::dsp::{mixer::Mixer, wrap};
use crate::random::{Gaussian, SplitMix};
use crate::simd::{Level, math::cis};

const RUN: usize = 256;

pub struct Oscillator {
    mixer: Mixer,
    drift: f64,
    /// The frequency and phase that drift and noise have added so far.
    drifted: f64,
    wander: f64,
    noise: Gaussian,
    /// The deviation of each sample's step in phase, in turns.
    sigma: f32,
}

impl Oscillator {
    pub fn new(impairments: &Impairments, random: &mut SplitMix) -> Self {
        let mut mixer = Mixer::new(impairments.frequency);
        mixer.phase = wrap(impairments.phase.unwrap_or(random.uniform()));
        // A Lorentzian line of full width w has steps of variance 2π·w in radians.
        let sigma = (impairments.linewidth / std::f64::consts::TAU).sqrt() as f32;
        Self {
            mixer,
            drift: impairments.drift,
            drifted: 0.0,
            wander: 0.0,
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
                self.drifted += self.drift;
                self.wander += self.drifted + f64::from(*turns);
                *turns = self.wander as f32;
            }
            (self.wander, self.drifted) = (wrap(self.wander), wrap(self.drifted));
            dispatch!(
                Level::best(),
                |_| for (sample, turns) in run.iter_mut().zip(turns) {
                    *sample *= cis(turns);
                }
            );
        }
    }
}
