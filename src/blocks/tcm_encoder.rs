//! The [`TcmEncoder`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::{Axes, Scheme, stream};

/// Encodes and maps an endless stream with any trellis scheme, from state 0 with no framing.
///
/// - `input`: bits, one to a `u8`
/// - `output`: `Complex32` symbols of unit mean energy
///
/// ```
/// use trellink::blocks::{TcmEncoder, run_alone};
/// use trellink::coding::Axes;
///
/// let encoder = TcmEncoder::new(&"tcm:8:psk8".parse()?, Axes::Iq)?;
/// let symbols = run_alone(encoder, vec![1; 200])?;
/// assert_eq!(symbols.len(), 100);
/// assert!(symbols.iter().all(|symbol| (symbol.norm() - 1.0).abs() < 1e-6));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type TcmEncoder = StageBlock<stream::TcmEncoder>;

impl TcmEncoder {
    /// Takes any scheme that [`stream::TcmEncoder::new`] does.
    pub fn new(scheme: &Scheme, axes: Axes) -> Result<Self> {
        stream::TcmEncoder::new(scheme, axes).map(Self::of)
    }
}
