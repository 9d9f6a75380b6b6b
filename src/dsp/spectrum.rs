//! The power spectrum over a sliding window, and where in it the signal lies.
//!
//! The spectrum is a mean of Hann-windowed periodograms that do not overlap. Its logarithm is correlated with a trapezium
//! as wide as the signal, made of two running sums, and the peak is the centre. That needs no symbols and no lock, but it
//! does need the signal to stand above the noise, and it takes the best fit of any that are in the range searched.

use super::{Transform, Waveform, floats, floats_mut, peak, wrap};
use crate::Complex32;
use crate::simd::{Level, math};

/// The least resolution, in bins per symbol rate.
const BINS_PER_SYMBOL_RATE: f64 = 48.0;
/// The floor under the logarithm, 40 dB below the mean. Down there lie only sidelobes, which need not be symmetric.
const FLOOR: f32 = 1e-4;

pub struct Spectrum {
    waveform: Waveform,
    transform: Transform,
    /// A Hann window, doubled for I and Q.
    window: Vec<f32>,
    /// A ring of the segments' spectra, each of unit sum.
    segments: Vec<Vec<f32>>,
    newest: usize,
    /// The sum over the segments, from 0 Hz upward and around.
    pub total: Vec<f32>,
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

impl Spectrum {
    /// For a window of this many segments.
    pub fn new(waveform: &Waveform, segments: usize) -> Self {
        let least_size = BINS_PER_SYMBOL_RATE * waveform.samples_per_symbol;
        let size = (least_size as usize).next_power_of_two();
        let hann = |i: usize| {
            let angle = std::f32::consts::PI * (i / 2) as f32 / size as f32;
            angle.sin().powi(2) / size as f32
        };
        Self {
            waveform: *waveform,
            transform: Transform::new(size),
            window: (0..2 * size).map(hann).collect(),
            segments: vec![vec![0.0; size]; segments],
            newest: 0,
            total: vec![0.0; size],
            scores: vec![0.0; size],
            scratch: vec![0.0; size],
            level: Level::best(),
        }
    }

    /// Replaces the oldest segment.
    pub fn add(&mut self, samples: &[Complex32]) {
        self.newest = (self.newest + 1) % self.segments.len();
        dispatch!(self.level, |_| {
            let powers = &mut self.segments[self.newest];
            powers.fill(0.0);
            for samples in samples.chunks_exact(powers.len()) {
                let bins = floats_mut(&mut self.transform.bins);
                let weighted = floats(samples).iter().zip(&self.window);
                for (bin, (value, weight)) in bins.iter_mut().zip(weighted) {
                    *bin = value * weight;
                }
                for (power, bin) in powers.iter_mut().zip(self.transform.run()) {
                    *power += bin.norm_sqr();
                }
            }
            // Each segment has one vote, so that a loud burst cannot pull the tuning off the signal beside it.
            let scale = powers.iter().sum::<f32>().max(f32::MIN_POSITIVE).recip();
            for power in powers {
                *power *= scale;
            }
            self.total.fill(0.0);
            for powers in &self.segments {
                for (total, power) in self.total.iter_mut().zip(powers) {
                    *total += power;
                }
            }
        });
    }

    /// The centre that best fits the signal's shape, in cycles per sample.
    ///
    /// The fit is in decibels, so spurs count for little.
    pub fn centre(&mut self) -> f64 {
        let Waveform {
            samples_per_symbol,
            rolloff,
            carrier,
            search,
        } = self.waveform;
        let size = self.total.len();
        let floor = (self.total.iter().sum::<f32>() * FLOOR / size as f32).max(f32::MIN_POSITIVE);
        dispatch!(self.level, |_| {
            for (score, power) in self.scores.iter_mut().zip(&self.total) {
                *score = math::ln(power / floor + 1.0);
            }
        });
        // In decibels the signal looks a little wider than its symbol rate.
        let half_rate = size as f64 / samples_per_symbol / 2.0;
        let half_width = (half_rate * (1.0 + rolloff / 4.0)) as usize;
        let half_edge = (half_rate * rolloff).ceil() as usize;
        box_sum(&self.scores, half_width, &mut self.scratch);
        box_sum(&self.scratch, half_edge, &mut self.scores);
        let first = ((carrier - search) * size as f64).round() as isize;
        let count = ((2.0 * search * size as f64) as usize + 1).min(size);
        let (offset, _) = peak(count, |i| self.scores[(first + i) as usize & (size - 1)]);
        wrap((first as f64 + offset) / size as f64)
    }
}
