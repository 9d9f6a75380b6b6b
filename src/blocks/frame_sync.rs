//! The [`FrameSync`] block.

use super::StageBlock;
use crate::Result;
use crate::coding::Scheme;
use crate::phy::native;

/// Finds the frames of trellink's own air format, and gives their payload with the carrier and echoes taken out.
///
/// - `input`: `Complex32` symbols at any level and phase
/// - `output`: [`SymbolFrame`](native::SymbolFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameEncoder, FrameMapper, FrameSource, FrameSync, Framer};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::phy::native::SymbolFrame>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameEncoder::new(&scheme)).id(),
///     graph.add(FrameMapper::new(&scheme)).id(),
///     graph.add(Framer::new()?).id(),
///     graph.add(trellink::futuresdr::blocks::Apply::new(|symbol: &trellink::Complex32| symbol * -0.1)).id(),
///     graph.add(FrameSync::new(None)?).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items()[0].number(), Some(0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameSync = StageBlock<native::FrameSync>;

impl FrameSync {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: Option<&Scheme>) -> Result<Self> {
        native::FrameSync::new(scheme).map(Self::of)
    }
}
