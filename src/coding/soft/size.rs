//! The typical size of a block of LLRs, by which a decoder with integer metrics scales them.
//!
//! Users mark a known bit with any large number, so the plain mean will not do. This is the mean of the sizes up to
//! about eight times their median, which one pass finds by sorting them into octaves. Erasures do not count, and of a
//! long block only some evenly spaced runs do. It holds while fewer than half of the other LLRs are known bits.

use crate::coding::convolutional::CERTAIN_LLR;

/// One for each exponent of an `f32`.
const OCTAVES: usize = 256;
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const OCTAVES_ABOVE_MEDIAN: usize = 3;
/// Runs, unlike single LLRs, cannot fall in step with a pattern of puncturing.
const RUN: usize = 1024;
const MOST_RUNS: usize = 64;

/// It is [`CERTAIN_LLR`] if every bit is known or erased.
pub fn typical_size(llrs: &[f32]) -> f32 {
    let mut counts = [0_u32; OCTAVES];
    let mut sums = [0_f64; OCTAVES];
    let spacing = llrs.len().div_ceil(RUN * MOST_RUNS).max(1);
    for llr in llrs.chunks(RUN).step_by(spacing).flatten() {
        let size = llr.abs();
        if size.is_normal() && size < CERTAIN_LLR {
            let octave = (size.to_bits() >> MANTISSA_BITS) as usize;
            counts[octave] += 1;
            sums[octave] += f64::from(size);
        }
    }
    let total: u32 = counts.iter().sum();
    if total == 0 {
        return CERTAIN_LLR;
    }
    let mut median = 0;
    let mut up_to_median = counts[0];
    while 2 * up_to_median < total {
        median += 1;
        up_to_median += counts[median];
    }
    let kept = ..=median + OCTAVES_ABOVE_MEDIAN;
    let count: u32 = counts[kept].iter().sum();
    let sum: f64 = sums[kept].iter().sum();
    (sum / f64::from(count)) as f32
}
