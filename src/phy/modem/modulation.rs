//! The modulations that other people's equipment sends.

use crate::Result;
use crate::coding::Constellation;
use crate::coding::{Labelling, Shape};
use crate::setting::Scalar;
use crate::text::choose;

/// How bits ride on a carrier, in a format that has a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Modulation {
    /// Two phases.
    Bpsk,
    /// Four phases. The first bit of a pair is on I.
    Qpsk,
    /// QPSK whose Q comes half a period after its I.
    Oqpsk,
    /// Eight phases, with Gray labels.
    Psk8,
    /// Four levels on each axis, with Gray labels. The first two bits are on I.
    Qam16,
    /// Gaussian minimum-shift keying.
    Gmsk,
    /// Two tones.
    Fsk2,
    /// Four tones, with Gray labels.
    Fsk4,
}

settings! {
    pub struct Keying {
        /// The modulation
        modulation: Modulation = "bpsk" => Choice(Modulation::NAMES);
    }
}

impl Modulation {
    /// The values of `--modulation`, in the order of `ALL`.
    pub(crate) const NAMES: &[&str] = &[
        "bpsk", "qpsk", "oqpsk", "8psk", "16qam", "gmsk", "fsk2", "fsk4",
    ];

    pub(crate) const ALL: [Self; 8] = [
        Self::Bpsk,
        Self::Qpsk,
        Self::Oqpsk,
        Self::Psk8,
        Self::Qam16,
        Self::Gmsk,
        Self::Fsk2,
        Self::Fsk4,
    ];

    /// Its value of `--modulation`.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The bits in a symbol.
    pub fn bits(self) -> usize {
        self.shape().size().ilog2() as usize
    }

    /// Whether it is a plain constellation on one train of pulses.
    pub(crate) fn is_linear(self) -> bool {
        matches!(self, Self::Bpsk | Self::Qpsk | Self::Psk8 | Self::Qam16)
    }

    pub(crate) fn is_fsk(self) -> bool {
        matches!(self, Self::Fsk2 | Self::Fsk4)
    }

    /// The shape of the symbols that its modulator takes and its demodulator gives.
    pub(crate) fn shape(self) -> Shape {
        match self {
            Self::Bpsk | Self::Gmsk | Self::Fsk2 => Shape::Pam(2),
            Self::Qpsk | Self::Oqpsk | Self::Fsk4 => Shape::Psk(4),
            Self::Psk8 => Shape::Psk(8),
            Self::Qam16 => Shape::Qam(16),
        }
    }

    /// Those symbols by label. With one or two bits, each has an axis of its own, where a 0 is negative.
    pub(crate) fn constellation(self) -> Constellation {
        match self.shape() {
            Shape::Psk(4) => Constellation::new(Shape::Qam(4), Labelling::Gray),
            shape => Constellation::new(shape, Labelling::Gray),
        }
    }
}

impl std::str::FromStr for Modulation {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices = Self::ALL.map(|modulation| (modulation.name(), modulation));
        choose(&name.replace('-', ""), &choices)
    }
}

impl std::fmt::Display for Modulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl Scalar for Modulation {
    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn text(&self) -> String {
        self.name().into()
    }
}
