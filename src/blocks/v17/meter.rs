//! The [`V17Meter`] block.

use crate::Result;
use crate::blocks::SinkBlock;
use crate::measure::Monitor;
use crate::phy::v17::{Frame, Meter};

/// Counts V.17 bursts, and the errors in their data if those are a test pattern, into a monitor's statistics.
///
/// - `input`: [`Frame`]s
///
/// ```
/// use trellink::blocks::v17::{V17Demodulator, V17Meter, V17Modulator};
/// use trellink::blocks::{self, RrcShaper};
/// use trellink::dsp::Waveform;
/// use trellink::futuresdr::{blocks::VectorSource, runtime::Flowgraph};
/// use trellink::phy::v17::{BitRate, Training};
///
/// let audio = Waveform::new(8000.0 / 2400.0, 0.25)?.with_carrier(1800.0 / 8000.0)?;
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(VectorSource::<u8>::new(vec![0; 1000])).id(),
///     graph.add(V17Modulator::new(BitRate::Bps14400, Training::Long)).id(),
///     graph.add(RrcShaper::new(&audio, 0.15)?).id(),
///     graph.add(V17Demodulator::new(8000.0, None)?).id(),
///     graph.add(V17Meter::new(&monitor)?).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().payload_bits(), 8000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type V17Meter = SinkBlock<Frame, Meter>;

impl V17Meter {
    /// A meter that reports to `monitor`.
    pub fn new(monitor: &Monitor) -> Result<Self> {
        Ok(Self::of(Box::new(Meter::new(monitor)?), monitor))
    }
}
