//! A scheme's analysis as JSON.

use super::{exit, shaping, six_digits};
use crate::analysis::Report;
use crate::analysis::exit::Chart;
use crate::coding::Scheme;
use serde_json::{Value, json};

const MAX_TERMS: usize = 24;

/// The constellation by label; `None` for a lattice code.
fn points(scheme: &Scheme) -> Option<Vec<[f64; 2]>> {
    let mut points = Vec::new();
    for point in scheme.points()? {
        points.push([six_digits(point.re.into()), six_digits(point.im.into())]);
    }
    Some(points)
}

fn to_thousandths(value: f64) -> f64 {
    // Adding zero takes the sign off a zero.
    (value * 1e3).round() / 1e3 + 0.0
}

pub fn analysis(scheme: &Scheme, report: &Report, chart: Option<&Chart>) -> Value {
    let mut spectrum = Vec::new();
    for term in report.terms.iter().take(MAX_TERMS) {
        spectrum.push(json!({
            "distance_squared": six_digits(term.distance_squared),
            "events": six_digits(term.events),
            "bit_errors": six_digits(term.bit_errors),
        }));
    }
    let mut bound = Vec::new();
    for point in &report.bound {
        bound.push(json!({"ebn0_db": point.ebn0_db, "ber": point.ber}));
    }
    let mut levels = Vec::new();
    for level in &report.levels {
        levels.push(json!({"capacity": level.capacity, "rate": level.rate}));
    }
    let mut components = Vec::new();
    for code in &report.components {
        components.push(json!({"length": code.length, "dimension": code.dimension}));
    }
    let shaped = report.shaping.as_ref();
    let gap_to = |limit_db: f64| Some(report.bound_ebn0_db? - limit_db);
    json!({
        "event": "analysis",
        "scheme": scheme.name(),
        "bits_per_symbol": scheme.bits_per_symbol(),
        "free_distance_squared": report.free_distance_squared.map(six_digits),
        "asymptotic_gain_db": report.asymptotic_gain_db,
        "capacity_ebn0_db": report.capacity_ebn0_db,
        "shannon_ebn0_db": report.shannon_ebn0_db,
        "states": report.states,
        "hamming_distance": report.hamming_distance,
        "catastrophic": report.catastrophic,
        "rotation_degrees": report.rotation_degrees,
        "spectrum": spectrum,
        "points": points(scheme),
        "spectrum_bits": report.term_bits,
        "union_bound": bound,
        "bound_ebn0_db": report.bound_ebn0_db,
        "gap_to_capacity_db": report.capacity_ebn0_db.and_then(gap_to),
        "gap_to_shannon_db": gap_to(report.shannon_ebn0_db),
        "levels": levels,
        "components": components,
        "peak_to_average_db": report.peak_to_average_db.map(to_thousandths),
        "distribution": shaped.map(shaping::distribution),
        "entropy": shaped.map(|shaping| shaping.entropy),
        "shaping_gain_db": shaped.map(|shaping| shaping.gain_db),
        "capacity_gain_db": shaped.and_then(|shaping| shaping.capacity_gain_db),
        "exit_threshold_db": report.exit_threshold_db.map(to_thousandths),
        "exit_chart": chart.map(exit::event),
        "cutoff_ebn0_db": report.cutoff_ebn0_db,
        "constraint_length": report.constraint_length,
        "column_distances": report.column_distances,
        "corrected_errors": report.corrected_errors,
        "crc_bits": report.crc_bits,
    })
}
