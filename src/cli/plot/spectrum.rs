//! A scan's spectrum, with its signals and tones marked.

use super::axes::{Axes, Labels, Scale, Span};
use super::legend::Legend;
use super::svg::{INK, Place, Stroke, colour};
use crate::flowgraph::Scan;
use crate::measure::to_db;
use crate::text::engineering;

const TRACE: Stroke = Stroke::solid(INK, 1.0);
/// The most that is shown below the highest bin, in dB.
const RANGE_DB: f64 = 90.0;
/// Marks stand this many dB above the trace.
const MARK_HEIGHT_DB: f64 = 2.0;

/// The unit in which half the band is at least 1, and its size in hertz.
fn unit(sample_rate: f64) -> (&'static str, f64) {
    let units = [("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)];
    let fits = |&(_, size): &(&str, f64)| sample_rate / 2.0 >= size / 2.0;
    units.into_iter().find(fits).unwrap_or(("Hz", 1.0))
}

pub fn spectrum(scan: &Scan) -> String {
    let (unit, size) = unit(scan.sample_rate);
    let half_band = scan.sample_rate / size / 2.0;
    let levels: Vec<f64> = scan
        .spectrum
        .iter()
        .map(|&power| to_db(power.into()))
        .collect();
    let span = Span::of(levels.iter().copied()).unwrap_or(Span::new(-RANGE_DB, 0.0));
    let top = ((span.high + 2.0 * MARK_HEIGHT_DB) / 10.0).ceil();
    let bottom = (span.low.max(span.high - RANGE_DB) / 10.0).floor();
    let axes = Axes::new(
        Span::new(-half_band, half_band),
        Span::new(bottom, top),
        Scale::Tens,
    );
    let bins = levels.len() as f64;
    let place = |hertz: f64, level_db: f64| axes.place(hertz / size, (level_db / 10.0).max(bottom));
    let mut trace: Vec<Place> = Vec::new();
    for (bin, &level) in levels.iter().enumerate() {
        trace.push(place((bin as f64 / bins - 0.5) * scan.sample_rate, level));
    }
    let middle = match scan.frequency {
        Some(frequency) => format!("{}Hz", engineering(frequency)),
        None => "the middle of the band".into(),
    };
    let labels = Labels {
        title: "Spectrum",
        x: &format!("Frequency from {middle} ({unit})"),
        y: &format!("Power in 1/{bins} of the band (dBFS)"),
    };
    let mut svg = axes.draw(&labels, |svg| svg.line(&trace, TRACE));

    let above = |hertz: f64| {
        let bin = ((hertz / scan.sample_rate + 0.5) * bins).round() as usize;
        place(hertz, levels[bin % levels.len()] + MARK_HEIGHT_DB)
    };
    let mut legend = Legend::default();
    for (series, signal) in scan.signals.iter().enumerate() {
        let rate = match signal.symbol_rate {
            Some(rate) => format!("{}Bd", engineering(rate)),
            None => "no symbol rate".into(),
        };
        let format = signal.framing.unwrap_or("unknown format");
        legend.add_series(&format!("{rate}, {format}"), series, None);
        svg.marker(above(signal.carrier_hz), series, colour(series));
    }
    for tone in &scan.tones {
        svg.text(above(tone.carrier_hz), 12, "middle", "T");
        legend.add_note("T: a tone", None);
    }
    legend.finish(svg)
}
