//! A packet of a transport stream.

/// The bytes in a packet, with its sync byte.
pub const PACKET_BYTES: usize = 188;
pub const PACKET_BITS: u64 = 8 * PACKET_BYTES as u64;
/// The first byte of every packet.
pub const SYNC_BYTE: u8 = 0x47;

/// One packet, from its sync byte on.
pub type Packet = [u8; PACKET_BYTES];

pub(super) const HEADER_BYTES: usize = 4;
/// The packet identifier of null packets, which every demultiplexer discards.
const NULL_PID: u16 = 0x1fff;
const PADDING_MARK: &[u8] = b"trellink padding";

/// The null packet that a transmitter pads with.
///
/// Its payload, which the standard leaves free, is marked. So a receiver can leave the padding out, and still deliver
/// the null packets that were in the stream before.
pub const NULL_PACKET: Packet = {
    let mut packet = with_header(NULL_PID, 0);
    let mut index = 0;
    while index < PADDING_MARK.len() {
        packet[HEADER_BYTES + index] = PADDING_MARK[index];
        index += 1;
    }
    packet
};

/// A packet with no adaptation field and a payload of ones.
pub(super) const fn with_header(pid: u16, continuity: u8) -> Packet {
    const PAYLOAD_ONLY: u8 = 0x10;
    let mut packet = [0xff; PACKET_BYTES];
    packet[0] = SYNC_BYTE;
    packet[1] = (pid >> 8) as u8;
    packet[2] = pid as u8;
    packet[3] = PAYLOAD_ONLY | (continuity % 16);
    packet
}

/// Whether it is anybody's null packet.
pub fn is_null(packet: &Packet) -> bool {
    u16::from_be_bytes([packet[1], packet[2]]) & NULL_PID == NULL_PID
}
