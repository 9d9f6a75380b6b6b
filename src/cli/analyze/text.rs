//! A scheme's analysis for a person to read.

use super::{exit, shaping, six_digits};
use crate::Complex32;
use crate::analysis::exit::Chart;
use crate::analysis::{Report, TARGET_BER};
use crate::cli::plot::branch_label;
use crate::coding::{Diagram, OuterCode, Scheme};
use std::collections::BTreeSet;
use std::fmt::Display;

const SHOWN_TERMS: usize = 6;
const SHOWN_STATES: usize = 16;
const SHOWN_INPUTS: usize = 8;

pub fn row(text: &mut String, name: &str, value: impl Display) {
    *text += &format!("{name:<23} {value}\n");
}

fn structure(text: &mut String, scheme: &Scheme, report: &Report) {
    row(text, "scheme", scheme.name());
    row(
        text,
        "bits per symbol",
        six_digits(scheme.bits_per_symbol()),
    );
    if let Some(outer) = scheme.outer_code() {
        let name = match outer {
            OuterCode::ReedSolomon => "RS(255,223)",
            _ => "CIRC",
        };
        let note = format!("{name}; the distances below are the inner code's");
        row(text, "outer code", note);
    }
    if let Some(tones) = scheme.tones() {
        row(
            text,
            "tones",
            format!("{tones}, orthogonal; each takes the band of one symbol"),
        );
    }
    if let Some(states) = report.states {
        row(text, "states", states);
    }
    if let Some(length) = report.constraint_length {
        row(text, "constraint length", length);
    }
    for code in &report.components {
        let size = format!("({}, {})", code.length, code.dimension);
        row(text, "block code", size);
    }
    if let Some(bits) = report.crc_bits {
        row(text, "CRC", format!("{bits} bits"));
    }
    match report.catastrophic {
        Some(true) => row(text, "catastrophic", "yes: it cannot be used"),
        Some(false) => row(text, "catastrophic", "no"),
        None => {}
    }
}

fn distances(text: &mut String, scheme: &Scheme, report: &Report) {
    if let Some(distance) = report.free_distance_squared {
        row(text, "free distance squared", format!("{distance:.3}"));
    }
    if let Some(distance) = report.hamming_distance {
        row(text, "Hamming distance", distance);
    }
    if !report.column_distances.is_empty() {
        let distances: Vec<String> = report.column_distances.iter().map(u32::to_string).collect();
        row(text, "column distances", distances.join(" "));
    }
    if let Some(errors) = report.corrected_errors {
        row(
            text,
            "majority logic",
            format!("corrects any {errors} errors in a constraint length"),
        );
    }
    if let Some(gain) = report.asymptotic_gain_db {
        let gain = format!("{gain:.2} dB over uncoded 2-PAM");
        row(text, "asymptotic gain", gain);
    }
    if scheme.has_trellis() {
        let invariance = match report.rotation_degrees {
            Some(degrees) if report.transparent => {
                format!("{degrees}°, and the data are unchanged")
            }
            Some(degrees) => format!("{degrees}°, but the data change"),
            None => "none".into(),
        };
        row(text, "rotational invariance", invariance);
    }
}

fn bounds(text: &mut String, scheme: &Scheme, report: &Report) {
    if let Some(ebn0_db) = report.bound_ebn0_db {
        let terms = report.terms.len();
        let crossing = format!("BER {TARGET_BER:e} at {ebn0_db:.2} dB");
        match scheme.tones() {
            Some(_) => row(text, "noncoherent theory", crossing),
            None => row(
                text,
                "union bound",
                format!("{crossing}, from {terms} terms"),
            ),
        }
    }
    for point in &report.bound {
        row(
            text,
            "",
            format!("{:.2e} at {} dB", point.ber, point.ebn0_db),
        );
    }
    let limit = |limit_db: f64| match report.bound_ebn0_db {
        Some(needed) => format!("{limit_db:.2} dB, a gap of {:.2} dB", needed - limit_db),
        None => format!("{limit_db:.2} dB").replace("-0.00", "0.00"),
    };
    if let Some(cutoff_db) = report.cutoff_ebn0_db {
        row(
            text,
            "cut-off rate",
            format!("at {cutoff_db:.2} dB; below that, the mean work has no bound"),
        );
    }
    if let Some(limit_db) = report.capacity_ebn0_db {
        row(text, "constellation's limit", limit(limit_db));
    }
    row(text, "Shannon's limit", limit(report.shannon_ebn0_db));
}

fn levels(text: &mut String, report: &Report) {
    if report.levels.is_empty() {
        return;
    }
    let mut sum = 0.0;
    for (number, level) in report.levels.iter().enumerate() {
        let figures = format!("capacity {:.3}, rate {:.3}", level.capacity, level.rate);
        row(text, "level", format!("{number}: {figures}"));
        sum += level.capacity;
    }
    let sum = format!("{sum:.3} bits, the constellation's capacity at its limit");
    row(text, "sum of levels", sum);
}

fn spectrum(text: &mut String, report: &Report) {
    if report.terms.is_empty() {
        row(
            text,
            "BER",
            "no bound applies; measure it with trellink sweep",
        );
        return;
    }
    *text += &format!(
        "\n{:>16} {:>13} {:>12}   (per {} information {})\n",
        "squared distance",
        "error events",
        "bit errors",
        report.term_bits,
        if report.term_bits == 1.0 {
            "bit"
        } else {
            "bits"
        }
    );
    for term in report.terms.iter().take(SHOWN_TERMS) {
        *text += &format!(
            "{:>16.3} {:>13} {:>12}\n",
            term.distance_squared,
            six_digits(term.events),
            six_digits(term.bit_errors)
        );
    }
}

/// Each label at its point, with a row and a column for each level in use.
fn labels(text: &mut String, points: &[Complex32]) {
    let level = |value: f32| (value * 1e3).round() as i32;
    let cells: Vec<(i32, i32)> = points
        .iter()
        .map(|point| (level(point.re), level(point.im)))
        .collect();
    let columns: BTreeSet<i32> = cells.iter().map(|&(x, _)| x).collect();
    let rows: BTreeSet<i32> = cells.iter().map(|&(_, y)| y).collect();
    *text += "\nlabels\n";
    for &y in rows.iter().rev() {
        let mut line = String::new();
        for &x in &columns {
            match cells.iter().position(|&cell| cell == (x, y)) {
                Some(label) => line += &format!("{label:>4}"),
                None => line += "    ",
            }
        }
        *text += line.trim_end();
        *text += "\n";
    }
}

fn branches(text: &mut String, trellis: &Diagram) {
    let section = &trellis.sections[0];
    let inputs = section.branches[0].len();
    *text += "\ntrellis: for each input, next state/labels (of parallel branches, the lowest)\n";
    for state in 0..trellis.states.min(SHOWN_STATES) {
        *text += &format!("{state:>4} ->");
        for branch in section.branches[state].iter().take(SHOWN_INPUTS) {
            let branch = format!("{}/{}", branch.next, branch_label(branch));
            *text += &format!("{branch:>10}");
        }
        *text += "\n";
    }
    if trellis.states > SHOWN_STATES || inputs > SHOWN_INPUTS || trellis.sections.len() > 1 {
        *text += "   and more; --output FILE.svg draws it\n";
    }
}

pub fn analysis(scheme: &Scheme, report: &Report, chart: Option<&Chart>) -> String {
    let mut text = String::new();
    structure(&mut text, scheme, report);
    if let Some(shaped) = &report.shaping {
        shaping::describe(&mut text, shaped);
    }
    if let Some(ratio_db) = report.peak_to_average_db {
        row(
            &mut text,
            "peak to average",
            format!("{:.2} dB, of the points", ratio_db.max(0.0)),
        );
    }
    distances(&mut text, scheme, report);
    if let Some(chart) = chart {
        exit::describe(&mut text, report, chart);
    }
    bounds(&mut text, scheme, report);
    levels(&mut text, report);
    if scheme.tones().is_none() {
        spectrum(&mut text, report);
    }
    if let Some(shaped) = &report.shaping {
        shaping::histogram(&mut text, shaped);
    } else if let Some(points) = scheme.points() {
        labels(&mut text, points);
    }
    if let Some(trellis) = scheme.diagram()
        && trellis.states > 1
    {
        branches(&mut text, &trellis);
    }
    text
}
