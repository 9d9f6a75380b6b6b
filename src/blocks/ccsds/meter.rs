//! The [`Meter`] block.

use crate::Result;
use crate::blocks::SinkBlock;
use crate::measure::Monitor;
use crate::phy::ccsds::{CcsdsFrame, CcsdsSettings, CcsdsSink};

/// Counts a decoder's frames, their losses and their errors, into a monitor's statistics.
///
/// - `input`: [`CcsdsFrame`]s
///
/// ```
/// use trellink::blocks::{self, ccsds};
/// use trellink::futuresdr::runtime::Flowgraph;
///
/// let settings = trellink::phy::CcsdsSettings::default();
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(ccsds::Source::new(&settings, Some(5 * 223 * 8))?).id(),
///     graph.add(ccsds::Encoder::new(&settings)?).id(),
///     graph.add(ccsds::Decoder::new(&settings)?).id(),
///     graph.add(ccsds::Meter::new(&settings, 9600.0, &monitor)?).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().frames, 5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Meter = SinkBlock<CcsdsFrame, CcsdsSink>;

impl Meter {
    /// Its seconds and hertz are those of a signal with this symbol rate. It posts a notice of what the settings left open.
    pub fn new(settings: &CcsdsSettings, symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let sink = CcsdsSink::of_recording(settings, symbol_rate, monitor)?;
        Ok(Self::of(Box::new(sink), monitor))
    }
}
