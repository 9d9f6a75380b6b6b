//! The test pattern, error counts with their intervals, and a run's statistics.

mod availability;
mod count;
mod fades;
mod monitor;
mod outages;
mod statistics;

pub(crate) use count::{Bursts, ErrorCount, bit_errors};
pub use monitor::Monitor;
pub(crate) use monitor::{Event, Shared, Upload, View};
pub(crate) use outages::Arrival;
pub use statistics::Statistics;

use crate::random::SplitMix;

/// What a meter needs to turn symbol periods into seconds and hertz.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuned {
    pub symbol_rate: f64,
    /// Added to the measured offset, where the receiver's idea of the carrier is not the user's.
    pub origin_hz: f64,
    pub baseband: bool,
}

impl Tuned {
    pub fn at(symbol_rate: f64) -> Self {
        Self {
            symbol_rate,
            origin_hz: 0.0,
            baseband: false,
        }
    }

    pub fn seconds(&self, periods: f64) -> f64 {
        periods / self.symbol_rate
    }

    pub fn hertz(&self, cycles_per_symbol: f64) -> f64 {
        cycles_per_symbol * self.symbol_rate + self.origin_hz
    }
}

/// A frame's test pattern, which follows from its number alone.
pub(crate) fn pattern(number: u32, bytes: &mut [u8]) {
    SplitMix(number.into()).fill(bytes);
}

/// The chance that a standard normal deviate exceeds `x`.
pub(crate) fn q_function(x: f64) -> f64 {
    0.5 * libm::erfc(x / std::f64::consts::SQRT_2)
}

pub(crate) fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

pub(crate) fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The BER of uncoded 2-PAM, the baseline.
pub(crate) fn pam2_ber(ebn0_db: f64) -> f64 {
    q_function((2.0 * from_db(ebn0_db)).sqrt())
}
