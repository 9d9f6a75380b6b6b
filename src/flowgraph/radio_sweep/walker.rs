//! Takes a running transmitter from step to step.
//!
//! Between steps it sends idle frames. The level changes only when the last frame that counts has left the driver, and
//! the next one follows when a receiver has had time to settle. All of that is timed by the samples sent.

use super::dwell::{Dwell, ENOUGH_READINGS};
use super::{News, Observer};
use crate::Result;
use crate::coding::Scheme;
use crate::flowgraph::{Role, Run};
use crate::io::radio::LEAD_IN;
use crate::measure::{Ration, Shared, TransmitLevel};
use std::time::Duration;

pub const POLL: Duration = Duration::from_millis(20);
/// The idle signal in a new scheme, in which the receiver builds its decoder.
const SCHEME_NOTICE_SECONDS: f64 = 0.1;
/// How long a frame may take from the antenna to the meter: so many seconds and symbols together.
const RECEIVER_SECONDS: f64 = 0.7;
const RECEIVER_SYMBOLS: f64 = 30_000.0;

/// When a step ends.
#[derive(Clone, Copy)]
pub struct Limits {
    pub bits: u64,
    pub errors: u64,
}

pub struct Walker<'a> {
    pub run: &'a Run,
    pub observe: Observer<'a>,
}

fn seconds_sent(shared: &Shared) -> f64 {
    shared.seconds_sent.unwrap_or(0.0)
}

/// The signal sent since the step's last frame left the driver. `None` until it has.
fn seconds_since_last_frame(shared: &Shared) -> Option<f64> {
    let ration = shared.ration?;
    let on_air_seconds = seconds_sent(shared) - shared.radios.queue_seconds;
    if ration.bits > 0 || on_air_seconds < ration.spent_at_seconds {
        return None;
    }
    Some(on_air_seconds - ration.spent_at_seconds)
}

impl Walker<'_> {
    /// Lets a moment pass. Fails if the run has ended.
    fn pause(&mut self) -> Result<()> {
        let monitor = self.run.monitor();
        if monitor.is_stopped() || self.run.is_finished() {
            return Err(monitor.failure().unwrap_or(failed!("interrupted")));
        }
        (self.observe)(News::Waiting)?;
        std::thread::sleep(POLL);
        Ok(())
    }

    fn prepare(&mut self, scheme: &Scheme, level: TransmitLevel) -> Result<()> {
        let monitor = self.run.monitor();
        let mut shared = monitor.shared();
        shared.requests.scheme = Some(scheme.clone());
        shared.requests.transmit_level = Some(level);
        let decoder_ready_at = shared.seconds_made + SCHEME_NOTICE_SECONDS;
        drop(shared);
        while monitor.shared().requests.transmit_level.is_some() {
            self.pause()?;
        }
        let level_settled_at = seconds_sent(&monitor.shared()) + LEAD_IN;
        while monitor.shared().seconds_made < decoder_ready_at.max(level_settled_at) {
            self.pause()?;
        }
        Ok(())
    }

    /// Lets the transmitter send so many bits. Returns the frames that it had made before them.
    fn release(&self, bits: u64) -> u64 {
        let mut shared = self.run.monitor().shared();
        // Stragglers from the step before must not count in this one.
        shared.take_frame_log();
        shared.ration = Some(Ration {
            bits,
            spent_at_seconds: shared.seconds_made,
        });
        shared.frames_made
    }

    /// How long a frame that has left the driver is waited for.
    fn longest_delay_seconds(&self) -> f64 {
        let settings = self.run.settings();
        if settings.role() != Role::Link {
            return 0.0;
        }
        RECEIVER_SECONDS + RECEIVER_SYMBOLS / settings.symbol_rate()
    }

    /// Sends one step, and gives what a link's receiver made of it.
    pub fn step(&mut self, scheme: &Scheme, level: TransmitLevel, limits: Limits) -> Result<Dwell> {
        self.prepare(scheme, level)?;
        let made_before = self.release(limits.bits);
        let mut dwell = Dwell::new(scheme);
        loop {
            let mut shared = self.run.monitor().shared();
            for frame in shared.take_frame_log() {
                dwell.add(&frame);
            }
            if dwell.tally().bit_errors() >= limits.errors && dwell.readings >= ENOUGH_READINGS {
                // With no bits left to send, the transmitter goes back to idle frames.
                shared.ration.get_or_insert_default().bits = 0;
            }
            let made = shared.frames_made - made_before;
            let seconds_since_end = seconds_since_last_frame(&shared);
            drop(shared);
            let missing = made.saturating_sub(dwell.arrived);
            if let Some(seconds) = seconds_since_end
                && (missing == 0 || seconds >= self.longest_delay_seconds())
            {
                dwell.lose(missing);
                return Ok(dwell);
            }
            self.pause()?;
        }
    }
}
