//! Runs a FutureSDR graph with its traps closed.
//!
//! FutureSDR starts blocks one by one, and a block discards what it is told before its turn. If that is the end of a
//! short stream, the block never finishes. So the scheduler here lets no block run until all have been told to start.
//!
//! It also has threads of its own, which end with the run. FutureSDR's schedulers share a pool of threads and an event
//! queue among all runs, so a process that forks after a run, as Python's `multiprocessing` does, would hang in the next.

use super::StageBlock;
use super::end_blocks::FAILURE;
use super::streams::quieten_runtime;
use crate::stage::Stage;
use crate::{Error, Result};
use async_executor::Executor;
use futuresdr::blocks::{VectorSink, VectorSource};
use futuresdr::futures::FutureExt;
use futuresdr::futures::channel::oneshot;
use futuresdr::futures::executor::block_on;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, Task};
use futuresdr::runtime::{BlockId, Flowgraph, FlowgraphMessage, Runtime, config};
use std::sync::{Arc, OnceLock};
use std::thread;

/// The stages of a link keep no more threads busy than this.
const MAX_THREADS: usize = 4;

#[derive(Clone)]
struct StartTogether {
    executor: Arc<Executor<'static>>,
    /// The first failure of a source or a sink.
    failure: Arc<OnceLock<Error>>,
}

impl Scheduler for StartTogether {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        main_channel: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let Some(last) = blocks.last() else {
            return Vec::new();
        };
        // Nothing but the order to start can wake a block before any has run, and the last gets it last.
        let all_told = last.inbox().notifier().notified().shared();
        let mut tasks = Vec::new();
        for mut block in blocks {
            let all_told = all_told.clone();
            let main_channel = main_channel.clone();
            let failure = self.failure.clone();
            let is_blocking = block.is_blocking();
            let task = async move {
                all_told.await;
                FAILURE.take();
                block.run(main_channel).await;
                if let Some(error) = FAILURE.take() {
                    failure.get_or_init(|| error);
                }
                (block.id(), block)
            };
            tasks.push(if is_blocking {
                self.spawn_blocking(task)
            } else {
                self.spawn(task)
            });
        }
        tasks
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.executor.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        let (sender, result) = oneshot::channel();
        thread::spawn(move || drop(sender.send(block_on(future))));
        self.spawn(async { result.await.expect("a block that blocks has panicked") })
    }
}

/// Runs a graph to its end, whatever the order in which its blocks were added, and with no control port open.
///
/// It gives the graph back, so that its sinks can be read. If one of trellink's sources or sinks fails, that is the error.
pub fn run(graph: Flowgraph) -> Result<Flowgraph> {
    quieten_runtime();
    let scheduler = StartTogether {
        executor: Arc::default(),
        failure: Arc::default(),
    };
    let runtime = Runtime::with_scheduler(scheduler.clone());
    let outcome = with_workers(&scheduler.executor, || block_on(runtime.run_async(graph)))?;
    outcome.map_err(|error| match scheduler.failure.get() {
        Some(failure) => failure.clone(),
        None => failed!("the flowgraph failed ({error}); check that every port is connected"),
    })
}

/// Runs the executor's tasks on other threads for as long as `wait` takes.
fn with_workers<T>(executor: &Executor<'static>, wait: impl FnOnce() -> T) -> Result<T> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        // Dropping the sender, however this scope is left, ends the workers.
        let (_running, ended) = oneshot::channel::<()>();
        let ended = ended.shared();
        for _ in 0..cores.min(MAX_THREADS) {
            let ended = ended.clone();
            let worker = thread::Builder::new().stack_size(config::config().stack_size);
            let started = worker.spawn_scoped(scope, || block_on(executor.run(ended)));
            started
                .map_err(|error| failed!("cannot start a thread: {error}; close other programs"))?;
        }
        Ok(wait())
    })
}

/// Connects each block's `output` to the next one's `input`.
pub fn chain(graph: &mut Flowgraph, blocks: &[BlockId]) -> Result<()> {
    for (place, pair) in blocks.windows(2).enumerate() {
        graph.stream_dyn(pair[0], "output", pair[1], "input").map_err(|error| {
            invalid!(
                "block {} of the chain cannot feed the next ({error}); they need an output and an input of one type",
                place + 1
            )
        })?;
    }
    Ok(())
}

/// Runs one block alone, between FutureSDR's vector source and vector sink.
pub fn run_alone<S: Stage>(block: StageBlock<S>, input: Vec<S::In>) -> Result<Vec<S::Out>> {
    // An empty vector source never finishes.
    if input.is_empty() {
        return Ok(Vec::new());
    }
    let mut graph = Flowgraph::new();
    let source = graph.add(VectorSource::<S::In>::new(input));
    let block = graph.add(block);
    let sink = graph.add(VectorSink::<S::Out>::new(0));
    chain(&mut graph, &[source.id(), block.id(), sink.id()])?;
    let graph = run(graph)?;
    let output = sink.with(&graph, |sink| sink.items().clone());
    output.map_err(|error| failed!("the sink cannot be read: {error}"))
}
