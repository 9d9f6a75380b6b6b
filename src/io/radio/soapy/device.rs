//! Opens and configures a device, and reads back what it made of its settings.

use super::find::to_soapy;
use crate::io::radio::arguments::Arguments;
use crate::io::radio::plan::{Direction, Plan};
use crate::measure::Monitor;
use crate::text::engineering;
use crate::{Error, Result};
use soapysdr::Device;
use std::time::{Duration, Instant};

/// How long an oscillator may take to lock, and how often it is asked.
const LOCK_TIME: Duration = Duration::from_secs(2);
const LOCK_POLL: Duration = Duration::from_millis(10);
/// A driver that reports more samples per second than this is talking nonsense.
const MAX_SAMPLE_RATE: f64 = 1e10;

/// An open device, and one direction's settings on it.
pub struct Radio {
    pub device: Device,
    arguments: Arguments,
    pub plan: Plan,
    pub monitor: Monitor,
}

impl Radio {
    pub fn open(arguments: Arguments, plan: Plan, monitor: &Monitor) -> Result<Self> {
        let device = Device::new(to_soapy(&arguments)).map_err(|error| {
            failed!("cannot open {arguments}: {error}; close any program that is using it")
        })?;
        let radio = Self {
            device,
            arguments,
            plan,
            monitor: monitor.clone(),
        };
        radio.configure()?;
        Ok(radio)
    }

    /// What the device was opened with.
    pub fn arguments(&self) -> soapysdr::Args {
        to_soapy(&self.arguments)
    }

    fn direction(&self) -> soapysdr::Direction {
        if self.plan.direction == Direction::Transmit {
            soapysdr::Direction::Tx
        } else {
            soapysdr::Direction::Rx
        }
    }

    pub fn fault<'a>(&'a self, action: &'a str) -> impl Fn(soapysdr::Error) -> Error + 'a {
        move |error| {
            failed!(
                "{} could not {action}: {error}; check its cable, and that the profile fits it",
                self.plan.profile.name
            )
        }
    }

    /// Setting the rate resets the filter, and may move the master clock, so the order matters.
    fn configure(&self) -> Result<()> {
        let device = &self.device;
        let direction = self.direction();
        if let Some(source) = &self.plan.clock_source {
            let known = device
                .list_clock_sources()
                .unwrap_or_default()
                .contains(source);
            if known || Some(source) != self.plan.profile.clock_sources.first() {
                device
                    .set_clock_source(source.as_str())
                    .map_err(self.fault("select its clock source"))?;
            }
        }
        device
            .set_sample_rate(direction, 0, self.plan.sample_rate)
            .map_err(self.fault("set its sample rate"))?;
        if let Some(bandwidth) = self.plan.bandwidth {
            device
                .set_bandwidth(direction, 0, bandwidth)
                .map_err(self.fault("set its bandwidth"))?;
        }
        device
            .set_frequency(direction, 0, self.plan.centre, ())
            .map_err(self.fault("tune"))?;
        if let Some(antenna) = &self.plan.antenna {
            device
                .set_antenna(direction, 0, antenna.as_str())
                .map_err(self.fault("select its antenna"))?;
        }
        self.set_gains()?;
        self.await_lock()
    }

    /// Waits for the oscillator, if the driver has a sensor for it.
    fn await_lock(&self) -> Result<()> {
        const SENSOR: &str = "lo_locked";
        let sensors = self.device.list_channel_sensors(self.direction(), 0);
        if !sensors
            .unwrap_or_default()
            .iter()
            .any(|name| name == SENSOR)
        {
            return Ok(());
        }
        let start = Instant::now();
        while let Ok(locked) = self.device.read_channel_sensor(self.direction(), 0, SENSOR)
            && locked != "true"
        {
            if start.elapsed() > LOCK_TIME {
                return Err(failed!(
                    "{}'s oscillator did not lock; check --frequency and the clock source",
                    self.plan.profile.name
                ));
            }
            std::thread::sleep(LOCK_POLL);
        }
        Ok(())
    }

    /// Takes over whatever rate and frequency the radio really chose.
    pub fn read_back(&mut self) -> Result<()> {
        let rate = self
            .device
            .sample_rate(self.direction(), 0)
            .map_err(self.fault("report its sample rate"))?;
        let centre = self
            .device
            .frequency(self.direction(), 0)
            .map_err(self.fault("report its frequency"))?;
        let plan = &self.plan;
        let name = &plan.profile.name;
        require!(
            (centre - plan.centre).abs() < plan.sample_rate / 4.0,
            "{name} tuned to {}Hz, not {}Hz; choose a --frequency within its range",
            engineering(centre),
            engineering(plan.centre)
        );
        let offset = plan.offset + plan.centre - centre;
        let needed = plan.least_rate + 2.0 * (offset.abs() - plan.offset.abs()).max(0.0);
        require!(
            (needed * (1.0 - 1e-6)..MAX_SAMPLE_RATE).contains(&rate),
            "{name} runs at {}S/s when asked for {}S/s, which is too slow for this signal; {}",
            engineering(rate),
            engineering(plan.sample_rate),
            self.remedy_for_rate(needed)
        );
        if (rate / plan.sample_rate - 1.0).abs() > 1e-7 {
            self.monitor.notice(format!(
                "{name} runs at {}S/s, not {}S/s; resampling to suit",
                engineering(rate),
                engineering(plan.sample_rate)
            ));
        }
        self.compare_gains();
        tracing::info!(
            device = %self.arguments,
            direction = ?plan.direction,
            sample_rate = rate,
            centre_hz = centre,
            offset_hz = offset,
            bandwidth_hz = plan.bandwidth,
            antenna = plan.antenna,
            clock_source = plan.clock_source,
            bias_tee = plan.bias_tee,
            "radio set"
        );
        self.plan.sample_rate = rate;
        self.plan.centre = centre;
        self.plan.offset = offset;
        Ok(())
    }

    /// Asks for ever higher rates, up to about three times the plan's, until the radio gives at least `needed`.
    fn remedy_for_rate(&self, needed: f64) -> String {
        for step in 1..12 {
            let asked = self.plan.sample_rate * 1.1f64.powi(step);
            if self
                .device
                .set_sample_rate(self.direction(), 0, asked)
                .is_ok()
                && let Ok(rate) = self.device.sample_rate(self.direction(), 0)
                && rate >= needed
            {
                return format!("use --sample-rate {rate:.0}");
            }
        }
        "lower --symbol-rate".into()
    }

    fn compare_gains(&self) {
        for gain in &self.plan.gains {
            if let Ok(actual) = self
                .device
                .gain_element(self.direction(), 0, gain.name.as_str())
                && (actual - gain.value).abs() > gain.step
            {
                self.monitor.notice(format!(
                    "{}'s {} gain is {actual} dB, not {} dB; check that the profile fits it",
                    self.plan.profile.name, gain.name, gain.value
                ));
            }
        }
    }

    /// A HackRF forgets its amplifier and bias tee whenever it goes idle, so this follows every start too.
    pub fn set_gains(&self) -> Result<()> {
        for gain in &self.plan.gains {
            self.device
                .set_gain_element(self.direction(), 0, gain.name.as_str(), gain.value)
                .map_err(self.fault("set a gain"))?;
            tracing::info!(direction = ?self.plan.direction, stage = gain.name, db = gain.value, "gain set");
        }
        if let Some(key) = &self.plan.profile.bias_tee {
            self.device
                .write_setting(key.clone(), self.plan.bias_tee.to_string())
                .map_err(self.fault("set its bias tee"))?;
        }
        Ok(())
    }
}
