//! Keeps the console and Ctrl-C alive while a pipe has yet to send the first bytes, which say what it holds, and
//! while a recording is searched.

use super::console::Console;
use super::readout::{Readout, STATUS_INTERVAL};
use crate::Result;
use crate::flowgraph::Role;
use crate::measure::Monitor;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);

fn catch_signals(monitor: &Monitor, console: &Console) -> Result<Arc<AtomicBool>> {
    let monitor = monitor.clone();
    console.interruption(move || monitor.stop())
}

fn watch(
    opened: &Receiver<()>,
    monitor: &Monitor,
    console: &mut Console,
) -> Result<Option<Arc<AtomicBool>>> {
    let start = Instant::now();
    let mut next_status = STATUS_INTERVAL;
    let mut interrupted = None;
    while opened.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
        // Opening a named pipe can wait for ever, and until it is open Ctrl-C should simply end the process.
        if !monitor.has_awaited_input() && !monitor.has_searched_long() {
            continue;
        }
        if interrupted.is_none() {
            interrupted = Some(catch_signals(monitor, console)?);
        }
        if start.elapsed() >= next_status {
            next_status = start.elapsed() + STATUS_INTERVAL;
            let readout = Readout::before_start(Role::Receive, start.elapsed().as_secs_f64());
            if console.json {
                console.report(&readout.json(), "")?;
            } else if monitor.has_searched_long() {
                console.status(&["looking for a signal".into()])?;
            } else {
                console.status(&["waiting for samples".into()])?;
            }
        }
    }
    Ok(interrupted)
}

/// Runs `open`. From its end at the latest, signals stop the monitor's run and set the flag that is returned.
pub fn while_opening<T>(
    monitor: &Monitor,
    console: &mut Console,
    open: impl FnOnce() -> Result<T>,
) -> Result<(T, Arc<AtomicBool>)> {
    let (opening, opened) = crossbeam_channel::bounded::<()>(0);
    let (result, watched) = std::thread::scope(|scope| {
        let watcher =
            scope.spawn(|| watch(&opened, monitor, console).inspect_err(|_| monitor.stop()));
        let result = open();
        drop(opening);
        (result, watcher.join())
    });
    let interrupted =
        watched.map_err(|_| failed!("the console's thread panicked; please report this"))??;
    let value = result?;
    Ok((
        value,
        interrupted.map_or_else(|| catch_signals(monitor, console), Ok)?,
    ))
}
