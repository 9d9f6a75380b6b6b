//! The legend, to the right of a chart's frame. The picture grows to hold it.

use super::axes::{BOTTOM, FOOT, RIGHT, TOP};
use super::svg::{Stroke, Svg, colour};

const LEFT: f64 = RIGHT + 16.0;
const ROW_HEIGHT: f64 = 21.0;
const SAMPLE_WIDTH: f64 = 32.0;
const FONT_SIZE: u32 = 12;
/// A generous mean for that size.
const LETTER_WIDTH: f64 = 6.9;

struct Entry {
    text: String,
    stroke: Option<Stroke>,
    /// The number of its marker and colour.
    series: Option<usize>,
}

/// The series come first, and then the notes.
#[derive(Default)]
pub struct Legend {
    series: Vec<Entry>,
    notes: Vec<Entry>,
}

impl Legend {
    pub fn add_series(&mut self, text: &str, series: usize, stroke: Option<Stroke>) {
        self.series.push(Entry {
            text: text.into(),
            stroke,
            series: Some(series),
        });
    }

    /// Explains a kind of line, or just says something. A repeated note is left out.
    pub fn add_note(&mut self, text: &str, stroke: Option<Stroke>) {
        if self.notes.iter().all(|note| note.text != text) {
            self.notes.push(Entry {
                text: text.into(),
                stroke,
                series: None,
            });
        }
    }

    /// Draws it beside the chart, and returns the whole picture.
    pub fn finish(self, mut svg: Svg) -> String {
        let mut y = TOP + 10.0;
        let mut longest = 0;
        for entry in self.series.iter().chain(&self.notes) {
            if let Some(stroke) = entry.stroke {
                svg.line(&[(LEFT, y), (LEFT + SAMPLE_WIDTH, y)], stroke);
            }
            if let Some(series) = entry.series {
                svg.marker((LEFT + SAMPLE_WIDTH / 2.0, y), series, colour(series));
            }
            let start = (LEFT + SAMPLE_WIDTH + 8.0, y + 4.0);
            svg.text(start, FONT_SIZE, "start", &entry.text);
            longest = longest.max(entry.text.chars().count());
            y += ROW_HEIGHT;
        }
        let width = LEFT + SAMPLE_WIDTH + 20.0 + LETTER_WIDTH * longest as f64;
        svg.finish(width, y.max(BOTTOM + FOOT))
    }
}
