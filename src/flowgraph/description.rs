//! A run's settings as they were given, each with where it came from.

use super::keys::{KEYS, Key, Kind, Role};
use crate::Result;
use crate::text::{self, Table, quoted};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../flowgraphs/", $name, ".toml")))),*] };
}

pub const FLOWGRAPHS: [(&str, &str); 8] = built_in!(
    "demo",
    "reference",
    "tcm-8psk",
    "v32",
    "harsh",
    "hackrf-cabled",
    "usrp-loopback",
    "satellite"
);

#[derive(Clone, Debug)]
struct Entry {
    value: String,
    /// The flag, or the file and key, for messages.
    origin: String,
    /// Set directly, which overrides both a flowgraph and a recording's metadata.
    direct: bool,
}

/// The settings of a run: the keys of a flowgraph file, which are also the command's flags.
#[derive(Clone, Debug, Default)]
pub struct Description {
    entries: BTreeMap<&'static str, Entry>,
}

fn key(name: &str) -> Result<&'static Key> {
    let folded = name
        .trim_start_matches('-')
        .to_lowercase()
        .replace('-', "_");
    KEYS.iter().find(|key| key.name == folded).ok_or_else(|| {
        invalid!(
            "unknown key {}; {}`trellink link --help` lists the keys",
            quoted(name),
            text::suggest(&folded, KEYS.iter().map(|key| key.name))
        )
    })
}

impl Description {
    /// Every setting at its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a flowgraph, given its path or its built-in name.
    pub fn open(name: &str) -> Result<Self> {
        let mut description = Self::read(
            &text::built_in_or_file(name, &FLOWGRAPHS, "flowgraph")?,
            name,
        )
        .map_err(|error| error.at(name))?;
        // The files that it reads are sought beside it first.
        for (_, entry) in description
            .entries
            .iter_mut()
            .filter(|(key, _)| ["scheme", "radio", "rx_radio", "input"].contains(key))
        {
            let beside = Path::new(name).with_file_name(&entry.value);
            if beside.is_file() && beside.extension().is_some() {
                entry.value = beside.to_string_lossy().into_owned();
            }
        }
        Ok(description)
    }

    /// Reads the text of a flowgraph.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::read(text, "flowgraph")
    }

    fn read(text: &str, file: &str) -> Result<Self> {
        let (top, mut description) = (Table::parse(text)?, Self::default());
        let mut take = |table: &Table, name: &str, section: Option<&str>| {
            let place = table.place(name);
            // [radio] has `profile` for what is `radio` anywhere else.
            let key = key(if section == Some("radio") && name == "profile" {
                "radio"
            } else {
                name
            })
            .map_err(|error| error.at(quoted(&place)))?;
            let home = if key.section.is_empty() {
                "above the first section".into()
            } else {
                format!("under [{}]", key.section)
            };
            require!(
                section.is_none_or(|section| section == key.section),
                "{place} is in the wrong place; move it {home}"
            );
            let value = if key.kind == Kind::List {
                table.list(name)?.join(",")
            } else {
                table.text(name)?.unwrap_or_default()
            };
            require!(
                !description.entries.contains_key(key.name),
                "{place} is given twice; keep one"
            );
            description
                .insert(key, &value, format!("{file}: {place}"), false)
                .map_err(|error| error.at(place))
        };
        for name in top.keys().filter(|&name| name != "description") {
            if !top.is_table(name) {
                take(&top, name, None)?;
            } else if let Some(table) = top.table(name)? {
                let mut sections: Vec<(&str, ())> = KEYS
                    .iter()
                    .filter(|key| !key.section.is_empty())
                    .map(|key| (key.section, ()))
                    .collect();
                sections.dedup();
                text::choose(name, &sections).map_err(|error| error.at("section"))?;
                table
                    .keys()
                    .try_for_each(|key| take(&table, key, Some(name)))?;
            }
        }
        Ok(description)
    }

    fn insert(
        &mut self,
        key: &'static Key,
        value: &str,
        origin: String,
        direct: bool,
    ) -> Result<()> {
        self.entries.insert(
            key.name,
            Entry {
                value: key.check(value)?,
                origin,
                direct,
            },
        );
        Ok(())
    }

    /// Sets a key, such as `ebn0` or `symbol_rate`, to a value written as on the command line.
    pub fn set(&mut self, name: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        let key = key(name)?;
        let origin = format!("--{}", key.flag());
        self.insert(key, &value.to_string(), origin.clone(), true)
            .map_err(|error| error.at(origin))?;
        Ok(self)
    }

    /// Takes a value from a recording or a default, unless it was set directly.
    pub(crate) fn adopt(&mut self, name: &str, value: &str, origin: String) -> Result<()> {
        if self.is_direct(name) {
            Ok(())
        } else {
            self.insert(key(name)?, value, origin.clone(), false)
                .map_err(|error| error.at(origin))
        }
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Key, bool) -> bool) {
        self.entries
            .retain(|name, entry| key(name).is_ok_and(|key| keep(key, entry.direct)));
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        debug_assert!(key(name).is_ok(), "{name}");
        self.entries.get(name).map(|entry| entry.value.as_str())
    }

    pub(crate) fn get<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.text(name)?.parse().ok()
    }

    pub(crate) fn flag(&self, name: &str) -> bool {
        self.text(name) == Some("true")
    }

    pub(crate) fn is_direct(&self, name: &str) -> bool {
        self.entries.get(name).is_some_and(|entry| entry.direct)
    }

    pub(crate) fn origin(&self, name: &str) -> String {
        self.entries.get(name).map_or_else(
            || format!("--{}", name.replace('_', "-")),
            |entry| entry.origin.clone(),
        )
    }

    /// The first key of a section that is set.
    pub(crate) fn first_in(&self, section: &str) -> Option<&'static str> {
        self.values()
            .find(|(key, _)| key.section == section)
            .map(|(key, _)| key.name)
    }

    /// The keys that are set, in the table's order, with typed values.
    pub(crate) fn values(&self) -> impl Iterator<Item = (&'static Key, Value)> {
        KEYS.iter().filter_map(|key| {
            let text = self.text(key.name)?;
            let typed = matches!(key.kind, Kind::Flag | Kind::Number(..) | Kind::Whole(..));
            Some((
                key,
                serde_json::from_str(text)
                    .ok()
                    .filter(|_| typed)
                    .unwrap_or_else(|| text.into()),
            ))
        })
    }

    /// These settings as a flowgraph file, for one role.
    pub(crate) fn to_toml(&self, role: Role) -> String {
        let (mut text, mut section) = (String::from("version = 1\n"), "");
        for (key, value) in self.values().filter(|(key, _)| key.applies_to(role)) {
            if std::mem::replace(&mut section, key.section) != key.section {
                text += &format!("\n[{section}]\n");
            }
            let literal = match value {
                Value::String(text) => toml::Value::String(text).to_string(),
                // TOML's integers are signed.
                big if big.is_u64() && !big.is_i64() => format!("\"{big}\""),
                other => other.to_string(),
            };
            text += &format!(
                "{} = {literal}\n",
                if key.name == "radio" {
                    "profile"
                } else {
                    key.name
                }
            );
        }
        text
    }
}
