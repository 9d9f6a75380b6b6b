//! The bits that a stretch of symbols gives, under one reading and one alignment of the code.
//!
//! Positions count the bits on the air from the start of the burst. The Viterbi decoder assumes state 0 at both ends,
//! which is wrong here, so a margin on each side is decoded and thrown away.

use super::demapper::{Demapper, MOST_BITS, View};
use super::readings::Reading;
use super::settings::Coding;
use crate::coding::convolutional::llrs_to_antipodal;
use crate::coding::{Decision, Decode, DecoderOptions, Scheme, bits};
use crate::dsp::History;
use crate::{Complex32, Result};
use std::ops::Range;

/// Periods of the code on each side. A punctured code has longer periods, and needs the longer margin that this gives.
const MARGIN_PERIODS: usize = 64;
/// Room for the code's tail, and for rounding to bytes, symbols and groups, in bits on the air.
const SLACK: usize = 256;

struct Viterbi {
    scheme: Scheme,
    decoder: Box<dyn Decode>,
    packed: Vec<u8>,
}

pub struct Reader {
    pub demapper: Demapper,
    symbol_bits: usize,
    differential: bool,
    viterbi: Option<Viterbi>,
    /// A period of the code, in the pattern's bits and in those on the air.
    pub period_bits: usize,
    pub period_values: usize,
    margin_periods: usize,
    /// The soft bits of these symbols in this view. A search reads the same ones again and again.
    demapped: Option<(View, Range<i64>)>,
    soft: Vec<f32>,
    arranged: Vec<f32>,
    bits: Vec<u8>,
}

impl Reader {
    /// For reads of up to `most_bits`.
    pub fn new(coding: &Coding, decision: Decision, most_bits: usize) -> Result<Self> {
        let mut reader = Self {
            demapper: Demapper::new(coding.modulation),
            symbol_bits: coding.modulation.bits(),
            differential: coding.differential,
            viterbi: None,
            period_bits: 1,
            period_values: 1,
            // Differential decoding looks one bit back.
            margin_periods: 1,
            demapped: None,
            soft: Vec::new(),
            arranged: Vec::new(),
            bits: Vec::new(),
        };
        if let Some(code) = &coding.code {
            let trellis = code.scheme.bare_trellis()?;
            reader.period_bits = trellis.period_bits();
            reader.period_values = trellis.period_values();
            reader.margin_periods = MARGIN_PERIODS;
            let bytes = (most_bits + 2 * MARGIN_PERIODS * reader.period_bits).div_ceil(8);
            reader.viterbi = Some(Viterbi {
                scheme: code.scheme.clone(),
                decoder: code
                    .scheme
                    .value_decoder(DecoderOptions::new(decision, bytes))?,
                packed: vec![0; bytes],
            });
        }
        let values = most_bits / reader.period_bits * reader.period_values + 2 * reader.reach();
        reader.soft = vec![0.0; values];
        reader.arranged = vec![0.0; values];
        reader.bits = vec![0; values];
        Ok(reader)
    }

    /// How far a read may look beyond each of its ends.
    pub fn reach(&self) -> usize {
        self.margin_periods * self.period_values + SLACK
    }

    /// Must be called when positions start again.
    pub fn forget(&mut self) {
        self.demapped = None;
    }

    /// Fills `arranged` with the soft bits at `wanted`. Returns where they are in it.
    fn arrange(
        &mut self,
        symbols: &History<Complex32>,
        reading: &Reading,
        wanted: Range<i64>,
    ) -> Range<usize> {
        // Whole groups of any size start on these symbols.
        let grain = (MOST_BITS * self.symbol_bits) as i64;
        let first = wanted.start.div_euclid(grain) * grain;
        let count = ((wanted.end - first) as usize).next_multiple_of(grain as usize);

        let demapped = Some((reading.view, first..first + count as i64));
        if self.demapped != demapped {
            let before = first / self.symbol_bits as i64 - 1;
            let symbols = symbols.get(before, count / self.symbol_bits + 1);
            self.demapper
                .demap(reading.view, symbols, &mut self.soft[..count]);
            self.demapped = demapped;
        }
        reading.apply(&self.soft[..count], &mut self.arranged[..count]);
        (wanted.start - first) as usize..(wanted.end - first) as usize
    }

    /// The bits of so many periods, the first of which starts at `position`.
    pub fn read(
        &mut self,
        symbols: &History<Complex32>,
        reading: &Reading,
        position: i64,
        periods: usize,
    ) -> &[u8] {
        let lead = self.margin_periods * self.period_bits;
        let count = periods * self.period_bits;
        let bytes = (count + 2 * lead).div_ceil(8);
        let values = match &self.viterbi {
            Some(viterbi) => viterbi.scheme.values(bytes),
            None => lead + count,
        };
        let start = position - (self.margin_periods * self.period_values) as i64;
        let place = self.arrange(symbols, reading, start..start + values as i64);
        let soft = &mut self.arranged[place];

        if let Some(viterbi) = &mut self.viterbi {
            llrs_to_antipodal(soft);
            viterbi
                .decoder
                .decode(soft, 1.0, &mut viterbi.packed[..bytes]);
            bits::unpack(&viterbi.packed[..bytes], &mut self.bits);
        } else {
            for (bit, soft) in self.bits.iter_mut().zip(soft) {
                *bit = u8::from(*soft < 0.0);
            }
        }
        if self.differential && !reading.view.is_differential() {
            for index in (lead..lead + count).rev() {
                self.bits[index] ^= self.bits[index - 1];
            }
        }
        &self.bits[lead..lead + count]
    }
}
