//! The pseudo-random bit sequences of test equipment, most of them from ITU-T O.150.
//!
//! In each, a bit is the sum of two earlier ones: b[k] = b[k − degree] + b[k − tap]. So any `degree` bits in a row fix
//! all the others, forwards and backwards, and the sequence repeats after 2^degree − 1 bits.

use crate::Result;
use crate::setting::Scalar;
use crate::stage::Source;
use crate::text::choose;

/// The most bits in one read.
const BLOCK: usize = 16_384;

/// A pseudo-random test pattern, by the degree of its polynomial.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern {
    /// x⁷ + x⁶ + 1.
    Prbs7,
    /// x⁹ + x⁵ + 1.
    Prbs9,
    /// x¹¹ + x⁹ + 1.
    Prbs11,
    /// x¹⁵ + x¹⁴ + 1.
    Prbs15,
    /// x²⁰ + x³ + 1.
    Prbs20,
    /// x²³ + x¹⁸ + 1.
    #[default]
    Prbs23,
    /// x³¹ + x²⁸ + 1.
    Prbs31,
}

impl Pattern {
    /// The values of `--pattern`, in the order of `ALL`.
    pub(crate) const NAMES: &[&str] = &[
        "prbs7", "prbs9", "prbs11", "prbs15", "prbs20", "prbs23", "prbs31",
    ];

    pub(crate) const ALL: [Self; 7] = [
        Self::Prbs7,
        Self::Prbs9,
        Self::Prbs11,
        Self::Prbs15,
        Self::Prbs20,
        Self::Prbs23,
        Self::Prbs31,
    ];

    /// Its value of `--pattern`.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The longer of the two delays.
    pub(crate) fn degree(self) -> usize {
        [7, 9, 11, 15, 20, 23, 31][self as usize]
    }

    /// The shorter.
    pub(crate) fn tap(self) -> usize {
        [6, 5, 9, 14, 3, 18, 28][self as usize]
    }

    /// Whether ITU-T O.150 has it sent inverted.
    pub(crate) fn is_sent_inverted(self) -> bool {
        matches!(self, Self::Prbs15 | Self::Prbs23 | Self::Prbs31)
    }
}

impl std::str::FromStr for Pattern {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices = Self::ALL.map(|pattern| (pattern.name(), pattern));
        choose(&name.replace('-', ""), &choices)
    }
}

/// As people write it, such as PRBS-23.
impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "PRBS-{}", self.degree())
    }
}

impl Scalar for Pattern {
    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn text(&self) -> String {
        self.name().into()
    }
}

/// A place in a pattern or in its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prbs {
    /// The next `degree` bits of the sequence, the first of them lowest.
    register: u32,
    degree: u32,
    /// The place in the register that is added to the lowest.
    partner: u32,
    /// 1 for the complement.
    inversion: u8,
}

impl Prbs {
    fn new(pattern: Pattern, register: u32, inverted: bool) -> Self {
        Self {
            register,
            degree: pattern.degree() as u32,
            partner: (pattern.degree() - pattern.tap()) as u32,
            inversion: u8::from(inverted),
        }
    }

    /// The place of the sequence's longest run of ones.
    pub fn start(pattern: Pattern, inverted: bool) -> Self {
        Self::new(pattern, (1 << pattern.degree()) - 1, inverted)
    }

    /// Any place, chosen by `seed`.
    pub fn anywhere(pattern: Pattern, inverted: bool, seed: u64) -> Self {
        let period = (1u64 << pattern.degree()) - 1;
        Self::new(pattern, (1 + seed % period) as u32, inverted)
    }

    /// The place where the next bits are those at the start of `bits`. There is none for a register of zeros.
    pub fn starting_with(pattern: Pattern, bits: &[u8], inverted: bool) -> Option<Self> {
        let inversion = u8::from(inverted);
        let mut register = 0;
        for (place, bit) in bits.get(..pattern.degree())?.iter().enumerate() {
            register |= u32::from(bit ^ inversion) << place;
        }
        if register == 0 {
            return None;
        }
        Some(Self::new(pattern, register, inverted))
    }

    pub fn is_inverted(&self) -> bool {
        self.inversion == 1
    }

    pub fn next_bit(&mut self) -> u8 {
        let bit = self.register & 1;
        let feedback = bit ^ (self.register >> self.partner & 1);
        self.register = self.register >> 1 | feedback << (self.degree - 1);
        bit as u8 ^ self.inversion
    }

    /// Undoes [`next_bit`](Self::next_bit), and returns that bit.
    pub fn previous_bit(&mut self) -> u8 {
        let feedback = self.register >> (self.degree - 1);
        let bit = feedback ^ (self.register >> (self.partner - 1) & 1);
        self.register = (self.register << 1 | bit) & ((1 << self.degree) - 1);
        bit as u8 ^ self.inversion
    }

    pub fn rewound(mut self, bits: usize) -> Self {
        for _ in 0..bits {
            self.previous_bit();
        }
        self
    }
}

/// A [`Source`] of a test [`Pattern`], one bit to a byte, for a [`BitMeter`](super::BitMeter).
///
/// It starts with the pattern's longest run of ones.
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
    /// A source of so many bits of PRBS-23, or with `None` an endless one.
    pub fn new(bits: Option<u64>) -> Self {
        Self::of(Pattern::Prbs23, bits)
    }

    /// The same for any pattern.
    pub fn of(pattern: Pattern, bits: Option<u64>) -> Self {
        Self {
            prbs: Prbs::start(pattern, false),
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
    fn the_sequences_are_of_maximal_length() {
        for pattern in Pattern::ALL.into_iter().filter(|each| each.degree() < 31) {
            let period = (1u32 << pattern.degree()) - 1;
            let start = Prbs::start(pattern, false);
            let mut prbs = start;
            let mut ones = 0;
            for bit in 1..=period {
                ones += u32::from(prbs.next_bit());
                assert_eq!(prbs == start, bit == period);
            }
            assert_eq!(ones, period.div_ceil(2));
        }
    }

    #[test]
    fn the_sequences_follow_their_polynomials_and_run_backwards() {
        let delays = [
            (7, 6),
            (9, 5),
            (11, 9),
            (15, 14),
            (20, 3),
            (23, 18),
            (31, 28),
        ];
        for (pattern, (degree, tap)) in Pattern::ALL.into_iter().zip(delays) {
            let mut prbs = Prbs::anywhere(pattern, false, 12_345);
            let bits: Vec<u8> = (0..1000).map(|_| prbs.next_bit()).collect();
            assert!((degree..1000).all(|n| bits[n] == bits[n - degree] ^ bits[n - tap]));
            assert!(bits.iter().rev().all(|&bit| bit == prbs.previous_bit()));
        }
    }
}
