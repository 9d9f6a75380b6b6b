//! A two-way link's goodput against Es/N0, beside the textbook formula and Shannon's limit.

use super::axes::{Axes, Labels, Scale, Span};
use super::legend::Legend;
use super::svg::{INK, Place, Stroke, Svg, colour};
use crate::measure::{from_db, shannon_limit};

const SHANNON: Stroke = Stroke::solid(INK, 1.6);
const THEORY: Stroke = Stroke::dashed(INK, 1.4, "6 4");
const LIMIT_SEGMENTS: u32 = 100;
/// The axis reaches no higher than this, which is above every scheme's rate.
const MOST_BITS: f64 = 10.0;

pub struct GoodputPoint {
    pub esn0_db: f64,
    /// `None` if the link gave up.
    pub goodput: Option<f64>,
    pub theory: Option<f64>,
}

pub struct GoodputCurve {
    pub name: String,
    pub points: Vec<GoodputPoint>,
}

fn limit_at(esn0_db: f64) -> f64 {
    shannon_limit(from_db(esn0_db))
}

fn places(
    curve: &GoodputCurve,
    axes: &Axes,
    value: fn(&GoodputPoint) -> Option<f64>,
) -> Vec<Place> {
    let mut places = Vec::new();
    for point in &curve.points {
        if let Some(bits) = value(point) {
            places.push(axes.place(point.esn0_db, bits));
        }
    }
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    places
}

fn draw_limit(axes: &Axes, svg: &mut Svg) {
    let mut places = Vec::new();
    for step in 0..=LIMIT_SEGMENTS {
        let esn0_db = axes.x.low + axes.x.width() * f64::from(step) / f64::from(LIMIT_SEGMENTS);
        places.push(axes.place(esn0_db, limit_at(esn0_db)));
    }
    svg.line(&places, SHANNON);
}

pub fn goodput_chart(curves: &[GoodputCurve], title: &str) -> String {
    let levels = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point.esn0_db);
    let x = Span::of(levels).unwrap_or(Span::new(0.0, 0.0));
    let top = (limit_at(x.high).floor() + 1.0).min(MOST_BITS);
    let axes = Axes::new(x, Span::new(0.0, top), Scale::Linear);
    let labels = Labels {
        title,
        x: "Es/N0 (dB)",
        y: "Goodput (bits per symbol period)",
    };
    let mut svg = axes.draw(&labels, |svg| draw_limit(&axes, svg));
    let mut legend = Legend::default();
    for (series, curve) in curves.iter().enumerate() {
        let theory = places(curve, &axes, |point| point.theory);
        if !theory.is_empty() {
            svg.line(&theory, THEORY.in_colour(colour(series)));
            legend.add_note("Selective repeat in theory", Some(THEORY));
        }
        for place in places(curve, &axes, |point| point.goodput) {
            svg.marker(place, series, colour(series));
        }
        legend.add_series(&curve.name, series, None);
    }
    legend.add_note("Shannon limit without fading", Some(SHANNON));
    legend.finish(svg)
}
