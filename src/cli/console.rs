//! Standard output and standard error, with a status line that gives way to everything else.

use crate::Result;
use crate::text::printable;
use serde_json::Value;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};
use std::sync::LazyLock;

/// Lines logged by drivers and the runtime, which wait for the console so as not to tear a display.
static LOGGED: LazyLock<(
    crossbeam_channel::Sender<String>,
    crossbeam_channel::Receiver<String>,
)> = LazyLock::new(|| crossbeam_channel::bounded(256));

struct Logger;

impl Write for Logger {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        let _ = LOGGED
            .0
            .try_send(String::from_utf8_lossy(line).trim().to_owned());
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub struct Console {
    pub json: bool,
    /// Standard output carries data, so text goes to standard error.
    pub diverted: bool,
    pub closed: bool,
    /// The rows of the status line now on the terminal.
    rows: usize,
}

impl Console {
    pub fn new(json: bool) -> Self {
        // Without a subscriber of ours, FutureSDR installs one that writes to standard output.
        let _ = tracing_subscriber::fmt()
            .with_max_level(tracing::Level::WARN)
            .without_time()
            .with_ansi(false)
            .with_target(false)
            .with_writer(|| Logger)
            .try_init();
        Self {
            json,
            diverted: false,
            closed: false,
            rows: 0,
        }
    }

    pub fn logged() -> impl Iterator<Item = String> {
        LOGGED.1.try_iter()
    }

    /// Whether text goes to a terminal that can be redrawn.
    pub fn is_terminal(&self) -> bool {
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
        if self.json {
            self.write(format!("{event}\n").as_bytes())
        } else {
            self.line(text)
        }
    }

    /// A line on standard error.
    pub fn remark(&mut self, text: &str) {
        self.erase();
        let _ = writeln!(stderr(), "{}", printable(text));
    }

    pub fn warn(&mut self, sentence: &str) {
        self.remark(&format!("warning: {sentence}"));
    }

    /// Redrawn in place on a terminal, and a plain line anywhere else.
    pub fn status(&mut self, fields: &[String]) -> Result<()> {
        if !self.is_terminal() {
            return self.line(&fields.join("  "));
        }
        let width = ratatui::crossterm::terminal::size()
            .ok()
            .map(|(columns, _)| usize::from(columns))
            .filter(|&columns| columns > 1)
            .unwrap_or(80)
            - 1;
        let mut rows: Vec<String> = Vec::new();
        for field in fields
            .iter()
            .map(|field| printable(field).chars().take(width).collect::<String>())
        {
            match rows
                .last_mut()
                .filter(|row| row.chars().count() + 2 + field.chars().count() <= width)
            {
                Some(row) => *row += &format!("  {field}"),
                None => rows.push(field),
            }
        }
        self.text(&rows.join("\n")).map(|()| self.rows = rows.len())
    }
}
