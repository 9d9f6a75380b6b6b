//! What the dashboard draws, and where.

use super::charts::{Plot, Reading};
use super::goodput;
use crate::cli::readout::{Readout, fixed, rate};
use crate::measure::{TransportCounts, View, to_db};
use crate::text::{engineering, printable};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph, Wrap};

/// A smaller terminal gets only the status line.
const LEAST_COLUMNS: u16 = 72;
const LEAST_ROWS: u16 = 20;
/// Seven figures and a border.
const FIGURE_ROWS: u16 = 9;
const MAX_REMARK_ROWS: usize = 2;

#[derive(Default)]
pub struct Screen {
    legend: String,
    sample_rate: f64,
    colour: bool,
    pub readout: Option<Readout>,
    pub view: View,
    pub expected: Option<String>,
    pub history: Vec<Reading>,
    pub goodput: goodput::History,
    pub headroom: Option<f64>,
    pub channel_ebn0_db: Option<f64>,
    pub gain: Option<String>,
    pub notice: String,
    pub paused: bool,
}

pub fn row(name: &str, value: impl std::fmt::Display) -> Line<'static> {
    Line::from(format!("{name:<10}{value}"))
}

fn counted(readout: &Readout) -> Line<'static> {
    let statistics = &readout.statistics;
    if statistics.bits() == 0 && statistics.frames > 0 {
        return row(
            "payload",
            format!("{} CRC failures", statistics.crc_failures()),
        );
    }
    let count = readout.leading_count();
    let bits = engineering(count.bits as f64);
    let outside = if readout.leaves_out_outages() {
        " outside"
    } else {
        ""
    };
    row("counted", format!("{} in {bits}bit{outside}", count.errors))
}

fn transport_errors(readout: &Readout, counts: &TransportCounts) -> Vec<Line<'static>> {
    let statistics = &readout.statistics;
    let uncoded = rate(statistics.uncoded_ber());
    let inner = rate(counts.inner_ber());
    let mut rows = vec![
        row("packets", readout.packets(counts)).bold(),
        row("MODCOD", counts.modcod.as_deref().unwrap_or("-")),
        row("raw", format!("{uncoded} before decoding")),
        row("inner", format!("{inner} between decoders")),
        row("outages", readout.outages().as_deref().unwrap_or("none")),
    ];
    if statistics.bits() > 0 {
        rows.push(row("BER", readout.ber()).bold());
        rows.push(counted(readout));
    }
    rows
}

impl Screen {
    pub fn new(legend: String, sample_rate: f64) -> Self {
        Self {
            legend,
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

    fn heading(&self, readout: &Readout) -> Line<'static> {
        let statistics = &readout.statistics;
        let colour = if statistics.locked {
            Color::Green
        } else {
            Color::Red
        };
        let lock = format!(" {} ", readout.lock().to_uppercase());
        let lock = Span::styled(lock, self.tint(colour).reversed());
        let scheme = statistics.scheme.as_deref().unwrap_or("");
        let mut title = format!("  {scheme}  {:.0} s", readout.seconds);
        if statistics.is_mirrored() {
            title += "  mirrored";
        }
        if statistics.is_equalised() {
            title += "  equalised";
        }
        if self.paused {
            title += "  DISPLAY PAUSED";
        }
        Line::from(vec!["trellink ".bold(), lock, title.into()])
    }

    fn errors(&self, readout: &Readout) -> Vec<Line<'static>> {
        let statistics = &readout.statistics;
        let expected = self.expected.as_deref().unwrap_or("-");
        let baseline = rate(readout.pam2_ber());
        let uncoded = rate(statistics.uncoded_ber());
        let lost = statistics.frames_lost;
        let fer = rate(statistics.fer());
        if let Some(figures) = statistics.two_way() {
            return goodput::figures(readout, &figures);
        }
        if let Some(counts) = statistics.transport() {
            return transport_errors(readout, counts);
        }
        if readout.is_unchecked() {
            let bits = engineering(statistics.payload_bits() as f64);
            return vec![row("payload", format!("{bits}bit, unchecked"))];
        }
        if readout.is_bare() {
            return vec![
                row("symbols", statistics.symbols()),
                row("signal in", statistics.symbols_with_signal()),
            ];
        }
        if let Some(sync) = statistics.pattern_sync() {
            let mut rows = vec![
                row("BER", readout.ber()).bold(),
                counted(readout),
                row("pattern", readout.pattern(sync)),
                row(
                    "left out",
                    format!("{}bit", engineering(sync.uncounted_bits as f64)),
                ),
                row("2-PAM", format!("{baseline} uncoded, same Eb/N0")),
            ];
            // Only a signal that some scheme equals has an ideal to compare with.
            if self.expected.is_some() {
                rows.push(row("expected", format!("{expected} with ideal sync")));
            }
            return rows;
        }
        vec![
            row("BER", readout.ber()).bold(),
            counted(readout),
            row("outages", readout.outages().as_deref().unwrap_or("none")),
            row("expected", format!("{expected} with ideal sync")),
            row("2-PAM", format!("{baseline} uncoded, same Eb/N0")),
            row("raw", format!("{uncoded} before decoding")),
            row(
                "frames",
                format!("{}, {lost} lost, FER {fer}", statistics.frames),
            ),
        ]
    }

    fn signal(&self, readout: &Readout) -> Vec<Line<'static>> {
        let mut ebn0 = fixed(readout.ebn0_db(), 1, " dB");
        if let Some(db) = self.channel_ebn0_db {
            ebn0 += &format!(" (set to {db})");
        }
        let level_db = Some(to_db(self.view.power.into())).filter(|db| db.is_finite());
        let mut level = fixed(level_db, 1, " dBFS");
        if let Some(gain) = &self.gain {
            level += &format!(", {gain}");
        }
        let radio = readout.statistics.radio();
        let mut radio = format!("{} overflows, {} under", radio.overflows, radio.underflows);
        if let Some(gains) = &readout.transmit_gains {
            radio += &format!(", tx {gains}");
        }
        let headroom = fixed(self.headroom.map(|share| 100.0 * share), 0, " %");
        let speed = engineering(readout.throughput);
        let mut ratio = row("Eb/N0", ebn0);
        let mut seconds = readout.g821();
        if readout.statistics.two_way().is_some() {
            ratio = row("Es/N0", format!("{} here", readout.esn0()));
            seconds = "not counted".into();
        }
        vec![
            ratio,
            row("MER", readout.mer()),
            row(
                "offsets",
                format!("{}, {}", readout.carrier(), readout.clock()),
            ),
            row("level", level),
            row("G.821", seconds),
            row("radio", radio),
            row("headroom", format!("{headroom} at {speed}Bd")),
        ]
    }

    fn draw_figures(&self, frame: &mut Frame<'_>, area: Rect, readout: &Readout) {
        let boxed = |title, lines| Paragraph::new(lines).block(Block::bordered().title(title));
        let [left, right] = Layout::horizontal([Fill(11), Fill(9)]).areas(area);
        let title = match readout.statistics.two_way() {
            Some(_) => " Link ",
            None => " Errors ",
        };
        frame.render_widget(boxed(title, self.errors(readout)), left);
        frame.render_widget(boxed(" Signal ", self.signal(readout)), right);
    }

    fn draw_pictures(&self, frame: &mut Frame<'_>, area: Rect, readout: &Readout) {
        // A character is about twice as tall as it is wide.
        let square = (2 * area.height).min(area.width / 2);
        let [left, right] = Layout::horizontal([Fill(1), Length(square)]).areas(area);
        let [upper, mut lower] = Layout::vertical([Fill(1); 2]).areas(left);
        if readout.statistics.two_way().is_some() {
            let styles =
                [Color::Magenta, Color::Cyan, Color::Yellow].map(|colour| self.tint(colour));
            self.goodput.draw(frame, upper, styles);
        } else {
            let history = Plot::history(&self.history, readout.seconds);
            history.draw(frame, upper, self.tint(Color::Yellow));
        }
        let interferers = readout.statistics.interferers();
        let found = readout.interference_in_brief();
        let spectrum = Plot::spectrum(&self.view, self.sample_rate, interferers, found);
        if !self.view.response_db.is_empty() {
            let [first, second] = Layout::horizontal([Fill(1); 2]).areas(lower);
            Plot::response(&self.view.response_db).draw(frame, second, self.tint(Color::Magenta));
            lower = first;
        }
        spectrum.draw(frame, lower, self.tint(Color::Green));
        let constellation = Plot::constellation(&self.view.symbols);
        constellation.draw(frame, right, self.tint(Color::Cyan));
    }

    pub fn draw(&self, frame: &mut Frame<'_>) {
        let Some(readout) = &self.readout else {
            return;
        };
        let area = frame.area();
        let wrapped = |text: String| Paragraph::new(text).wrap(Wrap { trim: true });
        if area.width < LEAST_COLUMNS || area.height < LEAST_ROWS {
            frame.render_widget(wrapped(readout.status().join("  ")), area);
            return;
        }
        let remark = printable(readout.doubts.first().unwrap_or(&self.notice));
        let remark_rows = remark.chars().count().div_ceil(area.width.into());
        let remark_rows = remark_rows.min(MAX_REMARK_ROWS) as u16;
        let heights = [
            Length(1),
            Length(FIGURE_ROWS),
            Fill(1),
            Length(remark_rows),
            Length(1),
        ];
        let [heading, figures, pictures, notice, legend] = Layout::vertical(heights).areas(area);
        frame.render_widget(self.heading(readout), heading);
        self.draw_figures(frame, figures, readout);
        self.draw_pictures(frame, pictures, readout);
        frame.render_widget(wrapped(remark).style(self.tint(Color::Yellow)), notice);
        frame.render_widget(Line::from(self.legend.as_str()), legend);
    }
}
