//! The receiver's sink: the meter, with the frames' way out.

use super::Format;
use super::frames::{CcsdsFrame, Report};
use super::meter::CcsdsMeter;
use crate::Result;
use crate::io::Output;
use crate::measure::{Event, Monitor};
use crate::phy::metering::trace_lock;
use crate::phy::{Metering, Origin};
use crate::stage::Sink;

pub struct CcsdsSink {
    metering: Metering,
    meter: CcsdsMeter,
    file: Option<Output>,
    /// Whether the frames go to the monitor's reader.
    announce: bool,
    bits_wanted: u64,
    monitor: Monitor,
}

impl CcsdsSink {
    pub fn new(
        metering: Metering,
        format: Format,
        announce: bool,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut meter = CcsdsMeter::new(format, metering.tuned());
        if metering.origin == Origin::Simulation {
            meter.expect_stream();
        }
        Ok(Self {
            meter,
            file: metering.begin(monitor)?,
            announce,
            bits_wanted: metering.bits.unwrap_or(u64::MAX),
            metering,
            monitor: monitor.clone(),
        })
    }
}

impl Sink for CcsdsSink {
    type In = CcsdsFrame;

    fn max_input(&self) -> usize {
        1
    }

    fn write(&mut self, input: &[CcsdsFrame]) -> Result<usize> {
        let Some(frame) = input.first() else {
            return Ok(0);
        };
        if self.bits_wanted == 0 {
            return Ok(0);
        }
        let mut shared = self.monitor.shared();
        let was_locked = shared.statistics.locked;
        self.meter.add(&frame.info, &mut shared.statistics);
        let is_locked = shared.statistics.locked;
        drop(shared);
        trace_lock(
            was_locked,
            is_locked,
            frame.info.signal.time / self.metering.symbol_rate,
        );
        if frame.info.report() != Report::Frame {
            return Ok(1);
        }
        let data = frame.data();
        if let Some(file) = &mut self.file {
            file.write(data)?;
        }
        if self.announce {
            self.monitor.deliver(Event::Frame(data.to_vec()));
        }
        self.bits_wanted = self.bits_wanted.saturating_sub(8 * data.len() as u64);
        if self.bits_wanted == 0 {
            self.monitor.stop();
        }
        Ok(1)
    }

    fn close(&mut self) -> Result<()> {
        let is_written = self.file.take().is_some();
        let mut shared = self.monitor.shared();
        if let Some(due) = self.metering.frames_due(&shared, self.monitor.is_stopped()) {
            self.meter.reconcile(due, &mut shared.statistics);
        }
        // A file that this run sent must arrive whole, even if it is not written.
        let is_file = is_written || shared.upload.is_some();
        let statistics = &shared.statistics;
        if is_file && statistics.ever_locked && statistics.frames_lost > 0 {
            return Err(failed!(
                "the file is incomplete: {} of {} frames were lost, and are left out of it; it needs more signal",
                statistics.frames_lost,
                statistics.frames + statistics.frames_lost
            ));
        }
        Ok(())
    }
}
