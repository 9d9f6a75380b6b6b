//! A frame through the kernel, with a sliding traceback.
//!
//! Only the decisions of the latest blocks are kept, in a ring. Whenever it is full, the best path is traced back through
//! all of it, and the older half, where the survivors have long since merged, becomes data. At K=15 the ring takes 1 MiB,
//! however long the frame.

use super::LongCode;
use super::costs::Costs;
use super::kernel::{self, Decisions, Kernel, STEPS};
use crate::coding::{Decode, DecoderOptions, Received};
use crate::simd::Level;
use std::ops::Range;
use std::sync::Arc;

/// The least decision delay: 256 steps, which is 17 constraint lengths at K=15.
const DELAY_BLOCKS: usize = 256 / STEPS;
const RING_BLOCKS: usize = 2 * DELAY_BLOCKS;
const BLOCKS_PER_BYTE: usize = 8 / STEPS;

pub struct Decoder {
    code: Arc<LongCode>,
    level: Level,
    /// A live signal leaves no time to decode a frame more than once.
    is_live: bool,
    costs: Costs,
    kernel: Kernel,
    /// By block and then tile.
    ring: Vec<Decisions>,
    /// What is decoded on the way to the most likely labels.
    data: Vec<u8>,
}

impl Decoder {
    pub fn new(code: Arc<LongCode>, options: DecoderOptions) -> Self {
        let kernel = Kernel::new(&code);
        Self {
            level: options.level,
            is_live: options.live_symbol_rate > 0.0,
            costs: Costs::new(&code, options.decision),
            ring: vec![Decisions::default(); RING_BLOCKS * kernel.tiles()],
            data: Vec::with_capacity(options.bytes),
            kernel,
            code,
        }
    }

    /// Where in the ring a block's decisions are.
    fn slot(&self, block: usize) -> Range<usize> {
        let first = block % RING_BLOCKS * self.kernel.tiles();
        first..first + self.kernel.tiles()
    }

    /// Takes the kernel through these blocks, and returns the best state after them.
    fn advance(
        &mut self,
        received: Received<'_>,
        blocks: Range<usize>,
        data_blocks: usize,
    ) -> usize {
        dispatch!(self.level, |simd| {
            for block in blocks {
                let slot = self.slot(block);
                self.kernel.measure(simd, &self.costs, received, block);
                self.kernel.advance(simd, &mut self.ring[slot]);
                if block >= data_blocks {
                    self.kernel.keep_zero_inputs();
                }
            }
            self.kernel.best_state()
        })
    }

    /// Writes the inputs of the path that ends these blocks in `state`. The next traceback writes over the later ones.
    fn trace_back(&self, mut state: usize, blocks: Range<usize>, data: &mut [u8]) {
        let mut byte = 0;
        for block in blocks.rev() {
            byte = byte >> STEPS | kernel::inputs(state) << (8 - STEPS);
            if let Some(place) = data.get_mut(block / BLOCKS_PER_BYTE) {
                *place = byte;
            }
            state = kernel::predecessor(&self.ring[self.slot(block)], state);
        }
    }
}

impl Decode for Decoder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        let steps = self.code.periods(data.len()) * self.code.period;
        let blocks = steps.div_ceil(STEPS);
        self.kernel.start();
        for first in (0..blocks).step_by(DELAY_BLOCKS) {
            if received.should_stop_at(first, blocks) {
                return;
            }
            let end = blocks.min(first + DELAY_BLOCKS);
            let best = self.advance(received, first..end, data.len() * BLOCKS_PER_BYTE);
            self.trace_back(best, first.saturating_sub(DELAY_BLOCKS)..end, data);
        }
    }

    fn most_likely_labels(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        if self.is_live {
            return false;
        }
        let mut data = std::mem::take(&mut self.data);
        data.resize(self.code.bytes(labels.len()), 0);
        self.decode(received, 0.0, &mut data);
        self.code.encode(&data, labels);
        self.data = data;
        true
    }
}
