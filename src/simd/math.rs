//! Elementary functions with no branches or library calls, so that loops over them vectorise.

/// The natural logarithm of a positive, normal number, to about 1e-7.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // Split into a power of two and a mantissa between 1/√2 and √2, where the atanh series is short.
    let exponent = (x.to_bits() as i32 - 0x3f35_04f3) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let t2 = t * t;
    exponent as f32 * std::f32::consts::LN_2
        + t * (2.0 + t2 * (2.0 / 3.0 + t2 * (2.0 / 5.0 + t2 * (2.0 / 7.0))))
}

/// Adding this rounds a small float to a whole number, which then sits in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// e^x for x up to 80, to about 1e-4; tiny but never zero below −80.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let power = if x > -80.0 { x } else { -80.0 } * std::f32::consts::LOG2_E;
    let whole = power + ROUNDER;
    let r = (power - (whole - ROUNDER)) * std::f32::consts::LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0))));
    f32::from_bits(series.to_bits().wrapping_add(whole.to_bits() << 23))
}

/// The unit phasor at an angle of fewer than 2^20 turns, to about 1e-6.
#[inline(always)]
pub fn cis(turns: f32) -> crate::Complex32 {
    let halves = 2.0 * turns + ROUNDER;
    let (cosine, sine) = cos_sin((2.0 * turns - (halves - ROUNDER)) * std::f32::consts::PI);
    let flip = |value: f32| f32::from_bits(value.to_bits() ^ halves.to_bits() << 31);
    crate::Complex32::new(flip(cosine), flip(sine))
}

/// The cosine and sine of an angle within ±90°.
#[inline(always)]
pub fn cos_sin(x: f32) -> (f32, f32) {
    let x2 = x * x;
    let sine = x
        * (1.0
            + x2 * (-1.0 / 6.0
                + x2 * (1.0 / 120.0 + x2 * (-1.0 / 5040.0 + x2 * (1.0 / 362_880.0)))));
    let cosine = 1.0
        + x2 * (-0.5
            + x2 * (1.0 / 24.0 + x2 * (-1.0 / 720.0 + x2 * (1.0 / 40_320.0 - x2 * 2.7e-7))));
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
            assert!(
                (cis(x) - crate::Complex32::cis(x.fract() * std::f32::consts::TAU)).norm() < 1e-5
            );
        }
    }
}
