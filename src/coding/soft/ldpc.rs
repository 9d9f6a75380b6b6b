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
/// every check holds or it makes no more progress, and the extrinsic LLRs are what it has gathered by then. It is
/// several times faster when they are not asked for.
pub struct Ldpc {
    matrix: Arc<Matrix>,
    decoder: Layered,
    packed: Vec<u8>,
    posteriors: Vec<f32>,
}

impl Ldpc {
    /// Takes a rate of DVB-S2, from `1/4` to `9/10`, for 64800 bits, or any but `9/10` with `-short`, for 16200.
    pub fn new(rate: &str) -> Result<Self> {
        Ok(Self::of(Arc::new(ldpc::named_matrix(rate)?)))
    }

    pub(crate) fn of(matrix: Arc<Matrix>) -> Self {
        Self {
            decoder: Layered::new(matrix.clone(), Level::best()),
            packed: vec![0; matrix.dimension / 8],
            posteriors: vec![0.0; matrix.length],
            matrix,
        }
    }

    pub(crate) fn matrix(&self) -> Arc<Matrix> {
        self.matrix.clone()
    }

    /// Fills `codeword` from a block of data bits.
    pub fn encode(&mut self, bits: &[u8], codeword: &mut [u8]) -> Result<()> {
        check_length("bits", bits, self.data_bits())?;
        check_length("codeword", codeword, self.code_bits())?;
        self.matrix.encode_bits(bits, codeword);
        Ok(())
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
        let verdict = match extrinsic {
            Some(_) => self.decoder.decode_softly(llrs, &mut self.packed),
            None => self.decoder.decode(llrs, &mut self.packed),
        };
        bits::unpack(&self.packed, bits);
        if let Some(extrinsic) = extrinsic {
            self.decoder.posteriors(&mut self.posteriors);
            for ((extrinsic, posterior), &llr) in
                extrinsic.iter_mut().zip(&self.posteriors).zip(llrs)
            {
                *extrinsic = posterior - limited(llr, Layered::MAX_INPUT);
            }
        }
        if verdict.is_codeword {
            Ok(Verdict::Passed)
        } else {
            Ok(Verdict::Failed)
        }
    }
}
