//! The full-screen view of a run, and its keys. It works on copies, so it never holds up the samples.

mod charts;
mod controls;
mod expected;
mod goodput;
mod screen;
mod terminal;

pub use terminal::{Keys, in_foreground};

use super::gain_keys;
use super::readout::Readout;
use crate::Result;
use crate::flowgraph::Run;
use charts::Reading;
use controls::Controls;
use cpu_time::ProcessTime;
use expected::Expected;
use ratatui::crossterm::event::KeyCode;
use screen::Screen;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use terminal::Terminal;

/// The BER's history has a reading for each such interval, and so many of them.
const READING_INTERVAL: Duration = Duration::from_millis(500);
const MAX_READINGS: usize = 120;
/// How long frames from before a change of settings may still be arriving.
const SETTLING_TIME: Duration = Duration::from_millis(500);

/// The clocks and counters at one moment.
struct Mark {
    time: Instant,
    processor_time: ProcessTime,
    bits: u64,
    errors: u64,
}

impl Mark {
    fn now(bits: u64, errors: u64) -> Self {
        Self {
            time: Instant::now(),
            processor_time: ProcessTime::now(),
            bits,
            errors,
        }
    }
}

pub struct Dashboard {
    terminal: Terminal,
    screen: Screen,
    controls: Controls,
    expected: Expected,
    quit: Arc<AtomicBool>,
    last_reading: Mark,
    /// When a setting was changed, until the change has come through.
    changed: Option<Instant>,
}

impl Dashboard {
    /// `None` if the terminal cannot show it.
    pub fn open(run: &Run, quit: Arc<AtomicBool>) -> Option<Self> {
        let settings = run.settings();
        let terminal = Terminal::open()?;
        let controls = Controls::new(settings);
        let own_keys = controls
            .legend()
            .unwrap_or(gain_keys::legend(run.monitor()));
        // A two-way link's figures are of the whole transfer.
        let reset = if settings.is_two_way() {
            "clear chart"
        } else {
            "reset"
        };
        let legend = format!("q quit  r {reset}  p pause  {own_keys}")
            .trim_end()
            .to_owned();
        Some(Self {
            terminal,
            screen: Screen::new(legend, settings.sample_rate()),
            controls,
            expected: Expected::new(settings.scheme(), settings.decision()),
            quit,
            last_reading: Mark::now(0, 0),
            changed: None,
        })
    }

    pub fn notice(&mut self, text: &str) {
        self.screen.notice = crate::text::printable(text);
    }

    fn press(&mut self, key: KeyCode, run: &Run) -> Result<()> {
        let mut changed = gain_keys::press(key, run.monitor());
        match key {
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => self.quit.store(true, Ordering::Relaxed),
            KeyCode::Char('p' | 'P' | ' ') => self.screen.paused = !self.screen.paused,
            KeyCode::Char('r' | 'R') => {
                self.screen.history.clear();
                self.screen.goodput.clear();
                run.monitor().reset_statistics();
            }
            KeyCode::Char('s') | KeyCode::Right => {
                changed |= self.controls.change_scheme(true, run)?
            }
            KeyCode::Char('S') | KeyCode::Left => {
                changed |= self.controls.change_scheme(false, run)?
            }
            KeyCode::Char('+' | '=') | KeyCode::Up => {
                changed |= self.controls.change_level(1, run)?
            }
            KeyCode::Char('-' | '_') | KeyCode::Down => {
                changed |= self.controls.change_level(-1, run)?
            }
            _ => {}
        }
        if changed {
            // Counts from before a change would only blur those after it.
            run.monitor().reset_statistics();
            self.changed = Some(Instant::now());
        }
        Ok(())
    }

    /// Measures the processor's headroom and the BER since the last reading.
    fn take_reading(&mut self, readout: &Readout) {
        let now = Mark::now(readout.statistics.bits(), readout.statistics.bit_errors());
        let last = &self.last_reading;
        let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
        let available = last.time.elapsed().as_secs_f64() * cores;
        let used = last.processor_time.elapsed().as_secs_f64();
        self.screen.headroom = Some((1.0 - used / available).max(0.0));
        // After a reset the counters have gone backwards.
        if now.bits > last.bits && now.errors >= last.errors {
            let history = &mut self.screen.history;
            if history.len() == MAX_READINGS {
                history.remove(0);
            }
            history.push(Reading {
                seconds: readout.seconds,
                bits: now.bits - last.bits,
                errors: now.errors - last.errors,
            });
        }
        self.last_reading = now;
    }

    fn refresh(&mut self, readout: &Readout, run: &Run) {
        let statistics = &readout.statistics;
        // A simulated channel's Eb/N0 is known exactly, and the run's mean is the next best.
        let ebn0_db = self.controls.ebn0_db().or(statistics.ebn0_db());
        self.screen.expected = match (&statistics.scheme, ebn0_db) {
            _ if statistics.two_way().is_some() => None,
            (Some(scheme), Some(ebn0_db)) => self.expected.at(scheme, ebn0_db),
            _ => None,
        };
        if let Some(figures) = statistics.two_way() {
            self.screen
                .goodput
                .add(&figures, run.settings().symbol_rate());
        }
        self.screen.view = run.monitor().view();
        self.screen.gain = run.monitor().receiver_gain();
        self.screen.channel_ebn0_db = self.controls.ebn0_db();
        self.screen.readout = Some(readout.clone());
    }

    pub fn update(&mut self, readout: &Readout, run: &Run) -> Result<()> {
        while let Some(key) = self.terminal.keys.take() {
            self.press(key, run)?;
        }
        if self
            .changed
            .is_some_and(|time| time.elapsed() > SETTLING_TIME)
        {
            self.changed = None;
            run.monitor().reset_statistics();
        }
        if self.last_reading.time.elapsed() >= READING_INTERVAL {
            self.take_reading(readout);
        }
        if !self.screen.paused {
            self.refresh(readout, run);
        }
        self.terminal.draw(|frame| self.screen.draw(frame))
    }
}
