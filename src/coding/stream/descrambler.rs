//! Scrambled bits to bits.

use super::framing::Deframer;
use super::lfsr::{Additive, Lfsr};
use super::{CodewordCounts, STEP, whole_units};
use crate::Result;
use crate::stage::{Input, Output, Progress, Stage};

/// Undoes the [`Scrambler`](super::Scrambler) that was built in the same way.
pub struct Descrambler {
    kind: Kind,
    steps: CodewordCounts,
}

enum Kind {
    Multiplicative(Lfsr),
    Additive(Additive),
    Framed(Deframer),
}

impl Descrambler {
    fn of(kind: Kind) -> Self {
        Self {
            kind,
            steps: CodewordCounts::default(),
        }
    }

    /// Its steps, of which those that gave nothing count as failures.
    pub(crate) fn steps(&self) -> CodewordCounts {
        self.steps.clone()
    }

    /// Synchronises itself within the longest tap's delay. Each wrong bit comes out once more for each tap.
    pub fn multiplicative(taps: &[u32]) -> Result<Self> {
        Ok(Self::of(Kind::Multiplicative(Lfsr::new(taps)?)))
    }

    /// Its first bit must be the scrambler's first.
    pub fn additive(taps: &[u32], seed: u64, reset_period: Option<u64>) -> Result<Self> {
        let sequence = Additive::new(taps, seed, reset_period)?;
        Ok(Self::of(Kind::Additive(sequence)))
    }

    /// Finds the markers, removes them, and rights an inverted stream.
    ///
    /// It gives nothing until it has seen a marker with at most 8 wrong bits. From then on it gives every frame, even
    /// those whose markers are lost in noise. After bits are lost or gained it is right again from the next clean marker.
    pub fn framed() -> Self {
        Self::of(Kind::Framed(Deframer::new()))
    }

    fn flush(&mut self, output: &mut [u8]) -> Option<Progress> {
        let Kind::Framed(deframer) = &mut self.kind else {
            return None;
        };
        let produced = deframer.flush(output);
        if produced == 0 {
            return None;
        }
        self.steps.record(true);
        Some(Progress::gave(produced))
    }
}

impl Default for Descrambler {
    fn default() -> Self {
        Self::of(Kind::Multiplicative(Lfsr::V29))
    }
}

impl Stage for Descrambler {
    type In = u8;
    type Out = u8;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, u8>) -> Option<Progress> {
        if input.items.is_empty() && input.is_last() {
            return self.flush(output.items);
        }
        let bits = whole_units(&input, 1, STEP)?;
        let mut produced = bits.len();
        match &mut self.kind {
            Kind::Multiplicative(register) => register.descramble(bits, output.items),
            Kind::Additive(sequence) => sequence.apply(bits, output.items),
            Kind::Framed(deframer) => produced = deframer.descramble(bits, output.items),
        }
        self.steps.record(produced > 0);
        Some(Progress {
            consumed: bits.len(),
            produced,
        })
    }

    fn next_burst(&mut self) {
        match &mut self.kind {
            Kind::Multiplicative(register) => register.clear(),
            Kind::Additive(sequence) => sequence.restart(),
            // Its flush has restarted it.
            Kind::Framed(_) => {}
        }
    }
}
