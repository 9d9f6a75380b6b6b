//! The [`FrameMeter`] block.

use super::SinkBlock;
use crate::Result;
use crate::coding::Scheme;
use crate::measure::Monitor;
use crate::phy::native;

/// Counts the errors, losses and outages of descrambled frames, into a monitor's statistics.
///
/// - `input`: [`DataFrame`](native::DataFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameMeter, FrameSource};
/// use trellink::futuresdr::runtime::Flowgraph;
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameMeter::new(None, 1e6, &monitor)?).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().ber(), Some(0.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameMeter = SinkBlock<native::DataFrame, native::FrameMeter>;

impl FrameMeter {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own. Its seconds and hertz are those
    /// of a signal with this symbol rate.
    pub fn new(scheme: Option<&Scheme>, symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let meter = native::FrameMeter::new(scheme, symbol_rate, monitor)?;
        Ok(Self::of(Box::new(meter), monitor))
    }
}
