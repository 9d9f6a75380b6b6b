//! Reed-Solomon codewords to bytes.

use super::{CodewordCounts, whole_units};
use crate::Result;
use crate::coding::reed_solomon::{self, Basis, PARITY, ReedSolomon};
use crate::stage::{Input, Output, Progress, Stage};

/// Decodes what an [`RsEncoder`](super::RsEncoder) sent. The stream must start at the start of a codeword.
///
/// It corrects up to 16 bytes in a codeword. One with more is counted, and its data is given as it came. What is left at
/// an end is decoded as a shortened codeword; 32 bytes or fewer cannot be one, so they are given as they came and
/// counted as a failure.
pub struct RsDecoder {
    code: ReedSolomon,
    length: usize,
    counts: CodewordCounts,
}

impl RsDecoder {
    /// Takes the data bytes in a codeword: 223, or fewer for a shortened code.
    pub fn new(data_bytes: usize) -> Result<Self> {
        reed_solomon::check_data_bytes(data_bytes)?;
        Ok(Self {
            code: ReedSolomon::new(Basis::Conventional),
            length: data_bytes + PARITY,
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

impl Stage for RsDecoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        self.length
    }

    fn max_output(&self) -> usize {
        self.length
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let received = whole_units(&input, self.length, self.length)?;
        let consumed = received.len();
        let codeword = &mut output.items[..consumed];
        codeword.copy_from_slice(received);
        if consumed <= PARITY {
            self.counts.record(false);
            return Some(Progress {
                consumed,
                produced: consumed,
            });
        }
        self.counts.record(self.code.decode(codeword, 1).is_some());
        Some(Progress {
            consumed,
            produced: consumed - PARITY,
        })
    }
}
