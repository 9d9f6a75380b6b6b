//! Finding, opening and configuring SoapySDR devices.

use super::receive::RadioSource;
use super::transmit::RadioSink;
use super::{Arguments, Direction, Plan, Streams};
use crate::measure::Monitor;
use crate::text::engineering;
use crate::{Error, Result};
use soapysdr::Device;
use std::time::{Duration, Instant};

fn soapy(arguments: &Arguments) -> soapysdr::Args {
    arguments
        .0
        .iter()
        .map(|(key, value)| (key.as_str(), value.as_str()))
        .collect()
}

pub fn attached(filter: &Arguments) -> Result<Vec<Arguments>> {
    // The log is the only place where a HackRF's driver reports a refused gain or frequency.
    soapysdr::configure_logging();
    let found = soapysdr::enumerate(soapy(filter)).map_err(|error| {
        failed!("cannot list radios: {error}; check SoapySDR with SoapySDRUtil --info")
    })?;
    Ok(found
        .iter()
        .map(|listing| {
            Arguments(
                listing
                    .iter()
                    .map(|(key, value)| (key.into(), value.into()))
                    .collect(),
            )
        })
        .collect())
}

/// The devices that a plan could mean, each with enough arguments to open that one alone.
fn candidates(plan: &Plan) -> Result<Vec<Arguments>> {
    let found = attached(&plan.device)?;
    if found.is_empty() {
        return Err(failed!(
            "no radio matches {}; check that it is plugged in, not in use, and that its SoapySDR module is installed (`trellink devices` lists what is found)",
            plan.device
        ));
    }
    let single = |listing: Arguments| {
        let mut arguments = plan.device.clone();
        arguments
            .0
            .extend(listing.0.into_iter().filter(|(key, value)| {
                ["serial", "addr"].contains(&key.as_str()) && !value.is_empty()
            }));
        arguments
    };
    Ok(found.into_iter().map(single).collect())
}

/// An open device, and one direction's settings on it.
pub struct Radio {
    pub device: Device,
    arguments: Arguments,
    pub plan: Plan,
    pub monitor: Monitor,
}

impl Radio {
    /// What the device was opened with.
    pub fn arguments(&self) -> soapysdr::Args {
        soapy(&self.arguments)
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
    fn configure(&mut self) -> Result<()> {
        let (device, direction) = (&self.device, self.direction());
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
        let watched = device
            .list_channel_sensors(direction, 0)
            .unwrap_or_default()
            .iter()
            .any(|name| name == "lo_locked");
        let start = Instant::now();
        while watched
            && device
                .read_channel_sensor(direction, 0, "lo_locked")
                .is_ok_and(|locked| locked != "true")
        {
            if start.elapsed() > Duration::from_secs(2) {
                return Err(failed!(
                    "{}'s oscillator did not lock; check --frequency and the clock source",
                    self.plan.profile.name
                ));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    /// Takes over whatever rate and frequency the radio really chose.
    fn read_back(&mut self) -> Result<()> {
        let (device, direction) = (&self.device, self.direction());
        let rate = device
            .sample_rate(direction, 0)
            .map_err(self.fault("report its sample rate"))?;
        let centre = device
            .frequency(direction, 0)
            .map_err(self.fault("report its frequency"))?;
        let plan = &mut self.plan;
        let (name, offset) = (&plan.profile.name, plan.offset + plan.centre - centre);
        let needed = plan.least_rate + 2.0 * (offset.abs() - plan.offset.abs()).max(0.0);
        require!(
            (centre - plan.centre).abs() < plan.sample_rate / 4.0,
            "{name} tuned to {}Hz, not {}Hz; choose a --frequency within its range",
            engineering(centre),
            engineering(plan.centre)
        );
        if !(needed * (1.0 - 1e-6)..1e10).contains(&rate) {
            let works = |factor: i32| {
                device
                    .set_sample_rate(direction, 0, plan.sample_rate * 1.1f64.powi(factor))
                    .and_then(|()| device.sample_rate(direction, 0))
                    .ok()
            };
            let remedy = (1..12)
                .filter_map(works)
                .find(|&rate| rate >= needed)
                .map_or("lower --symbol-rate".into(), |rate| {
                    format!("use --sample-rate {rate:.0}")
                });
            return Err(invalid!(
                "{name} runs at {}S/s when asked for {}S/s, which is too slow for this signal; {remedy}",
                engineering(rate),
                engineering(plan.sample_rate)
            ));
        }
        if (rate / plan.sample_rate - 1.0).abs() > 1e-7 {
            self.monitor.notice(format!(
                "{name} runs at {}S/s, not {}S/s; resampling to suit",
                engineering(rate),
                engineering(plan.sample_rate)
            ));
        }
        for gain in &plan.gains {
            if let Some(actual) = device
                .gain_element(direction, 0, gain.name.as_str())
                .ok()
                .filter(|actual| (actual - gain.value).abs() > gain.step)
            {
                self.monitor.notice(format!(
                    "{name}'s {} gain is {actual} dB, not {} dB; check that the profile fits it",
                    gain.name, gain.value
                ));
            }
        }
        (plan.sample_rate, plan.centre, plan.offset) = (rate, centre, offset);
        Ok(())
    }

    /// A HackRF forgets its amplifier and bias tee whenever it goes idle, so this follows every start too.
    pub fn set_gains(&self) -> Result<()> {
        for gain in &self.plan.gains {
            self.device
                .set_gain_element(self.direction(), 0, gain.name.as_str(), gain.value)
                .map_err(self.fault("set a gain"))?;
        }
        let setting = |key: &String| {
            self.device
                .write_setting(key.clone(), self.plan.bias_tee.to_string())
        };
        self.plan
            .profile
            .bias_tee
            .as_ref()
            .map_or(Ok(()), setting)
            .map_err(self.fault("set its bias tee"))
    }
}

pub fn open(transmit: Option<Plan>, receive: Option<Plan>, monitor: &Monitor) -> Result<Streams> {
    let list = |found: &[Arguments]| {
        found
            .iter()
            .map(|arguments| format!("\n  {arguments}"))
            .collect::<String>()
    };
    let mut sender = None;
    if let Some(plan) = &transmit {
        let mut found = candidates(plan)?;
        require!(
            found.len() == 1,
            "{} radios match, and trellink never guesses which to transmit on; give --device one of:{}",
            found.len(),
            list(&found)
        );
        sender = found.pop();
    }
    let mut listener = None;
    if let Some(plan) = &receive {
        let mut found = candidates(plan)?;
        let same = |other: &Arguments| {
            sender.as_ref().is_some_and(|sender| {
                ["driver", "serial", "addr"]
                    .iter()
                    .all(|key| sender.get(key) == other.get(key))
            })
        };
        found.sort_by_key(|other| same(other) != plan.profile.full_duplex);
        require!(
            plan.profile.full_duplex || !same(&found[0]),
            "{} is half duplex, so a link needs two radios; name them with --device serial=… and --rx-device serial=…",
            plan.profile.name
        );
        if found.len() > 1 {
            monitor.notice(format!(
                "{} radios match; receiving on {}",
                found.len(),
                found[0]
            ));
        }
        listener = found.into_iter().next();
    }
    let start = |(arguments, plan): (Arguments, Plan)| {
        let device = Device::new(soapy(&arguments)).map_err(|error| {
            failed!("cannot open {arguments}: {error}; close any program that is using it")
        })?;
        let mut radio = Radio {
            device,
            arguments,
            plan,
            monitor: monitor.clone(),
        };
        radio.configure().map(|()| radio)
    };
    let mut radios = [
        sender.zip(transmit).map(start).transpose()?,
        listener.zip(receive).map(start).transpose()?,
    ];
    // Only now, since setting one direction of a radio can move the other.
    radios.iter_mut().flatten().try_for_each(Radio::read_back)?;
    let ([sender, listener], mut streams) = (radios, Streams::default());
    if let Some(radio) = sender {
        let plan = radio.plan.clone();
        streams.transmit = Some((Box::new(RadioSink::new(radio)?), plan));
    }
    if let Some(radio) = listener {
        let plan = radio.plan.clone();
        streams.receive = Some((Box::new(RadioSource::new(radio)?), plan));
    }
    Ok(streams)
}
