//! A DVB-S2 LDPC code, on bits and LLRs.

use super::{BinaryDecoder, Verdict, check_length, limited};
use crate::Result;
use crate::coding::bits;
use crate::coding::ldpc::{self, Layered, Matrix};
use crate::simd::Level;
use std::sync::Arc;

/// A DVB-S2 LDPC code. A codeword is its data and then its parity.
///
/// The decoder is layered belief propagation, which needs true LLRs and counts those beyond ±31 as that. It stops when
/// every check holds, or after 50 iterations, and the extrinsic LLRs are what it has gathered by then.
pub struct Ldpc {
    matrix: Arc<Matrix>,
    decoder: Layered,
    packed: Vec<u8>,
    posteriors: Vec<f32>,
    codeword: Vec<u8>,
}

impl Ldpc {
    /// Takes `1/2`, `2/3`, `3/4` or `5/6`, for 64800 bits, or one of them with `-short`, for 16200.
    pub fn new(rate: &str) -> Result<Self> {
        let matrix = Arc::new(ldpc::named_matrix(rate)?);
        Ok(Self {
            decoder: Layered::new(matrix.clone(), Level::best()),
            packed: vec![0; matrix.dimension / 8],
            posteriors: vec![0.0; matrix.length],
            codeword: vec![0; matrix.length],
            matrix,
        })
    }

    /// Fills `codeword` from a block of data bits.
    pub fn encode(&mut self, bits: &[u8], codeword: &mut [u8]) -> Result<()> {
        check_length("bits", bits, self.data_bits())?;
        check_length("codeword", codeword, self.code_bits())?;
        self.matrix.encode_bits(bits, codeword);
        Ok(())
    }

    /// Whether the posteriors spell the decoded data's codeword. An erasure spells nothing, so silence does not pass.
    fn verdict(&mut self) -> Verdict {
        self.matrix.encode(&self.packed, &mut self.codeword);
        let mut agree = true;
        for (&bit, &llr) in self.codeword.iter().zip(&self.posteriors) {
            agree &= if bit == 0 { llr > 0.0 } else { llr < 0.0 };
        }
        if agree {
            Verdict::Passed
        } else {
            Verdict::Failed
        }
    }
}

impl BinaryDecoder for Ldpc {
    fn code_bits(&self) -> usize {
        self.matrix.length
    }

    fn data_bits(&self) -> usize {
        self.matrix.dimension
    }

    fn decode(
        &mut self,
        llrs: &[f32],
        bits: &mut [u8],
        extrinsic: Option<&mut [f32]>,
    ) -> Result<Verdict> {
        check_length("llrs", llrs, self.code_bits())?;
        check_length("bits", bits, self.data_bits())?;
        if let Some(extrinsic) = &extrinsic {
            check_length("extrinsic", extrinsic, self.code_bits())?;
        }
        self.decoder.decode(llrs, &mut self.packed);
        self.decoder.posteriors(&mut self.posteriors);
        bits::unpack(&self.packed, bits);
        if let Some(extrinsic) = extrinsic {
            for ((extrinsic, posterior), &llr) in
                extrinsic.iter_mut().zip(&self.posteriors).zip(llrs)
            {
                *extrinsic = posterior - limited(llr, Layered::MAX_INPUT);
            }
        }
        Ok(self.verdict())
    }
}
