//! How a scheme's real values become complex symbols.

use super::Scheme;

/// How real symbols ride on the carrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axes {
    /// Two per symbol period, on I and then Q.
    Iq,
    /// One per symbol period, on I.
    I,
}

impl Axes {
    pub fn values_per_symbol(self) -> usize {
        if self == Self::Iq { 2 } else { 1 }
    }

    /// Information bits per symbol period.
    pub fn bits_per_symbol(self, scheme: &Scheme) -> f64 {
        scheme.bits_per_symbol() * self.values_per_symbol() as f64 / 2.0
    }

    /// What the scheme's values are multiplied by to give symbols of unit energy.
    pub fn scale(self, scheme: &Scheme) -> f32 {
        (scheme.constellation().dimensions as f32 / self.values_per_symbol() as f32).sqrt()
    }

    pub fn payload_symbols(self, scheme: &Scheme, bytes: usize) -> usize {
        scheme.values(bytes).div_ceil(self.values_per_symbol())
    }
}
