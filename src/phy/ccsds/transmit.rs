//! Frames of bytes to BPSK or QPSK symbols.

use super::frames::{CcsdsFrame, Report};
use super::{FILLER_BYTES, Format, Inner, MARKER};
use crate::Complex32;
use crate::coding::reed_solomon::ReedSolomon;
use crate::coding::scrambler::Scrambler;
use crate::stage::{Input, Output, Progress, Stage};
use std::f32::consts::FRAC_1_SQRT_2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Burst {
    NotBegun,
    Going,
    Over,
}

pub struct CcsdsEncoder {
    format: Format,
    quadrature: bool,
    code: ReedSolomon,
    randomiser: Scrambler,
    inner: Inner,
    /// The bytes to be sent next.
    bytes: Vec<u8>,
    burst: Burst,
}

impl CcsdsEncoder {
    pub fn new(format: Format, quadrature: bool) -> Self {
        let length = MARKER.len() + format.block_bytes();
        Self {
            format,
            quadrature,
            code: ReedSolomon::new(format.basis),
            randomiser: Scrambler::ccsds(length),
            inner: Inner::default(),
            bytes: Vec::with_capacity(length),
            burst: Burst::NotBegun,
        }
    }

    fn load_filler(&mut self) {
        self.bytes
            .extend_from_slice(&self.randomiser.sequence()[..FILLER_BYTES]);
    }

    fn load(&mut self, frame: &CcsdsFrame) {
        match frame.info.report() {
            Report::Frame => {
                let data = frame.data();
                self.bytes.extend(MARKER);
                self.bytes
                    .extend_from_slice(&data[..data.len().min(self.format.frame_bytes)]);
                self.bytes
                    .resize(MARKER.len() + self.format.block_bytes(), 0);
                let block = &mut self.bytes[MARKER.len()..];
                self.code.encode(block, self.format.depth);
                if self.format.randomiser != Some(false) {
                    self.randomiser.apply(block);
                }
            }
            Report::Idle => self.bytes.extend_from_slice(self.randomiser.sequence()),
            Report::Unlocked | Report::Failed => {}
        }
    }

    /// Returns the symbols written.
    fn modulate(&mut self, symbols: &mut [Complex32]) -> usize {
        let mut count = 0;
        for [first, second] in self.inner.encode(&self.bytes, self.format.differential) {
            // CCSDS inverts the second output, so that a run of zeros still has transitions.
            if self.quadrature {
                symbols[count] = Complex32::new(first, -second) * FRAC_1_SQRT_2;
                count += 1;
            } else {
                symbols[count] = first.into();
                symbols[count + 1] = (-second).into();
                count += 2;
            }
        }
        count
    }
}

impl Stage for CcsdsEncoder {
    type In = CcsdsFrame;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        self.format.values()
    }

    fn step(
        &mut self,
        input: Input<'_, CcsdsFrame>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        self.bytes.clear();
        let mut consumed = 0;
        match (self.burst, input.items.first()) {
            (Burst::NotBegun, Some(_)) => {
                self.burst = Burst::Going;
                self.load_filler();
            }
            (Burst::Going, Some(frame)) => {
                self.load(frame);
                consumed = 1;
            }
            (Burst::Going, None) if input.is_last() => {
                self.burst = Burst::Over;
                self.load_filler();
            }
            _ => return None,
        }
        let produced = self.modulate(output.items);
        Some(Progress { consumed, produced })
    }

    fn next_burst(&mut self) {
        self.burst = Burst::NotBegun;
    }
}
