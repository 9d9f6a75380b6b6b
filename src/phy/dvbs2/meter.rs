//! The receiver's sink: the counter of frames and packets, with its warnings and the transport stream's way out.

use super::BasebandFrame;
use super::counter::Counter;
use super::doubts::Doubts;
use super::frames::FrameInfo;
use crate::Result;
use crate::measure::Monitor;
use crate::phy::Metering;
use crate::phy::metering::trace_lock;
use crate::phy::transport::PacketSink;
use crate::stage::Sink;

/// Counts the errors, losses and outages of decoded frames, and keeps a monitor's statistics up to date.
pub struct Meter {
    metering: Metering,
    counter: Counter,
    doubts: Doubts,
    monitor: Monitor,
}

impl Meter {
    /// Its seconds and hertz are those of a signal with this symbol rate.
    pub fn new(symbol_rate: f64, monitor: &Monitor) -> Result<Self> {
        let metering = Metering {
            symbol_rate,
            ..Metering::of_recording()
        };
        crate::setting::check(&metering)?;
        Self::with(metering, None, monitor)
    }

    /// `rolloff` is that of the receiver's filter, if it is known.
    pub(super) fn with(
        metering: Metering,
        rolloff: Option<f64>,
        monitor: &Monitor,
    ) -> Result<Self> {
        Ok(Self {
            counter: Counter::new(metering.tuned(), PacketSink::new(&metering, monitor)?),
            doubts: Doubts::new(rolloff, monitor),
            metering,
            monitor: monitor.clone(),
        })
    }

    /// Counts afresh, since the frames so far were another transmitter's.
    fn restart(&mut self, info: &FrameInfo) {
        if self.counter.accounted > 0 {
            let hertz = self.counter.tuned.hertz(info.frequency);
            self.doubts.other_signal(hertz);
        }
        self.monitor.reset_statistics();
        self.counter.restart();
    }
}

impl Sink for Meter {
    type In = BasebandFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[BasebandFrame]) -> Result<usize> {
        let Some(frame) = input.first() else {
            return Ok(0);
        };
        if self.counter.sink.is_satisfied() {
            return Ok(0);
        }
        if frame.info.has(FrameInfo::OTHER_SIGNAL) {
            self.restart(&frame.info);
        }
        let mut shared = self.monitor.shared();
        let was_locked = shared.statistics.locked;
        self.counter.count(frame, &mut shared.statistics);
        let is_locked = shared.statistics.locked;
        drop(shared);
        let seconds = self.counter.tuned.seconds(frame.info.time);
        trace_lock(was_locked, is_locked, seconds);
        self.doubts.watch(frame, &self.counter.unpacker);
        self.counter.sink.flush()?;
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        let mut shared = self.monitor.shared();
        if let Some(due) = self.metering.frames_due(&shared, self.monitor.is_stopped()) {
            let missing = due.saturating_sub(self.counter.accounted);
            shared.statistics.frames_lost += missing;
            shared.statistics.end(missing > 0);
        }
        drop(shared);
        self.doubts.conclude();
        self.counter.sink.close()?;
        let has_only_generic = self.counter.unpacker.passed_over.generic == self.counter.accounted;
        if self.metering.output.is_some() && has_only_generic && self.counter.accounted > 0 {
            return Err(failed!(
                "the signal carries a generic stream and no transport stream, so nothing was written; remove --output"
            ));
        }
        Ok(())
    }
}
