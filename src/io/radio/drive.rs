//! The last step before a transmitter: a trim of the level, calibrated noise, and the limit of full scale.

use crate::Complex32;
use crate::dsp::floats_mut;
use crate::measure::TransmitLevel;
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use std::f32::consts::FRAC_1_SQRT_2;

pub struct Drive {
    scale: f32,
    /// The noise's deviation on each axis.
    sigma: f32,
    noise: Gaussian,
}

impl Drive {
    pub fn new() -> Self {
        Self {
            scale: 1.0,
            sigma: 0.0,
            noise: Gaussian::new(&mut SplitMix(1)),
        }
    }

    pub fn set(&mut self, level: &TransmitLevel) {
        self.scale = level.signal_scale as f32;
        self.sigma = level.noise_rms as f32 * FRAC_1_SQRT_2;
    }

    pub fn apply(&mut self, samples: &mut [Complex32]) {
        let values = floats_mut(samples);
        if self.scale != 1.0 {
            for value in values.iter_mut() {
                *value *= self.scale;
            }
        }
        if self.sigma > 0.0 {
            self.noise.add(values, self.sigma);
        }
        // A HackRF's driver wraps anything beyond full scale to the opposite sign.
        dispatch!(Level::best(), |_| {
            for value in values.iter_mut() {
                *value = value.clamp(-1.0, 1.0);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::power;

    #[test]
    fn the_noise_has_the_power_asked_for_and_nothing_passes_full_scale() {
        let mut drive = Drive::new();
        let mut samples = vec![Complex32::new(3.0, -0.2); 100_000];
        drive.apply(&mut samples);
        assert_eq!(samples[0], Complex32::new(1.0, -0.2));
        drive.set(&TransmitLevel {
            gain_db: None,
            signal_scale: 0.1,
            noise_rms: 0.2,
        });
        drive.apply(&mut samples);
        assert!((power(&samples) / (0.0104 + 0.04) - 1.0).abs() < 0.01);
    }
}
