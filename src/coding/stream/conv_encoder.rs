//! Bits to the bits of a convolutional code.

use super::{STEP, whole_units};
use crate::Result;
use crate::coding::convolutional::ShiftRegister;
use crate::stage::{Input, Output, Progress, Stage};

/// A rate 1/n convolutional encoder. It starts in state 0, and adds no framing and no tail.
pub struct ConvEncoder(ShiftRegister);

impl ConvEncoder {
    /// Takes 2 to 8 octal generators of up to 9 bits, such as `["171", "133"]`, and refuses a catastrophic code.
    ///
    /// As in MATLAB's `poly2trellis`, the newest bit is the most significant tap, and the first generator gives the
    /// first output.
    pub fn new(generators: &[impl AsRef<str>]) -> Result<Self> {
        Ok(Self(ShiftRegister::new(generators)?))
    }
}

impl Stage for ConvEncoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP * self.0.outputs()
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let bits = whole_units(&input, 1, STEP)?;
        self.0.encode(bits, output.items);
        Some(Progress {
            consumed: bits.len(),
            produced: bits.len() * self.0.outputs(),
        })
    }

    fn next_burst(&mut self) {
        self.0.clear();
    }
}
