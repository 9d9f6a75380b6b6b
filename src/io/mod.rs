//! Recordings, radios, and the handling of the files that a run reads and writes.

mod bit_file;
mod format;
mod g711;
mod input;
mod items;
pub(crate) mod memory;
#[allow(missing_docs)]
mod output;
mod pacer;
pub(crate) mod payload;
pub mod radio;
mod recorder;
mod recording;
mod replace;
pub(crate) mod sigmf;
pub(crate) mod wav;

pub(crate) use bit_file::BitFile;
pub use format::SampleFormat;
pub(crate) use input::Input;
pub(crate) use items::{DigitReader, ItemReader, ItemWriter};
pub use output::Output;
pub(crate) use pacer::Pacer;
pub(crate) use recorder::Recorder;
pub use recording::{Recording, Replay};
pub use replace::{back_up, replace};

use std::path::Path;

/// Whether the path is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// The path's extension in lower case, or nothing if it has none.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}

/// Whether two paths lead to one regular file, or would once it is made.
pub fn same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (a.metadata(), b.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    !is_standard(a) && std::path::absolute(a).ok() == std::path::absolute(b).ok()
}

/// A standard stream as a file of its own, without the buffering that would hide data from `poll`.
#[cfg(unix)]
fn duplicate(stream: impl std::os::fd::AsFd) -> std::io::Result<std::fs::File> {
    stream.as_fd().try_clone_to_owned().map(Into::into)
}

#[cfg(windows)]
fn duplicate(stream: impl std::os::windows::io::AsHandle) -> std::io::Result<std::fs::File> {
    stream.as_handle().try_clone_to_owned().map(Into::into)
}
