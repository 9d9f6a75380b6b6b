//! Binary encoders as state machines, and the two ways of laying their outputs onto a constellation.

use super::Constellation;
use super::bits::parity;
use super::trellis::{MAX_CODED_BITS, MAX_STATES, Section, Trellis};
use crate::Result;

const MAX_INPUTS: usize = 4;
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
        let mut table = Vec::new();
        for state in 0..states {
            for input in 0..1 << inputs {
                table.push(step(state, input));
            }
        }
        Self {
            states,
            inputs,
            outputs,
            table,
        }
    }

    /// A feedforward encoder with a row of generators per input, in the convention of MATLAB's `poly2trellis`.
    pub fn feedforward(rows: &[Vec<u32>]) -> Result<Self> {
        let inputs = rows.len();
        let outputs = rows.first().map_or(0, Vec::len);
        let is_rectangular = rows.iter().all(|row| row.len() == outputs);
        require!(
            is_rectangular
                && (1..=MAX_INPUTS).contains(&inputs)
                && (inputs..=MAX_OUTPUTS).contains(&outputs),
            "give 1 to {MAX_INPUTS} equally long rows of at most {MAX_OUTPUTS} generators, with no fewer outputs than inputs"
        );
        let outputs_used = (0..outputs).all(|output| rows.iter().any(|row| row[output] != 0));
        let inputs_used = rows.iter().all(|row| row.iter().any(|&taps| taps != 0));
        require!(
            outputs_used && inputs_used,
            "a generator of 0 sends nothing; remove it"
        );
        let memory: u32 = rows.iter().map(|row| degree(row)).sum();
        require!(
            memory <= MAX_STATES.ilog2(),
            "these generators need 2^{memory} states; the limit is {MAX_STATES} (K=9, generators up to 777)"
        );
        let step = |state, input| shift_registers(rows, state, input);
        Ok(Self::new(1 << memory, inputs as u32, outputs as u32, step))
    }

    /// Ungerboeck's systematic feedback encoder from parity checks h0, h1, …; its output is … z2 z1 z0.
    pub fn systematic(checks: &[u32]) -> Result<Self> {
        require!(
            (2..=MAX_INPUTS + 1).contains(&checks.len()),
            "give 2 to 5 parity checks, h0 first"
        );
        require!(
            checks[0] & 1 == 1 && checks[1..].iter().all(|h| h & 1 == 0),
            "h0 must be odd and the other parity checks even"
        );
        let memory = degree(checks);
        require!(
            memory <= MAX_STATES.ilog2(),
            "these parity checks need 2^{memory} states; the limit is {MAX_STATES}"
        );
        let inputs = checks.len() as u32 - 1;
        let step = |state: usize, input: u32| {
            // The parity bit z0 is the register's oldest, and each z that is set feeds its check back in.
            let output = input << 1 | state as u32 & 1;
            let mut register = state as u32;
            for (bit, check) in checks.iter().enumerate() {
                if output >> bit & 1 == 1 {
                    register ^= check;
                }
            }
            (register as usize >> 1, output)
        };
        Ok(Self::new(1 << memory, inputs, inputs + 1, step))
    }

    /// The mask that punctures nothing.
    pub fn all_outputs(&self) -> u32 {
        (1 << self.outputs) - 1
    }

    /// The next state and the output word.
    pub fn step(&self, state: usize, input: u32) -> (usize, u32) {
        self.table[state << self.inputs | input as usize]
    }

    /// One symbol per step: the outputs are the label's low bits, and its other bits are uncoded.
    pub fn partitioned(&self, constellation: Constellation) -> Result<Trellis> {
        let subsets = 1 << self.outputs;
        let size = constellation.points.len();
        require!(
            subsets <= size,
            "the code's {} outputs need at least {subsets} points",
            self.outputs
        );
        let section = Section::new(self.states, self.inputs, 1, |state, input| {
            let (next, output) = self.step(state, input);
            (next, vec![output as u16])
        });
        Trellis::new(
            constellation,
            vec![section],
            cells_by_low_bits(size, subsets),
        )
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
            let fills_symbols = bits > 0 && bits.is_multiple_of(label_bits);
            // Steps that send nothing at the pattern's end must join this section, or none would ever end with it.
            let rest = &keep[step % keep.len() + 1..];
            let rest_is_silent = !rest.is_empty() && rest.iter().all(|&mask| mask == 0);
            if fills_symbols && !rest_is_silent {
                sections.push(self.merged(&masks, label_bits, bits / label_bits));
                masks.clear();
                if rest.is_empty() {
                    break;
                }
            }
        }
        let size = constellation.points.len();
        Trellis::new(constellation, sections, cells_by_low_bits(size, size))
    }

    /// One section for a step per mask, whose kept bits fill `symbols` labels.
    fn merged(&self, masks: &[u32], label_bits: u32, symbols: u32) -> Section {
        let coded_bits = masks.len() as u32 * self.inputs;
        Section::new(
            self.states,
            coded_bits,
            symbols as usize,
            |mut state, word| {
                let mut unread = coded_bits;
                let mut sent = 0u64;
                for mask in masks {
                    unread -= self.inputs;
                    let input = word >> unread & ((1 << self.inputs) - 1);
                    let (next, output) = self.step(state, input);
                    state = next;
                    for bit in (0..self.outputs).rev() {
                        if mask >> bit & 1 == 1 {
                            sent = sent << 1 | u64::from(output >> bit & 1);
                        }
                    }
                }
                let label =
                    |place: u32| (sent >> (place * label_bits)) as u16 & ((1 << label_bits) - 1);
                (state, (0..symbols).rev().map(label).collect())
            },
        )
    }
}

/// The highest degree among polynomials, which is the memory that they need.
fn degree(polynomials: &[u32]) -> u32 {
    polynomials.iter().fold(1, |all, taps| all | taps).ilog2()
}

/// A feedforward encoder's next state and output. The state holds the rows' registers, the first row's lowest.
fn shift_registers(rows: &[Vec<u32>], state: usize, input: u32) -> (usize, u32) {
    let mut next = 0;
    let mut output = 0;
    let mut offset = 0;
    for (row, place) in rows.iter().zip((0..rows.len()).rev()) {
        let memory = degree(row);
        let stored = (state as u32 >> offset) & ((1 << memory) - 1);
        let register = (input >> place & 1) << memory | stored;
        let mut word = 0;
        for generator in row {
            word = word << 1 | parity(register & generator);
        }
        output ^= word;
        next |= (register as usize >> 1) << offset;
        offset += memory;
    }
    (next, output)
}

/// `size` labels in `count` cells, each of the labels that leave one remainder.
pub fn cells_by_low_bits(size: usize, count: usize) -> Vec<Vec<u8>> {
    let mut cells = vec![Vec::new(); count];
    for label in 0..size {
        cells[label % count].push(label as u8);
    }
    cells
}
