//! The [`Dvbs2Decoder`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::dvbs2::Decoder;

/// Recovers each DVB-S2 frame's carrier, and decodes it. [`Dvbs2Meter`](super::Dvbs2Meter) shows it in a whole link.
///
/// - `input`: [`PhysicalFrame`](crate::phy::dvbs2::PhysicalFrame)s
/// - `output`: [`BasebandFrame`](crate::phy::dvbs2::BasebandFrame)s, as for an [`Unpacker`](crate::phy::dvbs2::Unpacker)
pub type Dvbs2Decoder = StageBlock<Decoder>;

impl Dvbs2Decoder {
    /// For a transmitter with this Gold code. Broadcasts use 0.
    pub fn new(gold: u32) -> Result<Self> {
        Decoder::new(gold).map(Self::of)
    }
}
