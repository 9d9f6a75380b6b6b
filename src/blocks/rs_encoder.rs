//! The [`RsEncoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Encodes with the RS(255,223) code of CCSDS. The last codeword is shortened to the data that is left.
///
/// - `input`: `u8` bytes
/// - `output`: `u8` bytes
///
/// ```
/// use trellink::blocks::{RsEncoder, run_alone};
///
/// let codeword = run_alone(RsEncoder::new(223)?, b"parity".to_vec())?;
/// assert!(codeword.starts_with(b"parity") && codeword.len() == 6 + 32);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type RsEncoder = StageBlock<stream::RsEncoder>;

impl RsEncoder {
    /// Takes the data bytes in a codeword: 223, or fewer for a shortened code.
    pub fn new(data_bytes: usize) -> Result<Self> {
        stream::RsEncoder::new(data_bytes).map(Self::of)
    }
}
