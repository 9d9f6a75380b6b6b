//! The [`ViterbiDecoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::{Axes, Scheme, stream};

/// A soft Viterbi decoder for an endless stream, which settles the carrier's phase ambiguity as far as the code allows.
/// See [`stream::ViterbiDecoder`].
///
/// - `input`: `Complex32` symbols of unit mean energy
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{TcmEncoder, ViterbiDecoder, run_alone};
/// use trellink::coding::Axes;
///
/// let scheme = "tcm:8:psk8".parse()?;
/// let bits: Vec<u8> = (0..2000u32).map(|n| (n * n / 7 % 2) as u8).collect();
/// let mut symbols = run_alone(TcmEncoder::new(&scheme, Axes::Iq)?, bits.clone())?;
/// symbols[500] *= trellink::Complex32::cis(0.6); // nearer to the next point than to its own
/// assert_eq!(run_alone(ViterbiDecoder::new(&scheme, Axes::Iq)?, symbols)?, bits);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type ViterbiDecoder = StageBlock<stream::ViterbiDecoder>;

impl ViterbiDecoder {
    /// Takes any trellis scheme.
    pub fn new(scheme: &Scheme, axes: Axes) -> Result<Self> {
        stream::ViterbiDecoder::new(scheme, axes).map(Self::of)
    }
}
