//! The command line. Only this module prints.
//!
//! [`main`] runs it as a process of its own, and a [`Call`] runs it for a caller in this one.

mod analyze;
mod bench;
mod blocks;
mod call;
mod console;
mod dashboard;
mod gain_keys;
mod help;
mod hints;
mod interrupt;
mod lists;
mod log;
mod plot;
mod readout;
mod run;
mod scan;
#[cfg(unix)]
mod signals;
mod sweep;
mod waiting;

pub use crate::io::memory::{Content, Feed, Gathered, Lent, MemoryFile};
pub use call::{Call, Extras, Flag, Message, flags};
pub use plot::{Figure, Restyling, png};

use crate::flowgraph::Role;
use crate::{Error, Result};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use console::Console;
use std::ffi::OsString;
use std::io::Write;

/// Variables to set where the user has not, before any radio is opened. Without them UHD writes its log, and a letter
/// for each overflow, straight over the console. Its warnings come by SoapySDR too.
pub const ENVIRONMENT: [(&str, &str); 2] = [
    ("UHD_LOG_FASTPATH_DISABLE", "1"),
    ("UHD_LOG_CONSOLE_LEVEL", "off"),
];

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_ARGUMENTS: u8 = 2;

const EXAMPLES: &str = "Examples:
  trellink                                        a five-second demonstration
  trellink link --scheme tcm:8:psk8 --ebn0 6      a simulated link, until Ctrl-C
  trellink tx --radio hackrf --frequency 915M     on one computer
  trellink rx --radio hackrf --frequency 915M     on the other
  trellink link --adaptive --esn0 12 --bits 2e7   a link that finds its own rate
  trellink scan --input band.cf32 --sample-rate 8M
  trellink sweep --scheme conv:7,5:pam4 --ebn0 4:1:8 --output ber.svg
  trellink run thesis                             a graph of blocks
  trellink analyze --scheme v32:qam32

`trellink COMMAND -h` shows a command's common flags, and `--help` all of them.
Exit status: 0 done; 1 failed while running, or never locked; 2 bad arguments.";

fn command() -> Command {
    let shell = Arg::new("shell")
        .value_name("SHELL")
        .required(true)
        .value_parser(clap::value_parser!(clap_complete::Shell));
    let device = Arg::new("device")
        .long("device")
        .value_name("ARGS")
        .help("Ask only these drivers, as in driver=hackrf");
    let profile = Arg::new("profile")
        .long("profile")
        .action(ArgAction::SetTrue)
        .help("Ask the radio what it can do, and print the profile that --radio auto uses");
    let name = Arg::new("name")
        .value_name("NAME")
        .help("Print this one, to copy and edit");
    let roles = [Role::Link, Role::Transmit, Role::Receive, Role::Peer];
    Command::new("trellink")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .max_term_width(120)
        .arg(
            Arg::new("json")
                .long("json")
                .global(true)
                .action(ArgAction::SetTrue)
                .help("Print JSON Lines, and nothing else, on standard output"),
        )
        .subcommands(roles.map(run::link_command).map(help::in_two_lengths))
        .subcommand(help::in_two_lengths(scan::command()))
        .subcommand(run::run_command())
        .subcommand(
            Command::new("blocks")
                .about("List the block types, their ports and their settings")
                .arg(
                    Arg::new("name")
                        .value_name("TYPE")
                        .help("Explain this one's settings"),
                ),
        )
        .subcommand(help::in_two_lengths(sweep::command()))
        .subcommand(analyze::Options::augment_args(
            Command::new("analyze").alias("analyse"),
        ))
        .subcommand(Command::new("schemes").about("List the schemes"))
        .subcommand(
            Command::new("devices")
                .about("List the attached radios and the profile that fits each")
                .args([device, profile]),
        )
        .subcommand(
            Command::new("flowgraphs")
                .about("List the built-in flowgraphs")
                .arg(name.clone()),
        )
        .subcommand(
            Command::new("profiles")
                .about("List the built-in radio profiles")
                .arg(name),
        )
        .subcommand(bench::Options::augment_args(Command::new("bench")))
        .subcommand(
            Command::new("completions")
                .about("Print completions for bash, zsh, fish, elvish or powershell")
                .arg(shell),
        )
}

/// With no subcommand, the flags are the demonstration's.
fn with_subcommand(command: &Command, mut arguments: Vec<OsString>) -> Vec<OsString> {
    let first = arguments
        .iter()
        .skip(1)
        .map(|argument| argument.to_string_lossy())
        .find(|argument| argument != "--json");
    let bare = first.is_none_or(|first| {
        first.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&&*first)
    });
    if bare
        && !arguments
            .iter()
            .skip(1)
            .any(|argument| command.find_subcommand(argument).is_some())
    {
        arguments.splice(
            1.min(arguments.len())..1.min(arguments.len()),
            ["link", "demo"].map(OsString::from),
        );
    }
    arguments
}

/// FutureSDR reads any config.toml in the working folder, and panics on one meant for another program. So where there
/// is one, this leaves the folder for a moment, and should be called before other threads use it.
pub fn load_runtime_settings() {
    let home = std::env::current_dir()
        .ok()
        .filter(|home| home.join("config.toml").exists() && std::env::set_current_dir("/").is_ok());
    futuresdr::runtime::config::set("ctrlport_enable", false);
    let _ = home.map(std::env::set_current_dir);
}

fn options<T: FromArgMatches>(matches: &ArgMatches) -> Result<T> {
    T::from_arg_matches(matches).map_err(|error| invalid!("{error}"))
}

fn dispatch(name: &str, matches: &ArgMatches, console: &mut Console) -> Result<()> {
    crate::instruction_set()?;
    let text = |id: &str| matches.get_one::<String>(id).map(String::as_str);
    match name {
        "link" => run::run(Some(Role::Link), matches, console),
        "tx" => run::run(Some(Role::Transmit), matches, console),
        "rx" => run::run(Some(Role::Receive), matches, console),
        "peer" => run::run(Some(Role::Peer), matches, console),
        "run" => run::run(None, matches, console),
        "scan" => scan::run(matches, console),
        "blocks" => blocks::run(text("name"), console),
        "sweep" => sweep::run(&options(matches)?, matches, console),
        "analyze" => analyze::run(&options(matches)?, console),
        "bench" => bench::run(&options(matches)?, console),
        "schemes" => lists::schemes(console),
        "devices" if matches.get_flag("profile") => {
            lists::device_profile(text("device").unwrap_or(""), console)
        }
        "devices" => lists::devices(text("device").unwrap_or(""), console),
        "flowgraphs" => lists::built_in(
            "flowgraph",
            crate::flowgraph::built_in(),
            text("name"),
            console,
        ),
        "profiles" => lists::built_in(
            "profile",
            crate::io::radio::Profile::BUILT_IN,
            text("name"),
            console,
        ),
        _ => {
            if console.json {
                console.warn("--json has no effect on a script of completions.");
            }
            let mut script = Vec::new();
            if let Some(&shell) = matches.get_one::<clap_complete::Shell>("shell") {
                clap_complete::generate(shell, &mut command(), "trellink", &mut script);
            }
            console.write(&script)
        }
    }
}

/// Prints help, the version or a mistake in the arguments, and gives the exit status.
fn answer_at_once(mut answer: clap::Error, arguments: &[OsString]) -> u8 {
    let is_brief = arguments.iter().any(|argument| argument == "-h");
    if is_brief
        && answer.kind() == ErrorKind::DisplayHelp
        && let Err(brief) = help::abridged(command()).try_get_matches_from(arguments)
    {
        answer = brief;
    }
    let _ = answer.print();
    let _ = std::io::stdout().flush();
    if answer.use_stderr() {
        BAD_ARGUMENTS
    } else {
        DONE
    }
}

/// Runs the `trellink` command, whose name is the first argument, and gives its exit status. It takes over the
/// process's signals.
pub fn main(arguments: Vec<OsString>) -> u8 {
    #[cfg(unix)]
    signals::survive_file_limit();
    let command = command();
    let arguments = with_subcommand(&command, arguments);
    let matches = match command.try_get_matches_from(&arguments) {
        Ok(matches) => matches,
        Err(answer) => return answer_at_once(answer, &arguments),
    };
    let Some((name, matches)) = matches.subcommand() else {
        return BAD_ARGUMENTS;
    };
    let mut console = Console::new(matches.get_flag("json"));
    load_runtime_settings();
    let outcome = console
        .start_tracing()
        .and_then(|()| dispatch(name, matches, &mut console));
    #[cfg(unix)]
    signals::await_effect();
    let Err(error) = outcome else {
        return DONE;
    };
    // Whoever closed the pipe has all they want.
    if console.closed {
        return DONE;
    }
    if !error.to_string().is_empty() {
        console.remark(&format!("error: {error}"));
    }
    match error {
        Error::Invalid(_) => BAD_ARGUMENTS,
        Error::Failed(_) => FAILED,
    }
}
