//! Arrays as files in memory, which a subcommand reads and writes by their paths.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::ptr::NonNull;
use std::time::Duration;
use trellink::cli::{self, Content, Gathered, Lent, MemoryFile};

/// An array's bytes, where they lie, for other threads to read.
struct Borrowed {
    bytes: NonNull<[u8]>,
    /// numpy neither frees nor moves an array's memory while there is a reference to the array.
    _owner: Py<PyArray1<u8>>,
}

// SAFETY: the bytes are only read, and any thread may hold or drop a `Py`.
unsafe impl Send for Borrowed {}
// SAFETY: as above.
unsafe impl Sync for Borrowed {}

impl AsRef<[u8]> for Borrowed {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: `_owner` keeps the memory in place. As for numpy's own functions, no other thread may write to an
        // array during a call that reads it.
        unsafe { self.bytes.as_ref() }
    }
}

fn lend(array: &PyReadonlyArray1<'_, u8>) -> PyResult<Lent> {
    let owner: &Bound<'_, PyArray1<u8>> = array;
    Ok(Lent::new(Borrowed {
        bytes: NonNull::from(array.as_slice()?),
        _owner: owner.clone().unbind(),
    }))
}

/// A file that holds an array's bytes, without a copy.
#[pyclass(frozen, module = "trellink._native")]
pub struct Input(MemoryFile);

#[pymethods]
impl Input {
    #[new]
    fn new(array: PyReadonlyArray1<'_, u8>, extension: &str) -> PyResult<Self> {
        let content = Content::Lent(lend(&array)?);
        Ok(Self(MemoryFile::new(content, extension)))
    }

    #[getter]
    fn path(&self) -> PathBuf {
        self.0.path().into()
    }
}

/// A pipe that is lent one array at a time.
#[pyclass(frozen, module = "trellink._native")]
pub struct Feed {
    file: MemoryFile,
    feed: cli::Feed,
}

#[pymethods]
impl Feed {
    #[new]
    fn new(extension: &str) -> Self {
        let feed = cli::Feed::default();
        let file = MemoryFile::new(Content::Feed(feed.clone()), extension);
        Self { file, feed }
    }

    #[getter]
    fn path(&self) -> PathBuf {
        self.file.path().into()
    }

    fn offer(&self, array: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        self.feed.offer(lend(&array)?);
        Ok(())
    }

    fn is_taken(&self, py: Python<'_>, milliseconds: u64) -> bool {
        py.detach(|| self.feed.is_taken(Duration::from_millis(milliseconds)))
    }

    fn end(&self) {
        self.feed.end();
    }
}

/// A file or a pipe whose bytes become an array, without a copy.
#[pyclass(frozen, module = "trellink._native")]
pub struct Output {
    file: MemoryFile,
    gathered: Gathered,
}

#[pymethods]
impl Output {
    #[new]
    fn new(extension: &str, seekable: bool) -> Self {
        let gathered = Gathered::new(seekable);
        let file = MemoryFile::new(Content::Gathered(gathered.clone()), extension);
        Self { file, gathered }
    }

    #[getter]
    fn path(&self) -> PathBuf {
        self.file.path().into()
    }

    fn take<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u8>> {
        self.gathered.take().into_pyarray(py)
    }
}
