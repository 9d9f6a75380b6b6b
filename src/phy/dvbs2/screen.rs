//! A cheap first look for headers, which passes about one place in ninety of any other signal.
//!
//! Two things in a header do not depend on its mode. The first 26 symbols are always the same, and are correlated
//! coherently at three frequencies, for a plain and a mirrored spectrum. The other 64 come in pairs whose product is
//! known but for one sign. Each sum, squared and set against the power there, is a log-likelihood ratio, and the two are
//! added. At the lowest MODCOD's Es/N0 it misses about one header in sixty, and from 0 dB up hardly any.

use super::header::{self, PAIRS, START_SYMBOLS};
use super::mode::HEADER;
use crate::Complex32;
use crate::simd::Level;
use crate::simd::math::cis;

/// The places that are scored at a time, and the symbols that takes.
pub const PLACES: usize = 64;
pub const SPAN: usize = PLACES + HEADER;
/// The score that a place must reach to be worth reading.
pub const THRESHOLD: f32 = 7.0;
/// The frequency on each side of zero that is tried, in cycles per symbol. The loss is 1.5 dB half way to it.
const SIDE_FREQUENCY: f32 = 0.025;

type Lanes = [f32; PLACES];

pub struct Screen {
    /// The conjugates of the first symbols, turned for each frequency.
    taps: [[Complex32; START_SYMBOLS]; 3],
    /// The sign of each pair's product, in a frame without pilots.
    pair_signs: [f32; PAIRS],
    level: Level,
}

/// A stretch of symbols, with I and Q apart so that neighbouring places fill a vector.
struct Rails {
    re: [f32; SPAN],
    im: [f32; SPAN],
}

impl Screen {
    pub fn new(level: Level) -> Self {
        let header = header::symbols(0);
        let mut taps = [[Complex32::ZERO; START_SYMBOLS]; 3];
        for (taps, side) in taps.iter_mut().zip([-1.0, 0.0, 1.0]) {
            for (place, tap) in taps.iter_mut().enumerate() {
                *tap = header[place].conj() * cis(side * SIDE_FREQUENCY * place as f32);
            }
        }
        let mut pair_signs = [0.0; PAIRS];
        let pairs = header[START_SYMBOLS..].as_chunks().0;
        for (sign, [first, second]) in pair_signs.iter_mut().zip(pairs) {
            *sign = (second * first.conj()).im.signum();
        }
        Self {
            taps,
            pair_signs,
            level,
        }
    }

    /// The greatest squared correlation with the start of a frame.
    #[inline(always)]
    fn start_power(&self, rails: &Rails) -> Lanes {
        let mut greatest = [0f32; PLACES];
        for taps in &self.taps {
            // A mirrored spectrum inverts the odd symbols against the even ones.
            let mut re = [[0f32; PLACES]; 2];
            let mut im = [[0f32; PLACES]; 2];
            for (offset, tap) in taps.iter().enumerate() {
                let parity = offset % 2;
                for i in 0..PLACES {
                    re[parity][i] += rails.re[i + offset] * tap.re - rails.im[i + offset] * tap.im;
                    im[parity][i] += rails.re[i + offset] * tap.im + rails.im[i + offset] * tap.re;
                }
            }
            for i in 0..PLACES {
                let even = Complex32::new(re[0][i], im[0][i]);
                let odd = Complex32::new(re[1][i], im[1][i]);
                let cross = even.re * odd.re + even.im * odd.im;
                let power = even.norm_sqr() + odd.norm_sqr() + 2.0 * cross.abs();
                greatest[i] = greatest[i].max(power);
            }
        }
        greatest
    }

    /// The sum of the pairs' products, each with its sign.
    #[inline(always)]
    fn pair_sum(&self, rails: &Rails) -> Lanes {
        let mut products = [0f32; SPAN];
        for (i, product) in products[..SPAN - 1].iter_mut().enumerate() {
            *product = rails.im[i + 1] * rails.re[i] - rails.re[i + 1] * rails.im[i];
        }
        let mut sums = [0f32; PLACES];
        for (pair, sign) in self.pair_signs.iter().enumerate() {
            let products = &products[START_SYMBOLS + 2 * pair..][..PLACES];
            for (sum, product) in sums.iter_mut().zip(products) {
                *sum += sign * product;
            }
        }
        sums
    }

    /// The score of a header that starts at each of the first [`PLACES`] of [`SPAN`] symbols.
    pub fn scores(&self, symbols: &[Complex32]) -> Lanes {
        dispatch!(self.level, |_| {
            let mut rails = Rails {
                re: [0.0; SPAN],
                im: [0.0; SPAN],
            };
            for (i, symbol) in symbols[..SPAN].iter().enumerate() {
                rails.re[i] = symbol.re;
                rails.im[i] = symbol.im;
            }
            let power = mean_power(&rails);
            let start = self.start_power(&rails);
            let pairs = self.pair_sum(&rails);
            let mut scores = [0f32; PLACES];
            for i in 0..PLACES {
                let pair_sum = pairs[i] / power[i];
                let start_score = start[i] / (START_SYMBOLS as f32 * power[i]);
                scores[i] = start_score + pair_sum * pair_sum / PAIRS as f32;
            }
            scores
        })
    }
}

/// Over a header's length from each place. It is never zero.
#[inline(always)]
fn mean_power(rails: &Rails) -> Lanes {
    let mut powers = [0f32; SPAN];
    for (i, power) in powers.iter_mut().enumerate() {
        *power = (rails.re[i] * rails.re[i] + rails.im[i] * rails.im[i]) / HEADER as f32;
    }
    let mut means = [f32::MIN_POSITIVE; PLACES];
    for offset in 0..HEADER {
        for (mean, power) in means.iter_mut().zip(&powers[offset..]) {
            *mean += power;
        }
    }
    means
}
