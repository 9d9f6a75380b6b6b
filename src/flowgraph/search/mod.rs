//! Finds what is in a recording: for `rx`, the settings that it was not given, and for `scan`, every signal.

mod census;
mod choice;
mod discovery;
mod entry;
mod identify;
mod overview;
mod probes;
mod scan;
mod windows;

pub(super) use discovery::{Discovery, discover};
pub use scan::{Scan, ScannedSignal, ScannedTone};

/// Ordinary clocks agree to this share.
const CLOCK_TOLERANCE: f64 = 2e-4;

/// The roundest rate that a measured one may stand for.
fn nominal(rate: f64) -> f64 {
    for digits in 0..4 {
        let rounded: f64 = format!("{rate:.digits$e}").parse().unwrap_or(rate);
        if (rounded / rate - 1.0).abs() < CLOCK_TOLERANCE {
            return rounded;
        }
    }
    format!("{rate:.4e}").parse().unwrap_or(rate)
}
