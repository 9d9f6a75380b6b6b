//! The [`ConvDecoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// A Viterbi decoder for the LLRs of a convolutional code. The stream may start anywhere.
///
/// - `input`: `f32` LLRs, positive for 0
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{ConvDecoder, ConvEncoder, run_alone};
///
/// let bits: Vec<u8> = (0..500u32).map(|n| (n * n / 7 % 2) as u8).collect();
/// let code_bits = run_alone(ConvEncoder::new(&["171", "133"])?, bits.clone())?;
/// let mut llrs: Vec<f32> = code_bits.iter().map(|&bit| 1.0 - 2.0 * f32::from(bit)).collect();
/// llrs[300] = -llrs[300];
/// assert_eq!(run_alone(ConvDecoder::new(&["171", "133"])?, llrs)?, bits);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type ConvDecoder = StageBlock<stream::ConvDecoder>;

impl ConvDecoder {
    /// Takes the encoder's octal generators.
    pub fn new(generators: &[impl AsRef<str>]) -> Result<Self> {
        stream::ConvDecoder::new(generators).map(Self::of)
    }
}
