//! Recent symbols, with the tuner's steps taken back out so that the carrier runs on smoothly.

use super::mixer::Mixer;
use super::{History, Mark, PowerRange, Timeline, Tuning, power, wrap};
use crate::Complex32;
use crate::stage::old::packet;

/// The least that a block must hold for its power to be known to a few percent.
const MEASURABLE_SYMBOLS: usize = 192;

pub struct Symbols {
    pub history: History<Complex32>,
    pub timeline: Timeline,
    /// The tuner's shift, in cycles per symbol. The history has had less taken out, by the mixer's frequency.
    tuning: f64,
    mixer: Mixer,
    /// Symbols since the last reading of the clock, and their sum of clock errors.
    clock: (f64, f64),
}

impl Symbols {
    /// The largest packet that timing recovery sends.
    pub const MAX_INPUT: usize = packet::size::<Complex32>(2048);

    pub fn new(span: usize, lead: usize) -> Self {
        Self {
            history: History::new(span + Self::MAX_INPUT, lead),
            timeline: Timeline::new((span + Self::MAX_INPUT) / MEASURABLE_SYMBOLS + 2),
            tuning: 0.0,
            mixer: Mixer::new(0.0),
            clock: (0.0, 0.0),
        }
    }

    /// Takes the first packet, if it is all there, and returns its size.
    pub fn take(&mut self, input: &[Complex32]) -> Option<usize> {
        let (tuning, symbols, size) = packet::read::<Tuning, _>(input)?;
        let start = self.history.end();
        self.history.extend(symbols);
        // The first block starts before the stream does.
        let measurable = start > 0 && symbols.len() >= MEASURABLE_SYMBOLS;
        self.timeline.push(Mark {
            position: start,
            time: tuning.time,
            step: 1.0 / (1.0 + f64::from(tuning.clock)),
            power: if measurable {
                PowerRange::of(power(symbols))
            } else {
                PowerRange::default()
            },
        });
        let step = tuning.frequency - std::mem::replace(&mut self.tuning, tuning.frequency);
        let split = if step == 0.0 {
            0
        } else {
            (tuning.since.ceil() as usize).min(symbols.len())
        };
        let (before, after) = self.history.since_mut(start).split_at_mut(split);
        if step != 0.0 {
            self.mixer.mix(before);
            self.mixer.restart(
                self.mixer.frequency() + step,
                self.mixer.phase + step * (split as f64 - f64::from(tuning.since)),
            );
        }
        self.mixer.mix(after);
        self.clock = (
            self.clock.0 + symbols.len() as f64,
            self.clock.1 + f64::from(tuning.clock) * symbols.len() as f64,
        );
        Some(size)
    }

    /// Moves the history onto the tuner's present frequency.
    pub fn recentre(&mut self) {
        if !self.mixer.is_idle() {
            let (first, frequency) = (self.history.first(), self.mixer.frequency());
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

    /// The mean clock error since this was last asked.
    pub fn clock(&mut self) -> f32 {
        let (symbols, sum) = std::mem::take(&mut self.clock);
        (sum / symbols.max(1.0)) as f32
    }
}
