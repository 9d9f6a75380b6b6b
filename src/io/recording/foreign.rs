//! Kinds of file that are recognised but not read, each with a way to read it all the same.

use crate::Result;

pub const GZIP: &[u8] = b"\x1f\x8b\x08";
pub const FFMPEG: &str = "convert it with: ffmpeg -i FILE out.wav";

/// Signature, name and remedy.
const PACKED: [(&[u8], &str, &str); 6] = [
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
];

/// The name of an audio format that SoX reads, and what SoX calls it.
fn sox_audio(first: &[u8]) -> Option<(&'static str, &'static str)> {
    let form = first.get(8..12)?;
    match (&first[..4], form) {
        (b"FORM", b"AIFF") => Some(("AIFF", "aiff")),
        (b"FORM", b"AIFC") => Some(("AIFF-C", "aifc")),
        (b"RIFX", b"WAVE") => Some(("big-endian WAV", "wav")),
        (b"riff", b"\xa5\xd6\x28\xdb") => Some(("Wave64", "w64")),
        (b".snd", _) => Some(("Sun AU", "au")),
        (b"caff", _) => Some(("CAF", "caf")),
        (b"wvpk", _) => Some(("WavPack", "wv")),
        _ => None,
    }
}

/// The name of an audio format that needs FFmpeg.
fn ffmpeg_audio(first: &[u8]) -> Option<&'static str> {
    match first {
        [b'I', b'D', b'3', 3 | 4, 0, ..] => Some("MP3 or tagged"),
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => Some("MP4"),
        [0x1a, 0x45, 0xdf, 0xa3, ..] => Some("Matroska or WebM"),
        _ => None,
    }
}

/// Fails if a file that starts with these bytes is of such a kind.
pub fn refuse(first: &[u8]) -> Result<()> {
    let refusal = |kind: &str, remedy: &str| {
        Err(invalid!(
            "it is {kind}, which trellink does not read; {remedy}"
        ))
    };
    for (signature, kind, remedy) in PACKED {
        if first.starts_with(signature) {
            return refusal(kind, remedy);
        }
    }
    if let Some((name, sox_type)) = sox_audio(first) {
        // Without -L, SoX would keep a WAV file's big-endian order.
        let remedy = format!("convert it with: sox -t {sox_type} FILE -L out.wav");
        return refusal(&format!("{name} audio"), &remedy);
    }
    if let Some(name) = ffmpeg_audio(first) {
        return refusal(&format!("{name} audio"), FFMPEG);
    }
    Ok(())
}
