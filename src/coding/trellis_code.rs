//! A trellis as a frame-level code: each frame starts in state 0 and a tail brings it back.

use super::bits::BitReader;
use super::viterbi::{Oracle, Viterbi};
use super::{Code, Constellation, Decode, DecoderOptions, Encode, Trellis};
use crate::Result;
use std::sync::Arc;

impl Code for Trellis {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    fn rate(&self) -> f64 {
        self.period_bits() as f64 / self.period_symbols() as f64
    }

    fn labels(&self, bytes: usize) -> usize {
        self.periods(bytes) * self.period_symbols()
    }

    fn word_bits(&self) -> Option<usize> {
        if self.states > 1 {
            return None;
        }
        Some(self.period_bits())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(Encoder::new(self))
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        Ok(match options.traceback {
            Some(_) => Box::new(Oracle::new(self, options)),
            None => Box::new(Viterbi::new(self, options)),
        })
    }
}

/// The table encodes this many bits at a time.
const NIBBLE_BITS: usize = 4;
const NIBBLES: usize = 1 << NIBBLE_BITS;
/// It always writes this many labels, and the next entry writes over the surplus.
const ENTRY_LABELS: usize = 8;
/// The bytes at the end that are encoded without it, so that the surplus has somewhere to go.
const LAST_BYTES: usize = ENTRY_LABELS / 2;

/// What one state does with one nibble.
struct Entry {
    labels: [u8; ENTRY_LABELS],
    /// The first entry of the next state.
    next_row: u32,
}

struct Encoder {
    trellis: Arc<Trellis>,
    /// By state and then nibble. It is empty unless a nibble is whole periods, and the code is not differential.
    table: Vec<Entry>,
    nibble_labels: usize,
    /// By state and then word. It is empty unless every step is alike, and sends one symbol.
    steps: Vec<StepEntry>,
}

/// What one state does with one word.
struct StepEntry {
    label: u8,
    next_state: u8,
}

fn step_table(trellis: &Trellis) -> Vec<StepEntry> {
    let mut steps = Vec::new();
    if trellis.period_symbols() > 1 || trellis.sections.len() > 1 {
        return steps;
    }
    let section = &trellis.sections[0];
    for state in 0..trellis.states {
        for word in 0..1 << section.bits() {
            let mut label = [0];
            let next_state = trellis.step(section, state, word, &mut label) as u8;
            steps.push(StepEntry {
                label: label[0],
                next_state,
            });
        }
    }
    steps
}

impl Encoder {
    fn new(trellis: Arc<Trellis>) -> Self {
        let nibble_labels = NIBBLE_BITS / trellis.period_bits() * trellis.period_symbols();
        let has_table = NIBBLE_BITS.is_multiple_of(trellis.period_bits())
            && nibble_labels <= ENTRY_LABELS
            && trellis.differential.is_none();
        let mut table = Vec::new();
        if has_table {
            for state in 0..trellis.states {
                for nibble in 0..NIBBLES as u8 {
                    let mut labels = [0; ENTRY_LABELS];
                    let next = walk(
                        &trellis,
                        state,
                        &[nibble << NIBBLE_BITS],
                        &mut labels[..nibble_labels],
                    );
                    table.push(Entry {
                        labels,
                        next_row: (next * NIBBLES) as u32,
                    });
                }
            }
        }
        Self {
            steps: step_table(&trellis),
            trellis,
            table,
            nibble_labels,
        }
    }

    /// Encodes from state 0 by the table, and returns the last state.
    fn look_up(&self, data: &[u8], labels: &mut [u8]) -> usize {
        let mut row = 0;
        let mut position = 0;
        for &byte in data {
            for nibble in [usize::from(byte) / NIBBLES, usize::from(byte) % NIBBLES] {
                let entry = &self.table[row + nibble];
                labels[position..position + ENTRY_LABELS].copy_from_slice(&entry.labels);
                row = entry.next_row as usize;
                position += self.nibble_labels;
            }
        }
        row / NIBBLES
    }

    /// As [`walk`], by the table of steps if there is one.
    fn walk(&self, mut state: usize, data: &[u8], labels: &mut [u8]) -> usize {
        let trellis = &*self.trellis;
        if self.steps.is_empty() {
            return walk(trellis, state, data, labels);
        }
        let bits = trellis.period_bits() as u32;
        let mut reader = BitReader::new(data);
        let mut sum = 0;
        for label in labels {
            let word = trellis.accumulate(reader.read(bits), &mut sum);
            let entry = &self.steps[state << bits | word as usize];
            *label = entry.label;
            state = entry.next_state.into();
        }
        state
    }
}

/// Fills `labels` from `data` a step at a time, and returns the last state.
fn walk(trellis: &Trellis, mut state: usize, data: &[u8], labels: &mut [u8]) -> usize {
    let mut reader = BitReader::new(data);
    let mut sum = 0;
    for mut labels in labels.chunks_exact_mut(trellis.period_symbols()) {
        for section in &trellis.sections {
            let word = trellis.accumulate(reader.read(section.bits()), &mut sum);
            state = trellis.step(section, state, word, labels);
            labels = &mut labels[section.symbols..];
        }
    }
    state
}

impl Encode for Encoder {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        let trellis = &*self.trellis;
        let body_labels = trellis.data_periods(data.len()) * trellis.period_symbols();
        let (body, mut tail) = labels.split_at_mut(body_labels);
        let table_bytes = if self.table.is_empty() {
            0
        } else {
            data.len().saturating_sub(LAST_BYTES)
        };
        let (by_table, by_steps) = data.split_at(table_bytes);
        let mut state = self.look_up(by_table, body);
        let written = 2 * table_bytes * self.nibble_labels;
        state = self.walk(state, by_steps, &mut body[written..]);
        for (inputs, section) in trellis.tail.iter().zip(trellis.sections.iter().cycle()) {
            state = trellis.step(section, state, inputs[state].into(), tail);
            tail = &mut tail[section.symbols..];
        }
    }
}
