//! Two-way links, which docs/reference/two-way.md describes.
//!
//! ```text
//! Supply → Station → FrameWriter → modulator → samples
//! samples → demodulator → FrameReader → Station → Delivery
//! ```
//!
//! A [`Station`] is the protocol alone: it is told the time and what was heard, and says what to send. [`Simulation`]
//! drives two of them in signal time, and [`Peer`] drives one by the clock. All times are in symbol periods.

mod adapt;
mod block;
mod coder;
mod config;
mod delivery;
mod ending;
mod modem;
mod packet;
mod pairing;
mod peer;
mod ranges;
mod reader;
mod readings;
mod receiver;
mod report;
mod sender;
mod simulation;
mod soft_store;
mod station;
mod status;
mod stream;
mod supply;
#[cfg(test)]
mod tests;
mod turns;
mod verdict;
mod writer;

pub use adapt::typical_scheme;
pub use config::{Arq, Config, Duplex, Rate};
pub use delivery::Delivery;
pub use modem::Modem;
pub use peer::{Opener, Peer, Samples};
pub use simulation::{Path, Simulation};
pub use supply::Supply;

use station::Station;

/// A station keeps its bytes until the partner has written them out, and sends no further ahead than this.
const WINDOW_BYTES: u64 = 4 << 20;
/// The most frames that a station sends beyond the last that it has had word of.
const WINDOW_FRAMES: usize = 256;
