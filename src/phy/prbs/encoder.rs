//! The pattern's bits to the bits on the air.

use super::PrbsSettings;
use super::settings::Coding;
use crate::Result;
use crate::coding::convolutional::ShiftRegister;
use crate::coding::families::PUNCTURES;
use crate::phy::Modulation;
use crate::stage::{Input, Output, Progress, Stage};
use crate::text::choose;

/// The bits in a step.
const STEP: usize = 4096;
/// The most outputs that a code has.
const MOST_OUTPUTS: usize = 8;

/// Differential and convolutional coding of a bare pattern, one bit to a byte.
///
/// In differential coding a 1 is a change. Uncoded QPSK, 8-PSK and 16-QAM have it in their
/// [`PrbsMapper`](super::PrbsMapper) instead.
pub struct PrbsEncoder {
    /// The last differentially coded bit, if there is such coding.
    level: Option<u8>,
    register: Option<ShiftRegister>,
    /// For each step of the puncturing period, the outputs that are kept, the first of them highest.
    kept: &'static [u32],
    step: usize,
}

impl PrbsEncoder {
    /// An encoder for bits that will go on this modulation.
    pub fn new(settings: &PrbsSettings, modulation: Modulation) -> Result<Self> {
        let coding = Coding::new(settings, modulation)?;
        let mut encoder = Self {
            level: None,
            register: None,
            kept: &[u32::MAX],
            step: 0,
        };
        if coding.differential && !coding.can_code_phase() {
            encoder.level = Some(0);
        }
        if let Some(code) = &coding.code {
            encoder.register = Some(ShiftRegister::new(&code.generators)?);
            if code.puncture != "1/2" {
                encoder.kept = choose(&code.puncture, &PUNCTURES)?;
            }
        }
        Ok(encoder)
    }

    /// Returns the bits written.
    fn encode(&mut self, mut bit: u8, output: &mut [u8]) -> usize {
        if let Some(level) = &mut self.level {
            *level ^= bit;
            bit = *level;
        }
        let Some(register) = &mut self.register else {
            output[0] = bit;
            return 1;
        };
        let mut code_bits = [0; MOST_OUTPUTS];
        register.encode(&[bit], &mut code_bits);
        let outputs = register.outputs();
        let mut written = 0;
        for index in 0..outputs {
            if self.kept[self.step] >> (outputs - 1 - index) & 1 == 1 {
                output[written] = code_bits[index];
                written += 1;
            }
        }
        self.step += 1;
        if self.step == self.kept.len() {
            self.step = 0;
        }
        written
    }
}

impl Stage for PrbsEncoder {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP * MOST_OUTPUTS
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let consumed = input.items.len().min(STEP);
        if consumed == 0 {
            return None;
        }
        let mut produced = 0;
        for bit in &input.items[..consumed] {
            produced += self.encode(bit & 1, &mut output.items[produced..]);
        }
        Some(Progress { consumed, produced })
    }
}
