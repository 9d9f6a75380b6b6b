//! What a decoder's numbers are, and how its checks combine them.

use crate::simd::{SignedBytes, Words};
use bytemuck::Pod;

/// The most LLRs that any register holds.
pub const MOST_LANES: usize = 32;

/// An instruction set that can run either arithmetic.
pub trait Integers: SignedBytes + Words {}

impl<S: SignedBytes + Words> Integers for S {}

/// Fixed-point LLRs, a register at a time.
pub trait Arithmetic {
    type Llr: Pod + Into<i16>;
    type Lanes<S: Integers>: Pod;

    /// Steps per unit of LLR.
    const SCALE: f32;
    /// A 0 that no message can overturn.
    const CERTAIN_ZERO: Self::Llr;

    /// Turns the first `width` values times `gain` into LLRs, and keeps every sign. NaN is an erasure.
    fn quantise<S: Integers>(s: S, values: &[f32], gain: f32, llrs: &mut [Self::Llr]);
    fn add<S: Integers>(s: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn sub<S: Integers>(s: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    /// Something that is negative where just one of `a` and `b` is.
    fn multiply_signs<S: Integers>(s: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    /// A bit for each negative lane, lowest first.
    fn negative_lanes<S: Integers>(s: S, a: Self::Lanes<S>) -> u32;
    fn size<S: Integers>(s: S, a: Self::Lanes<S>) -> Self::Lanes<S>;
    /// A size, cut down to that of the largest message.
    fn limit<S: Integers>(s: S, size: Self::Lanes<S>) -> Self::Lanes<S>;
    /// The size of a ⊞ b, from the sizes of a and b. It is no larger than either.
    fn combine<S: Integers>(s: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    /// The size of a message to a data bit, from the combined size of what the other bits sent.
    fn correct<S: Integers>(s: S, size: Self::Lanes<S>) -> Self::Lanes<S>;
    /// A check's message of this size to the bit that sent it `own`, given the product of all the bits' `signs`.
    fn message<S: Integers>(
        s: S,
        size: Self::Lanes<S>,
        signs: Self::Lanes<S>,
        own: Self::Lanes<S>,
    ) -> Self::Lanes<S>;

    /// The LLRs in a register. It divides [`MOST_LANES`].
    #[inline(always)]
    fn width<S: Integers>() -> usize {
        size_of::<Self::Lanes<S>>() / size_of::<Self::Llr>()
    }

    #[inline(always)]
    fn read<S: Integers>(_: S, from: &[Self::Llr], start: usize) -> Self::Lanes<S> {
        let llrs = &from[start..start + Self::width::<S>()];
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(llrs))
    }

    #[inline(always)]
    fn write<S: Integers>(_: S, value: Self::Lanes<S>, to: &mut [Self::Llr], start: usize) {
        let llrs = &mut to[start..start + Self::width::<S>()];
        bytemuck::cast_slice_mut(llrs).copy_from_slice(bytemuck::bytes_of(&value));
    }
}
