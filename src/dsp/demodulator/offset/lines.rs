//! The clock and a first carrier phase, from the two lines in an offset modulation's square.
//!
//! Squaring leaves a line at twice the carrier plus half the rate of the rails, and one as far below (R. de Buda, 1972).
//! The straight track through their spectrograms that gathers most gives the frequency and the drift. Then the
//! difference of their phases is the clock's, and their sum is the carrier's. The carrier must be within an eighth of
//! the symbol rate, and may move by 3 % of it during the stretch.

use crate::Complex32;
use crate::dsp::demodulator::channeliser::{Baseband, Channeliser, Passband, size_for};
use crate::dsp::demodulator::clock::Clock;
use crate::dsp::demodulator::track::Track;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::{Transform, peak, power, wrap};
use crate::simd::{Level, math::cis};
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// How far on each side of its place a line is sought, in symbol rates.
const REACH: f64 = 0.25;
/// A sample counts for at most this many times the mean power, so that an impulse counts for little.
const LIMIT: f32 = 8.0;
/// A line's samples in each spectrum, and that spectrum's size.
const SEGMENT: usize = 128;
const BINS: usize = 2 * SEGMENT;
/// The most bins that a track moves by for each spectrum. Each costs this share of the score, to settle ties.
const MOST_MOVE: usize = 2;
const MOVE_COST: f32 = 0.001;
/// The finer drifts that are tried on each side, for each spectrum. They reach to one bin over the whole stretch.
const FINE_DRIFTS: f64 = 0.75;
/// A line's samples in an observation, and the observations in a phasor of the clock.
const RUN: usize = 8;
const PART: usize = 8;

/// A phase in turns, as a quadratic in time.
#[derive(Clone, Copy, Default)]
pub struct Sweep {
    pub frequency: f64,
    pub drift: f64,
}

impl Sweep {
    #[inline(always)]
    pub fn phase(&self, time: f64) -> f64 {
        (self.frequency + 0.5 * self.drift * time) * time
    }
}

pub struct Lines {
    /// The lines' distance from twice the carrier, in symbol rates.
    distance: f64,
    squares: Channeliser,
    /// The upper line and the lower.
    lines: [Baseband; 2],
    coarse: Transform,
    spectra: Vec<[f32; BINS]>,
    sums: Vec<[Complex32; 2]>,
    observations: Vec<Observation>,
    fine: Transform,
    smoother: Smoother,
    pub clock: Clock,
    /// The carrier's phase is this sweep and this wander, to within half a turn.
    pub sweep: Sweep,
    pub wander: Track,
}

impl Lines {
    /// For stretches of up to so many periods, in a band of up to this least rate.
    pub fn new(rails: usize, periods: f64, rate: f64) -> Self {
        let line = || Baseband::new(periods, 2.0 * REACH);
        let samples = line().samples.capacity();
        let runs = samples / RUN + 1;
        let most_input = size_for((periods * rate).ceil() as usize + 1);
        Self {
            distance: rails as f64 / 2.0,
            squares: Channeliser::new(&mut FftPlanner::new(), most_input, samples),
            lines: [line(), line()],
            coarse: Transform::new(BINS),
            spectra: Vec::with_capacity(samples / SEGMENT + 1),
            sums: Vec::with_capacity(runs),
            observations: Vec::with_capacity(runs),
            fine: Transform::new((2 * runs).next_power_of_two()),
            smoother: Smoother::new(runs),
            clock: Clock::new(rails, runs / PART + 1),
            sweep: Sweep::default(),
            wander: Track::new(runs),
        }
    }

    /// Fills `lines`.
    fn square(&mut self, band: &Baseband) {
        let square = |samples: &mut [Complex32]| {
            let mean = power(samples).max(1e-30);
            dispatch!(Level::best(), |_| {
                for sample in samples.iter_mut() {
                    let limited = *sample * mean.max(sample.norm_sqr() / LIMIT).recip();
                    *sample *= limited;
                }
            });
        };
        self.squares.load(&band.samples, band.rate, 0, square);
        for (line, side) in self.lines.iter_mut().zip([1.0, -1.0]) {
            let passband = Passband {
                centre: side * self.distance,
                reach: REACH,
                least_rate: 2.0 * REACH,
            };
            self.squares.extract(passband, |_| 1.0, line);
        }
    }

    /// The best straight track through the spectra of the lines' first so many samples. Time is counted in those.
    fn coarse_sweep(&mut self, count: usize) -> Sweep {
        self.spectra.clear();
        for start in (0..count).step_by(SEGMENT) {
            // Only where both lines are is their product large, so a lone tone makes no track.
            let mut product = [1.0; BINS];
            for line in &self.lines {
                let segment = &line.samples[start..count.min(start + SEGMENT)];
                let bins = self.coarse.of(segment.iter().copied());
                for (product, bin) in product.iter_mut().zip(bins) {
                    *product *= bin.norm_sqr().sqrt();
                }
            }
            self.spectra.push(product);
        }

        let segments = self.spectra.len();
        let most = (MOST_MOVE * (count / SEGMENT).saturating_sub(1)) as isize;
        let mut best = Sweep::default();
        let mut best_score = 0.0;
        for movement in -most..=most {
            let slope = movement as f64 / segments as f64;
            let mut sums = [0f32; BINS];
            for (segment, spectrum) in self.spectra.iter().enumerate() {
                let shift = (slope * (segment as f64 - (segments - 1) as f64 / 2.0)).round();
                let (wrapped, first) = spectrum.split_at(shift as isize as usize % BINS);
                let (head, tail) = sums.split_at_mut(first.len());
                for (sum, value) in head.iter_mut().zip(first) {
                    *sum += value;
                }
                for (sum, value) in tail.iter_mut().zip(wrapped) {
                    *sum += value;
                }
            }
            let (bin, height) = peak(BINS, |bin| sums[bin as usize % BINS]);
            let score = height * (1.0 - MOVE_COST * movement.abs() as f32);
            if score > best_score {
                best_score = score;
                best = Sweep {
                    frequency: wrap(bin / BINS as f64) - movement as f64 / 2.0 / BINS as f64,
                    drift: slope / (BINS * SEGMENT) as f64,
                };
            }
        }
        best
    }

    /// Fills `sums`, with the sweep taken out.
    fn sum_runs(&mut self, count: usize, sweep: Sweep) {
        let [upper, lower] = &self.lines;
        // Each line was taken out at a whole bin, and is still turning by the rest.
        let rest = (self.distance - upper.centre) / upper.rate;
        self.sums.clear();
        for start in (0..count).step_by(RUN) {
            let mut sums = [Complex32::ZERO; 2];
            let step = cis(-(sweep.frequency + sweep.drift * start as f64) as f32);
            let mut turn = cis(-wrap(sweep.phase(start as f64)) as f32);
            for index in start..count.min(start + RUN) {
                sums[0] += upper.samples[index] * turn;
                sums[1] += lower.samples[index] * turn;
                turn *= step;
            }
            let apart = cis(wrap(rest * (start + RUN / 2) as f64) as f32);
            self.sums.push([sums[0] * apart.conj(), sums[1] * apart]);
        }
    }

    /// Finds the clock, and with it adds the two lines into `observations`. A run lasts `run` periods.
    fn combine(&mut self, run: f64) {
        self.clock.phasors.clear();
        for part in self.sums.chunks(PART) {
            let upper: Complex32 = part.iter().map(|sums| sums[0]).sum();
            let lower: Complex32 = part.iter().map(|sums| sums[1]).sum();
            self.clock.phasors.push(upper * lower.conj());
        }
        self.clock.estimate(run * PART as f64);

        self.observations.clear();
        let mut energy = f32::MIN_POSITIVE;
        for (index, [upper, lower]) in self.sums.iter().enumerate() {
            let lead = self.clock.lead.at((index as f64 + 0.5) * run);
            let half = cis(wrap(lead / 2.0) as f32);
            let sum = upper * half.conj() + lower * half;
            energy += sum.norm_sqr();
            self.observations.push(Observation { sum, weight: 1.0 });
        }
        let scale = (self.sums.len() as f32).sqrt() / energy.sqrt();
        for observation in &mut self.observations {
            observation.sum *= scale;
        }
    }

    /// The sweep at which the observations add up best. Time is counted in observations.
    fn fine_sweep(&mut self) -> Sweep {
        let count = self.observations.len() as f64;
        let size = self.fine.bins.len();
        // One bin of the coarse spectra on each side.
        let reach = size * RUN / BINS;
        let drifts = (FINE_DRIFTS * self.spectra.len().saturating_sub(1) as f64) as i32;
        let mut best = Sweep::default();
        let mut best_height = 0.0;
        for step in -drifts..=drifts {
            let drift = f64::from(step) / (FINE_DRIFTS * count * count);
            let bent = Sweep {
                frequency: -drift * count / 2.0,
                drift,
            };
            let straightened =
                self.observations.iter().zip(0..).map(|(observation, k)| {
                    observation.sum * cis(-bent.phase(f64::from(k)) as f32)
                });
            let bins = self.fine.of(straightened);
            let power = |index: isize| bins[(index - reach as isize) as usize % size].norm_sqr();
            let (index, height) = peak(2 * reach + 1, power);
            if height > best_height {
                best_height = height;
                best = Sweep {
                    frequency: bent.frequency + (index - reach as f64) / size as f64,
                    drift,
                };
            }
        }
        best
    }

    /// Sets `clock`, `sweep` and `wander`, for the first so many periods of a band.
    pub fn estimate(&mut self, band: &Baseband, periods: f64) {
        self.square(band);
        let rate = self.lines[0].rate;
        let count = ((periods * rate) as usize).max(1);
        let coarse = self.coarse_sweep(count);
        self.sum_runs(count, coarse);
        let run = RUN as f64 / rate;
        self.combine(run);

        let fine = self.fine_sweep();
        for (observation, k) in self.observations.iter_mut().zip(0..) {
            observation.sum *= cis(-wrap(fine.phase(f64::from(k))) as f32);
        }
        self.smoother.smooth(&self.observations);

        // The carrier's phase is half that of the square.
        self.sweep = Sweep {
            frequency: (coarse.frequency * rate + fine.frequency / run) / 2.0,
            drift: (coarse.drift * rate * rate + fine.drift / (run * run)) / 2.0,
        };
        self.wander.restart((RUN - 1) as f64 / 2.0 / rate, run);
        let mut unwrapped = 0.0;
        for (k, gain) in self.smoother.gains.iter().enumerate() {
            unwrapped += wrap(f64::from(gain.arg()) / TAU - unwrapped);
            let time = self.wander.time_of(k);
            let doubled = coarse.phase(time * rate) + fine.phase(k as f64) + unwrapped;
            self.wander
                .values
                .push(doubled / 2.0 - self.sweep.phase(time));
        }
    }
}
