//! The decisions of a batch of windows, and the way from them to data and labels.
//!
//! Traceback runs in all lanes at once, a pass at a time, by table lookups. For a plain convolutional code that gives
//! the data directly. Parallel branches, differential coding and labels need each step's state as well, so for them
//! each pass is then walked forward again from its source.

use super::fill_room;
use super::output::{Labeller, Packer, PathStep, difference};
use super::pass::{CHOICE_BITS, Pass, STATE_BITS, STATE_MASK, is_direct, metric_index};
use super::plan::{BLOCK, Plan};
use super::table::{Table, pick};
use super::windows::Decoded;
use crate::coding::Trellis;
use crate::coding::trellis::Section;
use crate::simd::{Level, Row, Words};
use std::ops::Range;

pub struct Survivors {
    level: Level,
    decisions: Vec<Row>,
    /// The uncoded bits of each subset's best member, laid out as the metrics are. Empty with no parallel branches.
    members: Vec<Row>,
    /// For each pass, each lane's entry in its `back` table.
    chosen: Vec<Row>,
    /// For each section, by state and input: the next state, and above it the subset's row.
    branches: Vec<Table>,
    /// One block of the best path.
    path: Vec<PathStep>,
    labellers: Vec<Labeller>,
    decoded: Decoded,
}

impl Survivors {
    /// For windows of up to `blocks`, with their overlap.
    pub fn new(trellis: &Trellis, plan: &Plan, level: Level, blocks: usize) -> Self {
        let member_rows = if plan.parallel { plan.metric_rows } else { 0 };
        let table = |section| branch_table(section, plan);
        let labeller = |section| Labeller::new(trellis, section);
        Self {
            level,
            decisions: Vec::with_capacity(blocks * plan.decision_rows),
            members: Vec::with_capacity(blocks * member_rows),
            chosen: Vec::with_capacity(blocks * plan.passes.len()),
            branches: trellis.sections.iter().map(table).collect(),
            path: vec![PathStep::default(); plan.steps.len()],
            labellers: trellis.sections.iter().map(labeller).collect(),
            decoded: Decoded::new(level, blocks * trellis.period_bits()),
        }
    }

    /// To be called before each frame.
    pub fn prepare(&mut self) {
        fill_room(&mut self.decisions);
        fill_room(&mut self.members);
        fill_room(&mut self.chosen);
    }

    /// Where the forward recursion writes a block's best members, and its decisions.
    #[inline(always)]
    pub fn block_rows(&mut self, plan: &Plan, block: usize) -> (&mut [Row], &mut [Row]) {
        let rows = block * plan.metric_rows..(block + 1) * plan.metric_rows;
        let members = self.members.get_mut(rows).unwrap_or_default();
        let decisions = &mut self.decisions[block * plan.decision_rows..][..plan.decision_rows];
        (members, decisions)
    }

    /// Follows each lane from slot `ends` after the last of `blocks` back to the first.
    #[inline(always)]
    pub fn trace_back<S: Words>(&mut self, s: S, plan: &Plan, mut ends: Row, blocks: Range<usize>) {
        for block in blocks.rev() {
            let decisions = &self.decisions[block * plan.decision_rows..];
            let chosen = &mut self.chosen[block * plan.passes.len()..];
            for part in 0..S::PARTS {
                let mut entry = s.get(&ends, part);
                for (pass, chosen) in plan.passes.iter().zip(chosen.iter_mut()).rev() {
                    entry = step_back(s, part, pass, &decisions[pass.decision_rows.clone()], entry);
                    s.put(entry, chosen, part);
                }
                s.put(entry, &mut ends, part);
            }
        }
    }

    /// Fills `path` for one block, by walking each pass from its source.
    fn expand(&mut self, trellis: &Trellis, plan: &Plan, block: usize) {
        dispatch!(self.level, |s| self.walk(s, trellis, plan, block));
    }

    #[inline(always)]
    fn walk<S: Words>(&mut self, s: S, trellis: &Trellis, plan: &Plan, block: usize) {
        for part in 0..S::PARTS {
            let chosen = &self.chosen[block * plan.passes.len()..];
            for (pass, entries) in plan.passes.iter().zip(chosen) {
                let entry = s.get(entries, part);
                let inputs = s.shr(entry, STATE_BITS);
                let mut state = pass.states.get(s, s.and(entry, s.fill(STATE_MASK)));
                let mut shift = pass.coded_bits;
                let steps = &plan.steps[pass.steps.clone()];
                for (step, taken) in steps.iter().zip(&mut self.path[pass.steps.clone()]) {
                    let section = &trellis.sections[step.section];
                    let bits = section.coded_bits;
                    shift -= bits;
                    let input = s.and(s.shr(inputs, shift), s.fill((1 << bits) - 1));
                    let index = s.or(s.shl(state, bits), input);
                    let branch = self.branches[step.section].get(s, index);
                    let subsets = if is_direct(section) {
                        trellis.cells.len()
                    } else {
                        section.subsets.len()
                    };
                    let first = block * plan.metric_rows + step.row;
                    let members = self.members.get(first..first + subsets).unwrap_or_default();
                    let uncoded = pick(s, part, members, s.shr(branch, STATE_BITS));
                    s.put(s.or(s.shl(uncoded, bits), input), &mut taken.word, part);
                    s.put(state, &mut taken.state, part);
                    state = s.and(branch, s.fill(STATE_MASK));
                }
            }
        }
    }

    /// Gives a block's coded bits to these rows of `decoded`, for a code that has no others.
    #[inline(always)]
    fn pack_passes<S: Words>(&mut self, s: S, plan: &Plan, block: usize, rows: Range<usize>) {
        for part in 0..S::PARTS {
            let mut packer = Packer::new(s, part, &mut self.decoded.rows[rows.clone()]);
            let chosen = &self.chosen[block * plan.passes.len()..];
            for (pass, entries) in plan.passes.iter().zip(chosen) {
                let inputs = s.shr(s.get(entries, part), STATE_BITS);
                packer.push(inputs, pass.coded_bits);
            }
        }
    }

    /// The same for all the bits of `path`. A differential code keeps the word before the block in `previous`.
    #[inline(always)]
    fn pack_steps<S: Words>(
        &mut self,
        s: S,
        trellis: &Trellis,
        plan: &Plan,
        previous: &mut Row,
        rows: Range<usize>,
    ) {
        for part in 0..S::PARTS {
            let mut packer = Packer::new(s, part, &mut self.decoded.rows[rows.clone()]);
            for (step, taken) in plan.steps.iter().zip(&self.path) {
                let mut word = s.get(&taken.word, part);
                if let Some(shift) = trellis.differential {
                    let before = s.get(previous, part);
                    s.put(word, previous, part);
                    word = difference(s, word, before, shift);
                }
                packer.push(word, trellis.sections[step.section].bits());
            }
        }
    }

    /// Writes the data of the windows, each `window` blocks long.
    pub fn read_data(&mut self, trellis: &Trellis, plan: &Plan, window: usize, data: &mut [u8]) {
        let block_rows = trellis.period_bits();
        let mut previous = Row::default();
        if trellis.differential.is_some() {
            self.expand(trellis, plan, plan.overlap - 1);
            previous = self.path[plan.steps.len() - 1].word;
        }
        for index in 0..window {
            let block = plan.overlap + index;
            let rows = index * block_rows..(index + 1) * block_rows;
            if plan.parallel || trellis.differential.is_some() {
                self.expand(trellis, plan, block);
                dispatch!(self.level, |s| {
                    self.pack_steps(s, trellis, plan, &mut previous, rows);
                });
            } else {
                dispatch!(self.level, |s| self.pack_passes(s, plan, block, rows));
            }
        }
        self.decoded.scatter(window * block_rows, data);
    }

    /// The same for the labels on the path.
    pub fn read_labels(
        &mut self,
        trellis: &Trellis,
        plan: &Plan,
        window: usize,
        labels: &mut [u8],
    ) {
        let block_labels = BLOCK * trellis.period_symbols();
        let stride = window * block_labels;
        for index in 0..window {
            self.expand(trellis, plan, plan.overlap + index);
            let mut offset = index * block_labels;
            for (step, taken) in plan.steps.iter().zip(&self.path) {
                let section = &trellis.sections[step.section];
                let room = labels.get_mut(offset..).unwrap_or_default();
                self.labellers[step.section].write(trellis, section, taken, stride, room);
                offset += section.symbols;
            }
        }
    }
}

/// See [`Survivors::branches`].
fn branch_table(section: &Section, plan: &Plan) -> Table {
    let mut entries = Vec::new();
    for branch in &section.branches {
        let mut entry = branch.next;
        if plan.parallel {
            entry |= (metric_index(section, branch.subset) as u16) << STATE_BITS;
        }
        entries.push(entry);
    }
    Table::new(&entries)
}

/// From each lane's entry for the pass after this one, its entry for this one.
#[inline(always)]
fn step_back<S: Words>(s: S, part: usize, pass: &Pass, decisions: &[Row], after: S::W) -> S::W {
    let slot = s.and(after, s.fill(STATE_MASK));
    let mut word = pick(s, part, decisions, s.shr(slot, pass.packing));
    // The slot's low bits say where in the word its choice lies.
    if pass.packing >= 2 {
        let upper = s.shr(word, 2 * CHOICE_BITS);
        word = s.if_less(s.fill(0), s.and(slot, s.fill(2)), upper, word);
    }
    if pass.packing >= 1 {
        let upper = s.shr(word, CHOICE_BITS);
        word = s.if_less(s.fill(0), s.and(slot, s.fill(1)), upper, word);
    }
    let choice = s.and(word, s.fill((1 << pass.coded_bits) - 1));
    pass.back.get(s, s.or(s.shl(slot, pass.coded_bits), choice))
}
