//! Viterbi decoding of any trellis.
//!
//! Sixteen overlapped windows of a frame run side by side, one per lane. A lane's 32 bits hold a path's metric (16),
//! the state it left the last checkpoint from (8) and its coded bits since then (8). So one `min` selects a survivor
//! together with its history, and the traceback moves a byte at a time.

mod metrics;
mod oracle;
mod plan;

pub use oracle::Oracle;

use super::bits::BitWriter;
use super::{Decision, Decode, DecoderOptions, Trellis};
use crate::simd::{LANES, Level, Line, Simd};
use metrics::{Column, METRIC, Metrics};
use plan::{BLOCK, Butterflies, Plan, Step, Wiring};
use std::sync::Arc;

/// The most steps in a window, which keeps the survivors in the second-level cache.
const MAX_WINDOW: usize = 2304;

/// Indexed by a byte, so with no bounds checks.
type Paths = [Line<i32>; 256];

pub struct Viterbi {
    trellis: Arc<Trellis>,
    plan: Plan,
    metrics: Metrics,
    level: Level,
    paths: Box<[Paths; 2]>,
    /// Each state's origin and coded bits at each checkpoint.
    survivors: Vec<[u16; LANES]>,
    /// The uncoded bits of each subset's best member at each step.
    uncoded: Vec<[u16; LANES]>,
    /// The survivors on the chosen paths.
    chosen: Vec<[u16; LANES]>,
    /// For hard decisions, the sliced labels, as bytes and as the metrics' input.
    sliced: Option<(Vec<u8>, Vec<f32>)>,
}

impl Viterbi {
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Self {
        let plan = Plan::new(&trellis);
        let blocks = MAX_WINDOW.div_ceil(plan.steps.len()) + 2 * plan.overlap;
        let labels = trellis.periods(options.bytes) * trellis.period_symbols();
        let hard = options.decision == Decision::Hard;
        Self {
            metrics: Metrics::new(&trellis, &plan, hard),
            level: options.level,
            paths: Box::new([[Line::default(); 256]; 2]),
            survivors: vec![[0; LANES]; blocks * plan.checkpoints * trellis.states],
            uncoded: vec![[0; LANES]; blocks * plan.uncoded_rows],
            chosen: vec![[0; LANES]; blocks * plan.checkpoints],
            sliced: hard.then(|| (vec![0; labels], vec![0.0; labels])),
            trellis,
            plan,
        }
    }

    /// Runs the windows of `window` blocks each that start at block `first`, and returns each lane's best end state.
    #[inline(always)]
    fn forward<S: Simd>(&mut self, s: S, values: &[f32], first: usize, window: usize) -> [u16; LANES] {
        let (plan, states) = (&self.plan, self.trellis.states);
        let [old, new] = &mut *self.paths;
        let (mut old, mut new): (&mut Paths, &mut Paths) = (old, new);
        for (state, path) in old[..states].iter_mut().enumerate() {
            s.put(s.isplat((state as i32) << 8), path);
        }
        let mut records = self.survivors.chunks_exact_mut(states);
        for block in 0..window + 2 * plan.overlap {
            self.metrics.gather(s, values, (first + block) as isize - plan.overlap as isize, window);
            let uncoded = &mut self.uncoded[block * plan.uncoded_rows..][..plan.uncoded_rows];
            let branches = self.metrics.compute(s, &self.trellis, plan, uncoded);
            for step in &plan.steps {
                let time = step.period % BLOCK;
                match &plan.sections[step.section].wiring {
                    Wiring::Radix2(classes) => butterflies(s, classes, branches, time, old, new),
                    Wiring::Radix4(classes) => butterflies(s, classes, branches, time, old, new),
                    Wiring::Edges(edges) => {
                        for (path, edges) in new.iter_mut().zip(edges) {
                            let mut best = s.isplat(i32::MAX);
                            for &(from, branch) in edges {
                                best = s
                                    .imin(best, s.iadd(s.get(&old[usize::from(from)]), s.get(&branches[branch][time])));
                            }
                            s.put(best, path);
                        }
                    }
                }
                std::mem::swap(&mut old, &mut new);
                if step.checkpoint {
                    // Measuring from state 0 keeps the metrics bounded however long the window.
                    let mut mark = s.isub(s.isplat(0), s.and(s.get(&old[0]), s.isplat(METRIC)));
                    for (path, record) in old.iter_mut().zip(records.next().unwrap_or_default()) {
                        *record = s.narrow(s.get(path));
                        s.put(s.iadd(s.and(s.get(path), s.isplat(METRIC)), mark), path);
                        mark = s.iadd(mark, s.isplat(1 << 8));
                    }
                }
            }
        }
        let mut best = s.isplat(i32::MAX);
        for path in &old[..states] {
            best = s.imin(best, s.get(path));
        }
        s.narrow(best)
    }

    fn trace_back(&mut self, mut entries: [u16; LANES], window: usize) {
        let (states, checkpoints, overlap) = (self.trellis.states, self.plan.checkpoints, self.plan.overlap);
        for checkpoint in (overlap * checkpoints..(window + 2 * overlap) * checkpoints).rev() {
            let records = &self.survivors[checkpoint * states..][..states];
            for (lane, entry) in entries.iter_mut().enumerate() {
                *entry = records[usize::from(*entry >> 8)][lane];
                self.chosen[checkpoint][lane] = *entry;
            }
        }
    }

    /// Calls `visit` with each step of one lane's chosen path, the state it leaves and its word.
    #[inline(always)]
    fn walk(&self, lane: usize, window: usize, mut visit: impl FnMut(&Step, usize, u32)) {
        let (trellis, plan, lane) = (&*self.trellis, &self.plan, lane % LANES);
        for block in plan.overlap..plan.overlap + window {
            let uncoded = &self.uncoded[block * plan.uncoded_rows..][..plan.uncoded_rows];
            for (entries, run) in self.chosen[block * plan.checkpoints..].iter().zip(&plan.runs) {
                let (mut state, coded) = (usize::from(entries[lane] >> 8), u32::from(entries[lane]));
                for step in &plan.steps[run.clone()] {
                    let input = coded >> step.shift & ((1 << step.coded_bits) - 1);
                    let branch = trellis.sections[step.section].branch(state, input);
                    let member =
                        uncoded.get(step.uncoded_row + usize::from(branch.subset) * BLOCK).map_or(0, |row| row[lane]);
                    visit(step, state, u32::from(member) << step.coded_bits | input);
                    state = branch.next.into();
                }
            }
        }
    }

    /// Writes one lane's data. `previous` is the differential decoder's memory.
    #[inline(always)]
    fn read_data(&self, lane: usize, window: usize, previous: &mut u32, data: &mut [u8]) {
        if self.plan.bytewise {
            let chosen = &self.chosen[self.plan.overlap * self.plan.checkpoints..];
            return data.iter_mut().zip(chosen).for_each(|(byte, entries)| *byte = entries[lane % LANES] as u8);
        }
        let mut writer = BitWriter::new(data);
        self.walk(
            lane,
            window,
            #[inline(always)]
            |step, _, word| writer.write(self.trellis.difference(word, previous), step.bits),
        );
    }

    fn read_labels(&self, lane: usize, window: usize, mut labels: &mut [u8]) {
        self.walk(lane, window, |step, state, word| {
            let section = &self.trellis.sections[step.section];
            if let Some(labels) = labels.split_off_mut(..section.symbols) {
                self.trellis.step(section, state, word, labels);
            }
        });
    }

    /// Decodes, and has `read` fill each lane's share of `output`, which has `per_block` items for each block.
    fn run(
        &mut self,
        received: &[f32],
        output: &mut [u8],
        per_block: usize,
        mut read: impl FnMut(&Self, usize, usize, &mut [u8]),
    ) {
        let mut sliced = self.sliced.take();
        if let Some((labels, values)) = &mut sliced {
            labels.resize(received.len() / self.trellis.constellation.dimensions, 0);
            self.trellis.constellation.slice(self.level, received, labels);
            values.clear();
            values.extend(labels.iter().map(|&label| f32::from(label)));
        }
        let values = sliced.as_ref().map_or(received, |(_, values)| values);
        let blocks = output.len().div_ceil(per_block).max(1);
        let batches = blocks.div_ceil(LANES * MAX_WINDOW.div_ceil(self.plan.steps.len()));
        let window = blocks.div_ceil(LANES * batches);
        for (batch, output) in output.chunks_mut(LANES * window * per_block).enumerate() {
            let ends = dispatch!(self.level, |s| self.forward(s, values, batch * LANES * window, window));
            self.trace_back(ends, window);
            output
                .chunks_mut(window * per_block)
                .enumerate()
                .for_each(|(lane, output)| read(self, lane, window, output));
        }
        self.sliced = sliced;
    }
}

#[inline(always)]
fn butterflies<S: Simd, const R: usize>(
    s: S,
    classes: &[Butterflies<R>],
    branches: &[Column],
    time: usize,
    old: &Paths,
    new: &mut Paths,
) {
    for class in classes {
        let mut metrics = [[s.isplat(0); R]; R];
        for (metrics, indices) in metrics.iter_mut().zip(&class.branches) {
            for (metric, &index) in metrics.iter_mut().zip(indices) {
                *metric = s.get(&branches[index][time]);
            }
        }
        for [from, to] in &class.states {
            let mut paths = [s.isplat(0); R];
            for (path, &state) in paths.iter_mut().zip(from) {
                *path = s.get(&old[usize::from(state)]);
            }
            for (metrics, &state) in metrics.iter().zip(to) {
                let mut best = s.iadd(paths[0], metrics[0]);
                for i in 1..R {
                    best = s.imin(best, s.iadd(paths[i], metrics[i]));
                }
                s.put(best, &mut new[usize::from(state)]);
            }
        }
    }
}

impl Decode for Viterbi {
    fn decode(&mut self, received: &[f32], _variance: f32, data: &mut [u8]) {
        let mut previous = 0;
        self.run(received, data, BLOCK * self.trellis.period_bits() / 8, |this, lane, window, data| {
            dispatch!(this.level, |_| this.read_data(lane, window, &mut previous, data));
        });
    }

    fn likeliest(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        self.run(received, labels, BLOCK * self.trellis.period_symbols(), Self::read_labels);
        true
    }
}
