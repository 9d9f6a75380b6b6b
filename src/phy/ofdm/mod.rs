//! trellink's frames on 512 subcarriers, for echoes beyond the equaliser's reach. docs/reference/ofdm.md describes the format.
//!
//! ```text
//! FrameMapper → Modulator → Shaper → samples
//! samples → Tuner → Demodulator → FrameDecoder
//! ```
//!
//! The stages before and after these are those of the [`native`](super::native) format.

mod block_types;
mod channel;
mod demodulator;
mod detector;
mod equaliser;
mod format;
mod layout;
mod modulator;
mod pilots;
mod preamble;
mod reader;
mod recogniser;
mod samples;
mod taps;
mod tracker;

pub use demodulator::Demodulator;
pub use modulator::Modulator;

pub(crate) use format::Ofdm;

#[cfg(test)]
mod tests;
