//! Decodes the frames of a signal that has been found, a block at a time, and says when they have stopped.
//!
//! While every sync byte is in its place, a block is decoded once. Otherwise it is decoded with four more frames, and
//! searched for [cycle slips](super::slips). If sync bytes are still missing from its end, the signal has gone or moved.

use super::alignment::Alignment;
use super::inner::{Decoding, InnerDecoder};
use super::outer::Word;
use super::packet::Fit;
use super::received::Received;
use super::slips::SlipRepair;
use super::{FRAME_BYTES, is_sync};
use crate::phy::transport::SYNC_BYTE;

pub const BLOCK_FRAMES: usize = 8;
const FRAMES_AHEAD: usize = 4;
/// The most frames that a block gives, and the bytes that are decoded for them, with the next sync byte.
pub const MAX_FRAMES: usize = BLOCK_FRAMES + FRAMES_AHEAD;
pub const MAX_BYTES: usize = MAX_FRAMES * FRAME_BYTES + 1;
/// How many of the five sync bytes after a block keep the lock. Noise gives that many once in 1700 times.
const LEAST_SYNCS: usize = 2;

/// What a block held.
pub enum Verdict {
    /// A whole block of frames, after which the symbols need so many more quarter turns.
    Locked { turns: usize },
    /// So many frames for certain, and then some that may be whole, partly noise, or another signal's.
    Lost { certain: usize, doubtful: usize },
}

pub struct Tracker {
    /// With no turn and with a quarter turn. The first is the result.
    decodings: [Decoding; 2],
    slips: SlipRepair,
}

impl Tracker {
    pub fn new() -> Self {
        Self {
            decodings: std::array::from_fn(|_| Decoding::with_capacity(MAX_BYTES)),
            slips: SlipRepair::new(MAX_BYTES),
        }
    }

    fn sync_byte(&self, frame: usize) -> u8 {
        self.decodings[0].bytes[frame * FRAME_BYTES]
    }

    fn has_sync(&self, frame: usize) -> bool {
        is_sync(self.sync_byte(frame))
    }

    /// Whether the sync bytes of the block and the one after it are all there, with one in eight inverted.
    fn is_in_order(&self) -> bool {
        let is_inverted = |frame: &usize| self.sync_byte(*frame) != SYNC_BYTE;
        (0..=BLOCK_FRAMES).all(|frame| self.has_sync(frame))
            && (0..BLOCK_FRAMES).filter(is_inverted).count() == 1
            && self.sync_byte(BLOCK_FRAMES) == self.sync_byte(0)
    }

    /// Where the frames stopped: after the last two sync bytes in a row, of which the second may be chance.
    fn loss(&self) -> Verdict {
        let starts_pair = |frame: &usize| self.has_sync(*frame) && self.has_sync(frame + 1);
        let certain = (0..MAX_FRAMES).rfind(starts_pair).unwrap_or(0);
        Verdict::Lost {
            certain,
            doubtful: (MAX_FRAMES - certain).min(3),
        }
    }

    /// Decodes the block at `start`. With `is_awaited`, the frames are known to come later, and so are not lost.
    pub fn decode(
        &mut self,
        received: &Received,
        start: Alignment,
        is_awaited: bool,
        inner: &mut InnerDecoder,
    ) -> Verdict {
        let block_bytes = BLOCK_FRAMES * FRAME_BYTES;
        inner.decode_and_fit(received, start, block_bytes + 1, &mut self.decodings[0]);
        if self.is_in_order() {
            return Verdict::Locked { turns: 0 };
        }
        for (turns, decoding) in self.decodings.iter_mut().enumerate() {
            inner.decode_and_fit(received, start.turned(turns), MAX_BYTES, decoding);
        }
        let turns = self.slips.repair(&mut self.decodings, block_bytes);
        let after_block = BLOCK_FRAMES..=MAX_FRAMES;
        let syncs = after_block.filter(|&frame| self.has_sync(frame)).count();
        if is_awaited || syncs >= LEAST_SYNCS {
            return Verdict::Locked { turns };
        }
        self.loss()
    }

    /// A frame of the last block.
    pub fn frame(&self, index: usize) -> (&Word, Fit) {
        let decoding = &self.decodings[0];
        let mut fit = Fit::default();
        for byte_fit in &decoding.fits[index * FRAME_BYTES..][..FRAME_BYTES] {
            fit.add(byte_fit);
        }
        (&decoding.bytes.as_chunks().0[index], fit)
    }
}
