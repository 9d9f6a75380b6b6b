//! Unsigned bytes on x86. Thirty-two of them fill a 256-bit register, so AVX-512 uses the AVX2 code.

use super::{Avx2, Avx512};
use crate::simd::Bytes;
use crate::simd::intrinsics::intrinsics;
use std::arch::x86_64::*;

type B = __m256i;

macro_rules! implement {
    ($level:ty) => {
        impl Bytes for $level {
            type B = B;

            intrinsics! {
                fill_bytes(value: u8) -> B = _mm256_set1_epi8(value as i8);
                add_bytes(a: B, b: B) -> B = _mm256_adds_epu8(a, b);
                sub_bytes(a: B, b: B) -> B = _mm256_subs_epu8(a, b);
                min_bytes(a: B, b: B) -> B = _mm256_min_epu8(a, b);
                and_bytes(a: B, b: B) -> B = _mm256_and_si256(a, b);
                average_bytes(a: B, b: B) -> B = _mm256_avg_epu8(a, b);
                equal_bytes(a: B, b: B) -> B = _mm256_cmpeq_epi8(a, b);
                select_bytes(mask: B, then: B, otherwise: B) -> B = _mm256_blendv_epi8(otherwise, then, mask);
            }
        }
    };
}

implement!(Avx2);
implement!(Avx512);
