//! Cuts a file or a stream into pieces for sending.

use super::Input;
use crate::Result;
use crate::measure::Upload;
use crate::phy::native::transfer::{CRC, OVERHEAD, Piece};
use std::path::Path;

pub enum Filled {
    /// The frame holds a piece; this says whether it is the file's last.
    Piece {
        last: bool,
    },
    /// Nothing has arrived yet.
    Waiting,
    Ended,
}

pub struct Sender {
    input: Input,
    repeat: bool,
    /// A file's CRC; a stream's is that of its first piece.
    identity: Option<u32>,
    offset: u64,
    /// Read ahead by a byte, to know the last piece when it is sent.
    held: Vec<u8>,
    ended: bool,
    finished: bool,
}

impl Sender {
    pub fn open(path: &Path, repeat: bool) -> Result<Self> {
        let mut input = Input::open(path)?;
        require!(
            !repeat || input.length.is_some(),
            "--repeat cannot rewind {}; send a regular file",
            input.name
        );
        let mut identity = None;
        if input.length.is_some() {
            let (mut digest, mut buffer, mut length) = (CRC.digest(), vec![0; 1 << 16], 0);
            while let Some(count) = input.read(&mut buffer, true)? {
                digest.update(&buffer[..count]);
                length += count as u64;
            }
            input.seek(0)?;
            (identity, input.length) = (Some(digest.finalize()), Some(length));
        }
        Ok(Self {
            input,
            repeat,
            identity,
            offset: 0,
            held: Vec::with_capacity(1 << 17),
            ended: false,
            finished: false,
        })
    }

    /// What is known of the input before any is sent; `None` for a device, which has no end to reach.
    pub fn upload(&self) -> Option<Upload> {
        (!self.input.is_device).then_some(Upload {
            size: self.input.length,
            ..Upload::default()
        })
    }

    /// The bytes sent in this round, and whether they are all.
    pub fn progress(&self) -> (u64, bool) {
        (self.offset, self.finished)
    }

    /// Reads until more than `room` bytes are held. Returns false if the input paused first.
    fn gather(&mut self, room: usize, patient: bool) -> Result<bool> {
        if self.finished && self.repeat {
            self.input.seek(0)?;
            (self.offset, self.ended, self.finished) = (0, false, false);
        }
        while self.held.len() <= room && !self.ended {
            let had = self.held.len();
            self.held.resize(room + 1, 0);
            let count = self.input.read(&mut self.held[had..], patient)?;
            self.held.truncate(had + count.unwrap_or(0));
            self.ended = count.is_none();
            if count == Some(0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Fills a frame with a piece under its CRC, or if `bare` with the bytes alone. With `hurry`, a pause in the input
    /// sends what there is.
    pub fn fill(
        &mut self,
        frame: &mut [u8],
        bare: bool,
        hurry: bool,
        patient: bool,
    ) -> Result<Filled> {
        let room = frame.len() - if bare { 0 } else { OVERHEAD };
        if !self.gather(room, patient)? && (!hurry || bare || self.held.is_empty()) {
            return Ok(Filled::Waiting);
        }
        if self.finished {
            return Ok(Filled::Ended);
        }
        let data = &self.held[..room.min(self.held.len())];
        let (end, last) = (
            self.offset + data.len() as u64,
            self.ended && data.len() == self.held.len(),
        );
        if self
            .input
            .length
            .is_some_and(|length| end > length || (last && end < length))
        {
            return Err(failed!(
                "{} changed size while it was being sent; send it again",
                self.input.name
            ));
        }
        if bare {
            frame.fill(0);
            frame[..data.len()].copy_from_slice(data);
        } else {
            let file = *self.identity.get_or_insert_with(|| CRC.checksum(data));
            Piece {
                file,
                offset: self.offset,
                size: self.input.length.or(last.then_some(end)),
                repeated: self.repeat,
                data,
            }
            .write(frame);
        }
        self.held.drain(..data.len());
        (self.offset, self.finished) = (end, last);
        Ok(Filled::Piece {
            last: last && !self.repeat,
        })
    }
}
