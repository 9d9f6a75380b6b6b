//! The keys that change a radio's gains while a run goes on, with or without the dashboard.

use super::dashboard::{Keys, in_foreground};
use crate::Monitor;
use ratatui::crossterm::event::KeyCode;
use std::io::{IsTerminal, stdin};

/// The keys that act in this run. Where there is only one radio, it has `+` and `-`.
pub fn legend(monitor: &Monitor) -> &'static str {
    match (monitor.transmitter_gains(), monitor.receiver_gains()) {
        (Some(_), Some(_)) => "+/- rx gain  ]/[ tx gain",
        (None, None) => "",
        _ => "+/- gain",
    }
}

/// Returns whether the key has asked for a change.
pub fn press(key: KeyCode, monitor: &Monitor) -> bool {
    let (steps, may_be_receiver) = match key {
        KeyCode::Char('+' | '=') | KeyCode::Up => (1, true),
        KeyCode::Char('-' | '_') | KeyCode::Down => (-1, true),
        KeyCode::Char(']') => (1, false),
        KeyCode::Char('[') => (-1, false),
        _ => return false,
    };
    if may_be_receiver && monitor.receiver_gains().is_some() {
        monitor.request_gain_steps(steps);
    } else if monitor.transmitter_gains().is_some() {
        monitor.request_transmit_gain_steps(steps);
    } else {
        return false;
    }
    true
}

/// The keyboard under a status line. Keys come at once and are not echoed, while Ctrl-C and Ctrl-Z work as ever.
pub struct Keyboard {
    pub keys: Keys,
    #[cfg(unix)]
    modes: rustix::termios::Termios,
}

#[cfg(unix)]
fn set_modes(modes: &rustix::termios::Termios) -> Option<()> {
    rustix::termios::tcsetattr(stdin(), rustix::termios::OptionalActions::Now, modes).ok()
}

impl Keyboard {
    /// `None` unless standard input is a terminal that this process may use.
    pub fn open() -> Option<Self> {
        if !stdin().is_terminal() || !in_foreground() {
            return None;
        }
        #[cfg(unix)]
        let modes = {
            use rustix::termios::{LocalModes, SpecialCodeIndex, tcgetattr};
            let usual = tcgetattr(stdin()).ok()?;
            let mut direct = usual.clone();
            direct.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            direct.special_codes[SpecialCodeIndex::VMIN] = 1;
            set_modes(&direct)?;
            usual
        };
        Some(Self {
            keys: Keys::start(),
            #[cfg(unix)]
            modes,
        })
    }
}

#[cfg(unix)]
impl Drop for Keyboard {
    fn drop(&mut self) {
        // After Ctrl-Z and bg, the terminal is the shell's.
        if in_foreground() {
            set_modes(&self.modes);
        }
    }
}
