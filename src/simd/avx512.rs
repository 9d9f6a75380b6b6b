//! One 512-bit register per vector.

use super::{LANES, Simd};
use bytemuck::cast;
use std::arch::x86_64::*;

/// Proof that the processor has AVX-512: only [`Avx512::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let found = super::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        found.then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,bmi2,popcnt")]
        fn enabled<R>(token: Avx512, kernel: impl FnOnce(Avx512) -> R) -> R {
            kernel(token)
        }
        // SAFETY: `self` exists only where these features were detected.
        unsafe { enabled(self, kernel) }
    }
}

macro_rules! intrinsics {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $out:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $kind),*) -> $out {
            // SAFETY: `self` proves the instruction set, and these intrinsics touch no memory.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

const ZIP_LOW: [i32; LANES] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
const ZIP_HIGH: [i32; LANES] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];

impl Simd for Avx512 {
    type F = __m512;
    type I = __m512i;

    intrinsics! {
        splat(value: f32) -> __m512 = _mm512_set1_ps(value);
        add(a: __m512, b: __m512) -> __m512 = _mm512_add_ps(a, b);
        sub(a: __m512, b: __m512) -> __m512 = _mm512_sub_ps(a, b);
        mul(a: __m512, b: __m512) -> __m512 = _mm512_mul_ps(a, b);
        mul_add(a: __m512, b: __m512, c: __m512) -> __m512 = _mm512_fmadd_ps(a, b, c);
        min(a: __m512, b: __m512) -> __m512 = _mm512_min_ps(a, b);
        zip(a: __m512, b: __m512) -> [__m512; 2] =
            [_mm512_permutex2var_ps(a, cast(ZIP_LOW), b), _mm512_permutex2var_ps(a, cast(ZIP_HIGH), b)];
        swap(a: __m512) -> __m512 = _mm512_permute_ps::<0xb1>(a);
        cmul(a: __m512, b: __m512) -> __m512 =
            _mm512_fmaddsub_ps(a, _mm512_moveldup_ps(b), _mm512_mul_ps(_mm512_permute_ps::<0xb1>(a), _mm512_movehdup_ps(b)));
        csum(a: __m512) -> [f32; 2] =
            super::avx2::csum(_mm256_add_ps(_mm512_castps512_ps256(a), _mm512_extractf32x8_ps::<1>(a)));
        truncate(a: __m512) -> __m512i = _mm512_cvttps_epi32(a);
        isplat(value: i32) -> __m512i = _mm512_set1_epi32(value);
        iadd(a: __m512i, b: __m512i) -> __m512i = _mm512_add_epi32(a, b);
        isub(a: __m512i, b: __m512i) -> __m512i = _mm512_sub_epi32(a, b);
        imin(a: __m512i, b: __m512i) -> __m512i = _mm512_min_epi32(a, b);
        and(a: __m512i, b: __m512i) -> __m512i = _mm512_and_si512(a, b);
        xor(a: __m512i, b: __m512i) -> __m512i = _mm512_xor_si512(a, b);
        shl(a: __m512i, bits: u32) -> __m512i = _mm512_sllv_epi32(a, _mm512_set1_epi32(bits as i32));
        shr(a: __m512i, bits: u32) -> __m512i = _mm512_srlv_epi32(a, _mm512_set1_epi32(bits as i32));
        narrow(a: __m512i) -> [u16; LANES] = cast(_mm512_cvtepi32_epi16(a));
    }
}
