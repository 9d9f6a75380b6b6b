//! What frames with no Reed-Solomon code show of themselves: a randomiser, and a frame error control field.
//!
//! That field is a CRC-16 in the last two bytes. One frame in 65,536 passes it by chance, so it is believed once two of
//! the last sixteen have, or a burst's only frame. From then on a frame that fails it is lost. The first few frames are
//! held back until that is known, so that they are treated like the rest.

use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::randomiser::is_structured;
use super::reference::pattern_number;
use crate::coding::scrambler::Scrambler;
use crc::{CRC_16_IBM_3740, Crc};
use std::collections::VecDeque;

/// The CCITT polynomial, from all ones.
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);
const FIELD_BYTES: usize = 2;
/// The most reports that are held back.
const HELD: usize = 8;
const PASSES_FOR_PROOF: u32 = 2;

pub fn passes_fecf(frame: &[u8]) -> bool {
    frame.len() > FIELD_BYTES && CRC.checksum(frame) == 0
}

/// The shortest start of `bytes` that is a frame which passes.
pub fn length_by_fecf(bytes: impl Iterator<Item = u8>) -> Option<usize> {
    let mut digest = CRC.digest();
    for (byte, length) in bytes.zip(1..) {
        digest.update(&[byte]);
        if length > FIELD_BYTES && digest.clone().finalize() == 0 {
            return Some(length);
        }
    }
    None
}

/// Takes reports whose frames are as they were on the air, and gives them without the randomiser.
pub struct Examiner {
    randomiser: Scrambler,
    randomised: Option<bool>,
    has_fecf: bool,
    /// For the plain reading and the randomised one, a bit for each of the latest frames: whether it passed.
    passes: [u16; 2],
    frames_seen: usize,
    is_holding: bool,
    queue: VecDeque<CcsdsFrame>,
    reading: Vec<u8>,
}

impl Examiner {
    pub fn new(frame_bytes: usize, randomised: Option<bool>) -> Self {
        Self {
            randomiser: Scrambler::ccsds(frame_bytes),
            randomised,
            has_fecf: false,
            passes: [0; 2],
            frames_seen: 0,
            is_holding: true,
            queue: VecDeque::with_capacity(HELD),
            reading: vec![0; frame_bytes],
        }
    }

    fn learn(&mut self, on_air: &[u8]) {
        self.frames_seen += 1;
        for randomised in [true, false] {
            if self.has_fecf || self.randomised == Some(!randomised) {
                continue;
            }
            self.reading.copy_from_slice(on_air);
            if randomised {
                self.randomiser.apply(&mut self.reading);
            }
            let passes = &mut self.passes[usize::from(randomised)];
            *passes = *passes << 1 | u16::from(passes_fecf(&self.reading));
            self.has_fecf = passes.count_ones() >= PASSES_FOR_PROOF;
            let is_recognised = self.randomised.is_some()
                || self.has_fecf
                || is_structured(self.reading.iter().copied())
                || pattern_number(&self.reading).is_some();
            if is_recognised {
                self.randomised = Some(randomised);
            }
        }
    }

    pub fn push(&mut self, frame: &CcsdsFrame) {
        let report = frame.info.report();
        if report == Report::Frame {
            self.learn(frame.data());
        }
        self.queue.push_back(*frame);
        if self.has_fecf || self.queue.len() >= HELD || report == Report::Unlocked {
            self.release();
        }
    }

    /// Stops waiting for more frames.
    pub fn release(&mut self) {
        if !self.is_holding || self.frames_seen == 0 {
            return;
        }
        self.is_holding = false;
        if self.frames_seen == 1 && self.passes != [0; 2] {
            self.has_fecf = true;
            self.randomised = Some(self.passes[1] != 0);
        }
    }

    pub fn pop(&mut self) -> Option<CcsdsFrame> {
        if self.is_holding && self.frames_seen > 0 {
            return None;
        }
        let mut frame = self.queue.pop_front()?;
        if frame.info.report() != Report::Frame {
            return Some(frame);
        }
        if self.randomised != Some(false) {
            self.randomiser.apply(&mut frame.bytes);
        }
        frame.info.set_randomised(self.randomised);
        if !self.has_fecf {
            frame.info.flags |= CcsdsInfo::UNCHECKED;
        } else if !passes_fecf(frame.data()) {
            frame.info.set_report(Report::Failed);
            frame.length = 0;
        }
        Some(frame)
    }
}
