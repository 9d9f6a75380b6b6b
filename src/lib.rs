//! A real-time software-defined modem and BER laboratory for coded modulation.
//!
//! | To | Use |
//! |---|---|
//! | Turn slices of bytes into symbols and back, or into LLRs | [`Scheme`], [`Encoder`] and [`Decoder`] |
//! | Process a stream of slices, with no runtime | [`stage`], with [`coding::stream`], [`dsp`], [`channel`] and [`phy`] |
//! | Build a [`futuresdr`] graph of your own | [`blocks`] |
//! | Run a built-in link, or a graph from TOML | [`Description`] and [`flowgraph`] |
//! | Read a run's figures | [`Monitor`], [`Statistics`] and [`measure`] |
//! | Sweep a BER curve, or analyse a code | [`analysis`] |
//!
//! ```
//! use trellink::{Decision, Scheme};
//!
//! let scheme: Scheme = "tcm:8:psk8".parse()?;
//! let mut symbols = scheme.encoder().encode(b"coded modulation")?.to_vec();
//! symbols[20] *= trellink::Complex32::cis(0.6); // nearer to the next point than to its own
//!
//! let mut data = [0; 16];
//! scheme.decoder(Decision::Soft)?.decode(&symbols, 0.1, &mut data)?;
//! assert_eq!(&data, b"coded modulation");
//! # Ok::<(), trellink::Error>(())
//! ```
//!
//! With `default-features = false`, the command and its console and plotting dependencies are left out.

#![warn(missing_docs)]
// Lane loops index several arrays at once, and that is the form that vectorises.
#![allow(clippy::needless_range_loop)]

#[macro_use]
mod macros;
#[macro_use]
mod simd;
#[macro_use]
pub mod setting;

pub mod analysis;
pub mod blocks;
mod blueprint;
pub mod channel;
// The binary and the Python package are built on this. It is no part of the API, and may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod codec;
pub mod coding;
pub mod dsp;
mod error;
pub mod flowgraph;
pub mod io;
mod link;
pub mod measure;
pub mod phy;
mod random;
pub mod stage;
#[cfg(test)]
mod testing;
pub mod text;

pub use codec::{Decoder, Encoder};
pub use coding::{Decision, Scheme};
pub use error::{Error, Result};
pub use flowgraph::{Description, Role, Run};
pub use futuresdr;
pub use measure::{Monitor, Statistics};
pub use num_complex::Complex32;
pub use simd::instruction_set;
