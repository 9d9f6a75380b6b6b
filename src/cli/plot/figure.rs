//! A picture that has yet to be drawn. Its theory can take seconds, so a caller pays only for what it looks at.

use super::{Axis, Style, chart, constellation::constellation};
use crate::analysis::{Curve, Measure, results};
use crate::text::choose;
use crate::{Complex32, Result};
use std::sync::Arc;

const AXES: [(&str, Axis); 3] = [
    ("ebn0", Axis::Ebn0),
    ("snrnorm", Axis::SnrNorm),
    ("plane", Axis::Plane),
];
const MEASURES: [(&str, Measure); 3] = [
    ("bits", Measure::Bits),
    ("words", Measure::Words),
    ("frames", Measure::Frames),
];

/// The flags of `sweep` that change only its plot.
#[derive(Default)]
pub struct Restyling {
    /// `--axis`.
    pub axis: Option<String>,
    /// `--measure`.
    pub measure: Option<String>,
    /// `--title`.
    pub title: Option<String>,
}

impl Style {
    pub fn restyled(&self, changes: &Restyling) -> Result<Self> {
        let mut style = self.clone();
        if let Some(name) = &changes.axis {
            style.axis = choose(name, &AXES).map_err(|error| error.at("--axis"))?;
        }
        if let Some(name) = &changes.measure {
            style.measure = choose(name, &MEASURES).map_err(|error| error.at("--measure"))?;
        }
        if let Some(title) = &changes.title {
            style.title.clone_from(title);
        }
        Ok(style)
    }
}

type Drawing = dyn Fn(&Restyling) -> Result<String> + Send + Sync;

/// What a command would draw into `--output`.
#[derive(Clone)]
pub struct Figure(Arc<Drawing>);

impl Figure {
    pub(in crate::cli) fn of_curves(curves: Vec<Curve>, style: Style) -> Self {
        Self(Arc::new(move |changes| {
            Ok(chart(&curves, &style.restyled(changes)?))
        }))
    }

    /// The curves in the text of a sweep's result file, as a sweep with no flags would draw them.
    pub fn of_results(text: &str) -> Result<Self> {
        let curves = Curve::group(&results::parse(text)?, &[]);
        require!(
            !curves.is_empty(),
            "there is no point of a BER curve to plot; give some that sweep measured"
        );
        Ok(Self::of_curves(curves, Style::default()))
    }

    /// One of which only the title can be changed. `draw` is given the new one, if there is one.
    pub(in crate::cli) fn titled(
        draw: impl Fn(Option<&str>) -> String + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |changes| {
            require!(
                changes.axis.is_none() && changes.measure.is_none(),
                "--axis and --measure are for BER curves; remove them"
            );
            Ok(draw(changes.title.as_deref()))
        }))
    }

    /// One that has no choices.
    pub(in crate::cli) fn fixed(draw: impl Fn() -> String + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |_| Ok(draw())))
    }

    /// Received symbols, as dots in the complex plane.
    pub fn of_symbols(symbols: Vec<Complex32>) -> Self {
        Self::titled(move |title| constellation(&symbols, title.unwrap_or_default()))
    }

    /// The picture, as SVG.
    pub fn draw(&self, changes: &Restyling) -> Result<String> {
        (self.0)(changes)
    }
}
