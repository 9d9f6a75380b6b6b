//! Two 256-bit registers per vector.

use super::{LANES, Simd, avx512::intrinsics};
use bytemuck::cast;
use std::arch::x86_64::*;

/// Proof that the processor has AVX2 and FMA: only [`Avx2::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }

    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi2,popcnt")]
        fn enabled<R>(token: Avx2, kernel: impl FnOnce(Avx2) -> R) -> R {
            kernel(token)
        }
        // SAFETY: `self` exists only where these features were detected.
        unsafe { enabled(self, kernel) }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn csum(a: __m256) -> [f32; 2] {
    let half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
    let [re, im, _, _]: [f32; 4] = cast(_mm_add_ps(half, _mm_movehl_ps(half, half)));
    [re, im]
}

#[inline]
#[target_feature(enable = "avx2")]
fn zip(a: __m256, b: __m256) -> F {
    let (low, high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
    [_mm256_permute2f128_ps::<0x20>(low, high), _mm256_permute2f128_ps::<0x31>(low, high)]
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn cmul(a: __m256, b: __m256) -> __m256 {
    _mm256_fmaddsub_ps(a, _mm256_moveldup_ps(b), _mm256_mul_ps(_mm256_permute_ps::<0xb1>(a), _mm256_movehdup_ps(b)))
}

type F = [__m256; 2];
type I = [__m256i; 2];

macro_rules! halves {
    ($op:expr, $($arg:expr),*) => { [$op($($arg[0]),*), $op($($arg[1]),*)] };
}

impl Simd for Avx2 {
    type F = F;
    type I = I;

    intrinsics! {
        splat(value: f32) -> F = [_mm256_set1_ps(value); 2];
        add(a: F, b: F) -> F = halves!(_mm256_add_ps, a, b);
        sub(a: F, b: F) -> F = halves!(_mm256_sub_ps, a, b);
        mul(a: F, b: F) -> F = halves!(_mm256_mul_ps, a, b);
        mul_add(a: F, b: F, c: F) -> F = halves!(_mm256_fmadd_ps, a, b, c);
        min(a: F, b: F) -> F = halves!(_mm256_min_ps, a, b);
        zip(a: F, b: F) -> [F; 2] = halves!(zip, a, b);
        swap(a: F) -> F = halves!(_mm256_permute_ps::<0xb1>, a);
        cmul(a: F, b: F) -> F = halves!(cmul, a, b);
        csum(a: F) -> [f32; 2] = csum(_mm256_add_ps(a[0], a[1]));
        truncate(a: F) -> I = halves!(_mm256_cvttps_epi32, a);
        isplat(value: i32) -> I = [_mm256_set1_epi32(value); 2];
        iadd(a: I, b: I) -> I = halves!(_mm256_add_epi32, a, b);
        isub(a: I, b: I) -> I = halves!(_mm256_sub_epi32, a, b);
        imin(a: I, b: I) -> I = halves!(_mm256_min_epi32, a, b);
        and(a: I, b: I) -> I = halves!(_mm256_and_si256, a, b);
        xor(a: I, b: I) -> I = halves!(_mm256_xor_si256, a, b);
        shl(a: I, bits: u32) -> I = halves!(_mm256_sllv_epi32, a, [_mm256_set1_epi32(bits as i32); 2]);
        shr(a: I, bits: u32) -> I = halves!(_mm256_srlv_epi32, a, [_mm256_set1_epi32(bits as i32); 2]);
        narrow(a: I) -> [u16; LANES] = {
            let [low, high] = halves!(_mm256_and_si256, a, [_mm256_set1_epi32(0xffff); 2]);
            cast(_mm256_permute4x64_epi64::<0xd8>(_mm256_packus_epi32(low, high)))
        };
    }
}
