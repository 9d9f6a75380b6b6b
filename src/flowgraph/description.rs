//! A built-in link's settings as they were given, each with where it came from.

use super::keys::{belongs_in, keys};
use super::library::{Document, beside};
use crate::Result;
use crate::coding::Scheme;
use crate::setting::{Given, Group, Key, Kind, Role};
use crate::text::{self, Table, quoted};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;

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
    /// A scheme that was given as itself, and so may have no name that leads to it.
    pub(super) scheme: Option<Scheme>,
}

fn key(name: &str) -> Result<&'static Key> {
    let folded = name
        .trim_start_matches('-')
        .to_lowercase()
        .replace('-', "_");
    keys().iter().find(|key| key.name == folded).ok_or_else(|| {
        invalid!(
            "unknown key {}; {}`trellink link --help` lists the keys",
            quoted(name),
            text::suggest(&folded, keys().iter().map(|key| key.name))
        )
    })
}

fn check_section(name: &str) -> Result<()> {
    let mut sections: Vec<(&str, ())> = keys().iter().map(|key| (key.section, ())).collect();
    sections.retain(|(section, ())| !section.is_empty());
    sections.dedup();
    text::choose(name, &sections).map_err(|error| error.at("section"))
}

fn link_only(document: Document) -> Result<Description> {
    match document {
        Document::Link(description) => Ok(description),
        Document::Graph(_) => Err(invalid!(
            "this flowgraph, of version 2, is a graph of blocks and not a link's settings; start it with `trellink run`"
        )),
    }
}

impl Description {
    /// Every setting at its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a flowgraph of version 1, given its path or its built-in name.
    pub fn open(name: &str) -> Result<Self> {
        link_only(Document::open(name)?)
    }

    /// Reads the text of a flowgraph of version 1.
    pub fn from_toml(text: &str) -> Result<Self> {
        link_only(Document::read(text, "flowgraph")?)
    }

    pub(super) fn from_table(top: &Table, file: &str) -> Result<Self> {
        let mut description = Self::default();
        for name in top.keys().filter(|&name| name != "description") {
            if !top.is_table(name) {
                description.take(top, name, None, file)?;
            } else if let Some(table) = top.table(name)? {
                check_section(name)?;
                for key in table.keys() {
                    description.take(&table, key, Some(name), file)?;
                }
            }
        }
        Ok(description)
    }

    /// Takes one key from a flowgraph's table.
    fn take(&mut self, table: &Table, name: &str, section: Option<&str>, file: &str) -> Result<()> {
        let place = table.place(name);
        // [radio] has `profile` for what is `radio` anywhere else.
        let is_profile = section == Some("radio") && name == "profile";
        let key = key(if is_profile { "radio" } else { name })
            .map_err(|error| error.at(quoted(&place)))?;
        if section.is_some_and(|section| !belongs_in(key, section)) {
            let home = match key.section {
                "" => "above the first section".into(),
                section => format!("under [{section}]"),
            };
            return Err(invalid!("{place} is in the wrong place; move it {home}"));
        }
        let value = if key.kind == Kind::List {
            table.list(name)?.join(",")
        } else {
            table.text(name)?.unwrap_or_default()
        };
        require!(
            !self.entries.contains_key(key.name),
            "{place} is given twice; keep one"
        );
        self.insert(key, &value, format!("{file}: {place}"), false)
            .map_err(|error| error.at(place))
    }

    pub(super) fn seek_files_beside(&mut self, flowgraph: &Path) {
        for key in ["scheme", "radio", "rx_radio", "input", "send"] {
            if let Some(entry) = self.entries.get_mut(key)
                && let Some(path) = beside(flowgraph, &entry.value)
            {
                entry.value = path;
            }
        }
    }

    fn insert(
        &mut self,
        key: &'static Key,
        value: &str,
        origin: String,
        direct: bool,
    ) -> Result<()> {
        let entry = Entry {
            value: key.check(value)?,
            origin,
            direct,
        };
        self.entries.insert(key.name, entry);
        if key.name == "scheme" {
            self.scheme = None;
        }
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

    /// Sets every key that has a value in a typed group, such as [`RunSettings`](super::RunSettings). The others, and
    /// flags that are false, are left as they are.
    pub fn apply(&mut self, group: &impl Group) -> Result<&mut Self> {
        for (name, text) in group.write().iter() {
            self.set(name, text)?;
        }
        Ok(self)
    }

    /// Sets the scheme, which may be a code of your own.
    pub fn set_scheme(&mut self, scheme: &Scheme) -> &mut Self {
        let entry = Entry {
            value: scheme.name().to_owned(),
            origin: "--scheme".into(),
            direct: true,
        };
        self.entries.insert("scheme", entry);
        self.scheme = Some(scheme.clone());
        self
    }

    /// The present values of a typed group.
    pub fn read<G: Group>(&self) -> Result<G> {
        G::read(self)
    }

    /// A key's value in its plainest spelling, if it is set.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.entries.get(name).map(|entry| entry.value.as_str())
    }

    /// The keys that are set, in the order of [`keys`], with their values as JSON.
    pub fn values(&self) -> impl Iterator<Item = (&'static Key, Value)> {
        keys()
            .iter()
            .filter_map(|key| Some((key, key.to_json(self.text(key.name)?))))
    }

    /// These settings as a flowgraph file, for one role.
    pub fn to_toml(&self, role: Role) -> String {
        let mut text = String::from("version = 1\n");
        let mut section = "";
        for key in keys().iter().filter(|key| key.applies_to(role)) {
            let Some(value) = self.text(key.name) else {
                continue;
            };
            if key.section != section {
                section = key.section;
                text += &format!("\n[{section}]\n");
            }
            let name = if key.name == "radio" {
                "profile"
            } else {
                key.name
            };
            text += &format!("{name} = {}\n", key.to_toml(value));
        }
        text
    }

    /// Takes a value from a recording or a default, unless it was set directly.
    pub(super) fn adopt(&mut self, name: &str, value: &str, origin: String) -> Result<()> {
        if self.is_direct(name) {
            return Ok(());
        }
        self.insert(key(name)?, value, origin.clone(), false)
            .map_err(|error| error.at(origin))
    }

    /// Takes a value that a search has found, in place of any other.
    pub(super) fn overrule(&mut self, name: &str, value: &str) -> Result<()> {
        let origin = self.origin(name);
        self.insert(key(name)?, value, origin.clone(), self.is_direct(name))
            .map_err(|error| error.at(origin))
    }

    /// `keep` is given each key that is set, and whether it was set directly.
    pub(super) fn retain(&mut self, keep: impl Fn(&Key, bool) -> bool) {
        self.entries
            .retain(|name, entry| key(name).is_ok_and(|key| keep(key, entry.direct)));
    }

    /// Whether a key is set to anything but `false`.
    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.text(name).is_some_and(|value| value != "false")
    }

    /// The first key of a section that is set.
    pub(super) fn first_in(&self, section: &str) -> Option<&'static str> {
        let (key, _) = self.values().find(|(key, _)| key.section == section)?;
        Some(key.name)
    }
}

impl Given for Description {
    fn text(&self, name: &str) -> Option<&str> {
        Self::text(self, name)
    }

    fn origin(&self, name: &str) -> String {
        match self.entries.get(name) {
            Some(entry) => entry.origin.clone(),
            None => format!("--{}", name.replace('_', "-")),
        }
    }

    fn is_direct(&self, name: &str) -> bool {
        self.entries.get(name).is_some_and(|entry| entry.direct)
    }
}
