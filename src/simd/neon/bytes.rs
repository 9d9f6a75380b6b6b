//! Thirty-two bytes, unsigned or signed, in two registers.

use super::{Neon, bits_of};
use crate::simd::intrinsics::intrinsics;
use crate::simd::{Bytes, SignedBytes};
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use std::arch::aarch64::*;

type B = [uint8x16_t; 2];
type I = [int8x16_t; 2];

impl Bytes for Neon {
    type B = B;

    intrinsics! {
        fill_bytes(value: u8) -> B = [vdupq_n_u8(value); 2];
        add_bytes(a: B, b: B) -> B = halves!(vqaddq_u8, a, b);
        sub_bytes(a: B, b: B) -> B = halves!(vqsubq_u8, a, b);
        min_bytes(a: B, b: B) -> B = halves!(vminq_u8, a, b);
        and_bytes(a: B, b: B) -> B = halves!(vandq_u8, a, b);
        average_bytes(a: B, b: B) -> B = halves!(vrhaddq_u8, a, b);
        equal_bytes(a: B, b: B) -> B = halves!(vceqq_u8, a, b);
        select_bytes(mask: B, then: B, otherwise: B) -> B = halves!(vbslq_u8, mask, then, otherwise);
    }
}

#[inline(always)]
fn unsigned(a: I) -> [uint8x16_t; 2] {
    cast(a)
}

#[inline]
#[target_feature(enable = "neon")]
fn times_sign(a: int8x16_t, b: int8x16_t) -> int8x16_t {
    vmulq_s8(a, vminq_s8(vmaxq_s8(b, vdupq_n_s8(-1)), vdupq_n_s8(1)))
}

/// Saturates 32-bit integers to bytes.
#[inline]
#[target_feature(enable = "neon")]
fn pack([a, b, c, d]: [int32x4_t; 4]) -> int8x16_t {
    let low = vqmovn_high_s32(vqmovn_s32(a), b);
    let high = vqmovn_high_s32(vqmovn_s32(c), d);
    vqmovn_high_s16(vqmovn_s16(low), high)
}

/// An integer with the sign of a float, or zero for zero and NaN.
#[inline]
#[target_feature(enable = "neon")]
fn sign_of(value: float32x4_t) -> int32x4_t {
    // Read as an integer, a float has its own sign.
    let has_sign = vcagtq_f32(value, vdupq_n_f32(0.0));
    cast(vandq_u32(cast(value), has_sign))
}

#[inline]
#[target_feature(enable = "neon")]
fn quantise(values: [float32x4_t; 4], scale: f32, limit: i8) -> int8x16_t {
    let scaled = quarters!(vmulq_n_f32, values, [scale; 4]);
    let rounded = pack(quarters!(vcvtnq_s32_f32, scaled));
    let sizes = vmaxq_s8(vqabsq_s8(rounded), vdupq_n_s8(1));
    let limited = vminq_s8(sizes, vdupq_n_s8(limit));
    times_sign(limited, pack(quarters!(sign_of, scaled)))
}

impl SignedBytes for Neon {
    type I = I;

    intrinsics! {
        fill_signed(value: i8) -> I = [vdupq_n_s8(value); 2];
        add_signed(a: I, b: I) -> I = halves!(vqaddq_s8, a, b);
        sub_signed(a: I, b: I) -> I = halves!(vqsubq_s8, a, b);
        xor_signed(a: I, b: I) -> I = halves!(veorq_s8, a, b);
        size(a: I) -> I = halves!(vabsq_s8, a);
        min_size(a: I, b: I) -> I = cast(halves!(vminq_u8, unsigned(a), unsigned(b)));
        sub_size(a: I, b: I) -> I = cast(halves!(vqsubq_u8, unsigned(a), unsigned(b)));
        times_sign(a: I, b: I) -> I = halves!(times_sign, a, b);
        negative(a: I) -> I = cast(halves!(vcltzq_s8, a));
        negative_bytes(a: I) -> u32 = {
            let [low, high] = halves!(vcltzq_s8, a);
            bits_of([low, high, low, high]) as u32
        };
        quantise(values: &[f32], scale: f32, limit: i8) -> I = {
            let floats: [[float32x4_t; 4]; 2] = pod_read_unaligned(cast_slice(&values[..size_of::<I>()]));
            halves!(quantise, floats, [scale; 2], [limit; 2])
        };
    }
}
