//! Runs a subcommand for a caller in this process, which is the Python package.
//!
//! It is the command's own parser and its own code, so the flags, the results and the messages cannot differ from the
//! command's. It runs on a thread of its own, and the caller waits for it in short steps, between which it can show
//! progress, notice Ctrl-C and feed it samples. Arrays go in and out as [files in memory](super::MemoryFile).

mod arguments;
mod caller;

pub use arguments::{Flag, flags};
pub(super) use caller::{Caller, Step};

use super::console::Console;
use super::dispatch;
use super::plot::Figure;
use crate::{Complex32, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, bounded, unbounded};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// What the main thread of a process usually has.
const STACK_BYTES: usize = 8 << 20;

/// What the command would have printed or drawn.
pub enum Message {
    /// A line of `--json`, other than a status.
    Event(String),
    /// What follows `note:`.
    Note(String),
    /// What follows `warning:`.
    Warning(String),
    /// A picture.
    Figure(Figure),
}

/// What a caller can have of a receiver, that the command cannot print.
#[derive(Default)]
pub struct Extras {
    /// The most recovered symbols to hold at a time.
    pub symbols: usize,
    /// Where any payload goes, if no `--output` is given. Unlike that flag, it does not insist on a payload.
    pub payload: Option<PathBuf>,
}

/// A subcommand that has been started. Dropping it stops it.
pub struct Call {
    caller: Arc<Caller>,
    messages: Receiver<Message>,
    outcome: Arc<OnceLock<Result<()>>>,
    /// It carries nothing, and closes when the outcome is there.
    ended: Receiver<()>,
}

impl Call {
    /// Fails at once if the parser refuses the arguments. `operands` are those that are not flags.
    pub fn start(name: &str, operands: &[String], flags: &[Flag], extras: Extras) -> Result<Self> {
        let matches = arguments::parse(name, operands, flags)?;
        let (sender, messages) = unbounded();
        let caller = Arc::new(Caller::new(extras, sender));
        let mut console = Console::of_caller(caller.clone());
        console.start_tracing()?;

        let (running, ended) = bounded(0);
        let outcome = Arc::new(OnceLock::new());
        let place = outcome.clone();
        let name = name.to_owned();
        let work = move || {
            let caught = catch_unwind(AssertUnwindSafe(|| dispatch(&name, &matches, &mut console)));
            let panicked = |_| Err(failed!("trellink panicked; please report this"));
            place.get_or_init(|| caught.unwrap_or_else(panicked));
            drop(running);
        };
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread
            .spawn(work)
            .map_err(|error| failed!("cannot start a thread: {error}; close other programs"))?;
        Ok(Self {
            caller,
            messages,
            outcome,
            ended,
        })
    }

    /// Whether it has ended, after waiting at most `timeout` for that.
    pub fn wait(&self, timeout: Duration) -> bool {
        self.ended.recv_timeout(timeout) == Err(RecvTimeoutError::Disconnected)
    }

    /// What decides the command's exit status; `None` until it has ended.
    pub fn outcome(&self) -> Option<Result<()>> {
        self.outcome.get().cloned()
    }

    /// Whether a run has ended with nothing wrong but that its receiver never locked, and had no file to deliver and
    /// no `--max-ber` to meet.
    pub fn only_lacks_lock(&self) -> bool {
        self.caller.only_lacks_lock()
    }

    /// Does what Ctrl-C does to the command.
    pub fn stop(&self) {
        self.caller.stop();
    }

    /// Whether it has taken a stop for the end of one part of its work, and goes on to the next, as a sweep over
    /// radios does.
    pub fn goes_on(&self) -> bool {
        !self.caller.interrupted.load(Ordering::Relaxed)
    }

    /// The messages since the last call, in order.
    pub fn take_messages(&self) -> Vec<Message> {
        self.messages.try_iter().collect()
    }

    /// A run's `status` event as of now.
    pub fn status(&self) -> String {
        self.caller.status().to_string()
    }

    /// The share that is done, if that is known, and a line on what is going on.
    pub fn progress(&self) -> (Option<f64>, String) {
        self.caller.progress()
    }

    /// The symbols that a receiver has recovered since the last call, and how many it has had no room for in all.
    pub fn take_symbols(&self) -> (Vec<Complex32>, u64) {
        self.caller.take_symbols()
    }

    /// Whether a run's samples are real, as audio is.
    pub fn has_real_samples(&self) -> bool {
        self.caller.has_real_samples()
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.stop();
    }
}
