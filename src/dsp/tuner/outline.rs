//! The places where a spectrum has the signal's exact outline: a raised cosine on the noise floor.
//!
//! Only the bins that the signal itself would cover are compared, so a neighbour has no say, however close or strong.
//! The level at each place is fitted, and each bin's relative error is capped, so that a tone or a neighbour's leakage
//! counts for little. An echo bends the outline, and then there is no match.

use crate::dsp::{Waveform, peak, raised_cosine, wrap};
use crate::simd::Level;

/// The floor is a low quantile, about this many deviations of one bin under the mean noise.
const FLOOR_BIAS: f32 = 1.5;
/// Below this share of the signal's level lie only sidelobes.
const SIDELOBES: f32 = 0.01;
/// The least level, in deviations of the noise.
const LEAST_DEVIATIONS: f32 = 6.0;
/// The most that one bin's squared relative error counts for.
const MOST_ERROR: f32 = 0.25;
/// The mean squared error of a match is under this, plus so many times one bin's variance.
const TOLERANCE: f32 = 0.02;
const VARIANCES: f32 = 2.0;
/// Signals do not overlap, so a match rules out any worse one within this many symbol rates.
pub const LEAST_SPACING: f64 = 0.9;
const MAX_MATCHES: usize = 16;

pub struct OutlineFit {
    /// The raised cosine as a Hann window shows it, over an odd number of bins.
    outline: Vec<f32>,
    spacing: usize,
    /// The spectrum, with half an outline from its other end on each side.
    padded: Vec<f32>,
    /// For the outline centred on each bin.
    levels: Vec<f32>,
    errors: Vec<f32>,
    /// In cycles per sample, the best first.
    pub matches: Vec<f64>,
    level: Level,
}

impl OutlineFit {
    /// For spectra whose size is this power of two.
    pub fn new(waveform: &Waveform, size: usize) -> Self {
        let rate = size as f64 / waveform.samples_per_symbol;
        let half = ((rate * (1.0 + waveform.rolloff) / 2.0) as isize).min(size as isize / 2 - 1);
        let at = |bin: isize| raised_cosine(bin as f64 / rate, waveform.rolloff) as f32;
        let blurred = |bin: isize| (at(bin - 1) + 4.0 * at(bin) + at(bin + 1)) / 6.0;
        let outline: Vec<f32> = (-half..=half).map(blurred).collect();
        Self {
            padded: Vec::with_capacity(size + outline.len()),
            outline,
            spacing: (LEAST_SPACING * rate) as usize,
            levels: vec![0.0; size],
            errors: vec![0.0; size],
            matches: Vec::with_capacity(MAX_MATCHES),
            level: Level::best(),
        }
    }

    /// Fills `levels` and `errors`.
    fn compare(&mut self, spectrum: &[f32], noise: f32) {
        let half = self.outline.len() / 2;
        self.padded.clear();
        self.padded
            .extend_from_slice(&spectrum[spectrum.len() - half..]);
        self.padded.extend_from_slice(spectrum);
        self.padded.extend_from_slice(&spectrum[..half]);
        self.levels.fill(0.0);
        self.errors.fill(0.0);
        // The level comes from the middle, which no neighbour leaks into.
        let middle = half / 2..=half + half / 2;
        let area: f32 = self.outline[middle.clone()].iter().sum();
        let weight = (self.outline.len() as f32).recip();
        dispatch!(self.level, |_| {
            for shift in middle.clone() {
                for (level, power) in self.levels.iter_mut().zip(&self.padded[shift..]) {
                    *level += (power - noise) * area.recip();
                }
            }
            for (shift, share) in self.outline.iter().enumerate() {
                let places = self.errors.iter_mut().zip(&self.levels);
                for ((sum, level), power) in places.zip(&self.padded[shift..]) {
                    let expected = noise + level * share;
                    let scale = power.midpoint(expected) + SIDELOBES * level;
                    let error = ((power - expected) / scale).powi(2);
                    *sum += weight * error.min(MOST_ERROR);
                }
            }
        });
    }

    /// Fills `matches`, from a mean of so many periodograms with this floor.
    pub fn find(&mut self, spectrum: &[f32], floor: f32, averages: f32) {
        let deviation = averages.sqrt().recip();
        let noise = floor * (1.0 + FLOOR_BIAS * deviation);
        self.compare(spectrum, noise);
        let size = self.errors.len();
        let least_level = LEAST_DEVIATIONS * deviation * noise;
        let most_error = TOLERANCE + VARIANCES / averages;
        let wrapped = |bin: isize| bin as usize & (size - 1);
        self.matches.clear();
        while self.matches.len() < MAX_MATCHES {
            let (bin, score) = peak(size, |bin| {
                let is_open = self.levels[wrapped(bin)] > least_level;
                if is_open {
                    -self.errors[wrapped(bin)]
                } else {
                    -MOST_ERROR
                }
            });
            if -score > most_error {
                return;
            }
            self.matches.push(wrap(bin / size as f64));
            for step in -(self.spacing as isize)..=self.spacing as isize {
                self.levels[wrapped(bin as isize + step)] = 0.0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_is_placed_beside_a_touching_neighbour_at_every_level() {
        let waveform = Waveform::new(8.0, 0.2).unwrap();
        let hump = |bin: usize, centre: f64, rate: f64| {
            raised_cosine((bin as f64 - centre) / rate, 0.2) as f32
        };
        let power = |bin| 1.0 + 8.0 * hump(bin, 100.3, 64.0) + 10.0 * hump(bin, 154.0, 25.0);
        let spectrum: Vec<f32> = (0..512).map(power).collect();
        for level in Level::tested() {
            let mut fit = OutlineFit {
                level,
                ..OutlineFit::new(&waveform, 512)
            };
            fit.find(&spectrum, 1.0, 1e4);
            assert_eq!(fit.matches.len(), 1, "{:?}", fit.matches);
            assert!((fit.matches[0] * 512.0 - 100.3).abs() < 0.2);
        }
    }
}
