//! An EXIT chart: two decoders' transfer curves, and the staircase that decoding climbs between them.

use super::axes::{Axes, Labels};
use super::legend::Legend;
use super::svg::{INK, Place, Stroke, colour};
use crate::Scheme;
use crate::analysis::exit::Chart;

const STAIRCASE: Stroke = Stroke::solid(INK, 0.7);

pub fn exit_chart(scheme: &Scheme, chart: &Chart) -> String {
    let axes = Axes::unit_square();
    let place = |x: f64, y: f64| axes.place(x, 10.0 * y);
    let inner: Vec<Place> = chart
        .inner
        .iter()
        .map(|point| place(point.a_priori, point.extrinsic))
        .collect();
    let outer: Vec<Place> = chart
        .outer
        .iter()
        .map(|point| place(point.extrinsic, point.a_priori))
        .collect();
    let staircase: Vec<Place> = chart.staircase.iter().map(|&(x, y)| place(x, y)).collect();
    let strokes = [0, 1].map(|series| Stroke::solid(colour(series), 1.6));

    let labels = Labels {
        title: &format!("{} at {:.2} dB", scheme.name(), chart.ebn0_db),
        x: "Information into the first decoder, and out of the second (bits)",
        y: "Information out of the first decoder, and into the second (bits)",
    };
    let svg = axes.draw(&labels, |svg| {
        svg.line(&staircase, STAIRCASE);
        svg.line(&inner, strokes[0]);
        svg.line(&outer, strokes[1]);
    });
    let mut legend = Legend::default();
    legend.add_note("First decoder (inner)", Some(strokes[0]));
    legend.add_note("Second decoder (outer)", Some(strokes[1]));
    let outcome = match chart.iterations() {
        Some(count) => format!("Decoding: {count} iterations"),
        None => "Decoding: stuck".into(),
    };
    legend.add_note(&outcome, Some(STAIRCASE));
    legend.finish(svg)
}
