//! The terminal under the dashboard: taken over, read, and given back, even if it vanishes meanwhile.

use crossbeam_channel::{Receiver, Sender};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use ratatui::{DefaultTerminal, Frame};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Weak};
use std::time::Duration;

pub struct Terminal {
    /// Dropping it would report a failure on standard error, and that panics once the terminal has gone.
    screen: ManuallyDrop<DefaultTerminal>,
    pub keys: Keys,
}

/// The keyboard, which is read for as long as this lives.
pub struct Keys {
    pressed: Receiver<KeyCode>,
    _open: Arc<()>,
}

/// A job in the background would be stopped for touching the terminal's modes.
pub fn in_foreground() -> bool {
    #[cfg(unix)]
    return rustix::termios::tcgetpgrp(std::io::stdout())
        .ok()
        .is_none_or(|group| group == rustix::process::getpgrp());
    #[cfg(not(unix))]
    true
}

/// Has a thread of its own: crossterm never returns after a hang-up, nor in the middle of an escape sequence.
fn read_keys(keys: &Sender<KeyCode>, open: &Weak<()>) -> std::io::Result<()> {
    while open.strong_count() > 0 {
        if event::poll(Duration::from_millis(100))?
            && let Event::Key(key) = event::read()?
            && key.kind != KeyEventKind::Release
        {
            let interrupt =
                key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL);
            let _ = keys.send(if interrupt { KeyCode::Esc } else { key.code });
        }
    }
    Ok(())
}

impl Keys {
    pub fn start() -> Self {
        let (sender, pressed) = crossbeam_channel::bounded(256);
        let open = Arc::new(());
        let watched = Arc::downgrade(&open);
        std::thread::spawn(move || read_keys(&sender, &watched));
        Self {
            pressed,
            _open: open,
        }
    }

    /// The next key that was pressed, without waiting. Ctrl-C comes as Esc.
    pub fn take(&self) -> Option<KeyCode> {
        self.pressed.try_recv().ok()
    }
}

impl Terminal {
    /// `None` if it cannot show a full screen.
    pub fn open() -> Option<Self> {
        let sized = ratatui::crossterm::terminal::size()
            .is_ok_and(|(columns, rows)| columns > 0 && rows > 0);
        if !sized || !in_foreground() {
            return None;
        }
        let Ok(screen) = ratatui::try_init() else {
            let _ = ratatui::try_restore();
            return None;
        };
        Some(Self {
            screen: ManuallyDrop::new(screen),
            keys: Keys::start(),
        })
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame<'_>)) -> crate::Result<()> {
        self.screen
            .draw(paint)
            .map(drop)
            .map_err(|error| failed!("the terminal failed: {error}; use --plain"))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.screen.show_cursor();
        let _ = ratatui::try_restore();
    }
}
