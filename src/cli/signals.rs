//! The Unix signals that kill or suspend. Each is held up until the transmitters are off, and then has its usual effect.
//!
//! No driver may be called within a signal handler, so a thread of its own does the work. A thread that has faulted
//! cannot go on, and waits in its handler meanwhile. If it faulted within the driver, or holds a lock that the driver
//! needs, the radio may be out of reach.

use crate::Monitor;
use crate::io::radio::silence_transmitters;
use signal_hook::consts::signal::*;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use std::ffi::{c_int, c_void};
use std::io;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{sleep, spawn};
use std::time::Duration;

const SUSPENDING: [c_int; 3] = [SIGTSTP, SIGTTIN, SIGTTOU];
const ENDING: [c_int; 7] = [
    SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU,
];
const FAULTS: [c_int; 7] = [SIGABRT, SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS, SIGTRAP];
/// How long a thread that has faulted waits for the transmitters.
const FAULT_WAIT: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(50);

const NO_FAULT: c_int = 0;
static FAULT: AtomicI32 = AtomicI32::new(NO_FAULT);
/// Held from before the transmitters are turned off until the signal has had its effect.
static HANDLING: Mutex<()> = Mutex::new(());

fn begin_handling() -> MutexGuard<'static, ()> {
    HANDLING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turning the transmitters off also ends the run. The command waits here before it exits, or it could outrun the signal.
pub fn await_effect() {
    if FAULT.load(Ordering::Relaxed) != NO_FAULT {
        await_fault();
    }
    drop(begin_handling());
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only reads the present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Leaves out the signals that the process was started to ignore, as SIGHUP is under `nohup`.
pub fn heeded(signals: &[c_int]) -> Vec<c_int> {
    let mut heeded = signals.to_vec();
    heeded.retain(|&signal| !is_ignored(signal));
    heeded
}

/// Makes a write beyond the limit on a file's size an error like a full disk, where it would kill the process.
pub fn survive_file_limit() {
    // SAFETY: ignoring a signal needs no handler.
    unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
}

fn die_of(signal: c_int) {
    // SAFETY: neither call takes a pointer, and both are allowed within a handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Whether another process sent the signal, so that nothing is wrong with the thread that it interrupted.
#[cfg(target_os = "linux")]
fn is_from_outside(info: &libc::siginfo_t) -> bool {
    let was_sent = matches!(
        info.si_code,
        libc::SI_USER | libc::SI_QUEUE | libc::SI_TKILL
    );
    // SAFETY: a signal that was sent has its sender in this field, and `getpid` is allowed within a handler.
    was_sent && unsafe { info.si_pid() != libc::getpid() }
}

#[cfg(not(target_os = "linux"))]
fn is_from_outside(_info: &libc::siginfo_t) -> bool {
    false
}

type Handler = extern "C" fn(c_int, *const libc::siginfo_t, *const c_void);

extern "C" fn on_fault(signal: c_int, info: *const libc::siginfo_t, _context: *const c_void) {
    FAULT.store(signal, Ordering::Relaxed);
    // SAFETY: with SA_SIGINFO, the kernel passes a valid record.
    if is_from_outside(unsafe { &*info }) {
        // The thread must go on, since it may hold a lock that stopping the transmitters needs.
        return;
    }
    // Meanwhile `await_fault` turns the transmitters off, and ends the process.
    sleep(FAULT_WAIT);
    die_of(signal);
}

fn catch_fault(signal: c_int) -> io::Result<()> {
    // SAFETY: all zeros are a valid `sigaction`, and the handler does only what is allowed within one.
    let status = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_fault as Handler as libc::sighandler_t;
        // The fault may be that the thread's own stack is full.
        action.sa_flags = libc::SA_ONSTACK | libc::SA_SIGINFO | libc::SA_RESTART;
        libc::sigaction(signal, &action, std::ptr::null_mut())
    };
    if status != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

fn await_fault() {
    while FAULT.load(Ordering::Relaxed) == NO_FAULT {
        sleep(POLL);
    }
    let _handling = begin_handling();
    silence_transmitters();
    die_of(FAULT.load(Ordering::Relaxed));
}

fn suspend(signal: c_int, monitor: &Monitor) {
    if monitor.transmitter_gains().is_some() && !monitor.is_stopped() {
        monitor.fail(failed!(
            "the transmitter was turned off when the process was suspended; start it again"
        ));
    }
    silence_transmitters();
    let _ = emulate_default_handler(signal);
}

/// The signals that come from outside.
fn sent_signals() -> Vec<c_int> {
    let mut signals = Vec::from(SUSPENDING);
    signals.extend(ENDING);
    #[cfg(target_os = "linux")]
    {
        signals.extend([libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT]);
        signals.extend(libc::SIGRTMIN()..=libc::SIGRTMAX());
    }
    signals
}

/// Catches these signals for the rest of the process's life. A suspension fails the run of `monitor`.
pub fn guard(monitor: Monitor) -> io::Result<()> {
    for signal in heeded(&FAULTS) {
        catch_fault(signal)?;
    }
    spawn(await_fault);
    let mut signals = Signals::new(heeded(&sent_signals()))?;
    spawn(move || {
        for signal in &mut signals {
            let _handling = begin_handling();
            if SUSPENDING.contains(&signal) {
                suspend(signal, &monitor);
            } else {
                silence_transmitters();
                die_of(signal);
            }
        }
    });
    Ok(())
}
