//! Runs a computation without the interpreter's lock, and keeps Ctrl-C and the progress display alive meanwhile.
//!
//! Python handles a signal only when its main thread asks. So a long computation goes to another thread, while this
//! one wakes now and then to ask, and to pass on how far it has got.

use crate::error::OrRaise;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;
use trellink::Result;
use trellink::coding::Watch;
use trellink::stage::{End, Item, Pipe};

/// Fewer items than this take a slow code a fraction of a second, and a fast one less than a thread takes to start.
const LEAST_ITEMS_FOR_A_THREAD: usize = 1 << 16;
/// The count of items for work that may be long however few they are.
pub const UNBOUNDED: usize = usize::MAX;
const POLL: Duration = Duration::from_millis(50);
/// The items that go through a stream's stage between two looks at the watch.
const CHUNK_ITEMS: usize = 1 << 15;

/// Whether the sender has gone, after waiting a moment for that.
fn has_ended(py: Python<'_>, ended: &mut Receiver<()>) -> bool {
    py.detach(move || ended.recv_timeout(POLL) == Err(RecvTimeoutError::Disconnected))
}

/// `work` is on so many `items`. `show` is called with the fraction that is done, and an exception from it stops the work.
pub fn attend<T: Send>(
    show: &Bound<'_, PyAny>,
    items: usize,
    work: impl FnOnce(&Watch) -> Result<T> + Send,
) -> PyResult<T> {
    let py = show.py();
    let watch = &Watch::new();
    if items < LEAST_ITEMS_FOR_A_THREAD {
        return py.detach(|| work(watch)).or_raise();
    }
    thread::scope(|scope| {
        let (running, mut ended) = channel();
        let worker = thread::Builder::new().spawn_scoped(scope, move || {
            let _running = running;
            work(watch)
        })?;
        let mut attended = Ok(());
        while attended.is_ok() && !has_ended(py, &mut ended) {
            attended = py.check_signals();
            if attended.is_ok() {
                attended = show.call1((watch.fraction(),)).map(drop);
            }
        }
        watch.stop();
        let joined = py.detach(|| worker.join());
        attended?;
        match joined {
            Ok(outcome) => outcome.or_raise(),
            Err(_) => Err(PyRuntimeError::new_err(
                "trellink panicked; please report this",
            )),
        }
    })
}

/// All that a pipe gives for this input. With `End::Stream`, that is all that it holds.
pub fn push_all<I: Item, O: Item>(
    pipe: &mut Pipe<I, O>,
    input: &[I],
    end: End,
    watch: &Watch,
) -> Result<Vec<O>> {
    let mut output = Vec::new();
    for (index, chunk) in input.chunks(CHUNK_ITEMS).enumerate() {
        watch.report(index * CHUNK_ITEMS, input.len())?;
        append(&mut output, pipe.push(chunk, End::Open))?;
    }
    if end == End::Stream {
        append(&mut output, pipe.push(&[], End::Stream))?;
    }
    output.shrink_to_fit();
    Ok(output)
}

/// A vector that simply grew would abort the interpreter where memory is refused.
fn append<T: Item>(output: &mut Vec<T>, items: &[T]) -> Result<()> {
    if output.try_reserve(items.len()).is_err() {
        let message = "there is no memory for the result; give fewer items at a time";
        return Err(trellink::Error::Failed(message.into()));
    }
    output.extend_from_slice(items);
    Ok(())
}
