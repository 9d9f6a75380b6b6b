//! Energy dispersal and the RS(204,188) code: between a packet and a word.
//!
//! The code is RS(255,239) shortened, and corrects 8 bytes. The `fec` crate does the algebra. A word with more errors
//! lies within 8 bytes of another codeword once in some 300,000 times, and nothing in DVB-S can tell.

use super::{FRAME_BYTES, GROUP_PACKETS};
use crate::measure::bit_errors;
use crate::phy::transport::{PACKET_BYTES, Packet};
use fec::reed_solomon::{Decoder, Encoder};

pub type Word = [u8; FRAME_BYTES];

const PARITY_BYTES: usize = FRAME_BYTES - PACKET_BYTES;
/// x⁸ + x⁴ + x³ + x² + 1. The code's roots are α⁰ to α¹⁵.
const FIELD: u16 = 0x11d;

/// What is added to each packet of a group: the sequence of 1 + x¹⁴ + x¹⁵, which runs on unused through the sync bytes.
const DISPERSAL: [Packet; GROUP_PACKETS] = {
    /// The standard's 100101010000000, with its first stage lowest.
    const SEED: u16 = 0xa9;
    let mut masks = [[0; PACKET_BYTES]; GROUP_PACKETS];
    masks[0][0] = 0xff;
    let mut register = SEED;
    let mut bit = 8;
    while bit < 8 * PACKET_BYTES * GROUP_PACKETS {
        let feedback = (register >> 13 ^ register >> 14) & 1;
        register = register << 1 | feedback;
        let packet = bit / 8 / PACKET_BYTES;
        let byte = bit / 8 % PACKET_BYTES;
        if byte > 0 {
            masks[packet][byte] = masks[packet][byte] << 1 | feedback as u8;
        }
        bit += 1;
    }
    masks
};

/// Adds energy dispersal to the packet at this place in its group, or takes it off.
pub fn disperse(packet: &mut [u8], place: usize) {
    for (byte, mask) in packet.iter_mut().zip(DISPERSAL[place]) {
        *byte ^= mask;
    }
}

pub struct OuterCode {
    encoder: Encoder,
    decoder: Decoder,
}

impl OuterCode {
    pub fn new() -> Self {
        Self {
            encoder: Encoder::new(FIELD, 0, 1, PARITY_BYTES),
            decoder: Decoder::new(FIELD, 0, 1, PARITY_BYTES),
        }
    }

    pub fn encode(&mut self, packet: &Packet) -> Word {
        let mut word = [0; FRAME_BYTES];
        // It fails only for a message that is too long.
        let _ = self.encoder.encode(packet, &mut word);
        word
    }

    /// Corrects a word, and returns the bits changed; or leaves it as it came.
    pub fn correct(&mut self, word: &mut Word) -> Option<u64> {
        let mut packet = [0; PACKET_BYTES];
        if self.decoder.decode(word, &mut packet).ok()? == 0 {
            return Some(0);
        }
        // Encoding again catches a "correction" in the zeros that shortening left out.
        let corrected = self.encode(&packet);
        let changed = word.iter().zip(&corrected).filter(|(a, b)| a != b).count();
        if changed > PARITY_BYTES / 2 {
            return None;
        }
        let bits = bit_errors(word, &corrected);
        *word = corrected;
        Some(bits)
    }
}
