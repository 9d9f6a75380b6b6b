//! The pseudo-random bit sequence PRBS-23, from the polynomial x²³ + x¹⁸ + 1 of ITU-T O.150.
//!
//! Each bit is the sum of those 23 and 18 places before it. So any 23 bits in a row fix all the others, forwards and
//! backwards, and the sequence repeats after 2²³ − 1 bits.

use crate::Result;
use crate::stage::Source;

/// The polynomial's exponents.
pub const DEGREE: usize = 23;
const TAP: usize = 18;
const ALL_ONES: u32 = (1 << DEGREE) - 1;
/// The most bits in one read.
const BLOCK: usize = 16_384;

/// A place in the sequence or in its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prbs {
    /// The next 23 bits of the sequence, the first of them lowest.
    register: u32,
    /// 1 for the complement.
    inversion: u8,
}

impl Prbs {
    pub const START: Self = Self {
        register: ALL_ONES,
        inversion: 0,
    };

    /// The place where the next 23 bits are those at the start of `bits`. There is none for 23 zeros.
    pub fn starting_with(bits: &[u8], inverted: bool) -> Option<Self> {
        let inversion = u8::from(inverted);
        let mut register = 0;
        for (place, bit) in bits.get(..DEGREE)?.iter().enumerate() {
            register |= u32::from(bit ^ inversion) << place;
        }
        if register == 0 {
            return None;
        }
        Some(Self {
            register,
            inversion,
        })
    }

    pub fn is_inverted(&self) -> bool {
        self.inversion == 1
    }

    pub fn next_bit(&mut self) -> u8 {
        let bit = self.register & 1;
        let feedback = bit ^ (self.register >> (DEGREE - TAP) & 1);
        self.register = self.register >> 1 | feedback << (DEGREE - 1);
        bit as u8 ^ self.inversion
    }

    /// Undoes [`next_bit`](Self::next_bit), and returns that bit.
    pub fn previous_bit(&mut self) -> u8 {
        let feedback = self.register >> (DEGREE - 1);
        let bit = feedback ^ (self.register >> (DEGREE - TAP - 1) & 1);
        self.register = (self.register << 1 | bit) & ALL_ONES;
        bit as u8 ^ self.inversion
    }

    pub fn rewound(mut self, bits: usize) -> Self {
        for _ in 0..bits {
            self.previous_bit();
        }
        self
    }
}

/// A [`Source`] of the test pattern PRBS-23 (x²³ + x¹⁸ + 1), one bit to a byte, for a [`BitMeter`](super::BitMeter).
///
/// It starts with the pattern's 23 ones.
///
/// ```
/// use trellink::measure::PatternSource;
/// use trellink::stage::Source;
///
/// let mut bits = [0; 200];
/// assert_eq!(PatternSource::new(Some(100)).read(&mut bits)?, Some(100));
/// assert_eq!(bits[99], bits[99 - 23] ^ bits[99 - 18]);
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PatternSource {
    prbs: Prbs,
    bits_left: Option<u64>,
}

impl PatternSource {
    /// A source of so many bits, or with `None` an endless one.
    pub fn new(bits: Option<u64>) -> Self {
        Self {
            prbs: Prbs::START,
            bits_left: bits,
        }
    }
}

impl Source for PatternSource {
    type Out = u8;

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn read(&mut self, output: &mut [u8]) -> Result<Option<usize>> {
        let mut count = output.len().min(BLOCK);
        if let Some(left) = &mut self.bits_left {
            if *left == 0 {
                return Ok(None);
            }
            count = (*left).min(count as u64) as usize;
            *left -= count as u64;
        }
        for bit in &mut output[..count] {
            *bit = self.prbs.next_bit();
        }
        Ok(Some(count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sequence_is_of_maximal_length_and_runs_backwards() {
        let mut prbs = Prbs::START;
        let mut ones = 0;
        for bit in 1..=ALL_ONES {
            ones += u32::from(prbs.next_bit());
            assert_eq!(prbs == Prbs::START, bit == ALL_ONES);
        }
        assert_eq!(ones, 1 << 22);
        let bits: Vec<u8> = (0..1000).map(|_| prbs.next_bit()).collect();
        assert!((23..1000).all(|n| bits[n] == bits[n - 23] ^ bits[n - 18]));
        assert!(bits.iter().rev().all(|&bit| bit == prbs.previous_bit()));
    }
}
