//! What every format's meter does alike.

use crate::Result;
use crate::io::Output;
use crate::measure::{Monitor, Shared, Tuned};
use crate::setting::Scalar;
use crate::text::choose;
use std::path::PathBuf;

/// What the run as a whole knows of the transmitter. It settles the count of lost frames, and helps no decoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It is somebody else's, and its signal has an end.
    Recording,
    /// It is somebody else's, and the samples would never end by themselves.
    Air,
    /// It is part of this run, on a radio.
    OwnRadio,
    /// It is part of this run, and its first sample is the receiver's first.
    Simulation,
}

const ORIGINS: [(&str, Origin); 4] = [
    ("recording", Origin::Recording),
    ("air", Origin::Air),
    ("loopback", Origin::OwnRadio),
    ("simulation", Origin::Simulation),
];

impl Scalar for Origin {
    fn parse(text: &str) -> Result<Self> {
        choose(text, &ORIGINS)
    }

    fn text(&self) -> String {
        ORIGINS[*self as usize].0.into()
    }
}

settings! {
    pub struct Metering {
        /// Symbols per second
        symbol_rate: f64 = "1000000" => Number(Hertz, 1.0, 1e9), as "RATE";
        /// Where the frames come from; with loopback and simulation, all that this graph sent are expected
        origin: Origin = "recording" => Choice(&["recording", "air", "loopback", "simulation"]);
        /// Stop after this many bits, in whole frames
        bits: Option<u64> => Whole(1.0, 1e18);
        /// Where the file received goes; - is standard output
        output: Option<PathBuf> => Text, as "FILE";
        /// Added to the carrier offset that is reported
        cfo_origin: Option<f64> => Number(Hertz, -5e9, 5e9);
        /// The signal is real and has no carrier, so its noise is all on one axis
        baseband: bool = "false" => Flag;
    }
}

impl Metering {
    pub fn of_recording() -> Self {
        Self {
            symbol_rate: crate::channel::Signal::DEFAULT_SYMBOL_RATE,
            origin: Origin::Recording,
            bits: None,
            output: None,
            cfo_origin: None,
            baseband: false,
        }
    }

    pub fn tuned(&self) -> Tuned {
        Tuned {
            symbol_rate: self.symbol_rate,
            origin_hz: self.cfo_origin.unwrap_or(0.0),
            baseband: self.baseband,
        }
    }

    /// Opens the output, or else the monitor's spare one if it has one, and starts the count of seconds where the start is known.
    pub fn begin(&self, monitor: &Monitor) -> Result<Option<Output>> {
        if self.origin == Origin::Simulation {
            monitor.shared().statistics.availability.start_at(0.0);
        }
        let spare = monitor.shared().spare_output.clone();
        match self.output.as_ref().or(spare.as_ref()) {
            Some(path) => Ok(Some(Output::open(path)?.watched_by(monitor))),
            None => Ok(None),
        }
    }

    /// The frames that should have arrived by the end of the run, if that is known.
    pub fn frames_due(&self, shared: &Shared, stopped: bool) -> Option<u64> {
        match self.origin {
            Origin::Recording | Origin::Air => None,
            _ if !stopped => Some(shared.frames_made),
            Origin::Simulation if !shared.statistics.locked => {
                // Frames that were still on their way are not lost.
                let searched = shared.statistics.searched_until / self.symbol_rate;
                let share = (searched / shared.seconds_made).min(1.0);
                Some((share * shared.frames_made as f64) as u64)
            }
            _ => None,
        }
    }
}

/// Tells `tracing` when lock comes or goes.
pub fn trace_lock(was_locked: bool, is_locked: bool, seconds: f64) {
    match (was_locked, is_locked) {
        (false, true) => tracing::info!(seconds, "locked"),
        (true, false) => tracing::info!(seconds, "lost lock"),
        _ => {}
    }
}
