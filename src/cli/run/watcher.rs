//! Shows a run as it goes: its events, its status, and its log.

use super::Gauge;
use crate::cli::console::Console;
use crate::cli::dashboard::Dashboard;
use crate::cli::gain_keys::{self, Keyboard};
use crate::cli::hints;
use crate::cli::interrupt::GRACE;
use crate::cli::log::Log;
use crate::cli::readout::{Readout, STATUS_INTERVAL};
use crate::measure::Event;
use crate::{Result, Run};
use serde_json::json;
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(100);
/// The most lines that are kept for when the dashboard has gone.
const MAX_HELD_LINES: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Finished,
    /// It was interrupted, and did not stop in time.
    Abandoned,
}

pub struct Watcher<'a> {
    run: &'a Run,
    console: &'a mut Console,
    dashboard: Option<Dashboard>,
    /// For the gains, where there is no dashboard.
    pub keyboard: Option<Keyboard>,
    log: Option<Log>,
    pub gauge: Gauge,
    /// Lines to print once the dashboard has gone, and the remedies already given.
    held: Vec<String>,
    advised: Vec<&'static str>,
    /// Whether received frames are printed, and not only counted.
    pub prints_frames: bool,
}

impl<'a> Watcher<'a> {
    pub fn new(
        run: &'a Run,
        console: &'a mut Console,
        dashboard: Option<Dashboard>,
        log: Option<Log>,
    ) -> Self {
        Self {
            gauge: Gauge::new(run),
            run,
            console,
            dashboard,
            keyboard: None,
            log,
            held: Vec::new(),
            advised: Vec::new(),
            prints_frames: false,
        }
    }

    fn remark(&mut self, line: String) {
        let Some(dashboard) = &mut self.dashboard else {
            return self.console.remark(&line);
        };
        dashboard.notice(&line);
        if self.held.len() < MAX_HELD_LINES {
            self.held.push(line);
        }
    }

    fn print_frame(&mut self, bytes: &[u8]) -> Result<()> {
        let mut line = String::new();
        for byte in bytes {
            let _ = write!(line, "{byte:02x}");
        }
        if self.console.json {
            return self
                .console
                .report(&json!({"event": "frame", "hex": line}), "");
        }
        self.console.write((line + "\n").as_bytes())
    }

    fn show(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Notice(text) => self.remark(format!("note: {text}")),
            Event::Warning(text) => self.remark(format!("warning: {text}")),
            Event::Frame(bytes) if self.prints_frames => self.print_frame(&bytes)?,
            _ => {}
        }
        Ok(())
    }

    fn advise(&mut self, readout: &Readout) {
        for line in Console::logged() {
            self.remark(format!("note: {line}"));
        }
        let statistics = &readout.statistics;
        for remedy in hints::radio(statistics).chain(hints::randomiser(statistics)) {
            if !self.advised.contains(&remedy) {
                self.advised.push(remedy);
                self.remark(format!("note: {remedy}"));
            }
        }
    }

    fn write_log(&mut self, readout: &Readout) -> Result<()> {
        match &mut self.log {
            Some(log) => log.write(&readout.json()),
            None => Ok(()),
        }
    }

    fn tick(&mut self, status_is_due: bool) -> Result<()> {
        while let Some(key) = self
            .keyboard
            .as_ref()
            .and_then(|keyboard| keyboard.keys.take())
        {
            gain_keys::press(key, self.run.monitor());
        }
        let readout = self.gauge.readout(false);
        self.advise(&readout);
        if status_is_due {
            self.write_log(&readout)?;
        }
        match &mut self.dashboard {
            Some(dashboard) => dashboard.update(&readout, self.run),
            None if self.console.json && status_is_due => self.console.report(&readout.json(), ""),
            None if status_is_due || self.console.is_terminal() => {
                let mut fields = readout.status();
                if self.keyboard.is_some() {
                    fields.push(gain_keys::legend(self.run.monitor()).into());
                }
                self.console.status(&fields)
            }
            None => Ok(()),
        }
    }

    pub fn watch(&mut self, interrupted: &AtomicBool) -> Result<Ending> {
        let monitor = self.run.monitor();
        let mut next_tick = self.gauge.start + TICK;
        let mut next_status = self.gauge.start + STATUS_INTERVAL;
        let mut give_up_at = None;
        loop {
            let finished = self.run.is_finished();
            let mut patience = next_tick.saturating_duration_since(Instant::now());
            if finished {
                patience = Duration::ZERO;
            }
            match monitor.next_event(patience) {
                Some(Event::Finished) => return Ok(Ending::Finished),
                Some(event) => self.show(event)?,
                None if finished => return Ok(Ending::Finished),
                None => {}
            }
            let now = Instant::now();
            if monitor.is_stopped() {
                let is_overdue = now > *give_up_at.get_or_insert(now + GRACE);
                if is_overdue && !monitor.has_events() && interrupted.load(Ordering::Relaxed) {
                    return Ok(Ending::Abandoned);
                }
            }
            if now >= next_tick {
                let status_is_due = now + TICK / 2 >= next_status;
                self.tick(status_is_due)?;
                next_tick = now + TICK;
                if status_is_due {
                    next_status = now + STATUS_INTERVAL;
                }
            }
        }
    }

    /// Stops the run and gives it time to end, since a radio must be off before the process is.
    pub fn stop_and_wait(&self) {
        let monitor = self.run.monitor();
        monitor.stop();
        let deadline = Instant::now() + GRACE;
        while !self.run.is_finished() && Instant::now() < deadline {
            if monitor.next_event(TICK) == Some(Event::Finished) {
                break;
            }
        }
    }

    /// Closes the dashboard, and gives the last readout with the outcome of logging it.
    pub fn finish(&mut self) -> (Readout, Result<()>) {
        self.dashboard = None;
        self.keyboard = None;
        for line in std::mem::take(&mut self.held) {
            self.remark(line);
        }
        let readout = self.gauge.readout(true);
        self.advise(&readout);
        let logged = self.write_log(&readout);
        (readout, logged)
    }
}
