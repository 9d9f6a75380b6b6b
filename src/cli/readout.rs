//! A run's statistics as JSON, as a status line and as a summary.

use crate::flowgraph::Role;
use crate::measure::{Statistics, pam2_ber, to_db};
use crate::text::engineering;
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Readout {
    pub statistics: Statistics,
    pub role: Role,
    pub seconds: f64,
    /// Symbol periods handled per second of the clock.
    pub throughput: f64,
    /// The summary averages over the run; a status follows the last few frames.
    pub last: bool,
}

pub fn rate(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| if value == 0.0 { "0".into() } else { format!("{value:.2e}") })
}

pub fn fixed(value: Option<f64>, decimals: usize, unit: &str) -> String {
    value.map_or("-".into(), |value| {
        let shown = if value.abs() < 0.5 / 10f64.powi(decimals as i32) { 0.0 } else { value };
        format!("{shown:.decimals$}{unit}")
    })
}

impl Readout {
    pub fn ebn0_db(&self) -> Option<f64> {
        self.statistics.ebn0.read(self.last).map(to_db)
    }

    fn mer_db(&self) -> Option<f64> {
        self.statistics.mer.read(self.last).map(to_db)
    }

    fn clock_ppm(&self) -> Option<f64> {
        self.statistics.clock.read(self.last).map(|clock| clock * 1e6)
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
        json!({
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
            "frames_broken": s.frames_broken,
            "ber_unbroken": s.unbroken.ber(),
            "crc_failures": s.crc_failures,
            "mirrored": s.mirrored,
            "equalised": s.equalised,
            "clipped": s.radio.clipped,
            "restarts": s.radio.restarts,
            "symbols_per_second": self.throughput,
        })
    }

    pub fn ber(&self) -> String {
        let s = &self.statistics;
        match s.ber_interval() {
            Some((_, high)) if s.bit_errors() == 0 => format!("0 (below {high:.1e})"),
            Some((low, high)) => format!("{} [{low:.2e}, {high:.2e}]", rate(s.ber())),
            None => "-".into(),
        }
    }

    pub fn lock(&self) -> &'static str {
        match (self.role, self.statistics.locked) {
            (Role::Transmit, _) => "sending",
            (_, true) => "locked",
            (_, false) => "no lock",
        }
    }

    pub fn carrier(&self) -> String {
        self.statistics.cfo_hz.map_or("-".into(), |hz| format!("{}Hz", engineering((hz * 10.0).round() / 10.0 + 0.0)))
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
            fields.extend([format!("bits {}", s.payload_bits), format!("frames {}", s.frames)]);
        } else {
            fields.extend([
                format!("{} {}", if self.is_ccsds() { "channel BER" } else { "BER" }, self.ber()),
                format!("bits {}", if s.bits() == 0 { s.payload_bits } else { s.bits() }),
                format!("errors {}", s.bit_errors()),
                format!("frames {} ({} lost)", s.frames, s.frames_lost),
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
        ];
        fields
            .extend(counts.into_iter().filter(|(_, count)| *count > 0).map(|(name, count)| format!("{name} {count}")));
        fields.push(self.speed());
        fields
    }

    pub fn summary(&self) -> String {
        let s = &self.statistics;
        let mut rows: Vec<(&str, String)> = Vec::new();
        rows.extend(s.scheme.clone().map(|scheme| ("scheme", scheme)));
        if self.role == Role::Transmit {
            rows.push(("sent", format!("{} bits in {} frames", s.payload_bits, s.frames)));
        } else if s.frames == 0 {
            rows.push((
                "BER",
                if s.ever_locked { "none since the counters were reset" } else { "none: no lock" }.into(),
            ));
        } else {
            if s.bits() > 0 {
                rows.push((
                    if self.is_ccsds() { "channel BER" } else { "BER" },
                    format!("{}, from {} errors in {} bits", self.ber(), s.bit_errors(), s.bits()),
                ));
            } else {
                rows.push((
                    "payload",
                    format!("{} frames passed their CRC, {} failed", s.frames - s.crc_failures, s.crc_failures),
                ));
            }
            if !self.is_ccsds() {
                rows.push((
                    "uncoded 2-PAM",
                    format!("{} at the same Eb/N0, in theory", rate(self.ebn0_db().map(pam2_ber))),
                ));
                rows.extend(s.uncoded.ber().map(|ber| ("before decoding", rate(Some(ber)))));
            }
            rows.push((
                "frames",
                format!(
                    "{} received, {} lost{}",
                    s.frames,
                    s.frames_lost,
                    if s.locked { "" } else { "; no lock at the end" }
                ),
            ));
            if s.frames_broken > 0 {
                rows.push((
                    "broken frames",
                    format!(
                        "{} lay at a gap or in a deep fade; without them the BER is {}",
                        s.frames_broken,
                        rate(s.unbroken.ber())
                    ),
                ));
            }
            let notes = [(s.mirrored, ", spectrum mirrored"), (s.equalised, ", echoes equalised")]
                .map(|(seen, note)| if seen { note } else { "" })
                .concat();
            rows.push(("signal", format!("Eb/N0 {}, MER {}{notes}", fixed(self.ebn0_db(), 2, " dB"), self.mer())));
            rows.push(("offsets", format!("carrier {}, clock {}", self.carrier(), self.clock())));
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
        let overhead = self.overhead().map_or(String::new(), |share| format!(", {:.1} % overhead", 100.0 * share));
        rows.push(("run", format!("{:.1} s at {}{overhead}", self.seconds, self.speed())));
        rows.iter().map(|(name, value)| format!("{name:<16} {value}")).collect::<Vec<_>>().join("\n")
    }
}
