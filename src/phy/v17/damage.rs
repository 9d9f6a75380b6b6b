//! What the frames say is missing or doubtful in the data, and whether that fails a file.

use super::code::BitRate;
use super::frame::{Frame, Report};
use super::watch::lost_growth;
use crate::Result;
use crate::measure::{Monitor, to_db};
use crate::text::plural;

/// Errors are likely where the noise is over this share of the least squared distance: a BER of about 10⁻⁶.
const RISKY_NOISE: f32 = 0.08;

/// The warning that a report calls for by itself.
fn warning_of(report: Report) -> Option<&'static str> {
    match report {
        Report::Break => Some(
            "The signal stopped or was lost with no turn-off sequence, so data are missing there.",
        ),
        Report::Cut | Report::CutInTraining => {
            Some("The samples end in the middle of a burst, so its last data are missing.")
        }
        Report::Untrained => {
            Some("A burst began but its training failed, so all of its data are missing.")
        }
        _ => None,
    }
}

#[derive(Default)]
pub struct Damage {
    breaks: u64,
    untrained: u64,
    /// The bursts that the samples stopped in, and whether no signal has come since the last. A pipe may go on.
    cuts: u64,
    ends_in_cut: bool,
    clicks: u64,
    /// The worst MER at which errors were likely.
    risky_mer: Option<f32>,
}

impl Damage {
    /// Takes a frame, and raises the warnings that need not wait for the end.
    pub fn review(&mut self, frame: &Frame, monitor: &Monitor) {
        let report = frame.report();
        self.count(report);
        self.clicks += u64::from(frame.clicks);
        if let Some(warning) = warning_of(report) {
            monitor.warn(warning.into());
        }
        if matches!(report, Report::Data | Report::TurnOff)
            && let Some(rate) = frame.bit_rate()
        {
            self.review_mer(frame.mer, rate, monitor);
        }
    }

    fn count(&mut self, report: Report) {
        match report {
            Report::Break => self.breaks += 1,
            Report::Untrained => self.untrained += 1,
            Report::Cut | Report::CutInTraining => {
                self.cuts += 1;
                self.ends_in_cut = true;
            }
            Report::Start | Report::Resumed => self.ends_in_cut = false,
            _ => {}
        }
    }

    fn review_mer(&mut self, mer: f32, rate: BitRate, monitor: &Monitor) {
        let noise = rate.energy() / mer;
        if noise > RISKY_NOISE * rate.code().distance_squared {
            self.risky_mer = Some(mer.min(self.risky_mer.unwrap_or(f32::MAX)));
        }
        if noise >= lost_growth(rate.code()) {
            monitor.warn("Many decisions are wrong, and the MER and Eb/N0 are measured against them, so the true ones may be lower.".into());
        }
    }

    /// Fails if part of a file is missing. With `may_stop_short`, its end may be.
    pub fn check_file(&self, may_stop_short: bool) -> Result<()> {
        if self.breaks > 0 {
            return Err(failed!(
                "the file is incomplete: the signal was lost {}; where it came back, 0xff stands for the missing bytes; it needs a better line",
                plural(self.breaks, "time")
            ));
        }
        if self.untrained > 0 {
            return Err(failed!(
                "the file is incomplete: it lacks {} whose training failed; it needs a better line",
                plural(self.untrained, "burst")
            ));
        }
        let allowed_cuts = u64::from(may_stop_short && self.ends_in_cut);
        if self.cuts > allowed_cuts {
            return Err(failed!(
                "the file is incomplete: the samples end in the middle of a burst; record until the signal has stopped"
            ));
        }
        Ok(())
    }

    /// For data whose errors cannot be counted.
    pub fn warn_of_errors(&self, monitor: &Monitor) {
        if let Some(mer) = self.risky_mer {
            monitor.warn(format!(
                "The MER fell to {:.1} dB, where errors are likely at this bit rate, and V.17 has no check that would show them.",
                to_db(mer.into())
            ));
        }
        if self.clicks > 0 {
            monitor.warn(format!(
                "A click or a brief dropout hit the data at least {}, so some bytes may be wrong whatever the MER, and V.17 has no check that would show them.",
                plural(self.clicks, "time")
            ));
        }
    }
}
