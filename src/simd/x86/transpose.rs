//! Transposition of 16-bit words on x86. AVX-512 uses the AVX2 code.

use super::{Avx2, Avx512};
use crate::simd::intrinsics::intrinsics;
use crate::simd::{TILE_ROWS, Tile, Transpose};
use bytemuck::{cast_mut, cast_ref};
use std::arch::x86_64::*;

/// The words in half a register, within which unpacking works.
const SIDE: usize = 8;
type Squares = [__m256i; SIDE];

/// Interleaves each register of the first four with its fellow in the last four.
#[inline]
#[target_feature(enable = "avx2")]
fn shuffle(before: Squares) -> Squares {
    let mut after = before;
    for i in 0..SIDE / 2 {
        after[2 * i] = _mm256_unpacklo_epi16(before[i], before[i + SIDE / 2]);
        after[2 * i + 1] = _mm256_unpackhi_epi16(before[i], before[i + SIDE / 2]);
    }
    after
}

/// Eight words of each row make two squares, one in each half of the registers. Three shuffles transpose both.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose_words(from: &Tile, to: &mut Tile) {
    let rows: &[[__m128i; 4]; TILE_ROWS] = cast_ref(from);
    let columns: &mut [Squares; 4] = cast_mut(to);
    for (quarter, columns) in columns.iter_mut().enumerate() {
        let mut squares = [_mm256_setzero_si256(); SIDE];
        for i in 0..SIDE {
            squares[i] = _mm256_set_m128i(rows[i + SIDE][quarter], rows[i][quarter]);
        }
        *columns = shuffle(shuffle(shuffle(squares)));
    }
}

impl Transpose for Avx2 {
    intrinsics! { transpose_words(from: &Tile, to: &mut Tile) -> () = transpose_words(from, to); }
}

impl Transpose for Avx512 {
    intrinsics! { transpose_words(from: &Tile, to: &mut Tile) -> () = transpose_words(from, to); }
}
