//! Decodes a frame block by block, and counts the work.
//!
//! A block that times out still gives its best guess: the path with the highest metric that the search has seen, and
//! from that path's end the bits as they can be read with no decoding.

use super::budget::Budget;
use super::fano::Fano;
use super::stack::Stack;
use super::tree::{Search, Tree};
use super::{Algorithm, SequentialCode, TailMasks};
use crate::coding::bitwise::BitDemapper;
use crate::coding::{Code, Decode, DecoderOptions, Effort, Received, bits};
use std::sync::Arc;

pub struct SequentialDecoder {
    code: Arc<SequentialCode>,
    demapper: BitDemapper,
    /// The metric is never set for more noise than at the cut-off rate. Far beyond it even a clean signal's path would
    /// drift down, and could not be found.
    most_variance: f32,
    tree: Tree,
    algorithm: Box<dyn Search>,
    budget: Budget,
    /// Those of a block's path, one to a byte.
    inputs: Vec<u8>,
    effort: Effort,
}

impl SequentialDecoder {
    pub fn new(code: Arc<SequentialCode>, options: DecoderOptions) -> Self {
        let parameters = code.parameters;
        let mut block_seconds = None;
        if options.live_symbol_rate > 0.0 {
            let symbols = (code.block_labels() * code.constellation.dimensions) as f64 / 2.0;
            block_seconds = Some(symbols / options.live_symbol_rate);
        }
        let budget = Budget::new(parameters, block_seconds);
        let most_looks = budget.allowance() + parameters.generators().tail_bits();
        let algorithm: Box<dyn Search> = match parameters.algorithm {
            Algorithm::Fano => Box::new(Fano::new(parameters.branches())),
            Algorithm::Stack => Box::new(Stack::new(parameters.branches(), most_looks)),
        };
        Self {
            demapper: BitDemapper::new(&code.constellation, options, code.block_labels()),
            most_variance: code.cutoff_variance() as f32,
            tree: Tree::new(parameters),
            algorithm,
            budget,
            inputs: vec![0; parameters.branches()],
            effort: Effort::default(),
            code,
        }
    }

    fn decode_block(
        &mut self,
        received: Received<'_>,
        tail_masks: &mut TailMasks,
        data: &mut [u8],
    ) {
        let block_bits = self.code.parameters.block_bits;
        let generators = self.code.parameters.generators();
        let llrs = self.demapper.demap(received);
        let tail = &mut llrs[2 * block_bits..][..2 * generators.tail_bits()];
        tail_masks.apply(tail, |llr| *llr = -*llr);
        self.tree.load(llrs);

        // One pass through the tail is free, so that a clean block takes a work of exactly 1 per bit.
        let most_looks = self.budget.allowance() + generators.tail_bits();
        let outcome = self
            .algorithm
            .search(&self.tree, most_looks, &mut self.inputs);
        let work = outcome.looks - generators.tail_bits();
        self.budget.spend(work);

        for place in outcome.depth..block_bits {
            self.inputs[place] = generators.quick_look(llrs, place);
        }
        bits::pack(&self.inputs[..block_bits], data);
        self.effort.merge(&Effort {
            bits: block_bits as u64,
            work: work as u64,
            timeouts: u64::from(outcome.depth < self.tree.branches()),
        });
    }
}

impl Decode for SequentialDecoder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        self.effort = Effort::default();
        let received = received.with_variance(received.variance.min(self.most_variance));
        let block_values = self.code.block_labels() * self.code.constellation.dimensions;
        let blocks = data.chunks_exact_mut(self.code.unit_bytes());
        let mut tail_masks = TailMasks::new();
        let block_count = blocks.len();
        for (index, (values, block)) in received.chunks(block_values).zip(blocks).enumerate() {
            if received.should_stop_at(index, block_count) {
                return;
            }
            self.decode_block(values, &mut tail_masks, block);
        }
    }

    fn effort(&self) -> Effort {
        self.effort
    }
}
