//! More parity checks for a codeword that has been sent: the increments of hybrid ARQ.
//!
//! Each new bit is the sum of a few code bits, as in a Raptor code and in 5G NR's extension checks. The bits come in
//! layers of 360, each the sum of a few rotated groups of the codeword, so they are decoded side by side as the code's own
//! checks are. An increment's seed alone chooses its groups and rotations, so it needs no other increment.
//!
//! The heavy groups, those in most of the code's own checks, are the first to become reliable. So a new check can take
//! several of them, and still have something to tell its light bits. docs/reference/hybrid-parity.md defines it bit by bit.

use super::matrix::{Matrix, Z, add_rotated};
use crate::random::SplitMix;
use std::cmp::Reverse;
use std::sync::Arc;

/// The most groups in a layer.
pub const MOST_TERMS: usize = 8;
/// One group in this many is heavy.
const HEAVY_PART: usize = 9;
/// One layer in this many has only [`STARTER`]'s terms. Far below the threshold, the others say nothing at first.
const STARTER_PERIOD: usize = 4;
const STARTER: Degrees = [0, 1, 1];

/// A layer's terms among the groups of the first label bit, among the light groups, and among the heavy ones.
type Degrees = [usize; 3];

/// What suits a kind of code. The degrees are the best of those tried, from 0.6 to 10 dB below the threshold.
#[derive(Clone, Copy)]
pub struct Design {
    degrees: Degrees,
    /// The information that a frame lacks, over what its increments must carry for it to decode 9 times in 10.
    pub efficiency: f64,
    /// Whether a codeword's first run gives its labels' low bits, and not their high ones.
    is_low_first: bool,
}

impl Design {
    /// Most of what a shaped codeword leaves in doubt is in its labels' lowest bit.
    pub const SHAPED: Self = Self {
        degrees: [1, 2, 3],
        efficiency: 0.75,
        is_low_first: true,
    };

    /// The higher a code's rate, the better its bits are known already, and the more it takes for their sum to be news.
    pub fn bit_interleaved(matrix: &Matrix) -> Self {
        let (degrees, efficiency) = match 100 * matrix.dimension / matrix.length {
            ..55 => ([0, 1, 2], 0.82),
            55..70 => ([0, 2, 3], 0.72),
            70..80 => ([0, 3, 3], 0.72),
            80.. => ([0, 5, 3], 0.58),
        };
        Self {
            degrees,
            efficiency,
            is_low_first: false,
        }
    }
}

/// Check `b` of a layer takes bit `(b + Z - shift) % Z` of a group. The groups of parity follow those of data.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub group: usize,
    pub shift: usize,
}

/// Groups that are dealt in random order, and none again until all have been.
struct Deck {
    groups: Vec<usize>,
    undealt: Vec<usize>,
}

impl Deck {
    fn new(groups: &[usize]) -> Self {
        let mut groups = groups.to_vec();
        groups.sort_unstable();
        Self {
            undealt: Vec::with_capacity(groups.len()),
            groups,
        }
    }

    fn deal(&mut self, random: &mut SplitMix) -> Term {
        if self.undealt.is_empty() {
            self.undealt.extend(&self.groups);
        }
        let group = self.undealt.remove(random.below(self.undealt.len()));
        let shift = random.below(Z);
        Term { group, shift }
    }
}

/// The checks of a code's increments.
pub struct Extension {
    matrix: Arc<Matrix>,
    design: Design,
    /// A codeword is cut into this many equal runs, one for each bit of its labels.
    label_bits: usize,
    /// In the order of [`Degrees`].
    decks: [Deck; 3],
}

impl Extension {
    pub fn new(matrix: Arc<Matrix>, design: Design, label_bits: usize) -> Self {
        let count = matrix.length / Z;
        let mut circulants = vec![0; count];
        for circulant in matrix.layers.iter().flatten() {
            circulants[circulant.group] += 1;
        }
        let mut groups: Vec<usize> = (0..count).collect();
        let first_run = Deck::new(&groups[..count / label_bits]);
        groups.sort_by_key(|&group| Reverse(circulants[group]));
        let (heavy, light) = groups.split_at(count / HEAVY_PART);
        Self {
            decks: [first_run, Deck::new(light), Deck::new(heavy)],
            matrix,
            design,
            label_bits,
        }
    }

    /// The groups of [`Z`] bits in a codeword.
    pub fn groups(&self) -> usize {
        self.matrix.length / Z
    }

    /// Calls `visit` with the terms of each layer of an increment that has so many bits for each codeword.
    #[inline(always)]
    pub fn for_each_layer(&mut self, seed: u32, bits: usize, mut visit: impl FnMut(&[Term])) {
        let mut random = SplitMix(seed.into());
        for deck in &mut self.decks {
            deck.undealt.clear();
        }
        for layer in 1..=bits.div_ceil(Z) {
            let is_starter = layer.is_multiple_of(STARTER_PERIOD);
            let degrees = if is_starter {
                STARTER
            } else {
                self.design.degrees
            };
            let mut terms = [Term::default(); MOST_TERMS];
            let mut count = 0;
            for (deck, degree) in self.decks.iter_mut().zip(degrees) {
                terms[count..count + degree].fill_with(|| deck.deal(&mut random));
                count += degree;
            }
            visit(&terms[..count]);
        }
    }

    /// Writes an increment for a frame, whose codewords take its bits in turn. `scratch` has room for a codeword.
    pub fn encode(&mut self, labels: &[u8], seed: u32, scratch: &mut [u8], parity: &mut [u8]) {
        let units = labels.chunks_exact(self.matrix.length.div_ceil(self.label_bits));
        let count = units.len();
        for (unit, labels) in units.enumerate() {
            self.read_groups(labels, scratch);
            let bits = parity.len().div_ceil(count);
            let mut own = parity.iter_mut().skip(unit).step_by(count);
            self.for_each_layer(seed, bits, |terms| {
                let mut sums = [0; Z];
                for term in terms {
                    add_rotated(&mut sums, &scratch[term.group * Z..][..Z], term.shift);
                }
                for (sum, bit) in sums.into_iter().zip(&mut own) {
                    *bit = sum;
                }
            });
        }
    }

    /// Writes the bits of the codeword that these labels hold, a group after another.
    fn read_groups(&self, labels: &[u8], groups: &mut [u8]) {
        let matrix = &*self.matrix;
        let layers = matrix.layers.len();
        for run in 0..self.label_bits {
            let place = if self.design.is_low_first {
                run
            } else {
                self.label_bits - 1 - run
            };
            for (index, label) in (run * labels.len()..matrix.length).zip(labels) {
                let grouped = match index.checked_sub(matrix.dimension) {
                    Some(check) => matrix.dimension + check % layers * Z + check / layers,
                    None => index,
                };
                groups[grouped] = label >> place & 1;
            }
        }
    }
}
