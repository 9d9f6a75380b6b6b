//! What the AVX2 and AVX-512 code share.

use bytemuck::cast;
use std::arch::x86_64::*;

/// The shuffle control that exchanges neighbours in each four elements.
pub const SWAP_NEIGHBOURS: i32 = 0b10_11_00_01;
/// The shuffle control that exchanges the halves of each four elements.
pub const SWAP_HALVES: i32 = 0b01_00_11_10;
/// The byte shuffle that interleaves the halves of each sixteen bytes.
pub const ZIP_BYTES: [u8; 16] = [0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15];

/// Defines methods that are one expression of intrinsics each, on a type that proves the instruction set.
macro_rules! intrinsics {
    ($($name:ident($($arg:ident: $kind:ty),*) -> $out:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $kind),*) -> $out {
            // SAFETY: `self` proves the instruction set, and these intrinsics read and write no memory.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

/// The sum of four complex numbers.
#[inline]
#[target_feature(enable = "avx2")]
pub fn csum(a: __m256) -> [f32; 2] {
    let half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
    let [re, im, _, _]: [f32; 4] = cast(_mm_add_ps(half, _mm_movehl_ps(half, half)));
    [re, im]
}

/// The shuffle that exchanges bytes whose places differ in this bit, 0 to 3.
#[inline(always)]
pub fn partners(bit: u32) -> __m128i {
    let places: [u8; 16] = std::array::from_fn(|place| place as u8 ^ (1 << bit));
    cast(places)
}
