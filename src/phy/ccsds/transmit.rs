//! Frames of bytes to BPSK or QPSK symbols.

use super::{Format, Inner, MARKER};
use crate::Complex32;
use crate::coding::reed_solomon::ReedSolomon;
use crate::coding::scrambler::Scrambler;
use crate::phy::native::FrameInfo;
use crate::phy::native::header::Content;
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};

pub struct CcsdsEncoder {
    format: Format,
    quadrature: bool,
    code: ReedSolomon,
    randomiser: Scrambler,
    inner: Inner,
    frame: Vec<u8>,
    started: bool,
    flushed: bool,
}

impl CcsdsEncoder {
    /// Filler before the first frame and after the last, for a receiver to settle on and to flush its decoder.
    const FILLER: usize = 32;

    pub fn new(format: Format, quadrature: bool) -> Self {
        let frame = vec![0; MARKER.len() + format.block_bytes()];
        Self {
            format,
            quadrature,
            code: ReedSolomon::new(format.basis),
            randomiser: Scrambler::ccsds(frame.len()),
            inner: Inner::default(),
            frame,
            started: false,
            flushed: false,
        }
    }
}

impl Stage for CcsdsEncoder {
    type In = u8;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        packet::size::<u8>(self.format.frame_bytes)
    }

    fn max_output(&self) -> usize {
        self.format.values()
    }

    fn step(&mut self, input: &[u8], output: &mut [Complex32], ended: bool) -> Option<Progress> {
        let filler = &self.randomiser.sequence()[..Self::FILLER];
        let (bytes, consumed) = match packet::read::<FrameInfo, _>(input) {
            _ if !std::mem::replace(&mut self.started, true) => (filler, 0),
            Some((info, _, consumed)) if info.header.content() == Content::Idle => {
                (self.randomiser.sequence(), consumed)
            }
            Some((_, data, consumed)) => {
                let (marker, block) = self.frame.split_at_mut(MARKER.len());
                marker.copy_from_slice(&MARKER);
                block[..data.len()].copy_from_slice(data);
                self.code.encode(block, self.format.depth);
                if self.format.randomiser != Some(false) {
                    self.randomiser.apply(block);
                }
                (&self.frame[..], consumed)
            }
            None => {
                (ended && !std::mem::replace(&mut self.flushed, true)).then_some((filler, 0))?
            }
        };
        // CCSDS inverts the second output, so that a run of zeros still has transitions.
        let width = if self.quadrature { 1 } else { 2 };
        for (symbols, [first, second]) in output
            .chunks_exact_mut(width)
            .zip(self.inner.encode(bytes, self.format.differential))
        {
            match symbols {
                [symbol] => {
                    *symbol = Complex32::new(first, -second) * std::f32::consts::FRAC_1_SQRT_2
                }
                _ => symbols.copy_from_slice(&[first.into(), (-second).into()]),
            }
        }
        Some(Progress {
            consumed,
            produced: 8 * width * bytes.len(),
        })
    }
}
