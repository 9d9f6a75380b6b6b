//! The steps after carrier recovery: demapping, LDPC, BCH and descrambling. They keep nothing from frame to frame.

use super::baseband::BasebandHeader;
use super::codes::Codes;
use super::constellation::Constellation;
use super::demapper::demap;
use super::frames::FrameInfo;
use super::mode::{MOST_SYMBOLS, NORMAL_BITS};
use super::{Modcod, Mode};
use crate::Complex32;
use crate::coding::ldpc::Layered;
use crate::simd::Level;
use std::sync::Arc;

/// A frame's payload symbols, with the carrier taken out.
pub struct Payload {
    pub mode: Mode,
    pub symbols: Vec<Complex32>,
    /// The Es/N0 to demap them at.
    snr: f32,
}

impl Payload {
    pub fn new() -> Self {
        Self {
            mode: Mode::DUMMY,
            symbols: Vec::with_capacity(MOST_SYMBOLS),
            snr: 0.0,
        }
    }

    /// Takes it from among all the frame's symbols.
    pub fn gather(&mut self, mode: Mode, snr: f32, symbols: &[Complex32]) {
        self.mode = mode;
        self.snr = snr;
        self.symbols.clear();
        for run in mode.runs().filter(|run| run.is_payload) {
            self.symbols.extend_from_slice(&symbols[run.symbols]);
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.mode = other.mode;
        self.snr = other.snr;
        self.symbols.clone_from(&other.symbols);
    }
}

pub struct Fec {
    /// By MODCOD.
    constellations: Vec<Option<Constellation>>,
    codes: Codes<Layered>,
    llrs: Vec<f32>,
    level: Level,
}

impl Fec {
    pub fn new(level: Level) -> Self {
        Self {
            constellations: Modcod::all().map(|_| None).collect(),
            codes: Codes::new(move |matrix| Layered::new(Arc::new(matrix), level)),
            llrs: vec![0.0; NORMAL_BITS],
            level,
        }
    }

    /// Decodes the payload into `word`, and notes the outcome in `info`.
    pub fn decode(&mut self, payload: &Payload, word: &mut [u8], info: &mut FrameInfo) {
        let mode = payload.mode;
        let (Some(modcod), Some(code)) = (mode.modcod(), self.codes.of(mode)) else {
            return;
        };
        let constellation =
            self.constellations[modcod.index()].get_or_insert_with(|| Constellation::of(modcod));
        let llrs = &mut self.llrs[..mode.code_bits()];
        demap(
            self.level,
            constellation,
            &payload.symbols,
            payload.snr,
            llrs,
        );
        let verdict = code.ldpc.decode(llrs, word);
        // A word that the LDPC decoder gave up on may be anything, so it must pass with an error to spare.
        let most_errors = mode.bch_errors() - usize::from(!verdict.is_codeword);
        let corrections = code.bch.decode(word, most_errors);
        code.scrambler.apply(word);
        if let Some(corrections) = corrections
            && BasebandHeader::read(word).is_some()
        {
            info.flags |= FrameInfo::GOOD;
            info.bch_corrections = corrections as u32;
            info.ldpc_corrections = code.ldpc.corrected_bits() as u32;
        }
    }
}
