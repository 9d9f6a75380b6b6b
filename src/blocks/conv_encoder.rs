//! The [`ConvEncoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// A rate 1/n convolutional encoder, from state 0 with no framing and no tail.
///
/// - `input`: bits, one to a `u8`
/// - `output`: code bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{ConvEncoder, run_alone};
///
/// let impulse_response = run_alone(ConvEncoder::new(&["7", "5"])?, vec![1, 0, 0])?;
/// assert_eq!(impulse_response, [1, 1, 1, 0, 1, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type ConvEncoder = StageBlock<stream::ConvEncoder>;

impl ConvEncoder {
    /// Takes octal generators, as [`stream::ConvEncoder::new`] does.
    pub fn new(generators: &[impl AsRef<str>]) -> Result<Self> {
        stream::ConvEncoder::new(generators).map(Self::of)
    }
}
