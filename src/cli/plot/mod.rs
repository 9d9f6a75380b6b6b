//! Pictures, drawn as SVG and rendered to PNG on request.

mod axes;
mod constellation;
mod distribution;
mod drawing;
mod error_rates;
mod exit;
mod figure;
mod goodput;
mod legend;
mod plane;
mod png;
mod spectrum;
mod svg;

pub use distribution::distribution;
pub use drawing::{branch_label, drawing};
pub use exit::exit_chart;
pub use figure::{Figure, Restyling};
pub use goodput::{GoodputCurve, GoodputPoint, goodput_chart};
pub use spectrum::spectrum;

use crate::Result;
use crate::analysis::{Curve, Measure, Setup, TARGET_BER};
use crate::io::{extension, replace};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Ebn0,
    /// Eb/N0 over Shannon's limit for the scheme's rate (Forney and Ungerboeck, 1998).
    SnrNorm,
    /// Bits per symbol against the Eb/N0 for the target BER.
    Plane,
}

/// What a sweep's plot shows.
#[derive(Clone)]
pub struct Style {
    pub axis: Axis,
    pub measure: Measure,
    pub target_ber: f64,
    pub title: String,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            axis: Axis::Ebn0,
            measure: Measure::Bits,
            target_ber: TARGET_BER,
            title: String::new(),
        }
    }
}

/// The curves, as SVG.
pub fn chart(curves: &[Curve], style: &Style) -> String {
    match style.axis {
        Axis::Ebn0 | Axis::SnrNorm => error_rates::draw(curves, style),
        Axis::Plane => plane::draw(curves, style),
    }
}

/// What a legend adds to the name of a theory or a limit, to say which channel it is for.
fn in_fading(setup: &Setup) -> String {
    let fading = setup.fading();
    fading.map_or(String::new(), |fading| {
        format!(" in {} fading", fading.name())
    })
}

pub fn is_picture(path: &Path) -> bool {
    ["svg", "png"].contains(&extension(path).as_str())
}

pub fn save(path: &Path, svg: &str) -> Result<()> {
    if extension(path) != "png" {
        return replace(path, svg.as_bytes());
    }
    let bytes = png(svg).map_err(|error| error.at(path.display()))?;
    replace(path, &bytes)
}

/// One of these pictures as a PNG file.
pub fn png(svg: &str) -> Result<Vec<u8>> {
    png::render(svg).ok_or_else(|| failed!("the picture cannot be rendered; ask for .svg"))
}
