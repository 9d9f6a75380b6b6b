//! The [`PrbsMeter`] block.

use super::SinkBlock;
use crate::Result;
use crate::measure::Monitor;
use crate::phy::Modulation;
use crate::phy::prbs::{self, PrbsSettings};

/// Counts a bare pattern's errors, losses of sync and errored seconds, into a monitor's statistics.
///
/// - `input`: [`Stretch`](prbs::Stretch)es
///
/// ```
/// use trellink::blocks::{self, PrbsDecoder, PrbsMapper, PrbsMeter, PrbsSource};
/// use trellink::futuresdr::runtime::Flowgraph;
/// use trellink::phy::{Modulation, prbs::PrbsSettings};
///
/// let settings = PrbsSettings::default();
/// let modulation = Modulation::Psk8;
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(PrbsSource::new(&settings, Some(30_000))?).id(),
///     graph.add(PrbsMapper::new(&settings, modulation)?).id(),
///     graph.add(PrbsDecoder::new(&settings, modulation, trellink::Decision::Soft)?).id(),
///     graph.add(PrbsMeter::new(&settings, modulation, 1e6, &monitor)?).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().ber(), Some(0.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PrbsMeter = SinkBlock<prbs::Stretch, prbs::PrbsMeter>;

impl PrbsMeter {
    /// Its seconds and hertz are those of a signal with this symbol rate.
    pub fn new(
        settings: &PrbsSettings,
        modulation: Modulation,
        symbol_rate: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let meter = prbs::PrbsMeter::new(settings, modulation, symbol_rate, monitor)?;
        Ok(Self::of(Box::new(meter), monitor))
    }
}
