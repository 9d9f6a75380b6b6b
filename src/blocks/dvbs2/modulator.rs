//! The [`Dvbs2Modulator`] block.

use crate::Result;
use crate::blocks::StageBlock;
use crate::phy::dvbs2::Modulator;

/// DVB-S2's codes, mapping, headers, pilots and scrambling. [`Dvbs2Meter`](super::Dvbs2Meter) shows it in a whole link.
///
/// - `input`: [`BasebandFrame`](crate::phy::dvbs2::BasebandFrame)s, as from a [`Packer`](crate::phy::dvbs2::Packer)
/// - `output`: `Complex32` symbols of unit mean energy
pub type Dvbs2Modulator = StageBlock<Modulator>;

impl Dvbs2Modulator {
    /// With this Gold code. Broadcasts use 0.
    pub fn new(gold: u32) -> Result<Self> {
        Modulator::new(gold).map(Self::of)
    }
}
