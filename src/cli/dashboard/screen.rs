//! What the dashboard draws.

use crate::cli::readout::{Readout, fixed, rate};
use crate::measure::{View, pam2_ber, to_db};
use crate::text::{engineering, printable};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType, Paragraph, Wrap};

const LEAST_SIZE: (u16, u16) = (72, 20);
const HISTORY_SECONDS: f64 = 60.0;
const SPECTRUM_DB: f64 = 40.0;

#[derive(Default)]
pub struct Screen {
    keys: String,
    sample_rate: f64,
    colour: bool,
    pub readout: Option<Readout>,
    pub view: View,
    pub expected: Option<String>,
    /// The time, the BER since the last entry, and whether that had any errors.
    pub history: Vec<(f64, f64, bool)>,
    pub headroom: Option<f64>,
    pub channel_ebn0_db: Option<f64>,
    pub gain: Option<String>,
    pub notice: String,
    pub paused: bool,
    /// When a setting was changed, until the change has come through.
    pub settling: Option<std::time::Instant>,
}

fn rows(rows: Vec<(&str, String)>) -> Vec<Line<'static>> {
    rows.into_iter()
        .map(|(name, value)| Line::from(format!("{name:<10}{value}")))
        .collect()
}

impl Screen {
    pub fn new(keys: String, sample_rate: f64) -> Self {
        Self {
            keys,
            sample_rate,
            colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            ..Self::default()
        }
    }

    fn tint(&self, colour: Color) -> Style {
        if self.colour {
            Style::new().fg(colour)
        } else {
            Style::new()
        }
    }

    fn errors(&self, readout: &Readout) -> Vec<Line<'static>> {
        let statistics = &readout.statistics;
        let count = readout.leading_count();
        let outside = if readout.leaves_out_outages() {
            " outside"
        } else {
            ""
        };
        let mut lines = rows(vec![
            ("BER", readout.ber()),
            (
                "counted",
                format!(
                    "{} in {}bit{outside}",
                    count.errors,
                    engineering(count.bits as f64)
                ),
            ),
            (
                "outages",
                readout.outages().unwrap_or_else(|| "none".into()),
            ),
            (
                "expected",
                format!(
                    "{} with ideal sync",
                    self.expected.as_deref().unwrap_or("-")
                ),
            ),
            (
                "2-PAM",
                format!(
                    "{} uncoded, same Eb/N0",
                    rate(readout.ebn0_db().map(pam2_ber))
                ),
            ),
            (
                "raw",
                format!("{} before decoding", rate(statistics.uncoded.ber())),
            ),
            (
                "frames",
                format!(
                    "{}, {} lost, FER {}",
                    statistics.frames,
                    statistics.frames_lost,
                    rate(statistics.fer())
                ),
            ),
        ]);
        if statistics.bits() == 0 && statistics.frames > 0 {
            lines[1] = Line::from(format!(
                "{:<10}{} CRC failures",
                "payload", statistics.crc_failures
            ));
        }
        lines[0] = lines[0].clone().bold();
        lines
    }

    fn signal(&self, readout: &Readout) -> Vec<Line<'static>> {
        let (radio, level) = (
            readout.statistics.radio,
            Some(to_db(self.view.power.into())).filter(|db| db.is_finite()),
        );
        let setting = self
            .channel_ebn0_db
            .map_or(String::new(), |db| format!(" (set to {db})"));
        rows(vec![
            ("Eb/N0", fixed(readout.ebn0_db(), 1, " dB") + &setting),
            ("MER", readout.mer()),
            (
                "offsets",
                format!("{}, {}", readout.carrier(), readout.clock()),
            ),
            (
                "level",
                fixed(level, 1, " dBFS")
                    + &self
                        .gain
                        .as_ref()
                        .map_or(String::new(), |gain| format!(", {gain}")),
            ),
            ("G.821", readout.g821()),
            (
                "radio",
                format!("{} overflows, {} under", radio.overflows, radio.underflows),
            ),
            (
                "headroom",
                format!(
                    "{} at {}Bd",
                    fixed(self.headroom.map(|share| 100.0 * share), 0, " %"),
                    engineering(readout.throughput)
                ),
            ),
        ])
    }

    fn chart<'a>(
        &self,
        title: String,
        data: Vec<Dataset<'a>>,
        x: [f64; 2],
        y: Axis<'a>,
    ) -> Chart<'a> {
        Chart::new(
            data.into_iter()
                .map(|data| data.marker(Marker::Braille))
                .collect(),
        )
        .block(Block::bordered().title(title))
        .x_axis(Axis::default().bounds(x))
        .y_axis(y)
    }

    fn draw_history(&self, frame: &mut Frame<'_>, area: Rect, now: f64) {
        let places: Vec<(f64, f64)> = self
            .history
            .iter()
            .map(|&(time, ber, _)| (time, ber.log10()))
            .collect();
        let [low, high] = places
            .iter()
            .map(|&(_, y)| [y; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([-5.0, -2.0]);
        let bounds = [low.floor().min(high.ceil() - 1.0), high.ceil()];
        let clean = self.history.last().is_some_and(|&(_, _, errors)| !errors);
        let span = now.clamp(5.0, HISTORY_SECONDS);
        let title = format!(
            " BER, last {span:.0} s{} ",
            if clean { " (no errors now)" } else { "" }
        );
        let data = Dataset::default()
            .graph_type(GraphType::Line)
            .style(self.tint(Color::Yellow))
            .data(&places);
        let y = Axis::default()
            .bounds(bounds)
            .labels(bounds.map(|exponent| format!("1e{}", exponent + 0.0)));
        frame.render_widget(
            self.chart(title, vec![data], [now.max(span) - span, now.max(span)], y),
            area,
        );
    }

    fn draw_spectrum(&self, frame: &mut Frame<'_>, area: Rect) {
        let top = self
            .view
            .spectrum
            .iter()
            .fold(f32::MIN_POSITIVE, |top, &power| top.max(power));
        let places: Vec<(f64, f64)> = self
            .view
            .spectrum
            .iter()
            .zip(0..)
            .map(|(&power, bin)| {
                (
                    f64::from(bin),
                    to_db((power / top).into()).max(-SPECTRUM_DB),
                )
            })
            .collect();
        let depth = (places.iter().fold(0f64, |depth, place| depth.max(-place.1)) / 10.0)
            .floor()
            .min(SPECTRUM_DB / 10.0 - 1.0)
            * 10.0
            + 10.0;
        let data = Dataset::default()
            .graph_type(GraphType::Line)
            .style(self.tint(Color::Green))
            .data(&places);
        let y = Axis::default()
            .bounds([-depth, 0.0])
            .labels([format!("-{depth}"), "0 dB".into()]);
        frame.render_widget(
            self.chart(
                format!(" Spectrum, ±{}Hz ", engineering(self.sample_rate / 2.0)),
                vec![data],
                [0.0, places.len() as f64],
                y,
            ),
            area,
        );
    }

    fn draw_constellation(&self, frame: &mut Frame<'_>, area: Rect) {
        let places: Vec<(f64, f64)> = self
            .view
            .symbols
            .iter()
            .map(|symbol| (symbol.re.into(), symbol.im.into()))
            .collect();
        let data = Dataset::default()
            .graph_type(GraphType::Scatter)
            .style(self.tint(Color::Cyan))
            .data(&places);
        frame.render_widget(
            self.chart(
                " Constellation ".into(),
                vec![data],
                [-1.7, 1.7],
                Axis::default().bounds([-1.7, 1.7]),
            ),
            area,
        );
    }

    pub fn draw(&self, frame: &mut Frame<'_>) {
        let (area, Some(readout)) = (frame.area(), &self.readout) else {
            return;
        };
        if area.width < LEAST_SIZE.0 || area.height < LEAST_SIZE.1 {
            return frame.render_widget(
                Paragraph::new(readout.status().join("  ")).wrap(Wrap { trim: true }),
                area,
            );
        }
        let remark = readout
            .doubts
            .first()
            .map_or(self.notice.clone(), |doubt| printable(doubt));
        let heights = [
            Constraint::Length(1),
            Constraint::Length(9),
            Constraint::Fill(1),
            Constraint::Length(remark.chars().count().div_ceil(area.width.into()).min(2) as u16),
            Constraint::Length(1),
        ];
        let [head, figures, pictures, notice, keys] = Layout::vertical(heights).areas(area);
        let [errors, signal] =
            Layout::horizontal([Constraint::Fill(11), Constraint::Fill(9)]).areas(figures);
        // A character is about twice as tall as it is wide.
        let [plots, constellation] = Layout::horizontal([
            Constraint::Fill(1),
            Constraint::Length((2 * pictures.height).min(area.width / 2)),
        ])
        .areas(pictures);
        let [history, spectrum] = Layout::vertical([Constraint::Fill(1); 2]).areas(plots);
        let statistics = &readout.statistics;
        let state = Span::styled(
            format!(" {} ", readout.lock().to_uppercase()),
            self.tint(if statistics.locked {
                Color::Green
            } else {
                Color::Red
            })
            .reversed(),
        );
        let notes = [
            (statistics.mirrored, "  mirrored"),
            (statistics.equalised, "  equalised"),
            (self.paused, "  DISPLAY PAUSED"),
        ]
        .map(|(on, note)| if on { note } else { "" });
        let title = format!(
            "  {}  {:.0} s{}",
            statistics.scheme.as_deref().unwrap_or(""),
            readout.seconds,
            notes.concat()
        );
        frame.render_widget(
            Line::from(vec!["trellink ".bold(), state, title.into()]),
            head,
        );
        frame.render_widget(
            Paragraph::new(self.errors(readout)).block(Block::bordered().title(" Errors ")),
            errors,
        );
        frame.render_widget(
            Paragraph::new(self.signal(readout)).block(Block::bordered().title(" Signal ")),
            signal,
        );
        self.draw_history(frame, history, readout.seconds);
        self.draw_spectrum(frame, spectrum);
        self.draw_constellation(frame, constellation);
        frame.render_widget(
            Paragraph::new(remark)
                .style(self.tint(Color::Yellow))
                .wrap(Wrap { trim: true }),
            notice,
        );
        frame.render_widget(Line::from(self.keys.as_str()), keys);
    }
}
