//! The one description that drives the trellis encoder, the Viterbi decoders and the distance analysis.
//!
//! A trellis repeats a period of sections. Each step takes a word of information bits: its low bits choose the
//! branch, and the rest choose among that branch's parallel symbols, its subset.

use super::Constellation;
use crate::Result;
use std::collections::HashMap;

pub const MAX_STATES: usize = 256;
/// The decoder's tables hold a step's coded bits in one byte.
pub const MAX_CODED_BITS: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub next: u16,
    pub subset: u16,
}

#[derive(Clone, Debug)]
pub struct Section {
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
        let mut known: HashMap<Vec<u16>, u16> = HashMap::new();
        let mut subsets: Vec<Vec<u16>> = Vec::new();
        let mut describe = |index: usize| {
            let (next, cells) = branch(index >> coded_bits, index as u32 & ((1 << coded_bits) - 1));
            let subset = *known.entry(cells).or_insert_with_key(|cells| {
                subsets.push(cells.clone());
                (subsets.len() - 1) as u16
            });
            Branch {
                next: next as u16,
                subset,
            }
        };
        let branches = (0..states << coded_bits).map(&mut describe).collect();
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
            section
                .branches
                .iter()
                .for_each(|branch| arrivals[usize::from(branch.next)] += 1);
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
        let labels = |section: &Section| {
            let mut labels = vec![0; section.symbols];
            self.step(section, 0, 0, &mut labels);
            labels
        };
        self.sections.iter().flat_map(labels).collect()
    }

    /// Periods that carry `bytes`, without the tail.
    pub fn data_periods(&self, bytes: usize) -> usize {
        (8 * bytes).div_ceil(self.period_bits())
    }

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
        let cells = &section.subsets[usize::from(branch.subset)][term * section.symbols..]
            [..section.symbols];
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
        word & !(3 << shift) | (sum.wrapping_sub(std::mem::replace(previous, sum)) & 3) << shift
    }

    /// Whether an endless input that is not all zeros can send what all zeros send. That settles it for linear codes.
    pub fn is_catastrophic(&self) -> bool {
        let period = self.sections.len();
        let mut silent: Vec<(usize, usize, bool)> = Vec::new();
        for (phase, section) in self.sections.iter().enumerate() {
            for (index, branch) in section
                .branches
                .iter()
                .enumerate()
                .filter(|(_, b)| b.subset == section.branches[0].subset)
            {
                let (state, input) = (
                    index >> section.coded_bits,
                    index & ((1 << section.coded_bits) - 1),
                );
                silent.push((
                    state * period + phase,
                    usize::from(branch.next) * period + (phase + 1) % period,
                    input != 0,
                ));
            }
        }
        // Strip branches that no endless path in both directions can use.
        loop {
            let (mut entered, mut left) = (
                vec![false; self.states * period],
                vec![false; self.states * period],
            );
            silent
                .iter()
                .for_each(|&(from, to, _)| (left[from], entered[to]) = (true, true));
            let before = silent.len();
            silent.retain(|&(from, to, _)| entered[from] && left[to]);
            if silent.len() == before {
                return silent.iter().any(|&(_, _, carries_data)| carries_data);
            }
        }
    }
}

/// The fewest whole periods that bring every state to 0, taking the least input wherever there is a choice.
fn tail(states: usize, sections: &[Section]) -> Result<Vec<Vec<u8>>> {
    let mut arrives: Vec<bool> = (0..states).map(|state| state == 0).collect();
    let mut steps: Vec<Vec<u8>> = Vec::new();
    while arrives.contains(&false) {
        require!(
            steps.len() < 16 * sections.len(),
            "the code cannot return to state 0; its polynomials must share no factor"
        );
        for section in sections.iter().rev() {
            let toward = |state: usize| {
                section
                    .branches_from(state)
                    .iter()
                    .position(|branch| arrives[usize::from(branch.next)])
            };
            let inputs: Vec<Option<usize>> = (0..states).map(toward).collect();
            arrives = inputs.iter().map(Option::is_some).collect();
            steps.push(
                inputs
                    .into_iter()
                    .map(|input| input.unwrap_or(0) as u8)
                    .collect(),
            );
        }
    }
    steps.reverse();
    Ok(steps)
}
