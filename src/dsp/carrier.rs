//! Frequency and drift from evenly spaced observations of the carrier.
//!
//! The run is cut into segments, and a periodogram is taken of each. The straight track through those spectra that
//! gathers the most power gives a coarse frequency and drift. With that taken out, the phase is slow enough to unwrap,
//! and a least-squares quadratic through it gives the rest (as in S. Tretter, 1985). Nothing here is a loop, so there is
//! nothing to slip. The drift must be steady across the run, and frequency is known only to within a turn per
//! observation.

use super::smoother::Observation;
use super::{Transform, wrap};
use crate::Complex32;
use crate::simd::{Level, math::cis};
use std::f64::consts::TAU;

/// Observations per spectrum, and its size.
pub const SEGMENT: usize = 48;
const BINS: usize = 128;
/// Starting frequencies tried side by side.
const STARTS: usize = 8;
/// Observations summed for one reading of the phase.
const GROUP: usize = 16;
/// A track's place is kept in bins with this many binary places.
const FRACTION_BITS: u32 = 16;
/// A reading's least weight, so that silence can still be fitted.
const MIN_WEIGHT: f64 = 1e-9;
/// The fewest readings that a frequency, and a drift, are fitted to.
const READINGS_FOR_FREQUENCY: usize = 2;
const READINGS_FOR_DRIFT: usize = 5;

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

    /// Takes this phase out of the observations.
    pub fn remove(&self, observations: &mut [Observation]) {
        /// Phasors that are worked out side by side.
        const BATCH: usize = 32;
        if self.frequency == 0.0 && self.drift == 0.0 {
            return;
        }
        dispatch!(Level::best(), |_| {
            let mut first = 0.0;
            for batch in observations.chunks_mut(BATCH) {
                let mut turns = [0f32; BATCH];
                for (k, turns) in turns.iter_mut().enumerate() {
                    *turns = wrap(self.phase(first + f64::from(k as i32))) as f32;
                }
                let mut phasors = [Complex32::ZERO; BATCH];
                for (phasor, turns) in phasors.iter_mut().zip(turns) {
                    *phasor = cis(-turns);
                }
                for (observation, phasor) in batch.iter_mut().zip(&phasors) {
                    observation.sum *= phasor;
                }
                first += BATCH as f64;
            }
        });
    }
}

/// The best straight track through a run's spectra.
#[derive(Clone, Copy, Debug, Default)]
pub struct Track {
    chirp: Chirp,
    /// The carrier's mean power along the track.
    pub power: f32,
}

/// A track as the bin that it starts at and the bins that it moves by, with the sum of the powers on it.
struct Path {
    bin: i32,
    movement: i32,
    power: f32,
}

/// The unwrapped phase of a group of observations, in turns.
struct Reading {
    /// The group's middle, in observations.
    place: f64,
    phase: f64,
    weight: f64,
}

pub struct ChirpSearch {
    transform: Transform,
    /// Each goes on past its end into its own beginning.
    spectra: Vec<[f32; BINS + STARTS]>,
    readings: Vec<Reading>,
}

impl ChirpSearch {
    /// For runs of up to `capacity` observations.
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
        let segments = (observations.len() / length) as i32;
        // One spectrum cannot show a drift.
        let sweep = if segments > 1 { sweep } else { 0 };
        let best = dispatch!(Level::best(), |_| {
            self.take_spectra(observations, length);
            self.best_path(start, sweep)
        });
        let chirp = Chirp {
            frequency: f64::from(best.bin) / BINS as f64,
            drift: f64::from(best.movement) / (BINS * length) as f64 / f64::from(segments),
        };
        Track {
            chirp,
            power: best.power / (segments as usize * length * length) as f32,
        }
    }

    #[inline(always)]
    fn best_path(&self, start: i32, sweep: i32) -> Path {
        let mut best = Path {
            bin: 0,
            movement: 0,
            power: -1.0,
        };
        // The movements go 0, −1, 1, −2 and so on, so that slower ones win ties.
        for index in 0..=2 * sweep {
            let size = (index + 1) / 2;
            let movement = if index % 2 == 0 { size } else { -size };
            for first_bin in (-start..start + 1).step_by(STARTS) {
                let sums = self.sum_along(first_bin, movement);
                // Counting needs no branch, and few movements have a better path.
                if sums.iter().filter(|&&sum| sum > best.power).count() == 0 {
                    continue;
                }
                for (power, bin) in sums.into_iter().zip(first_bin..=start) {
                    if power > best.power {
                        best = Path {
                            bin,
                            movement,
                            power,
                        };
                    }
                }
            }
        }
        best
    }

    /// Fills `spectra`, from segments of `length` observations.
    #[inline(always)]
    fn take_spectra(&mut self, observations: &[Observation], length: usize) {
        self.spectra.clear();
        for segment in observations.chunks_exact(length) {
            let bins = self.transform.of(segment.iter().map(Observation::mean));
            let mut powers = [0.0; BINS + STARTS];
            for (power, bin) in powers.iter_mut().zip(bins) {
                *power = bin.norm_sqr();
            }
            powers.copy_within(..STARTS, BINS);
            self.spectra.push(powers);
        }
    }

    /// The power on the tracks that start at `first_bin` and the bins after it, and move by `movement` bins in all.
    #[inline(always)]
    fn sum_along(&self, first_bin: i32, movement: i32) -> [f32; STARTS] {
        const HALF_A_BIN: i32 = 1 << (FRACTION_BITS - 1);
        let slope = (movement << FRACTION_BITS) / self.spectra.len() as i32;
        let mut sums = [0f32; STARTS];
        for (spectrum, segment) in self.spectra.iter().zip(0..) {
            let at_middle = slope * segment + slope / 2;
            let bin = first_bin + ((at_middle + HALF_A_BIN) >> FRACTION_BITS);
            let powers = &spectrum[bin as usize % BINS..][..STARTS];
            for (sum, power) in sums.iter_mut().zip(powers) {
                *sum += power;
            }
        }
        sums
    }

    /// Refines a track by least squares, and takes it out of the observations.
    pub fn remove(&mut self, track: Track, observations: &mut [Observation]) -> Chirp {
        track.chirp.remove(observations);
        self.readings.clear();
        let mut phase = 0.0;
        for (index, group) in observations.chunks_exact(GROUP).enumerate() {
            let sum: Complex32 = group.iter().map(Observation::mean).sum();
            phase += wrap(f64::from(sum.arg()) / TAU - phase);
            self.readings.push(Reading {
                place: (index * GROUP) as f64 + (GROUP - 1) as f64 / 2.0,
                phase,
                weight: f64::from(sum.norm_sqr()) + MIN_WEIGHT,
            });
        }
        let rest = fit(&self.readings);
        rest.remove(observations);
        Chirp {
            frequency: track.chirp.frequency + rest.frequency,
            drift: track.chirp.drift + rest.drift,
        }
    }
}

fn weighted_sum(readings: &[Reading], term: impl Fn(&Reading) -> f64) -> f64 {
    let weighted = |reading: &Reading| reading.weight * term(reading);
    readings.iter().map(weighted).sum()
}

/// The weighted least-squares quadratic, by orthogonal polynomials; a lower order if there are few readings.
fn fit(readings: &[Reading]) -> Chirp {
    if readings.len() < READINGS_FOR_FREQUENCY {
        return Chirp::default();
    }
    let total = weighted_sum(readings, |_| 1.0);
    let mean = weighted_sum(readings, |r| r.place) / total;
    let linear = |r: &Reading| r.place - mean;
    let spread = weighted_sum(readings, |r| linear(r).powi(2));
    let skew = weighted_sum(readings, |r| linear(r).powi(3)) / spread;
    let quadratic = |r: &Reading| linear(r) * (linear(r) - skew) - spread / total;
    let slope = weighted_sum(readings, |r| linear(r) * r.phase) / spread;
    let mut curvature = 0.0;
    if readings.len() >= READINGS_FOR_DRIFT {
        let norm = weighted_sum(readings, |r| quadratic(r).powi(2));
        curvature = weighted_sum(readings, |r| quadratic(r) * r.phase) / norm;
    }
    Chirp {
        frequency: slope - curvature * (2.0 * mean + skew),
        drift: 2.0 * curvature,
    }
}
