//! The transmitter's source: the bytes of the test pattern or of a file, until the run's limit.

use super::code::BitRate;
use crate::Result;
use crate::io::payload::{OnPause, Payload, Supply};
use crate::measure::PatternSource;
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::stage::Source;

/// The symbols that one read fills: a tenth of a second, and whole bytes at every rate.
const SYMBOLS_PER_READ: usize = 240;

/// The first frame's number chooses one of so many places to start the pattern at, a byte apart.
const PATTERN_STARTS: u32 = 1 << 14;

pub struct V17Source {
    schedule: Schedule,
    payload: Option<Payload>,
    pattern: PatternSource,
    rate: BitRate,
    /// The symbols that a burst has beside its data.
    overhead: usize,
    bits_left: u64,
    in_burst: bool,
}

fn pattern_byte(pattern: &mut PatternSource) -> Result<u8> {
    let mut bits = [0; 8];
    pattern.read(&mut bits)?;
    Ok(super::burst::pack(&bits))
}

impl V17Source {
    pub fn new(
        schedule: Schedule,
        payload: Option<Payload>,
        rate: BitRate,
        overhead: usize,
    ) -> Result<Self> {
        let mut pattern = PatternSource::new(None);
        for _ in 0..schedule.sending.first_frame.unwrap_or(0) % PATTERN_STARTS {
            pattern_byte(&mut pattern)?;
        }
        Ok(Self {
            bits_left: schedule.sending.bits.unwrap_or(u64::MAX),
            schedule,
            payload,
            pattern,
            rate,
            overhead,
            in_burst: false,
        })
    }

    /// Returns the bytes written and whether the input has paused after them, or `None` at its end.
    fn fill(&mut self, room: &mut [u8]) -> Result<Option<(usize, bool)>> {
        let Some(payload) = &mut self.payload else {
            for byte in room.iter_mut() {
                *byte = pattern_byte(&mut self.pattern)?;
            }
            return Ok(Some((room.len(), false)));
        };
        let on_pause = if self.schedule.sending.bursts {
            OnPause::GiveAny
        } else {
            OnPause::Wait
        };
        Ok(match payload.next(room.len(), on_pause, true)? {
            Supply::Chunk(chunk) => {
                room[..chunk.data.len()].copy_from_slice(chunk.data);
                Some((chunk.data.len(), chunk.is_before_pause))
            }
            Supply::Waiting => Some((0, false)),
            Supply::Ended => None,
        })
    }

    fn record(&mut self, bytes: usize) {
        let bits = 8 * bytes;
        let payload_symbols = bits / self.rate.bits_per_symbol();
        let overhead = if self.in_burst { 0 } else { self.overhead };
        self.bits_left = self.bits_left.saturating_sub(bits as u64);
        self.schedule.record(&Made {
            scheme: self.rate.scheme(),
            bits: bits as u64,
            symbols: payload_symbols + overhead,
            payload_symbols,
        });
    }
}

impl Source for V17Source {
    type Out = u8;

    fn max_output(&self) -> usize {
        SYMBOLS_PER_READ * self.rate.bits_per_symbol() / 8
    }

    fn read(&mut self, output: &mut [u8]) -> Result<Option<usize>> {
        match self.schedule.turn() {
            Turn::End => return Ok(None),
            Turn::Wait => return Ok(Some(0)),
            _ => {}
        }
        let room = self.bits_left.div_ceil(8).min(self.max_output() as u64);
        let Some((count, is_before_pause)) = self.fill(&mut output[..room as usize])? else {
            return Ok(None);
        };
        if count > 0 {
            self.record(count);
            self.in_burst = !is_before_pause;
        }
        if let Some(payload) = &self.payload {
            self.schedule.record_progress(payload);
        }
        Ok(Some(count))
    }

    fn ends_burst(&self) -> bool {
        !self.in_burst
    }
}
