//! A radio's reference clock and oscillator, and the sensors that say whether they have locked.

use super::device::Radio;
use crate::Result;
use std::time::{Duration, Instant};

/// How long a loop may take to lock, and how often it is asked.
const LOCK_TIME: Duration = Duration::from_secs(2);
const LOCK_POLL: Duration = Duration::from_millis(10);
const REFERENCE_SENSOR: &str = "ref_locked";
const OSCILLATOR_SENSOR: &str = "lo_locked";

/// Whether a sensor comes to read `true` in time. One that cannot be read proves nothing, and passes.
fn locks(read: impl Fn() -> std::result::Result<String, soapysdr::Error>) -> bool {
    let start = Instant::now();
    while read().is_ok_and(|locked| locked != "true") {
        if start.elapsed() > LOCK_TIME {
            return false;
        }
        std::thread::sleep(LOCK_POLL);
    }
    true
}

fn has(sensors: std::result::Result<Vec<String>, soapysdr::Error>, name: &str) -> bool {
    sensors
        .unwrap_or_default()
        .iter()
        .any(|known| known == name)
}

impl Radio {
    /// Selects the clock source if one was asked for, and waits for whichever is in use.
    pub fn lock_reference(&self) -> Result<()> {
        let device = &self.device;
        let mut source = device.get_clock_source().unwrap_or_default();
        // Selecting an X310's source a second time resets its clocks.
        if let Some(asked) = &self.plan.clock_source
            && *asked != source
        {
            device
                .set_clock_source(asked.as_str())
                .map_err(self.fault("select its clock source"))?;
            source = asked.clone();
        }
        // On its own crystal, a B200 never reports a lock.
        let is_internal = source.is_empty() || source == "internal";
        if is_internal || !has(device.list_sensors(), REFERENCE_SENSOR) {
            return Ok(());
        }
        if !locks(|| device.read_sensor(REFERENCE_SENSOR)) {
            return Err(failed!(
                "{} did not lock to its {source} reference; check the 10 MHz signal, or give --clock-source internal",
                self.plan.profile.name
            ));
        }
        Ok(())
    }

    /// Waits for the oscillator, if the driver has a sensor for it.
    pub fn await_oscillator(&self) -> Result<()> {
        let device = &self.device;
        let direction = self.direction();
        let channel = self.plan.channel;
        if has(
            device.list_channel_sensors(direction, channel),
            OSCILLATOR_SENSOR,
        ) && !locks(|| device.read_channel_sensor(direction, channel, OSCILLATOR_SENSOR))
        {
            return Err(failed!(
                "{}'s oscillator did not lock; check --frequency and the clock source",
                self.plan.profile.name
            ));
        }
        Ok(())
    }
}
