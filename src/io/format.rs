//! How samples are laid out in bytes.

use crate::dsp::{floats, floats_mut};
use crate::{Complex32, Result, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub complex: bool,
    pub number: Number,
    /// Bytes per component.
    pub width: usize,
    pub big_endian: bool,
    /// Interleaved channels, of which the first is read.
    pub channels: usize,
}

impl SampleFormat {
    pub const CF32: Self = Self {
        complex: true,
        number: Number::Float,
        width: 4,
        big_endian: false,
        channels: 1,
    };
    pub const CI16: Self = Self {
        number: Number::Signed,
        width: 2,
        ..Self::CF32
    };

    /// Reads a SigMF datatype, or one of the names and extensions that other programs use.
    pub fn parse(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let stem = match lower.trim_end_matches("_le").trim_end_matches("_be") {
            "cfile" | "fc32" | "complex" | "cf" => "cf32",
            "fc64" => "cf64",
            "sc16" | "c16" => "ci16",
            "sc8" | "c8" => "ci8",
            "uc8" => "cu8",
            "f32" => "rf32",
            other => other,
        };
        let known = |(complex, kind, bits): (&str, &str, &str)| {
            let (number, width) = match (kind, bits) {
                ("f", "32" | "64") => (Number::Float, bits),
                ("i" | "s", "8" | "16" | "32") => (Number::Signed, bits),
                ("u", "8" | "16" | "32") => (Number::Unsigned, bits),
                _ => return None,
            };
            let format = Self {
                complex: complex == "c",
                number,
                width: width.parse::<usize>().ok()? / 8,
                big_endian: lower.ends_with("_be"),
                channels: 1,
            };
            matches!(complex, "c" | "r").then_some(format)
        };
        let usual = ["cf32", "cf64", "ci16", "ci8", "cu8"];
        stem.get(..1)
            .zip(stem.get(1..2))
            .zip(stem.get(2..))
            .and_then(|((a, b), c)| known((a, b, c)))
            .ok_or_else(|| {
                invalid!(
                    "{} is not a sample format; {}Use {} or another SigMF datatype",
                    text::quoted(name),
                    text::suggest(stem, usual),
                    usual.join(", ")
                )
            })
    }

    pub fn sample_bytes(&self) -> usize {
        self.width * self.channels * if self.complex { 2 } else { 1 }
    }

    /// Whether the bytes are the samples as they lie in memory.
    pub fn is_native(&self) -> bool {
        *self == Self::CF32 && cfg!(target_endian = "little")
    }

    /// Integers come out with full scale at ±1.
    pub fn decode(&self, bytes: &[u8], samples: &mut [Complex32]) {
        match (self.number, self.width) {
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
            return floats_mut(samples)
                .iter_mut()
                .zip(components)
                .for_each(|(to, &bytes)| *to = value(bytes));
        }
        let ordered = |bytes: [u8; N]| {
            value(if self.big_endian {
                std::array::from_fn(|i| bytes[N - 1 - i])
            } else {
                bytes
            })
        };
        for (sample, parts) in samples
            .iter_mut()
            .zip(components.chunks_exact(self.sample_bytes() / N))
        {
            *sample = Complex32::new(
                ordered(parts[0]),
                if self.complex { ordered(parts[1]) } else { 0.0 },
            );
        }
    }

    /// Integers stop at full scale; they never wrap.
    pub fn encode(&self, samples: &[Complex32], bytes: &mut Vec<u8>) {
        let top = ((1u64 << (8 * self.width - 1)) - 1) as f64;
        let bias = if self.number == Number::Unsigned {
            top as i64 + 1
        } else {
            0
        };
        let integer = |value: f32| {
            ((f64::from(value.clamp(-1.0, 1.0)) * top + 0.5f64.copysign(value.into())) as i64
                + bias) as u64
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
        for (to, &value) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(
            floats(samples)
                .iter()
                .step_by(if self.complex { 1 } else { 2 }),
        ) {
            to.copy_from_slice(&word(value).to_le_bytes()[..N]);
            if self.big_endian {
                to.reverse();
            }
        }
    }
}

/// The SigMF datatype.
impl std::fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let order =
            [["", ""], ["_le", "_be"]][usize::from(self.width > 1)][usize::from(self.big_endian)];
        write!(
            f,
            "{}{}{}{order}",
            if self.complex { 'c' } else { 'r' },
            ['f', 'i', 'u'][self.number as usize],
            8 * self.width
        )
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
            let (format, mut samples, mut again) = (
                SampleFormat::parse(name).unwrap(),
                [Complex32::ZERO],
                Vec::new(),
            );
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
