//! Binary linear block codes of up to 64 bits.
//!
//! A code is given by the rows of its generator matrix, which need not be systematic. Gauss-Jordan elimination turns
//! them into a parity-check matrix and an inverse of the encoder. Decoding and analysis are exhaustive, so either the
//! message or the syndrome must have at most [`MAX_SEARCH_BITS`] bits.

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

/// What a received word says, or what one of its bits adds to that.
#[derive(Clone, Copy, Default)]
struct Reading {
    /// The message, if the word is a codeword.
    message: u64,
    syndrome: u64,
}

/// A codeword, and the message that gives it.
#[derive(Clone, Copy)]
struct BasisRow {
    word: u64,
    message: u64,
}

/// Words are sent high bit first, and the first row goes with a message's high bit.
pub struct BlockCode {
    constellation: Constellation,
    rows: Vec<u64>,
    pub length: usize,
    /// For each bit of a word, lowest first.
    columns: Vec<Reading>,
}

/// The systematic rows of the cyclic code with this generator polynomial.
fn cyclic(length: u32, polynomial: u64) -> Vec<u64> {
    let degree = polynomial.ilog2();
    let mut rows = Vec::new();
    for bit in (degree..length).rev() {
        let mut remainder = 1 << bit;
        for place in (degree..=bit).rev() {
            if (remainder >> place) & 1 == 1 {
                remainder ^= polynomial << (place - degree);
            }
        }
        rows.push((1 << bit) | remainder);
    }
    rows
}

/// Appends an overall parity bit to each row.
fn extended(rows: &[u64]) -> Vec<u64> {
    let extend = |row: &u64| (row << 1) | u64::from(row.count_ones() & 1);
    rows.iter().map(extend).collect()
}

/// Gauss-Jordan elimination: afterwards each row's highest bit, its pivot, is in no other row.
fn reduce(rows: &[u64]) -> Result<Vec<BasisRow>> {
    let mut basis = Vec::new();
    for (i, &word) in rows.iter().enumerate() {
        let message = 1 << (rows.len() - 1 - i);
        basis.push(BasisRow { word, message });
    }
    for i in 0..basis.len() {
        let row = basis[i];
        let number = i + 1;
        require!(
            row.word != 0,
            "row {number} is a sum of other rows; remove it"
        );
        let pivot = row.word.ilog2();
        for (j, other) in basis.iter_mut().enumerate() {
            if j != i && (other.word >> pivot) & 1 == 1 {
                other.word ^= row.word;
                other.message ^= row.message;
            }
        }
    }
    Ok(basis)
}

/// What each bit of a word adds to its reading. The pivots give the message, and each other bit is a check.
fn columns(basis: &[BasisRow], length: usize) -> Vec<Reading> {
    let with_pivot = |bit: usize| basis.iter().find(|row| row.word.ilog2() as usize == bit);
    let is_check = |&bit: &usize| with_pivot(bit).is_none();
    let checks: Vec<usize> = (0..length).filter(is_check).collect();
    let mut columns = Vec::new();
    for bit in 0..length {
        let row = with_pivot(bit).copied().unwrap_or(BasisRow {
            word: 1 << bit,
            message: 0,
        });
        let mut syndrome = 0;
        for check in &checks {
            syndrome = (syndrome << 1) | ((row.word >> check) & 1);
        }
        columns.push(Reading {
            message: row.message,
            syndrome,
        });
    }
    columns
}

impl BlockCode {
    /// The code at this place in [`NAMES`].
    pub fn named(index: usize, constellation: Constellation) -> Result<Self> {
        /// x¹¹ + x⁹ + x⁷ + x⁶ + x⁵ + x + 1.
        const GOLAY: u64 = 0o5343;
        /// The first-order Reed-Muller code of length 32.
        const REED_MULLER: [u64; 6] = [
            0xffff_ffff,
            0x0000_ffff,
            0x00ff_00ff,
            0x0f0f_0f0f,
            0x3333_3333,
            0x5555_5555,
        ];
        let (rows, length) = match NAMES[index] {
            "repeat3" => (vec![0b111], 3),
            "hamming7" => (cyclic(7, 0b1011), 7),
            "hamming15" => (cyclic(15, 0b10011), 15),
            "golay23" => (cyclic(23, GOLAY), 23),
            "golay24" => (extended(&cyclic(23, GOLAY)), 24),
            _ => (REED_MULLER.to_vec(), 32),
        };
        Self::new(&rows, length, constellation)
    }

    pub fn new(rows: &[u64], length: usize, constellation: Constellation) -> Result<Self> {
        let k = rows.len();
        require!(
            (1..=length).contains(&k) && k.min(length - k) <= MAX_SEARCH_BITS,
            "a ({length},{k}) code is past the limit; it needs 1 to {MAX_SEARCH_BITS} rows, or at most {MAX_SEARCH_BITS} parity bits"
        );
        Ok(Self {
            constellation,
            rows: rows.to_vec(),
            length,
            columns: columns(&reduce(rows)?, length),
        })
    }

    pub fn dimension(&self) -> usize {
        self.rows.len()
    }

    fn parity_bits(&self) -> usize {
        self.length - self.dimension()
    }

    pub fn codeword(&self, message: u64) -> u64 {
        let mut word = 0;
        for (bit, row) in self.rows.iter().rev().enumerate() {
            word ^= ((message >> bit) & 1) * row;
        }
        word
    }

    fn read(&self, word: u64) -> Reading {
        let mut reading = Reading::default();
        for (bit, column) in self.columns.iter().enumerate() {
            let value = (word >> bit) & 1;
            reading.message ^= value * column.message;
            reading.syndrome ^= value * column.syndrome;
        }
        reading
    }

    fn words(&self, bytes: usize) -> usize {
        (8 * bytes).div_ceil(self.dimension())
    }

    /// The number of codewords of each weight.
    pub fn weights(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.length + 1];
        if self.dimension() <= MAX_SEARCH_BITS {
            for message in 0..1 << self.dimension() {
                counts[self.codeword(message).count_ones() as usize] += 1.0;
            }
            return counts;
        }
        // Count words of every syndrome, allowing one more bit at a time.
        let mut by_syndrome = vec![counts; 1 << self.parity_bits()];
        by_syndrome[0][0] = 1.0;
        for column in &self.columns {
            let before = by_syndrome.clone();
            for (syndrome, counts) in by_syndrome.iter_mut().enumerate() {
                let without_bit = &before[syndrome ^ column.syndrome as usize];
                for (count, more) in counts[1..].iter_mut().zip(without_bit) {
                    *count += more;
                }
            }
        }
        by_syndrome.swap_remove(0)
    }

    /// The mean message bits that are 1 in a codeword of this weight. A long code is taken to be systematic.
    pub fn message_errors(&self, weight: usize) -> f64 {
        if self.dimension() > MAX_SEARCH_BITS {
            return (weight * self.dimension()) as f64 / self.length as f64;
        }
        let mut ones = 0;
        let mut count = 0;
        for message in 0..1u64 << self.dimension() {
            if self.codeword(message).count_ones() as usize == weight {
                ones += message.count_ones();
                count += 1;
            }
        }
        f64::from(ones) / f64::from(count.max(1))
    }

    /// The error patterns of each weight that syndrome decoding corrects.
    pub fn corrected_patterns(&self) -> Option<Vec<f64>> {
        if self.parity_bits() > MAX_SEARCH_BITS {
            return None;
        }
        let mut counts = vec![0.0; self.length + 1];
        for leader in self.coset_leaders() {
            counts[leader.count_ones() as usize] += 1.0;
        }
        Some(counts)
    }

    /// The lightest error pattern for each syndrome, found breadth first.
    fn coset_leaders(&self) -> Vec<u64> {
        let mut leaders = vec![0u64; 1 << self.parity_bits()];
        let mut queue = std::collections::VecDeque::from([0usize]);
        while let Some(syndrome) = queue.pop_front() {
            for (bit, column) in self.columns.iter().enumerate() {
                let next = syndrome ^ column.syndrome as usize;
                if next != 0 && leaders[next] == 0 {
                    leaders[next] = leaders[syndrome] | (1 << bit);
                    queue.push_back(next);
                }
            }
        }
        leaders
    }

    /// A message's bits as a high and a low part, since bits are read and written at most 32 at a time.
    fn message_halves(&self) -> (u32, u32) {
        let bits = self.dimension() as u32;
        (bits / 2, bits.div_ceil(2))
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
        let mut reader = BitReader::new(data);
        let (high_bits, low_bits) = self.message_halves();
        let label_bits = self.constellation.bits();
        // Code bits that no label has taken yet.
        let mut held = 0u128;
        let mut count = 0;
        for label in labels {
            while count < label_bits {
                let high = u64::from(reader.read(high_bits));
                let low = u64::from(reader.read(low_bits));
                let codeword = self.codeword((high << low_bits) | low);
                held = (held << self.length) | u128::from(codeword);
                count += self.length as u32;
            }
            count -= label_bits;
            *label = ((held >> count) & ((1 << label_bits) - 1)) as u8;
        }
    }
}
