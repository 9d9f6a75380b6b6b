//! Binary linear block codes of up to 64 bits.

mod decoder;

use super::bits::BitReader;
use super::{Code, Constellation, Decode, DecoderOptions, Encode};
use crate::Result;
use std::sync::Arc;

/// A name's place is its number in the frame header: append only.
pub const NAMES: [&str; 6] = [
    "repeat3",
    "hamming7",
    "hamming15",
    "golay23",
    "golay24",
    "rm32",
];
/// Decoders visit every codeword or every syndrome, whichever are fewer.
const MAX_SEARCH_BITS: usize = 16;

/// Words are sent high bit first, and the first row goes with a message's high bit.
pub struct BlockCode {
    constellation: Constellation,
    rows: Vec<u64>,
    pub length: usize,
    /// For each bit of a word: its share of the message, if the word is a codeword, and of the syndrome.
    columns: Vec<(u64, u64)>,
}

/// The systematic rows of the cyclic code with this generator polynomial.
fn cyclic(length: u32, polynomial: u64) -> Vec<u64> {
    let degree = polynomial.ilog2();
    let remainder = |word: u64| {
        (degree..length).rev().fold(word, |rest, bit| {
            rest ^ ((rest >> bit & 1) * (polynomial << (bit - degree)))
        })
    };
    (degree..length)
        .rev()
        .map(|bit| 1 << bit | remainder(1 << bit))
        .collect()
}

impl BlockCode {
    pub fn named(index: usize, constellation: Constellation) -> Result<Self> {
        let (rows, length) = match NAMES[index] {
            "repeat3" => (vec![7], 3),
            "hamming7" => (cyclic(7, 0o13), 7),
            "hamming15" => (cyclic(15, 0o23), 15),
            "golay23" => (cyclic(23, 0o5343), 23),
            "golay24" => (
                cyclic(23, 0o5343)
                    .into_iter()
                    .map(|row| row << 1 | u64::from(row.count_ones() & 1))
                    .collect(),
                24,
            ),
            _ => (
                vec![
                    0xffff_ffff,
                    0x0000_ffff,
                    0x00ff_00ff,
                    0x0f0f_0f0f,
                    0x3333_3333,
                    0x5555_5555,
                ],
                32,
            ),
        };
        Self::new(&rows, length, constellation)
    }

    pub fn new(rows: &[u64], length: usize, constellation: Constellation) -> Result<Self> {
        let k = rows.len();
        require!(
            (1..=length).contains(&k) && k.min(length - k) <= MAX_SEARCH_BITS,
            "a ({length},{k}) code is past the limit; it needs 1 to {MAX_SEARCH_BITS} rows, or at most {MAX_SEARCH_BITS} parity bits"
        );
        // Gauss-Jordan elimination, keeping each row's message beside it.
        let mut reduced: Vec<(u64, u64)> = rows
            .iter()
            .enumerate()
            .map(|(i, &row)| (row, 1 << (k - 1 - i)))
            .collect();
        for i in 0..k {
            let (row, message) = reduced[i];
            require!(row != 0, "row {} is a sum of other rows; remove it", i + 1);
            for (_, other) in reduced
                .iter_mut()
                .enumerate()
                .filter(|(j, other)| *j != i && other.0 >> row.ilog2() & 1 == 1)
            {
                *other = (other.0 ^ row, other.1 ^ message);
            }
        }
        let pivot = |bit: usize| {
            reduced
                .iter()
                .find(|(row, _)| row.ilog2() as usize == bit)
                .copied()
        };
        let checks: Vec<usize> = (0..length).filter(|&bit| pivot(bit).is_none()).collect();
        let column = |bit: usize| {
            let (row, message) = pivot(bit).unwrap_or((1 << bit, 0));
            (
                message,
                checks
                    .iter()
                    .fold(0, |syndrome, check| syndrome << 1 | row >> check & 1),
            )
        };
        Ok(Self {
            constellation,
            rows: rows.to_vec(),
            length,
            columns: (0..length).map(column).collect(),
        })
    }

    pub fn dimension(&self) -> usize {
        self.rows.len()
    }

    pub fn codeword(&self, message: u64) -> u64 {
        self.rows
            .iter()
            .rev()
            .enumerate()
            .fold(0, |word, (bit, row)| word ^ ((message >> bit & 1) * row))
    }

    /// The message that `word` holds if it is a codeword, and its syndrome.
    fn check(&self, word: u64) -> (u64, u64) {
        self.columns
            .iter()
            .enumerate()
            .fold((0, 0), |sum, (bit, column)| {
                (
                    sum.0 ^ ((word >> bit & 1) * column.0),
                    sum.1 ^ ((word >> bit & 1) * column.1),
                )
            })
    }

    fn words(&self, bytes: usize) -> usize {
        (8 * bytes).div_ceil(self.dimension())
    }

    /// The number of codewords of each weight.
    pub fn weights(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.length + 1];
        if self.dimension() <= MAX_SEARCH_BITS {
            (0..1 << self.dimension())
                .for_each(|message| counts[self.codeword(message).count_ones() as usize] += 1.0);
            return counts;
        }
        let mut by_syndrome = vec![counts; 1 << (self.length - self.dimension())];
        by_syndrome[0][0] = 1.0;
        for &(_, column) in &self.columns {
            let before = by_syndrome.clone();
            for (syndrome, counts) in by_syndrome.iter_mut().enumerate() {
                counts[1..]
                    .iter_mut()
                    .zip(&before[syndrome ^ column as usize])
                    .for_each(|(count, more)| *count += more);
            }
        }
        by_syndrome.swap_remove(0)
    }

    /// The mean message bits that are 1 in a codeword of this weight. A long code is taken to be systematic.
    pub fn message_errors(&self, weight: usize) -> f64 {
        if self.dimension() > MAX_SEARCH_BITS {
            return (weight * self.dimension()) as f64 / self.length as f64;
        }
        let messages = (0..1u64 << self.dimension())
            .filter(|&message| self.codeword(message).count_ones() as usize == weight);
        let (ones, count) = messages.fold((0, 0), |(ones, count), message| {
            (ones + message.count_ones(), count + 1)
        });
        f64::from(ones) / f64::from(count.max(1))
    }

    /// The error patterns of each weight that syndrome decoding corrects.
    pub fn corrected_patterns(&self) -> Option<Vec<f64>> {
        let mut counts = vec![0.0; self.length + 1];
        let leaders =
            (self.length - self.dimension() <= MAX_SEARCH_BITS).then(|| self.coset_leaders())?;
        leaders
            .into_iter()
            .for_each(|leader| counts[leader.count_ones() as usize] += 1.0);
        Some(counts)
    }

    /// The lightest error pattern for each syndrome, found breadth first.
    fn coset_leaders(&self) -> Vec<u64> {
        let mut leaders = vec![0u64; 1 << (self.length - self.dimension())];
        let mut queue = std::collections::VecDeque::from([0usize]);
        while let Some(syndrome) = queue.pop_front() {
            for (bit, &(_, column)) in self.columns.iter().enumerate() {
                let next = syndrome ^ column as usize;
                if next != 0 && leaders[next] == 0 {
                    leaders[next] = leaders[syndrome] | 1 << bit;
                    queue.push_back(next);
                }
            }
        }
        leaders
    }
}

impl Code for BlockCode {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    fn rate(&self) -> f64 {
        f64::from(self.constellation.bits()) * self.dimension() as f64 / self.length as f64
    }

    fn labels(&self, bytes: usize) -> usize {
        (self.words(bytes) * self.length).div_ceil(self.constellation.bits() as usize)
    }

    fn word_bits(&self) -> Option<usize> {
        Some(self.dimension())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(self)
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        Ok(Box::new(decoder::Decoder::new(self, options)))
    }
}

impl Encode for Arc<BlockCode> {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        let (mut reader, k, bits) = (
            BitReader::new(data),
            self.dimension() as u32,
            self.constellation.bits(),
        );
        let (mut held, mut count) = (0u128, 0);
        for label in labels {
            while count < bits {
                let message = u64::from(reader.read(k / 2)) << k.div_ceil(2)
                    | u64::from(reader.read(k.div_ceil(2)));
                (held, count) = (
                    held << self.length | u128::from(self.codeword(message)),
                    count + self.length as u32,
                );
            }
            count -= bits;
            *label = (held >> count & ((1 << bits) - 1)) as u8;
        }
    }
}
