//! Frames of bytes to the symbols that a modulator takes.

use super::frames::{CcsdsFrame, Report};
use super::layout::Format;
use super::line::{InnerCode, LineEncoder};
use super::settings::CcsdsSettings;
use super::values::stagger;
use super::{FILLER_BYTES, MARKER};
use crate::coding::reed_solomon::ReedSolomon;
use crate::coding::scrambler::Scrambler;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use std::f32::consts::FRAC_1_SQRT_2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Burst {
    NotBegun,
    Going,
    Over,
}

/// Puts values on symbols.
struct Keyer {
    has_two_rails: bool,
    precoding: Option<bool>,
    /// The values so far, and the last one that was sent.
    count: i64,
    last: f32,
}

impl Keyer {
    /// The symbol that this value completes, if any.
    fn key(&mut self, value: f32) -> Option<Complex32> {
        let place = self.count;
        let before = self.last;
        self.count += 1;
        self.last = match self.precoding {
            None => value,
            Some(true) => value * stagger(place),
            // The frequency is high for a 1, so then the pseudo-symbol stays as it was.
            Some(false) => value * before,
        };
        if !self.has_two_rails {
            Some(self.last.into())
        } else if place % 2 == 1 {
            Some(Complex32::new(before, self.last) * FRAC_1_SQRT_2)
        } else {
            None
        }
    }
}

/// Encodes CCSDS frames: Reed-Solomon, the randomiser, the marker and the K=7 code, as far as the settings have them.
///
/// A burst gets 32 bytes of filler at each end. For GMSK, the symbols are the pseudo-symbols that its modulator takes.
pub struct CcsdsEncoder {
    format: Format,
    is_randomised: bool,
    code: Option<ReedSolomon>,
    randomiser: Scrambler,
    line: LineEncoder,
    keyer: Keyer,
    /// The bytes to be sent next, and their values in full form.
    bytes: Vec<u8>,
    values: Vec<f32>,
    burst: Burst,
}

impl CcsdsEncoder {
    /// What the settings leave open takes its default.
    pub fn new(settings: &CcsdsSettings) -> Result<Self> {
        let settings = settings.checked()?;
        let format = settings.stated()?.usual()?;
        let modulation = settings.chosen_modulation()?;
        let length = format.period_bytes().max(FILLER_BYTES);
        Ok(Self {
            format,
            is_randomised: settings.randomiser != Some(false),
            code: format.outer.map(|outer| ReedSolomon::new(outer.basis)),
            randomiser: Scrambler::ccsds(length),
            line: LineEncoder::new(format.line),
            keyer: Keyer {
                has_two_rails: modulation.is_some_and(|modulation| modulation.bits() == 2),
                precoding: format.line.precoding,
                count: 0,
                last: 1.0,
            },
            bytes: Vec::with_capacity(length),
            values: Vec::with_capacity(16 * length),
            burst: Burst::NotBegun,
        })
    }

    fn load_filler(&mut self, bytes: usize) {
        self.bytes
            .extend_from_slice(&self.randomiser.sequence()[..bytes]);
    }

    fn load_frame(&mut self, data: &[u8]) {
        self.bytes.extend(MARKER);
        self.bytes
            .extend_from_slice(&data[..data.len().min(self.format.frame_bytes)]);
        self.bytes.resize(self.format.period_bytes(), 0);
        let block = &mut self.bytes[MARKER.len()..];
        if let (Some(code), Some(outer)) = (&mut self.code, self.format.outer) {
            code.encode(block, outer.depth);
        }
        if self.is_randomised {
            self.randomiser.apply(block);
        }
    }

    /// Returns the symbols written.
    fn modulate(&mut self, symbols: &mut [Complex32]) -> usize {
        self.line.encode(&self.bytes, &mut self.values);
        // At rate 1/2 the second output is inverted, so that a run of zeros still has transitions.
        if self.format.line.code == InnerCode::Half {
            for [_, second] in self.values.as_chunks_mut::<2>().0 {
                *second = -*second;
            }
        }
        let mut count = 0;
        for &value in self.values.iter().filter(|&&value| value != 0.0) {
            if let Some(symbol) = self.keyer.key(value) {
                symbols[count] = symbol;
                count += 1;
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
        16 * self.randomiser.sequence().len()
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
                self.load_filler(FILLER_BYTES);
            }
            (Burst::Going, Some(frame)) => {
                match frame.info.report() {
                    Report::Frame => self.load_frame(frame.data()),
                    Report::Idle => self.load_filler(self.format.period_bytes()),
                    Report::Unlocked | Report::Failed | Report::Marker => {}
                }
                consumed = 1;
            }
            (Burst::Going, None) if input.is_last() => {
                self.burst = Burst::Over;
                self.load_filler(FILLER_BYTES);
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
