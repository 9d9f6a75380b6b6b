//! The one place where users' text files are read, and a strict view of the TOML in them.

use super::{Unit, quantity, quoted, suggest};
use crate::Result;
use std::{io::Read, path::Path};

/// The largest flowgraph, profile or code file.
const MAX_TOML_BYTES: u64 = 1 << 20;

pub fn read_toml(path: &Path) -> Result<String> {
    let text = read_file(path, MAX_TOML_BYTES)?;
    require!(
        !text.trim().is_empty(),
        "{} is empty; save it again",
        path.display()
    );
    Ok(text)
}

/// The text of the file `name`, or of the built-in document of that name.
pub fn built_in_or_file(name: &str, built_in: &[(&str, &str)], kind: &str) -> Result<String> {
    let (path, lower) = (
        Path::new(name),
        name.trim().to_lowercase().replace('_', "-"),
    );
    let find = |wanted: &str| {
        built_in
            .iter()
            .find(|(known, _)| *known == wanted)
            .map(|(_, text)| (*text).to_owned())
    };
    // A bare built-in name always means the built-in, whatever files lie about.
    match find(&lower).or_else(|| find(lower.strip_suffix(".toml")?).filter(|_| !path.exists())) {
        Some(text) => Ok(text),
        None if path.exists() || name.contains(['/', '\\']) => read_toml(path),
        None => {
            let names: Vec<&str> = built_in.iter().map(|&(name, _)| name).collect();
            Err(invalid!(
                "{} is neither a file nor a built-in {kind}; {}The built-in ones are {}",
                quoted(name),
                suggest(name, &names),
                names.join(", ")
            ))
        }
    }
}

/// Reads at most `limit` bytes of text.
pub fn read_file(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| invalid!("cannot read {}: {error}; check the path", path.display()))?;
    require!(
        bytes.len() as u64 <= limit,
        "{} is over the limit of {} MiB; is it the right file?",
        path.display(),
        limit >> 20
    );
    decode(&bytes).map_err(|error| error.at(path.display()))
}

/// UTF-8 or UTF-16, with or without a byte-order mark, with any line ends.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        let units: Vec<u16> = pairs.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).ok().filter(|_| rest.is_empty())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        // A comment in a legacy code page does no harm, and such a byte in a value makes that value unknown.
        _ => Some(String::from_utf8_lossy(bytes).into_owned()).filter(|text| !text.contains('\0')),
    };
    let text =
        text.ok_or_else(|| invalid!("this is not UTF-8 or UTF-16 text; save it as UTF-8"))?;
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// A TOML table whose keys match in any letter case, and whose errors name the key.
#[derive(Clone, Debug, Default)]
pub struct Table {
    path: String,
    entries: toml::Table,
}

impl Table {
    /// Reads a document of format version 1.
    pub fn parse(text: &str) -> Result<Self> {
        require!(
            text.len() as u64 <= MAX_TOML_BYTES,
            "the TOML is over the limit of 1 MiB; shorten it"
        );
        // Text copied from a web page has no-break spaces.
        let parsed = text
            .parse::<toml::Table>()
            .or_else(|error| text.replace('\u{a0}', " ").parse().map_err(|_| error));
        let entries = parsed.map_err(|error| {
            let before = error
                .span()
                .and_then(|span| text.get(..span.start))
                .unwrap_or("");
            let line = before.matches('\n').count();
            let content = quoted(text.lines().nth(line).unwrap_or(""));
            invalid!(
                "line {}, {content}: {}; write key = value, with text in quotes",
                line + 1,
                error.message()
            )
        })?;
        let mut table = Self::new(String::new(), entries)?;
        let version = table.text("version")?.unwrap_or_else(|| "1".into());
        require!(
            quantity(&version, Unit::Plain) == Ok(1.0),
            "version {} is not known; this trellink reads version 1",
            quoted(&version)
        );
        table.entries.remove("version");
        Ok(table)
    }

    fn new(path: String, raw: toml::Table) -> Result<Self> {
        let mut entries = toml::Table::new();
        for (key, value) in raw {
            let folded = key.trim().to_lowercase().replace('-', "_");
            require!(
                entries.insert(folded, value).is_none(),
                "{path}{} is given twice; keep one",
                quoted(&key)
            );
        }
        Ok(Self { path, entries })
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The key with its sections, for messages.
    pub fn place(&self, key: &str) -> String {
        format!("{}{key}", self.path)
    }

    /// Refuses any other key, since a misspelt one would silently leave a default in force.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        self.keys()
            .find(|key| !known.contains(key))
            .map_or(Ok(()), |key| {
                Err(invalid!(
                    "unknown key {}; {}The keys here are {}",
                    quoted(&self.place(key)),
                    suggest(key, known),
                    known.join(", ")
                ))
            })
    }

    pub fn is_table(&self, key: &str) -> bool {
        self.entries.get(key).is_some_and(toml::Value::is_table)
    }

    pub fn table(&self, key: &str) -> Result<Option<Self>> {
        match self.entries.get(key) {
            None => Ok(None),
            Some(toml::Value::Table(inner)) => {
                Self::new(format!("{}.", self.place(key)), inner.clone()).map(Some)
            }
            Some(_) => Err(invalid!(
                "{0} must be a section; write [{0}] on a line of its own",
                self.place(key)
            )),
        }
    }

    fn scalar(&self, key: &str, value: &toml::Value) -> Result<String> {
        match value {
            toml::Value::String(text) => Ok(text.trim().to_owned()),
            toml::Value::Integer(_) | toml::Value::Float(_) | toml::Value::Boolean(_) => {
                Ok(value.to_string())
            }
            _ => Err(invalid!(
                "{} holds a {}; give a number or quoted text",
                self.place(key),
                value.type_str()
            )),
        }
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        self.entries
            .get(key)
            .map(|value| self.scalar(key, value))
            .transpose()
    }

    pub fn number(&self, key: &str, unit: Unit) -> Result<Option<f64>> {
        self.text(key)?
            .map(|text| quantity(&text, unit).map_err(|error| error.at(self.place(key))))
            .transpose()
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        let read = |text: String| super::choose(&text, &[("true", true), ("false", false)]);
        self.text(key)?
            .map(read)
            .transpose()
            .map_err(|error| error.at(self.place(key)))
    }

    /// A list's items, each a row of values. A lone value is a row of one, and an absent key has no rows.
    pub fn rows(&self, key: &str) -> Result<Vec<Vec<String>>> {
        fn items(value: &toml::Value) -> &[toml::Value] {
            value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice)
        }
        let rows = self.entries.get(key).map_or(&[][..], items);
        rows.iter()
            .map(|row| {
                items(row)
                    .iter()
                    .map(|value| self.scalar(key, value))
                    .collect()
            })
            .collect()
    }

    pub fn list(&self, key: &str) -> Result<Vec<String>> {
        Ok(self.rows(key)?.concat())
    }

    pub fn numbers(&self, key: &str, unit: Unit) -> Result<Vec<f64>> {
        self.list(key)?
            .iter()
            .map(|text| quantity(text, unit).map_err(|error| error.at(self.place(key))))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_read_alike() {
        let text = "a = \"é\"\r\nb = 2\r\n";
        let marked = format!("\u{feff}{text}");
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
        };
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "a = \"é\"\nb = 2\n");
        }
    }

    #[test]
    fn deep_nesting_and_later_versions_are_refused() {
        assert!(Table::parse(&format!("a = {}", "[".repeat(100_000))).is_err());
        assert!(Table::parse(&format!("{}b = 1", "a.".repeat(100_000))).is_err());
        assert!(
            Table::parse("version = 2")
                .unwrap_err()
                .to_string()
                .contains("version 1")
        );
    }
}
