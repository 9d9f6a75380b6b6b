//! A radio as a sink: it counts underflows, and makes sure that the last sample really leaves.

use super::LEAD_IN;
use super::device::Radio;
use crate::stage::Sink;
use crate::{Complex32, Result};
use soapysdr::{ErrorCode, TxStream};
use std::time::{Duration, Instant};

const TIMEOUT_US: i64 = 100_000;
const END_BURST: i32 = 1 << 1;
/// How long a radio may take no samples, or take to finish a burst.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct RadioSink {
    radio: Radio,
    stream: TxStream<Complex32>,
    zeros: Vec<Complex32>,
    written: u64,
    /// The samples written when the status was last read.
    polled: u64,
}

impl RadioSink {
    pub fn new(radio: Radio) -> Result<Self> {
        let stream = radio
            .device
            .tx_stream(&[0])
            .map_err(radio.fault("open a transmit stream"))?;
        let zeros = vec![Complex32::ZERO; stream.mtu().unwrap_or(1024).clamp(1, 1 << 22)];
        Ok(Self {
            radio,
            stream,
            zeros,
            written: 0,
            polled: 0,
        })
    }

    /// The crate's `write_all` loses its place at the first timeout, so this keeps its own.
    fn send(&mut self, mut samples: &[Complex32], end_burst: bool) -> Result<()> {
        let mut progress = Instant::now();
        while !samples.is_empty() {
            let outcome = self.stream.write(
                &[&samples[..samples.len().min(self.zeros.len())]],
                None,
                end_burst,
                TIMEOUT_US,
            );
            match outcome {
                Ok(count @ 1..) => {
                    (samples, self.written, progress) = (
                        &samples[count..],
                        self.written + count as u64,
                        Instant::now(),
                    )
                }
                Err(error)
                    if error.code == ErrorCode::Underflow && progress.elapsed() < PATIENCE =>
                {
                    self.radio.monitor.shared().statistics.radio.underflows += 1
                }
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(self.radio.fault("send samples")(error));
                }
                _ if progress.elapsed() > PATIENCE => {
                    return Err(failed!(
                        "{} has stopped taking samples; check its cable and power",
                        self.radio.plan.profile.name
                    ));
                }
                _ => std::thread::sleep(Duration::from_micros(200)),
            }
            if self.radio.monitor.is_stopped() && !end_burst {
                break;
            }
        }
        Ok(())
    }

    /// Reads the queued events, and says whether there is no more to wait for.
    fn poll(&mut self, timeout_us: i64, counting: bool) -> bool {
        for _ in 0..64 {
            let mut flags = 0;
            match self
                .stream
                .read_status(&mut 0, &mut flags, &mut 0, timeout_us)
                .map_err(|error| error.code)
            {
                Ok(_) => return flags & END_BURST != 0,
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => {
                    self.radio.monitor.shared().statistics.radio.underflows += u64::from(counting)
                }
                Err(code) => return code != ErrorCode::Timeout,
            }
        }
        false
    }

    fn finish(&mut self) -> Result<()> {
        let (zeros, buffers) = (self.zeros.clone(), self.radio.plan.profile.flush_buffers);
        if buffers > 0 {
            // The driver never sends a partly filled buffer, and drops its ring when stopped.
            self.send(
                &zeros[(self.written % zeros.len() as u64) as usize..],
                false,
            )?;
            return (0..buffers).try_for_each(|_| self.send(&zeros, false));
        }
        self.send(&zeros[..zeros.len().min(64)], true)?;
        let start = Instant::now();
        while !self.radio.monitor.is_stopped()
            && start.elapsed() < PATIENCE
            && !self.poll(TIMEOUT_US, false)
        {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}

impl Sink for RadioSink {
    type In = Complex32;

    fn max_input(&self) -> usize {
        ((self.radio.plan.sample_rate / 10.0) as usize).clamp(1 << 14, 1 << 21)
    }

    fn write(&mut self, input: &[Complex32]) -> Result<usize> {
        if input.is_empty() || self.radio.monitor.is_stopped() {
            return Ok(0);
        }
        if !self.stream.active() {
            self.stream
                .activate(None)
                .map_err(self.radio.fault("start transmitting"))?;
            self.radio.set_gains()?;
        }
        let samples = &input[..input.len().min(self.zeros.len().max(1 << 14))];
        self.send(samples, false)?;
        // Starting always runs a HackRF's empty ring dry, so the first look at the status is not counted. It comes late
        // in the idle frames, where an underflow costs nothing.
        let buffer = self.zeros.len() as u64;
        let first = (4 * buffer).max((0.9 * LEAD_IN * self.radio.plan.sample_rate) as u64);
        if self.written - self.polled >= if self.polled == 0 { first } else { buffer } {
            self.poll(0, self.polled > 0);
            self.polled = self.written;
        }
        Ok(samples.len())
    }

    fn close(&mut self) -> Result<()> {
        let finished = if self.stream.active() {
            self.finish()
        } else {
            Ok(())
        };
        let stopped = if self.stream.active() {
            self.stream.deactivate(None)
        } else {
            Ok(())
        };
        self.radio.monitor.shared().transmitted = true;
        finished.and(stopped.map_err(self.radio.fault("stop transmitting")))
    }
}
