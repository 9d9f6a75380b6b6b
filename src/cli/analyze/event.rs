//! A scheme's analysis as JSON.

use super::six_digits;
use serde_json::{Value, json};
use trellink::analysis::Report;
use trellink::coding::Scheme;

const MAX_TERMS: usize = 24;

/// The constellation by label; `None` for a lattice code.
fn points(scheme: &Scheme) -> Option<Vec<[f64; 2]>> {
    let mut points = Vec::new();
    for point in scheme.points()? {
        points.push([six_digits(point.re.into()), six_digits(point.im.into())]);
    }
    Some(points)
}

pub fn analysis(scheme: &Scheme, report: &Report) -> Value {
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
    })
}
