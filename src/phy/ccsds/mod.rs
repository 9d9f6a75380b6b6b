//! The frames of CCSDS 131.0-B: Reed-Solomon, the randomiser, the sync marker, and the K=7 code, or any part of that.
//!
//! The [blocks](crate::blocks::ccsds) send and receive them.

mod block_types;
mod candidate;
mod checks;
mod evidence;
mod fecf;
mod finder;
mod format;
mod frames;
mod geometry;
mod guesses;
mod inner;
mod layout;
pub(super) mod line;
mod marker;
mod meter;
mod randomiser;
mod receive;
mod recogniser;
mod reference;
mod second_pass;
mod settings;
mod sink;
mod soft_output;
mod source;
mod spacing;
mod syndromes;
#[cfg(test)]
mod tests;
mod tracker;
mod transmit;
mod unchecked;
mod unprecoded;
mod values;
mod verify;

pub(crate) use format::Ccsds;
pub use frames::CcsdsFrame;
pub(super) use inner::free_ends;
pub use receive::CcsdsDecoder;
pub use settings::CcsdsSettings;
pub use sink::CcsdsSink;
pub use source::CcsdsSource;
pub use transmit::CcsdsEncoder;

const MARKER: [u8; 4] = [0x1a, 0xcf, 0xfc, 0x1d];
const MAX_DEPTH: usize = 8;
/// The most bytes between two markers, which is the standard's longest transfer frame.
const MAX_BLOCK_BYTES: usize = 2048;
/// The bytes of the randomiser's sequence that trellink sends before a burst and after it, for a receiver to settle on
/// and to flush its decoder.
const FILLER_BYTES: usize = 32;
