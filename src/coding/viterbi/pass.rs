//! A pass: up to four trellis steps that the SIMD decoder takes with its path metrics held in registers.
//!
//! A pass writes its states in the order of its groups. A state's place in that order is its slot.

use super::table::Table;
use crate::coding::trellis::Section;
use std::ops::Range;

/// The bits under a path metric that name the survivor's source in its group.
pub const CHOICE_BITS: u32 = 4;
/// The most states in a group, and the butterflies in each of its binary steps.
pub const GROUP_STATES: usize = 1 << CHOICE_BITS;
pub const GROUP_BUTTERFLIES: usize = GROUP_STATES / 2;
/// A group names a row of metrics by its offset in units of eight bytes, of which a row has this many.
pub const UNITS_PER_ROW: usize = 8;
/// An entry in a table of states has a slot or a state in its low byte, and other facts above it.
pub const STATE_BITS: u32 = 8;
pub const STATE_MASK: u16 = (1 << STATE_BITS) - 1;

/// States that lead only to each other for the length of a pass, so that they can stay in registers.
#[derive(Clone, Copy, Default)]
pub struct Group {
    /// The slots that the group starts from.
    pub from: [u8; GROUP_STATES],
    /// Where the branch metrics are: [`UNITS_PER_ROW`] times their row.
    ///
    /// Each binary step has [`GROUP_BUTTERFLIES`] entries: low to low, high to low, low to high and high to high.
    /// A step of two bits has one entry for each destination, with the branch from each source.
    pub branches: [[u8; 4]; CHOICE_BITS as usize * GROUP_BUTTERFLIES],
}

/// A branch into a state.
#[derive(Clone, Copy)]
pub struct Edge {
    /// The slot that it comes from.
    pub from: u8,
    /// Its row among the step's metrics.
    pub metric: usize,
}

/// The form of a pass, which decides the add-compare-select routine.
pub enum Kernel {
    /// One to four steps of one bit. In a symmetric butterfly, the third and fourth metric are the second and first.
    Binary { groups: Vec<Group>, symmetric: bool },
    /// One step of two bits. In a symmetric group, a branch's metric is that from source `from ^ to` to the first state.
    Quaternary { groups: Vec<Group>, symmetric: bool },
    /// Any other step: for each slot, every branch into it.
    Edges(Vec<Vec<Edge>>),
}

pub struct Pass {
    pub kernel: Kernel,
    /// Its steps, among those of a block.
    pub steps: Range<usize>,
    /// The coded bits of all its steps.
    pub coded_bits: u32,
    /// Each row of decisions holds 2^`packing` slots, [`CHOICE_BITS`] apart.
    pub packing: u32,
    pub decision_rows: Range<usize>,
    /// By `slot << coded_bits | choice`: the source's slot, and above it the inputs on the way.
    pub back: Table,
    /// The state in each slot that the pass starts from.
    pub states: Table,
}

/// Whether a section's subsets are just its cells, so that there is nothing to add up.
pub fn is_direct(section: &Section) -> bool {
    section.subsets[0].len() == 1
}

/// The row of a subset among its step's metrics.
pub fn metric_index(section: &Section, subset: u16) -> usize {
    let subset = usize::from(subset);
    if is_direct(section) {
        usize::from(section.subsets[subset][0])
    } else {
        subset
    }
}
