//! Bits to scrambled bits.

use super::framing::{Framer, MARKER_BITS, PAYLOAD_BITS};
use super::lfsr::{Additive, Lfsr};
use super::{STEP, whole_units};
use crate::Result;
use crate::stage::{Input, Output, Progress, Stage};

/// Makes bits look random, so that the signal has a flat spectrum and the receiver has transitions to follow.
///
/// | Kind | The [`Descrambler`](super::Descrambler) may start anywhere | One wrong bit becomes |
/// |---|---|---|
/// | [`multiplicative`](Self::multiplicative) | Yes | One, and one more for each tap |
/// | [`additive`](Self::additive) | No | One |
/// | [`framed`](Self::framed) | Yes | One |
///
/// To measure a BER through a receiver, use `framed`. The default is multiplicative, by the 1 + x^-18 + x^-23 of
/// ITU-T V.29 and V.32.
pub struct Scrambler(Kind);

enum Kind {
    Multiplicative(Lfsr),
    Additive(Additive),
    Framed(Framer),
}

impl Scrambler {
    /// The share of a framed scrambler's output that is data, 4096 bits in 4160.
    pub const FRAMED_RATE: f64 = PAYLOAD_BITS as f64 / (PAYLOAD_BITS + MARKER_BITS) as f64;

    /// A self-synchronising scrambler: each output is the input plus the outputs of `taps` bits before.
    ///
    /// The taps are delays from 1 to 64, so 1 + x^-18 + x^-23 is `[18, 23]`. The register starts empty.
    pub fn multiplicative(taps: &[u32]) -> Result<Self> {
        Ok(Self(Kind::Multiplicative(Lfsr::new(taps)?)))
    }

    /// Adds a sequence in which each bit is the sum of those `taps` bits before it.
    ///
    /// Bit i of `seed` is the bit i + 1 places before the first, so DVB's sequence has the taps `[14, 15]` and the seed
    /// 0xa9. The sequence starts again every `reset_period` bits, if that is given.
    pub fn additive(taps: &[u32], seed: u64, reset_period: Option<u64>) -> Result<Self> {
        let sequence = Additive::new(taps, seed, reset_period)?;
        Ok(Self(Kind::Additive(sequence)))
    }

    /// An additive scrambler that sends a 64-bit marker before every 4096 bits, and restarts its sequence there.
    pub fn framed() -> Self {
        Self(Kind::Framed(Framer::new()))
    }
}

impl Default for Scrambler {
    fn default() -> Self {
        Self(Kind::Multiplicative(Lfsr::V29))
    }
}

impl Stage for Scrambler {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP + STEP.div_ceil(PAYLOAD_BITS) * MARKER_BITS
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        let bits = whole_units(&input, 1, STEP)?;
        let mut produced = bits.len();
        match &mut self.0 {
            Kind::Multiplicative(register) => register.scramble(bits, output.items),
            Kind::Additive(sequence) => sequence.apply(bits, output.items),
            Kind::Framed(framer) => produced = framer.scramble(bits, output.items),
        }
        Some(Progress {
            consumed: bits.len(),
            produced,
        })
    }

    fn next_burst(&mut self) {
        match &mut self.0 {
            Kind::Multiplicative(register) => register.clear(),
            Kind::Additive(sequence) => sequence.restart(),
            Kind::Framed(framer) => framer.restart(),
        }
    }
}
