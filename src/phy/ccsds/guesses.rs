//! Adds up what the frames say of their format, until there is enough to act on.
//!
//! One block that passes Reed-Solomon decoding is proof. That frames have no such code is harder to show, because a
//! frame that interference or a phase slip has spoilt fails it too, however clean its signal looks. So each [`Ground`]
//! has a weight. A guess that falls short of [`PROOF`] is taken only when no more frames can be waited for, and one
//! with no check is then on [`Probation`].

use super::evidence::{Evidence, Ground};
use super::frames::{CcsdsInfo, Report};
use super::layout::Format;
use crate::coding::reed_solomon::WORD;

/// The weight that settles a format.
pub const PROOF: u32 = 32;
/// The most formats that evidence is gathered for at once.
const MOST_GUESSES: usize = 8;
/// The frames that are needed for an unlikely size, even when no more will come.
const SEVERAL_FRAMES: u32 = 4;
/// Frames of fewer bytes than this are rare, and look like signal to their end too easily.
const TINY_FRAME: usize = 16;
/// A guess is dropped at so many frames against it, if they are also this many times those for it. That is before the
/// [`Examiner`](super::fecf::Examiner) lets its first frames go.
const MISFITS: u32 = 6;
const MISFITS_PER_FIT: u32 = 2;

fn weight_of(ground: Ground) -> u32 {
    match ground {
        Ground::Codeword => PROOF,
        Ground::Crc | Ground::CrcAtSomeLength => PROOF / 2,
        Ground::AmbiguousCodeword | Ground::Pattern | Ground::Stated => PROOF / 4,
        Ground::CleanFailure => 1,
        Ground::MarkersAlone => 0,
    }
}

/// The frames like this one that will do, if no more come. `None` if no number will.
fn frames_needed(evidence: &Evidence, is_size_stated: bool) -> Option<u32> {
    let bytes = evidence.format.frame_bytes;
    let is_tiny = bytes < TINY_FRAME;
    let fits_full_codewords = bytes.is_multiple_of(WORD);
    match evidence.ground {
        _ if is_size_stated => Some(1),
        Ground::CrcAtSomeLength => None,
        Ground::Stated if is_tiny => Some(SEVERAL_FRAMES),
        Ground::CleanFailure if is_tiny || fits_full_codewords => Some(SEVERAL_FRAMES),
        _ => Some(1),
    }
}

/// A format, and the sum of the evidence for it.
#[derive(Clone, Copy)]
pub struct Guess {
    /// Of the first frame that showed it.
    pub evidence: Evidence,
    pub weight: u32,
    frames: u32,
    /// Whether it will do, if no more comes.
    can_stand: bool,
    /// Where it was first seen.
    since: i64,
}

impl Guess {
    pub fn has_several_frames(&self) -> bool {
        self.frames >= SEVERAL_FRAMES
    }
}

pub struct Guesses {
    list: Vec<Guess>,
    is_size_stated: bool,
}

impl Guesses {
    pub fn new(is_size_stated: bool) -> Self {
        Self {
            list: Vec::with_capacity(MOST_GUESSES),
            is_size_stated,
        }
    }

    pub fn clear(&mut self) {
        self.list.clear();
    }

    /// Starts a new burst, whose places count from 0.
    pub fn restart(&mut self) {
        for guess in &mut self.list {
            guess.since = 0;
        }
    }

    fn index_of(&self, format: &Format) -> Option<usize> {
        let is_same = |guess: &Guess| guess.evidence.format == *format;
        self.list.iter().position(is_same)
    }

    /// Returns the new guess's index. It may take the place of the weakest.
    fn open(&mut self, evidence: Evidence, since: i64) -> usize {
        if self.list.len() == MOST_GUESSES {
            self.list.sort_by_key(|guess| guess.weight);
            self.list.remove(0);
        }
        self.list.push(Guess {
            evidence,
            weight: 0,
            frames: 0,
            can_stand: false,
            since,
        });
        self.list.len() - 1
    }

    /// Adds the evidence of the frame at this place to that of its format, and returns the sum.
    pub fn add(&mut self, evidence: Evidence, place: i64) -> Guess {
        let index = match self.index_of(&evidence.format) {
            Some(index) => index,
            None => self.open(evidence, place),
        };
        let needed = frames_needed(&evidence, self.is_size_stated);
        let guess = &mut self.list[index];
        guess.weight = guess.weight.saturating_add(weight_of(evidence.ground));
        guess.frames = guess.frames.saturating_add(1);
        guess.can_stand |= needed.is_some_and(|needed| guess.frames >= needed);
        *guess
    }

    /// Counts a frame against a format, so that chance passes of a CRC do not add up over a long weak signal.
    pub fn doubt(&mut self, format: &Format) {
        let Some(index) = self.index_of(format) else {
            return;
        };
        let guess = &mut self.list[index];
        let cost = weight_of(guess.evidence.ground).min(PROOF / 4);
        guess.weight = guess.weight.saturating_sub(cost);
        if guess.weight == 0 {
            self.list.remove(index);
        }
    }

    /// The best guess that will do, once any such has waited since before this place.
    pub fn overdue(&self, place: i64) -> Option<Guess> {
        let standing = self.list.iter().filter(|guess| guess.can_stand);
        if standing.clone().all(|guess| guess.since >= place) {
            return None;
        }
        // A marker that was missed makes two frames look like one, so the shorter wins a tie.
        let merit = |guess: &&Guess| {
            let shortness = std::cmp::Reverse(guess.evidence.format.block_bytes());
            (guess.weight, shortness)
        };
        standing.max_by_key(merit).copied()
    }
}

/// Watches a size that was guessed for frames with no check. At the right one, a marker or filler follows most frames.
#[derive(Default)]
pub struct Probation {
    fits: u32,
    misfits: u32,
}

impl Probation {
    pub fn add(&mut self, info: &CcsdsInfo) {
        let has_known_end = info.has(CcsdsInfo::FOLLOWED | CcsdsInfo::ENDS_BURST);
        match info.report() {
            Report::Frame if has_known_end => self.fits = self.fits.saturating_add(1),
            Report::Frame | Report::Failed => self.misfits = self.misfits.saturating_add(1),
            _ => {}
        }
    }

    pub fn has_failed(&self) -> bool {
        self.misfits >= MISFITS && self.misfits / MISFITS_PER_FIT > self.fits
    }
}
