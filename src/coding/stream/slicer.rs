//! LLRs to bits.

use super::{STEP, whole_units};
use crate::stage::{Input, Output, Progress, Stage};

/// Makes hard decisions: 1 for a negative LLR, and 0 for any other.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Slicer;

impl Slicer {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Stage for Slicer {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(&mut self, input: Input<'_, f32>, output: Output<'_, u8>) -> Option<Progress> {
        let llrs = whole_units(&input, 1, STEP)?;
        for (bit, &llr) in output.items.iter_mut().zip(llrs) {
            *bit = u8::from(llr < 0.0);
        }
        Some(Progress {
            consumed: llrs.len(),
            produced: llrs.len(),
        })
    }
}
