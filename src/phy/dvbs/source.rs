//! The transmitter's source: packets of the test pattern or of a file, until the run's limit.

use super::packet::{DvbsPacket, Report};
use super::rate::CodeRate;
use crate::Result;
use crate::io::payload::Payload;
use crate::measure::Monitor;
use crate::phy::Sending;
use crate::phy::schedule::{Made, Schedule};
use crate::phy::transport::{NULL_PACKET, PACKET_BITS, PacketSupply, Supplied};
use crate::stage::Source;

/// A [`Source`] of packets for DVB-S.
pub struct DvbsSource {
    schedule: Schedule,
    supply: PacketSupply,
    rate: CodeRate,
    /// The fraction of a symbol that has not been counted yet.
    uncounted: f64,
    ends_burst: bool,
}

impl DvbsSource {
    /// Packets of the test pattern until so many `bits` have gone, or for ever.
    pub fn of_pattern(bits: Option<u64>) -> Result<Self> {
        let schedule = Schedule::new(Sending::pattern(bits), &Monitor::new());
        Self::new(schedule, None, CodeRate::default())
    }

    /// `rate` says how long a packet lasts.
    pub(super) fn new(
        schedule: Schedule,
        payload: Option<Payload>,
        rate: CodeRate,
    ) -> Result<Self> {
        let supply = PacketSupply::new(&schedule, payload)?;
        supply.report_modcod(rate.modcod());
        Ok(Self {
            schedule,
            supply,
            rate,
            uncounted: 0.0,
            ends_burst: false,
        })
    }

    fn record(&mut self, bits: u64) {
        self.uncounted += self.rate.packet_symbols();
        let symbols = self.uncounted.round();
        self.uncounted -= symbols;
        self.schedule.record(&Made {
            scheme: "dvbs",
            bits,
            symbols: symbols as usize,
            payload_symbols: symbols as usize,
        });
    }
}

impl Source for DvbsSource {
    type Out = DvbsPacket;

    fn max_output(&self) -> usize {
        1
    }

    fn read(&mut self, output: &mut [DvbsPacket]) -> Result<Option<usize>> {
        let supplied = self.supply.next(self.schedule.turn())?;
        self.ends_burst = supplied == Supplied::Paused;
        output[0] = match supplied {
            Supplied::Data(packet) => {
                self.record(PACKET_BITS);
                DvbsPacket::of(Report::Good, packet)
            }
            Supplied::Padding => {
                self.record(0);
                DvbsPacket::of(Report::Good, NULL_PACKET)
            }
            // The end of a burst needs an item to go on.
            Supplied::Paused => DvbsPacket::default(),
            Supplied::Waiting => return Ok(Some(0)),
            Supplied::Ended => return Ok(None),
        };
        Ok(Some(1))
    }

    fn ends_burst(&self) -> bool {
        self.ends_burst
    }
}
