//! The adapter that makes any stage a FutureSDR block.

use super::streams::{self, Intake, Tagging};
use crate::measure::Monitor;
use crate::stage::{Driver, Stage, Tagged};
use futuresdr::runtime::dev::prelude::*;

/// A [`Stage`] as a block with one `input` and one `output`. Most blocks of this module are this type.
#[derive(Block)]
pub struct StageBlock<S: Stage> {
    #[input]
    input: DefaultCpuReader<S::In>,
    #[output]
    output: DefaultCpuWriter<S::Out>,
    stage: S,
    driver: Driver,
    intake: Intake<S::In>,
    new_tags: Vec<Tagged>,
    tagging: Tagging,
    /// A run that is stopped ends the block at once, with its input unread.
    monitor: Option<Monitor>,
}

impl<S: Stage> StageBlock<S> {
    /// The block that runs this stage, which may be one of your own.
    pub fn of(stage: S) -> Self {
        Self {
            input: streams::reader(stage.max_input()),
            output: streams::writer(Driver::room(&stage), 0),
            stage,
            driver: Driver::default(),
            intake: Intake::default(),
            new_tags: Vec::new(),
            tagging: Tagging::Single,
            monitor: None,
        }
    }

    /// The stage inside.
    pub fn stage(&self) -> &S {
        &self.stage
    }

    pub(crate) fn with_tagging(mut self, tagging: Tagging) -> Self {
        self.tagging = tagging;
        self
    }

    pub(crate) fn stopped_by(mut self, monitor: &Monitor) -> Self {
        self.monitor = Some(monitor.clone());
        self
    }
}

#[doc(hidden)]
impl<S: Stage> Kernel for StageBlock<S> {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.intake.fit(&self.input, self.stage.max_input());
        Ok(())
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.monitor.as_ref().is_some_and(Monitor::is_stopped) {
            io.finished = true;
            return Ok(());
        }
        let waiting = self.intake.waiting(&mut self.input);
        let work = self.driver.run(
            &mut self.stage,
            (waiting.items, waiting.tags),
            waiting.ended,
            (streams::room(&mut self.output), &mut self.new_tags),
        );
        io.finished = waiting.ended && !work.output_full;
        io.call_again = waiting.more && work.consumed > 0;
        self.intake.consume(&mut self.input, work.consumed);
        streams::produce(
            &mut self.output,
            work.produced,
            &mut self.new_tags,
            self.tagging,
        );
        Ok(())
    }
}
