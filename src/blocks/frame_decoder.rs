//! The [`FrameDecoder`] block.

use super::StageBlock;
use crate::coding::{Decision, Scheme};
use crate::phy::native;

/// Decodes each frame in the scheme that its header names.
///
/// - `input`: [`SymbolFrame`](native::SymbolFrame)s
/// - `output`: [`DataFrame`](native::DataFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameDecoder, FrameEncoder, FrameMapper, FrameSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::phy::native::DataFrame>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameEncoder::new(&scheme)).id(),
///     graph.add(FrameMapper::new(&scheme)).id(),
///     graph.add(FrameDecoder::new(None, trellink::Decision::Soft)).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items()[0].data().len(), 4299);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameDecoder = StageBlock<native::FrameDecoder>;

impl FrameDecoder {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: Option<&Scheme>, decision: Decision) -> Self {
        Self::of(native::FrameDecoder::new(scheme, decision))
    }
}
