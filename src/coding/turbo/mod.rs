//! Turbo codes: two recursive convolutional codes joined by an interleaver, and decoded by turns.
//!
//! The parallel concatenation is Berrou, Glavieux and Thitimajshima's (1993), and the serial one is Benedetto, Divsalar,
//! Montorsi and Pollara's (1998). Both are binary codes, bit-interleaved onto a Gray constellation, whose demapper is not
//! part of the iteration. docs/reference/turbo.md defines them bit by bit.

mod butterflies;
mod component;
mod decoder;
mod design;
mod encoder;
mod interleaver;
mod parameters;
mod siso;
#[cfg(test)]
mod tests;
mod transfer;
mod wiring;

pub use parameters::Parameters;
pub use transfer::TransferMeter;

use super::bitwise::label_count;
use super::{Code, Constellation, Decode, DecoderOptions, Encode};
use crate::Result;
use component::Component;
use design::Design;
use std::sync::{Arc, OnceLock};
use wiring::Wiring;

pub struct TurboCode {
    pub design: Design,
    /// The most that a block gets.
    pub iterations: usize,
    constellation: Constellation,
    components: [Component; 2],
    /// Only an encoder or a decoder needs it.
    wiring: OnceLock<Wiring>,
}

impl TurboCode {
    pub fn new(parameters: Parameters, constellation: Constellation) -> Result<Self> {
        let block_bits = parameters.block_bits(&constellation);
        let iterations = parameters.iterations();
        Self::build(parameters.design(), block_bits, iterations, constellation)
    }

    fn build(
        design: Design,
        block_bits: usize,
        iterations: usize,
        constellation: Constellation,
    ) -> Result<Self> {
        let [first, second] = design.polynomials;
        Ok(Self {
            design,
            iterations,
            constellation,
            components: [
                Component::new(first, block_bits)?,
                Component::new(second, design.interleaved_bits(block_bits))?,
            ],
            wiring: OnceLock::new(),
        })
    }

    /// The data in a codeword.
    pub fn block_bits(&self) -> usize {
        self.components[0].inputs
    }

    /// With the tails.
    pub fn codeword_bits(&self) -> usize {
        self.design.codeword_bits(self.block_bits())
    }

    fn unit_labels(&self) -> usize {
        label_count(&self.constellation, self.codeword_bits())
    }

    fn wiring(&self) -> &Wiring {
        self.wiring.get_or_init(|| Wiring::new(self))
    }
}

impl Code for TurboCode {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    /// The tails count, since every block has them.
    fn rate(&self) -> f64 {
        self.block_bits() as f64 / self.unit_labels() as f64
    }

    fn unit_bytes(&self) -> usize {
        self.block_bits() / 8
    }

    fn labels(&self, bytes: usize) -> usize {
        bytes / self.unit_bytes() * self.unit_labels()
    }

    fn word_bits(&self) -> Option<usize> {
        Some(self.block_bits())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(encoder::Encoder::new(self))
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        Ok(Box::new(decoder::Decoder::new(self, options)))
    }
}
