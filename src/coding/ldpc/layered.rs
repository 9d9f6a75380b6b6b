//! Layered belief propagation in 16-bit integers, a circulant's 360 checks at a time.

use super::matrix::{Circulant, Matrix, Z};
use crate::simd::{Level, Row, WORDS, Words};
use std::sync::Arc;

const MAX_ITERATIONS: usize = 50;
/// Steps per unit of log-likelihood ratio.
const SCALE: f32 = 32.0;
/// The largest message. A bit has at most 13, so their sum cannot overflow.
const LIMIT: u16 = 1000;
/// A circulant in whole rows.
const ROWS: usize = Z.div_ceil(WORDS);
const WIDE: usize = ROWS * WORDS;

/// A group's log-likelihood ratios twice over, so that any rotation of them is one run.
type Beliefs = [u16; Z + WIDE];

pub struct Layered {
    matrix: Arc<Matrix>,
    level: Level,
    beliefs: Vec<Beliefs>,
    /// The last message along each edge: by layer, then row, then circulant.
    messages: Vec<Row>,
    /// For the checks at hand: each edge's incoming message, and the combined size of those before it.
    incoming: Vec<[Row; 2]>,
    /// For the layer at hand: how much each edge's message has changed.
    changes: Vec<Beliefs>,
}

/// The size of the ratio of a sum of two bits. Straight lines stand in for ln(1 + e^-x).
#[inline(always)]
fn combine<S: Words>(s: S, a: S::W, b: S::W) -> S::W {
    let knee = s.fill((2.5 * SCALE) as u16);
    let (sum, gap) = (
        s.min(s.wrapping_add(a, b), knee),
        s.abs(s.wrapping_sub(a, b)),
    );
    s.saturating_sub(
        s.min(a, b),
        s.shr(s.saturating_sub(s.wrapping_add(sum, s.fill(2)), gap), 2),
    )
}

impl Layered {
    pub fn new(matrix: Arc<Matrix>, level: Level) -> Self {
        let degrees = matrix.layers.iter().map(Vec::len);
        let most = degrees.clone().max().unwrap_or(0);
        Self {
            level,
            beliefs: vec![[0; Z + WIDE]; matrix.length / Z],
            messages: vec![Row::default(); ROWS * degrees.sum::<usize>()],
            incoming: vec![[Row::default(); 2]; most],
            changes: vec![[0; Z + WIDE]; most],
            matrix,
        }
    }

    /// Decodes one codeword's ratios, stopping as soon as every check holds.
    pub fn decode(&mut self, ratios: &[f32], data: &mut [u8]) {
        let matrix = self.matrix.clone();
        let limit = f32::from(LIMIT);
        let quantise = |ratio: f32| {
            (ratio * SCALE + 0.5f32.copysign(ratio)).clamp(-limit, limit) as i32 as u16
        };
        let (message, parity) = self.beliefs.split_at_mut(matrix.dimension / Z);
        for (group, ratios) in message.iter_mut().zip(ratios.chunks_exact(Z)) {
            group
                .iter_mut()
                .zip(ratios)
                .for_each(|(belief, &ratio)| *belief = quantise(ratio));
        }
        for (place, ratios) in ratios[matrix.dimension..matrix.length]
            .chunks_exact(parity.len())
            .enumerate()
        {
            parity
                .iter_mut()
                .zip(ratios)
                .for_each(|(group, &ratio)| group[place] = quantise(ratio));
        }
        self.beliefs
            .iter_mut()
            .for_each(|group| group.copy_within(..Z, Z));
        self.messages.fill(Row::default());
        for _ in 0..MAX_ITERATIONS {
            let (mut first, mut unsatisfied) = (0, false);
            for layer in &matrix.layers {
                unsatisfied |= dispatch!(self.level, |s| self.update(s, layer, first));
                first += ROWS * layer.len();
            }
            if !unsatisfied {
                break;
            }
        }
        let bytes = self
            .beliefs
            .iter()
            .flat_map(|group| group[..Z].as_chunks::<8>().0);
        data.iter_mut().zip(bytes).for_each(|(byte, beliefs)| {
            *byte = beliefs
                .iter()
                .fold(0, |byte, belief| byte << 1 | (belief >> 15) as u8)
        });
    }

    /// Updates the layer whose messages start at row `first`, and says whether any of its checks failed beforehand.
    #[inline(always)]
    fn update<S: Words>(&mut self, s: S, layer: &[Circulant], first: usize) -> bool {
        // The first layer's last circulant has no edge at check 0, so that check sees a certain zero there.
        let missing = (first == 0).then(|| layer[layer.len() - 1].group);
        let kept =
            missing.map(|group| std::mem::replace(&mut self.beliefs[group][Z - 1], 2 * LIMIT));
        let (incoming, changes, limit) = (
            &mut self.incoming[..layer.len()],
            &mut self.changes[..layer.len()],
            s.fill(LIMIT),
        );
        let mut parities = [0; WIDE];
        for (row, messages) in self.messages[first..][..ROWS * layer.len()]
            .chunks_exact_mut(layer.len())
            .enumerate()
        {
            for part in 0..S::PARTS {
                let check = row * WORDS + part * S::WIDTH;
                let (mut parity, mut signs, mut size) = (s.fill(0), s.fill(0), limit);
                for ((circulant, message), [value, before]) in
                    layer.iter().zip(messages.iter()).zip(incoming.iter_mut())
                {
                    let belief =
                        s.read(&self.beliefs[circulant.group][Z - circulant.shift + check..]);
                    let own = s.wrapping_sub(belief, s.get(message, part));
                    s.put(own, value, part);
                    s.put(size, before, part);
                    (parity, signs, size) = (
                        s.xor(parity, belief),
                        s.xor(signs, own),
                        combine(s, size, s.abs(own)),
                    );
                }
                s.write(parity, &mut parities[check..]);
                let mut after = limit;
                for ((message, [value, before]), change) in messages
                    .iter_mut()
                    .zip(incoming.iter())
                    .zip(changes.iter_mut())
                    .rev()
                {
                    let own = s.get(value, part);
                    let flip = s.sign(s.xor(signs, own));
                    let new =
                        s.wrapping_sub(s.xor(combine(s, s.get(before, part), after), flip), flip);
                    after = combine(s, after, s.abs(own));
                    s.write(
                        s.wrapping_sub(new, s.get(message, part)),
                        &mut change[check..],
                    );
                    s.put(new, message, part);
                }
            }
        }
        // Adding changes, not storing sums, keeps both messages where a layer meets a group twice.
        for (circulant, change) in layer.iter().zip(changes) {
            change.copy_within(..Z, Z);
            let (beliefs, turned) = (
                &mut self.beliefs[circulant.group],
                &change[circulant.shift..][..WIDE],
            );
            for start in (0..WIDE).step_by(S::WIDTH) {
                s.write(
                    s.wrapping_add(s.read(&beliefs[start..]), s.read(&turned[start..])),
                    &mut beliefs[start..],
                );
            }
            beliefs.copy_within(..Z, Z);
        }
        if let Some((group, kept)) = missing.zip(kept) {
            (self.beliefs[group][Z - 1], self.beliefs[group][2 * Z - 1]) = (kept, kept);
        }
        parities[..Z].iter().fold(0, |any, parity| any | parity) >> 15 == 1
    }
}
