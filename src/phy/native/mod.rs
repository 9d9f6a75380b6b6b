//! trellink's own air format, which docs/air-format.md describes.
//!
//! ```text
//! FrameSource → FrameScrambler → FrameEncoder → FrameMapper → Framer → symbols
//! symbols → FrameSync → FrameDecoder → FrameScrambler → FrameMeter
//! ```
//!
//! Between the ends, each item of a stream is a whole frame.

mod block_types;
mod decoder;
mod format;
mod frames;
pub(crate) mod header;
pub(crate) mod layout;
mod meter;
mod numbers;
mod pilots;
mod preamble;
mod reassembly;
mod schemes;
mod sink;
mod source;
mod sync;
mod transfer;
mod transmit;

pub use decoder::FrameDecoder;
pub use frames::{DataFrame, LabelFrame, SymbolFrame};
pub use sink::FrameMeter;
pub use source::FrameSource;
pub use sync::FrameSync;
pub use transmit::{FrameEncoder, FrameMapper, FrameScrambler, Framer};

pub(crate) use format::Native;

use crate::coding::Axes;
use frames::FrameInfo;
use header::Header;
use schemes::Schemes;

#[cfg(test)]
mod tests;
