//! Estimates the symbol clock's phase and rate from the spectral line that the band's edges give.
//!
//! The two edges of the signal's band carry the same data, turned against each other by the timing phase (Godard,
//! 1978). Their product, summed over a block, is a phasor. The phasors of a triangular window of blocks are tried at 64
//! rates, and the rate at which they add up best gives the phase at the window's centre.

use super::filter::{GROUP, TapPair, filter_pairs, tap_pairs};
use super::{floats, peak};
use crate::Complex32;
use crate::simd::{Simd, math::cis};
use std::f64::consts::{PI, TAU};

/// Blocks on each side of the window's centre.
pub const SIDE: usize = 15;
/// The last has no weight, and makes up a whole number of vectors.
pub const WINDOW: usize = 2 * SIDE + 2;
/// Clock rates tried, and their spacing in turns per block.
const RATES: usize = 64;
const RATE_STEP: f32 = 1.0 / 112.0;
/// The share of its power that the farthest rate gives up. A burst of one block fits every rate alike.
const HANDICAP: f32 = 0.1;
/// The band-edge filter's length in symbols, times the roll-off, and at least.
const EDGE_SYMBOLS_TIMES_ROLLOFF: f64 = 2.0;
const LEAST_EDGE_SYMBOLS: f64 = 6.0;

/// The symbol clock at the middle of a window, in turns, and its advance per block.
pub struct Clock {
    pub phase: f64,
    pub rate: f64,
}

pub struct ClockLine {
    /// Symbols per block.
    block: usize,
    edges: Vec<TapPair>,
    /// For each place in the window, its weight turned by each rate.
    rates: Vec<[Complex32; RATES]>,
}

#[inline(always)]
fn weight(place: usize) -> f32 {
    1.0 - (place as i32 as f32 - SIDE as f32).abs() / (SIDE + 1) as f32
}

impl ClockLine {
    pub fn new(rolloff: f64, block: usize) -> Self {
        let symbols = (EDGE_SYMBOLS_TIMES_ROLLOFF / rolloff).ceil();
        let length = symbols.max(LEAST_EDGE_SYMBOLS) as usize;
        let edge = |n: usize| {
            let window = (PI * (n as f64 + 0.5) / (2 * length) as f64).sin() / length as f64;
            if n % 4 < 2 { window } else { -window }
        };
        let turned = |place: usize, rate: usize| {
            let blocks = SIDE as f32 - place as f32;
            cis(blocks * (rate as f32 - (RATES / 2) as f32) * RATE_STEP) * weight(place)
        };
        Self {
            block,
            edges: tap_pairs(length, edge),
            rates: (0..WINDOW)
                .map(|place| std::array::from_fn(|rate| turned(place, rate)))
                .collect(),
        }
    }

    /// The symbols by which a phasor lags the start of its block.
    pub fn delay(&self) -> f64 {
        self.edges.len() as f64 / 2.0
    }

    /// The samples that one block's phasor needs.
    pub fn span(&self) -> usize {
        2 * (self.block + self.edges.len())
    }

    /// One block's band-edge product, relative to its power. With E and O the filtered even and odd samples, the upper
    /// edge is E − jO and the lower E + jO.
    #[inline(always)]
    pub fn phasor<S: Simd>(&self, s: S, samples: &[Complex32]) -> Complex32 {
        let mut squares = s.splat(0.0);
        let mut products = s.splat(0.0);
        // The second group is only there to be read one sample into.
        let mut filtered = [[Complex32::ZERO; GROUP]; 2];
        for start in (0..2 * self.block).step_by(GROUP) {
            filter_pairs(s, &self.edges, &samples[start..], &mut filtered[0]);
            for i in (0..GROUP).step_by(8) {
                let pairs = s.load(&filtered[0][i..]);
                let next = s.load(&floats(filtered.as_flattened())[2 * i + 2..]);
                squares = s.mul_add(pairs, pairs, squares);
                products = s.mul_add(pairs, next, products);
            }
        }
        let squares: [[f32; 4]; 4] = bytemuck::cast(squares);
        let products: [[f32; 4]; 4] = bytemuck::cast(products);
        let sum = |lanes: [[f32; 4]; 4], first: usize| -> f32 {
            lanes.iter().map(|four| four[first] + four[first + 1]).sum()
        };
        let even = sum(squares, 0);
        let odd = sum(squares, 2);
        Complex32::new(even - odd, -2.0 * sum(products, 0)) / (even + odd).max(f32::MIN_POSITIVE)
    }

    /// The rate, in turns per block, at which a window's phasors add up best.
    #[inline(always)]
    fn best_rate<S: Simd>(&self, s: S, phasors: &[Complex32]) -> f32 {
        let mut sums = [s.splat(0.0); RATES / 8];
        for (&phasor, turned) in phasors.iter().zip(&self.rates) {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = s.add(*sum, s.cmul(s.load(&turned[8 * i..]), s.load(&[phasor; 8])));
            }
        }
        let sums: &[Complex32] = bytemuck::cast_slice(&sums);
        let mut powers = [0f32; RATES];
        for (rate, (power, sum)) in powers.iter_mut().zip(sums).enumerate() {
            let offset = rate as i32 as f32 / (RATES / 2) as f32 - 1.0;
            *power = sum.norm_sqr() * (1.0 - HANDICAP * offset * offset);
        }
        let (best, _) = peak(RATES, |i| powers[i as usize % RATES]);
        (best as f32 - (RATES / 2) as f32) * RATE_STEP
    }

    #[inline(always)]
    pub fn estimate<S: Simd>(&self, s: S, phasors: &[Complex32]) -> Clock {
        let rate = self.best_rate(s, phasors);
        let mut turned = [Complex32::ZERO; WINDOW];
        for (place, turned) in turned.iter_mut().enumerate() {
            *turned = cis((SIDE as f32 - place as i32 as f32) * rate) * weight(place);
        }
        let mut sum = s.splat(0.0);
        for place in (0..WINDOW).step_by(8) {
            let product = s.cmul(s.load(&phasors[place..]), s.load(&turned[place..]));
            sum = s.add(sum, product);
        }
        let [re, im] = s.csum(sum);
        Clock {
            phase: f64::from(im.atan2(re)) / TAU,
            rate: rate.into(),
        }
    }
}
