//! How samples are laid out in bytes.

use super::g711;
use crate::dsp::{floats, floats_mut};
use crate::simd::Level;
use crate::{Complex32, Result, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Float,
    Signed,
    Unsigned,
    /// G.711, which is read and not written.
    MuLaw,
    ALaw,
}

/// How samples are stored: any SigMF datatype, or G.711's `mulaw` or `alaw`. It prints as that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub(crate) complex: bool,
    pub(crate) number: Number,
    /// Bytes per component.
    pub(crate) width: usize,
    pub(crate) big_endian: bool,
    /// Interleaved channels, of which the first is read.
    pub(crate) channels: usize,
}

/// SigMF's name for a format that other programs call `name`.
fn sigmf_name(name: &str) -> &str {
    match name {
        "cfile" | "fc32" | "complex" | "cf" => "cf32",
        "fc64" => "cf64",
        "sc16" | "c16" => "ci16",
        "sc8" | "c8" => "ci8",
        "uc8" => "cu8",
        "f32" => "rf32",
        other => other,
    }
}

impl SampleFormat {
    /// Complex 32-bit floats, as GNU Radio writes them.
    pub const CF32: Self = Self {
        complex: true,
        number: Number::Float,
        width: 4,
        big_endian: false,
        channels: 1,
    };
    /// Complex signed 16-bit integers, as UHD writes them.
    pub const CI16: Self = Self {
        number: Number::Signed,
        width: 2,
        ..Self::CF32
    };

    /// Real signed 16-bit integers, as bare audio is stored.
    pub(crate) const AUDIO: Self = Self {
        complex: false,
        ..Self::CI16
    };

    /// Reads a SigMF datatype, or one of the names and extensions that other programs use.
    pub fn parse(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let stem = sigmf_name(lower.trim_end_matches("_le").trim_end_matches("_be"));
        Self::from_datatype(stem, lower.ends_with("_be")).ok_or_else(|| {
            let usual = ["cf32", "cf64", "ci16", "ci8", "cu8"];
            invalid!(
                "{} is not a sample format; {}Use {} or another SigMF datatype",
                text::quoted(name),
                text::suggest(stem, usual),
                usual.join(", ")
            )
        })
    }

    /// `stem` is a datatype without its byte order, such as `ci16`.
    fn from_datatype(stem: &str, big_endian: bool) -> Option<Self> {
        let law = |number: Number| Self {
            number,
            width: 1,
            ..Self::AUDIO
        };
        match stem {
            "mulaw" | "ulaw" | "ul" => return Some(law(Number::MuLaw)),
            "alaw" | "al" => return Some(law(Number::ALaw)),
            _ => {}
        }
        let complex = match stem.get(..1)? {
            "c" => true,
            "r" => false,
            _ => return None,
        };
        let bits = stem.get(2..)?;
        let number = match (stem.get(1..2)?, bits) {
            ("f", "32" | "64") => Number::Float,
            ("i" | "s", "8" | "16" | "32") => Number::Signed,
            ("u", "8" | "16" | "32") => Number::Unsigned,
            _ => return None,
        };
        Some(Self {
            complex,
            number,
            width: bits.parse::<usize>().ok()? / 8,
            big_endian,
            channels: 1,
        })
    }

    /// Whether a sample has both I and Q.
    pub fn is_complex(&self) -> bool {
        self.complex
    }

    pub(crate) fn is_g711(&self) -> bool {
        matches!(self.number, Number::MuLaw | Number::ALaw)
    }

    /// The bytes from one sample to the next.
    pub fn sample_bytes(&self) -> usize {
        let components = if self.complex { 2 } else { 1 };
        self.width * self.channels * components
    }

    /// Whether the bytes are the samples as they lie in memory.
    pub(crate) fn is_native(&self) -> bool {
        *self == Self::CF32 && cfg!(target_endian = "little")
    }

    /// Integers come out with full scale at ±1.
    pub(crate) fn decode(&self, bytes: &[u8], samples: &mut [Complex32]) {
        match (self.number, self.width) {
            (Number::MuLaw, _) => self.unpack(bytes, samples, |[byte]| g711::mu_law(byte)),
            (Number::ALaw, _) => self.unpack(bytes, samples, |[byte]| g711::a_law(byte)),
            (Number::Float, 4) => self.unpack(bytes, samples, f32::from_le_bytes),
            (Number::Float, _) => {
                self.unpack(bytes, samples, |bytes| f64::from_le_bytes(bytes) as f32)
            }
            (Number::Signed, 1) => self.unpack(bytes, samples, |bytes| {
                f32::from(i8::from_le_bytes(bytes)) / 128.0
            }),
            (Number::Signed, 2) => self.unpack(bytes, samples, |bytes| {
                f32::from(i16::from_le_bytes(bytes)) / 32768.0
            }),
            (Number::Signed, 3) => self.unpack(bytes, samples, |[a, b, c]| {
                i32::from_le_bytes([0, a, b, c]) as f32 / 2_147_483_648.0
            }),
            (Number::Signed, _) => self.unpack(bytes, samples, |bytes| {
                i32::from_le_bytes(bytes) as f32 / 2_147_483_648.0
            }),
            (Number::Unsigned, 1) => {
                self.unpack(bytes, samples, |[byte]| (f32::from(byte) - 128.0) / 128.0)
            }
            (Number::Unsigned, 2) => self.unpack(bytes, samples, |bytes| {
                f32::from(u16::from_le_bytes(bytes)) / 32768.0 - 1.0
            }),
            (Number::Unsigned, _) => self.unpack(bytes, samples, |bytes| {
                (u32::from_le_bytes(bytes) ^ 1 << 31) as i32 as f32 / 2_147_483_648.0
            }),
        }
    }

    fn unpack<const N: usize>(
        &self,
        bytes: &[u8],
        samples: &mut [Complex32],
        value: impl Fn([u8; N]) -> f32,
    ) {
        let components = bytes.as_chunks::<N>().0;
        if self.complex && self.channels == 1 && !self.big_endian {
            dispatch!(Level::best(), |_| {
                for (to, &bytes) in floats_mut(samples).iter_mut().zip(components) {
                    *to = value(bytes);
                }
            });
            return;
        }
        let ordered = |mut bytes: [u8; N]| {
            if self.big_endian {
                bytes.reverse();
            }
            value(bytes)
        };
        let stored = components.chunks_exact(self.sample_bytes() / N);
        for (sample, parts) in samples.iter_mut().zip(stored) {
            sample.re = ordered(parts[0]);
            sample.im = if self.complex { ordered(parts[1]) } else { 0.0 };
        }
    }

    /// Integers stop at full scale; they never wrap.
    pub(crate) fn encode(&self, samples: &[Complex32], bytes: &mut Vec<u8>) {
        let top = ((1u64 << (8 * self.width - 1)) - 1) as f64;
        let bias = if self.number == Number::Unsigned {
            top as i64 + 1
        } else {
            0
        };
        let integer = |value: f32| {
            let scaled = f64::from(value.clamp(-1.0, 1.0)) * top;
            // This rounds half away from zero, and unlike `round` it vectorises.
            let rounded = (scaled + 0.5f64.copysign(value.into())) as i64;
            (rounded + bias) as u64
        };
        match (self.number, self.width) {
            (Number::Float, 4) => self.pack::<4>(samples, bytes, |value| value.to_bits().into()),
            (Number::Float, _) => {
                self.pack::<8>(samples, bytes, |value| f64::from(value).to_bits())
            }
            (_, 1) => self.pack::<1>(samples, bytes, integer),
            (_, 2) => self.pack::<2>(samples, bytes, integer),
            _ => self.pack::<4>(samples, bytes, integer),
        }
    }

    fn pack<const N: usize>(
        &self,
        samples: &[Complex32],
        bytes: &mut Vec<u8>,
        word: impl Fn(f32) -> u64,
    ) {
        bytes.resize(samples.len() * self.sample_bytes(), 0);
        let stride = if self.complex { 1 } else { 2 };
        let values = floats(samples).iter().step_by(stride);
        for (to, &value) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(values) {
            to.copy_from_slice(&word(value).to_le_bytes()[..N]);
            if self.big_endian {
                to.reverse();
            }
        }
    }
}

impl std::str::FromStr for SampleFormat {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::parse(name)
    }
}

impl std::fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let field = if self.complex { 'c' } else { 'r' };
        let number = match self.number {
            Number::Float => 'f',
            Number::Signed => 'i',
            Number::Unsigned => 'u',
            Number::MuLaw => return write!(f, "mulaw"),
            Number::ALaw => return write!(f, "alaw"),
        };
        let order = match (self.width, self.big_endian) {
            (1, _) => "",
            (_, false) => "_le",
            (_, true) => "_be",
        };
        write!(f, "{field}{number}{}{order}", 8 * self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_bytes_read_and_write() {
        let cases: [(&str, &[u8]); 6] = [
            ("CS8", &[64, 0xe0]),
            ("cu8", &[192, 96]),
            ("ci16_be", &[0x40, 0, 0xe0, 0]),
            ("cu16_le", &[0, 0xc0, 0, 0x60]),
            ("cfile", &[0, 0, 0, 0x3f, 0, 0, 0x80, 0xbe]),
            (
                "cf64_be",
                &[0x3f, 0xe0, 0, 0, 0, 0, 0, 0, 0xbf, 0xd0, 0, 0, 0, 0, 0, 0],
            ),
        ];
        for (name, bytes) in cases {
            let format = SampleFormat::parse(name).unwrap();
            let mut samples = [Complex32::ZERO];
            let mut again = Vec::new();
            format.decode(bytes, &mut samples);
            format.encode(&samples, &mut again);
            assert_eq!(
                (samples[0], &again[..]),
                (Complex32::new(0.5, -0.25), bytes),
                "{name}"
            );
        }
    }
}
