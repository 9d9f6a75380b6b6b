//! The [`FileSink`] block.

use super::SinkBlock;
use crate::io::{ItemWriter, Recorder};
use crate::measure::Monitor;
use crate::{Complex32, Result};
use std::path::Path;

/// Tells the sinks that write files from others.
pub enum ToFile {}

/// Writes a file, or standard output for `-`. Warnings about it go to the monitor.
///
/// - `input`: bytes, bits or `Complex32` samples
///
/// ```
/// use trellink::blocks::{self, FileSink};
/// use trellink::futuresdr::{blocks::VectorSource, runtime::Flowgraph};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("tone.wav");
///
/// let mut graph = Flowgraph::new();
/// let source = graph.add(VectorSource::<trellink::Complex32>::new(vec![0.5.into(); 100]));
/// let sink = graph.add(FileSink::samples(&path, 48e3, &trellink::Monitor::new())?);
/// blocks::chain(&mut graph, &[source.id(), sink.id()])?;
/// blocks::run(graph)?;
/// assert!(std::fs::read(&path)?.starts_with(b"RIFF"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FileSink<T> = SinkBlock<T, ToFile>;

impl FileSink<Complex32> {
    /// A raw file, WAV or SigMF, in the complex format that its name says.
    pub fn samples(path: impl AsRef<Path>, sample_rate: f64, monitor: &Monitor) -> Result<Self> {
        let path = path.as_ref();
        require!(
            sample_rate.is_finite() && sample_rate > 0.0,
            "a sample rate of {sample_rate} is out of range; give a positive number"
        );
        let mut recorder = Recorder::open(path, None, false, monitor)?;
        require!(
            !recorder.is_real(),
            "{} would keep only I; give a complex format, such as a name ending in .cf32",
            path.display()
        );
        recorder.describe(sample_rate, None, &[]);
        Ok(Self::of(Box::new(recorder), monitor))
    }
}

impl FileSink<u8> {
    /// The bytes as they are, which may be bits, one to a byte.
    pub fn bytes(path: impl AsRef<Path>, monitor: &Monitor) -> Result<Self> {
        Ok(Self::of(
            Box::new(ItemWriter::open(path.as_ref(), monitor)?),
            monitor,
        ))
    }
}
