//! The power spectrum over a sliding window, and where in it the signal lies.

use super::{Transform, Waveform, floats, floats_mut, peak, wrap};
use crate::Complex32;
use crate::simd::{Level, math};

pub struct Spectrum {
    waveform: Waveform,
    transform: Transform,
    /// A Hann window, doubled for I and Q.
    window: Vec<f32>,
    segments: Vec<Vec<f32>>,
    newest: usize,
    /// The sum over the segments, from 0 Hz upward and around.
    pub total: Vec<f32>,
    scores: [Vec<f32>; 2],
    level: Level,
}

/// The circular sum of `2 · half + 1` neighbours.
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
    pub fn new(waveform: &Waveform, segments: usize) -> Self {
        let size = ((48.0 * waveform.samples_per_symbol) as usize).next_power_of_two();
        let hann = |i: usize| {
            (std::f32::consts::PI * (i / 2) as f32 / size as f32)
                .sin()
                .powi(2)
                / size as f32
        };
        Self {
            waveform: *waveform,
            transform: Transform::new(size),
            window: (0..2 * size).map(hann).collect(),
            segments: vec![vec![0.0; size]; segments],
            newest: 0,
            total: vec![0.0; size],
            scores: [(); 2].map(|()| vec![0.0; size]),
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
                for (bin, (value, weight)) in floats_mut(&mut self.transform.bins)
                    .iter_mut()
                    .zip(floats(samples).iter().zip(&self.window))
                {
                    *bin = value * weight;
                }
                for (power, bin) in powers.iter_mut().zip(self.transform.run()) {
                    *power += bin.norm_sqr();
                }
            }
            // Each segment has one vote, so that a loud burst cannot pull the tuning off the signal beside it.
            let scale = powers.iter().sum::<f32>().max(f32::MIN_POSITIVE).recip();
            powers.iter_mut().for_each(|power| *power *= scale);
            self.total.fill(0.0);
            for powers in &self.segments {
                self.total
                    .iter_mut()
                    .zip(powers)
                    .for_each(|(total, power)| *total += power);
            }
        });
    }

    /// The centre that best fits the signal's shape. The fit is in decibels, so spurs count for little.
    pub fn centre(&mut self) -> f64 {
        let Waveform {
            samples_per_symbol,
            rolloff,
            carrier,
            search,
        } = self.waveform;
        let size = self.total.len();
        let [scores, boxed] = &mut self.scores;
        // Far below the peak lie only sidelobes and rounding, which need not be symmetric.
        let floor = (self.total.iter().sum::<f32>() * 1e-4 / size as f32).max(f32::MIN_POSITIVE);
        dispatch!(
            self.level,
            |_| for (score, power) in scores.iter_mut().zip(&self.total) {
                *score = math::ln(power / floor + 1.0);
            }
        );
        let half_width = size as f64 / samples_per_symbol / 2.0;
        box_sum(scores, (half_width * (1.0 + rolloff / 4.0)) as usize, boxed);
        box_sum(boxed, (half_width * rolloff).ceil() as usize, scores);
        let first = ((carrier - search) * size as f64).round() as isize;
        let count = ((2.0 * search * size as f64) as usize + 1).min(size);
        wrap(
            (first as f64 + peak(count, |i| scores[(first + i) as usize & (size - 1)]).0)
                / size as f64,
        )
    }
}
