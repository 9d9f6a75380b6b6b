//! Tells one air format's signal from any other, by receiving it as far as a check.

use super::{TimingRecovery, Waveform};
use crate::Complex32;
use crate::stage::{End, Item, Pipe};

/// A frame that was heard.
#[derive(Clone, Copy, Debug)]
pub struct Heard {
    /// Where a receiver must start to get it, in symbol periods from the first sample.
    pub time: f64,
    /// Whether it passed a check that every setting bears on, and did not merely start as the format's frames do.
    pub is_checked: bool,
}

pub trait Recogniser: Send {
    /// Listens to more samples of a signal near 0 Hz. After the last, it starts afresh.
    fn hear(&mut self, samples: &[Complex32], is_last: bool) -> Option<Heard>;

    /// The symbols that may follow the start of a frame before it is heard.
    fn delay(&self) -> usize;
}

/// Timing recovery and the format's next stages, with a test of what they give.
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
        let timing = TimingRecovery::new(waveform);
        Self {
            delay: delay + timing.look_ahead(),
            pipe: stages(Pipe::new(timing)),
            test,
            samples_per_symbol: waveform.samples_per_symbol,
            periods: 0.0,
            start: 0.0,
        }
    }

    fn push(&mut self, samples: &[Complex32], end: End) -> Option<Heard> {
        self.periods += samples.len() as f64 / self.samples_per_symbol;
        let mut best: Option<Heard> = None;
        for heard in self.pipe.push(samples, end).iter().filter_map(self.test) {
            let first = best.get_or_insert(Heard {
                time: heard.time - self.start,
                ..heard
            });
            first.is_checked |= heard.is_checked;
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
