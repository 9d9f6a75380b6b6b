//! Recordings, payload files and radios.

mod format;
mod input;
mod output;
mod pacer;
pub mod payload;
pub mod radio;
mod reassembly;
mod recorder;
pub mod recording;
mod replace;
pub mod sigmf;
pub mod wav;

pub use format::SampleFormat;
pub use input::Input;
pub use output::Output;
pub use pacer::Pacer;
pub use reassembly::Reassembly;
pub use recorder::Recorder;
pub use recording::{Recording, Replay};
pub use replace::{back_up, replace};

use std::path::Path;

/// `-` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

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
