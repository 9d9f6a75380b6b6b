//! A driver's receive stream, read as floats.

use crate::Complex32;
use num_complex::Complex;
use soapysdr::{Device, Direction, Error, Format, RxStream};

pub enum Stream {
    Floats(RxStream<Complex32>),
    /// A HackRF's driver corrupts its ring if a transfer arrives while it copies one out, and it copies bytes fastest.
    Bytes(RxStream<Complex<i8>>, Vec<Complex<i8>>),
}

macro_rules! either {
    ($self:ident.$($call:tt)*) => {
        match $self {
            Self::Floats(stream) => stream.$($call)*,
            Self::Bytes(stream, _) => stream.$($call)*,
        }
    };
}

impl Stream {
    pub fn open(device: &Device) -> Result<Self, Error> {
        let native = matches!(device.native_stream_format(Direction::Rx, 0), Ok((Format::CS8, _)));
        let mut stream = match native.then(|| device.rx_stream(&[0])) {
            Some(Ok(stream)) => Self::Bytes(stream, Vec::new()),
            _ => Self::Floats(device.rx_stream(&[0])?),
        };
        let mtu = stream.mtu();
        if let Self::Bytes(_, bytes) = &mut stream {
            bytes.resize(mtu, Complex::default());
        }
        Ok(stream)
    }

    pub fn mtu(&self) -> usize {
        either!(self.mtu()).unwrap_or(1024).clamp(1, 1 << 22)
    }

    pub fn active(&self) -> bool {
        either!(self.active())
    }

    pub fn activate(&mut self) -> Result<(), Error> {
        either!(self.activate(None))
    }

    pub fn deactivate(&mut self) -> Result<(), Error> {
        either!(self.deactivate(None))
    }

    pub fn time_ns(&self) -> i64 {
        either!(self.time_ns())
    }

    /// `output` is one MTU long.
    pub fn read(&mut self, output: &mut [Complex32], timeout_us: i64) -> Result<usize, Error> {
        match self {
            Self::Floats(stream) => stream.read(&mut [output], timeout_us),
            Self::Bytes(stream, bytes) => stream.read(&mut [bytes], timeout_us).inspect(|&count| {
                for (sample, byte) in output.iter_mut().zip(bytes.iter().take(count)) {
                    *sample = Complex32::new(byte.re.into(), byte.im.into()) * (1.0 / 127.0);
                }
            }),
        }
    }
}
