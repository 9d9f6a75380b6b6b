//! What defines a frequency-shift keyed signal, and the pulses that follow from it.

use crate::Result;
use std::f64::consts::{FRAC_PI_2, LN_2, SQRT_2, TAU};
use std::ops::RangeInclusive;

/// Below the least, a symbol spreads over more than two neighbours on each side.
const BT: RangeInclusive<f64> = 0.2..=10.0;
/// The distance between neighbouring tones, in symbol rates, is at least this.
pub(crate) const LEAST_SPACING: f64 = 0.15;
/// In symbol rates.
const MOST_DEVIATION: f64 = 32.0;

/// Frequency-shift keying with two or four evenly spaced tones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fsk {
    pub(crate) tones: usize,
    pub(crate) deviation: Option<f64>,
    pub(crate) bt: Option<f64>,
    pub(crate) gives_levels: bool,
}

pub(crate) fn checked_bt(bt: f64) -> Result<f64> {
    require!(
        BT.contains(&bt),
        "{bt} is out of range for the Gaussian filter's BT; give {} to {}",
        BT.start(),
        BT.end()
    );
    Ok(bt)
}

impl Fsk {
    /// A modulator sends these tones one symbol rate apart, with no filter. A demodulator finds both.
    pub fn new(tones: usize) -> Result<Self> {
        require!(
            tones == 2 || tones == 4,
            "FSK with {tones} tones is not supported; give 2 or 4"
        );
        Ok(Self {
            tones,
            deviation: None,
            bt: None,
            gives_levels: false,
        })
    }

    /// The same with its outermost tones so many symbol rates from the carrier, up to 32.
    pub fn with_deviation(mut self, deviation: f64) -> Result<Self> {
        let least = LEAST_SPACING * self.half_span();
        require!(
            (least..=MOST_DEVIATION).contains(&deviation),
            "a deviation of {deviation:.4} times the symbol rate is out of range; give {least:.3} to {MOST_DEVIATION} times it"
        );
        self.deviation = Some(deviation);
        Ok(self)
    }

    /// The same through a Gaussian filter, whose bandwidth times the symbol period is 0.2 to 10.
    pub fn with_bt(mut self, bt: f64) -> Result<Self> {
        self.bt = Some(checked_bt(bt)?);
        Ok(self)
    }

    /// The same, for which a demodulator gives the tone as a soft PAM level on I, in place of its bits.
    pub fn with_levels(mut self) -> Self {
        self.gives_levels = true;
        self
    }

    /// The outermost tone's distance from the carrier, in spacings.
    pub(crate) fn half_span(&self) -> f64 {
        (self.tones - 1) as f64 / 2.0
    }

    /// The distance between neighbouring tones in symbol rates, if it is known.
    pub(crate) fn spacing(&self) -> Option<f64> {
        Some(self.deviation? / self.half_span())
    }

    /// The band that Carson's rule gives it, in symbol rates, with this spacing.
    pub(crate) fn bandwidth(&self, spacing: f64) -> f64 {
        2.0 * self.half_span() * spacing + 1.0
    }

    /// Fails unless tones with this spacing fit in so many samples per symbol.
    pub(crate) fn check_fit(&self, spacing: f64, samples_per_symbol: f64) -> Result<()> {
        let least = self.bandwidth(spacing);
        require!(
            samples_per_symbol >= least,
            "these tones need {least:.3} samples per symbol, and have {samples_per_symbol:.3}; raise the sample rate or lower the deviation"
        );
        Ok(())
    }
}

/// The share of a symbol's phase change that has been made `t` periods after its middle.
pub(crate) fn phase_pulse(t: f64, bt: Option<f64>) -> f64 {
    let Some(bt) = bt else {
        return (t + 0.5).clamp(0.0, 1.0);
    };
    let sigma = LN_2.sqrt() / (TAU * bt);
    let filtered_ramp = |t: f64| {
        let x = t / sigma;
        let below = 0.5 * libm::erfc(-x / SQRT_2);
        t * below + sigma * (-0.5 * x * x).exp() / TAU.sqrt()
    };
    filtered_ramp(t + 0.5) - filtered_ramp(t - 0.5)
}

/// The main pulse of GMSK as a linear modulation (P. Laurent, 1986), `t` periods from its peak.
pub(crate) fn laurent_pulse(t: f64, bt: f64) -> f64 {
    const NEIGHBOURS: i32 = 5;
    let mut product = 1.0;
    for neighbour in 0..NEIGHBOURS {
        let distance = 0.5 + f64::from(neighbour);
        product *= (FRAC_PI_2 * phase_pulse(t + distance, Some(bt))).sin();
        product *= (FRAC_PI_2 * phase_pulse(t - distance, Some(bt))).cos();
    }
    product
}
