//! The symbol clock, from a run of phasors of its spectral line.
//!
//! The rate is the one at which the phasors add up best. It stays near the last that was found unless another is
//! clearly better, since a weak or short signal fits many. With that rate taken out, a triangular window gives the phase
//! at each phasor. The window is only as long as the noise demands, so a strong signal's jumps in timing are followed.

use super::track::Track;
use crate::Complex32;
use crate::dsp::{peak, wrap};
use crate::simd::math::cis;
use std::f64::consts::TAU;

/// The greatest error of the clock, as a share of its rate.
const MOST_ERROR: f64 = 1.3e-3;
/// The rates that are tried for each turn over the whole run.
const RATES_PER_TURN: f64 = 4.0;
/// A far rate must gain this many times the noise. With fewer phasors than this, so must a near one.
const CLEARLY_BETTER: f32 = 5.0;
const PHASORS_FOR_RATE: usize = 8;
/// A line is there if its power is this many times the noise's, in at least so many phasors.
const SIGNIFICANT: f32 = 12.0;
const PHASORS_FOR_LOCK: usize = 4;
/// The signal-to-noise ratio that the window aims at, which is a jitter of 0.005 of a tick.
const WANTED_SNR: f32 = 600.0;
const LEAST_REACH: f32 = 2.0;

pub struct Clock {
    /// Ticks per symbol period.
    ticks: f64,
    /// The line over each part of the stretch. Its phase is how far the clock is ahead of its nominal count.
    pub phasors: Vec<Complex32>,
    /// That lead, in ticks.
    pub lead: Track,
    /// How much faster than nominal the last line that stood clear was.
    error: f64,
    /// Whether this one does.
    pub is_clear: bool,
}

fn sum_at(phasors: &[Complex32], turns_per_part: f64) -> Complex32 {
    let step = cis(-turns_per_part as f32);
    let sum_on = |sum: Complex32, phasor: &Complex32| sum * step + phasor;
    phasors.iter().rev().fold(Complex32::ZERO, sum_on)
}

impl Clock {
    pub fn new(ticks: usize, most_parts: usize) -> Self {
        Self {
            ticks: ticks as f64,
            phasors: Vec::with_capacity(most_parts),
            lead: Track::new(most_parts),
            error: 0.0,
            is_clear: false,
        }
    }

    /// The best rate within `reach` of `middle`, both in turns per part, and the power of the sum there.
    fn best_rate(&self, middle: f64, reach: f64) -> (f64, f32) {
        let step = (RATES_PER_TURN * self.phasors.len() as f64).recip();
        let steps = (reach / step).floor();
        let rate = |index: f64| middle + (index - steps) * step;
        let power = |index: isize| sum_at(&self.phasors, rate(index as f64)).norm_sqr();
        let (index, power) = peak(2 * steps as usize + 1, power);
        (rate(index), power)
    }

    /// The rate in turns per part, for parts of so many ticks. Sets `is_clear`.
    fn find_rate(&mut self, part: f64) -> f64 {
        let count = self.phasors.len();
        let last = self.error * part;
        let mut near = (last, sum_at(&self.phasors, last).norm_sqr());
        if count >= PHASORS_FOR_RATE {
            near = self.best_rate(last, 0.5 / count as f64);
        }
        let far = self.best_rate(0.0, MOST_ERROR * part);
        let energy: f32 = self.phasors.iter().map(Complex32::norm_sqr).sum();
        let noise = energy - far.1 / count as f32;

        let is_far = count >= PHASORS_FOR_LOCK && far.1 - near.1 > CLEARLY_BETTER * noise;
        let (rate, power) = if is_far { far } else { near };
        self.is_clear = count >= PHASORS_FOR_LOCK && power > SIGNIFICANT * noise.abs();
        if self.is_clear {
            self.error = (rate / part).clamp(-MOST_ERROR, MOST_ERROR);
        }
        rate
    }

    /// The phasors on each side that the window needs, from how well each agrees with the next.
    fn reach(&self) -> f32 {
        /// A triangle is worth this many phasors for each that it reaches on one side.
        const WORTH: f32 = 1.5;
        let mut signal = 0.0;
        let mut noise = 0.0;
        for pair in self.phasors.windows(2) {
            signal += (pair[1] * pair[0].conj()).re;
            noise += (pair[1] - pair[0]).norm_sqr() / 2.0;
        }
        if signal <= 0.0 {
            return f32::MAX;
        }
        (WANTED_SNR / WORTH * noise / signal).max(LEAST_REACH)
    }

    /// Fills `lead`, from phasors that each cover `part` periods.
    pub fn estimate(&mut self, part: f64) {
        let rate = self.find_rate(part * self.ticks);
        for (index, phasor) in self.phasors.iter_mut().enumerate() {
            *phasor *= cis(-(rate * index as f64) as f32);
        }

        let reach = self.reach();
        let mut phase = 0.0;
        self.lead.restart(part / 2.0, part);
        for index in 0..self.phasors.len() {
            let mut sum = Complex32::ZERO;
            for (other, phasor) in self.phasors.iter().enumerate() {
                sum += phasor * (1.0 - index.abs_diff(other) as f32 / reach).max(0.0);
            }
            phase += wrap(f64::from(sum.arg()) / TAU - phase);
            self.lead.values.push(phase + rate * index as f64);
        }
    }

    /// Writes the times of the ticks in a stretch of so many periods, and returns the number of the first.
    pub fn write_ticks(&self, periods: f64, times: &mut Vec<f64>) -> i64 {
        /// The lead is looked up once for so many ticks.
        const RUN: usize = 16;
        let time_of = |tick: f64, near: f64| {
            let nearer = (tick - self.lead.at(near)) / self.ticks;
            (tick - self.lead.at(nearer)) / self.ticks
        };
        let first = self.lead.at(0.0).ceil();
        let mut start = time_of(first, 0.0);
        times.clear();
        while start < periods && times.len() + RUN <= times.capacity() {
            let end = time_of(first + (times.len() + RUN) as f64, start);
            let step = (end - start) / RUN as f64;
            let run = (0..RUN as i32).map(|tick| start + step * f64::from(tick));
            times.extend(run.take_while(|&time| time < periods));
            start = end;
        }
        first as i64
    }
}
