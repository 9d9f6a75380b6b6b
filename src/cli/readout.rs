//! A run's statistics as JSON, as a status line and as a summary.

use crate::flowgraph::Role;
use crate::measure::{ErrorCount, Statistics, pam2_ber, to_db};
use crate::text::engineering;
use crate::text::plural;
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Readout {
    pub statistics: Statistics,
    /// Warnings that were given as they arose, and those that follow from the statistics as they stand.
    pub standing: Vec<String>,
    pub doubts: Vec<String>,
    pub role: Role,
    /// `None` until a recording has said.
    pub symbol_rate: Option<f64>,
    pub seconds: f64,
    /// Symbol periods handled per second of the clock.
    pub throughput: f64,
    /// The summary averages over the run; a status follows the last few frames.
    pub last: bool,
}

pub fn rate(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| {
        if value == 0.0 {
            "0".into()
        } else {
            format!("{value:.2e}")
        }
    })
}

pub fn fixed(value: Option<f64>, decimals: usize, unit: &str) -> String {
    value.map_or("-".into(), |value| {
        let shown = if value.abs() < 0.5 / 10f64.powi(decimals as i32) {
            0.0
        } else {
            value
        };
        format!("{shown:.decimals$}{unit}")
    })
}

impl Readout {
    pub fn before_start(role: Role, seconds: f64) -> Self {
        Self {
            statistics: Statistics::default(),
            standing: Vec::new(),
            doubts: Vec::new(),
            role,
            symbol_rate: None,
            seconds,
            throughput: 0.0,
            last: false,
        }
    }

    fn warnings(&self) -> Vec<&String> {
        self.standing.iter().chain(&self.doubts).collect()
    }

    pub fn ebn0_db(&self) -> Option<f64> {
        self.statistics.ebn0.read(self.last).map(to_db)
    }

    fn mer_db(&self) -> Option<f64> {
        self.statistics.mer.read(self.last).map(to_db)
    }

    fn clock_ppm(&self) -> Option<f64> {
        self.statistics
            .clock
            .read(self.last)
            .map(|clock| clock * 1e6)
    }

    fn overhead(&self) -> Option<f64> {
        (self.statistics.symbols > 0)
            .then(|| 1.0 - self.statistics.payload_symbols as f64 / self.statistics.symbols as f64)
    }

    fn is_ccsds(&self) -> bool {
        self.statistics.scheme.as_deref() == Some("ccsds")
    }

    pub fn json(&self) -> Value {
        let s = &self.statistics;
        let (low, high) = s.ber_interval().unzip();
        let outages = s.outages.totals();
        let seconds = s.availability.totals();
        let mut event = json!({
            "event": if self.last { "summary" } else { "status" },
            "scheme": s.scheme,
            "locked": s.locked,
            "bits": if s.bits() == 0 { s.payload_bits } else { s.bits() },
            "bit_errors": s.bit_errors(),
            "ber": s.ber(),
            "ber_low": low,
            "ber_high": high,
            "frames": s.frames,
            "frames_lost": s.frames_lost,
            "ebn0_db": self.ebn0_db(),
            "cfo_hz": s.cfo_hz,
            "clock_ppm": self.clock_ppm(),
            "overhead": self.overhead(),
            "overflows": s.radio.overflows,
            "underflows": s.radio.underflows,
            "seconds": self.seconds,
            "mer_db": self.mer_db(),
            "uncoded_ber": s.uncoded.ber(),
            "pam2_ber": self.ebn0_db().map(pam2_ber),
            "frames_broken": outages.frames_excused,
            "ber_unbroken": outages.outside.ber(),
            "crc_failures": s.crc_failures,
            "mirrored": s.mirrored,
            "equalised": s.equalised,
            "clipped": s.radio.clipped,
            "restarts": s.radio.restarts,
            "symbols_per_second": self.throughput,
        });
        let more = [
            (
                "fer",
                json!(if self.role == Role::Transmit {
                    None
                } else {
                    s.fer()
                }),
            ),
            ("outages", json!(outages.count())),
            ("outages_gap", json!(outages.gaps)),
            ("outages_fade", json!(outages.fades)),
            ("outages_tracking", json!(outages.tracking)),
            ("errored_seconds", json!(seconds.errored)),
            ("severely_errored_seconds", json!(seconds.severely_errored)),
            ("unavailable_seconds", json!(seconds.unavailable)),
            ("symbol_rate", json!(self.symbol_rate)),
            ("esn0_db", json!(s.esn0.read(self.last).map(to_db))),
            ("warnings", json!(self.warnings())),
        ];
        for (key, value) in more {
            event[key] = value;
        }
        event
    }

    /// The count that the console leads with: that outside gaps and fades, unless they took every frame.
    pub fn leading_count(&self) -> ErrorCount {
        let outside = self.statistics.outages.totals().outside;
        if outside.bits > 0 {
            outside
        } else {
            self.statistics.errors
        }
    }

    pub fn leaves_out_outages(&self) -> bool {
        self.leading_count().bits < self.statistics.bits()
    }

    fn with_interval(&self, count: ErrorCount) -> String {
        match count.widened_interval(self.statistics.fades.relative_variance()) {
            Some((_, high)) if count.errors == 0 => format!("0 (below {high:.1e})"),
            Some((low, high)) => format!("{} [{low:.2e}, {high:.2e}]", rate(count.ber())),
            None => "-".into(),
        }
    }

    pub fn ber(&self) -> String {
        self.with_interval(self.leading_count())
    }

    /// The outages by cause; `None` if there have been none.
    pub fn outages(&self) -> Option<String> {
        let totals = self.statistics.outages.totals();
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
        (!causes.is_empty()).then(|| causes.join(", "))
    }

    /// G.821's errored, severely errored and unavailable seconds.
    pub fn g821(&self) -> String {
        let seconds = self.statistics.availability.totals();
        format!(
            "ES {}, SES {}, UAS {}",
            seconds.errored, seconds.severely_errored, seconds.unavailable
        )
    }

    pub fn lock(&self) -> &'static str {
        match (self.role, self.statistics.locked) {
            (Role::Transmit, _) => "sending",
            (_, true) => "locked",
            (_, false) => "no lock",
        }
    }

    pub fn carrier(&self) -> String {
        self.statistics.cfo_hz.map_or("-".into(), |hz| {
            format!("{}Hz", engineering((hz * 10.0).round() / 10.0 + 0.0))
        })
    }

    pub fn clock(&self) -> String {
        fixed(self.clock_ppm(), 1, " ppm")
    }

    pub fn mer(&self) -> String {
        fixed(self.mer_db(), 1, " dB")
    }

    pub fn speed(&self) -> String {
        format!("{}symbol/s", engineering(self.throughput))
    }

    pub fn status(&self) -> Vec<String> {
        let s = &self.statistics;
        let mut fields = vec![format!("{:.1} s", self.seconds), self.lock().into()];
        if self.role == Role::Transmit {
            fields.extend([
                format!("bits {}", s.payload_bits),
                format!("frames {}", s.frames),
            ]);
        } else {
            let count = self.leading_count();
            fields.push(format!(
                "{} {}",
                if self.is_ccsds() {
                    "channel BER"
                } else {
                    "BER"
                },
                self.ber()
            ));
            if let Some(outages) = self.outages() {
                let joint = if self.leaves_out_outages() {
                    "outside outages"
                } else {
                    "outages"
                };
                fields.push(format!("{joint}: {outages}"));
            }
            fields.extend([
                format!(
                    "bits {}",
                    if count.bits == 0 {
                        s.payload_bits
                    } else {
                        count.bits
                    }
                ),
                format!("errors {}", count.errors),
                format!("frames {} ({} lost)", s.frames, s.frames_lost),
                format!("FER {}", rate(s.fer())),
                self.g821(),
                format!("Eb/N0 {}", fixed(self.ebn0_db(), 1, " dB")),
                format!("MER {}", self.mer()),
                format!("uncoded {}", rate(s.uncoded.ber())),
                format!("carrier {}", self.carrier()),
                format!("clock {}", self.clock()),
            ]);
        }
        let counts = [
            ("CRC failures", s.crc_failures),
            ("overflows", s.radio.overflows),
            ("underflows", s.radio.underflows),
            ("clipped", s.radio.clipped),
            ("warnings", self.warnings().len() as u64),
        ];
        fields.extend(
            counts
                .into_iter()
                .filter(|(_, count)| *count > 0)
                .map(|(name, count)| format!("{name} {count}")),
        );
        fields.push(self.speed());
        fields
    }

    fn error_rows(&self) -> Vec<(&'static str, String)> {
        let s = &self.statistics;
        let counted = |count: ErrorCount| {
            format!(
                "{}, from {} errors in {} bits",
                self.with_interval(count),
                count.errors,
                count.bits
            )
        };
        let mut rows = Vec::new();
        if s.bits() == 0 {
            let passed = s.frames - s.crc_failures;
            rows.push((
                "payload",
                format!(
                    "{passed} frames passed their CRC, {} failed",
                    s.crc_failures
                ),
            ));
        } else if self.leaves_out_outages() {
            rows.push((
                "BER",
                format!("{} outside outages", counted(self.leading_count())),
            ));
        } else {
            rows.push((
                if self.is_ccsds() {
                    "channel BER"
                } else {
                    "BER"
                },
                counted(s.errors),
            ));
        }
        rows.extend(self.outages().map(|outages| ("outages", outages)));
        if self.leaves_out_outages() {
            rows.push(("BER with them", counted(s.errors)));
        }
        if !self.is_ccsds() {
            let baseline = rate(self.ebn0_db().map(pam2_ber));
            rows.push((
                "uncoded 2-PAM",
                format!("{baseline} at the same Eb/N0, in theory"),
            ));
            rows.extend(
                s.uncoded
                    .ber()
                    .map(|ber| ("before decoding", rate(Some(ber)))),
            );
        }
        let end = if s.locked { "" } else { "; no lock at the end" };
        let frames = format!(
            "{} received, {} with errors, {} lost",
            s.frames, s.frames_in_error, s.frames_lost
        );
        rows.push(("frames", format!("{frames}; FER {}{end}", rate(s.fer()))));
        let seconds = s.availability.totals();
        let errored = format!(
            "{} errored, {} severely errored",
            seconds.errored, seconds.severely_errored
        );
        rows.push((
            "G.821 seconds",
            format!("{errored}, {} unavailable", seconds.unavailable),
        ));
        rows
    }

    pub fn summary(&self) -> String {
        let s = &self.statistics;
        let mut rows: Vec<(&str, String)> = Vec::new();
        rows.extend(s.scheme.clone().map(|scheme| ("scheme", scheme)));
        if self.role == Role::Transmit {
            rows.push((
                "sent",
                format!("{} bits in {} frames", s.payload_bits, s.frames),
            ));
        } else if s.frames == 0 {
            rows.push((
                "BER",
                if s.ever_locked {
                    "none since the counters were reset"
                } else {
                    "none: no lock"
                }
                .into(),
            ));
        } else {
            rows.extend(self.error_rows());
            let notes = [
                (s.mirrored, ", spectrum mirrored"),
                (s.equalised, ", echoes equalised"),
            ]
            .map(|(seen, note)| if seen { note } else { "" })
            .concat();
            rows.push((
                "signal",
                format!(
                    "Eb/N0 {}, MER {}{notes}",
                    fixed(self.ebn0_db(), 2, " dB"),
                    self.mer()
                ),
            ));
            rows.push((
                "offsets",
                format!("carrier {}, clock {}", self.carrier(), self.clock()),
            ));
        }
        let radio = s.radio;
        if radio.overflows + radio.underflows + radio.clipped + radio.restarts > 0 {
            rows.push((
                "radio",
                format!(
                    "{} overflows, {} underflows, {} restarts, {} values clipped",
                    radio.overflows, radio.underflows, radio.restarts, radio.clipped
                ),
            ));
        }
        let overhead = self.overhead().map_or(String::new(), |share| {
            format!(", {:.1} % overhead", 100.0 * share)
        });
        rows.push((
            "run",
            format!("{:.1} s at {}{overhead}", self.seconds, self.speed()),
        ));
        rows.iter()
            .map(|(name, value)| format!("{name:<16} {value}"))
            .collect::<Vec<_>>()
            .join("\n")
    }
}
