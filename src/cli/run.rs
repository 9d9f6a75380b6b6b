//! `link`, `tx` and `rx`: start a flowgraph and watch it.

use super::console::Console;
use super::dashboard::Dashboard;
use super::hints;
use super::interrupt::GRACE;
use super::log::Log;
use super::readout::Readout;
use super::waiting::while_opening;
use crate::flowgraph::keys::{KEYS, Key, Kind};
use crate::flowgraph::{Description, Review, Role, Run};
use crate::io::is_standard;
use crate::measure::{Event, Monitor};
use crate::{Error, Result};
use clap::{Arg, ArgAction, ArgMatches, Command};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(100);
pub const STATUS_INTERVAL: Duration = Duration::from_millis(500);

const ABOUT: [[&str; 3]; 3] = [
    [
        "link",
        "Run a transmitter and a receiver, over a simulated channel or radios",
        "Examples:\n  trellink link reference\n  trellink link --scheme tcm:64:psk8 --ebn0 5 --cfo 70k --clock-ppm 40 --bits 1e8\n  trellink link usrp-loopback --frequency 2.45G",
    ],
    [
        "tx",
        "Send the test pattern or a file, to a radio or a recording",
        "Examples:\n  trellink tx --radio hackrf --frequency 915M --gain 10\n  trellink tx --output test.sigmf-meta --bits 1e7\n  trellink tx --input photo.jpg --repeat --radio usrp-b210 --frequency 915M",
    ],
    [
        "rx",
        "Receive from a radio or a recording, and measure the BER",
        "Examples:\n  trellink rx --radio hackrf --frequency 915M --record pass.sigmf-meta\n  trellink rx --input capture.cs8 --sample-rate 8M --symbol-rate 1M\n  trellink rx --framing ccsds --input pass.wav --symbol-rate 9600 --carrier 12k",
    ],
];

fn argument(key: &'static Key) -> Arg {
    let headings = [
        ("waveform", "Waveform"),
        ("run", "Run"),
        ("source", "Files"),
        ("sink", "Files"),
        ("channel", "Simulated channel"),
        ("radio", "Radio"),
        ("ccsds", "CCSDS"),
    ];
    let heading = headings
        .into_iter()
        .find(|(section, _)| *section == key.section)
        .map_or("Code", |(_, heading)| heading);
    let argument = Arg::new(key.name)
        .long(key.flag())
        .help(key.help)
        .help_heading(heading)
        .overrides_with(key.name);
    match key.kind {
        Kind::Flag => argument
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .value_name("BOOL"),
        Kind::List => Arg::new(key.name)
            .long(key.flag())
            .help(key.help)
            .help_heading(heading)
            .action(ArgAction::Append)
            .allow_hyphen_values(true)
            .value_name(key.placeholder),
        Kind::Choice(names) => argument.value_name(names.join("|")),
        Kind::Text => argument
            .value_name(key.placeholder)
            .value_hint(clap::ValueHint::FilePath),
        Kind::Number(..) | Kind::Whole(..) => argument
            .value_name(key.placeholder)
            .allow_hyphen_values(true),
    }
}

pub fn command(role: Role) -> Command {
    let [name, about, examples] = ABOUT[role as usize];
    Command::new(name)
        .about(about)
        .after_help(examples)
        .arg(
            Arg::new("flowgraph")
                .value_name("FLOWGRAPH")
                .value_hint(clap::ValueHint::FilePath)
                .help("A TOML file, or a name from `trellink flowgraphs`; flags override it"),
        )
        .arg(
            Arg::new("plain")
                .long("plain")
                .action(ArgAction::SetTrue)
                .help("Show a status line in place of the dashboard"),
        )
        .arg(
            Arg::new("log")
                .long("log")
                .value_name("FILE")
                .value_parser(clap::value_parser!(PathBuf))
                .help("Write the settings and every status to a .csv or .jsonl file"),
        )
        .arg(
            Arg::new("print")
                .long("print")
                .value_name("FORM")
                .value_parser(["toml", "dot"])
                .ignore_case(true)
                .help("Print the resolved flowgraph, and run nothing"),
        )
        .args(KEYS.iter().filter(|key| key.applies_to(role)).map(argument))
}

fn describe(role: Role, matches: &ArgMatches) -> Result<Description> {
    let mut description = matches
        .get_one::<String>("flowgraph")
        .map_or_else(|| Ok(Description::new()), |name| Description::open(name))?;
    for key in KEYS.iter().filter(|key| key.applies_to(role)) {
        if let Some(values) = matches.get_many::<String>(key.name) {
            description.set(key.name, values.cloned().collect::<Vec<_>>().join(","))?;
        }
    }
    Ok(description)
}

struct Watcher<'a> {
    run: &'a Run,
    console: &'a mut Console,
    dashboard: Option<Dashboard>,
    log: Option<Log>,
    start: Instant,
    review: Review,
    /// Lines to print once the dashboard has gone, and the remedies already given.
    held: Vec<String>,
    advised: Vec<&'static str>,
}

impl Watcher<'_> {
    fn readout(&mut self, last: bool) -> Readout {
        let monitor = self.run.monitor();
        let role = self.run.settings.role;
        let seconds = self.start.elapsed().as_secs_f64();
        let statistics = monitor.statistics();
        let symbols = if role == Role::Transmit {
            statistics.symbols as f64
        } else {
            monitor.shared().view.periods
        };
        let standing = monitor.shared().warnings.clone();
        Readout {
            doubts: self.review.doubts(&statistics, last),
            standing,
            statistics,
            role,
            symbol_rate: Some(self.run.settings.symbol_rate),
            seconds,
            throughput: symbols / seconds.max(1e-6),
            last,
        }
    }

    fn remark(&mut self, line: String) {
        match &mut self.dashboard {
            Some(dashboard) => {
                dashboard.notice(&line);
                self.held.extend((self.held.len() < 100).then_some(line));
            }
            None => self.console.remark(&line),
        }
    }

    fn notice(&mut self, text: String) {
        self.remark(format!("note: {text}"));
    }

    fn event(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Notice(text) => self.notice(text),
            Event::Warning(text) => self.remark(format!("warning: {text}")),
            Event::Frame(bytes) => {
                let hex: String = bytes
                    .iter()
                    .flat_map(|byte| [byte >> 4, byte & 15])
                    .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
                    .collect();
                let line = if self.console.json {
                    json!({"event": "frame", "hex": hex}).to_string()
                } else {
                    hex
                };
                self.console.write((line + "\n").as_bytes())?;
            }
            Event::Finished => {}
        }
        Ok(())
    }

    fn advise(&mut self, readout: &Readout) {
        Console::logged().for_each(|line| self.notice(line));
        for remedy in
            hints::radio(&readout.statistics).chain(hints::randomiser(&readout.statistics))
        {
            if !self.advised.contains(&remedy) {
                self.advised.push(remedy);
                self.notice(remedy.into());
            }
        }
    }

    fn tick(&mut self, due: bool) -> Result<()> {
        let readout = self.readout(false);
        self.advise(&readout);
        if due {
            self.log
                .iter_mut()
                .try_for_each(|log| log.write(&readout.json()))?;
        }
        match &mut self.dashboard {
            Some(dashboard) => dashboard.update(&readout, self.run),
            None if self.console.json && due => self.console.report(&readout.json(), ""),
            None if due || self.console.is_terminal() => self.console.status(&readout.status()),
            None => Ok(()),
        }
    }

    /// Returns false if the run had to be left behind.
    fn watch(&mut self, interrupted: &AtomicBool) -> Result<bool> {
        let monitor = self.run.monitor();
        let (mut next_tick, mut next_status, mut stopped) =
            (self.start + TICK, self.start + STATUS_INTERVAL, None);
        loop {
            let finished = self.run.is_finished();
            match if finished {
                monitor.events.try_recv().ok()
            } else {
                monitor.events.recv_deadline(next_tick).ok()
            } {
                Some(Event::Finished) => return Ok(true),
                Some(event) => self.event(event)?,
                None if finished => return Ok(true),
                None => {}
            }
            let now = Instant::now();
            if monitor.is_stopped()
                && now > *stopped.get_or_insert(now + GRACE)
                && monitor.events.is_empty()
                && interrupted.load(Ordering::Relaxed)
            {
                return Ok(false);
            }
            if now >= next_tick {
                self.tick(now + TICK / 2 >= next_status)?;
                (next_tick, next_status) = (
                    now + TICK,
                    if now + TICK / 2 >= next_status {
                        now + STATUS_INTERVAL
                    } else {
                        next_status
                    },
                );
            }
        }
    }
}

/// Whether a run that ended without a failure did what was asked.
fn verdict(run: &Run, review: &Review, readout: &Readout) -> Result<()> {
    let statistics = &readout.statistics;
    if readout.role != Role::Transmit && !statistics.ever_locked {
        let view = run.monitor().shared().view.clone();
        return Err(Error::Failed(hints::no_lock(
            &run.settings,
            run.raw_format,
            statistics,
            &view,
        )));
    }
    review.check_upload(statistics)?;
    review.check_gate(statistics)
}

/// `--print`.
fn print(description: &Description, role: Role, form: &str, console: &mut Console) -> Result<()> {
    // A stopped monitor keeps an idle pipe from being waited for.
    let monitor = Monitor::new();
    monitor.stop();
    let (settings, _) = description.resolve(role, &monitor)?;
    settings.announce(&monitor);
    for warning in monitor.shared().warnings.clone() {
        console.warn(&warning);
    }
    let text = if form.eq_ignore_ascii_case("dot") {
        settings.to_dot()?
    } else {
        settings.description.to_toml(role)
    };
    console.write(text.as_bytes())
}

pub fn run(role: Role, matches: &ArgMatches, console: &mut Console) -> Result<()> {
    let description = describe(role, matches)?;
    if let Some(form) = matches.get_one::<String>("print") {
        for (flag, given) in [
            ("--json", console.json),
            ("--log", matches.contains_id("log")),
        ] {
            if given {
                console.warn(&format!("{flag} has no effect beside --print."));
            }
        }
        return print(&description, role, form, console);
    }
    let piped = ["output", "record"].into_iter().find(|key| {
        description
            .text(key)
            .is_some_and(|path| is_standard(Path::new(path)) || path == "/dev/stdout")
    });
    require!(
        !console.json || piped.is_none(),
        "--json and --{} - both need standard output; use --log FILE for the figures",
        piped.unwrap_or("")
    );
    let log_path = matches.get_one::<PathBuf>("log");
    let flowgraph = matches
        .get_one::<String>("flowgraph")
        .map(Path::new)
        .filter(|path| path.is_file());
    let outputs = ["output", "record"]
        .into_iter()
        .filter_map(|key| description.text(key).map(Path::new))
        .chain(log_path.map(PathBuf::as_path));
    for path in outputs {
        require!(
            !flowgraph.is_some_and(|flowgraph| crate::io::same_file(flowgraph, path)),
            "{} is the flowgraph and would be overwritten; choose another name",
            path.display()
        );
    }
    let mut log = log_path.map(|path| Log::open(path)).transpose()?;
    let announce = description.text("output").is_none() || console.json;
    let monitor = Monitor::new();
    console.diverted = piped.is_some() || description.text("framing") == Some("ccsds");
    let prepare = || {
        description.prepare(
            role,
            log_path.cloned().as_slice(),
            announce,
            monitor.clone(),
        )
    };
    let opened = while_opening(&monitor, console, prepare);
    let (prepared, interrupted) =
        opened.inspect_err(|_| Console::logged().for_each(|line| console.remark(&line)))?;
    let start = Instant::now();
    let run = prepared.start();
    log.iter_mut().for_each(|log| log.describe(&run.settings));
    console.diverted =
        piped.is_some() || (run.settings.ccsds.is_some() && role != Role::Transmit && announce);
    let graphic = console.is_terminal()
        && !console.diverted
        && role != Role::Transmit
        && !matches.get_flag("plain");
    let dashboard = graphic
        .then(|| Dashboard::open(&run.settings, interrupted.clone()))
        .flatten();

    let review = Review::new(&run.settings, &monitor);
    let mut watcher = Watcher {
        run: &run,
        console,
        dashboard,
        log,
        start,
        review,
        held: Vec::new(),
        advised: Vec::new(),
    };
    let watched = watcher.watch(&interrupted);
    if watched.is_err() {
        // The radio must be off before the process ends.
        run.monitor().stop();
        let deadline = Instant::now() + GRACE;
        while !run.is_finished()
            && run
                .monitor()
                .events
                .recv_deadline(deadline)
                .is_ok_and(|event| !matches!(event, Event::Finished))
        {}
    }
    watcher.dashboard = None;
    std::mem::take(&mut watcher.held)
        .into_iter()
        .for_each(|line| watcher.remark(line));
    let readout = watcher.readout(true);
    watcher.advise(&readout);
    let logged = watcher
        .log
        .iter_mut()
        .try_for_each(|log| log.write(&readout.json()));
    let finished = watched?;
    let review = watcher.review;
    let (failure, pipe_closed) = {
        let shared = run.monitor().shared();
        (shared.failure.clone(), shared.pipe_closed)
    };
    if pipe_closed {
        // Nothing is said, but a file that was cut short is still a failure.
        return if failure.is_some() {
            Err(failed!(""))
        } else {
            Ok(())
        };
    }
    console.report(&readout.json(), &readout.summary())?;
    for doubt in &readout.doubts {
        console.warn(doubt);
    }
    if finished && readout.statistics.ever_locked && !monitor.is_stopped() {
        // The receiver can only say that the file's end is missing; this says why.
        review.check_upload(&readout.statistics)?;
    }
    failure.map_or(logged, |error| Err(failed!("{error}")))?;
    if !finished {
        return Err(failed!(
            "the run was stuck on a file, a pipe or a radio, and was abandoned; its output may be cut short"
        ));
    }
    verdict(&run, &review, &readout)
}
