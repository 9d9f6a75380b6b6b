//! Symbols to frames: a [`Finder`] learns the format, and a [`Tracker`] receives it.
//!
//! The values that the finder has passed are kept, so the tracker starts from before the frame that showed the format.
//! The finder goes on beside it until the format is proved, and again whenever there is no lock, since another
//! transmitter may come. The tracker is built when its format is found, which is the only time that this allocates.

use super::evidence::{Evidence, Ground};
use super::fecf::Examiner;
use super::finder::{Finder, Sighting};
use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::guesses::{Guesses, PROOF, Probation};
use super::layout::Stated;
use super::marker::SPAN;
use super::settings::CcsdsSettings;
use super::tracker::{REPORT_INTERVAL, Tracker};
use super::values::{BLOCK, SoftValues};
use crate::coding::Decision;
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// The values that are kept behind the finder: eight of the longest frames.
const BACKLOG: i64 = 1 << 18;
/// The weight at which the finder stops looking for a Reed-Solomon code in frames that seem to have none.
const FINAL_WEIGHT: u32 = 8 * PROOF;

/// Finds, decodes and checks CCSDS frames in recovered symbols, whose polarity, turn and mirror may be any.
pub struct CcsdsDecoder {
    stated: Stated,
    decision: Decision,
    values: SoftValues,
    /// If the settings leave anything open.
    finder: Option<Finder>,
    guesses: Guesses,
    /// While the tracker's frame size is a guess that no check bears out.
    probation: Option<Probation>,
    /// Where the frames of a tracker that was dropped ended.
    dropped_at: i64,
    /// Where the finder next reports that there is no lock, while there is no tracker to do so.
    next_report: i64,
    tracker: Option<Tracker>,
    /// Whether the tracker's format is beyond doubt.
    is_proved: bool,
    /// For a format with no Reed-Solomon code.
    examiner: Option<Examiner>,
}

impl CcsdsDecoder {
    /// It finds whatever the settings leave open, and that includes differential coding if they do not turn it on.
    pub fn new(settings: &CcsdsSettings) -> Result<Self> {
        let settings = settings.checked()?;
        let per_symbol = settings.chosen_modulation()?.map(|chosen| chosen.bits());
        Self::of(settings.stated()?, per_symbol, Decision::Soft)
    }

    /// With no `values_per_symbol`, the symbols' tags tell BPSK from QPSK.
    pub(super) fn of(
        stated: Stated,
        values_per_symbol: Option<usize>,
        decision: Decision,
    ) -> Result<Self> {
        let whole = stated.whole();
        let mut span = 2 * Finder::REACH;
        let mut finder = None;
        if whole.is_none() {
            span += BACKLOG as usize;
            finder = Some(Finder::new(&stated, decision)?);
        }
        let mut decoder = Self {
            stated,
            decision,
            values: SoftValues::new(span, values_per_symbol),
            finder,
            guesses: Guesses::new(stated.frame_bytes.is_some()),
            probation: None,
            dropped_at: 0,
            next_report: REPORT_INTERVAL,
            tracker: None,
            is_proved: whole.is_some(),
            examiner: None,
        };
        if let Some(format) = whole {
            decoder.install(Tracker::new(format, stated.randomiser, decision)?);
        }
        Ok(decoder)
    }

    /// The values that may follow the start of a frame before anything is reported of it.
    pub(super) fn delay(&self) -> usize {
        // The finder reports markers as they come.
        self.tracker.as_ref().map_or(0, Tracker::reach)
    }

    fn install(&mut self, tracker: Tracker) {
        let format = tracker.format;
        self.examiner = None;
        if format.outer.is_none() {
            self.examiner = Some(Examiner::new(format.frame_bytes, self.stated.randomiser));
        }
        self.tracker = Some(tracker);
    }

    /// Starts to receive this format, from the earliest values that have not given a frame yet.
    fn adopt(&mut self, evidence: &Evidence) {
        let last_end = match &self.tracker {
            Some(tracker) => tracker.last_end,
            None => self.dropped_at,
        };
        // The finder has built a decoder with the same code, so this cannot fail.
        let Ok(mut tracker) = Tracker::new(evidence.format, self.stated.randomiser, self.decision)
        else {
            return;
        };
        tracker.start_at(last_end.max(self.values.earliest()));
        self.install(tracker);
        self.guesses.clear();
        self.is_proved = evidence.ground == Ground::Codeword;
        self.probation = None;
        let is_unchecked = matches!(evidence.ground, Ground::Stated | Ground::CleanFailure);
        if is_unchecked && self.stated.frame_bytes.is_none() {
            self.probation = Some(Probation::default());
        }
    }

    /// Gives up the tracker's format, with the frames that are held back. Returns what to report of it.
    fn drop_guess(&mut self) -> CcsdsInfo {
        let mut info = CcsdsInfo::new(Report::Marker);
        info.flags |= CcsdsInfo::GUESS_DROPPED;
        if let Some(tracker) = self.tracker.take() {
            info.set_format(&tracker.format);
            self.dropped_at = tracker.last_end;
        }
        self.examiner = None;
        self.probation = None;
        self.is_proved = false;
        info
    }

    fn weigh(&mut self, evidence: Evidence, place: i64) {
        let is_proof = evidence.ground == Ground::Codeword;
        let guess = self.guesses.add(evidence, place);
        let is_enough = match &self.tracker {
            Some(tracker) if tracker.format == evidence.format => {
                let has_no_code = evidence.format.outer.is_none() && guess.weight >= FINAL_WEIGHT;
                self.is_proved |= is_proof || has_no_code;
                return;
            }
            _ if is_proof => true,
            None => guess.weight >= PROOF,
            // Frames that have had a Reed-Solomon code are never taken for unchecked ones because they fail it.
            Some(tracker) if tracker.format.outer.is_some() || tracker.is_locked() => false,
            Some(_) => guess.weight >= PROOF || guess.has_several_frames(),
        };
        if is_enough {
            self.adopt(&evidence);
        }
    }

    /// Makes do with the best guess that was first seen before this place, since no more evidence can be waited for.
    fn adopt_guess_before(&mut self, place: i64) {
        if self.tracker.is_none()
            && let Some(guess) = self.guesses.overdue(place)
        {
            self.adopt(&guess.evidence);
        }
    }

    /// Acts on a marker that the finder has seen. Returns what to report of it.
    fn take_in(&mut self, sighting: &Sighting) -> CcsdsInfo {
        let mut info = CcsdsInfo::new(Report::Marker);
        let Some(evidence) = sighting.evidence else {
            return info;
        };
        if evidence.ground == Ground::MarkersAlone {
            self.guesses.doubt(&evidence.format);
            info.flags |= CcsdsInfo::UNCHECKED;
        } else if evidence.suits(&self.stated) {
            self.weigh(evidence, sighting.place.start);
            return info;
        } else if evidence.ground == Ground::CrcAtSomeLength {
            return info;
        }
        info.set_format(&evidence.format);
        if evidence.randomised.is_some() {
            info.set_randomised(evidence.randomised);
        }
        info
    }

    /// Moves the finder on. Returns whether `frame` holds a report.
    fn find(&mut self, frame: &mut CcsdsFrame) -> bool {
        let Some(finder) = &mut self.finder else {
            return false;
        };
        let sighting = finder.step(&self.values);
        let mut position = finder.position();
        let mut report = sighting.as_ref().map(|sighting| self.take_in(sighting));
        self.adopt_guess_before(position - BACKLOG / 2);
        if self.tracker.is_some() {
            return false;
        }
        if let Some(sighting) = sighting {
            position = sighting.place.start;
        } else if position >= self.next_report {
            self.next_report = position + REPORT_INTERVAL;
            report = Some(CcsdsInfo::new(Report::Unlocked));
        }
        let Some(info) = report else {
            return false;
        };
        frame.info = info;
        frame.info.signal = self.values.report(position, position);
        frame.length = 0;
        true
    }

    /// Moves the tracker on. Returns whether `frame` holds a report.
    fn track(&mut self, frame: &mut CcsdsFrame) -> bool {
        let Some(tracker) = &mut self.tracker else {
            return false;
        };
        if !tracker.scan(&mut self.values, frame) {
            return false;
        }
        if !self.is_proved && tracker.format.outer.is_some() {
            frame.info.flags |= CcsdsInfo::FORMAT_ASSUMED;
        }
        if let Some(finder) = &mut self.finder
            && self.is_proved
        {
            finder.skip_to(tracker.last_end);
        }
        if let Some(probation) = &mut self.probation {
            probation.add(&frame.info);
            if probation.has_failed() {
                let signal = frame.info.signal;
                frame.info = self.drop_guess();
                frame.info.signal = signal;
                frame.length = 0;
                return true;
            }
        }
        match &mut self.examiner {
            Some(examiner) => examiner.push(frame),
            None => return true,
        }
        false
    }

    fn can_find(&self) -> bool {
        let is_needed = !self.is_proved || !self.tracker.as_ref().is_some_and(Tracker::is_locked);
        let finder = self.finder.as_ref();
        is_needed && finder.is_some_and(|finder| finder.can_step(&self.values))
    }

    fn can_track(&self) -> bool {
        let tracker = self.tracker.as_ref();
        tracker.is_some_and(|tracker| self.values.can_search(tracker.position, tracker.reach()))
    }

    fn forget(&mut self) {
        let mut needed = i64::MAX;
        if let Some(finder) = &self.finder {
            needed = finder.position() - BACKLOG;
        }
        if let Some(tracker) = &self.tracker {
            // Nothing before the last good frame is received again, but the finder may not have got there yet.
            let finder_position = self.finder.as_ref().map_or(i64::MAX, Finder::position);
            needed = needed.max(tracker.last_end);
            needed = needed.min(tracker.position).min(finder_position);
        }
        self.values.forget_before(needed);
    }
}

impl Stage for CcsdsDecoder {
    type In = Complex32;
    type Out = CcsdsFrame;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, CcsdsFrame>,
    ) -> Option<Progress> {
        let frame = &mut output.items[0];
        if let Some(examined) = self.examiner.as_mut().and_then(Examiner::pop) {
            *frame = examined;
            return Some(Progress::gave(1));
        }
        self.forget();
        if self.can_track() {
            return Some(Progress::gave(usize::from(self.track(frame))));
        }
        if self.can_find() {
            return Some(Progress::gave(usize::from(self.find(frame))));
        }
        if self.values.end().is_none() {
            if let Some(consumed) = self.values.take(&input) {
                return Some(Progress::took(consumed));
            }
            if !input.is_last() {
                return None;
            }
            self.values.finish(Finder::REACH + SPAN);
            return Some(Progress::gave(0));
        }
        self.adopt_guess_before(i64::MAX);
        if self.can_track() {
            return Some(Progress::gave(0));
        }
        let examiner = self.examiner.as_mut()?;
        examiner.release();
        *frame = examiner.pop()?;
        Some(Progress::gave(1))
    }

    fn next_burst(&mut self) {
        self.values.clear();
        self.next_report = REPORT_INTERVAL;
        self.dropped_at = 0;
        self.guesses.restart();
        if let Some(finder) = &mut self.finder {
            finder.restart();
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.start_at(0);
        }
    }
}
