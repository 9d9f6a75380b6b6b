//! SDRangel's .sdriq: a header of 32 bytes, then I and Q as 16 bits, or as 24 bits stored in 32.

use crate::io::SampleFormat;
use crate::io::payload::CRC;

pub const HEADER_BYTES: usize = 32;
const SAMPLE_RATE_AT: usize = 0;
const SAMPLE_BITS_AT: usize = 20;
const CRC_AT: usize = 28;

pub struct Header {
    pub format: SampleFormat,
    pub sample_rate: u32,
    /// What brings full scale to 1.
    pub gain: f32,
    /// Whether its CRC is right, which is all that marks such a file.
    pub sound: bool,
}

impl Header {
    pub fn parse(first: &[u8]) -> Option<Self> {
        let header = first.get(..HEADER_BYTES)?;
        let word = |at: usize| {
            u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]])
        };
        let (format, gain) = match word(SAMPLE_BITS_AT) {
            16 => (SampleFormat::CI16, 1.0),
            24 => (
                SampleFormat {
                    width: 4,
                    ..SampleFormat::CI16
                },
                256.0,
            ),
            _ => return None,
        };
        let sound = CRC.checksum(&header[..CRC_AT]) == word(CRC_AT);
        Some(Self {
            format,
            sample_rate: word(SAMPLE_RATE_AT),
            gain,
            sound,
        })
    }
}
