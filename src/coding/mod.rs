//! Codes and constellations: bytes to labels, and noisy symbols back to bytes.

pub mod bits;
pub mod block;
mod catalogue;
mod code;
mod constellation;
mod custom;
mod demapper;
pub mod families;
pub mod lattice;
pub mod ldpc;
pub mod machine;
pub mod reed_solomon;
mod scheme;
pub mod scrambler;
pub mod trellis;
mod trellis_code;
pub mod viterbi;

pub use catalogue::catalogue;
pub use code::{Code, Decision, Decode, DecoderOptions, Encode};
pub use constellation::{Constellation, Labelling, Shape};
pub use scheme::{Scheme, Structure};
pub use trellis::Trellis;

#[cfg(test)]
mod tests;
