//! The MPEG transport stream (ISO/IEC 13818-1), which is the payload of DVB-S and DVB-S2.

mod packet;
mod pattern;
mod reader;
mod settings;
mod sink;
mod supply;
#[cfg(test)]
mod tests;

pub use packet::{NULL_PACKET, PACKET_BYTES, Packet, SYNC_BYTE};
pub(crate) use packet::{PACKET_BITS, is_null};
pub use pattern::{nearest_test_packet, test_packet};
pub(crate) use settings::ModcodSettings;
pub(crate) use sink::PacketSink;
pub(crate) use supply::{PacketSupply, Supplied};
