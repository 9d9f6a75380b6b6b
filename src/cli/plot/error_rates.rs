//! Error-rate curves with their intervals, beside theory and the capacity limits.

use super::axes::{Axes, Labels, Scale, Span};
use super::legend::Legend;
use super::svg::{INK, Place, Stroke, Svg, colour};
use super::{Axis, Style, in_fading};
use crate::analysis::capacity::shannon_ebn0_db;
use crate::analysis::{Curve, Measure, Setup, theory};
use crate::cli::readout::fixed;
use crate::measure::pam2_ber;

const GREY: &str = "#777777";
const JOINING_WIDTH: f64 = 1.6;
const BASELINE: Stroke = Stroke::solid(INK, 1.3);
const FADED_BASELINE: Stroke = Stroke::solid(GREY, 1.3);
const EXACT: Stroke = Stroke::dashed(GREY, 1.1, "6 3");
const BOUND: Stroke = Stroke::dashed(GREY, 1.1, "2 3");
const SHANNON: Stroke = Stroke::dashed(INK, 2.0, "12 4");
const CONSTELLATION_LIMIT: Stroke = Stroke::dashed(GREY, 1.3, "9 3 2 3");

/// Uncoded 2-PAM, on both axes.
const BASELINE_BITS_PER_SYMBOL: f64 = 2.0;
/// A truncated union bound says nothing at high error rates, so it is drawn only below ten to this power.
const BOUND_CEILING: f64 = -2.0;
/// An ideal curve is drawn without bars, so it leaves out points that could be more decades higher than this.
const IDEAL_UNCERTAINTY: f64 = 0.3;
const TRACE_SEGMENTS: u32 = 120;
/// Curves in fading bend less, and cost more to work out.
const FADED_SEGMENTS: u32 = 40;
/// Limits this near to each other are drawn once.
const SAME_SHANNON_LIMIT_DB: f64 = 0.005;
const SAME_CONSTELLATION_LIMIT_DB: f64 = 0.01;
/// The axes of a plot with no points.
const USUAL_X: Span = Span::new(0.0, 10.0);
const USUAL_Y: Span = Span::new(-5.0, -1.0);
const FEWEST_DECADES: f64 = 2.0;
/// The half width of an error bar's caps, and the length of the tail under an upper bound.
const CAP: f64 = 3.5;
const TAIL: f64 = 16.0;

/// A point as it is drawn. Its heights are powers of ten.
struct Mark {
    x: f64,
    /// `None` with no errors, when there is only the upper bound.
    rate: Option<f64>,
    low: f64,
    high: f64,
}

impl Mark {
    fn is_certain(&self) -> bool {
        self.rate
            .is_some_and(|rate| self.high - rate <= IDEAL_UNCERTAINTY)
    }
}

struct Series<'a> {
    curve: &'a Curve,
    /// The number of its marker and colour.
    number: usize,
    /// The Eb/N0 at which its x is 0.
    origin_db: f64,
    marks: Vec<Mark>,
    /// For points measured through radios: the ideal curve, which is drawn under them as a line.
    ideal: Option<&'a Curve>,
}

struct Limit {
    x: f64,
    name: String,
    colour: &'static str,
}

fn origin_db(axis: Axis, bits_per_symbol: f64) -> f64 {
    match axis {
        Axis::SnrNorm => shannon_ebn0_db(bits_per_symbol),
        _ => 0.0,
    }
}

impl<'a> Series<'a> {
    fn new(curve: &'a Curve, number: usize, style: &Style) -> Self {
        let origin_db = origin_db(style.axis, curve.setup().bits_per_symbol);
        let mut marks = Vec::new();
        for point in curve.points() {
            let Some(estimate) = point.tally.estimate(style.measure) else {
                continue;
            };
            let height = estimate.rate.log10();
            marks.push(Mark {
                x: point.ebn0_db - origin_db,
                rate: height.is_finite().then_some(height),
                low: estimate.low.log10(),
                high: estimate.high.log10(),
            });
        }
        Self {
            curve,
            number,
            origin_db,
            marks,
            ideal: None,
        }
    }
}

/// One for each rate.
fn shannon_limits(all: &[Series]) -> Vec<Limit> {
    let mut limits: Vec<Limit> = Vec::new();
    for series in all {
        let setup = series.curve.setup();
        let bits = setup.bits_per_symbol;
        let x = setup.shannon_ebn0_db() - series.origin_db;
        let is_same = |other: &Limit| (other.x - x).abs() < SAME_SHANNON_LIMIT_DB;
        if limits.iter().any(is_same) {
            continue;
        }
        let rounded = (bits * 100.0).round() / 100.0;
        let unit = if rounded == 1.0 { "bit" } else { "bits" };
        limits.push(Limit {
            x,
            name: format!("Shannon limit{}, {rounded} {unit}/symbol", in_fading(setup)),
            colour: colour(series.number),
        });
    }
    if let [only] = &mut limits[..] {
        only.name = format!("Shannon limit{}", in_fading(all[0].curve.setup()));
        only.colour = INK;
    }
    limits
}

fn axes_for(all: &[Series], limits: &[Limit]) -> Axes {
    let marks = || all.iter().flat_map(|series| &series.marks);
    let limits = limits.iter().map(|limit| limit.x);
    let x = Span::of(marks().map(|mark| mark.x).chain(limits));
    let heights = Span::of(marks().map(|mark| mark.rate.unwrap_or(mark.high)));
    let heights = heights.unwrap_or(USUAL_Y);
    let top = heights.high.ceil();
    // The lowest mark keeps a tenth of a decade clear of the frame.
    let bottom = (heights.low - 0.1).floor().min(top - FEWEST_DECADES);
    Axes::new(
        x.unwrap_or(USUAL_X),
        Span::new(bottom, top),
        Scale::Logarithmic,
    )
}

/// Draws inside the frame, and keeps the legend in step.
struct Painter<'a> {
    svg: &'a mut Svg,
    axes: &'a Axes,
    legend: &'a mut Legend,
    style: &'a Style,
    constellation_limits_db: Vec<f64>,
}

impl Painter<'_> {
    /// Draws a function of x for this setup, wherever it is below ten to the power `ceiling`.
    fn trace(
        &mut self,
        setup: Option<&Setup>,
        rate: impl Fn(f64) -> f64,
        ceiling: f64,
        stroke: Stroke,
    ) {
        let axes = self.axes;
        let mut places = Vec::new();
        let segments = match setup.and_then(Setup::fading) {
            Some(_) => FADED_SEGMENTS,
            None => TRACE_SEGMENTS,
        };
        for step in 0..=segments {
            let x = axes.x.low + axes.x.width() * f64::from(step) / f64::from(segments);
            let height = rate(x).max(1e-30).log10();
            if height <= ceiling && height > axes.y.low - 1.0 {
                places.push(axes.place(x, height));
            }
        }
        self.svg.line(&places, stroke);
    }

    /// One for each kind of channel among the curves.
    fn baselines(&mut self, all: &[Series]) {
        let origin_db = origin_db(self.style.axis, BASELINE_BITS_PER_SYMBOL);
        let setups = || all.iter().map(|series| series.curve.setup());
        if all.is_empty() || setups().any(|setup| setup.fading().is_none()) {
            self.trace(None, |x| pam2_ber(x + origin_db), 0.0, BASELINE);
            self.legend
                .add_note("uncoded 2-PAM, theory", Some(BASELINE));
        }
        let mut drawn = vec![None];
        for setup in setups() {
            if drawn.contains(&setup.fading()) {
                continue;
            }
            drawn.push(setup.fading());
            let rate = |x: f64| setup.pam2_ber(x + origin_db);
            self.trace(Some(setup), rate, 0.0, FADED_BASELINE);
            let note = format!("uncoded 2-PAM{}, theory", in_fading(setup));
            self.legend.add_note(&note, Some(FADED_BASELINE));
        }
    }

    fn shannon_limit(&mut self, limit: &Limit) {
        let stroke = SHANNON.in_colour(limit.colour);
        self.svg.line(&self.axes.vertical(limit.x), stroke);
        self.legend.add_note(&limit.name, Some(stroke));
    }

    fn constellation_limit(&mut self, series: &Series) {
        let setup = series.curve.setup();
        let limit_of = |scheme| setup.constellation_ebn0_db(scheme);
        let Some(limit) = series.curve.scheme().and_then(limit_of) else {
            return;
        };
        let is_same = |other: &f64| (other - limit).abs() < SAME_CONSTELLATION_LIMIT_DB;
        if self.constellation_limits_db.iter().any(is_same) {
            return;
        }
        self.constellation_limits_db.push(limit);
        let stroke = CONSTELLATION_LIMIT.in_colour(colour(series.number));
        self.svg.line(&self.axes.vertical(limit), stroke);
        let note = format!("constellation's limit{}", in_fading(setup));
        self.legend.add_note(&note, Some(CONSTELLATION_LIMIT));
    }

    fn theory(&mut self, series: &Series, theory: &theory::Prediction) {
        let rate = |x: f64| theory.at(x + series.origin_db);
        let colour = colour(series.number);
        let setup = series.curve.setup();
        let (name, ceiling, stroke) = if theory.is_exact() {
            ("exact theory", 0.0, EXACT)
        } else if setup.fading().is_some() {
            ("union bound, fully interleaved", BOUND_CEILING, BOUND)
        } else {
            ("union bound", BOUND_CEILING, BOUND)
        };
        self.trace(Some(setup), rate, ceiling, stroke.in_colour(colour));
        let note = format!("{name}{}", in_fading(setup));
        self.legend.add_note(&note, Some(stroke));
    }

    fn join(&mut self, series: &Series) -> Stroke {
        let stroke = Stroke::solid(colour(series.number), JOINING_WIDTH);
        let place = |mark: &Mark| Some(self.axes.place(mark.x, mark.rate?));
        let places: Vec<Place> = series.marks.iter().filter_map(place).collect();
        self.svg.line(&places, stroke);
        stroke
    }

    fn measured_series(&mut self, series: &Series, ideal: &Curve) {
        let mut line = Series::new(ideal, series.number, self.style);
        line.marks.retain(Mark::is_certain);
        self.join(&line);
        self.legend.add_note(
            "ideal decoder, simulated",
            Some(Stroke::solid(GREY, JOINING_WIDTH)),
        );
        for mark in &series.marks {
            self.mark(mark, series.number);
        }
        let mut label = series.curve.label().to_owned();
        if let Some(loss) = series.curve.loss(ideal, self.style.target_ber) {
            label += &format!(": loss {}", fixed(Some(loss.db), 2, " dB"));
        }
        self.legend.add_series(&label, series.number, None);
    }

    fn series(&mut self, series: &Series) {
        if let Some(ideal) = series.ideal {
            return self.measured_series(series, ideal);
        }
        if self.style.axis == Axis::Ebn0 {
            self.constellation_limit(series);
        }
        let curve = series.curve;
        let theory = curve
            .scheme()
            .and_then(|scheme| curve.setup().theory(scheme, self.style.measure));
        if let Some(theory) = &theory {
            self.theory(series, theory);
        }
        // An exact curve already runs through the points.
        let mut joining = None;
        if !theory.is_some_and(|theory| theory.is_exact()) {
            joining = Some(self.join(series));
        }
        for mark in &series.marks {
            self.mark(mark, series.number);
        }
        self.legend
            .add_series(curve.label(), series.number, joining);
    }

    fn mark(&mut self, mark: &Mark, number: usize) {
        let colour = colour(number);
        let stroke = Stroke::solid(colour, 1.0);
        let top = self.axes.place(mark.x, mark.high);
        let bottom = self.axes.place(mark.x, mark.low.max(self.axes.y.low - 1.0));
        let bar_end = match mark.rate {
            Some(_) => bottom,
            None => (top.0, top.1 + TAIL),
        };
        self.svg.line(&[top, bar_end], stroke);
        for (x, y) in [top, bottom] {
            self.svg.line(&[(x - CAP, y), (x + CAP, y)], stroke);
        }
        match mark.rate {
            Some(rate) => self
                .svg
                .marker(self.axes.place(mark.x, rate), number, colour),
            None => self.svg.hollow_marker(top, number, colour),
        }
    }
}

/// One for each curve, but for those that are a measured one's ideal.
fn all_series<'a>(curves: &'a [Curve], style: &Style) -> Vec<Series<'a>> {
    let ideals: Vec<&Curve> = curves
        .iter()
        .filter_map(|curve| curve.ideal_among(curves))
        .collect();
    let mut all = Vec::new();
    for curve in curves {
        if ideals.iter().all(|ideal| !std::ptr::eq(*ideal, curve)) {
            let mut series = Series::new(curve, all.len(), style);
            series.ideal = curve.ideal_among(curves);
            all.push(series);
        }
    }
    all
}

pub fn draw(curves: &[Curve], style: &Style) -> String {
    let all = all_series(curves, style);
    let limits = shannon_limits(&all);
    let axes = axes_for(&all, &limits);
    let labels = Labels {
        title: &style.title,
        x: match style.axis {
            Axis::SnrNorm => "SNRnorm (dB)",
            _ => "Eb/N0 (dB)",
        },
        y: match style.measure {
            Measure::Words => "Symbol or word error rate",
            Measure::Frames => "Frame error rate",
            _ => "Bit error rate",
        },
    };
    let mut legend = Legend::default();
    let svg = axes.draw(&labels, |svg| {
        let mut painter = Painter {
            svg,
            axes: &axes,
            legend: &mut legend,
            style,
            constellation_limits_db: Vec::new(),
        };
        if style.measure != Measure::Frames {
            painter.baselines(&all);
        }
        for limit in &limits {
            painter.shannon_limit(limit);
        }
        for series in &all {
            painter.series(series);
        }
    });
    legend.add_note("bars: 95 % intervals", None);
    let mut marks = all.iter().flat_map(|series| &series.marks);
    if marks.any(|mark| mark.rate.is_none()) {
        legend.add_note("hollow: no errors, upper bound", None);
    }
    legend.finish(svg)
}
