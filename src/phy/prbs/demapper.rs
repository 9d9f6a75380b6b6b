//! Symbols to soft bits, in each of the few ways that differ by more than the bits' order and signs.
//!
//! A soft bit is positive for 0, and is the max-log LLR at some scale. Changes of phase are decided hard.

use super::mapper::QAM16_UNIT;
use crate::Complex32;
use crate::dsp::floats;
use crate::phy::Modulation;
use crate::phy::bare::frequency::frequency_symbol;
use std::f32::consts::TAU;

/// The most bits in a label.
pub const MOST_BITS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// By the constellation's own labels.
    Labels,
    /// 8-PSK's labels after an eighth of a turn.
    Turned,
    /// By the change of phase since the last symbol.
    PhaseChanges,
    /// The same in a mirror, which for 8-PSK is no mere rearrangement of the bits.
    MirroredChanges,
    /// GMSK's frequency, which is high where a pseudo-symbol equals the last.
    Frequency,
}

impl View {
    pub fn is_differential(self) -> bool {
        matches!(self, Self::PhaseChanges | Self::MirroredChanges)
    }
}

pub struct Demapper {
    modulation: Modulation,
    points: Vec<Complex32>,
}

fn gray_code(position: usize) -> usize {
    position ^ position >> 1
}

impl Demapper {
    pub fn new(modulation: Modulation) -> Self {
        Self {
            modulation,
            points: modulation.constellation().points,
        }
    }

    pub fn points(&self) -> &[Complex32] {
        &self.points
    }

    fn by_labels(&self, symbol: Complex32, soft: &mut [f32]) {
        match self.modulation {
            Modulation::Psk8 => {
                let mut best = [[f32::MIN; 2]; 3];
                for (label, point) in self.points.iter().enumerate() {
                    let likelihood = (symbol * point.conj()).re;
                    for (place, best) in best.iter_mut().enumerate() {
                        let bit = label >> (2 - place) & 1;
                        best[bit] = best[bit].max(likelihood);
                    }
                }
                for (soft, [zero, one]) in soft.iter_mut().zip(best) {
                    *soft = zero - one;
                }
            }
            Modulation::Qam16 => {
                for (soft, value) in soft.chunks_exact_mut(2).zip([symbol.re, symbol.im]) {
                    let outward = value.abs() - 2.0 * QAM16_UNIT;
                    soft[0] = -(value + outward.max(0.0).copysign(value));
                    soft[1] = outward;
                }
            }
            _ => {
                for (soft, value) in soft.iter_mut().zip([symbol.re, symbol.im]) {
                    *soft = -value;
                }
            }
        }
    }

    /// The sector that a symbol lies in, counted anticlockwise.
    fn sector(&self, symbol: Complex32) -> usize {
        if self.modulation == Modulation::Psk8 {
            return (symbol.arg() / TAU * 8.0 + 8.5) as usize % 8;
        }
        match (symbol.re >= 0.0, symbol.im >= 0.0) {
            (true, true) => 0,
            (false, true) => 1,
            (false, false) => 2,
            (true, false) => 3,
        }
    }

    fn by_phase_change(&self, last: Complex32, symbol: Complex32, soft: &mut [f32]) {
        let sectors = if self.modulation == Modulation::Psk8 {
            8
        } else {
            4
        };
        let sector = self.sector(symbol);
        let mut label = gray_code((sector + sectors - self.sector(last)) % sectors);
        if self.modulation == Modulation::Qam16 {
            let mut outer = [symbol.re, symbol.im].map(|value| value.abs() > 2.0 * QAM16_UNIT);
            if sector % 2 == 1 {
                outer.reverse();
            }
            label = label << 2 | usize::from(outer[0]) << 1 | usize::from(outer[1]);
        }
        for (place, soft) in soft.iter_mut().rev().enumerate() {
            *soft = if label >> place & 1 == 0 { 1.0 } else { -1.0 };
        }
    }

    /// Writes the soft bits of all but the first of `symbols`.
    pub fn demap(&self, view: View, symbols: &[Complex32], soft: &mut [f32]) {
        if view == View::Labels && self.modulation == Modulation::Qpsk {
            // The usual case, in a loop that vectorises.
            let values = floats(symbols.get(1..).unwrap_or_default());
            for (soft, value) in soft.iter_mut().zip(values) {
                *soft = -value;
            }
            return;
        }
        let eighth = Complex32::cis(TAU / 8.0);
        let labels = soft.chunks_exact_mut(self.modulation.bits());
        for (pair, soft) in symbols.windows(2).zip(labels) {
            let last = pair[0];
            let symbol = pair[1];
            match view {
                View::Labels => self.by_labels(symbol, soft),
                View::Turned => self.by_labels(symbol * eighth, soft),
                View::PhaseChanges => self.by_phase_change(last, symbol, soft),
                View::MirroredChanges => self.by_phase_change(last.conj(), symbol.conj(), soft),
                View::Frequency => soft[0] = -frequency_symbol(last.re, symbol.re),
            }
        }
    }

    /// The label that a view gives to a symbol by itself.
    pub fn label(&self, view: View, symbol: Complex32) -> [bool; MOST_BITS] {
        let mut soft = [0.0; MOST_BITS];
        self.demap(view, &[symbol; 2], &mut soft[..self.modulation.bits()]);
        soft.map(|value| value < 0.0)
    }
}
