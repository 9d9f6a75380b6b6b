//! A status: all that one station tells the other, beside its data.
//!
//! Each one repeats everything, so any number of them can be lost. docs/reference/air-format.md gives the fields.

use super::packet::{Address, Outcome};
use super::readings::Reading;
use super::{Arq, Duplex};
use crate::io::payload::CRC;
use crate::measure::{from_db, to_db};

pub const VERSION: u8 = 1;
/// It carries a status whole in one codeword, down to an Es/N0 of −5 dB.
pub const SCHEME: &str = "polar:4096,512:pam2";
pub const BYTES: usize = 64;
const BODY_BYTES: usize = BYTES - 4;
/// The latest frames of data that a status gives the outcomes of.
pub const OUTCOMES: usize = 80;
/// Turns are counted modulo this.
pub const TURNS: u8 = 16;
/// In place of a partner, while a station calls for one.
pub const ANYONE: u32 = 0;

const OFFSET_BITS: u32 = 48;
const UNKNOWN_SIZE: u64 = (1 << OFFSET_BITS) - 1;
/// The symbol periods in a step of the wait after a turn, and the steps of a reading in a decibel.
const WAIT_STEP: f64 = 1024.0;
const STEPS_PER_DB: f64 = 256.0;

/// What a station has to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Nothing,
    File,
    Pattern,
}

/// Why a station gives up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Other,
    /// Its frames have all failed for too long.
    Stalled,
    CannotRead,
    CannotWrite,
    UnwantedFile,
    UnwantedPattern,
    DuplexDiffers,
    OutOfTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Open,
    /// All that it sent is confirmed, and all that it was offered is written.
    Done,
    Failed(Fault),
}

/// By their numbers on the air.
const STATES: [State; 10] = [
    State::Open,
    State::Done,
    State::Failed(Fault::Other),
    State::Failed(Fault::Stalled),
    State::Failed(Fault::CannotRead),
    State::Failed(Fault::CannotWrite),
    State::Failed(Fault::UnwantedFile),
    State::Failed(Fault::UnwantedPattern),
    State::Failed(Fault::DuplexDiffers),
    State::Failed(Fault::OutOfTime),
];

/// What a receiver tells the sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedback {
    /// The serial of the frame that it expects next.
    pub expected: u16,
    /// Of the frames before that one, the latest first.
    pub outcomes: [Outcome; OUTCOMES],
    /// The offsets that it has written out.
    pub written: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub state: State,
    pub offer: Offer,
    pub arq: Arq,
    pub duplex: Duplex,
    pub turn: u8,
    pub address: Address,
    /// When this frame begins, modulo 2³².
    pub clock: u32,
    /// If the turn is ending: from this frame's end until the station listens.
    pub listens_after: Option<f64>,
    /// Of what it offers; `None` for a stream that has not ended.
    pub size: Option<u64>,
    /// The serial of its next frame of data.
    pub serial: u16,
    pub feedback: Feedback,
    /// Of the partner's latest frames. Its time is by the partner's clock, modulo 2³².
    pub reading: Option<Reading>,
}

/// Why some bytes are no status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    Damaged,
    Newer(u8),
}

/// A row of fields, each with its high bit first.
struct Fields {
    bytes: [u8; BYTES],
    position: usize,
}

impl Fields {
    fn put(&mut self, bits: u32, value: u64) {
        for place in (0..bits).rev() {
            let bit = (value >> place) as u8 & 1;
            self.bytes[self.position / 8] |= bit << (7 - self.position % 8);
            self.position += 1;
        }
    }

    fn take(&mut self, bits: u32) -> u64 {
        let mut value = 0;
        for _ in 0..bits {
            let bit = (self.bytes[self.position / 8] >> (7 - self.position % 8)) & 1;
            value = (value << 1) | u64::from(bit);
            self.position += 1;
        }
        value
    }

    fn put_reading(&mut self, reading: Option<Reading>) {
        let Some(reading) = reading else {
            return;
        };
        let steps = (to_db(reading.esn0) * STEPS_PER_DB).round() as i16;
        self.put(32, reading.time as i64 as u64);
        self.put(16, steps as u64);
        self.put(8, reading.symbols.log2().round().max(1.0) as u64);
    }

    fn take_reading(&mut self) -> Option<Reading> {
        let time = self.take(32) as f64;
        let steps = self.take(16) as i16;
        let doublings = self.take(8);
        if doublings == 0 {
            return None;
        }
        Some(Reading {
            time,
            esn0: from_db(f64::from(steps) / STEPS_PER_DB),
            symbols: (doublings as f64).exp2(),
        })
    }

    /// The CRC covers the link's name too, which is not sent.
    fn check(&self, name: &str) -> [u8; 4] {
        let mut digest = CRC.digest();
        digest.update(name.as_bytes());
        digest.update(&self.bytes[..BODY_BYTES]);
        digest.finalize().to_be_bytes()
    }
}

impl Status {
    pub fn pack(&self, name: &str) -> [u8; BYTES] {
        let state = STATES.iter().position(|&state| state == self.state);
        let mut wait_steps = 0;
        if let Some(wait) = self.listens_after {
            wait_steps = ((wait / WAIT_STEP).ceil() as u16).max(1);
        }
        let mut fields = Fields {
            bytes: [0; BYTES],
            position: 0,
        };
        fields.put(4, VERSION.into());
        fields.put(4, state.unwrap_or_default() as u64);
        fields.put(2, self.offer as u64);
        fields.put(1, (self.arq == Arq::Hybrid).into());
        fields.put(1, (self.duplex == Duplex::Half).into());
        fields.put(4, self.turn.into());
        fields.put(32, self.address.from.into());
        fields.put(32, self.address.to.into());
        fields.put(32, self.clock.into());
        fields.put(16, wait_steps.into());
        fields.put(OFFSET_BITS, self.size.unwrap_or(UNKNOWN_SIZE));
        fields.put(16, self.serial.into());
        fields.put(16, self.feedback.expected.into());
        for outcome in self.feedback.outcomes {
            fields.put(2, outcome as u64);
        }
        fields.put(OFFSET_BITS, self.feedback.written);
        fields.put_reading(self.reading);
        let check = fields.check(name);
        fields.bytes[BODY_BYTES..].copy_from_slice(&check);
        fields.bytes
    }

    pub fn unpack(bytes: &[u8], name: &str) -> Result<Self, Unreadable> {
        let mut fields = Fields {
            bytes: bytes.try_into().map_err(|_| Unreadable::Damaged)?,
            position: 0,
        };
        if fields.check(name) != bytes[BODY_BYTES..] {
            return Err(Unreadable::Damaged);
        }
        let version = fields.take(4) as u8;
        if version != VERSION {
            return Err(Unreadable::Newer(version));
        }
        let state = STATES.get(fields.take(4) as usize);
        Ok(Self {
            state: state.copied().unwrap_or(State::Failed(Fault::Other)),
            offer: match fields.take(2) {
                0 => Offer::Nothing,
                1 => Offer::File,
                _ => Offer::Pattern,
            },
            arq: [Arq::Selective, Arq::Hybrid][fields.take(1) as usize],
            duplex: [Duplex::Full, Duplex::Half][fields.take(1) as usize],
            turn: fields.take(4) as u8,
            address: Address {
                from: fields.take(32) as u32,
                to: fields.take(32) as u32,
            },
            clock: fields.take(32) as u32,
            listens_after: match fields.take(16) {
                0 => None,
                steps => Some(steps as f64 * WAIT_STEP),
            },
            size: match fields.take(OFFSET_BITS) {
                UNKNOWN_SIZE => None,
                size => Some(size),
            },
            serial: fields.take(16) as u16,
            feedback: Feedback {
                expected: fields.take(16) as u16,
                outcomes: std::array::from_fn(|_| Outcome::ALL[fields.take(2) as usize]),
                written: fields.take(OFFSET_BITS),
            },
            reading: fields.take_reading(),
        })
    }
}
