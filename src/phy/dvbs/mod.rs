//! DVB-S (ETSI EN 300 421): energy dispersal, RS(204,188), a convolutional interleaver, the punctured K=7 code, and QPSK.
//!
//! A *word* is a packet with its parity. A *frame* is the 204 bytes on the air from one sync byte to the next, which
//! come from twelve words. The [blocks](crate::blocks::dvbs) send and receive the packets.

mod acquisition;
mod alignment;
mod block_types;
mod deframer;
mod format;
mod inner;
mod interleaver;
mod outer;
mod packet;
mod parity;
mod rate;
mod receive;
mod received;
mod recogniser;
mod sink;
mod slips;
mod source;
#[cfg(test)]
mod tests;
mod tracker;
mod transmit;

pub(crate) use format::Dvbs;
pub use packet::DvbsPacket;
pub use rate::CodeRate;
pub use receive::DvbsDecoder;
pub use sink::DvbsSink;
pub use source::DvbsSource;
pub use transmit::DvbsEncoder;

use super::transport::SYNC_BYTE;

/// The bytes in a word, and in a frame.
const FRAME_BYTES: usize = 204;
const FRAME_BITS: usize = 8 * FRAME_BYTES;
/// The packets in a period of energy dispersal. The first has its sync byte inverted.
const GROUP_PACKETS: usize = 8;

/// The sync byte at this place in a group.
fn sync_byte_at(place: usize) -> u8 {
    if place.is_multiple_of(GROUP_PACKETS) {
        !SYNC_BYTE
    } else {
        SYNC_BYTE
    }
}

fn is_sync(byte: u8) -> bool {
    byte == SYNC_BYTE || byte == !SYNC_BYTE
}
