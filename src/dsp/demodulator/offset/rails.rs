//! From the matched filter's outputs to soft values, with the help of soft decisions.
//!
//! Each output holds its own rail on I, and the tails of the other rail on Q. The carrier's phase is improved by
//! Newton's method on the likelihood of unknown data: each run's gradient, over the mean curvature, is an observation
//! for the smoother. GMSK's pulse also reaches the next value on the same rail, which is taken out by passing soft
//! decisions forward and backward along that rail, as the BCJR algorithm does.

use crate::Complex32;
use crate::dsp::demodulator::levels::Leveller;
use crate::dsp::demodulator::track::Track;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::wrap;
use crate::simd::Level;
use crate::simd::math::{cis, exp};
use std::f64::consts::TAU;

/// The values in one observation of the phase.
const RUN: usize = 32;
/// The places of the other rail's nearest values.
const NEIGHBOURS: [usize; 2] = [1, 3];
const EDGE: usize = 3;
/// The curvature is taken to be at least this share of what known data would give.
const LEAST_CURVATURE: f32 = 0.2;
/// The bounds on the signal's share of a rail's power.
const SIGNAL_SHARES: [f32; 2] = [0.3, 0.99999];
/// GMSK with a BT of 0.2 has this much of one value in the next on its rail.
const MOST_OVERLAP: f32 = 0.2;
const LANES: usize = 16;

#[inline(always)]
fn tanh(x: f32) -> f32 {
    let decay = exp(-2.0 * x.abs());
    ((1.0 - decay) / (1.0 + decay)).copysign(x)
}

/// The mean of `term` over so many indices, in a form that vectorises.
#[inline(always)]
fn mean(count: usize, term: impl Fn(usize) -> f32) -> f32 {
    let mut sums = [0f32; LANES];
    let whole = count / LANES * LANES;
    for start in (0..whole).step_by(LANES) {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(start + lane);
        }
    }
    let rest: f32 = (whole..count).map(term).sum();
    (sums.iter().sum::<f32>() + rest) / count.max(1) as f32
}

/// The powers of a binary signal and of its noise.
#[derive(Clone, Copy)]
struct Strength {
    signal: f32,
    noise: f32,
}

impl Strength {
    /// From the second and fourth moments (Pauluzzi and Beaulieu, 2000).
    #[inline(always)]
    fn of(values: &[f32]) -> Self {
        let second = mean(values.len(), |k| values[k].powi(2)).max(1e-12);
        let fourth = mean(values.len(), |k| values[k].powi(4));
        let share = (1.5 - 0.5 * fourth / (second * second)).max(0.0).sqrt();
        let signal = second * share.clamp(SIGNAL_SHARES[0], SIGNAL_SHARES[1]);
        Self {
            signal,
            noise: second - signal,
        }
    }

    /// Half the LLR of a value of 1.
    fn slope(&self) -> f32 {
        self.signal.sqrt() / self.noise
    }
}

pub struct Rails {
    leveller: Leveller,
    own: Vec<f32>,
    other: Vec<f32>,
    /// The mean of each value's sign, given that value.
    means: Vec<f32>,
    observations: Vec<Observation>,
    smoother: Smoother,
    correction: Track,
}

impl Rails {
    pub fn new(most_values: usize) -> Self {
        let runs = most_values / RUN + 1;
        Self {
            leveller: Leveller::new(most_values),
            own: Vec::with_capacity(most_values),
            other: Vec::with_capacity(most_values),
            means: Vec::with_capacity(most_values),
            observations: Vec::with_capacity(runs),
            smoother: Smoother::new(runs),
            correction: Track::new(runs),
        }
    }

    /// Levels the values, and fills `own`, `other` and `means`.
    fn decide(&mut self, values: &mut [Complex32]) -> Strength {
        dispatch!(Level::best(), |_| self.level_and_weigh(values))
    }

    #[inline(always)]
    fn level_and_weigh(&mut self, values: &mut [Complex32]) -> Strength {
        self.leveller.level(values, |value| value.re * value.re);
        for buffer in [&mut self.own, &mut self.other, &mut self.means] {
            buffer.resize(values.len(), 0.0);
        }
        for ((own, other), value) in self.own.iter_mut().zip(&mut self.other).zip(&*values) {
            *own = value.re;
            *other = value.im;
        }
        let strength = Strength::of(&self.own);
        let slope = strength.slope();
        for (mean, own) in self.means.iter_mut().zip(&self.own) {
            *mean = tanh(slope * own);
        }
        strength
    }

    /// Takes the other rail's tails off Q. They add nothing to a long sum of the gradient, but do to a short one.
    #[inline(always)]
    fn remove_tails(&mut self) {
        let count = self.means.len().saturating_sub(2 * EDGE);
        if count == 0 {
            return;
        }
        for distance in NEIGHBOURS {
            let before = &self.means[EDGE - distance..][..count];
            let after = &self.means[EDGE + distance..][..count];
            let other = &mut self.other[EDGE..][..count];
            let tail = mean(count, |k| other[k] * (after[k] - before[k])) / 2.0;
            for k in 0..count {
                other[k] -= tail * (after[k] - before[k]);
            }
        }
    }

    /// Takes one step of Newton's method. The values have had `wander` taken out, at their `times`.
    #[inline(always)]
    pub fn improve_phase(&mut self, values: &mut [Complex32], times: &[f64], wander: &Track) {
        let slope = self.decide(values).slope();
        let count = values.len();
        let (own, other, means) = (
            &self.own[..count],
            &self.other[..count],
            &self.means[..count],
        );
        let known = mean(count, |k| means[k] * own[k]).max(1e-6);
        let doubt = mean(count, |k| (1.0 - means[k].powi(2)) * other[k].powi(2));
        let curvature = (known - slope * doubt).max(LEAST_CURVATURE * known);
        self.remove_tails();

        let taken_out = |run: usize| wander.at(times[(run * RUN + RUN / 2).min(count - 1)]);
        self.observations.clear();
        let runs = self.means.chunks(RUN).zip(self.other.chunks(RUN));
        for (run, (means, other)) in runs.enumerate() {
            let gradient = mean(means.len(), |k| means[k] * other[k]);
            let weight = means.len() as f32 / RUN as f32;
            let seen = Complex32::new(1.0, gradient / curvature);
            let sum = seen * cis(wrap(taken_out(run)) as f32) * weight;
            self.observations.push(Observation { sum, weight });
        }
        self.smoother.smooth(&self.observations);

        self.correction.restart((RUN - 1) as f64 / 2.0, RUN as f64);
        for (run, gain) in self.smoother.gains.iter().enumerate() {
            let phase = f64::from(gain.arg()) / TAU;
            self.correction.values.push(wrap(phase - taken_out(run)));
        }
        for (run, values) in values.chunks_mut(RUN / 2).enumerate() {
            let start = (run * RUN / 2) as f64;
            let first = self.correction.at(start) as f32;
            let step = self.correction.at(start + 1.0) as f32 - first;
            for (k, value) in values.iter_mut().enumerate() {
                *value *= cis(-first - step * k as i32 as f32);
            }
        }
    }

    /// Takes out of each value what the next but one on each side has put in it. Returns Es/N0.
    #[inline(always)]
    pub fn remove_overlap(&mut self, values: &mut [Complex32]) -> f32 {
        let strength = self.decide(values);
        let count = values.len();
        if count <= 2 * EDGE {
            return strength.signal / strength.noise / 2.0;
        }
        // The signal's correlation is twice the overlap, and the noise's is once. Two quarter turns negate both.
        let own = &self.own[..count];
        let correlation = mean(count - 2, |k| own[k] * own[k + 2]);
        let overlap = -correlation / (2.0 * strength.signal + strength.noise);
        let tail = overlap.clamp(0.0, MOST_OVERLAP) * strength.signal.sqrt();

        // A neighbour is judged without this value's tail, or it would hand that back.
        let scale = strength.slope().recip().max(tail).recip();
        let [forward, backward] = [&mut self.other, &mut self.means];
        forward[..2].fill(0.0);
        backward[count - 2..].fill(0.0);
        let passed = |value: f32| -tail * (scale * value).clamp(-1.0, 1.0);
        for k in 2..count {
            let mirror = count - 1 - k;
            forward[k] = passed(own[k - 2] - forward[k - 2]);
            backward[mirror] = passed(own[mirror + 2] - backward[mirror + 2]);
        }
        for (k, value) in values.iter_mut().enumerate() {
            value.re -= forward[k] + backward[k];
        }
        self.snr(values)
    }

    /// Laurent's second pulse changes a value's size by the product of its two neighbours, which is no noise.
    #[inline(always)]
    fn snr(&mut self, values: &mut [Complex32]) -> f32 {
        self.decide(values);
        let count = values.len() - 2;
        let (own, means) = (&self.own[1..][..count], &self.means[..count + 2]);
        let product = |k: usize| means[k] * means[k + 2];
        let share = mean(count, |k| product(k) * (own[k].powi(2) - 1.0)) / 2.0;
        for (k, steady) in self.other[..count].iter_mut().enumerate() {
            *steady = own[k] * (1.0 - share * product(k));
        }
        let strength = Strength::of(&self.other[..count]);
        strength.signal / strength.noise / 2.0
    }

    /// Leaves only the values' own rail, at unit energy.
    #[inline(always)]
    pub fn finish(&mut self, values: &mut [Complex32]) {
        for value in values.iter_mut() {
            value.im = 0.0;
        }
        self.leveller.level(values, |value| value.re * value.re);
    }
}
