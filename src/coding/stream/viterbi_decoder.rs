//! The symbols of a trellis code to bits.

use super::CodewordCounts;
use super::backlog::Format;
use super::sliding::SlidingViterbi;
use crate::coding::{Axes, Scheme};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// A soft-decision Viterbi decoder for an endless stream of unit-energy symbols, which may start anywhere.
///
/// It finds from its own path metrics which of the constellation's rotations it has been given, and which symbol starts
/// a branch. It goes on checking both, and so recovers from a slip. It decodes up to 8192 trellis steps at a time. A
/// stream that starts in state 0 is decoded from its first bit to its last, with no need of a tail; any padding in the
/// last symbols comes out as a few more bits.
///
/// A rotation that turns every code sequence into another cannot be seen: see [`Self::phase_ambiguity`].
pub struct ViterbiDecoder {
    inner: SlidingViterbi,
    axes: Axes,
}

impl ViterbiDecoder {
    /// Takes any scheme that a [`TcmEncoder`](super::TcmEncoder) takes.
    pub fn new(scheme: &Scheme, axes: Axes) -> Result<Self> {
        let trellis = scheme.bare_trellis()?;
        axes.check(&trellis.constellation)?;
        let format = match axes {
            Axes::Iq => Format::Complex {
                gain: axes.scale(scheme).recip(),
            },
            Axes::I => Format::Real,
        };
        Ok(Self {
            inner: SlidingViterbi::new(trellis, format)?,
            axes,
        })
    }

    /// Its checks of the phase, of which those that settled nothing count as failures.
    pub(crate) fn probes(&self) -> CodewordCounts {
        self.inner.probes()
    }

    /// How many phases of the carrier look alike to this code; 1 if it can tell them all apart.
    ///
    /// The `v32` and `wei` schemes give the same bits at each. `conv:7,5:pam4` and `conv:171,133:psk4` give inverted bits
    /// after a half turn, which [`Descrambler::framed`](super::Descrambler::framed) puts right. Other schemes may give
    /// wrong bits.
    pub fn phase_ambiguity(&self) -> usize {
        self.inner.phase_ambiguity()
    }
}

impl Stage for ViterbiDecoder {
    type In = Complex32;
    type Out = u8;

    fn max_input(&self) -> usize {
        super::STEP
    }

    fn max_output(&self) -> usize {
        self.inner.max_output()
    }

    fn step(&mut self, input: Input<'_, Complex32>, output: Output<'_, u8>) -> Option<Progress> {
        let room = self.inner.room() / self.axes.values_per_symbol();
        let symbols = &input.items[..input.items.len().min(room)];
        match self.axes {
            Axes::Iq => self
                .inner
                .extend(bytemuck::cast_slice(symbols).iter().copied()),
            Axes::I => self.inner.extend(symbols.iter().map(|symbol| symbol.re)),
        }
        self.inner
            .step(symbols.len(), input.is_last(), output.items)
    }
}
