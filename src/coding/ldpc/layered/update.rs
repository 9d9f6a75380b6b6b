//! Updating a layer: the decoder's inner loop.
//!
//! A check tells each of its bits the box-plus of what all the others told it, found by one forward and one backward
//! recursion. Each lane is one check. The recursions start from its two parity bits, called left and right.

use super::arithmetic::{Arithmetic, Integers, MOST_LANES};
use super::beliefs::{Beliefs, MOST_DEGREE, POOL, Place, WIDE, in_pool, moved_along, repeat_start};
use crate::coding::ldpc::matrix::Z;
use bytemuck::Zeroable;

impl<A: Arithmetic> Beliefs<A> {
    /// Passes the messages of some layers of checks, one layer after another.
    pub fn update(&mut self, layers: &[usize]) {
        dispatch!(self.level, |s| {
            for &layer in layers {
                // With a small, constant degree, the recursions stay in registers.
                match self.matrix.layers[layer].len() {
                    2 => self.update_layer::<_, 2>(s, layer, 2),
                    3 => self.update_layer::<_, 3>(s, layer, 3),
                    4 => self.update_layer::<_, 4>(s, layer, 4),
                    5 => self.update_layer::<_, 5>(s, layer, 5),
                    degree => self.update_layer::<_, MOST_DEGREE>(s, layer, degree),
                }
            }
        });
    }

    /// `degree` counts the data bits of a check, and is at most `MOST`.
    #[inline(always)]
    fn update_layer<S: Integers, const MOST: usize>(&mut self, s: S, layer: usize, degree: usize) {
        let degree = degree.min(MOST);
        if !self.is_started[layer] {
            self.is_started[layer] = true;
            let messages = &mut self.messages.get_mut()[self.first_messages[layer]..];
            messages[..WIDE * degree].fill(A::Llr::zeroed());
        }
        self.find_sources::<S>(layer, degree);
        self.update_checks::<S, MOST>(s, layer, degree);
        self.move_groups(s, layer, degree);
        if layer == 0 || layer == self.matrix.layers.len() - 1 {
            self.join_ends(layer);
        }
    }

    /// Fills `sources` for a layer.
    #[inline(always)]
    pub fn find_sources<S: Integers>(&mut self, layer: usize, degree: usize) {
        let width = A::width::<S>();
        let circulants = &self.matrix.layers[layer][..degree];
        for (&circulant, sources) in circulants.iter().zip(&mut self.sources) {
            let place = self.places[circulant.group];
            for (register, source) in sources[..WIDE / width].iter_mut().enumerate() {
                *source = place.address(circulant.shift, register * width);
            }
        }
    }

    /// Works out the new messages, and writes each circulant's new posteriors to its spare slot.
    #[inline(always)]
    fn update_checks<S: Integers, const MOST: usize>(&mut self, s: S, layer: usize, degree: usize) {
        let width = A::width::<S>();
        let slots = &mut self.slots.get_mut()[..POOL];
        let messages = &mut self.messages.get_mut()[self.first_messages[layer]..][..WIDE * degree];
        let (earlier, later) = self.links.split_at_mut(layer + 1);
        let left = &mut earlier[layer];
        let right = &mut later[0];
        let spares = self.spares;
        // What each data bit tells the check, and the combined size of all that came before it.
        let mut incoming = [A::Lanes::<S>::zeroed(); MOST];
        let mut earlier_sizes = incoming;
        for register in 0..WIDE / width {
            let check = register * width;
            let messages = &mut messages[check * degree..][..width * degree];
            let channel = A::read(s, &left.channel, check);
            let from_left = A::add(s, channel, A::read(s, &left.forward, check));
            let mut signs = from_left;
            let mut before = A::limit(s, A::size(s, from_left));
            for edge in 0..degree {
                let posterior = A::read(s, slots, in_pool(self.sources[edge][register]));
                incoming[edge] = A::sub(s, posterior, A::read(s, messages, edge * width));
                earlier_sizes[edge] = before;
                signs = A::multiply_signs(s, signs, incoming[edge]);
                before = A::combine(s, before, A::size(s, incoming[edge]));
            }
            let channel = A::read(s, &right.channel, check);
            let from_right = A::add(s, channel, A::read(s, &right.backward, check));
            signs = A::multiply_signs(s, signs, from_right);

            let to_right = A::message(s, before, signs, from_right);
            A::write(s, to_right, &mut right.forward, check);
            let mut after = A::limit(s, A::size(s, from_right));
            for edge in (0..degree).rev() {
                let size = A::correct(s, A::combine(s, earlier_sizes[edge], after));
                let message = A::message(s, size, signs, incoming[edge]);
                A::write(s, message, messages, edge * width);
                let posterior = A::add(s, incoming[edge], message);
                A::write(s, posterior, slots, in_pool(spares[edge]) + check);
                after = A::combine(s, after, A::size(s, incoming[edge]));
            }
            let to_left = A::message(s, after, signs, from_left);
            A::write(s, to_left, &mut left.backward, check);
        }
    }

    /// Makes the spare slots the groups' own, and their old slots spare.
    #[inline(always)]
    fn move_groups<S: Integers>(&mut self, s: S, layer: usize, degree: usize) {
        let width = A::width::<S>();
        let slots = &mut self.slots.get_mut()[..POOL];
        for (edge, &circulant) in self.matrix.layers[layer][..degree].iter().enumerate() {
            let place = &mut self.places[circulant.group];
            let slot = in_pool(self.spares[edge]);
            if circulant.is_repeat {
                // The group has just moved with another circulant, whose change must not be lost.
                for register in 0..WIDE / width {
                    let check = register * width;
                    let old = A::read(s, slots, self.sources[edge][register] as usize);
                    let moved = A::read(s, slots, place.address(circulant.shift, check) as usize);
                    let both = A::add(s, A::read(s, slots, slot + check), A::sub(s, moved, old));
                    A::write(s, both, slots, slot + check);
                }
            }
            slots[slot..slot + Z + MOST_LANES].copy_within(WIDE - Z..MOST_LANES, WIDE);
            self.spares[edge] = place.slot;
            *place = Place {
                slot: slot as u32,
                rotation: circulant.shift as u32,
            };
        }
    }

    /// The first and the last link are the same bits, so what an outermost layer tells one must reach the other.
    fn join_ends(&mut self, layer: usize) {
        let [first, .., last] = &mut self.links[..] else {
            return;
        };
        if layer == 0 {
            last.backward[..Z - 1].copy_from_slice(&first.backward[1..Z]);
            repeat_start(&mut last.backward);
        } else {
            first.forward = moved_along(&last.forward, A::Llr::zeroed());
        }
    }
}
