//! The DVB-S2 LDPC codes, bit-interleaved onto a Gray constellation or as the levels of a multilevel code.

mod layered;
mod matrix;

use super::demapper::{Demapper, Request};
use super::{Code, Constellation, Decode, DecoderOptions, Encode, Labelling, Shape};
use crate::Result;
use layered::Layered;
use ldpc_toolbox::codes::dvbs2::Code as Standard;
pub use matrix::Matrix;
use std::sync::Arc;

/// A row's place is its number in the frame header: append only.
pub const CODES: [(&str, Standard); 8] = [
    ("1/2", Standard::R1_2),
    ("2/3", Standard::R2_3),
    ("3/4", Standard::R3_4),
    ("5/6", Standard::R5_6),
    ("1/2-short", Standard::R1_2short),
    ("2/3-short", Standard::R2_3short),
    ("3/4-short", Standard::R3_4short),
    ("5/6-short", Standard::R5_6short),
];

pub struct LdpcCode {
    constellation: Constellation,
    /// One code across all label bits, or one for each label bit from the lowest up.
    pub components: Vec<Arc<Matrix>>,
}

impl LdpcCode {
    /// The codeword is cut into as many equal runs as a label has bits; the first run gives the labels' high bits.
    pub fn bit_interleaved(index: usize, constellation: Constellation) -> Self {
        Self {
            constellation,
            components: vec![Arc::new(Matrix::new(CODES[index].1))],
        }
    }

    /// Imai and Hirakawa's scheme. Each level has the highest DVB-S2 rate that its capacity allows, with a margin.
    pub fn multilevel(shape: Shape) -> Result<Self> {
        let rates: &[Standard] = match shape {
            Shape::Psk(8) => &[Standard::R1_4, Standard::R5_6, Standard::R9_10],
            Shape::Qam(16) => &[
                Standard::R2_5,
                Standard::R5_6,
                Standard::R9_10,
                Standard::R9_10,
            ],
            _ => {
                return Err(invalid!(
                    "there is no mlc code on {shape}; use psk8 or qam16"
                ));
            }
        };
        let components = rates
            .iter()
            .map(|&rate| Arc::new(Matrix::new(rate)))
            .collect();
        Ok(Self {
            constellation: Constellation::new(shape, Labelling::Partition),
            components,
        })
    }

    pub fn is_multilevel(&self) -> bool {
        self.components.len() > 1
    }

    /// The label bits that each component fills.
    fn planes(&self) -> usize {
        self.constellation.bits() as usize / self.components.len()
    }

    fn unit_labels(&self) -> usize {
        self.components[0].length.div_ceil(self.planes())
    }

    /// Encodes component `level` into its bits of `labels`. `bits` is scratch space.
    fn place(&self, level: usize, data: &[u8], bits: &mut [u8], labels: &mut [u8]) {
        self.components[level].encode(data, bits);
        for (bit, run) in bits.chunks_exact(labels.len()).rev().enumerate() {
            labels
                .iter_mut()
                .zip(run)
                .for_each(|(label, value)| *label |= value << (level + bit));
        }
    }
}

impl Code for LdpcCode {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    fn rate(&self) -> f64 {
        (8 * self.unit_bytes() * self.planes()) as f64 / self.components[0].length as f64
    }

    fn unit_bytes(&self) -> usize {
        self.components
            .iter()
            .map(|matrix| matrix.dimension / 8)
            .sum()
    }

    fn labels(&self, bytes: usize) -> usize {
        bytes / self.unit_bytes() * self.unit_labels()
    }

    fn word_bits(&self) -> Option<usize> {
        Some(8 * self.unit_bytes())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(Encoder {
            bits: vec![0; self.unit_labels() * self.planes()],
            code: self,
        })
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        let length = self.unit_labels() * self.planes();
        Ok(Box::new(Decoder {
            demapper: Demapper::new(&self.constellation, options),
            stages: self
                .components
                .iter()
                .map(|matrix| Layered::new(matrix.clone(), options.level))
                .collect(),
            ratios: vec![0.0; length],
            bits: vec![0; length],
            decided: vec![0; if self.is_multilevel() { length } else { 0 }],
            code: self,
        }))
    }
}

struct Encoder {
    code: Arc<LdpcCode>,
    bits: Vec<u8>,
}

impl Encode for Encoder {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        labels.fill(0);
        for (mut data, labels) in data
            .chunks_exact(self.code.unit_bytes())
            .zip(labels.chunks_exact_mut(self.code.unit_labels()))
        {
            for (level, matrix) in self.code.components.iter().enumerate() {
                self.code.place(level, data, &mut self.bits, labels);
                data = &data[matrix.dimension / 8..];
            }
        }
    }
}

/// Multistage decoding: each level is demapped knowing the codewords decided below it.
struct Decoder {
    code: Arc<LdpcCode>,
    demapper: Demapper,
    stages: Vec<Layered>,
    ratios: Vec<f32>,
    bits: Vec<u8>,
    decided: Vec<u8>,
}

impl Decode for Decoder {
    fn decode(&mut self, received: &[f32], variance: f32, data: &mut [u8]) {
        let code = &*self.code;
        let words = received.chunks_exact(code.unit_labels() * code.constellation.dimensions);
        for (mut data, received) in data.chunks_exact_mut(code.unit_bytes()).zip(words) {
            self.decided.fill(0);
            for (level, (stage, matrix)) in self.stages.iter_mut().zip(&code.components).enumerate()
            {
                for (bit, ratios) in self
                    .ratios
                    .chunks_exact_mut(code.unit_labels())
                    .rev()
                    .enumerate()
                {
                    self.demapper.demap(
                        Request {
                            received,
                            variance: Some(variance),
                            bit: (level + bit) as u32,
                            decided: &self.decided,
                        },
                        ratios,
                    );
                }
                let message;
                (message, data) = data.split_at_mut(matrix.dimension / 8);
                stage.decode(&self.ratios, message);
                if !data.is_empty() {
                    code.place(level, message, &mut self.bits, &mut self.decided);
                }
            }
        }
    }
}
