//! WAV and RF64 headers.

use super::SampleFormat;
use super::format::Number;
use crate::Result;
use std::io::Read;

/// Chunks before the samples; real files have a handful.
const MAX_CHUNKS: usize = 1000;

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

fn format(chunk: &[u8]) -> Result<(SampleFormat, u32)> {
    require!(
        chunk.len() >= 16,
        "its fmt chunk is cut short; the file is damaged"
    );
    // An extensible header has the real tag at the start of its GUID.
    let tag = chunk
        .get(24..26)
        .filter(|_| little(&chunk[..2]) == 0xfffe)
        .map_or(little(&chunk[..2]), little);
    let (channels, bits) = (little(&chunk[2..4]), little(&chunk[14..16]));
    let number = match (tag, bits) {
        (1, 8) => Number::Unsigned,
        (1, 16 | 24 | 32) => Number::Signed,
        (3, 32 | 64) => Number::Float,
        _ => {
            return Err(invalid!(
                "its samples (format {tag}, {bits} bits) are neither PCM nor float; convert it to 16-bit PCM"
            ));
        }
    };
    require!(
        (1..=2).contains(&channels),
        "it has {channels} channels; save it as mono, or as I and Q"
    );
    Ok((
        SampleFormat {
            complex: channels == 2,
            number,
            width: bits as usize / 8,
            ..SampleFormat::CF32
        },
        little(&chunk[4..8]) as u32,
    ))
}

/// Reads up to the first sample.
pub fn read_header(reader: &mut impl Read) -> Result<Header> {
    let mut take = |count: u64, keep: u64| {
        let mut bytes = Vec::new();
        let mut part = reader.take(count);
        let read = (&mut part)
            .take(keep)
            .read_to_end(&mut bytes)
            .and_then(|_| std::io::copy(&mut part, &mut std::io::sink()));
        (read.is_ok() && part.limit() == 0)
            .then_some(bytes)
            .ok_or_else(|| {
                invalid!(
                    "it ends before its samples begin; the file is truncated, so copy it again"
                )
            })
    };
    require!(
        is_wav(&take(12, 12)?),
        "it is not a WAV file; for bare samples, give their format, as in --format ci16"
    );
    let (mut described, mut long_size) = (None, None);
    for _ in 0..MAX_CHUNKS {
        let head = take(8, 8)?;
        let size = little(&head[4..]);
        if head.starts_with(b"data") {
            let (format, sample_rate) = described.ok_or_else(|| {
                invalid!("it has no fmt chunk before its samples; the file is damaged")
            })?;
            return Ok(Header {
                format,
                sample_rate,
                claimed: long_size
                    .filter(|_| size == u64::from(u32::MAX))
                    .unwrap_or(size),
            });
        }
        let body = take(size + size % 2, 40)?;
        match &head[..4] {
            b"fmt " => described = Some(format(&body)?),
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
    let long = bytes > 0xffff_ff00;
    let short = |size: u64| if long { u32::MAX } else { size as u32 }.to_le_bytes();
    let (rate, align) = (sample_rate.round() as u32, format.sample_bytes() as u16);
    let sizes = [bytes + 72, bytes, bytes / u64::from(align)]
        .map(|size| (size * u64::from(long)).to_le_bytes());
    let kind = [
        if format.number == Number::Float {
            3u16
        } else {
            1
        },
        1 + u16::from(format.complex),
    ]
    .map(u16::to_le_bytes);
    let parts: [&[u8]; 15] = [
        if long { b"RF64" } else { b"RIFF" },
        &short(bytes + 72),
        if long { b"WAVEds64" } else { b"WAVEJUNK" },
        &28u32.to_le_bytes(),
        sizes.as_flattened(),
        &[0; 4],
        b"fmt ",
        &16u32.to_le_bytes(),
        kind.as_flattened(),
        &rate.to_le_bytes(),
        &rate.wrapping_mul(align.into()).to_le_bytes(),
        &align.to_le_bytes(),
        &(8 * format.width as u16).to_le_bytes(),
        b"data",
        &short(bytes),
    ];
    parts.concat()
}
