//! Elementary functions with no branches or library calls, so that loops over them vectorise.
//!
//! Each reduces its argument to a short range by working on the float's bits, and then sums a few terms of a power
//! series. They check nothing, and give nonsense outside their stated ranges.

use crate::Complex32;
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

/// 1.5 × 2^23. Adding it rounds a small float to a whole number, which then sits in the low bits.
pub const ROUNDER: f32 = 12_582_912.0;
/// Where a float's exponent and its sign lie among its bits.
const EXPONENT_SHIFT: u32 = 23;
const SIGN_SHIFT: u32 = 31;

/// The natural logarithm of a positive, normal number, to about 1e-7.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // Split into a power of two and a mantissa between 1/√2 and √2, where the atanh series is short.
    let bits = x.to_bits() as i32;
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> EXPONENT_SHIFT;
    let mantissa = f32::from_bits((bits - (exponent << EXPONENT_SHIFT)) as u32);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let t2 = t * t;
    let series = t * (2.0 + t2 * (2.0 / 3.0 + t2 * (2.0 / 5.0 + t2 * (2.0 / 7.0))));
    exponent as f32 * LN_2 + series
}

/// e^x for x up to 80, to about 1e-4; tiny but never zero below −80.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    const LEAST: f32 = -80.0;
    let limited = if x > LEAST { x } else { LEAST };
    // Split into a whole power of two, which goes straight into the exponent, and e^r for a small r.
    let power = limited * LOG2_E;
    let whole = power + ROUNDER;
    let r = (power - (whole - ROUNDER)) * LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0))));
    let exponent = whole.to_bits() << EXPONENT_SHIFT;
    f32::from_bits(series.to_bits().wrapping_add(exponent))
}

/// The unit phasor at an angle of fewer than 2^20 turns, to about 1e-6.
#[inline(always)]
pub fn cis(turns: f32) -> Complex32 {
    let half_turns = 2.0 * turns + ROUNDER;
    let (cosine, sine) = cos_sin((2.0 * turns - (half_turns - ROUNDER)) * PI);
    Complex32::new(
        negate_if_odd(cosine, half_turns.to_bits()),
        negate_if_odd(sine, half_turns.to_bits()),
    )
}

/// `value` times (−1)^`count`.
#[inline(always)]
pub fn negate_if_odd(value: f32, count: u32) -> f32 {
    f32::from_bits(value.to_bits() ^ (count << SIGN_SHIFT))
}

/// The cosine and sine of an angle within ±90°.
#[inline(always)]
pub fn cos_sin(x: f32) -> (f32, f32) {
    /// A little under 1/10!, which makes up for the terms after it.
    const TENTH_ORDER: f32 = 2.7e-7;
    let x2 = x * x;
    let sine_tail = 1.0 / 120.0 + x2 * (-1.0 / 5040.0 + x2 * (1.0 / 362_880.0));
    let sine = x * (1.0 + x2 * (-1.0 / 6.0 + x2 * sine_tail));
    let cosine_tail = -1.0 / 720.0 + x2 * (1.0 / 40_320.0 - x2 * TENTH_ORDER);
    let cosine = 1.0 + x2 * (-0.5 + x2 * (1.0 / 24.0 + x2 * cosine_tail));
    (cosine, sine)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_match_the_library() {
        for x in (-2000..2000).map(|i| i as f32 * 0.0137) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-4);
            assert!((ln(x.exp()) - x).abs() < 1e-5);
            assert!((cis(x) - Complex32::cis(x.fract() * std::f32::consts::TAU)).norm() < 1e-5);
        }
    }
}
