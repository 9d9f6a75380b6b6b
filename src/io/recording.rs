//! Opens a recording of any kind, and streams its samples.

use super::{Input, Pacer, SampleFormat, extension, is_standard, sigmf, wav};
use crate::measure::Monitor;
use crate::stage::Source;
use crate::{Complex32, Result};
use std::io::Read;
use std::path::{Path, PathBuf};

pub struct Recording {
    input: Input,
    /// The file that holds the samples.
    pub path: PathBuf,
    pub format: SampleFormat,
    /// Whether the format is only a guess from the name, or the user's word.
    pub raw: bool,
    pub sample_rate: Option<f64>,
    pub settings: Vec<(&'static str, String)>,
    /// The runs of sample bytes still to come, last first.
    runs: Vec<(u64, u64)>,
}

impl Recording {
    /// `format` is the user's word on the samples: a sample format, or `wav`.
    pub fn open(path: &Path, format: Option<&str>) -> Result<Self> {
        let said_wav = format.is_some_and(|name| name.eq_ignore_ascii_case("wav"));
        let given = format.filter(|_| !said_wav).map(SampleFormat::parse).transpose()?;
        let kind = extension(path);
        let lone_data = kind == "sigmf-data" && given.is_some() && !sigmf::sibling(path, "sigmf-meta").exists();
        let bare_name =
            !is_standard(path) && !path.exists() && path.with_extension("sigmf-meta").exists() && kind.is_empty();
        let mut recording = if kind == "sigmf" {
            Self::sigmf(sigmf::open_archive(path)?)?
        } else if (sigmf::is_pair(path) && !lone_data) || bare_name {
            Self::sigmf(sigmf::open_pair(path)?)?
        } else {
            Self::plain(path, given, said_wav)?
        };
        recording.format = given.unwrap_or(recording.format);
        let bytes = recording.runs.iter().fold(0u64, |sum, run| sum.saturating_add(run.1));
        require!(
            bytes >= recording.format.sample_bytes() as u64,
            "{} is empty: it holds no samples; record it again",
            recording.input.name
        );
        recording.runs.reverse();
        Ok(recording)
    }

    fn sigmf((metadata, path, place): sigmf::Opened) -> Result<Self> {
        let input = Input::open(&path)?;
        let (start, length) = place.unwrap_or((0, input.length.unwrap_or(u64::MAX)));
        let runs = metadata.runs(start, length.min(u64::MAX - start));
        Ok(Self {
            input,
            path,
            format: metadata.format,
            raw: false,
            sample_rate: metadata.sample_rate,
            settings: metadata.settings,
            runs,
        })
    }

    fn plain(path: &Path, given: Option<SampleFormat>, said_wav: bool) -> Result<Self> {
        let mut input = Input::open(path)?;
        let (kind, length) = (extension(path), input.length.unwrap_or(u64::MAX));
        require!(length > 0, "{} is empty: it holds no samples; record it again", input.name);
        let mut first = [0; 12];
        let looks_wav = input.length.is_some() && input.file.read_exact(&mut first).is_ok() && wav::is_wav(&first);
        if input.length.is_some() {
            input.seek(0)?;
        }
        if looks_wav || said_wav || (kind == "wav" && given.is_none()) {
            let header = wav::read_header(&mut input.file).map_err(|error| error.at(&input.name))?;
            let runs = vec![(
                header.start,
                if input.length.is_some() { header.data_bytes(&mut input.file, length) } else { length },
            )];
            let sample_rate = (header.sample_rate > 0).then_some(header.sample_rate.into());
            return Ok(Self {
                input,
                path: path.into(),
                format: header.format,
                raw: false,
                sample_rate,
                settings: Vec::new(),
                runs,
            });
        }
        let stream = (is_standard(path) || input.length.is_none()).then_some(SampleFormat::CF32);
        let format = given.or(SampleFormat::parse(&kind).ok()).or(stream).ok_or_else(|| {
            invalid!("the name {} does not say how its samples are stored; give --format cf32 (GNU Radio), ci16 (UHD), ci8 (hackrf_transfer) or cu8 (rtl_sdr)", input.name)
        })?;
        Ok(Self {
            input,
            path: path.into(),
            format,
            raw: true,
            sample_rate: None,
            settings: Vec::new(),
            runs: vec![(0, length)],
        })
    }

    /// As [`Input::read`], across the runs of samples.
    fn read(&mut self, buffer: &mut [u8], left: &mut u64) -> Result<Option<usize>> {
        while *left == 0 {
            let Some((start, size)) = self.runs.pop() else { return Ok(None) };
            if self.input.length.is_some() {
                self.input.seek(start)?;
            }
            *left = size;
        }
        let wanted = (buffer.len() as u64).min(*left) as usize;
        let count = self.input.read(&mut buffer[..wanted], true)?;
        *left -= count.unwrap_or(0) as u64;
        Ok(count)
    }
}

/// A recording as a source.
pub struct Replay {
    recording: Recording,
    left: u64,
    bytes: Vec<u8>,
    /// The bytes of a sample that a read has cut in two.
    held: usize,
    /// The sample rate to hold, if any.
    pace: Option<(Pacer, f64)>,
    samples: u64,
    monitor: Monitor,
}

impl Replay {
    const BLOCK: usize = 16_384;

    pub fn new(recording: Recording, pace: Option<f64>, monitor: &Monitor) -> Self {
        let block = pace.map_or(Self::BLOCK, |rate| ((rate / 200.0) as usize).clamp(1, Self::BLOCK));
        let bytes = vec![0; block * recording.format.sample_bytes()];
        Self {
            recording,
            left: 0,
            bytes,
            held: 0,
            pace: pace.map(|rate| (Pacer::default(), rate)),
            samples: 0,
            monitor: monitor.clone(),
        }
    }
}

impl Source for Replay {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        Self::BLOCK
    }

    fn read(&mut self, output: &mut [Complex32]) -> Result<Option<usize>> {
        if self.pace.as_mut().is_some_and(|(pacer, rate)| !pacer.reached(self.samples as f64 / *rate)) {
            return Ok(Some(0));
        }
        let (format, length) = (self.recording.format, self.bytes.len());
        // Samples that need no conversion are read straight into the stream.
        let direct = format.is_native() && self.held == 0;
        let buffer: &mut [u8] =
            if direct { &mut bytemuck::cast_slice_mut(output)[..length] } else { &mut self.bytes[self.held..] };
        let Some(read) = self.recording.read(buffer, &mut self.left)? else {
            if self.held > 0 {
                self.monitor.notice(format!(
                    "{} ends in the middle of a {format} sample: it is truncated, or in another format",
                    self.recording.input.name
                ));
            }
            return Ok(None);
        };
        let (count, held) = ((self.held + read) / format.sample_bytes(), (self.held + read) % format.sample_bytes());
        let whole = count * format.sample_bytes();
        if direct {
            self.bytes[..held].copy_from_slice(&bytemuck::cast_slice(output)[whole..][..held]);
        } else {
            format.decode(&self.bytes[..whole], &mut output[..count]);
            self.bytes.copy_within(whole..whole + held, 0);
        }
        (self.held, self.samples) = (held, self.samples + count as u64);
        Ok(Some(count))
    }
}
