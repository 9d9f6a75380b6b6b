//! Names that people type, and words for messages.

use crate::{Error, Result};

/// The most characters of a user's text that are compared with names, and that are quoted.
const MAX_COMPARED: usize = 64;
const MAX_QUOTED: usize = 120;

/// "did you mean …? " for the nearest candidate, or nothing if none is near.
pub fn suggest<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> String {
    let word: String = word.to_lowercase().chars().take(MAX_COMPARED).collect();
    let length = word.chars().count();
    // About one slip in three letters is near, provided that something of the word is left.
    let mut distance_to_beat = (2 + length / 3).min(length);
    let mut suggestion = String::new();
    for candidate in candidates {
        let candidate = candidate.as_ref();
        let distance = strsim::damerau_levenshtein(&word, &candidate.to_lowercase());
        if distance < distance_to_beat {
            distance_to_beat = distance;
            suggestion = format!("did you mean {candidate}? ");
        }
    }
    suggestion
}

/// The value that `word` names, in any letter case. The error lists the names, and suggests the nearest.
pub fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> Result<T> {
    for &(name, value) in choices {
        if name.eq_ignore_ascii_case(word.trim()) {
            return Ok(value);
        }
    }
    let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
    Err(unknown(word, &names))
}

fn unknown(word: &str, names: &[&str]) -> Error {
    invalid!("{} is not known; {}", quoted(word), offer(word, names))
}

/// The remedy for a word that is not among the names: the nearest, if one is near, and then all of them.
pub(crate) fn offer(word: &str, names: &[&str]) -> String {
    let suggestion = suggest(word, names);
    let listed = names.join(", ");
    if suggestion.is_empty() {
        return format!("choose from {listed}");
    }
    format!("{suggestion}Choose from {listed}")
}

/// A user's text in quotes, shortened, with control characters escaped.
pub fn quoted(text: &str) -> String {
    let short: String = text.chars().take(MAX_QUOTED).collect();
    let ellipsis = if short.len() < text.len() { "…" } else { "" };
    format!("{short:?}{ellipsis}")
}

/// Text that cannot steer a terminal: control and direction characters, but for line breaks, are escaped.
pub fn printable(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        let is_control = character.is_control() && character != '\n';
        let sets_direction = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if is_control || sets_direction {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// A count and its noun, as in "2 gaps".
pub fn plural(count: u64, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}
