//! The bits on the air to symbols.

use super::PrbsSettings;
use super::settings::Coding;
use crate::coding::{Constellation, bits, gray_position};
use crate::phy::Modulation;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use std::f32::consts::TAU;

/// The symbols in a step.
const STEP: usize = 4096;
/// CCSDS's precoder puts the data on I and Q in turn, so GMSK's pseudo-symbols are the data times these.
pub const PRECODING_SIGNS: [f32; 4] = [1.0, 1.0, -1.0, -1.0];
/// 16-QAM's inner level, at unit mean energy.
pub const QAM16_UNIT: f32 = 0.316_227_77;

/// How a symbol depends on those before it.
#[derive(Clone, Copy)]
enum Memory {
    None,
    /// The label is the Gray code of the change of phase. In 16-QAM that is its first two bits and a change of quadrant;
    /// the others say whether I and Q are at the outer level, as seen in the first quadrant.
    Phase {
        sector: usize,
    },
    /// GMSK whose frequency is the data.
    Frequency {
        last: f32,
    },
    Precoded {
        place: usize,
    },
}

/// Maps a bare pattern's bits to the symbols that a modulator takes. At an end, zeros fill out the last symbol.
pub struct PrbsMapper {
    modulation: Modulation,
    constellation: Constellation,
    memory: Memory,
}

impl PrbsMapper {
    /// A mapper for this modulation. It goes by `differential` and `precoding`.
    pub fn new(settings: &PrbsSettings, modulation: Modulation) -> Result<Self> {
        let coding = Coding::new(settings, modulation)?;
        let memory = match modulation {
            Modulation::Gmsk if coding.precoding == Some(true) => Memory::Precoded { place: 0 },
            Modulation::Gmsk => Memory::Frequency { last: 1.0 },
            _ if coding.differential && coding.can_code_phase() => Memory::Phase { sector: 0 },
            _ => Memory::None,
        };
        Ok(Self {
            modulation,
            constellation: modulation.constellation(),
            memory,
        })
    }

    fn map(&mut self, label: usize) -> Complex32 {
        let point = self.constellation.points[label];
        match &mut self.memory {
            Memory::None => point,
            Memory::Frequency { last } => {
                *last *= point.re;
                Complex32::from(*last)
            }
            Memory::Precoded { place } => {
                let sign = PRECODING_SIGNS[*place];
                *place = (*place + 1) % PRECODING_SIGNS.len();
                point * sign
            }
            Memory::Phase { sector } => {
                let level = |bit: usize| QAM16_UNIT * (1 + 2 * (bit & 1)) as f32;
                let (sectors, change, first) = match self.modulation {
                    Modulation::Psk8 => (8, label, Complex32::ONE),
                    Modulation::Qam16 => (
                        4,
                        label >> 2,
                        Complex32::new(level(label >> 1), level(label)),
                    ),
                    _ => (4, label, Complex32::cis(TAU / 8.0)),
                };
                *sector = (*sector + gray_position(change)) % sectors;
                first * Complex32::cis(TAU * *sector as f32 / sectors as f32)
            }
        }
    }
}

impl Stage for PrbsMapper {
    type In = u8;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        STEP * self.modulation.bits()
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, Complex32>) -> Option<Progress> {
        let width = self.modulation.bits();
        let code_bits = crate::coding::stream::whole_units(&input, width, self.max_input())?;
        for (symbol, label) in output.items.iter_mut().zip(code_bits.chunks(width)) {
            *symbol = self.map(bits::word(label, width) as usize);
        }
        Some(Progress {
            consumed: code_bits.len(),
            produced: code_bits.len().div_ceil(width),
        })
    }
}
