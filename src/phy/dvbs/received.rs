//! The recent symbols, and what carrier recovery said of them. Positions count the symbols of the present burst.

use super::packet::Sighting;
use crate::Complex32;
use crate::dsp::{History, PowerRange};
use crate::stage::{CarrierEstimate, Input, Tag};
use std::collections::VecDeque;
use std::ops::Range;

/// Estimates that are closer together than so many symbols are not all kept.
const LEAST_SPACING: usize = 256;
/// Anything larger is taken as corrupt, and as silence.
const CEILING: f32 = 1e12;

pub struct Received {
    pub history: History<Complex32>,
    /// Each with the position of its first symbol.
    estimates: VecDeque<(i64, CarrierEstimate)>,
    /// The symbols of earlier bursts, which date a stream that has no tags.
    origin: i64,
    /// Where the burst ended. The history is padded with zeros from there on.
    pub end: Option<i64>,
}

impl Received {
    /// Holds `span` symbols, and has `lead` zeros before the first.
    pub fn new(span: usize, lead: usize) -> Self {
        Self {
            history: History::new(span, lead),
            estimates: VecDeque::with_capacity(span / LEAST_SPACING + 2),
            origin: 0,
            end: None,
        }
    }

    pub fn next_burst(&mut self) {
        self.origin += self.end.take().unwrap_or(0);
        self.history.clear();
        self.estimates.clear();
    }

    /// Takes the first `count` symbols of the input.
    pub fn take(&mut self, input: &Input<'_, Complex32>, count: usize) {
        let start = self.history.end();
        for tagged in input.tags().take_while(|tagged| tagged.index < count) {
            let position = start + tagged.index as i64;
            let is_apart = |(last, _): &(i64, _)| position - last >= LEAST_SPACING as i64;
            if let Tag::Carrier(estimate) = tagged.tag
                && self.estimates.back().is_none_or(is_apart)
            {
                self.estimates.push_back((position, estimate));
            }
        }
        self.history.extend(&input.items[..count]);
        for symbol in self.history.since_mut(start) {
            let is_sound = symbol.l1_norm() < CEILING;
            if !is_sound {
                *symbol = Complex32::ZERO;
            }
        }
    }

    /// Ends the burst, if it has not ended yet, and adds silence up to this position.
    pub fn pad_to(&mut self, position: i64) {
        self.end.get_or_insert(self.history.end());
        self.history.pad_to(position);
    }

    pub fn forget_before(&mut self, position: i64) {
        self.history.forget_before(position);
        let is_passed = |(start, _): &(i64, _)| *start <= position;
        while self.estimates.get(1).is_some_and(is_passed) {
            self.estimates.pop_front();
        }
    }

    /// The index of the estimate that holds at a position.
    fn index_at(&self, position: i64) -> usize {
        let later = self
            .estimates
            .partition_point(|(start, _)| *start <= position);
        later.saturating_sub(1)
    }

    /// The signal at the start of a stretch, and the range of its power in all of it.
    pub fn sighting(&self, stretch: Range<i64>) -> Sighting {
        let first = self.index_at(stretch.start);
        let Some((start, estimate)) = self.estimates.get(first) else {
            return Sighting {
                time: (self.origin + stretch.start) as f64,
                ..Sighting::default()
            };
        };
        let mut power = PowerRange::default();
        for (_, each) in self.estimates.range(first..=self.index_at(stretch.end)) {
            power.include(PowerRange {
                weakest: each.least_power,
                strongest: each.most_power,
            });
        }
        let elapsed = (stretch.start - start) as f64 / (1.0 + f64::from(estimate.clock));
        Sighting {
            time: estimate.time + elapsed,
            frequency: estimate.frequency,
            clock: estimate.clock,
            mean_power: estimate.mean_power,
            power,
        }
    }
}
