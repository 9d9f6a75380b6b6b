//! The two lengths of help: `-h` shows the common flags, and `--help` all of them.
//!
//! clap's own long help spaces its flags out over four lines each. So both lengths here are its short help, and `-h` is
//! answered from a copy of the command in which the other flags are hidden.

use clap::{Arg, ArgAction, Command};

/// The flags that `-h` shows, of each command that has too many for one screen.
const COMMON_FLAGS: [(&str, &str); 6] = [
    (
        "link",
        "json scheme symbol-rate bits duration realtime input output adaptive ebn0 cfo fading radio frequency framing",
    ),
    (
        "tx",
        "json scheme symbol-rate sample-rate bits duration input output repeat ebn0 radio frequency gain framing",
    ),
    (
        "rx",
        "json symbol-rate sample-rate carrier duration max-ber input format output record radio frequency gain framing",
    ),
    (
        "peer",
        "json scheme symbol-rate duration input output send receive adaptive radio frequency rx-frequency tx-gain",
    ),
    (
        "scan",
        "json output sample-rate duration input format radio frequency gain",
    ),
    (
        "sweep",
        "json scheme ebn0 bits errors target-ber waveform fading output resume radio frequency max-gain",
    ),
];

/// Gives a command `-h` and `--help` as two flags.
pub fn in_two_lengths(command: Command) -> Command {
    let brief = Arg::new("brief_help")
        .short('h')
        .action(ArgAction::HelpShort)
        .help("Show the common flags");
    let full = Arg::new("help")
        .long("help")
        .action(ArgAction::HelpShort)
        .help("Show all flags");
    let flags = [brief, full].map(|flag| flag.help_heading(None));
    command.disable_help_flag(true).args(flags)
}

fn with_only(command: Command, common: &str) -> Command {
    let is_common = |flag: &Arg| match flag.get_long() {
        Some(name) => name == "help" || common.split(' ').any(|shown| shown == name),
        None => true,
    };
    let others = command.get_arguments().filter(|flag| !is_common(flag));
    let footer = format!(
        "{}\n\n`trellink {} --help` shows {} more flags.",
        command.get_after_help().cloned().unwrap_or_default(),
        command.get_name(),
        others.count()
    );
    let hide_other = |flag: Arg| {
        let is_hidden = !is_common(&flag);
        flag.hide(is_hidden)
    };
    command.mut_args(hide_other).after_help(footer)
}

/// The whole command, with only the common flags in its help.
pub fn abridged(command: Command) -> Command {
    command.mut_subcommands(|subcommand| {
        let mut listed = COMMON_FLAGS.into_iter();
        match listed.find(|(name, _)| *name == subcommand.get_name()) {
            Some((_, common)) => with_only(subcommand, common),
            None => subcommand,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::COMMON_FLAGS;

    #[test]
    fn every_common_flag_is_one_of_its_command() {
        let mut command = crate::cli::command();
        command.build();
        for (name, common) in COMMON_FLAGS {
            let subcommand = command.find_subcommand(name).unwrap();
            for shown in common.split(' ') {
                let mut flags = subcommand.get_arguments();
                let exists = flags.any(|flag| flag.get_long() == Some(shown));
                assert!(exists, "{name} --{shown}");
            }
        }
    }
}
