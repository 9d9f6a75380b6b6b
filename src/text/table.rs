//! A strict view of a TOML document.

use super::document::MAX_TOML_BYTES;
use super::quantity::{Unit, quantity};
use super::words::{choose, quoted, suggest};
use crate::Result;

/// A TOML table whose keys match in any letter case, and whose errors name the key.
#[derive(Clone, Debug, Default)]
pub struct Table {
    path: String,
    entries: toml::Table,
}

impl Table {
    /// Reads a document of format version 1.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self::parse_up_to(text, 1)?.0)
    }

    /// Reads a document of any format version from 1 to `latest`, and says which.
    pub fn parse_up_to(text: &str, latest: u32) -> Result<(Self, u32)> {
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
        let number = quantity(&version, Unit::Plain);
        let Some(known) = (1..=latest).find(|&known| number == Ok(known.into())) else {
            let others = if latest > 1 {
                format!(" to {latest}")
            } else {
                String::new()
            };
            return Err(invalid!(
                "version {} is not known; this trellink reads version 1{others}",
                quoted(&version)
            ));
        };
        table.entries.remove("version");
        Ok((table, known))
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
        for key in self.keys() {
            require!(
                known.contains(&key),
                "unknown key {}; {}The keys here are {}",
                quoted(&self.place(key)),
                suggest(key, known),
                known.join(", ")
            );
        }
        Ok(())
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

    /// The tables of an array, as `[[key]]` writes it.
    pub fn tables(&self, key: &str) -> Result<Vec<Self>> {
        let misshapen = || {
            invalid!(
                "{0} must be a list of tables; write [[{0}]] above each",
                self.place(key)
            )
        };
        let Some(value) = self.entries.get(key) else {
            return Ok(Vec::new());
        };
        let mut tables = Vec::new();
        for item in value.as_array().ok_or_else(misshapen)? {
            let entries = item.as_table().ok_or_else(misshapen)?;
            tables.push(Self::new(String::new(), entries.clone())?);
        }
        Ok(tables)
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
        let read = |text: String| choose(&text, &[("true", true), ("false", false)]);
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
        let Some(value) = self.entries.get(key) else {
            return Ok(Vec::new());
        };
        let mut rows = Vec::new();
        for row in items(value) {
            let cells = items(row).iter().map(|cell| self.scalar(key, cell));
            rows.push(cells.collect::<Result<_>>()?);
        }
        Ok(rows)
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
