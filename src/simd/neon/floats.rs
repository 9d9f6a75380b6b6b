//! Four registers per vector of floats. Products are fused and sums ordered as with AVX2.

use super::Neon;
use crate::simd::intrinsics::intrinsics;
use crate::simd::vector::Simd;
use bytemuck::cast;
use std::arch::aarch64::*;
use std::arch::asm;

type F = [float32x4_t; 4];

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

impl Simd for Neon {
    type F = F;

    intrinsics! {
        splat(value: f32) -> F = [vdupq_n_f32(value); 4];
        add(a: F, b: F) -> F = quarters!(vaddq_f32, a, b);
        sub(a: F, b: F) -> F = quarters!(vsubq_f32, a, b);
        mul(a: F, b: F) -> F = quarters!(vmulq_f32, a, b);
        mul_add(a: F, b: F, c: F) -> F = quarters!(vfmaq_f32, c, a, b);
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

        // The intrinsic is not stable yet.
        prefetch(address: *const f32) -> () =
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
}
