//! Ogg Vorbis and FLAC, decoded by `symphonia` to 32-bit floats. One channel is real, and two are I and Q.

use super::foreign::FFMPEG;
use super::ogg::{self, PageCheck};
use super::stream::{ByteSource, Stream};
use crate::Result;
use crate::io::SampleFormat;
use crate::measure::Monitor;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as AudioError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::core::meta::MetadataOptions;

/// The most that may come before the first samples, or between any two packets of them.
const MAX_SILENT_BYTES: u64 = 32 << 20;
const DAMAGED: &str = "The audio is damaged in places, which leaves gaps in the samples.";

pub fn is_audio(first: &[u8]) -> bool {
    first.starts_with(ogg::SIGNATURE) || first.starts_with(b"fLaC")
}

/// The decoder's input. It warns of damaged pages, and fails once too much has been read since `count` was cleared.
struct Watched {
    stream: Stream,
    count: Arc<AtomicU64>,
    /// For an Ogg stream, until damage has been found.
    pages: Option<PageCheck>,
    monitor: Monitor,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        if self.count.fetch_add(count as u64, Ordering::Relaxed) > MAX_SILENT_BYTES {
            return Err(io::Error::other(
                "it has no samples within the limit of 32 MiB",
            ));
        }
        if let Some(pages) = &mut self.pages
            && pages.finds_damage(&buffer[..count])
        {
            self.monitor.warn(DAMAGED.into());
            self.pages = None;
        }
        Ok(count)
    }
}

pub struct Audio {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    pub format: SampleFormat,
    pub sample_rate: Option<f64>,
    silent_bytes: Arc<AtomicU64>,
    /// The last packet's values, and the bytes of them that have been read.
    values: Vec<f32>,
    used: usize,
    /// The samples that the header promises (zero if it does not say), and those decoded.
    promised: u64,
    decoded: u64,
    monitor: Monitor,
}

impl Audio {
    pub fn open(mut stream: Stream, monitor: &Monitor) -> Result<Self> {
        let is_ogg = stream.peek(ogg::SIGNATURE.len()) == ogg::SIGNATURE;
        let silent_bytes = Arc::new(AtomicU64::new(0));
        let source = ReadOnlySource::new(Watched {
            stream,
            count: silent_bytes.clone(),
            pages: is_ogg.then(PageCheck::default),
            monitor: monitor.clone(),
        });
        let source = MediaSourceStream::new(Box::new(source), Default::default());
        let reader = symphonia::default::get_probe()
            .probe(
                &Hint::new(),
                source,
                FormatOptions::default(),
                MetadataOptions::default(),
            )
            .map_err(|error| invalid!("its audio cannot be read ({error}); copy it again"))?;
        let unknown = || invalid!("its audio is neither Vorbis nor FLAC; {FFMPEG}");
        let track = reader.default_track(TrackType::Audio).ok_or_else(unknown)?;
        let parameters = track
            .codec_params
            .as_ref()
            .and_then(|codec| codec.audio())
            .ok_or_else(unknown)?;
        let channels = parameters
            .channels
            .as_ref()
            .map_or(0, |channels| channels.count());
        require!(
            (1..=2).contains(&channels),
            "it has {channels} channels; save it as mono, or as I and Q"
        );
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &AudioDecoderOptions::default())
            .map_err(|error| match error {
                AudioError::Unsupported(_) => unknown(),
                other => invalid!("its audio cannot be read ({other}); copy it again"),
            })?;
        Ok(Self {
            decoder,
            track: track.id,
            format: SampleFormat {
                complex: channels == 2,
                big_endian: cfg!(target_endian = "big"),
                ..SampleFormat::CF32
            },
            sample_rate: parameters.sample_rate.map(f64::from),
            promised: track.num_frames.unwrap_or(0),
            reader,
            silent_bytes,
            values: Vec::new(),
            used: 0,
            decoded: 0,
            monitor: monitor.clone(),
        })
    }

    /// Returns false at the end.
    fn decode_packet(&mut self) -> io::Result<bool> {
        self.values.clear();
        self.used = 0;
        let packet = match self.reader.next_packet() {
            Ok(Some(packet)) => packet,
            Ok(None) if self.decoded < self.promised => {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            Ok(None) => return Ok(false),
            Err(AudioError::ResetRequired) => {
                self.monitor.warn(format!(
                    "Only the first of the Ogg file's streams was read; {FFMPEG}"
                ));
                return Ok(false);
            }
            Err(AudioError::IoError(error)) => return Err(error),
            Err(other) => return Err(io::Error::other(other)),
        };
        if packet.track_id != self.track {
            return Ok(true);
        }
        match self.decoder.decode(&packet) {
            Ok(audio) => {
                self.values.resize(audio.samples_interleaved(), 0.0);
                audio.copy_to_slice_interleaved(&mut self.values);
                self.decoded += audio.frames() as u64;
                self.silent_bytes.store(0, Ordering::Relaxed);
            }
            Err(_) => self.monitor.warn(DAMAGED.into()),
        }
        Ok(true)
    }
}

impl ByteSource for Audio {}

impl Read for Audio {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.used == size_of_val(&self.values[..]) {
            if !self.decode_packet()? {
                return Ok(0);
            }
        }
        let bytes: &[u8] = bytemuck::cast_slice(&self.values);
        let count = (&bytes[self.used..]).read(buffer)?;
        self.used += count;
        Ok(count)
    }
}
