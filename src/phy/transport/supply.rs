//! The packets that a transmitter is to send: the test pattern, or those of a file or a pipe, with padding.

use super::packet::Packet;
use super::pattern::test_packet;
use super::reader::{PacketReader, Reading};
use crate::Result;
use crate::io::payload::Payload;
use crate::measure::Monitor;
use crate::phy::schedule::{Schedule, Turn};

/// What a transmitter is to send next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supplied {
    Data(Packet),
    /// A null packet, since the signal cannot wait for data.
    Padding,
    /// Nothing for now.
    Waiting,
    /// The input has paused, so all that is held should go out, as the end of a burst. It comes once in each pause.
    Paused,
    /// All that is held should go out, and nothing follows.
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No data has been given since the start or the last pause.
    Idle,
    Sending,
    Ended,
}

pub struct PacketSupply {
    /// `None` for the test pattern.
    reader: Option<PacketReader>,
    /// The number of the next packet.
    number: u64,
    state: State,
    /// Whether the signal keeps to a clock.
    is_live: bool,
    ends_bursts: bool,
    /// Whether the statistics are the transmitter's to fill.
    is_alone: bool,
    monitor: Monitor,
}

impl PacketSupply {
    /// Fails if `payload` is a regular file and no transport stream.
    pub fn new(schedule: &Schedule, payload: Option<Payload>) -> Result<Self> {
        let sending = &schedule.sending;
        let mut number = 0;
        if payload.is_none() {
            number = sending.first_frame.unwrap_or(0).into();
        }
        if schedule.is_alone() {
            schedule.monitor.shared().statistics.transport_mut();
        }
        Ok(Self {
            reader: payload.map(PacketReader::new).transpose()?,
            number,
            state: State::Idle,
            is_live: schedule.on_air || sending.realtime,
            ends_bursts: sending.bursts,
            is_alone: schedule.is_alone(),
            monitor: schedule.monitor.clone(),
        })
    }

    /// Names the MODCOD that is being sent, for a lone transmitter's readout.
    pub fn report_modcod(&self, name: &str) {
        if self.is_alone {
            let mut shared = self.monitor.shared();
            shared.statistics.transport_mut().set_modcod(name);
        }
    }

    /// It may wait for a moment, unless the transmitter is live.
    pub fn next(&mut self, turn: Turn) -> Result<Supplied> {
        let supplied = match turn {
            _ if self.state == State::Ended => Supplied::Ended,
            Turn::End => Supplied::Ended,
            Turn::Wait => Supplied::Waiting,
            Turn::Settle => Supplied::Padding,
            Turn::Send | Turn::SendNow => self.take()?,
        };
        match supplied {
            Supplied::Data(_) => {
                self.state = State::Sending;
                self.number += 1;
            }
            Supplied::Paused => self.state = State::Idle,
            Supplied::Ended => self.state = State::Ended,
            Supplied::Padding | Supplied::Waiting => {}
        }
        self.record(&supplied);
        Ok(supplied)
    }

    /// Says that the last packet of data will not go out whole, so that nobody expects it.
    pub fn take_back(&self) {
        let mut shared = self.monitor.shared();
        shared.packets_made = shared.packets_made.saturating_sub(1);
        if self.is_alone {
            let counts = shared.statistics.transport_mut();
            counts.packets = counts.packets.saturating_sub(1);
        }
    }

    fn take(&mut self) -> Result<Supplied> {
        let Some(reader) = &mut self.reader else {
            return Ok(Supplied::Data(*test_packet(self.number)));
        };
        let ends_burst = self.ends_bursts && self.state == State::Sending;
        Ok(match reader.read(!self.is_live)? {
            Reading::Packet(packet) => Supplied::Data(packet),
            Reading::Waiting if self.is_live => Supplied::Padding,
            Reading::Waiting if ends_burst => Supplied::Paused,
            Reading::Waiting => Supplied::Waiting,
            Reading::Ended => Supplied::Ended,
            Reading::Fault(fault) if self.number == 0 => return Err(failed!("{fault}")),
            Reading::Fault(fault) => {
                // The run is not stopped, so that the packets before the fault still go out.
                let mut shared = self.monitor.shared();
                shared.failure.get_or_insert(failed!("{fault}"));
                shared.upload = None;
                Supplied::Ended
            }
        })
    }

    fn record(&self, supplied: &Supplied) {
        let is_data = matches!(supplied, Supplied::Data(_));
        let mut shared = self.monitor.shared();
        shared.packets_made += u64::from(is_data);
        if self.is_alone {
            let counts = shared.statistics.transport_mut();
            counts.packets += u64::from(is_data);
            counts.padding += u64::from(*supplied == Supplied::Padding);
        }
        if let Some(reader) = &self.reader {
            shared.record_upload(reader.payload.bytes_given(), reader.payload.is_finished());
        }
    }
}
