//! The transmitter's source: frames of the test pattern or of a file, until the run's limit.

use super::Format;
use super::frames::{CcsdsFrame, CcsdsInfo, Report};
use crate::Result;
use crate::io::payload::{OnPause, Payload, Supply};
use crate::measure::pattern;
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::stage::Source;

/// What has been put in a frame.
enum Filling {
    Data,
    Idle,
    /// No frame, but word that the input has paused.
    EndOfBurst,
    NotYet,
    Ended,
}

pub struct CcsdsSource {
    schedule: Schedule,
    format: Format,
    /// The symbols in a frame.
    symbols: usize,
    payload: Option<Payload>,
    number: u32,
    in_burst: bool,
    ends_burst: bool,
}

impl CcsdsSource {
    pub fn new(
        schedule: Schedule,
        payload: Option<Payload>,
        format: Format,
        values_per_symbol: usize,
    ) -> Self {
        if let Some(size) = payload.as_ref().and_then(Payload::size) {
            let padding = size.next_multiple_of(format.frame_bytes as u64) - size;
            if padding > 0 {
                schedule.monitor.notice(format!(
                    "CCSDS frames are of one size, so the file gains {padding} zero bytes"
                ));
            }
        }
        Self {
            number: schedule.sending.first_frame.unwrap_or(0),
            schedule,
            format,
            symbols: format.values() / values_per_symbol,
            payload,
            in_burst: false,
            ends_burst: false,
        }
    }

    fn fill(&mut self, turn: Turn, data: &mut [u8]) -> Result<Filling> {
        if turn == Turn::Settle {
            return Ok(Filling::Idle);
        }
        let Some(payload) = &mut self.payload else {
            pattern(self.number, data);
            return Ok(Filling::Data);
        };
        let must_end_burst = self.schedule.sending.bursts && self.in_burst;
        Ok(
            match payload.next(data.len(), OnPause::GiveIfFull, turn == Turn::Send)? {
                // A stream that ends just after a full frame needs no empty one to say so.
                Supply::Chunk(chunk) if chunk.data.is_empty() && chunk.offset > 0 => {
                    Filling::NotYet
                }
                Supply::Chunk(chunk) => {
                    data.fill(0);
                    data[..chunk.data.len()].copy_from_slice(chunk.data);
                    Filling::Data
                }
                Supply::Waiting if turn == Turn::SendNow => Filling::Idle,
                Supply::Waiting | Supply::Ended if must_end_burst => Filling::EndOfBurst,
                Supply::Waiting => Filling::NotYet,
                Supply::Ended => Filling::Ended,
            },
        )
    }

    fn record(&mut self, bytes: usize) {
        self.number = self.number.wrapping_add(1);
        let payload_symbols = self.symbols as f64 * (1.0 - self.format.overhead());
        self.schedule.record(&Made {
            scheme: "ccsds",
            bits: 8 * bytes as u64,
            symbols: self.symbols,
            payload_symbols: payload_symbols.round() as usize,
        });
    }
}

impl Source for CcsdsSource {
    type Out = CcsdsFrame;

    fn max_output(&self) -> usize {
        1
    }

    fn read(&mut self, output: &mut [CcsdsFrame]) -> Result<Option<usize>> {
        self.ends_burst = false;
        let turn = match self.schedule.turn() {
            Turn::End => return Ok(None),
            Turn::Wait => return Ok(Some(0)),
            turn => turn,
        };
        let frame = &mut output[0];
        let bytes = self.format.frame_bytes;
        frame.length = 0;
        let mut count = 1;
        match self.fill(turn, &mut frame.bytes[..bytes])? {
            Filling::Data => {
                frame.info = CcsdsInfo::new(Report::Frame);
                frame.length = bytes as u64;
                self.in_burst = true;
                self.record(bytes);
            }
            Filling::Idle => {
                frame.info = CcsdsInfo::new(Report::Idle);
                self.record(0);
            }
            Filling::EndOfBurst => {
                frame.info = CcsdsInfo::new(Report::Unlocked);
                self.in_burst = false;
                self.ends_burst = true;
            }
            Filling::NotYet => count = 0,
            Filling::Ended => return Ok(None),
        }
        if let Some(payload) = &self.payload {
            self.schedule.record_progress(payload);
        }
        Ok(Some(count))
    }

    fn ends_burst(&self) -> bool {
        self.ends_burst
    }
}
