//! The frame header, and its protection by a CRC and a rate 1/3, K=7 code.

use super::layout::{Axes, HEADER, PREAMBLE, SIGNS, SYNC};
use crate::Result;
use crate::coding::{Decision, Decode, DecoderOptions, Encode, Scheme};
use bytemuck::{Pod, Zeroable};

pub const VERSION: u8 = 1;
const BYTES: usize = 14;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);
/// Frame numbers wrap here.
pub const NUMBERS: u32 = 1 << 24;

/// What a frame's payload is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Pattern,
    Data,
    /// Sent while a radio settles; it counts for nothing.
    Idle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub scheme: u64,
    pub number: u32,
    pub bytes: u16,
    pub version: u8,
    /// Bit 3 is set for one axis; bits 2 to 0 give the content.
    flags: u8,
}

impl Header {
    pub fn new(scheme: &Scheme, number: u32, bytes: usize, axes: Axes, content: Content) -> Self {
        Self {
            scheme: scheme.id(),
            number: number % NUMBERS,
            bytes: bytes as u16,
            version: VERSION,
            flags: (axes as u8) << 3 | content as u8,
        }
    }

    pub fn axes(&self) -> Axes {
        if self.flags & 8 == 0 {
            Axes::Iq
        } else {
            Axes::I
        }
    }

    pub fn content(&self) -> Content {
        [Content::Pattern, Content::Data, Content::Idle][usize::from(self.flags & 7).min(2)]
    }

    pub fn next(&self) -> Self {
        Self {
            number: (self.number + 1) % NUMBERS,
            ..*self
        }
    }

    pub fn pack(&self) -> [u8; BYTES] {
        let fields = [
            (self.version.into(), 4),
            (self.flags.into(), 4),
            (self.scheme, 48),
            (self.number.into(), 24),
            (self.bytes.into(), 16),
        ];
        let word = fields
            .into_iter()
            .fold(0u128, |word, (value, bits): (u64, u32)| {
                word << bits | u128::from(value)
            });
        let checked = word << 16 | u128::from(CRC.checksum(&word.to_be_bytes()[4..]));
        std::array::from_fn(|i| checked.to_be_bytes()[2 + i])
    }

    /// `None` if the CRC fails.
    pub fn unpack(bytes: &[u8; BYTES]) -> Option<Self> {
        let field = |range: std::ops::Range<usize>| {
            bytes[range]
                .iter()
                .fold(0u64, |word, &byte| word << 8 | u64::from(byte))
        };
        let header = Self {
            version: bytes[0] >> 4,
            flags: bytes[0] & 15,
            scheme: field(1..7),
            number: field(7..10) as u32,
            bytes: field(10..12) as u16,
        };
        (CRC.checksum(bytes) == 0).then_some(header)
    }
}

pub struct HeaderCodec {
    encoder: Box<dyn Encode>,
    decoder: Box<dyn Decode>,
}

impl HeaderCodec {
    pub fn new() -> Result<Self> {
        let scheme: Scheme = "conv:171,133,165:pam2".parse()?;
        Ok(Self {
            encoder: scheme.label_encoder(BYTES),
            decoder: scheme.value_decoder(DecoderOptions::new(Decision::Soft, BYTES))?,
        })
    }

    /// The sync word and the header, as ±1.
    pub fn preamble(&mut self, header: &Header) -> [f32; PREAMBLE] {
        let mut labels = [1; PREAMBLE];
        self.encoder.encode(&header.pack(), &mut labels[SYNC..]);
        let signs = &SIGNS[..PREAMBLE];
        std::array::from_fn(|i| (f32::from(labels[i]) * 2.0 - 1.0) * signs[i])
    }

    /// Reads a preamble's values, which should be near ±1.
    pub fn read(&mut self, values: &[f32; PREAMBLE]) -> Option<Header> {
        let signs = &SIGNS[..PREAMBLE];
        let (whitened, mut bytes): ([f32; HEADER], _) = (
            std::array::from_fn(|i| values[SYNC + i] * signs[SYNC + i]),
            [0; BYTES],
        );
        self.decoder.decode(&whitened, 1.0, &mut bytes);
        Header::unpack(&bytes)
    }
}
