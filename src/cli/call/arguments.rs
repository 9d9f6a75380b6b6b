//! Turns a caller's keyword arguments into a command line, and parses it.

use crate::cli::command;
use crate::{Error, Result};
use clap::{Arg, ArgAction, ArgMatches, Command};

/// A flag's name, with underscores or with hyphens, and its values. A switch has `true` or `false`.
pub type Flag = (String, Vec<String>);

/// The flags that are only about the console.
const CONSOLE_FLAGS: [&str; 3] = ["help", "json", "plain"];

fn subcommand(name: &str) -> Result<Command> {
    let found = command().find_subcommand(name).cloned();
    found.ok_or_else(|| invalid!("there is no command {name}; `trellink --help` lists them"))
}

/// The name, with underscores, and the help of each flag that a call of this subcommand takes.
pub fn flags(name: &str) -> Result<Vec<(String, String)>> {
    let mut flags = Vec::new();
    for flag in subcommand(name)?.get_arguments() {
        if let Some(long) = flag.get_long()
            && !CONSOLE_FLAGS.contains(&long)
        {
            let help = flag.get_help().cloned().unwrap_or_default();
            flags.push((long.replace('-', "_"), help.to_string()));
        }
    }
    Ok(flags)
}

fn find_flag<'a>(subcommand: &'a Command, long: &str) -> Option<&'a Arg> {
    subcommand.get_arguments().find(|flag| {
        let aliases = flag.get_all_aliases().unwrap_or_default();
        flag.get_long() == Some(long) || aliases.contains(&long)
    })
}

fn add_flag(subcommand: &Command, (name, values): &Flag, line: &mut Vec<String>) -> Result<()> {
    let long = name.replace('_', "-");
    require!(
        !CONSOLE_FLAGS.contains(&long.as_str()),
        "--{long} is for the command's console; remove it"
    );
    let Some(flag) = find_flag(subcommand, &long) else {
        // The parser refuses it, and knows what may have been meant.
        line.push(format!("--{long}"));
        return Ok(());
    };
    require!(
        !values.is_empty(),
        "--{long} is given an empty list; give it a value, or remove it"
    );
    require!(
        values.len() == 1 || matches!(flag.get_action(), ArgAction::Append),
        "--{long} takes one value, and is given {}; call again for each",
        values.len()
    );
    let is_switch = !flag.get_action().takes_values();
    for value in values {
        match value.as_str() {
            "true" if is_switch => line.push(format!("--{long}")),
            "false" if is_switch => {}
            _ => line.push(format!("--{long}={value}")),
        }
    }
    Ok(())
}

/// The parser's message, without its advice on how to type a command line.
fn refusal(error: &clap::Error) -> Error {
    let text = error.render().to_string();
    let mut lines = Vec::new();
    for line in text.trim_start_matches("error: ").lines().map(str::trim) {
        if line.starts_with("Usage:") || line.starts_with("For more information") {
            break;
        }
        if !line.is_empty() && !line.starts_with("tip: to pass") {
            lines.push(line);
        }
    }
    Error::Invalid(lines.join("\n  "))
}

pub fn parse(name: &str, operands: &[String], flags: &[Flag]) -> Result<ArgMatches> {
    let subcommand = subcommand(name)?;
    let mut line = vec![name.to_owned()];
    for flag in flags {
        add_flag(&subcommand, flag, &mut line)?;
    }
    if !operands.is_empty() {
        line.push("--".into());
        line.extend_from_slice(operands);
    }
    let parsed = subcommand.try_get_matches_from(line);
    parsed.map_err(|error| refusal(&error))
}
