//! Syndrome decoding for hard decisions, and maximum likelihood for soft.
//!
//! A word costs the sum of the LLRs of its ones, and the cheapest codeword is the most likely. A code with few
//! codewords tries them all. One with few syndromes runs the Viterbi algorithm on the trellis of partial syndromes
//! (J. Wolf, IEEE Transactions on Information Theory 24, 1978). Bits that share a symbol are taken as independent, so on
//! constellations larger than QPSK the result is only near maximum likelihood.

use super::{BlockCode, MAX_SEARCH_BITS};
use crate::coding::bits::BitWriter;
use crate::coding::demapper::{Demapper, Request};
use crate::coding::{Code, Decision, Decode, DecoderOptions, Received};
use crate::simd::{LANES, Level};
use std::sync::Arc;

/// Trying codewords vectorises and the trellis does not, so up to 2⁷ times more codewords than syndromes are tried.
const EXHAUSTIVE_ADVANTAGE_BITS: usize = 7;

/// The cost of each value of one byte of a codeword, in sixteen received words.
type ByteCosts = [[f32; LANES]; 256];

/// The cheapest start of a word that has some partial syndrome.
#[derive(Clone, Copy)]
struct Survivor {
    cost: f32,
    message: u64,
}

impl Survivor {
    const NONE: Self = Self {
        cost: f32::INFINITY,
        message: 0,
    };
}

enum Search {
    Syndrome {
        coset_leaders: Vec<u64>,
    },
    Exhaustive {
        codewords: Vec<u64>,
        tables: Vec<ByteCosts>,
    },
    Wolf {
        /// Before and after a bit.
        paths: [Vec<Survivor>; 2],
    },
}

impl Search {
    fn new(code: &BlockCode, decision: Decision) -> Self {
        let dimension = code.dimension();
        let parity_bits = code.parity_bits();
        if decision == Decision::Hard && parity_bits <= MAX_SEARCH_BITS {
            let coset_leaders = code.coset_leaders();
            return Self::Syndrome { coset_leaders };
        }
        if dimension <= MAX_SEARCH_BITS && dimension <= parity_bits + EXHAUSTIVE_ADVANTAGE_BITS {
            let messages = 0..1 << dimension;
            return Self::Exhaustive {
                codewords: messages.map(|message| code.codeword(message)).collect(),
                tables: vec![[[0.0; LANES]; 256]; code.length.div_ceil(8)],
            };
        }
        let paths = vec![Survivor::NONE; 1 << parity_bits];
        Self::Wolf {
            paths: [paths.clone(), paths],
        }
    }

    /// The messages of up to sixteen words.
    fn run(&mut self, code: &BlockCode, level: Level, llrs: &[f32]) -> [u64; LANES] {
        let mut messages = [0; LANES];
        let words = llrs.chunks_exact(code.length);
        match self {
            Self::Syndrome { coset_leaders } => {
                for (message, llrs) in messages.iter_mut().zip(words) {
                    *message = by_syndrome(code, coset_leaders, llrs);
                }
            }
            Self::Exhaustive { codewords, tables } => {
                messages = dispatch!(level, |_| exhaustive(codewords, tables, llrs, code.length));
            }
            Self::Wolf { paths } => {
                for (message, llrs) in messages.iter_mut().zip(words) {
                    *message = wolf(code, paths, llrs);
                }
            }
        }
        messages
    }
}

fn by_syndrome(code: &BlockCode, coset_leaders: &[u64], llrs: &[f32]) -> u64 {
    let mut word = 0;
    for &llr in llrs {
        word = (word << 1) | u64::from(llr < 0.0);
    }
    let errors = coset_leaders[code.read(word).syndrome as usize];
    code.read(word ^ errors).message
}

/// The messages whose codewords cost least, for up to sixteen words.
#[inline(always)]
fn exhaustive(
    codewords: &[u64],
    tables: &mut [ByteCosts],
    llrs: &[f32],
    length: usize,
) -> [u64; LANES] {
    // Each bit doubles the part of its byte's table that is filled.
    for bit in 0..length {
        let cost: [f32; LANES] = std::array::from_fn(|lane| {
            let index = (lane + 1) * length - 1 - bit;
            llrs.get(index).copied().unwrap_or(0.0)
        });
        let (without, with) = tables[bit / 8].split_at_mut(1 << (bit % 8));
        for (with, without) in with.iter_mut().zip(without) {
            for lane in 0..LANES {
                with[lane] = without[lane] + cost[lane];
            }
        }
    }
    let mut least = [f32::MAX; LANES];
    let mut best = [0u32; LANES];
    for (codeword, message) in codewords.iter().zip(0..) {
        let mut cost = [0f32; LANES];
        for (table, byte) in tables.iter().zip(codeword.to_le_bytes()) {
            for lane in 0..LANES {
                cost[lane] += table[usize::from(byte)][lane];
            }
        }
        for lane in 0..LANES {
            let better = cost[lane] < least[lane];
            best[lane] = if better { message } else { best[lane] };
            least[lane] = if better { cost[lane] } else { least[lane] };
        }
    }
    best.map(u64::from)
}

/// The message of the cheapest word whose syndrome is zero.
fn wolf(code: &BlockCode, paths: &mut [Vec<Survivor>; 2], llrs: &[f32]) -> u64 {
    paths[0].fill(Survivor::NONE);
    paths[0][0].cost = 0.0;
    for (&column, llr) in code.columns.iter().zip(llrs.iter().rev()) {
        let [old, new] = paths;
        for (syndrome, new) in new.iter_mut().enumerate() {
            let zero = old[syndrome];
            let source = old[syndrome ^ column.syndrome as usize];
            let one = Survivor {
                cost: source.cost + llr,
                message: source.message ^ column.message,
            };
            *new = if one.cost < zero.cost { one } else { zero };
        }
        paths.swap(0, 1);
    }
    paths[0][0].message
}

pub struct Decoder {
    code: Arc<BlockCode>,
    search: Search,
    level: Level,
    demapper: Demapper,
    /// The LLRs of one bit of every label, and of all bits in the order sent.
    plane: Vec<f32>,
    llrs: Vec<f32>,
}

impl Decoder {
    pub fn new(code: Arc<BlockCode>, options: DecoderOptions) -> Self {
        let labels = code.labels(options.bytes);
        let label_bits = code.constellation.bits() as usize;
        Self {
            search: Search::new(&code, options.decision),
            level: options.level.up_to_256_bits(),
            demapper: Demapper::new(&code.constellation, options),
            plane: vec![0.0; labels],
            llrs: vec![0.0; labels * label_bits],
            code,
        }
    }

    /// Fills `llrs`. Their scale does not change which word is cheapest, so the noise need not be known.
    fn demap(&mut self, received: Received<'_>) {
        let constellation = &self.code.constellation;
        let label_bits = constellation.bits() as usize;
        let labels = received.values.len() / constellation.dimensions;
        self.plane.resize(labels, 0.0);
        self.llrs.resize(labels * label_bits, 0.0);
        for place in 0..label_bits {
            let request = Request {
                received,
                is_exact: false,
                bit: (label_bits - 1 - place) as u32,
                decided: &[],
            };
            self.demapper.demap(request, &mut self.plane);
            for (label, &llr) in self.llrs.chunks_exact_mut(label_bits).zip(&self.plane) {
                label[place] = llr;
            }
        }
    }
}

impl Decode for Decoder {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        self.demap(received);
        let code = &*self.code;
        let (high_bits, low_bits) = code.message_halves();
        let llrs = &self.llrs[..code.words(data.len()) * code.length];
        let mut writer = BitWriter::new(data);
        for batch in llrs.chunks(LANES * code.length) {
            let messages = self.search.run(code, self.level, batch);
            for message in &messages[..batch.len() / code.length] {
                writer.write((message >> low_bits) as u32, high_bits);
                writer.write((message & ((1 << low_bits) - 1)) as u32, low_bits);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::block::cyclic;
    use crate::coding::{Constellation, Labelling, Shape};
    use crate::random::{Gaussian, SplitMix};

    fn named(index: usize) -> Arc<BlockCode> {
        Arc::new(
            BlockCode::named(index, Constellation::new(Shape::Pam(2), Labelling::Gray)).unwrap(),
        )
    }

    #[test]
    fn least_distances_are_the_known_ones() {
        let distances = [0, 1, 2, 3, 4, 5].map(|i| {
            named(i)
                .weights()
                .iter()
                .skip(1)
                .position(|&count| count > 0.0)
                .unwrap()
                + 1
        });
        assert_eq!(distances, [3, 3, 3, 7, 8, 16]);
        assert_eq!(named(4).weights()[8], 759.0);
        let long = BlockCode::new(&cyclic(31, 0o45), 31, named(0).constellation.clone()).unwrap();
        assert_eq!(long.weights()[..5], [1.0, 0.0, 0.0, 155.0, 1085.0]);
    }

    #[test]
    fn a_confident_soft_value_outvotes_the_majority() {
        let received = [0.5, 0.5, -3.0].repeat(8);
        let decoded = [Decision::Soft, Decision::Hard].map(|decision| {
            let mut data = [0x55];
            named(0)
                .decoder(DecoderOptions::new(decision, 1))
                .unwrap()
                .decode(&received, 1.0, &mut data);
            data[0]
        });
        assert_eq!(decoded, [0x00, 0xff]);
    }

    #[test]
    fn both_soft_searches_find_the_same_word_at_every_level() {
        let code = named(3);
        let mut llrs = vec![0.0; 23 * LANES];
        Gaussian::new(&mut SplitMix(5)).add(&mut llrs, 1.0);
        let codewords: Vec<u64> = (0..4096).map(|message| code.codeword(message)).collect();
        let mut paths = [vec![Survivor::NONE; 2048], vec![Survivor::NONE; 2048]];
        let by_trellis = |word| wolf(&code, &mut paths, word);
        let expected: Vec<u64> = llrs.chunks(23).map(by_trellis).collect();
        for level in Level::tested() {
            let mut tables = [[[0.0; LANES]; 256]; 3];
            let found = dispatch!(level, |_| exhaustive(&codewords, &mut tables, &llrs, 23));
            assert_eq!(found.to_vec(), expected);
        }
    }
}
