//! Runs one point's trials on several threads.
//!
//! Workers claim batches of consecutive trials from a shared counter, and send back a tally for each trial. The calling
//! thread puts the batches in order and counts trial by trial, so the point ends on the same trial whatever the number
//! of threads. Trials that were run beyond that one are cut short, and thrown away.

use crate::Result;
use crate::analysis::{Experiment, Point, Tally};
use crate::coding::Watch;
use crate::random::SplitMix;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Batches double until they take this long, so that handing them over costs next to nothing.
const BATCH_TIME: Duration = Duration::from_millis(3);
/// The batches that each worker may get ahead of the counting.
const BATCHES_IN_FLIGHT: usize = 4;
/// However slow the trials, the caller gets a report this often, and with it the chance to stop.
const REPORT_TIME: Duration = Duration::from_millis(100);
/// Eb/N0 goes into a trial's seed in millionths of a decibel.
const SEED_STEPS_PER_DB: f64 = 1e6;
/// The greatest fraction reported of a point that is not done.
const ALMOST_DONE: f64 = 0.999;

/// How to simulate one point, with the limits of its own shard.
pub(super) struct Job<'a> {
    pub experiment: &'a dyn Experiment,
    pub threads: usize,
    pub frames_per_trial: u64,
    pub trial_limit: u64,
    pub error_limit: u64,
}

/// The tallies of consecutive trials.
struct Batch {
    first: u64,
    tallies: Vec<Tally>,
}

/// The trials that no worker has claimed yet.
struct Queue {
    next: AtomicU64,
    end: u64,
    closed: Watch,
}

impl Queue {
    /// Up to `size` trials; none once they have run out.
    fn claim(&self, size: u64) -> Range<u64> {
        let first = self.next.fetch_add(size, Relaxed);
        first..self.end.min(first + size)
    }

    fn close(&self) {
        self.closed.stop();
    }

    fn is_closed(&self) -> bool {
        self.closed.is_stopped()
    }
}

/// Stops the other workers if a trial panics, since nothing after its batch could be counted.
struct CloseOnPanic<'a>(&'a Queue);

impl Drop for CloseOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.close();
        }
    }
}

/// The seed of the point's trial `place`, which is unrelated to that of any other trial, point or shard.
fn trial_seed(point: &Point, place: u64) -> u64 {
    let ebn0_steps = (point.ebn0_db * SEED_STEPS_PER_DB).round() as i64;
    let number = point.shard.trial_number(place);
    SplitMix::keyed(&[point.seed, ebn0_steps as u64, number]).0
}

impl Job<'_> {
    fn is_done(&self, point: &Point) -> bool {
        // One group of spread frames may have all the errors that are asked for, and says nothing of their variance.
        let needs_more_fades = point.setup.is_spread() && point.has_too_few_fades();
        let has_enough_errors = point.tally.bit_errors() >= self.error_limit && !needs_more_fades;
        point.trials >= self.trial_limit || has_enough_errors
    }

    pub fn fraction_done(&self, point: &Point) -> f64 {
        if self.is_done(point) {
            return 1.0;
        }
        let by_trials = point.trials as f64 / self.trial_limit as f64;
        let by_errors = point.tally.bit_errors() as f64 / self.error_limit as f64;
        by_trials.max(by_errors).min(ALMOST_DONE)
    }

    /// Goes on from wherever the point is, until it is done or `report` breaks.
    pub fn run(
        &self,
        point: &mut Point,
        report: impl FnMut(&Point) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        if self.is_done(point) {
            return Ok(ControlFlow::Continue(()));
        }
        let start = &point.clone();
        let queue = &Queue {
            next: AtomicU64::new(point.trials),
            end: self.trial_limit,
            closed: Watch::new(),
        };
        let (sender, batches) = crossbeam_channel::bounded(BATCHES_IN_FLIGHT * self.threads);
        std::thread::scope(|scope| {
            for sender in vec![sender; self.threads] {
                scope.spawn(move || {
                    let _guard = CloseOnPanic(queue);
                    if let Err(error) = self.work(start, queue, &sender) {
                        // If nobody is listening, the point has ended without this worker.
                        let _ = sender.send(Err(error));
                    }
                });
            }
            let outcome = self.count(point, batches, report);
            queue.close();
            outcome
        })
    }

    /// One worker's loop.
    fn work(&self, point: &Point, queue: &Queue, sender: &Sender<Result<Batch>>) -> Result<()> {
        let mut trial = self
            .experiment
            .trial(point.frame_bytes, self.frames_per_trial)?;
        trial.set_watch(&queue.closed);
        let mut batch_size = 1;
        loop {
            let began = Instant::now();
            let places = queue.claim(batch_size);
            if places.is_empty() {
                return Ok(());
            }
            let mut batch = Batch {
                first: places.start,
                tallies: Vec::new(),
            };
            for place in places {
                if queue.is_closed() {
                    return Ok(());
                }
                let tally = trial.run(point.ebn0_db, trial_seed(point, place));
                // It may have been cut short.
                if queue.is_closed() {
                    return Ok(());
                }
                batch.tallies.push(tally?);
            }
            if began.elapsed() < BATCH_TIME {
                batch_size *= 2;
            }
            if sender.send(Ok(batch)).is_err() {
                return Ok(());
            }
        }
    }

    /// Adds the batches to the point, in order. Returning drops the receiver, which frees any worker that is waiting.
    fn count(
        &self,
        point: &mut Point,
        batches: Receiver<Result<Batch>>,
        mut report: impl FnMut(&Point) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let mut early = BTreeMap::new();
        loop {
            match batches.recv_timeout(REPORT_TIME) {
                Ok(batch) => {
                    let batch = batch?;
                    early.insert(batch.first, batch.tallies);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(ControlFlow::Continue(())),
            }
            while let Some(tallies) = early.remove(&point.trials) {
                for tally in &tallies {
                    point.tally.merge(tally);
                    point.trials += 1;
                    if self.is_done(point) {
                        return Ok(ControlFlow::Continue(()));
                    }
                }
            }
            if report(point).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
    }
}
