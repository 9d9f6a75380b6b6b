//! A piece of a file in a frame's payload, under its own CRC.

use crate::io::payload::CRC;

const FIELDS: usize = 19;
/// The payload bytes that are not the file's.
pub const OVERHEAD: usize = FIELDS + 4;
const UNKNOWN: u64 = (1 << 48) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece<'a> {
    /// Tells one file from another.
    pub file: u32,
    pub offset: u64,
    /// A stream's size is known only in its last piece.
    pub size: Option<u64>,
    /// Whether the file will be sent again.
    pub repeated: bool,
    pub data: &'a [u8],
}

impl<'a> Piece<'a> {
    pub fn write(&self, payload: &mut [u8]) {
        let fields: [(u64, usize); 5] = [
            (self.file.into(), 4),
            (self.offset, 6),
            (self.size.unwrap_or(UNKNOWN), 6),
            (self.data.len() as u64, 2),
            (self.repeated.into(), 1),
        ];
        let (body, check) = payload.split_at_mut(payload.len() - 4);
        body.fill(0);
        let mut position = 0;
        for (value, bytes) in fields {
            body[position..][..bytes].copy_from_slice(&value.to_be_bytes()[8 - bytes..]);
            position += bytes;
        }
        body[FIELDS..][..self.data.len()].copy_from_slice(self.data);
        check.copy_from_slice(&CRC.checksum(body).to_be_bytes());
    }

    /// `None` if the payload is damaged.
    pub fn read(payload: &'a [u8]) -> Option<Self> {
        let (body, check) = payload.split_last_chunk::<4>()?;
        if CRC.checksum(body).to_be_bytes() != *check {
            return None;
        }
        let (header, rest) = body.split_at_checked(FIELDS)?;
        let field = |range: std::ops::Range<usize>| {
            header[range]
                .iter()
                .fold(0u64, |word, &byte| word << 8 | u64::from(byte))
        };
        let piece = Self {
            file: field(0..4) as u32,
            offset: field(4..10),
            size: Some(field(10..16)).filter(|&size| size != UNKNOWN),
            repeated: header[18] & 1 == 1,
            data: rest.get(..field(16..18) as usize)?,
        };
        let end = piece.offset + piece.data.len() as u64;
        if piece.size.is_some_and(|size| end > size) {
            return None;
        }
        Some(piece)
    }
}
