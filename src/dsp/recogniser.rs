//! Tells one air format's signal from any other, by receiving it as far as a check.

use super::{TimingRecovery, Waveform};
use crate::Complex32;
use crate::stage::{End, Item, Pipe, Stage};

/// A frame that was heard.
#[derive(Clone, Debug)]
pub struct Heard {
    /// Where a receiver must start to get it, in symbol periods from the first sample.
    pub time: f64,
    /// Whether it passed a check that every setting bears on, and did not merely start as the format's frames do.
    pub is_checked: bool,
    /// The settings that the receiver found for itself, as keys and values.
    pub found: Vec<(&'static str, &'static str)>,
    /// Those that it found to be at their defaults, which `found` may leave out.
    pub usual: Vec<(&'static str, &'static str)>,
}

pub trait Recogniser: Send {
    /// Listens to more samples of a signal near 0 Hz. After the last, it starts afresh.
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard>;

    /// The symbols that may follow the start of a frame before it is heard.
    fn delay(&self) -> usize;
}

/// The stages from samples to symbols.
pub struct Front {
    pub pipe: Pipe<Complex32, Complex32>,
    /// The symbols that they may hold back.
    pub delay: usize,
    pub samples_per_symbol: f64,
}

impl Front {
    /// Timing recovery alone.
    pub fn of_timing(waveform: &Waveform) -> Self {
        let timing = TimingRecovery::new(waveform);
        Self {
            delay: timing.look_ahead(),
            pipe: Pipe::new(timing),
            samples_per_symbol: waveform.samples_per_symbol,
        }
    }

    /// Adds a stage that holds back up to `delay` symbols.
    pub fn then(self, stage: impl Stage<In = Complex32, Out = Complex32>, delay: usize) -> Self {
        Self {
            pipe: self.pipe.then(stage),
            delay: self.delay + delay,
            ..self
        }
    }
}

/// A front and the format's next stages, with a test of what they give.
pub struct Listener<T> {
    pipe: Pipe<Complex32, T>,
    test: fn(&T) -> Option<Heard>,
    delay: usize,
    samples_per_symbol: f64,
    /// The symbol periods heard in all, and those before the present start.
    periods: f64,
    start: f64,
}

impl<T: Item> Listener<T> {
    /// `stages` go on from timing recovery, and hold back up to `delay` symbols.
    pub fn new(
        waveform: &Waveform,
        stages: impl FnOnce(Pipe<Complex32, Complex32>) -> Pipe<Complex32, T>,
        delay: usize,
        test: fn(&T) -> Option<Heard>,
    ) -> Self {
        Self::behind(Front::of_timing(waveform), stages, delay, test)
    }

    /// The same, for `stages` that go on from any front.
    pub fn behind(
        front: Front,
        stages: impl FnOnce(Pipe<Complex32, Complex32>) -> Pipe<Complex32, T>,
        delay: usize,
        test: fn(&T) -> Option<Heard>,
    ) -> Self {
        Self {
            delay: delay + front.delay,
            pipe: stages(front.pipe),
            test,
            samples_per_symbol: front.samples_per_symbol,
            periods: 0.0,
            start: 0.0,
        }
    }

    fn push(&mut self, samples: &[Complex32], end: End) -> Option<Heard> {
        self.periods += samples.len() as f64 / self.samples_per_symbol;
        let mut best: Option<Heard> = None;
        for heard in self.pipe.push(samples, end).iter().filter_map(self.test) {
            match &mut best {
                Some(first) if first.is_checked => {}
                Some(first) => {
                    first.is_checked = heard.is_checked;
                    first.found = heard.found;
                    first.usual = heard.usual;
                }
                None => {
                    let time = heard.time - self.start;
                    best = Some(Heard { time, ..heard });
                }
            }
        }
        best
    }
}

impl<T: Item> Recogniser for Listener<T> {
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard> {
        let heard = self.push(samples, End::Open);
        if !is_last {
            return heard;
        }
        // The end of a burst needs an item to go on.
        let at_end = self.push(&[Complex32::ZERO], End::Burst);
        self.start = self.periods;
        heard.or(at_end)
    }

    fn delay(&self) -> usize {
        self.delay
    }
}
