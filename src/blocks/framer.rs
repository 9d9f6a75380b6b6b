//! The [`Framer`] block.

use super::StageBlock;
use crate::Result;
use crate::phy::native;

/// Adds the sync word, the header and the pilots, and gives the frames as one stream of symbols.
///
/// - `input`: [`SymbolFrame`](native::SymbolFrame)s
/// - `output`: `Complex32` symbols
///
/// ```
/// use trellink::blocks::{self, FrameEncoder, FrameMapper, FrameSource, Framer};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::Complex32>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameEncoder::new(&scheme)).id(),
///     graph.add(FrameMapper::new(&scheme)).id(),
///     graph.add(Framer::new()?).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items().len(), 18_078);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Framer = StageBlock<native::Framer>;

impl Framer {
    /// A framer for frames of any scheme.
    pub fn new() -> Result<Self> {
        native::Framer::new().map(Self::of)
    }
}
