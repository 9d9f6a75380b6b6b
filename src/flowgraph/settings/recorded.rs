//! A recording's metadata as settings. They override a flowgraph, but not a flag.

use super::Settings;
use crate::Result;
use crate::coding::Scheme;
use crate::flowgraph::Description;
use crate::flowgraph::keys::{formats, keys};
use crate::io::Recording;
use crate::io::radio::Plan;
use crate::setting::Given;
use crate::text::quoted;
use serde_json::Value;

/// The general keys that travel with a recording, beside its scheme and its air format's own.
const RECORDED: [&str; 6] = [
    "symbol_rate",
    "rolloff",
    "carrier",
    "search",
    "baseband",
    "framing",
];

fn is_recorded(name: &str) -> bool {
    let is_a_formats =
        |format: &crate::phy::Family<_>| format.about.keys.iter().any(|key| key.name == name);
    RECORDED.contains(&name) || formats().iter().any(is_a_formats)
}

fn recorded_text<'a>(recording: &'a Recording, wanted: &str) -> Option<&'a str> {
    let (_, value) = recording.settings.iter().find(|(key, _)| *key == wanted)?;
    Some(value)
}

/// What the recording says: each key, where it says so, and the value.
fn facts(recording: &Recording) -> Vec<(&'static str, String, String)> {
    let path = recording.path.display();
    let mut facts = Vec::new();
    for key in keys().iter().filter(|key| is_recorded(key.name)) {
        if let Some(value) = recorded_text(recording, key.name) {
            facts.push((
                key.name,
                format!("{path}: trellink:{}", key.name),
                value.to_owned(),
            ));
        }
    }
    if let Some(rate) = recording.sample_rate {
        facts.push((
            "sample_rate",
            format!("{path}: sample rate"),
            rate.to_string(),
        ));
    }
    facts
}

/// Warnings where a flag contradicts the recording. A flowgraph gives way instead, with a note.
pub fn disagreements(
    given: &Description,
    recording: &Recording,
    notes: &mut Vec<String>,
) -> Vec<String> {
    let mut recorded = Description::new();
    let mut warnings = Vec::new();
    for (key, _, value) in facts(recording) {
        let Some(wanted) = given.text(key) else {
            continue;
        };
        // A narrower search is a choice, and no contradiction.
        let is_choice = ["carrier", "search"].contains(&key);
        if is_choice || recorded.set(key, &value).is_err() || recorded.text(key) == Some(wanted) {
            continue;
        }
        let origin = given.origin(key);
        let said = quoted(&value);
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

/// Adds the metadata to the description. Returns the recording's scheme, unless a flag names one.
pub fn adopt(description: &mut Description, recording: &Recording) -> Result<Option<Scheme>> {
    for (key, origin, value) in facts(recording) {
        description.adopt(key, &value, origin)?;
    }
    let path = recording.path.display();
    require!(
        recording.raw || description.text("sample_rate").is_some(),
        "{path} does not say its sample rate; give --sample-rate"
    );
    match recorded_text(recording, "scheme") {
        Some(name) if !description.is_direct("scheme") => {
            Scheme::recorded(name, recorded_text(recording, "code"))
                .map(Some)
                .map_err(|error| error.at(format!("{path}: trellink:scheme")))
        }
        _ => Ok(None),
    }
}

impl Settings {
    /// What a recording needs to carry for `rx` to read it with no flags, as a JSON object.
    pub(super) fn metadata(&self, radio: Option<&Plan>) -> String {
        let mut metadata = serde_json::Map::new();
        for (key, value) in self.description.values() {
            if is_recorded(key.name) {
                metadata.insert(key.name.into(), value);
            }
        }
        if let Some(plan) = radio {
            let search = self.band(radio).search.min(plan.sample_rate / 2.0);
            metadata.insert("carrier".into(), plan.offset.into());
            metadata.insert("search".into(), search.round().into());
        }
        if self.has_choice_of_scheme() && self.description.text("scheme").is_some() {
            metadata.insert("scheme".into(), self.scheme.name().into());
            if let Some(source) = self.scheme.source.as_deref() {
                metadata.insert("code".into(), source.into());
            }
        }
        Value::Object(metadata).to_string()
    }
}
