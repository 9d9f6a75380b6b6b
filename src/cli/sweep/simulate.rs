//! Runs the planned sweeps under a progress bar, saving as they go, until they end or are interrupted.

use super::plan::Plan;
use super::report::Table;
use super::store::Store;
use crate::analysis::{Phase, Progress};
use crate::cli::console::Console;
use crate::{Monitor, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

const BAR_STEPS_PER_POINT: u64 = 1000;

struct Observer<'a> {
    /// `None` keeps the points off the console.
    table: Option<&'a Table>,
    store: &'a mut Store,
    console: &'a mut Console,
    bar: ProgressBar,
    points_done: u64,
    interrupted: &'a AtomicBool,
    /// However slow the scheme, an interruption waits for this lock, which is held until the point in hand is saved.
    unsaved: &'a Mutex<()>,
    guard: Option<MutexGuard<'a, ()>>,
}

impl Observer<'_> {
    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn starting(&mut self, progress: Progress<'_>) {
        let point = progress.point;
        if progress.added {
            self.bar.inc_length(BAR_STEPS_PER_POINT);
        }
        let message = format!("{} at {} dB", point.setup.label(), point.ebn0_db);
        self.bar.set_message(message);
        self.guard = self.unsaved.lock().ok();
    }

    fn running(&mut self, progress: Progress<'_>) {
        let points = self.points_done as f64 + progress.fraction;
        self.bar
            .set_position((points * BAR_STEPS_PER_POINT as f64) as u64);
        self.store.put_unfinished(progress.point);
        // A failure here comes again, and is reported, when the point ends.
        let _ = self.store.save_if_due(self.console);
    }

    fn ended(&mut self, progress: Progress<'_>) -> Result<()> {
        if self.is_interrupted() && progress.point.bits_sent() == 0 {
            self.guard = None;
            return Ok(());
        }
        self.points_done += 1;
        self.store.put(progress.point);
        if self.is_interrupted() {
            self.bar.suspend(|| self.store.save(self.console))?;
        } else {
            self.bar.suspend(|| self.store.save_if_due(self.console))?;
        }
        self.guard = None;
        let Some(table) = self.table else {
            return Ok(());
        };
        self.bar
            .suspend(|| table.point(progress.point, progress.added, self.console))
    }

    fn tell_caller(&self) {
        if let Some(caller) = self.console.caller() {
            let length = self.bar.length().unwrap_or(1) as f64;
            caller.show(
                Some(self.bar.position() as f64 / length),
                self.bar.message(),
            );
        }
    }

    fn run(&mut self, plan: &Plan) -> Result<()> {
        let earlier = self.store.points().to_vec();
        for sweep in &plan.sweeps {
            let mut outcome = Ok(());
            sweep.resume(&plan.ebn0_db, &earlier, |progress| {
                match progress.phase {
                    Phase::Starting => self.starting(progress),
                    Phase::Ended => outcome = self.ended(progress),
                    _ => self.running(progress),
                }
                self.tell_caller();
                if outcome.is_err() || self.is_interrupted() {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            })?;
            outcome?;
            if self.is_interrupted() {
                break;
            }
        }
        Ok(())
    }
}

fn progress_bar(plan: &Plan, console: &Console) -> ProgressBar {
    let points = plan.sweeps.len() * plan.ebn0_db.len();
    let bar = ProgressBar::new(BAR_STEPS_PER_POINT * points as u64);
    if console.caller().is_some() {
        bar.set_draw_target(ProgressDrawTarget::hidden());
    }
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar
}

/// Ctrl-C and its like, which wait for the point in hand to be saved.
pub struct Interruption {
    pub flag: Arc<AtomicBool>,
    unsaved: Arc<Mutex<()>>,
}

impl Interruption {
    /// It stops the radios' `monitor` too.
    pub fn catch(monitor: &Monitor, console: &Console) -> Result<Self> {
        let unsaved = Arc::new(Mutex::new(()));
        let awaited = unsaved.clone();
        let monitor = monitor.clone();
        let flag = console.interruption(move || {
            monitor.stop();
            drop(awaited.lock());
        })?;
        Ok(Self { flag, unsaved })
    }
}

/// Returns false if it was interrupted.
pub fn run(
    plan: &Plan,
    table: Option<&Table>,
    store: &mut Store,
    interruption: &Interruption,
    console: &mut Console,
) -> Result<bool> {
    let mut observer = Observer {
        table,
        store,
        bar: progress_bar(plan, console),
        console,
        points_done: 0,
        interrupted: &interruption.flag,
        unsaved: &interruption.unsaved,
        guard: None,
    };
    let outcome = observer.run(plan);
    observer.bar.finish_and_clear();
    let finished = !observer.is_interrupted();
    drop(observer);
    outcome.map(|()| finished)
}
