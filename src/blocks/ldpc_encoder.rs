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
    /// Takes a rate of DVB-S2, from `1/4` to `9/10`, for 64800 bits, or any but `9/10` with `-short`, for 16200.
    pub fn new(rate: &str) -> Result<Self> {
        stream::LdpcEncoder::new(rate).map(Self::of)
    }
}
