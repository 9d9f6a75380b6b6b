//! The transmitter's source: baseband frames of the test pattern or of a transport stream, until the run's limit.

use super::frames::FrameInfo;
use super::{BasebandFrame, Mode, Packer};
use crate::Result;
use crate::dsp::Waveform;
use crate::io::payload::Payload;
use crate::measure::Monitor;
use crate::phy::Sending;
use crate::phy::schedule::{Made, Schedule, Turn};
use crate::phy::transport::{NULL_PACKET, PACKET_BITS, PacketSupply, Supplied};
use crate::stage::Source;

/// Gives baseband frames of the test pattern, or in a graph, of a transport stream.
pub struct FrameSource {
    schedule: Schedule,
    supply: PacketSupply,
    packer: Packer,
    is_pattern: bool,
    /// The packets of data and of padding that have been queued since the last frame.
    data_packets: u64,
    padding_packets: u64,
    /// The input has paused, and what is queued has yet to go out.
    is_flushing: bool,
    ends_burst: bool,
}

impl FrameSource {
    /// Frames in these modes by turns, for a roll-off of 0.35, until so many `bits` have gone or for ever.
    pub fn new(modes: &[Mode], bits: Option<u64>) -> Result<Self> {
        let schedule = Schedule::new(Sending::pattern(bits), &Monitor::new());
        let packer = Packer::new(modes, Waveform::DEFAULT_ROLLOFF)?;
        Self::scheduled(schedule, None, packer)
    }

    pub(super) fn scheduled(
        schedule: Schedule,
        payload: Option<Payload>,
        packer: Packer,
    ) -> Result<Self> {
        Ok(Self {
            is_pattern: payload.is_none(),
            supply: PacketSupply::new(&schedule, payload)?,
            schedule,
            packer,
            data_packets: 0,
            padding_packets: 0,
            is_flushing: false,
            ends_burst: false,
        })
    }

    /// Queues packets until the next frame is full. Returns the reason if it is not.
    fn shortage_after_filling(&mut self, turn: Turn) -> Result<Option<Supplied>> {
        if turn == Turn::End {
            return Ok(Some(Supplied::Ended));
        }
        if self.is_flushing {
            return Ok(Some(Supplied::Paused));
        }
        while self.packer.has_room() {
            match self.supply.next(turn)? {
                Supplied::Data(packet) => {
                    self.packer.add(&packet);
                    self.data_packets += 1;
                }
                Supplied::Padding => {
                    self.packer.add(&NULL_PACKET);
                    self.padding_packets += 1;
                }
                shortage => return Ok(Some(shortage)),
            }
        }
        Ok(None)
    }

    fn record(&mut self, mode: Mode, bytes: usize) {
        let mut bits = 8 * bytes as u64;
        if self.padding_packets > 0 {
            bits = bits.min(self.data_packets * PACKET_BITS);
        }
        self.data_packets = 0;
        self.padding_packets = 0;
        if let Some(modcod) = mode.modcod() {
            self.supply.report_modcod(&modcod.to_string());
        }
        self.schedule.record(&Made {
            scheme: &mode.scheme_name(),
            bits,
            symbols: mode.symbols(),
            payload_symbols: mode.payload_symbols(),
        });
    }
}

impl Source for FrameSource {
    type Out = BasebandFrame;

    fn max_output(&self) -> usize {
        1
    }

    fn read(&mut self, output: &mut [BasebandFrame]) -> Result<Option<usize>> {
        self.ends_burst = false;
        let turn = self.schedule.turn();
        if turn == Turn::Wait {
            return Ok(Some(0));
        }
        if turn == Turn::Settle {
            output[0].info = FrameInfo::sent_in(Mode::DUMMY);
            self.record(Mode::DUMMY, 0);
            return Ok(Some(1));
        }
        match self.shortage_after_filling(turn)? {
            Some(Supplied::Waiting) => return Ok(Some(0)),
            Some(Supplied::Ended) if !self.packer.has_data() => return Ok(None),
            // A padded frame that failed would be compared with the pattern in full, so the pattern ends with a whole one.
            Some(Supplied::Ended) if self.is_pattern => {
                self.supply.take_back();
                return Ok(None);
            }
            Some(Supplied::Paused) => self.is_flushing = true,
            _ => {}
        }
        let mode = self.packer.mode();
        let bytes = self.packer.take_frame(&mut output[0]);
        self.record(mode, bytes);
        if self.is_flushing && !self.packer.has_data() {
            self.is_flushing = false;
            self.ends_burst = true;
        }
        Ok(Some(1))
    }

    fn ends_burst(&self) -> bool {
        self.ends_burst
    }
}
