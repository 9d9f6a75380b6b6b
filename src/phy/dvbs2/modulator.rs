//! From baseband frames to symbols: scrambling, BCH, LDPC, interleaving, mapping, the header and the pilots.

use super::codes::Codes;
use super::constellation::Constellation;
use super::mode::{HEADER, MOST_BCH_BYTES, MOST_SYMBOLS, NORMAL_BITS};
use super::{BasebandFrame, Modcod, Mode, gold, header};
use crate::coding::ldpc::Matrix;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use std::f32::consts::FRAC_1_SQRT_2;

/// A pilot, and a dummy frame's symbol, before scrambling.
pub const PILOT: Complex32 = Complex32::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2);

/// Encodes and maps baseband frames, each in its own mode. The symbols have unit mean energy.
pub struct Modulator {
    codes: Codes<Matrix>,
    constellations: Vec<Constellation>,
    rotations: Vec<Complex32>,
    word: Vec<u8>,
    codeword: Vec<u8>,
    labels: Vec<u8>,
}

impl Modulator {
    /// With this Gold code, from 0 to 262142. Broadcasts use 0.
    pub fn new(gold: u32) -> Result<Self> {
        Ok(Self {
            codes: Codes::new(|matrix| matrix),
            constellations: Modcod::all().map(Constellation::of).collect(),
            rotations: gold::rotations(gold)?,
            word: vec![0; MOST_BCH_BYTES],
            codeword: vec![0; NORMAL_BITS],
            labels: vec![0; MOST_SYMBOLS],
        })
    }

    /// Writes the payload's symbols in their places. A dummy frame has none.
    fn map_payload(&mut self, mode: Mode, bytes: &[u8], symbols: &mut [Complex32]) {
        let (Some(modcod), Some(code)) = (mode.modcod(), self.codes.of(mode)) else {
            return;
        };
        let word = &mut self.word[..mode.bch_bytes()];
        word.copy_from_slice(&bytes[..word.len()]);
        code.scrambler.apply(word);
        code.bch.encode(word);
        let codeword = &mut self.codeword[..mode.code_bits()];
        code.ldpc.encode(word, codeword);

        let constellation = &self.constellations[modcod.index()];
        let labels = &mut self.labels[..mode.payload_symbols()];
        constellation.label(codeword, labels);
        let mut labels = labels.iter();
        for run in mode.runs().filter(|run| run.is_payload) {
            for (symbol, &label) in symbols[run.symbols].iter_mut().zip(&mut labels) {
                *symbol = constellation.points[usize::from(label)];
            }
        }
    }
}

impl Stage for Modulator {
    type In = BasebandFrame;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        MOST_SYMBOLS
    }

    fn step(
        &mut self,
        input: Input<'_, BasebandFrame>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let frame = input.items.first()?;
        let Some(mode) = frame.mode() else {
            return Some(Progress::took(1));
        };
        // A frame that a receiver failed to decode must not go on as a good one.
        let mode = if frame.bytes().is_some() {
            mode
        } else {
            Mode::DUMMY
        };
        let symbols = &mut output.items[..mode.symbols()];
        symbols.fill(PILOT);
        symbols[..HEADER].copy_from_slice(&header::symbols(mode.code()));
        self.map_payload(mode, &frame.bytes, symbols);
        for (symbol, rotation) in symbols.iter_mut().zip(&self.rotations) {
            *symbol *= rotation;
        }
        Some(Progress {
            consumed: 1,
            produced: symbols.len(),
        })
    }
}
