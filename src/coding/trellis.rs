//! The one description that drives the trellis encoder, the Viterbi decoders and the distance analysis.
//!
//! A trellis repeats a period of sections. Each step takes a word of information bits: its low bits choose the
//! branch, and the rest choose among that branch's parallel symbols, its subset. A plain convolutional code has one
//! section and no parallel symbols; puncturing adds sections; Ungerboeck's codes leave bits uncoded; and a
//! multidimensional code sends several symbols per step. Every state has as many branches in as out.

use super::Constellation;
use crate::Result;
use std::collections::HashMap;

pub const MAX_STATES: usize = 256;
/// The decoder's tables hold a step's coded bits in one byte.
pub const MAX_CODED_BITS: u32 = 8;
/// Twice what the longest register needs. A code that has not reached state 0 by then never will.
const MAX_TAIL_PERIODS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub next: u16,
    pub subset: u16,
}

#[derive(Clone, Debug)]
pub struct Section {
    /// The bits of a word that choose the branch, and those above them that choose within its subset.
    pub coded_bits: u32,
    pub uncoded_bits: u32,
    /// Symbols sent per step.
    pub symbols: usize,
    /// Indexed by `state << coded_bits | input`.
    pub branches: Vec<Branch>,
    /// Each subset is a union of terms, and a term names one cell for each symbol. The lowest uncoded bits pick the
    /// term (only multidimensional codes have several), and the others a member of each cell in turn.
    pub subsets: Vec<Vec<u16>>,
    pub term_bits: u32,
}

impl Section {
    /// `branch` gives the next state and the subset for a state and an input.
    pub fn new(
        states: usize,
        coded_bits: u32,
        symbols: usize,
        branch: impl Fn(usize, u32) -> (usize, Vec<u16>),
    ) -> Self {
        let mut numbers: HashMap<Vec<u16>, u16> = HashMap::new();
        let mut subsets: Vec<Vec<u16>> = Vec::new();
        let mut branches = Vec::new();
        for state in 0..states {
            for input in 0..1 << coded_bits {
                let (next, cells) = branch(state, input);
                let subset = *numbers.entry(cells.clone()).or_insert(subsets.len() as u16);
                if usize::from(subset) == subsets.len() {
                    subsets.push(cells);
                }
                branches.push(Branch {
                    next: next as u16,
                    subset,
                });
            }
        }
        let term_bits = (subsets[0].len() / symbols).ilog2();
        Self {
            coded_bits,
            uncoded_bits: 0,
            symbols,
            branches,
            subsets,
            term_bits,
        }
    }

    pub fn bits(&self) -> u32 {
        self.coded_bits + self.uncoded_bits
    }

    #[inline(always)]
    pub fn branch(&self, state: usize, input: u32) -> Branch {
        self.branches[state << self.coded_bits | input as usize]
    }

    pub fn branches_from(&self, state: usize) -> &[Branch] {
        &self.branches[state << self.coded_bits..][..1 << self.coded_bits]
    }

    pub fn terms(&self, subset: u16) -> std::slice::ChunksExact<'_, u16> {
        self.subsets[usize::from(subset)].chunks_exact(self.symbols)
    }
}

#[derive(Clone, Debug)]
pub struct Trellis {
    pub constellation: Constellation,
    pub states: usize,
    pub sections: Vec<Section>,
    /// Equally large sets of labels, among which uncoded bits choose.
    pub cells: Vec<Vec<u8>>,
    /// Where a word holds two bits that are summed modulo 4 over time, for 90° invariance.
    pub differential: Option<u32>,
    /// For each step of the tail, the input that leads each state toward state 0.
    pub tail: Vec<Vec<u8>>,
}

impl Trellis {
    pub fn new(
        constellation: Constellation,
        mut sections: Vec<Section>,
        cells: Vec<Vec<u8>>,
    ) -> Result<Self> {
        let states = sections[0].branches.len() >> sections[0].coded_bits;
        for section in &mut sections {
            section.uncoded_bits =
                section.term_bits + section.symbols as u32 * cells[0].len().ilog2();
            let mut arrivals = vec![0; states];
            for branch in &section.branches {
                arrivals[usize::from(branch.next)] += 1;
            }
            let even = arrivals
                .iter()
                .all(|&count| count == 1 << section.coded_bits);
            require!(
                even,
                "some of the code's states cannot be reached; check its polynomials"
            );
        }
        let tail = tail(states, &sections)?;
        Ok(Self {
            constellation,
            states,
            sections,
            cells,
            differential: None,
            tail,
        })
    }

    /// The bits that choose within a cell.
    pub fn member_bits(&self) -> u32 {
        self.cells[0].len().ilog2()
    }

    pub fn period_bits(&self) -> usize {
        self.sections
            .iter()
            .map(|section| section.bits() as usize)
            .sum()
    }

    pub fn period_symbols(&self) -> usize {
        self.sections.iter().map(|section| section.symbols).sum()
    }

    /// The real values in a period.
    pub fn period_values(&self) -> usize {
        self.period_symbols() * self.constellation.dimensions
    }

    pub fn period_coded_bits(&self) -> usize {
        self.sections
            .iter()
            .map(|section| section.coded_bits as usize)
            .sum()
    }

    /// What state 0 sends for zeros in one period.
    pub fn idle_labels(&self) -> Vec<u8> {
        let mut labels = vec![0; self.period_symbols()];
        let mut written = 0;
        for section in &self.sections {
            self.step(section, 0, 0, &mut labels[written..]);
            written += section.symbols;
        }
        labels
    }

    /// Periods that carry `bytes`, without the tail.
    pub fn data_periods(&self, bytes: usize) -> usize {
        (8 * bytes).div_ceil(self.period_bits())
    }

    /// Periods that carry `bytes`, with the tail.
    pub fn periods(&self, bytes: usize) -> usize {
        self.data_periods(bytes) + self.tail.len() / self.sections.len()
    }

    /// Writes one step's labels and returns the next state.
    #[inline(always)]
    pub fn step(&self, section: &Section, state: usize, word: u32, labels: &mut [u8]) -> usize {
        let branch = section.branch(state, word & ((1 << section.coded_bits) - 1));
        let mut uncoded = (word >> section.coded_bits) as usize;
        let term = uncoded & ((1 << section.term_bits) - 1);
        uncoded >>= section.term_bits;
        let subset = &section.subsets[usize::from(branch.subset)];
        let cells = &subset[term * section.symbols..][..section.symbols];
        for (label, &cell) in labels.iter_mut().zip(cells) {
            let cell = &self.cells[usize::from(cell)];
            *label = cell[uncoded & (cell.len() - 1)];
            uncoded >>= cell.len().trailing_zeros();
        }
        branch.next.into()
    }

    /// Codes `word` differentially, if this trellis does; `sum` is the running sum.
    #[inline(always)]
    pub fn accumulate(&self, word: u32, sum: &mut u32) -> u32 {
        let Some(shift) = self.differential else {
            return word;
        };
        *sum = (*sum + (word >> shift)) & 3;
        word & !(3 << shift) | *sum << shift
    }

    /// Undoes the differential coding of `word`; `previous` holds the last step's sum.
    #[inline(always)]
    pub fn difference(&self, word: u32, previous: &mut u32) -> u32 {
        let Some(shift) = self.differential else {
            return word;
        };
        let sum = word >> shift & 3;
        let difference = sum.wrapping_sub(*previous) & 3;
        *previous = sum;
        word & !(3 << shift) | difference << shift
    }

    /// Whether an endless input that is not all zeros can send what all zeros send. That settles it for linear codes.
    pub fn is_catastrophic(&self) -> bool {
        let nodes = self.states * self.sections.len();
        let mut silent = self.silent_branches();
        // Strip the branches that no endless path in both directions can use.
        loop {
            let mut entered = vec![false; nodes];
            let mut left = vec![false; nodes];
            for branch in &silent {
                left[branch.from] = true;
                entered[branch.to] = true;
            }
            let before = silent.len();
            silent.retain(|branch| entered[branch.from] && left[branch.to]);
            if silent.len() == before {
                return silent.iter().any(|branch| branch.carries_data);
            }
        }
    }

    fn silent_branches(&self) -> Vec<SilentBranch> {
        let period = self.sections.len();
        let mut silent = Vec::new();
        for (phase, section) in self.sections.iter().enumerate() {
            for state in 0..self.states {
                for (input, branch) in section.branches_from(state).iter().enumerate() {
                    if branch.subset == section.branch(0, 0).subset {
                        silent.push(SilentBranch {
                            from: state * period + phase,
                            to: usize::from(branch.next) * period + (phase + 1) % period,
                            carries_data: input != 0,
                        });
                    }
                }
            }
        }
        silent
    }
}

/// A branch that sends what zeros send. Its ends are each a state at a place in the period.
struct SilentBranch {
    from: usize,
    to: usize,
    carries_data: bool,
}

/// The fewest whole periods that bring every state to 0, taking the least input wherever there is a choice.
fn tail(states: usize, sections: &[Section]) -> Result<Vec<Vec<u8>>> {
    // It is built from the end. These are the states from which the steps so far reach state 0.
    let mut arrives: Vec<bool> = (0..states).map(|state| state == 0).collect();
    let mut steps: Vec<Vec<u8>> = Vec::new();
    while arrives.contains(&false) {
        require!(
            steps.len() < MAX_TAIL_PERIODS * sections.len(),
            "the code cannot return to state 0; its polynomials must share no factor"
        );
        for section in sections.iter().rev() {
            let mut inputs = vec![0; states];
            let mut arrives_from_here = vec![false; states];
            for state in 0..states {
                let mut branches = section.branches_from(state).iter();
                if let Some(input) = branches.position(|branch| arrives[usize::from(branch.next)]) {
                    inputs[state] = input as u8;
                    arrives_from_here[state] = true;
                }
            }
            arrives = arrives_from_here;
            steps.push(inputs);
        }
    }
    steps.reverse();
    Ok(steps)
}
