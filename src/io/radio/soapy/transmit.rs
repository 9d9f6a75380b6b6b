//! A radio as a sink: it counts underflows, and makes sure that the last sample really leaves.

use super::device::Radio;
use crate::io::radio::plan::LEAD_IN;
use crate::stage::Sink;
use crate::{Complex32, Result};
use soapysdr::{ErrorCode, TxStream};
use std::time::{Duration, Instant};

const TIMEOUT_US: i64 = 100_000;
const END_BURST: i32 = 1 << 1;
/// How long a radio may take no samples, or take to finish a burst.
const STALL_TIME: Duration = Duration::from_secs(2);
/// The wait before offering samples to a full driver again.
const RETRY_TIME: Duration = Duration::from_micros(200);
/// The most events that are read from the driver at a time.
const MAX_EVENTS: usize = 64;
/// The zeros that carry the end-of-burst flag.
const END_SAMPLES: usize = 64;

pub struct RadioSink {
    radio: Radio,
    stream: TxStream<Complex32>,
    zeros: Vec<Complex32>,
    /// The first samples wait here, so that the radio does not start before the stages that feed it have got ahead.
    head_start: Vec<Complex32>,
    written: u64,
    /// The samples written when the status was last read.
    polled: u64,
}

/// The samples that are kept ready for the radio.
fn reserve(radio: &Radio) -> usize {
    ((radio.plan.sample_rate * LEAD_IN) as usize).clamp(1 << 14, 1 << 21)
}

impl RadioSink {
    pub fn new(radio: Radio) -> Result<Self> {
        let stream = radio
            .device
            .tx_stream(&[0])
            .map_err(radio.fault("open a transmit stream"))?;
        let zeros = vec![Complex32::ZERO; stream.mtu().unwrap_or(1024).clamp(1, 1 << 22)];
        Ok(Self {
            head_start: Vec::with_capacity(reserve(&radio)),
            radio,
            stream,
            zeros,
            written: 0,
            polled: 0,
        })
    }

    fn start(&mut self) -> Result<()> {
        self.stream
            .activate(None)
            .map_err(self.radio.fault("start transmitting"))?;
        self.radio.set_gains()?;
        let first_samples = std::mem::take(&mut self.head_start);
        self.send(&first_samples, false)?;
        // Starting always runs a HackRF's empty ring dry, which is no fault.
        self.poll(0, false);
        self.polled = self.written;
        Ok(())
    }

    fn count_underflow(&self) {
        self.radio.monitor.shared().statistics.radio.underflows += 1;
        tracing::info!(samples_written = self.written, "underflow");
    }

    /// The crate's `write_all` loses its place at the first timeout, so this keeps its own.
    fn send(&mut self, mut samples: &[Complex32], end_burst: bool) -> Result<()> {
        let mut progress = Instant::now();
        while !samples.is_empty() {
            let packet = &samples[..samples.len().min(self.zeros.len())];
            match self.stream.write(&[packet], None, end_burst, TIMEOUT_US) {
                Ok(count @ 1..) => {
                    samples = &samples[count..];
                    self.written += count as u64;
                    progress = Instant::now();
                }
                Err(error)
                    if error.code == ErrorCode::Underflow && progress.elapsed() < STALL_TIME =>
                {
                    self.count_underflow();
                }
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(self.radio.fault("send samples")(error));
                }
                _ if progress.elapsed() > STALL_TIME => {
                    return Err(failed!(
                        "{} has stopped taking samples; check its cable and power",
                        self.radio.plan.profile.name
                    ));
                }
                _ => std::thread::sleep(RETRY_TIME),
            }
            if self.radio.monitor.is_stopped() && !end_burst {
                break;
            }
        }
        Ok(())
    }

    /// Reads the queued events, and says whether there is no more to wait for.
    fn poll(&mut self, timeout_us: i64, counting: bool) -> bool {
        for _ in 0..MAX_EVENTS {
            let mut flags = 0;
            match self
                .stream
                .read_status(&mut 0, &mut flags, &mut 0, timeout_us)
                .map_err(|error| error.code)
            {
                Ok(_) => return flags & END_BURST != 0,
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => {
                    if counting {
                        self.count_underflow();
                    }
                }
                Err(code) => return code != ErrorCode::Timeout,
            }
        }
        false
    }

    fn finish(&mut self) -> Result<()> {
        let zeros = self.zeros.clone();
        let buffers = self.radio.plan.profile.flush_buffers;
        if buffers > 0 {
            // The driver never sends a partly filled buffer, and drops its ring when stopped.
            self.send(
                &zeros[(self.written % zeros.len() as u64) as usize..],
                false,
            )?;
            for _ in 0..buffers {
                self.send(&zeros, false)?;
            }
            return Ok(());
        }
        self.send(&zeros[..zeros.len().min(END_SAMPLES)], true)?;
        let start = Instant::now();
        while !self.radio.monitor.is_stopped()
            && start.elapsed() < STALL_TIME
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
        reserve(&self.radio)
    }

    fn write(&mut self, input: &[Complex32]) -> Result<usize> {
        if input.is_empty() || self.radio.monitor.is_stopped() {
            return Ok(0);
        }
        if !self.stream.active() {
            let room = reserve(&self.radio) - self.head_start.len();
            let taken = input.len().min(room);
            self.head_start.extend_from_slice(&input[..taken]);
            if taken == room {
                self.start()?;
            }
            return Ok(taken);
        }
        let samples = &input[..input.len().min(self.zeros.len().max(1 << 14))];
        self.send(samples, false)?;
        if self.written - self.polled >= self.zeros.len() as u64 {
            self.poll(0, true);
            self.polled = self.written;
        }
        Ok(samples.len())
    }

    fn close(&mut self) -> Result<()> {
        if !self.head_start.is_empty() && !self.radio.monitor.is_stopped() {
            self.start()?;
        }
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
