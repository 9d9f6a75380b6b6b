//! A two-way link on the dashboard: its figures, and its goodput over time.

use super::screen::row;
use crate::cli::readout::{Readout, bits_per_symbol, rate};
use crate::measure::TwoWay;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType};
use std::collections::VecDeque;

/// In seconds of signal: the axis grows from the one length to the other, and then scrolls.
const LEAST_SECONDS: f64 = 5.0;
const MOST_SECONDS: f64 = 30.0;
/// Bytes are delivered in order, and so in bunches. The goodput is taken over this long.
const AVERAGING_SECONDS: f64 = 0.5;

struct Sample {
    seconds: f64,
    bytes: u64,
    goodput: Option<f64>,
    scheme_rate: Option<f64>,
    shannon_limit: Option<f64>,
}

#[derive(Default)]
pub struct History(VecDeque<Sample>);

impl History {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn add(&mut self, figures: &TwoWay, symbol_rate: f64) {
        let seconds = figures.seconds;
        if self.0.back().is_some_and(|last| last.seconds >= seconds) {
            return;
        }
        let bytes = match figures.goodput_received {
            Some(_) => figures.bytes_received,
            None => figures.bytes_sent,
        };
        let mut goodput = figures.goodput;
        if let Some(earlier) = self
            .0
            .iter()
            .rfind(|old| old.seconds <= seconds - AVERAGING_SECONDS)
        {
            let bits = 8 * bytes.saturating_sub(earlier.bytes);
            goodput = Some(bits as f64 / ((seconds - earlier.seconds) * symbol_rate));
        }
        self.0.retain(|old| old.seconds >= seconds - MOST_SECONDS);
        self.0.push_back(Sample {
            seconds,
            bytes,
            goodput,
            scheme_rate: figures.scheme_rate,
            shannon_limit: figures.recent_shannon_limit,
        });
    }

    fn line(&self, value: fn(&Sample) -> Option<f64>) -> Vec<(f64, f64)> {
        let point = |sample: &Sample| Some((sample.seconds, value(sample)?));
        self.0.iter().filter_map(point).collect()
    }

    /// `styles` are those of the limit, the scheme's rate and the goodput.
    pub fn draw(&self, frame: &mut Frame<'_>, area: Rect, styles: [Style; 3]) {
        let lines = [
            (
                "• Shannon ",
                Marker::Dot,
                self.line(|sample| sample.shannon_limit),
            ),
            (
                "⠒ scheme ",
                Marker::Braille,
                self.line(|sample| sample.scheme_rate),
            ),
            (
                "▀ goodput ",
                Marker::HalfBlock,
                self.line(|sample| sample.goodput),
            ),
        ];
        let now = self.0.back().map_or(0.0, |last| last.seconds);
        let span = now.clamp(LEAST_SECONDS, MOST_SECONDS);
        let end = now.max(span);
        let mut top: f64 = 1.0;
        let mut title = vec![Span::from(format!(" bit/symbol, {span:.0} s: "))];
        let mut datasets = Vec::new();
        for ((name, marker, points), style) in lines.iter().zip(styles) {
            for (_, value) in points {
                top = top.max(value.ceil());
            }
            title.push(Span::styled(*name, style));
            datasets.push(
                Dataset::default()
                    .graph_type(GraphType::Line)
                    .marker(*marker)
                    .style(style)
                    .data(points),
            );
        }
        let chart = Chart::new(datasets)
            .block(Block::bordered().title(Line::from(title)))
            .x_axis(Axis::default().bounds([end - span, end]))
            .y_axis(
                Axis::default()
                    .bounds([0.0, top])
                    .labels(["0".into(), top.to_string()]),
            );
        frame.render_widget(chart, area);
    }
}

pub fn figures(readout: &Readout, figures: &TwoWay) -> Vec<Line<'static>> {
    let statistics = &readout.statistics;
    let frames = format!(
        "{}, {} lost, FER {}",
        statistics.frames,
        statistics.frames_lost,
        rate(statistics.fer())
    );
    let mut rows = vec![
        row("goodput", bits_per_symbol(figures.goodput)).bold(),
        row("Shannon", bits_per_symbol(figures.shannon_limit)),
        row("scheme", statistics.scheme.as_deref().unwrap_or("-")),
        row("bytes", readout.delivered(figures)),
        row("frames", frames),
        row("resent", figures.retransmissions),
    ];
    if statistics.bits() > 0 {
        rows.push(row("BER", readout.ber()));
    }
    rows
}
