//! How a signal lies in its samples.

use crate::Result;
use std::ops::RangeInclusive;

/// The rate, roll-off and place of a root-raised-cosine signal. Frequencies are in cycles per sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waveform {
    pub(crate) samples_per_symbol: f64,
    pub(crate) rolloff: f64,
    pub(crate) carrier: f64,
    /// How far from `carrier` the receiver looks; 0.5 is everywhere.
    pub(crate) search: f64,
}

fn within(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64> {
    require!(
        range.contains(&value),
        "{value} is out of range for {name}; give {} to {}",
        range.start(),
        range.end()
    );
    Ok(value)
}

impl Waveform {
    pub(crate) const MOST_SAMPLES_PER_SYMBOL: f64 = 4096.0;
    /// The least holds the RRC filter to 101 symbols.
    pub(crate) const ROLLOFF: RangeInclusive<f64> = 0.05..=1.0;
    pub(crate) const DEFAULT_ROLLOFF: f64 = 0.35;

    /// A signal at 0 Hz, which a tuner will seek anywhere in the band. It may have a roll-off of 0.05 to 1, and up
    /// to 4096 samples per symbol, not only a whole number. It needs 1.05 × (1 + roll-off) of them, or 2 if that is less.
    pub fn new(samples_per_symbol: f64, rolloff: f64) -> Result<Self> {
        let rolloff = within("the roll-off", rolloff, Self::ROLLOFF)?;
        Ok(Self {
            samples_per_symbol: within(
                "samples per symbol",
                samples_per_symbol,
                Self::least_samples_per_symbol(rolloff)..=Self::MOST_SAMPLES_PER_SYMBOL,
            )?,
            rolloff,
            carrier: 0.0,
            search: 0.5,
        })
    }

    /// The signal's band and 5 % more, rounded down to a figure that a message can give.
    pub(crate) fn least_samples_per_symbol(rolloff: f64) -> f64 {
        ((1050.0 * (1.0 + rolloff) - 0.5).floor() / 1000.0).min(2.0)
    }

    /// The roll-off, or if so few samples per symbol have no room for it, the widest in hundredths that fits.
    pub(crate) fn fitting_rolloff(samples_per_symbol: f64, rolloff: f64) -> Option<f64> {
        let fits = |rolloff: &f64| {
            Self::ROLLOFF.contains(rolloff)
                && samples_per_symbol >= Self::least_samples_per_symbol(*rolloff)
        };
        let narrower = (0..=(100.0 * rolloff) as u32).rev();
        std::iter::once(rolloff)
            .chain(narrower.map(|hundredths| f64::from(hundredths) / 100.0))
            .find(fits)
    }

    /// A signal whose skirts the recording may have cut off.
    pub(crate) fn fitted(samples_per_symbol: f64, rolloff: f64) -> Option<Self> {
        let rolloff = Self::fitting_rolloff(samples_per_symbol, rolloff)?;
        Self::new(samples_per_symbol, rolloff).ok()
    }

    /// The same signal on a carrier.
    pub fn with_carrier(mut self, carrier: f64) -> Result<Self> {
        self.carrier = within("a carrier in cycles per sample", carrier, -0.5..=0.5)?;
        Ok(self)
    }

    /// The same signal, which a tuner will seek only this far from its carrier.
    pub fn with_search(mut self, search: f64) -> Result<Self> {
        self.search = within("a search in cycles per sample", search, 0.0..=0.5)?;
        Ok(self)
    }

    /// The signal as a tuner gives it: at 0 Hz, with two samples per symbol.
    pub fn tuned(&self) -> Self {
        Self {
            samples_per_symbol: 2.0,
            carrier: 0.0,
            ..*self
        }
    }

    /// The band that it takes up.
    pub(crate) fn bandwidth(&self) -> f64 {
        (1.0 + self.rolloff) / self.samples_per_symbol
    }
}
