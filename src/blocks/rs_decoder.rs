//! The [`RsDecoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Corrects up to 16 bytes in each codeword. Its [`stage`](StageBlock::stage) counts the codewords that fail.
///
/// - `input`: `u8` bytes
/// - `output`: `u8` bytes
///
/// ```
/// use trellink::blocks::{RsDecoder, RsEncoder, run_alone};
///
/// let mut codeword = run_alone(RsEncoder::new(223)?, vec![7; 223])?;
/// codeword[100..116].fill(0);
/// assert_eq!(run_alone(RsDecoder::new(223)?, codeword)?, [7; 223]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type RsDecoder = StageBlock<stream::RsDecoder>;

impl RsDecoder {
    /// Takes the data bytes in a codeword: 223, or fewer for a shortened code.
    pub fn new(data_bytes: usize) -> Result<Self> {
        stream::RsDecoder::new(data_bytes).map(Self::of)
    }
}
