//! What a subcommand's thread shares with its caller.

use super::{Extras, Message};
use crate::cli::readout::Readout;
use crate::cli::run::Gauge;
use crate::coding::Watch;
use crate::flowgraph::Shortfall;
use crate::measure::SymbolLog;
use crate::text::printable;
use crate::{Complex32, Monitor, Result, Role, Run};
use crossbeam_channel::Sender;
use serde_json::Value;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What the subcommand is at.
#[derive(Default)]
struct Work {
    monitor: Monitor,
    /// Once a run has started.
    gauge: Option<Gauge>,
    /// For work that is no run.
    fraction: Option<f64>,
    /// The share of the whole that the watched computation stands for.
    watched_share: f64,
    doing: String,
}

/// One of the computations that a subcommand does in turn. Progress counts them all alike.
#[derive(Clone, Copy)]
pub struct Step {
    pub index: usize,
    pub count: usize,
}

pub struct Caller {
    pub interrupted: Arc<AtomicBool>,
    watch: Watch,
    extras: Extras,
    messages: Sender<Message>,
    work: Mutex<Work>,
}

// The subcommand's side.
impl Caller {
    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tell(&self, message: Message) {
        let _ = self.messages.send(message);
    }

    /// Statuses would pile up while nobody looks, so the caller takes its own.
    pub fn report(&self, event: &Value) {
        if event["event"] != "status" {
            self.tell(Message::Event(event.to_string()));
        }
    }

    pub fn remark(&self, line: &str) {
        let line = printable(line);
        match line.strip_prefix("warning: ") {
            Some(warning) => self.tell(Message::Warning(warning.into())),
            None => self.tell(Message::Note(line.trim_start_matches("note: ").into())),
        }
    }

    pub fn new_monitor(&self) -> Monitor {
        let monitor = Monitor::new();
        if self.extras.symbols > 0 {
            monitor.shared().symbol_log = Some(SymbolLog::new(self.extras.symbols));
        }
        monitor.shared().spare_output = self.extras.payload.clone();
        self.work().monitor = monitor.clone();
        // A stop that came just now may have reached only the monitor before.
        if self.watch.is_stopped() {
            monitor.stop();
        }
        monitor
    }

    pub fn follow(&self, run: &Run) {
        self.work().gauge = Some(Gauge::new(run));
    }

    pub fn show(&self, fraction: Option<f64>, doing: String) {
        let mut work = self.work();
        work.fraction = fraction;
        work.doing = doing;
    }

    /// Starts on a computation, unless the caller has asked to stop. Gives the watch for it to report to.
    pub fn begin(&self, step: Step, doing: String) -> Result<&Watch> {
        // The lock is held throughout, or the last step's watch could be read as this one's.
        let mut work = self.work();
        work.fraction = Some(step.index as f64 / step.count as f64);
        work.watched_share = 1.0 / step.count as f64;
        work.doing = doing;
        self.watch.report(0, 1)?;
        Ok(&self.watch)
    }

    pub fn check_interruption(&self) -> Result<()> {
        self.watch.check()
    }
}

// The caller's side.
impl Caller {
    pub(super) fn new(extras: Extras, messages: Sender<Message>) -> Self {
        Self {
            interrupted: Arc::default(),
            watch: Watch::new(),
            extras,
            messages,
            work: Mutex::default(),
        }
    }

    pub(super) fn stop(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
        self.watch.stop();
        self.work().monitor.stop();
    }

    pub(super) fn status(&self) -> Value {
        match &mut self.work().gauge {
            Some(gauge) => gauge.readout(false).json(),
            None => Readout::before_start(Role::Receive, 0.0).json(),
        }
    }

    pub(super) fn progress(&self) -> (Option<f64>, String) {
        let mut work = self.work();
        if let Some(gauge) = &mut work.gauge {
            return (gauge.fraction(), gauge.readout(false).status().join("  "));
        }
        if work.monitor.has_searched_long() {
            return (None, "looking for a signal".into());
        }
        let watched = work.watched_share * self.watch.fraction();
        let fraction = work.fraction.map(|before| before + watched);
        (fraction, printable(&work.doing))
    }

    pub(super) fn only_lacks_lock(&self) -> bool {
        let work = self.work();
        let Some(gauge) = &work.gauge else {
            return false;
        };
        let has_limit = gauge.settings().description().text("max_ber").is_some();
        let has_file = work.monitor.shared().upload.is_some();
        if has_limit || has_file || work.monitor.failure().is_some() {
            return false;
        }
        gauge.review.check(&work.monitor.statistics()) == Err(Shortfall::NoLock)
    }

    pub(super) fn take_symbols(&self) -> (Vec<Complex32>, u64) {
        let work = self.work();
        match &mut work.monitor.shared().symbol_log {
            Some(log) => (log.take(), log.left_out),
            None => (Vec::new(), 0),
        }
    }

    pub(super) fn has_real_samples(&self) -> bool {
        let work = self.work();
        let Some(settings) = work.gauge.as_ref().map(Gauge::settings) else {
            return false;
        };
        settings.is_audio() || settings.description().is_on("baseband")
    }
}
