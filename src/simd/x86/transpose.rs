//! Transposition on x86. AVX-512 uses the AVX2 code.

use super::{Avx2, Avx512};
use crate::simd::intrinsics::intrinsics;
use crate::simd::transpose::WORD_LIMIT;
use crate::simd::{ByteRow, COLUMN_ROWS, Column, Row, TILE_ROWS, Tile, Transpose, WORDS};
use bytemuck::{cast, cast_mut, cast_ref};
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

/// The floats in a register. That many registers are a square of 32-bit cells.
const CELLS: usize = 8;
type Cells = [__m256i; CELLS];
/// Down a column.
const SQUARES: usize = COLUMN_ROWS / CELLS;

/// After packing, half a register has four values of one column and then four of the next. These shuffles bring
/// together what the two or four columns have in each row, as a cell.
const WORD_CELLS: [u8; 16] = [0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15];
const BYTE_CELLS: [u8; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];

/// The floats of two columns for one square, times `scale`, packed as the nearest signed words.
#[inline]
#[target_feature(enable = "avx2")]
fn to_words(columns: [&Column; 2], square: usize, scale: f32) -> __m256i {
    let whole = |column: &Column| {
        let values = cast(column.as_chunks::<CELLS>().0[square]);
        let scaled = _mm256_mul_ps(values, _mm256_set1_ps(scale));
        // What is too far below converts to the least integer, so only the top needs a limit.
        _mm256_cvtps_epi32(_mm256_min_ps(scaled, _mm256_set1_ps(WORD_LIMIT)))
    };
    _mm256_packs_epi32(whole(columns[0]), whole(columns[1]))
}

/// Two rounds of unpacking transpose each quarter of the square, and then two quarters change places.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose_cells(before: Cells) -> Cells {
    let quarters = |[a, b, c, d]: [__m256i; 4]| {
        let low = [_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d)];
        let high = [_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d)];
        [
            _mm256_unpacklo_epi64(low[0], low[1]),
            _mm256_unpackhi_epi64(low[0], low[1]),
            _mm256_unpacklo_epi64(high[0], high[1]),
            _mm256_unpackhi_epi64(high[0], high[1]),
        ]
    };
    let [upper, lower] = cast(before);
    let upper = quarters(upper);
    let lower = quarters(lower);
    let mut after = before;
    for i in 0..CELLS / 2 {
        after[i] = _mm256_permute2x128_si256::<0x20>(upper[i], lower[i]);
        after[i + CELLS / 2] = _mm256_permute2x128_si256::<0x31>(upper[i], lower[i]);
    }
    after
}

#[inline]
#[target_feature(enable = "avx2")]
fn gather_words(columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]) {
    let squares: &mut [[[__m256i; 2]; CELLS]; SQUARES] = cast_mut(to);
    for (part, columns) in columns.as_chunks::<{ 2 * CELLS }>().0.iter().enumerate() {
        for (square, rows) in squares.iter_mut().enumerate() {
            let mut cells = [_mm256_setzero_si256(); CELLS];
            for (cell, &pair) in cells.iter_mut().zip(columns.as_chunks().0) {
                *cell = _mm256_shuffle_epi8(to_words(pair, square, scale), cast([WORD_CELLS; 2]));
            }
            for (row, words) in rows.iter_mut().zip(transpose_cells(cells)) {
                row[part] = words;
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn gather_bytes(columns: &[&Column; WORDS], scale: f32, to: &mut [ByteRow; COLUMN_ROWS]) {
    let squares: &mut [Cells; SQUARES] = cast_mut(to);
    for (i, &[a, b, c, d]) in columns.as_chunks().0.iter().enumerate() {
        for (square, cells) in squares.iter_mut().enumerate() {
            let first = to_words([a, b], square, scale);
            let second = to_words([c, d], square, scale);
            let bytes =
                _mm256_xor_si256(_mm256_packs_epi16(first, second), _mm256_set1_epi8(i8::MIN));
            cells[i] = _mm256_shuffle_epi8(bytes, cast([BYTE_CELLS; 2]));
        }
    }
    for cells in squares {
        *cells = transpose_cells(*cells);
    }
}

macro_rules! implement {
    ($level:ty) => {
        impl Transpose for $level {
            intrinsics! {
                transpose_words(from: &Tile, to: &mut Tile) -> () = transpose_words(from, to);
                gather_words(columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]) -> () = gather_words(columns, scale, to);
                gather_bytes(columns: &[&Column; WORDS], scale: f32, to: &mut [ByteRow; COLUMN_ROWS]) -> () = gather_bytes(columns, scale, to);
            }
        }
    };
}

implement!(Avx2);
implement!(Avx512);
