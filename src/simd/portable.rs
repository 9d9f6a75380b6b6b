//! The scalar twin of every vector operation. Compilers vectorise most of these loops.

use super::math::ROUNDER;
use super::vector::{
    Bytes, GREATEST_BYTE, LANES, LEAST_BYTE, Row, SignedBytes, Simd, WORDS, Words,
};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

/// Defines methods that give each lane `i` the value of an expression.
macro_rules! lanewise {
    (inline($when:ident) $out:ty; $($name:ident($($arg:ident: $kind:ty),*) = |$i:ident| $lane:expr;)*) => {$(
        #[inline($when)]
        fn $name(self, $($arg: $kind),*) -> $out {
            let mut lanes = <$out as bytemuck::Zeroable>::zeroed();
            for $i in 0..lanes.len() {
                lanes[$i] = $lane;
            }
            lanes
        }
    )*};
    ($out:ty; $($methods:tt)*) => { lanewise! { inline(always) $out; $($methods)* } };
}

type F = [f32; LANES];
type W = [u16; 8];
type B = [u8; WORDS];
type I = [i8; 16];

#[inline(always)]
fn distance(a: u16, b: u16) -> u16 {
    let difference = i32::from((a as i16).saturating_sub(b as i16));
    ((difference.pow(2) + (1 << 14)) >> 15) as u16
}

#[inline(always)]
fn pair_bytes(low: u16, high: u16) -> u16 {
    let limited = |word: u16| (word as i16).clamp(LEAST_BYTE.into(), GREATEST_BYTE.into()) as u16;
    limited(high) << 8 | limited(low) & 0xff
}

#[inline(always)]
fn dot_bytes(unsigned: u16, signed: u16) -> u16 {
    let low = (unsigned & 0xff) as i16 * ((signed << 8) as i16 >> 8);
    let high = (unsigned >> 8) as i16 * (signed as i16 >> 8);
    low.wrapping_add(high) as u16
}

#[inline(always)]
fn to_signed_byte(value: f32, scale: f32, limit: i8) -> i8 {
    let scaled = value * scale;
    let size = scaled.abs().max(1.0).min(limit.into());
    let rounded = (size.copysign(scaled) + ROUNDER).to_bits() as i8;
    if scaled.abs() > 0.0 { rounded } else { 0 }
}

impl Simd for Portable {
    type F = F;

    lanewise! { F;
        splat(value: f32) = |i| value;
        add(a: F, b: F) = |i| a[i] + b[i];
        sub(a: F, b: F) = |i| a[i] - b[i];
        mul(a: F, b: F) = |i| a[i] * b[i];
        mul_add(a: F, b: F, c: F) = |i| a[i] * b[i] + c[i];
        if_below(a: F, b: F, then: F, otherwise: F) = |i| if a[i] < b[i] { then[i] } else { otherwise[i] };
        swap(a: F) = |i| a[i ^ 1];
        cmul(a: F, b: F) = |i| a[i] * b[i & !1] + [-1.0, 1.0][i & 1] * a[i ^ 1] * b[i | 1];
    }

    #[inline(always)]
    fn unzip_complex(self, a: F, b: F) -> [F; 2] {
        let numbers: [[f32; 2]; LANES] = bytemuck::cast([a, b]);
        let mut dealt = [[[0.0; 2]; LANES / 2]; 2];
        for i in 0..LANES {
            dealt[i % 2][i / 2] = numbers[i];
        }
        bytemuck::cast(dealt)
    }

    #[inline(always)]
    fn csum(self, a: F) -> [f32; 2] {
        let mut sum = [0.0; 2];
        for [re, im] in a.as_chunks::<2>().0 {
            sum[0] += re;
            sum[1] += im;
        }
        sum
    }
}

impl Words for Portable {
    type W = W;

    lanewise! { W;
        fill(value: u16) = |i| value;
        wrapping_add(a: W, b: W) = |i| a[i].wrapping_add(b[i]);
        wrapping_sub(a: W, b: W) = |i| a[i].wrapping_sub(b[i]);
        saturating_add(a: W, b: W) = |i| a[i].saturating_add(b[i]);
        saturating_sub(a: W, b: W) = |i| a[i].saturating_sub(b[i]);
        min(a: W, b: W) = |i| a[i].min(b[i]);
        and(a: W, b: W) = |i| a[i] & b[i];
        or(a: W, b: W) = |i| a[i] | b[i];
        xor(a: W, b: W) = |i| a[i] ^ b[i];
        shl(a: W, bits: u32) = |i| a[i] << bits;
        shr(a: W, bits: u32) = |i| a[i] >> bits;
        if_less(a: W, b: W, then: W, otherwise: W) = |i| if a[i] < b[i] { then[i] } else { otherwise[i] };
        lookup(table: &Row, index: W) = |i| table.0[usize::from(index[i]) % WORDS];
        abs(a: W) = |i| (a[i] as i16).unsigned_abs();
        sign(a: W) = |i| (a[i] as i16 >> 15) as u16;
        distance(a: W, b: W) = |i| distance(a[i], b[i]);
        shr_signed(a: W, bits: u32) = |i| (a[i] as i16 >> bits) as u16;
        pair_bytes(low: W, high: W) = |i| pair_bytes(low[i], high[i]);
        dot_bytes(unsigned: W, signed: W) = |i| dot_bytes(unsigned[i], signed[i]);
    }

    #[inline(always)]
    fn negative_words(self, a: W) -> u32 {
        let mut bits = 0;
        for (i, word) in a.into_iter().enumerate() {
            bits |= u32::from(word >> 15) << i;
        }
        bits
    }
}

impl Bytes for Portable {
    type B = B;

    // Compilers vectorise each of these on its own, but work byte by byte once they are joined into a kernel.
    lanewise! { inline(never) B;
        fill_bytes(value: u8) = |i| value;
        add_bytes(a: B, b: B) = |i| a[i].saturating_add(b[i]);
        sub_bytes(a: B, b: B) = |i| a[i].saturating_sub(b[i]);
        min_bytes(a: B, b: B) = |i| a[i].min(b[i]);
        and_bytes(a: B, b: B) = |i| a[i] & b[i];
        average_bytes(a: B, b: B) = |i| ((u16::from(a[i]) + u16::from(b[i]) + 1) >> 1) as u8;
        equal_bytes(a: B, b: B) = |i| u8::from(a[i] == b[i]).wrapping_neg();
        select_bytes(mask: B, then: B, otherwise: B) = |i| (then[i] & mask[i]) | (otherwise[i] & !mask[i]);
    }
}

impl SignedBytes for Portable {
    type I = I;

    lanewise! { I;
        fill_signed(value: i8) = |i| value;
        add_signed(a: I, b: I) = |i| a[i].saturating_add(b[i]);
        sub_signed(a: I, b: I) = |i| a[i].saturating_sub(b[i]);
        xor_signed(a: I, b: I) = |i| a[i] ^ b[i];
        size(a: I) = |i| a[i].wrapping_abs();
        min_size(a: I, b: I) = |i| (a[i] as u8).min(b[i] as u8) as i8;
        sub_size(a: I, b: I) = |i| (a[i] as u8).saturating_sub(b[i] as u8) as i8;
        negative(a: I) = |i| a[i] >> 7;
        times_sign(a: I, b: I) = |i| {
            let negative = b[i] >> 7;
            (a[i] ^ negative).wrapping_sub(negative) & -i8::from(b[i] != 0)
        };
        quantise(values: &[f32], scale: f32, limit: i8) = |i| to_signed_byte(values[..size_of::<I>()][i], scale, limit);
    }

    #[inline(always)]
    fn negative_bytes(self, a: I) -> u32 {
        let mut bits = 0;
        for (i, byte) in a.into_iter().enumerate() {
            bits |= u32::from(byte < 0) << i;
        }
        bits
    }
}
