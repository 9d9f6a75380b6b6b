//! Sixteen words in two registers.

use super::{Neon, bits_of};
use crate::simd::intrinsics::intrinsics;
use crate::simd::transpose::WORD_LIMIT;
use crate::simd::vector::{GREATEST_BYTE, LEAST_BYTE};
use crate::simd::{COLUMN_ROWS, Column, Row, TILE_ROWS, Tile, Transpose, WORDS, Words};
use bytemuck::{cast, cast_mut, cast_ref};
use std::arch::aarch64::*;

type W = [uint16x8_t; 2];

/// The low bytes of 16 words.
#[inline]
#[target_feature(enable = "neon")]
fn low_bytes([a, b]: W) -> uint8x16_t {
    vuzp1q_u8(cast(a), cast(b))
}

#[inline]
#[target_feature(enable = "neon")]
fn high_bytes([a, b]: W) -> uint8x16_t {
    vuzp2q_u8(cast(a), cast(b))
}

/// A byte shuffle takes longer the more registers it reaches. So the entries' low and high bytes are looked up apart,
/// in two registers each, and for all 16 indices at once.
#[inline]
#[target_feature(enable = "neon")]
fn lookup([first, second]: [W; 2], index: W) -> W {
    let places = vandq_u8(low_bytes(index), vdupq_n_u8(WORDS as u8 - 1));
    let low = vqtbl2q_u8(uint8x16x2_t(low_bytes(first), low_bytes(second)), places);
    let high = vqtbl2q_u8(uint8x16x2_t(high_bytes(first), high_bytes(second)), places);
    cast([vzip1q_u8(low, high), vzip2q_u8(low, high)])
}

/// Shifts left, or right by a negative count.
#[inline]
#[target_feature(enable = "neon")]
fn shift(a: W, count: i16) -> W {
    halves!(vshlq_u16, a, [vdupq_n_s16(count); 2])
}

#[inline(always)]
fn signed(a: W) -> [int16x8_t; 2] {
    cast(a)
}

#[inline]
#[target_feature(enable = "neon")]
fn distance(a: int16x8_t, b: int16x8_t) -> uint16x8_t {
    let difference = vqsubq_s16(a, b);
    let square = vqrdmulhq_s16(difference, difference);
    // The least word's square saturates, one short of its value. Subtracting all ones adds that back.
    vsubq_u16(cast(square), vceqq_s16(difference, vdupq_n_s16(i16::MIN)))
}

#[inline]
#[target_feature(enable = "neon")]
fn pair_bytes(low: int16x8_t, high: int16x8_t) -> uint16x8_t {
    let widened = |word| vcombine_s8(vqmovn_s16(word), vdup_n_s8(0));
    let pairs = vzip1q_s8(widened(low), widened(high));
    let below = vminq_s8(pairs, vdupq_n_s8(GREATEST_BYTE));
    cast(vmaxq_s8(below, vdupq_n_s8(LEAST_BYTE)))
}

/// No instruction multiplies unsigned bytes by signed ones, so each byte is widened in its word.
#[inline]
#[target_feature(enable = "neon")]
fn dot_bytes(unsigned: uint16x8_t, signed: int16x8_t) -> uint16x8_t {
    let low = vandq_u16(unsigned, vdupq_n_u16(0xff));
    let low_product = vmulq_u16(low, cast(vshrq_n_s16::<8>(vshlq_n_s16::<8>(signed))));
    let high = vshrq_n_u16::<8>(unsigned);
    vmlaq_u16(low_product, high, cast(vshrq_n_s16::<8>(signed)))
}

impl Words for Neon {
    type W = W;

    intrinsics! {
        fill(value: u16) -> W = [vdupq_n_u16(value); 2];
        wrapping_add(a: W, b: W) -> W = halves!(vaddq_u16, a, b);
        wrapping_sub(a: W, b: W) -> W = halves!(vsubq_u16, a, b);
        saturating_add(a: W, b: W) -> W = halves!(vqaddq_u16, a, b);
        saturating_sub(a: W, b: W) -> W = halves!(vqsubq_u16, a, b);
        min(a: W, b: W) -> W = halves!(vminq_u16, a, b);
        and(a: W, b: W) -> W = halves!(vandq_u16, a, b);
        or(a: W, b: W) -> W = halves!(vorrq_u16, a, b);
        xor(a: W, b: W) -> W = halves!(veorq_u16, a, b);
        shl(a: W, bits: u32) -> W = shift(a, bits as i16);
        shr(a: W, bits: u32) -> W = shift(a, -(bits as i16));
        if_less(a: W, b: W, then: W, otherwise: W) -> W = {
            let is_less = halves!(vcltq_u16, a, b);
            halves!(vbslq_u16, is_less, then, otherwise)
        };
        lookup(table: &Row, index: W) -> W = lookup(cast(table.0), index);
        abs(a: W) -> W = cast(halves!(vabsq_s16, signed(a)));
        sign(a: W) -> W = halves!(vcltzq_s16, signed(a));
        negative_words(a: W) -> u32 = u32::from(bits_of([vcltzq_s8(cast(high_bytes(a))); 4]) as u16);
        distance(a: W, b: W) -> W = halves!(distance, signed(a), signed(b));
        shr_signed(a: W, bits: u32) -> W = cast(halves!(vshlq_s16, signed(a), [vdupq_n_s16(-(bits as i16)); 2]));
        pair_bytes(low: W, high: W) -> W = halves!(pair_bytes, signed(low), signed(high));
        dot_bytes(a: W, b: W) -> W = halves!(dot_bytes, a, signed(b));
    }
}

/// The words in a register.
const SIDE: usize = 8;
type Square = [uint16x8_t; SIDE];

/// Interleaves each register of the first four with its fellow in the last four. Three times transposes the square.
#[inline]
#[target_feature(enable = "neon")]
fn shuffle(before: Square) -> Square {
    let mut after = before;
    for i in 0..SIDE / 2 {
        after[2 * i] = vzip1q_u16(before[i], before[i + SIDE / 2]);
        after[2 * i + 1] = vzip2q_u16(before[i], before[i + SIDE / 2]);
    }
    after
}

#[inline]
#[target_feature(enable = "neon")]
fn transpose_words(from: &Tile, to: &mut Tile) {
    let rows: &[[uint16x8_t; WORDS / SIDE]; TILE_ROWS] = cast_ref(from);
    let columns: &mut [[uint16x8_t; TILE_ROWS / SIDE]; WORDS] = cast_mut(to);
    for down in 0..TILE_ROWS / SIDE {
        for across in 0..WORDS / SIDE {
            let square = std::array::from_fn(|i| rows[down * SIDE + i][across]);
            let transposed = shuffle(shuffle(shuffle(square)));
            for i in 0..SIDE {
                columns[across * SIDE + i][down] = transposed[i];
            }
        }
    }
}

/// Eight floats times `scale`, as the nearest signed words.
#[inline]
#[target_feature(enable = "neon")]
fn to_words([low, high]: [float32x4_t; 2], scale: f32) -> uint16x8_t {
    let whole = |value| {
        let scaled = vmulq_n_f32(value, scale);
        // Converting saturates, but takes NaN to zero.
        let top = vdupq_n_f32(WORD_LIMIT);
        vcvtnq_s32_f32(vbslq_f32(vcltq_f32(scaled, top), scaled, top))
    };
    cast(vqmovn_high_s32(vqmovn_s32(whole(low)), whole(high)))
}

#[inline]
#[target_feature(enable = "neon")]
fn gather_words(columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]) {
    let rows: &mut [[uint16x8_t; WORDS / SIDE]; COLUMN_ROWS] = cast_mut(to);
    for (across, columns) in columns.as_chunks::<SIDE>().0.iter().enumerate() {
        for (down, rows) in rows.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
            let mut square = [vdupq_n_u16(0); SIDE];
            for i in 0..SIDE {
                square[i] = to_words(cast(columns[i].as_chunks::<SIDE>().0[down]), scale);
            }
            for (row, words) in rows.iter_mut().zip(shuffle(shuffle(shuffle(square)))) {
                row[across] = words;
            }
        }
    }
}

impl Transpose for Neon {
    intrinsics! {
        transpose_words(from: &Tile, to: &mut Tile) -> () = transpose_words(from, to);
        gather_words(columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]) -> () = gather_words(columns, scale, to);
    }
}
