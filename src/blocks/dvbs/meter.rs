//! The [`Meter`] block.

use crate::Result;
use crate::blocks::SinkBlock;
use crate::measure::Monitor;
use crate::phy::dvbs::{DvbsPacket, DvbsSink};

/// Counts a decoder's packets, their losses and their errors, into a monitor's statistics.
///
/// - `input`: [`DvbsPacket`]s
pub type Meter = SinkBlock<DvbsPacket, DvbsSink>;

impl Meter {
    /// Its seconds and hertz are those of a signal with this symbol rate.
    pub fn new(symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let sink = DvbsSink::of_recording(symbol_rate, monitor)?;
        Ok(Self::of(Box::new(sink), monitor))
    }
}
