//! Writes samples as a raw file, a WAV file, a SigMF pair or a SigMF archive, as the name says.

use super::format::Number;
use super::recording::{Given, archive, name};
use super::{Output, SampleFormat, extension, sigmf, wav};
use crate::measure::Monitor;
use crate::stage::Sink;
use crate::{Complex32, Result};
use serde_json::Value;
use std::path::{Path, PathBuf};

const TAR_BLOCK: usize = archive::BLOCK;
/// Names that promise a kind of file which is not written.
const READ_ONLY: [&str; 9] = [
    "ogg", "flac", "sdriq", "gz", "tgz", "xz", "zst", "zip", "mp3",
];
/// Clipping this share of Gaussian values, at 2.6 deviations, adds distortion about 28 dB below them.
const HARMFUL_CLIPPING: f64 = 0.01;

enum Container {
    Raw,
    Wav,
    Pair(Output),
    /// The recording's name within the archive.
    Archive(String),
}

pub struct Recorder {
    output: Output,
    container: Container,
    format: SampleFormat,
    sample_rate: f64,
    /// The rate that a reader would take from the file's name.
    named_rate: Option<f64>,
    metadata: String,
    bytes: Vec<u8>,
    written: u64,
    /// Samples whose I was beyond full scale.
    clipped: u64,
    monitor: Monitor,
}

fn tar_header(name: &str, size: u64) -> Vec<u8> {
    let mut header = tar::Header::new_ustar();
    // The caller keeps the name short and relative, so this cannot fail.
    let _ = header.set_path(name);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_cksum();
    header.as_bytes().to_vec()
}

fn named(path: &Path) -> name::Named {
    name::parse(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// A short and plain name for the recording within an archive.
fn entry_name(path: &Path) -> String {
    const LONGEST: usize = 80;
    let mut name = String::new();
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    for character in stem.chars().take(LONGEST) {
        let is_plain = character.is_ascii_alphanumeric() || character == '-';
        name.push(if is_plain { character } else { '_' });
    }
    name
}

impl Recorder {
    /// The files that writing to `path` touches.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        if sigmf::is_pair(path) {
            ["sigmf-data", "sigmf-meta"]
                .map(|kind| sigmf::sibling(path, kind))
                .into()
        } else {
            vec![path.into()]
        }
    }

    /// The format that `path` would be written in. `real` says that the signal has no Q, which makes a WAV file mono.
    pub fn format_for(path: &Path, format: Option<&str>, real: bool) -> Result<SampleFormat> {
        let given = Given::parse(format)?;
        if given.wav || extension(path) == "wav" {
            return Ok(given.format.unwrap_or(SampleFormat {
                complex: !real,
                ..SampleFormat::CI16
            }));
        }
        Ok(given
            .format
            .or(named(path).format)
            .unwrap_or(SampleFormat::CF32))
    }

    /// The format for audio at `path`: 16 bits, or floats in SigMF. `None` if the name settles it.
    pub fn audio_format_for(path: &Path) -> Option<SampleFormat> {
        let kind = extension(path);
        if kind == "sigmf" || sigmf::is_pair(path) {
            return Some(SampleFormat {
                complex: false,
                ..SampleFormat::CF32
            });
        }
        let is_unnamed = kind != "wav" && named(path).format.is_none();
        (is_unnamed || kind == name::SIGNED_16).then_some(SampleFormat::AUDIO)
    }

    pub fn open(path: &Path, format: Option<&str>, real: bool, monitor: &Monitor) -> Result<Self> {
        let given = Given::parse(format)?;
        let format = Self::format_for(path, format, real)?;
        let kind = extension(path);
        let files = Self::files(path);
        require!(
            !READ_ONLY.contains(&kind.as_str()),
            "trellink does not write .{kind} files; end {} with .sigmf, .wav or .cf32, and convert it afterwards",
            path.display()
        );
        require!(
            !format.is_g711(),
            "trellink reads {format} and does not write it; write a .wav file, and convert it with SoX"
        );
        let is_sigmf = files.len() > 1 || kind == "sigmf";
        require!(
            !is_sigmf || !given.wav,
            "{} is SigMF, not WAV; remove --format wav",
            path.display()
        );
        let output = Output::open(&files[0])?.watched_by(monitor);
        let name = named(path);
        let container = if let Some(meta) = files.get(1) {
            Container::Pair(Output::open(meta)?)
        } else if kind == "sigmf" {
            require!(
                output.seekable,
                "an archive cannot go into a pipe; write {} to a file",
                path.display()
            );
            Container::Archive(entry_name(path))
        } else if kind == "wav" || given.wav {
            require!(
                !format.big_endian && (format.number == Number::Unsigned) == (format.width == 1),
                "a WAV file cannot hold {format}; use --format ci16, cu8 or cf32"
            );
            Container::Wav
        } else {
            let is_audio = kind == name::SIGNED_16 && format == SampleFormat::AUDIO;
            if !is_audio && name.format.is_some_and(|named| named != format) {
                monitor.warn(format!(
                    "{} is written as {format}, which is not what its name says.",
                    path.display()
                ));
            } else if name.format.is_none() && given.format.is_none() && output.seekable {
                monitor.notice(format!(
                    "writing {} as cf32; --format gives another",
                    path.display()
                ));
            }
            Container::Raw
        };
        Ok(Self {
            output,
            container,
            format,
            sample_rate: 0.0,
            named_rate: name.sample_rate,
            metadata: String::new(),
            bytes: Vec::new(),
            written: 0,
            clipped: 0,
            monitor: monitor.clone(),
        })
    }

    /// Whether Q is left out.
    pub fn is_real(&self) -> bool {
        !self.format.complex
    }

    /// Whether the file has a place for the sample rate.
    pub fn states_rate(&self) -> bool {
        !matches!(self.container, Container::Raw)
    }

    pub fn is_on_disk(&self) -> bool {
        self.output.seekable
    }

    pub fn describe(
        &mut self,
        sample_rate: f64,
        frequency: Option<f64>,
        settings: &[(&str, Value)],
    ) {
        self.sample_rate = sample_rate;
        self.metadata = sigmf::metadata_text(self.format, sample_rate, frequency, settings);
        if let (Container::Raw, Some(named)) = (&self.container, self.named_rate)
            && (named / sample_rate - 1.0).abs() > 1e-6
        {
            self.monitor.warn(format!(
                "The file is written at {sample_rate} S/s, but its name says {named}, and readers will believe that."
            ));
        }
        let stored = f64::from(sample_rate.round() as u32);
        if matches!(self.container, Container::Wav) && (stored / sample_rate - 1.0).abs() > 1e-6 {
            self.monitor.warn(format!(
                "The WAV file says {stored} S/s, the nearest to {sample_rate} that it can."
            ));
        }
    }

    /// Makes the file whole as it stands, so that it can be read even if this process is killed.
    fn seal(&mut self) -> Result<()> {
        let header = self.header();
        if header.is_empty() || !self.output.seekable {
            return Ok(());
        }
        let end = header.len() as u64 + self.written;
        if let Container::Archive(_) = self.container {
            let padding = end.next_multiple_of(TAR_BLOCK as u64) - end;
            self.output
                .write(&[0; 3 * TAR_BLOCK][..padding as usize + 2 * TAR_BLOCK])?;
        }
        self.output.write_at(0, &header)?;
        self.output.write_at(end, &[])
    }

    /// What comes before the samples; the same length whatever has been written.
    fn header(&self) -> Vec<u8> {
        match &self.container {
            Container::Raw | Container::Pair(_) => Vec::new(),
            Container::Wav => wav::header(self.format, self.sample_rate, self.written),
            Container::Archive(name) => {
                let mut bytes = [
                    tar_header(
                        &format!("{name}/{name}.sigmf-meta"),
                        self.metadata.len() as u64,
                    ),
                    self.metadata.clone().into_bytes(),
                ]
                .concat();
                bytes.resize(bytes.len().next_multiple_of(TAR_BLOCK), 0);
                [
                    bytes,
                    tar_header(&format!("{name}/{name}.sigmf-data"), self.written),
                ]
                .concat()
            }
        }
    }
}

impl Sink for Recorder {
    type In = Complex32;

    fn max_input(&self) -> usize {
        16_384
    }

    fn write(&mut self, input: &[Complex32]) -> Result<usize> {
        let samples = &input[..input.len().min(2 * self.max_input())];
        if samples.is_empty() {
            return Ok(0);
        }
        if self.written == 0 {
            self.output.write(&self.header())?;
            if let Container::Pair(meta) = &mut self.container {
                meta.write(self.metadata.as_bytes())?;
            }
        }
        if self.format.number != Number::Float {
            self.clipped += samples
                .iter()
                .filter(|sample| sample.re.abs() > 1.0)
                .count() as u64;
        }
        if !self.format.is_native() {
            self.format.encode(samples, &mut self.bytes);
        }
        let bytes = if self.format.is_native() {
            bytemuck::cast_slice(samples)
        } else {
            &self.bytes[..]
        };
        self.written += bytes.len() as u64;
        self.output.write(bytes)?;
        self.seal()?;
        Ok(samples.len())
    }

    fn close(&mut self) -> Result<()> {
        let share = self.clipped as f64 / (self.written / self.format.sample_bytes() as u64) as f64;
        if share > HARMFUL_CLIPPING {
            self.monitor.warn(format!(
                "{:.1} % of the values were clipped to fit {}; raise --backoff (in a graph, that of an rrc_shaper), or write floats.",
                100.0 * share,
                self.format
            ));
        }
        Ok(())
    }
}
