//! Carrier recovery across one frame, from its preamble and pilots.
//!
//! A search finds the frequency and drift that the preamble left over, a Kalman smoother follows the phase and gain that
//! remain, and the payload is corrected in straight lines between observations. If a steady drift explains the pilots
//! badly, a course that may bend and step is tried too, and the one that leaves less noise is kept. No decision is used,
//! so it works at any error rate, but it cannot follow what changes between two pilots. The pilots also show a mirrored
//! spectrum, and a frame that broke part way.

use super::FrameInfo;
use super::account::Account;
use super::layout::{Axes, MAX_PILOTS, PERIOD};
use super::moving_echoes::{Carrier, Payload};
use super::observations::{Frame, LEADING, coherent_power, is_broken, pilots_power};
use super::preamble::Preamble;
use crate::Complex32;
use crate::dsp::carrier::{ChirpSearch, SEGMENT, Track};
use crate::dsp::power;
use crate::dsp::ridge::{Ridge, Strength};
use crate::dsp::smoother::Observation;

/// In 128ths of a turn per pilot: the error allowed in the preamble's frequency, and the drift across a frame.
const MAX_START: i32 = 3;
const MAX_SWEEP: i32 = 64;
/// A track with less than this share of the preamble's power may have the mirror the wrong way. Pilots read the wrong
/// way do not add up at all, so the other way is tried.
const WEAK_TRACK: f32 = 0.6;
/// With fewer observations than this, the preamble alone could pass that test, so both ways are always tried.
const FEW_OBSERVATIONS: usize = 2 * SEGMENT;
/// A stretch is broken if its pilots give less than this share of what they should. A bent course can follow noise some
/// way, so it must give more.
const BROKEN_SHARE: f32 = 0.12;
const BROKEN_SHARE_IF_BENT: f32 = 0.45;
/// A bent course is tried if the smoother's span is this short, or if so many pilots give less than this share.
const SHORT_SPAN: f32 = 12.0;
const FEW_PILOTS: usize = 7;
const FEW_PILOTS_SHARE: f32 = 0.2;
/// It is kept if it leaves this share of the noise, or where it is broken or mirrors the frame, this share.
const BETTER: f32 = 0.95;
const FAR_BETTER: f32 = 0.6;
/// The span that a bent course's own noise is equal to.
const BENT_SPAN: f32 = 16.0;
/// The least power of the carrier or the noise, in a frame of unit power.
const LEAST_POWER: f32 = 1e-3;

pub struct PilotTracker {
    search: ChirpSearch,
    ridge: Ridge,
    straight: Account,
    bent: Account,
    is_bent: bool,
    /// The carrier's power in the last preamble that could be read.
    preamble_power: f32,
}

impl Default for PilotTracker {
    fn default() -> Self {
        let capacity = LEADING + MAX_PILOTS;
        Self {
            search: ChirpSearch::new(capacity),
            ridge: Ridge::new(capacity),
            straight: Account::new(capacity),
            bent: Account::new(capacity),
            is_bent: false,
            preamble_power: 1.0,
        }
    }
}

impl PilotTracker {
    fn account(&self) -> &Account {
        if self.is_bent {
            &self.bent
        } else {
            &self.straight
        }
    }

    /// The frequency just after observation `k` of the last frame, in cycles per symbol.
    fn frequency_after(&self, k: usize, preamble: &Preamble) -> f64 {
        preamble.frequency + self.account().course.line_after(k).slope / PERIOD as f64
    }

    fn observe_straight(&mut self, frame: &Frame<'_>, mirrored: bool) -> Track {
        self.straight.mirrored = mirrored;
        frame.observe(mirrored, &mut self.straight.observations);
        self.search
            .search(&self.straight.observations, MAX_START, MAX_SWEEP)
    }

    fn is_weak(&self, track: Track) -> bool {
        track.power < WEAK_TRACK * self.preamble_power
    }

    /// Observes the carrier with the mirror the likelier way, starting from the last frame's, and returns its track.
    fn find_track(&mut self, frame: &Frame<'_>) -> Track {
        let can_be_mirrored = frame.preamble.header.axes() == Axes::Iq;
        let guess = can_be_mirrored && self.is_mirrored();
        let track = self.observe_straight(frame, guess);
        let observations = &self.straight.observations;
        if frame.preamble.is_read {
            self.preamble_power = coherent_power(&observations[..LEADING]);
        }
        if !can_be_mirrored || !(self.is_weak(track) || observations.len() < FEW_OBSERVATIONS) {
            return track;
        }
        let other_way = self.observe_straight(frame, !guess);
        if other_way.power > track.power {
            return other_way;
        }
        self.observe_straight(frame, guess)
    }

    fn may_be_bent(&self) -> bool {
        let observations = &self.straight.observations;
        if observations.len() < Ridge::LEAST_OBSERVATIONS {
            return false;
        }
        let is_faint =
            |pilots: &[Observation]| pilots_power(pilots) < FEW_PILOTS_SHARE * self.preamble_power;
        self.straight.smoother.span <= SHORT_SPAN
            || observations[LEADING..]
                .rchunks_exact(FEW_PILOTS)
                .any(is_faint)
    }

    /// Fills `bent`, and says whether it is the better account.
    fn bending_helps(&mut self, frame: &Frame<'_>, track: Track) -> bool {
        let strength = Strength {
            carrier: self.preamble_power.max(LEAST_POWER),
            noise: (1.0 - self.preamble_power).max(LEAST_POWER),
        };
        // A fast drift leaves no straight track either way, so that choice of mirror says nothing.
        let is_open = frame.preamble.header.axes() == Axes::Iq && self.is_weak(track);
        let bent = &mut self.bent;
        let mut score = |mirrored: bool| {
            bent.mirrored = mirrored;
            frame.observe(mirrored, &mut bent.observations);
            self.ridge.search(&bent.observations, strength)
        };
        let guess = self.straight.mirrored;
        let other_way = if is_open { score(!guess) } else { f32::MIN };
        if other_way > score(guess) {
            score(!guess);
        }
        self.ridge
            .fit(&bent.observations, strength, &mut bent.course);
        bent.course.remove(&mut bent.observations);
        bent.smoother.smooth(&bent.observations);
        let is_doubtful = is_broken(
            &bent.observations,
            self.preamble_power,
            BROKEN_SHARE_IF_BENT,
        );
        let share = if is_doubtful { FAR_BETTER } else { BETTER };
        bent.smoother.noise < share * self.straight.smoother.noise
    }
}

impl Carrier for PilotTracker {
    fn recover(&mut self, frame: &Frame<'_>, info: &mut FrameInfo, payload: &mut Payload<'_>) {
        let track = self.find_track(frame);
        let straight = &mut self.straight;
        let chirp = self.search.remove(track, &mut straight.observations);
        straight
            .course
            .set_chirp(chirp, straight.observations.len());
        straight.smoother.smooth(&straight.observations);
        self.is_bent = self.may_be_bent() && self.bending_helps(frame, track);
        let better = if self.is_bent {
            &mut self.bent
        } else {
            &mut self.straight
        };
        better.correct(frame, payload.gain, payload.symbols);

        let account = self.account();
        let gains = &account.smoother.gains;
        info.mer = power(gains) / account.smoother.noise;
        info.span = account.smoother.span;
        info.frequency = self.frequency_after(gains.len() / 2, frame.preamble);
        let mut broken_share = BROKEN_SHARE;
        if self.is_bent {
            info.span = info.span.min(BENT_SPAN);
            broken_share = BROKEN_SHARE_IF_BENT;
        }
        info.flags &= !(FrameInfo::MIRRORED | FrameInfo::BROKEN);
        if account.mirrored {
            info.flags |= FrameInfo::MIRRORED;
        }
        if is_broken(&account.observations, self.preamble_power, broken_share) {
            info.flags |= FrameInfo::BROKEN;
        }
    }

    fn restore(&self, preamble: &Preamble, sent: &[Complex32], output: &mut [Complex32]) {
        self.account().restore(preamble, sent, output);
    }

    fn is_mirrored(&self) -> bool {
        self.account().mirrored
    }

    fn last_frequency(&self, preamble: &Preamble) -> f64 {
        self.frequency_after(self.account().observations.len() - 1, preamble)
    }
}
