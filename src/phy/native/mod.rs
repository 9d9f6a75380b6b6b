//! trellink's own air format, which docs/reference/air-format.md describes.
//!
//! ```text
//! FrameSource → FrameScrambler → FrameEncoder → FrameMapper → Framer → symbols
//! symbols → FrameSync → FrameDecoder → FrameScrambler → FrameMeter
//! ```
//!
//! Between the ends, each item of a stream is a whole frame. Frames that are spread over time also pass a
//! [`FrameInterleaver`] before the framer, and a [`FrameDeinterleaver`] after frame sync.

mod account;
pub(super) mod block_types;
mod decoder;
mod fading;
mod format;
mod frames;
pub(crate) mod header;
pub(crate) mod layout;
mod meter;
mod moving_echoes;
mod numbers;
mod observations;
mod one_axis;
mod parallel;
mod pilots;
mod preamble;
mod reassembly;
mod recogniser;
mod restorer;
mod rounds;
mod schemes;
mod sink;
mod source;
mod spread;
mod sync;
mod transfer;
mod transmit;

pub use decoder::FrameDecoder;
pub use frames::{DataFrame, LabelFrame, SymbolFrame};
pub use sink::FrameMeter;
pub use source::FrameSource;
pub use spread::{FrameDeinterleaver, FrameInterleaver};
pub use sync::FrameSync;
pub use transmit::{FrameEncoder, FrameMapper, FrameScrambler, Framer};

pub(crate) use format::Native;
pub(crate) use frames::{FrameInfo, Head};
pub(crate) use header::Header;
pub(crate) use schemes::Schemes;
pub(crate) use spread::spread_depth;

use crate::coding::Axes;
use crate::dsp::{Removal, Repairs, Tuner, Waveform};

/// A tuner that tries the signals of this width in the band, and keeps the one nearest to the waveform's carrier that has
/// frames of this format.
pub fn tuner(waveform: &Waveform) -> Tuner {
    let tuned = waveform.tuned();
    let recognition = Box::new(move || recogniser::recogniser(&tuned).ok());
    Tuner::with(waveform, Repairs::ALL, Removal::All, Some(recognition))
}

#[cfg(test)]
mod tests;
