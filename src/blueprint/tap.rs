//! Copies a receiver's symbols into the monitor's log, if it keeps one.

use crate::Complex32;
use crate::measure::{Monitor, SymbolLog};
use crate::stage::{Input, Output, Progress, Stage};

/// A step that a stage has just taken.
pub struct Step<'a, S: Stage> {
    pub stage: &'a S,
    pub taken: &'a [S::In],
    pub given: &'a [S::Out],
}

type Copier<S> = Box<dyn FnMut(Step<'_, S>, &mut SymbolLog) + Send>;

/// A stage, with a function that finds the symbols of each of its steps.
pub struct Tapped<S: Stage> {
    stage: S,
    copy: Copier<S>,
    monitor: Monitor,
    /// Its number among the log's writers; `None` if there is no log.
    writer: Option<usize>,
}

impl<S: Stage> Tapped<S> {
    pub fn new(
        stage: S,
        monitor: &Monitor,
        copy: impl FnMut(Step<'_, S>, &mut SymbolLog) + Send + 'static,
    ) -> Self {
        let mut writer = None;
        if let Some(log) = &mut monitor.shared().symbol_log {
            log.writers += 1;
            writer = Some(log.writers);
        }
        Self {
            stage,
            copy: Box::new(copy),
            monitor: monitor.clone(),
            writer,
        }
    }
}

impl<S: Stage<Out = Complex32>> Tapped<S> {
    /// For a stage whose output is the symbols.
    pub fn at_output(stage: S, monitor: &Monitor) -> Self {
        Self::new(stage, monitor, |step, log| log.add(step.given, 1.0))
    }
}

impl<S: Stage> Stage for Tapped<S> {
    type In = S::In;
    type Out = S::Out;

    fn max_input(&self) -> usize {
        self.stage.max_input()
    }

    fn max_output(&self) -> usize {
        self.stage.max_output()
    }

    fn step(
        &mut self,
        input: Input<'_, S::In>,
        mut output: Output<'_, S::Out>,
    ) -> Option<Progress> {
        let progress = self.stage.step(input, output.reborrow())?;
        if let Some(writer) = self.writer
            && let Some(log) = &mut self.monitor.shared().symbol_log
            && log.writers == writer
        {
            let step = Step {
                stage: &self.stage,
                taken: &input.items[..progress.consumed],
                given: &output.items[..progress.produced],
            };
            (self.copy)(step, log);
        }
        Some(progress)
    }

    fn next_burst(&mut self) {
        self.stage.next_burst();
    }
}
