//! `sweep --radio`, `sweep tx` and `sweep rx`: curves measured through radios.

use super::ebn0;
use super::options::{End, Options};
use super::plan::{self, count};
use super::report::Table;
use super::store::Store;
use crate::analysis::{Point, Sweep};
use crate::cli::console::Console;
use crate::cli::hints;
use crate::cli::run::{argument, given_keys};
use crate::flowgraph::{Launch, News, RadioSweep, Step, Stepping, keys};
use crate::measure::Event;
use crate::setting::Key;
use crate::text::{Unit, bounded};
use crate::{Description, Monitor, Result, Scheme};
use clap::{ArgMatches, Command};
use serde_json::json;
use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Far beyond any radio's gains, which are checked against its profile.
const MOST_GAIN_DB: f64 = 200.0;

/// `--decision` is a flag of every sweep.
fn is_radio_flag(key: &Key) -> bool {
    let is_of_radio = key.section == "radio" && key.name != "rx_frequency";
    is_of_radio || (RadioSweep::KEYS.contains(&key.name) && key.name != "decision")
}

pub fn with_flags(command: Command) -> Command {
    let flags = keys().iter().filter(|key| is_radio_flag(key));
    command
        .args(flags.map(|key| argument(key).help_heading("Over radios")))
        .mut_arg("input", |flag| {
            flag.help("For rx: a recording, in place of a radio")
        })
        .mut_arg("duration", |flag| {
            flag.help("For rx: stop after this much signal")
        })
}

/// What the flags ask of the radios, checked before any is touched.
pub struct Request {
    sweep: RadioSweep,
    pub schemes: Vec<Scheme>,
    job: Job,
    /// Whether Ctrl-C is its ordinary end.
    is_endless: bool,
}

enum Job {
    Link(Stepping, Vec<f64>),
    Transmit(Stepping, Vec<f64>),
    Receive,
}

fn refuse(flags: &[(&str, bool)], reason: &str) -> Result<()> {
    for (flag, is_given) in flags {
        require!(!is_given, "{flag} {reason}");
    }
    Ok(())
}

fn ceiling_db(options: &Options) -> Result<Option<f64>> {
    let read = |text: &String| bounded(text, Unit::Decibel, -MOST_GAIN_DB, MOST_GAIN_DB);
    let ceiling = options.levels.max_gain.as_ref().map(read).transpose();
    ceiling.map_err(|error| error.at("--max-gain"))
}

/// A lone transmitter's gains are stated, so it needs no other ceiling.
fn schedule_of_gains(options: &Options) -> Result<Job> {
    require!(
        !options.levels.gains.is_empty() && options.ebn0.is_empty(),
        "a lone transmitter cannot know the receiver's Eb/N0; give --gains FROM:STEP:TO, or --add-noise with --ebn0"
    );
    let gains_db = ebn0::values(&options.levels.gains, -MOST_GAIN_DB..=MOST_GAIN_DB);
    let gains_db = gains_db.map_err(|error| error.at("--gains"))?;
    let highest_db = gains_db.iter().copied().fold(f64::MIN, f64::max);
    let ceiling_db = ceiling_db(options)?.unwrap_or(f64::INFINITY);
    require!(
        highest_db <= ceiling_db,
        "--gains goes up to {highest_db} dB, over --max-gain {ceiling_db}; lower it"
    );
    Ok(Job::Transmit(Stepping::GainUpTo(ceiling_db), gains_db))
}

/// Refuses the flags that this end of a sweep has no use for.
fn check_flags(options: &Options) -> Result<()> {
    let gains = ("--gains", !options.levels.gains.is_empty());
    let max_gain = ("--max-gain", options.levels.max_gain.is_some());
    let repeat = ("--repeat", options.levels.repeat);
    let errors = ("--errors", options.errors.is_some());
    let no_refine = ("--no-refine", options.no_refine);
    let noise = ("--add-noise", options.levels.add_noise);
    let ebn0 = ("--ebn0", !options.ebn0.is_empty());
    let bits = ("--bits", options.bits.is_some());
    match options.end {
        Some(End::Rx) => {
            let reason = "is not for the receiver, which takes what comes; remove it";
            refuse(&[gains, max_gain, repeat, errors], reason)?;
            refuse(&[no_refine, noise, ebn0, bits], reason)?;
        }
        Some(End::Tx) => {
            let reason = "is not for the transmitter, which measures nothing; remove it";
            refuse(&options.result_flags(), reason)?;
            refuse(&[errors, no_refine], reason)?;
        }
        None => refuse(&[gains, repeat], "is for `sweep tx`; remove it")?,
    }
    if options.levels.add_noise {
        let reason = "is not for --add-noise, which keeps --tx-gain; remove one";
        refuse(&[gains, max_gain], reason)?;
    }
    Ok(())
}

fn ebn0_db(options: &Options) -> Result<Vec<f64>> {
    require!(
        !options.ebn0.is_empty(),
        "the sweep needs its points; give --ebn0, as in 4:1:9"
    );
    ebn0::values(&options.ebn0, Sweep::EBN0_RANGE_DB).map_err(|error| error.at("--ebn0"))
}

fn link_stepping(options: &Options) -> Result<Stepping> {
    if options.levels.add_noise {
        return Ok(Stepping::Noise);
    }
    let Some(ceiling_db) = ceiling_db(options)? else {
        return Err(invalid!(
            "the sweep raises the transmitter's gain, so it needs a ceiling; give --max-gain DB, or use --add-noise"
        ));
    };
    Ok(Stepping::GainUpTo(ceiling_db))
}

fn job(options: &Options) -> Result<Job> {
    check_flags(options)?;
    match options.end {
        Some(End::Rx) => Ok(Job::Receive),
        Some(End::Tx) if options.levels.add_noise => {
            Ok(Job::Transmit(Stepping::Noise, ebn0_db(options)?))
        }
        Some(End::Tx) => schedule_of_gains(options),
        None => Ok(Job::Link(link_stepping(options)?, ebn0_db(options)?)),
    }
}

impl Request {
    /// `None` for a sweep that is only simulated.
    pub fn new(options: &Options, matches: &ArgMatches, target_ber: f64) -> Result<Option<Self>> {
        let mut description = Description::new();
        let mut given = given_keys(matches);
        given.retain(|(key, _)| is_radio_flag(key));
        for (key, value) in &given {
            description.set(key.name, value)?;
        }
        if options.end.is_none() && description.text("radio").is_none() {
            let reason = "is for a sweep over radios; add --radio PROFILE, or remove it";
            if let Some((key, _)) = given.first() {
                return Err(invalid!("--{} {reason}", key.flag()));
            }
            refuse(&options.radio_flags(), reason)?;
            return Ok(None);
        }
        refuse(
            &options.simulation_flags(),
            "is not for a sweep over radios; remove it",
        )?;
        if let Some(decision) = options.decision.first() {
            description.set("decision", decision)?;
        }
        let mut schemes = Vec::new();
        if options.end != Some(End::Rx) || !options.scheme.is_empty() {
            schemes = plan::schemes(options)?;
        }
        let mut sweep = RadioSweep::new(&description, &schemes)?;
        let most = Sweep::MAX_COUNT as f64;
        if let Some(bits) = count("--bits", options.bits.as_deref(), 1.0, most)? {
            sweep = sweep.bits(bits);
        }
        if let Some(errors) = count("--errors", options.errors.as_deref(), 1.0, most)? {
            sweep = sweep.errors(errors);
        }
        if !options.no_refine {
            sweep = sweep.refine_at(target_ber);
        }
        if options.levels.repeat {
            sweep = sweep.repeat();
        }
        Ok(Some(Self {
            sweep,
            schemes,
            job: job(options)?,
            is_endless: options.end == Some(End::Rx) || options.levels.repeat,
        }))
    }

    pub fn measures(&self) -> bool {
        !matches!(self.job, Job::Transmit(..))
    }

    /// Runs the radios until the sweep is done or `interrupted`. Returns false if that cut it short.
    pub fn run(
        &self,
        launch: &Launch,
        store: &mut Store,
        interrupted: &AtomicBool,
        console: &mut Console,
    ) -> Result<bool> {
        console.guard_transmitters(&launch.monitor)?;
        let mut observer = Observer {
            is_link: matches!(self.job, Job::Link(..)),
            monitor: &launch.monitor,
            table: None,
            doing: "waiting for frames".into(),
            advised: HashSet::new(),
            store,
            console,
        };
        let observe = |news: News<'_>| observer.take(news);
        let outcome = match &self.job {
            Job::Link(stepping, ebn0_db) => self
                .sweep
                .link(*stepping, ebn0_db, launch, observe)
                .map(drop),
            Job::Transmit(stepping, steps_db) => {
                self.sweep.transmit(*stepping, steps_db, launch, observe)
            }
            Job::Receive => self.sweep.receive(launch, observe).map(drop),
        };
        observer.pass_on_events();
        store.save(console)?;
        // The flag is lowered, since what follows may rightly take longer than a stopped run is given.
        if interrupted.swap(false, Ordering::Relaxed) && launch.monitor.failure().is_none() {
            return Ok(self.is_endless);
        }
        outcome.map(|()| true)
    }
}

struct Observer<'a> {
    is_link: bool,
    monitor: &'a Monitor,
    store: &'a mut Store,
    console: &'a mut Console,
    /// Its heading waits for the first point.
    table: Option<Table>,
    doing: String,
    advised: HashSet<&'static str>,
}

impl Observer<'_> {
    fn pass_on_events(&mut self) {
        while let Some(event) = self.monitor.next_event(Duration::ZERO) {
            match event {
                Event::Notice(text) => self.console.remark(&format!("note: {text}")),
                Event::Warning(text) => self.console.warn(&text),
                _ => {}
            }
        }
        for line in Console::logged() {
            self.console.remark(&format!("note: {line}"));
        }
        for remedy in hints::radio(&self.monitor.statistics()) {
            if self.advised.insert(remedy) {
                self.console.remark(&format!("note: {remedy}"));
            }
        }
    }

    fn show_status(&mut self) -> Result<()> {
        if let Some(caller) = self.console.caller() {
            caller.show(None, self.doing.clone());
        }
        if !self.console.is_terminal() {
            return Ok(());
        }
        let statistics = self.monitor.statistics();
        let mut fields = vec![self.doing.clone(), format!("frames {}", statistics.frames)];
        if statistics.locked
            && let Some(db) = statistics.recent_signal().ebn0_db
        {
            fields.push(format!("measured {db:.1} dB"));
        }
        self.console.status(&fields)
    }

    fn sending(&mut self, step: Step<'_>) -> Result<()> {
        self.doing = format!("sending {}", step.scheme.name());
        if let Some(db) = step.ebn0_db {
            self.doing += &format!(" for {db} dB");
        }
        if let Some(db) = step.gain_db {
            self.doing += &format!(" at a gain of {db:.2} dB");
        }
        let event = json!({
            "event": "step",
            "scheme": step.scheme.name(),
            "ebn0_db": step.ebn0_db,
            "tx_gain_db": step.gain_db,
        });
        // A link's table shows how far it has got.
        if self.is_link && !self.console.json {
            return Ok(());
        }
        self.console.report(&event, &self.doing)
    }

    fn measured(&mut self, point: &Point, points: &[Point]) -> Result<()> {
        self.doing = "receiving".into();
        self.store.replace(points);
        self.store.save_if_due(self.console)?;
        let table = match &self.table {
            Some(table) => table,
            None => self
                .table
                .insert(Table::begin_for_radio(&point.setup, self.console)?),
        };
        table.point(point, false, self.console)
    }

    fn take(&mut self, news: News<'_>) -> Result<()> {
        self.pass_on_events();
        match news {
            News::Probing(Some(db)) => {
                self.doing = format!("looking at the level, at a gain of {db} dB")
            }
            News::Probing(None) => self.doing = "looking at the level".into(),
            News::Sending(step) => self.sending(step)?,
            News::Measured(point, points) => self.measured(point, points)?,
            _ => {}
        }
        self.show_status()
    }
}
