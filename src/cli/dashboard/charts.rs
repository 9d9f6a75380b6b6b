//! The dashboard's pictures.

use crate::Complex32;
use crate::measure::{Interferer, View, to_db};
use crate::text::engineering;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType};

/// The history's axis grows from the one length to the other, and then scrolls.
const LEAST_HISTORY_SECONDS: f64 = 5.0;
const MOST_HISTORY_SECONDS: f64 = 60.0;
/// The powers of ten that an empty history spans.
const EMPTY_DECADES: [f64; 2] = [-5.0, -2.0];
/// The spectrum's axis deepens in these steps, as far as this.
const SPECTRUM_STEP_DB: f64 = 10.0;
const SPECTRUM_DEPTH_DB: f64 = 40.0;
/// The channel's response against its mean.
const RESPONSE_BOUNDS_DB: [f64; 2] = [-20.0, 10.0];
/// Room for any constellation of unit power, with some noise.
const CONSTELLATION_BOUNDS: [f64; 2] = [-1.7, 1.7];

/// The errors in the interval that ended at `seconds`.
pub struct Reading {
    pub seconds: f64,
    pub bits: u64,
    pub errors: u64,
}

pub struct Plot {
    title: String,
    kind: GraphType,
    points: Vec<(f64, f64)>,
    /// Points that are drawn over the others, to stand out.
    marks: Vec<(f64, f64)>,
    x_bounds: [f64; 2],
    y_axis: Axis<'static>,
}

impl Plot {
    pub fn history(history: &[Reading], now: f64) -> Self {
        let mut points = Vec::new();
        for reading in history {
            // On a logarithmic axis, no errors are drawn as half of one.
            let ber = (reading.errors as f64).max(0.5) / reading.bits as f64;
            points.push((reading.seconds, ber.log10()));
        }
        let exponents = || points.iter().map(|&(_, exponent)| exponent);
        let top = exponents()
            .reduce(f64::max)
            .unwrap_or(EMPTY_DECADES[1])
            .ceil();
        let bottom = exponents()
            .reduce(f64::min)
            .unwrap_or(EMPTY_DECADES[0])
            .floor();
        let bounds = [bottom.min(top - 1.0), top];
        let labels = bounds.map(|exponent| format!("1e{}", exponent as i32));
        let span = now.clamp(LEAST_HISTORY_SECONDS, MOST_HISTORY_SECONDS);
        let end = now.max(span);
        let note = match history.last() {
            Some(reading) if reading.errors == 0 => " (no errors now)",
            _ => "",
        };
        Self {
            title: format!(" BER, last {span:.0} s{note} "),
            kind: GraphType::Line,
            points,
            marks: Vec::new(),
            x_bounds: [end - span, end],
            y_axis: Axis::default().bounds(bounds).labels(labels),
        }
    }

    /// The interferers are marked, and `found` names them.
    pub fn spectrum(
        view: &View,
        sample_rate: f64,
        interferers: &[Interferer],
        found: Option<String>,
    ) -> Self {
        let spectrum = &view.spectrum;
        let top = spectrum.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let mut points = Vec::new();
        let mut deepest: f64 = 0.0;
        for (bin, power) in spectrum.iter().enumerate() {
            let db = to_db((power / top).into()).max(-SPECTRUM_DEPTH_DB);
            deepest = deepest.max(-db);
            points.push((bin as f64, db));
        }
        let steps = (deepest / SPECTRUM_STEP_DB).floor() + 1.0;
        let depth = (steps * SPECTRUM_STEP_DB).min(SPECTRUM_DEPTH_DB);
        let labels = [format!("-{depth}"), "0 dB".into()];
        let mut marks = Vec::new();
        for interferer in interferers {
            let share = (view.centre + interferer.offset_hz / sample_rate + 0.5).rem_euclid(1.0);
            marks.extend(points.get((share * spectrum.len() as f64) as usize));
        }
        let mut title = format!(" Spectrum, ±{}Hz ", engineering(sample_rate / 2.0));
        if let Some(found) = found {
            title += &format!("• {found} ");
        }
        Self {
            title,
            kind: GraphType::Line,
            marks,
            points,
            x_bounds: [0.0, spectrum.len() as f64],
            y_axis: Axis::default().bounds([-depth, 0.0]).labels(labels),
        }
    }

    pub fn response(response_db: &[f32]) -> Self {
        let [bottom, top] = RESPONSE_BOUNDS_DB;
        let point = |(place, &db): (usize, &f32)| (place as f64, f64::from(db).clamp(bottom, top));
        let labels = [bottom.to_string(), format!("{top} dB")];
        Self {
            title: " Channel ".into(),
            kind: GraphType::Line,
            points: response_db.iter().enumerate().map(point).collect(),
            marks: Vec::new(),
            x_bounds: [0.0, response_db.len() as f64],
            y_axis: Axis::default().bounds(RESPONSE_BOUNDS_DB).labels(labels),
        }
    }

    pub fn constellation(symbols: &[Complex32]) -> Self {
        let point = |symbol: &Complex32| (symbol.re.into(), symbol.im.into());
        Self {
            title: " Constellation ".into(),
            kind: GraphType::Scatter,
            points: symbols.iter().map(point).collect(),
            marks: Vec::new(),
            x_bounds: CONSTELLATION_BOUNDS,
            y_axis: Axis::default().bounds(CONSTELLATION_BOUNDS),
        }
    }

    pub fn draw(self, frame: &mut Frame<'_>, area: Rect, style: Style) {
        let data = Dataset::default()
            .graph_type(self.kind)
            .marker(Marker::Braille)
            .style(style)
            .data(&self.points);
        let marks = Dataset::default()
            .marker(Marker::Dot)
            .style(Style::new().bold())
            .data(&self.marks);
        let chart = Chart::new(vec![data, marks])
            .block(Block::bordered().title(self.title))
            .x_axis(Axis::default().bounds(self.x_bounds))
            .y_axis(self.y_axis);
        frame.render_widget(chart, area);
    }
}
