//! A run's statistics as JSON, as a status line and as a summary.

mod interference;
mod json;
mod multipath;
mod status;
mod summary;
#[cfg(test)]
mod tests;
mod transport;
mod two_way;

pub use interference::hertz;
pub use two_way::bits_per_symbol;

use crate::flowgraph::{Role, Settings};
use crate::measure::{ErrorCount, PatternSync, Signal, Statistics, pam2_ber};
use crate::text::{engineering, plural};
use std::time::Duration;

pub const STATUS_INTERVAL: Duration = Duration::from_millis(500);
/// What stands for a figure that has not been measured.
const UNKNOWN: &str = "-";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Frames,
    /// Bits with no frames.
    Stream,
    /// Symbols for another program.
    Symbols,
}

impl Content {
    pub fn of(settings: &Settings) -> Self {
        if settings.counts_frames() {
            Self::Frames
        } else if settings.framing() == "none" {
            Self::Symbols
        } else {
            Self::Stream
        }
    }
}

#[derive(Clone)]
pub struct Readout {
    pub statistics: Statistics,
    /// Warnings that were given as they arose, and those that follow from the statistics as they stand.
    pub standing: Vec<String>,
    pub doubts: Vec<String>,
    pub role: Role,
    /// The run is a graph with no meter and no frames.
    pub counts_nothing: bool,
    /// What the air format carries.
    pub content: Content,
    /// `None` until a recording has said.
    pub symbol_rate: Option<f64>,
    /// As `--gain` takes them, for the radios that the run has.
    pub transmit_gains: Option<String>,
    pub receive_gains: Option<String>,
    pub seconds: f64,
    /// Symbol periods handled per second of the clock.
    pub throughput: f64,
    /// The summary averages over the run; a status follows the last few frames.
    pub last: bool,
}

/// An error rate.
pub fn rate(value: Option<f64>) -> String {
    match value {
        None => UNKNOWN.into(),
        Some(0.0) => "0".into(),
        Some(value) => format!("{value:.2e}"),
    }
}

/// A figure to so many decimals, and never "-0.0".
pub fn fixed(value: Option<f64>, decimals: usize, unit: &str) -> String {
    let Some(mut value) = value else {
        return UNKNOWN.into();
    };
    if value.abs() < 0.5 / 10f64.powi(decimals as i32) {
        value = 0.0;
    }
    format!("{value:.decimals$}{unit}")
}

impl Readout {
    pub fn before_start(role: Role, seconds: f64) -> Self {
        Self {
            statistics: Statistics::default(),
            standing: Vec::new(),
            doubts: Vec::new(),
            role,
            counts_nothing: false,
            content: Content::Frames,
            symbol_rate: None,
            transmit_gains: None,
            receive_gains: None,
            seconds,
            throughput: 0.0,
            last: false,
        }
    }

    fn warnings(&self) -> Vec<&String> {
        self.standing.iter().chain(&self.doubts).collect()
    }

    fn signal(&self) -> Signal {
        if self.last {
            self.statistics.signal()
        } else {
            self.statistics.recent_signal()
        }
    }

    pub fn ebn0_db(&self) -> Option<f64> {
        self.signal().ebn0_db
    }

    pub fn pam2_ber(&self) -> Option<f64> {
        self.ebn0_db().map(pam2_ber)
    }

    fn is_ccsds(&self) -> bool {
        self.statistics.scheme.as_deref() == Some("ccsds")
    }

    fn ber_name(&self) -> &'static str {
        if self.is_ccsds() {
            "channel BER"
        } else {
            "BER"
        }
    }

    /// The bits of a count, or where none could be compared, the payload's.
    fn bits_of(&self, count: ErrorCount) -> u64 {
        if count.bits > 0 {
            count.bits
        } else {
            self.statistics.payload_bits()
        }
    }

    /// The count that the console leads with: that outside gaps and fades, unless they took every frame.
    pub fn leading_count(&self) -> ErrorCount {
        let outside = self.statistics.outages().outside;
        if outside.bits > 0 {
            outside
        } else {
            self.statistics.errors()
        }
    }

    pub fn leaves_out_outages(&self) -> bool {
        self.leading_count().bits < self.statistics.bits()
    }

    fn with_interval(&self, count: ErrorCount) -> String {
        match self.statistics.ber_interval_of(&count) {
            Some((_, high)) if count.errors == 0 => format!("0 (below {high:.1e})"),
            Some((low, high)) => format!("{} [{low:.2e}, {high:.2e}]", rate(count.ber())),
            None => UNKNOWN.into(),
        }
    }

    pub fn ber(&self) -> String {
        self.with_interval(self.leading_count())
    }

    /// The outages by cause; `None` if there have been none.
    pub fn outages(&self) -> Option<String> {
        let totals = self.statistics.outages();
        let mut causes = Vec::new();
        if totals.gaps > 0 {
            causes.push(plural(totals.gaps, "gap"));
        }
        if totals.fades > 0 {
            causes.push(plural(totals.fades, "fade"));
        }
        if totals.tracking > 0 {
            causes.push(format!("{} lost track", totals.tracking));
        }
        if causes.is_empty() {
            None
        } else {
            Some(causes.join(", "))
        }
    }

    /// G.821's errored, severely errored and unavailable seconds.
    pub fn g821(&self) -> String {
        let seconds = self.statistics.g821_seconds();
        format!(
            "ES {}, SES {}, UAS {}",
            seconds.errored, seconds.severely_errored, seconds.unavailable
        )
    }

    pub fn lock(&self) -> &'static str {
        match (self.role, self.statistics.locked) {
            _ if self.counts_nothing => "running",
            (Role::Transmit, _) => "sending",
            (_, true) => "locked",
            (_, false) => "no lock",
        }
    }

    pub fn carrier(&self) -> String {
        let Some(hertz) = self.signal().cfo_hz else {
            return UNKNOWN.into();
        };
        // Adding zero turns -0 into 0.
        let rounded = (hertz * 10.0).round() / 10.0 + 0.0;
        format!("{}Hz", engineering(rounded))
    }

    pub fn clock(&self) -> String {
        fixed(self.signal().clock_ppm, 1, " ppm")
    }

    pub fn mer(&self) -> String {
        fixed(self.signal().mer_db, 1, " dB")
    }

    fn is_framed(&self) -> bool {
        self.content == Content::Frames
    }

    /// Whether it only demodulates, and counts no errors.
    pub fn is_bare(&self) -> bool {
        self.content == Content::Symbols && self.role != Role::Transmit
    }

    /// Whether it has received a stream of data, which it has no way to check.
    pub fn is_unchecked(&self) -> bool {
        let statistics = &self.statistics;
        self.content == Content::Stream
            && self.role != Role::Transmit
            && statistics.pattern_sync().is_none()
            && statistics.payload_bits() > 0
    }

    /// A bare demodulator's count.
    pub fn symbols(&self) -> String {
        format!(
            "{}, {} of them with a signal",
            self.statistics.symbols(),
            self.statistics.symbols_with_signal()
        )
    }

    /// Whether a meter of a stream has had the figures of a signal beside its bits.
    fn has_signal(&self) -> bool {
        self.statistics.signal().esn0_db.is_some()
    }

    /// The pattern, and how well the meter has kept to it.
    pub fn pattern(&self, sync: PatternSync) -> String {
        let name = match (sync.pattern, sync.is_inverted) {
            (None, _) => return "not found".into(),
            (Some(pattern), Some(true)) => format!("{pattern} inverted"),
            (Some(pattern), _) => pattern.to_string(),
        };
        format!("{name}, lost {}", plural(sync.losses, "time"))
    }

    /// In symbols, or for a meter of bits, in those.
    fn speed(&self) -> String {
        let Some(sync) = self.statistics.pattern_sync() else {
            return format!("{}symbol/s", engineering(self.throughput));
        };
        let bits = self.statistics.bits() + sync.uncounted_bits;
        format!("{}bit/s", engineering(bits as f64 / self.seconds.max(1e-6)))
    }
}
