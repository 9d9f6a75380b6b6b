//! The [`Source`] block.

use crate::Result;
use crate::blocks::SourceBlock;
use crate::measure::Monitor;
use crate::phy::ccsds::{CcsdsFrame, CcsdsSettings, CcsdsSource};

/// CCSDS frames of the test pattern.
///
/// - `output`: [`CcsdsFrame`]s
///
/// ```
/// use trellink::blocks::{self, ccsds::Source};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
/// use trellink::phy::ccsds::{CcsdsFrame, CcsdsSettings};
///
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<CcsdsFrame>::new(0));
/// let source = graph.add(Source::new(&CcsdsSettings::default(), Some(1))?);
/// blocks::chain(&mut graph, &[source.id(), sink.id()])?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items()[0].data().len(), 223);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Source = SourceBlock<CcsdsFrame, CcsdsSource>;

impl Source {
    /// Frames until so many `bits` have gone, or for ever.
    pub fn new(settings: &CcsdsSettings, bits: Option<u64>) -> Result<Self> {
        let source = CcsdsSource::of_pattern(settings, bits)?;
        Ok(Self::of(Box::new(source), &Monitor::new()))
    }
}
