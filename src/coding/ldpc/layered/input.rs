//! Loading a codeword's LLRs.

use super::arithmetic::{Arithmetic, Integers, MOST_LANES};
use super::beliefs::{Beliefs, Place, SLOT, WIDE, moved_along, repeat_start};
use super::deal::deal;
use crate::coding::ldpc::matrix::Z;
use bytemuck::Zeroable;

impl<A: Arithmetic> Beliefs<A> {
    /// Starts from the channel's LLRs, with no messages.
    pub fn load(&mut self, llrs: &[f32]) {
        let (data, parity) = llrs[..self.matrix.length].split_at(self.matrix.dimension);
        dispatch!(self.level, |s| {
            self.load_data(s, data);
            self.load_parity(s, parity);
        });
        for (index, spare) in self.spares.iter_mut().enumerate() {
            *spare = (SLOT * (self.places.len() + index)) as u32;
        }
        self.is_started.fill(false);
    }

    #[inline(always)]
    fn load_data<S: Integers>(&mut self, s: S, llrs: &[f32]) {
        for (group, llrs) in llrs.chunks_exact(Z).enumerate() {
            let slot = &mut self.slots.get_mut()[SLOT * group..][..SLOT];
            quantise::<A, S>(s, llrs, slot);
            slot.copy_within(..MOST_LANES, Z);
            self.places[group] = Place {
                slot: (SLOT * group) as u32,
                rotation: 0,
            };
            self.received[group] = self.data_decisions(s, group);
        }
    }

    #[inline(always)]
    fn load_parity<S: Integers>(&mut self, s: S, llrs: &[f32]) {
        quantise::<A, S>(s, llrs, self.parity_input.get_mut());
        deal(self.parity_input.get(), &mut self.links[1..]);
        for link in &mut self.links {
            repeat_start(&mut link.channel);
            link.forward = [A::Llr::zeroed(); WIDE];
            link.backward = [A::Llr::zeroed(); WIDE];
        }
        let last = &self.links[self.links.len() - 1];
        self.links[0].channel = moved_along(&last.channel, A::CERTAIN_ZERO);
    }
}

/// Takes at least a register of LLRs.
#[inline(always)]
fn quantise<A: Arithmetic, S: Integers>(s: S, llrs: &[f32], to: &mut [A::Llr]) {
    let width = A::width::<S>();
    for (llrs, to) in llrs.chunks_exact(width).zip(to.chunks_exact_mut(width)) {
        A::quantise(s, llrs, to);
    }
    let last = llrs.len() - width;
    A::quantise(s, &llrs[last..], &mut to[last..]);
}
