//! The [`PatternSource`] block.

use super::SourceBlock;
use crate::measure::{self, Monitor};

/// The test pattern PRBS-23, for a [`BerMeter`](super::BerMeter) to find.
///
/// - `output`: bits, one to a `u8`
///
/// ```
/// use trellink::blocks::{self, PatternSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let mut graph = Flowgraph::new();
/// let source = graph.add(PatternSource::new(Some(1000)));
/// let sink = graph.add(VectorSink::<u8>::new(0));
/// blocks::chain(&mut graph, &[source.id(), sink.id()])?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items().len(), 1000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type PatternSource = SourceBlock<u8, measure::PatternSource>;

impl PatternSource {
    /// So many bits, or bits for ever.
    pub fn new(bits: Option<u64>) -> Self {
        Self::of(Box::new(measure::PatternSource::new(bits)), &Monitor::new())
    }
}
