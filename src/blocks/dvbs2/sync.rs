//! The [`Dvbs2Sync`] block.

use crate::blocks::StageBlock;
use crate::phy::dvbs2::FrameSync;

/// Finds DVB-S2 frames and reads their headers. [`Dvbs2Meter`](super::Dvbs2Meter) shows it in a whole link.
///
/// - `input`: `Complex32` symbols at any level and phase, within 4 % of the symbol rate from 0 Hz
/// - `output`: [`PhysicalFrame`](crate::phy::dvbs2::PhysicalFrame)s
pub type Dvbs2Sync = StageBlock<FrameSync>;

impl Dvbs2Sync {
    /// It finds every mode, and a mirrored spectrum.
    #[allow(clippy::new_without_default, reason = "the type is an alias")]
    pub fn new() -> Self {
        Self::of(FrameSync::new())
    }
}
