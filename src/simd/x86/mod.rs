//! AVX2 and AVX-512, and what they share.

mod avx2;
mod avx512;
mod bytes;
mod signed_bytes;
mod transpose;

pub use avx2::Avx2;
pub use avx512::Avx512;

use bytemuck::cast;
use std::arch::x86_64::*;

/// The shuffle control that exchanges neighbours in each four elements.
const SWAP_NEIGHBOURS: i32 = 0b10_11_00_01;
/// The byte shuffle that interleaves the halves of each sixteen bytes.
const ZIP_BYTES: [u8; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];

/// The sum of four complex numbers.
#[inline]
#[target_feature(enable = "avx2")]
fn csum(a: __m256) -> [f32; 2] {
    let half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
    let [re, im, _, _]: [f32; 4] = cast(_mm_add_ps(half, _mm_movehl_ps(half, half)));
    [re, im]
}
