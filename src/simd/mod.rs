//! Vectors on AVX-512, AVX2 or plain arrays, chosen at run time.
//!
//! A kernel is written once over [`Simd`], [`Words`] or [`Bytes`]. [`Portable`] is its scalar twin: every operation
//! is a loop over lanes. All levels see the same lanes, so integer kernels agree bit for bit.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[macro_use]
mod level;
pub mod math;
mod portable;

pub use level::{Level, instruction_set};
pub use portable::Portable;

use bytemuck::Pod;

pub const LANES: usize = 16;
pub const WORDS: usize = 32;

/// Sixteen floats on a cache line of their own.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Line(pub [f32; LANES]);

/// Thirty-two 16-bit words on a cache line of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [u16; WORDS]);

/// Operations on 16 floats, also read as 8 complex numbers.
pub trait Simd: Copy {
    type F: Pod;

    fn splat(self, value: f32) -> Self::F;
    fn add(self, a: Self::F, b: Self::F) -> Self::F;
    fn sub(self, a: Self::F, b: Self::F) -> Self::F;
    fn mul(self, a: Self::F, b: Self::F) -> Self::F;
    /// `a * b + c`, fused where the processor can.
    fn mul_add(self, a: Self::F, b: Self::F, c: Self::F) -> Self::F;
    /// `then` where `a < b`, and `otherwise` elsewhere.
    fn if_below(self, a: Self::F, b: Self::F, then: Self::F, otherwise: Self::F) -> Self::F;
    /// Interleaves: a0 b0 a1 b1 …
    fn zip(self, a: Self::F, b: Self::F) -> [Self::F; 2];
    /// Complex product.
    fn cmul(self, a: Self::F, b: Self::F) -> Self::F;
    /// Exchanges real and imaginary parts.
    fn swap(self, a: Self::F) -> Self::F;
    /// The sum of the 8 complex numbers.
    fn csum(self, a: Self::F) -> [f32; 2];
    /// Truncates to signed 16 bits, stopping at ±32767 (NaN at the top), and interleaves. The result is just bits.
    fn pair(self, a: Self::F, b: Self::F) -> Self::F;

    /// Asks for this cache line, which need not exist.
    #[inline(always)]
    fn prefetch(self, _address: *const f32) {}

    /// The first 64 bytes of a slice.
    #[inline(always)]
    fn load<T: Pod>(self, from: &[T]) -> Self::F {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..64 / size_of::<T>()]))
    }

    #[inline(always)]
    fn store<T: Pod>(self, value: Self::F, to: &mut [T]) {
        bytemuck::cast_slice_mut(&mut to[..64 / size_of::<T>()])
            .copy_from_slice(bytemuck::bytes_of(&value));
    }

    /// Four perfect shuffles transpose a 16 by 16 matrix.
    #[inline(always)]
    fn transpose(self, rows: [Self::F; LANES]) -> [Self::F; LANES] {
        self.shuffle(self.shuffle(self.shuffle(self.shuffle(rows))))
    }

    #[inline(always)]
    fn shuffle(self, before: [Self::F; LANES]) -> [Self::F; LANES] {
        let mut rows = before;
        for i in 0..LANES / 2 {
            [rows[2 * i], rows[2 * i + 1]] = self.zip(before[i], before[i + LANES / 2]);
        }
        rows
    }
}

/// Operations on one register of 16-bit words. A [`Row`] is `PARTS` of them, so a kernel can keep many in registers.
pub trait Words: Copy {
    type W: Pod;
    const WIDTH: usize = size_of::<Self::W>() / 2;
    const PARTS: usize = WORDS / Self::WIDTH;

    fn fill(self, value: u16) -> Self::W;
    fn wrapping_add(self, a: Self::W, b: Self::W) -> Self::W;
    fn wrapping_sub(self, a: Self::W, b: Self::W) -> Self::W;
    fn saturating_add(self, a: Self::W, b: Self::W) -> Self::W;
    fn saturating_sub(self, a: Self::W, b: Self::W) -> Self::W;
    fn min(self, a: Self::W, b: Self::W) -> Self::W;
    fn and(self, a: Self::W, b: Self::W) -> Self::W;
    fn or(self, a: Self::W, b: Self::W) -> Self::W;
    fn xor(self, a: Self::W, b: Self::W) -> Self::W;
    /// Shifts by fewer than 16 bits.
    fn shl(self, a: Self::W, bits: u32) -> Self::W;
    fn shr(self, a: Self::W, bits: u32) -> Self::W;
    /// `then` where `a < b`, and `otherwise` elsewhere.
    fn if_less(self, a: Self::W, b: Self::W, then: Self::W, otherwise: Self::W) -> Self::W;
    /// The table's entries at the low five bits of each index.
    fn lookup(self, table: &Row, index: Self::W) -> Self::W;
    /// Of signed words: the size, all ones if negative, and (a − b)² / 2^15 with the difference saturated.
    fn abs(self, a: Self::W) -> Self::W;
    fn sign(self, a: Self::W) -> Self::W;
    fn distance(self, a: Self::W, b: Self::W) -> Self::W;

    #[inline(always)]
    fn read(self, from: &[u16]) -> Self::W {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..Self::WIDTH]))
    }

    #[inline(always)]
    fn write(self, value: Self::W, to: &mut [u16]) {
        bytemuck::cast_slice_mut(&mut to[..Self::WIDTH])
            .copy_from_slice(bytemuck::bytes_of(&value));
    }

    #[inline(always)]
    fn get(self, row: &Row, part: usize) -> Self::W {
        self.read(&row.0[part % Self::PARTS * Self::WIDTH..])
    }

    #[inline(always)]
    fn put(self, value: Self::W, row: &mut Row, part: usize) {
        self.write(value, &mut row.0[part % Self::PARTS * Self::WIDTH..]);
    }
}

/// Operations on 64 unsigned bytes.
pub trait Bytes: Copy {
    type B: Pod;

    /// Sums and differences saturate.
    fn add_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    fn sub_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    fn min_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    /// A bit for each byte, lowest first.
    fn equal(self, a: Self::B, b: Self::B) -> u64;
    /// The byte of `four` that each index, 0 to 3, names.
    fn choose(self, four: u32, index: Self::B) -> Self::B;
    /// Exchanges the bytes whose places differ only in this bit, 0 to 5.
    fn exchange(self, a: Self::B, bit: u32) -> Self::B;

    /// The least byte, in every place.
    #[inline(always)]
    fn least(self, mut a: Self::B) -> Self::B {
        for bit in 0..6 {
            a = self.min_bytes(a, self.exchange(a, bit));
        }
        a
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[inline(always)]
    fn everything<S: Simd + Words + Bytes>(s: S, x: Row, y: Row) -> (Vec<[u32; LANES]>, Vec<Row>) {
        // Small whole numbers are exact in floating point, fused or not.
        let [a, b] = [x, y].map(|row| s.load(&row.0.map(|word| f32::from(word % 99) + 1.0)));
        let ([low, high], sum) = (s.zip(a, b), s.csum(s.mul(a, b)));
        let paired = [
            s.pair(s.mul(s.sub(a, b), s.splat(777.7)), s.splat(f32::NAN)),
            s.pair(s.splat(sum[0] / 8.0), s.splat(sum[1] / -8.0)),
        ];
        let floats = [
            s.add(a, b),
            s.sub(a, b),
            s.mul_add(a, b, a),
            s.cmul(a, b),
            s.swap(a),
            s.if_below(a, b, low, high),
            low,
            high,
            paired[0],
            paired[1],
        ];
        let mut rows = vec![Row::default(); 15];
        for part in 0..S::PARTS {
            let (a, b) = (s.get(&x, part), s.get(&y, part));
            let sums = [
                s.wrapping_add(a, b),
                s.wrapping_sub(a, b),
                s.saturating_add(a, b),
                s.saturating_sub(a, b),
                s.min(a, b),
            ];
            let bits = [
                s.and(a, b),
                s.or(a, b),
                s.xor(a, b),
                s.shl(a, 5),
                s.shr(a, 7),
                s.abs(a),
                s.sign(a),
                s.distance(a, b),
                s.lookup(&y, a),
            ];
            let all = sums.into_iter().chain(bits).chain([s.if_less(
                a,
                s.or(a, s.and(b, s.fill(1))),
                b,
                a,
            )]);
            all.zip(&mut rows)
                .for_each(|(value, row)| s.put(value, row, part));
        }
        let [a, b, index] = [x, y, Row(y.0.map(|word| word & 0x0303))].map(bytemuck::cast);
        let matches = s.equal(a, s.min_bytes(a, b));
        let chosen = [matches as u32, (matches >> 32) as u32].map(|four| s.choose(four, index));
        let bytes = [s.add_bytes(a, b), s.sub_bytes(a, b), s.least(a)]
            .into_iter()
            .chain(chosen);
        rows.extend(
            bytes
                .chain((0..6).map(|bit| s.exchange(a, bit)))
                .map(bytemuck::cast::<_, Row>),
        );
        (floats.map(bytemuck::cast).into(), rows)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        #[test]
        fn every_level_matches_the_scalar_twin(x: [u16; 32], y: [u16; 32]) {
            for level in Level::tested() {
                prop_assert_eq!(dispatch!(level, |s| everything(s, Row(x), Row(y))), everything(Portable, Row(x), Row(y)));
            }
        }
    }
}
