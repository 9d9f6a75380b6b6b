//! What is known of one place in the band, and the rules for leaving one signal for another.
//!
//! A signal with no frames gives way to any that has them. One with frames gives way only to a nearer one that is at the
//! stated frequency, or that came on with it. Once it has ended, it may be followed by any that was never on beside it, which
//! is how a transmitter looks when it is retuned. A very faint signal beside a strong one with frames is taken for that
//! one's image or distortion, which carry its frames too.

use super::lane::Lane;
use super::scene::Candidate;

/// The spectrum's window spans five looks. Signals that share more than this many were on the air together.
const TOGETHER_LOOKS: u32 = 7;
/// Signals that appear within so many looks of each other came at once.
const AT_ONCE_LOOKS: u64 = 4;
/// A signal is at the stated frequency if it is within this many symbol rates of it. One that is adjacent is not.
const AT_STATED: f64 = 0.6;
/// An image has less than this share of the power of the signal that it comes from: −23 dB.
pub const IMAGE_SHARE: f32 = 0.005;
/// A little more than the longest frame of any format, in tuned samples.
const LONGEST_FRAME: i64 = 2 * 70_000;

pub struct Station {
    pub candidate: Candidate,
    /// From the stated frequency, in symbol rates.
    pub distance: f64,
    /// Its height over the floor of the spectrum, at the last look.
    pub level: f32,
    /// The look at which it last came on, and the position at which it was last seen.
    pub appeared: u64,
    pub last_seen: i64,
    pub is_present: bool,
    /// Whether a frame has ever been heard here.
    pub has_frames: bool,
    /// The position of the first frame that its present lane heard.
    pub heard_at: Option<i64>,
    /// The trials that it has failed since it came on.
    pub failures: u32,
    /// The looks that it has shared with the chosen signal.
    pub shared_looks: u32,
}

/// The samples within which a lane is sure to hear a frame, if its signal has any.
pub fn trial_length(lane: &Lane) -> i64 {
    LONGEST_FRAME + lane.delay()
}

impl Station {
    pub fn new(candidate: Candidate) -> Self {
        Self {
            candidate,
            distance: 0.0,
            level: 0.0,
            appeared: 0,
            last_seen: 0,
            is_present: false,
            has_frames: false,
            heard_at: None,
            failures: 0,
            shared_looks: 0,
        }
    }

    /// Whether it is on the air and known to be of our format.
    pub fn is_good(&self) -> bool {
        self.has_frames && self.is_present
    }

    /// Whether it has been on the air beside the chosen signal, and so is not that signal on a new frequency.
    pub fn is_neighbour(&self) -> bool {
        self.shared_looks > TOGETHER_LOOKS
    }

    /// Whether it is faint enough to be the other's image, if that has frames.
    pub fn is_faint_beside(&self, other: &Self) -> bool {
        self.is_present && other.is_present && self.level < IMAGE_SHARE * other.level
    }

    /// Whether it would be taken even from a good signal.
    pub fn outranks(&self, chosen: &Self) -> bool {
        let came_at_once = self.appeared <= chosen.appeared + AT_ONCE_LOOKS;
        if self.is_faint_beside(chosen) {
            return false;
        }
        if chosen.is_faint_beside(self) {
            return came_at_once;
        }
        self.distance < chosen.distance && (self.distance < AT_STATED || came_at_once)
    }

    /// Whether it could take the chosen signal's place, if it turns out to have frames.
    pub fn may_replace(&self, chosen: &Self) -> bool {
        if !chosen.has_frames || self.outranks(chosen) {
            return true;
        }
        if !self.is_neighbour() {
            return true;
        }
        // A neighbour's frames must never be counted as ours, even while ours is off.
        !chosen.is_present && !self.has_frames
    }

    /// Every signal gets one trial, so that it can be named. More follow only while it could take a place that is free.
    pub fn wants_trial(&self, chosen: &Self) -> bool {
        if !self.is_present {
            return false;
        }
        let is_untried = self.failures == 0;
        if self.may_replace(chosen) {
            is_untried || !chosen.is_good()
        } else {
            is_untried && !self.has_frames
        }
    }
}
