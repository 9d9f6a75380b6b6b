//! `scan`: the signals in a recording, or on a radio.

use super::console::Console;
use super::plot::{self, Figure};
use super::readout::hertz;
use super::run::{argument, given_keys};
use crate::flowgraph::{Scan, ScannedSignal, ScannedTone, keys};
use crate::io::same_file;
use crate::text::{engineering, plural};
use crate::{Description, Result};
use clap::{Arg, ArgMatches, Command};
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "Examples:
  trellink scan --input band.cf32 --sample-rate 8M
  trellink scan --radio hackrf --frequency 915M --sample-rate 20M --output band.png";

pub fn command() -> Command {
    let flags = keys().iter().filter(|key| Scan::KEYS.contains(&key.name));
    let output = Arg::new("picture")
        .long("output")
        .value_name("FILE")
        .value_parser(clap::value_parser!(PathBuf))
        .help("Draw the spectrum, as .svg or .png");
    let help = |text: &'static str| move |argument: Arg| argument.help(text);
    Command::new("scan")
        .about("List the signals in a recording or on a radio")
        .after_help(EXAMPLES)
        .arg(output)
        .args(flags.map(argument))
        .mut_arg("input", help("The recording; - is standard input"))
        .mut_arg(
            "sample_rate",
            help("Samples per second [default: the recording's, or the radio profile's]"),
        )
        .mut_arg(
            "duration",
            help("Look at this much signal [default: a whole file, or about 8 million samples]"),
        )
        .mut_arg("frequency", help("The middle of the band"))
        .mut_arg(
            "bandwidth",
            help("The analog filter [default: to suit the sample rate]"),
        )
        .mut_arg("antenna", help("The antenna port"))
}

fn signal_event(signal: &ScannedSignal, scan: &Scan) -> Value {
    let mut settings = Map::new();
    for &(key, value) in &signal.settings {
        let known = keys().iter().find(|known| known.name == key);
        settings.insert(
            key.into(),
            known.map_or(Value::Null, |key| key.to_json(value)),
        );
    }
    json!({
        "event": "signal",
        "carrier_hz": signal.carrier_hz,
        "symbol_rate": signal.symbol_rate,
        "rolloff": signal.rolloff,
        "esn0_db": signal.esn0_db,
        "framing": signal.framing,
        "modulation": signal.modulation,
        "deviation_hz": signal.deviation_hz,
        "width_hz": signal.width_hz,
        "level_dbfs": signal.level_dbfs,
        "frequency_hz": scan.frequency.map(|middle| middle + signal.carrier_hz),
        "settings": settings,
    })
}

fn tone_event(tone: &ScannedTone, scan: &Scan) -> Value {
    json!({
        "event": "tone",
        "carrier_hz": tone.carrier_hz,
        "level_dbfs": tone.level_dbfs,
        "frequency_hz": scan.frequency.map(|middle| middle + tone.carrier_hz),
    })
}

fn row([carrier, rate, rolloff, level, esn0, format]: [&str; 6]) -> String {
    format!("{carrier:>12}  {rate:>14}  {rolloff:>8}  {level:>10}  {esn0:>8}  {format}")
}

fn signal_row(signal: &ScannedSignal) -> String {
    let rate = match signal.symbol_rate {
        Some(rate) => format!("{}Bd", engineering(rate)),
        None => format!("{} wide", hertz(signal.width_hz, signal.width_hz)),
    };
    let mut format = signal.framing.unwrap_or("unknown").to_owned();
    for (key, value) in &signal.settings {
        format += &format!(", {key} = {value}");
    }
    if let Some(name) = signal.modulation
        && !signal.settings.contains(&("modulation", name))
    {
        format += &format!(", modulation = {name}");
    }
    if let Some(deviation) = signal.deviation_hz {
        format += &format!(", deviation = {}", hertz(deviation, deviation));
    }
    row([
        &hertz(signal.carrier_hz, signal.width_hz),
        &rate,
        &signal
            .rolloff
            .map_or("-".into(), |rolloff| format!("{rolloff:.2}")),
        &format!("{:.1} dBFS", signal.level_dbfs),
        &format!("{:.1} dB", signal.esn0_db),
        &format,
    ])
}

fn tone_row(tone: &ScannedTone, scan: &Scan) -> String {
    let carrier = hertz(tone.carrier_hz, scan.sample_rate / 100.0);
    let level = format!("{:.1} dBFS", tone.level_dbfs);
    row([&carrier, "-", "-", &level, "-", "a tone"])
}

fn print(scan: &Scan, console: &mut Console) -> Result<()> {
    let mut heading = format!(
        "{} and {} in {}s at {}S/s",
        plural(scan.signals.len() as u64, "signal"),
        plural(scan.tones.len() as u64, "tone"),
        engineering(
            format!("{:.2e}", scan.seconds)
                .parse()
                .unwrap_or(scan.seconds)
        ),
        engineering(scan.sample_rate)
    );
    if let Some(frequency) = scan.frequency {
        heading += &format!(", around {}Hz", engineering(frequency));
    }
    console.line(&heading)?;
    if !scan.signals.is_empty() || !scan.tones.is_empty() {
        console.line(&row([
            "carrier",
            "symbol rate",
            "roll-off",
            "level",
            "Es/N0",
            "format",
        ]))?;
    }
    for signal in &scan.signals {
        console.report(&signal_event(signal, scan), &signal_row(signal))?;
    }
    for tone in &scan.tones {
        console.report(&tone_event(tone, scan), &tone_row(tone, scan))?;
    }
    Ok(())
}

fn check_picture(path: &Path, description: &Description) -> Result<()> {
    let name = path.display();
    require!(
        plot::is_picture(path),
        "--output {name} is not a picture; end its name in .svg or .png"
    );
    let is_input = |input: &str| same_file(Path::new(input), path);
    require!(
        !description.text("input").is_some_and(is_input),
        "{name} is the recording and would be overwritten; choose another name"
    );
    Ok(())
}

pub fn run(matches: &ArgMatches, console: &mut Console) -> Result<()> {
    let mut description = Description::new();
    for (key, value) in given_keys(matches) {
        description.set(key.name, value)?;
    }
    let picture = matches.get_one::<PathBuf>("picture");
    if let Some(path) = picture {
        check_picture(path, &description)?;
    }
    let monitor = console.new_monitor();
    if let Some(caller) = console.caller() {
        caller.show(None, "scanning".into());
    }
    let scan = description.scan(&monitor);
    for line in Console::logged() {
        console.remark(&line);
    }
    for warning in monitor.warnings() {
        console.warn(&warning);
    }
    let scan = scan?;
    print(&scan, console)?;
    if let Some(path) = picture {
        plot::save(path, &plot::spectrum(&scan))?;
    }
    console.keep_figure(Figure::fixed(move || plot::spectrum(&scan)));
    Ok(())
}
