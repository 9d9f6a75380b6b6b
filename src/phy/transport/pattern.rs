//! The test pattern: 256 valid packets, again and again.
//!
//! The period is short so that a packet with any number of errors can be compared with them all, and so needs no
//! number that can be read. Two of them differ in about half of their bits.

use super::packet::{HEADER_BYTES, Packet, with_header};
use crate::measure::{bit_errors, pattern};
use std::sync::LazyLock;

const PERIOD: u64 = 256;
/// An identifier that no standard reserves.
const TEST_PID: u16 = 0x1fe0;
/// A packet with fewer wrong bits than this is a test packet. Chance leaves 736 of the payload's wrong, with a deviation
/// of 19, and this is 9 deviations fewer.
pub(super) const RECOGNISABLE_ERRORS: u64 = 560;

static PACKETS: LazyLock<Vec<Packet>> = LazyLock::new(|| {
    let mut packets = Vec::new();
    for number in 0..=u8::MAX {
        let mut packet = with_header(TEST_PID, number);
        packet[HEADER_BYTES] = number;
        pattern(number.into(), &mut packet[HEADER_BYTES + 1..]);
        packets.push(packet);
    }
    packets
});

/// The packet with this number in the test pattern, which repeats after 256.
pub fn test_packet(number: u64) -> &'static Packet {
    &PACKETS[(number % PERIOD) as usize]
}

/// The number that a test packet carries.
pub(super) fn number_in(packet: &Packet) -> u64 {
    packet[HEADER_BYTES].into()
}

/// The number of the test packet that this one is, and its wrong bits. `None` if it is no nearer to any than by chance.
pub fn nearest_test_packet(packet: &Packet) -> Option<(u64, u64)> {
    let first = number_in(packet);
    for number in first..first + PERIOD {
        let errors = bit_errors(test_packet(number), packet);
        if errors < RECOGNISABLE_ERRORS {
            return Some((number % PERIOD, errors));
        }
    }
    None
}
