//! The test pattern, error counts with their intervals, and a run's statistics.

mod availability;
mod count;
mod fades;
mod formulas;
mod monitor;
mod outages;
mod statistics;

pub(crate) use count::bit_errors;
pub use count::{Bursts, ErrorCount};
pub use formulas::{from_db, pam2_ber, q_function, to_db};
pub use monitor::{Event, Monitor, View};
pub(crate) use monitor::{Shared, Upload};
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
