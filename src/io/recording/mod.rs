//! Opens a recording of any kind.

pub(super) mod archive;
mod audio;
mod foreign;
mod identify;
mod inspect;
pub(super) mod name;
mod ogg;
mod preview;
mod replay;
mod sdriq;
mod silence;
mod stream;
#[cfg(all(test, unix))]
mod tests;
mod wav_data;

pub use replay::Replay;

use super::{Input, SampleFormat};
use crate::measure::Monitor;
use crate::{Error, Result};
pub(super) use identify::Given;
use identify::{Contents, SIGNATURE_BYTES, find_pair, identify, open_bare};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use stream::{Runs, Stream};

/// The samples that are inspected, in bytes. A pipe may be live, so it is not kept waiting for much.
const INSPECTED_IN_FILE: usize = 1 << 20;
const INSPECTED_IN_PIPE: usize = 16 << 10;

/// An open recording: SigMF, WAV, Ogg Vorbis, FLAC, `.sdriq` or bare samples, perhaps compressed with gzip.
///
/// Its content decides what it is, and its name counts only for bare samples. [`Replay`] streams its samples.
///
/// ```
/// use trellink::io::{Recording, Replay};
/// use trellink::stage::Source;
/// use trellink::{Complex32, Monitor};
///
/// let monitor = Monitor::new();
/// let bytes: &[u8] = &[192, 96];
/// let recording = Recording::from_reader(bytes, "g001_433.92M_250k.cu8", None, &monitor)?;
/// assert_eq!(recording.sample_rate(), Some(250e3));
///
/// let mut samples = [Complex32::ZERO; 8];
/// assert_eq!(Replay::new(recording, None, &monitor).read(&mut samples)?, Some(1));
/// assert_eq!(samples[0], Complex32::new(0.5, -0.25));
/// # Ok::<(), trellink::Error>(())
/// ```
pub struct Recording {
    samples: Stream,
    /// The file that holds the samples, and what messages call it.
    pub(crate) path: PathBuf,
    pub(crate) name: String,
    pub(crate) format: SampleFormat,
    /// What brings full scale to 1, beyond the format's own scale.
    gain: f32,
    pub(crate) raw: bool,
    /// Whether it is a file that can be opened again, and no pipe.
    pub(crate) is_on_disk: bool,
    pub(crate) sample_rate: Option<f64>,
    pub(crate) settings: Vec<(String, String)>,
}

fn empty(name: &str) -> Error {
    invalid!("{name} is empty: it holds no samples; record it again")
}

impl Recording {
    /// Opens a file or a pipe; `-` is standard input.
    ///
    /// `format` is a [`SampleFormat`]'s name or `wav`, and overrides what the recording says. The monitor hears what was
    /// assumed, and stopping it ends a wait for a pipe.
    pub fn open(path: &Path, format: Option<&str>, monitor: &Monitor) -> Result<Self> {
        Self::open_as(path, Given::parse(format)?, monitor)
    }

    /// The same for audio, whose bare samples are real and of 16 bits unless `format` or the name says otherwise.
    pub(crate) fn open_audio(path: &Path, format: Option<&str>, monitor: &Monitor) -> Result<Self> {
        let given = Given {
            audio: true,
            ..Given::parse(format)?
        };
        Self::open_as(path, given, monitor)
    }

    fn open_as(path: &Path, given: Given, monitor: &Monitor) -> Result<Self> {
        let (metadata, data_path) = find_pair(path, given, monitor)?.unzip();
        let path = data_path.unwrap_or_else(|| path.to_owned());
        let input = Input::open(&path)?;
        let name = input.name.clone();
        let length = input.length;
        // An array has no header, even if its first samples happen to look like one.
        let is_bare = input.is_in_memory() && !given.wav;
        if length == Some(0) {
            return Err(empty(&name));
        }
        let stream = Stream::of_input(input, monitor);
        let contents = match metadata {
            Some(metadata) => {
                let runs = metadata.runs(0, length.unwrap_or(u64::MAX));
                Contents::of_sigmf(metadata, Stream::of_source(Runs::new(stream, runs, false)))
            }
            None if is_bare => open_bare(stream, &path, given.format, true, monitor)?,
            None => identify(stream, &path, given, monitor).map_err(|error| error.at(&name))?,
        };
        Self::new(contents, path, name).checked(given, length.is_some(), monitor)
    }

    /// Opens a stream of bytes as if it were a pipe called `name`. The other arguments are those of [`open`](Self::open).
    pub fn from_reader(
        reader: impl Read + Send + Sync + 'static,
        name: &str,
        format: Option<&str>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let given = Given::parse(format)?;
        let path = PathBuf::from(name);
        let contents = identify(Stream::of_reader(reader), &path, given, monitor)
            .map_err(|error| error.at(name))?;
        Self::new(contents, path, name.into()).checked(given, false, monitor)
    }

    /// How its samples are stored.
    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// In samples per second, if its header, metadata or name says.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
    }

    /// Whether it has no header, so that its format was given, or guessed from its name.
    pub fn is_bare(&self) -> bool {
        self.raw
    }

    fn new(contents: Contents, path: PathBuf, name: String) -> Self {
        Self {
            samples: contents.samples,
            path,
            name,
            format: contents.format,
            gain: contents.gain,
            raw: contents.bare,
            is_on_disk: false,
            sample_rate: contents.sample_rate,
            settings: contents.settings,
        }
    }

    fn warn(&self, fault: &str, monitor: &Monitor) {
        if !monitor.is_stopped() {
            monitor.warn(format!("{} {fault}.", self.name));
        }
    }

    /// An early end is a warning, and any other failure to read is an error.
    fn report_damage(&self, error: &std::io::Error, monitor: &Monitor) -> Result<()> {
        if error.kind() != ErrorKind::UnexpectedEof {
            return Err(failed!("{} is damaged ({error}); copy it again", self.name));
        }
        let fault = "has fewer samples than it should, so it is truncated or damaged";
        self.warn(fault, monitor);
        Ok(())
    }

    fn checked(mut self, given: Given, is_file: bool, monitor: &Monitor) -> Result<Self> {
        self.is_on_disk = is_file && !super::is_standard(&self.path);
        self.settle_format(given, is_file, monitor);
        let sample_bytes = self.format.sample_bytes();
        if is_file && self.samples.peek(sample_bytes).len() < sample_bytes {
            return Err(empty(&self.name));
        }
        tracing::info!(
            name = self.name,
            format = %self.format,
            sample_rate = self.sample_rate,
            "recording opened"
        );
        Ok(self)
    }

    /// The user's word stands. A name or a header gives way to what the samples plainly are.
    fn settle_format(&mut self, given: Given, is_file: bool, monitor: &Monitor) {
        let name = &self.name;
        if let Some(format) = given.format.filter(|&format| format != self.format) {
            monitor.warn(format!(
                "{name} says that it holds {}, but is read as --format {format}.",
                self.format
            ));
            self.format = format;
            self.gain = 1.0;
        }
        if self.format.channels > 1 {
            monitor.notice(format!(
                "reading the first of {} channels",
                self.format.channels
            ));
        }
        let format = self.format;
        if given.audio && format == SampleFormat::AUDIO {
            return;
        }
        let can_be_mistaken = format.width == 1 || !format.complex;
        let inspected = match (can_be_mistaken, is_file) {
            (false, _) => SIGNATURE_BYTES,
            (true, true) => INSPECTED_IN_FILE,
            (true, false) => INSPECTED_IN_PIPE,
        };
        let first = self
            .samples
            .peek_burst(inspected, |bytes| silence::ends_burst(format, bytes));
        if self.raw && inspect::are_not_floats(self.format, first) {
            monitor.warn(format!(
                "{name} does not hold {} floats; give its --format, such as ci16 or cu8.",
                self.format
            ));
        }
        let resigned = inspect::other_signedness(self.format, first).unwrap_or(self.format);
        let plain = inspect::complex_twin(resigned, first).unwrap_or(resigned);
        if plain == self.format {
            return;
        }
        // A header that calls complex samples real may have counted their rate either way.
        if given.format.is_some() || (plain.complex != self.format.complex && !self.raw) {
            monitor.warn(format!(
                "{name} is read as {}, but looks like {plain}; try --format {plain}.",
                self.format
            ));
        } else {
            monitor.warn(format!(
                "{name} is marked as {}, but plainly holds {plain}, and is read so.",
                self.format
            ));
            self.format = plain;
        }
    }
}
