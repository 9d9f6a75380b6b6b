//! Wrappers that watch or trim a stage, source or sink without its knowing.

use crate::measure::{Monitor, Shared};
use crate::stage::old::Stage;
use crate::stage::{Progress, Sink, Source};
use crate::{Complex32, Result};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(40);

/// Lets `visit` read or adjust a stage a few times a second, and once at the end.
pub struct Probed<S> {
    stage: S,
    visit: fn(&mut S, &mut Shared),
    monitor: Monitor,
    last: Instant,
}

impl<S> Probed<S> {
    pub fn new(stage: S, monitor: &Monitor, visit: fn(&mut S, &mut Shared)) -> Self {
        Self {
            stage,
            visit,
            monitor: monitor.clone(),
            last: Instant::now(),
        }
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

    fn step(&mut self, input: &[S::In], output: &mut [S::Out], ended: bool) -> Option<Progress> {
        let progress = self.stage.step(input, output, ended);
        if progress.map_or(ended, |progress| {
            progress.produced > 0 && self.last.elapsed() > INTERVAL
        }) {
            (self.visit)(&mut self.stage, &mut self.monitor.shared());
            self.last = Instant::now();
        }
        progress
    }
}

/// Ends a source after so many samples, and for a baseband signal drops Q.
pub struct Window {
    pub source: Box<dyn Source<Out = Complex32>>,
    pub samples: u64,
    pub real: bool,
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
        let Some(count) = (self.samples > 0)
            .then(|| self.source.read(output))
            .transpose()?
            .flatten()
        else {
            return Ok(None);
        };
        let count = (count as u64).min(self.samples) as usize;
        self.samples -= count as u64;
        if self.real {
            output[..count]
                .iter_mut()
                .for_each(|sample| sample.im = 0.0);
        }
        Ok(Some(count))
    }
}

/// Tells the monitor how much signal a sink has taken.
pub struct Counted {
    pub sink: Box<dyn Sink<In = Complex32>>,
    pub sample_rate: f64,
    pub samples: u64,
    pub monitor: Monitor,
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

    fn close(&mut self) -> Result<()> {
        // A simulated clock error or dropped samples change the count, but a run that was not stopped has sent it all.
        if !self.monitor.is_stopped() {
            self.monitor.shared().seconds_sent = None;
        }
        self.sink.close()
    }
}
