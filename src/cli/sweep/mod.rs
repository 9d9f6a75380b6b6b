//! `sweep`: Monte Carlo BER curves.

mod ebn0;
mod options;
mod plan;
mod report;
mod simulate;
mod store;
mod waveform;

pub use options::Options;

use super::console::Console;
use super::plot::{self, Axis};
use plan::Plan;
use report::Table;
use store::Store;
use trellink::Result;
use trellink::analysis::{Curve, Point, Sweep, results};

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

fn interrupted(options: &Options) -> trellink::Error {
    match options.tables().next() {
        Some(path) => failed!(
            "interrupted; the points so far are in {}, and the same command with --resume goes on",
            path.display()
        ),
        None => failed!("interrupted; with --output results.csv a sweep can be resumed"),
    }
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let style = options.style()?;
    let plan = Plan::new(options, style.target_ber)?;
    options.check_outputs()?;
    let earlier = if options.is_merging() {
        merged_points(options, console)?
    } else if options.resume {
        points_to_resume(options, console)?
    } else {
        Vec::new()
    };
    let mut store = Store::new(earlier, options.tables().cloned().collect());
    for warning in options.unused(&style) {
        console.warn(&warning);
    }

    let planned = plan.sweeps.iter().map(Sweep::setup);
    let saved = store.points().iter().map(|point| point.setup.clone());
    let table = Table::begin(planned.chain(saved), console)?;
    if options.is_merging() {
        store.save(console)?;
        for point in store.points() {
            table.point(point, false, console)?;
        }
    }
    let finished = simulate::run(&plan, &table, &mut store, console)?;

    let curves = Curve::group(store.points(), &plan.schemes);
    for path in options.pictures() {
        plot::save(path, &plot::chart(&curves, &style))?;
    }
    // Whoever asked for this target must hear of a curve that does not reach it.
    let wants_gains = options.target_ber.is_some() || style.axis == Axis::Plane;
    for curve in &curves {
        match curve.crossing(style.target_ber) {
            Some(crossing) => report::gain(curve, &crossing, style.target_ber, console)?,
            None if finished && wants_gains => report::no_gain(curve, style.target_ber, console),
            None => {}
        }
    }
    if !finished {
        return Err(interrupted(options));
    }
    Ok(())
}
