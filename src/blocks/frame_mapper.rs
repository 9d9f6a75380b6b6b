//! The [`FrameMapper`] block.

use super::StageBlock;
use crate::coding::Scheme;
use crate::phy::native;

/// Maps each frame's labels to symbols of unit energy.
///
/// - `input`: [`LabelFrame`](native::LabelFrame)s
/// - `output`: [`SymbolFrame`](native::SymbolFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameEncoder, FrameMapper, FrameSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::phy::native::SymbolFrame>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameEncoder::new(&scheme)).id(),
///     graph.add(FrameMapper::new(&scheme)).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items()[0].symbols().len(), 17_197);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameMapper = StageBlock<native::FrameMapper>;

impl FrameMapper {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: &Scheme) -> Self {
        Self::of(native::FrameMapper::new(scheme))
    }
}
