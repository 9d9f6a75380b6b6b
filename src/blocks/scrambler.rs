//! The [`Scrambler`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Whitens the data, in one of the three ways of [`stream::Scrambler`].
///
/// - `input`: bits, one to a `u8`
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{Scrambler, run_alone};
///
/// // DVB's energy dispersal starts 0000 0011.
/// let scrambler = Scrambler::additive(&[14, 15], 0xa9, None)?;
/// assert_eq!(run_alone(scrambler, vec![0; 8])?, [0, 0, 0, 0, 0, 0, 1, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Scrambler = StageBlock<stream::Scrambler>;

impl Scrambler {
    /// See [`stream::Scrambler::multiplicative`].
    pub fn multiplicative(taps: &[u32]) -> Result<Self> {
        stream::Scrambler::multiplicative(taps).map(Self::of)
    }

    /// See [`stream::Scrambler::additive`].
    pub fn additive(taps: &[u32], seed: u64, reset_period: Option<u64>) -> Result<Self> {
        stream::Scrambler::additive(taps, seed, reset_period).map(Self::of)
    }

    /// See [`stream::Scrambler::framed`]. This is the kind to measure a BER through.
    pub fn framed() -> Self {
        Self::of(stream::Scrambler::framed())
    }
}
