//! The LLRs of LDPC codewords to bits.

use super::{CodewordCounts, whole_units};
use crate::Result;
use crate::coding::soft::{BinaryDecoder, Ldpc, Verdict};
use crate::stage::{Input, Output, Progress, Stage};

/// The most bits that a mapper adds to fill out its last symbol.
const MAX_PADDING: usize = 7;

/// Decodes what an [`LdpcEncoder`](super::LdpcEncoder) sent. The stream must start at the start of a codeword.
///
/// A codeword that fails its checks is counted, and the best guess at its data is still given. One that an end cuts
/// short is decoded and counted likewise, with the missing bits as erasures. Up to 7 LLRs after the last codeword are
/// taken for a mapper's padding, and dropped.
pub struct LdpcDecoder {
    code: Ldpc,
    /// A codeword that was cut short.
    padded: Vec<f32>,
    counts: CodewordCounts,
}

impl LdpcDecoder {
    /// Takes the encoder's rate, such as `1/2` or `3/4-short`.
    pub fn new(rate: &str) -> Result<Self> {
        let code = Ldpc::new(rate)?;
        Ok(Self {
            padded: vec![0.0; code.code_bits()],
            code,
            counts: CodewordCounts::default(),
        })
    }

    /// The codewords taken so far, good or bad.
    pub fn codewords(&self) -> u64 {
        self.counts.codewords()
    }

    /// The codewords that could not be corrected.
    pub fn failures(&self) -> u64 {
        self.counts.failures()
    }

    /// The same counts, to keep when the stage is moved into a pipe or a graph.
    pub fn counts(&self) -> CodewordCounts {
        self.counts.clone()
    }
}

impl Stage for LdpcDecoder {
    type In = f32;
    type Out = u8;

    fn max_input(&self) -> usize {
        self.code.code_bits()
    }

    fn max_output(&self) -> usize {
        self.code.data_bits()
    }

    fn step(&mut self, input: Input<'_, f32>, output: Output<'_, u8>) -> Option<Progress> {
        let length = self.code.code_bits();
        let mut llrs = whole_units(&input, length, length)?;
        let consumed = llrs.len();
        if consumed <= MAX_PADDING {
            return Some(Progress {
                consumed,
                produced: 0,
            });
        }
        if consumed < length {
            self.padded[..consumed].copy_from_slice(llrs);
            self.padded[consumed..].fill(0.0);
            llrs = &self.padded;
        }
        let produced = self.code.data_bits();
        let verdict = self.code.decode(llrs, &mut output.items[..produced], None);
        self.counts.record(verdict == Ok(Verdict::Passed));
        Some(Progress { consumed, produced })
    }
}
