//! What the bytes after one marker say of the format.
//!
//! The next marker among them gives the block's length. If there is none, every length is tried. Only a block that
//! passes Reed-Solomon decoding in neither basis is looked at as a frame with no such code. How much that says is for
//! [`super::guesses`] to weigh.

use super::candidate::{Candidate, marker_errors};
use super::fecf::{length_by_fecf, passes_fecf};
use super::geometry::{Geometry, GeometrySearch};
use super::layout::{Format, Stated, depths_of};
use super::line::Line;
use super::reference::is_pattern_to_its_end;
use super::spacing::{nearest_spacing, repeated_spacing};
use super::unchecked::PresenceTest;
use super::{MARKER, MAX_BLOCK_BYTES, MAX_DEPTH};
use crate::coding::reed_solomon::{DATA, PARITY};
use crate::coding::scrambler::Scrambler;

/// Every length is searched once in so many values at most, but for a burst of so many searches.
const VALUES_PER_SEARCH: usize = 1 << 15;
const SEARCHES_IN_A_BURST: usize = 16;
/// In bytes.
const RANDOMISER_PERIOD: usize = 255;

/// Why a frame is thought to have a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    /// It passes Reed-Solomon decoding.
    Codeword,
    /// It would do so in another basis, or at another length, too.
    AmbiguousCodeword,
    /// It passes a CRC, at the length that the markers or the settings give.
    Crc,
    /// It passes a CRC at some length, as one length in 65,536 does by chance.
    CrcAtSomeLength,
    /// It holds the test pattern to its end.
    Pattern,
    /// The settings give its size, or say that it has no Reed-Solomon code.
    Stated,
    /// It fails Reed-Solomon decoding, although its signal is clean.
    CleanFailure,
    /// It fails, as a weak signal would anyway.
    MarkersAlone,
}

/// What one frame says.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    pub format: Format,
    /// The reading under which it passed Reed-Solomon decoding.
    pub randomised: Option<bool>,
    pub ground: Ground,
}

impl Evidence {
    fn of_geometry(line: Line, geometry: Geometry) -> Self {
        let format = Format {
            frame_bytes: geometry.block_bytes - PARITY * geometry.outer.depth,
            outer: Some(geometry.outer),
            line,
        };
        let ground = if geometry.is_certain {
            Ground::Codeword
        } else {
            Ground::AmbiguousCodeword
        };
        Self {
            format,
            randomised: Some(geometry.randomised),
            ground,
        }
    }

    fn of_no_outer_code(line: Line, frame_bytes: usize, ground: Ground) -> Self {
        Self {
            format: Format {
                frame_bytes,
                outer: None,
                line,
            },
            randomised: None,
            ground,
        }
    }

    pub fn suits(&self, stated: &Stated) -> bool {
        let randomisers = stated.randomiser.zip(self.randomised);
        stated.allows(&self.format) && randomisers.is_none_or(|(stated, found)| stated == found)
    }
}

/// A token bucket, which limits the rate of searches of every length, since each takes milliseconds.
pub struct RateLimit {
    /// A token is a value that has passed.
    tokens: usize,
}

impl RateLimit {
    const CAPACITY: usize = SEARCHES_IN_A_BURST * VALUES_PER_SEARCH;

    /// Notes that so many more values have passed.
    pub fn pass(&mut self, values: usize) {
        self.tokens = (self.tokens + values).min(Self::CAPACITY);
    }

    fn allows_search(&self) -> bool {
        self.tokens >= VALUES_PER_SEARCH
    }

    fn count_search(&mut self) {
        self.tokens -= VALUES_PER_SEARCH;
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
    pub limit: RateLimit,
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
            limit: RateLimit {
                tokens: RateLimit::CAPACITY,
            },
        }
    }

    /// The code of a block of just this length. A shorter one decodes too, if what follows it is "corrected" to zeros.
    fn geometry_at(&mut self, bytes: &[u8], length: usize) -> Option<Geometry> {
        let geometry = self.geometry.of_block(&bytes[..length])?;
        if geometry.is_certain && self.geometry.could_be_shorter(bytes, &geometry) {
            return None;
        }
        Some(geometry)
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
            if let Some(geometry) = self.geometry_at(bytes, length) {
                return Some(geometry);
            }
        }
        None
    }

    /// Looks for a Reed-Solomon code at these lengths, from the surest and cheapest down:
    ///
    /// 1. The markers' spacing.
    /// 2. The stated or the usual length, if the block is a codeword at no other.
    /// 3. Every length, if the marker is no chance and the rate limit allows.
    /// 4. The stated or the usual length after all, if no marker gainsays it.
    fn outer_code(
        &mut self,
        candidate: &Candidate<'_>,
        spacing: Option<usize>,
    ) -> Option<Geometry> {
        let bytes = &candidate.bytes[MARKER.len()..];
        if let Some(length) = spacing
            && let Some(geometry) = self.geometry_at(bytes, length)
        {
            return Some(geometry);
        }
        let by_settings = self.stated_geometry(bytes);
        if by_settings.is_some_and(|geometry| geometry.is_certain) {
            return by_settings;
        }
        let is_no_chance = marker_errors(candidate.bytes) == 0 || spacing.is_some();
        if is_no_chance && self.limit.allows_search() {
            self.limit.count_search();
            if let Some(geometry) = self.geometry.of_any_length(bytes) {
                return Some(geometry);
            }
        }
        if spacing.is_some() {
            return None;
        }
        by_settings
    }

    /// For a frame that was on the air, and has not passed Reed-Solomon decoding.
    fn ground_without_outer_code(&self, on_air: &[u8], is_clean: bool) -> Ground {
        let readings = [on_air, &self.derandomised[..on_air.len()]];
        let is_stated =
            self.stated.has_outer == Some(false) || self.stated.frame_bytes == Some(on_air.len());
        if readings.into_iter().any(passes_fecf) {
            Ground::Crc
        } else if readings.into_iter().any(is_pattern_to_its_end) {
            Ground::Pattern
        } else if is_stated {
            Ground::Stated
        } else if is_clean {
            Ground::CleanFailure
        } else {
            Ground::MarkersAlone
        }
    }

    /// The lengths that a frame with no Reed-Solomon code may have, from the surest down: the stated one, a spacing
    /// that repeats, the nearest marker's, and the start of trellink's filler.
    fn unchecked_lengths(
        &mut self,
        candidate: &Candidate<'_>,
        spacing: Option<usize>,
    ) -> [Option<usize>; 4] {
        let mut stated = None;
        if self.stated.has_outer == Some(false) {
            stated = self.stated.frame_bytes;
        }
        // The randomiser would hide a marker in the data.
        let mut repeated = None;
        if let Some(nearest) = spacing
            && self.stated.randomiser != Some(true)
        {
            repeated = repeated_spacing(candidate, nearest, &mut self.scratch);
        }
        // Randomised zeros look like the filler wherever the sequence starts again.
        let is_end = |&length: &usize| {
            let after = &candidate.bytes[MARKER.len() + length..];
            !length.is_multiple_of(RANDOMISER_PERIOD) && self.presence.is_filler(after)
        };
        let by_filler = (1..=MAX_BLOCK_BYTES).find(is_end);
        [stated, repeated, spacing, by_filler]
    }

    fn no_outer_code(
        &mut self,
        candidate: &Candidate<'_>,
        spacing: Option<usize>,
    ) -> Option<Evidence> {
        let line = candidate.line;
        let bytes = &candidate.bytes[MARKER.len()..][..MAX_BLOCK_BYTES];
        self.derandomised.copy_from_slice(bytes);
        self.randomiser.apply(&mut self.derandomised);
        let lengths = self.unchecked_lengths(candidate, spacing);
        for length in lengths.into_iter().flatten() {
            let Some(presence) = self.presence.judge(candidate, length, false) else {
                continue;
            };
            if presence.followed || spacing.is_none() {
                let ground = self.ground_without_outer_code(&bytes[..length], presence.is_clean);
                return Some(Evidence::of_no_outer_code(line, length, ground));
            }
        }
        // A frame by itself shows its length only by its CRC.
        for reading in [&self.derandomised[..], bytes] {
            let Some(length) = length_by_fecf(reading.iter().copied()) else {
                continue;
            };
            if self.presence.judge(candidate, length, false).is_some() {
                let ground = if self.stated.frame_bytes == Some(length) {
                    Ground::Crc
                } else {
                    Ground::CrcAtSomeLength
                };
                return Some(Evidence::of_no_outer_code(line, length, ground));
            }
        }
        None
    }

    /// What the frame says that starts a candidate of the greatest length.
    pub fn examine(&mut self, candidate: &Candidate<'_>) -> Option<Evidence> {
        let spacing = nearest_spacing(candidate, &mut self.scratch);
        if self.stated.has_outer == Some(false) {
            return self.no_outer_code(candidate, spacing);
        }
        if let Some(geometry) = self.outer_code(candidate, spacing) {
            return Some(Evidence::of_geometry(candidate.line, geometry));
        }
        let evidence = self.no_outer_code(candidate, spacing)?;
        // Its length may not have been tried above, and a codeword is no evidence against the code.
        let bytes = &candidate.bytes[MARKER.len()..];
        let block = &bytes[..evidence.format.frame_bytes];
        match self.geometry.of_block(block) {
            Some(geometry) if geometry.is_certain => {
                let geometry = self.geometry_at(bytes, block.len())?;
                Some(Evidence::of_geometry(candidate.line, geometry))
            }
            _ => Some(evidence),
        }
    }
}
