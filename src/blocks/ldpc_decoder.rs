//! The [`LdpcDecoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Decodes a stream that starts with a codeword. Its [`stage`](StageBlock::stage) counts the codewords that fail.
///
/// - `input`: `f32` LLRs, positive for 0
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{LdpcDecoder, run_alone};
///
/// // The codeword of all zeros, with one bit in twenty wrong.
/// let llrs = (0..64_800).map(|n| if n % 20 == 0 { -3.0 } else { 3.0 }).collect();
/// let decoder = LdpcDecoder::new("1/2")?;
/// let counts = decoder.stage().counts();
/// assert_eq!(run_alone(decoder, llrs)?, [0; 32_400]);
/// assert_eq!((counts.codewords(), counts.failures()), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type LdpcDecoder = StageBlock<stream::LdpcDecoder>;

impl LdpcDecoder {
    /// Takes the encoder's rate.
    pub fn new(rate: &str) -> Result<Self> {
        stream::LdpcDecoder::new(rate).map(Self::of)
    }
}
