//! Layered belief propagation in 16-bit integers, a circulant's 360 checks at a time.
//!
//! The loops are plain integer arithmetic, compiled once per SIMD level, so every level gives the same bits.

use super::matrix::{Circulant, Matrix, Z};
use crate::simd::Level;
use std::sync::Arc;

const MAX_ITERATIONS: usize = 50;
/// Steps per unit of log-likelihood ratio.
const SCALE: f32 = 32.0;
/// The largest message. A bit has at most 13, so their sum cannot overflow.
const LIMIT: i16 = 1000;
/// A circulant rounded up to whole vectors.
const WIDE: usize = 384;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row([i16; WIDE]);

const ZERO: Row = Row([0; WIDE]);

pub struct Layered {
    matrix: Arc<Matrix>,
    level: Level,
    /// Each bit's log-likelihood ratio, by group.
    beliefs: Vec<[i16; Z]>,
    /// The last message along each edge.
    messages: Vec<Row>,
    /// For the layer at hand: each edge's incoming message, and the combined size of those before it.
    incoming: Vec<[Row; 2]>,
}

/// The size of the ratio of a sum of two bits. The lines stand in for ln(1 + e^-x).
#[inline(always)]
fn combine(a: i16, b: i16) -> i16 {
    const KNEE: i16 = (2.5 * SCALE) as i16;
    let (low, high) = (a.min(b), a.max(b));
    low - (((low + high).min(KNEE) - (high - low).min(KNEE) + 2) >> 2)
}

impl Layered {
    pub fn new(matrix: Arc<Matrix>, level: Level) -> Self {
        let degrees = matrix.layers.iter().map(Vec::len);
        Self {
            level,
            beliefs: vec![[0; Z]; matrix.length / Z],
            messages: vec![ZERO; degrees.clone().sum()],
            incoming: vec![[ZERO; 2]; degrees.max().unwrap_or(0)],
            matrix,
        }
    }

    /// Decodes one codeword's ratios, stopping as soon as every check holds.
    pub fn decode(&mut self, ratios: &[f32], data: &mut [u8]) {
        let matrix = self.matrix.clone();
        let quantise = |ratio: f32| ((ratio * SCALE + 0.5f32.copysign(ratio)) as i16).clamp(-LIMIT, LIMIT);
        let (message, parity) = self.beliefs.split_at_mut(matrix.dimension / Z);
        message.as_flattened_mut().iter_mut().zip(ratios).for_each(|(belief, &ratio)| *belief = quantise(ratio));
        for (place, ratios) in ratios[matrix.dimension..matrix.length].chunks_exact(parity.len()).enumerate() {
            parity.iter_mut().zip(ratios).for_each(|(group, &ratio)| group[place] = quantise(ratio));
        }
        self.messages.fill(ZERO);
        for _ in 0..MAX_ITERATIONS {
            let (mut edge, mut unsatisfied) = (0, false);
            for (index, layer) in matrix.layers.iter().enumerate() {
                let messages = &mut self.messages[edge..edge + layer.len()];
                unsatisfied |= dispatch!(self.level, |_| update(
                    layer,
                    index == 0,
                    &mut self.beliefs,
                    messages,
                    &mut self.incoming
                ));
                edge += layer.len();
            }
            if !unsatisfied {
                break;
            }
        }
        for (byte, beliefs) in data.iter_mut().zip(self.beliefs.as_flattened().as_chunks::<8>().0) {
            *byte = beliefs.iter().fold(0, |byte, &belief| byte << 1 | u8::from(belief < 0));
        }
    }
}

/// Updates one layer, and says whether any of its checks failed beforehand.
#[inline(always)]
fn update(
    layer: &[Circulant],
    first: bool,
    beliefs: &mut [[i16; Z]],
    messages: &mut [Row],
    incoming: &mut [[Row; 2]],
) -> bool {
    let (mut parity, mut signs, mut sizes) = (ZERO, ZERO, Row([LIMIT; WIDE]));
    let missing = if first { layer.len() - 1 } else { usize::MAX };
    for (edge, (circulant, [value, _])) in layer.iter().zip(incoming.iter_mut()).enumerate() {
        let (head, wrapped) = beliefs[circulant.group].split_at(Z - circulant.shift);
        value.0[..circulant.shift].copy_from_slice(wrapped);
        value.0[circulant.shift..Z].copy_from_slice(head);
        if edge == missing {
            value.0[0] = 2 * LIMIT;
        }
    }
    for ([value, before], message) in incoming.iter_mut().zip(messages.iter()) {
        for i in 0..WIDE {
            parity.0[i] ^= value.0[i];
            value.0[i] = value.0[i].wrapping_sub(message.0[i]);
            signs.0[i] ^= value.0[i];
            before.0[i] = sizes.0[i];
            sizes.0[i] = combine(sizes.0[i], value.0[i].wrapping_abs().clamp(0, LIMIT));
        }
    }
    let mut after = Row([LIMIT; WIDE]);
    for ([value, before], message) in incoming.iter_mut().zip(messages.iter_mut()).rev() {
        for i in 0..WIDE {
            let size = combine(before.0[i], after.0[i]);
            let new = if signs.0[i] ^ value.0[i] < 0 { -size } else { size };
            after.0[i] = combine(after.0[i], value.0[i].wrapping_abs().clamp(0, LIMIT));
            // Adding changes, not storing sums, keeps both messages where a layer meets a group twice.
            (value.0[i], message.0[i]) = (new - message.0[i], new);
        }
    }
    for (edge, (circulant, [change, _])) in layer.iter().zip(incoming.iter_mut()).enumerate() {
        if edge == missing {
            change.0[0] = 0;
        }
        let mut turned = ZERO;
        turned.0[..Z - circulant.shift].copy_from_slice(&change.0[circulant.shift..Z]);
        turned.0[Z - circulant.shift..Z].copy_from_slice(&change.0[..circulant.shift]);
        beliefs[circulant.group].iter_mut().zip(turned.0).for_each(|(belief, change)| *belief += change);
    }
    parity.0[..Z].iter().fold(0, |any, parity| any | parity) < 0
}
