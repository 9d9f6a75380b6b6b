//! One 512-bit register per vector.

use super::avx2::Avx2;
use super::{SWAP_NEIGHBOURS, ZIP_BYTES, csum};
use crate::simd::intrinsics::intrinsics;
use crate::simd::vector::{GREATEST_BYTE, LANES, LEAST_BYTE, Row, Simd, Words};
use bytemuck::cast;
use std::arch::x86_64::*;

/// Proof that the processor has AVX-512: only [`Avx512::detect`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let avx2 = Avx2::detect()?;
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        if found { Some(Self(avx2)) } else { None }
    }

    pub fn avx2(self) -> Avx2 {
        self.0
    }

    /// Runs a kernel that is compiled with this instruction set.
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

/// The sources of each lane when two vectors' complex numbers are dealt out; the second's lanes count from 16.
const EVEN: [i32; LANES] = [0, 1, 4, 5, 8, 9, 12, 13, 16, 17, 20, 21, 24, 25, 28, 29];
const ODD: [i32; LANES] = [2, 3, 6, 7, 10, 11, 14, 15, 18, 19, 22, 23, 26, 27, 30, 31];

/// Packing and shuffling both work within 128 bits, so each word stays in its place.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn pair_bytes(low: W, high: W) -> W {
    let order = _mm512_broadcast_i32x4(cast(ZIP_BYTES));
    let pairs = _mm512_shuffle_epi8(_mm512_packs_epi16(low, high), order);
    let below = _mm512_min_epi8(pairs, _mm512_set1_epi8(GREATEST_BYTE));
    _mm512_max_epi8(below, _mm512_set1_epi8(LEAST_BYTE))
}

type F = __m512;
type W = __m512i;

impl Simd for Avx512 {
    type F = F;

    intrinsics! {
        splat(value: f32) -> F = _mm512_set1_ps(value);
        add(a: F, b: F) -> F = _mm512_add_ps(a, b);
        sub(a: F, b: F) -> F = _mm512_sub_ps(a, b);
        mul(a: F, b: F) -> F = _mm512_mul_ps(a, b);
        mul_add(a: F, b: F, c: F) -> F = _mm512_fmadd_ps(a, b, c);
        unzip_complex(a: F, b: F) -> [F; 2] =
            [_mm512_permutex2var_ps(a, cast(EVEN), b), _mm512_permutex2var_ps(a, cast(ODD), b)];
        if_below(a: F, b: F, then: F, otherwise: F) -> F =
            _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(a, b), otherwise, then);
        swap(a: F) -> F = _mm512_permute_ps::<SWAP_NEIGHBOURS>(a);
        cmul(a: F, b: F) -> F = {
            let crossed = _mm512_mul_ps(_mm512_permute_ps::<SWAP_NEIGHBOURS>(a), _mm512_movehdup_ps(b));
            _mm512_fmaddsub_ps(a, _mm512_moveldup_ps(b), crossed)
        };
        csum(a: F) -> [f32; 2] =
            csum(_mm256_add_ps(_mm512_castps512_ps256(a), _mm512_extractf32x8_ps::<1>(a)));
        prefetch(address: *const f32) -> () = _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
}

impl Words for Avx512 {
    type W = W;

    intrinsics! {
        fill(value: u16) -> W = _mm512_set1_epi16(value as i16);
        wrapping_add(a: W, b: W) -> W = _mm512_add_epi16(a, b);
        wrapping_sub(a: W, b: W) -> W = _mm512_sub_epi16(a, b);
        saturating_add(a: W, b: W) -> W = _mm512_adds_epu16(a, b);
        saturating_sub(a: W, b: W) -> W = _mm512_subs_epu16(a, b);
        min(a: W, b: W) -> W = _mm512_min_epu16(a, b);
        and(a: W, b: W) -> W = _mm512_and_si512(a, b);
        or(a: W, b: W) -> W = _mm512_or_si512(a, b);
        xor(a: W, b: W) -> W = _mm512_xor_si512(a, b);
        shl(a: W, bits: u32) -> W = _mm512_sll_epi16(a, _mm_cvtsi32_si128(bits as i32));
        shr(a: W, bits: u32) -> W = _mm512_srl_epi16(a, _mm_cvtsi32_si128(bits as i32));
        if_less(a: W, b: W, then: W, otherwise: W) -> W =
            _mm512_mask_blend_epi16(_mm512_cmplt_epu16_mask(a, b), otherwise, then);
        lookup(table: &Row, index: W) -> W = _mm512_permutexvar_epi16(index, cast(table.0));
        abs(a: W) -> W = _mm512_abs_epi16(a);
        sign(a: W) -> W = _mm512_srai_epi16::<15>(a);
        negative_words(a: W) -> u32 = _mm512_movepi16_mask(a);
        distance(a: W, b: W) -> W = _mm512_mulhrs_epi16(_mm512_subs_epi16(a, b), _mm512_subs_epi16(a, b));
        shr_signed(a: W, bits: u32) -> W = _mm512_sra_epi16(a, _mm_cvtsi32_si128(bits as i32));
        pair_bytes(low: W, high: W) -> W = pair_bytes(low, high);
        dot_bytes(unsigned: W, signed: W) -> W = _mm512_maddubs_epi16(unsigned, signed);
    }
}
