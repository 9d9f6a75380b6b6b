//! The selector's bookkeeping: which signals are on the air, and which of them are on trial.

use super::lane::Lane;
use super::scene::{Candidate, SAME_PLACE, Scene};
use super::selector::Selector;
use super::station::{Station, trial_length};

/// The signals on trial at a time, beside the chosen one.
pub const MAX_TRIALS: usize = 4;
pub const MAX_STATIONS: usize = 32;

/// A signal that is not the chosen one, and its lane while it is on trial.
pub struct Other {
    pub station: Station,
    pub lane: Option<Lane>,
}

impl Other {
    fn awaits_trial(&self, chosen: &Station) -> bool {
        self.lane.is_none() && self.station.wants_trial(chosen)
    }

    fn is_worth_keeping(&self) -> bool {
        self.station.is_present || self.station.has_frames || self.lane.is_some()
    }
}

/// One look at the spectrum: its number, and the position that it was taken at.
#[derive(Clone, Copy)]
struct Look<'a> {
    scene: &'a Scene,
    number: u64,
    position: i64,
    stated_carrier: f64,
}

impl Look<'_> {
    fn is_at(&self, station: &Station, candidate: &Candidate) -> bool {
        let offset = self
            .scene
            .offset(station.candidate.centre, candidate.centre);
        offset.abs() < SAME_PLACE
    }

    /// Notes that a station has been found as this candidate, or not at all.
    fn update(&self, station: &mut Station, found: Option<&Candidate>) {
        let was_present = std::mem::replace(&mut station.is_present, found.is_some());
        let Some(&candidate) = found else {
            return;
        };
        if !was_present {
            station.appeared = self.number;
            station.failures = 0;
        }
        let scene = self.scene;
        station.candidate = candidate;
        station.distance = scene.offset(candidate.centre, self.stated_carrier).abs();
        station.level = scene.level(candidate.centre) - scene.finder.floor;
        station.last_seen = self.position;
    }
}

impl Selector {
    pub(super) fn trials(&self) -> usize {
        let on_trial = self.others.iter().filter(|other| other.lane.is_some());
        on_trial.count()
    }

    /// Whether the chosen place is held even with nothing there, for the sake of its past frames or of a trial.
    pub(super) fn is_held(&self) -> bool {
        self.chosen.has_frames || self.trials() > 0
    }

    fn is_own(&self, look: Look<'_>, candidate: &Candidate) -> bool {
        (self.chosen.is_present || self.is_held()) && look.is_at(&self.chosen, candidate)
    }

    fn add_new_stations(&mut self, look: Look<'_>) {
        for candidate in &look.scene.candidates {
            let is_known = |other: &Other| look.is_at(&other.station, candidate);
            if self.is_own(look, candidate) || self.others.iter().any(is_known) {
                continue;
            }
            if self.others.len() == MAX_STATIONS {
                self.others.retain(Other::is_worth_keeping);
            }
            if self.others.len() < MAX_STATIONS {
                self.others.push(Other {
                    station: Station::new(*candidate),
                    lane: None,
                });
            }
        }
    }

    /// Matches the scene's candidates to the stations, and adds those that are new.
    pub(super) fn update_stations(&mut self, scene: &Scene) {
        let look = Look {
            scene,
            number: self.looks,
            position: self.lane.end() as i64,
            stated_carrier: self.waveform.carrier,
        };
        self.add_new_stations(look);
        let own = scene.candidates.iter().find(|each| self.is_own(look, each));
        for index in 0..self.others.len() {
            let station = &self.others[index].station;
            let is_match =
                |each: &&Candidate| look.is_at(station, each) && !self.is_own(look, each);
            let found = scene.candidates.iter().find(is_match);
            let Other { station, lane } = &mut self.others[index];
            look.update(station, found);
            if own.is_some() && (station.is_present || lane.is_some()) {
                station.shared_looks = station.shared_looks.saturating_add(1);
            }
        }
        look.update(&mut self.chosen, own);
    }

    pub(super) fn end_trials(&mut self) {
        let chosen = &self.chosen;
        let is_lane_wanted = self.others.iter().any(|other| other.awaits_trial(chosen));
        for other in &mut self.others {
            let station = &mut other.station;
            let Some(lane) = &other.lane else {
                continue;
            };
            let has_gone = lane.end() as i64 - station.last_seen > lane.delay();
            let has_failed = lane.listened() > trial_length(lane);
            let is_over = match station.heard_at {
                Some(_) => !station.may_replace(chosen),
                None => has_gone || (has_failed && (is_lane_wanted || chosen.is_good())),
            };
            if is_over {
                station.failures += 1;
                station.heard_at = None;
                self.spare.extend(other.lane.take());
            }
        }
    }

    /// Of the signals that await a trial, the nearest of those that have failed least.
    fn next_for_trial(&self) -> Option<usize> {
        let rank = |index: usize| {
            let station = &self.others[index].station;
            (station.failures, station.distance)
        };
        let mut best = None;
        for (index, other) in self.others.iter().enumerate() {
            if other.awaits_trial(&self.chosen) && best.is_none_or(|best| rank(index) < rank(best))
            {
                best = Some(index);
            }
        }
        best
    }

    pub(super) fn begin_trials(&mut self) {
        let Some(recognition) = &self.recognition else {
            return;
        };
        while self.trials() < MAX_TRIALS
            && let Some(index) = self.next_for_trial()
        {
            let mut lane = match self.spare.pop() {
                Some(lane) => lane,
                None => Lane::new(&self.waveform, self.removal, self.segment),
            };
            for lane in [&mut lane, &mut self.lane] {
                if lane.recogniser.is_none() {
                    lane.recogniser = recognition();
                }
            }
            lane.restart(self.lane.end() as i64);
            self.others[index].lane = Some(lane);
        }
    }
}
