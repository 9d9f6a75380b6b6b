//! Looks for frames of any format.
//!
//! Every line's form of the marker is sought at once, and the one that matches gives the inner code. Each match then
//! waits until the values of the longest frame have come, and the bytes that they decode to are
//! [examined](super::evidence).

use super::MAX_BLOCK_BYTES;
use super::candidate::marker_errors;
use super::evidence::{Evidence, Tests};
use super::inner::InnerDecoder;
use super::layout::Stated;
use super::line::{InnerCode, Line};
use super::marker::{CHUNK, MarkerSearch, Match, Place};
use super::values::SoftValues;
use crate::Result;
use crate::coding::Decision;
use std::collections::VecDeque;

/// The least score of a marker. At each code's threshold, a true one has 4.9 or more on average.
const LEAST_SCORE: f32 = 4.4;
/// A marker's deficit may be this much for each value that it has beyond so many. That is some three times the mean at
/// each code's threshold, and clean data of another kind pass about once in 10⁷ places.
const DEFICIT_PER_VALUE: f32 = 0.13;
const DEFICIT_ORIGIN: f32 = 21.0;
/// The most markers that wait at a time.
const MOST_PENDING: usize = 128;

/// A marker that is no chance, and what its frame says, if anything.
pub struct Sighting {
    pub place: Place,
    pub evidence: Option<Evidence>,
}

/// A marker that waits for the values after it.
#[derive(Clone, Copy)]
struct Pending {
    line: Line,
    place: Place,
    is_faultless: bool,
}

pub struct Finder {
    /// Where the search for markers has got to.
    position: i64,
    pending: VecDeque<Pending>,
    searches: Vec<MarkerSearch>,
    inner: InnerDecoder,
    tests: Tests,
}

fn is_worth_decoding(found: &Match) -> bool {
    found.deficit < DEFICIT_PER_VALUE * (found.length as f32 - DEFICIT_ORIGIN)
}

impl Finder {
    /// The values after a marker that are read to examine it.
    pub const REACH: usize = CHUNK + InnerDecoder::reach(MAX_BLOCK_BYTES);

    pub fn new(stated: &Stated, decision: Decision) -> Result<Self> {
        Ok(Self {
            position: 0,
            pending: VecDeque::with_capacity(MOST_PENDING),
            searches: stated.lines().into_iter().map(MarkerSearch::new).collect(),
            inner: InnerDecoder::new(MAX_BLOCK_BYTES, decision, stated.is_gmsk)?,
            tests: Tests::new(stated),
        })
    }

    /// The earliest place that it has not finished with.
    pub fn position(&self) -> i64 {
        let starts = self.pending.iter().map(|pending| pending.place.start);
        starts.fold(self.position, i64::min)
    }

    /// Starts a new burst.
    pub fn restart(&mut self) {
        self.position = 0;
        self.pending.clear();
    }

    /// Leaves out all before this place.
    pub fn skip_to(&mut self, place: i64) {
        self.position = self.position.max(place);
        self.pending.retain(|pending| pending.place.start >= place);
    }

    fn can_examine(&self, values: &SoftValues) -> bool {
        let first = self.pending.front();
        first.is_some_and(|first| values.reaches(first.place.start + Self::REACH as i64))
    }

    /// Whether the values in hand let it take a step.
    pub fn can_step(&self, values: &SoftValues) -> bool {
        const MARKER_REACH: usize = CHUNK + InnerDecoder::reach(0);
        self.can_examine(values) || values.can_search(self.position, MARKER_REACH)
    }

    /// Searches the next chunk. Returns a marker in it that is no chance, so that it can be reported without waiting.
    fn scan(&mut self, values: &SoftValues) -> Option<Sighting> {
        let mut sighting = None;
        for search in &mut self.searches {
            let line = search.line;
            search.search(values, self.position, LEAST_SCORE);
            for found in search.matches.iter().filter(|m| is_worth_decoding(m)) {
                let place = found.place;
                let is_faultless =
                    marker_errors(self.inner.decode(values, line, &place, 0).bytes) == 0;
                // The other lines have too many forms of the marker for a single one to mean much.
                let is_repeated = |other: &Pending| other.line == line && other.is_faultless;
                let is_rare = line.code == InnerCode::Half || self.pending.iter().any(is_repeated);
                if is_faultless && is_rare {
                    let evidence = None;
                    sighting = Some(Sighting { place, evidence });
                }
                if self.pending.len() < MOST_PENDING {
                    self.pending.push_back(Pending {
                        line,
                        place,
                        is_faultless,
                    });
                }
            }
        }
        self.position += CHUNK as i64;
        self.tests.limit.pass(CHUNK);
        sighting
    }

    /// Examines the oldest marker if it can, and else looks for more.
    pub fn step(&mut self, values: &SoftValues) -> Option<Sighting> {
        if !self.can_examine(values) {
            return self.scan(values);
        }
        let Pending { line, place, .. } = self.pending.pop_front()?;
        let candidate = self.inner.decode(values, line, &place, MAX_BLOCK_BYTES);
        let evidence = Some(self.tests.examine(&candidate)?);
        Some(Sighting { place, evidence })
    }
}
