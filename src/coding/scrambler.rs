//! Additive scramblers. They restart with each frame, so one wrong bit stays one wrong bit.

pub struct Scrambler {
    sequence: Vec<u8>,
}

impl Scrambler {
    /// `length` bytes of the sequence that starts with `degree` ones and goes on by `taps`, whose bit i stands for the
    /// bit i + 1 places back.
    fn new(degree: u32, taps: u32, length: usize) -> Self {
        let mut register = (1u32 << degree) - 1;
        let mut bit = || {
            let oldest = register >> (degree - 1) & 1;
            register = register << 1 | super::bits::parity(register & taps);
            oldest as u8
        };
        Self {
            sequence: (0..length)
                .map(|_| (0..8).fold(0, |byte, _| byte << 1 | bit()))
                .collect(),
        }
    }

    /// The air format's: s[n] = s[n−18] + s[n−23], from the 1025th byte on, past the sparse start.
    pub fn air(length: usize) -> Self {
        Self {
            sequence: Self::new(23, 1 << 22 | 1 << 17, 1024 + length)
                .sequence
                .split_off(1024),
        }
    }

    /// The CCSDS randomiser, x^8 + x^7 + x^5 + x^3 + 1.
    pub fn ccsds(length: usize) -> Self {
        Self::new(8, 0b1001_0101, length)
    }

    pub fn sequence(&self) -> &[u8] {
        &self.sequence
    }

    /// Scrambles or descrambles one frame.
    pub fn apply(&self, frame: &mut [u8]) {
        frame
            .iter_mut()
            .zip(&self.sequence)
            .for_each(|(byte, mask)| *byte ^= mask);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ccsds_randomiser_starts_as_the_standard_says() {
        assert_eq!(
            super::Scrambler::ccsds(5).sequence(),
            [0xff, 0x48, 0x0e, 0xc0, 0x9a]
        );
    }
}
