//! A description resolved: defaults filled in, and every setting checked against the others.

mod ccsds;
mod channel;
mod radio;
mod unused;

use super::Description;
use super::keys::Role;
use crate::Result;
use crate::channel::Impairments;
use crate::coding::Axes;
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::dsp::{Modulation, Waveform};
use crate::io::radio::{Direction, Plan};
use crate::io::{Recording, sigmf};
use crate::measure::{Monitor, from_db};
use crate::phy::ccsds::Format;
use crate::text::engineering;
use serde_json::Value;
use std::path::PathBuf;

const DEFAULT_SCHEME: &str = "conv:7,5:pam4";
const DEFAULT_SYMBOL_RATE: f64 = 1e6;
const MAX_SAMPLES_PER_SYMBOL: f64 = 4096.0;

#[derive(Clone)]
pub struct Settings {
    pub role: Role,
    /// With the defaults written out.
    pub description: Description,
    pub scheme: Scheme,
    pub decision: Decision,
    pub axes: Axes,
    pub ccsds: Option<(Format, Option<Modulation>)>,
    pub symbol_rate: f64,
    pub sample_rate: f64,
    pub rolloff: f64,
    pub baseband: bool,
    pub amplitude: f64,
    pub seed: u64,
    pub channel: Option<Impairments>,
    pub transmitter: Option<Plan>,
    pub receiver: Option<Plan>,
    /// The recording has no Q, so its spectrum is symmetric.
    pub real_input: bool,
    /// Whether the symbol rate is only the default.
    pub rates_assumed: bool,
    /// What was assumed or passed over, and the settings that will have no effect.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Drops what a flowgraph holds for the other roles, and refuses flags that contradict each other.
fn narrow(description: &mut Description, role: Role, notes: &mut Vec<String>) -> Result<()> {
    // A flowgraph's length is meant for the test pattern, and must not cut a file short.
    let payload = if role == Role::Receive {
        "output"
    } else {
        "input"
    };
    if description.is_direct(payload) && !description.flag("repeat") {
        for key in ["bits", "duration"] {
            if description.text(key).is_some() && !description.is_direct(key) {
                notes.push(format!(
                    "{} is passed over, so that the whole file goes",
                    description.origin(key)
                ));
                description.retain(|other, _| other.name != key);
            }
        }
    }
    let samples = [None, Some("output"), Some("input")][role as usize];
    if let Some(file) = samples.filter(|&file| description.is_direct(file)) {
        require!(
            !description.is_direct("radio"),
            "--{file} and --radio both say where the samples go; keep one"
        );
        description.retain(|key, direct| direct || key.section != "radio");
    }
    let radio = description
        .text("radio")
        .or(description.text("rx_radio"))
        .is_some();
    let simulated = role == Role::Link && !radio;
    let inherits_channel = description
        .values()
        .any(|(key, _)| key.section == "channel" && !description.is_direct(key.name));
    if inherits_channel && role == Role::Transmit && !radio {
        notes.push(
            "tx passes over the flowgraph's channel; flags such as --ebn0 impair a recording"
                .into(),
        );
    }
    description.retain(|key, direct| {
        key.applies_to(role)
            && (direct
                || ((key.section != "channel" || simulated)
                    && !(radio && Some(key.name) == samples)))
    });
    let stray = description.first_in(if radio { "channel" } else { "radio" });
    require!(
        stray.is_none(),
        "{} {}",
        description.origin(stray.unwrap_or("radio")),
        if radio {
            "is for the simulated channel, not for a radio; remove it"
        } else {
            "is for a radio; add --radio PROFILE, or remove it"
        }
    );
    let needs = [
        ("repeat", "input"),
        ("rician", "fading"),
        ("drop_every", "drop"),
    ];
    for (key, other) in needs
        .into_iter()
        .filter(|(key, _)| description.text(key).is_some_and(|value| value != "false"))
    {
        require!(
            description.text(other).is_some(),
            "{} needs --{other}; add it",
            description.origin(key)
        );
    }
    let unwanted = ["carrier", "baseband"]
        .into_iter()
        .find(|&key| description.text(key).is_some_and(|value| value != "false"));
    require!(
        !radio || unwanted.is_none(),
        "{} is for recordings; with a radio, use --frequency",
        description.origin(unwanted.unwrap_or("carrier"))
    );
    Ok(())
}

/// Warnings where a flag contradicts what a recording says of itself. A flowgraph gives way instead, with a note.
fn disagreements(
    given: &Description,
    recording: &Recording,
    notes: &mut Vec<String>,
) -> Vec<String> {
    let mut recorded = Description::new();
    let rate = recording
        .sample_rate
        .map(|rate| ("sample_rate", rate.to_string()));
    // A narrower search is a choice, and the frames themselves name their scheme.
    let facts = recording
        .settings
        .iter()
        .filter(|(key, _)| !["scheme", "code", "carrier", "search"].contains(key));
    let mut warnings = Vec::new();
    for (key, value) in facts.chain(&rate) {
        let Some(wanted) = given.text(key) else {
            continue;
        };
        if recorded.set(key, value).is_err() || recorded.text(key) == Some(wanted) {
            continue;
        }
        let origin = given.origin(key);
        let said = crate::text::quoted(value);
        if given.is_direct(key) {
            warnings.push(format!(
                "{origin} {wanted} is used, although {} says {said}.",
                recording.name
            ));
        } else {
            notes.push(format!("{origin} gives way to the recording's {said}"));
        }
    }
    warnings
}

impl Settings {
    /// `recording` is the one that a receiver will read; its metadata overrides the flowgraph but not the flags.
    pub fn resolve(
        description: &Description,
        role: Role,
        recording: Option<&Recording>,
    ) -> Result<Self> {
        let mut description = description.clone();
        let mut notes = Vec::new();
        narrow(&mut description, role, &mut notes)?;
        let as_given = description.clone();
        let mut warnings = recording.map_or(Vec::new(), |recording| {
            disagreements(&as_given, recording, &mut notes)
        });
        let mut recorded_scheme = None;
        if let Some(recording) = recording {
            let origin = |key: &str| format!("{}: {key}", recording.path.display());
            let find = |wanted: &str| {
                recording
                    .settings
                    .iter()
                    .find(|(key, _)| *key == wanted)
                    .map(|(_, value)| value.as_str())
            };
            for (key, value) in recording
                .settings
                .iter()
                .filter(|(key, _)| !["scheme", "code"].contains(key))
            {
                description.adopt(key, value, origin(&format!("trellink:{key}")))?;
            }
            recording.sample_rate.map_or(Ok(()), |rate| {
                description.adopt("sample_rate", &rate.to_string(), origin("sample rate"))
            })?;
            require!(
                recording.raw || description.text("sample_rate").is_some(),
                "{} does not say its sample rate; give --sample-rate",
                recording.path.display()
            );
            let named = find("scheme").filter(|_| !description.is_direct("scheme"));
            recorded_scheme = named
                .map(|name| {
                    Scheme::recorded(name, find("code"))
                        .map_err(|error| error.at(origin("trellink:scheme")))
                })
                .transpose()?;
        }
        let named = || {
            description
                .text("scheme")
                .unwrap_or(DEFAULT_SCHEME)
                .parse()
                .map_err(|error: crate::Error| error.at(description.origin("scheme")))
        };
        let mut scheme: Scheme = recorded_scheme.map_or_else(named, Ok)?;
        if description.text("outer") == Some("rs") {
            scheme = scheme
                .with_outer_code()
                .map_err(|error| error.at(description.origin("outer")))?;
        }
        let baseband = description.flag("baseband");
        let mut ccsds = ccsds::resolve(&description)?;
        if let Some((format, _)) = &mut ccsds
            && role != Role::Receive
        {
            format.randomiser.get_or_insert(true);
        }
        let decision = description.get("decision").unwrap_or_default();
        require!(
            !baseband || description.text("axes") != Some("iq"),
            "--baseband has only one axis; remove --axes iq"
        );
        require!(
            !baseband || description.get::<f64>("carrier").is_none_or(|hz| hz == 0.0),
            "--baseband has no carrier; remove it or --carrier"
        );
        let axes = if baseband || description.text("axes") == Some("i") {
            Axes::I
        } else {
            Axes::Iq
        };
        if ccsds.is_none() && role != Role::Receive {
            let bytes = axes.frame_bytes(&scheme)?;
            scheme.value_decoder(DecoderOptions::new(
                if role == Role::Link {
                    decision
                } else {
                    Decision::Soft
                },
                bytes,
            ))?;
        }
        let given: [Option<f64>; 2] = [
            description.get("symbol_rate"),
            description.get("sample_rate"),
        ];
        let symbol_rate = given[0].unwrap_or(given[1].map_or(DEFAULT_SYMBOL_RATE, |rate| {
            DEFAULT_SYMBOL_RATE.min(rate / 2.0)
        }));
        let rolloff = description.get("rolloff").unwrap_or(0.35);
        let plan = |direction: Direction, unless: Role| {
            if role == unless {
                Ok(None)
            } else {
                radio::plan(&description, direction, symbol_rate, rolloff, role)
            }
        };
        let (transmitter, receiver) = (
            plan(Direction::Transmit, Role::Receive)?,
            plan(Direction::Receive, Role::Transmit)?,
        );
        require!(
            role != Role::Link || transmitter.is_some() == receiver.is_some(),
            "--rx-radio needs a transmitter too; add --radio"
        );
        let radio = transmitter.as_ref().or(receiver.as_ref());
        let backoff: f64 = description
            .get("backoff")
            .or(radio.map(|plan| plan.profile.backoff_db))
            .unwrap_or(12.0);
        let mut settings = Self {
            sample_rate: radio
                .map(|plan| plan.sample_rate)
                .or(given[1])
                .unwrap_or(2.0 * symbol_rate),
            amplitude: from_db(-backoff).sqrt(),
            seed: description.get("seed").unwrap_or(1),
            real_input: recording.is_some_and(|recording| !recording.format.complex),
            rates_assumed: given[0].is_none(),
            channel: None,
            notes,
            warnings: Vec::new(),
            role,
            description,
            scheme,
            decision,
            axes,
            ccsds,
            symbol_rate,
            rolloff,
            baseband,
            transmitter,
            receiver,
        };
        settings.check_rates()?;
        if settings.description.first_in("channel").is_some()
            || (role == Role::Link && settings.transmitter.is_none())
        {
            settings.channel = Some(settings.impairments()?);
        }
        warnings.extend(settings.unused(&as_given));
        settings.warnings = warnings;
        if recording.is_some() {
            settings.note_assumed_rates(given[1].is_none());
        }
        settings.write_defaults()?;
        Ok(settings)
    }

    fn note_assumed_rates(&mut self, sample_rate_assumed: bool) {
        let mut assumed = Vec::new();
        if sample_rate_assumed {
            assumed.push(format!(
                "--sample-rate {}",
                engineering(self.sample_rate).replace(' ', "")
            ));
        }
        if self.rates_assumed {
            assumed.push(format!(
                "--symbol-rate {}",
                engineering(self.symbol_rate).replace(' ', "")
            ));
        }
        if !assumed.is_empty() {
            self.notes.push(format!(
                "the recording does not say, so assuming the default {}",
                assumed.join(" and ")
            ));
        }
    }

    /// Passes the notes and warnings on.
    pub fn announce(&self, monitor: &Monitor) {
        for note in &self.notes {
            monitor.notice(note.clone());
        }
        for warning in &self.warnings {
            monitor.warn(warning.clone());
        }
    }

    /// Prepares for a recording that keeps only I.
    pub fn keep_only_i(&mut self, name: &str) -> Result<()> {
        if self.baseband {
            return Ok(());
        }
        let number = |key: &str| self.description.get::<f64>(key).unwrap_or(0.0);
        let carrier = (number("carrier") + number("cfo")).abs();
        let on_one_axis = self.ccsds.map_or(self.axes == Axes::I, |(_, modulation)| {
            modulation != Some(Modulation::Qpsk)
        });
        if carrier == 0.0 && on_one_axis && self.channel.is_none() {
            return Ok(());
        }
        let clearance = carrier.min(self.sample_rate / 2.0 - carrier) / (self.symbol_rate / 2.0);
        require!(
            clearance >= 1.0,
            "{name} would hold real samples, in which this signal overlaps its mirror image; give --sample-rate {} --carrier {}, or a complex --format such as cf32",
            4.0 * self.symbol_rate,
            self.symbol_rate
        );
        if clearance < 1.0 + self.rolloff {
            self.warnings.push(format!(
                "In {name}, the signal's edge overlaps its mirror image; move --carrier."
            ));
        }
        if let Some(channel) = &mut self.channel {
            channel.real_passband = true;
        }
        Ok(())
    }

    fn check_rates(&self) -> Result<()> {
        let rates = format!(
            "{} of {}S/s and {} of {}Bd",
            self.description.origin("sample_rate"),
            engineering(self.sample_rate),
            self.description.origin("symbol_rate"),
            engineering(self.symbol_rate)
        );
        let ratio = self.sample_rate / self.symbol_rate;
        require!(
            ratio >= 2.0,
            "{rates} give {ratio:.3} samples per symbol, and at least 2 are needed; lower the symbol rate or raise the sample rate"
        );
        require!(
            ratio <= MAX_SAMPLES_PER_SYMBOL,
            "{rates} give {ratio:.0} samples per symbol, over the limit of {MAX_SAMPLES_PER_SYMBOL}; lower the sample rate"
        );
        for (key, share) in [
            ("carrier", 0.5),
            ("cfo", 0.5),
            ("phase_noise", 0.1),
            ("fading", 0.002),
        ] {
            let (value, most) = (
                self.description.get::<f64>(key).unwrap_or(0.0),
                share * self.sample_rate,
            );
            require!(
                value.abs() <= most,
                "{} of {}Hz is too much for {}S/s; give at most {}Hz",
                self.description.origin(key),
                engineering(value),
                engineering(self.sample_rate),
                engineering(most)
            );
        }
        Ok(())
    }

    fn write_defaults(&mut self) -> Result<()> {
        let mut defaults = vec![
            ("symbol_rate", self.symbol_rate.to_string()),
            ("rolloff", self.rolloff.to_string()),
            ("decision", self.decision.to_string()),
            ("seed", self.seed.to_string()),
        ];
        if self
            .transmitter
            .as_ref()
            .zip(self.receiver.as_ref())
            .is_none_or(|(a, b)| a.sample_rate == b.sample_rate)
        {
            defaults.push(("sample_rate", self.sample_rate.to_string()));
        }
        match self.ccsds {
            Some((format, _)) => {
                defaults.push(("frame_bytes", format.frame_bytes.to_string()));
                defaults.push(("interleave", format.depth.to_string()));
                defaults.extend(
                    format
                        .randomiser
                        .map(|randomiser| ("randomiser", randomiser.to_string())),
                );
            }
            None if self.role != Role::Receive && self.description.text("scheme").is_none() => {
                defaults.push(("scheme", DEFAULT_SCHEME.into()))
            }
            None => {}
        }
        defaults.into_iter().try_for_each(|(key, value)| {
            self.description
                .adopt(key, &value, format!("--{}", key.replace('_', "-")))
        })
    }

    /// Information bits per symbol period.
    pub fn bits_per_symbol(&self, scheme: &Scheme) -> f64 {
        self.ccsds.map_or_else(
            || self.axes.bits_per_symbol(scheme),
            |(format, modulation)| {
                format.rate()
                    * if modulation == Some(Modulation::Qpsk) {
                        2.0
                    } else {
                        1.0
                    }
            },
        )
    }

    pub fn path(&self, key: &str) -> Option<PathBuf> {
        self.description.text(key).map(PathBuf::from)
    }

    /// Where the signal is at one end: on that end's radio, or else in the samples.
    pub fn waveform(&self, radio: Option<&Plan>) -> Waveform {
        let rate = radio.map_or(self.sample_rate, |plan| plan.sample_rate);
        let (carrier, search) = match (radio, self.description.get::<f64>("carrier")) {
            (Some(plan), _) => (
                plan.offset,
                1.5 * plan.uncertainty + 0.15 * self.symbol_rate,
            ),
            _ if self.baseband => (0.0, 0.0),
            // A real signal has a twin at the opposite frequency, which the search must stay clear of.
            (None, Some(carrier)) if self.real_input => {
                (carrier, (0.5 * self.symbol_rate).min(0.5 * carrier.abs()))
            }
            (None, Some(carrier)) => (carrier, 0.5 * self.symbol_rate),
            (None, None) if self.real_input => (rate / 4.0, rate / 4.0),
            (None, None) => (0.0, rate / 2.0),
        };
        let search = self.description.get("search").unwrap_or(search);
        Waveform {
            samples_per_symbol: rate / self.symbol_rate,
            rolloff: self.rolloff,
            carrier: carrier / rate,
            search: (search / rate).min(0.5),
        }
    }

    /// What a recording needs to carry for `rx` to read it with no flags.
    pub fn metadata(&self, radio: Option<&Plan>) -> Vec<(&'static str, Value)> {
        let kept = self
            .description
            .values()
            .filter(|(key, _)| sigmf::SETTINGS.contains(&key.name) && key.name != "scheme");
        let mut metadata: Vec<(&str, Value)> = kept.map(|(key, value)| (key.name, value)).collect();
        if let Some(plan) = radio {
            metadata.retain(|(key, _)| *key != "search");
            metadata.extend([
                ("carrier", plan.offset.into()),
                (
                    "search",
                    (self.waveform(radio).search * plan.sample_rate)
                        .round()
                        .into(),
                ),
            ]);
        }
        if self.ccsds.is_none() && self.description.text("scheme").is_some() {
            metadata.push(("scheme", self.scheme.name().into()));
            metadata.extend(
                self.scheme
                    .source
                    .as_deref()
                    .map(|source| ("code", source.into())),
            );
        }
        metadata
    }
}
