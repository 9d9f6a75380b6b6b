//! Cuts a file or a stream into chunks for sending.

use super::Input;
use crate::Result;
use crate::measure::Upload;
use std::path::Path;

pub static CRC: crc::Crc<u32, crc::Table<16>> =
    crc::Crc::<u32, crc::Table<16>>::new(&crc::CRC_32_ISO_HDLC);

/// What to do when a stream pauses before a chunk is full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnPause {
    Wait,
    /// Give a chunk that is full, although it is not known whether more follows.
    GiveIfFull,
    GiveAny,
}

pub struct Chunk<'a> {
    pub data: &'a [u8],
    pub offset: u64,
    /// A stream's size is known only in its last chunk.
    pub size: Option<u64>,
    /// A file's CRC, or that of a stream's first chunk.
    pub identity: u32,
    /// Whether the file will be sent again.
    pub repeated: bool,
    /// Whether nothing follows it, ever or for now.
    pub is_final: bool,
    pub is_before_pause: bool,
}

pub enum Supply<'a> {
    Chunk(Chunk<'a>),
    Waiting,
    Ended,
}

pub struct Payload {
    input: Input,
    repeat: bool,
    identity: Option<u32>,
    offset: u64,
    /// Read ahead by a byte, to know the last chunk when it is sent. It starts with the chunk that was last given.
    held: Vec<u8>,
    given: usize,
    ended: bool,
    finished: bool,
}

/// The CRC and the length of a regular file, which is then rewound.
fn survey(input: &mut Input) -> Result<(u32, u64)> {
    let mut digest = CRC.digest();
    let mut buffer = vec![0; 1 << 16];
    let mut length = 0;
    while let Some(count) = input.read(&mut buffer, true)? {
        digest.update(&buffer[..count]);
        length += count as u64;
    }
    input.seek(0)?;
    Ok((digest.finalize(), length))
}

impl Payload {
    pub fn open(path: &Path, repeat: bool) -> Result<Self> {
        let mut input = Input::open(path)?;
        require!(
            !repeat || input.length.is_some(),
            "--repeat cannot rewind {}; send a regular file",
            input.name
        );
        let mut identity = None;
        if input.length.is_some() {
            let (crc, length) = survey(&mut input)?;
            identity = Some(crc);
            input.length = Some(length);
        }
        Ok(Self {
            input,
            repeat,
            identity,
            offset: 0,
            held: Vec::with_capacity(1 << 17),
            given: 0,
            ended: false,
            finished: false,
        })
    }

    /// `None` for a stream.
    pub fn size(&self) -> Option<u64> {
        self.input.length
    }

    /// What is known of the input before any is sent; `None` for a device, which has no end to reach.
    pub fn upload(&self) -> Option<Upload> {
        if self.input.is_device {
            return None;
        }
        Some(Upload {
            size: self.input.length,
            ..Upload::default()
        })
    }

    /// The bytes given in this round.
    pub fn bytes_given(&self) -> u64 {
        self.offset
    }

    /// Whether they are all.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// Starts a regular file again.
    pub fn rewind(&mut self) -> Result<()> {
        self.input.seek(0)?;
        self.held.clear();
        self.given = 0;
        self.offset = 0;
        self.ended = false;
        self.finished = false;
        Ok(())
    }

    /// Reads until more than `room` bytes are held. Returns false if the input paused first.
    fn gather(&mut self, room: usize, may_wait: bool) -> Result<bool> {
        if self.finished && self.repeat {
            self.rewind()?;
        }
        while self.held.len() <= room && !self.ended {
            let had = self.held.len();
            self.held.resize(room + 1, 0);
            let count = self.input.read(&mut self.held[had..], may_wait)?;
            self.held.truncate(had + count.unwrap_or(0));
            self.ended = count.is_none();
            if count == Some(0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The next `room` bytes, or fewer at the end. With `may_wait`, a stream has a moment before it counts as paused.
    pub fn next(&mut self, room: usize, on_pause: OnPause, may_wait: bool) -> Result<Supply<'_>> {
        self.held.drain(..std::mem::take(&mut self.given));
        let paused = !self.gather(room, may_wait)?;
        let enough = match on_pause {
            OnPause::Wait => false,
            OnPause::GiveIfFull => self.held.len() == room,
            OnPause::GiveAny => !self.held.is_empty(),
        };
        if paused && !enough {
            return Ok(Supply::Waiting);
        }
        if self.finished {
            return Ok(Supply::Ended);
        }
        self.given = room.min(self.held.len());
        let data = &self.held[..self.given];
        let offset = self.offset;
        self.offset += data.len() as u64;
        self.finished = self.ended && data.len() == self.held.len();
        let mut size = self.input.length;
        if size.is_some_and(|size| self.offset > size || (self.finished && self.offset < size)) {
            return Err(failed!(
                "{} changed size while it was being sent; send it again",
                self.input.name
            ));
        }
        if self.finished {
            size = Some(self.offset);
        }
        Ok(Supply::Chunk(Chunk {
            data,
            offset,
            size,
            identity: *self.identity.get_or_insert_with(|| CRC.checksum(data)),
            repeated: self.repeat,
            is_final: self.finished && !self.repeat,
            is_before_pause: paused,
        }))
    }
}
