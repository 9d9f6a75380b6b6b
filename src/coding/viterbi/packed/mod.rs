//! The Viterbi algorithm in bytes, for codes of rate 1/2 on 2-PAM, QPSK or 4-PAM, such as Voyager's and Ungerboeck's.
//!
//! It runs 32 windows of a frame at once, one per lane. Each window starts with equal path metrics some way before its own
//! steps. It need not run past them, since the next lane has the decisions that follow: a short traceback through those
//! finds the state in which the window ends. Values are rounded to a twelfth of the way from a level to its threshold, so
//! the input must be near its nominal level.

mod costs;
mod register;
mod select;
mod traceback;

#[cfg(test)]
mod tests;

use super::plan::{BLOCK, overlap};
use super::windows::{Batch, Dealer, Decoded};
use crate::coding::{Received, Trellis};
use crate::simd::{ByteRow, Level, WORDS};
use costs::{Costs, GREATEST_SIZE, is_antipodal_k7};
use register::Register;
use select::{GROUP_STATES, PASS_STEPS, Paths};
use traceback::ROWS_AT_ONCE;

const BLOCK_BYTES: usize = BLOCK / 8;
/// The most blocks in a window, which keeps the decisions in the second-level cache.
const MAX_WINDOW: usize = 80;
/// The steps of warm-up that K=7 needs on antipodal signals, which is a block fewer than the general rule gives.
const K7_WARM_UP: usize = 48;
/// In a window of fewer blocks, much of the data lies near the start, so it gets another block of warm-up.
const SHORT_WINDOW: usize = 16;
/// A traceback starts from any state, not from the best, so it is this many times as long as the warm-up.
const DEPTH_PER_WARM_UP: usize = 2;
/// A frame's level is judged by so many values. Once scaled, clean 2-PAM has a mean size of 12, and 4-PAM of 24.
const SAMPLED_VALUES: usize = 64;
const LEAST_MEAN_SIZE: f32 = 6.0;
const MOST_MEAN_SIZE: f32 = 36.0;

pub struct Packed {
    level: Level,
    register: Register,
    /// The blocks that are decoded before a window and thrown away, and those that are traced back after it.
    warm_up: usize,
    depth: usize,
    dealer: Dealer<ByteRow>,
    costs: Costs,
    paths: Paths,
    /// For each block of the windows, `block_rows` rows. Then padding.
    decisions: Vec<ByteRow>,
    block_rows: usize,
    decoded: Decoded,
}

impl Packed {
    /// `None` for a trellis of any other kind.
    pub fn new(trellis: &Trellis, level: Level) -> Option<Self> {
        let mut steps = overlap(trellis) * BLOCK;
        if is_antipodal_k7(trellis) {
            steps = K7_WARM_UP;
        }
        Self::with_depth(trellis, level, steps)
    }

    /// The same for survivors that take so many steps to merge, as they do when the code is punctured.
    pub fn with_depth(trellis: &Trellis, level: Level, steps: usize) -> Option<Self> {
        if trellis.states < GROUP_STATES {
            return None;
        }
        let register = Register::new(trellis)?;
        let costs = Costs::new(trellis, &register)?;
        let warm_up = steps.div_ceil(BLOCK);
        let block_rows = BLOCK / PASS_STEPS * trellis.states / GROUP_STATES;
        // Only the dealer has floats, which fill the widest registers.
        let byte_level = level.up_to_256_bits();
        Some(Self {
            level: byte_level,
            register,
            warm_up,
            depth: DEPTH_PER_WARM_UP * warm_up,
            dealer: Dealer::new(level, costs.scale, &costs.idle),
            paths: Paths::new(&costs.butterflies),
            costs,
            decisions: vec![ByteRow::default(); MAX_WINDOW * block_rows + ROWS_AT_ONCE],
            block_rows,
            decoded: Decoded::new(byte_level, MAX_WINDOW),
        })
    }

    /// Whether a frame is so faint that rounding to bytes would cost errors, or so loud that it would pass for impulses.
    pub fn is_off_scale(&self, received: &[f32]) -> bool {
        let middle = &received[received.len() / 2..];
        let sample = &middle[..middle.len().min(SAMPLED_VALUES)];
        let mut total = 0.0;
        for value in sample {
            total += (value.abs() * self.dealer.scale()).min(GREATEST_SIZE.into());
        }
        let mean = total / sample.len() as f32;
        mean < LEAST_MEAN_SIZE || (mean > MOST_MEAN_SIZE && !self.costs.clips())
    }

    pub fn absorb_gain(&mut self, gain: f32) {
        self.dealer.absorb_gain(gain);
    }

    pub fn decode(&mut self, received: &[f32], data: &mut [u8]) {
        self.decode_frame(Received::new(received, 0.0), data);
    }

    /// Fills `data`, in batches of 32 equal windows. It has no use for the variance or for weights.
    pub fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        // No lane follows the last, so the blocks at the end of a batch serve only its traceback.
        let blocks = data.len().div_ceil(BLOCK_BYTES).max(1);
        let batches = blocks.div_ceil(WORDS * MAX_WINDOW - self.depth);
        let kept = blocks.div_ceil(batches);
        let window = (kept + self.depth).div_ceil(WORDS);
        for (batch, data) in data.chunks_mut(kept * BLOCK_BYTES).enumerate() {
            if received.should_stop_at(batch, batches) {
                return;
            }
            // A bit is decided in the step that shifts it out.
            let first_step = batch * kept * BLOCK + self.register.memory;
            self.forward(received.values, first_step, window);
            let ends = self.end_states(window);
            self.trace_back(ends, window);
            self.decoded.scatter(window, data);
        }
        self.register.to_data(data);
    }

    /// Runs the windows of `window` blocks each that start at this step.
    fn forward(&mut self, received: &[f32], first_step: usize, window: usize) {
        let level = self.level;
        let mut warm_up = self.warm_up;
        if window < SHORT_WINDOW {
            warm_up += 1;
        }
        let start = first_step as isize - (warm_up * BLOCK) as isize;
        let batch = Batch {
            received,
            start,
            window,
        };
        let mut unchecked_blocks = 0;
        self.paths.clear();
        for block in 0..warm_up + window {
            let values = self.dealer.block(batch, block);
            dispatch!(level, |s| self.costs.compute(s, values));
            // The window's first block writes over the decisions of those before it.
            let first_row = block.saturating_sub(warm_up) * self.block_rows;
            let decisions = &mut self.decisions[first_row..];
            dispatch!(level, |s| self.paths.advance(s, &self.costs, decisions));
            unchecked_blocks += 1;
            if unchecked_blocks == self.costs.blocks_in_range() {
                dispatch!(level, |s| self.paths.normalise(s));
                unchecked_blocks = 0;
            }
        }
    }

    /// The history with which each window ends, from a traceback through as many later windows as `depth` takes.
    fn end_states(&mut self, window: usize) -> ByteRow {
        let mut ends = ByteRow::default();
        for _ in 0..self.depth.div_ceil(window) {
            let starts = self.trace_back(ends, self.depth.min(window));
            ends.0[..WORDS - 1].copy_from_slice(&starts.0[1..]);
        }
        ends
    }

    /// Decodes the first so many blocks of each window from their end. Returns the history at their start.
    fn trace_back(&mut self, ends: ByteRow, blocks: usize) -> ByteRow {
        let memory = self.register.memory;
        let rows = &mut self.decoded.rows[..blocks];
        let decisions = &self.decisions;
        dispatch!(self.level, |s| {
            traceback::run(s, memory, decisions, ends, rows)
        })
    }
}
