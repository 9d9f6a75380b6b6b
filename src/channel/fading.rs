//! Flat Rayleigh and Rician fading of unit mean power, as a sum of scattered paths (Clarke's model).

use crate::Complex32;
use crate::dsp::wrap;
use crate::random::SplitMix;
use crate::simd::math::cis;

const PATHS: usize = 48;
/// The gain is worked out this often and joined by straight lines.
const RUN: usize = 32;

pub struct Fading {
    /// Each path's frequency and phase.
    paths: [(f64, f64); PATHS],
    steady: f32,
    scattered: f32,
    gain: Complex32,
}

impl Fading {
    /// `ratio` is Rice's K: steady over scattered power.
    pub fn new(doppler: f64, ratio: f64, random: &mut SplitMix) -> Self {
        let paths = std::array::from_fn(|i| {
            (
                doppler
                    * (std::f64::consts::PI * (i as f64 + random.uniform()) / PATHS as f64).cos(),
                random.uniform(),
            )
        });
        let (steady, scattered) = (
            (ratio / (1.0 + ratio)).sqrt() as f32,
            ((1.0 + ratio) * PATHS as f64).sqrt().recip() as f32,
        );
        let mut fading = Self {
            paths,
            steady,
            scattered,
            gain: Complex32::ZERO,
        };
        fading.advance(0);
        fading
    }

    fn advance(&mut self, samples: usize) {
        self.paths
            .iter_mut()
            .for_each(|(frequency, phase)| *phase = wrap(*phase + *frequency * samples as f64));
        self.gain = self
            .paths
            .iter()
            .map(|&(_, phase)| cis(phase as f32))
            .sum::<Complex32>()
            * self.scattered
            + self.steady;
    }

    pub fn apply(&mut self, samples: &mut [Complex32]) {
        for run in samples.chunks_mut(RUN) {
            let from = self.gain;
            self.advance(run.len());
            let step = (self.gain - from) / run.len() as f32;
            run.iter_mut()
                .enumerate()
                .for_each(|(n, sample)| *sample *= from + step * n as f32);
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
