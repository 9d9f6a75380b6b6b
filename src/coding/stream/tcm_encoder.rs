//! Bits to the symbols of a trellis code.

use super::{STEP, whole_units};
use crate::coding::{Axes, Scheme, Trellis, bits};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use std::sync::Arc;

/// Encodes an endless stream with any trellis scheme. It starts in state 0, and adds no framing and no tail.
///
/// The symbols are those of [`Scheme::encoder`], of unit mean energy. At an end, zero bits fill out the trellis's last
/// period, and a Q that has no PAM value is 0.
pub struct TcmEncoder {
    trellis: Arc<Trellis>,
    axes: Axes,
    /// The fewest bits that make whole periods and whole complex symbols.
    unit_bits: usize,
    state: usize,
    /// The running sum of a differential code.
    sum: u32,
    labels: Vec<u8>,
}

impl TcmEncoder {
    /// Takes an `uncoded`, `conv`, `tcm`, `pragmatic`, `v32` or `wei` scheme, or a trellis code from a file.
    pub fn new(scheme: &Scheme, axes: Axes) -> Result<Self> {
        let trellis = scheme.bare_trellis()?.clone();
        axes.check(&trellis.constellation)?;
        let mut unit_bits = trellis.period_bits();
        let labels_per_symbol = axes.labels_per_symbol(&trellis.constellation);
        if !trellis.period_symbols().is_multiple_of(labels_per_symbol) {
            unit_bits *= labels_per_symbol;
        }
        let periods = STEP / trellis.period_bits();
        Ok(Self {
            labels: vec![0; periods * trellis.period_symbols()],
            trellis,
            axes,
            unit_bits,
            state: 0,
            sum: 0,
        })
    }
}

impl Stage for TcmEncoder {
    type In = u8;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        self.labels.len()
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, Complex32>) -> Option<Progress> {
        let bits = whole_units(&input, self.unit_bits, STEP)?;
        let trellis = &*self.trellis;
        let periods = bits.len().div_ceil(trellis.period_bits());
        let mut unread = bits;
        let mut written = 0;
        for _ in 0..periods {
            for section in &trellis.sections {
                let width = section.bits() as usize;
                let (word_bits, rest) = unread.split_at(width.min(unread.len()));
                unread = rest;
                let word = trellis.accumulate(bits::word(word_bits, width), &mut self.sum);
                self.state = trellis.step(section, self.state, word, &mut self.labels[written..]);
                written += section.symbols;
            }
        }
        let labels = &self.labels[..written];
        Some(Progress {
            consumed: bits.len(),
            produced: self.axes.map(&trellis.constellation, labels, output.items),
        })
    }

    fn next_burst(&mut self) {
        self.state = 0;
        self.sum = 0;
    }
}
