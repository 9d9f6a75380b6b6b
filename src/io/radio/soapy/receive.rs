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
/// The level is judged this many times a second, and its power on this many samples.
const JUDGEMENTS_PER_SECOND: f64 = 5.0;
const JUDGED_SAMPLES: usize = 4096;
/// The signal is clipping with more than one clipped value in this many samples.
const SAMPLES_PER_CLIP: usize = 1000;
/// Small packets are gathered until there are no more reads than this in a second.
const READS_PER_SECOND: f64 = 500.0;
/// A timestamp shows a gap if it is late by this many samples and nanoseconds together.
const LATE_SAMPLES: f64 = 4.0;
const LATE_NS: f64 = 1e3;
/// The least time that a failed read takes.
const RETRY_TIME: Duration = Duration::from_millis(2);

pub struct RadioSource {
    radio: Radio,
    stream: Stream,
    mtu: usize,
    /// Small packets are read several at a time.
    batch: usize,
    /// How long the radio may send nothing.
    stall_time: Duration,
    last_heard: Instant,
    restarts: u32,
    /// The timestamp that the next read should have.
    due_ns: Option<f64>,
    /// Samples and clipped values since the level was last judged.
    samples_seen: usize,
    values_clipped: usize,
    /// In a link, when to stop listening for the transmitter's last samples.
    closing: Option<Instant>,
}

impl RadioSource {
    pub fn new(radio: Radio) -> Result<Self> {
        let stream = Stream::open(&radio).map_err(radio.fault("open a receive stream"))?;
        let mtu = stream.mtu();
        let rate = radio.plan.sample_rate;
        let stall_time = Duration::from_secs_f64(0.5 + 3.0 * mtu as f64 / rate);
        let batch = ((rate / READS_PER_SECOND) as usize).min(1 << 16);
        Ok(Self {
            radio,
            stream,
            mtu,
            batch,
            stall_time,
            last_heard: Instant::now(),
            restarts: 0,
            due_ns: None,
            samples_seen: 0,
            values_clipped: 0,
            closing: None,
        })
    }

    fn start(&mut self) -> Result<()> {
        self.last_heard = Instant::now();
        self.due_ns = None;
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
        tracing::info!(cause = ?cause.code, attempt = self.restarts, "receive stream restarted");
        // A stream that will not even stop is judged by whether it starts.
        let _ = self.stream.set_active(false);
        if self.stream.active() {
            Ok(())
        } else {
            self.start()
        }
    }

    /// Takes the user's change of the main gain, and publishes its value.
    fn adjust_gain(&mut self) -> Result<()> {
        let mut shared = self.radio.monitor.shared();
        let steps = std::mem::take(&mut shared.requests.gain_steps);
        if let Some(gain) = self.radio.plan.gains.first_mut()
            && (steps != 0 || shared.gain.is_none())
        {
            gain.nudge(steps);
            shared.gain = Some(format!("{} {} dB", gain.name, gain.value));
        }
        drop(shared);
        if steps != 0 {
            self.radio.set_gains()?;
        }
        Ok(())
    }

    /// Whether the link's transmitter is done, and its last samples have had time to arrive.
    fn link_has_ended(&mut self) -> bool {
        if !self.radio.monitor.shared().transmitted {
            return false;
        }
        let now = Instant::now();
        now > *self.closing.get_or_insert(now + self.stall_time)
    }

    fn count_overflow(&self, evidence: &str) {
        self.radio.monitor.shared().statistics.radio.overflows += 1;
        tracing::info!(evidence, "overflow");
    }

    /// Timestamps show a gap that the driver did not announce. A driver without them leaves them at zero.
    fn check_timestamp(&mut self, samples: usize) {
        let sample_ns = 1e9 / self.radio.plan.sample_rate;
        let stamp = self.stream.time_ns() as f64;
        if let Some(due) = self.due_ns.take()
            && stamp > due + LATE_SAMPLES * sample_ns + LATE_NS
        {
            self.count_overflow("a late timestamp");
        }
        if stamp > 0.0 {
            self.due_ns = Some(stamp + samples as f64 * sample_ns);
        }
    }

    fn check_level(&mut self, samples: &[Complex32]) {
        let clipped = dispatch!(Level::best(), |_| {
            let is_clipped = |value: &f32| u32::from(value.abs() >= FULL_SCALE);
            floats(samples).iter().map(is_clipped).sum::<u32>()
        });
        self.samples_seen += samples.len();
        self.values_clipped += clipped as usize;
        let health = &mut self.radio.monitor.shared().statistics.radio;
        health.stalled = false;
        health.clipped += u64::from(clipped);
        if self.samples_seen as f64 > self.radio.plan.sample_rate / JUDGEMENTS_PER_SECOND {
            let judged = &samples[..samples.len().min(JUDGED_SAMPLES)];
            let dc = judged.iter().sum::<Complex32>() / judged.len() as f32;
            health.too_quiet = power(judged) - dc.norm_sqr() < QUIET;
            health.clipping = self.values_clipped > self.samples_seen / SAMPLES_PER_CLIP;
            self.samples_seen = 0;
            self.values_clipped = 0;
        }
    }

    fn received(&mut self, samples: &[Complex32]) {
        self.last_heard = Instant::now();
        self.restarts = 0;
        self.check_timestamp(samples.len());
        self.check_level(samples);
    }

    /// Deals with the failure of a read that began at `called`.
    fn recover(&mut self, error: &soapysdr::Error, called: Instant) -> Result<()> {
        if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) {
            self.count_overflow("the driver's report");
            self.due_ns = None;
        } else {
            tracing::debug!(cause = ?error.code, "read failed");
            // Some drivers fail at once, and asking again at once would spin.
            std::thread::sleep(RETRY_TIME.saturating_sub(called.elapsed()));
        }
        // A radio that overflows is at least alive.
        let allowed = if error.code == ErrorCode::Overflow {
            4 * self.stall_time
        } else {
            self.stall_time
        };
        if self.last_heard.elapsed() > allowed {
            self.restart(error)?;
        }
        Ok(())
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
        self.adjust_gain()?;
        if self.link_has_ended() {
            return Ok(None);
        }
        let called = Instant::now();
        let mut count = 0;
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
                    self.recover(&error, called)?;
                    break;
                }
            }
        }
        Ok(Some(count))
    }
}
