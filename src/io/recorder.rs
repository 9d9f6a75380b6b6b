//! Writes samples as a raw file, a WAV file, a SigMF pair or a SigMF archive, as the name says.

use super::format::Number;
use super::{Output, SampleFormat, extension, sigmf, wav};
use crate::measure::Monitor;
use crate::stage::Sink;
use crate::{Complex32, Result};
use serde_json::Value;
use std::path::{Path, PathBuf};

const TAR_BLOCK: usize = 512;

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
    metadata: String,
    bytes: Vec<u8>,
    written: u64,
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

impl Recorder {
    /// The files that writing to `path` touches.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        if sigmf::is_pair(path) {
            ["sigmf-data", "sigmf-meta"].map(|kind| sigmf::sibling(path, kind)).into()
        } else {
            vec![path.into()]
        }
    }

    /// `real` says that the signal has no Q, which makes a WAV file mono.
    pub fn open(path: &Path, format: Option<&str>, real: bool, monitor: &Monitor) -> Result<Self> {
        let said_wav = format.is_some_and(|name| name.eq_ignore_ascii_case("wav"));
        let given = format.filter(|_| !said_wav).map(SampleFormat::parse).transpose()?;
        let (kind, files) = (extension(path), Self::files(path));
        let output = Output::open(&files[0])?.watched_by(monitor);
        let mut format = given.or(SampleFormat::parse(&kind).ok()).unwrap_or(SampleFormat::CF32);
        let container = if let Some(meta) = files.get(1) {
            Container::Pair(Output::open(meta)?)
        } else if kind == "sigmf" {
            require!(output.seekable, "an archive cannot go into a pipe; write {} to a file", path.display());
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            Container::Archive(
                stem.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).take(80).collect(),
            )
        } else if kind == "wav" || said_wav {
            format = given.unwrap_or(SampleFormat { complex: !real, ..SampleFormat::CI16 });
            require!(
                !format.big_endian && (format.number == Number::Unsigned) == (format.width == 1),
                "a WAV file cannot hold {format}; use --format ci16, cu8 or cf32"
            );
            Container::Wav
        } else {
            Container::Raw
        };
        Ok(Self { output, container, format, sample_rate: 0.0, metadata: String::new(), bytes: Vec::new(), written: 0 })
    }

    pub fn is_on_disk(&self) -> bool {
        self.output.seekable
    }

    pub fn describe(&mut self, sample_rate: f64, frequency: Option<f64>, settings: &[(&str, Value)]) {
        (self.sample_rate, self.metadata) =
            (sample_rate, sigmf::metadata_text(self.format, sample_rate, frequency, settings));
    }

    /// What comes before the samples; the same length whatever has been written.
    fn header(&self) -> Vec<u8> {
        match &self.container {
            Container::Raw | Container::Pair(_) => Vec::new(),
            Container::Wav => wav::header(self.format, self.sample_rate, self.written),
            Container::Archive(name) => {
                let mut bytes = [
                    tar_header(&format!("{name}/{name}.sigmf-meta"), self.metadata.len() as u64),
                    self.metadata.clone().into_bytes(),
                ]
                .concat();
                bytes.resize(bytes.len().next_multiple_of(TAR_BLOCK), 0);
                [bytes, tar_header(&format!("{name}/{name}.sigmf-data"), self.written)].concat()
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
        if !self.format.is_native() {
            self.format.encode(samples, &mut self.bytes);
        }
        let bytes = if self.format.is_native() { bytemuck::cast_slice(samples) } else { &self.bytes[..] };
        self.written += bytes.len() as u64;
        self.output.write(bytes).map(|()| samples.len())
    }

    fn close(&mut self) -> Result<()> {
        if self.written == 0 || !self.output.seekable {
            return Ok(());
        }
        if let Container::Archive(_) = self.container {
            self.output.write(&vec![
                0;
                (self.written.next_multiple_of(TAR_BLOCK as u64) - self.written) as usize
                    + 2 * TAR_BLOCK
            ])?;
        }
        self.output.write_at(0, &self.header())
    }
}
