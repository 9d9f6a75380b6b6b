//! The [`Source`] block.

use crate::Result;
use crate::blocks::SourceBlock;
use crate::measure::Monitor;
use crate::phy::dvbs::{DvbsPacket, DvbsSource};

/// Packets of the transport stream's test pattern.
///
/// - `output`: [`DvbsPacket`]s
pub type Source = SourceBlock<DvbsPacket, DvbsSource>;

impl Source {
    /// Packets until so many `bits` have gone, or for ever.
    pub fn new(bits: Option<u64>) -> Result<Self> {
        let source = DvbsSource::of_pattern(bits)?;
        Ok(Self::of(Box::new(source), &Monitor::new()))
    }
}
