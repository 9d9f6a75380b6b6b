//! The [`FrameEncoder`] block.

use super::StageBlock;
use crate::coding::Scheme;
use crate::phy::native;

/// Encodes each frame in the scheme that its header names.
///
/// - `input`: [`DataFrame`](native::DataFrame)s
/// - `output`: [`LabelFrame`](native::LabelFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameEncoder, FrameSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::phy::native::LabelFrame>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameEncoder::new(&scheme)).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// // A label for each bit, and two for the tail.
/// assert_eq!(sink.get(&graph)?.items()[0].labels().len(), 8 * 4299 + 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameEncoder = StageBlock<native::FrameEncoder>;

impl FrameEncoder {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own.
    pub fn new(scheme: &Scheme) -> Self {
        Self::of(native::FrameEncoder::new(scheme))
    }
}
