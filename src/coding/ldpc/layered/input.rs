//! Loading a codeword's LLRs.

use super::arithmetic::{Arithmetic, Integers, MOST_LANES};
use super::beliefs::{Beliefs, Place, SLOT, WIDE, moved_along, repeat_start};
use super::deal::deal;
use crate::coding::ldpc::matrix::Z;
use bytemuck::Zeroable;

/// The pairs that are quantised at a time: whole registers, and few enough to stay in the first cache.
const BATCH: usize = 16 * MOST_LANES;

/// A codeword's LLRs, but for a factor. Taking received symbols as they are saves a pass over the floats.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub values: &'a [f32],
    /// What turns a value into an LLR.
    pub gain: f32,
    /// Whether the values are pairs, of a bit of the codeword's second half and then one of its first.
    pub is_paired: bool,
}

impl<'a> Input<'a> {
    pub fn of_llrs(llrs: &'a [f32]) -> Self {
        Self {
            values: llrs,
            gain: 1.0,
            is_paired: false,
        }
    }
}

impl<A: Arithmetic> Beliefs<A> {
    /// Starts from the channel's LLRs, with no messages.
    pub fn load(&mut self, input: Input<'_>) {
        let values = &input.values[..self.matrix.length];
        dispatch!(self.level, |s| {
            let llrs = &mut self.input.get_mut()[..values.len()];
            if input.is_paired {
                quantise_pairs::<A, _>(s, values, input.gain, llrs);
            } else {
                quantise::<A, _>(s, values, input.gain, llrs);
            }
            self.load_data(s);
            self.load_parity();
        });
        for (index, spare) in self.spares.iter_mut().enumerate() {
            *spare = (SLOT * (self.places.len() + index)) as u32;
        }
        self.is_started.fill(false);
    }

    /// Whether any of the values that were loaded is zero or NaN.
    pub fn input_has_erasures(&self) -> bool {
        let llrs = &self.input.get()[..self.matrix.length];
        dispatch!(self.level, |_| has_zero::<A>(llrs))
    }

    #[inline(always)]
    fn load_data<S: Integers>(&mut self, s: S) {
        for group in 0..self.places.len() {
            let llrs: &[A::Llr] = &self.input.get()[Z * group..][..WIDE];
            let slot = &mut self.slots.get_mut()[SLOT * group..][..SLOT];
            for register in 0..WIDE / A::width::<S>() {
                let bit = register * A::width::<S>();
                A::write(s, A::read(s, llrs, bit), slot, bit);
            }
            slot[Z..Z + MOST_LANES].copy_from_slice(&llrs[..MOST_LANES]);
            self.places[group] = Place {
                slot: (SLOT * group) as u32,
                rotation: 0,
            };
        }
    }

    #[inline(always)]
    fn load_parity(&mut self) {
        deal(
            &self.input.get()[self.matrix.dimension..],
            &mut self.links[1..],
        );
        for link in &mut self.links {
            repeat_start(&mut link.channel);
            link.forward = [A::Llr::zeroed(); WIDE];
            link.backward = [A::Llr::zeroed(); WIDE];
        }
        let last = &self.links[self.links.len() - 1];
        self.links[0].channel = moved_along(&last.channel, A::CERTAIN_ZERO);
    }
}

/// With no early exit, the loop vectorises.
#[inline(always)]
pub fn has_zero<A: Arithmetic>(llrs: &[A::Llr]) -> bool {
    let mut found = false;
    for &llr in llrs {
        found |= llr.into() == 0;
    }
    found
}

/// Takes at least a register of values. The last register overlaps the one before.
#[inline(always)]
fn quantise<A: Arithmetic, S: Integers>(s: S, values: &[f32], gain: f32, llrs: &mut [A::Llr]) {
    let width = A::width::<S>();
    for (values, llrs) in values.chunks_exact(width).zip(llrs.chunks_exact_mut(width)) {
        A::quantise(s, values, gain, llrs);
    }
    let last = values.len() - width;
    A::quantise(s, &values[last..], gain, &mut llrs[last..]);
}

/// Both lengths of codeword leave more than a register of values for the last batch.
#[inline(always)]
fn quantise_pairs<A: Arithmetic, S: Integers>(
    s: S,
    values: &[f32],
    gain: f32,
    llrs: &mut [A::Llr],
) {
    let (first_half, second_half) = llrs.split_at_mut(values.len() / 2);
    let halves = first_half
        .chunks_mut(BATCH)
        .zip(second_half.chunks_mut(BATCH));
    let mut pairs = [[A::Llr::zeroed(); 2]; BATCH];
    for (values, (firsts, seconds)) in values.chunks(2 * BATCH).zip(halves) {
        quantise::<A, S>(s, values, gain, pairs.as_flattened_mut());
        for ((first, second), pair) in firsts.iter_mut().zip(seconds).zip(&pairs) {
            *second = pair[0];
            *first = pair[1];
        }
    }
}
