//! The bit rates, the scrambler and the trellis encoder.
//!
//! Points are in units where the training symbols have unit energy. The standard draws them all on one grid, so the
//! data's mean energy is up to 5 % more.

use crate::coding::{Shape, Trellis, families};
use crate::setting::Scalar;
use crate::text::choose;
use crate::{Complex32, Result};
use std::sync::LazyLock;

/// The energy of a training symbol on the standard's grid.
pub const TRAINING_ENERGY: f32 = 40.0;

/// The data rates of V.17.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BitRate {
    /// 7200 bit/s, on 16 points.
    Bps7200,
    /// 9600 bit/s, on 32 points.
    Bps9600,
    /// 12000 bit/s, on 64 points.
    Bps12000,
    /// 14400 bit/s, on 128 points.
    Bps14400,
}

impl BitRate {
    pub(super) const ALL: [Self; 4] =
        [Self::Bps7200, Self::Bps9600, Self::Bps12000, Self::Bps14400];

    /// The rate as a number.
    pub fn bits_per_second(self) -> u32 {
        self.bits_per_symbol() as u32 * super::SYMBOL_RATE as u32
    }

    /// The data bits in a symbol.
    pub fn bits_per_symbol(self) -> usize {
        3 + self as usize
    }

    /// What the readout calls it.
    pub(super) fn scheme(self) -> &'static str {
        ["v17:7200", "v17:9600", "v17:12000", "v17:14400"][self as usize]
    }

    /// The mean energy of its points, against a training symbol's.
    pub(super) fn energy(self) -> f32 {
        [40.0, 40.0, 42.0, 41.0][self as usize] / TRAINING_ENERGY
    }

    pub(super) fn code(self) -> &'static Code {
        static CODES: LazyLock<[Code; 4]> = LazyLock::new(|| BitRate::ALL.map(Code::new));
        &CODES[self as usize]
    }
}

impl Scalar for BitRate {
    fn parse(text: &str) -> Result<Self> {
        let names = Self::ALL.map(|rate| (rate.scheme().trim_start_matches("v17:"), rate));
        choose(text, &names)
    }

    fn text(&self) -> String {
        self.bits_per_second().to_string()
    }
}

/// One bit rate's trellis and points. A label's lowest bit is the redundant one, and the others are the data's.
pub struct Code {
    pub trellis: Trellis,
    pub points: Vec<Complex32>,
    /// Between the nearest two points.
    pub distance_squared: f32,
}

impl Code {
    fn new(rate: BitRate) -> Self {
        let shape = Shape::Qam(2 << rate.bits_per_symbol());
        let trellis = families::v32(shape).expect("v32 has a code for 16 to 128 points");
        let scale = rate.energy().sqrt();
        let unit = &trellis.constellation;
        Self {
            points: unit.points.iter().map(|point| point * scale).collect(),
            distance_squared: unit.least_distance_squared() * rate.energy(),
            trellis,
        }
    }

    pub fn point(&self, label: u8) -> Complex32 {
        self.points[usize::from(label)]
    }
}

/// The self-synchronising scrambler 1 + x⁻¹⁸ + x⁻²³. The register holds the bits on the line, the latest lowest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scrambler(pub u32);

impl Scrambler {
    /// The bits that a descrambler needs before its output is right.
    pub const LENGTH: usize = 23;
    const TAP: usize = 18;

    fn feedback(self) -> u8 {
        ((self.0 >> (Self::TAP - 1) ^ self.0 >> (Self::LENGTH - 1)) & 1) as u8
    }

    pub fn scramble(&mut self, bit: u8) -> u8 {
        let sent = bit ^ self.feedback();
        self.0 = self.0 << 1 | u32::from(sent);
        sent
    }

    fn descramble(&mut self, received: u8) -> u8 {
        let bit = received ^ self.feedback();
        self.0 = self.0 << 1 | u32::from(received);
        bit
    }
}

/// Data bits to labels.
#[derive(Clone, Copy)]
pub struct Encoder {
    rate: BitRate,
    scrambler: Scrambler,
    /// The states of the differential and the convolutional encoder.
    sum: u32,
    state: usize,
}

impl Encoder {
    pub fn new(rate: BitRate, scrambler: Scrambler, sum: u32) -> Self {
        Self {
            rate,
            scrambler,
            sum,
            state: 0,
        }
    }

    /// Takes one symbol's bits from the low end of `bits`.
    pub fn encode(&mut self, bits: u32) -> u8 {
        let mut word = 0;
        for place in 0..self.rate.bits_per_symbol() {
            let bit = (bits >> place & 1) as u8;
            word |= u32::from(self.scrambler.scramble(bit)) << place;
        }
        let trellis = &self.rate.code().trellis;
        let word = trellis.accumulate(word, &mut self.sum);
        let mut label = [0];
        self.state = trellis.step(&trellis.sections[0], self.state, word, &mut label);
        label[0]
    }

    pub fn encode_ones(&mut self) -> u8 {
        self.encode(u32::MAX)
    }
}

/// Labels to data bits. It needs no starting state: it is right after one symbol and 23 bits.
#[derive(Clone, Copy)]
pub struct Unmapper {
    rate: BitRate,
    scrambler: Scrambler,
    sum: u32,
}

impl Unmapper {
    pub fn new(rate: BitRate) -> Self {
        Self {
            rate,
            scrambler: Scrambler::default(),
            sum: 0,
        }
    }

    /// The symbols at the start whose bits may be wrong.
    pub fn settling(&self) -> usize {
        1 + Scrambler::LENGTH.div_ceil(self.rate.bits_per_symbol())
    }

    /// One symbol's bits, the first lowest.
    pub fn unmap(&mut self, label: u8) -> u8 {
        let trellis = &self.rate.code().trellis;
        let word = trellis.difference(u32::from(label >> 1), &mut self.sum);
        let mut bits = 0;
        for place in 0..self.rate.bits_per_symbol() {
            bits |= self.scrambler.descramble((word >> place & 1) as u8) << place;
        }
        bits
    }
}
