//! Runs a straight chain of blocks on the caller's thread, with no runtime.

use crate::Result;
use crate::blueprint::Host;
use crate::stage::{Item, Pipe, Sink, Source, Stage, Tagged};
use std::any::Any;

struct Batch<'a, T> {
    items: &'a [T],
    tags: &'a [Tagged],
    is_last: bool,
}

/// A source with the stages after it.
trait Upstream<T> {
    fn pull(&mut self) -> Result<Batch<'_, T>>;
}

struct Start<T> {
    source: Box<dyn Source<Out = T>>,
    buffer: Vec<T>,
}

impl<T: Item> Upstream<T> for Start<T> {
    fn pull(&mut self) -> Result<Batch<'_, T>> {
        let count = self.source.read(&mut self.buffer)?;
        Ok(Batch {
            items: &self.buffer[..count.unwrap_or(0)],
            tags: &[],
            is_last: count.is_none(),
        })
    }
}

struct Extended<I, O> {
    before: Box<dyn Upstream<I>>,
    pipe: Pipe<I, O>,
}

impl<I: Item, O: Item> Upstream<O> for Extended<I, O> {
    fn pull(&mut self) -> Result<Batch<'_, O>> {
        let input = self.before.pull()?;
        let is_last = input.is_last;
        let (items, tags) = self.pipe.push_tagged(input.items, input.tags, is_last);
        Ok(Batch {
            items,
            tags,
            is_last,
        })
    }
}

fn drain<T: Item>(upstream: &mut dyn Upstream<T>, sink: &mut dyn Sink<In = T>) -> Result<()> {
    loop {
        let batch = upstream.pull()?;
        let mut items = batch.items;
        while !items.is_empty() {
            match sink.write(items)? {
                0 => return sink.close(),
                taken => items = &items[taken..],
            }
        }
        if batch.is_last {
            return sink.close();
        }
    }
}

#[derive(Default)]
pub struct InlineHost {
    /// The chain so far, as a boxed [`Upstream`] of whatever it gives.
    open_end: Option<Box<dyn Any>>,
    whole: Option<Box<dyn FnOnce() -> Result<()>>>,
}

impl InlineHost {
    fn take_upstream<T: Item>(&mut self) -> Option<Box<dyn Upstream<T>>> {
        let upstream = self
            .open_end
            .take()?
            .downcast::<Box<dyn Upstream<T>>>()
            .ok()?;
        Some(*upstream)
    }

    fn leave_open<T: Item>(&mut self, upstream: impl Upstream<T> + 'static) {
        let upstream: Box<dyn Upstream<T>> = Box::new(upstream);
        self.open_end = Some(Box::new(upstream));
    }

    /// Runs the chain to its end.
    pub fn run(self) -> Result<()> {
        match self.whole {
            Some(run) => run(),
            None => Err(failed!(
                "the blocks are not one chain from a source to a sink"
            )),
        }
    }
}

impl Host for InlineHost {
    fn source<T: Item>(&mut self, source: Box<dyn Source<Out = T>>) {
        let buffer = bytemuck::zeroed_vec(source.max_output());
        self.leave_open(Start { source, buffer });
    }

    fn stage<I: Item, O: Item>(&mut self, stage: Box<dyn Stage<In = I, Out = O>>) {
        if let Some(before) = self.take_upstream() {
            let pipe = Pipe::new(stage);
            self.leave_open(Extended { before, pipe });
        }
    }

    fn sink<T: Item>(&mut self, mut sink: Box<dyn Sink<In = T>>) {
        if let Some(mut upstream) = self.take_upstream() {
            self.whole = Some(Box::new(move || drain(upstream.as_mut(), sink.as_mut())));
        }
    }
}
