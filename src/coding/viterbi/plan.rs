//! A trellis rearranged for the SIMD decoder: the steps of one block, gathered into passes.
//!
//! The plan is plain data, made once. It says in which rows a block's branch metrics and decisions lie, and which
//! kernel takes each pass. Every block of a frame uses the same plan.

use super::grouping::{Draft, longest_pass};
use super::pass::{Kernel, Pass, STATE_BITS, is_direct};
use super::table::Table;
use crate::coding::trellis::{MAX_STATES, Section, Trellis};

/// Periods handled at a time. Their bits fill whole words and their values whole vectors.
pub const BLOCK: usize = 16;
/// The depth at which survivors have merged is this many times the memory, over one minus the code's rate.
const DEPTH_PER_MEMORY_BIT: usize = 5;
/// The least numerator of that depth, in bits, since the rule falls short for the smallest codes.
const MIN_DEPTH: usize = 16;
/// In blocks. It bounds the work for a code with next to no redundancy.
const MAX_OVERLAP: usize = 16;
/// A word holds the choices of at most 2² slots.
const MAX_PACKING: u32 = 2;

/// A trellis step, and where its branch metrics lie among a block's rows.
pub struct Step {
    pub section: usize,
    /// The row of its first symbol's first cell.
    pub cell_row: usize,
    /// The row from which [`metric_index`](super::pass::metric_index) counts.
    pub row: usize,
}

pub struct Plan {
    pub steps: Vec<Step>,
    pub passes: Vec<Pass>,
    /// A block's rows of metrics and of decisions.
    pub metric_rows: usize,
    pub decision_rows: usize,
    /// Whether branches have parallel members, whose numbers must be kept.
    pub parallel: bool,
    /// Whether any subset is more than one cell, so that its metric has to be added up.
    pub has_sums: bool,
    /// Blocks decoded on either side of a window and thrown away.
    pub overlap: usize,
}

impl Plan {
    pub fn new(trellis: &Trellis) -> Self {
        let has_uncoded_bits = |section: &Section| section.uncoded_bits > 0;
        let mut plan = Self {
            steps: Vec::new(),
            passes: Vec::new(),
            metric_rows: 0,
            decision_rows: 0,
            parallel: trellis.sections.iter().any(has_uncoded_bits),
            has_sums: !trellis.sections.iter().all(is_direct),
            overlap: overlap(trellis),
        };
        for step in 0..BLOCK * trellis.sections.len() {
            plan.add_step(trellis, step % trellis.sections.len());
        }
        let drafts = plan.drafts(trellis);
        // A block starts from the slots in which the block before it ended.
        let mut order = drafts[drafts.len() - 1].order.clone();
        for draft in drafts {
            let next_order = draft.order.clone();
            plan.add_pass(draft, &order);
            order = next_order;
        }
        plan
    }

    /// Gives a step a row for each cell of each symbol, and then one for each subset that is a sum of cells.
    fn add_step(&mut self, trellis: &Trellis, index: usize) {
        let section = &trellis.sections[index];
        let cell_row = self.metric_rows;
        self.metric_rows += section.symbols * trellis.cells.len();
        let mut row = cell_row;
        if !is_direct(section) {
            row = self.metric_rows;
            self.metric_rows += section.subsets.len();
        }
        self.steps.push(Step {
            section: index,
            cell_row,
            row,
        });
    }

    /// Covers the steps with passes, each as long as it can be.
    fn drafts(&self, trellis: &Trellis) -> Vec<Draft> {
        let section_of = |step: &Step| &trellis.sections[step.section];
        let sections: Vec<&Section> = self.steps.iter().map(section_of).collect();
        let mut drafts = Vec::new();
        let mut first = 0;
        while first < sections.len() {
            let draft = longest_pass(&sections, first, trellis.states);
            first = draft.steps.end;
            drafts.push(draft);
        }
        drafts
    }

    /// Completes a pass. `order` is the state that the pass before it leaves in each slot.
    fn add_pass(&mut self, draft: Draft, order: &[usize]) {
        let mut slot_of = [0u8; MAX_STATES];
        for (slot, &state) in order.iter().enumerate() {
            slot_of[state] = slot as u8;
        }
        let coded_bits = (draft.arrivals.len() / order.len()).ilog2();
        let mut kernel = draft.kernel;
        let packing = match &mut kernel {
            Kernel::Binary { groups, .. } | Kernel::Quaternary { groups, .. } => {
                for group in groups {
                    group.from = group.from.map(|state| slot_of[usize::from(state)]);
                }
                coded_bits.min(MAX_PACKING)
            }
            Kernel::Edges(edges) => {
                for edge in edges.iter_mut().flatten() {
                    edge.from = slot_of[usize::from(edge.from)];
                }
                0
            }
        };
        let mut back = Vec::new();
        for arrival in &draft.arrivals {
            let slot = u16::from(slot_of[arrival.from]);
            back.push(((arrival.inputs as u16) << STATE_BITS) | slot);
        }
        let states: Vec<u16> = order.iter().map(|&state| state as u16).collect();
        let first_row = self.decision_rows;
        self.decision_rows += order.len() >> packing;
        self.passes.push(Pass {
            kernel,
            steps: draft.steps,
            coded_bits,
            packing,
            decision_rows: first_row..self.decision_rows,
            back: Table::new(&back),
            states: Table::new(&states),
        });
    }
}

/// The blocks after which survivors have merged.
///
/// That takes a multiple of the memory, over one minus the rate (B. Moision, "A truncation depth rule of thumb for
/// convolutional codes", 2008).
pub fn overlap(trellis: &Trellis) -> usize {
    let memory = trellis.states.ilog2() as usize;
    if memory == 0 {
        return 0;
    }
    let sections = trellis.sections.iter();
    let coded_bits: usize = sections.map(|section| section.coded_bits as usize).sum();
    let sent_bits = trellis.period_symbols() * trellis.cells.len().ilog2() as usize;
    let redundant_bits = sent_bits.saturating_sub(coded_bits).max(1);
    let depth = (DEPTH_PER_MEMORY_BIT * memory).max(MIN_DEPTH) * sent_bits / redundant_bits;
    depth.div_ceil(BLOCK * coded_bits).clamp(1, MAX_OVERLAP)
}
