//! Signed bytes on x86. AVX-512 has no instruction that multiplies by a sign, so it too works in 256-bit registers.

use super::avx2::Avx2;
use super::avx512::Avx512;
use crate::simd::intrinsics::intrinsics;
use crate::simd::vector::SignedBytes;
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use std::arch::x86_64::*;

type I = __m256i;

/// Packing works within 128-bit halves. This puts its groups of four bytes back in order.
const PACKED_ORDER: [i32; 8] = [0, 4, 1, 5, 2, 6, 3, 7];

/// Saturates 32-bit integers to bytes.
#[inline]
#[target_feature(enable = "avx2")]
fn pack([a, b, c, d]: [I; 4]) -> I {
    _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d))
}

#[inline]
#[target_feature(enable = "avx2")]
fn quantise(values: &[f32], scale: f32, limit: i8) -> I {
    let floats: [__m256; 4] = pod_read_unaligned(cast_slice(&values[..size_of::<I>()]));
    let mut rounded = [_mm256_setzero_si256(); 4];
    let mut signs = rounded;
    for (i, value) in floats.into_iter().enumerate() {
        let scaled = _mm256_mul_ps(value, _mm256_set1_ps(scale));
        // What is too large either way converts to the least integer, which has the largest size.
        rounded[i] = _mm256_cvtps_epi32(scaled);
        // Read as an integer, a float has its own sign.
        let has_sign = _mm256_cmp_ps::<_CMP_NEQ_OQ>(scaled, _mm256_setzero_ps());
        signs[i] = cast(_mm256_and_ps(scaled, has_sign));
    }
    let sizes = _mm256_max_epu8(_mm256_abs_epi8(pack(rounded)), _mm256_set1_epi8(1));
    let limited = _mm256_min_epu8(sizes, _mm256_set1_epi8(limit));
    _mm256_permutevar8x32_epi32(_mm256_sign_epi8(limited, pack(signs)), cast(PACKED_ORDER))
}

macro_rules! implement {
    ($level:ty) => {
        impl SignedBytes for $level {
            type I = I;

            intrinsics! {
                fill_signed(value: i8) -> I = _mm256_set1_epi8(value);
                add_signed(a: I, b: I) -> I = _mm256_adds_epi8(a, b);
                sub_signed(a: I, b: I) -> I = _mm256_subs_epi8(a, b);
                xor_signed(a: I, b: I) -> I = _mm256_xor_si256(a, b);
                size(a: I) -> I = _mm256_abs_epi8(a);
                min_size(a: I, b: I) -> I = _mm256_min_epu8(a, b);
                sub_size(a: I, b: I) -> I = _mm256_subs_epu8(a, b);
                times_sign(a: I, b: I) -> I = _mm256_sign_epi8(a, b);
                negative(a: I) -> I = _mm256_cmpgt_epi8(_mm256_setzero_si256(), a);
                negative_bytes(a: I) -> u32 = _mm256_movemask_epi8(a) as u32;
                quantise(values: &[f32], scale: f32, limit: i8) -> I = quantise(values, scale, limit);
            }
        }
    };
}

implement!(Avx2);
implement!(Avx512);
