//! Files that lie in this process's memory, through which Python's arrays get into a run and out of it.
//!
//! Each has a path that no file on disk has, and for as long as it lives, [`Input`](super::Input) and
//! [`Output`](super::Output) open it by that path. So any setting that names a file takes one.

// Only the command's callers make them.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

mod feed;
mod gathered;
#[cfg(test)]
mod tests;

pub use feed::Feed;
pub use gathered::Gathered;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What messages call any of them.
pub const NAME: &str = "the array";

static FILES: Mutex<BTreeMap<PathBuf, Content>> = Mutex::new(BTreeMap::new());
static FILES_MADE: AtomicU64 = AtomicU64::new(0);

/// Bytes that belong to somebody else, and are read where they lie.
#[derive(Clone)]
pub struct Lent(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl Lent {
    /// Keeps `owner` for as long as its bytes may be read.
    pub fn new(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(Arc::new(owner))
    }
}

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

/// What a file in memory holds.
#[derive(Clone)]
pub enum Content {
    /// To be read, as a file on disk is.
    Lent(Lent),
    /// To be read, as a pipe is.
    Feed(Feed),
    /// To be written.
    Gathered(Gathered),
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file in memory. Once it is dropped, its path leads nowhere, though whoever has it open can go on.
pub struct MemoryFile {
    path: PathBuf,
}

impl MemoryFile {
    /// As on disk, the extension says how samples are stored.
    pub fn new(content: Content, extension: &str) -> Self {
        let number = FILES_MADE.fetch_add(1, Ordering::Relaxed) + 1;
        let path = PathBuf::from(format!("<array {number}>")).with_extension(extension);
        locked(&FILES).insert(path.clone(), content);
        Self { path }
    }

    /// What to give a setting that names a file.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for MemoryFile {
    fn drop(&mut self) {
        // Dropping an array may run Python code, which must not find the table locked.
        let content = locked(&FILES).remove(&self.path);
        drop(content);
    }
}

pub fn find(path: &Path) -> Option<Content> {
    locked(&FILES).get(path).cloned()
}

/// The bytes of a file that can be read more than once, on disk or in memory. `None` for anything else.
pub fn file_length(path: &Path) -> Option<u64> {
    if let Some(Content::Lent(bytes)) = find(path) {
        return Some(bytes.as_ref().len() as u64);
    }
    let metadata = path.metadata().ok()?;
    if !metadata.is_file() {
        return None;
    }
    Some(metadata.len())
}
