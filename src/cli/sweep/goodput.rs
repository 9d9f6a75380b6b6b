//! `sweep --arq` and `sweep --adaptive`: a two-way link's goodput at each level of the channel.

use super::{Options, ebn0};
use crate::cli::console::Console;
use crate::cli::log::holds_sweep_results;
use crate::cli::plot::{self, Figure, GoodputCurve, GoodputPoint};
use crate::cli::readout::{fixed, rate};
use crate::flowgraph::{Launch, Review, Settings};
use crate::io::{extension, replace};
use crate::measure::{from_db, shannon_limit, to_db};
use crate::text::{csv_row, quoted};
use crate::{Description, Monitor, Result, Role};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use serde_json::{Value, json};

const DEFAULT_BITS: &str = "1e7";
/// The flags that are keys of a link, and the others that this kind of sweep takes.
const LINK_FLAGS: [&str; 15] = [
    "arq",
    "bits",
    "seed",
    "outer",
    "decision",
    "framing",
    "prefix",
    "duration",
    "symbol_rate",
    "sample_rate",
    "cfo",
    "clock_ppm",
    "phase_noise",
    "fading",
    "rician",
];
const OWN_FLAGS: [&str; 8] = [
    "adaptive", "scheme", "ebn0", "esn0", "set", "output", "title", "json",
];
/// The keys that would make a point something other than the test pattern at the sweep's own level.
const RESERVED_KEYS: [&str; 6] = ["ebn0", "esn0", "scheme", "input", "output", "realtime"];

pub fn with_flags(command: Command) -> Command {
    let flag = |name: &'static str, help| {
        Arg::new(name)
            .long(name)
            .help(help)
            .help_heading("Goodput of a two-way link")
    };
    let arq =
        flag("arq", "Measure the goodput with this kind of ARQ").value_name("selective|hybrid");
    let adaptive = flag(
        "adaptive",
        "Measure it with the scheme chosen frame by frame",
    )
    .action(ArgAction::SetTrue);
    let esn0 = flag("esn0", "The levels as Es/N0, in place of --ebn0")
        .value_name("DB")
        .action(ArgAction::Append)
        .allow_hyphen_values(true)
        .conflicts_with("ebn0");
    command
        .args([
            arq.group("whole_modem"),
            adaptive.group("whole_modem"),
            esn0,
        ])
        .mut_arg("ebn0", |ebn0| {
            ebn0.required_unless_present_any(["esn0", "adaptive"])
        })
}

fn texts(matches: &ArgMatches, flag: &str) -> Vec<String> {
    let values = matches
        .try_get_raw(flag)
        .ok()
        .flatten()
        .into_iter()
        .flatten();
    values
        .map(|value| value.to_string_lossy().into_owned())
        .collect()
}

/// Whether this is the kind of sweep that is asked for.
pub fn is_asked_for(matches: &ArgMatches) -> Result<bool> {
    let is_two_way = matches.contains_id("arq") || matches.get_flag("adaptive");
    require!(
        is_two_way || !matches.contains_id("esn0"),
        "--esn0 is for the goodput of --arq or --adaptive; a BER curve takes --ebn0"
    );
    Ok(is_two_way)
}

fn refuse_other_flags(matches: &ArgMatches) -> Result<()> {
    for argument in super::command().get_arguments() {
        let name = argument.get_id().as_str();
        let is_given = matches.value_source(name) == Some(ValueSource::CommandLine);
        require!(
            !is_given || LINK_FLAGS.contains(&name) || OWN_FLAGS.contains(&name),
            "--{} is for BER curves, not for the goodput of --arq or --adaptive; remove it",
            name.replace('_', "-")
        );
    }
    Ok(())
}

/// The settings that every point shares.
fn describe(options: &Options, matches: &ArgMatches) -> Result<Description> {
    let mut description = Description::new();
    description.set("adaptive", matches.get_flag("adaptive"))?;
    for key in LINK_FLAGS {
        let values = texts(matches, key);
        require!(
            values.len() <= 1,
            "a sweep of goodput takes one --{key}; run it again for each"
        );
        if let Some(value) = values.first() {
            description.set(key, value)?;
        }
    }
    for assignment in &options.set {
        let Some((key, value)) = assignment.split_once('=') else {
            return Err(invalid!(
                "--set {} is not KEY=VALUE; write it like return_esn0=-4",
                quoted(assignment)
            ));
        };
        description.set(key.trim(), value)?;
    }
    for key in RESERVED_KEYS {
        require!(
            description.text(key).is_none(),
            "--set cannot give {key} to a sweep; remove it"
        );
    }
    if description.text("bits").is_none() && description.text("duration").is_none() {
        description.set("bits", DEFAULT_BITS)?;
    }
    Ok(description)
}

/// For each scheme, a link at each level. All are checked before any runs.
fn plan(options: &Options, matches: &ArgMatches) -> Result<Vec<Vec<(Description, Settings)>>> {
    refuse_other_flags(matches)?;
    require!(
        !options.ebn0.is_empty() || matches.contains_id("esn0"),
        "the sweep needs its levels; give them as in --esn0 0:2:20"
    );
    let common = describe(options, matches)?;
    let key = if options.ebn0.is_empty() {
        "esn0"
    } else {
        "ebn0"
    };
    let levels = ebn0::values(&texts(matches, key), -50.0..=200.0)
        .map_err(|error| error.at(format!("--{key}")))?;
    let mut schemes: Vec<Option<&String>> = options.scheme.iter().map(Some).collect();
    if schemes.is_empty() {
        schemes.push(None);
    }
    let mut curves = Vec::new();
    for scheme in schemes {
        let mut links = Vec::new();
        for level in &levels {
            let mut description = common.clone();
            if let Some(scheme) = scheme {
                description.set("scheme", scheme)?;
            }
            let settings = description.set(key, level)?.settings(Role::Link)?;
            links.push((description, settings));
        }
        curves.push(links);
    }
    Ok(curves)
}

fn name_of(settings: &Settings) -> String {
    if settings.is_adaptive() {
        return "adaptive".into();
    }
    settings.scheme().name().into()
}

fn esn0_db(settings: &Settings) -> Option<f64> {
    let channel = settings.channel()?;
    let bits = settings.bits_per_symbol(settings.scheme());
    channel.esn0.or(channel.ebn0.map(|ebn0| ebn0 + to_db(bits)))
}

/// Runs one link. One that gives up has no goodput, and a warning that says why.
fn measure(
    description: &Description,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(GoodputPoint, Value)> {
    let run = description
        .prepare(Role::Link, &Launch::new(monitor))?
        .start();
    let failure = run.wait().err();
    let statistics = monitor.statistics();
    let mut figures = statistics.two_way().unwrap_or_default();
    let mut warnings = monitor.warnings();
    warnings.extend(Review::new(settings, monitor).doubts(&statistics, true));
    if let Some(failure) = failure {
        figures.goodput = None;
        warnings.push(format!("The link gave up: {failure}."));
    }
    let point = GoodputPoint {
        esn0_db: esn0_db(settings).unwrap_or(f64::NAN),
        goodput: figures.goodput,
        theory: figures.goodput_theory,
    };
    let mut limit = Some(shannon_limit(from_db(point.esn0_db)));
    if settings
        .channel()
        .is_some_and(|channel| channel.fading.is_some())
    {
        limit = figures.shannon_limit;
    }
    let event = json!({
        "event": "goodput",
        "scheme": name_of(settings),
        "ebn0_db": settings.channel().and_then(|channel| channel.ebn0),
        "esn0_db": point.esn0_db,
        "goodput": point.goodput,
        "goodput_theory": point.theory,
        "shannon_limit": limit,
        "fer": statistics.fer(),
        "retransmissions": figures.retransmissions,
        "feedback_lost": figures.feedback_lost,
        "bits": statistics.bits(),
        "bit_errors": statistics.bit_errors(),
        "seed": settings.seed(),
        "warnings": warnings,
    });
    Ok((point, event))
}

fn table_row(cells: [&str; 6]) -> String {
    let [scheme, esn0, goodput, theory, limit, fer] = cells;
    format!("{scheme:<24} {esn0:>10} {goodput:>9} {theory:>9} {limit:>9} {fer:>9}")
}

fn show(event: &Value, console: &mut Console) -> Result<()> {
    let figure = |key: &str, decimals| fixed(event[key].as_f64(), decimals, "");
    let row = table_row([
        event["scheme"].as_str().unwrap_or_default(),
        &figure("esn0_db", 2),
        &figure("goodput", 3),
        &figure("goodput_theory", 3),
        &figure("shannon_limit", 3),
        &rate(event["fer"].as_f64()),
    ]);
    console.report(event, &row)?;
    for warning in event["warnings"].as_array().into_iter().flatten() {
        console.warn(warning.as_str().unwrap_or_default());
    }
    Ok(())
}

fn as_csv(events: &[Value]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for fields in events.iter().filter_map(Value::as_object) {
        if bytes.is_empty() {
            bytes.extend(csv_row(&Vec::from_iter(
                fields.keys().map(|key| json!(key)),
            )));
        }
        bytes.extend(csv_row(&Vec::from_iter(fields.values().cloned())));
    }
    bytes
}

fn save(options: &Options, events: &[Value], curves: &[GoodputCurve], title: &str) -> Result<()> {
    for path in options.tables() {
        if extension(path) == "csv" {
            replace(path, &as_csv(events))?;
        } else {
            let lines: Vec<String> = events.iter().map(|event| format!("{event}\n")).collect();
            replace(path, lines.concat().as_bytes())?;
        }
    }
    for path in options.pictures() {
        plot::save(path, &plot::goodput_chart(curves, title))?;
    }
    Ok(())
}

/// The outputs are written after every point, so an interrupted sweep keeps what it has.
pub fn run(
    options: &Options,
    matches: &ArgMatches,
    title: &str,
    console: &mut Console,
) -> Result<()> {
    let planned = plan(options, matches)?;
    options.check_outputs()?;
    for path in options.tables() {
        require!(
            !holds_sweep_results(path),
            "{} holds BER curves, which this would overwrite; choose another name",
            path.display()
        );
    }
    console.line(&table_row([
        "scheme",
        "Es/N0 (dB)",
        "goodput",
        "theory",
        "Shannon",
        "FER",
    ]))?;
    let mut events = Vec::new();
    let mut curves: Vec<GoodputCurve> = Vec::new();
    for (index, links) in planned.iter().enumerate() {
        for (description, settings) in links {
            if curves.len() == index {
                curves.push(GoodputCurve {
                    name: name_of(settings),
                    points: Vec::new(),
                });
            }
            if let Some(caller) = console.caller() {
                let fraction = events.len() as f64 / (planned.len() * links.len()) as f64;
                caller.show(Some(fraction), name_of(settings));
            }
            let (point, event) = measure(description, settings, &console.new_monitor())?;
            if let Some(caller) = console.caller() {
                caller.check_interruption()?;
            }
            show(&event, console)?;
            curves[index].points.push(point);
            events.push(event);
            save(options, &events, &curves, title)?;
        }
    }
    let title = title.to_owned();
    console.keep_figure(Figure::titled(move |other| {
        plot::goodput_chart(&curves, other.unwrap_or(&title))
    }));
    Ok(())
}
