//! Chooses which of the signals in the band is passed on.
//!
//! A lone signal is simply followed. Where there are several, each gets a lane of its own and a trial: the air format
//! listens for a frame that checks. Meanwhile the output is held back, so that the winner can be given from before its
//! first frame. Of those with frames, the nearest to the stated frequency wins, and is kept by the rules of
//! [`station`](super::station). Five signals are on trial at a time, and any others take turns.

use super::cleaner::Removal;
use super::lane::{HELD, Lane};
use super::roster::{MAX_STATIONS, MAX_TRIALS, Other};
use super::scene::{Candidate, SAME_PLACE, Scene};
use super::station::{Station, trial_length};
use crate::Complex32;
use crate::dsp::{Recogniser, Waveform};
use crate::stage::Output;

/// The most samples that one step gives.
pub const MAX_OUTPUT: usize = 16_384;

/// Builds the air format's recogniser for a tuned signal.
pub type Recognition = Box<dyn Fn() -> Option<Box<dyn Recogniser>> + Send>;

pub struct Selector {
    pub(super) waveform: Waveform,
    pub(super) removal: Removal,
    pub(super) recognition: Option<Recognition>,
    /// The most samples in one push.
    pub(super) segment: usize,
    pub chosen: Station,
    pub lane: Lane,
    pub(super) others: Vec<Other>,
    /// Lanes are built when they are first needed, and then kept.
    pub(super) spare: Vec<Lane>,
    pub(super) looks: u64,
    /// The position up to which samples have been given.
    given: i64,
    /// The lane that was chosen before, and the position up to which its samples are still to be given.
    outgoing: Option<(Lane, i64)>,
}

impl Selector {
    /// With no `recognition`, it follows the signal that fits best.
    pub fn new(
        waveform: &Waveform,
        removal: Removal,
        recognition: Option<Recognition>,
        segment: usize,
    ) -> Self {
        Self {
            waveform: *waveform,
            removal,
            recognition,
            segment,
            chosen: Station::new(Candidate {
                centre: waveform.carrier,
                is_final: false,
            }),
            lane: Lane::new(waveform, removal, segment),
            others: Vec::with_capacity(MAX_STATIONS),
            spare: Vec::with_capacity(MAX_TRIALS),
            looks: 0,
            given: 0,
            outgoing: None,
        }
    }

    /// Whether another signal, at this frequency, has been heard to have frames.
    pub fn has_frames_at(&self, centre: f64, scene: &Scene) -> bool {
        let is_there =
            |station: &Station| scene.offset(station.candidate.centre, centre).abs() < SAME_PLACE;
        self.others
            .iter()
            .any(|other| other.station.has_frames && is_there(&other.station))
    }

    /// Takes in a new look at the spectrum, and tunes every lane.
    pub fn look(&mut self, scene: &mut Scene) {
        self.looks += 1;
        if self.recognition.is_some() {
            self.update_stations(scene);
        }
        let is_held = self.is_held();
        if self.recognition.is_none() || !(self.chosen.is_present || is_held) {
            self.choose_afresh(scene);
        }
        let mut centre = self.lane.centre();
        if self.chosen.is_present {
            centre = scene.refine(self.chosen.candidate);
            self.chosen.candidate.centre = centre;
        } else if !is_held {
            centre = scene.strongest;
        }
        self.lane.follow(centre, scene);
        self.end_trials();
        self.begin_trials();
        for other in &mut self.others {
            if let Some(lane) = &mut other.lane
                && other.station.is_present
            {
                let mut place = scene.refine(other.station.candidate);
                // A trial of an echo's hump must not be drawn onto the chosen signal, and hear that one's frames.
                if self.chosen.is_present && scene.offset(place, centre).abs() < SAME_PLACE {
                    place = other.station.candidate.centre;
                }
                lane.follow(place, scene);
            }
        }
    }

    /// With nothing to stay with, it takes the nearest signal, or where it cannot tell signals apart, the strongest.
    fn choose_afresh(&mut self, scene: &Scene) {
        self.lane.stop_listening();
        if self.recognition.is_none() {
            let centre = scene.strongest;
            self.chosen.candidate = Candidate {
                centre,
                is_final: self.waveform.search == 0.0,
            };
            self.chosen.is_present = !scene.candidates.is_empty();
            return;
        }
        let present = (0..self.others.len()).filter(|&index| self.others[index].station.is_present);
        let distance = |&index: &usize| self.others[index].station.distance;
        if let Some(nearest) = present.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            self.chosen = self.others.swap_remove(nearest).station;
        }
    }

    /// Gives a segment to every lane. Returns whether another signal has been chosen.
    pub fn push(&mut self, samples: &[Complex32], is_last: bool) -> bool {
        for other in &mut self.others {
            let Some(lane) = &mut other.lane else {
                continue;
            };
            lane.push(samples, is_last);
            lane.cleaner.sightings.clear();
            if other.station.heard_at.is_none() {
                other.station.heard_at = lane.listen(is_last);
                other.station.has_frames |= other.station.heard_at.is_some();
            }
            lane.forget_before(lane.ready().end - HELD);
        }
        self.lane.push(samples, is_last);
        if self.trials() > 0 && !self.chosen.has_frames {
            self.chosen.has_frames = self.lane.listen(is_last).is_some();
        } else {
            self.lane.stop_listening();
        }
        let Some(winner) = self.winner(is_last) else {
            return false;
        };
        self.change_to(winner);
        true
    }

    /// The nearest of the signals that have been heard and would take the chosen one's place.
    fn best_challenger(&self) -> Option<usize> {
        let chosen = &self.chosen;
        let mut best: Option<usize> = None;
        for (index, Other { station, .. }) in self.others.iter().enumerate() {
            let has_claim = station.heard_at.is_some()
                && station.may_replace(chosen)
                && (!chosen.is_good() || station.outranks(chosen));
            let is_source =
                |other: &Other| other.station.has_frames && station.is_faint_beside(&other.station);
            let is_nearer =
                best.is_none_or(|best| station.distance < self.others[best].station.distance);
            if has_claim && is_nearer && !self.others.iter().any(is_source) {
                best = Some(index);
            }
        }
        best
    }

    /// Whether a nearer signal than this one is still on trial.
    fn has_untried_rival(&self, station: &Station) -> bool {
        let is_rival = |rival: &Station, lane: &Lane| {
            let is_untried = !rival.has_frames && lane.listened() <= trial_length(lane);
            rival.is_present && is_untried && rival.distance < station.distance
        };
        let has_rival = |other: &Other| {
            other
                .lane
                .as_ref()
                .is_some_and(|lane| is_rival(&other.station, lane))
        };
        is_rival(&self.chosen, &self.lane) || self.others.iter().any(has_rival)
    }

    /// The signal that should now take the chosen one's place, if any.
    fn winner(&self, is_last: bool) -> Option<usize> {
        let index = self.best_challenger()?;
        let Other { station, lane } = &self.others[index];
        let lane = lane.as_ref()?;
        // Any longer, and its first frame would no longer be held.
        let must_decide = is_last || lane.ready().end - station.heard_at? > trial_length(lane);
        // The chosen signal may be just ending, and its last frame must get through.
        let may_be_handover = self.chosen.is_present && !station.is_neighbour();
        if !must_decide && (may_be_handover || self.has_untried_rival(station)) {
            return None;
        }
        Some(index)
    }

    fn change_to(&mut self, index: usize) {
        let other = &mut self.others[index];
        let (Some(mut lane), Some(heard_at)) = (other.lane.take(), other.station.heard_at.take())
        else {
            return;
        };
        // A signal that has ended keeps its last samples. One that goes on would only mislead timing recovery.
        let has_ended = !self.chosen.is_present || !other.station.is_neighbour();
        let wanted = if has_ended { heard_at } else { i64::MIN };
        let position = wanted
            .max(lane.ready().start)
            .max(self.given)
            .min(lane.ready().end);
        lane.announce_from(position, other.station.is_neighbour());
        tracing::info!(cycles_per_sample = lane.centre(), "signal chosen");
        std::mem::swap(&mut self.chosen, &mut other.station);
        self.outgoing = Some((std::mem::replace(&mut self.lane, lane), position));
        for other in &mut self.others {
            other.station.shared_looks = 0;
        }
    }

    /// Writes the next samples that are free to go. Returns how many.
    pub fn give(&mut self, output: &mut Output<'_, Complex32>, is_last: bool) -> usize {
        if let Some((lane, end)) = &mut self.outgoing {
            let count = ((*end).min(lane.ready().end) - self.given).clamp(0, MAX_OUTPUT as i64);
            if count > 0 {
                lane.give(self.given, count as usize, output);
                self.given += count;
                return count as usize;
            }
            self.given = *end;
            self.spare
                .extend(self.outgoing.take().map(|(lane, _)| lane));
        }
        let is_open =
            |other: &Other| other.lane.is_some() && other.station.may_replace(&self.chosen);
        let mut end = self.lane.ready().end;
        if !is_last && self.others.iter().any(is_open) {
            end -= HELD;
        }
        let count = (end - self.given).clamp(0, MAX_OUTPUT as i64);
        if count > 0 {
            self.lane.give(self.given, count as usize, output);
            self.given += count;
        }
        count as usize
    }

    pub fn next_burst(&mut self) {
        for other in &mut self.others {
            other.station.heard_at = None;
            other.station.last_seen = 0;
            self.spare.extend(other.lane.take());
        }
        self.lane.restart(0);
        self.given = 0;
    }
}
