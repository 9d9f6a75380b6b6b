//! The Viterbi algorithm on 32 windows of a frame at once, one per 16-bit lane.
//!
//! Each window starts with equal path metrics some way before its own steps, runs as far past them, and is traced back
//! from its best state (the sliding block decoder of Black and Meng, 1997). No lane ever needs another's value, so the
//! same code serves any trellis of up to 256 states. The result falls short of maximum likelihood only where survivors
//! have not merged within the overlap, and by the rounding of the metrics.

use super::metrics::Metrics;
use super::plan::{BLOCK, Plan};
use super::select::Paths;
use super::survivors::Survivors;
use super::weighted::WeightedMetrics;
use super::windows::{Batch, Dealer};
use crate::coding::{Decision, DecoderOptions, Received, Trellis};
use crate::simd::{Level, Row, WORDS};
use std::sync::Arc;

/// The most steps in a window, which keeps the decisions in the second-level cache.
const MAX_WINDOW: usize = 1280;

/// What to read off the best path.
#[derive(Clone, Copy)]
pub enum Wanted {
    Data,
    Labels,
}

/// Hard decisions: the labels of the nearest points, as bytes and as the metrics' input.
struct Sliced {
    labels: Vec<u8>,
    values: Vec<f32>,
}

impl Sliced {
    fn slice(&mut self, trellis: &Trellis, level: Level, received: &[f32]) -> &[f32] {
        let constellation = &trellis.constellation;
        let symbols = received.len() / constellation.dimensions;
        self.labels.resize(symbols, 0);
        constellation.slice(level, received, &mut self.labels);
        self.values.clear();
        let labels = self.labels.iter();
        self.values.extend(labels.map(|&label| f32::from(label)));
        &self.values
    }
}

pub struct Windowed {
    trellis: Arc<Trellis>,
    plan: Plan,
    dealer: Dealer<Row>,
    metrics: Metrics,
    weighted: WeightedMetrics,
    level: Level,
    paths: Paths,
    survivors: Survivors,
    sliced: Option<Sliced>,
}

impl Windowed {
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Self {
        let plan = Plan::new(&trellis);
        let symbols = trellis.periods(options.bytes) * trellis.period_symbols();
        let blocks = longest_window(&plan) + 2 * plan.overlap;
        let hard = options.decision == Decision::Hard;
        let metrics = Metrics::new(&trellis, &plan, hard);
        Self {
            dealer: metrics.dealer(&trellis, options.level),
            metrics,
            weighted: WeightedMetrics::new(&trellis, options),
            level: options.level,
            paths: Paths::new(trellis.states),
            survivors: Survivors::new(&trellis, &plan, options.level, blocks),
            sliced: hard.then(|| Sliced {
                labels: vec![0; symbols],
                values: vec![0.0; symbols],
            }),
            trellis,
            plan,
        }
    }

    /// Whether it takes hard decisions, which it makes at the constellation's scale.
    pub fn slices(&self) -> bool {
        self.sliced.is_some()
    }

    pub fn absorb_gain(&mut self, gain: f32) {
        self.dealer.absorb_gain(gain);
    }

    /// Fills `output`, in batches of 32 equal windows.
    pub fn decode(&mut self, received: Received<'_>, wanted: Wanted, output: &mut [u8]) {
        self.survivors.prepare();
        let mut sliced = self.sliced.take();
        let mut received = received;
        // The weighted metrics slice for themselves.
        if let Some(sliced) = &mut sliced
            && !received.is_weighted()
        {
            received.values = sliced.slice(&self.trellis, self.level, received.values);
        }
        let block_bytes = match wanted {
            Wanted::Data => BLOCK * self.trellis.period_bits() / 8,
            Wanted::Labels => BLOCK * self.trellis.period_symbols(),
        };
        let blocks = output.len().div_ceil(block_bytes).max(1);
        let batches = blocks.div_ceil(WORDS * longest_window(&self.plan));
        let window = blocks.div_ceil(WORDS * batches);
        for (batch, output) in output.chunks_mut(WORDS * window * block_bytes).enumerate() {
            if received.should_stop_at(batch, batches) {
                break;
            }
            let first = batch * WORDS * window;
            let ends = self.forward(received, first, window);
            self.read_back(ends, window, wanted, output);
        }
        self.sliced = sliced;
    }

    /// Runs the windows of `window` blocks each that start at block `first`, and returns each lane's best end slot.
    fn forward(&mut self, received: Received<'_>, first: usize, window: usize) -> Row {
        let trellis = &*self.trellis;
        let plan = &self.plan;
        let start = first as isize - plan.overlap as isize;
        let batch = Batch {
            received: received.values,
            start: start * BLOCK as isize,
            window,
        };
        self.paths.clear();
        for block in 0..window + 2 * plan.overlap {
            let (members, decisions) = self.survivors.block_rows(plan, block);
            let metrics = &mut self.metrics;
            if received.is_weighted() {
                self.weighted
                    .gather(trellis, received, start + block as isize, window);
                self.weighted
                    .measure(trellis, plan, &mut metrics.rows, members);
            } else {
                let values = self.dealer.block(batch, block);
                dispatch!(self.level, |s| {
                    metrics.measure(s, trellis, plan, values, members);
                });
            }
            if plan.has_sums {
                dispatch!(self.level, |s| metrics.add_up(s, trellis, plan, members));
            }
            dispatch!(self.level, |s| {
                self.paths.advance(s, plan, &metrics.rows, decisions);
            });
        }
        dispatch!(self.level, |s| self.paths.best_slots(s))
    }

    /// Traces each lane back from its slot in `ends`, and writes what lies on the way.
    fn read_back(&mut self, ends: Row, window: usize, wanted: Wanted, output: &mut [u8]) {
        let trellis = &*self.trellis;
        let plan = &self.plan;
        let survivors = &mut self.survivors;
        // A differential code needs the block before the window too.
        let traced = plan.overlap.saturating_sub(1)..window + 2 * plan.overlap;
        dispatch!(self.level, |s| survivors.trace_back(s, plan, ends, traced));
        match wanted {
            Wanted::Data => survivors.read_data(trellis, plan, window, output),
            Wanted::Labels => survivors.read_labels(trellis, plan, window, output),
        }
    }
}

/// In blocks.
fn longest_window(plan: &Plan) -> usize {
    MAX_WINDOW.div_ceil(plan.steps.len())
}
