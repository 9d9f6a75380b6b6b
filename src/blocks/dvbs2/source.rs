//! The [`Dvbs2Source`] block.

use crate::Result;
use crate::blocks::SourceBlock;
use crate::measure::Monitor;
use crate::phy::dvbs2::{BasebandFrame, FrameSource, Mode};

/// DVB-S2 baseband frames of the test pattern. [`Dvbs2Meter`](super::Dvbs2Meter) shows it in a whole link.
///
/// - `output`: [`BasebandFrame`]s
pub type Dvbs2Source = SourceBlock<BasebandFrame, FrameSource>;

impl Dvbs2Source {
    /// Frames in these modes by turns, until so many `bits` have gone or for ever.
    pub fn new(modes: &[Mode], bits: Option<u64>) -> Result<Self> {
        let source = FrameSource::new(modes, bits)?;
        Ok(Self::of(Box::new(source), &Monitor::new()))
    }
}
