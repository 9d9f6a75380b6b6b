//! Transposition, which turns 32 runs of values into rows that have one value from each run, and back.

use super::math::ROUNDER;
use super::{ByteRow, Portable, Row, WORDS};

/// The rows in a [`Tile`].
pub const TILE_ROWS: usize = 16;
pub type Tile = [Row; TILE_ROWS];
/// The floats that become one lane of as many rows.
pub const COLUMN_ROWS: usize = 64;
pub type Column = [f32; COLUMN_ROWS];

/// The greatest signed word.
pub const WORD_LIMIT: f32 = i16::MAX as f32;

/// The nearest signed word, as bits. NaN gives the greatest.
#[inline(always)]
pub fn to_word(value: f32) -> u16 {
    let below = if value < WORD_LIMIT {
        value
    } else {
        WORD_LIMIT
    };
    (below.max(i16::MIN.into()) + ROUNDER).to_bits() as u16
}

pub trait Transpose: Copy {
    /// Writes the tile out column by column: word `lane` of row `row` goes to place `lane * TILE_ROWS + row`.
    fn transpose_words(self, from: &Tile, to: &mut Tile);

    /// Gives each lane its column times `scale`, rounded as by [`to_word`].
    fn gather_words(self, columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]);

    /// The same in bytes: each of those words plus 128, stopping at 0 and 255.
    #[inline(always)]
    fn gather_bytes(self, columns: &[&Column; WORDS], scale: f32, to: &mut [ByteRow; COLUMN_ROWS]) {
        let mut rows = [Row::default(); COLUMN_ROWS];
        self.gather_words(columns, scale, &mut rows);
        for (bytes, words) in to.iter_mut().zip(&rows) {
            for lane in 0..WORDS {
                bytes.0[lane] = ((words.0[lane] as i16).clamp(-128, 127) + 128) as u8;
            }
        }
    }
}

impl Transpose for Portable {
    #[inline(always)]
    fn transpose_words(self, from: &Tile, to: &mut Tile) {
        let columns: &mut [[u16; TILE_ROWS]; WORDS] = bytemuck::cast_mut(to);
        for (lane, column) in columns.iter_mut().enumerate() {
            for (word, row) in column.iter_mut().zip(from) {
                *word = row.0[lane];
            }
        }
    }

    #[inline(always)]
    fn gather_words(self, columns: &[&Column; WORDS], scale: f32, to: &mut [Row; COLUMN_ROWS]) {
        for (lane, column) in columns.iter().enumerate() {
            let mut words = [0; COLUMN_ROWS];
            for i in 0..COLUMN_ROWS {
                words[i] = to_word(column[i] * scale);
            }
            for (row, word) in to.iter_mut().zip(words) {
                row.0[lane] = word;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    #[test]
    fn every_level_writes_the_columns_in_turn() {
        let counting: [u16; TILE_ROWS * WORDS] = std::array::from_fn(|place| place as u16);
        let from: Tile = bytemuck::cast(counting);
        for level in Level::tested() {
            let mut to = Tile::default();
            dispatch!(level, |simd| simd.transpose_words(&from, &mut to));
            for (place, &word) in bytemuck::cast_slice::<Row, u16>(&to).iter().enumerate() {
                assert_eq!(word, from[place % TILE_ROWS].0[place / TILE_ROWS]);
            }
        }
    }

    #[test]
    fn every_level_gathers_and_rounds_columns() {
        const SIGNALLING_NAN: f32 = f32::from_bits(0x7f80_0001);
        // A value, and the word that twice it gives.
        const ODD: [(f32, i16); 9] = [
            (1e-40, 0),
            (0.25, 0),
            (-0.75, -2),
            (2e4, i16::MAX),
            (-2e4, i16::MIN),
            (3e9, i16::MAX),
            (f32::NEG_INFINITY, i16::MIN),
            (-f32::NAN, i16::MAX),
            (SIGNALLING_NAN, i16::MAX),
        ];
        let mut cases = Vec::from(ODD);
        for word in (-1000..).take(COLUMN_ROWS * WORDS - ODD.len()) {
            cases.push((f32::from(word) / 2.0 - 0.2, word));
        }
        let values: Vec<f32> = cases.iter().map(|case| case.0).collect();
        let columns = std::array::from_fn(|lane| &values.as_chunks().0[lane]);
        for level in Level::tested() {
            let mut words = [Row::default(); COLUMN_ROWS];
            let mut bytes = [ByteRow::default(); COLUMN_ROWS];
            dispatch!(level, |simd| simd.gather_words(&columns, 2.0, &mut words));
            dispatch!(level, |simd| simd.gather_bytes(&columns, 2.0, &mut bytes));
            for (place, &(_, word)) in cases.iter().enumerate() {
                let lane = place / COLUMN_ROWS;
                let row = place % COLUMN_ROWS;
                assert_eq!(words[row].0[lane] as i16, word);
                assert_eq!(i16::from(bytes[row].0[lane]) - 128, word.clamp(-128, 127));
            }
        }
    }
}
