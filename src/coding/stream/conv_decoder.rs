//! The LLRs of a convolutional code to bits.

use super::backlog::Format;
use super::sliding::SlidingViterbi;
use crate::Result;
use crate::coding::convolutional;
use crate::stage::{Input, Output, Progress, Stage};

/// A Viterbi decoder for the LLRs of what a [`ConvEncoder`](super::ConvEncoder) sent. The stream may start anywhere.
///
/// The LLRs may have any scale, and 0 is an erasure. Like the [`ViterbiDecoder`](super::ViterbiDecoder), it finds which
/// LLR starts a branch, and whether all are negated if the code can tell, and it needs no tail.
pub struct ConvDecoder(SlidingViterbi);

impl ConvDecoder {
    /// Takes the encoder's octal generators.
    pub fn new(generators: &[impl AsRef<str>]) -> Result<Self> {
        let trellis = convolutional::antipodal_trellis(generators)?;
        Ok(Self(SlidingViterbi::new(&trellis, Format::Llrs)?))
    }
}

impl Stage for ConvDecoder {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        super::STEP
    }

    fn max_output(&self) -> usize {
        self.0.max_output()
    }

    fn step(&mut self, input: Input<'_, f32>, output: Output<'_, u8>) -> Option<Progress> {
        let llrs = &input.items[..input.items.len().min(self.0.room())];
        self.0.extend(llrs.iter().copied());
        self.0.step(llrs.len(), input.is_last(), output.items)
    }
}
