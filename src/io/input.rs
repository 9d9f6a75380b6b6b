//! A file, a pipe, standard input or a file in memory, which can be read without blocking for ever.

use super::memory::{self, Content, Feed, Lent};
use super::pacer::NAP;
use super::{duplicate, is_standard};
use crate::Result;
use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Duration;

enum Origin {
    File(File),
    Lent(Cursor<Lent>),
    Feed(Feed),
}

pub struct Input {
    origin: Origin,
    pub name: String,
    /// `None` for a pipe or a device.
    pub length: Option<u64>,
    /// Such as /dev/urandom or a terminal.
    pub is_device: bool,
}

#[cfg(unix)]
fn is_readable(pipe: &File, timeout: Duration) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let timeout = Timespec::try_from(timeout).unwrap_or_default();
    let mut watched = [PollFd::new(pipe, PollFlags::IN)];
    poll(&mut watched, Some(&timeout)).is_ok_and(|ready| ready > 0)
}

#[cfg(not(unix))]
fn is_readable(_pipe: &File, _timeout: Duration) -> bool {
    true
}

impl Input {
    fn in_memory(content: Content) -> Result<Self> {
        let mut length = None;
        let origin = match content {
            Content::Lent(bytes) => {
                length = Some(bytes.as_ref().len() as u64);
                Origin::Lent(Cursor::new(bytes))
            }
            Content::Feed(feed) => Origin::Feed(feed),
            Content::Gathered(_) => return Err(invalid!("{} is only for writing", memory::NAME)),
        };
        Ok(Self {
            origin,
            name: memory::NAME.into(),
            length,
            is_device: false,
        })
    }

    pub fn open(path: &Path) -> Result<Self> {
        if let Some(content) = memory::find(path) {
            return Self::in_memory(content);
        }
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
            origin: Origin::File(file),
            name,
            is_device,
            length: metadata.is_file().then_some(metadata.len()),
        })
    }

    pub fn is_in_memory(&self) -> bool {
        !matches!(self.origin, Origin::File(_))
    }

    pub fn set_position(&mut self, position: u64) -> io::Result<()> {
        match &mut self.origin {
            Origin::File(file) => file.seek(SeekFrom::Start(position)).map(drop),
            Origin::Lent(bytes) => bytes.seek(SeekFrom::Start(position)).map(drop),
            Origin::Feed(_) => Err(ErrorKind::NotSeekable.into()),
        }
    }

    pub fn seek(&mut self, position: u64) -> Result<()> {
        self.set_position(position)
            .map_err(|error| failed!("cannot seek in {}: {error}; use a regular file", self.name))
    }

    /// Whether a read would return at once, after waiting at most `timeout` for that.
    pub fn is_ready(&self, timeout: Duration) -> bool {
        match &self.origin {
            Origin::File(file) if self.length.is_none() => is_readable(file, timeout),
            Origin::Feed(feed) => feed.is_ready(timeout),
            _ => true,
        }
    }

    /// Some bytes, none if nothing came (within a moment, if `wait`), or `None` at the end.
    pub fn read(&mut self, buffer: &mut [u8], wait: bool) -> Result<Option<usize>> {
        let timeout = if wait { NAP } else { Duration::ZERO };
        if !self.is_ready(timeout) {
            return Ok(Some(0));
        }
        let outcome = match &mut self.origin {
            Origin::File(file) => file.read(buffer),
            Origin::Lent(bytes) => bytes.read(buffer),
            Origin::Feed(feed) => feed.read(buffer),
        };
        match outcome {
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
