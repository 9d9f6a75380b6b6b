//! Turns decoded frames into statistics: their packets and errors, what is missing between them, and the signal's figures.

use super::baseband::BasebandHeader;
use super::frames::{FrameInfo, LEAST_SNR};
use super::{BasebandFrame, Mode, Unpacked, Unpacker};
use crate::measure::{Arrival, Bursts, ErrorCount, Statistics, Tuned, to_db};
use crate::phy::transport::PacketSink;

/// The share of a failed frame's bits that is taken to be wrong, until some have failed.
const FAILED_FRAME_BER: f64 = 0.02;

/// The last frame, as a guide to what a break after it has cost.
#[derive(Clone, Copy)]
struct LastFrame {
    /// When it ended, in symbol periods.
    end: f64,
    /// Whether it ended a transmission, so that a silence may rightly follow.
    ends_transmission: bool,
}

/// It does no I/O, so it may work under the monitor's lock.
pub struct Counter {
    pub tuned: Tuned,
    pub unpacker: Unpacker,
    pub sink: PacketSink,
    last: Option<LastFrame>,
    /// The mode of the last frame that was no dummy, and whose header is beyond doubt. Missed frames are taken to be alike.
    usual_mode: Option<Mode>,
    /// Frames received or lost, whatever has been reset since.
    pub accounted: u64,
}

fn deliver(unpacked: Unpacked<'_>, sink: &mut PacketSink, statistics: &mut Statistics) {
    match unpacked {
        Unpacked::Good(packet) => sink.add(packet, true, statistics),
        Unpacked::Failed(packet) => sink.add(packet, false, statistics),
        Unpacked::Lost(packets) => sink.lose(packets, statistics),
    }
}

fn is_padded(frame: &BasebandFrame, mode: Mode) -> bool {
    let Some(bytes) = frame.bytes() else {
        return false;
    };
    let field = BasebandHeader::read(bytes).and_then(|header| header.data_field(bytes));
    field.is_some_and(|(field, _)| field.len() < mode.data_bytes())
}

impl Counter {
    pub fn new(tuned: Tuned, sink: PacketSink) -> Self {
        Self {
            tuned,
            unpacker: Unpacker::new(),
            sink,
            last: None,
            usual_mode: None,
            accounted: 0,
        }
    }

    /// Forgets the frames so far.
    pub fn restart(&mut self) {
        self.unpacker = Unpacker::new();
        self.last = None;
        self.accounted = 0;
    }

    fn count_search(&self, info: &FrameInfo, statistics: &mut Statistics) {
        statistics.searched_until = info.time;
        statistics.outages.add_unlocked(info.power);
        let seconds = self.tuned.seconds(info.time);
        statistics.availability.add_unlocked(seconds);
    }

    /// Counts the frames that there was time for since the last, and returns how many. Frames have no numbers.
    fn count_missed(&mut self, elapsed: f64, usual: Mode, statistics: &mut Statistics) -> u64 {
        let missed = (elapsed / usual.symbols() as f64).round() as u64;
        if missed == 0 || usual == Mode::DUMMY {
            return 0;
        }
        statistics.frames_lost += missed;
        self.accounted += missed;
        let bytes = missed as usize * usual.data_bytes();
        self.unpacker
            .skip(bytes, |lost| deliver(lost, &mut self.sink, statistics));
        missed
    }

    /// Counts what came, or failed to come, before this frame.
    fn count_break(
        &mut self,
        info: &FrameInfo,
        mode: Mode,
        statistics: &mut Statistics,
    ) -> Arrival {
        let noise = info.mean_power / (1.0 + info.snr.max(0.0));
        let mut arrival = Arrival {
            time: info.time,
            symbols: mode.symbols() as f64,
            clock: info.clock.into(),
            power: info.power,
            signal: info.mean_power - noise,
            noise,
            ..Arrival::default()
        };
        let Some(last) = self.last else {
            statistics.frames_before_lock = (info.time / arrival.symbols) as u64;
            return arrival;
        };
        if info.has(FrameInfo::IN_STEP) {
            return arrival;
        }
        let elapsed = info.time - last.end;
        if !last.ends_transmission {
            arrival.displaced = true;
            arrival.missed =
                self.count_missed(elapsed, self.usual_mode.unwrap_or(mode), statistics);
            let seconds = self.tuned.seconds(info.time);
            statistics.availability.add_loss(seconds);
        } else if elapsed > arrival.symbols {
            self.sink.pause();
        }
        arrival
    }

    /// The errors before and after the LDPC decoder. Those of a failed frame are known only from the test pattern.
    fn count_decoding(
        info: &FrameInfo,
        mode: Mode,
        errors: &ErrorCount,
        statistics: &mut Statistics,
    ) {
        let (bits, wrong) = if info.has(FrameInfo::GOOD) {
            let corrections = info.ldpc_corrections.into();
            statistics
                .uncoded
                .add_frame(mode.code_bits() as u64, corrections);
            (8 * mode.bch_bytes() as u64, info.bch_corrections.into())
        } else {
            statistics.frames_in_error += 1;
            (errors.bits, errors.errors)
        };
        if bits > 0 {
            let inner = &mut statistics.transport_mut().inner;
            inner.add_batch(bits, wrong, Bursts::OUTER_CODE.size);
        }
    }

    fn measure_signal(&self, info: &FrameInfo, mode: Mode, statistics: &mut Statistics) {
        statistics.ever_locked = true;
        statistics.frames += 1;
        statistics.symbols += mode.symbols() as u64;
        statistics.payload_symbols += mode.payload_symbols() as u64;
        statistics.symbols_hit += u64::from(info.erased);
        statistics.symbols_erased += u64::from(info.erased);
        statistics.repairs.mirrored = info.has(FrameInfo::MIRRORED);
        statistics.esn0.add(info.snr.into());
        // With these weights, the mean is all the energy over all the bits.
        let ebn0 = f64::from(info.snr) / mode.bits_per_symbol();
        statistics.ebn0.add_weighted(ebn0, mode.data_bytes() as f64);
        statistics.mer.add(info.error_power.recip().into());
        statistics.cfo_hz = Some(self.tuned.hertz(info.frequency));
        if info.has(FrameInfo::FOLLOWED) || statistics.clock.read(true).is_none() {
            let weight = mode.symbols() as f64;
            statistics.clock.add_weighted(info.clock.into(), weight);
        }
    }

    fn report_mode(&mut self, mode: Mode, statistics: &mut Statistics) {
        let is_news = mode != Mode::DUMMY && self.usual_mode != Some(mode);
        if is_news || statistics.scheme.is_none() {
            statistics.scheme = Some(mode.scheme_name());
        }
        if let Some(modcod) = mode.modcod() {
            self.usual_mode = Some(mode);
            if is_news || statistics.transport_mut().modcod.is_none() {
                statistics.transport_mut().set_modcod(&modcod.to_string());
            }
        }
    }

    pub fn count(&mut self, frame: &BasebandFrame, statistics: &mut Statistics) {
        let info = &frame.info;
        statistics.locked = frame.mode().is_some();
        let Some(mode) = frame.mode() else {
            self.count_search(info, statistics);
            return;
        };
        let mut arrival = self.count_break(info, mode, statistics);
        // A misread header gives a wrong length, and must not be the measure of what is lost after it.
        let is_good = info.has(FrameInfo::GOOD);
        if is_good || info.has(FrameInfo::FOLLOWED) || self.usual_mode.is_none() {
            self.report_mode(mode, statistics);
        }
        let end = info.time + arrival.symbols / (1.0 + arrival.clock);
        self.unpacker
            .take(frame, |packet| deliver(packet, &mut self.sink, statistics));
        self.last = Some(LastFrame {
            end,
            ends_transmission: self.unpacker.is_at_end() && is_padded(frame, mode),
        });
        if mode == Mode::DUMMY {
            // A transmitter's lead-in is for settling, in which a change of gain is no outage.
            if self.accounted > 0 {
                statistics.outages.add(&arrival);
            }
            return;
        }
        self.accounted += 1;
        let bits = 8 * mode.data_bytes() as u64;
        let errors = self.sink.end_frame(statistics);
        statistics
            .errors
            .expect_bursts(FAILED_FRAME_BER * bits as f64);
        Self::count_decoding(info, mode, &errors, statistics);
        self.measure_signal(info, mode, statistics);

        arrival.errors = errors;
        statistics.outages.add(&arrival);
        let snr_db = to_db(f64::from(info.snr).max(LEAST_SNR));
        statistics.fades.add(snr_db, errors.errors, errors.bits);
        let mut wrong = errors.errors as f64;
        if !is_good && errors.bits == 0 {
            wrong = FAILED_FRAME_BER * bits as f64;
        }
        let span = self.tuned.seconds(info.time)..self.tuned.seconds(end);
        statistics.availability.add_frame(span, bits, |share| {
            (wrong * (share.end - share.start)).ceil() as u64
        });
    }
}
