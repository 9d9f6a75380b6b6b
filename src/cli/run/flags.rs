//! The flags of `link`, `tx`, `rx`, `peer` and `run`.

use crate::Role;
use crate::flowgraph::{heading, keys};
use crate::setting::{Key, Kind};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use std::path::PathBuf;

/// The keys of a link that a graph of blocks takes as flags too.
pub const GRAPH_KEYS: [&str; 6] = ["bits", "duration", "seed", "threads", "max_ber", "ebn0"];

pub fn argument(key: &'static Key) -> Arg {
    let argument = Arg::new(key.name)
        .long(key.flag())
        .help(key.help)
        .help_heading(heading(key))
        .value_name(key.placeholder());
    if key.kind == Kind::List {
        return argument.action(ArgAction::Append).allow_hyphen_values(true);
    }
    let argument = argument.overrides_with(key.name);
    match key.kind {
        Kind::Flag => argument
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true"),
        Kind::Text => argument.value_hint(ValueHint::FilePath),
        Kind::Number(..) | Kind::Whole(..) => argument.allow_hyphen_values(true),
        _ => argument,
    }
}

fn with_common_flags(command: Command) -> Command {
    let flowgraph = Arg::new("flowgraph")
        .value_name("FLOWGRAPH")
        .value_hint(ValueHint::FilePath)
        .help("A TOML file, or a name from `trellink flowgraphs`; flags override it");
    let plain = Arg::new("plain")
        .long("plain")
        .action(ArgAction::SetTrue)
        .help("Show a status line in place of the dashboard");
    let log = Arg::new("log")
        .long("log")
        .value_name("FILE")
        .value_parser(clap::value_parser!(PathBuf))
        .help("Write the settings and every status to a .csv or .jsonl file");
    let print = Arg::new("print")
        .long("print")
        .value_name("FORM")
        .value_parser(["toml", "graph", "dot"])
        .ignore_case(true)
        .help(
            "Print the resolved flowgraph, as settings, as blocks or as a drawing, and run nothing",
        );
    command.args([flowgraph, plain, log, print])
}

pub fn link_command(role: Role) -> Command {
    let (about, examples) = match role {
        Role::Transmit => (
            "Send the test pattern or a file, to a radio or a recording",
            "Examples:
  trellink tx --radio hackrf --frequency 915M --gain 10
  trellink tx --output test.sigmf-meta --bits 1e7
  trellink tx --input photo.jpg --repeat --radio usrp-b210 --frequency 915M",
        ),
        Role::Receive => (
            "Receive from a radio or a recording, and measure the BER",
            "Examples:
  trellink rx --radio hackrf --frequency 915M --record pass.sigmf-meta
  trellink rx --input capture.cs8 --sample-rate 8M
  trellink rx --framing ccsds --input pass.wav --symbol-rate 9600 --carrier 12k",
        ),
        Role::Peer => (
            "Be one station of a two-way link, which delivers every byte",
            "Examples:
  trellink peer --radio hackrf --frequency 915M --adaptive --send photo.jpg
  trellink peer --radio hackrf --frequency 915M --receive photo.jpg
  trellink peer --radio usrp-b210 --frequency 915M --rx-frequency 920M --adaptive --duration 10s
  trellink peer --input b_to_a --output a_to_b --esn0 12 --adaptive --send photo.jpg",
        ),
        _ => (
            "Run a transmitter and a receiver, over a simulated channel or radios",
            "Examples:
  trellink link reference
  trellink link --scheme tcm:64:psk8 --ebn0 5 --cfo 70k --clock-ppm 40 --bits 1e8
  trellink link --adaptive --esn0 12 --fading 1 --input photo.jpg --output copy.jpg
  trellink link usrp-loopback --frequency 2.45G",
        ),
    };
    let command = Command::new(role.command())
        .about(about)
        .after_help(examples);
    let own_keys = keys().iter().filter(|key| key.applies_to(role));
    let command = with_common_flags(command).args(own_keys.map(argument));
    if role != Role::Peer {
        return command;
    }
    command
        .mut_arg("input", |flag| {
            flag.help("The partner's samples, such as a named pipe; - is standard input")
        })
        .mut_arg("output", |flag| {
            flag.help("Where this station's samples go; - is standard output")
        })
}

pub fn run_command() -> Command {
    let examples =
        "--bits, --duration, --seed and --ebn0 go to the first block that has that setting.

Examples:
  trellink run thesis --ebn0 6
  trellink link --scheme tcm:8:psk8 --ebn0 6 --bits 1e7 --print graph > mine.toml
  trellink run mine.toml --set channel.cfo=70k";
    let set = Arg::new("set")
        .long("set")
        .value_name("BLOCK.KEY=VALUE")
        .action(ArgAction::Append)
        .help("Change a setting of the block with that id, or of the only block of that type");
    let command = Command::new("run")
        .about("Run a graph of blocks")
        .after_help(examples);
    with_common_flags(command)
        .mut_arg("flowgraph", |flowgraph| flowgraph.required(true))
        .arg(set)
        .args(
            keys()
                .iter()
                .filter(|key| GRAPH_KEYS.contains(&key.name))
                .map(argument),
        )
}

/// Every value of a flag, or none if it was not given or the command has no such flag.
pub fn values<'a>(matches: &'a ArgMatches, id: &str) -> Vec<&'a str> {
    let values = matches.try_get_many::<String>(id).ok().flatten();
    values.into_iter().flatten().map(String::as_str).collect()
}

/// The keys that were given as flags, with their values.
pub fn given_keys(matches: &ArgMatches) -> Vec<(&'static Key, String)> {
    let mut given = Vec::new();
    for key in keys() {
        let values = values(matches, key.name);
        if !values.is_empty() {
            given.push((key, values.join(",")));
        }
    }
    given
}
