//! The [`Descrambler`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::stream;

/// Undoes the [`Scrambler`](super::Scrambler) that was built in the same way.
///
/// - `input`: bits, one to a `u8`
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{Descrambler, Scrambler, run_alone};
///
/// let scrambled = run_alone(Scrambler::multiplicative(&[18, 23])?, vec![1; 100])?;
/// // It may start anywhere, and is right after 23 bits.
/// let bits = run_alone(Descrambler::multiplicative(&[18, 23])?, scrambled[40..].to_vec())?;
/// assert_eq!(bits[23..], [1; 37]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Descrambler = StageBlock<stream::Descrambler>;

impl Descrambler {
    /// See [`stream::Descrambler::multiplicative`].
    pub fn multiplicative(taps: &[u32]) -> Result<Self> {
        stream::Descrambler::multiplicative(taps).map(Self::of)
    }

    /// See [`stream::Descrambler::additive`].
    pub fn additive(taps: &[u32], seed: u64, reset_period: Option<u64>) -> Result<Self> {
        stream::Descrambler::additive(taps, seed, reset_period).map(Self::of)
    }

    /// See [`stream::Descrambler::framed`]. This is the kind to measure a BER through.
    pub fn framed() -> Self {
        Self::of(stream::Descrambler::framed())
    }
}
