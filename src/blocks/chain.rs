//! Adds blocks to a FutureSDR graph one after another, and remembers the picture.

use super::adapters::{SinkBlock, SourceBlock, StageBlock};
use crate::Result;
use crate::measure::Monitor;
use crate::stage::{Item, Sink, Source, Stage};
use futuresdr::runtime::{BlockId, Flowgraph};
use std::marker::PhantomData;

/// The output that the next block is joined to, if there is one.
#[derive(Clone, Copy)]
pub struct Tail<T>(pub Option<BlockId>, PhantomData<T>);

impl<T> Tail<T> {
    /// For a chain whose input the caller will connect.
    pub const OPEN: Self = Self(None, PhantomData);
}

pub struct Chain<'a> {
    graph: &'a mut Flowgraph,
    pub monitor: Monitor,
    /// Each block, its name, and the block that feeds it.
    pub blocks: Vec<(BlockId, &'static str, Option<BlockId>)>,
}

impl<'a> Chain<'a> {
    pub fn new(graph: &'a mut Flowgraph, monitor: &Monitor) -> Self {
        Self { graph, monitor: monitor.clone(), blocks: Vec::new() }
    }

    fn join<T>(&mut self, from: Option<BlockId>, name: &'static str, block: BlockId) -> Result<Tail<T>> {
        if let Some(from) = from {
            self.graph
                .stream_dyn(from, "output", block, "input")
                .map_err(|error| failed!("cannot connect the {name}: {error}"))?;
        }
        self.blocks.push((block, name, from));
        Ok(Tail(Some(block), PhantomData))
    }

    pub fn source<T: Item>(&mut self, name: &'static str, source: Box<dyn Source<Out = T>>) -> Result<Tail<T>> {
        let block = self.graph.add(SourceBlock::new(source, self.monitor.clone())).id();
        self.join(None, name, block)
    }

    pub fn stage<S: Stage>(&mut self, tail: Tail<S::In>, name: &'static str, stage: S) -> Result<Tail<S::Out>> {
        let block = self.graph.add(StageBlock::new(Box::new(stage), self.monitor.clone())).id();
        self.join(tail.0, name, block)
    }

    pub fn sink<T: Item>(&mut self, tail: Tail<T>, name: &'static str, sink: Box<dyn Sink<In = T>>) -> Result<()> {
        let block = self.graph.add(SinkBlock::new(sink, self.monitor.clone())).id();
        self.join::<T>(tail.0, name, block).map(drop)
    }
}
