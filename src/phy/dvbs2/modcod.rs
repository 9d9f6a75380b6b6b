//! The standard's 28 pairs of a constellation and a code rate.

use crate::{Error, Result};
use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Modulation {
    Qpsk,
    Psk8,
    Apsk16,
    Apsk32,
}

impl Modulation {
    const ALL: [Self; 4] = [Self::Qpsk, Self::Psk8, Self::Apsk16, Self::Apsk32];

    pub fn name(self) -> &'static str {
        ["qpsk", "8psk", "16apsk", "32apsk"][self as usize]
    }

    pub fn bits(self) -> usize {
        self as usize + 2
    }
}

/// A code rate, as an LDPC code with a BCH code outside it.
pub(super) struct Rate {
    pub name: &'static str,
    /// The bits that the BCH code takes in a normal frame, and the errors that it corrects there.
    pub normal_bits: usize,
    pub normal_errors: usize,
    /// The bits that it takes in a short frame, where it always corrects 12.
    pub short_bits: Option<usize>,
}

const fn rate(name: &'static str, bits: usize, errors: usize, short_bits: Option<usize>) -> Rate {
    Rate {
        name,
        normal_bits: bits,
        normal_errors: errors,
        short_bits,
    }
}

/// EN 302 307-1, tables 5a and 5b.
const R1_4: Rate = rate("1/4", 16_008, 12, Some(3072));
const R1_3: Rate = rate("1/3", 21_408, 12, Some(5232));
const R2_5: Rate = rate("2/5", 25_728, 12, Some(6312));
const R1_2: Rate = rate("1/2", 32_208, 12, Some(7032));
const R3_5: Rate = rate("3/5", 38_688, 12, Some(9552));
const R2_3: Rate = rate("2/3", 43_040, 10, Some(10_632));
const R3_4: Rate = rate("3/4", 48_408, 12, Some(11_712));
const R4_5: Rate = rate("4/5", 51_648, 12, Some(12_432));
const R5_6: Rate = rate("5/6", 53_840, 10, Some(13_152));
const R8_9: Rate = rate("8/9", 57_472, 8, Some(14_232));
const R9_10: Rate = rate("9/10", 58_192, 8, None);

/// In the order of their numbers, from 1, with the ideal Es/N0 in dB of table 13.
static TABLE: [(Modulation, Rate, f32); Modcod::COUNT] = [
    (Modulation::Qpsk, R1_4, -2.35),
    (Modulation::Qpsk, R1_3, -1.24),
    (Modulation::Qpsk, R2_5, -0.30),
    (Modulation::Qpsk, R1_2, 1.00),
    (Modulation::Qpsk, R3_5, 2.23),
    (Modulation::Qpsk, R2_3, 3.10),
    (Modulation::Qpsk, R3_4, 4.03),
    (Modulation::Qpsk, R4_5, 4.68),
    (Modulation::Qpsk, R5_6, 5.18),
    (Modulation::Qpsk, R8_9, 6.20),
    (Modulation::Qpsk, R9_10, 6.42),
    (Modulation::Psk8, R3_5, 5.50),
    (Modulation::Psk8, R2_3, 6.62),
    (Modulation::Psk8, R3_4, 7.91),
    (Modulation::Psk8, R5_6, 9.35),
    (Modulation::Psk8, R8_9, 10.69),
    (Modulation::Psk8, R9_10, 10.98),
    (Modulation::Apsk16, R2_3, 8.97),
    (Modulation::Apsk16, R3_4, 10.21),
    (Modulation::Apsk16, R4_5, 11.03),
    (Modulation::Apsk16, R5_6, 11.61),
    (Modulation::Apsk16, R8_9, 12.89),
    (Modulation::Apsk16, R9_10, 13.13),
    (Modulation::Apsk32, R3_4, 12.73),
    (Modulation::Apsk32, R4_5, 13.64),
    (Modulation::Apsk32, R5_6, 14.28),
    (Modulation::Apsk32, R8_9, 15.69),
    (Modulation::Apsk32, R9_10, 16.05),
];

/// A constellation and a code rate, written as in `8psk:3/4`.
///
/// ```
/// let modcod: trellink::phy::dvbs2::Modcod = "8psk:3/4".parse()?;
/// assert_eq!(modcod.number(), 14);
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Modcod(u8);

impl Modcod {
    pub(super) const COUNT: usize = 28;

    /// All 28, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::COUNT as u8).map(Self)
    }

    pub(super) fn numbered(number: u8) -> Option<Self> {
        Self::all().find(|modcod| modcod.0 == number)
    }

    /// Its number in a frame's header, from 1 to 28.
    pub fn number(self) -> u8 {
        self.0
    }

    pub(super) fn index(self) -> usize {
        usize::from(self.0) - 1
    }

    pub(super) fn modulation(self) -> Modulation {
        TABLE[self.index()].0
    }

    pub(super) fn rate(self) -> &'static Rate {
        &TABLE[self.index()].1
    }

    /// The Es/N0 at which the standard's ideal receiver loses one packet in 10⁷, with normal frames.
    pub fn ideal_esn0_db(self) -> f32 {
        TABLE[self.index()].2
    }
}

impl fmt::Display for Modcod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.modulation().name(), self.rate().name)
    }
}

impl FromStr for Modcod {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_ascii_lowercase();
        if let Some(modcod) = Self::all().find(|modcod| modcod.to_string() == name) {
            return Ok(modcod);
        }
        let constellation = name.split(':').next().unwrap_or_default();
        let mut modulations = Modulation::ALL.into_iter();
        let Some(modulation) = modulations.find(|each| each.name() == constellation) else {
            return Err(invalid!(
                "{text:?} is no MODCOD of DVB-S2; give qpsk, 8psk, 16apsk or 32apsk and a rate, as in qpsk:1/2"
            ));
        };
        let mut choices = Vec::new();
        for modcod in Self::all() {
            if modcod.modulation() == modulation {
                choices.push(modcod.to_string());
            }
        }
        Err(invalid!(
            "{text:?} is no MODCOD of DVB-S2; give one of {}",
            choices.join(", ")
        ))
    }
}
