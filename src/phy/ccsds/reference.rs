//! What was sent in a frame that has no check, so that its wrong bits can be counted.
//!
//! The test pattern's frames carry no number, but each word of the pattern is a hash of it that can be undone, so any
//! word without an error gives the number. Where there is none, the number follows from the time that has passed. In a
//! link that sends a file, the source keeps its frames for the meter. Neither way helps any decoding.

use super::MAX_BLOCK_BYTES;
use crate::coding::reed_solomon::PARITY;
use crate::measure::bit_errors;
use crate::measure::pattern;
use crate::random::SplitMix;
use std::collections::VecDeque;

/// The frames before and after the one that is due that are tried as well.
const SLACK: u64 = 8;
/// After so many frames in a row that are not the pattern, it has ended.
const MOST_MISMATCHES: u32 = 8;
/// The deviations by which fewer bits must be wrong than in unrelated data.
const AGREEMENT: f64 = 6.0;

fn agrees(errors: u64, bytes: usize) -> bool {
    let bits = 8.0 * bytes as f64;
    (errors as f64) < (bits - AGREEMENT * bits.sqrt()) / 2.0
}

/// The frame's number, if it holds the test pattern and a word of it has no error.
pub fn pattern_number(frame: &[u8]) -> Option<u32> {
    let (words, _) = frame.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let SplitMix(seed) = SplitMix::giving(u64::from_le_bytes(*word), index as u64);
        let Ok(number) = u32::try_from(seed) else {
            continue;
        };
        let mut random = SplitMix(seed);
        let mut errors = 0;
        for word in words {
            errors += u64::from((u64::from_le_bytes(*word) ^ random.word()).count_ones());
        }
        if agrees(errors, 8 * words.len()) {
            return Some(number);
        }
    }
    None
}

/// Whether the block holds the test pattern even where Reed-Solomon parity would be.
pub fn is_pattern_to_its_end(block: &[u8]) -> bool {
    let Some(number) = pattern_number(block) else {
        return false;
    };
    let sent = &mut [0; MAX_BLOCK_BYTES][..block.len()];
    pattern(number, sent);
    let tail = block.len().saturating_sub(PARITY);
    agrees(
        bit_errors(&sent[tail..], &block[tail..]),
        block.len() - tail,
    )
}

/// Of the offsets near `due`, the one with the fewest errors, and their count. `due` wins a tie.
fn nearest(due: u64, mut errors_at: impl FnMut(u64) -> Option<u64>) -> Option<(u64, u64)> {
    let offsets = (due.saturating_sub(SLACK)..=due + SLACK).chain(0..SLACK);
    let counts = offsets.filter_map(|offset| Some((offset, errors_at(offset)?)));
    counts.min_by_key(|&(offset, errors)| (errors, offset.abs_diff(due)))
}

#[derive(Default)]
pub struct Reference {
    /// The number of the pattern's next frame, while it is being received.
    next: Option<u32>,
    mismatches: u32,
    sent: Vec<u8>,
}

impl Reference {
    /// The frame's number by time, and whether its bytes bear that out.
    fn number_near(&mut self, frame: &[u8], missed: u64) -> Option<(u32, bool)> {
        let first = self.next.unwrap_or(0);
        let number_at = |offset: u64| first.wrapping_add(offset as u32);
        let (offset, errors) = nearest(missed, |offset| {
            pattern(number_at(offset), &mut self.sent);
            Some(bit_errors(&self.sent, frame))
        })?;
        if agrees(errors, frame.len()) {
            return Some((number_at(offset), true));
        }
        self.next.map(|_| (number_at(missed), false))
    }

    /// The test pattern that this frame held, if any. `missed` frames have gone by since the last, or since the start.
    pub fn pattern_of(&mut self, frame: &[u8], missed: u64) -> Option<&[u8]> {
        self.sent.resize(frame.len(), 0);
        let (number, is_sure) = match pattern_number(frame) {
            Some(number) => (number, true),
            None => self.number_near(frame, missed)?,
        };
        self.mismatches = if is_sure { 0 } else { self.mismatches + 1 };
        if self.mismatches > MOST_MISMATCHES {
            self.next = None;
            return None;
        }
        self.next = Some(number.wrapping_add(1));
        pattern(number, &mut self.sent);
        Some(&self.sent)
    }

    /// The same for a file, whose frames on the way are in `sent`.
    pub fn take_from(
        &mut self,
        sent: &mut VecDeque<Vec<u8>>,
        frame: &[u8],
        missed: u64,
    ) -> Option<&[u8]> {
        let errors_at = |offset: u64| Some(bit_errors(sent.get(offset as usize)?, frame));
        let (mut offset, errors) = nearest(missed, errors_at)?;
        if !agrees(errors, frame.len()) {
            offset = missed.min(sent.len() as u64 - 1);
        }
        self.sent = sent.drain(..=offset as usize).next_back()?;
        Some(&self.sent)
    }
}
