//! A stream of bytes that can be looked into before it is read, whether it is a file, a pipe or a decoder's output.

use crate::io::Input;
use crate::io::sigmf::MAX_METADATA_BYTES;
use crate::measure::Monitor;
use flate2::read::MultiGzDecoder;
use std::io::{self, Read};
use std::time::Duration;

/// How long a pipe must stay empty for its writer to have paused.
const PAUSE: Duration = Duration::from_millis(20);
/// What is read after the last run, to reach a compressed file's checksum.
const MAX_TRAILER_BYTES: u64 = 2 * MAX_METADATA_BYTES;

/// A reader that may have a pipe behind it.
pub trait ByteSource: Read + Send + Sync + 'static {
    /// Whether all that the pipe's writer has sent has been read, and no more comes within [`PAUSE`].
    fn has_paused(&self) -> bool {
        false
    }
}

/// A reader that never pauses.
struct Plain<R>(R);

impl<R: Read + Send + Sync + 'static> ByteSource for Plain<R> {}

impl<R: Read> Read for Plain<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

enum Origin {
    /// The monitor says when to give up waiting for a pipe.
    Input(Input, Monitor),
    Gzip(Box<MultiGzDecoder<Stream>>),
    Other(Box<dyn ByteSource>),
}

pub struct Stream {
    origin: Origin,
    /// Bytes that have been looked at, and how many of them have been read since.
    ahead: Vec<u8>,
    used: usize,
    /// A failure met while looking ahead, which the reader gets on reaching it.
    failure: Option<io::Error>,
    position: u64,
}

impl Origin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Other(reader) => reader.read(buffer),
            Self::Input(input, monitor) => loop {
                match input.read(buffer, true).map_err(io::Error::other)? {
                    Some(0) if monitor.is_stopped() => return Ok(0),
                    Some(0) => monitor.shared().awaiting_input = true,
                    count => return Ok(count.unwrap_or(0)),
                }
            },
        }
    }

    fn has_paused(&self) -> bool {
        match self {
            Self::Input(input, _) => !input.is_ready(PAUSE),
            // The decoder may be holding bytes.
            Self::Gzip(_) => false,
            Self::Other(source) => source.has_paused(),
        }
    }
}

impl Stream {
    fn new(origin: Origin) -> Self {
        Self {
            origin,
            ahead: Vec::new(),
            used: 0,
            failure: None,
            position: 0,
        }
    }

    pub fn of_input(input: Input, monitor: &Monitor) -> Self {
        Self::new(Origin::Input(input, monitor.clone()))
    }

    pub fn of_reader(reader: impl Read + Send + Sync + 'static) -> Self {
        Self::of_source(Plain(reader))
    }

    pub fn of_source(source: impl ByteSource) -> Self {
        Self::new(Origin::Other(Box::new(source)))
    }

    pub fn gunzipped(self) -> Self {
        Self::new(Origin::Gzip(Box::new(MultiGzDecoder::new(self))))
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.origin, Origin::Gzip(_))
    }

    /// The bytes read or skipped so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The bytes still to come, for a plain file.
    pub fn remaining(&self) -> Option<u64> {
        match &self.origin {
            Origin::Input(input, _) => Some(input.length?.saturating_sub(self.position)),
            _ => None,
        }
    }

    /// The next `count` bytes, or all that there are, without reading them.
    pub fn peek(&mut self, count: usize) -> &[u8] {
        self.peek_burst(count, |_| false)
    }

    /// The same, but fewer if the writer pauses after bytes that `ends_burst` accepts.
    pub fn peek_burst(&mut self, count: usize, ends_burst: impl Fn(&[u8]) -> bool) -> &[u8] {
        self.ahead.drain(..self.used);
        self.used = 0;
        let mut filled = self.ahead.len();
        self.ahead.resize(filled.max(count), 0);
        while filled < count && self.failure.is_none() {
            if ends_burst(&self.ahead[..filled]) && self.origin.has_paused() {
                break;
            }
            match self.origin.read(&mut self.ahead[filled..]) {
                Ok(0) => break,
                Ok(read) => filled += read,
                Err(error) => self.failure = Some(error),
            }
        }
        self.ahead.truncate(filled);
        &self.ahead[..filled.min(count)]
    }

    /// The failure that looking ahead has met, if any.
    pub fn take_failure(&mut self) -> Option<io::Error> {
        self.failure.take()
    }

    /// Passes over `count` of the bytes that have been looked at.
    pub fn forget(&mut self, count: usize) {
        let count = count.min(self.ahead.len() - self.used);
        self.used += count;
        self.position += count as u64;
    }

    /// Passes over `count` bytes; fails if there are fewer.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        let looked_at = (self.ahead.len() - self.used) as u64;
        if count > looked_at
            && let Some(remaining) = self.remaining()
            && let Origin::Input(input, _) = &mut self.origin
        {
            self.position += count.min(remaining);
            self.ahead.clear();
            self.used = 0;
            input.set_position(self.position)?;
            return if count <= remaining {
                Ok(())
            } else {
                Err(io::ErrorKind::UnexpectedEof.into())
            };
        }
        if io::copy(&mut self.take(count), &mut io::sink())? < count {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }

    pub fn can_rewind(&self) -> bool {
        match &self.origin {
            Origin::Input(input, _) => input.length.is_some(),
            Origin::Gzip(decoder) => decoder.get_ref().can_rewind(),
            Origin::Other(_) => false,
        }
    }

    /// The same stream from its first byte.
    pub fn rewound(self) -> io::Result<Self> {
        match self.origin {
            Origin::Input(mut input, monitor) => {
                input.set_position(0)?;
                Ok(Self::of_input(input, &monitor))
            }
            Origin::Gzip(decoder) => Ok(decoder.into_inner().rewound()?.gunzipped()),
            Origin::Other(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

impl ByteSource for Stream {
    fn has_paused(&self) -> bool {
        self.used == self.ahead.len() && self.failure.is_none() && self.origin.has_paused()
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.used < self.ahead.len() {
            let count = (&self.ahead[self.used..]).read(buffer)?;
            self.used += count;
            if self.used == self.ahead.len() {
                // A search may have held a great deal.
                self.ahead = Vec::new();
                self.used = 0;
            }
            count
        } else if let Some(failure) = self.failure.take() {
            return Err(failure);
        } else if buffer.is_empty() {
            0
        } else {
            self.origin.read(buffer)?
        };
        self.position += count as u64;
        Ok(count)
    }
}

/// Reads only some runs of a stream.
pub struct Runs {
    stream: Stream,
    /// The position and size of each run still to come, last first.
    runs: Vec<(u64, u64)>,
    left: u64,
    /// Whether a stream that ends before its runs do has been cut short.
    exact: bool,
}

impl Runs {
    pub fn new(stream: Stream, mut runs: Vec<(u64, u64)>, exact: bool) -> Self {
        runs.reverse();
        Self {
            stream,
            runs,
            left: 0,
            exact,
        }
    }
}

impl ByteSource for Runs {
    fn has_paused(&self) -> bool {
        self.stream.has_paused()
    }
}

impl Read for Runs {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == 0 {
            let Some((start, size)) = self.runs.pop() else {
                if self.stream.is_compressed() {
                    // The checksum comes last.
                    io::copy(
                        &mut (&mut self.stream).take(MAX_TRAILER_BYTES),
                        &mut io::sink(),
                    )?;
                }
                return Ok(0);
            };
            self.stream
                .skip(start.saturating_sub(self.stream.position()))?;
            self.left = size;
        }
        let count = (&mut self.stream).take(self.left).read(buffer)?;
        self.left -= count as u64;
        if count == 0 && self.exact && !buffer.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(count)
    }
}
