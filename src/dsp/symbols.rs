//! Recent symbols, with the tuner's steps taken back out so that the carrier runs on smoothly.

use super::mixer::Mixer;
use super::{History, Mark, PowerRange, Timeline, power, wrap};
use crate::Complex32;
use crate::stage::{Input, Tag, TimingEstimate};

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

    /// What is known of the block that the input starts with, if it is all there.
    fn next_block(&self, input: &Input<'_, Complex32>) -> Option<TimingEstimate> {
        let mut block = TimingEstimate {
            symbols: UNTAGGED_BLOCK,
            time: self.next_time,
            tuning: self.tuning,
            ..TimingEstimate::default()
        };
        for tagged in input.tags() {
            let Tag::Timing(estimate) = tagged.tag else {
                continue;
            };
            if tagged.index > 0 {
                block.symbols = block.symbols.min(tagged.index);
                break;
            }
            block = estimate;
        }
        block.symbols = block.symbols.clamp(1, Self::MAX_INPUT);
        if input.items.len() < block.symbols {
            if !input.is_last() || input.items.is_empty() {
                return None;
            }
            block.symbols = input.items.len();
        }
        Some(block)
    }

    /// Takes one block from the input, if it is all there, and returns its length.
    pub fn take(&mut self, input: &Input<'_, Complex32>) -> Option<usize> {
        let block = self.next_block(input)?;
        let symbols = &input.items[..block.symbols];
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
            mark.power = PowerRange::of(power(symbols));
        }
        self.timeline.push(mark);
        self.next_time = mark.time + mark.step * symbols.len() as f64;
        if block.is_other_signal {
            self.other_signal_from = Some(start);
        }
        self.undo_retuning(start, &block);
        Some(symbols.len())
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
