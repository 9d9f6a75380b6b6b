//! `sweep`: Monte Carlo BER curves.

mod options;
mod report;
mod store;

pub use options::Options;

use super::console::Console;
use super::interrupt::interruption;
use super::plot::{self, Axis};
use crate::Result;
use crate::analysis::sweep::Sweep;
use crate::analysis::{Crossing, Point, results};
use indicatif::{ProgressBar, ProgressStyle};
use options::CurvePlan;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use store::Store;

/// The most points that are added to one curve, which can halve a step of 16 dB down to 0.07.
const MAX_ADDED: usize = 8;
const BAR_STEPS: u64 = 1000;

struct Simulation<'a> {
    store: &'a mut Store,
    console: &'a mut Console,
    bar: ProgressBar,
    points_done: u64,
    interrupted: Arc<AtomicBool>,
    /// However slow the scheme, an interruption waits until the point in hand is saved.
    unsaved: Arc<Mutex<()>>,
}

impl Simulation<'_> {
    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn run_point(&mut self, sweep: &Sweep<'_>, fresh: Point, added: bool) -> Result<Point> {
        let mut point = self.store.resume(fresh);
        require!(
            point.frame_bytes.is_multiple_of(sweep.scheme.unit_bytes()),
            "the saved frame_bytes of {} does not suit {}; run without --resume",
            point.frame_bytes,
            sweep.scheme.name()
        );
        self.bar
            .set_message(format!("{} at {} dB", point.setup.label(), point.ebn0_db));
        let unsaved = self.unsaved.clone();
        let working = unsaved.lock();
        sweep.run(&mut point, |point| {
            let progress = (BAR_STEPS as f64 * sweep.progress(point)) as u64;
            self.bar
                .set_position(BAR_STEPS * self.points_done + progress);
            // A failure here comes again, and is reported, when the point ends.
            let _ = self.store.update(point, false, self.console);
            !self.is_interrupted()
        })?;
        self.points_done += 1;
        self.bar
            .suspend(|| self.store.update(&point, true, self.console))?;
        if self.is_interrupted() {
            self.store.save(false, self.console)?;
        }
        drop(working);
        self.bar
            .suspend(|| report::point(&point, added, self.console))?;
        Ok(point)
    }

    /// With a `target`, it goes on to add points where the curve crosses that.
    fn run_curve(&mut self, plan: &CurvePlan<'_>, target: Option<f64>) -> Result<()> {
        let at = |ebn0_db: f64| Point {
            ebn0_db,
            ..plan.first.clone()
        };
        let mut points = Vec::new();
        for &ebn0_db in &plan.ebn0_db {
            if self.is_interrupted() {
                return Ok(());
            }
            points.push(self.run_point(&plan.sweep, at(ebn0_db), false)?);
        }
        let Some(target) = target else { return Ok(()) };
        for _ in 0..MAX_ADDED {
            let next = Crossing::find(&points, target).and_then(|crossing| crossing.next_point());
            let Some(ebn0_db) = next.filter(|_| !self.is_interrupted()) else {
                break;
            };
            self.bar.inc_length(BAR_STEPS);
            points.push(self.run_point(&plan.sweep, at(ebn0_db), true)?);
        }
        Ok(())
    }
}

/// Returns false if it was interrupted.
fn simulate(
    plans: &[CurvePlan<'_>],
    target: Option<f64>,
    store: &mut Store,
    console: &mut Console,
) -> Result<bool> {
    let unsaved = Arc::new(Mutex::new(()));
    let awaited = unsaved.clone();
    let interrupted = interruption(move || drop(awaited.lock()))?;
    let points: usize = plans.iter().map(|plan| plan.ebn0_db.len()).sum();
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}");
    let bar = ProgressBar::new(BAR_STEPS * points as u64);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let mut simulation = Simulation {
        store,
        console,
        bar,
        points_done: 0,
        interrupted,
        unsaved,
    };
    let outcome = plans
        .iter()
        .try_for_each(|plan| simulation.run_curve(plan, target));
    simulation.bar.finish_and_clear();
    let finished = !simulation.is_interrupted();
    // What has been measured is kept even if the console has failed.
    store.save(true, console)?;
    outcome.map(|()| finished)
}

/// The points to merge or to go on from.
fn earlier_points(options: &Options, console: &mut Console) -> Result<Vec<Point>> {
    if options.resume {
        let Some(path) = options.tables().find(|path| path.is_file()) else {
            console.remark("note: there is nothing to resume yet, so the sweep starts afresh");
            return Ok(Vec::new());
        };
        return results::read(path);
    }
    let mut points = Vec::new();
    for path in &options.merge {
        let read = results::read(path)?;
        if read.is_empty() {
            console.warn(&format!("{} holds no points.", path.display()));
        }
        points.extend(read);
    }
    require!(
        options.merge.is_empty() || !points.is_empty(),
        "the files to merge hold no points; give files that trellink sweep wrote"
    );
    let merged = results::merge(&points)?;
    for warning in &merged.warnings {
        console.warn(warning);
    }
    Ok(merged.points)
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let target = options.target()?;
    let axis = options.axis()?;
    let measure = options.measure()?;
    let schemes = if options.merge.is_empty() {
        options.schemes()?
    } else {
        Vec::new()
    };
    let plans = options.plan(&schemes)?;
    options.check_outputs()?;
    let mut store = Store::new(
        earlier_points(options, console)?,
        options.tables().cloned().collect(),
    );
    for warning in options.unused()? {
        console.warn(&warning);
    }
    report::heading(console)?;
    if !options.merge.is_empty() {
        store.save(false, console)?;
        for point in store.points() {
            report::point(point, false, console)?;
        }
    }
    let finished = simulate(
        &plans,
        options.adds_points().then_some(target),
        &mut store,
        console,
    )?;
    let curves = plot::curves(store.points(), &schemes);
    for path in options.pictures() {
        plot::save(
            path,
            &plot::chart(&curves, axis, measure, target, options.title.as_deref()),
        )?;
    }
    let expected = finished && (options.target_ber.is_some() || axis == Axis::Plane);
    for curve in &curves {
        report::gain(curve, target, expected, console)?;
    }
    match (finished, options.tables().next()) {
        (true, _) => Ok(()),
        (false, Some(path)) => Err(failed!(
            "interrupted; the points so far are in {}, and the same command with --resume goes on",
            path.display()
        )),
        (false, None) => Err(failed!(
            "interrupted; with --output results.csv a sweep can be resumed"
        )),
    }
}
