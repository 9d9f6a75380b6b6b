//! The [`BerMeter`] block.

use super::SinkBlock;
use crate::measure::{BitMeter, Monitor};

/// Finds PRBS-23 at any offset and polarity, and counts its errors into a monitor's statistics. See [`BitMeter`].
///
/// - `input`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{self, BerMeter, PatternSource};
/// use trellink::futuresdr::{blocks::Apply, runtime::Flowgraph};
///
/// let mut count = 0;
/// let one_error_in_1000 = Apply::new(move |bit: &u8| {
///     count += 1;
///     bit ^ u8::from(count % 1000 == 500)
/// });
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(PatternSource::new(Some(1_000_000))).id(),
///     graph.add(one_error_in_1000).id(),
///     graph.add(BerMeter::new(&monitor)).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// let ber = monitor.statistics().ber().ok_or("no lock")?;
/// assert!((ber - 1e-3).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type BerMeter = SinkBlock<u8, BitMeter>;

impl BerMeter {
    /// Stopping the monitor ends the graph.
    pub fn new(monitor: &Monitor) -> Self {
        Self::of(Box::new(BitMeter::new(monitor)), monitor)
    }
}
