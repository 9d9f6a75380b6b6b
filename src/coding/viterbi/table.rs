//! A table that every lane looks up at once.

use crate::simd::{Row, WORDS, Words};

const DIGIT: u32 = WORDS.ilog2();

pub enum Table {
    /// The entries, a row at a time.
    Whole(Vec<Row>),
    /// A row for each five bits of the index, whose entries combine by exclusive or. Any linear code's tables do.
    Digits(Vec<Row>),
}

impl Table {
    pub fn new(entries: &[u16]) -> Self {
        let row = |entry: &dyn Fn(usize) -> Option<u16>| {
            Row(std::array::from_fn(|i| entry(i).unwrap_or(0)))
        };
        let digit = |place: u32| {
            row(&|i| {
                entries.get(i << (DIGIT * place)).map(|entry| {
                    if place == 0 {
                        *entry
                    } else {
                        entry ^ entries[0]
                    }
                })
            })
        };
        let digits: Vec<Row> = (0..entries.len().ilog2().div_ceil(DIGIT).max(1))
            .map(digit)
            .collect();
        let combined = |index: usize| {
            digits.iter().zip(0..).fold(0, |sum, (row, place)| {
                sum ^ row.0[(index >> (DIGIT * place)) % WORDS]
            })
        };
        match entries
            .iter()
            .enumerate()
            .all(|(index, &entry)| combined(index) == entry)
        {
            true => Self::Digits(digits),
            false => Self::Whole(
                entries
                    .chunks(WORDS)
                    .map(|chunk| row(&|i| chunk.get(i).copied()))
                    .collect(),
            ),
        }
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
                    (entry, index) = (s.xor(entry, s.lookup(row, index)), s.shr(index, DIGIT));
                }
            }
        }
        entry
    }
}

/// Each lane's word from the row that its `index` names.
#[inline(always)]
pub fn pick<S: Words>(s: S, part: usize, rows: &[Row], index: S::W) -> S::W {
    let (mut word, mut number) = (s.fill(0), s.fill(0));
    for row in rows {
        (word, number) = (
            s.if_less(index, number, word, s.get(row, part)),
            s.wrapping_add(number, s.fill(1)),
        );
    }
    word
}
