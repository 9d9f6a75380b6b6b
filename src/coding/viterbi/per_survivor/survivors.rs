//! The decisions of a batch of windows, and the way back through them to each step's information bits.

use super::layers::Layer;
use super::windows::Batch;
use crate::simd::{Row, WORDS, Words};

pub struct Survivors {
    /// A register for each period, layer and node.
    decisions: Vec<Row>,
    period_nodes: usize,
}

impl Survivors {
    /// For so many lanes, which each run through up to `periods`.
    pub fn new(layers: &[Layer], lanes: usize, periods: usize) -> Self {
        let period_nodes: usize = layers.iter().map(Layer::nodes).sum();
        Self {
            decisions: bytemuck::zeroed_vec((periods * period_nodes * lanes).div_ceil(WORDS)),
            period_nodes,
        }
    }

    #[inline(always)]
    pub fn decisions<S: Words>(&mut self) -> &mut [S::W] {
        bytemuck::cast_slice_mut(&mut self.decisions)
    }

    /// Follows each lane back from its state in `ends`, and sets the bits of its own steps in `words`, which start as 0.
    pub fn trace_back(&self, layers: &[Layer], batch: Batch, ends: &Row, words: &mut [u16]) {
        let sections = layers.last().map_or(0, |layer| layer.section + 1);
        let all: &[u16] = bytemuck::cast_slice(&self.decisions);
        let mut end = batch.periods() * self.period_nodes * batch.lanes;
        let mut nodes = *ends;
        for period in (0..batch.window + batch.overlap).rev() {
            for layer in layers.iter().rev() {
                let start = end - layer.nodes() * batch.lanes;
                let decisions = &all[start..end];
                let member_mask = (1 << layer.member_bits) - 1;
                for (lane, node) in nodes.0[..batch.lanes].iter_mut().enumerate() {
                    let decision = decisions[usize::from(*node) * batch.lanes + lane];
                    let number = usize::from(decision >> layer.member_bits);
                    let edge = &layer.edges[usize::from(*node) * layer.fan_in + number];
                    *node = edge.from;
                    let step = (batch.start(lane) + period) * sections + layer.section;
                    if period < batch.window
                        && let Some(word) = words.get_mut(step)
                    {
                        *word |= edge.bits | (decision & member_mask) << layer.member_shift;
                    }
                }
                end = start;
            }
        }
    }
}
