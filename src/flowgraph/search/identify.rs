//! Finds a signal's air format, by letting each format listen to it.

use crate::Complex32;
use crate::dsp::survey::{Emission, Kind};
use crate::dsp::{Heard, Removal, Repairs, Tuner, Waveform};
use crate::flowgraph::keys::{formats, is_of_air_format};
use crate::flowgraph::{Description, Settings};
use crate::phy::{About, AirFormat, Guess};
use crate::setting::{Key, Role};
use crate::stage::{End, Pipe};
use std::cell::OnceCell;
use std::sync::Arc;

/// The most symbols of one window that are listened to.
const MOST_SYMBOLS: f64 = 400_000.0;
/// The same for a signal that needs a slower demodulator, and the symbol rates around its carrier where that looks.
const MOST_KEYED_SYMBOLS: f64 = 150_000.0;
const KEYED_SEARCH: f64 = 0.25;
/// The samples between two chances to stop listening.
const CHUNK: usize = 8192;

/// A setting's key and its value.
type Setting = (&'static str, &'static str);

/// An air format, and what is known of its settings.
#[derive(Clone, Debug)]
pub struct Identity {
    pub framing: &'static str,
    /// The settings that a receiver must be given.
    pub guessed: Vec<Setting>,
    /// Those that it finds for itself. Given these, it could neither correct itself nor follow another transmitter.
    found: Vec<Setting>,
    /// Those that were found to be at their defaults.
    usual: Vec<Setting>,
    /// Whether a frame passed its check, and did not merely start as the format's frames do.
    pub is_checked: bool,
    /// Whether the format may also be sent as OQPSK, GMSK or FSK.
    pub may_be_keyed: bool,
}

impl Identity {
    /// The settings that describe the signal, but for those at their defaults.
    pub fn settings(&self) -> Vec<Setting> {
        [&self.guessed[..], &self.found].concat()
    }

    /// The same, with the defaults that the description has changed.
    pub fn corrections(&self, given: &Description) -> Vec<Setting> {
        let mut settings = self.settings();
        for &(key, value) in &self.usual {
            let is_named = settings.iter().any(|&(named, _)| named == key);
            if !is_named && given.text(key).is_some_and(|text| text != value) {
                settings.push((key, value));
            }
        }
        settings
    }
}

/// A format with some guesses, and the further ones to try if its frames are heard but do not check.
struct Candidate {
    framing: &'static str,
    guessed: Vec<Setting>,
    format: Arc<dyn AirFormat>,
    refinements: Vec<Candidate>,
}

/// A format, whose candidates are made when it is first asked to listen.
struct Format {
    about: About,
    candidates: OnceCell<Vec<Candidate>>,
}

/// The formats that a description leaves possible.
pub struct Candidates {
    given: Description,
    formats: Vec<Format>,
    is_baseband: bool,
}

impl Candidate {
    /// `None` if the description already has one of the guessed keys, or does not suit the format.
    fn new(given: &Description, framing: &'static str, guesses: &[Guess]) -> Option<Self> {
        let guessed = guesses.concat();
        let mut description = given.clone();
        description.overrule("framing", framing).ok()?;
        for (key, value) in &guessed {
            if given.text(key).is_some() {
                return None;
            }
            description.overrule(key, value).ok()?;
        }
        let settings = Settings::resolve(&description, Role::Receive, None).ok()?;
        Some(Self {
            framing,
            guessed,
            format: settings.format,
            refinements: Vec::new(),
        })
    }

    fn suits(&self, kind: Kind) -> bool {
        match self.format.modem() {
            Some(modem) => modem.suits(kind),
            None => kind == Kind::Plain,
        }
    }

    fn listen(&self, tuned: &[Complex32], waveform: &Waveform) -> Option<Identity> {
        let mut recogniser = self.format.recogniser(waveform).ok()?;
        let mut heard: Option<Heard> = None;
        let last = tuned.len().saturating_sub(1) / CHUNK;
        for (index, chunk) in tuned.chunks(CHUNK).enumerate() {
            heard = recogniser.hear(chunk, index == last).or(heard);
            if heard.as_ref().is_some_and(|heard| heard.is_checked) {
                break;
            }
        }
        let heard = heard?;
        let mut guessed = self.guessed.clone();
        let mut found = Vec::new();
        for (key, value) in heard.found {
            // The receive chain is built for its modulation.
            if key == "modulation" {
                guessed.push((key, value));
            } else {
                found.push((key, value));
            }
        }
        let mut usual = heard.usual;
        if let Some(modem) = self.format.modem() {
            usual.push(("modulation", modem.modulation.name()));
        }
        Some(Identity {
            framing: self.framing,
            guessed,
            found,
            usual,
            is_checked: heard.is_checked,
            may_be_keyed: self.format.modem().is_some(),
        })
    }
}

impl Format {
    fn candidates(&self, given: &Description) -> &[Candidate] {
        self.candidates.get_or_init(|| {
            let about = &self.about;
            let mut list = Vec::new();
            for guess in about.guesses {
                let Some(mut candidate) = Candidate::new(given, about.name, &[guess]) else {
                    continue;
                };
                for refinement in about.refinements {
                    let refined = Candidate::new(given, about.name, &[guess, refinement]);
                    candidate.refinements.extend(refined);
                }
                list.push(candidate);
            }
            list
        })
    }
}

impl Candidates {
    pub fn new(given: &Description) -> Self {
        let mut possible = Vec::new();
        for family in formats() {
            let about = family.about;
            if given.text("framing").is_none_or(|name| name == about.name) {
                let candidates = OnceCell::new();
                possible.push(Format { about, candidates });
            }
        }
        Self {
            given: given.clone(),
            formats: possible,
            is_baseband: given.is_on("baseband"),
        }
    }

    /// Those that are left once the choice of format is taken back. `None` if there was no such choice.
    pub fn without_format(given: &Description) -> Option<Self> {
        let is_choice = |key: &Key| is_of_air_format(key) || key.name == "scheme";
        if !given.values().any(|(key, _)| is_of_air_format(key)) {
            return None;
        }
        let mut open = given.clone();
        open.retain(|key, _| !is_choice(key) && key.name != "output");
        open.scheme = None;
        Some(Self::new(&open))
    }

    pub fn is_baseband(&self) -> bool {
        self.is_baseband
    }

    /// The signal alone, at two samples per symbol, and its waveform then.
    fn tune(&self, samples: &[Complex32], signal: &Emission) -> Option<(Vec<Complex32>, Waveform)> {
        let mut waveform = Waveform::fitted(signal.width.recip(), signal.pulse?.rolloff)?;
        // A search could be drawn off by a neighbour, and a recogniser bears some offset.
        waveform.search = 0.0;
        if !self.is_baseband {
            waveform.carrier = signal.centre;
        }
        let repairs = Repairs {
            dc: true,
            imbalance: false,
        };
        let mut tuner = Pipe::new(Tuner::with(&waveform, repairs, Removal::All, None));
        let count = samples.len().min((MOST_SYMBOLS / signal.width) as usize);
        let tuned = tuner.push(&samples[..count], End::Stream).to_vec();
        Some((tuned, waveform.tuned()))
    }

    pub fn identify(&self, samples: &[Complex32], signal: &Emission) -> Option<Identity> {
        if signal.kind == Kind::Plain {
            let (tuned, waveform) = self.tune(samples, signal)?;
            return self.first_to_hear(&tuned, &waveform, signal.kind);
        }
        // These demodulators are their own tuners.
        let rolloff = signal.rolloff().unwrap_or(*Waveform::ROLLOFF.start());
        let mut waveform = Waveform::fitted(signal.width.recip(), rolloff)?;
        waveform.carrier = signal.centre;
        waveform.search = KEYED_SEARCH * signal.width;
        let count = samples
            .len()
            .min((MOST_KEYED_SYMBOLS / signal.width) as usize);
        self.first_to_hear(&samples[..count], &waveform, signal.kind)
    }

    fn first_to_hear(
        &self,
        tuned: &[Complex32],
        waveform: &Waveform,
        kind: Kind,
    ) -> Option<Identity> {
        let mut unchecked = None;
        let candidates = self
            .formats
            .iter()
            .flat_map(|format| format.candidates(&self.given));
        for candidate in candidates.filter(|each| each.suits(kind)) {
            let Some(identity) = candidate.listen(tuned, waveform) else {
                continue;
            };
            if identity.is_checked {
                return Some(identity);
            }
            for refinement in &candidate.refinements {
                let refined = refinement.listen(tuned, waveform);
                if refined.as_ref().is_some_and(|refined| refined.is_checked) {
                    return refined;
                }
            }
            unchecked.get_or_insert(identity);
        }
        unchecked
    }
}
