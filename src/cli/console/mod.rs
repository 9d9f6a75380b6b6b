//! Standard output and standard error, with a status line that gives way to everything else.
//!
//! In a [`Call`](super::Call) nothing is printed and no signal is caught: all of that goes through its [`Caller`].

mod trace;

use super::call::{Caller, Message};
use super::interrupt;
use super::plot::Figure;
use crate::text::printable;
use crate::{Monitor, Result};
use serde_json::Value;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use trace::Trace;

/// The width of a terminal that does not say.
const USUAL_COLUMNS: usize = 80;
const FIELD_GAP: &str = "  ";

/// Lays fields out in rows of at most `width` characters.
fn wrap(fields: &[String], width: usize) -> Vec<String> {
    let mut rows: Vec<String> = Vec::new();
    for field in fields {
        let field: String = printable(field).chars().take(width).collect();
        let needed = FIELD_GAP.len() + field.chars().count();
        match rows.last_mut() {
            Some(row) if row.chars().count() + needed <= width => {
                row.push_str(FIELD_GAP);
                row.push_str(&field);
            }
            _ => rows.push(field),
        }
    }
    rows
}

pub struct Console {
    pub json: bool,
    /// Standard output carries data, so text goes to standard error.
    pub diverted: bool,
    pub closed: bool,
    /// The rows of the status line now on the terminal.
    rows: usize,
    trace: Option<Trace>,
    caller: Option<Arc<Caller>>,
}

impl Console {
    pub fn new(json: bool) -> Self {
        Self {
            json,
            diverted: false,
            closed: false,
            rows: 0,
            trace: None,
            caller: None,
        }
    }

    pub fn of_caller(caller: Arc<Caller>) -> Self {
        Self {
            caller: Some(caller),
            ..Self::new(true)
        }
    }

    /// Fails if `TRELLINK_LOG` is bad.
    pub fn start_tracing(&mut self) -> Result<()> {
        if self.caller.is_some() {
            return trace::start_for_good();
        }
        self.trace = trace::start()?;
        Ok(())
    }

    pub fn caller(&self) -> Option<&Caller> {
        self.caller.as_deref()
    }

    /// The monitor for the next run or scan.
    pub fn new_monitor(&self) -> Monitor {
        self.caller().map_or_else(Monitor::new, Caller::new_monitor)
    }

    /// A flag that is set when the user asks to stop. A signal then calls `stop`, and a caller stops the monitor.
    pub fn interruption(&self, stop: impl Fn() + Send + 'static) -> Result<Arc<AtomicBool>> {
        match self.caller() {
            Some(caller) => Ok(caller.interrupted.clone()),
            None => interrupt::interruption(stop),
        }
    }

    /// Has whatever would end the process turn its transmitters off first, if the process is the command's own.
    pub fn guard_transmitters(&self, monitor: &Monitor) -> Result<()> {
        if self.caller.is_some() {
            return Ok(());
        }
        interrupt::guard_transmitters(monitor)
    }

    /// Whether pictures are wanted even with no file to hold them.
    pub fn keeps_figures(&self) -> bool {
        self.caller.is_some()
    }

    pub fn keep_figure(&self, figure: Figure) {
        if let Some(caller) = self.caller() {
            caller.tell(Message::Figure(figure));
        }
    }

    /// The warnings that drivers and the runtime have logged since the last call.
    pub fn logged() -> impl Iterator<Item = String> {
        trace::held_lines()
    }

    /// Whether text goes to a terminal that can be redrawn.
    pub fn is_terminal(&self) -> bool {
        if self.trace.is_some() && stderr().is_terminal() {
            return false;
        }
        let terminal = if self.diverted {
            stderr().is_terminal()
        } else {
            stdout().is_terminal()
        };
        terminal && !self.json && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
    }

    fn erase(&mut self) {
        if let Some(above) = std::mem::take(&mut self.rows).checked_sub(1) {
            let _ = self.text(&format!("\r{}\x1b[J", "\x1b[A".repeat(above)));
        }
    }

    /// Raw bytes to standard output.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.caller.is_some() {
            return Ok(());
        }
        self.erase();
        let mut out = stdout().lock();
        out.write_all(bytes)
            .and_then(|()| out.flush())
            .map_err(|error| {
                self.closed = error.kind() == ErrorKind::BrokenPipe;
                failed!(
                    "cannot write to standard output: {error}; free some space or write elsewhere"
                )
            })
    }

    fn text(&mut self, text: &str) -> Result<()> {
        if !self.diverted {
            return self.write(text.as_bytes());
        }
        self.erase();
        let _ = stderr().write_all(text.as_bytes());
        Ok(())
    }

    /// Text for a person; `--json` leaves it out.
    pub fn line(&mut self, text: &str) -> Result<()> {
        if self.json {
            Ok(())
        } else {
            self.text(&(printable(text) + "\n"))
        }
    }

    /// The event with `--json`, and otherwise the text.
    pub fn report(&mut self, event: &Value, text: &str) -> Result<()> {
        if let Some(caller) = self.caller() {
            caller.report(event);
            return Ok(());
        }
        if self.json {
            self.write(format!("{event}\n").as_bytes())
        } else {
            self.line(text)
        }
    }

    /// A line on standard error.
    pub fn remark(&mut self, text: &str) {
        if let Some(caller) = self.caller() {
            return caller.remark(text);
        }
        self.erase();
        let _ = writeln!(stderr(), "{}", printable(text));
    }

    pub fn warn(&mut self, sentence: &str) {
        self.remark(&format!("warning: {sentence}"));
    }

    /// Redrawn in place on a terminal, and a plain line anywhere else.
    pub fn status(&mut self, fields: &[String]) -> Result<()> {
        if !self.is_terminal() {
            return self.line(&fields.join(FIELD_GAP));
        }
        let columns = match ratatui::crossterm::terminal::size() {
            Ok((columns, _)) if columns > 1 => usize::from(columns),
            _ => USUAL_COLUMNS,
        };
        // A character in the last column would make some terminals start a new row.
        let rows = wrap(fields, columns - 1);
        self.text(&rows.join("\n"))?;
        self.rows = rows.len();
        Ok(())
    }
}
