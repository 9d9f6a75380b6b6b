//! Flat Rayleigh and Rician fading of unit mean power, as a sum of scattered paths.
//!
//! In Clarke's model (1968) paths of equal strength arrive from all directions, each shifted by the Doppler spread times
//! the cosine of its angle. Here one path is drawn from each of [`PATHS`] equal sectors, with a random phase. Rician
//! fading adds a steady path with no shift. The gain is joined by straight lines, so the Doppler spread must be far
//! below one cycle in [`RUN`] samples.

use crate::Complex32;
use crate::dsp::wrap;
use crate::random::SplitMix;
use crate::simd::math::cis;
use std::f64::consts::PI;

const PATHS: usize = 48;
/// The gain is worked out once in this many samples.
const RUN: usize = 32;

struct Path {
    /// In cycles per sample, and in turns.
    frequency: f64,
    phase: f64,
}

pub struct Fading {
    paths: [Path; PATHS],
    /// The amplitude of the steady path, and of each scattered one.
    steady: f32,
    scattered: f32,
    gain: Complex32,
}

impl Fading {
    /// `doppler` is in cycles per sample, and `k_factor` is the steady power over the scattered.
    pub fn new(doppler: f64, k_factor: f64, random: &mut SplitMix) -> Self {
        let paths = std::array::from_fn(|sector| {
            let angle = PI * (sector as f64 + random.uniform()) / PATHS as f64;
            Path {
                frequency: doppler * angle.cos(),
                phase: random.uniform(),
            }
        });
        let mut fading = Self {
            paths,
            steady: (k_factor / (1.0 + k_factor)).sqrt() as f32,
            scattered: ((1.0 + k_factor) * PATHS as f64).sqrt().recip() as f32,
            gain: Complex32::ZERO,
        };
        fading.advance(0);
        fading
    }

    fn advance(&mut self, samples: usize) {
        for path in &mut self.paths {
            path.phase = wrap(path.phase + path.frequency * samples as f64);
        }
        let sum: Complex32 = self.paths.iter().map(|path| cis(path.phase as f32)).sum();
        self.gain = sum * self.scattered + self.steady;
    }

    pub fn apply(&mut self, samples: &mut [Complex32]) {
        for run in samples.chunks_mut(RUN) {
            let from = self.gain;
            self.advance(run.len());
            let step = (self.gain - from) / run.len() as f32;
            for (n, sample) in run.iter_mut().enumerate() {
                *sample *= from + step * n as f32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rayleigh_power_is_exponential() {
        let mut samples = vec![Complex32::ONE; 4_000_000];
        Fading::new(1e-3, 0.0, &mut SplitMix(3)).apply(&mut samples);
        // About 8000 independent fades.
        for limit in [0.1f32, 1.0, 2.0] {
            let share = samples
                .iter()
                .filter(|sample| sample.norm_sqr() < limit)
                .count() as f32
                / samples.len() as f32;
            assert!(
                (share - (1.0 - (-limit).exp())).abs() < 0.022,
                "{limit}: {share}"
            );
        }
    }
}
