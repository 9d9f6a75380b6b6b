//! Codes and constellations.
//!
//! A [`Scheme`] is a code on a constellation, and [`catalogue()`] names the usual ones. There are three ways to use them.
//!
//! | | Works on | For |
//! |---|---|---|
//! | [`Encoder`](crate::Encoder), [`Decoder`](crate::Decoder) | Frames of bytes | Any scheme, in one call |
//! | [`stream`] | Endless streams | Chains of stages, and graphs of blocks |
//! | [`soft`] | Slices of LLRs | Receivers of your own, such as iterative ones |

mod axes;
pub(crate) mod bch;
pub(crate) mod bcjr;
pub(crate) mod bits;
mod bitwise;
pub(crate) mod block;
mod catalogue;
pub(crate) mod circ;
mod code;
mod constellation;
pub(crate) mod convolutional;
mod custom;
mod demapper;
mod diagram;
mod effort;
pub(crate) mod extension;
pub(crate) mod families;
mod four_dimensional;
pub(crate) mod fsk;
pub(crate) mod id;
pub(crate) mod lattice;
pub(crate) mod ldpc;
pub(crate) mod leech;
pub(crate) mod long_viterbi;
pub(crate) mod machine;
pub(crate) mod majority;
mod options;
mod outer;
mod outer_code;
pub(crate) mod polar;
mod quantised;
mod received;
pub(crate) mod reed_solomon;
mod scheme;
pub(crate) mod scrambler;
pub(crate) mod sequential;
mod shape;
pub(crate) mod shaped;
pub mod soft;
mod spec;
pub mod stream;
mod structure;
pub(crate) mod trellis;
mod trellis_code;
pub(crate) mod turbo;
pub(crate) mod viterbi;
mod watch;
mod whitening;

pub(crate) use code::{Code, Decode, DecoderOptions, Encode, Increment, MAX_FRAME_VALUES};
pub(crate) use constellation::Constellation;
pub(crate) use received::Received;
pub(crate) use shape::{Labelling, Shape, gray_position};
pub(crate) use structure::Structure;
pub(crate) use trellis::Trellis;
pub(crate) use whitening::Whitening;

#[cfg(test)]
mod fading_tests;
#[cfg(test)]
mod tests;

pub use axes::Axes;
pub use catalogue::catalogue;
pub use code::Decision;
pub use diagram::{Diagram, DiagramBranch, DiagramSection};
pub use effort::Effort;
pub use outer_code::OuterCode;
pub use scheme::Scheme;
pub use watch::Watch;
