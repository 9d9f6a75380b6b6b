//! The channel of `--waveform`, which is a link's, given by `--set` and a few flags of its own.

use super::options::Options;
use crate::analysis::Sweep;
use crate::cli::run::{argument, given_keys};
use crate::flowgraph::{WholeModem, heading, is_of_air_format, keys};
use crate::setting::Key;
use crate::text::quoted;
use crate::{Decision, Description, Error, Result, Scheme};
use clap::{ArgMatches, Command};

/// The keys that `--set` takes.
const KEYS: [&str; 28] = [
    "symbol_rate",
    "sample_rate",
    "raw_receiver",
    "rolloff",
    "cfo",
    "drift",
    "wander",
    "wander_period",
    "retune",
    "retune_every",
    "phase",
    "phase_noise",
    "clock_ppm",
    "echo",
    "neighbour",
    "tone",
    "carrier_leak",
    "noise_bursts",
    "fading",
    "rician",
    "dc_offset",
    "iq_gain",
    "iq_phase",
    "mirror",
    "clip",
    "adc_bits",
    "drop",
    "drop_every",
];
/// Those of them that may be given several times.
const LISTS: [&str; 3] = ["echo", "neighbour", "tone"];
/// Those of them that are flags of `sweep` too.
const OWN_FLAGS: [&str; 3] = ["cfo", "clock_ppm", "phase_noise"];
/// So are these, which messages name as flags if the fading was given as one.
const FADING_FLAGS: [&str; 2] = ["fading", "rician"];

fn key_of(name: &str) -> String {
    let bare = name.trim().trim_start_matches('-');
    bare.to_lowercase().replace('-', "_")
}

/// A link's messages name flags such as `--drift`, which a sweep takes as `--set drift=...`.
fn in_terms_of_set(error: Error, has_fading_flags: bool) -> Error {
    let mut words = Vec::new();
    for word in error.to_string().split(' ') {
        let flag = word.trim_end_matches([':', ';', ',']);
        let key = key_of(flag);
        let is_flag = OWN_FLAGS.contains(&key.as_str())
            || (has_fading_flags && FADING_FLAGS.contains(&key.as_str()));
        let needs_set = KEYS.contains(&key.as_str()) && !is_flag;
        if flag.starts_with("--") && needs_set {
            words.push(format!("--set {key}=...{}", &word[flag.len()..]));
        } else {
            words.push(word.to_owned());
        }
    }
    Error::Invalid(words.join(" "))
}

/// Each key that was given, with its value. Several values of a list become one.
fn given_settings(options: &Options) -> Result<Vec<(String, String)>> {
    let mut settings: Vec<(String, String)> = Vec::new();
    let flags = [
        &options.cfo,
        &options.clock_ppm,
        &options.phase_noise,
        &options.fading,
        &options.rician,
    ];
    for (key, value) in OWN_FLAGS.into_iter().chain(FADING_FLAGS).zip(flags) {
        if let Some(value) = value {
            settings.push((key.into(), value.clone()));
        }
    }
    for item in &options.set {
        let Some((name, value)) = item.split_once('=') else {
            return Err(invalid!(
                "--set {} is not KEY=VALUE; write it like echo=2:-10",
                quoted(item)
            ));
        };
        let key = key_of(name);
        require!(
            KEYS.contains(&key.as_str()) || format_keys().any(|known| known.name == key),
            "--set {} has no place in a sweep; remove it, or choose from {}",
            quoted(name),
            KEYS.join(", ")
        );
        match settings.iter_mut().find(|(known, _)| *known == key) {
            Some((_, list)) if LISTS.contains(&key.as_str()) => *list += &format!(",{value}"),
            Some(_) => return Err(invalid!("{key} is given twice; keep one")),
            None => settings.push((key, value.into())),
        }
    }
    Ok(settings)
}

fn format_keys() -> impl Iterator<Item = &'static Key> {
    keys().iter().filter(|key| is_of_air_format(key))
}

pub fn with_flags(command: Command) -> Command {
    let flag = |key| {
        argument(key)
            .requires("whole_modem")
            .help_heading(format!("{}, with --waveform", heading(key)))
    };
    // The options have this one, since it needs no --waveform.
    let others = format_keys().filter(|key| key.name != "spread");
    command.args(others.map(flag))
}

pub struct Channel {
    description: Description,
    has_fading_flags: bool,
}

impl Channel {
    pub fn new(options: &Options, matches: &ArgMatches) -> Result<Self> {
        let mut description = Description::new();
        let has_fading_flags = options.fading.is_some() || options.rician.is_some();
        for (key, value) in given_keys(matches) {
            if is_of_air_format(key) {
                description.set(key.name, value)?;
            }
        }
        for (key, value) in given_settings(options)? {
            require!(
                description.text(&key).is_none(),
                "{key} is given twice; keep one"
            );
            description
                .set(&key, value)
                .map_err(|error| in_terms_of_set(error, has_fading_flags))?;
        }
        Ok(Self {
            description,
            has_fading_flags,
        })
    }

    /// A sweep of the whole modem through this channel, in the scheme that was named, if any was.
    pub fn sweep(
        &self,
        scheme: Option<&Scheme>,
        decision: Decision,
        traceback: Option<usize>,
    ) -> Result<Sweep> {
        let modem = match scheme {
            Some(scheme) => WholeModem::new(scheme, decision, &self.description),
            None => WholeModem::of_format(decision, &self.description),
        };
        let mut modem = modem.map_err(|error| in_terms_of_set(error, self.has_fading_flags))?;
        if let Some(steps) = traceback {
            modem = modem.traceback(steps)?;
        }
        Ok(Sweep::new(modem))
    }
}
