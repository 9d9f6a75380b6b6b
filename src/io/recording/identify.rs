//! Tells what a recording holds. Its content decides; its name counts only for bare samples.

use super::audio::{self, Audio};
use super::foreign::{self, GZIP};
use super::stream::Stream;
use super::wav_data::WavData;
use super::{archive, name, sdriq};
use crate::Result;
use crate::io::{SampleFormat, extension, is_standard, sigmf, wav};
use crate::measure::Monitor;
use crate::text::engineering;
use std::path::{Path, PathBuf};

/// Enough to tell every kind of file by.
pub const SIGNATURE_BYTES: usize = archive::BLOCK;

/// The extensions of files that start with a header.
const WITH_HEADER: [&str; 5] = ["wav", "ogg", "flac", "sdriq", "sigmf"];

/// What `--format` said.
#[derive(Clone, Copy, Default)]
pub struct Given {
    pub format: Option<SampleFormat>,
    pub wav: bool,
    /// Whether the signal is audio, so that bare samples are real unless they are said not to be.
    pub audio: bool,
}

impl Given {
    pub fn parse(format: Option<&str>) -> Result<Self> {
        match format {
            None => Ok(Self::default()),
            Some(name) if name.eq_ignore_ascii_case("wav") => Ok(Self {
                wav: true,
                ..Self::default()
            }),
            Some(name) => Ok(Self {
                format: Some(SampleFormat::parse(name)?),
                ..Self::default()
            }),
        }
    }
}

/// A recording's samples, and what its header, metadata or name says of them.
pub struct Contents {
    pub samples: Stream,
    pub format: SampleFormat,
    /// What brings full scale to 1, beyond the format's own scale.
    pub gain: f32,
    pub bare: bool,
    pub sample_rate: Option<f64>,
    pub settings: Vec<(String, String)>,
}

impl Contents {
    fn new(samples: Stream, format: SampleFormat, sample_rate: Option<f64>) -> Self {
        Self {
            samples,
            format,
            gain: 1.0,
            bare: false,
            sample_rate: sample_rate.filter(|&rate| rate != 0.0),
            settings: Vec::new(),
        }
    }

    pub fn of_sigmf(metadata: sigmf::Metadata, samples: Stream) -> Self {
        Self {
            settings: metadata.settings,
            ..Self::new(samples, metadata.format, metadata.sample_rate)
        }
    }
}

/// `path` is only for what its name says.
pub fn identify(
    mut stream: Stream,
    path: &Path,
    given: Given,
    monitor: &Monitor,
) -> Result<Contents> {
    let is_file = stream.can_rewind() && !is_standard(path);
    if stream.peek(GZIP.len()) == GZIP {
        stream = stream.gunzipped();
    }
    let first = stream.peek(SIGNATURE_BYTES).to_vec();
    foreign::refuse(&first)?;
    require!(
        !sigmf::is_metadata(&first),
        "it is SigMF metadata with no samples; give the path of a plain .sigmf-meta file, with its data beside it"
    );
    if audio::is_audio(&first) {
        require!(
            given.format.is_none() && !given.wav,
            "it is Ogg or FLAC audio, which says its own format; remove --format"
        );
        let audio = Audio::open(stream, monitor)?;
        let format = audio.format;
        let sample_rate = audio.sample_rate;
        return Ok(Contents::new(Stream::of_source(audio), format, sample_rate));
    }
    if archive::is_archive(&first) {
        let (metadata, samples) = archive::open(stream)?;
        return Ok(Contents::of_sigmf(metadata, samples));
    }
    let is_named_sdriq = extension(path) == "sdriq" && given.format.is_none();
    if let Some(header) = sdriq::Header::parse(&first)
        && (header.sound || is_named_sdriq)
    {
        return open_sdriq(stream, &header, monitor);
    }
    if wav::is_wav(&first) || given.wav {
        let header = wav::read_header(&mut stream)?;
        let samples = Stream::of_source(WavData::new(stream, header.claimed));
        let sample_rate = Some(header.sample_rate.into());
        return Ok(Contents::new(samples, header.format, sample_rate));
    }
    let format = match given.format {
        None if given.audio => bare_audio_format(path),
        format => format,
    };
    open_bare(stream, path, format, is_file, monitor)
}

/// `None` if the name gives another format, or promises a header.
fn bare_audio_format(path: &Path) -> Option<SampleFormat> {
    let named = name::parse(&path.file_name().unwrap_or_default().to_string_lossy());
    let kind = extension(path);
    let is_unnamed = named.format.is_none() && !WITH_HEADER.contains(&kind.as_str());
    (is_unnamed || kind == name::SIGNED_16).then_some(SampleFormat::AUDIO)
}

fn open_sdriq(mut stream: Stream, header: &sdriq::Header, monitor: &Monitor) -> Result<Contents> {
    if !header.sound {
        monitor.warn("The .sdriq header fails its CRC, so its sample rate may be wrong.".into());
    }
    stream
        .skip(sdriq::HEADER_BYTES as u64)
        .map_err(|error| invalid!("{error}; copy it again"))?;
    Ok(Contents {
        gain: header.gain,
        ..Contents::new(stream, header.format, Some(header.sample_rate.into()))
    })
}

pub fn open_bare(
    stream: Stream,
    path: &Path,
    given: Option<SampleFormat>,
    is_file: bool,
    monitor: &Monitor,
) -> Result<Contents> {
    let named = name::parse(&path.file_name().unwrap_or_default().to_string_lossy());
    let kind = extension(path);
    let format = match given.or(named.format) {
        Some(format) => format,
        None if is_file => {
            let cause = if WITH_HEADER.contains(&kind.as_str()) {
                format!("it has no .{kind} header, so it is truncated, or bare samples")
            } else {
                "its name does not say how its samples are stored".into()
            };
            return Err(invalid!(
                "{cause}; give --format cf32 (GNU Radio), ci16 (UHD), ci8 (hackrf_transfer) or cu8 (rtl_sdr)"
            ));
        }
        None => {
            monitor.notice("reading the pipe as cf32; --format gives another".into());
            SampleFormat::CF32
        }
    };
    let rate = named.sample_rate.map(engineering);
    let is_evident = given.is_some() || SampleFormat::parse(&kind).is_ok();
    match (named.format, rate) {
        (Some(format), Some(rate)) => {
            monitor.notice(format!("the file's name says {format} at {rate}S/s"))
        }
        (None, Some(rate)) => monitor.notice(format!("the file's name says {rate}S/s")),
        (Some(format), None) if !is_evident => {
            monitor.notice(format!("the file's name says {format}"))
        }
        (_, None) => {}
    }
    Ok(Contents {
        bare: true,
        ..Contents::new(stream, format, named.sample_rate)
    })
}

/// The metadata and the data file, if `path` names a SigMF pair in any way.
pub fn find_pair(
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
