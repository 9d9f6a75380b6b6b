//! Binary rate 1/n convolutional codes, apart from any constellation.

use super::machine::Machine;
use super::spec::octal;
use super::{Scheme, Trellis, bits};
use crate::Result;
use crate::simd::{LANES, Level};
use std::sync::Arc;

/// LLRs beyond this stand for known bits, and say nothing of the others' scale.
pub const CERTAIN_LLR: f32 = 1e6;
/// In typical values. The integer decoders saturate not far above it.
pub const MAX_ANTIPODAL: f32 = 4.0;

fn parse(generators: &[impl AsRef<str>]) -> Result<Vec<u32>> {
    require!(
        generators.len() >= 2,
        "a convolutional code needs at least two generators; give them in octal, such as 171 and 133"
    );
    generators
        .iter()
        .map(|digits| octal(digits.as_ref()))
        .collect()
}

/// The code's trellis on 2-PAM, where 0 is sent as -1.
pub fn antipodal_trellis(generators: &[impl AsRef<str>]) -> Result<Arc<Trellis>> {
    let digits: Vec<String> = parse(generators)?
        .iter()
        .map(|taps| format!("{taps:o}"))
        .collect();
    let scheme = Scheme::recorded(&format!("conv:{}:pam2", digits.join(",")), None)?;
    scheme.bare_trellis().cloned()
}

/// Turns LLRs of any scale into 2-PAM values of typical size 1, which have the same maximum-likelihood path.
pub fn llrs_to_antipodal(values: &mut [f32]) {
    dispatch!(Level::best(), |_| scale_to_antipodal(values));
}

#[inline(always)]
fn scale_to_antipodal(values: &mut [f32]) {
    let mut sums = [0f32; LANES];
    let mut counts = [0f32; LANES];
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut last = [0.0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for chunk in chunks.iter().chain([&last]) {
        for lane in 0..LANES {
            let size = chunk[lane].abs();
            let counted = (size > 0.0) & (size < CERTAIN_LLR);
            sums[lane] += if counted { size } else { 0.0 };
            counts[lane] += if counted { 1.0 } else { 0.0 };
        }
    }
    let sum: f32 = sums.iter().sum();
    let count: f32 = counts.iter().sum();
    let gain = if sum > 0.0 { -count / sum } else { -1.0 };
    for value in values {
        let scaled = (*value * gain).clamp(-MAX_ANTIPODAL, MAX_ANTIPODAL);
        *value = if scaled.is_nan() { 0.0 } else { scaled };
    }
}

/// The encoder, on one bit per byte.
pub struct ShiftRegister {
    /// The output bits for each content of the register, whose newest bit is its highest.
    code_bits: Vec<[u8; 8]>,
    outputs: usize,
    memory: u32,
    state: usize,
}

impl ShiftRegister {
    pub fn new(generators: &[impl AsRef<str>]) -> Result<Self> {
        // This refuses what no decoder would take.
        antipodal_trellis(generators)?;
        let machine = Machine::feedforward(&[parse(generators)?])?;
        let mut code_bits = Vec::new();
        for input in 0..2 {
            for state in 0..machine.states {
                let (_, word) = machine.step(state, input);
                code_bits.push(bits::spread((word << (8 - machine.outputs)) as u8));
            }
        }
        Ok(Self {
            code_bits,
            outputs: machine.outputs as usize,
            memory: machine.states.ilog2(),
            state: 0,
        })
    }

    /// Code bits per input bit.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    pub fn memory(&self) -> usize {
        self.memory as usize
    }

    pub fn encode(&mut self, input: &[u8], output: &mut [u8]) {
        let output = &mut output[..input.len() * self.outputs];
        for (index, bit) in input.iter().enumerate() {
            let register = usize::from(bit & 1) << self.memory | self.state;
            self.state = register >> 1;
            let code_bits = &self.code_bits[register];
            let room = &mut output[index * self.outputs..];
            // A copy of fixed size is much the faster, and the next step writes over its surplus.
            match room.first_chunk_mut() {
                Some(eight) => *eight = *code_bits,
                None => room[..self.outputs].copy_from_slice(&code_bits[..self.outputs]),
            }
        }
    }

    pub fn clear(&mut self) {
        self.state = 0;
    }
}
