//! Codes and constellations: bytes to labels, and noisy symbols back to bytes.

mod axes;
pub(crate) mod bcjr;
pub(crate) mod bits;
pub(crate) mod block;
mod catalogue;
mod code;
mod constellation;
mod convolutional;
mod custom;
mod demapper;
pub(crate) mod families;
pub(crate) mod lattice;
pub(crate) mod ldpc;
pub(crate) mod machine;
pub(crate) mod reed_solomon;
mod scheme;
pub(crate) mod scrambler;
pub mod soft;
pub mod stream;
pub(crate) mod trellis;
mod trellis_code;
pub(crate) mod viterbi;

pub(crate) use catalogue::catalogue;
pub(crate) use code::{Code, Decode, DecoderOptions, Encode};
pub(crate) use constellation::{Constellation, Labelling, Shape};
pub(crate) use scheme::Structure;
pub(crate) use trellis::Trellis;

#[cfg(test)]
mod tests;

pub use axes::Axes;
pub use code::Decision;
pub use scheme::Scheme;
