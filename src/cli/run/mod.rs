//! `link`, `tx`, `rx`, `peer` and `run`: start a flowgraph, watch it, and judge it.

mod flags;
mod gauge;
mod job;
mod watcher;

pub use flags::{argument, given_keys, link_command, run_command};
pub use gauge::Gauge;

use super::console::Console;
use super::dashboard::Dashboard;
use super::gain_keys::{self, Keyboard};
use super::hints;
use super::log::Log;
use super::readout::Readout;
use super::waiting::while_opening;
use crate::flowgraph::{Launch, Review, Shortfall};
use crate::{Monitor, Result, Role, Run};
use clap::ArgMatches;
use job::Job;
use std::path::PathBuf;
use watcher::{Ending, Watcher};

fn print(job: &Job, form: &str, matches: &ArgMatches, console: &mut Console) -> Result<()> {
    for (flag, given) in [
        ("--json", console.json),
        ("--log", matches.contains_id("log")),
    ] {
        if given {
            console.warn(&format!("{flag} has no effect beside --print."));
        }
    }
    job.print(form, console)
}

fn launch(matches: &ArgMatches, monitor: &Monitor) -> Launch {
    let mut launch = Launch::new(monitor);
    launch.announce_frames = true;
    launch.flowgraph = matches.get_one::<String>("flowgraph").map(PathBuf::from);
    launch
        .also_written
        .extend(matches.get_one::<PathBuf>("log").cloned());
    launch
}

/// Whether a run did what was asked. `logged` is the outcome of writing its log.
fn verdict(
    run: &Run,
    review: &Review,
    readout: &Readout,
    ending: Ending,
    logged: Result<()>,
) -> Result<()> {
    let monitor = run.monitor();
    let outcome = review.check(&readout.statistics);
    // The receiver can only say that a file's end is missing; this says why.
    if let Err(cut @ Shortfall::FileCutShort { .. }) = outcome
        && ending == Ending::Finished
    {
        return Err(cut.into());
    }
    if let Some(error) = monitor.failure() {
        return Err(failed!("{error}"));
    }
    logged?;
    if ending == Ending::Abandoned {
        return Err(failed!(
            "the run was stuck on a file, a pipe or a radio, and was abandoned; its output may be cut short"
        ));
    }
    match outcome {
        Err(Shortfall::NoLock) => Err(failed!(
            "{}",
            hints::no_lock(run.settings(), &readout.statistics, &monitor.view())
        )),
        outcome => Ok(outcome?),
    }
}

/// `role` is that of the command, and `None` for `run`.
pub fn run(role: Option<Role>, matches: &ArgMatches, console: &mut Console) -> Result<()> {
    let job = Job::new(role, matches)?;
    if let Some(form) = matches.get_one::<String>("print") {
        return print(&job, form, matches, console);
    }
    let piped = job.piped_output();
    if let Some(writer) = &piped {
        require!(
            !console.json,
            "--json and {writer} both need standard output; use --log FILE for the figures"
        );
    }
    let mut log = matches
        .get_one::<PathBuf>("log")
        .map(|path| Log::open(path))
        .transpose()?;
    let monitor = console.new_monitor();
    let launch = launch(matches, &monitor);
    // Until a recording has said what it holds, standard output may turn out to be for its frames.
    console.diverted = true;
    let opened = while_opening(&monitor, console, || job.prepare(&launch));
    let (prepared, interrupted) = opened.inspect_err(|_| {
        for line in Console::logged() {
            console.remark(&line);
        }
    })?;

    if monitor.transmitter_gains().is_some() {
        console.guard_transmitters(&monitor)?;
    }
    let run = prepared.start();
    let settings = run.settings();
    if let Some(caller) = console.caller() {
        caller.follow(&run);
    }
    if let Some(log) = &mut log {
        log.describe(settings);
    }
    let prints_frames = settings.prints_frames()
        && (console.json || (!settings.writes_payload() && piped.is_none()));
    console.diverted = piped.is_some() || prints_frames;
    let has_screen = console.is_terminal() && !console.diverted && !matches.get_flag("plain");
    let mut dashboard = None;
    if has_screen && settings.has_meter() && settings.has_frames() {
        dashboard = Dashboard::open(&run, interrupted.clone());
    }
    let mut keyboard = None;
    let has_gain_keys = !gain_keys::legend(&monitor).is_empty() && !job.reads_standard_input();
    if dashboard.is_none() && console.is_terminal() && has_gain_keys {
        keyboard = Keyboard::open();
    }
    let mut watcher = Watcher::new(&run, console, dashboard, log);
    watcher.keyboard = keyboard;
    watcher.prints_frames = prints_frames;
    let watched = watcher.watch(&interrupted);
    if watched.is_err() {
        watcher.stop_and_wait();
    }
    let (readout, logged) = watcher.finish();
    let review = watcher.gauge.review;
    let ending = watched?;

    if monitor.is_output_closed() {
        // Nothing is said, but a file that was cut short is still a failure.
        return match monitor.failure() {
            Some(_) => Err(failed!("")),
            None => Ok(()),
        };
    }
    console.report(&readout.json(), &readout.summary())?;
    for doubt in &readout.doubts {
        console.warn(doubt);
    }
    verdict(&run, &review, &readout, ending, logged)
}
