//! Additive scramblers. They restart with each frame, so one wrong bit stays one wrong bit.

use super::bits::parity;

/// The bytes that the air format's sequence leaves out, because its start has long runs.
const AIR_SKIP: usize = 1024;

pub struct Scrambler {
    sequence: Vec<u8>,
}

/// `length` bytes of the sequence that starts with the `degree` bits of `start` and goes on by `taps`, whose bit i stands
/// for the bit i + 1 places back.
fn generate(degree: u32, start: u32, taps: u32, length: usize) -> Vec<u8> {
    let mut register = start;
    let mut sequence = vec![0; length];
    let seeded = length.min(degree as usize);
    for byte in &mut sequence[..seeded] {
        for _ in 0..8 {
            let oldest = register >> (degree - 1) & 1;
            register = register << 1 | parity(register & taps);
            *byte = *byte << 1 | oldest as u8;
        }
    }
    // Over GF(2), p(x)⁸ = p(x⁸), so the bytes follow the same rule as the bits.
    let delays: Vec<usize> = (1..=degree as usize)
        .filter(|delay| taps >> (delay - 1) & 1 == 1)
        .collect();
    for n in seeded..length {
        sequence[n] = delays
            .iter()
            .fold(0, |sum, delay| sum ^ sequence[n - delay]);
    }
    sequence
}

impl Scrambler {
    /// The air format's: s(n) = s(n − 18) + s(n − 23).
    pub fn air(length: usize) -> Self {
        let mut whole = generate(23, 0x7f_ffff, 1 << 22 | 1 << 17, AIR_SKIP + length);
        Self {
            sequence: whole.split_off(AIR_SKIP),
        }
    }

    /// The CCSDS randomiser, x^8 + x^7 + x^5 + x^3 + 1.
    pub fn ccsds(length: usize) -> Self {
        Self {
            sequence: generate(8, 0xff, 0b1001_0101, length),
        }
    }

    /// DVB's energy dispersal, 1 + x^14 + x^15, from the state 100101010000000.
    pub fn dvb(length: usize) -> Self {
        Self {
            sequence: generate(15, 0b000_0001_1111_1011, 0b11 << 13, length),
        }
    }

    pub fn sequence(&self) -> &[u8] {
        &self.sequence
    }

    /// Scrambles or descrambles one frame.
    pub fn apply(&self, frame: &mut [u8]) {
        for (byte, mask) in frame.iter_mut().zip(&self.sequence) {
            *byte ^= mask;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_bit_of_the_air_formats_sequence_follows_its_rule() {
        let scrambler = super::Scrambler::air(2000);
        let bit = |n: usize| scrambler.sequence()[n / 8] >> (7 - n % 8) & 1;
        assert!((23..16_000).all(|n| bit(n) == bit(n - 18) ^ bit(n - 23)));
        assert!((0..23).any(|n| bit(n) == 1));
    }

    #[test]
    fn the_ccsds_randomiser_starts_as_the_standard_says() {
        assert_eq!(
            super::Scrambler::ccsds(5).sequence(),
            [0xff, 0x48, 0x0e, 0xc0, 0x9a]
        );
    }
}
