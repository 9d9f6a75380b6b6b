//! Estimates the symbol clock's phase and rate from the spectral line that the band's edges give.
//!
//! The two edges of the signal's band carry the same data, turned against each other by the timing phase (Godard,
//! 1978). Their product, summed over a part of 256 symbols, is a phasor, which 1000 ppm turns by a quarter from one part
//! to the next. An FFT of a triangular window of phasors gives the rate at which they add up best, and their sum at that
//! rate gives the phase at the window's centre. Narrow band edges need more symbols, so they get more parts to a block.
//!
//! The window is symmetric, so a small error in the rate leaves the phase as it is. While the phasors add up well, the
//! rate is therefore kept for some blocks.

use super::filter::{GROUP, TapPair, filter_pairs, inner, tap_pairs};
use super::sums::total;
use super::{Transform, peak};
use crate::Complex32;
use crate::simd::{Simd, math::cis};
use std::f64::consts::{PI, TAU};

/// Symbols per phasor.
pub const PART: usize = 256;
/// The parts in a block, times the roll-off.
const PARTS_TIMES_ROLLOFF: f64 = 0.32;
/// Blocks on each side of the window's centre.
pub const SIDE: usize = 15;
/// The last makes up a whole number of vectors.
pub const WINDOW: usize = 2 * SIDE + 2;
/// The FFT's bins for each phasor, and those of them that are searched on each side of zero: 1300 ppm.
const BINS_PER_PHASOR: usize = 4;
const SEARCHED_SHARE: f64 = 0.335;
/// A rate is believed if it gains this many times the noise, and this share of the power. A short burst fits many.
const SIGNIFICANT: f32 = 3.0;
const LEAST_GAIN: f32 = 1e-3;
/// A rate is kept for up to so many blocks, while the sum has this share of the power that equal phasors would give it.
const KEPT_BLOCKS: usize = 15;
const COHERENT: f32 = 0.7;
/// The band-edge filter's length in symbols, times the roll-off, and at least.
const EDGE_SYMBOLS_TIMES_ROLLOFF: f64 = 2.0;
const LEAST_EDGE_SYMBOLS: f64 = 6.0;

/// The symbol clock at the middle of a window, in turns, and its advance per block.
pub struct Clock {
    pub phase: f64,
    pub rate: f64,
}

pub struct ClockLine {
    /// Parts per block.
    pub parts: usize,
    edges: Vec<TapPair>,
    /// For each place in the window, its distance from the centre in parts, and its weight.
    offsets: Vec<f32>,
    weights: Vec<f32>,
    weighted: Vec<Complex32>,
    /// The rate in turns per part, what it turns each place by, and the blocks for which it may still be kept.
    rate: f32,
    turns: Vec<Complex32>,
    blocks_left: usize,
    transform: Transform,
}

impl ClockLine {
    pub fn new(rolloff: f64) -> Self {
        let symbols = (EDGE_SYMBOLS_TIMES_ROLLOFF / rolloff).ceil();
        let length = symbols.max(LEAST_EDGE_SYMBOLS) as usize;
        let edge = |n: usize| {
            let window = (PI * (n as f64 + 0.5) / (2 * length) as f64).sin() / length as f64;
            if n % 4 < 2 { window } else { -window }
        };
        let parts = (PARTS_TIMES_ROLLOFF / rolloff).ceil() as usize;
        let places = WINDOW * parts;
        let centre = (SIDE * parts) as f32 + (parts - 1) as f32 / 2.0;
        let offsets: Vec<f32> = (0..places).map(|place| place as f32 - centre).collect();
        let weight = |offset: &f32| (1.0 - offset.abs() / ((SIDE + 1) * parts) as f32).max(0.0);
        Self {
            parts,
            edges: tap_pairs(length, edge),
            weights: offsets.iter().map(weight).collect(),
            offsets,
            weighted: vec![Complex32::ZERO; places],
            rate: 0.0,
            turns: vec![Complex32::ZERO; places],
            blocks_left: 0,
            transform: Transform::new(BINS_PER_PHASOR * places),
        }
    }

    /// The symbols by which a phasor lags the start of its block.
    pub fn delay(&self) -> f64 {
        self.edges.len() as f64 / 2.0
    }

    /// The samples that one phasor needs.
    pub fn span(&self) -> usize {
        2 * (PART + self.edges.len())
    }

    /// One part's band-edge product, relative to its power. With E and O the filtered even and odd samples, the upper
    /// edge is E − jO and the lower E + jO.
    #[inline(always)]
    pub fn phasor<S: Simd>(&self, s: S, samples: &[Complex32]) -> Complex32 {
        let mut even_squares = s.splat(0.0);
        let mut odd_squares = s.splat(0.0);
        let mut products = s.splat(0.0);
        for start in (0..2 * PART).step_by(GROUP) {
            let filtered = filter_pairs(s, &self.edges, &samples[start..]);
            for &[first, second] in filtered.as_chunks::<2>().0 {
                let [even, odd] = s.unzip_complex(first, second);
                even_squares = s.mul_add(even, even, even_squares);
                odd_squares = s.mul_add(odd, odd, odd_squares);
                products = s.mul_add(even, odd, products);
            }
        }
        let even = total(s, even_squares);
        let odd = total(s, odd_squares);
        Complex32::new(even - odd, -2.0 * total(s, products)) / (even + odd).max(f32::MIN_POSITIVE)
    }

    /// The power that the noise gives to a sum of the weighted phasors, if their best sum has this power.
    fn noise_in_sum(&self, phasors: &[Complex32], best: f32) -> f32 {
        let mut energy = 0.0;
        let mut total = f32::MIN_POSITIVE;
        let mut squares = 0.0;
        for (phasor, &weight) in phasors.iter().zip(&self.weights) {
            if *phasor != Complex32::ZERO {
                energy += weight * phasor.norm_sqr();
                total += weight;
                squares += weight * weight;
            }
        }
        (energy - best / total) / total * squares
    }

    /// The rate, in turns per part, at which a window's phasors add up best.
    fn best_rate(&mut self, phasors: &[Complex32]) -> f32 {
        let bins = self.transform.of(self.weighted.iter().copied());
        let size = bins.len();
        let reach = (SEARCHED_SHARE * size as f64) as usize;
        let power = |index: isize| {
            let bin = index as usize + size - reach;
            bins[if bin < size { bin } else { bin - size }].norm_sqr()
        };
        // The parabola may look one bin below the first.
        let (place, best) = peak(2 * reach, |index| power(index + 1));
        let gain = best - bins[0].norm_sqr();
        if gain < LEAST_GAIN * best {
            return 0.0;
        }
        if gain < best / 2.0 && gain < SIGNIFICANT * self.noise_in_sum(phasors, best) {
            return 0.0;
        }
        (place as f32 + 1.0 - reach as f32) / size as f32
    }

    /// Makes the next estimate seek the rate afresh.
    pub fn forget_rate(&mut self) {
        self.blocks_left = 0;
    }

    /// Whether the weighted phasors, whose sum this is, all point much the same way.
    #[inline(always)]
    fn is_coherent<S: Simd>(&self, s: S, phasors: &[Complex32], sum: Complex32) -> bool {
        let total_weight = ((SIDE + 1) * self.parts) as f32;
        let energy = inner(s, &self.weighted, phasors).re;
        sum.norm_sqr() > COHERENT * total_weight * energy
    }

    #[inline(always)]
    pub fn estimate<S: Simd>(&mut self, s: S, phasors: &[Complex32]) -> Clock {
        for ((weighted, phasor), weight) in self.weighted.iter_mut().zip(phasors).zip(&self.weights)
        {
            *weighted = phasor * weight;
        }
        let mut sum = inner(s, &self.weighted, &self.turns);
        if self.blocks_left > 0 && self.is_coherent(s, phasors, sum) {
            self.blocks_left -= 1;
        } else {
            self.rate = self.best_rate(phasors);
            for (turn, offset) in self.turns.iter_mut().zip(&self.offsets) {
                *turn = cis(offset * self.rate);
            }
            self.blocks_left = KEPT_BLOCKS;
            sum = inner(s, &self.weighted, &self.turns);
        }
        Clock {
            phase: f64::from(sum.arg()) / TAU,
            rate: f64::from(self.rate) * self.parts as f64,
        }
    }
}
