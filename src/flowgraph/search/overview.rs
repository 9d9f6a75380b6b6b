//! What a scan gathers from its windows beside the signals: the spectrum and the tones.

use crate::dsp::survey::{Emission, Panorama, Spike};

const SPECTRUM_BINS: usize = 1024;
pub const MOST_TONES: usize = 16;
/// A band with under this share of all the power is the rounding error of 32-bit floats.
const ROUNDING_SHARE: f64 = 1e-12;

pub struct Overview {
    spectrum: Vec<f64>,
    weight: f64,
    /// The tones in the longest windows so far, and that length.
    spikes: Vec<Spike>,
    longest: usize,
}

impl Overview {
    pub fn new() -> Self {
        Self {
            spectrum: vec![0.0; SPECTRUM_BINS],
            weight: 0.0,
            spikes: Vec::new(),
            longest: 0,
        }
    }

    pub fn add(&mut self, panorama: &Panorama) {
        if panorama.samples < self.longest || panorama.samples < SPECTRUM_BINS {
            return;
        }
        if panorama.samples > self.longest {
            self.longest = panorama.samples;
            self.spikes.clear();
            self.spectrum.fill(0.0);
            self.weight = 0.0;
        }
        self.weight += 1.0;
        for (sum, density) in self
            .spectrum
            .iter_mut()
            .zip(panorama.spectrum(SPECTRUM_BINS))
        {
            *sum += f64::from(density) * panorama.power / SPECTRUM_BINS as f64;
        }
        for spike in panorama.spikes() {
            let is_same = |known: &Spike| {
                (known.frequency - spike.frequency).abs() * (SPECTRUM_BINS as f64) < 0.25
            };
            if !self.spikes.iter().any(is_same) {
                self.spikes.push(spike);
            }
        }
        self.spikes.sort_by(|a, b| b.power.total_cmp(&a.power));
        self.spikes.truncate(2 * MOST_TONES);
    }

    /// From the strongest down.
    pub fn spikes(&self) -> &[Spike] {
        &self.spikes
    }

    /// The power in each bin, from minus half the sample rate up.
    pub fn mean_spectrum(&self) -> Vec<f32> {
        let mean = |sum: &f64| (sum / self.weight.max(1.0)) as f32;
        let mut spectrum: Vec<f32> = self.spectrum.iter().map(mean).collect();
        spectrum.rotate_left(SPECTRUM_BINS / 2);
        spectrum
    }

    /// Whether a band is not in the samples, but comes of taking their spectrum.
    pub fn is_artefact(&self, band: &Emission) -> bool {
        let total_power = self.spectrum.iter().sum::<f64>() / self.weight.max(1.0);
        let is_rounding = band.power < ROUNDING_SHARE * total_power;
        let is_leakage = self.spikes.iter().any(|spike| spike.leaks_as(band));
        band.pulse.is_none() && (is_rounding || is_leakage)
    }
}
