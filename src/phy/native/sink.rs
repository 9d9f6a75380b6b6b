//! The receiver's sink: the BER meter, with the payload's way out.

use super::meter::Meter;
use super::reassembly::Reassembly;
use super::spread::Place;
use super::transfer::Piece;
use super::{DataFrame, FrameInfo};
use crate::Result;
use crate::coding::Scheme;
use crate::measure::Monitor;
use crate::phy::metering::trace_lock;
use crate::phy::{Metering, Origin};
use crate::stage::Sink;
use crate::text::engineering;

/// A carrier this many symbol rates from the last frame's is on another channel.
const OTHER_CHANNEL: f64 = 0.6;

/// Counts the errors, losses and outages of descrambled frames, and keeps a monitor's statistics up to date.
pub struct FrameMeter {
    metering: Metering,
    meter: Meter,
    file: Reassembly,
    bits_wanted: u64,
    /// The last frame's carrier, in cycles per symbol, and whether that has ever jumped.
    last_frequency: Option<f64>,
    has_moved: bool,
    monitor: Monitor,
}

impl FrameMeter {
    /// It knows the whole catalogue, and `scheme` too, which may be a code of your own. Its seconds and hertz are those
    /// of a signal with this symbol rate.
    pub fn new(scheme: Option<&Scheme>, symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let metering = Metering {
            symbol_rate,
            ..Metering::of_recording()
        };
        crate::setting::check(&metering)?;
        Self::with(metering, scheme, monitor)
    }

    pub(super) fn with(
        metering: Metering,
        scheme: Option<&Scheme>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut meter = Meter::new(scheme, metering.tuned());
        if metering.origin == Origin::Simulation {
            meter.expect_frame_zero();
        }
        Ok(Self {
            meter,
            file: Reassembly::new(metering.begin(monitor)?),
            bits_wanted: metering.bits.unwrap_or(u64::MAX),
            last_frequency: None,
            has_moved: false,
            metering,
            monitor: monitor.clone(),
        })
    }

    /// Counts afresh from this frame, since those before it were another transmitter's.
    fn restart(&mut self, hertz: f64) {
        let had_frames = self.monitor.shared().statistics.frames > 0;
        self.monitor.reset_statistics();
        self.meter.restart();
        self.file.restart();
        self.bits_wanted = self.metering.bits.unwrap_or(u64::MAX);
        if had_frames {
            self.monitor.warn(format!(
                "The receiver left another signal when this one came on at {}Hz, nearer to the stated frequency, and counts only this one.",
                engineering(hertz)
            ));
        }
    }

    /// Keeps one transmitter's frames apart from another's, or where that cannot be told, says so.
    fn follow_signal(&mut self, info: &FrameInfo) {
        let tuned = self.metering.tuned();
        let hertz = |frequency: f64| tuned.hertz(frequency).round() + 0.0;
        if info.has(FrameInfo::OTHER_SIGNAL) {
            self.last_frequency = None;
            self.restart(hertz(info.frequency));
        }
        if !info.is_frame() || info.has(FrameInfo::BROKEN) {
            return;
        }
        // A spread frame may be good for only part of its time, and a break shows only after it.
        let may_have_broken = |place: Place| {
            place.index() > 0 || info.has(FrameInfo::SHARES_BREAK | FrameInfo::INCOMPLETE)
        };
        if Place::of(&info.header).is_some_and(may_have_broken) {
            return;
        }
        let last = self
            .last_frequency
            .replace(info.frequency)
            .unwrap_or(info.frequency);
        if (info.frequency - last).abs() > OTHER_CHANNEL && !self.has_moved {
            self.has_moved = true;
            self.monitor.warn(format!(
                "The signal moved from {}Hz to {}Hz; if that is another transmitter, the counts are of both, and --carrier chooses one.",
                engineering(hertz(last)),
                engineering(hertz(info.frequency))
            ));
        }
    }

    /// Ends the run once the file is whole, unless the signal will end by itself.
    fn accept(&mut self, piece: Piece<'_>) -> Result<()> {
        self.file.accept(piece)?;
        let is_endless = self.metering.origin == Origin::Air;
        let has_all = self.file.is_complete() && (is_endless || piece.repeated);
        let no_more_will_come = is_endless && self.file.over;
        if self.file.is_written() && (has_all || no_more_will_come) {
            self.bits_wanted = 0;
        }
        Ok(())
    }
}

impl Sink for FrameMeter {
    type In = DataFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[DataFrame]) -> Result<usize> {
        let Some(frame) = input.first() else {
            return Ok(0);
        };
        if self.bits_wanted == 0 {
            return Ok(0);
        }
        let info = &frame.head.info;
        if info.is_frame() && info.header.is_spread() && !info.has(FrameInfo::DEINTERLEAVED) {
            return Err(failed!(
                "the frames are spread over time; put a frame_deinterleaver before frame_decoder"
            ));
        }
        self.follow_signal(info);
        self.meter.hears_everything =
            self.metering.origin == Origin::Simulation && !self.monitor.is_stopped();
        let mut shared = self.monitor.shared();
        let statistics = &mut shared.statistics;
        let bits_before = statistics.payload_bits;
        let was_locked = statistics.locked;
        let piece = self.meter.frame(frame, statistics);
        let bits = statistics.payload_bits - bits_before;
        let is_locked = statistics.locked;
        if let Some(log) = &mut shared.frame_log {
            log.extend(self.meter.counted.take());
        }
        drop(shared);
        trace_lock(was_locked, is_locked, info.time / self.metering.symbol_rate);
        self.bits_wanted = self.bits_wanted.saturating_sub(bits);
        if let Some(piece) = piece {
            self.accept(piece)?;
        }
        if self.bits_wanted == 0 {
            self.monitor.stop();
        }
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        let mut shared = self.monitor.shared();
        if let Some(due) = self.metering.frames_due(&shared, self.monitor.is_stopped()) {
            self.meter.reconcile(due, &mut shared.statistics);
        }
        let ever_locked = shared.statistics.ever_locked;
        let crc_failures = shared.statistics.crc_failures;
        drop(shared);
        if self.file.has_foreign_pieces() {
            self.monitor.warn(
                "The signal carries more than one file, and only the first was taken.".into(),
            );
        }
        self.file.close()?;
        if !self.file.is_begun() && crc_failures > 0 {
            return Err(failed!(
                "every frame failed its CRC, so the file is missing bytes 0 to the end; use a stronger code or more signal"
            ));
        }
        if !self.file.is_written() && crc_failures > 0 {
            return Err(failed!(
                "{crc_failures} frames failed their CRC; use a stronger code or more signal"
            ));
        }
        if self.metering.output.is_some() && !self.file.is_begun() && ever_locked {
            return Err(failed!(
                "the signal carries the test pattern and no file, so nothing was written; send one with tx --input FILE"
            ));
        }
        Ok(())
    }
}
