//! Text as people type and save it: numbers with units, near-miss names, and files in any Unicode encoding.

mod csv;
mod document;
mod quantity;
mod range;

pub(crate) use csv::csv_row;
pub(crate) use document::{Table, built_in_or_file, decode, read_file, read_toml};
pub(crate) use quantity::{Unit, engineering, quantity};
pub(crate) use range::{bounded, whole};

/// "did you mean …? " for the nearest candidate, or nothing if none is near.
pub(crate) fn suggest<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let length = word.chars().count();
    candidates
        .into_iter()
        .map(|candidate| {
            (
                strsim::damerau_levenshtein(&word, &candidate.as_ref().to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= 1 + length / 3 && *distance < length)
        .min_by_key(|(distance, _)| *distance)
        .map_or_else(String::new, |(_, candidate)| {
            format!("did you mean {}? ", candidate.as_ref())
        })
}

/// The value that `word` names, in any letter case.
pub(crate) fn choose<T: Copy>(word: &str, choices: &[(&str, T)]) -> crate::Result<T> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        invalid!(
            "{} is not known; {}Choose from {}",
            quoted(word),
            suggest(word, &names),
            names.join(", ")
        )
    })
}

/// A user's text in quotes, shortened, with control characters escaped.
pub(crate) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(120).collect();
    format!(
        "{short:?}{}",
        if short.len() < text.len() { "…" } else { "" }
    )
}

/// Text that cannot steer a terminal: control and direction characters, but for line breaks, are escaped.
pub(crate) fn printable(text: &str) -> String {
    let steers = |c: char| {
        (c.is_control() && c != '\n')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| {
            if steers(c) {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// A count and its noun, as in "2 gaps".
pub(crate) fn plural(count: u64, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}
