//! Syndrome decoding for hard decisions, and maximum likelihood for soft.

use super::{BlockCode, MAX_SEARCH_BITS};
use crate::coding::bits::BitWriter;
use crate::coding::demapper::{Demapper, Request};
use crate::coding::{Code, Decision, Decode, DecoderOptions};
use crate::simd::{LANES, Level};
use std::sync::Arc;

enum Search {
    Syndrome(Vec<u64>),
    /// Every codeword, and the cost of each value of each of its bytes in sixteen received words.
    Codewords(Vec<u64>, Vec<[[f32; LANES]; 256]>),
    /// Wolf's trellis: the cheapest word so far for each partial syndrome.
    Trellis([Vec<(f32, u64)>; 2]),
}

pub struct Decoder {
    code: Arc<BlockCode>,
    search: Search,
    level: Level,
    demapper: Demapper,
    plane: Vec<f32>,
    ratios: Vec<f32>,
}

impl Decoder {
    pub fn new(code: Arc<BlockCode>, options: DecoderOptions) -> Self {
        let (k, checks) = (code.dimension(), code.length - code.dimension());
        let search = if options.decision == Decision::Hard && checks <= MAX_SEARCH_BITS {
            Search::Syndrome(code.coset_leaders())
        } else if k <= MAX_SEARCH_BITS && k <= checks + 7 {
            let tables = vec![[[0.0; LANES]; 256]; code.length.div_ceil(8)];
            Search::Codewords(
                (0..1 << k).map(|message| code.codeword(message)).collect(),
                tables,
            )
        } else {
            Search::Trellis([(); 2].map(|()| vec![(0.0, 0); 1 << checks]))
        };
        let (labels, bits) = (
            code.labels(options.bytes),
            code.constellation.bits() as usize,
        );
        let demapper = Demapper::new(&code.constellation, options);
        Self {
            code,
            search,
            level: options.level,
            demapper,
            plane: vec![0.0; labels],
            ratios: vec![0.0; labels * bits],
        }
    }
}

/// The messages whose codewords' ones cost least, for up to sixteen words.
#[inline(always)]
fn cheapest(
    codewords: &[u64],
    tables: &mut [[[f32; LANES]; 256]],
    ratios: &[f32],
    length: usize,
) -> [u64; LANES] {
    for bit in 0..length {
        let cost: [f32; LANES] = std::array::from_fn(|lane| {
            ratios
                .get((lane + 1) * length - 1 - bit)
                .copied()
                .unwrap_or(0.0)
        });
        let (without, with) = tables[bit / 8].split_at_mut(1 << (bit % 8));
        for (with, without) in with.iter_mut().zip(without) {
            (0..LANES).for_each(|lane| with[lane] = without[lane] + cost[lane]);
        }
    }
    let (mut least, mut best) = ([f32::MAX; LANES], [0u32; LANES]);
    for (codeword, message) in codewords.iter().zip(0..) {
        let mut cost = [0f32; LANES];
        for (table, byte) in tables.iter().zip(codeword.to_le_bytes()) {
            (0..LANES).for_each(|lane| cost[lane] += table[usize::from(byte)][lane]);
        }
        for lane in 0..LANES {
            best[lane] = if cost[lane] < least[lane] {
                message
            } else {
                best[lane]
            };
            least[lane] = if cost[lane] < least[lane] {
                cost[lane]
            } else {
                least[lane]
            };
        }
    }
    best.map(u64::from)
}

fn wolf(code: &BlockCode, paths: &mut [Vec<(f32, u64)>; 2], ratios: &[f32]) -> u64 {
    paths[0].fill((f32::INFINITY, 0));
    paths[0][0].0 = 0.0;
    for (&(message, column), ratio) in code.columns.iter().zip(ratios.iter().rev()) {
        let [old, new] = paths;
        for (syndrome, new) in new.iter_mut().enumerate() {
            let (zero, one) = (old[syndrome], old[syndrome ^ column as usize]);
            *new = if one.0 + ratio < zero.0 {
                (one.0 + ratio, one.1 ^ message)
            } else {
                zero
            };
        }
        paths.swap(0, 1);
    }
    paths[0][0].1
}

impl Decode for Decoder {
    fn decode(&mut self, received: &[f32], _variance: f32, data: &mut [u8]) {
        let code = &*self.code;
        let (bits, k, length) = (
            code.constellation.bits() as usize,
            code.dimension() as u32,
            code.length,
        );
        self.plane
            .resize(received.len() / code.constellation.dimensions, 0.0);
        self.ratios.resize(self.plane.len() * bits, 0.0);
        for place in 0..bits {
            self.demapper.demap(
                Request {
                    received,
                    variance: None,
                    bit: (bits - 1 - place) as u32,
                    decided: &[],
                },
                &mut self.plane,
            );
            self.ratios
                .chunks_exact_mut(bits)
                .zip(&self.plane)
                .for_each(|(label, &ratio)| label[place] = ratio);
        }
        let ratios = &self.ratios[..code.words(data.len()) * length];
        let mut writer = BitWriter::new(data);
        for batch in ratios.chunks(LANES * length) {
            let mut messages = [0; LANES];
            let words = messages.iter_mut().zip(batch.chunks_exact(length));
            match &mut self.search {
                Search::Codewords(codewords, tables) => {
                    messages = dispatch!(self.level, |_| cheapest(codewords, tables, batch, length))
                }
                Search::Trellis(paths) => {
                    words.for_each(|(message, ratios)| *message = wolf(code, paths, ratios))
                }
                Search::Syndrome(leaders) => words.for_each(|(message, ratios)| {
                    let word = ratios
                        .iter()
                        .fold(0, |word, &ratio| word << 1 | u64::from(ratio < 0.0));
                    *message = code.check(word ^ leaders[code.check(word).1 as usize]).0;
                }),
            }
            for message in &messages[..batch.len() / length] {
                writer.write((message >> k.div_ceil(2)) as u32, k / 2);
                writer.write((message & ((1 << k.div_ceil(2)) - 1)) as u32, k.div_ceil(2));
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
        let (code, mut ratios) = (named(3), vec![0.0; 23 * LANES]);
        Gaussian::new(&mut SplitMix(5)).add(&mut ratios, 1.0);
        let codewords: Vec<u64> = (0..4096).map(|message| code.codeword(message)).collect();
        let mut paths = [(); 2].map(|()| vec![(0.0, 0); 2048]);
        let expected: Vec<u64> = ratios
            .chunks(23)
            .map(|word| wolf(&code, &mut paths, word))
            .collect();
        for level in Level::tested() {
            assert_eq!(
                dispatch!(level, |_| cheapest(
                    &codewords,
                    &mut [[[0.0; LANES]; 256]; 3],
                    &ratios,
                    23
                ))
                .to_vec(),
                expected
            );
        }
    }
}
