//! The length of a block, from the markers that come after its own.

use super::candidate::{Candidate, MARKER_SCORE, is_marker};
use super::{MARKER, MAX_BLOCK_BYTES};

/// The least and the most bytes from the start of one marker to that of the next.
const SHORTEST_PERIOD: usize = MARKER.len() + 1;
const LONGEST_PERIOD: usize = MARKER.len() + MAX_BLOCK_BYTES;

/// Whether the values show a marker of either polarity at this byte, even if the decoder has wrecked it.
fn shows_marker(candidate: &Candidate<'_>, byte: usize, scratch: &mut Vec<f32>) -> bool {
    candidate.marker_at(byte, scratch).score().abs() > MARKER_SCORE
}

/// The bytes between this marker and the next. `scratch` is overwritten.
pub fn nearest_spacing(candidate: &Candidate<'_>, scratch: &mut Vec<f32>) -> Option<usize> {
    let decoded =
        (SHORTEST_PERIOD..=LONGEST_PERIOD).find(|&byte| is_marker(&candidate.bytes[byte..]))?;
    for period in SHORTEST_PERIOD..decoded {
        if !decoded.is_multiple_of(period) {
            continue;
        }
        // One place in some thousands shows a marker by chance, so half of those that this period implies must.
        let places = (period..decoded).step_by(period);
        let implied = places.len();
        let shown = places.filter(|&byte| shows_marker(candidate, byte, scratch));
        if 2 * shown.count() >= implied {
            return Some(period - MARKER.len());
        }
    }
    Some(decoded - MARKER.len())
}

/// The least spacing that comes twice in a row, if the `nearest` does not. It passes over a marker inside the data.
pub fn repeated_spacing(
    candidate: &Candidate<'_>,
    nearest: usize,
    scratch: &mut Vec<f32>,
) -> Option<usize> {
    let nearest_period = MARKER.len() + nearest;
    for period in nearest_period..=LONGEST_PERIOD / 2 {
        let has_marker = period == nearest_period || is_marker(&candidate.bytes[period..]);
        if has_marker && shows_marker(candidate, 2 * period, scratch) {
            // A whole number of the nearest only means that a marker was missed.
            if period.is_multiple_of(nearest_period) {
                return None;
            }
            return Some(period - MARKER.len());
        }
    }
    None
}
