//! Reading a decoder's decisions and its soft output.

use super::arithmetic::{Arithmetic, Integers};
use super::beliefs::{Beliefs, Link, POOL, WIDE, in_pool};
use super::input::has_zero;
use crate::coding::ldpc::matrix::Z;

const WORD_BITS: usize = u32::BITS as usize;
/// Every code has at least this many groups of data bits.
const SAMPLED_GROUPS: usize = 9;

/// The hard decisions on a group, the first in the lowest bit. Those beyond [`Z`] are zero.
type Decisions = [u32; WIDE / WORD_BITS];

/// Gathers the signs of a group, given the register that starts at each bit.
#[inline(always)]
fn decisions<A: Arithmetic, S: Integers>(
    s: S,
    register: impl Fn(usize) -> A::Lanes<S>,
) -> Decisions {
    let mut words = Decisions::default();
    let width = A::width::<S>();
    for index in 0..Z.div_ceil(width) {
        let bit = index * width;
        words[bit / WORD_BITS] |= A::negative_lanes(s, register(bit)) << (bit % WORD_BITS);
    }
    words[Z / WORD_BITS] &= (1 << (Z % WORD_BITS)) - 1;
    words
}

#[inline(always)]
fn differences(a: Decisions, b: Decisions) -> usize {
    let mut count = 0;
    for (a, b) in a.into_iter().zip(b) {
        count += (a ^ b).count_ones() as usize;
    }
    count
}

impl<A: Arithmetic> Beliefs<A> {
    #[inline(always)]
    fn data_decisions<S: Integers>(&self, s: S, group: usize) -> Decisions {
        let place = self.places[group];
        let slots = &self.slots.get()[..POOL];
        decisions::<A, S>(
            s,
            #[inline(always)]
            |bit| A::read(s, slots, in_pool(place.address(0, bit))),
        )
    }

    /// Whether any data bit's posterior is zero.
    pub fn has_erasures(&self) -> bool {
        let mut found = false;
        dispatch!(self.level, |_| {
            for place in &self.places {
                let slot: &[A::Llr] = &self.slots.get()[place.slot as usize..];
                found |= has_zero::<A>(&slot[..WIDE]);
            }
        });
        found
    }

    /// Writes the hard decisions on the first bits.
    pub fn decide(&self, data: &mut [u8]) {
        dispatch!(self.level, |s| {
            for (group, bytes) in data.chunks_mut(Z / 8).take(self.places.len()).enumerate() {
                let mut words = self.data_decisions(s, group);
                for word in &mut words {
                    *word = word.reverse_bits().to_be();
                }
                bytes.copy_from_slice(&bytemuck::bytes_of(&words)[..bytes.len()]);
            }
        });
    }

    /// The share of the first data bits whose hard decisions differ from the input's.
    pub fn corrected_share(&self) -> f32 {
        let mut count = 0;
        dispatch!(self.level, |s| {
            for group in 0..SAMPLED_GROUPS {
                count += self.corrected_data_bits(s, group);
            }
        });
        count as f32 / (SAMPLED_GROUPS * Z) as f32
    }

    /// How many hard decisions differ from the input's.
    pub fn corrected_bits(&self) -> usize {
        let mut count = 0;
        dispatch!(self.level, |s| {
            for group in 0..self.places.len() {
                count += self.corrected_data_bits(s, group);
            }
            for link in &self.links[1..] {
                count += Self::corrected_parity_bits(s, link);
            }
        });
        count
    }

    #[inline(always)]
    fn corrected_data_bits<S: Integers>(&self, s: S, group: usize) -> usize {
        let input = &self.input.get()[Z * group..][..WIDE];
        let received = decisions::<A, S>(
            s,
            #[inline(always)]
            |bit| A::read(s, input, bit),
        );
        differences(received, self.data_decisions(s, group))
    }

    #[inline(always)]
    fn corrected_parity_bits<S: Integers>(s: S, link: &Link<A::Llr>) -> usize {
        let received = decisions::<A, S>(
            s,
            #[inline(always)]
            |bit| A::read(s, &link.channel, bit),
        );
        let decided = decisions::<A, S>(
            s,
            #[inline(always)]
            |bit| link.posteriors::<A, S>(s, bit),
        );
        differences(received, decided)
    }

    /// The a-posteriori LLRs in the standard's order: of the data, and of the parity if there is room.
    pub fn posteriors(&self, llrs: &mut [f32]) {
        let to_float = |llr: A::Llr| f32::from(llr.into()) * A::SCALE.recip();
        let (data, parity) = llrs.split_at_mut(self.matrix.dimension);
        for (llrs, place) in data.chunks_exact_mut(Z).zip(&self.places) {
            let slot: &[A::Llr] = &self.slots.get()[place.slot as usize..][..Z];
            let (wrapped, head) = slot.split_at(place.rotation as usize);
            let (first, later) = llrs.split_at_mut(head.len());
            for (llrs, posteriors) in [(first, head), (later, wrapped)] {
                for (llr, &posterior) in llrs.iter_mut().zip(posteriors) {
                    *llr = to_float(posterior);
                }
            }
        }
        let links = &self.links[1..];
        for (place, llrs) in parity.chunks_exact_mut(links.len()).take(Z).enumerate() {
            for (llr, link) in llrs.iter_mut().zip(links) {
                let steps = link.channel[place].into()
                    + link.forward[place].into()
                    + link.backward[place].into();
                *llr = f32::from(steps) * A::SCALE.recip();
            }
        }
    }
}
