//! The vector operations that every instruction set provides, and the aligned memory that they work on.

use bytemuck::Pod;

/// The size of a cache line, and so of a [`Line`], a [`Row`] and a vector of floats.
const VECTOR_BYTES: usize = 64;
/// The floats in a vector.
pub const LANES: usize = 16;
/// The 16-bit words in a [`Row`].
pub const WORDS: usize = 32;
/// Where [`Words::pair_bytes`] stops: the range of seven signed bits.
pub const LEAST_BYTE: i8 = -64;
pub const GREATEST_BYTE: i8 = 63;

/// Sixteen floats on a cache line of their own.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Line(pub [f32; LANES]);

/// Thirty-two 16-bit words on a cache line of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [u16; WORDS]);

/// Thirty-two bytes on half a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
pub struct ByteRow(pub [u8; WORDS]);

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
    /// Deals out the 16 complex numbers of `a` and then `b`: those in even places, and those in odd ones.
    fn unzip_complex(self, a: Self::F, b: Self::F) -> [Self::F; 2];
    /// Complex product.
    fn cmul(self, a: Self::F, b: Self::F) -> Self::F;
    /// Exchanges real and imaginary parts.
    fn swap(self, a: Self::F) -> Self::F;
    /// The sum of the 8 complex numbers.
    fn csum(self, a: Self::F) -> [f32; 2];

    /// Asks for this cache line, which need not exist.
    #[inline(always)]
    fn prefetch(self, _address: *const f32) {}

    /// The first 64 bytes of a slice.
    #[inline(always)]
    fn load<T: Pod>(self, from: &[T]) -> Self::F {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..VECTOR_BYTES / size_of::<T>()]))
    }

    #[inline(always)]
    fn store<T: Pod>(self, value: Self::F, to: &mut [T]) {
        let bytes = bytemuck::cast_slice_mut(&mut to[..VECTOR_BYTES / size_of::<T>()]);
        bytes.copy_from_slice(bytemuck::bytes_of(&value));
    }
}

/// Operations on one register of 16-bit words. A [`Row`] is `PARTS` of them, so a kernel can keep many in registers.
pub trait Words: Copy {
    type W: Pod;
    /// The words in a register.
    const WIDTH: usize = size_of::<Self::W>() / 2;
    /// The registers in a [`Row`].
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
    /// The size of a signed word.
    fn abs(self, a: Self::W) -> Self::W;
    /// All ones where a signed word is negative.
    fn sign(self, a: Self::W) -> Self::W;
    /// A bit for each negative word, lowest first.
    fn negative_words(self, a: Self::W) -> u32;
    /// (a − b)² / 2^15 for signed words, rounded, with the difference saturated.
    fn distance(self, a: Self::W, b: Self::W) -> Self::W;
    /// Shifts a signed word by fewer than 16 bits, keeping its sign.
    fn shr_signed(self, a: Self::W, bits: u32) -> Self::W;
    /// Two signed words, each held between [`LEAST_BYTE`] and [`GREATEST_BYTE`], as the two bytes of one.
    fn pair_bytes(self, low: Self::W, high: Self::W) -> Self::W;
    /// The product of the words' low bytes plus that of their high bytes. The sum must fit in a signed word.
    fn dot_bytes(self, unsigned: Self::W, signed: Self::W) -> Self::W;

    /// The first `WIDTH` words of a slice.
    #[inline(always)]
    fn read(self, from: &[u16]) -> Self::W {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..Self::WIDTH]))
    }

    #[inline(always)]
    fn write(self, value: Self::W, to: &mut [u16]) {
        bytemuck::cast_slice_mut(&mut to[..Self::WIDTH])
            .copy_from_slice(bytemuck::bytes_of(&value));
    }

    /// One register of a row.
    #[inline(always)]
    fn get(self, row: &Row, part: usize) -> Self::W {
        self.read(&row.0[part % Self::PARTS * Self::WIDTH..])
    }

    #[inline(always)]
    fn put(self, value: Self::W, row: &mut Row, part: usize) {
        self.write(value, &mut row.0[part % Self::PARTS * Self::WIDTH..]);
    }
}

/// Operations on 32 unsigned bytes, one for each word of a [`Row`]. A mask is all ones or all zeros in each byte.
pub trait Bytes: Copy {
    type B: Pod;

    fn fill_bytes(self, value: u8) -> Self::B;
    /// Sums and differences saturate.
    fn add_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    fn sub_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    fn min_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    fn and_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    /// The mean, rounded up.
    fn average_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    /// The mask of the bytes that are equal.
    fn equal_bytes(self, a: Self::B, b: Self::B) -> Self::B;
    /// `then` where the mask is set, and `otherwise` elsewhere.
    fn select_bytes(self, mask: Self::B, then: Self::B, otherwise: Self::B) -> Self::B;

    #[inline(always)]
    fn get_bytes(self, row: &ByteRow) -> Self::B {
        bytemuck::cast(*row)
    }

    #[inline(always)]
    fn put_bytes(self, value: Self::B, row: &mut ByteRow) {
        *row = bytemuck::cast(value);
    }
}

/// Operations on one register of up to 32 signed bytes. A size is an unsigned byte, in the same type of register.
pub trait SignedBytes: Copy {
    type I: Pod;

    fn fill_signed(self, value: i8) -> Self::I;
    /// Sums and differences saturate.
    fn add_signed(self, a: Self::I, b: Self::I) -> Self::I;
    fn sub_signed(self, a: Self::I, b: Self::I) -> Self::I;
    fn xor_signed(self, a: Self::I, b: Self::I) -> Self::I;
    fn size(self, a: Self::I) -> Self::I;
    fn min_size(self, a: Self::I, b: Self::I) -> Self::I;
    /// Stops at zero.
    fn sub_size(self, a: Self::I, b: Self::I) -> Self::I;
    /// `a` times the sign of `b`, which is −1, 0 or 1.
    fn times_sign(self, a: Self::I, b: Self::I) -> Self::I;
    /// All ones where a byte is negative.
    fn negative(self, a: Self::I) -> Self::I;
    /// A bit for each negative byte, lowest first.
    fn negative_bytes(self, a: Self::I) -> u32;
    /// The first floats of a slice times `scale`, rounded to sizes from 1 to `limit`, so that every sign survives. Zero
    /// and NaN give zero.
    fn quantise(self, values: &[f32], scale: f32, limit: i8) -> Self::I;
}
