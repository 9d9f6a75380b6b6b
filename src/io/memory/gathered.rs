//! What a run writes into memory.

use super::locked;
use crate::Result;
use std::sync::{Arc, Mutex};

/// The most that is held at a time.
const MAX_GIBIBYTES: u64 = 4;

/// Clones refer to the same bytes.
#[derive(Clone)]
pub struct Gathered {
    bytes: Arc<Mutex<Vec<u8>>>,
    /// Whether it is written as a file is, in any order. If not, it is written as a pipe is.
    pub(in crate::io) is_seekable: bool,
}

impl Gathered {
    /// One that is `seekable` must not be taken from until the run has ended.
    pub fn new(seekable: bool) -> Self {
        Self {
            bytes: Arc::default(),
            is_seekable: seekable,
        }
    }

    /// Removes and gives what has been written.
    pub fn take(&self) -> Vec<u8> {
        let mut bytes = std::mem::take(&mut *locked(&self.bytes));
        bytes.shrink_to_fit();
        bytes
    }

    /// Writes at the end if there is no position. A gap before the position becomes zeros.
    pub(in crate::io) fn write(&self, position: Option<u64>, new: &[u8]) -> Result<()> {
        const REMEDY: &str = "ask for less, or give output the name of a file";
        let mut bytes = locked(&self.bytes);
        let start = position.unwrap_or(bytes.len() as u64);
        let end = start.saturating_add(new.len() as u64);
        if end > MAX_GIBIBYTES << 30 {
            return Err(failed!(
                "the output is over the limit of {MAX_GIBIBYTES} GiB for an array; {REMEDY}"
            ));
        }
        let growth = (end as usize).saturating_sub(bytes.len());
        if bytes.try_reserve(growth).is_err() {
            return Err(failed!("there is no memory for {end} bytes; {REMEDY}"));
        }
        if start as usize == bytes.len() {
            bytes.extend_from_slice(new);
            return Ok(());
        }
        let length = bytes.len() + growth;
        bytes.resize(length, 0);
        bytes[start as usize..end as usize].copy_from_slice(new);
        Ok(())
    }
}
