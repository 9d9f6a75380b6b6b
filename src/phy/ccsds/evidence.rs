//! What the bytes after one marker say of the format.
//!
//! The next marker among them gives the block's length. If there is none, every length is tried. One block that passes
//! Reed-Solomon decoding settles the rest. That frames have no such code is harder to show, since a weak signal fails
//! it too. It takes several frames that pass a CRC, or hold the test pattern, or fail although the signal is clean.

use super::candidate::{Candidate, MARKER_SCORE, is_marker, marker_errors};
use super::fecf::{length_by_fecf, passes_fecf};
use super::geometry::{Geometry, GeometrySearch};
use super::layout::{Format, Stated, depths_of};
use super::line::Line;
use super::reference::is_pattern_to_its_end;
use super::unchecked::PresenceTest;
use super::{MARKER, MAX_BLOCK_BYTES, MAX_DEPTH};
use crate::coding::reed_solomon::{DATA, PARITY};
use crate::coding::scrambler::Scrambler;

/// One search of every length is earned by so many values, and so many searches can be saved up.
const SEARCH_COST: i64 = 1 << 15;
const MOST_SAVED: i64 = 16;
/// In bytes.
const RANDOMISER_PERIOD: usize = 255;
/// The weight of evidence that settles a format.
pub const PROOF: u32 = 4;

/// What one frame says.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    pub format: Format,
    /// The reading under which it passed Reed-Solomon decoding.
    pub randomised: Option<bool>,
    /// Towards [`PROOF`]. With none, its markers alone suggest the format.
    pub weight: u32,
    /// Whether it will do by itself, if no more comes.
    pub can_stand_alone: bool,
}

impl Evidence {
    fn of_geometry(line: Line, geometry: Geometry) -> Self {
        let format = Format {
            frame_bytes: geometry.block_bytes - PARITY * geometry.outer.depth,
            outer: Some(geometry.outer),
            line,
        };
        Self {
            format,
            randomised: Some(geometry.randomised),
            weight: if geometry.is_certain { PROOF } else { 1 },
            can_stand_alone: true,
        }
    }

    fn of_no_outer_code(line: Line, frame_bytes: usize, weight: u32) -> Self {
        Self {
            format: Format {
                frame_bytes,
                outer: None,
                line,
            },
            randomised: None,
            weight,
            can_stand_alone: weight > 0,
        }
    }

    pub fn suits(&self, stated: &Stated) -> bool {
        let randomisers = stated.randomiser.zip(self.randomised);
        stated.allows(&self.format) && randomisers.is_none_or(|(stated, found)| stated == found)
    }
}

/// The tests of the bytes after a marker.
pub struct Tests {
    stated: Stated,
    geometry: GeometrySearch,
    presence: PresenceTest,
    randomiser: Scrambler,
    derandomised: Vec<u8>,
    scratch: Vec<f32>,
    /// The values' worth of searches that have been saved up.
    savings: i64,
}

impl Tests {
    pub fn new(stated: &Stated) -> Self {
        Self {
            stated: *stated,
            geometry: GeometrySearch::new(stated.depth, stated.basis, stated.randomiser),
            presence: PresenceTest::new(MAX_BLOCK_BYTES, stated.randomiser),
            randomiser: Scrambler::ccsds(MAX_BLOCK_BYTES),
            derandomised: vec![0; MAX_BLOCK_BYTES],
            scratch: Vec::with_capacity(16 * MARKER.len()),
            savings: MOST_SAVED * SEARCH_COST,
        }
    }

    /// Notes that so many more values have been searched.
    pub fn earn(&mut self, values: usize) {
        self.savings = (self.savings + values as i64).min(MOST_SAVED * SEARCH_COST);
    }

    /// The bytes between this marker and the next.
    fn spacing(&mut self, candidate: &Candidate<'_>) -> Option<usize> {
        let first = MARKER.len() + 1;
        let last = MARKER.len() + MAX_BLOCK_BYTES;
        let period = (first..=last).find(|&byte| is_marker(&candidate.bytes[byte..]))?;
        // The decoder may have wrecked nearer ones, which the values still show.
        let mut is_shown = |byte: usize| {
            let marker = candidate.marker_at(byte, &mut self.scratch);
            marker.score().abs() > MARKER_SCORE
        };
        let nearer = (first..period).find(|&byte| period.is_multiple_of(byte) && is_shown(byte));
        Some(nearer.unwrap_or(period) - MARKER.len())
    }

    /// Tries the lengths that the settings give, which need no second marker.
    fn stated_geometry(&mut self, bytes: &[u8]) -> Option<Geometry> {
        let usual = DATA * self.stated.depth.unwrap_or(1);
        let frame_bytes = self.stated.frame_bytes.unwrap_or(usual);
        for depth in 1..=MAX_DEPTH {
            let length = frame_bytes + PARITY * depth;
            if length > MAX_BLOCK_BYTES || depths_of(length).all(|possible| possible != depth) {
                continue;
            }
            let Some(geometry) = self.geometry.of_block(&bytes[..length]) else {
                continue;
            };
            // A shorter block decodes at this length too, if the bytes after it are "corrected" to zeros.
            if !geometry.is_certain || !self.geometry.could_be_shorter(bytes, &geometry) {
                return Some(geometry);
            }
        }
        None
    }

    fn outer_code(
        &mut self,
        candidate: &Candidate<'_>,
        spacing: Option<usize>,
    ) -> Option<Geometry> {
        let bytes = &candidate.bytes[MARKER.len()..];
        let by_spacing = spacing.and_then(|length| self.geometry.of_block(&bytes[..length]));
        if let Some(geometry) = by_spacing {
            // Markers may have fill between them that the code "corrects" to zeros.
            if !geometry.is_certain || !self.geometry.could_be_shorter(bytes, &geometry) {
                return by_spacing;
            }
        }
        let by_settings = self.stated_geometry(bytes);
        if by_settings.is_some_and(|geometry| geometry.is_certain) {
            return by_settings;
        }
        let is_worth_it = marker_errors(candidate.bytes) == 0 || spacing.is_some();
        if is_worth_it && self.savings >= SEARCH_COST {
            self.savings -= SEARCH_COST;
            if let Some(geometry) = self.geometry.of_any_length(bytes) {
                return Some(geometry);
            }
        }
        by_settings.filter(|_| spacing.is_none())
    }

    /// The weight of a frame of this length, which was on the air and has not passed Reed-Solomon decoding.
    fn weight_without_outer_code(&self, on_air: &[u8], is_clean: bool) -> u32 {
        let readings = [on_air, &self.derandomised[..on_air.len()]];
        if readings.iter().any(|frame| passes_fecf(frame)) {
            return PROOF / 2;
        }
        let is_shown = is_clean
            || self.stated.has_outer == Some(false)
            || self.stated.frame_bytes == Some(on_air.len())
            || readings.into_iter().any(is_pattern_to_its_end);
        u32::from(is_shown)
    }

    fn no_outer_code(
        &mut self,
        candidate: &Candidate<'_>,
        spacing: Option<usize>,
    ) -> Option<Evidence> {
        let bytes = &candidate.bytes[MARKER.len()..][..MAX_BLOCK_BYTES];
        self.derandomised.copy_from_slice(bytes);
        self.randomiser.apply(&mut self.derandomised);
        let is_stated = self.stated.has_outer == Some(false);
        let stated_length = self.stated.frame_bytes.filter(|_| is_stated);
        // Randomised zeros look like trellink's filler wherever the sequence starts again.
        let is_end = |&length: &usize| {
            let after = &candidate.bytes[MARKER.len() + length..];
            !length.is_multiple_of(RANDOMISER_PERIOD) && self.presence.is_filler(after)
        };
        let by_filler = (1..=MAX_BLOCK_BYTES).find(is_end);
        for length in [stated_length, spacing, by_filler].into_iter().flatten() {
            let Some(presence) = self.presence.judge(candidate, length, false) else {
                continue;
            };
            if presence.followed || spacing.is_none() {
                let weight = self.weight_without_outer_code(&bytes[..length], presence.is_clean);
                return Some(Evidence::of_no_outer_code(candidate.line, length, weight));
            }
        }
        // A frame by itself shows its length only by its CRC, which one length in 65,536 passes by chance.
        for reading in [&self.derandomised[..], bytes] {
            let Some(length) = length_by_fecf(reading.iter().copied()) else {
                continue;
            };
            if self.presence.judge(candidate, length, false).is_some() {
                let mut evidence = Evidence::of_no_outer_code(candidate.line, length, PROOF / 2);
                evidence.can_stand_alone = self.stated.frame_bytes == Some(length);
                return Some(evidence);
            }
        }
        None
    }

    /// What the frame says that starts a candidate of the greatest length.
    pub fn examine(&mut self, candidate: &Candidate<'_>) -> Option<Evidence> {
        let spacing = self.spacing(candidate);
        if self.stated.has_outer != Some(false)
            && let Some(geometry) = self.outer_code(candidate, spacing)
        {
            return Some(Evidence::of_geometry(candidate.line, geometry));
        }
        self.no_outer_code(candidate, spacing)
    }
}
