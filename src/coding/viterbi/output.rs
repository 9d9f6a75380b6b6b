//! What the steps of the best path stand for: labels, or bits packed into words.

use crate::coding::Trellis;
use crate::coding::trellis::Section;
use crate::simd::{Row, WORDS, Words};

/// One step of the best path, in each lane.
#[derive(Clone, Copy, Default)]
pub struct PathStep {
    /// The information bits: the coded ones, and above them the uncoded.
    pub word: Row,
    /// The state that it starts from.
    pub state: Row,
}

/// Finds what a section's steps send.
pub struct Labeller {
    /// The label for each state and word. It is empty if a step has several symbols, and so too many words.
    table: Vec<u8>,
}

impl Labeller {
    pub fn new(trellis: &Trellis, section: &Section) -> Self {
        let mut table = Vec::new();
        if section.symbols == 1 {
            for state in 0..trellis.states {
                for word in 0..1 << section.bits() {
                    let mut label = [0];
                    trellis.step(section, state, word, &mut label);
                    table.extend(label);
                }
            }
        }
        Self { table }
    }

    /// Writes each lane's labels for one step, `stride` apart, as far as there is room.
    pub fn write(
        &self,
        trellis: &Trellis,
        section: &Section,
        taken: &PathStep,
        stride: usize,
        labels: &mut [u8],
    ) {
        let bits = section.bits();
        for lane in 0..WORDS {
            let Some(labels) = labels.get_mut(lane * stride..lane * stride + section.symbols)
            else {
                break;
            };
            let state = usize::from(taken.state.0[lane]);
            let word = taken.word.0[lane];
            match self.table.get((state << bits) | usize::from(word)) {
                Some(&label) => labels[0] = label,
                None => _ = trellis.step(section, state, word.into(), labels),
            }
        }
    }
}

/// Undoes differential coding: takes the two bits of `before` at `shift` from those of `word`, modulo 4.
#[inline(always)]
pub fn difference<S: Words>(s: S, word: S::W, before: S::W, shift: u32) -> S::W {
    let mask = s.fill(3 << shift);
    let subtracted = s.wrapping_sub(word, s.and(before, mask));
    let changed = s.and(s.xor(word, subtracted), mask);
    s.xor(word, changed)
}

/// Appends fields of a few bits to every lane's stream at once, high bit first.
pub struct Packer<'a, S: Words> {
    s: S,
    part: usize,
    /// The word being filled, and its low bits that are still free.
    held: S::W,
    room: u32,
    output: std::slice::IterMut<'a, Row>,
}

impl<'a, S: Words> Packer<'a, S> {
    #[inline(always)]
    pub fn new(s: S, part: usize, output: &'a mut [Row]) -> Self {
        Self {
            s,
            part,
            held: s.fill(0),
            room: u16::BITS,
            output: output.iter_mut(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, field: S::W, bits: u32) {
        let s = self.s;
        if bits < self.room {
            self.room -= bits;
            self.held = s.or(self.held, s.shl(field, self.room));
        } else if let Some(row) = self.output.next() {
            let over = bits - self.room;
            let full = s.or(self.held, s.shr(field, over));
            // Its high byte is the earlier, and so goes first in memory.
            s.put(s.or(s.shl(full, 8), s.shr(full, 8)), row, self.part);
            self.room = u16::BITS - over;
            // In two shifts, since one cannot move by all 16 bits.
            self.held = s.shl(s.shl(field, self.room - 1), 1);
        }
    }
}
