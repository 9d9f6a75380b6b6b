//! Wrappers that watch or trim a stage, source or sink without its knowing.

use crate::measure::{Monitor, Shared};
use crate::stage::{Input, Output, Progress, Sink, Source, Stage};
use crate::{Complex32, Result};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(40);
/// The symbols that are kept for display.
const SHOWN_SYMBOLS: usize = 600;

pub fn show_symbols(symbols: &[Complex32], shared: &mut Shared) {
    shared.view.symbols.clear();
    shared
        .view
        .symbols
        .extend(symbols.iter().take(SHOWN_SYMBOLS));
}

type Visit<S> = Box<dyn Fn(&mut S, &mut Shared) + Send>;

/// Lets `visit` read or adjust a stage a few times a second, and once at each end.
pub struct Probed<S> {
    stage: S,
    visit: Visit<S>,
    monitor: Monitor,
    last_visit: Instant,
}

impl<S> Probed<S> {
    pub fn new(
        stage: S,
        monitor: &Monitor,
        visit: impl Fn(&mut S, &mut Shared) + Send + 'static,
    ) -> Self {
        Self {
            stage,
            visit: Box::new(visit),
            monitor: monitor.clone(),
            last_visit: Instant::now(),
        }
    }

    pub fn inner(&self) -> &S {
        &self.stage
    }
}

impl<S: Stage> Stage for Probed<S> {
    type In = S::In;
    type Out = S::Out;

    fn max_input(&self) -> usize {
        self.stage.max_input()
    }

    fn max_output(&self) -> usize {
        self.stage.max_output()
    }

    fn step(&mut self, input: Input<'_, S::In>, output: Output<'_, S::Out>) -> Option<Progress> {
        let progress = self.stage.step(input, output);
        let is_due = match progress {
            Some(progress) => progress.produced > 0 && self.last_visit.elapsed() > INTERVAL,
            None => input.is_last(),
        };
        if is_due {
            (self.visit)(&mut self.stage, &mut self.monitor.shared());
            self.last_visit = Instant::now();
        }
        progress
    }

    fn next_burst(&mut self) {
        self.stage.next_burst();
    }
}

/// Ends a source after so many samples, and for a baseband signal drops Q.
pub struct Window {
    source: Box<dyn Source<Out = Complex32>>,
    samples_left: u64,
    baseband: bool,
    monitor: Monitor,
}

impl Window {
    pub fn new(
        source: Box<dyn Source<Out = Complex32>>,
        samples: Option<f64>,
        baseband: bool,
        monitor: &Monitor,
    ) -> Self {
        Self {
            source,
            samples_left: samples.map_or(u64::MAX, |samples| samples.ceil() as u64),
            baseband,
            monitor: monitor.clone(),
        }
    }
}

impl Source for Window {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        self.source.max_output()
    }

    fn reserve(&self) -> usize {
        self.source.reserve()
    }

    fn read(&mut self, output: &mut [Complex32]) -> Result<Option<usize>> {
        if self.samples_left == 0 {
            self.monitor.shared().duration_reached = true;
            return Ok(None);
        }
        let Some(count) = self.source.read(output)? else {
            return Ok(None);
        };
        let count = (count as u64).min(self.samples_left) as usize;
        self.samples_left -= count as u64;
        if self.baseband {
            for sample in &mut output[..count] {
                sample.im = 0.0;
            }
        }
        Ok(Some(count))
    }

    fn ends_burst(&self) -> bool {
        self.source.ends_burst()
    }
}

/// Tells the monitor how much signal a transmitter's sink has taken.
pub struct Counted {
    sink: Box<dyn Sink<In = Complex32>>,
    sample_rate: f64,
    samples: u64,
    monitor: Monitor,
}

impl Counted {
    pub fn new(sink: Box<dyn Sink<In = Complex32>>, sample_rate: f64, monitor: &Monitor) -> Self {
        Self {
            sink,
            sample_rate,
            samples: 0,
            monitor: monitor.clone(),
        }
    }
}

impl Sink for Counted {
    type In = Complex32;

    fn max_input(&self) -> usize {
        self.sink.max_input()
    }

    fn write(&mut self, input: &[Complex32]) -> Result<usize> {
        let taken = self.sink.write(input)?;
        self.samples += taken as u64;
        self.monitor.shared().seconds_sent = Some(self.samples as f64 / self.sample_rate);
        Ok(taken)
    }

    fn end_burst(&mut self) -> Result<()> {
        self.sink.end_burst()
    }

    fn close(&mut self) -> Result<()> {
        // A simulated clock error or dropped samples change the count, but a run that was not stopped has sent it all.
        if !self.monitor.is_stopped() {
            self.monitor.shared().seconds_sent = None;
        }
        self.sink.close()
    }
}
