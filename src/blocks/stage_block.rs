//! The adapter that makes any stage a FutureSDR block.

use super::streams::{self, Intake, Tagging};
use crate::measure::Monitor;
use crate::stage::{Driver, Stage, Tagged};
use futuresdr::runtime::dev::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::task::Wake;

/// Tells a block that other threads have something for its stage.
struct Alarm(BlockNotifier);

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.0.notify();
    }
}

/// A [`Stage`] as a block with one `input` and one `output`. Most blocks of this module are this type.
#[derive(Block)]
pub struct StageBlock<S: Stage> {
    #[input]
    input: DefaultCpuReader<S::In>,
    #[output]
    output: DefaultCpuWriter<S::Out>,
    stage: S,
    driver: Driver,
    alarm: Arc<Alarm>,
    intake: Intake<S::In>,
    new_tags: Vec<Tagged>,
    tagging: Tagging,
    /// A run that is stopped ends the block at once, with its input unread.
    monitor: Option<Monitor>,
}

impl<S: Stage> StageBlock<S> {
    /// The block that runs this stage, which may be one of your own.
    pub fn of(stage: S) -> Self {
        let alarm = Arc::new(Alarm(BlockNotifier::new()));
        Self {
            input: streams::reader(stage.max_input()),
            output: streams::writer(Driver::room(&stage), 0),
            stage,
            driver: Driver::woken_by(alarm.clone().into()),
            alarm,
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
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            self.driver.run(
                &mut self.stage,
                (waiting.items, waiting.tags),
                waiting.ended,
                (streams::room(&mut self.output), &mut self.new_tags),
            )
        }));
        let work = match (outcome, &self.monitor) {
            (Ok(work), _) => work,
            (Err(panic), None) => resume_unwind(panic),
            // FutureSDR would wait for ever for a block that has panicked.
            (Err(_), Some(monitor)) => {
                monitor.fail(failed!("a block panicked; please report this"));
                io.finished = true;
                return Ok(());
            }
        };
        let is_suspended = self.driver.is_suspended();
        if is_suspended && io.block_on.is_none() {
            io.block_on(self.alarm.0.notified());
        }
        io.finished = waiting.ended && !work.output_full && !is_suspended;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::{self, PatternSource};
    use crate::stage::{Input, Output, Progress};
    use futuresdr::blocks::NullSink;
    use futuresdr::runtime::Flowgraph;

    struct Broken;

    impl Stage for Broken {
        type In = u8;
        type Out = u8;

        fn max_input(&self) -> usize {
            1
        }

        fn max_output(&self) -> usize {
            1
        }

        fn step(&mut self, _: Input<'_, u8>, _: Output<'_, u8>) -> Option<Progress> {
            panic!("broken on purpose");
        }
    }

    #[test]
    fn a_panic_fails_the_run_and_does_not_hang_it() {
        let monitor = Monitor::new();
        let mut graph = Flowgraph::new();
        let chain = [
            graph.add(PatternSource::new(None)).id(),
            graph.add(StageBlock::of(Broken).stopped_by(&monitor)).id(),
            graph.add(NullSink::<u8>::new()).id(),
        ];
        blocks::chain(&mut graph, &chain).unwrap();
        blocks::run(graph).unwrap();
        assert!(monitor.failure().unwrap().to_string().contains("panicked"));
    }
}
