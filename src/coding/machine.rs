//! Binary encoders as state machines, and the two ways of laying their outputs onto a constellation.

use super::Constellation;
use super::bits::parity;
use super::trellis::{MAX_CODED_BITS, MAX_STATES, Section, Trellis};
use crate::Result;

const MAX_OUTPUTS: usize = 8;

/// A rate `inputs`/`outputs` encoder.
#[derive(Clone, Debug)]
pub struct Machine {
    pub states: usize,
    pub inputs: u32,
    pub outputs: u32,
    /// The next state and the output word, indexed by `state << inputs | input`.
    pub table: Vec<(usize, u32)>,
}

impl Machine {
    pub fn new(
        states: usize,
        inputs: u32,
        outputs: u32,
        step: impl Fn(usize, u32) -> (usize, u32),
    ) -> Self {
        let table = (0..states << inputs)
            .map(|i| step(i >> inputs, i as u32 & ((1 << inputs) - 1)))
            .collect();
        Self {
            states,
            inputs,
            outputs,
            table,
        }
    }

    /// A feedforward encoder with a row of generators per input, in the convention of MATLAB's `poly2trellis`.
    pub fn feedforward(rows: &[Vec<u32>]) -> Result<Self> {
        let outputs = rows.first().map_or(0, Vec::len);
        let shaped = (1..=4).contains(&rows.len()) && (rows.len()..=MAX_OUTPUTS).contains(&outputs);
        require!(
            shaped && rows.iter().all(|row| row.len() == outputs),
            "give 1 to 4 equally long rows of at most {MAX_OUTPUTS} generators, with no fewer outputs than inputs"
        );
        let all_used = (0..outputs).all(|j| rows.iter().any(|row| row[j] != 0))
            && rows.iter().all(|row| row.iter().any(|&g| g != 0));
        require!(all_used, "a generator of 0 sends nothing; remove it");
        let memories: Vec<u32> = rows
            .iter()
            .map(|row| row.iter().fold(1, |all, g| all | g).ilog2())
            .collect();
        let memory: u32 = memories.iter().sum();
        require!(
            memory <= MAX_STATES.ilog2(),
            "these generators need 2^{memory} states; the limit is {MAX_STATES} (K=9, generators up to 777)"
        );
        Ok(Self::new(
            1 << memory,
            rows.len() as u32,
            outputs as u32,
            |state, input| {
                let (mut next, mut output, mut offset) = (0, 0, 0);
                for (i, (row, &memory)) in rows.iter().zip(&memories).enumerate() {
                    let bit = input >> (rows.len() - 1 - i) & 1;
                    let register = bit << memory | (state as u32 >> offset) & ((1 << memory) - 1);
                    output ^= row.iter().fold(0, |word, generator| {
                        word << 1 | parity(register & generator)
                    });
                    next |= (register as usize >> 1) << offset;
                    offset += memory;
                }
                (next, output)
            },
        ))
    }

    /// Ungerboeck's systematic feedback encoder from parity checks h0, h1, …; its output is … z2 z1 z0.
    pub fn systematic(checks: &[u32]) -> Result<Self> {
        require!(
            (2..=5).contains(&checks.len()),
            "give 2 to 5 parity checks, h0 first"
        );
        require!(
            checks[0] & 1 == 1 && checks[1..].iter().all(|h| h & 1 == 0),
            "h0 must be odd and the other parity checks even"
        );
        let memory = checks.iter().fold(1, |all, h| all | h).ilog2();
        require!(
            memory <= MAX_STATES.ilog2(),
            "these parity checks need 2^{memory} states; the limit is {MAX_STATES}"
        );
        let inputs = checks.len() as u32 - 1;
        Ok(Self::new(
            1 << memory,
            inputs,
            inputs + 1,
            |state, input| {
                let z = input << 1 | state as u32 & 1;
                let sum = checks
                    .iter()
                    .enumerate()
                    .fold(state as u32, |sum, (i, h)| sum ^ ((z >> i & 1) * h));
                (sum as usize >> 1, z)
            },
        ))
    }

    pub fn step(&self, state: usize, input: u32) -> (usize, u32) {
        self.table[state << self.inputs | input as usize]
    }

    /// One symbol per step: the outputs are the label's low bits, and its other bits are uncoded.
    pub fn partitioned(&self, constellation: Constellation) -> Result<Trellis> {
        let size = constellation.points.len();
        require!(
            1 << self.outputs <= size,
            "the code's {} outputs need at least {} points",
            self.outputs,
            1 << self.outputs
        );
        let cells = (0..1 << self.outputs).map(|low| {
            (low..size)
                .step_by(1 << self.outputs)
                .map(|label| label as u8)
                .collect()
        });
        let section = Section::new(self.states, self.inputs, 1, |state, input| {
            let (next, output) = self.step(state, input);
            (next, vec![output as u16])
        });
        Trellis::new(constellation, vec![section], cells.collect())
    }

    /// The output bits fill labels in order, high bit first. `keep` masks each step's outputs in turn.
    ///
    /// Steps that share a symbol merge into one section, so that decoding stays maximum likelihood.
    pub fn packed(&self, constellation: Constellation, keep: &[u32]) -> Result<Trellis> {
        let label_bits = constellation.bits();
        let mut sections: Vec<Section> = Vec::new();
        let mut masks: Vec<u32> = Vec::new();
        for (step, &mask) in keep.iter().cycle().enumerate() {
            masks.push(mask);
            require!(
                masks.len() as u32 * self.inputs <= MAX_CODED_BITS,
                "this code's bits fill whole {label_bits}-bit symbols too seldom to decode; use another rate or constellation"
            );
            let bits: u32 = masks.iter().map(|mask| mask.count_ones()).sum();
            // Steps that send nothing at the pattern's end must join this section, or none would ever end with it.
            let rest = &keep[step % keep.len() + 1..];
            if bits > 0
                && bits.is_multiple_of(label_bits)
                && (rest.is_empty() || rest.iter().any(|&mask| mask != 0))
            {
                sections.push(self.merged(
                    &std::mem::take(&mut masks),
                    label_bits,
                    (bits / label_bits) as usize,
                ));
                if (step + 1) % keep.len() == 0 {
                    break;
                }
            }
        }
        let cells = (0..constellation.points.len())
            .map(|label| vec![label as u8])
            .collect();
        Trellis::new(constellation, sections, cells)
    }

    fn merged(&self, masks: &[u32], label_bits: u32, symbols: usize) -> Section {
        Section::new(
            self.states,
            masks.len() as u32 * self.inputs,
            symbols,
            |mut state, input| {
                let mut sent = 0u64;
                for (i, mask) in masks.iter().enumerate() {
                    let output;
                    (state, output) = self.step(
                        state,
                        input >> ((masks.len() - 1 - i) as u32 * self.inputs)
                            & ((1 << self.inputs) - 1),
                    );
                    for bit in (0..self.outputs).rev().filter(|bit| mask >> bit & 1 == 1) {
                        sent = sent << 1 | u64::from(output >> bit & 1);
                    }
                }
                (
                    state,
                    (0..symbols as u32)
                        .rev()
                        .map(|i| (sent >> (i * label_bits)) as u16 & ((1 << label_bits) - 1))
                        .collect(),
                )
            },
        )
    }
}
