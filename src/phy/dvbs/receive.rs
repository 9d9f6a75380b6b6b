//! The receiver from symbols to packets.
//!
//! It [searches](super::acquisition) one window after another, and keeps the symbols meanwhile. When it finds frames it
//! goes back to the oldest that it has, so that the time taken to lock costs no packets, and [follows](super::tracker)
//! them from there. When they stop it searches again, for any rate.

use super::FRAME_BITS;
use super::acquisition::{Acquisition, SEARCHED_BYTES, WINDOW};
use super::alignment::Alignment;
use super::deframer::Deframer;
use super::inner::InnerDecoder;
use super::interleaver::BRANCHES;
use super::packet::{DvbsPacket, Report};
use super::rate::CodeRate;
use super::received::Received;
use super::tracker::{BLOCK_FRAMES, MAX_BYTES, MAX_FRAMES, Tracker, Verdict};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// The symbols from one window of the search to the next.
const STRIDE: i64 = WINDOW as i64 / 2;
/// How far a lock goes back, in symbols. It covers a transmission's first 11 frames, whose zeros can hide the rate.
const LOOK_BACK: i64 = 32_768;
/// The symbols that are kept behind the present position: those, and a frame for the decoder's margin.
const KEPT: i64 = LOOK_BACK + FRAME_BITS as i64;
/// The most that are needed ahead of it. A frame is longest at rate 1/2, with a symbol for each bit.
const AHEAD: usize = (MAX_FRAMES + 1) * FRAME_BITS;
/// The most symbols taken in one step.
const INTAKE: usize = 4096;

#[derive(Clone, Copy)]
struct Lock {
    /// The frame that is to be decoded next.
    next: Alignment,
    /// The symbol at which the search saw a frame.
    found_at: i64,
}

/// Finds and decodes DVB-S in QPSK symbols of any level, whatever their code rate, rotation and mirroring.
pub struct DvbsDecoder {
    received: Received,
    acquisition: Acquisition,
    inner: InnerDecoder,
    tracker: Tracker,
    deframer: Deframer,
    lock: Option<Lock>,
    /// The end of the next window to be searched.
    window_end: i64,
    /// A new lock starts no earlier than this, since the packets before it have been given.
    earliest: i64,
}

impl DvbsDecoder {
    /// The most symbols that follow the start of a packet before it is given.
    pub(super) const DELAY: usize = BRANCHES * FRAME_BITS + AHEAD;
    /// A burst's first frame may start a little before its first symbol.
    const BURST_START: i64 = -(FRAME_BITS as i64);

    /// With `only`, it passes over signals of the other rates.
    pub fn new(only: Option<CodeRate>) -> Result<Self> {
        Ok(Self {
            received: Received::new(KEPT as usize + AHEAD + 2 * WINDOW, KEPT as usize),
            acquisition: Acquisition::new(only),
            inner: InnerDecoder::new(MAX_BYTES.max(SEARCHED_BYTES))?,
            tracker: Tracker::new(),
            deframer: Deframer::new(),
            lock: None,
            window_end: WINDOW as i64,
            earliest: Self::BURST_START,
        })
    }

    /// Locks on to the frame that was found, from as far back as it can.
    fn lock_on(&mut self, found: Alignment) {
        let earliest = self.earliest.max(self.window_end - LOOK_BACK);
        let mut next = found;
        while next.symbol() >= earliest {
            next = next.after_frames(-1);
        }
        while next.symbol() < earliest {
            next = next.after_frames(1);
        }
        self.deframer.restart();
        self.lock = Some(Lock {
            next,
            found_at: found.symbol(),
        });
    }

    /// Searches the next window. Returns the items written.
    fn search(&mut self, output: &mut [DvbsPacket]) -> usize {
        let end = self.window_end.min(self.received.end.unwrap_or(i64::MAX));
        let window = end - WINDOW as i64..end;
        let found = self
            .acquisition
            .search(&self.received, window, &mut self.inner);
        let mut produced = 0;
        if let Some(found) = found {
            self.lock_on(found);
        } else {
            let mut report = DvbsPacket::default();
            report.sighting = self.received.sighting(end - STRIDE..end - 1);
            output[0] = report;
            produced = 1;
        }
        self.received.forget_before(self.window_end - KEPT);
        self.window_end += STRIDE;
        produced
    }

    /// Passes on a frame of the block at `start`, and returns the packet that it completes.
    fn deframe(&mut self, start: Alignment, index: usize) -> Option<DvbsPacket> {
        let (frame, fit) = self.tracker.frame(index);
        let mut packet = self.deframer.push(frame, fit)?;
        let end = start.after_frames(index as isize + 1);
        let first = end.after_frames(-(BRANCHES as isize));
        packet.sighting = self.received.sighting(first.symbol()..end.symbol());
        packet.sighting.time += first.fraction();
        packet.set_rate(start.rate);
        if start.is_mirrored {
            packet.flags |= DvbsPacket::MIRRORED;
        }
        Some(packet)
    }

    /// Decodes the next block. Returns the items written.
    fn follow(&mut self, lock: Lock, output: &mut [DvbsPacket]) -> usize {
        let start = lock.next;
        let after_block = start.after_frames(BLOCK_FRAMES as isize);
        let is_awaited = after_block.symbol() <= lock.found_at;
        let verdict = self
            .tracker
            .decode(&self.received, start, is_awaited, &mut self.inner);
        let (certain, doubtful) = match verdict {
            Verdict::Locked { turns } => {
                let next = after_block.turned(turns);
                self.lock = Some(Lock { next, ..lock });
                (BLOCK_FRAMES, 0)
            }
            Verdict::Lost { certain, doubtful } => {
                self.lock = None;
                self.earliest = start.after_frames(certain as isize).symbol();
                self.window_end = self.window_end.max(self.earliest + WINDOW as i64);
                (certain, doubtful)
            }
        };
        let mut produced = 0;
        for index in 0..certain + doubtful {
            let Some(mut packet) = self.deframe(start, index) else {
                continue;
            };
            if index >= certain {
                packet.flags |= DvbsPacket::ENDS_SIGNAL;
            }
            // A word that runs into the end of the signal has not failed. If the signal comes back, the time shows the loss.
            if index < certain || packet.report() == Report::Good {
                output[produced] = packet;
                produced += 1;
            }
        }
        self.received.forget_before(start.symbol() - KEPT);
        produced
    }
}

impl Stage for DvbsDecoder {
    type In = Complex32;
    type Out = DvbsPacket;

    fn max_input(&self) -> usize {
        INTAKE
    }

    fn max_output(&self) -> usize {
        MAX_FRAMES
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, DvbsPacket>,
    ) -> Option<Progress> {
        let needed = match self.lock {
            Some(lock) => InnerDecoder::reach(lock.next, MAX_BYTES),
            None => self.window_end,
        };
        let missing = needed - self.received.history.end();
        if missing > 0 {
            let count = input.items.len().min(missing as usize).min(INTAKE);
            if count > 0 {
                self.received.take(&input, count);
                return Some(Progress::took(count));
            }
            if !input.is_last() {
                return None;
            }
            self.received.pad_to(needed);
        }
        if let Some(lock) = self.lock {
            return Some(Progress::gave(self.follow(lock, output.items)));
        }
        let is_past_end = |end: i64| self.window_end - STRIDE >= end;
        if self.received.end.is_some_and(is_past_end) {
            return None;
        }
        Some(Progress::gave(self.search(output.items)))
    }

    fn next_burst(&mut self) {
        self.received.next_burst();
        self.lock = None;
        self.window_end = WINDOW as i64;
        self.earliest = Self::BURST_START;
    }
}
