//! Four registers per vector of floats. Products are fused and sums ordered as with AVX2.

use super::Neon;
use crate::simd::intrinsics::intrinsics;
use crate::simd::vector::{LANES, Simd, WORD_LIMIT};
use bytemuck::cast;
use std::arch::aarch64::*;
use std::arch::asm;

type F = [float32x4_t; 4];

/// Interleaves two registers.
#[inline]
#[target_feature(enable = "neon")]
fn zip(a: float32x4_t, b: float32x4_t) -> [float32x4_t; 2] {
    [vzip1q_f32(a, b), vzip2q_f32(a, b)]
}

/// Deals out the four complex numbers of two registers. Each is as wide as a double.
#[inline]
#[target_feature(enable = "neon")]
fn unzip_complex([a, b]: [float64x2_t; 2]) -> [float32x4_t; 2] {
    cast([vuzp1q_f64(a, b), vuzp2q_f64(a, b)])
}

/// All but three instructions depend on `b` alone, so a constant factor belongs there.
#[inline]
#[target_feature(enable = "neon")]
fn cmul(a: float32x4_t, b: float32x4_t) -> float32x4_t {
    let real = vtrn1q_f32(b, b);
    let signed_imaginary = vtrn2q_f32(vnegq_f32(b), b);
    vfmaq_f32(vmulq_f32(vrev64q_f32(a), signed_imaginary), a, real)
}

#[inline]
#[target_feature(enable = "neon")]
fn csum([a, b, c, d]: F) -> [f32; 2] {
    let two = vaddq_f32(vaddq_f32(a, c), vaddq_f32(b, d));
    cast(vadd_f32(vget_low_f32(two), vget_high_f32(two)))
}

#[inline]
#[target_feature(enable = "neon")]
fn to_word(value: float32x4_t) -> int16x8_t {
    // This minimum passes over a quiet NaN, where the usual one would keep it.
    let below = vminnmq_f32(value, vdupq_n_f32(WORD_LIMIT));
    cast(vcvtq_s32_f32(vmaxq_f32(below, vdupq_n_f32(-WORD_LIMIT))))
}

#[inline]
#[target_feature(enable = "neon")]
fn pair(a: float32x4_t, b: float32x4_t) -> float32x4_t {
    cast(vtrn1q_s16(to_word(a), to_word(b)))
}

/// Two perfect shuffles transpose a 4 by 4 square.
#[inline]
#[target_feature(enable = "neon")]
fn transpose_square([a, b, c, d]: F) -> F {
    cast(halves!(zip, zip(a, c), zip(b, d)))
}

impl Simd for Neon {
    type F = F;

    intrinsics! {
        splat(value: f32) -> F = [vdupq_n_f32(value); 4];
        add(a: F, b: F) -> F = quarters!(vaddq_f32, a, b);
        sub(a: F, b: F) -> F = quarters!(vsubq_f32, a, b);
        mul(a: F, b: F) -> F = quarters!(vmulq_f32, a, b);
        mul_add(a: F, b: F, c: F) -> F = quarters!(vfmaq_f32, c, a, b);
        zip(a: F, b: F) -> [F; 2] = cast(quarters!(zip, a, b));
        unzip_complex(a: F, b: F) -> [F; 2] = {
            let pairs: [[float64x2_t; 2]; 4] = cast([a, b]);
            let [a, b, c, d] = quarters!(unzip_complex, pairs);
            [[a[0], b[0], c[0], d[0]], [a[1], b[1], c[1], d[1]]]
        };
        if_below(a: F, b: F, then: F, otherwise: F) -> F = {
            let is_below = quarters!(vcltq_f32, a, b);
            quarters!(vbslq_f32, is_below, then, otherwise)
        };
        swap(a: F) -> F = quarters!(vrev64q_f32, a);
        cmul(a: F, b: F) -> F = quarters!(cmul, a, b);
        csum(a: F) -> [f32; 2] = csum(a);
        pair(a: F, b: F) -> F = quarters!(pair, a, b);

        // The intrinsic is not stable yet.
        prefetch(address: *const f32) -> () =
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));

        // Square by square, this takes half the shuffles of the usual way, and few registers.
        transpose(rows: [F; LANES]) -> [F; LANES] = {
            let mut columns = rows;
            for down in 0..4 {
                for across in 0..4 {
                    let [a, b, c, d] = rows.as_chunks::<4>().0[down];
                    let square = transpose_square([a[across], b[across], c[across], d[across]]);
                    for i in 0..4 {
                        columns[4 * across + i][down] = square[i];
                    }
                }
            }
            columns
        };
    }
}
