//! Coding stages for endless streams, each a [`Stage`](crate::stage::Stage).
//!
//! - **Bits** are `u8`, one to a byte. Only the low bit of an input counts.
//! - **Symbols** are [`Complex32`](crate::Complex32) of unit mean energy.
//! - **LLRs** are `f32`, ln P(0)/P(1), so positive for 0.
//!
//! At the end of a burst every stage gives all that it holds, and then starts afresh: a burst is coded as a stream of
//! its own. A stage that works in larger units than its items says how it fills out the last one.
//!
//! ```
//! use trellink::coding::Axes;
//! use trellink::coding::stream::{ConvEncoder, Mapper, ViterbiDecoder};
//! use trellink::stage::{End, Pipe};
//!
//! let mut link = Pipe::new(ConvEncoder::new(&["7", "5"])?)
//!     .then(Mapper::new("pam4", Axes::Iq)?)
//!     .then(ViterbiDecoder::new(&"conv:7,5:pam4".parse()?, Axes::Iq)?);
//! let bits = [1, 0, 1, 1, 0, 0, 1, 1];
//! assert_eq!(link.push(&bits, End::Stream), bits);
//! # Ok::<(), trellink::Error>(())
//! ```

mod backlog;
mod conv_decoder;
mod conv_encoder;
mod counts;
mod demapper;
mod descrambler;
mod framing;
mod ldpc_decoder;
mod ldpc_encoder;
mod lfsr;
mod mapper;
mod node_sync;
mod packer;
mod rs_decoder;
mod rs_encoder;
mod scrambler;
mod slicer;
mod sliding;
mod tcm_encoder;
#[cfg(test)]
mod tests;
mod unpacker;
mod viterbi_decoder;

pub use conv_decoder::ConvDecoder;
pub use conv_encoder::ConvEncoder;
pub use counts::CodewordCounts;
pub use demapper::Demapper;
pub use descrambler::Descrambler;
pub use ldpc_decoder::LdpcDecoder;
pub use ldpc_encoder::LdpcEncoder;
pub use mapper::Mapper;
pub use packer::Packer;
pub use rs_decoder::RsDecoder;
pub use rs_encoder::RsEncoder;
pub use scrambler::Scrambler;
pub use slicer::Slicer;
pub use tcm_encoder::TcmEncoder;
pub use unpacker::Unpacker;
pub use viterbi_decoder::ViterbiDecoder;

use crate::stage::Input;

/// The items that a simple stage takes at a time: enough to hide the cost of a step, and few enough to stay in cache.
const STEP: usize = 8192;

/// As many whole units as are waiting, up to `most` items. At an end, what is left of a unit comes last, by itself.
pub(crate) fn whole_units<'a, T>(
    input: &Input<'a, T>,
    unit: usize,
    most: usize,
) -> Option<&'a [T]> {
    let length = input.items.len().min(most) / unit * unit;
    if length > 0 {
        return Some(&input.items[..length]);
    }
    if input.is_last() && !input.items.is_empty() {
        return Some(input.items);
    }
    None
}
