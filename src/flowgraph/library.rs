//! Flowgraph files of either version, and those that are built in.

use super::{Description, Graph};
use crate::Result;
use crate::text::{self, Table};
use std::path::Path;

/// Version 1 holds a built-in link's settings, and version 2 a graph of blocks.
pub(super) const LATEST_VERSION: u32 = 2;

macro_rules! included {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../flowgraphs/", $name, ".toml")))),*] };
}

/// The name and the text of each built-in flowgraph.
pub fn built_in() -> &'static [(&'static str, &'static str)] {
    included!(
        "demo",
        "reference",
        "thesis",
        "tcm-8psk",
        "v32",
        "harsh",
        "hackrf-cabled",
        "usrp-loopback",
        "satellite",
        "meteor-lrpt",
        "goes-hrit"
    )
}

/// What a flowgraph file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Document {
    /// The settings of a built-in link.
    Link(Description),
    /// A graph of blocks.
    Graph(Graph),
}

impl Document {
    /// Reads a flowgraph, given its path or its built-in name. The files that it reads are sought beside it first.
    pub fn open(name: &str) -> Result<Self> {
        let text = text::built_in_or_file(name, built_in(), "flowgraph")?;
        let mut document = Self::read(&text, name).map_err(|error| error.at(name))?;
        match &mut document {
            Self::Link(description) => description.seek_files_beside(Path::new(name)),
            Self::Graph(graph) => graph.seek_files_beside(Path::new(name)),
        }
        Ok(document)
    }

    pub(super) fn read(text: &str, file: &str) -> Result<Self> {
        let (table, version) = Table::parse_up_to(text, LATEST_VERSION)?;
        if version == LATEST_VERSION {
            return Ok(Self::Graph(Graph::from_table(&table)?));
        }
        require!(
            table.keys().all(|key| key != "block"),
            "[[block]] is for a graph of blocks; add version = 2 at the top"
        );
        Description::from_table(&table, file).map(Self::Link)
    }
}

/// The file `name` that lies beside `flowgraph`, if there is one.
pub(super) fn beside(flowgraph: &Path, name: &str) -> Option<String> {
    let path = flowgraph.with_file_name(name);
    if path.is_file() && path.extension().is_some() {
        return Some(path.to_string_lossy().into_owned());
    }
    None
}
