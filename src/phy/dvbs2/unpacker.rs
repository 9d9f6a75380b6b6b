//! Takes the packets out of baseband frames, and accounts for those that are missing.
//!
//! A packet is good if every frame that holds a part of it is good, those frames followed each other, and its CRC holds.
//! If that CRC is still to come, in the next frame, the packet is not kept waiting. A failed frame's header cannot be
//! trusted, so its packets are taken to run on from the frame before. After a break, the test pattern's are found by
//! their own headers, and any others are only counted. Of several streams, the first to be seen is taken.

use super::baseband::{BasebandHeader, CRC, MOST_PACKET_BYTES};
use super::frames::FrameInfo;
use super::mode::BASEBAND_HEADER_BYTES;
use super::{BasebandFrame, Mode};
use crate::measure::bit_errors;
use crate::phy::transport::{PACKET_BYTES, Packet, SYNC_BYTE, nearest_test_packet, test_packet};
use std::ops::Range;

/// The bytes that all test packets have in common, but for the sync byte.
const TEST_IDENTIFIER: Range<usize> = 1..3;
/// A gap in the samples can take whole frames away unseen. Up to this many are made out from where the packets start.
const MOST_UNSEEN_FRAMES: usize = 8;

/// What stands for a null packet that the transmitter left out.
const DELETED_PACKET: Packet = {
    let mut packet = [0xff; PACKET_BYTES];
    packet[0] = SYNC_BYTE;
    packet[1] = 0x1f;
    packet[3] = 0x10;
    packet
};

/// What has become of the stream's next packets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Unpacked<'a> {
    /// It passed every check.
    Good(&'a Packet),
    /// The best guess at one that did not.
    Failed(&'a Packet),
    /// So many of which nothing can be given.
    Lost(u64),
}

/// Good frames that gave no packets.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PassedOver {
    pub generic: u64,
    pub other_streams: u64,
}

/// Turns a receiver's frames back into a transport stream.
pub struct Unpacker {
    /// The present packet so far, from the CRC that stands for its sync byte.
    partial: Vec<u8>,
    is_partial_good: bool,
    /// Whether the next frame goes on from there.
    is_aligned: bool,
    /// The bytes that have been lost and not yet counted as packets. `None` before the first frame.
    missing_bytes: Option<usize>,
    /// The last good frame's header, of the stream that is taken.
    header: Option<BasebandHeader>,
    pub(super) passed_over: PassedOver,
}

impl Default for Unpacker {
    fn default() -> Self {
        Self::new()
    }
}

/// A packet from its bytes in a data field.
fn with_sync_byte(bytes: &[u8]) -> Option<Packet> {
    let mut packet = *bytes.first_chunk::<PACKET_BYTES>()?;
    packet[0] = SYNC_BYTE;
    Some(packet)
}

/// Where the first packet starts in a data field with many errors, if it holds the test pattern.
fn find_test_packets(field: &[u8]) -> Option<usize> {
    let identifier = &test_packet(0)[TEST_IDENTIFIER];
    let packets = field.len().saturating_sub(TEST_IDENTIFIER.end) / PACKET_BYTES;
    let errors_from = |start: &usize| {
        let mut errors = 0;
        for packet in 0..packets {
            let bytes = &field[start + packet * PACKET_BYTES..];
            errors += bit_errors(identifier, &bytes[TEST_IDENTIFIER]);
        }
        errors
    };
    let start = (0..PACKET_BYTES).min_by_key(errors_from)?;
    let first = with_sync_byte(field.get(start..)?)?;
    let is_test_packet = nearest_test_packet(&first).is_some();
    is_test_packet.then_some(start)
}

impl Unpacker {
    /// It may join the stream anywhere.
    pub fn new() -> Self {
        Self {
            partial: Vec::with_capacity(MOST_PACKET_BYTES),
            is_partial_good: true,
            is_aligned: false,
            missing_bytes: None,
            header: None,
            passed_over: PassedOver::default(),
        }
    }

    /// The stream that is taken, if the signal has several.
    pub(super) fn stream(&self) -> Option<u8> {
        self.header?.stream()
    }

    fn packet_bytes(&self) -> usize {
        self.header
            .map_or(PACKET_BYTES, |header| header.packet_bytes())
    }

    /// Takes note that so many bytes of the stream never came.
    pub(super) fn skip(&mut self, bytes: usize, mut give: impl FnMut(Unpacked<'_>)) {
        let missing = self.missing_bytes.unwrap_or(0) + self.partial.len() + bytes;
        self.partial.clear();
        self.is_aligned = false;
        self.missing_bytes = Some(missing % self.packet_bytes());
        let packets = missing / self.packet_bytes();
        if packets > 0 {
            give(Unpacked::Lost(packets as u64));
        }
    }

    /// Whether the last frame ended as a transmission from trellink does: with a packet's CRC, and none of the next packet.
    pub(super) fn is_at_end(&self) -> bool {
        self.is_aligned && self.partial.len() == 1 && self.is_partial_good
    }

    /// The packets that a break has cost, up to the one that starts `head` bytes into a data field of `field_bytes`.
    fn packets_missing(&self, head: usize, field_bytes: usize) -> usize {
        let Some(missing) = self.missing_bytes else {
            return 0;
        };
        let is_new_transmission = self.is_at_end() && head == 0;
        if is_new_transmission {
            return 0;
        }
        let seen = missing + self.partial.len() + head;
        for unseen_frames in 0..=MOST_UNSEEN_FRAMES {
            let total = seen + unseen_frames * field_bytes;
            if total.is_multiple_of(self.packet_bytes()) {
                return total / self.packet_bytes();
            }
        }
        seen.div_ceil(self.packet_bytes())
    }

    /// Gives the packet that has just been completed. `crc` is the byte after it, if that has come.
    fn give_packet(&self, crc: Option<u8>, give: &mut impl FnMut(Unpacked<'_>)) {
        let Some(packet) = with_sync_byte(&self.partial) else {
            return;
        };
        if !self.is_partial_good || crc.is_some_and(|crc| crc != CRC.checksum(&self.partial[1..])) {
            give(Unpacked::Failed(&packet));
            return;
        }
        if self.header.is_some_and(|header| header.has_nulls_deleted()) {
            for _ in 0..self.partial[self.partial.len() - 1] {
                give(Unpacked::Good(&DELETED_PACKET));
            }
        }
        give(Unpacked::Good(&packet));
    }

    /// Takes bytes that go on from the present packet.
    fn append(&mut self, mut bytes: &[u8], is_good: bool, mut give: impl FnMut(Unpacked<'_>)) {
        while !bytes.is_empty() {
            // The first byte belongs to the packet before.
            if self.partial.len() <= 1 {
                self.is_partial_good = true;
            }
            self.is_partial_good &= is_good;
            let wanted = self.packet_bytes() - self.partial.len();
            let (part, rest) = bytes.split_at(wanted.min(bytes.len()));
            self.partial.extend_from_slice(part);
            bytes = rest;
            if part.len() == wanted {
                self.give_packet(rest.first().copied(), &mut give);
                self.partial.clear();
            }
        }
    }

    /// Goes on from a break, in a data field whose first packet starts after `head` bytes.
    fn restart(
        &mut self,
        field: &[u8],
        head: usize,
        is_good: bool,
        mut give: impl FnMut(Unpacked<'_>),
    ) {
        let mut lost = self.packets_missing(head, field.len());
        let mut rest = &field[head..];
        self.partial.clear();
        if head == self.packet_bytes() - 1 {
            // The head is a whole packet but for the place of its sync byte.
            self.partial.push(SYNC_BYTE);
            rest = field;
            lost = lost.saturating_sub(1);
        }
        if lost > 0 {
            give(Unpacked::Lost(lost as u64));
        }
        self.missing_bytes = Some(0);
        self.is_aligned = true;
        self.append(rest, is_good, give);
    }

    fn take_good(
        &mut self,
        bytes: &[u8],
        header: BasebandHeader,
        mut give: impl FnMut(Unpacked<'_>),
    ) {
        if !header.is_transport_stream() {
            self.passed_over.generic += 1;
            return;
        }
        if self.stream().is_some() && header.stream().is_some() && header.stream() != self.stream()
        {
            self.passed_over.other_streams += 1;
            return;
        }
        if header.packet_bytes() != self.packet_bytes() && self.missing_bytes.is_some() {
            self.skip(0, &mut give);
        }
        self.header = Some(header);
        let Some((field, head)) = header.data_field(bytes) else {
            self.skip(bytes.len() - BASEBAND_HEADER_BYTES, give);
            return;
        };
        let due = (self.packet_bytes() - self.partial.len()) % self.packet_bytes();
        if self.is_aligned && head == due.min(field.len()) {
            self.append(field, true, give);
        } else if head < field.len() {
            self.restart(field, head, true, give);
        } else if self.missing_bytes.is_some() {
            self.skip(field.len(), give);
        }
    }

    fn take_failed(&mut self, frame: &BasebandFrame, mode: Mode, give: impl FnMut(Unpacked<'_>)) {
        let field = &frame.bytes[BASEBAND_HEADER_BYTES..mode.baseband_bytes()];
        if self.is_aligned && frame.info.has(FrameInfo::IN_STEP) {
            self.append(field, false, give);
        } else if let Some(head) = find_test_packets(field) {
            self.restart(field, head, false, give);
        } else {
            self.skip(field.len(), give);
        }
    }

    /// Takes the next frame, and tells `give` of the packets that it completes or shows to be lost.
    pub fn take(&mut self, frame: &BasebandFrame, give: impl FnMut(Unpacked<'_>)) {
        let Some(mode) = frame.mode() else {
            return;
        };
        if mode == Mode::DUMMY {
            return;
        }
        if let Some(bytes) = frame.bytes()
            && let Some(header) = BasebandHeader::read(bytes)
        {
            self.take_good(bytes, header, give);
        } else {
            self.take_failed(frame, mode, give);
        }
    }
}
