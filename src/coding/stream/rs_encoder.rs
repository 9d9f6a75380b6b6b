//! Bytes to Reed-Solomon codewords.

use super::whole_units;
use crate::Result;
use crate::coding::reed_solomon::{self, Basis, PARITY, ReedSolomon};
use crate::stage::{Input, Output, Progress, Stage};

/// Encodes with the RS(255,223) code of CCSDS, in the conventional basis. Each codeword is its data and 32 parity bytes.
///
/// At an end, the last codeword is shortened to the data that is left, so the decoder gives back just what was sent.
pub struct RsEncoder {
    code: ReedSolomon,
    data_bytes: usize,
}

impl RsEncoder {
    /// Takes the data bytes in a codeword: 223, or fewer for a shortened code.
    pub fn new(data_bytes: usize) -> Result<Self> {
        reed_solomon::check_data_bytes(data_bytes)?;
        Ok(Self {
            code: ReedSolomon::new(Basis::Conventional),
            data_bytes,
        })
    }
}

impl Stage for RsEncoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        self.data_bytes
    }

    fn max_output(&self) -> usize {
        self.data_bytes + PARITY
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let data = whole_units(&input, self.data_bytes, self.data_bytes)?;
        let codeword = &mut output.items[..data.len() + PARITY];
        codeword[..data.len()].copy_from_slice(data);
        self.code.encode(codeword, 1);
        Some(Progress {
            consumed: data.len(),
            produced: codeword.len(),
        })
    }
}
