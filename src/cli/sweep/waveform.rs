//! The channel of `--waveform`, which is a link's, given by `--set` and three flags of its own.

use super::options::Options;
use crate::analysis::trial::{self, WaveformTrial};
use crate::analysis::{Awgn, Experiment, Setup, Sweep, Tally, Trial};
use crate::channel::Impairments;
use crate::coding::DecoderOptions;
use crate::random::SplitMix;
use crate::text::quoted;
use crate::{Decision, Description, Error, Monitor, Result, Role, Scheme};

/// The keys that `--set` takes.
const KEYS: [&str; 18] = [
    "symbol_rate",
    "rolloff",
    "cfo",
    "drift",
    "phase",
    "phase_noise",
    "clock_ppm",
    "echo",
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
/// Those of them that are flags of `sweep` too.
const OWN_FLAGS: [&str; 3] = ["cfo", "clock_ppm", "phase_noise"];

fn key_of(name: &str) -> String {
    let bare = name.trim().trim_start_matches('-');
    bare.to_lowercase().replace('-', "_")
}

/// A link's messages name flags such as `--fading`, which a sweep takes as `--set fading=...`.
fn in_terms_of_set(error: Error) -> Error {
    let mut words = Vec::new();
    for word in error.to_string().split(' ') {
        let flag = word.trim_end_matches([':', ';', ',']);
        let key = key_of(flag);
        let needs_set = KEYS.contains(&key.as_str()) && !OWN_FLAGS.contains(&key.as_str());
        if flag.starts_with("--") && needs_set {
            words.push(format!("--set {key}=...{}", &word[flag.len()..]));
        } else {
            words.push(word.to_owned());
        }
    }
    Error::Invalid(words.join(" "))
}

/// Each key that was given, with its value. Several echoes become one list.
fn given_settings(options: &Options) -> Result<Vec<(String, String)>> {
    let mut settings: Vec<(String, String)> = Vec::new();
    let flags = [&options.cfo, &options.clock_ppm, &options.phase_noise];
    for (key, value) in OWN_FLAGS.into_iter().zip(flags) {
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
            KEYS.contains(&key.as_str()),
            "--set {} has no place in a sweep; remove it, or choose from {}",
            quoted(name),
            KEYS.join(", ")
        );
        match settings.iter_mut().find(|(known, _)| *known == key) {
            Some((_, echoes)) if key == "echo" => *echoes += &format!(",{value}"),
            Some(_) => return Err(invalid!("{key} is given twice; keep one")),
            None => settings.push((key, value.into())),
        }
    }
    Ok(settings)
}

pub struct Channel(Description);

impl Channel {
    pub fn new(options: &Options) -> Result<Self> {
        let mut description = Description::new();
        for (key, value) in given_settings(options)? {
            description.set(&key, value).map_err(in_terms_of_set)?;
        }
        Ok(Self(description))
    }

    /// A sweep of the whole modem through this channel.
    pub fn sweep(
        &self,
        scheme: &Scheme,
        decision: Decision,
        traceback: Option<usize>,
    ) -> Result<Sweep> {
        let experiment = whole_modem(&self.0, scheme, decision, traceback);
        Ok(Sweep::new(experiment.map_err(in_terms_of_set)?))
    }
}

fn whole_modem(
    description: &Description,
    scheme: &Scheme,
    decision: Decision,
    traceback: Option<usize>,
) -> Result<WholeModem> {
    let (settings, _) = description.resolve(Role::Link, &Monitor::new())?;
    let mut words = Vec::new();
    for (key, value) in description.values() {
        words.push(format!(
            "{}={}",
            key.name,
            value.to_string().trim_matches('"')
        ));
    }
    if words.is_empty() {
        words.push("clean".into());
    }
    let mut setup = Setup::new(scheme, decision);
    setup.traceback = traceback;
    setup.waveform = Some(words.join(" "));
    Ok(WholeModem {
        scheme: scheme.clone(),
        setup,
        impairments: settings.channel.unwrap_or_default(),
        rolloff: settings.rolloff,
    })
}

struct WholeModem {
    scheme: Scheme,
    setup: Setup,
    impairments: Impairments,
    rolloff: f64,
}

impl Experiment for WholeModem {
    fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    fn setup(&self) -> Setup {
        self.setup.clone()
    }

    fn frame_bytes(&self, _bits: u64) -> Result<usize> {
        Awgn::new(&self.scheme).frame_bytes(u64::MAX)
    }

    /// The receiver starts cold this often.
    fn frames_per_trial(&self) -> u64 {
        48
    }

    fn trial(&self, frame_bytes: usize, frames: u64) -> Result<Box<dyn Trial>> {
        let mut options = DecoderOptions::new(self.setup.decision, frame_bytes);
        options.traceback = self.setup.traceback;
        self.scheme.value_decoder(options)?;
        Ok(Box::new(WaveformTrial {
            scheme: self.scheme.clone(),
            options,
            impairments: self.impairments.clone(),
            rolloff: self.rolloff,
            frames: frames as u32,
        }))
    }
}

impl Trial for WaveformTrial {
    fn run(&mut self, ebn0_db: f64, seed: u64) -> Result<Tally> {
        trial::Trial::run(self, ebn0_db, SplitMix(seed))
    }
}
