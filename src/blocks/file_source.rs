//! The [`FileSource`] block.

use super::SourceBlock;
use crate::io::{ItemReader, Recording, Replay};
use crate::measure::Monitor;
use crate::{Complex32, Result};
use std::path::Path;

/// Tells the sources that read files from others.
pub enum FromFile {}

/// Reads a file, or standard input for `-`. Warnings about it go to the monitor, and stopping the monitor ends it.
///
/// - `output`: bytes, bits or `Complex32` samples
///
/// ```
/// use trellink::blocks::{self, FileSource};
/// use trellink::futuresdr::{blocks::VectorSink, runtime::Flowgraph};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("capture.ci8");
/// std::fs::write(&path, [64, 0, 0, 64])?;
///
/// let mut graph = Flowgraph::new();
/// let source = graph.add(FileSource::samples(&path, None, &trellink::Monitor::new())?);
/// let sink = graph.add(VectorSink::<trellink::Complex32>::new(0));
/// blocks::chain(&mut graph, &[source.id(), sink.id()])?;
/// let graph = blocks::run(graph)?;
/// assert!((sink.get(&graph)?.items()[1].im - 0.5).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FileSource<T> = SourceBlock<T, FromFile>;

impl FileSource<Complex32> {
    /// Any recording that `trellink rx` reads. `format` is needed only where neither its content nor its name says.
    pub fn samples(
        path: impl AsRef<Path>,
        format: Option<&str>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let recording = Recording::open(path.as_ref(), format, monitor)?;
        Ok(Self::of(
            Box::new(Replay::new(recording, None, monitor)),
            monitor,
        ))
    }
}

impl FileSource<u8> {
    /// The file's bytes as they are, which may be bits, one to a byte.
    pub fn bytes(path: impl AsRef<Path>, monitor: &Monitor) -> Result<Self> {
        Ok(Self::of(
            Box::new(ItemReader::open(path.as_ref(), monitor)?),
            monitor,
        ))
    }
}
