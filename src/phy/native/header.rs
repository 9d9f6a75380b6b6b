//! The frame header, and its protection by a CRC and a rate 1/3, K=7 code.
//!
//! | Bytes | Field, high byte first |
//! |---|---|
//! | 0 | The version in the high four bits, and the flags |
//! | 1 to 6 | The scheme's number |
//! | 7 to 9 | The frame's number |
//! | 10, 11 | The payload's bytes |
//! | 12, 13 | The CRC of the rest |
//!
//! The coded bits are sent as BPSK, whitened by a fixed sequence.

use super::layout::{Axes, HEADER, PREAMBLE, SIGNS, SYNC};
use crate::Result;
use crate::coding::{Decision, Decode, DecoderOptions, Encode, Scheme};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

pub const VERSION: u8 = 1;
const BYTES: usize = 14;
const SCHEME_FIELD: Range<usize> = 1..7;
const NUMBER_FIELD: Range<usize> = 7..10;
const LENGTH_FIELD: Range<usize> = 10..12;
const CRC_FIELD: Range<usize> = 12..BYTES;
const FLAG_BITS: u32 = 4;
/// The flag for a signal on one axis, and the flags that give the content.
const ONE_AXIS: u8 = 0b1000;
const CONTENT_MASK: u8 = 0b0111;
/// Added to the content of a pattern or a file whose frames are spread over time.
const SPREAD: u8 = 0b0110;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740);
/// The fewest symbols in which two coded headers differ.
const FREE_DISTANCE: u32 = 15;
/// A value near ±1 is firm if it has the right sign and this size.
const FIRM: f32 = 0.2;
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

/// What a two-way link's frame holds. Any other receiver takes these for idle frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkContent {
    Status = 3,
    Block = 4,
    Parity = 5,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub scheme: u64,
    pub number: u32,
    pub bytes: u16,
    pub version: u8,
    /// See [`ONE_AXIS`] and [`CONTENT_MASK`].
    flags: u8,
}

impl Header {
    pub fn new(scheme: &Scheme, number: u32, bytes: usize, axes: Axes, content: Content) -> Self {
        let axes_flag = match axes {
            Axes::Iq => 0,
            Axes::I => ONE_AXIS,
        };
        Self {
            scheme: scheme.id(),
            number: number % NUMBERS,
            bytes: bytes as u16,
            version: VERSION,
            flags: axes_flag | content as u8,
        }
    }

    pub fn axes(&self) -> Axes {
        if self.flags & ONE_AXIS == 0 {
            Axes::Iq
        } else {
            Axes::I
        }
    }

    pub fn content(&self) -> Content {
        let spread = if self.is_spread() { SPREAD } else { 0 };
        match self.flags & CONTENT_MASK & !spread {
            0 => Content::Pattern,
            1 => Content::Data,
            _ => Content::Idle,
        }
    }

    /// The same for a frame of a pattern or a file that is spread over time.
    pub fn spread(mut self) -> Self {
        self.flags |= SPREAD;
        self
    }

    pub fn is_spread(&self) -> bool {
        self.flags & SPREAD == SPREAD
    }

    pub fn of_link(scheme: &Scheme, number: u32, bytes: usize, content: LinkContent) -> Self {
        Self {
            flags: content as u8,
            ..Self::new(scheme, number, bytes, Axes::Iq, Content::Idle)
        }
    }

    pub fn link_content(&self) -> Option<LinkContent> {
        let kinds = [LinkContent::Status, LinkContent::Block, LinkContent::Parity];
        kinds.into_iter().find(|&kind| kind as u8 == self.flags)
    }

    /// The header of the frame after this one.
    pub fn next(&self) -> Self {
        Self {
            number: (self.number + 1) % NUMBERS,
            ..*self
        }
    }

    pub fn pack(&self) -> [u8; BYTES] {
        let mut bytes = [0; BYTES];
        bytes[0] = (self.version << FLAG_BITS) | self.flags;
        write_field(&mut bytes[SCHEME_FIELD], self.scheme);
        write_field(&mut bytes[NUMBER_FIELD], self.number.into());
        write_field(&mut bytes[LENGTH_FIELD], self.bytes.into());
        let check = CRC.checksum(&bytes[..CRC_FIELD.start]);
        write_field(&mut bytes[CRC_FIELD], check.into());
        bytes
    }

    /// `None` if the CRC fails.
    pub fn unpack(bytes: &[u8; BYTES]) -> Option<Self> {
        if CRC.checksum(bytes) != 0 {
            return None;
        }
        Some(Self {
            version: bytes[0] >> FLAG_BITS,
            flags: bytes[0] & (ONE_AXIS | CONTENT_MASK),
            scheme: read_field(&bytes[SCHEME_FIELD]),
            number: read_field(&bytes[NUMBER_FIELD]) as u32,
            bytes: read_field(&bytes[LENGTH_FIELD]) as u16,
        })
    }
}

fn write_field(field: &mut [u8], value: u64) {
    let bytes = value.to_be_bytes();
    field.copy_from_slice(&bytes[bytes.len() - field.len()..]);
}

fn read_field(field: &[u8]) -> u64 {
    let mut value = 0;
    for &byte in field {
        value = (value << 8) | u64::from(byte);
    }
    value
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

    /// Whether no preamble can be likelier than the `known` one, given these values. That is far cheaper than decoding.
    ///
    /// Another differs from it in [`FREE_DISTANCE`] places or more. It gains at most what the values of the wrong sign
    /// are worth, and loses at each firm one among those places (after D. Taipale and M. Pursley, 1991).
    #[inline(always)]
    pub fn is_likeliest(known: &[f32; PREAMBLE], values: &[f32; PREAMBLE]) -> bool {
        let mut firm = 0u32;
        let mut wrong = 0u32;
        for (value, sign) in values[SYNC..].iter().zip(&known[SYNC..]) {
            let agreement = value * sign;
            firm += u32::from(agreement >= FIRM);
            wrong += u32::from(agreement < 0.0);
        }
        let doubtful = HEADER as u32 - firm;
        let least_loss = FIRM * FREE_DISTANCE.saturating_sub(doubtful) as f32;
        let mut most_gain = 0.0;
        if wrong > 0 {
            for (value, sign) in values[SYNC..].iter().zip(&known[SYNC..]) {
                most_gain += (-value * sign).max(0.0);
            }
        }
        least_loss > most_gain
    }

    /// Reads a preamble's values, which should be near ±1.
    pub fn read(&mut self, values: &[f32; PREAMBLE]) -> Option<Header> {
        let signs = &SIGNS[..PREAMBLE];
        let coded: [f32; HEADER] = std::array::from_fn(|i| values[SYNC + i] * signs[SYNC + i]);
        let mut bytes = [0; BYTES];
        self.decoder.decode(&coded, 1.0, &mut bytes);
        Header::unpack(&bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Gaussian, SplitMix};

    fn header(number: u32) -> Header {
        let scheme = "conv:7,5:pam4".parse().unwrap();
        Header::new(&scheme, number, 100, Axes::Iq, Content::Pattern)
    }

    #[test]
    fn the_free_distance_is_the_codes() {
        let mut codec = HeaderCodec::new().unwrap();
        let weight = |word: u16| {
            let mut bytes = [0; BYTES];
            bytes[..2].copy_from_slice(&word.to_be_bytes());
            let mut labels = [0; HEADER];
            codec.encoder.encode(&bytes, &mut labels);
            labels.iter().map(|&label| u32::from(label)).sum::<u32>()
        };
        assert_eq!((1..=u16::MAX).map(weight).min(), Some(FREE_DISTANCE));
    }

    #[test]
    fn a_header_that_is_the_likeliest_is_the_one_that_the_decoder_reads() {
        let mut codec = HeaderCodec::new().unwrap();
        let mut noise = Gaussian::new(&mut SplitMix(1));
        let mut taken = 0;
        for number in 0..600 {
            let known = codec.preamble(&header(number));
            let other = codec.preamble(&header(number ^ 1));
            let share = (number % 6) as f32 / 5.0;
            let mut values: [f32; PREAMBLE] =
                std::array::from_fn(|i| known[i] + share * (other[i] - known[i]));
            noise.add(&mut values, 0.25);
            if HeaderCodec::is_likeliest(&known, &values) {
                assert_eq!(codec.read(&values), Some(header(number)));
                taken += 1;
            }
            assert!(!HeaderCodec::is_likeliest(&known, &[f32::NAN; PREAMBLE]));
        }
        assert!(taken >= 100, "{taken}");
    }
}
