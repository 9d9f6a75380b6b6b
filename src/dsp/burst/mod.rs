//! Timing and carrier recovery for short bursts from unknown transmitters.
//!
//! Small spacecraft send a few hundred symbols at a time, each burst with a timing, a phase and a frequency of its own,
//! from a clock that may be a percent off, and through Doppler shifts that are large beside 1200 Bd. The stages for a
//! steady signal average over too many symbols for that. These two each reduce the signal to a spectral line, and follow
//! it with a [`tracker`] that may jump.

mod carrier;
mod spectrogram;
mod timing;
mod tracker;

pub use carrier::BurstCarrier;
pub use timing::BurstTiming;
