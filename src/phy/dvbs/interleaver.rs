//! Forney's convolutional interleaver, with 12 branches that differ by 17 cells.
//!
//! 12 times 17 bytes are one frame, so byte i of a word goes out at the same place, i mod 12 frames later. The cells start
//! at zero, so a transmission's first 11 frames are partly zeros.

use super::FRAME_BYTES;
use super::outer::Word;

pub const BRANCHES: usize = 12;

/// The last twelve words or frames, the oldest first.
pub struct DelayLine([Word; BRANCHES]);

impl DelayLine {
    pub fn new() -> Self {
        Self([[0; FRAME_BYTES]; BRANCHES])
    }

    pub fn push(&mut self, newest: &Word) {
        self.0.copy_within(1.., 0);
        self.0[BRANCHES - 1] = *newest;
    }

    /// Of words: the frame that starts with the newest one's sync byte.
    pub fn interleaved(&self) -> Word {
        std::array::from_fn(|byte| self.0[BRANCHES - 1 - byte % BRANCHES][byte])
    }

    /// Of frames: the word that starts with the oldest one's sync byte.
    pub fn deinterleaved(&self) -> Word {
        std::array::from_fn(|byte| self.0[byte % BRANCHES][byte])
    }

    pub fn sync_bytes(&self) -> [u8; BRANCHES] {
        std::array::from_fn(|frame| self.0[frame][0])
    }

    /// Whether a branch gave zeros in this frame, errors aside.
    fn is_empty(&self, frame: usize, branch: usize) -> bool {
        let bytes = self.0[frame][branch..].iter().step_by(BRANCHES);
        let zeros = bytes.filter(|&&byte| byte == 0).count();
        2 * zeros > FRAME_BYTES / BRANCHES
    }

    /// Of frames: whether this one is a transmission's first. Silence may decode as zeros too, but has no next frame
    /// with one more branch filled.
    pub fn starts_transmission(&self, frame: usize) -> bool {
        self.is_empty(frame, 1) && !self.is_empty(frame + 1, 1) && self.is_empty(frame + 1, 2)
    }
}
