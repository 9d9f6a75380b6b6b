//! The decisions of a batch of windows, and the way back through them to each step's information bits.

use super::Search;
use super::layers::Layer;
use super::windows::LaneWindows;
use crate::coding::viterbi::fill_room;
use crate::simd::{Row, WORDS, Words};

pub struct Survivors {
    /// For each period and layer: a register for each node, and then one for each cell whose choice is shared.
    decisions: Vec<Row>,
}

/// The registers of decisions that a period fills.
fn period_registers(layers: &[Layer], shared_cells: usize) -> usize {
    layers
        .iter()
        .map(|layer| layer.nodes() + shared_cells)
        .sum()
}

impl Survivors {
    /// For so many lanes, which each run through up to `periods`.
    pub fn new(layers: &[Layer], cells: usize, lanes: usize, periods: usize) -> Self {
        let words = periods * period_registers(layers, cells) * lanes;
        Self {
            decisions: Vec::with_capacity(words.div_ceil(WORDS)),
        }
    }

    #[inline(always)]
    pub fn decisions<S: Words>(&mut self) -> &mut [S::W] {
        bytemuck::cast_slice_mut(fill_room(&mut self.decisions))
    }

    /// Follows each lane back from its state in `ends`, and sets the bits of its own steps in `words`, which start as 0.
    pub fn trace_back(
        &self,
        layers: &[Layer],
        search: Search,
        batch: LaneWindows,
        ends: Row,
        words: &mut [u16],
    ) {
        let sections = layers.last().map_or(0, |layer| layer.section + 1);
        let lanes = batch.lanes;
        let all: &[u16] = bytemuck::cast_slice(&self.decisions);
        let mut end = batch.periods() * period_registers(layers, search.shared_cells) * lanes;
        let mut nodes = ends;
        for period in (0..batch.window + batch.overlap).rev() {
            for layer in layers.iter().rev() {
                let start = end - (layer.nodes() + search.shared_cells) * lanes;
                let (decisions, shared) = all[start..end].split_at(layer.nodes() * lanes);
                // These reads miss the nearer caches, and in a loop of their own they overlap.
                let mut taken = [0; WORDS];
                for (lane, (decision, &node)) in taken[..lanes].iter_mut().zip(&nodes.0).enumerate()
                {
                    *decision = decisions[usize::from(node) * lanes + lane];
                }
                for (lane, (node, &decision)) in nodes.0.iter_mut().zip(&taken[..lanes]).enumerate()
                {
                    let number = usize::from(decision >> search.member_bits);
                    let edge = &layer.edges[usize::from(*node) * layer.fan_in + number];
                    *node = edge.from;
                    let member = match shared.get(usize::from(edge.cell) * lanes + lane) {
                        Some(&member) => member,
                        None => decision & ((1 << search.member_bits) - 1),
                    };
                    let step = (batch.start(lane) + period) * sections + layer.section;
                    if period < batch.window
                        && let Some(word) = words.get_mut(step)
                    {
                        *word |= edge.bits | member << layer.member_shift;
                    }
                }
                end = start;
            }
        }
    }
}
