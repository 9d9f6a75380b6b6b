//! Judges whether a frame with no Reed-Solomon code was really on the air, since its bytes cannot show that.
//!
//! A frame is taken between two markers that are together too good for chance. The last of a burst has only one, so
//! all of its values must look like signal and not like noise: each stretch must fit the bytes that it decodes to
//! better than noise could. A frame that is known to be spoilt, by a hole or a phase slip, is refused. None of this
//! finds wrong bits.

use super::MARKER;
use super::candidate::{Candidate, Comparison, MARKER_SCORE, is_marker, marker_errors};
use super::line::InnerCode;
use crate::coding::scrambler::Scrambler;
use crate::measure::bit_errors;

/// The values in a stretch, over which the fit of noise has a deviation of 0.013.
const STRETCH: usize = 256;
/// The sum of two markers' scores, which other data reach less than once in 10¹⁰ places; and the same where one is due.
const PAIR_SCORE: f32 = 9.2;
const DUE_PAIR_SCORE: f32 = 6.0;
/// The score at which each of the two is there at all.
const LEAST_SCORE: f32 = 2.5;
/// By how much a stretch that looks like noise must fit worse than the markers do, to be a hole.
const HOLE_DEPTH: f32 = 0.14;
/// The bytes of the filler that show the end of a burst, and their bits that may be wrong.
const FILLER_START: usize = 8;
const FILLER_ERRORS: u64 = 8;
/// So many equal bytes at the end of a randomised frame are a bare carrier.
const CARRIER_BYTES: usize = 8;

/// Four deviations above the fit of noise to what it decodes to.
fn fit_of_noise(code: InnerCode) -> f32 {
    match code {
        InnerCode::Half => 0.755,
        InnerCode::TwoThirds => 0.81,
        InnerCode::ThreeQuarters => 0.825,
        InnerCode::FiveSixths | InnerCode::SevenEighths => 0.84,
        InnerCode::None => 0.85,
    }
}

/// The fit at which Reed-Solomon decoding would hardly ever fail: about 1 dB above where half of the frames are lost.
fn fit_of_clean_signal(code: InnerCode) -> f32 {
    match code {
        InnerCode::Half => 0.80,
        InnerCode::TwoThirds => 0.85,
        InnerCode::ThreeQuarters => 0.88,
        InnerCode::FiveSixths => 0.905,
        InnerCode::SevenEighths => 0.918,
        InnerCode::None => 0.945,
    }
}

/// What the values say of a frame that was on the air.
pub struct Presence {
    pub comparison: Comparison,
    /// Whether the next frame's marker came straight after it.
    pub followed: bool,
    /// Whether a Reed-Solomon code would have corrected its errors.
    pub is_clean: bool,
}

/// What comes after a frame, which decides how good its own values must be.
#[derive(Clone, Copy)]
enum Ending {
    /// The next frame's marker. The worse of the two markers has this fit.
    Marker { fit: f32 },
    /// trellink's filler. The frame's own marker has this fit.
    Filler { fit: f32 },
    /// Nothing known, so the transmitter may have stopped anywhere.
    Open,
}

pub struct PresenceTest {
    filler: Scrambler,
    symbols: Vec<f32>,
    is_randomised: bool,
}

impl PresenceTest {
    /// For blocks of up to this size.
    pub fn new(block_bytes: usize, randomiser: Option<bool>) -> Self {
        Self {
            filler: Scrambler::ccsds(FILLER_START),
            symbols: Vec::with_capacity(16 * (MARKER.len() + block_bytes)),
            is_randomised: randomiser == Some(true),
        }
    }

    /// Whether these bytes start what trellink sends after a burst, or when it has no data.
    pub fn is_filler(&self, bytes: &[u8]) -> bool {
        bit_errors(self.filler.sequence(), &bytes[..FILLER_START]) <= FILLER_ERRORS
    }

    /// The least fit of any stretch of the frame in `symbols`.
    fn worst_fit(&self, candidate: &Candidate<'_>) -> f32 {
        let code = candidate.line.code;
        let places = (STRETCH as f64 * code.rate()) as usize * code.width();
        let mut worst = 1f32;
        for start in (candidate.unknown()..self.symbols.len()).step_by(places) {
            // The last stretch reaches back, to be as long as the others.
            let end = self.symbols.len().min(start + places);
            let start = end.saturating_sub(places).max(candidate.unknown());
            worst = worst.min(candidate.compare(&self.symbols, start..end).fit());
        }
        worst
    }

    fn ends_in_carrier(&self, frame: &[u8]) -> bool {
        let tail = frame.last_chunk::<CARRIER_BYTES>();
        self.is_randomised && tail.is_some_and(|tail| tail.iter().all(|&byte| byte == tail[0]))
    }

    /// How the frame ends that has `end` bytes with its marker. `None` if the markers do not bear a frame out.
    fn ending(&mut self, candidate: &Candidate<'_>, end: usize, is_due: bool) -> Option<Ending> {
        let before = candidate.marker_at(0, &mut self.symbols);
        let after = candidate.marker_at(end, &mut self.symbols);
        let needed = if is_due { DUE_PAIR_SCORE } else { PAIR_SCORE };
        let are_both_there = before.score().min(after.score()) > LEAST_SCORE;
        if are_both_there && before.score() + after.score() > needed {
            let fit = before.fit().min(after.fit());
            return Some(Ending::Marker { fit });
        }
        // The frame's own marker must now do alone.
        let has_marker = if is_due {
            is_marker(candidate.bytes) || before.score() > MARKER_SCORE
        } else {
            marker_errors(candidate.bytes) == 0
        };
        if !has_marker {
            return None;
        }
        // An inverted marker shows a phase slip inside the frame.
        if after.score() < -MARKER_SCORE {
            return None;
        }
        if self.is_filler(&candidate.bytes[end..]) {
            return Some(Ending::Filler { fit: before.fit() });
        }
        Some(Ending::Open)
    }

    /// `is_due` says that the frame comes straight after one that was taken.
    pub fn judge(
        &mut self,
        candidate: &Candidate<'_>,
        block_bytes: usize,
        is_due: bool,
    ) -> Option<Presence> {
        let line = candidate.line;
        let end = MARKER.len() + block_bytes;
        let ending = self.ending(candidate, end, is_due)?;
        let frame = &candidate.bytes[..end];
        line.encode(candidate.phase, frame, &mut self.symbols);
        let worst = self.worst_fit(candidate);
        let is_all_signal = worst > fit_of_noise(line.code);
        let is_whole = match ending {
            // A signal as weak as noise will do, if no stretch of it is much weaker than its markers.
            Ending::Marker { fit } | Ending::Filler { fit } => {
                is_all_signal || worst > fit - HOLE_DEPTH
            }
            Ending::Open => is_all_signal && !self.ends_in_carrier(frame),
        };
        if !is_whole {
            return None;
        }
        let comparison = candidate.compare(&self.symbols, candidate.unknown()..self.symbols.len());
        Some(Presence {
            comparison,
            followed: matches!(ending, Ending::Marker { .. }),
            is_clean: is_all_signal && comparison.fit() > fit_of_clean_signal(line.code),
        })
    }
}
