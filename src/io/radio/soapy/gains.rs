//! A profile's gains on a real device: checked against it, set, and read back.

use super::device::Radio;
use crate::Result;
use crate::io::radio::gain::Gain;
use crate::io::radio::plan::Direction;
use std::ops::RangeInclusive;

impl Radio {
    /// `None` if the driver does not say.
    fn range_of(&self, stage: &str) -> Option<RangeInclusive<f64>> {
        let range = self
            .device
            .gain_element_range(self.direction(), self.plan.channel, stage);
        let range = range.ok().filter(|range| range.minimum < range.maximum)?;
        Some(range.minimum..=range.maximum)
    }

    /// The profile's stage, kept within the device's range. A transmitter that is meant to start at its least gain gets
    /// the device's least, since the profile's may be this device's full power.
    fn fitted(&self, mut gain: Gain) -> Result<Gain> {
        let Some(range) = self.range_of(&gain.name) else {
            return Ok(gain);
        };
        let (least, most) = range.clone().into_inner();
        let name = &self.plan.profile.name;
        let is_meant_as_least = !gain.is_stated && gain.value == gain.least();
        if self.plan.direction == Direction::Transmit && is_meant_as_least && least < gain.value {
            self.monitor.notice(format!(
                "{name}'s {} goes down to {least} dB, not {}, so it starts there; correct the profile",
                gain.name, gain.value
            ));
            gain.value = least;
            gain.range = least..=most.min(gain.most());
            return Ok(gain);
        }
        require!(
            range.contains(&gain.value),
            "{name}'s {} cannot be {} dB on this device; give --gain from {least} to {most}",
            gain.name,
            gain.value
        );
        gain.range = least.max(gain.least())..=most.min(gain.most());
        Ok(gain)
    }

    /// Checks the plan's stages against the device's. A transmitter's that the profile leaves out get their least gain.
    pub fn fit_gains(&mut self) -> Result<()> {
        let stages = self.device.list_gains(self.direction(), self.plan.channel);
        let stages = stages.unwrap_or_default();
        let mut gains = Vec::new();
        for gain in &self.plan.gains {
            require!(
                stages.is_empty() || stages.contains(&gain.name),
                "the profile {} has a gain {}, but this device has {}; use --radio auto, or start from `trellink devices --profile`",
                self.plan.profile.name,
                gain.name,
                stages.join(", ")
            );
            gains.push(self.fitted(gain.clone())?);
        }
        for name in stages {
            if self.plan.direction == Direction::Transmit
                && gains.iter().all(|gain| gain.name != name)
                && let Some(range) = self.range_of(&name)
            {
                gains.push(Gain {
                    name,
                    value: *range.start(),
                    range,
                    step: 1.0,
                    is_stated: false,
                });
            }
        }
        if self.plan.direction == Direction::Transmit
            && self.monitor.shared().radios.starts_at_least_gain
            && let Some(main) = gains.first_mut()
        {
            main.value = main.least();
        }
        self.plan.gains = gains;
        Ok(())
    }

    /// A driver's AGC would move the level within frames, and a bladeRF ignores its gain while that is on.
    pub fn turn_off_agc(&self) -> Result<()> {
        let (direction, channel) = (self.direction(), self.plan.channel);
        let has_agc = self.device.has_gain_mode(direction, channel);
        if self.plan.direction == Direction::Transmit || !has_agc.unwrap_or(false) {
            return Ok(());
        }
        let Err(error) = self.device.set_gain_mode(direction, channel, false) else {
            return Ok(());
        };
        // A refusal does no harm if it is off already.
        if self.device.gain_mode(direction, channel).unwrap_or(false) {
            return Err(self.fault("turn off its AGC")(error));
        }
        Ok(())
    }

    /// A HackRF forgets its amplifier and bias tee whenever it goes idle, so this follows every start too.
    pub fn set_gains(&self) -> Result<()> {
        let mut settings = Vec::new();
        for gain in &self.plan.gains {
            self.device
                .set_gain_element(
                    self.direction(),
                    self.plan.channel,
                    gain.name.as_str(),
                    gain.value,
                )
                .map_err(self.fault("set a gain"))?;
            tracing::info!(direction = ?self.plan.direction, stage = gain.name, db = gain.value, "gain set");
            settings.push((gain.name.clone(), gain.value));
        }
        if let Some(key) = &self.plan.profile.bias_tee {
            self.device
                .write_setting(key.clone(), self.plan.bias_tee.to_string())
                .map_err(self.fault("set its bias tee"))?;
        }
        let radios = &mut self.monitor.shared().radios;
        match self.plan.direction {
            Direction::Transmit => radios.transmit_gains = Some(settings),
            Direction::Receive => radios.receive_gains = Some(settings),
        }
        Ok(())
    }

    /// Moves the plan's main gain by so many steps of at least 1 dB. `set_gains` then applies it.
    pub fn nudge_gain(&mut self, steps: i32) {
        if let Some(gain) = self.plan.gains.first_mut() {
            gain.nudge(steps);
        }
    }

    pub fn compare_gains(&self) {
        for gain in &self.plan.gains {
            if let Ok(actual) =
                self.device
                    .gain_element(self.direction(), self.plan.channel, gain.name.as_str())
                && (actual - gain.value).abs() > gain.step
            {
                self.monitor.notice(format!(
                    "{}'s {} gain is {actual} dB, not {} dB; check that the profile fits it",
                    self.plan.profile.name, gain.name, gain.value
                ));
            }
        }
    }
}
