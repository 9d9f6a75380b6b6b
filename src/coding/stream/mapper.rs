//! Bits to symbols.

use super::{STEP, whole_units};
use crate::coding::{Axes, Constellation, bits};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// Maps bits to the points of a constellation, a label's high bit first, as the schemes on that constellation do.
///
/// The complex symbols have unit mean energy. So with [`Axes::Iq`], where PAM values ride in pairs on I and Q, each
/// value has a mean energy of one half. At an end, zero bits fill out the last label, and a Q that has no value is 0.
pub struct Mapper {
    constellation: Constellation,
    axes: Axes,
    labels: Vec<u8>,
}

impl Mapper {
    /// Takes a name such as `pam4`, `psk8` or `qam16`. Labels are Gray, unless the name ends in `-natural`.
    pub fn new(constellation: &str, axes: Axes) -> Result<Self> {
        let constellation = Constellation::named(constellation)?;
        axes.check(&constellation)?;
        Ok(Self {
            constellation,
            axes,
            labels: vec![0; STEP],
        })
    }

    /// The bits in a complex symbol.
    pub fn bits_per_symbol(&self) -> usize {
        self.constellation.bits() as usize * self.axes.labels_per_symbol(&self.constellation)
    }
}

impl Stage for Mapper {
    type In = u8;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        STEP
    }

    fn max_output(&self) -> usize {
        STEP / self.bits_per_symbol()
    }

    fn step(&mut self, input: Input<'_, u8>, output: Output<'_, Complex32>) -> Option<Progress> {
        let bits = whole_units(&input, self.bits_per_symbol(), STEP)?;
        let label_bits = self.constellation.bits() as usize;
        let labels = &mut self.labels[..bits.len().div_ceil(label_bits)];
        for (label, bits) in labels.iter_mut().zip(bits.chunks(label_bits)) {
            *label = bits::word(bits, label_bits) as u8;
        }
        Some(Progress {
            consumed: bits.len(),
            produced: self.axes.map(&self.constellation, labels, output.items),
        })
    }
}
