//! Runs the planned sweeps under a progress bar, saving as they go, until they end or are interrupted.

use super::plan::Plan;
use super::report::Table;
use super::store::Store;
use crate::cli::console::Console;
use crate::cli::interrupt::interruption;
use indicatif::{ProgressBar, ProgressStyle};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use trellink::Result;
use trellink::analysis::{Phase, Progress};

const BAR_STEPS_PER_POINT: u64 = 1000;

struct Observer<'a> {
    table: &'a Table,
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
        self.points_done += 1;
        self.store.put(progress.point);
        if self.is_interrupted() {
            self.bar.suspend(|| self.store.save(self.console))?;
        } else {
            self.bar.suspend(|| self.store.save_if_due(self.console))?;
        }
        self.guard = None;
        self.bar.suspend(|| {
            self.table
                .point(progress.point, progress.added, self.console)
        })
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

fn progress_bar(plan: &Plan) -> ProgressBar {
    let points = plan.sweeps.len() * plan.ebn0_db.len();
    let bar = ProgressBar::new(BAR_STEPS_PER_POINT * points as u64);
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}");
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar
}

/// Returns false if it was interrupted.
pub fn run(plan: &Plan, table: &Table, store: &mut Store, console: &mut Console) -> Result<bool> {
    let unsaved = Arc::new(Mutex::new(()));
    let awaited = unsaved.clone();
    let interrupted = interruption(move || drop(awaited.lock()))?;
    let mut observer = Observer {
        table,
        store,
        console,
        bar: progress_bar(plan),
        points_done: 0,
        interrupted: &interrupted,
        unsaved: &unsaved,
        guard: None,
    };
    let outcome = observer.run(plan);
    observer.bar.finish_and_clear();
    let finished = !observer.is_interrupted();
    drop(observer);
    // What has been measured is kept even if the console has failed.
    store.finish(console)?;
    outcome?;
    Ok(finished)
}
