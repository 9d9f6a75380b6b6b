//! Viterbi decoding of any trellis.
//!
//! Thirty-two overlapped windows of a frame run side by side, one per 16-bit lane. No lane ever needs another's
//! value, so the same code serves any number of states.

mod metrics;
mod oracle;
mod packed;
mod plan;
mod predictive;
mod select;
mod survivors;
mod table;

pub use oracle::Oracle;
pub use packed::Packed;
pub use predictive::{Predictive, Whitening};

use super::{Decision, Decode, DecoderOptions, Trellis};
use crate::simd::{Level, Row, Simd, WORDS, Words};
use metrics::Metrics;
use plan::{BLOCK, Plan};
use select::{Rows, Work};
use std::sync::Arc;
use survivors::Survivors;

/// The most steps in a window, which keeps the decisions in the second-level cache.
const MAX_WINDOW: usize = 1280;

/// The path metrics before and after a pass. The gap keeps them from sharing low address bits, which stalls loads.
#[repr(C)]
struct Paths(Rows, [Row; 37], Rows);

pub struct Viterbi {
    trellis: Arc<Trellis>,
    plan: Plan,
    metrics: Metrics,
    level: Level,
    paths: Box<Paths>,
    survivors: Survivors,
    /// For hard decisions, the sliced labels, as bytes and as the metrics' input.
    sliced: Option<(Vec<u8>, Vec<f32>)>,
    /// A faster way to the data, where the trellis allows it.
    packed: Option<Packed>,
    predictive: Option<Predictive>,
}

impl Viterbi {
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Self {
        let plan = Plan::new(&trellis);
        let labels = trellis.periods(options.bytes) * trellis.period_symbols();
        let hard = options.decision == Decision::Hard;
        Self {
            metrics: Metrics::new(&trellis, &plan, hard),
            level: options.level,
            paths: Box::new(Paths(
                [Row::default(); 256],
                [Row::default(); 37],
                [Row::default(); 256],
            )),
            survivors: Survivors::new(
                &trellis,
                &plan,
                MAX_WINDOW.div_ceil(plan.steps.len()) + 2 * plan.overlap,
            ),
            sliced: hard.then(|| (vec![0; labels], vec![0.0; labels])),
            // Compilers do not vectorise its portable shuffles, so there the windows are faster.
            packed: Packed::new(&trellis, options.level)
                .filter(|_| !hard && !matches!(options.level, Level::Scalar)),
            predictive: (!hard)
                .then(|| Predictive::new(trellis.clone(), options))
                .flatten(),
            trellis,
            plan,
        }
    }

    /// Runs the windows of `window` blocks each that start at block `first`, and returns each lane's best end slot.
    #[inline(always)]
    fn forward<S: Simd + Words>(
        &mut self,
        s: S,
        values: &[f32],
        first: usize,
        window: usize,
    ) -> Row {
        let (plan, states) = (&self.plan, self.trellis.states);
        let (mut paths, mut spare) = (&mut self.paths.0, &mut self.paths.2);
        paths[..states].fill(Row::default());
        for block in 0..window + 2 * plan.overlap {
            self.metrics.gather(
                s,
                values,
                (first + block) as isize - plan.overlap as isize,
                window,
            );
            let members = self
                .survivors
                .members
                .get_mut(block * plan.metric_rows..(block + 1) * plan.metric_rows)
                .unwrap_or_default();
            let decisions =
                &mut self.survivors.decisions[block * plan.decision_rows..][..plan.decision_rows];
            for part in 0..S::PARTS {
                self.metrics.compute(s, part, &self.trellis, plan, members);
                let (mut old, mut new) = (&mut *paths, &mut *spare);
                for pass in &plan.passes {
                    let (steps, decisions) = (
                        &plan.steps[pass.steps.clone()],
                        &mut decisions[pass.decision_rows.clone()],
                    );
                    select::run(
                        s,
                        pass,
                        Work {
                            part,
                            metrics: &self.metrics.rows,
                            steps,
                            old,
                            new,
                            decisions,
                        },
                    );
                    std::mem::swap(&mut old, &mut new);
                }
                select::normalise(s, part, &mut old[..states]);
            }
            if plan.passes.len() % 2 == 1 {
                std::mem::swap(&mut paths, &mut spare);
            }
        }
        let mut ends = Row::default();
        for part in 0..S::PARTS {
            let (mut least, mut best) = (s.fill(u16::MAX), s.fill(0));
            for (path, slot) in paths[..states].iter().zip(0..) {
                (best, least) = (
                    s.if_less(s.get(path, part), least, s.fill(slot), best),
                    s.min(s.get(path, part), least),
                );
            }
            s.put(best, &mut ends, part);
        }
        ends
    }

    /// Fills `output` with the data, or with the labels.
    fn run(&mut self, received: &[f32], output: &mut [u8], labels: bool) {
        let mut sliced = self.sliced.take();
        if let Some((labels, values)) = &mut sliced {
            labels.resize(received.len() / self.trellis.constellation.dimensions, 0);
            self.trellis
                .constellation
                .slice(self.level, received, labels);
            values.clear();
            values.extend(labels.iter().map(|&label| f32::from(label)));
        }
        let values = sliced.as_ref().map_or(received, |(_, values)| values);
        let per_block = if labels {
            BLOCK * self.trellis.period_symbols()
        } else {
            BLOCK * self.trellis.period_bits() / 8
        };
        let (blocks, overlap) = (output.len().div_ceil(per_block).max(1), self.plan.overlap);
        let batches = blocks.div_ceil(WORDS * MAX_WINDOW.div_ceil(self.plan.steps.len()));
        let window = blocks.div_ceil(WORDS * batches);
        for (batch, output) in output.chunks_mut(WORDS * window * per_block).enumerate() {
            let ends = dispatch!(self.level, |s| self.forward(
                s,
                values,
                batch * WORDS * window,
                window
            ));
            let (trellis, plan, survivors) = (&*self.trellis, &self.plan, &mut self.survivors);
            dispatch!(self.level, |s| survivors.trace_back(
                s,
                plan,
                ends,
                overlap.saturating_sub(1)..window + 2 * overlap
            ));
            match labels {
                true => dispatch!(self.level, |s| survivors
                    .read_labels(s, trellis, plan, overlap, window, output)),
                false => dispatch!(self.level, |s| survivors
                    .read_data(s, trellis, plan, overlap, window, output)),
            }
        }
        self.sliced = sliced;
    }
}

impl Decode for Viterbi {
    fn decode(&mut self, received: &[f32], _variance: f32, data: &mut [u8]) {
        match &mut self.packed {
            Some(packed) => packed.decode(received, data),
            None => self.run(received, data, false),
        }
    }

    fn most_likely_labels(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        self.run(received, labels, true);
        true
    }

    fn most_likely_whitened(
        &mut self,
        received: &[f32],
        whitening: &Whitening,
        labels: &mut [u8],
    ) -> bool {
        let needed = self
            .predictive
            .as_mut()
            .filter(|decoder| decoder.is_needed(whitening));
        needed
            .map(|decoder| decoder.most_likely_labels(received, whitening, labels))
            .is_some()
    }
}
