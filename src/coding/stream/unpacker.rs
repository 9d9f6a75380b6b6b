//! Bytes to bits.

use super::{STEP, whole_units};
use crate::coding::bits;
use crate::stage::{Input, Output, Progress, Stage};

/// Gives the eight bits of each byte, the most significant first.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Unpacker;

impl Unpacker {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }
}

impl Stage for Unpacker {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP / 8
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let bytes = whole_units(&input, 1, STEP / 8)?;
        bits::unpack(bytes, output.items);
        Some(Progress {
            consumed: bytes.len(),
            produced: 8 * bytes.len(),
        })
    }
}
