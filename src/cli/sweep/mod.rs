//! `sweep`: BER curves, simulated or measured through radios, and the goodput of two-way links.

mod ebn0;
mod goodput;
mod ideal;
mod options;
mod plan;
mod radio;
mod report;
mod simulate;
mod store;
mod waveform;

pub use options::Options;

use super::console::Console;
use super::plot::{self, Axis, Figure, Style};
use crate::analysis::{Curve, Point, Sweep, results};
use crate::flowgraph::Launch;
use crate::{Monitor, Result};
use clap::{ArgMatches, Args, Command};
use options::End;
use plan::Plan;
use report::Table;
use simulate::Interruption;
use store::Store;

pub fn command() -> Command {
    let command = Options::augment_args(Command::new("sweep"));
    goodput::with_flags(radio::with_flags(waveform::with_flags(command)))
}

/// The points of every output. A sweep that was killed may have saved more in one than in another, and an output may
/// be new, so [`Store`] keeps the longest run of each point.
fn points_to_resume(options: &Options, console: &mut Console) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    for path in options.tables().filter(|path| path.is_file()) {
        points.extend(results::read(path)?);
    }
    if points.is_empty() {
        console.remark("note: there is nothing to resume yet, so the sweep starts afresh");
    }
    Ok(points)
}

fn merged_points(options: &Options, console: &mut Console) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    for path in &options.merge {
        let read = results::read(path)?;
        if read.is_empty() {
            console.warn(&format!("{} holds no points.", path.display()));
        }
        points.extend(read);
    }
    require!(
        !points.is_empty(),
        "the files to merge hold no points; give files that trellink sweep wrote"
    );
    let merged = results::merge(&points)?;
    for warning in &merged.warnings {
        console.warn(warning);
    }
    Ok(merged.points)
}

fn interrupted(options: &Options) -> crate::Error {
    match options.tables().next() {
        Some(path) => failed!(
            "interrupted; the points so far are in {}, and the same command with --resume goes on",
            path.display()
        ),
        None => failed!("interrupted; with --output results.csv a sweep can be resumed"),
    }
}

/// Draws the curves, and reads their gains and losses off. Unless the sweep has `finished`, some may be missing.
fn conclude(
    curves: &[Curve],
    options: &Options,
    style: &Style,
    finished: bool,
    console: &mut Console,
) -> Result<()> {
    for path in options.pictures() {
        plot::save(path, &plot::chart(curves, style))?;
    }
    console.keep_figure(Figure::of_curves(curves.to_vec(), style.clone()));
    let target = style.target_ber;
    // Whoever asked for this target must hear of a curve that does not reach it.
    let wants_gains = options.target_ber.is_some() || style.axis == Axis::Plane;
    for curve in curves {
        let is_asked_for = wants_gains || curve.setup().radio().is_some();
        match curve.crossing(target) {
            Some(crossing) => report::gain(curve, &crossing, curves, target, console)?,
            None if finished && is_asked_for => report::no_gain(curve, target, console),
            None => {}
        }
        if let Some(ideal) = curve.ideal_among(curves) {
            report::loss(curve, ideal, target, console)?;
        }
    }
    Ok(())
}

fn run_on_radios(
    request: &radio::Request,
    options: &Options,
    style: &Style,
    console: &mut Console,
) -> Result<()> {
    options.check_outputs()?;
    // The ideal curves come last, and their flags must not fail then.
    ideal::plans(&[], options, style.target_ber)?;
    for warning in options.unused(style, console) {
        console.warn(&warning);
    }
    let names_schemes = !options.scheme.is_empty() || options.outer.is_some();
    if options.end == Some(End::Rx) && names_schemes {
        console.remark("note: the receiver measures every scheme that it hears; --scheme and --outer only make a code file known to it");
    }
    let mut store = Store::new(Vec::new(), options.tables().cloned().collect());
    let mut launch = Launch::new(&console.new_monitor());
    launch.also_written.clone_from(&options.output);
    let interruption = Interruption::catch(&launch.monitor, console)?;
    let mut finished = request.run(&launch, &mut store, &interruption.flag, console)?;
    if !request.measures() && !finished {
        return Err(failed!("interrupted before the end of the schedule"));
    }
    if !request.measures() {
        return Ok(());
    }
    if store.points().is_empty() {
        return Err(failed!(
            "no point was measured; unless a warning says why, see with `trellink rx` whether frames of the test pattern arrive"
        ));
    }
    let measured = Curve::group(store.points(), &request.schemes);
    for plan in ideal::plans(&measured, options, style.target_ber)? {
        if !simulate::run(&plan, None, &mut store, &interruption, console)? {
            finished = false;
            break;
        }
    }
    store.finish(console)?;
    let curves = Curve::group(store.points(), &request.schemes);
    conclude(&curves, options, style, finished, console)?;
    if !finished {
        return Err(failed!("interrupted, so some points are missing"));
    }
    Ok(())
}

pub fn run(options: &Options, matches: &ArgMatches, console: &mut Console) -> Result<()> {
    let style = options.style()?;
    if goodput::is_asked_for(matches)? {
        return goodput::run(options, matches, &style.title, console);
    }
    if let Some(request) = radio::Request::new(options, matches, style.target_ber)? {
        return run_on_radios(&request, options, &style, console);
    }
    let plan = Plan::new(options, matches, style.target_ber)?;
    options.check_outputs()?;
    let earlier = if options.is_merging() {
        merged_points(options, console)?
    } else if options.resume {
        points_to_resume(options, console)?
    } else {
        Vec::new()
    };
    let mut store = Store::new(earlier, options.tables().cloned().collect());
    for warning in options.unused(&style, console) {
        console.warn(&warning);
    }

    let planned = plan.sweeps.iter().map(Sweep::setup);
    let saved = store.points().iter().map(|point| point.setup.clone());
    let table = Table::begin(planned.chain(saved), style.measure, console)?;
    if options.is_merging() {
        store.save(console)?;
        for point in store.points() {
            table.point(point, false, console)?;
        }
    }
    let interruption = Interruption::catch(&Monitor::new(), console)?;
    let outcome = simulate::run(&plan, Some(&table), &mut store, &interruption, console);
    // What has been measured is kept even if the console has failed.
    store.finish(console)?;
    let finished = outcome?;
    if !finished && store.points().is_empty() {
        return Err(failed!(
            "interrupted before any frame was counted, so nothing was saved"
        ));
    }

    let curves = Curve::group(store.points(), &plan.schemes);
    conclude(&curves, options, &style, finished, console)?;
    if !finished {
        return Err(interrupted(options));
    }
    Ok(())
}
