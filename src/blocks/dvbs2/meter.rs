//! The [`Dvbs2Meter`] block.

use crate::Result;
use crate::blocks::SinkBlock;
use crate::measure::Monitor;
use crate::phy::dvbs2::{BasebandFrame, Meter};

/// Counts the errors and losses of DVB-S2 frames and of their packets, into a monitor's statistics.
///
/// - `input`: [`BasebandFrame`]s
///
/// ```
/// use trellink::blocks::dvbs2::{Dvbs2Decoder, Dvbs2Meter, Dvbs2Modulator, Dvbs2Source, Dvbs2Sync};
/// use trellink::{blocks, futuresdr::runtime::Flowgraph};
///
/// let modes = ["qpsk:1/2".parse()?, "8psk:3/4:short:pilots".parse()?];
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(Dvbs2Source::new(&modes, Some(80_000))?).id(),
///     graph.add(Dvbs2Modulator::new(0)?).id(),
///     graph.add(Dvbs2Sync::new()).id(),
///     graph.add(Dvbs2Decoder::new(0)?).id(),
///     graph.add(Dvbs2Meter::new(1e6, &monitor)?).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().frames, 4);
/// assert_eq!(monitor.statistics().ber(), Some(0.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Dvbs2Meter = SinkBlock<BasebandFrame, Meter>;

impl Dvbs2Meter {
    /// A meter that reports to `monitor`, in the seconds and hertz of a signal with this symbol rate.
    pub fn new(symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        Ok(Self::of(
            Box::new(Meter::new(symbol_rate, monitor)?),
            monitor,
        ))
    }
}
