//! Recent symbols, with the tuner's steps taken back out so that the carrier runs on smoothly.

use super::mixer::Mixer;
use super::sums::energy;
use super::{History, Mark, PowerRange, Timeline, wrap};
use crate::Complex32;
use crate::simd::Level;
use crate::stage::{Input, Tag, Tagged, TimingEstimate};
use std::iter::Peekable;

/// The least that a block must hold for its power to be known to a few percent.
const MEASURABLE_SYMBOLS: usize = 192;
/// The symbols taken at a time from a stream with no tags.
const UNTAGGED_BLOCK: usize = 256;

pub struct Symbols {
    pub history: History<Complex32>,
    pub timeline: Timeline,
    /// The tuner's shift, in cycles per symbol. The history has had less taken out, by the mixer's frequency.
    tuning: f64,
    mixer: Mixer,
    /// When the next symbol is due, for a stream that does not say.
    next_time: f64,
    /// Where the tuner changed to another signal, until a frame has taken note of that.
    other_signal_from: Option<i64>,
}

impl Symbols {
    /// The largest block that timing recovery sends.
    pub const MAX_INPUT: usize = 2048;

    pub fn new(span: usize, lead: usize) -> Self {
        Self {
            history: History::new(span + Self::MAX_INPUT, lead),
            timeline: Timeline::new((span + Self::MAX_INPUT) / MEASURABLE_SYMBOLS + 2),
            tuning: 0.0,
            mixer: Mixer::new(0.0),
            next_time: 0.0,
            other_signal_from: None,
        }
    }

    /// Starts a new burst, at position 0.
    pub fn clear(&mut self) {
        self.history.clear();
        self.timeline.clear();
        self.other_signal_from = self.other_signal_from.and(Some(0));
        self.mixer.restart(0.0, 0.0);
    }

    /// What is known of the block that starts at `first` in the input, if it is all there. `tags` are moved on to it.
    fn next_block(
        &self,
        input: &Input<'_, Complex32>,
        first: usize,
        tags: &mut Peekable<impl Iterator<Item = Tagged>>,
    ) -> Option<TimingEstimate> {
        let mut block = TimingEstimate {
            symbols: UNTAGGED_BLOCK,
            time: self.next_time,
            tuning: self.tuning,
            ..TimingEstimate::default()
        };
        while let Some(tagged) = tags.peek() {
            if let Tag::Timing(estimate) = tagged.tag {
                if tagged.index > first {
                    block.symbols = block.symbols.min(tagged.index - first);
                    break;
                }
                block = estimate;
            }
            tags.next();
        }
        block.symbols = block.symbols.clamp(1, Self::MAX_INPUT);
        let left = input.items.len() - first;
        if left < block.symbols {
            if !input.is_last() || left == 0 {
                return None;
            }
            block.symbols = left;
        }
        Some(block)
    }

    /// Takes whole blocks from the input until the history reaches `end`. Returns their symbols, unless there are none.
    pub fn take(&mut self, input: &Input<'_, Complex32>, end: i64) -> Option<usize> {
        let mut tags = input.tags().peekable();
        let mut taken = 0;
        while self.history.end() < end
            && let Some(block) = self.next_block(input, taken, &mut tags)
        {
            self.add(&input.items[taken..][..block.symbols], &block);
            taken += block.symbols;
        }
        if taken == 0 { None } else { Some(taken) }
    }

    fn add(&mut self, symbols: &[Complex32], block: &TimingEstimate) {
        let start = self.history.end();
        self.history.extend(symbols);
        let mut mark = Mark {
            position: start,
            time: block.time,
            step: 1.0 / (1.0 + f64::from(block.clock)),
            power: PowerRange::default(),
        };
        // The first block starts before the stream does.
        if start > 0 && symbols.len() >= MEASURABLE_SYMBOLS {
            let energy = dispatch!(Level::best(), |s| energy(s, symbols));
            mark.power = PowerRange::of(energy / symbols.len() as f32);
        }
        self.timeline.push(mark);
        self.next_time = mark.time + mark.step * symbols.len() as f64;
        if block.is_other_signal {
            self.other_signal_from = Some(start);
        }
        self.undo_retuning(start, block);
    }

    /// Mixes the block at `start` back to the frequency that the history is on.
    fn undo_retuning(&mut self, start: i64, block: &TimingEstimate) {
        let step = block.tuning - self.tuning;
        self.tuning = block.tuning;
        let symbols = self.history.since_mut(start);
        if step == 0.0 {
            self.mixer.mix(symbols);
            return;
        }
        let split = (block.tuned_after.ceil() as usize).min(symbols.len());
        let (before, after) = symbols.split_at_mut(split);
        self.mixer.mix(before);
        let phase = self.mixer.phase + step * (split as f64 - f64::from(block.tuned_after));
        self.mixer.restart(self.mixer.frequency() + step, phase);
        self.mixer.mix(after);
    }

    /// Moves the history onto the tuner's present frequency.
    pub fn recentre(&mut self) {
        if !self.mixer.is_idle() {
            let first = self.history.first();
            let frequency = self.mixer.frequency();
            let phase = frequency * (self.history.end() - first) as f64 - self.mixer.phase;
            self.mixer
                .restart(-frequency, phase)
                .mix(self.history.since_mut(first));
            self.mixer.restart(0.0, 0.0);
        }
    }

    /// The carrier offset, in cycles per symbol, of a signal that turns at `frequency` in the history.
    pub fn offset(&self, frequency: f64) -> f64 {
        self.tuning + wrap(frequency - self.mixer.frequency())
    }

    /// The inverse of [`Self::offset`].
    pub fn frequency_of(&self, offset: f64) -> f64 {
        wrap(offset - self.tuning + self.mixer.frequency())
    }

    /// Whether a frame at this position is the first since the tuner changed to another signal.
    pub fn starts_other_signal(&mut self, position: i64) -> bool {
        let from = self.other_signal_from.take_if(|from| *from <= position);
        from.is_some()
    }
}
