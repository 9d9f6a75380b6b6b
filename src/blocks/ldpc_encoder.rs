//! The [`LdpcEncoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Encodes with an LDPC code of DVB-S2. Zeros fill out the last codeword.
///
/// - `input`: bits, one to a `u8`
/// - `output`: code bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{LdpcEncoder, run_alone};
///
/// let codeword = run_alone(LdpcEncoder::new("1/2")?, vec![1; 32_400])?;
/// assert_eq!(codeword.len(), 64_800);
/// assert_eq!(codeword[..32_400], [1; 32_400]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type LdpcEncoder = StageBlock<stream::LdpcEncoder>;

impl LdpcEncoder {
    /// Takes `1/2`, `2/3`, `3/4` or `5/6`, for 64800 bits, or one of them with `-short`, for 16200.
    pub fn new(rate: &str) -> Result<Self> {
        stream::LdpcEncoder::new(rate).map(Self::of)
    }
}
