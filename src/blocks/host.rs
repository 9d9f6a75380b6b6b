//! Builds block types as FutureSDR blocks.

use super::erased::{self, AnyBlock};
use super::streams::Tagging;
use super::{SinkBlock, SourceBlock, StageBlock, chain};
use crate::Result;
use crate::blueprint::Host;
use crate::measure::Monitor;
use crate::stage::{Item, Sink, Source, Stage};
use futuresdr::runtime::{BlockId, Flowgraph};

pub struct RuntimeHost {
    monitor: Monitor,
    tagging: Tagging,
    blocks: Vec<Box<dyn AnyBlock>>,
}

impl RuntimeHost {
    pub fn new(monitor: &Monitor) -> Self {
        Self {
            monitor: monitor.clone(),
            tagging: Tagging::Single,
            blocks: Vec::new(),
        }
    }

    /// For a graph that no block of anybody else's will join.
    pub fn closed(monitor: &Monitor) -> Self {
        Self {
            tagging: Tagging::Bundled,
            ..Self::new(monitor)
        }
    }

    /// Adds the blocks to `graph`, and connects each to its feeder, which must have been built before it.
    pub fn install(self, graph: &mut Flowgraph, feeders: &[Option<usize>]) -> Result<Vec<BlockId>> {
        // FutureSDR's own scheduler starts blocks in the order added, and each must be running before its input ends.
        let mut ids: Vec<BlockId> = self
            .blocks
            .into_iter()
            .rev()
            .map(|block| erased::add(graph, block))
            .collect();
        ids.reverse();
        for (&id, feeder) in ids.iter().zip(feeders) {
            if let Some(feeder) = *feeder {
                chain(graph, &[ids[feeder], id])?;
            }
        }
        Ok(ids)
    }
}

impl Host for RuntimeHost {
    fn source<T: Item>(&mut self, source: Box<dyn Source<Out = T>>) {
        let block = SourceBlock::<T, ()>::of(source, &self.monitor).watched();
        self.blocks.push(Box::new(block));
    }

    fn stage<I: Item, O: Item>(&mut self, stage: Box<dyn Stage<In = I, Out = O>>) {
        let block = StageBlock::of(stage)
            .with_tagging(self.tagging)
            .stopped_by(&self.monitor);
        self.blocks.push(Box::new(block));
    }

    fn sink<T: Item>(&mut self, sink: Box<dyn Sink<In = T>>) {
        let block = SinkBlock::<T, ()>::of(sink, &self.monitor).watched();
        self.blocks.push(Box::new(block));
    }
}
