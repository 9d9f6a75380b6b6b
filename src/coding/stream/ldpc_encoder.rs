//! Bits to LDPC codewords.

use super::whole_units;
use crate::Result;
use crate::coding::ldpc::{self, Matrix};
use crate::stage::{Input, Output, Progress, Stage};

/// Encodes with a DVB-S2 LDPC code. Each codeword is its data and then its parity, with no interleaving.
///
/// At an end, zeros fill out the last codeword's data, and they come out of the decoder too.
pub struct LdpcEncoder(Matrix);

impl LdpcEncoder {
    /// Takes a rate of DVB-S2, from `1/4` to `9/10`, for 64800 bits, or any but `9/10` with `-short`, for 16200.
    pub fn new(rate: &str) -> Result<Self> {
        Ok(Self(ldpc::named_matrix(rate)?))
    }

    /// Data bits per code bit.
    pub fn rate(&self) -> f64 {
        self.0.dimension as f64 / self.0.length as f64
    }
}

impl Stage for LdpcEncoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        self.0.dimension
    }

    fn max_output(&self) -> usize {
        self.0.length
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let bits = whole_units(&input, self.0.dimension, self.0.dimension)?;
        self.0.encode_bits(bits, output.items);
        Some(Progress {
            consumed: bits.len(),
            produced: self.0.length,
        })
    }
}
