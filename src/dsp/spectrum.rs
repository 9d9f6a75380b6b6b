//! The power spectrum over a sliding window, from Hann-windowed periodograms that do not overlap.
//!
//! There are two sums. In one, each periodogram counts alike whatever its power, so that a loud burst cannot pull the
//! tuning off the signal beside it. The other is the plain sum, which gives true levels.

use super::filter::PER_VECTOR;
use super::sums::total;
use super::{Transform, Waveform};
use crate::Complex32;
use crate::simd::{LANES, Level, Row, Simd};

/// The least resolution, in bins per symbol rate.
const BINS_PER_SYMBOL_RATE: f64 = 48.0;
const LEAST_BINS: usize = 128;
/// Keeps the scale of silence finite.
const LEAST_ENERGY: f32 = 1e-36;

#[derive(Clone)]
struct Segment {
    levelled: Vec<f32>,
    plain: Vec<f32>,
    periodograms: usize,
}

impl Segment {
    /// Adds a periodogram, whose bins sum to 1 at this scale.
    #[inline(always)]
    fn add(&mut self, bins: &[Complex32], scale: f32) {
        let sums = self.levelled.iter_mut().zip(&mut self.plain);
        for ((levelled, plain), bin) in sums.zip(bins) {
            *levelled += scale * bin.norm_sqr();
            *plain += bin.norm_sqr();
        }
    }
}

/// Multiplies whole vectors of samples by a window. Returns the energy of the result.
#[inline(always)]
fn weigh<S: Simd>(s: S, samples: &[Complex32], window: &[f32], output: &mut [Complex32]) -> f32 {
    let inputs = samples
        .as_chunks::<PER_VECTOR>()
        .0
        .iter()
        .zip(window.as_chunks::<LANES>().0);
    let mut squares = s.splat(0.0);
    for ((samples, weights), output) in inputs.zip(output.as_chunks_mut::<PER_VECTOR>().0) {
        let weighted = s.mul(s.load(samples), s.load(weights));
        squares = s.mul_add(weighted, weighted, squares);
        s.store(weighted, output);
    }
    total(s, squares)
}

pub struct Spectrum {
    transform: Transform,
    /// One periodogram's, on whole cache lines.
    bins: Vec<Row>,
    /// A Hann window, doubled for I and Q.
    window: Vec<f32>,
    /// A ring.
    segments: Vec<Segment>,
    newest: usize,
    /// The sum in which all periodograms count alike, from 0 Hz upward and around.
    pub total: Vec<f32>,
    level: Level,
}

impl Spectrum {
    /// For a window of this many segments.
    pub fn new(waveform: &Waveform, segments: usize) -> Self {
        let least_size = BINS_PER_SYMBOL_RATE * waveform.samples_per_symbol;
        let size = (least_size as usize).next_power_of_two().max(LEAST_BINS);
        let hann = |i: usize| {
            let angle = std::f32::consts::PI * (i / 2) as f32 / size as f32;
            angle.sin().powi(2) / size as f32
        };
        let empty = Segment {
            levelled: vec![0.0; size],
            plain: vec![0.0; size],
            periodograms: 0,
        };
        Self {
            transform: Transform::new(size),
            bins: vec![Row::default(); size / PER_VECTOR],
            window: (0..2 * size).map(hann).collect(),
            segments: vec![empty; segments],
            newest: 0,
            total: vec![0.0; size],
            level: Level::best(),
        }
    }

    /// Replaces the oldest segment, by one in every `stride` of these samples' periodograms.
    pub fn add(&mut self, samples: &[Complex32], stride: usize) {
        let size = self.total.len();
        self.newest = (self.newest + 1) % self.segments.len();
        dispatch!(self.level, |s| {
            let segment = &mut self.segments[self.newest];
            segment.periodograms = (samples.len() / size).div_ceil(stride);
            segment.levelled.fill(0.0);
            segment.plain.fill(0.0);
            let bins: &mut [Complex32] = bytemuck::cast_slice_mut(&mut self.bins);
            for samples in samples.chunks_exact(size).step_by(stride) {
                let energy = weigh(s, samples, &self.window, bins);
                self.transform.run_on(bins);
                // By Parseval's theorem.
                let scale = (energy * size as f32).max(LEAST_ENERGY).recip();
                segment.add(bins, scale);
            }
            self.total.fill(0.0);
            for segment in &self.segments {
                for (total, power) in self.total.iter_mut().zip(&segment.levelled) {
                    *total += power;
                }
            }
        });
    }

    /// Writes the plain mean of every bin.
    pub fn means(&self, means: &mut [f32]) {
        means.fill(0.0);
        let weight = self.averages().recip();
        for segment in &self.segments {
            for (mean, power) in means.iter_mut().zip(&segment.plain) {
                *mean += weight * power;
            }
        }
    }

    /// Whether a bin's plain mean is above `level` in most of the window's segments.
    pub fn is_mostly_above(&self, bin: usize, level: f32) -> bool {
        let mut above = 0;
        let mut count = 0;
        for segment in self.segments.iter().filter(|each| each.periodograms > 0) {
            above += usize::from(segment.plain[bin] > level * segment.periodograms as f32);
            count += 1;
        }
        2 * above > count
    }

    /// The periodograms in the window.
    pub fn averages(&self) -> f32 {
        let counts = self.segments.iter().map(|each| each.periodograms);
        counts.sum::<usize>().max(1) as f32
    }
}
