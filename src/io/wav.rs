//! WAV and RF64 headers.

use super::SampleFormat;
use super::format::Number;
use crate::Result;
use std::io::Read;

/// Chunks before the samples; real files have a handful.
const MAX_CHUNKS: usize = 1000;
/// The longest `fmt ` chunk, and so all that is needed of any chunk.
const KEPT_BYTES: u64 = 40;
/// The length of the headers that are written.
const HEADER_BYTES: u64 = 80;
/// The most samples, in bytes, that leave room for the header in a 32-bit size.
const MAX_RIFF_BYTES: u64 = 0xffff_ff00;
/// In RF64, a size field that stands for a 64-bit size in the `ds64` chunk.
const SEE_DS64: u32 = u32::MAX;
/// Format tags.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const EXTENSIBLE: u16 = 0xfffe;

#[derive(Debug)]
pub struct Header {
    pub format: SampleFormat,
    /// Zero if the recorder never filled it in.
    pub sample_rate: u32,
    /// The bytes of samples that the header claims.
    pub claimed: u64,
}

pub fn is_wav(first: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"]
        .iter()
        .any(|magic| first.starts_with(*magic))
        && first.get(8..12) == Some(b"WAVE")
}

fn little(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The format and the sample rate in a `fmt ` chunk.
fn parse_format(chunk: &[u8]) -> Result<(SampleFormat, u32)> {
    require!(
        chunk.len() >= 16,
        "its fmt chunk is cut short; the file is damaged"
    );
    let mut tag = little(&chunk[..2]) as u16;
    // An extensible header has the real tag at the start of its GUID.
    if tag == EXTENSIBLE
        && let Some(bytes) = chunk.get(24..26)
    {
        tag = little(bytes) as u16;
    }
    let channels = little(&chunk[2..4]);
    let sample_rate = little(&chunk[4..8]) as u32;
    let bits = little(&chunk[14..16]);
    let number = match (tag, bits) {
        (PCM, 8) => Number::Unsigned,
        (PCM, 16 | 24 | 32) => Number::Signed,
        (FLOAT, 32 | 64) => Number::Float,
        (A_LAW, 8) => Number::ALaw,
        (MU_LAW, 8) => Number::MuLaw,
        _ => {
            return Err(invalid!(
                "its samples (format {tag}, {bits} bits) are not PCM, float, μ-law or A-law; convert it to 16-bit PCM with: sox -t wav FILE -e signed -b 16 out.wav"
            ));
        }
    };
    require!(
        (1..=2).contains(&channels),
        "it has {channels} channels; save it as mono, or as I and Q"
    );
    let format = SampleFormat {
        complex: channels == 2,
        number,
        width: bits as usize / 8,
        ..SampleFormat::CF32
    };
    Ok((format, sample_rate))
}

/// Reads `count` bytes, and returns the first [`KEPT_BYTES`] of them.
fn read_part(reader: &mut impl Read, count: u64) -> Result<Vec<u8>> {
    let mut kept = Vec::new();
    let mut part = reader.take(count);
    let read = (&mut part)
        .take(KEPT_BYTES)
        .read_to_end(&mut kept)
        .and_then(|_| std::io::copy(&mut part, &mut std::io::sink()));
    require!(
        read.is_ok() && part.limit() == 0,
        "it ends before its samples begin; the file is truncated, so copy it again"
    );
    Ok(kept)
}

/// Reads up to the first sample.
pub fn read_header(reader: &mut impl Read) -> Result<Header> {
    require!(
        is_wav(&read_part(reader, 12)?),
        "it is not a WAV file; for bare samples, give their format, as in --format ci16"
    );
    let mut described = None;
    let mut long_size = None;
    for _ in 0..MAX_CHUNKS {
        let head = read_part(reader, 8)?;
        let size = little(&head[4..]);
        if head.starts_with(b"data") {
            let Some((format, sample_rate)) = described else {
                return Err(invalid!(
                    "it has no fmt chunk before its samples; the file is damaged"
                ));
            };
            let claimed = match long_size {
                Some(long_size) if size == u64::from(SEE_DS64) => long_size,
                _ => size,
            };
            return Ok(Header {
                format,
                sample_rate,
                claimed,
            });
        }
        let body = read_part(reader, size + size % 2)?;
        match &head[..4] {
            b"fmt " => described = Some(parse_format(&body)?),
            b"ds64" => long_size = body.get(8..16).map(little),
            _ => {}
        }
    }
    Err(invalid!(
        "it has over {MAX_CHUNKS} chunks before its samples; the file is damaged"
    ))
}

/// A header for `bytes` of samples. It has the same length as RIFF or as RF64, so it can be rewritten in place.
pub fn header(format: SampleFormat, sample_rate: f64, bytes: u64) -> Vec<u8> {
    let is_rf64 = bytes > MAX_RIFF_BYTES;
    let short_size = |size: u64| if is_rf64 { SEE_DS64 } else { size as u32 };
    let riff_bytes = HEADER_BYTES - 8 + bytes;
    let rate = sample_rate.round() as u32;
    let sample_bytes = format.sample_bytes() as u16;
    let mut header = Vec::new();
    header.extend(if is_rf64 { b"RF64" } else { b"RIFF" });
    header.extend(short_size(riff_bytes).to_le_bytes());
    header.extend(b"WAVE");

    // RF64's sizes and an empty table, or a blank chunk that keeps their place.
    header.extend(if is_rf64 { b"ds64" } else { b"JUNK" });
    header.extend(28u32.to_le_bytes());
    for size in [riff_bytes, bytes, bytes / u64::from(sample_bytes)] {
        let size = if is_rf64 { size } else { 0 };
        header.extend(size.to_le_bytes());
    }
    header.extend(0u32.to_le_bytes());

    let tag = if format.number == Number::Float {
        FLOAT
    } else {
        PCM
    };
    let channels: u16 = if format.complex { 2 } else { 1 };
    header.extend(b"fmt ");
    header.extend(16u32.to_le_bytes());
    header.extend(tag.to_le_bytes());
    header.extend(channels.to_le_bytes());
    header.extend(rate.to_le_bytes());
    header.extend(rate.wrapping_mul(sample_bytes.into()).to_le_bytes());
    header.extend(sample_bytes.to_le_bytes());
    header.extend((8 * format.width as u16).to_le_bytes());

    header.extend(b"data");
    header.extend(short_size(bytes).to_le_bytes());
    header
}
