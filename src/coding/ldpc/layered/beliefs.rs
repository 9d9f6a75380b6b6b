//! A decoder's memory, laid out so that every write is of whole, aligned registers.
//!
//! A layer reads a group of data bits at the circulant's rotation, and does not turn it back: it writes the group to a
//! spare slot, and notes the rotation there. The group's old slot becomes a spare for the next layer, so writes find
//! their memory in the cache. A parity bit is in just two checks and needs no rotation, so it keeps their two messages
//! and no posterior.

use super::arithmetic::{Arithmetic, Integers, MOST_LANES};
use crate::coding::ldpc::matrix::{Matrix, Z};
use crate::simd::{Level, Row};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// A circulant in whole registers. The lanes beyond [`Z`] repeat the first ones.
pub const WIDE: usize = Z.next_multiple_of(MOST_LANES);
/// The registers that a circulant fills, when they hold the fewest LLRs: 8 words.
pub const MOST_REGISTERS: usize = WIDE / 8;
/// A slot repeats its first LLRs for a whole register, so that a read may start at any of the first [`Z`].
pub const SLOT: usize = (Z + MOST_LANES).next_multiple_of(MOST_LANES);
/// The most circulants on data bits in a layer, which the rate 9/10 code has.
pub const MOST_DEGREE: usize = 28;
/// A power of two above any address in the slots of any code.
const ADDRESSES: usize = 1 << 17;
/// The LLRs that are set aside for slots.
pub const POOL: usize = ADDRESSES + SLOT;

/// The address itself. The compiler can tell that a slot from there lies in the pool, and leaves out its checks.
#[inline(always)]
pub fn in_pool(address: u32) -> usize {
    address as usize % ADDRESSES
}

/// Where a group of data bits is.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// Where its slot starts.
    pub slot: u32,
    /// Where its first bit is in the slot.
    pub rotation: u32,
}

/// Takes [`Z`] from an index that has reached it, with no branch.
#[inline(always)]
fn wrap(index: u32) -> u32 {
    index.min(index.wrapping_sub(Z as u32))
}

impl Place {
    /// Where the bit is that a circulant of this shift gives to this check.
    #[inline(always)]
    pub fn address(self, shift: usize, check: usize) -> u32 {
        let first = wrap(self.rotation.wrapping_add(Z.wrapping_sub(shift) as u32));
        self.slot
            .wrapping_add(wrap(first.wrapping_add(check as u32)))
    }
}

/// A group of parity bits, which links the checks of one layer to those of the next.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Link<L> {
    pub channel: [L; WIDE],
    /// The messages from the layer before.
    pub forward: [L; WIDE],
    /// The messages from the layer after.
    pub backward: [L; WIDE],
}

impl<L> Link<L> {
    /// A register of a-posteriori LLRs.
    #[inline(always)]
    pub fn posteriors<A: Arithmetic<Llr = L>, S: Integers>(
        &self,
        s: S,
        start: usize,
    ) -> A::Lanes<S> {
        let forward = A::read(s, &self.forward, start);
        let backward = A::read(s, &self.backward, start);
        let messages = A::add(s, forward, backward);
        A::add(s, messages, A::read(s, &self.channel, start))
    }
}

/// LLRs that start on a cache line.
pub struct Aligned(Vec<Row>);

impl Aligned {
    fn new<L>(count: usize) -> Self {
        let rows = (count * size_of::<L>()).div_ceil(size_of::<Row>());
        Self(bytemuck::zeroed_vec(rows))
    }

    #[inline(always)]
    pub fn get<L: Pod>(&self) -> &[L] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn get_mut<L: Pod>(&mut self) -> &mut [L] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

pub struct Beliefs<A: Arithmetic> {
    pub matrix: Arc<Matrix>,
    pub level: Level,
    /// The posteriors of the data bits.
    pub slots: Aligned,
    /// For each group of data bits.
    pub places: Vec<Place>,
    /// Where the slots start that hold no group.
    pub spares: [u32; MOST_DEGREE],
    /// Layer `i` is between links `i` and `i + 1`. The first link is a copy of the last, moved along by one bit.
    pub links: Vec<Link<A::Llr>>,
    /// The last message from a check to each of its data bits: by layer, then register, then circulant.
    pub messages: Aligned,
    /// Where each layer's messages start.
    pub first_messages: Vec<usize>,
    /// Whether each layer has been updated since the input was loaded. If not, its messages are stale.
    pub is_started: Vec<bool>,
    /// For each circulant of the layer at hand, where each register of its bits is.
    pub sources: [[u32; MOST_REGISTERS]; MOST_DEGREE],
    /// The channel's LLRs in the standard's order, and room to read a register beyond them.
    pub input: Aligned,
    /// The layer in which a check was last found to fail.
    pub suspect: usize,
}

impl<A: Arithmetic> Beliefs<A> {
    pub fn new(matrix: Arc<Matrix>, level: Level) -> Self {
        let groups = matrix.dimension / Z;
        let mut first_messages = Vec::new();
        let mut messages = 0;
        for layer in &matrix.layers {
            first_messages.push(messages);
            messages += WIDE * layer.len();
        }
        let link = Link {
            channel: [A::Llr::zeroed(); WIDE],
            forward: [A::Llr::zeroed(); WIDE],
            backward: [A::Llr::zeroed(); WIDE],
        };
        Self {
            level,
            slots: Aligned::new::<A::Llr>(POOL),
            places: vec![Place::default(); groups],
            spares: [0; MOST_DEGREE],
            links: vec![link; matrix.layers.len() + 1],
            messages: Aligned::new::<A::Llr>(messages),
            first_messages,
            is_started: vec![false; matrix.layers.len()],
            sources: [[0; MOST_REGISTERS]; MOST_DEGREE],
            input: Aligned::new::<A::Llr>(matrix.length + MOST_LANES),
            suspect: 0,
            matrix,
        }
    }
}

/// Fills the lanes beyond [`Z`].
#[inline(always)]
pub fn repeat_start<L: Copy>(llrs: &mut [L; WIDE]) {
    llrs.copy_within(..WIDE - Z, Z);
}

/// What the first link holds, given what the last does. Its first lane stands for the matrix's missing edge.
#[inline(always)]
pub fn moved_along<L: Copy>(last: &[L; WIDE], missing: L) -> [L; WIDE] {
    let mut first = [missing; WIDE];
    first[1..Z].copy_from_slice(&last[..Z - 1]);
    repeat_start(&mut first);
    first
}
