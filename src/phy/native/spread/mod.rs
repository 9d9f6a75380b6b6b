//! Time diversity: the frames of a group share out their symbols, so that each is spread over the whole group's time.
//!
//! The source numbers its frames in whole groups ([`Grouping`]), and each header says where its frame lies ([`Place`]).
//! The interleaver then moves payload symbols among the frames of a group ([`Permutation`]), and the deinterleaver moves
//! them back, with their weights. Headers and pilots stay where they are. docs/reference/spread.md has the format.
//!
//! It is a block interleaver. That has twice the delay of a convolutional one, but sends nothing to fill or drain
//! itself, and lets the scheme change between any two groups.

mod arrivals;
mod deinterleaver;
mod grouping;
mod interleaver;
mod permutation;
mod place;
#[cfg(test)]
mod tests;

pub use deinterleaver::FrameDeinterleaver;
pub use interleaver::FrameInterleaver;

pub(crate) use grouping::spread_depth;
pub(super) use grouping::{Grouping, Spreading};
pub(super) use place::Place;

use super::SymbolFrame;
use permutation::Permutation;

/// Copies no more of a frame than is in use.
pub(super) fn copy_frame(from: &SymbolFrame, to: &mut SymbolFrame) {
    to.head = from.head;
    to.symbols_mut().copy_from_slice(from.symbols());
    if let Some(weights) = from.weights() {
        to.weights[..weights.len()].copy_from_slice(weights);
    }
}
