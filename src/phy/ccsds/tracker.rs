//! Receives frames of a known format: the marker search proposes a place, the inner decoder reads it, and a check
//! decides.
//!
//! Each frame is decoded by itself, so a burst of one frame is received as well as a stream. In a stream, the place
//! where the next frame is due is tried even if its marker was wiped out.

use super::MARKER;
use super::candidate::{is_marker, marker_errors};
use super::checks::Checks;
use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use super::inner::InnerDecoder;
use super::layout::Format;
use super::line::InnerCode;
use super::marker::{CHUNK, MarkerSearch, Place, SPAN};
use super::values::SoftValues;
use super::verify::Rejection;
use crate::Result;
use crate::coding::Decision;

/// The score at which a marker is worth decoding. The other codes' is higher, since they have more forms of it.
const LIKELY_AT_RATE_HALF: f32 = 3.6;
const LIKELY: f32 = 4.1;
/// The score at which it is a marker, however it decodes.
const CERTAIN: f32 = 4.9;
/// After a frame the search goes back this many values, in case symbols were lost.
const SLIP: i64 = 16;
/// Lock is given up after this many frame times and [`REPORT_INTERVAL`] with no frame.
const LOCK_FRAMES: i64 = 3;
/// Values between reports that there is no lock.
pub const REPORT_INTERVAL: i64 = 8192;

/// Why a place is tried.
#[derive(Clone, Copy)]
struct Trial {
    place: Place,
    score: f32,
    /// Whether it is a whole number of frames after the last good one.
    is_due: bool,
}

pub struct Tracker {
    pub format: Format,
    /// Where the search has got to.
    pub position: i64,
    /// Where the last good frame ended.
    pub last_end: i64,
    /// Where the next frame is due, while more are expected.
    due: Option<Place>,
    next_report: i64,
    search: MarkerSearch,
    inner: InnerDecoder,
    checks: Checks,
}

impl Tracker {
    pub fn new(format: Format, randomiser: Option<bool>, decision: Decision) -> Result<Self> {
        Ok(Self {
            format,
            position: 0,
            last_end: 0,
            due: None,
            next_report: REPORT_INTERVAL,
            search: MarkerSearch::new(format.line),
            inner: InnerDecoder::new(
                format.block_bytes(),
                decision,
                format.line.precoding.is_some(),
            )?,
            checks: Checks::new(format, randomiser, decision),
        })
    }

    /// The values after its position that a step reads.
    pub fn reach(&self) -> usize {
        CHUNK + SPAN + InnerDecoder::reach(self.format.block_bytes())
    }

    pub fn is_locked(&self) -> bool {
        self.due.is_some()
    }

    /// Starts afresh at this place.
    pub fn start_at(&mut self, position: i64) {
        self.position = position;
        self.last_end = position;
        self.due = None;
        self.next_report = position + REPORT_INTERVAL;
    }

    fn after(&self, place: &Place) -> Place {
        place.after(self.format.line.code, self.format.period_bytes())
    }

    /// Whether a marker lies inside the frame at `place`, as one does after a gap in the samples.
    fn has_marker_inside(&mut self, values: &SoftValues, place: &Place) -> bool {
        const FAULTLESS_DEFICIT: f32 = 0.9;
        let end = self.after(place).start;
        let first = place.after(self.format.line.code, MARKER.len()).start;
        for position in (first..end).step_by(CHUNK) {
            self.search.search(values, position, CERTAIN);
            for found in &self.search.matches {
                let is_clear =
                    self.format.line.code == InnerCode::Half || found.deficit < FAULTLESS_DEFICIT;
                if found.place.start < end && is_clear {
                    return true;
                }
            }
        }
        false
    }

    /// Tries one place. `None` means that there was nothing there.
    fn attempt(&mut self, values: &SoftValues, trial: Trial, data: &mut [u8]) -> Option<CcsdsInfo> {
        let mut info = self.attempt_once(values, trial, data);
        let has_failed = info.is_some_and(|info| info.report() == Report::Failed);
        if has_failed && self.inner.decodes_jointly(&self.format.line) {
            self.inner.avoids_joint = true;
            let second = self.attempt_once(values, trial, data);
            self.inner.avoids_joint = false;
            info = second
                .filter(|info| info.report() == Report::Frame)
                .or(info);
        }
        let mut info = info?;
        if self.format.line.precoding == Some(false) {
            // The products of the pseudo-symbols are noisier than the signal is.
            let end = self.after(&trial.place).start;
            info.snr = self.inner.blind_snr(values, trial.place.start, end);
        }
        Some(info)
    }

    fn attempt_once(
        &mut self,
        values: &SoftValues,
        trial: Trial,
        data: &mut [u8],
    ) -> Option<CcsdsInfo> {
        let Trial {
            place,
            score,
            is_due,
        } = trial;
        let end = self.after(&place).start;
        let is_cut_off = values.end().is_some_and(|last| end > last);
        let has_no_check = self.format.outer.is_none();
        let block_bytes = self.format.block_bytes();
        let candidate = self
            .inner
            .decode(values, self.format.line, &place, block_bytes);
        let has_marker = is_marker(candidate.bytes);
        if is_due && !has_marker && self.checks.is_idle(candidate.bytes) {
            return Some(CcsdsInfo::new(Report::Idle));
        }
        if (!is_due && score <= CERTAIN && !has_marker) || (is_cut_off && has_no_check) {
            return None;
        }
        // Anywhere but where one is due, only a faultless marker is rare enough in noise to count as a frame.
        let is_seen = marker_errors(candidate.bytes) == 0 || (is_due && has_marker);
        let rejection = match self.checks.check(&candidate, is_due, data) {
            Ok(info) => {
                let has_known_end = info.has(CcsdsInfo::FOLLOWED | CcsdsInfo::ENDS_BURST);
                if !has_no_check || has_known_end || !self.has_marker_inside(values, &place) {
                    return Some(info);
                }
                Rejection::Doubtful
            }
            Err(rejection) => rejection,
        };
        if !is_seen || is_cut_off {
            return None;
        }
        let mut info = CcsdsInfo::new(Report::Failed);
        let suggestion = self.checks.suggest_size(place.start, rejection);
        info.suggested_bytes = suggestion.unwrap_or(0) as u32;
        Some(info)
    }

    /// The place in the present chunk where a frame is due.
    fn due_in_chunk(&mut self) -> Option<Place> {
        let mut due = self.due?;
        while due.start < self.position {
            due = self.after(&due);
        }
        self.due = Some(due);
        (due.start < self.position + CHUNK as i64).then_some(due)
    }

    /// Tries the chunk's markers and the place that is due, in their order, until one is worth a report.
    fn try_chunk(&mut self, values: &SoftValues, data: &mut [u8]) -> Option<(CcsdsInfo, Place)> {
        let least_score = match self.format.line.code {
            InnerCode::Half => LIKELY_AT_RATE_HALF,
            _ => LIKELY,
        };
        self.search.search(values, self.position, least_score);
        let mut due = self.due_in_chunk();
        let mut index = 0;
        loop {
            let found = self.search.matches.get(index).copied();
            let trial = match (found, due) {
                (Some(found), _) if due.is_none_or(|due| found.place.start <= due.start) => {
                    index += 1;
                    Trial {
                        place: found.place,
                        score: found.score,
                        is_due: due.is_some_and(|due| due.start == found.place.start),
                    }
                }
                // With no match, or one that was chance, only the last frame can say how to read this one.
                _ => Trial {
                    place: due.take()?,
                    score: 0.0,
                    is_due: true,
                },
            };
            if let Some(info) = self.attempt(values, trial, data) {
                return Some((info, trial.place));
            }
        }
    }

    /// Moves on by a chunk, or past the first thing in it that is worth a report. Returns whether `frame` holds one.
    pub fn scan(&mut self, values: &mut SoftValues, frame: &mut CcsdsFrame) -> bool {
        let frame_bytes = self.format.frame_bytes;
        let (start, end);
        match self.try_chunk(values, &mut frame.bytes[..frame_bytes]) {
            Some((info, place)) if info.report() == Report::Failed => {
                frame.info = info;
                (start, end) = (place.start, place.start);
                self.position = start + 1;
            }
            Some((info, place)) => {
                frame.info = info;
                let next = self.after(&place);
                (start, end) = (place.start, next.start);
                self.due = Some(next);
                self.last_end = end;
                self.position = end - SLIP;
                self.next_report = end + LOCK_FRAMES * (end - start) + REPORT_INTERVAL;
            }
            None => {
                self.position += CHUNK as i64;
                if self.position < self.next_report {
                    return false;
                }
                frame.info = CcsdsInfo::new(Report::Unlocked);
                (start, end) = (self.position, self.position);
                self.due = None;
                self.next_report = self.position + REPORT_INTERVAL;
            }
        }
        frame.info.signal = values.report(start, end);
        frame.info.set_format(&self.format);
        frame.length = 0;
        if frame.info.report() == Report::Frame {
            frame.length = frame_bytes as u64;
        }
        true
    }
}
