//! The [`Encoder`] block.

use crate::blocks::StageBlock;
use crate::phy::dvbs::{CodeRate, DvbsEncoder};

/// Energy dispersal, Reed-Solomon, the interleaver, the punctured K=7 code, and QPSK.
///
/// - `input`: [`DvbsPacket`](crate::phy::dvbs::DvbsPacket)s
/// - `output`: `Complex32` symbols, with those of 16 null packets at the end of a burst
pub type Encoder = StageBlock<DvbsEncoder>;

impl Encoder {
    /// An encoder at this rate.
    pub fn new(rate: CodeRate) -> Self {
        Self::of(DvbsEncoder::new(rate))
    }
}
