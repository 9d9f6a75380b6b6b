//! Voronoi codes Λ24/rΛ24 on the Leech lattice (Conway and Sloane, 1983).
//!
//! A message is 24 Gray-coded digits modulo r, which name a lattice point x. What is sent is the error left when
//! x/r − a is rounded to the lattice, where a is a fixed offset. So the signal fills the lattice's own Voronoi cell,
//! which is nearly a ball and takes 1.03 dB less energy than a cube. The decoder finds the nearest point of the whole
//! lattice and reduces its digits modulo r, which is maximum likelihood except at the edge of the code.

mod basis;
mod search;
#[cfg(test)]
mod tests;

use super::bits::{BitReader, BitWriter};
use super::lattice::{gray, require_soft};
use super::{Code, Constellation, Decode, DecoderOptions, Encode, Received};
use crate::simd::{LANES, Level};
use crate::{Complex32, Result};
use basis::{Basis, DIMENSIONS, MIN_NORM, SCALE, Vector};
use search::{FRACTION_BITS, MAX_COORDINATE, ONE, Search};
use std::{array::from_fn, sync::Arc};

/// The mean square of a coordinate over the Voronoi cell: the scale times the normalised second moment, 0.065771.
const CELL_ENERGY: f32 = SCALE as f32 * 0.065_771;
/// No coordinate in the cell reaches ±4, so steps of 2⁻⁵ fit the 256 levels.
const STEP_BITS: u32 = 5;
const STEPS: f32 = (1 << STEP_BITS) as f32;
/// The label of the first level above 0.
const MIDDLE_LABEL: i32 = 128;

/// The offset's coordinates, in fixed point, are the powers of this root modulo a prime. Being scattered, they give the
/// code the mean and the energy of the whole cell. With this root, no message has two nearest points.
const OFFSET_ROOT: i64 = 1001;
const OFFSET_MODULUS: i64 = (1 << 24) - 3;

/// The lattice's first two shells: their squared length and their size. Then how many of their vectors change any one
/// digit by an odd number, and how many by 2 modulo 4.
const SHELLS: [(i32, [u32; 3]); 2] = [
    (MIN_NORM, [196_560, 94_208, 9_200]),
    (MIN_NORM * 3 / 2, [16_773_120, 8_388_608, 1_907_712]),
];

/// A point's neighbours at one distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shell {
    /// At unit mean energy per coordinate.
    pub distance_squared: f64,
    pub neighbours: f64,
    /// The bits in which their messages differ from the point's, in all.
    pub bit_errors: f64,
}

pub struct LeechCode {
    ratio: i32,
    constellation: Constellation,
    basis: Basis,
    /// In fixed point.
    offset: Vector,
    /// The offset as the levels' rounding leaves it, in the units of x.
    centre: [f32; DIMENSIONS],
    /// The size of a unit of x at unit mean energy.
    unit: f32,
}

/// The label of the level nearest to a coordinate in fixed point.
#[inline(always)]
fn label(coordinate: i32) -> i32 {
    (coordinate >> (FRACTION_BITS - STEP_BITS)) + MIDDLE_LABEL
}

/// The coordinate that a label stands for: the middle of its step.
fn level(label: i32) -> f32 {
    ((label - MIDDLE_LABEL) as f32 + 0.5) / STEPS
}

impl LeechCode {
    pub fn new(ratio: usize) -> Result<Self> {
        require!(
            matches!(ratio, 2 | 4),
            "there is no Leech lattice code of ratio {ratio}; use 2 or 4"
        );
        let mut power = 1;
        let offset: Vector = from_fn(|_| {
            power = power * OFFSET_ROOT % OFFSET_MODULUS;
            power as i32
        });
        let gain = CELL_ENERGY.sqrt().recip();
        let point = |label: u8| Complex32::from(level(label.into()) * gain);
        Ok(Self {
            ratio: ratio as i32,
            constellation: Constellation {
                points: (0..=u8::MAX).map(point).collect(),
                dimensions: 1,
            },
            basis: Basis::new(),
            offset,
            centre: offset.map(|a| -level(label(-a)) * ratio as f32),
            unit: gain / ratio as f32,
        })
    }

    /// The nearest neighbours of a point, and the next nearest, for a union bound.
    pub fn shells(&self) -> [Shell; 2] {
        SHELLS.map(|(norm, [size, odd_changes, changes_by_two])| {
            // A Gray digit modulo 4 loses both its bits to a change by 2, which one modulo 2 does not see.
            let mut digit_errors = odd_changes;
            if self.ratio == 4 {
                digit_errors += 2 * changes_by_two;
            }
            Shell {
                distance_squared: f64::from(norm) * f64::from(self.unit).powi(2),
                neighbours: size.into(),
                bit_errors: DIMENSIONS as f64 * f64::from(digit_errors),
            }
        })
    }

    fn digit_bits(&self) -> u32 {
        self.ratio.ilog2()
    }

    /// Reads a message, and gives x/r − a in fixed point.
    #[inline(always)]
    fn unshaped_point(&self, reader: &mut BitReader) -> Vector {
        let mut digits = [0; DIMENSIONS];
        for digit in &mut digits {
            *digit = gray(reader.read(self.digit_bits()) as usize) as i32;
        }
        let mut point = self.basis.point(&digits);
        let step = ONE / self.ratio;
        for (coordinate, offset) in point.iter_mut().zip(self.offset) {
            // This keeps it small, and moves x by a point of rΛ24, which changes nothing that is sent.
            let reduced = *coordinate & (SCALE * self.ratio - 1);
            *coordinate = reduced * step - offset;
        }
        point
    }

    /// A received word in the units of x, in fixed point. What is not a number becomes 0.
    #[inline(always)]
    fn received_point(&self, values: &[f32; DIMENSIONS]) -> Vector {
        const LIMIT: f32 = MAX_COORDINATE as f32;
        let mut point = [0; DIMENSIONS];
        for i in 0..DIMENSIONS {
            let coordinate = values[i] / self.unit + self.centre[i];
            point[i] = (coordinate.clamp(-LIMIT, LIMIT) * ONE as f32) as i32;
        }
        point
    }
}

impl Code for LeechCode {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    fn rate(&self) -> f64 {
        self.digit_bits().into()
    }

    fn unit_bytes(&self) -> usize {
        DIMENSIONS * self.digit_bits() as usize / 8
    }

    fn labels(&self, bytes: usize) -> usize {
        bytes / self.unit_bytes() * DIMENSIONS
    }

    fn word_bits(&self) -> Option<usize> {
        Some(8 * self.unit_bytes())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(Coder::new(self, Level::best()))
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        require_soft(options.decision)?;
        Ok(Box::new(Coder::new(self, options.level)))
    }
}

/// An encoder or a decoder: each makes one search for a word.
struct Coder {
    code: Arc<LeechCode>,
    search: Search,
    level: Level,
}

impl Coder {
    fn new(code: Arc<LeechCode>, level: Level) -> Self {
        let level = level.up_to_256_bits();
        Self {
            code,
            search: Search::new(level),
            level,
        }
    }
}

impl Encode for Coder {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        let mut reader = BitReader::new(data);
        let mut targets = [[0; DIMENSIONS]; LANES];
        dispatch!(self.level, |_| {
            for words in labels.as_chunks_mut::<DIMENSIONS>().0.chunks_mut(LANES) {
                for target in &mut targets[..words.len()] {
                    *target = self.code.unshaped_point(&mut reader);
                }
                let nearest = self.search.nearest(&targets);
                for (lane, word) in words.iter_mut().enumerate() {
                    for i in 0..DIMENSIONS {
                        word[i] = label(targets[lane][i] - nearest[lane][i] * ONE) as u8;
                    }
                }
            }
        });
    }
}

impl Decode for Coder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        let code = &*self.code;
        let mut writer = BitWriter::new(data);
        let mut targets = [[0; DIMENSIONS]; LANES];
        dispatch!(self.level, |_| {
            for words in received.values.as_chunks::<DIMENSIONS>().0.chunks(LANES) {
                for (target, values) in targets.iter_mut().zip(words) {
                    *target = code.received_point(values);
                }
                for point in &self.search.nearest(&targets)[..words.len()] {
                    for digit in code.basis.digits(point) {
                        let residue = digit & (code.ratio - 1);
                        writer.write(gray(residue as usize) as u32, code.digit_bits());
                    }
                }
            }
        });
    }
}
