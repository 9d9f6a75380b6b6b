//! The receiver's sink: turns the decoder's packets into statistics, and writes the good ones.
//!
//! Packets carry no number, so those that were missed between two locks follow from the time that went by. A gap in
//! the samples shortens that, so the count is raised until it fits the packets' places in their groups of eight. Nothing
//! was missed if the first lock ended in null packets, and the second starts with a transmitter's first packet.

use super::packet::{DvbsPacket, Report};
use super::rate::CodeRate;
use super::{FRAME_BITS, GROUP_PACKETS};
use crate::Result;
use crate::measure::{Arrival, ErrorCount, Monitor, Statistics, to_db};
use crate::phy::metering::trace_lock;
use crate::phy::transport::{NULL_PACKET, PACKET_BITS, PacketSink, is_null};
use crate::phy::{Metering, Origin};
use crate::stage::Sink;
use std::ops::Range;

/// The most items that are counted before the good packets among them are written.
const BATCH: usize = 16;
/// The fewest wrong bits in a word that failed.
const FAILED_WORD_ERRORS: f64 = 9.0;
/// In packets: one of data, and those that the interleaver holds back at each end of a silence.
const SHORTEST_TRANSMISSION: f64 = 24.0;

/// The last packet that arrived.
#[derive(Clone, Copy)]
struct Last {
    end_time: f64,
    rate: CodeRate,
    place: u64,
    is_null: bool,
}

/// Counts the packets of a [`DvbsDecoder`](super::DvbsDecoder), their losses and their errors.
pub struct DvbsSink {
    metering: Metering,
    packets: PacketSink,
    last: Option<Last>,
    /// Packets received or lost, but for padding, whatever has been reset since.
    accounted: u64,
    monitor: Monitor,
}

impl DvbsSink {
    /// For a recording with this symbol rate.
    pub fn of_recording(symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let metering = Metering {
            symbol_rate,
            ..Metering::of_recording()
        };
        crate::setting::check(&metering)?;
        Self::new(metering, monitor)
    }

    pub(super) fn new(metering: Metering, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            packets: PacketSink::new(&metering, monitor)?,
            metering,
            last: None,
            accounted: 0,
            monitor: monitor.clone(),
        })
    }

    fn seconds(&self, periods: f64) -> f64 {
        self.metering.tuned().seconds(periods)
    }

    fn count_search(&self, report: &DvbsPacket, statistics: &mut Statistics) {
        let sighting = &report.sighting;
        statistics.locked = false;
        statistics.searched_until = sighting.time;
        if self.last.is_some() || self.metering.origin == Origin::Simulation {
            statistics.outages.add_unlocked(sighting.power);
            let seconds = self.seconds(sighting.time);
            statistics.availability.add_unlocked(seconds);
        }
    }

    /// Counts the packets that are missing before this one, and returns how many.
    fn count_missed(&mut self, packet: &DvbsPacket, statistics: &mut Statistics) -> u64 {
        let time = packet.sighting.time;
        let symbols = packet.rate().packet_symbols();
        let starts_transmission = packet.has(DvbsPacket::STARTS_TRANSMISSION);
        let Some(last) = self.last else {
            if !starts_transmission {
                statistics.frames_before_lock = (time / symbols) as u64;
            }
            return 0;
        };
        if starts_transmission && last.is_null {
            if time - last.end_time > SHORTEST_TRANSMISSION * symbols {
                self.packets.pause();
            }
            return 0;
        }
        let elapsed = (time - last.end_time) * (1.0 + f64::from(packet.sighting.clock));
        let mut missed = (elapsed / symbols).round() as u64;
        if missed == 0 {
            return 0;
        }
        if !starts_transmission && packet.rate() == last.rate {
            let place_due = last.place.wrapping_add(1).wrapping_add(missed);
            missed += packet.place.wrapping_sub(place_due) % GROUP_PACKETS as u64;
        }
        self.packets.lose(missed, statistics);
        self.accounted += missed;
        statistics.frames_lost += missed;
        statistics.availability.add_loss(self.seconds(time));
        missed
    }

    /// Returns the packet's wrong bits, if it is one of the test pattern.
    fn count_errors(&mut self, packet: &DvbsPacket, statistics: &mut Statistics) -> ErrorCount {
        let is_good = packet.report() == Report::Good;
        self.packets.add(&packet.bytes, is_good, statistics);
        let errors = self.packets.end_frame(statistics);
        let inner = &mut statistics.transport_mut().inner;
        // A signal's first and last bits are decoded together with whatever lies beyond, so their errors do not count.
        if !is_good {
            inner.merge(&errors);
        } else if !packet.has(DvbsPacket::STARTS_TRANSMISSION | DvbsPacket::ENDS_SIGNAL) {
            inner.add_frame(FRAME_BITS as u64, packet.corrected_bits.into());
        }
        let fit = &packet.fit;
        let uncoded = &mut statistics.uncoded;
        uncoded.add_frame(fit.values.into(), fit.errors.into());
        if errors.bits > 0 {
            let esn0_db = to_db(fit.esn0().into());
            statistics.fades.add(esn0_db, errors.errors, errors.bits);
        }
        if !is_good || packet.bytes != NULL_PACKET {
            self.accounted += 1;
            statistics.frames += 1;
            statistics.frames_in_error += u64::from(!is_good || errors.errors > 0);
        }
        errors
    }

    fn count_seconds(&self, packet: &DvbsPacket, errors: &ErrorCount, statistics: &mut Statistics) {
        let mut wrong_bits = errors.errors as f64;
        if packet.report() == Report::Failed && errors.bits == 0 {
            wrong_bits = FAILED_WORD_ERRORS;
        }
        let start = self.seconds(packet.sighting.time);
        let span = start..start + self.seconds(packet.rate().packet_symbols());
        let errors_in = |share: Range<f64>| (wrong_bits * (share.end - share.start)).ceil() as u64;
        statistics
            .availability
            .add_frame(span, PACKET_BITS, errors_in);
    }

    fn read_gauges(&self, packet: &DvbsPacket, statistics: &mut Statistics) {
        let rate = packet.rate();
        statistics.scheme.get_or_insert_with(|| "dvbs".into());
        statistics.transport_mut().set_modcod(rate.modcod());
        statistics.locked = true;
        statistics.ever_locked = true;
        let symbols = rate.packet_symbols().round() as u64;
        statistics.symbols += symbols;
        statistics.payload_symbols += symbols;
        let esn0 = f64::from(packet.fit.esn0());
        statistics.ebn0.add(esn0 / rate.bits_per_symbol());
        statistics.esn0.add(esn0);
        statistics.mer.add(esn0);
        statistics.clock.add(packet.sighting.clock.into());
        statistics.cfo_hz = Some(self.metering.tuned().hertz(packet.sighting.frequency));
        statistics.repairs.mirrored = packet.has(DvbsPacket::MIRRORED);
    }

    fn count_packet(&mut self, packet: &DvbsPacket, statistics: &mut Statistics) {
        let missed = self.count_missed(packet, statistics);
        let errors = self.count_errors(packet, statistics);
        self.count_seconds(packet, &errors, statistics);
        self.read_gauges(packet, statistics);

        let sighting = &packet.sighting;
        let symbols = packet.rate().packet_symbols();
        let clock = f64::from(sighting.clock);
        let noise = sighting.mean_power / (1.0 + packet.fit.esn0());
        statistics.outages.add(&Arrival {
            time: sighting.time,
            symbols,
            clock,
            power: sighting.power,
            signal: sighting.mean_power - noise,
            noise,
            missed,
            errors,
            ..Arrival::default()
        });
        self.last = Some(Last {
            end_time: sighting.time + symbols / (1.0 + clock),
            rate: packet.rate(),
            place: packet.place,
            is_null: packet.data().is_some_and(is_null),
        });
    }
}

impl Sink for DvbsSink {
    type In = DvbsPacket;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[DvbsPacket]) -> Result<usize> {
        let monitor = self.monitor.clone();
        let mut taken = 0;
        for item in input.iter().take(BATCH) {
            if self.packets.is_satisfied() {
                break;
            }
            let mut shared = monitor.shared();
            let statistics = &mut shared.statistics;
            let was_locked = statistics.locked;
            match item.report() {
                Report::Nothing => self.count_search(item, statistics),
                Report::Good | Report::Failed => self.count_packet(item, statistics),
            }
            let is_locked = statistics.locked;
            drop(shared);
            trace_lock(was_locked, is_locked, self.seconds(item.sighting.time));
            taken += 1;
        }
        self.packets.flush()?;
        Ok(taken)
    }

    fn close(&mut self) -> Result<()> {
        let mut shared = self.monitor.shared();
        if let Some(due) = self.metering.frames_due(&shared, self.monitor.is_stopped()) {
            let missing = due.saturating_sub(self.accounted);
            shared.statistics.frames_lost += missing;
            // The null packets that end a transmission show that its end arrived.
            let has_end = self.last.is_some_and(|last| last.is_null);
            shared.statistics.end(missing > 0 && !has_end);
        }
        drop(shared);
        self.packets.close()
    }
}
