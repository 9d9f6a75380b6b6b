//! A radio as a source: it counts overflows, watches the level, and restarts a stream that has stalled.

use super::device::Radio;
use super::stream::Stream;
use crate::dsp::{floats, power};
use crate::simd::Level;
use crate::stage::Source;
use crate::{Complex32, Result};
use soapysdr::ErrorCode;
use std::time::{Duration, Instant};

const TIMEOUT_US: i64 = 100_000;
/// Restarts in a row with no sample between them, before the radio is given up.
const MAX_RESTARTS: u32 = 3;
/// An 8-bit converter's last step, and a power of about one step.
const FULL_SCALE: f32 = 0.99;
const QUIET: f32 = 1e-4;

pub struct RadioSource {
    radio: Radio,
    stream: Stream,
    mtu: usize,
    /// Small packets are read several at a time.
    batch: usize,
    patience: Duration,
    last_heard: Instant,
    restarts: u32,
    /// The timestamp that the next read should have.
    due_ns: Option<f64>,
    /// Samples and clipped values since the level was last judged.
    level: (usize, usize),
    /// In a link, when to stop listening for the transmitter's last samples.
    closing: Option<Instant>,
}

impl RadioSource {
    pub fn new(radio: Radio) -> Result<Self> {
        let stream = Stream::open(&radio).map_err(radio.fault("open a receive stream"))?;
        let (mtu, rate) = (stream.mtu(), radio.plan.sample_rate);
        let patience = Duration::from_secs_f64(0.5 + 3.0 * mtu as f64 / rate);
        let batch = ((rate / 500.0) as usize).min(1 << 16);
        Ok(Self {
            radio,
            stream,
            mtu,
            batch,
            patience,
            last_heard: Instant::now(),
            restarts: 0,
            due_ns: None,
            level: (0, 0),
            closing: None,
        })
    }

    fn start(&mut self) -> Result<()> {
        (self.last_heard, self.due_ns) = (Instant::now(), None);
        self.stream
            .set_active(true)
            .map_err(self.radio.fault("start receiving"))?;
        self.radio.set_gains()
    }

    fn restart(&mut self, cause: &soapysdr::Error) -> Result<()> {
        let name = &self.radio.plan.profile.name;
        self.radio.monitor.shared().statistics.radio.stalled = true;
        if self.restarts == MAX_RESTARTS {
            return Err(failed!(
                "{name} has stopped sending samples ({:?}), and restarting it did not help; check its cable and power",
                cause.code
            ));
        }
        self.radio
            .monitor
            .notice(format!("{name} has stalled; restarting its stream"));
        self.radio.monitor.shared().statistics.radio.restarts += 1;
        self.restarts += 1;
        // A stream that will not even stop is judged by whether it starts.
        let _ = self.stream.set_active(false);
        if self.stream.active() {
            Ok(())
        } else {
            self.start()
        }
    }

    /// Takes the user's change of gain, and says whether the link's transmitter is done.
    fn attend(&mut self) -> Result<bool> {
        let mut shared = self.radio.monitor.shared();
        let (steps, transmitted) = (
            std::mem::take(&mut shared.requests.gain_steps),
            shared.transmitted,
        );
        if let Some(gain) = self
            .radio
            .plan
            .gains
            .first_mut()
            .filter(|_| steps != 0 || shared.gain.is_none())
        {
            gain.value = (gain.value + f64::from(steps) * gain.step * (1.0 / gain.step).ceil())
                .clamp(*gain.range.start(), *gain.range.end());
            shared.gain = Some(format!("{} {} dB", gain.name, gain.value));
        }
        drop(shared);
        if steps != 0 {
            self.radio.set_gains()?;
        }
        Ok(transmitted
            && Instant::now()
                > *self
                    .closing
                    .get_or_insert_with(|| Instant::now() + self.patience))
    }

    fn received(&mut self, samples: &[Complex32]) {
        let (rate, stamp) = (self.radio.plan.sample_rate, self.stream.time_ns() as f64);
        // Timestamps show a gap that the driver did not announce. A driver without them leaves them at zero.
        let skipped = self
            .due_ns
            .is_some_and(|due| stamp > due + 4e9 / rate + 1e3);
        self.due_ns = (stamp > 0.0).then_some(stamp + samples.len() as f64 * 1e9 / rate);
        let clipped = dispatch!(Level::best(), |_| floats(samples)
            .iter()
            .map(|value| u32::from(value.abs() >= FULL_SCALE))
            .sum::<u32>()) as usize;
        (self.last_heard, self.restarts, self.level) = (
            Instant::now(),
            0,
            (self.level.0 + samples.len(), self.level.1 + clipped),
        );
        let health = &mut self.radio.monitor.shared().statistics.radio;
        (health.stalled, health.clipped, health.overflows) = (
            false,
            health.clipped + clipped as u64,
            health.overflows + u64::from(skipped),
        );
        if self.level.0 as f64 > rate / 5.0 {
            let (count, clipped) = std::mem::take(&mut self.level);
            let some = &samples[..samples.len().min(4096)];
            let dc = some.iter().sum::<Complex32>() / some.len() as f32;
            (health.clipping, health.too_quiet) =
                (clipped > count / 1000, power(some) - dc.norm_sqr() < QUIET);
        }
    }
}

impl Source for RadioSource {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        self.batch + self.mtu
    }

    fn reserve(&self) -> usize {
        ((self.radio.plan.sample_rate / 5.0) as usize).min(1 << 22)
    }

    fn read(&mut self, output: &mut [Complex32]) -> Result<Option<usize>> {
        if !self.stream.active() {
            self.start()?;
        }
        if self.attend()? {
            return Ok(None);
        }
        let (mut count, called) = (0, Instant::now());
        while count <= self.batch {
            // Exactly one MTU at a time, so that a driver holds no buffer between reads.
            let buffer = &mut output[count..][..self.mtu];
            match self.stream.read(buffer, TIMEOUT_US) {
                Ok(read @ 1..) => {
                    self.received(&output[count..][..read]);
                    count += read;
                }
                Ok(_) => break,
                Err(error) => {
                    if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) {
                        self.radio.monitor.shared().statistics.radio.overflows += 1;
                        self.due_ns = None;
                    } else {
                        // Some drivers fail at once, and asking again at once would spin.
                        std::thread::sleep(
                            Duration::from_millis(2).saturating_sub(called.elapsed()),
                        );
                    }
                    if self.last_heard.elapsed() > self.patience
                        && error.code != ErrorCode::Overflow
                        || self.last_heard.elapsed() > 4 * self.patience
                    {
                        self.restart(&error)?;
                    }
                    break;
                }
            }
        }
        Ok(Some(count))
    }
}
