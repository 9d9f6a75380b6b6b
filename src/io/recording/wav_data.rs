//! The samples of a WAV file, which may lie in many data chunks, as KiwiSDR writes them.
//!
//! Recorders often leave a size field at zero, or let it wrap at 4 GiB. So a data chunk ends where its size says only
//! if another chunk starts there. If none does, the samples go on, and the same is asked 4 GiB later.

use super::stream::{ByteSource, Stream};
use std::io::{self, Read};

const CHUNK_HEADER: usize = 8;
const WRAP: u64 = 1 << 32;
/// On a pipe, whose length is not known, a chunk that is not samples is believed up to this size.
const MAX_OTHER_CHUNK: u64 = 16 << 20;

pub struct WavData {
    stream: Stream,
    /// The bytes up to where the present chunk claims to end, and whether a pad byte would follow it.
    left: u64,
    padded: bool,
}

impl WavData {
    /// `stream` is at the first sample of a chunk that claims `size` bytes.
    pub fn new(stream: Stream, size: u64) -> Self {
        Self {
            stream,
            left: size,
            padded: size % 2 == 1,
        }
    }

    /// Whether the chunk that starts here holds samples, and its size; `None` if none starts here.
    fn peek_chunk(&mut self) -> Option<(bool, u64)> {
        let pad = usize::from(self.padded);
        let room = self.stream.remaining().map_or(MAX_OTHER_CHUNK, |left| {
            left.saturating_sub(CHUNK_HEADER as u64)
        });
        let (name, size) = self
            .stream
            .peek(pad + CHUNK_HEADER)
            .get(pad..)?
            .split_first_chunk::<4>()?;
        let size = u64::from(u32::from_le_bytes(*size.first_chunk()?));
        let readable = name
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
        let is_data = name == b"data";
        (is_data || name == b"kiwi" || (readable && size <= room)).then_some((is_data, size))
    }

    /// Moves on to more samples. Returns false if there are none.
    fn advance(&mut self) -> io::Result<bool> {
        let Some(mut chunk) = self.peek_chunk() else {
            self.left = WRAP;
            // What is left may be only the pad byte.
            return Ok(self.stream.peek(2).len() > usize::from(self.padded));
        };
        loop {
            let (is_data, size) = chunk;
            self.stream
                .skip(u64::from(self.padded) + CHUNK_HEADER as u64)?;
            self.padded = size % 2 == 1;
            if is_data {
                self.left = size;
                return Ok(true);
            }
            self.stream.skip(size)?;
            match self.peek_chunk() {
                Some(next) => chunk = next,
                None => return Ok(false),
            }
        }
    }
}

impl ByteSource for WavData {
    fn has_paused(&self) -> bool {
        self.stream.has_paused()
    }
}

impl Read for WavData {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == 0 {
            if !self.advance()? {
                self.stream = Stream::of_reader(io::empty());
                return Ok(0);
            }
        }
        let count = (&mut self.stream).take(self.left).read(buffer)?;
        self.left -= count as u64;
        Ok(count)
    }
}
