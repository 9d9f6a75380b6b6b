//! The figures of a two-way link.

use super::summary::Rows;
use super::{Readout, fixed, rate};
use crate::flowgraph::Role;
use crate::measure::TwoWay;
use crate::text::{engineering, plural};
use serde_json::Value;

/// The figures of a one-way link that a two-way link does not count.
const UNCOUNTED_KEYS: [&str; 8] = [
    "frames_broken",
    "outages",
    "outages_gap",
    "outages_fade",
    "outages_tracking",
    "errored_seconds",
    "severely_errored_seconds",
    "unavailable_seconds",
];

pub fn bits_per_symbol(value: Option<f64>) -> String {
    fixed(value, 3, " bit/symbol")
}

impl Readout {
    pub(super) fn add_two_way_keys(figures: &TwoWay, event: &mut Value) {
        for key in UNCOUNTED_KEYS {
            event[key] = Value::Null;
        }
        event["goodput"] = figures.goodput.into();
        event["retransmissions"] = figures.retransmissions.into();
        event["shannon_limit"] = figures.shannon_limit.into();
        event["goodput_theory"] = figures.goodput_theory.into();
        event["feedback_lost"] = figures.feedback_lost.into();
        event["goodput_sent"] = figures.goodput_sent.into();
        event["goodput_received"] = figures.goodput_received.into();
        event["bytes_sent"] = figures.bytes_sent.into();
        event["bytes_received"] = figures.bytes_received.into();
        event["signal_seconds"] = figures.seconds.into();
    }

    pub fn esn0(&self) -> String {
        fixed(self.signal().esn0_db, 1, " dB")
    }

    /// What has got through, each way.
    pub fn delivered(&self, figures: &TwoWay) -> String {
        let received = format!("{}B received", engineering(figures.bytes_received as f64));
        let sent = format!("{}B sent", engineering(figures.bytes_sent as f64));
        match (figures.goodput_sent, figures.goodput_received) {
            (Some(_), Some(_)) if self.role == Role::Peer => format!("{sent}, {received}"),
            (Some(_), None) => sent,
            _ => received,
        }
    }

    pub(super) fn two_way_fields(&self, figures: &TwoWay) -> Vec<String> {
        let statistics = &self.statistics;
        let mut fields = Vec::from_iter(statistics.scheme.clone());
        fields.extend([
            format!("goodput {}", bits_per_symbol(figures.goodput)),
            format!("Shannon {}", fixed(figures.shannon_limit, 3, "")),
            self.delivered(figures),
            format!("retransmissions {}", figures.retransmissions),
            format!("FER {}", rate(statistics.fer())),
            format!("Es/N0 here {}", self.esn0()),
        ]);
        fields
    }

    fn goodput(&self, goodput: f64) -> String {
        let bit_rate = goodput * self.symbol_rate.unwrap_or(0.0);
        format!(
            "{}, {}bit/s",
            bits_per_symbol(Some(goodput)),
            engineering(bit_rate)
        )
    }

    pub(super) fn add_two_way(&self, figures: &TwoWay, rows: &mut Rows) {
        let statistics = &self.statistics;
        if let Some(goodput) = figures.goodput_received {
            let bytes = plural(figures.bytes_received, "byte");
            rows.add(
                "received",
                format!("{bytes}; goodput {}", self.goodput(goodput)),
            );
        }
        if let Some(goodput) = figures.goodput_sent
            && self.role == Role::Peer
        {
            let bytes = plural(figures.bytes_sent, "byte");
            rows.add(
                "sent",
                format!("{bytes} confirmed; goodput {}", self.goodput(goodput)),
            );
        }
        if let (Some(goodput), Some(limit)) = (figures.goodput, figures.shannon_limit) {
            let share = 100.0 * goodput / limit;
            let limit = bits_per_symbol(Some(limit));
            rows.add(
                "Shannon's limit",
                format!("{limit} as measured, of which that is {share:.0} %"),
            );
        }
        if figures.goodput_theory.is_some() {
            let theory = bits_per_symbol(figures.goodput_theory);
            rows.add(
                "in theory",
                format!("{theory} for selective repeat at this FER"),
            );
        }
        if statistics.bits() > 0 {
            rows.add("BER after ARQ", self.counted(statistics.errors()));
        }
        let frames = format!(
            "{} heard, of which {} failed, and {} lost; FER {}",
            statistics.frames,
            statistics.frames_in_error(),
            statistics.frames_lost,
            rate(statistics.fer())
        );
        rows.add("frames", frames);
        if figures.goodput_sent.is_some() {
            rows.add("retransmissions", figures.retransmissions);
        }
        if let Some(share) = figures.feedback_lost.filter(|&share| share > 0.0) {
            rows.add("feedback lost", format!("{:.1} %", 100.0 * share));
        }
        rows.add(
            "signal here",
            format!("Es/N0 {}, MER {}", self.esn0(), self.mer()),
        );
        self.add_offsets(rows);
    }
}
