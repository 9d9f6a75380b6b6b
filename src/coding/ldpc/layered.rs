//! Layered belief propagation in 16-bit integers, a circulant's 360 checks at a time.
//!
//! Each layer of checks updates the bits' posterior LLRs before the next layer reads them, which about halves the
//! iterations that flooding needs (D. Hocevar, 2004). A check tells each of its bits the box-plus of all the others,
//! found by one forward and one backward recursion. Box-plus is the minimum with a piecewise-linear correction, so it
//! is close to the sum-product algorithm and, unlike min-sum, needs LLRs of the right scale. A positive LLR means 0.

mod posterior;

use super::matrix::{Circulant, Matrix, Z};
use crate::simd::{Level, Row, WORDS, Words};
use std::sync::Arc;

const MAX_ITERATIONS: usize = 50;
/// Steps per unit of LLR.
const SCALE: f32 = 32.0;
/// The largest message, in steps. A bit has at most 13, so their sum cannot overflow.
const LIMIT: u16 = 1000;
/// A posterior whose message to a check is a certain 0, whatever that check last said.
const CERTAIN_ZERO: u16 = 2 * LIMIT;
/// ln(1 + e^−x) is taken to fall with a slope of a quarter, and to reach zero at this x, in steps.
const KNEE: u16 = (2.5 * SCALE) as u16;
/// A circulant in whole rows.
const ROWS: usize = Z.div_ceil(WORDS);
const WIDE: usize = ROWS * WORDS;

/// A group's values twice over, so that any rotation of them is one run. They are signed.
type Doubled = [u16; Z + WIDE];

/// What the forward recursion leaves at an edge for the backward one.
#[derive(Clone, Copy, Default)]
struct Incoming {
    /// The bit's message to the check.
    message: Row,
    /// The size of the box-plus of the messages before it.
    before: Row,
}

/// How the decoding of a codeword ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// Whether every bit was decided and every check holds.
    pub is_codeword: bool,
    /// The passes over all the checks.
    #[allow(dead_code)]
    pub iterations: usize,
}

pub struct Layered {
    matrix: Arc<Matrix>,
    level: Level,
    /// The hard decisions on the last input.
    received: Vec<bool>,
    /// The LLRs of each group of bits.
    posteriors: Vec<Doubled>,
    /// The last message from a check along each edge: by layer, then row, then circulant.
    messages: Vec<Row>,
    /// For each edge of the checks at hand.
    incoming: Vec<Incoming>,
    /// For the layer at hand: how much each edge's message has changed.
    changes: Vec<Doubled>,
}

/// The size of a ⊞ b, from the sizes of a and b: min(a, b) + ln(1 + e^−(a + b)) − ln(1 + e^−|a − b|).
#[inline(always)]
fn box_plus<S: Words>(s: S, a: S::W, b: S::W) -> S::W {
    let sum = s.min(s.wrapping_add(a, b), s.fill(KNEE));
    let gap = s.abs(s.wrapping_sub(a, b));
    // (sum − gap) / 4, rounded.
    let correction = s.shr(s.saturating_sub(s.wrapping_add(sum, s.fill(2)), gap), 2);
    s.saturating_sub(s.min(a, b), correction)
}

#[inline(always)]
fn quantise(llr: f32) -> u16 {
    let limit = f32::from(LIMIT);
    let rounded = llr * SCALE + 0.5f32.copysign(llr);
    rounded.clamp(-limit, limit) as i32 as u16
}

#[inline(always)]
fn sign_bit(word: u16) -> u8 {
    (word >> 15) as u8
}

impl Layered {
    pub fn new(matrix: Arc<Matrix>, level: Level) -> Self {
        let circulants: usize = matrix.layers.iter().map(Vec::len).sum();
        let max_degree = matrix.layers.iter().map(Vec::len).max().unwrap_or(0);
        Self {
            level,
            received: vec![false; matrix.length],
            posteriors: vec![[0; Z + WIDE]; matrix.length / Z],
            messages: vec![Row::default(); ROWS * circulants],
            incoming: vec![Incoming::default(); max_degree],
            changes: vec![[0; Z + WIDE]; max_degree],
            matrix,
        }
    }

    /// Decodes one codeword's LLRs, stopping as soon as every check holds.
    pub fn decode(&mut self, llrs: &[f32], data: &mut [u8]) -> Verdict {
        let matrix = self.matrix.clone();
        self.load(llrs);
        let mut iterations = 0;
        while iterations < MAX_ITERATIONS {
            iterations += 1;
            let mut first = 0;
            let mut unsatisfied = false;
            for layer in &matrix.layers {
                unsatisfied |= dispatch!(self.level, |s| self.update(s, layer, first));
                first += ROWS * layer.len();
            }
            if !unsatisfied {
                break;
            }
        }
        self.decide(data);
        Verdict {
            is_codeword: self.is_codeword(),
            iterations,
        }
    }

    /// How many of the last input's hard decisions differ from the decoder's.
    #[allow(dead_code)]
    pub fn corrected_bits(&self) -> usize {
        let (data_groups, parity_groups) = self.posteriors.split_at(self.matrix.dimension / Z);
        let (data, parity) = self.received.split_at(self.matrix.dimension);
        let mut count = 0;
        for (bits, group) in data.chunks_exact(Z).zip(data_groups) {
            for (&bit, &posterior) in bits.iter().zip(group) {
                count += usize::from(u8::from(bit) != sign_bit(posterior));
            }
        }
        for (place, bits) in parity.chunks_exact(parity_groups.len()).enumerate() {
            for (&bit, group) in bits.iter().zip(parity_groups) {
                count += usize::from(u8::from(bit) != sign_bit(group[place]));
            }
        }
        count
    }

    /// Whether the posteriors spell a codeword. An erasure spells nothing, so silence does not pass.
    fn is_codeword(&self) -> bool {
        for (index, layer) in self.matrix.layers.iter().enumerate() {
            let mut parities = [0; Z];
            for circulant in layer {
                let rotated = &self.posteriors[circulant.group][Z - circulant.shift..];
                for (parity, posterior) in parities.iter_mut().zip(rotated) {
                    *parity ^= posterior;
                }
            }
            if index == 0 {
                // Takes the missing edge out again.
                parities[0] ^= self.posteriors[layer[layer.len() - 1].group][Z - 1];
            }
            if sign_bit(parities.iter().fold(0, |any, parity| any | parity)) == 1 {
                return false;
            }
        }
        !self.posteriors.iter().any(|group| group[..Z].contains(&0))
    }

    /// Starts from the channel's LLRs, with no messages.
    fn load(&mut self, llrs: &[f32]) {
        for (bit, &llr) in self.received.iter_mut().zip(llrs) {
            *bit = llr < 0.0;
        }
        let dimension = self.matrix.dimension;
        let (information, parity) = self.posteriors.split_at_mut(dimension / Z);
        for (group, llrs) in information.iter_mut().zip(llrs.chunks_exact(Z)) {
            for (posterior, &llr) in group.iter_mut().zip(llrs) {
                *posterior = quantise(llr);
            }
        }
        // Parity bits are dealt out to their groups in turn.
        let parity_llrs = &llrs[dimension..self.matrix.length];
        for (place, llrs) in parity_llrs.chunks_exact(parity.len()).enumerate() {
            for (group, &llr) in parity.iter_mut().zip(llrs) {
                group[place] = quantise(llr);
            }
        }
        for group in &mut self.posteriors {
            group.copy_within(..Z, Z);
        }
        self.messages.fill(Row::default());
    }

    /// Writes the hard decisions on the first bits.
    fn decide(&self, data: &mut [u8]) {
        for (bytes, group) in data.chunks_mut(Z / 8).zip(&self.posteriors) {
            for (byte, posteriors) in bytes.iter_mut().zip(group.as_chunks::<8>().0) {
                let mut bits = 0;
                for &posterior in posteriors {
                    bits = (bits << 1) | sign_bit(posterior);
                }
                *byte = bits;
            }
        }
    }

    /// Updates the layer whose messages start at row `first`, and says whether any of its checks failed beforehand.
    #[inline(always)]
    fn update<S: Words>(&mut self, s: S, layer: &[Circulant], first: usize) -> bool {
        // The first layer's last circulant has no edge at check 0, so that check sees a certain zero there.
        let mut hidden = None;
        if first == 0 {
            let group = layer[layer.len() - 1].group;
            hidden = Some((group, self.posteriors[group][Z - 1]));
            self.posteriors[group][Z - 1] = CERTAIN_ZERO;
        }
        let unsatisfied = self.update_checks(s, layer, first);
        self.update_bits(s, layer);
        if let Some((group, posterior)) = hidden {
            self.posteriors[group][Z - 1] = posterior;
            self.posteriors[group][2 * Z - 1] = posterior;
        }
        unsatisfied
    }

    /// Works out the layer's new messages and fills `changes`. Returns whether the posteriors fail any check.
    #[inline(always)]
    fn update_checks<S: Words>(&mut self, s: S, layer: &[Circulant], first: usize) -> bool {
        let degree = layer.len();
        let incoming = &mut self.incoming[..degree];
        let changes = &mut self.changes[..degree];
        let rows = self.messages[first..][..ROWS * degree].chunks_exact_mut(degree);
        let mut parities = [0; WIDE];
        for (row, messages) in rows.enumerate() {
            for part in 0..S::PARTS {
                let check = row * WORDS + part * S::WIDTH;
                // Of these two, only the sign bits count.
                let mut parity = s.fill(0);
                let mut signs = s.fill(0);
                let mut before = s.fill(LIMIT);
                let edges = layer.iter().zip(messages.iter()).zip(incoming.iter_mut());
                for ((circulant, message), incoming) in edges {
                    let group = &self.posteriors[circulant.group];
                    let posterior = s.read(&group[Z - circulant.shift + check..]);
                    let extrinsic = s.wrapping_sub(posterior, s.get(message, part));
                    s.put(extrinsic, &mut incoming.message, part);
                    s.put(before, &mut incoming.before, part);
                    parity = s.xor(parity, posterior);
                    signs = s.xor(signs, extrinsic);
                    before = box_plus(s, before, s.abs(extrinsic));
                }
                s.write(parity, &mut parities[check..]);
                let mut after = s.fill(LIMIT);
                let edges = messages.iter_mut().zip(incoming.iter());
                for ((message, incoming), change) in edges.zip(changes.iter_mut()).rev() {
                    let extrinsic = s.get(&incoming.message, part);
                    let negative = s.sign(s.xor(signs, extrinsic));
                    let size = box_plus(s, s.get(&incoming.before, part), after);
                    let new = s.wrapping_sub(s.xor(size, negative), negative);
                    after = box_plus(s, after, s.abs(extrinsic));
                    let difference = s.wrapping_sub(new, s.get(message, part));
                    s.write(difference, &mut change[check..]);
                    s.put(new, message, part);
                }
            }
        }
        let mut any = 0;
        for parity in &parities[..Z] {
            any |= parity;
        }
        sign_bit(any) == 1
    }

    /// Adds `changes` to the posteriors. Storing sums instead would lose a message where a layer meets a group twice.
    #[inline(always)]
    fn update_bits<S: Words>(&mut self, s: S, layer: &[Circulant]) {
        for (circulant, change) in layer.iter().zip(&mut self.changes) {
            change.copy_within(..Z, Z);
            let posteriors = &mut self.posteriors[circulant.group];
            let rotated = &change[circulant.shift..][..WIDE];
            for start in (0..WIDE).step_by(S::WIDTH) {
                let sum = s.wrapping_add(s.read(&posteriors[start..]), s.read(&rotated[start..]));
                s.write(sum, &mut posteriors[start..]);
            }
            posteriors.copy_within(..Z, Z);
        }
    }
}
