//! Opens a recording of any kind. Its content decides what it is; the name counts only for bare samples.

pub mod archive;
mod audio;
mod inspect;
pub mod name;
mod replay;
mod sdriq;
mod stream;
mod wav_data;

pub use replay::Replay;
pub use stream::Stream;

use super::{Input, SampleFormat, extension, is_standard, sigmf, wav};
use crate::Result;
use crate::measure::Monitor;
use crate::text::engineering;
use audio::Audio;
use std::path::{Path, PathBuf};
use stream::Runs;
use wav_data::WavData;

/// Enough to tell every kind of file by.
const SIGNATURE_BYTES: usize = archive::BLOCK;
/// The samples that are inspected, in bytes. A pipe may be live, so it is not kept waiting for much.
const INSPECTED_IN_FILE: usize = 1 << 20;
const INSPECTED_IN_PIPE: usize = 16 << 10;
const GZIP: &[u8] = b"\x1f\x8b\x08";
/// Signatures of what cannot be read, each with its name and a way to read it all the same.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (GZIP, "compressed twice", "unpack it once with gunzip"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it with xz -dk"),
    (
        b"\x28\xb5\x2f\xfd",
        "compressed with zstd",
        "unpack it with zstd -d",
    ),
    (
        b"BZh91AY&SY",
        "compressed with bzip2",
        "unpack it with bzip2 -dk",
    ),
    (b"PK\x03\x04", "a zip archive", "unpack it with unzip"),
    (
        b"ZIQ_",
        "in SatDump's ZIQ format",
        "record it as cs16 or cf32",
    ),
    (
        b"ID3\x03\0",
        "MP3 or tagged audio",
        "convert it with: ffmpeg -i FILE out.wav",
    ),
    (
        b"ID3\x04\0",
        "MP3 or tagged audio",
        "convert it with: ffmpeg -i FILE out.wav",
    ),
];

/// What `--format` said.
#[derive(Clone, Copy, Default)]
pub struct Given {
    pub format: Option<SampleFormat>,
    pub wav: bool,
}

impl Given {
    pub fn parse(format: Option<&str>) -> Result<Self> {
        match format {
            None => Ok(Self::default()),
            Some(name) if name.eq_ignore_ascii_case("wav") => Ok(Self {
                format: None,
                wav: true,
            }),
            Some(name) => Ok(Self {
                format: Some(SampleFormat::parse(name)?),
                wav: false,
            }),
        }
    }
}

pub struct Recording {
    samples: Stream,
    /// The file that holds the samples, and what messages call it.
    pub path: PathBuf,
    pub name: String,
    pub format: SampleFormat,
    /// What brings full scale to 1, beyond the format's own scale.
    gain: f32,
    /// Whether it is bare samples, so that the format is only a guess from the name, or the user's word.
    pub raw: bool,
    pub sample_rate: Option<f64>,
    pub settings: Vec<(&'static str, String)>,
}

impl Recording {
    fn new(samples: Stream, format: SampleFormat, sample_rate: Option<f64>) -> Self {
        Self {
            samples,
            path: PathBuf::new(),
            name: String::new(),
            format,
            gain: 1.0,
            raw: false,
            sample_rate: sample_rate.filter(|&rate| rate != 0.0),
            settings: Vec::new(),
        }
    }

    fn described(metadata: sigmf::Metadata, samples: Stream) -> Self {
        Self {
            settings: metadata.settings,
            ..Self::new(samples, metadata.format, metadata.sample_rate)
        }
    }

    /// `format` is the user's word on the samples: a sample format, or `wav`. The monitor hears what was assumed.
    pub fn open(path: &Path, format: Option<&str>, monitor: &Monitor) -> Result<Self> {
        let given = Given::parse(format)?;
        let pair = find_pair(path, given, monitor)?;
        let path = pair.as_ref().map_or(path, |(_, data)| data).to_owned();
        let input = Input::open(&path)?;
        let name = input.name.clone();
        let length = input.length;
        let empty = || invalid!("{name} is empty: it holds no samples; record it again");
        if length == Some(0) {
            return Err(empty());
        }
        let stream = Stream::of_input(input, monitor);
        let mut recording = match pair {
            Some((metadata, _)) => {
                let runs = metadata.runs(0, length.unwrap_or(u64::MAX));
                Self::described(metadata, Stream::of_reader(Runs::new(stream, runs, false)))
            }
            None => {
                Self::identify(stream, &path, given, monitor).map_err(|error| error.at(&name))?
            }
        };
        recording.path = path;
        recording.name = name.clone();
        recording.settle_format(given, length.is_some(), monitor);
        let sample_bytes = recording.format.sample_bytes();
        if length.is_some() && recording.samples.peek(sample_bytes).len() < sample_bytes {
            return Err(empty());
        }
        Ok(recording)
    }

    /// Tells what a stream holds. `path` is only for what its name says.
    pub fn identify(
        mut stream: Stream,
        path: &Path,
        given: Given,
        monitor: &Monitor,
    ) -> Result<Self> {
        let is_file = stream.can_rewind();
        if stream.peek(GZIP.len()) == GZIP {
            stream = stream.gunzipped();
        }
        let first = stream.peek(SIGNATURE_BYTES).to_vec();
        if let Some((_, kind, remedy)) = FOREIGN
            .iter()
            .find(|(signature, _, _)| first.starts_with(signature))
        {
            return Err(invalid!(
                "it is {kind}, which trellink does not read; {remedy}"
            ));
        }
        require!(
            !sigmf::is_metadata(&first),
            "it is SigMF metadata with no samples; give the path of a plain .sigmf-meta file, with its data beside it"
        );
        let kind = extension(path);
        let bare = given.format.is_some();
        let sdriq = sdriq::Header::parse(&first)
            .filter(|header| header.sound || (kind == "sdriq" && !bare));
        if first.starts_with(b"OggS") || first.starts_with(b"fLaC") {
            require!(
                !bare && !given.wav,
                "it is Ogg or FLAC audio, which says its own format; remove --format"
            );
            let audio = Audio::open(stream, monitor)?;
            let (format, sample_rate) = (audio.format, audio.sample_rate);
            Ok(Self::new(Stream::of_reader(audio), format, sample_rate))
        } else if archive::is_archive(&first) {
            let (metadata, samples) = archive::open(stream)?;
            Ok(Self::described(metadata, samples))
        } else if let Some(header) = sdriq {
            if !header.sound {
                monitor.warn(
                    "The .sdriq header fails its CRC, so its sample rate may be wrong.".into(),
                );
            }
            stream
                .skip(sdriq::HEADER_BYTES as u64)
                .map_err(|error| invalid!("{error}; copy it again"))?;
            Ok(Self {
                gain: header.gain,
                ..Self::new(stream, header.format, Some(header.sample_rate.into()))
            })
        } else if wav::is_wav(&first) || given.wav {
            let header = wav::read_header(&mut stream)?;
            let samples = Stream::of_reader(WavData::new(stream, header.claimed));
            Ok(Self::new(
                samples,
                header.format,
                Some(header.sample_rate.into()),
            ))
        } else {
            Self::bare(stream, path, given.format, is_file, monitor)
        }
    }

    fn bare(
        stream: Stream,
        path: &Path,
        given: Option<SampleFormat>,
        is_file: bool,
        monitor: &Monitor,
    ) -> Result<Self> {
        let named = name::parse(&path.file_name().unwrap_or_default().to_string_lossy());
        let kind = extension(path);
        let misnamed = ["wav", "ogg", "flac", "sdriq", "sigmf"].contains(&kind.as_str());
        let format = match given.or(named.format) {
            Some(format) => format,
            None if !is_file || is_standard(path) => {
                monitor.notice("reading the pipe as cf32; --format gives another".into());
                SampleFormat::CF32
            }
            None => {
                let cause = if misnamed {
                    format!("it has no .{kind} header, so it is truncated, or bare samples")
                } else {
                    "its name does not say how its samples are stored".into()
                };
                return Err(invalid!(
                    "{cause}; give --format cf32 (GNU Radio), ci16 (UHD), ci8 (hackrf_transfer) or cu8 (rtl_sdr)"
                ));
            }
        };
        if let Some(rate) = named.sample_rate {
            let format = named
                .format
                .map_or(String::new(), |format| format!("{format} at "));
            monitor.notice(format!(
                "the file's name says {format}{}S/s",
                engineering(rate)
            ));
        } else if given.is_none() && named.format.is_some() && SampleFormat::parse(&kind).is_err() {
            monitor.notice(format!("the file's name says {format}"));
        }
        Ok(Self {
            raw: true,
            ..Self::new(stream, format, named.sample_rate)
        })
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
        let inspected = match (self.format.width == 1 || !self.format.complex, is_file) {
            (false, _) => SIGNATURE_BYTES,
            (true, true) => INSPECTED_IN_FILE,
            (true, false) => INSPECTED_IN_PIPE,
        };
        let first = self.samples.peek(inspected);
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

/// The metadata and the data file, if `path` names a SigMF pair in any way.
fn find_pair(
    path: &Path,
    given: Given,
    monitor: &Monitor,
) -> Result<Option<(sigmf::Metadata, PathBuf)>> {
    if is_standard(path) {
        return Ok(None);
    }
    let sibling = sigmf::sibling(path, "sigmf-meta");
    let kind = extension(path);
    let has_bare_name = kind.is_empty() && !path.exists() && sibling.exists();
    if kind == "sigmf-data" && given.format.is_some() {
        let pair = sigmf::open_pair(&sibling);
        if pair.is_err() && sibling.exists() {
            monitor.warn(format!(
                "{} cannot be read, and is passed over.",
                sibling.display()
            ));
        }
        Ok(pair.ok())
    } else if kind == "sigmf-data" || has_bare_name {
        sigmf::open_pair(&sibling).map(Some)
    } else if kind == "sigmf-meta" || sigmf::is_metadata_file(path) {
        sigmf::open_pair(path).map(Some)
    } else {
        Ok(None)
    }
}
