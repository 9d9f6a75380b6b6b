//! The receiver's sinks: the BER meter, with the payload's way out.

use crate::Result;
use crate::frame::FrameInfo;
use crate::frame::ccsds::{CcsdsInfo, Format};
use crate::io::{Output, Reassembly};
use crate::measure::{Event, Meter, Monitor};
use crate::stage::{Sink, packet};

pub struct MeterSink {
    pub meter: Meter,
    pub file: Option<Reassembly>,
    /// The bits still wanted.
    pub bits: u64,
    /// Whether the samples would never end by themselves.
    pub live: bool,
    pub monitor: Monitor,
}

impl Sink for MeterSink {
    type In = u8;

    fn max_input(&self) -> usize {
        crate::frame::MAX_BYTE_PACKET
    }

    fn write(&mut self, input: &[u8]) -> Result<usize> {
        let Some((info, body, size)) = packet::read::<FrameInfo, _>(input).filter(|_| self.bits > 0) else {
            return Ok(0);
        };
        let mut shared = self.monitor.shared();
        let before = shared.statistics.payload_bits;
        let piece = self.meter.frame(&info, body, &mut shared.statistics);
        self.bits = self.bits.saturating_sub(shared.statistics.payload_bits - before);
        drop(shared);
        if let Some((file, piece)) = self.file.as_mut().zip(piece) {
            file.accept(piece)?;
            if (file.is_complete() && (self.live || piece.repeated)) || (file.over && self.live) {
                self.bits = 0;
            }
        }
        if self.bits == 0 {
            self.monitor.stop();
        }
        Ok(size)
    }

    fn close(&mut self) -> Result<()> {
        let Some(mut file) = self.file.take() else { return Ok(()) };
        let statistics = self.monitor.statistics();
        match (file.is_begun() || !statistics.ever_locked, statistics.crc_failures) {
            (true, _) => file.close(),
            (false, 0) => Err(failed!(
                "the signal carries the test pattern and no file, so nothing was written; send one with tx --input FILE"
            )),
            (false, _) => Err(failed!(
                "every frame failed its CRC, so the file is missing bytes 0 to the end; use a stronger code or more signal"
            )),
        }
    }
}

pub struct CcsdsSink {
    pub meter: Meter,
    pub format: Format,
    pub file: Option<Output>,
    /// Whether the frames go to the monitor's reader.
    pub announce: bool,
    pub bits: u64,
    pub monitor: Monitor,
}

impl Sink for CcsdsSink {
    type In = u8;

    fn max_input(&self) -> usize {
        packet::size::<u8>(self.format.frame_bytes)
    }

    fn write(&mut self, input: &[u8]) -> Result<usize> {
        let Some((info, data, size)) = packet::read::<CcsdsInfo, _>(input).filter(|_| self.bits > 0) else {
            return Ok(0);
        };
        self.meter.ccsds_frame(&self.format, &info, data, &mut self.monitor.shared().statistics);
        if !data.is_empty() {
            self.file.iter_mut().try_for_each(|file| file.write(data))?;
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
        Ok(())
    }
}
