//! Sixty-four unsigned bytes in four registers, and 32 signed bytes in two.

use super::{Neon, bits_of};
use crate::simd::intrinsics::intrinsics;
use crate::simd::{Bytes, SignedBytes};
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use std::arch::aarch64::*;

type B = [uint8x16_t; 4];
type I = [int8x16_t; 2];

/// Exchanges the bytes whose places differ in this bit, 0 to 3. None of these shuffles needs a table.
#[inline]
#[target_feature(enable = "neon")]
fn exchange(a: uint8x16_t, bit: u32) -> uint8x16_t {
    match bit {
        0 => vrev16q_u8(a),
        1 => cast(vrev32q_u16(cast(a))),
        2 => cast(vrev64q_u32(cast(a))),
        _ => vextq_u8::<8>(a, a),
    }
}

impl Bytes for Neon {
    type B = B;

    intrinsics! {
        add_bytes(a: B, b: B) -> B = quarters!(vqaddq_u8, a, b);
        sub_bytes(a: B, b: B) -> B = quarters!(vqsubq_u8, a, b);
        min_bytes(a: B, b: B) -> B = quarters!(vminq_u8, a, b);
        equal(a: B, b: B) -> u64 = bits_of(quarters!(vceqq_u8, a, b));
        choose(four: u32, index: B) -> B = quarters!(vqtbl1q_u8, [cast(vdupq_n_u32(four)); 4], index);
        exchange(a: B, bit: u32) -> B = match bit {
            0..4 => quarters!(exchange, a, [bit; 4]),
            4 => [a[1], a[0], a[3], a[2]],
            _ => [a[2], a[3], a[0], a[1]],
        };
        least(a: B) -> B = {
            let least = vminvq_u8(vminq_u8(vminq_u8(a[0], a[1]), vminq_u8(a[2], a[3])));
            [vdupq_n_u8(least); 4]
        };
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
