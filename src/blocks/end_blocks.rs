//! The adapters that make any source or sink a FutureSDR block.
//!
//! Each has a thread of its own, so it may wait for a disk, a radio or the clock. FutureSDR drops a block's error, so a
//! failure goes to the monitor, and to [`run`](super::run) by way of that thread.

use super::streams::{self, Tagging};
use crate::Error;
use crate::measure::Monitor;
use crate::stage::{Item, Sink, Source, Tag, Tagged};
use futuresdr::runtime::dev::prelude::*;
use std::cell::RefCell;

thread_local! {
    /// Why the block on this thread failed.
    pub(super) static FAILURE: RefCell<Option<Error>> = const { RefCell::new(None) };
}

/// Where an end's failure goes.
pub(super) struct Outcome {
    monitor: Monitor,
    failure: Option<Error>,
    /// Whether the monitor's owner will read the failure. If not, FutureSDR is told too, and ends the graph at once.
    is_watched: bool,
}

impl Outcome {
    fn new(monitor: &Monitor) -> Self {
        Self {
            monitor: monitor.clone(),
            failure: None,
            is_watched: false,
        }
    }

    fn note<T>(&mut self, result: crate::Result<T>) -> Option<T> {
        if let Err(error) = &result {
            self.monitor.fail(error.clone());
            self.failure.get_or_insert(error.clone());
        }
        result.ok()
    }

    fn report(&mut self) -> Result<()> {
        match self.failure.take() {
            Some(error) if !self.is_watched => {
                FAILURE.set(Some(error.clone()));
                Err(error.into())
            }
            _ => Ok(()),
        }
    }
}

/// A [`Source`] as a block with one `output`. `K` only tells the kinds of source apart.
#[derive(Block)]
#[blocking]
pub struct SourceBlock<T: Item, K: Send + 'static> {
    #[output]
    output: DefaultCpuWriter<T>,
    /// Dropped at the end, which releases a radio.
    source: Option<Box<dyn Source<Out = T>>>,
    tags: Vec<Tagged>,
    outcome: Outcome,
    kind: std::marker::PhantomData<K>,
}

impl<T: Item, K: Send + 'static> SourceBlock<T, K> {
    /// The block that runs this source until it ends or `monitor` is stopped.
    pub fn of(source: Box<dyn Source<Out = T>>, monitor: &Monitor) -> Self {
        Self {
            output: streams::writer(source.max_output(), source.reserve()),
            source: Some(source),
            tags: Vec::new(),
            outcome: Outcome::new(monitor),
            kind: std::marker::PhantomData,
        }
    }

    pub(crate) fn watched(mut self) -> Self {
        self.outcome.is_watched = true;
        self
    }
}

#[doc(hidden)]
impl<T: Item, K: Send + 'static> Kernel for SourceBlock<T, K> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let Some(source) = &mut self.source else {
            return Ok(());
        };
        if self.outcome.monitor.is_stopped() {
            io.finished = true;
            return Ok(());
        }
        let room = streams::room(&mut self.output);
        if room.len() < source.max_output() {
            return Ok(());
        }
        let Some(Some(count)) = self.outcome.note(source.read(room)) else {
            io.finished = true;
            return Ok(());
        };
        if count > 0 && source.ends_burst() {
            self.tags.push(Tagged {
                index: count - 1,
                tag: Tag::BurstEnd,
            });
        }
        streams::produce(&mut self.output, count, &mut self.tags, Tagging::Single);
        io.call_again = true;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.source = None;
        self.outcome.report()
    }
}

/// A [`Sink`] as a block with one `input`. `K` only tells the kinds of sink apart.
#[derive(Block)]
#[blocking]
pub struct SinkBlock<T: Item, K: Send + 'static> {
    #[input]
    input: DefaultCpuReader<T>,
    sink: Box<dyn Sink<In = T>>,
    tags: Vec<Tagged>,
    outcome: Outcome,
    kind: std::marker::PhantomData<K>,
}

impl<T: Item, K: Send + 'static> SinkBlock<T, K> {
    /// The block that runs this sink until its input ends or `monitor` is stopped.
    pub fn of(sink: Box<dyn Sink<In = T>>, monitor: &Monitor) -> Self {
        Self {
            input: streams::reader(sink.max_input()),
            sink,
            tags: Vec::new(),
            outcome: Outcome::new(monitor),
            kind: std::marker::PhantomData,
        }
    }

    pub(crate) fn watched(mut self) -> Self {
        self.outcome.is_watched = true;
        self
    }

    /// Offers the sink what is waiting, up to the end of a burst. Returns how much it took.
    fn offer(&mut self) -> crate::Result<usize> {
        self.tags.clear();
        let mut items = streams::read(&mut self.input, &mut self.tags, 0);
        let burst_end = self.tags.iter().find(|tagged| tagged.tag == Tag::BurstEnd);
        if let Some(last) = burst_end {
            items = &items[..=last.index];
        }
        let taken = self.sink.write(items)?;
        if burst_end.is_some() && taken == items.len() {
            self.sink.end_burst()?;
        }
        streams::consume(&mut self.input, taken);
        Ok(taken)
    }
}

#[doc(hidden)]
impl<T: Item, K: Send + 'static> Kernel for SinkBlock<T, K> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let ended = self.input.finished() || self.outcome.monitor.is_stopped();
        let taken = self.offer();
        match self.outcome.note(taken) {
            Some(0) => io.finished = ended,
            Some(_) => io.call_again = true,
            None => io.finished = true,
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        let closed = self.sink.close();
        self.outcome.note(closed);
        self.outcome.report()
    }
}
