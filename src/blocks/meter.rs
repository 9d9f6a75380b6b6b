//! The receiver's sinks: the BER meter, with the payload's way out.

use crate::Result;
use crate::io::{Output, Reassembly};
use crate::measure::{Event, Monitor, Shared};
use crate::phy::ccsds::CcsdsMeter;
use crate::phy::ccsds::{CcsdsInfo, Format, Report};
use crate::phy::native::FrameInfo;
use crate::phy::native::Meter;
use crate::stage::Sink;
use crate::stage::old::packet;

/// What the run as a whole knows of the transmitter. It settles the count of lost frames, and helps no decoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Unknown,
    /// It is part of this run, on a radio.
    OnAir,
    /// It is part of this run, and its first sample is the receiver's first.
    Simulated,
}

impl Origin {
    /// The frames that should have arrived by the end of the run, if that is known.
    fn frames_due(self, shared: &Shared, stopped: bool, symbol_rate: f64) -> Option<u64> {
        match self {
            Self::Unknown => None,
            _ if !stopped => Some(shared.frames_made),
            Self::Simulated if !shared.statistics.locked => {
                // Frames that were still on their way are not lost.
                let share = shared.statistics.searched_until / symbol_rate / shared.seconds_made;
                Some((share.min(1.0) * shared.frames_made as f64) as u64)
            }
            _ => None,
        }
    }
}

pub struct MeterSink {
    pub meter: Meter,
    pub file: Reassembly,
    /// The bits still wanted.
    pub bits: u64,
    /// Whether the samples would never end by themselves.
    pub live: bool,
    pub origin: Origin,
    pub symbol_rate: f64,
    pub monitor: Monitor,
}

impl Sink for MeterSink {
    type In = u8;

    fn max_input(&self) -> usize {
        crate::phy::native::MAX_BYTE_PACKET
    }

    fn write(&mut self, input: &[u8]) -> Result<usize> {
        let Some((info, body, size)) =
            packet::read::<FrameInfo, _>(input).filter(|_| self.bits > 0)
        else {
            return Ok(0);
        };
        let mut shared = self.monitor.shared();
        let before = shared.statistics.payload_bits;
        let piece = self.meter.frame(&info, body, &mut shared.statistics);
        self.bits = self
            .bits
            .saturating_sub(shared.statistics.payload_bits - before);
        drop(shared);
        if let Some(piece) = piece {
            self.file.accept(piece)?;
            let complete = self.file.is_complete() && (self.live || piece.repeated);
            if self.file.is_written() && (complete || (self.file.over && self.live)) {
                self.bits = 0;
            }
        }
        if self.bits == 0 {
            self.monitor.stop();
        }
        Ok(size)
    }

    fn close(&mut self) -> Result<()> {
        let mut shared = self.monitor.shared();
        if let Some(due) =
            self.origin
                .frames_due(&shared, self.monitor.is_stopped(), self.symbol_rate)
        {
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
        if self.file.is_written() && !self.file.is_begun() && ever_locked {
            return Err(failed!(
                "the signal carries the test pattern and no file, so nothing was written; send one with tx --input FILE"
            ));
        }
        Ok(())
    }
}

pub struct CcsdsSink {
    pub meter: CcsdsMeter,
    pub format: Format,
    pub file: Option<Output>,
    /// Whether the frames are a file that must arrive whole, even if it is not written.
    pub is_file: bool,
    /// Whether the frames go to the monitor's reader.
    pub announce: bool,
    pub bits: u64,
    pub origin: Origin,
    pub symbol_rate: f64,
    pub monitor: Monitor,
}

impl Sink for CcsdsSink {
    type In = u8;

    fn max_input(&self) -> usize {
        packet::size::<u8>(self.format.frame_bytes)
    }

    fn write(&mut self, input: &[u8]) -> Result<usize> {
        let Some((info, data, size)) =
            packet::read::<CcsdsInfo, _>(input).filter(|_| self.bits > 0)
        else {
            return Ok(0);
        };
        self.meter.add(&info, &mut self.monitor.shared().statistics);
        if info.report() == Report::Frame {
            if let Some(file) = &mut self.file {
                file.write(data)?;
            }
            if self.announce {
                self.monitor.deliver(Event::Frame(data.to_vec()));
            }
        }
        self.bits = self.bits.saturating_sub(8 * data.len() as u64);
        if self.bits == 0 {
            self.monitor.stop();
        }
        Ok(size)
    }

    fn close(&mut self) -> Result<()> {
        self.file = None;
        let mut shared = self.monitor.shared();
        if let Some(due) =
            self.origin
                .frames_due(&shared, self.monitor.is_stopped(), self.symbol_rate)
        {
            self.meter.reconcile(due, &mut shared.statistics);
        }
        let statistics = &shared.statistics;
        if self.is_file && statistics.ever_locked && statistics.frames_lost > 0 {
            return Err(failed!(
                "the file is incomplete: {} of {} frames were lost, and are left out of it; it needs more signal",
                statistics.frames_lost,
                statistics.frames + statistics.frames_lost
            ));
        }
        Ok(())
    }
}
