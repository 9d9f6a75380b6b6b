//! What a block decoder has done so far.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A decoder's running counts. Its clones share them, so they can be read while the decoder runs in a graph.
#[derive(Clone, Debug, Default)]
pub struct CodewordCounts {
    codewords: Arc<AtomicU64>,
    failures: Arc<AtomicU64>,
}

impl CodewordCounts {
    /// The codewords taken, good or bad.
    pub fn codewords(&self) -> u64 {
        self.codewords.load(Ordering::Relaxed)
    }

    /// The codewords that could not be corrected.
    pub fn failures(&self) -> u64 {
        self.failures.load(Ordering::Relaxed)
    }

    pub(super) fn record(&self, corrected: bool) {
        self.codewords.fetch_add(1, Ordering::Relaxed);
        if !corrected {
            self.failures.fetch_add(1, Ordering::Relaxed);
        }
    }
}
