//! Where in a spectrum the signal's shape fits best.
//!
//! The spectrum's logarithm is correlated with a trapezium as wide as the signal, made of two running sums, and the peak
//! is the centre. That needs no symbols and no lock, but it does need the signal to stand above the noise, and it takes
//! the best fit of any that are in the range searched. In decibels, spurs and echoes count for little.

use crate::dsp::{Waveform, peak, wrap};
use crate::simd::{Level, math};

/// The floor under the logarithm, 40 dB below the mean. Down there lie only sidelobes, which need not be symmetric.
const FLOOR: f32 = 1e-4;

pub struct ShapeFit {
    /// The halves of the two running sums, in bins.
    half_width: usize,
    half_edge: usize,
    /// Each bin's fit, and room to work it out.
    scores: Vec<f32>,
    scratch: Vec<f32>,
    level: Level,
}

/// The circular sum of `2 · half + 1` neighbours, for a length that is a power of two.
fn box_sum(input: &[f32], half: usize, output: &mut [f32]) {
    let mask = input.len() - 1;
    let mut sum: f64 = (0..=2 * half)
        .map(|i| f64::from(input[i.wrapping_sub(half) & mask]))
        .sum();
    for (i, output) in output.iter_mut().enumerate() {
        *output = sum as f32;
        sum += f64::from(input[(i + half + 1) & mask] - input[i.wrapping_sub(half) & mask]);
    }
}

impl ShapeFit {
    /// For spectra of this size.
    pub fn new(waveform: &Waveform, size: usize) -> Self {
        // In decibels the signal looks a little wider than its symbol rate.
        let half_rate = size as f64 / waveform.samples_per_symbol / 2.0;
        Self {
            half_width: (half_rate * (1.0 + waveform.rolloff / 4.0)) as usize,
            half_edge: (half_rate * waveform.rolloff).ceil() as usize,
            scores: vec![0.0; size],
            scratch: vec![0.0; size],
            level: Level::best(),
        }
    }

    /// Scores every place in a spectrum.
    pub fn score(&mut self, spectrum: &[f32]) {
        let mean = spectrum.iter().sum::<f32>() / spectrum.len() as f32;
        let floor = (FLOOR * mean).max(f32::MIN_POSITIVE);
        dispatch!(self.level, |_| {
            for (score, power) in self.scores.iter_mut().zip(spectrum) {
                *score = math::ln(power / floor + 1.0);
            }
        });
        box_sum(&self.scores, self.half_width, &mut self.scratch);
        box_sum(&self.scratch, self.half_edge, &mut self.scores);
    }

    /// The best centre within `reach` of `middle`, all in cycles per sample.
    pub fn best(&self, middle: f64, reach: f64) -> f64 {
        let size = self.scores.len();
        let first = ((middle - reach) * size as f64).round() as isize;
        let count = ((2.0 * reach * size as f64) as usize + 1).min(size);
        let (offset, _) = peak(count, |i| self.scores[(first + i) as usize & (size - 1)]);
        wrap((first as f64 + offset) / size as f64)
    }
}
