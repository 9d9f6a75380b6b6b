//! The settings that a recording's samples give, before a receiver starts on them.
//!
//! The search holds what it reads, so the receiver starts from the first sample. A file is searched until a signal is
//! found. So is a pipe with no stated symbol rate, of which only the latest samples can be held. With a stated rate, a
//! pipe may be live and is not kept waiting.

use super::census::Census;
use super::choice::{TRACKED_ERROR, Wanted};
use super::entry::Entry;
use super::nominal;
use super::windows::Windows;
use crate::dsp::survey::Emission;
use crate::flowgraph::keys::formats;
use crate::flowgraph::{Description, Settings};
use crate::io::Recording;
use crate::measure::Monitor;
use crate::setting::Given;
use crate::text::{engineering, round_to_scale};

/// With a stated rate: the symbols that a pipe is searched for, and those in the longest window.
const PIPE_SYMBOLS: f64 = 40_000.0;
const WINDOW_SYMBOLS: f64 = 600_000.0;
/// The most signals that a message lists.
const MOST_LISTED: usize = 4;

/// What a search has to add to the settings.
#[derive(Default)]
pub struct Discovery {
    pub values: Vec<(&'static str, String)>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// What it saw, if it chose nothing.
    pub advice: Vec<String>,
    /// Whether the recording has lost its first samples.
    pub is_cut: bool,
}

/// A rate as a flag takes it.
fn flag_value(rate: f64) -> String {
    let has_few_digits = format!("{rate:.3e}").parse() == Ok(rate);
    if has_few_digits {
        engineering(rate).replace(' ', "")
    } else {
        rate.to_string()
    }
}

fn as_flag(key: &str, value: &str) -> String {
    let flag = key.replace('_', "-");
    match value {
        "true" => format!("--{flag}"),
        "false" => format!("--{flag}=false"),
        _ => format!("--{flag} {value}"),
    }
}

struct Search<'a> {
    /// As they are with no search.
    settings: &'a Settings,
    /// With the recording's metadata, and no defaults.
    given: &'a Description,
    wanted: Wanted,
    census: Census,
}

impl<'a> Search<'a> {
    fn new(settings: &'a Settings, given: &'a Description) -> Self {
        let share =
            |key: &str| Some(given.text(key)?.parse::<f64>().ok()? / settings.sample_rate());
        let is_baseband = given.is_on("baseband");
        let is_bare = settings.framing() == "none";
        let wanted = Wanted {
            // With no sample rate, a symbol rate says nothing of the samples.
            symbol_rate: share("sample_rate").and(share("symbol_rate")),
            carrier: if is_baseband {
                Some(0.0)
            } else {
                share("carrier")
            },
            search: share("search"),
            // A bare signal's pulse is seldom a true raised cosine, and a fitted roll-off does it no good.
            has_rolloff: is_bare || given.text("rolloff").is_some(),
            takes_strongest: is_bare,
            is_real_passband: settings.is_real_passband(),
        };
        Self {
            settings,
            given,
            wanted,
            census: Census::new(given),
        }
    }

    /// The most samples to look at.
    fn limit(&self, recording: &Recording) -> u64 {
        let mut limit = f64::INFINITY;
        if let Some(seconds) = self.settings.run.duration {
            limit = (seconds * self.settings.sample_rate()).ceil();
        }
        if recording.is_on_disk {
            return limit as u64;
        }
        let needs_every_sample = limit.is_finite() || self.given.text("record").is_some();
        if needs_every_sample || self.wanted.symbol_rate.is_some() {
            limit = limit.min(recording.most_held() as f64);
        }
        if let Some(rate) = self.wanted.symbol_rate {
            limit = limit.min(PIPE_SYMBOLS / rate);
        }
        limit as u64
    }

    /// Looks until the choice is made. Returns the samples that were passed over.
    fn run(&mut self, recording: &mut Recording, monitor: &Monitor) -> u64 {
        let wanted = &self.wanted;
        let longest = wanted
            .symbol_rate
            .map_or(f64::MAX, |rate| WINDOW_SYMBOLS / rate);
        let limit = self.limit(recording);
        let mut windows = Windows::new(recording, longest as usize, limit);
        let mut first_heard = None;
        while let Some(samples) = windows.next_window() {
            if self.given.is_on("baseband") {
                for sample in samples.iter_mut() {
                    sample.im = 0.0;
                }
            }
            let length = samples.len() as u64;
            let is_mirror_image = |signal: &Emission| wanted.is_mirror_image(signal);
            self.census.look(samples, is_mirror_image, f64::INFINITY);
            let entries = self.census.distinct();
            let choice = wanted.best(
                entries
                    .iter()
                    .copied()
                    .filter(|entry| entry.is_identified()),
            );
            if let Some(choice) = choice {
                let since = *first_heard.get_or_insert(windows.seen - length);
                let is_open = wanted.is_open(&choice.emission, &entries, windows.seen - since);
                if !is_open || windows.is_full() {
                    break;
                }
            }
            let can_start = choice.is_some() || self.given.text("symbol_rate").is_some();
            if monitor.is_stopped() || (can_start && windows.is_at_pause()) {
                break;
            }
            monitor.shared().samples_searched = windows.seen;
        }
        windows.passed_over
    }

    /// Takes up the signal's rate. Returns it in words, if it was not stated.
    fn take_rate(&self, signal: &Emission, discovery: &mut Discovery) -> Option<String> {
        let width = signal.width;
        let assumed = self.settings.symbol_rate();
        let sample_rate = self.settings.sample_rate();
        let error = width * sample_rate / assumed - 1.0;
        let is_as_assumed = error.abs() <= TRACKED_ERROR;
        if self.given.text("sample_rate").is_none() {
            // A modulation that has only now been found may assume another rate.
            let keeps_default =
                signal.rolloff().is_some() || self.given.text("modulation").is_some();
            if is_as_assumed && keeps_default {
                return None;
            }
            let samples_per_symbol = nominal(width.recip());
            let sample_rate = assumed * samples_per_symbol;
            discovery
                .values
                .push(("sample_rate", sample_rate.to_string()));
            discovery.values.push(("symbol_rate", assumed.to_string()));
            discovery.warnings.push(format!(
                "The recording has {samples_per_symbol} samples per symbol and no stated sample rate; it is taken for {}Bd at {}S/s, so give --sample-rate for true times and frequencies.",
                engineering(assumed),
                engineering(sample_rate)
            ));
            return None;
        }
        let rate = if is_as_assumed {
            assumed
        } else {
            nominal(width * sample_rate)
        };
        if self.wanted.symbol_rate.is_none() {
            discovery.values.push(("symbol_rate", rate.to_string()));
            return Some(format!("--symbol-rate {}", flag_value(rate)));
        }
        if !is_as_assumed {
            discovery.values.push(("symbol_rate", rate.to_string()));
            discovery.warnings.push(format!(
                "{} {} is off by {:.2} %: the signal has {}Bd, and that is used; check the transmitter's rate and --sample-rate.",
                self.given.origin("symbol_rate"),
                flag_value(assumed),
                100.0 * error.abs(),
                engineering(rate)
            ));
        }
        None
    }

    fn take(&self, choice: &Entry, discovery: &mut Discovery) {
        let Some(identity) = &choice.identity else {
            return;
        };
        let mut flags = Vec::from_iter(self.take_rate(&choice.emission, discovery));
        let mut found = Vec::new();
        if let Some(rolloff) = choice.emission.rolloff()
            && !self.wanted.has_rolloff
            && rolloff != self.settings.rolloff()
        {
            found.push(("rolloff", rolloff.to_string()));
        }
        if identity.framing != self.settings.framing() {
            found.push(("framing", identity.framing.to_owned()));
        }
        for &(key, value) in &identity.guessed {
            found.push((key, value.to_owned()));
        }
        for (key, value) in found {
            flags.push(as_flag(key, &value));
            discovery.values.push((key, value));
        }
        if !flags.is_empty() {
            let flags = flags.join(" ");
            discovery
                .notes
                .push(format!("found in the recording: {flags}"));
        }
    }

    fn describe(&self, entry: &Entry) -> Option<String> {
        let sample_rate = self.settings.sample_rate();
        let signal = &entry.emission;
        signal.pulse?;
        let rate = nominal(signal.width * sample_rate);
        let centre = round_to_scale(signal.centre * sample_rate, rate);
        let mut place = format!("{}Bd at {}Hz", engineering(rate), engineering(centre));
        if let Some(modulation) = entry.modulation() {
            place += &format!(" (--modulation {modulation})");
        }
        if let Some(stranger) = &entry.stranger
            && entry.identity.is_none()
        {
            let mut flags = vec![as_flag("framing", stranger.framing)];
            for (key, value) in stranger.corrections(self.given) {
                flags.push(as_flag(key, value));
            }
            return Some(format!(
                "give {}: there is a signal of {place} in that format",
                flags.join(" ")
            ));
        }
        let framing = entry.identity.as_ref().map(|identity| identity.framing);
        let family = formats()
            .into_iter()
            .find(|family| Some(family.about.name) == framing);
        Some(match family {
            Some(family) => format!(
                "give --symbol-rate {} --carrier {}: there is a signal of {place}, with {} frames",
                flag_value(rate),
                flag_value(centre),
                family.about.title
            ),
            None => format!("there is a signal of {place}, but no frames were found in it"),
        })
    }

    /// Names the signals of other rates that have frames of the chosen one's format.
    fn name_others(&self, choice: &Entry, discovery: &mut Discovery) {
        let mut rates = Vec::new();
        for entry in self
            .census
            .distinct()
            .into_iter()
            .filter(|entry| entry.is_identified())
        {
            let width = entry.emission.width;
            let is_other_rate = (width / choice.emission.width - 1.0).abs() > 2.0 * TRACKED_ERROR;
            if is_other_rate && rates.len() < MOST_LISTED {
                let rate = nominal(width * self.settings.sample_rate());
                rates.push(format!("{}Bd", engineering(rate)));
            }
        }
        if !rates.is_empty() && self.wanted.symbol_rate.is_none() {
            discovery.warnings.push(format!(
                "The recording also has frames at {}; `trellink scan` lists them, and --carrier or --symbol-rate chooses.",
                rates.join(" and ")
            ));
        }
    }
}

/// Searches a recording. `settings` are those that the run has with no search.
pub fn discover(settings: &Settings, recording: &mut Recording, monitor: &Monitor) -> Discovery {
    let mut search = Search::new(settings, &settings.stated);
    let passed_over = search.run(recording, monitor);
    let mut discovery = Discovery {
        is_cut: passed_over > 0,
        ..Discovery::default()
    };
    let entries = search.census.distinct();
    let identified = entries
        .iter()
        .copied()
        .filter(|entry| entry.is_identified());
    let wanted = &search.wanted;
    match wanted
        .best(identified)
        .or(wanted.best(entries.iter().copied()))
    {
        Some(choice) => {
            search.take(choice, &mut discovery);
            search.name_others(choice, &mut discovery);
        }
        None => {
            let lines = entries.iter().filter_map(|entry| search.describe(entry));
            discovery.advice.extend(lines.take(MOST_LISTED));
        }
    }
    if discovery.is_cut && !recording.is_on_disk {
        let seconds = passed_over as f64 / settings.sample_rate();
        discovery.notes.push(format!(
            "the first {seconds:.1} s had no frames, and are left out"
        ));
    }
    discovery
}
