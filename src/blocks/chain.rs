//! Adds blocks to a FutureSDR graph one after another, and remembers the picture.

use super::adapters::{Gate, SinkBlock, SourceBlock, StageBlock};
use crate::Result;
use crate::measure::Monitor;
use crate::stage::{Item, Sink, Source, Stage};
use futuresdr::runtime::{BlockId, Flowgraph};
use std::marker::PhantomData;

/// The output that the next block is joined to. The default is none, for an input that the caller will connect.
#[derive(Clone, Default)]
pub struct Tail<T> {
    block: Option<BlockId>,
    gate: Gate,
    item: PhantomData<T>,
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

    fn join<T>(&mut self, from: Option<BlockId>, name: &'static str, block: BlockId, gate: Gate) -> Result<Tail<T>> {
        if let Some(from) = from {
            self.graph
                .stream_dyn(from, "output", block, "input")
                .map_err(|error| failed!("cannot connect the {name}: {error}"))?;
        }
        self.blocks.push((block, name, from));
        Ok(Tail { block: Some(block), gate, item: PhantomData })
    }

    pub fn source<T: Item>(&mut self, name: &'static str, source: Box<dyn Source<Out = T>>) -> Result<Tail<T>> {
        let gate = Gate::default();
        let block = self.graph.add(SourceBlock::new(source, gate.clone(), self.monitor.clone())).id();
        self.join(None, name, block, gate)
    }

    pub fn stage<S: Stage>(&mut self, tail: Tail<S::In>, name: &'static str, stage: S) -> Result<Tail<S::Out>> {
        let gate = Gate::default();
        let block =
            self.graph.add(StageBlock::new(Box::new(stage), tail.gate, gate.clone(), self.monitor.clone())).id();
        self.join(tail.block, name, block, gate)
    }

    pub fn sink<T: Item>(&mut self, tail: Tail<T>, name: &'static str, sink: Box<dyn Sink<In = T>>) -> Result<()> {
        let block = self.graph.add(SinkBlock::new(sink, tail.gate, self.monitor.clone())).id();
        self.join::<T>(tail.block, name, block, Gate::default()).map(drop)
    }
}
