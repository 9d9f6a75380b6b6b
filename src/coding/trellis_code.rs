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
        (self.states == 1).then(|| self.period_bits())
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

struct Encoder {
    trellis: Arc<Trellis>,
    /// The labels and next state for each state and four input bits; empty where those are not whole periods.
    nibbles: Vec<([u8; 8], u32)>,
    nibble_labels: usize,
}

impl Encoder {
    fn new(trellis: Arc<Trellis>) -> Self {
        let periods = 4 / trellis.period_bits();
        let nibble_labels = periods * trellis.period_symbols();
        let fits = periods * trellis.period_bits() == 4
            && nibble_labels <= 8
            && trellis.differential.is_none();
        let entry = |index: usize| {
            let mut labels = [0; 8];
            let next = walk(
                &trellis,
                index / 16,
                &[(index as u8) << 4],
                &mut labels[..nibble_labels],
            );
            (labels, 16 * next as u32)
        };
        let nibbles = (0..if fits { 16 * trellis.states } else { 0 })
            .map(entry)
            .collect();
        Self {
            trellis,
            nibbles,
            nibble_labels,
        }
    }
}

/// Fills `labels` from `data`, and returns the last state.
fn walk(trellis: &Trellis, mut state: usize, data: &[u8], labels: &mut [u8]) -> usize {
    let mut reader = BitReader::new(data);
    let mut sum = 0;
    for mut labels in labels.chunks_exact_mut(trellis.period_symbols()) {
        for section in &trellis.sections {
            let mut word = reader.read(section.bits());
            if let Some(shift) = trellis.differential {
                sum = (sum + (word >> shift)) & 3;
                word = word & !(3 << shift) | sum << shift;
            }
            state = trellis.step(section, state, word, labels);
            labels = &mut labels[section.symbols..];
        }
    }
    state
}

impl Encode for Encoder {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        let trellis = &*self.trellis;
        let (body, mut tail) =
            labels.split_at_mut(trellis.data_periods(data.len()) * trellis.period_symbols());
        // The table writes 8 labels at a time, so the last bytes go the slow way.
        let quick = if self.nibbles.is_empty() {
            0
        } else {
            data.len().saturating_sub(4)
        };
        let (mut row, mut position) = (0, 0);
        for byte in &data[..quick] {
            for nibble in [byte >> 4, byte & 15] {
                let entry = &self.nibbles[row + usize::from(nibble)];
                body[position..position + 8].copy_from_slice(&entry.0);
                (row, position) = (entry.1 as usize, position + self.nibble_labels);
            }
        }
        let mut state = walk(trellis, row / 16, &data[quick..], &mut body[position..]);
        for (inputs, section) in trellis.tail.iter().zip(trellis.sections.iter().cycle()) {
            state = trellis.step(section, state, inputs[state].into(), tail);
            tail = &mut tail[section.symbols..];
        }
    }
}
