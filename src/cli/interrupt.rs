//! Ctrl-C, SIGTERM and hang-ups, which must work even when the console cannot be written to.

use signal_hook::consts::{SIGINT, SIGTERM};
use std::io::{IsTerminal, Write, stderr, stdin, stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{sleep, spawn};
use std::time::Duration;
use trellink::Result;

/// How long a stopped run may stay stuck, as on a full pipe, before it is left behind.
pub const GRACE: Duration = Duration::from_secs(3);
/// How much longer its summary may take.
const LAST_WORDS: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(50);

/// A flag that the signals set. It then calls `stop`, after which the process has a few seconds to end by itself.
pub fn interruption(stop: impl FnOnce() + Send + 'static) -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    let mut signals = vec![SIGINT, SIGTERM];
    // nohup leaves no terminal attached, and its wish that hang-ups be ignored must stand.
    #[cfg(unix)]
    if stdin().is_terminal() || stdout().is_terminal() || stderr().is_terminal() {
        signals.push(signal_hook::consts::SIGHUP);
    }
    for signal in signals {
        signal_hook::flag::register(signal, flag.clone())
            .map_err(|error| failed!("cannot catch signal {signal}: {error}"))?;
    }
    let watched = flag.clone();
    spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            sleep(POLL);
        }
        stop();
        sleep(GRACE + LAST_WORDS);
        abandon()
    });
    Ok(flag)
}

fn abandon() -> ! {
    // These could be stuck too, so nothing waits for them.
    spawn(|| {
        let _ = ratatui::crossterm::terminal::disable_raw_mode();
        writeln!(
            stderr(),
            "error: stopped, but could not finish writing; check whatever reads the output"
        )
    });
    sleep(POLL);
    signal_hook::low_level::exit(1)
}
