//! Exact LLRs of a frame's code bits, in the codeword's order.
//!
//! QPSK's are its two axes, scaled. For the others, each point's likelihood is taken relative to the likeliest, so that
//! it costs one exponential, and is added to the sum of each bit's value that the point has.

use super::constellation::Constellation;
use super::modcod::Modulation;
use crate::Complex32;
use crate::dsp::floats;
use crate::simd::{Level, math};

/// Symbols worked on at a time, one to a lane.
const BATCH: usize = 64;
const MOST_BITS: usize = 5;
const MOST_POINTS: usize = 1 << MOST_BITS;
/// A point whose log-likelihood is this far below the best counts as that much, which limits the LLRs.
const LEAST_LOG_LIKELIHOOD: f32 = -40.0;

type Lanes = [f32; BATCH];

/// Each point's likelihood for up to a batch of symbols, relative to the likeliest point's.
#[inline(always)]
fn likelihoods(points: &[Complex32], symbols: &[Complex32], snr: f32, by_point: &mut [Lanes]) {
    let mut re = [0f32; BATCH];
    let mut im = [0f32; BATCH];
    for (i, symbol) in symbols.iter().take(BATCH).enumerate() {
        re[i] = symbol.re;
        im[i] = symbol.im;
    }
    let mut best = [f32::MIN; BATCH];
    for (point, logs) in points.iter().zip(by_point.iter_mut()) {
        let slope = 2.0 * snr * point;
        let offset = snr * point.norm_sqr();
        for i in 0..BATCH {
            logs[i] = re[i] * slope.re + im[i] * slope.im - offset;
            best[i] = if logs[i] > best[i] { logs[i] } else { best[i] };
        }
    }
    for values in by_point {
        for i in 0..BATCH {
            values[i] = math::exp((values[i] - best[i]).max(LEAST_LOG_LIKELIHOOD));
        }
    }
}

#[inline(always)]
fn llrs_of_bit(by_point: &[Lanes], bit: usize) -> Lanes {
    let mut sums = [[0f32; BATCH]; 2];
    for (label, values) in by_point.iter().enumerate() {
        let sums = &mut sums[label >> bit & 1];
        for i in 0..BATCH {
            sums[i] += values[i];
        }
    }
    let mut llrs = [0f32; BATCH];
    for (i, llr) in llrs.iter_mut().enumerate() {
        *llr = math::ln(sums[0][i] / sums[1][i]);
    }
    llrs
}

/// `symbols` have unit signal energy, and Es/N0 is `snr`. A symbol of exactly zero is an erasure.
pub fn demap(
    level: Level,
    constellation: &Constellation,
    symbols: &[Complex32],
    snr: f32,
    llrs: &mut [f32],
) {
    dispatch!(level, |_| {
        if constellation.modulation == Modulation::Qpsk {
            let scale = 2.0 * std::f32::consts::SQRT_2 * snr;
            for (llr, value) in llrs.iter_mut().zip(floats(symbols)) {
                *llr = scale * value;
            }
            return;
        }
        let mut by_point = [[0f32; BATCH]; MOST_POINTS];
        let by_point = &mut by_point[..constellation.points.len()];
        for (batch, some) in symbols.chunks(BATCH).enumerate() {
            likelihoods(&constellation.points, some, snr, by_point);
            for (column, llrs) in llrs.chunks_exact_mut(symbols.len()).enumerate() {
                let all = llrs_of_bit(by_point, constellation.bit_of_column(column));
                for ((llr, value), symbol) in llrs[batch * BATCH..].iter_mut().zip(all).zip(some) {
                    *llr = if symbol.norm_sqr() > 0.0 { value } else { 0.0 };
                }
            }
        }
    });
}
