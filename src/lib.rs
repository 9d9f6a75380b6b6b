//! A real-time software-defined modem and BER laboratory for coded modulation.
//!
//! - [`Scheme`], [`Encoder`] and [`Decoder`] turn slices of bytes into symbols and back.
//! - [`Description`] holds a run's settings. It starts a whole flowgraph, or adds the transmitter's or the receiver's
//!   blocks to a [`futuresdr`] graph of your own.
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
// The sweeps, analysis and reports are reached only through the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[macro_use]
mod error;
#[macro_use]
mod simd;

pub mod analysis;
mod blocks;
mod channel;
#[cfg(feature = "cli")]
mod cli;
mod codec;
pub mod coding;
pub mod dsp;
mod flowgraph;
#[cfg(any(test, feature = "internals"))]
#[doc(hidden)]
pub mod internals;
pub mod io;
pub mod measure;
mod phy;
mod random;
pub mod stage;
#[cfg(test)]
mod testing;
pub mod text;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use codec::{Decoder, Encoder};
pub use coding::{Decision, Scheme};
pub use error::{Error, Result};
pub use flowgraph::{Description, Role, Run};
pub use futuresdr;
pub use measure::{Monitor, Statistics};
pub use num_complex::Complex32;
pub use simd::instruction_set;

/// The version of trellink's own air format that this release sends and reads.
pub const AIR_FORMAT_VERSION: u8 = phy::native::header::VERSION;
