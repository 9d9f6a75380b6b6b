//! Cuts a file or a pipe into packets, and checks that it is a transport stream.
//!
//! A regular file is checked to its end before any of it is given. A pipe is checked as it comes.

use super::packet::{PACKET_BYTES, Packet, SYNC_BYTE};
use crate::Result;
use crate::io::payload::{OnPause, Payload, Supply};

/// The time stamp before each packet of an .m2ts file.
const TIME_STAMP_BYTES: usize = 4;
/// The sizes of packets that have a time stamp, DVB's parity or ATSC's after them.
const LONGER_PACKETS: [usize; 3] = [192, 204, 208];
const REMUX: &str = "`ffmpeg -i INPUT -c copy -f mpegts OUTPUT.ts`";

pub enum Reading {
    Packet(Packet),
    /// A pipe has no whole packet yet.
    Waiting,
    Ended,
    /// What is wrong with the input, and the remedy. Nothing more can be read.
    Fault(String),
}

/// The size that packets seem to have, if `bytes`, at this offset, are the first that do not start with a sync byte.
fn other_packet_size(bytes: &[u8], offset: u64) -> Option<usize> {
    let has_sync_at = |index: usize| bytes.get(index) == Some(&SYNC_BYTE);
    if offset == 0 && has_sync_at(TIME_STAMP_BYTES) {
        return Some(PACKET_BYTES + TIME_STAMP_BYTES);
    }
    if offset != PACKET_BYTES as u64 {
        return None;
    }
    LONGER_PACKETS
        .into_iter()
        .find(|size| has_sync_at(size - PACKET_BYTES))
}

/// Why the bytes at this offset are no packet.
fn describe_fault(bytes: &[u8], offset: u64) -> String {
    let Some(&first) = bytes.first() else {
        return "is empty; give an MPEG transport stream, or no --input to send the test pattern"
            .into();
    };
    if first == SYNC_BYTE {
        return format!(
            "ends in a packet of only {} bytes, at byte {offset}; a transport stream has whole packets of {PACKET_BYTES}, so cut it there",
            bytes.len()
        );
    }
    if let Some(size) = other_packet_size(bytes, offset) {
        return format!(
            "seems to have packets of {size} bytes, and DVB takes a transport stream with packets of {PACKET_BYTES}; convert it with {REMUX}"
        );
    }
    let verdict = if offset == 0 {
        "is not an MPEG transport stream"
    } else {
        "stops being an MPEG transport stream"
    };
    format!(
        "{verdict}: byte {offset} is {first:#04x}, where a packet must start with {SYNC_BYTE:#04x}; convert video with {REMUX}, or send other files with --framing trellink"
    )
}

pub struct PacketReader {
    pub payload: Payload,
}

impl PacketReader {
    pub fn new(payload: Payload) -> Result<Self> {
        let mut reader = Self { payload };
        if reader.payload.size().is_none() {
            return Ok(reader);
        }
        while !reader.payload.is_finished() {
            if let Reading::Fault(fault) = reader.read(true)? {
                return Err(invalid!("{fault}"));
            }
        }
        reader.payload.rewind()?;
        Ok(reader)
    }

    /// With `may_wait`, a pipe has a moment to complete a packet.
    pub fn read(&mut self, may_wait: bool) -> Result<Reading> {
        let supply = self
            .payload
            .next(PACKET_BYTES, OnPause::GiveIfFull, may_wait)?;
        let chunk = match supply {
            Supply::Chunk(chunk) => chunk,
            Supply::Waiting => return Ok(Reading::Waiting),
            Supply::Ended => return Ok(Reading::Ended),
        };
        // A pipe may end after it has paused.
        if chunk.data.is_empty() && chunk.offset > 0 {
            return Ok(Reading::Ended);
        }
        if let Ok(packet) = Packet::try_from(chunk.data)
            && packet[0] == SYNC_BYTE
        {
            return Ok(Reading::Packet(packet));
        }
        let fault = describe_fault(chunk.data, chunk.offset);
        Ok(Reading::Fault(format!("{} {fault}", self.payload.name())))
    }
}
