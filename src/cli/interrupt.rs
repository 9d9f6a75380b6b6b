//! The signals that ask a run to stop, which it must do even when the console cannot be written to.

use crate::io::radio::silence_transmitters;
use crate::{Monitor, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{Write, stderr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

/// How long a stopped run may stay stuck, as on a full pipe, before it is left behind.
pub const GRACE: Duration = Duration::from_secs(3);
/// How much longer its summary may take.
const LAST_WORDS: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(50);

fn uncaught(error: std::io::Error) -> crate::Error {
    failed!("cannot catch signals: {error}")
}

/// A flag that Ctrl-C, SIGTERM and a hang-up set. It then calls `stop`, after which the process has a few seconds to end
/// by itself, or to lower the flag and so go on until the next signal.
pub fn interruption(stop: impl Fn() + Send + 'static) -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut signals = vec![SIGINT, SIGTERM];
    #[cfg(unix)]
    signals.extend(super::signals::heeded(&[signal_hook::consts::SIGHUP]));
    for signal in signals {
        signal_hook::flag::register(signal, flag.clone()).map_err(uncaught)?;
    }
    let watched = flag.clone();
    spawn(move || {
        let mut deadline = None;
        loop {
            sleep(POLL);
            if !watched.load(Ordering::Relaxed) {
                deadline = None;
                continue;
            }
            let Some(due) = deadline else {
                stop();
                deadline = Some(Instant::now() + GRACE + LAST_WORDS);
                continue;
            };
            if Instant::now() > due {
                abandon();
            }
        }
    });
    Ok(flag)
}

fn abandon() -> ! {
    // These could be stuck too, so nothing waits long for them.
    let silencing = spawn(silence_transmitters);
    spawn(|| {
        let _ = ratatui::crossterm::terminal::disable_raw_mode();
        writeln!(
            stderr(),
            "error: stopped, but could not finish writing; check whatever reads the output"
        )
    });
    let start = Instant::now();
    sleep(POLL);
    while !silencing.is_finished() && start.elapsed() < LAST_WORDS {
        sleep(POLL);
    }
    signal_hook::low_level::exit(1)
}

/// From now on, a panic and every other signal that would end or suspend the process first turn its transmitters off.
pub fn guard_transmitters(monitor: &Monitor) -> Result<()> {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        silence_transmitters();
        report(panic);
    }));
    #[cfg(unix)]
    super::signals::guard(monitor.clone()).map_err(uncaught)?;
    #[cfg(not(unix))]
    let _ = monitor;
    Ok(())
}
