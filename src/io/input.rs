//! A file, pipe or standard input that can be read without blocking for ever.

use super::pacer::NAP;
use super::{duplicate, is_standard};
use crate::Result;
use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Duration;

pub struct Input {
    pub file: File,
    pub name: String,
    /// `None` for a pipe or a device.
    pub length: Option<u64>,
    /// Such as /dev/urandom or a terminal.
    pub is_device: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let name = if is_standard(path) {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let file = if is_standard(path) {
            duplicate(std::io::stdin())
        } else {
            File::open(path)
        };
        let (metadata, file) = file
            .and_then(|file| Ok((file.metadata()?, file)))
            .map_err(|error| invalid!("cannot read {name}: {error}; check the path"))?;
        require!(!metadata.is_dir(), "{name} is a folder; name a file in it");
        #[cfg(unix)]
        let is_device = std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type());
        #[cfg(not(unix))]
        let is_device = false;
        Ok(Self {
            file,
            name,
            is_device,
            length: metadata.is_file().then_some(metadata.len()),
        })
    }

    pub fn seek(&mut self, position: u64) -> Result<()> {
        self.file
            .seek(SeekFrom::Start(position))
            .map(drop)
            .map_err(|error| failed!("cannot seek in {}: {error}; use a regular file", self.name))
    }

    /// Whether a read would return at once, after waiting at most `timeout` for that.
    #[cfg(unix)]
    pub fn is_ready(&self, timeout: Duration) -> bool {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        if self.length.is_some() {
            return true;
        }
        let timeout = Timespec::try_from(timeout).unwrap_or_default();
        let mut watched = [PollFd::new(&self.file, PollFlags::IN)];
        poll(&mut watched, Some(&timeout)).is_ok_and(|ready| ready > 0)
    }

    #[cfg(not(unix))]
    pub fn is_ready(&self, _timeout: Duration) -> bool {
        true
    }

    /// Some bytes, none if nothing came (within a moment, if `wait`), or `None` at the end.
    pub fn read(&mut self, buffer: &mut [u8], wait: bool) -> Result<Option<usize>> {
        let timeout = if wait { NAP } else { Duration::ZERO };
        if !self.is_ready(timeout) {
            return Ok(Some(0));
        }
        match self.file.read(buffer) {
            Ok(count) => Ok((count > 0).then_some(count)),
            Err(error)
                if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
            {
                Ok(Some(0))
            }
            Err(error) => Err(failed!(
                "cannot read {}: {error}; check the disk",
                self.name
            )),
        }
    }
}
