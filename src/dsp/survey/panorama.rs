//! One FFT of a whole stretch of samples, and the power spectra that sums of its bins make.

use super::Emission;
use crate::Complex32;
use crate::dsp::bands::open;
use crate::dsp::{Transform, floats, floats_mut, wrap};
use rustfft::FftPlanner;

/// The share of the stretch that is tapered at each end, to keep a strong tone's skirts short.
const TAPERED: usize = 32;
/// The power that this leaves: each taper keeps 3/8 of its own.
const TAPERED_POWER: f64 = 1.0 - 2.0 * (5.0 / 8.0) / TAPERED as f64;
/// Anything larger is taken as corrupt.
const CEILING: f32 = 1e15;
/// Spikes are sought in a spectrum with at least this many averages, and at most this size.
const SPIKE_AVERAGES: usize = 64;
const MOST_SPIKE_BINS: usize = 1 << 14;
/// A spike has this many times the power around it, and this share of all the power. It may cover so many bins each way.
const SPIKE_RATIO: f32 = 3.0;
const LEAST_SPIKE: f64 = 1e-4;
const SPIKE_REACH: usize = 2;
/// A tone leaks under this share of its power into skirts of so many cycles per taper. Wider ones fall faster than the
/// cube of their width.
const LEAKED_SHARE: f64 = 0.01;
const LEAKED_CYCLES: f64 = 4.0;

/// A tone, in cycles per sample, and its power against full scale.
#[derive(Clone, Copy, Debug)]
pub struct Spike {
    pub frequency: f64,
    pub power: f64,
}

impl Spike {
    /// Whether a band is only the skirts that the transform gives this tone.
    pub fn leaks_as(&self, band: &Emission) -> bool {
        let taper = (band.samples / TAPERED) as f64;
        let widening = (band.width * taper / LEAKED_CYCLES).max(1.0);
        let most_leaked = LEAKED_SHARE * self.power / widening.powi(3);
        let is_here = wrap(band.centre - self.frequency).abs() < band.width;
        is_here && band.power < most_leaked
    }
}

pub struct Panorama {
    /// From 0 Hz upward and around, with a mean power of 1.
    bins: Vec<Complex32>,
    pub samples: usize,
    /// The samples' mean power.
    pub power: f64,
}

fn taper(samples: &mut [Complex32]) {
    let length = samples.len() / TAPERED;
    let last = samples.len().saturating_sub(1);
    for n in 0..length {
        let angle = std::f32::consts::FRAC_PI_2 * (n as f32 + 0.5) / length as f32;
        let weight = angle.sin().powi(2);
        samples[n] *= weight;
        samples[last - n] *= weight;
    }
}

/// It squares in double precision, since the square of a tiny sample is zero in single.
fn energy(samples: &[Complex32]) -> f64 {
    let values = floats(samples);
    values.iter().map(|&value| f64::from(value).powi(2)).sum()
}

impl Panorama {
    pub fn of(samples: &[Complex32], planner: &mut FftPlanner<f32>) -> Self {
        let mut transform = Transform::planned_by(planner, samples.len().next_power_of_two());
        let kept = &mut transform.bins[..samples.len()];
        for (kept, sample) in kept.iter_mut().zip(samples) {
            if sample.l1_norm() < CEILING {
                *kept = *sample;
            }
        }
        taper(kept);
        let energy = energy(kept);
        let power = energy / TAPERED_POWER / samples.len().max(1) as f64;
        let scale = energy.max(f64::MIN_POSITIVE).sqrt().recip();
        for value in floats_mut(kept) {
            *value = (f64::from(*value) * scale) as f32;
        }
        transform.run();
        Self {
            bins: transform.bins,
            samples: samples.len(),
            power,
        }
    }

    /// The bins in one cycle per sample.
    pub fn size(&self) -> f64 {
        self.bins.len() as f64
    }

    /// So many bins from this one upward.
    pub fn bins(&self, first: isize, count: usize) -> impl Iterator<Item = Complex32> + Clone {
        let mask = self.bins.len() - 1;
        (0..count).map(move |step| self.bins[(first as usize).wrapping_add(step) & mask])
    }

    /// The mean power of the bins between two frequencies.
    pub fn density(&self, low: f64, high: f64) -> f64 {
        let count = (((high - low) * self.size()) as usize).max(1);
        let bins = self.bins((low * self.size()) as isize, count);
        bins.map(|bin| f64::from(bin.norm_sqr())).sum::<f64>() / count as f64
    }

    /// The band within `reach` of `centre`, by an inverse transform of this length, without the tapered ends. Its
    /// power is its share of the whole.
    pub fn band(
        &self,
        centre: f64,
        reach: f64,
        length: usize,
        planner: &mut FftPlanner<f32>,
    ) -> Vec<Complex32> {
        let mut transform = Transform::planned_by(planner, length);
        let half = (reach * self.size()) as usize;
        let first = (centre * self.size()).round() as isize - half as isize;
        let scale = ((self.samples as f64 * TAPERED_POWER).sqrt() / self.size()) as f32;
        // With the bins in reverse order, a forward transform is an inverse one.
        for (step, bin) in self.bins(first, 2 * half + 1).enumerate() {
            transform.bins[(length + half - step) % length] = bin * scale;
        }
        let count = (self.samples as f64 / self.size() * length as f64) as usize;
        transform.run()[count / TAPERED..count - count / TAPERED].to_vec()
    }

    /// The independent values behind each bin of a spectrum of this size.
    pub fn averages(&self, size: usize) -> f32 {
        self.samples as f32 / size as f32
    }

    /// The power spectrum at a size that is a power of two, from 0 Hz upward and around, with a mean of 1.
    pub fn spectrum(&self, size: usize) -> Vec<f32> {
        let group = (self.bins.len() / size).max(1);
        let mean = |index: usize| {
            let bins = self.bins((index * group) as isize - (group / 2) as isize, group);
            bins.map(|bin| bin.norm_sqr()).sum::<f32>() / group as f32
        };
        (0..size).map(mean).collect()
    }

    /// The frequency of the strongest of the bins around `frequency`.
    fn sharpen(&self, frequency: f64, reach: f64) -> f64 {
        let first = ((frequency - reach) * self.size()) as isize;
        let powers = self
            .bins(first, (2.0 * reach * self.size()) as usize)
            .map(|bin| bin.norm_sqr());
        let highest = powers.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let step = highest.map_or(0, |(step, _)| step as isize);
        wrap((first + step) as f64 / self.size())
    }

    /// The tones, inside signals or between them.
    pub fn spikes(&self) -> Vec<Spike> {
        let size = (self.bins.len() / (2 * SPIKE_AVERAGES)).min(MOST_SPIKE_BINS);
        let mut spikes = Vec::new();
        if size <= 2 * SPIKE_REACH {
            return spikes;
        }
        let spectrum = self.spectrum(size);
        let mut opened = spectrum.clone();
        open(&mut opened, SPIKE_REACH, &mut Vec::new());
        for bin in 0..size {
            let around = (bin + size - SPIKE_REACH..=bin + size + SPIKE_REACH).map(|i| i % size);
            let is_highest = around.clone().all(|i| spectrum[i] <= spectrum[bin]);
            let excess: f32 = around.map(|i| spectrum[i] - opened[i]).sum();
            let share = f64::from(excess) / size as f64;
            if is_highest && spectrum[bin] > SPIKE_RATIO * opened[bin] && share > LEAST_SPIKE {
                spikes.push(Spike {
                    frequency: self.sharpen(bin as f64 / size as f64, 1.0 / size as f64),
                    power: share * self.power,
                });
            }
        }
        spikes
    }
}
