//! The [`FrameScrambler`] block.

use super::StageBlock;
use crate::phy::native;

/// Scrambles, or descrambles, each frame of trellink's own air format.
///
/// - `input`: [`DataFrame`](native::DataFrame)s
/// - `output`: [`DataFrame`](native::DataFrame)s
///
/// ```
/// use trellink::blocks::{self, FrameScrambler, FrameSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let scheme = "conv:7,5:pam4".parse()?;
/// let mut graph = Flowgraph::new();
/// let sink = graph.add(VectorSink::<trellink::phy::native::DataFrame>::new(0));
/// let chain = [
///     graph.add(FrameSource::new(&scheme, Some(1))?).id(),
///     graph.add(FrameScrambler::new()).id(),
///     sink.id(),
/// ];
/// blocks::chain(&mut graph, &chain)?;
/// let graph = blocks::run(graph)?;
/// assert_eq!(sink.get(&graph)?.items()[0].data().len(), 4299);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameScrambler = StageBlock<native::FrameScrambler>;

impl FrameScrambler {
    /// It has no settings.
    pub fn new() -> Self {
        Self::of(native::FrameScrambler::default())
    }
}

impl Default for FrameScrambler {
    fn default() -> Self {
        Self::new()
    }
}
