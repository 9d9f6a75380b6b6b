//! Finds the Reed-Solomon code of one block: its length, its interleaving and its basis.
//!
//! Only the right ones decode, with two exceptions. A block of constant or periodic bytes is a codeword in every basis,
//! at most lengths. And a codeword with a zero after it is a codeword too, so where no marker shows a block's end, a
//! zero there leaves its length in doubt.

use super::layout::{Outer, depths_of};
use super::syndromes::Syndromes;
use super::verify::is_periodic;
use super::{MAX_BLOCK_BYTES, MAX_DEPTH};
use crate::coding::reed_solomon::{Basis, PARITY, ReedSolomon, WORD};
use crate::coding::scrambler::Scrambler;

/// The lengths between two quick tests. Each byte too many or too few is one more error.
const STRIDE: usize = 3;
const CORRECTABLE: usize = PARITY / 2;
/// With more corrections, a periodic block is rather one of sparse data that has no code.
const MOST_PERIODIC_CORRECTIONS: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub block_bytes: usize,
    pub outer: Outer,
    pub randomised: bool,
    /// Whether no other would have done as well.
    pub is_certain: bool,
}

pub struct GeometrySearch {
    /// In the order in which they are tried, which decides between those that all fit.
    bases: [Basis; 2],
    randomised: [bool; 2],
    depth: Option<usize>,
    codes: [ReedSolomon; 2],
    randomiser: Scrambler,
    block: Vec<u8>,
}

impl GeometrySearch {
    /// The arguments are tried first.
    pub fn new(depth: Option<usize>, basis: Option<Basis>, randomised: Option<bool>) -> Self {
        let bases = match basis {
            Some(Basis::Conventional) => [Basis::Conventional, Basis::Dual],
            _ => [Basis::Dual, Basis::Conventional],
        };
        let first = randomised.unwrap_or(true);
        Self {
            bases,
            randomised: [first, !first],
            depth,
            codes: bases.map(ReedSolomon::new),
            randomiser: Scrambler::ccsds(MAX_BLOCK_BYTES),
            block: Vec::with_capacity(MAX_BLOCK_BYTES),
        }
    }

    fn byte(&self, received: &[u8], place: usize, randomised: bool) -> u8 {
        if randomised {
            received[place] ^ self.randomiser.sequence()[place]
        } else {
            received[place]
        }
    }

    /// Tries all of `received` as one block. `code` is a place in `codes`.
    fn attempt(
        &mut self,
        received: &[u8],
        depth: usize,
        code: usize,
        randomised: bool,
    ) -> Option<Geometry> {
        self.block.clear();
        self.block.extend_from_slice(received);
        if randomised {
            self.randomiser.apply(&mut self.block);
        }
        let corrections = self.codes[code].decode_all_or_none(&mut self.block, depth)?;
        let mut is_certain = !is_periodic(&self.block, depth);
        self.randomiser.apply(&mut self.block);
        is_certain &= !is_periodic(&self.block, depth);
        if !is_certain && corrections > MOST_PERIODIC_CORRECTIONS {
            return None;
        }
        let basis = self.bases[code];
        Some(Geometry {
            block_bytes: received.len(),
            outer: Outer { depth, basis },
            randomised,
            is_certain,
        })
    }

    /// For a block whose length is known.
    pub fn of_block(&mut self, block: &[u8]) -> Option<Geometry> {
        let stated = self.depth;
        let first = depths_of(block.len()).filter(|&depth| Some(depth) == stated);
        let others = depths_of(block.len()).filter(|&depth| Some(depth) != stated);
        let mut doubtful = None;
        for depth in first.chain(others) {
            for randomised in self.randomised {
                for code in 0..self.codes.len() {
                    match self.attempt(block, depth, code, randomised) {
                        Some(geometry) if geometry.is_certain => return Some(geometry),
                        found => doubtful = doubtful.or(found),
                    }
                }
            }
        }
        doubtful
    }

    /// Whether a block that decodes is rather a shorter one, with zeros after it that were sent as fill or corrected.
    pub fn could_be_shorter(&mut self, received: &[u8], geometry: &Geometry) -> bool {
        let Geometry {
            block_bytes,
            outer,
            randomised,
            ..
        } = *geometry;
        // One codeword in 256 ends in a zero of its own, but hardly any block in two.
        let is_zero = |place: usize| self.byte(received, place, randomised) == 0;
        let is_chance = outer.depth == 1 && is_zero(block_bytes - 1);
        let shorter = block_bytes - outer.depth - usize::from(is_chance);
        if shorter <= PARITY * outer.depth {
            return false;
        }
        let code = usize::from(outer.basis != self.bases[0]);
        self.attempt(&received[..shorter], outer.depth, code, randomised)
            .is_some()
    }

    /// Takes account of any zeros that follow the shortest block which decodes.
    fn settle_length(&self, received: &[u8], mut geometry: Geometry) -> Geometry {
        let depth = geometry.outer.depth;
        let full = WORD * depth;
        let is_zero = |place: &usize| self.byte(received, *place, geometry.randomised) == 0;
        let zeros = (geometry.block_bytes..full).take_while(is_zero).count();
        if zeros >= depth {
            geometry.is_certain = false;
            // A full codeword that ends in a zero is likelier than a code that is shortened by one byte.
            if geometry.block_bytes + depth == full {
                geometry.block_bytes = full;
            }
        }
        geometry
    }

    /// Tries every length at one depth, by the first codeword.
    fn of_depth(
        &mut self,
        received: &[u8],
        depth: usize,
        code: usize,
        randomised: bool,
    ) -> Option<Geometry> {
        let mut syndromes = Syndromes::default();
        let mut weight = 0;
        let mut untried = PARITY + 1;
        for length in 1..=WORD {
            let byte = self.byte(received, (length - 1) * depth, randomised);
            syndromes.push(self.bases[code].to_conventional(byte));
            weight += usize::from(byte != 0);
            let is_due = length > PARITY && length.is_multiple_of(STRIDE);
            if !is_due || weight <= CORRECTABLE || !syndromes.is_near_codeword() {
                continue;
            }
            let longest = WORD.min(length + CORRECTABLE);
            for length in untried.max(length - CORRECTABLE)..=longest {
                let found = self.attempt(&received[..length * depth], depth, code, randomised);
                if let Some(geometry) = found.filter(|geometry| geometry.is_certain) {
                    return Some(self.settle_length(received, geometry));
                }
            }
            untried = longest + 1;
        }
        None
    }

    /// For the bytes after a marker, of which the block is some unknown number. It takes a few milliseconds.
    pub fn of_any_length(&mut self, received: &[u8]) -> Option<Geometry> {
        for depth in 1..=MAX_DEPTH {
            for randomised in self.randomised {
                for code in 0..self.codes.len() {
                    if let Some(geometry) = self.of_depth(received, depth, code, randomised) {
                        return Some(geometry);
                    }
                }
            }
        }
        None
    }
}
