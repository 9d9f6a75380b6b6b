//! How a scheme's real values become complex symbols.

use super::{Constellation, Scheme};
use crate::{Complex32, Error, Result, text};

/// How PAM values ride on the carrier. Either way the complex symbols have unit mean energy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Axes {
    /// Two per symbol period, on I and then Q. PSK and QAM always take both.
    #[default]
    Iq,
    /// One per symbol period, on I.
    I,
}

impl Axes {
    /// Information bits per symbol period.
    pub fn bits_per_symbol(self, scheme: &Scheme) -> f64 {
        scheme.bits_per_symbol() * self.values_per_symbol() as f64 / 2.0
    }

    pub(crate) fn values_per_symbol(self) -> usize {
        match self {
            Self::Iq => 2,
            Self::I => 1,
        }
    }

    pub(crate) fn labels_per_symbol(self, constellation: &Constellation) -> usize {
        self.values_per_symbol() / constellation.dimensions
    }

    /// What the scheme's values are multiplied by to give symbols of unit energy.
    pub(crate) fn scale(self, scheme: &Scheme) -> f32 {
        self.scale_points(scheme.constellation())
    }

    pub(crate) fn scale_points(self, constellation: &Constellation) -> f32 {
        (constellation.dimensions as f32 / self.values_per_symbol() as f32).sqrt()
    }

    pub(crate) fn payload_symbols(self, scheme: &Scheme, bytes: usize) -> usize {
        scheme.values(bytes).div_ceil(self.values_per_symbol())
    }

    pub(crate) fn check(self, constellation: &Constellation) -> Result<()> {
        require!(
            constellation.dimensions <= self.values_per_symbol(),
            "only PAM can be sent on the I axis alone; use the axes iq"
        );
        Ok(())
    }

    /// Writes the symbols that carry `labels`, and says how many. A last Q that has no value is 0.
    pub(crate) fn map(
        self,
        constellation: &Constellation,
        labels: &[u8],
        symbols: &mut [Complex32],
    ) -> usize {
        let count = labels.len().div_ceil(self.labels_per_symbol(constellation));
        let symbols = &mut symbols[..count];
        match self {
            Self::Iq => {
                if let Some(last) = symbols.last_mut() {
                    last.im = 0.0;
                }
                let values = bytemuck::cast_slice_mut(symbols);
                constellation.map_scaled(labels, self.scale_points(constellation), values);
            }
            Self::I => {
                for (symbol, &label) in symbols.iter_mut().zip(labels) {
                    *symbol = constellation.points[usize::from(label)];
                }
            }
        }
        count
    }
}

impl std::str::FromStr for Axes {
    type Err = Error;

    /// Reads `iq` or `i`.
    fn from_str(name: &str) -> Result<Self> {
        text::choose(name, &[("iq", Self::Iq), ("i", Self::I)])
    }
}
