//! Two 256-bit registers per vector of floats.

use super::{SWAP_NEIGHBOURS, ZIP_BYTES, csum};
use crate::simd::intrinsics::intrinsics;
use crate::simd::vector::{GREATEST_BYTE, LEAST_BYTE, Row, Simd, Words};
use bytemuck::cast;
use std::arch::x86_64::*;

/// Proof that the processor has AVX2 and FMA: only [`Avx2::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        if found { Some(Self(())) } else { None }
    }

    /// Runs a kernel that is compiled with this instruction set.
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
fn unzip_complex([a, b]: F) -> F {
    // A complex number is as wide as a double.
    let low = _mm256_castps_pd(_mm256_permute2f128_ps::<0x20>(a, b));
    let high = _mm256_castps_pd(_mm256_permute2f128_ps::<0x31>(a, b));
    [
        _mm256_castpd_ps(_mm256_unpacklo_pd(low, high)),
        _mm256_castpd_ps(_mm256_unpackhi_pd(low, high)),
    ]
}

#[inline]
#[target_feature(enable = "avx2,fma")]
fn cmul(a: __m256, b: __m256) -> __m256 {
    let crossed = _mm256_mul_ps(
        _mm256_permute_ps::<SWAP_NEIGHBOURS>(a),
        _mm256_movehdup_ps(b),
    );
    _mm256_fmaddsub_ps(a, _mm256_moveldup_ps(b), crossed)
}

/// A byte shuffle reaches eight words, so the index's next two bits choose among four shuffles.
#[inline]
#[target_feature(enable = "avx2")]
fn lookup(table: [__m128i; 4], index: W) -> W {
    let low = _mm256_and_si256(index, _mm256_set1_epi16(7));
    // Word n is bytes 2n and 2n + 1.
    let bytes = _mm256_add_epi16(
        _mm256_mullo_epi16(low, _mm256_set1_epi16(0x0202)),
        _mm256_set1_epi16(0x0100),
    );
    let quarter = |i: usize| _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(table[i]), bytes);
    let odd = _mm256_srai_epi16::<15>(_mm256_slli_epi16::<12>(index));
    let upper = _mm256_srai_epi16::<15>(_mm256_slli_epi16::<11>(index));
    _mm256_blendv_epi8(
        _mm256_blendv_epi8(quarter(0), quarter(1), odd),
        _mm256_blendv_epi8(quarter(2), quarter(3), odd),
        upper,
    )
}

/// Packing and shuffling both work within 128 bits, so each word stays in its place.
#[inline]
#[target_feature(enable = "avx2")]
fn pair_bytes(low: W, high: W) -> W {
    let order = _mm256_broadcastsi128_si256(cast(ZIP_BYTES));
    let pairs = _mm256_shuffle_epi8(_mm256_packs_epi16(low, high), order);
    let below = _mm256_min_epi8(pairs, _mm256_set1_epi8(GREATEST_BYTE));
    _mm256_max_epi8(below, _mm256_set1_epi8(LEAST_BYTE))
}

type F = [__m256; 2];
type W = __m256i;

/// Applies an operation to the low and the high register of each argument.
macro_rules! halves {
    ($op:expr, $($arg:expr),*) => { [$op($($arg[0]),*), $op($($arg[1]),*)] };
}

impl Simd for Avx2 {
    type F = F;

    intrinsics! {
        splat(value: f32) -> F = [_mm256_set1_ps(value); 2];
        add(a: F, b: F) -> F = halves!(_mm256_add_ps, a, b);
        sub(a: F, b: F) -> F = halves!(_mm256_sub_ps, a, b);
        mul(a: F, b: F) -> F = halves!(_mm256_mul_ps, a, b);
        mul_add(a: F, b: F, c: F) -> F = halves!(_mm256_fmadd_ps, a, b, c);
        unzip_complex(a: F, b: F) -> [F; 2] = {
            let [a_even, a_odd] = unzip_complex(a);
            let [b_even, b_odd] = unzip_complex(b);
            [[a_even, b_even], [a_odd, b_odd]]
        };
        if_below(a: F, b: F, then: F, otherwise: F) -> F =
            halves!(_mm256_blendv_ps, otherwise, then, halves!(_mm256_cmp_ps::<_CMP_LT_OQ>, a, b));
        swap(a: F) -> F = halves!(_mm256_permute_ps::<SWAP_NEIGHBOURS>, a);
        cmul(a: F, b: F) -> F = halves!(cmul, a, b);
        csum(a: F) -> [f32; 2] = csum(_mm256_add_ps(a[0], a[1]));
        prefetch(address: *const f32) -> () = _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
}

impl Words for Avx2 {
    type W = W;

    intrinsics! {
        fill(value: u16) -> W = _mm256_set1_epi16(value as i16);
        wrapping_add(a: W, b: W) -> W = _mm256_add_epi16(a, b);
        wrapping_sub(a: W, b: W) -> W = _mm256_sub_epi16(a, b);
        saturating_add(a: W, b: W) -> W = _mm256_adds_epu16(a, b);
        saturating_sub(a: W, b: W) -> W = _mm256_subs_epu16(a, b);
        min(a: W, b: W) -> W = _mm256_min_epu16(a, b);
        and(a: W, b: W) -> W = _mm256_and_si256(a, b);
        or(a: W, b: W) -> W = _mm256_or_si256(a, b);
        xor(a: W, b: W) -> W = _mm256_xor_si256(a, b);
        shl(a: W, bits: u32) -> W = _mm256_sll_epi16(a, _mm_cvtsi32_si128(bits as i32));
        shr(a: W, bits: u32) -> W = _mm256_srl_epi16(a, _mm_cvtsi32_si128(bits as i32));
        if_less(a: W, b: W, then: W, otherwise: W) -> W =
            _mm256_blendv_epi8(then, otherwise, _mm256_cmpeq_epi16(_mm256_min_epu16(a, b), b));
        lookup(table: &Row, index: W) -> W = lookup(cast(table.0), index);
        abs(a: W) -> W = _mm256_abs_epi16(a);
        sign(a: W) -> W = _mm256_srai_epi16::<15>(a);
        negative_words(a: W) -> u32 =
            _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a))) as u32;
        distance(a: W, b: W) -> W = _mm256_mulhrs_epi16(_mm256_subs_epi16(a, b), _mm256_subs_epi16(a, b));
        shr_signed(a: W, bits: u32) -> W = _mm256_sra_epi16(a, _mm_cvtsi32_si128(bits as i32));
        pair_bytes(low: W, high: W) -> W = pair_bytes(low, high);
        dot_bytes(unsigned: W, signed: W) -> W = _mm256_maddubs_epi16(unsigned, signed);
    }
}
