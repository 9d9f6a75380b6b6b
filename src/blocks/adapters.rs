//! The adapters themselves. A failure goes to the monitor, since FutureSDR drops a block's error message.

use crate::measure::Monitor;
use crate::stage::old::Stage;
use crate::stage::{Item, Sink, Source};
use futuresdr::runtime::dev::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

/// Large enough to make waking a block rare, small enough to stay in the cache.
const BUFFER_ITEMS: usize = 1 << 17;

/// A sleeping lock for one buffer. The buffer's own lock spins, and is held while the other side is woken; if that
/// side takes over the core, it spins away a whole time slice.
#[derive(Clone, Default)]
pub struct Gate(Arc<Mutex<()>>);

impl Gate {
    fn pass<R>(&self, action: impl FnOnce() -> R) -> R {
        let _held = self.0.lock();
        action()
    }
}

/// Counts the stages and sinks that FutureSDR has yet to start. It starts blocks one by one, and a block discards what
/// it is told before its turn. If that is the end of a short stream, the block never finishes.
#[derive(Clone, Default)]
pub struct Unstarted(Arc<AtomicUsize>);

impl Unstarted {
    fn add(&self) -> Self {
        self.0.fetch_add(1, Ordering::SeqCst);
        self.clone()
    }

    fn remove(&self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }

    fn any(&self) -> bool {
        self.0.load(Ordering::SeqCst) > 0
    }
}

fn reader<T: Item>(needed: usize) -> DefaultCpuReader<T> {
    let mut reader = DefaultCpuReader::default();
    reader.set_min_items(needed);
    reader
}

fn writer<T: Item>(needed: usize, reserve: usize) -> DefaultCpuWriter<T> {
    let mut writer = DefaultCpuWriter::default();
    writer.set_min_items(needed);
    writer.set_min_buffer_size_in_items(needed + reserve.max(BUFFER_ITEMS));
    writer
}

/// Has a thread of its own, so it may wait for a disk, a radio or the clock.
#[derive(Block)]
#[blocking]
pub struct SourceBlock<T: Item> {
    #[output]
    output: DefaultCpuWriter<T>,
    after: Gate,
    source: Option<Box<dyn Source<Out = T>>>,
    unstarted: Unstarted,
    monitor: Monitor,
}

impl<T: Item> SourceBlock<T> {
    pub fn new(
        source: Box<dyn Source<Out = T>>,
        after: Gate,
        unstarted: &Unstarted,
        monitor: Monitor,
    ) -> Self {
        let output = writer(source.max_output(), source.reserve());
        Self {
            output,
            after,
            source: Some(source),
            unstarted: unstarted.clone(),
            monitor,
        }
    }
}

impl<T: Item> Kernel for SourceBlock<T> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        // FutureSDR wakes every block once all have started.
        if self.unstarted.any() {
            return Ok(());
        }
        let output = self.after.pass(|| self.output.slice());
        match self.source.as_mut().filter(|_| !self.monitor.is_stopped()) {
            Some(source) if output.len() < source.max_output() => {}
            Some(source) => match source
                .read(output)
                .map_err(|error| self.monitor.fail(error))
            {
                Ok(Some(count)) => {
                    self.after.pass(|| self.output.produce(count));
                    io.call_again = true;
                }
                _ => io.finished = true,
            },
            None => io.finished = true,
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.source = None;
        Ok(())
    }
}

#[derive(Block)]
pub struct StageBlock<I: Item, O: Item> {
    #[input]
    input: DefaultCpuReader<I>,
    #[output]
    output: DefaultCpuWriter<O>,
    before: Gate,
    after: Gate,
    stage: Box<dyn Stage<In = I, Out = O>>,
    unstarted: Unstarted,
    monitor: Monitor,
}

impl<I: Item, O: Item> StageBlock<I, O> {
    pub fn new(
        stage: Box<dyn Stage<In = I, Out = O>>,
        before: Gate,
        after: Gate,
        unstarted: &Unstarted,
        monitor: Monitor,
    ) -> Self {
        let (input, output) = (reader(stage.max_input()), writer(stage.max_output(), 0));
        Self {
            input,
            output,
            before,
            after,
            stage,
            unstarted: unstarted.add(),
            monitor,
        }
    }
}

impl<I: Item, O: Item> Kernel for StageBlock<I, O> {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.unstarted.remove();
        Ok(())
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let (ended, room) = (self.input.finished(), self.stage.max_output());
        let (input, output) = (
            self.before.pass(|| self.input.slice()),
            self.after.pass(|| self.output.slice()),
        );
        let (mut consumed, mut produced) = (0, 0);
        while output.len() - produced >= room && !self.monitor.is_stopped() {
            let Some(progress) =
                self.stage
                    .step(&input[consumed..], &mut output[produced..], ended)
            else {
                io.finished = ended;
                break;
            };
            (consumed, produced) = (consumed + progress.consumed, produced + progress.produced);
        }
        io.finished |= self.monitor.is_stopped();
        self.before.pass(|| self.input.consume(consumed));
        self.after.pass(|| self.output.produce(produced));
        Ok(())
    }
}

/// Has a thread of its own, like a source.
#[derive(Block)]
#[blocking]
pub struct SinkBlock<T: Item> {
    #[input]
    input: DefaultCpuReader<T>,
    before: Gate,
    sink: Box<dyn Sink<In = T>>,
    unstarted: Unstarted,
    monitor: Monitor,
}

impl<T: Item> SinkBlock<T> {
    pub fn new(
        sink: Box<dyn Sink<In = T>>,
        before: Gate,
        unstarted: &Unstarted,
        monitor: Monitor,
    ) -> Self {
        Self {
            input: reader(sink.max_input()),
            before,
            sink,
            unstarted: unstarted.add(),
            monitor,
        }
    }
}

impl<T: Item> Kernel for SinkBlock<T> {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.unstarted.remove();
        Ok(())
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let ended = self.input.finished() || self.monitor.is_stopped();
        let taken = self
            .sink
            .write(self.before.pass(|| self.input.slice()))
            .map_err(|error| self.monitor.fail(error));
        self.before.pass(|| self.input.consume(taken.unwrap_or(0)));
        io.call_again = taken.is_ok_and(|taken| taken > 0);
        io.finished = taken.is_err() || (ended && !io.call_again);
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.sink
            .close()
            .unwrap_or_else(|error| self.monitor.fail(error));
        Ok(())
    }
}
