//! How the bits of a stream lie in the received symbols.
//!
//! The symbols' I and Q are counted as one stream of *values*, so that value 2n is the I of symbol n.

use super::FRAME_BITS;
use super::rate::CodeRate;
use crate::Complex32;

/// The rotations that carrier recovery leaves open.
pub const TURNS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    pub rate: CodeRate,
    /// What gives the symbols as they were sent: a conjugate, and then so many quarter turns.
    pub is_mirrored: bool,
    pub turns: usize,
    /// The first value of some bit, and that bit's place in the puncturing pattern.
    pub value: i64,
    pub phase: usize,
}

impl Alignment {
    /// The same for the bit that is so many later, or earlier if that is negative.
    pub fn after_bits(self, bits: isize) -> Self {
        let code = self.rate.code();
        let phase = code.phase_after(self.phase, bits);
        let value = if bits >= 0 {
            self.value + code.values(self.phase, bits as usize) as i64
        } else {
            self.value - code.values(phase, bits.unsigned_abs()) as i64
        };
        Self {
            value,
            phase,
            ..self
        }
    }

    pub fn after_frames(self, frames: isize) -> Self {
        self.after_bits(frames * FRAME_BITS as isize)
    }

    pub fn turned(self, turns: usize) -> Self {
        Self {
            turns: (self.turns + turns) % TURNS,
            ..self
        }
    }

    /// The symbol that holds the bit's first value.
    pub fn symbol(&self) -> i64 {
        self.value.div_euclid(2)
    }

    /// When the bit would have begun if all bits were equally long, in symbols after the start of [`Self::symbol`].
    pub fn fraction(&self) -> f64 {
        let code = self.rate.code();
        let evenly = self.phase as f64 / code.rate();
        let lag = evenly - code.values(0, self.phase) as f64;
        (self.value.rem_euclid(2) as f64 + lag) / 2.0
    }

    /// Puts symbols back as they were sent.
    pub fn restore(&self, received: &[Complex32], sent: &mut [Complex32]) {
        let rotation = Complex32::I.powu(self.turns as u32);
        let sign_of_q = if self.is_mirrored { -1.0 } else { 1.0 };
        for (sent, symbol) in sent.iter_mut().zip(received) {
            *sent = Complex32::new(symbol.re, sign_of_q * symbol.im) * rotation;
        }
    }
}
