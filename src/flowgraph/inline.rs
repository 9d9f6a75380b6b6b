//! Runs a straight chain of blocks on the caller's thread, with no runtime.
//!
//! The graph has checked that the blocks fit, so their items pass from one to the next as plain bytes.

use crate::Result;
use crate::blueprint::Host;
use crate::coding::Watch;
use crate::stage::{Item, Pipe, Sink, Source, Stage};

trait ByteSource {
    /// `None` at the end.
    fn read(&mut self) -> Result<Option<&[u8]>>;
    /// No bytes, but aligned as its items are.
    fn nothing(&self) -> &[u8];
}

struct Start<T> {
    source: Box<dyn Source<Out = T>>,
    buffer: Vec<T>,
}

impl<T: Item> ByteSource for Start<T> {
    fn read(&mut self) -> Result<Option<&[u8]>> {
        let count = self.source.read(&mut self.buffer)?;
        Ok(count.map(|count| bytemuck::cast_slice(&self.buffer[..count])))
    }

    fn nothing(&self) -> &[u8] {
        bytemuck::cast_slice(&self.buffer[..0])
    }
}

trait ByteSink {
    /// Returns false if it takes no more.
    fn write_all(&mut self, bytes: &[u8]) -> Result<bool>;
    fn finish(&mut self) -> Result<()>;
}

impl<T: Item> ByteSink for Box<dyn Sink<In = T>> {
    fn write_all(&mut self, bytes: &[u8]) -> Result<bool> {
        let mut items = bytemuck::cast_slice(bytes);
        while !items.is_empty() {
            match self.write(items)? {
                0 => return Ok(false),
                taken => items = &items[taken..],
            }
        }
        Ok(true)
    }

    fn finish(&mut self) -> Result<()> {
        self.close()
    }
}

#[derive(Default)]
pub struct InlineHost {
    source: Option<Box<dyn ByteSource>>,
    stages: Option<Pipe<u8, u8>>,
    sink: Option<Box<dyn ByteSink>>,
}

fn not_a_chain() -> crate::Error {
    failed!("the blocks are not one chain from a source to a sink")
}

impl InlineHost {
    /// Runs the chain to its end, or fails if `watch` is stopped first.
    pub fn run(self, watch: &Watch) -> Result<()> {
        let (Some(mut source), Some(mut stages), Some(mut sink)) =
            (self.source, self.stages, self.sink)
        else {
            return Err(not_a_chain());
        };
        while let Some(bytes) = source.read()? {
            watch.check()?;
            let (bytes, _) = stages.push_tagged(bytes, &[], false);
            if !sink.write_all(bytes)? {
                return sink.finish();
            }
        }
        let (bytes, _) = stages.push_tagged(source.nothing(), &[], true);
        sink.write_all(bytes)?;
        sink.finish()
    }

    /// A chain of stages alone, which must take and give these items.
    pub fn into_pipe<I: Item, O: Item>(self) -> Result<Pipe<I, O>> {
        self.stages.map(Pipe::cast).ok_or_else(not_a_chain)
    }
}

impl Host for InlineHost {
    fn source<T: Item>(&mut self, source: Box<dyn Source<Out = T>>) {
        let buffer = bytemuck::zeroed_vec(source.max_output());
        self.source = Some(Box::new(Start { source, buffer }));
    }

    fn stage<I: Item, O: Item>(&mut self, stage: Box<dyn Stage<In = I, Out = O>>) {
        let next = Pipe::new(stage).cast();
        self.stages = Some(match self.stages.take() {
            Some(stages) => stages.join(next),
            None => next,
        });
    }

    fn sink<T: Item>(&mut self, sink: Box<dyn Sink<In = T>>) {
        self.sink = Some(Box::new(sink));
    }
}
