//! A turbo code's EXIT chart, as text and as JSON.

use super::six_digits;
use super::text::row;
use crate::analysis::Report;
use crate::analysis::exit::{Chart, TransferPoint};
use crate::text::{Unit, quantity};
use crate::{Result, Scheme};
use serde_json::{Value, json};

/// Unless it is told, the chart is for the first tenth of a decibel above the threshold.
const STEPS_PER_DB: f64 = 10.0;

/// `ebn0` is the flag's value.
pub fn chart(scheme: &Scheme, report: &Report, ebn0: Option<&str>) -> Result<Option<Chart>> {
    let chart = match (ebn0, report.exit_threshold_db) {
        (Some(text), _) => quantity(text, Unit::Decibel)
            .and_then(|ebn0_db| Chart::new(scheme, ebn0_db))
            .map_err(|error| error.at("--ebn0"))?,
        (None, Some(threshold_db)) => {
            Chart::new(scheme, (threshold_db * STEPS_PER_DB).ceil() / STEPS_PER_DB)?
        }
        (None, None) => return Ok(None),
    };
    Ok(Some(chart))
}

fn curve(points: &[TransferPoint]) -> Vec<Value> {
    let mut values = Vec::new();
    for point in points {
        values.push(json!({"a_priori": six_digits(point.a_priori), "extrinsic": six_digits(point.extrinsic)}));
    }
    values
}

pub fn event(chart: &Chart) -> Value {
    json!({
        "ebn0_db": chart.ebn0_db,
        "open": chart.is_open,
        "iterations": chart.iterations(),
        "inner": curve(&chart.inner),
        "outer": curve(&chart.outer),
    })
}

pub fn describe(text: &mut String, report: &Report, chart: &Chart) {
    if let Some(threshold_db) = report.exit_threshold_db {
        row(
            text,
            "EXIT threshold",
            format!("{threshold_db:.2} dB, for an endless block"),
        );
    }
    let outcome = match chart.iterations() {
        Some(count) => format!("the tunnel is open, and takes {count} iterations"),
        None => "the tunnel is closed".into(),
    };
    row(
        text,
        "EXIT chart",
        format!(
            "at {} dB {outcome}; --output FILE.svg draws it",
            chart.ebn0_db
        ),
    );
}
