//! Transposition of 16-bit words.

use super::{Portable, Row, WORDS};

/// The rows in a [`Tile`].
pub const TILE_ROWS: usize = 16;
pub type Tile = [Row; TILE_ROWS];

pub trait Transpose: Copy {
    /// Writes the tile out column by column: word `lane` of row `row` goes to place `lane * TILE_ROWS + row`.
    fn transpose_words(self, from: &Tile, to: &mut Tile);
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
}
