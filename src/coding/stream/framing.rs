//! Additive scrambling that a sync marker restarts.
//!
//! Each frame is a 64-bit marker and 4096 scrambled bits. The receiver correlates at every bit, in both polarities. Once
//! it has found a marker it is a flywheel: it takes the next to be one frame later, however damaged, so noise neither
//! adds bits nor drops them. Only a marker found somewhere else moves it.

use crate::coding::{bits, scrambler};
use crate::simd::Level;

/// The marker of CCSDS 131.0-B's rate 1/2 turbo code, which has low sidelobes.
const MARKER: u64 = 0x0347_76c7_2728_95b0;
pub const MARKER_BITS: usize = 64;
/// The data in a frame. The marker then costs 0.07 dB.
pub const PAYLOAD_BITS: usize = 4096;

/// Wrong bits allowed in a marker where one is due. Random bits pass once in 13,000 tries.
const DUE_TOLERANCE: u32 = 16;
/// Wrong bits allowed elsewhere, when the last marker was missed. Random bits pass once in 2 × 10^9 places.
const SEARCH_TOLERANCE: u32 = 8;
/// Wrong bits allowed elsewhere, when the last marker was seen. Random bits pass once in 10^17 places.
const LOCKED_TOLERANCE: u32 = 1;

/// What is added to each frame's data.
fn sequence() -> Box<[u8; PAYLOAD_BITS]> {
    let mut sequence = Box::new([0; PAYLOAD_BITS]);
    let packed = scrambler::Scrambler::air(PAYLOAD_BITS / 8);
    bits::unpack(packed.sequence(), &mut sequence[..]);
    sequence
}

pub struct Framer {
    sequence: Box<[u8; PAYLOAD_BITS]>,
    /// Data bits sent in this frame.
    position: usize,
}

impl Framer {
    pub fn new() -> Self {
        Self {
            sequence: sequence(),
            position: 0,
        }
    }

    /// Returns the bits written: the input's, and a marker before each that starts a frame.
    pub fn scramble(&mut self, mut input: &[u8], output: &mut [u8]) -> usize {
        let mut produced = 0;
        while !input.is_empty() {
            if self.position == 0 {
                bits::unpack(&MARKER.to_be_bytes(), &mut output[produced..]);
                produced += MARKER_BITS;
            }
            let count = input.len().min(PAYLOAD_BITS - self.position);
            let masks = &self.sequence[self.position..][..count];
            for ((scrambled, bit), mask) in output[produced..].iter_mut().zip(input).zip(masks) {
                *scrambled = (bit & 1) ^ mask;
            }
            input = &input[count..];
            produced += count;
            self.position = (self.position + count) % PAYLOAD_BITS;
        }
        produced
    }

    pub fn restart(&mut self) {
        self.position = 0;
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lock {
    /// No marker has been seen yet.
    Searching,
    Locked,
    /// The last marker was not where it was due.
    Flywheel,
}

/// The receiver's state, apart from its table, so that it can stay in registers.
#[derive(Clone, Copy)]
struct Tracker {
    lock: Lock,
    /// The last 64 bits, the newest lowest. Data leaves from the top, once it is known not to be a marker.
    recent: u64,
    /// How many of those came after the last marker.
    held: usize,
    /// Data bits given in this frame.
    position: usize,
    /// 1 if the stream is inverted.
    inversion: u8,
}

impl Tracker {
    const START: Self = Self {
        lock: Lock::Searching,
        recent: 0,
        held: 0,
        position: 0,
        inversion: 0,
    };

    /// Starts a frame if the last 64 bits are a marker, or should have been.
    #[inline(always)]
    fn look_for_marker(&mut self) {
        let due = self.position == PAYLOAD_BITS;
        let tolerance = match self.lock {
            _ if due => DUE_TOLERANCE,
            Lock::Locked => LOCKED_TOLERANCE,
            Lock::Searching | Lock::Flywheel => SEARCH_TOLERANCE,
        };
        let wrong = (self.recent ^ MARKER).count_ones();
        let wrong_if_inverted = MARKER_BITS as u32 - wrong;
        if wrong.min(wrong_if_inverted) <= tolerance {
            self.lock = Lock::Locked;
            self.inversion = u8::from(wrong_if_inverted < wrong);
        } else if due {
            self.lock = Lock::Flywheel;
        } else {
            return;
        }
        self.held = 0;
        self.position = 0;
    }

    /// Descrambles the oldest bit that is held.
    #[inline(always)]
    fn release(&mut self, sequence: &[u8; PAYLOAD_BITS]) -> u8 {
        self.held -= 1;
        let bit = (self.recent >> self.held) as u8 & 1;
        let mask = sequence[self.position];
        self.position += 1;
        bit ^ mask ^ self.inversion
    }
}

pub struct Deframer {
    sequence: Box<[u8; PAYLOAD_BITS]>,
    tracker: Tracker,
    level: Level,
}

impl Deframer {
    pub fn new() -> Self {
        Self {
            sequence: sequence(),
            tracker: Tracker::START,
            level: Level::best(),
        }
    }

    /// Returns the bits written, which are at most as many as were given.
    pub fn descramble(&mut self, input: &[u8], output: &mut [u8]) -> usize {
        let mut tracker = self.tracker;
        let mut produced = 0;
        // The dispatch is for the instruction that counts ones.
        dispatch!(self.level, |_| {
            for bit in input {
                if tracker.held == MARKER_BITS {
                    output[produced] = tracker.release(&self.sequence);
                    produced += 1;
                }
                tracker.recent = tracker.recent << 1 | u64::from(bit & 1);
                if tracker.lock != Lock::Searching {
                    tracker.held += 1;
                }
                tracker.look_for_marker();
            }
        });
        self.tracker = tracker;
        produced
    }

    /// Gives the data that is held, and starts to search again.
    pub fn flush(&mut self, output: &mut [u8]) -> usize {
        let count = self.tracker.held.min(PAYLOAD_BITS - self.tracker.position);
        for bit in &mut output[..count] {
            *bit = self.tracker.release(&self.sequence);
        }
        self.tracker = Tracker::START;
        count
    }
}
