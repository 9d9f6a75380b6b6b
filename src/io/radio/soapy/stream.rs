//! A driver's receive stream, read as floats.

use super::device::Radio;
use super::hackrf::{self, HackrfStream};
use crate::Complex32;
use soapysdr::{Direction, Error, Format, RxStream};

pub enum Stream {
    Ordinary(RxStream<Complex32>),
    Hackrf(HackrfStream),
}

impl Stream {
    pub fn open(radio: &Radio) -> Result<Self, Error> {
        // A remote HackRF has the same key, but not the same ring.
        let arguments = radio.arguments();
        let hackrf = arguments.get("driver") == Some("hackrf")
            && radio.device.driver_key().is_ok_and(|key| key == "HackRF")
            && matches!(
                radio.device.native_stream_format(Direction::Rx, 0),
                Ok((Format::CS8, _))
            );
        if hackrf && let Some(stream) = HackrfStream::open(&arguments, radio.plan.sample_rate) {
            return Ok(Self::Hackrf(stream));
        }
        radio.device.rx_stream(&[0]).map(Self::Ordinary)
    }

    pub fn mtu(&self) -> usize {
        match self {
            Self::Ordinary(stream) => stream.mtu().unwrap_or(1024).clamp(1, 1 << 22),
            Self::Hackrf(_) => hackrf::MTU,
        }
    }

    pub fn active(&self) -> bool {
        match self {
            Self::Ordinary(stream) => stream.active(),
            Self::Hackrf(stream) => stream.active(),
        }
    }

    pub fn set_active(&mut self, active: bool) -> Result<(), Error> {
        match self {
            Self::Ordinary(stream) if active => stream.activate(None),
            Self::Ordinary(stream) => stream.deactivate(None),
            Self::Hackrf(stream) => stream.set_active(active),
        }
    }

    /// Zero if the driver has no timestamps.
    pub fn time_ns(&self) -> i64 {
        match self {
            Self::Ordinary(stream) => stream.time_ns(),
            Self::Hackrf(_) => 0,
        }
    }

    /// `output` is one MTU long.
    pub fn read(&mut self, output: &mut [Complex32], timeout_us: i64) -> Result<usize, Error> {
        match self {
            Self::Ordinary(stream) => stream.read(&mut [output], timeout_us),
            Self::Hackrf(stream) => stream.read(output, timeout_us),
        }
    }
}
