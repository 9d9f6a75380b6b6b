//! A table that every lane looks up at once.
//!
//! One vector instruction looks up 32 entries, so a longer table costs one lookup for each 32. But the tables of a
//! linear code are affine over GF(2), and then one lookup for each five bits of the index is enough.

use crate::simd::{Row, WORDS, Words};

/// The bits of an index that one lookup takes.
const DIGIT_BITS: u32 = WORDS.ilog2();

pub enum Table {
    /// The entries, a row at a time.
    Whole(Vec<Row>),
    /// A row for each digit of the index, whose entries combine by exclusive or.
    Digits(Vec<Row>),
}

impl Table {
    pub fn new(entries: &[u16]) -> Self {
        let digits = digit_rows(entries);
        if (0..entries.len()).all(|index| combine(&digits, index) == entries[index]) {
            return Self::Digits(digits);
        }
        let mut rows = vec![Row::default(); entries.len().div_ceil(WORDS)];
        for (row, chunk) in rows.iter_mut().zip(entries.chunks(WORDS)) {
            row.0[..chunk.len()].copy_from_slice(chunk);
        }
        Self::Whole(rows)
    }

    #[inline(always)]
    pub fn get<S: Words>(&self, s: S, mut index: S::W) -> S::W {
        let mut entry = s.fill(0);
        match self {
            Self::Whole(rows) => {
                for (row, start) in rows.iter().zip((0..=u16::MAX).step_by(WORDS)) {
                    entry = s.if_less(index, s.fill(start), entry, s.lookup(row, index));
                }
            }
            Self::Digits(rows) => {
                for row in rows {
                    entry = s.xor(entry, s.lookup(row, index));
                    index = s.shr(index, DIGIT_BITS);
                }
            }
        }
        entry
    }
}

/// What each value of each digit adds to an entry, supposing that the table is affine.
fn digit_rows(entries: &[u16]) -> Vec<Row> {
    let places = entries.len().ilog2().div_ceil(DIGIT_BITS).max(1);
    let mut rows = Vec::new();
    for place in 0..places {
        // The lowest digit alone carries the constant term.
        let constant = if place == 0 { 0 } else { entries[0] };
        let mut row = Row::default();
        for (digit, word) in row.0.iter_mut().enumerate() {
            if let Some(entry) = entries.get(digit << (DIGIT_BITS * place)) {
                *word = entry ^ constant;
            }
        }
        rows.push(row);
    }
    rows
}

/// The entry that a table of these digits gives.
fn combine(digits: &[Row], mut index: usize) -> u16 {
    let mut entry = 0;
    for row in digits {
        entry ^= row.0[index % WORDS];
        index /= WORDS;
    }
    entry
}

/// Each lane's word from the row that its `index` names.
#[inline(always)]
pub fn pick<S: Words>(s: S, part: usize, rows: &[Row], index: S::W) -> S::W {
    let mut word = s.fill(0);
    let mut number = s.fill(0);
    for row in rows {
        word = s.if_less(index, number, word, s.get(row, part));
        number = s.wrapping_add(number, s.fill(1));
    }
    word
}
