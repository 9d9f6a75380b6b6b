//! Adds blocks to a FutureSDR graph one after another, and remembers the picture.

use super::adapters::{Gate, SinkBlock, SourceBlock, StageBlock, Unstarted};
use crate::Result;
use crate::measure::Monitor;
use crate::stage::old::Stage;
use crate::stage::{Item, Sink, Source};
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
    unstarted: Unstarted,
    pub monitor: Monitor,
    /// Each block, its name, and the block that feeds it.
    pub blocks: Vec<(BlockId, &'static str, Option<BlockId>)>,
}

impl<'a> Chain<'a> {
    pub fn new(graph: &'a mut Flowgraph, monitor: &Monitor) -> Self {
        Self {
            graph,
            unstarted: Unstarted::default(),
            monitor: monitor.clone(),
            blocks: Vec::new(),
        }
    }

    fn join<T>(
        &mut self,
        from: Option<BlockId>,
        name: &'static str,
        block: BlockId,
        gate: Gate,
    ) -> Result<Tail<T>> {
        if let Some(from) = from {
            self.graph
                .stream_dyn(from, "output", block, "input")
                .map_err(|error| failed!("cannot connect the {name}: {error}"))?;
        }
        self.blocks.push((block, name, from));
        Ok(Tail {
            block: Some(block),
            gate,
            item: PhantomData,
        })
    }

    pub fn source<T: Item>(
        &mut self,
        name: &'static str,
        source: Box<dyn Source<Out = T>>,
    ) -> Result<Tail<T>> {
        let gate = Gate::default();
        let block = self
            .graph
            .add(SourceBlock::new(
                source,
                gate.clone(),
                &self.unstarted,
                self.monitor.clone(),
            ))
            .id();
        self.join(None, name, block, gate)
    }

    pub fn stage<S: Stage>(
        &mut self,
        tail: Tail<S::In>,
        name: &'static str,
        stage: S,
    ) -> Result<Tail<S::Out>> {
        let gate = Gate::default();
        let block = StageBlock::new(
            Box::new(stage),
            tail.gate,
            gate.clone(),
            &self.unstarted,
            self.monitor.clone(),
        );
        let block = self.graph.add(block).id();
        self.join(tail.block, name, block, gate)
    }

    pub fn sink<T: Item>(
        &mut self,
        tail: Tail<T>,
        name: &'static str,
        sink: Box<dyn Sink<In = T>>,
    ) -> Result<()> {
        let block = self
            .graph
            .add(SinkBlock::new(
                sink,
                tail.gate,
                &self.unstarted,
                self.monitor.clone(),
            ))
            .id();
        self.join::<T>(tail.block, name, block, Gate::default())
            .map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::Nothing;
    use futuresdr::runtime::dev::prelude::*;
    use futuresdr::runtime::{Runtime, config, scheduler::SmolScheduler};

    #[derive(Block)]
    struct Filler {}

    impl Kernel for Filler {
        async fn work(
            &mut self,
            io: &mut WorkIo,
            _: &mut MessageOutputs,
            _: &mut BlockMeta,
        ) -> futuresdr::runtime::Result<()> {
            io.finished = true;
            Ok(())
        }
    }

    fn ends_well(graph: Flowgraph) -> bool {
        let (sender, receiver) = std::sync::mpsc::channel();
        config::set("ctrlport_enable", false);
        std::thread::spawn(move || {
            sender.send(
                Runtime::with_scheduler(SmolScheduler::new(2, false))
                    .run(graph)
                    .is_ok(),
            )
        });
        receiver
            .recv_timeout(std::time::Duration::from_secs(60))
            .expect("the graph hangs")
    }

    #[test]
    fn a_stream_that_ends_before_its_sink_has_started_still_ends_the_run() {
        for _ in 0..5 {
            let mut graph = Flowgraph::new();
            let mut chain = Chain::new(&mut graph, &Monitor::new());
            let tail = chain.source("source", Box::new(Nothing)).unwrap();
            // Blocks start in order, so these hold the sink back as a busy machine would.
            for _ in 0..1000 {
                chain.graph.add(Filler {});
            }
            chain.sink(tail, "sink", Box::new(Nothing)).unwrap();
            assert!(ends_well(graph));
        }
    }

    #[test]
    fn a_source_does_not_wait_for_a_block_that_cannot_start() {
        let mut graph = Flowgraph::new();
        let mut chain = Chain::new(&mut graph, &Monitor::new());
        let tail = chain.source("source", Box::new(Nothing)).unwrap();
        chain.sink(tail, "sink", Box::new(Nothing)).unwrap();
        chain
            .sink(Tail::default(), "unconnected sink", Box::new(Nothing))
            .unwrap();
        assert!(!ends_well(graph));
    }
}
