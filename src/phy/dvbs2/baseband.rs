//! The header of a baseband frame, and the CRC that it and each packet have.

use super::mode::BASEBAND_HEADER_BYTES;
use crate::Result;
use crate::phy::transport::{PACKET_BYTES, SYNC_BYTE};
use crc::{CRC_8_DVB_S2, Crc, Table};

pub static CRC: Crc<u8, Table<16>> = Crc::<u8, Table<16>>::new(&CRC_8_DVB_S2);

/// The bits of the first byte, MATYPE-1.
const TRANSPORT_STREAM: u8 = 0xc0;
const SINGLE_STREAM: u8 = 0x20;
const CONSTANT_MODCOD: u8 = 0x10;
const TIME_STAMPS: u8 = 0x08;
const NULLS_DELETED: u8 = 0x04;
const ROLLOFF_BITS: u8 = 0x03;
/// By the value of those bits. The fourth value belongs to DVB-S2X.
const ROLLOFFS: [f64; 3] = [0.35, 0.25, 0.2];
/// The distance to the first packet, if none starts in the frame.
const NO_PACKET: u16 = u16::MAX;
/// A packet may be followed by a time stamp of two or three bytes, and a count of deleted null packets.
const LONG_TIME_STAMP_BYTES: usize = 3;
pub const MOST_PACKET_BYTES: usize = PACKET_BYTES + LONG_TIME_STAMP_BYTES + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BasebandHeader {
    /// MATYPE-1 and MATYPE-2.
    kind: u8,
    stream: u8,
    /// UPL, DFL and SYNCD, in bits.
    packet_bits: u16,
    data_bits: u16,
    first_packet_bit: u16,
}

impl BasebandHeader {
    /// That of an empty frame of a single transport stream.
    pub fn new(rolloff: f64, has_one_mode: bool) -> Result<Self> {
        let Some(rolloff_bits) = ROLLOFFS.iter().position(|&known| known == rolloff) else {
            return Err(invalid!(
                "DVB-S2 has no roll-off of {rolloff}; give 0.35, 0.25 or 0.2"
            ));
        };
        let mut kind = TRANSPORT_STREAM | SINGLE_STREAM | rolloff_bits as u8;
        if has_one_mode {
            kind |= CONSTANT_MODCOD;
        }
        Ok(Self {
            kind,
            stream: 0,
            packet_bits: 8 * PACKET_BYTES as u16,
            data_bits: 0,
            first_packet_bit: NO_PACKET,
        })
    }

    /// The same for a data field of so many bytes, in which a packet would start after `first_packet` of them.
    pub fn holding(self, bytes: usize, first_packet: usize) -> Self {
        let mut first_packet_bit = NO_PACKET;
        if first_packet < bytes {
            first_packet_bit = 8 * first_packet as u16;
        }
        Self {
            data_bits: 8 * bytes as u16,
            first_packet_bit,
            ..self
        }
    }

    /// The header at the start of a frame, if its CRC holds.
    pub fn read(frame: &[u8]) -> Option<Self> {
        let bytes = frame.first_chunk::<BASEBAND_HEADER_BYTES>()?;
        if CRC.checksum(bytes) != 0 {
            return None;
        }
        let word = |place: usize| u16::from_be_bytes([bytes[place], bytes[place + 1]]);
        Some(Self {
            kind: bytes[0],
            stream: bytes[1],
            packet_bits: word(2),
            data_bits: word(4),
            first_packet_bit: word(7),
        })
    }

    pub fn write(&self, frame: &mut [u8]) {
        frame[0] = self.kind;
        frame[1] = self.stream;
        frame[2..4].copy_from_slice(&self.packet_bits.to_be_bytes());
        frame[4..6].copy_from_slice(&self.data_bits.to_be_bytes());
        frame[6] = SYNC_BYTE;
        frame[7..9].copy_from_slice(&self.first_packet_bit.to_be_bytes());
        frame[9] = CRC.checksum(&frame[..9]);
    }

    pub fn is_transport_stream(&self) -> bool {
        self.kind & TRANSPORT_STREAM == TRANSPORT_STREAM
    }

    /// Its stream's number, if the signal has several.
    pub fn stream(&self) -> Option<u8> {
        if self.kind & SINGLE_STREAM != 0 {
            return None;
        }
        Some(self.stream)
    }

    pub fn rolloff(&self) -> Option<f64> {
        ROLLOFFS.get(usize::from(self.kind & ROLLOFF_BITS)).copied()
    }

    /// Whether each packet ends with the number of null packets that were left out before it.
    pub fn has_nulls_deleted(&self) -> bool {
        self.kind & NULLS_DELETED != 0
    }

    /// The bytes that each packet takes, with what has been added to it. Transmitters differ on whether UPL counts that.
    pub fn packet_bytes(&self) -> usize {
        let stated = usize::from(self.packet_bits / 8);
        if (PACKET_BYTES + 1..=MOST_PACKET_BYTES).contains(&stated) {
            return stated;
        }
        let mut bytes = PACKET_BYTES + usize::from(self.has_nulls_deleted());
        if self.kind & TIME_STAMPS != 0 {
            bytes += LONG_TIME_STAMP_BYTES;
        }
        bytes
    }

    /// The data field of this header's frame, and the bytes of it that come before a packet's start.
    ///
    /// `None` if the lengths are impossible, or are not whole bytes.
    pub fn data_field<'a>(&self, frame: &'a [u8]) -> Option<(&'a [u8], usize)> {
        let head_bits = self.first_packet_bit.min(self.data_bits);
        if !self.data_bits.is_multiple_of(8) || !head_bits.is_multiple_of(8) {
            return None;
        }
        let field = frame[BASEBAND_HEADER_BYTES..].get(..usize::from(self.data_bits / 8))?;
        Some((field, usize::from(head_bits / 8)))
    }
}
