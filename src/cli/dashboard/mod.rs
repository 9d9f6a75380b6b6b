//! The full-screen view of a run, and its keys. It works on copies, so it never holds up the samples.

mod expected;
mod screen;
mod terminal;

use super::readout::Readout;
use crate::Result;
use crate::coding::{DecoderOptions, Scheme};
use crate::flowgraph::{Role, Run, Settings};
use crate::measure::to_db;
use cpu_time::ProcessTime;
use expected::Expected;
use ratatui::crossterm::event::KeyCode;
use screen::Screen;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use terminal::Terminal;

/// The schemes that the `s` key moves through, after the run's own.
const TOUR: [&str; 8] = [
    "uncoded:pam2",
    "conv:7,5:pam4",
    "conv:171,133:pam4",
    "tcm:64:pam4",
    "tcm:8:psk8",
    "tcm:64:psk8",
    "v32:qam16",
    "ldpc:1/2:pam4",
];
const EBN0_STEP: f64 = 0.5;
const SAMPLE_INTERVAL: Duration = Duration::from_millis(500);
const HISTORY: usize = 120;

pub struct Dashboard {
    terminal: Terminal,
    screen: Screen,
    quit: Arc<AtomicBool>,
    /// In a simulated link: the schemes on offer, the present one first, and the channel's Eb/N0.
    tour: VecDeque<Scheme>,
    ebn0_db: Option<f64>,
    expected: Expected,
    /// The time, processor time, bits and errors at the last sample of the history.
    sampled: (Instant, ProcessTime, u64, u64),
}

impl Dashboard {
    /// `None` if the terminal cannot show it.
    pub fn open(settings: &Settings, quit: Arc<AtomicBool>) -> Option<Self> {
        let terminal = Terminal::open()?;
        let simulated = settings.role == Role::Link && settings.channel.is_some();
        let usable = |scheme: &Scheme| {
            scheme.id() != settings.scheme.id()
                && settings
                    .axes
                    .frame_bytes(scheme)
                    .and_then(|_| scheme.value_decoder(DecoderOptions::new(settings.decision, 0)))
                    .is_ok()
        };
        let others = TOUR
            .iter()
            .filter(|_| simulated && settings.ccsds.is_none())
            .filter_map(|name| name.parse().ok())
            .filter(usable);
        let keys = match (simulated, settings.receiver.is_some()) {
            (true, _) if settings.ccsds.is_none() => "  +/- Eb/N0  s/S scheme",
            (true, _) => "  +/- Eb/N0",
            (_, true) => "  +/- gain",
            _ => "",
        };
        Some(Self {
            terminal,
            screen: Screen::new(
                format!("q quit  r reset  p pause{keys}"),
                settings.sample_rate,
            ),
            quit,
            tour: std::iter::once(settings.scheme.clone())
                .chain(others)
                .collect(),
            ebn0_db: settings.description.get("ebn0"),
            expected: Expected::new(settings.decision),
            sampled: (Instant::now(), ProcessTime::now(), 0, 0),
        })
    }

    pub fn notice(&mut self, text: &str) {
        self.screen.notice = crate::text::printable(text);
    }

    fn press(&mut self, key: KeyCode, run: &Run) {
        let (settings, mut shared) = (&run.settings, run.monitor().shared());
        let simulated = settings.role == Role::Link && settings.channel.is_some();
        let step = match key {
            KeyCode::Char('+' | '=') | KeyCode::Up => 1,
            KeyCode::Char('-' | '_') | KeyCode::Down => -1,
            _ => 0,
        };
        match key {
            KeyCode::Char('q' | 'Q') | KeyCode::Esc => {
                return self.quit.store(true, Ordering::Relaxed);
            }
            KeyCode::Char('p' | 'P' | ' ') => return self.screen.paused ^= true,
            KeyCode::Char('r' | 'R') => self.screen.history.clear(),
            KeyCode::Char('s') | KeyCode::Right if self.tour.len() > 1 => self.tour.rotate_left(1),
            KeyCode::Char('S') | KeyCode::Left if self.tour.len() > 1 => self.tour.rotate_right(1),
            _ if step != 0 && simulated => {
                self.ebn0_db = Some(self.ebn0_db.map_or(15.0, |db| {
                    (db + EBN0_STEP * f64::from(step)).clamp(-50.0, 200.0)
                }))
            }
            _ if step != 0 && settings.receiver.is_some() => shared.requests.gain_steps += step,
            _ => return,
        }
        if simulated {
            shared.requests.scheme = settings.ccsds.is_none().then(|| self.tour[0].clone());
            shared.requests.esn0_db = self
                .ebn0_db
                .map(|db| db + to_db(settings.bits_per_symbol(&self.tour[0])));
        }
        // Counts from before a change would only blur those after it, and frames already under way are from before.
        shared.statistics.reset();
        self.screen.settling = (step != 0 || self.tour.len() > 1)
            .then(Instant::now)
            .filter(|_| !matches!(key, KeyCode::Char('r' | 'R')));
    }

    fn sample(&mut self, readout: &Readout) {
        let (then, used, bits, errors) = self.sampled;
        let statistics = &readout.statistics;
        let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
        self.screen.headroom = Some(
            (1.0 - used.elapsed().as_secs_f64() / (then.elapsed().as_secs_f64() * cores)).max(0.0),
        );
        if let Some((bits, errors)) = statistics
            .bits()
            .checked_sub(bits)
            .filter(|&bits| bits > 0)
            .zip(statistics.bit_errors().checked_sub(errors))
        {
            self.screen
                .history
                .drain(..self.screen.history.len().saturating_sub(HISTORY - 1));
            self.screen.history.push((
                readout.seconds,
                (errors as f64).max(0.5) / bits as f64,
                errors > 0,
            ));
        }
        self.sampled = (
            Instant::now(),
            ProcessTime::now(),
            statistics.bits(),
            statistics.bit_errors(),
        );
    }

    pub fn update(&mut self, readout: &Readout, run: &Run) -> Result<()> {
        while let Some(key) = self.terminal.key() {
            self.press(key, run);
        }
        if self
            .screen
            .settling
            .take_if(|since| since.elapsed() > SAMPLE_INTERVAL)
            .is_some()
        {
            run.monitor().shared().statistics.reset();
        }
        if self.sampled.0.elapsed() >= SAMPLE_INTERVAL {
            self.sample(readout);
        }
        if !self.screen.paused {
            let shared = run.monitor().shared();
            (self.screen.view, self.screen.gain) = (shared.view.clone(), shared.gain.clone());
            drop(shared);
            // A simulated channel's Eb/N0 is known exactly, and the run's mean is the next best.
            let ebn0_db = self.ebn0_db.or(readout.statistics.ebn0_db());
            self.screen.expected = self.expected.at(
                readout.statistics.scheme.as_deref(),
                &run.settings.scheme,
                ebn0_db,
            );
            (self.screen.readout, self.screen.channel_ebn0_db) =
                (Some(readout.clone()), self.ebn0_db);
        }
        self.terminal.draw(|frame| self.screen.draw(frame))
    }
}
