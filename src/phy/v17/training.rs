//! The sequences that start and end a burst.
//!
//! | Segment | Long | Short | Holds |
//! |---|---|---|---|
//! | 1 | 256 | 256 | The points A and B in turn |
//! | 2 | 2976 | 38 | Scrambled ones on the points A to D |
//! | 3 | 64 | | The bridge: a scrambled word, as steps between those points |
//! | 4 | 48 | 48 | Scrambled ones, trellis coded at the data's rate |

use super::code::{Scrambler, TRAINING_ENERGY};
use crate::setting::Scalar;
use crate::text::choose;
use crate::{Complex32, Result};
use std::sync::LazyLock;

/// Where segments end, in symbols from the start of the first.
pub const ALTERNATIONS_END: usize = 256;
pub const SHORT_END: usize = ALTERNATIONS_END + 38;
pub const BRIDGE_START: usize = ALTERNATIONS_END + 2976;
pub const LONG_END: usize = BRIDGE_START + 64;

/// The symbols in segment 4.
pub const ONES: usize = 48;

/// The symbols of scrambled ones that end a burst. The first also holds any data bits that are left over.
pub const TURN_OFF: usize = 32;

/// The scrambler's state at the start of segment 2.
const SEED: Scrambler = Scrambler(0x2e_cdd5);

/// The bridge's sixteen bits, the first lowest.
const BRIDGE_WORD: u16 = 0x8880;

/// By a pair of scrambled bits, the first high: the point in segment 2, and the step in segment 3, in quarter turns.
const POINT_OF_DIBIT: [usize; 4] = [2, 3, 1, 0];
const STEP_OF_DIBIT: [usize; 4] = [1, 0, 2, 3];

/// How a burst starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Training {
    /// 1.39 s, from which a receiver can learn the line.
    Long,
    /// 0.14 s, for a receiver that has learnt it from an earlier burst.
    Short,
}

impl Scalar for Training {
    fn parse(text: &str) -> Result<Self> {
        choose(text, &[("long", Self::Long), ("short", Self::Short)])
    }

    fn text(&self) -> String {
        match self {
            Self::Long => "long".into(),
            Self::Short => "short".into(),
        }
    }
}

/// A training sequence up to segment 4.
pub struct Sequence {
    pub symbols: Vec<Complex32>,
    /// As it is at their end.
    pub scrambler: Scrambler,
}

/// The point A after so many quarter turns, which give B, C and D.
pub fn point(quarters: usize) -> Complex32 {
    let a = Complex32::new(-6.0, -2.0) / TRAINING_ENERGY.sqrt();
    a * Complex32::I.powu(quarters as u32 % 4)
}

pub fn nearest_point(value: Complex32) -> Complex32 {
    let quarters = (value / point(0)).arg() / std::f32::consts::FRAC_PI_2;
    point(quarters.round().rem_euclid(4.0) as usize)
}

fn dibit(scrambler: &mut Scrambler, bits: u16) -> usize {
    let first = scrambler.scramble((bits & 1) as u8);
    let second = scrambler.scramble((bits >> 1 & 1) as u8);
    usize::from(first << 1 | second)
}

impl Sequence {
    fn up_to(end: usize) -> Self {
        let mut scrambler = SEED;
        let mut symbols = Vec::with_capacity(end);
        let mut quarters = 0;
        for index in 0..end {
            if index < ALTERNATIONS_END {
                quarters = index % 2;
            } else if index < BRIDGE_START {
                quarters = POINT_OF_DIBIT[dibit(&mut scrambler, 0b11)];
            } else {
                let place = 2 * (index - BRIDGE_START) as u32 % u16::BITS;
                quarters += STEP_OF_DIBIT[dibit(&mut scrambler, BRIDGE_WORD >> place)];
            }
            symbols.push(point(quarters));
        }
        Self { symbols, scrambler }
    }
}

impl Training {
    pub(super) fn sequence(self) -> &'static Sequence {
        static SEQUENCES: LazyLock<[Sequence; 2]> =
            LazyLock::new(|| [LONG_END, SHORT_END].map(Sequence::up_to));
        &SEQUENCES[self as usize]
    }

    /// The symbols of a burst that carry no data.
    pub(super) fn overhead(self) -> usize {
        self.sequence().symbols.len() + ONES + TURN_OFF
    }

    /// The differential encoder's state at the start of segment 4. Modems differ in it, so a receiver tries all four.
    pub(super) fn first_sum(self) -> u32 {
        match self {
            Self::Long => 1,
            Self::Short => 0,
        }
    }
}
