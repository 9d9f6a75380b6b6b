//! A pipe within the process. Its writer lends it one chunk at a time, which the reader copies from where it lies.

use super::{Lent, locked};
use std::io::{self, Cursor, Read};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

#[derive(Default)]
struct State {
    /// `None` once it has all been read.
    chunk: Option<Cursor<Lent>>,
    has_ended: bool,
}

impl State {
    fn is_ready(&self) -> bool {
        self.chunk.is_some() || self.has_ended
    }
}

/// Clones refer to the same pipe.
#[derive(Clone, Default)]
pub struct Feed {
    state: Arc<Mutex<State>>,
    changed: Arc<Condvar>,
}

impl Feed {
    /// Whether the condition holds, after waiting at most `timeout` for that.
    fn wait_for(&self, timeout: Duration, holds: impl Fn(&State) -> bool) -> bool {
        let state = locked(&self.state);
        let waited = self
            .changed
            .wait_timeout_while(state, timeout, |state| !holds(state));
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        holds(&state)
    }

    /// Lends it the next chunk, in place of any part of the last that has not been read.
    pub fn offer(&self, bytes: Lent) {
        let mut chunk = None;
        if !bytes.as_ref().is_empty() {
            chunk = Some(Cursor::new(bytes));
        }
        locked(&self.state).chunk = chunk;
        self.changed.notify_all();
    }

    /// Whether the chunk has been read, after waiting at most `timeout` for that.
    pub fn is_taken(&self, timeout: Duration) -> bool {
        self.wait_for(timeout, |state| state.chunk.is_none())
    }

    /// Ends the stream, and takes back any part of a chunk that has not been read.
    pub fn end(&self) {
        let mut state = locked(&self.state);
        state.chunk = None;
        state.has_ended = true;
        self.changed.notify_all();
    }

    /// Whether a read would give something, or the end, after waiting at most `timeout` for that.
    pub(in crate::io) fn is_ready(&self, timeout: Duration) -> bool {
        self.wait_for(timeout, State::is_ready)
    }
}

impl Read for Feed {
    /// It never blocks.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = locked(&self.state);
        if !state.is_ready() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let Some(chunk) = &mut state.chunk else {
            return Ok(0);
        };
        let count = chunk.read(buffer)?;
        if chunk.position() == chunk.get_ref().as_ref().len() as u64 {
            state.chunk = None;
            self.changed.notify_all();
        }
        Ok(count)
    }
}
