//! The [`PrbsSource`] block.

use super::SourceBlock;
use crate::Result;
use crate::measure::Monitor;
use crate::phy::prbs::{self, PrbsSettings};

/// A test pattern as a signal generator sends it, with any errors that are to be inserted.
///
/// - `output`: bits
///
/// ```
/// use trellink::blocks::{self, BerMeter, PrbsSource};
/// use trellink::futuresdr::runtime::Flowgraph;
///
/// let mut settings = trellink::phy::prbs::PrbsSettings::default();
/// settings.insert_errors = Some(1e-3);
/// let monitor = trellink::Monitor::new();
/// let mut graph = Flowgraph::new();
/// let chain = [
///     graph.add(PrbsSource::new(&settings, Some(50_000))?).id(),
///     graph.add(BerMeter::new(&monitor)).id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// blocks::run(graph)?;
/// assert_eq!(monitor.statistics().bit_errors(), 50);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PrbsSource = SourceBlock<u8, prbs::PrbsSource>;

impl PrbsSource {
    /// So many `bits`, or an endless stream.
    pub fn new(settings: &PrbsSettings, bits: Option<u64>) -> Result<Self> {
        let source = prbs::PrbsSource::new(settings, bits)?;
        Ok(Self::of(Box::new(source), &Monitor::new()))
    }
}
