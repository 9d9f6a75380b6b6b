//! DVB-S2 (ETSI EN 302 307-1): an MPEG transport stream under BCH and LDPC codes, on QPSK, 8PSK, 16APSK or 32APSK.
//!
//! A [`Packer`] puts packets into [`BasebandFrame`]s, and a [`Modulator`] turns those into symbols for a
//! [`Shaper`](crate::dsp::Shaper). On the way back, [`FrameSync`] finds [`PhysicalFrame`]s in the symbols from timing
//! recovery, a [`Decoder`] turns them into baseband frames again, and an [`Unpacker`] or a [`Meter`] takes out the packets.
//! Each frame says its own [`Mode`], so the receiver needs no settings but the Gold code.
//!
//! ```
//! use trellink::phy::dvbs2::{Decoder, FrameSync, Modulator, Packer, Unpacked, Unpacker};
//! use trellink::phy::transport::test_packet;
//! use trellink::stage::{End, Pipe};
//!
//! let mut packer = Packer::new(&["16apsk:3/4:short".parse()?], 0.35)?;
//! let mut frame = Default::default();
//! packer.add(test_packet(7));
//! packer.take_frame(&mut frame);
//!
//! let mut modem = Pipe::new(Modulator::new(0)?).then(FrameSync::new()).then(Decoder::new(0)?);
//! let mut received = Vec::new();
//! Unpacker::new().take(&modem.push(&[frame], End::Stream)[0], |unpacked| {
//!     if let Unpacked::Good(packet) = unpacked {
//!         received.push(*packet);
//!     }
//! });
//! assert_eq!(received, [*test_packet(7)]);
//! # Ok::<(), trellink::Error>(())
//! ```

mod baseband;
mod block_types;
mod carrier;
mod codes;
mod constellation;
mod counter;
mod decoder;
mod demapper;
mod doubts;
mod fec;
mod format;
mod frames;
mod gold;
mod header;
mod level;
mod meter;
mod modcod;
mod mode;
mod modulator;
mod packer;
mod parallel;
mod reader;
mod recogniser;
mod screen;
mod settings;
mod source;
mod sync;
#[cfg(test)]
mod tests;
mod unpacker;

pub use decoder::Decoder;
pub(crate) use format::Dvbs2;
pub use frames::{BasebandFrame, PhysicalFrame};
pub use meter::Meter;
pub use modcod::Modcod;
pub use mode::Mode;
pub use modulator::Modulator;
pub use packer::Packer;
pub use source::FrameSource;
pub use sync::FrameSync;
pub use unpacker::{Unpacked, Unpacker};
