//! What was found beside the signal, in words and as JSON.

use super::{Readout, fixed};
use crate::measure::{Interferer, InterfererKind};
use crate::text::{engineering, plural, round_to_scale};
use serde_json::{Value, json};

/// A tone this near the carrier, as a share of the symbol rate, is taken for the transmitter's own.
const AT_CARRIER: f64 = 0.015;

/// To three significant digits of `scale`, which is all that is known.
pub fn hertz(value: f64, scale: f64) -> String {
    format!("{}Hz", engineering(round_to_scale(value, scale)))
}

fn fate(is_removed: bool) -> &'static str {
    if is_removed { "removed" } else { "left in" }
}

impl Readout {
    fn kind_name(&self, interferer: &Interferer) -> &'static str {
        let is_at_carrier =
            interferer.offset_hz.abs() < AT_CARRIER * self.symbol_rate.unwrap_or(0.0);
        match interferer.kind {
            InterfererKind::Tone if is_at_carrier => "carrier leak",
            InterfererKind::Tone => "tone",
            InterfererKind::DcOffset => "DC offset",
            _ => "neighbour",
        }
    }

    fn describe(&self, interferer: &Interferer) -> String {
        let scale = self.symbol_rate.unwrap_or(1.0);
        let mut text = format!(
            "{} at {}",
            self.kind_name(interferer),
            hertz(interferer.offset_hz, scale)
        );
        if interferer.width_hz > 0.0 {
            text += &format!(", {} wide", hertz(interferer.width_hz, scale));
        }
        text += &format!(", {}", fixed(Some(interferer.level_db), 1, " dB"));
        if interferer.kind == InterfererKind::SameFormat {
            text += ", with frames like ours";
        }
        format!("{text}; {}", fate(interferer.is_removed))
    }

    /// A line for each thing found. Offsets and levels are against the signal's.
    pub fn interference(&self) -> Vec<String> {
        let statistics = &self.statistics;
        let mut lines: Vec<String> = statistics
            .interferers()
            .iter()
            .map(|each| self.describe(each))
            .collect();
        if let Some(bursts) = statistics.noise_bursts() {
            let percent = 100.0 * bursts.share;
            lines.push(format!(
                "bursts on {percent:.2} % of the symbols; {}",
                fate(bursts.is_removed)
            ));
        }
        lines
    }

    /// How many of each kind there are, or `None` if nothing has been found.
    pub fn interference_in_brief(&self) -> Option<String> {
        let mut counts: Vec<(&str, u64)> = Vec::new();
        for name in self
            .statistics
            .interferers()
            .iter()
            .map(|each| self.kind_name(each))
        {
            match counts.iter_mut().find(|(known, _)| *known == name) {
                Some((_, count)) => *count += 1,
                None => counts.push((name, 1)),
            }
        }
        let mut words: Vec<String> = counts
            .into_iter()
            .map(|(name, count)| plural(count, name))
            .collect();
        if self.statistics.noise_bursts().is_some() {
            words.push("bursts".into());
        }
        if words.is_empty() {
            return None;
        }
        Some(words.join(", "))
    }

    pub(super) fn interference_as_json(&self) -> Value {
        let mut list = Vec::new();
        for interferer in self.statistics.interferers() {
            list.push(json!({
                "kind": self.kind_name(interferer).to_lowercase().replace(' ', "_"),
                "offset_hz": interferer.offset_hz,
                "width_hz": interferer.width_hz,
                "level_db": interferer.level_db,
                "same_format": interferer.kind == InterfererKind::SameFormat,
                "removed": interferer.is_removed,
            }));
        }
        if let Some(bursts) = self.statistics.noise_bursts() {
            list.push(
                json!({"kind": "bursts", "share": bursts.share, "removed": bursts.is_removed}),
            );
        }
        list.into()
    }
}
