//! How likely each PAM level of a shaped scheme is.

use super::axes::{Axes, Labels, Scale, Span};
use super::legend::Legend;
use super::svg::{Stroke, colour};
use crate::Scheme;
use crate::analysis::Shaping;

pub fn distribution(scheme: &Scheme, shaping: &Shaping) -> String {
    let outermost = 2.0 * shaping.amplitudes.len() as f64 - 1.0;
    // An amplitude's probability is shared by its two signs.
    let tenths = |probability: f64| 10.0 * probability / 2.0;
    let top = tenths(shaping.amplitudes[0].probability).ceil();
    let axes = Axes::new(
        Span::new(-outermost, outermost),
        Span::new(0.0, top),
        Scale::Tenths,
    );
    let labels = Labels {
        title: scheme.name(),
        x: "Level on each axis",
        y: "Probability",
    };
    let svg = axes.draw(&labels, |svg| {
        for amplitude in &shaping.amplitudes {
            for sign in [-1.0, 1.0] {
                let level = sign * amplitude.level as f64;
                let tip = axes.place(level, tenths(amplitude.probability));
                svg.line(
                    &[axes.place(level, 0.0), tip],
                    Stroke::solid(colour(0), 2.0),
                );
                svg.marker(tip, 0, colour(0));
            }
        }
    });
    let mut legend = Legend::default();
    legend.add_note(&format!("Entropy {:.3} bits", shaping.entropy), None);
    legend.add_note(&format!("Shaping gain {:.2} dB", shaping.gain_db), None);
    legend.finish(svg)
}
