//! The test pattern, error counts with their intervals, and a run's statistics.

mod count;
mod meter;
mod monitor;
mod numbers;
mod statistics;

pub use count::{Bursts, ErrorCount};
pub use meter::Meter;
pub use monitor::{Event, Monitor, Shared, View};
pub use statistics::Statistics;

use crate::random::SplitMix;

/// A frame's test pattern, which follows from its number alone.
pub fn pattern(number: u32, bytes: &mut [u8]) {
    SplitMix(number.into()).fill(bytes);
}

/// The chance that a standard normal deviate exceeds `x`.
pub fn q_function(x: f64) -> f64 {
    0.5 * libm::erfc(x / std::f64::consts::SQRT_2)
}

pub fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

pub fn to_db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The BER of uncoded 2-PAM, the baseline.
pub fn pam2_ber(ebn0_db: f64) -> f64 {
    q_function((2.0 * from_db(ebn0_db)).sqrt())
}
