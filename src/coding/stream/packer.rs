//! Bits to bytes.

use super::{STEP, whole_units};
use crate::coding::bits;
use crate::stage::{Input, Output, Progress, Stage};

/// Packs eight bits to a byte, the most significant first. Zeros fill out the last byte.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Packer;

impl Packer {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Stage for Packer {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP / 8
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let unpacked = whole_units(&input, 8, STEP)?;
        bits::pack(unpacked, output.items);
        Some(Progress {
            consumed: unpacked.len(),
            produced: unpacked.len().div_ceil(8),
        })
    }
}
