//! Where `tracing` events go.
//!
//! By default, only the warnings of drivers and of the runtime are kept, and wait for the console so as not to tear a
//! display. With `TRELLINK_LOG` set, they and trellink's own events go to standard error. A thread does that writing,
//! so that a slow terminal never holds up the samples; lines that find its queue full are dropped.

use crate::Result;
use crate::text::{choose, printable};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

const VARIABLE: &str = "TRELLINK_LOG";
const LEVELS: [(&str, LevelFilter); 3] = [
    ("off", LevelFilter::OFF),
    ("info", LevelFilter::INFO),
    ("debug", LevelFilter::DEBUG),
];
const MAX_QUEUED_LINES: usize = 1024;
/// How long the last lines get to reach standard error.
const FLUSH_TIME: Duration = Duration::from_secs(1);

/// Lines that wait for the console.
static HELD: LazyLock<(Sender<String>, Receiver<String>)> =
    LazyLock::new(|| bounded(MAX_QUEUED_LINES));

/// Each write is one event's line.
struct Queue(Sender<String>);

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self
            .0
            .try_send(String::from_utf8_lossy(line).trim().to_owned());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The thread that writes the events. Dropping this waits for it to catch up.
pub struct Trace {
    /// An empty line asks the thread to end, which closes `finished`.
    lines: Sender<String>,
    finished: Receiver<()>,
}

impl Drop for Trace {
    fn drop(&mut self) {
        let deadline = Instant::now() + FLUSH_TIME;
        let _ = self.lines.send_deadline(String::new(), deadline);
        let _ = self.finished.recv_deadline(deadline);
    }
}

fn level() -> Result<LevelFilter> {
    let value = std::env::var_os(VARIABLE).unwrap_or_default();
    if value.is_empty() {
        return Ok(LevelFilter::OFF);
    }
    choose(&value.to_string_lossy(), &LEVELS).map_err(|error| error.at(VARIABLE))
}

/// Installs the subscriber, without which FutureSDR would install one that writes to standard output.
pub fn start() -> Result<Option<Trace>> {
    let level = level()?;
    let targets = Targets::new()
        .with_default(LevelFilter::WARN)
        .with_target("trellink", level);
    let format = fmt::layer().with_ansi(false).with_target(false);
    if level == LevelFilter::OFF {
        // Damaged audio gets a warning in plain words.
        let targets = targets.with_target("symphonia", LevelFilter::OFF);
        let format = format.without_time().with_writer(|| Queue(HELD.0.clone()));
        let _ = tracing_subscriber::registry()
            .with(format)
            .with(targets)
            .try_init();
        return Ok(None);
    }
    let (lines, queued) = bounded::<String>(MAX_QUEUED_LINES);
    let (running, finished) = bounded(0);
    std::thread::spawn(move || {
        for line in queued.iter().take_while(|line| !line.is_empty()) {
            let _ = io::stderr().write_all((printable(&line) + "\n").as_bytes());
        }
        drop(running);
    });
    let sender = lines.clone();
    let format = format
        .with_timer(fmt::time::uptime())
        .with_writer(move || Queue(sender.clone()));
    let _ = tracing_subscriber::registry()
        .with(format)
        .with(targets)
        .try_init();
    Ok(Some(Trace { lines, finished }))
}

/// The same, once for the rest of the process's life.
pub fn start_for_good() -> Result<()> {
    static STARTED: LazyLock<Result<Option<Trace>>> = LazyLock::new(start);
    match &*STARTED {
        Ok(_) => Ok(()),
        Err(error) => Err(error.clone()),
    }
}

/// The lines that have been waiting for the console.
pub fn held_lines() -> impl Iterator<Item = String> {
    HELD.1.try_iter()
}
