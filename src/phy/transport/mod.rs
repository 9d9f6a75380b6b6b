//! The MPEG transport stream (ISO/IEC 13818-1), which is the payload of DVB-S and DVB-S2.
#![allow(dead_code, unused_imports, reason = "no air format uses it yet")]

mod packet;
mod pattern;
mod reader;
mod settings;
mod sink;
mod supply;
#[cfg(test)]
mod tests;

pub(crate) use packet::PACKET_BITS;
pub use packet::{NULL_PACKET, PACKET_BYTES, Packet, SYNC_BYTE};
pub(crate) use pattern::nearest_test_packet;
pub use pattern::test_packet;
pub(crate) use settings::ModcodSettings;
pub(crate) use sink::PacketSink;
pub(crate) use supply::{PacketSupply, Supplied};
