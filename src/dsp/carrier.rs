//! Frequency and drift from evenly spaced observations of the carrier.
//!
//! Nothing here is a loop, so there is nothing to slip: the whole run is fitted at once.

use super::smoother::Observation;
use super::{Transform, wrap};
use crate::Complex32;
use crate::simd::{Level, math::cis};
use std::f64::consts::TAU;

/// Observations per spectrum, and its size.
pub const SEGMENT: usize = 48;
const BINS: usize = 128;
/// Starting frequencies tried side by side.
const STARTS: usize = 32;
/// Observations summed for one reading of the phase.
const GROUP: usize = 16;

/// A phase in turns, as a quadratic in the number of the observation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chirp {
    pub frequency: f64,
    pub drift: f64,
}

impl Chirp {
    #[inline(always)]
    pub fn phase(&self, at: f64) -> f64 {
        (self.frequency + 0.5 * self.drift * at) * at
    }

    pub fn frequency_at(&self, at: f64) -> f64 {
        self.frequency + self.drift * at
    }

    fn remove(&self, observations: &mut [Observation]) {
        dispatch!(
            Level::best(),
            |_| for (k, observation) in observations.iter_mut().enumerate() {
                observation.sum *= cis(-wrap(self.phase(f64::from(k as i32))) as f32);
            }
        );
    }
}

/// The best straight track through a run's spectra.
#[derive(Clone, Copy, Debug, Default)]
pub struct Track {
    chirp: Chirp,
    /// The carrier's mean power along the track.
    pub power: f32,
}

pub struct ChirpSearch {
    transform: Transform,
    /// Each goes on past its end into its own beginning.
    spectra: Vec<[f32; BINS + STARTS]>,
    /// Each group's place, unwrapped phase and weight.
    readings: Vec<[f64; 3]>,
}

impl ChirpSearch {
    pub fn new(capacity: usize) -> Self {
        Self {
            transform: Transform::new(BINS),
            spectra: Vec::with_capacity(capacity / SEGMENT + 1),
            readings: Vec::with_capacity(capacity / GROUP + 1),
        }
    }

    /// Searches tracks that start within `start` and move by up to `sweep`, both in 128ths of a turn per observation.
    pub fn search(&mut self, observations: &[Observation], start: i32, sweep: i32) -> Track {
        let length = observations.len().min(SEGMENT);
        self.spectra.clear();
        for segment in observations.chunks_exact(length) {
            let bins = self.transform.of(segment
                .iter()
                .map(|observation| observation.sum / observation.weight));
            let mut powers = [0.0; BINS + STARTS];
            powers
                .iter_mut()
                .zip(bins)
                .for_each(|(power, bin)| *power = bin.norm_sqr());
            powers.copy_within(..STARTS, BINS);
            self.spectra.push(powers);
        }
        let count = self.spectra.len() as i32;
        let (mut best, mut most) = ((0, 0), -1.0);
        // Slower sweeps come first and win ties.
        for moved in
            (0..=if count > 1 { 2 * sweep } else { 0 }).map(|i| (i + 1) / 2 * (1 - i % 2 * 2))
        {
            let (mut sums, slope) = ([0f32; STARTS], (moved << 16) / count);
            for (spectrum, segment) in self.spectra.iter().zip(0..) {
                let first = ((slope * segment + slope / 2 + (1 << 15)) >> 16) - start;
                sums.iter_mut()
                    .zip(&spectrum[first as usize % BINS..][..STARTS])
                    .for_each(|(sum, power)| *sum += power);
            }
            for (&sum, bin) in sums.iter().zip(-start..=start) {
                if sum > most {
                    (best, most) = ((bin, moved), sum);
                }
            }
        }
        let chirp = Chirp {
            frequency: f64::from(best.0) / BINS as f64,
            drift: f64::from(best.1) / (BINS * length) as f64 / f64::from(count),
        };
        Track {
            chirp,
            power: most / (count as usize * length * length) as f32,
        }
    }

    /// Refines a track by least squares, and takes it out of the observations.
    pub fn remove(&mut self, track: Track, observations: &mut [Observation]) -> Chirp {
        track.chirp.remove(observations);
        self.readings.clear();
        let mut phase = 0.0;
        for (index, group) in observations.chunks_exact(GROUP).enumerate() {
            let sum: Complex32 = group
                .iter()
                .map(|observation| observation.sum / observation.weight)
                .sum();
            phase += wrap(f64::from(sum.arg()) / TAU - phase);
            self.readings.push([
                (index * GROUP) as f64 + (GROUP - 1) as f64 / 2.0,
                phase,
                f64::from(sum.norm_sqr()) + 1e-9,
            ]);
        }
        let rest = fit(&self.readings);
        rest.remove(observations);
        Chirp {
            frequency: track.chirp.frequency + rest.frequency,
            drift: track.chirp.drift + rest.drift,
        }
    }
}

/// The weighted least-squares quadratic, by orthogonal polynomials; a lower order if there are few readings.
fn fit(readings: &[[f64; 3]]) -> Chirp {
    if readings.len() < 2 {
        return Chirp::default();
    }
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        readings
            .iter()
            .map(|&[x, y, weight]| weight * term(x, y))
            .sum::<f64>()
    };
    let total = sum(&|_, _| 1.0);
    let mean = sum(&|x, _| x) / total;
    let spread = sum(&|x, _| (x - mean).powi(2));
    let skew = sum(&|x, _| (x - mean).powi(3)) / spread;
    let bowl = |x: f64| (x - mean) * (x - mean - skew) - spread / total;
    let slope = sum(&|x, y| (x - mean) * y) / spread;
    let curve = if readings.len() < 5 {
        0.0
    } else {
        sum(&|x, y| bowl(x) * y) / sum(&|x, _| bowl(x).powi(2))
    };
    Chirp {
        frequency: slope - curve * (2.0 * mean + skew),
        drift: 2.0 * curve,
    }
}
