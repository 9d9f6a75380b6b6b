//! GMSK's pseudo-symbols to the symbols that keyed its frequency.

use crate::Complex32;
use crate::stage::{Input, Output, Progress, Stage};

const STEP: usize = 4096;

/// Positive for the upper frequency, which is where a pseudo-symbol equals the last, and as sure as the weaker of the
/// two. That is the max-log form of the box-plus of their LLRs.
pub fn frequency_symbol(last: f32, present: f32) -> f32 {
    last.abs().min(present.abs()).copysign(last * present)
}

#[derive(Default)]
pub struct FrequencySymbols {
    last: f32,
}

impl Stage for FrequencySymbols {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let symbols = crate::coding::stream::whole_units(&input, 1, STEP)?;
        for (output, symbol) in output.items.iter_mut().zip(symbols) {
            *output = frequency_symbol(self.last, symbol.re).into();
            self.last = symbol.re;
        }
        Some(Progress {
            consumed: symbols.len(),
            produced: symbols.len(),
        })
    }
}
