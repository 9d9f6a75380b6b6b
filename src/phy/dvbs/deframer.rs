//! Frames to packets: the deinterleaver, the outer decoder and energy dispersal.
//!
//! The outer code does not see dispersal, so a word that is given the wrong place in its group would pass as a good packet
//! of nonsense. Two good words in a row share eleven frames, so then the place follows by counting. After any other word
//! it is read afresh from the twelve sync bytes that the word lies among.

use super::interleaver::{BRANCHES, DelayLine};
use super::outer::{OuterCode, Word, disperse};
use super::packet::{DvbsPacket, Fit, Report};
use super::{GROUP_PACKETS, is_sync, sync_byte_at};
use crate::phy::transport::PACKET_BYTES;

/// The wrong bits by which another place must beat the one that counting gives. Two places differ in 16 or more.
const COUNTING_BONUS: u32 = 4;

pub struct Deframer {
    outer: OuterCode,
    frames: DelayLine,
    fits: [Fit; BRANCHES],
    /// The frames that have come since the lock began, up to twelve.
    held: usize,
    /// The last word's place in its group, and whether it was good.
    place: usize,
    was_good: bool,
    /// Whether the words have begun. A lock starts early, in whatever came before the signal.
    has_begun: bool,
}

impl Deframer {
    pub fn new() -> Self {
        Self {
            outer: OuterCode::new(),
            frames: DelayLine::new(),
            fits: [Fit::default(); BRANCHES],
            held: 0,
            place: 0,
            was_good: false,
            has_begun: false,
        }
    }

    /// Starts a new lock.
    pub fn restart(&mut self) {
        self.held = 0;
        self.was_good = false;
        self.has_begun = false;
    }

    fn next_place(&self) -> usize {
        let counted = (self.place + 1) % GROUP_PACKETS;
        if self.was_good {
            return counted;
        }
        let sync_bytes = self.frames.sync_bytes();
        let cost = |place: &usize| {
            let mut cost = 0;
            for (later, byte) in sync_bytes.iter().enumerate() {
                cost += (byte ^ sync_byte_at(place + later)).count_ones();
            }
            if !self.has_begun || *place != counted {
                cost += COUNTING_BONUS;
            }
            cost
        };
        (0..GROUP_PACKETS).min_by_key(cost).unwrap_or(counted)
    }

    /// Whether the oldest frame is plainly the signal's, although its word may fail.
    fn is_in_signal(&self) -> bool {
        let [own, next, ..] = self.frames.sync_bytes();
        if self.frames.starts_transmission(0) {
            return true;
        }
        is_sync(own) && is_sync(next) && !self.frames.starts_transmission(1)
    }

    fn decode_word(&mut self) -> DvbsPacket {
        self.place = self.next_place();
        let mut word = self.frames.deinterleaved();
        let corrected_bits = self.outer.correct(&mut word);
        // Silence decodes as zeros, and those are a codeword.
        self.was_good = corrected_bits.is_some() && word[0] == sync_byte_at(self.place);

        let mut bytes = [0; PACKET_BYTES];
        bytes.copy_from_slice(&word[..PACKET_BYTES]);
        disperse(&mut bytes, self.place);
        let report = if self.was_good {
            Report::Good
        } else {
            Report::Failed
        };
        let mut packet = DvbsPacket::of(report, bytes);
        packet.corrected_bits = corrected_bits.unwrap_or(0) as u8;
        packet.fit = self.fits[0];
        packet.place = self.place as u64;
        packet
    }

    /// Takes a frame, and gives the packet that it completes, which began eleven frames before.
    pub fn push(&mut self, frame: &Word, fit: Fit) -> Option<DvbsPacket> {
        self.frames.push(frame);
        self.fits.rotate_left(1);
        self.fits[BRANCHES - 1] = fit;
        self.held = (self.held + 1).min(BRANCHES);
        if self.held < BRANCHES {
            return None;
        }
        let mut packet = self.decode_word();
        self.has_begun |= self.was_good || self.is_in_signal();
        if !self.has_begun {
            return None;
        }
        if self.frames.starts_transmission(0) {
            packet.flags |= DvbsPacket::STARTS_TRANSMISSION;
        }
        Some(packet)
    }
}
