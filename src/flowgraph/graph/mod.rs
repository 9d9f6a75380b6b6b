//! A graph of blocks, as data.

mod error;
mod text;
mod wiring;

pub use error::GraphError;

use super::catalogue;
use super::library::{LATEST_VERSION, beside};
use crate::analysis::Sweep;
use crate::blueprint::{Context, Duty, Flow, Outline, Port, Site, Spec};
use crate::flowgraph::host::AnyHost;
use crate::io::is_standard;
use crate::setting::{Given, Values};
use crate::text::{Table, quoted, suggest};
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use wiring::Wiring;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub spec: Spec,
    pub outline: &'static Outline,
    /// What messages call it.
    pub label: String,
}

impl Node {
    fn label_of(index: usize, spec: &Spec) -> String {
        match &spec.id {
            Some(id) if id != spec.kind => {
                format!("block {} ({} {})", index + 1, spec.kind, quoted(id))
            }
            _ => format!("block {} ({})", index + 1, spec.kind),
        }
    }

    fn all(specs: Vec<Spec>) -> std::result::Result<Vec<Self>, GraphError> {
        let mut nodes = Vec::new();
        for (index, spec) in specs.into_iter().enumerate() {
            let label = Self::label_of(index, &spec);
            let Some(outline) = catalogue::outline(spec.kind) else {
                return Err(GraphError::UnknownType {
                    block: label,
                    name: quoted(spec.kind),
                    suggestion: String::new(),
                });
            };
            nodes.push(Self {
                spec,
                outline,
                label,
            });
        }
        Ok(nodes)
    }

    fn output(&self) -> Option<Port> {
        self.outline.output_with(&self.spec.values)
    }

    /// The keys that name files which it reads.
    fn keys_read(&self) -> &'static [&'static str] {
        if self.outline.input.is_none() {
            &["path", "input", "scheme", "profile"]
        } else {
            &["scheme", "profile"]
        }
    }

    /// The keys that name files which it writes.
    fn keys_written(&self) -> &'static [&'static str] {
        if self.outline.output.is_none() {
            &["path", "output"]
        } else {
            &[]
        }
    }
}

/// A graph of blocks whose ports have been checked. [`block_types`](super::block_types) lists what it may have.
#[derive(Clone, Debug)]
pub struct Graph {
    pub(super) nodes: Vec<Node>,
    wiring: Wiring,
    pub(super) max_ber: Option<f64>,
    /// The most that a slow decoder may use, if that is not one for each core.
    pub(super) threads: Option<usize>,
    /// Whether its blocks were chosen by trellink, so that messages need not name them.
    pub(super) is_built_in: bool,
}

impl Graph {
    /// The most blocks that a graph may have.
    pub const MAX_BLOCKS: usize = 256;

    fn check_size(count: usize) -> std::result::Result<(), GraphError> {
        let limit = Self::MAX_BLOCKS;
        match count {
            0 => Err(GraphError::Empty),
            _ if count > limit => Err(GraphError::TooManyBlocks { count, limit }),
            _ => Ok(()),
        }
    }

    pub(super) fn new(
        specs: Vec<Spec>,
        max_ber: Option<f64>,
    ) -> std::result::Result<Self, GraphError> {
        let nodes = Node::all(specs)?;
        Ok(Self {
            wiring: Wiring::of(&nodes)?,
            nodes,
            max_ber,
            threads: None,
            is_built_in: false,
        })
    }

    /// A built-in chain, whose first input or last output may be left open.
    pub(super) fn chain(specs: Vec<Spec>) -> Result<Self> {
        Ok(Self {
            wiring: Wiring::chain(specs.len()),
            nodes: Node::all(specs)?,
            max_ber: None,
            threads: None,
            is_built_in: true,
        })
    }

    /// Reads the text of a flowgraph of version 2.
    pub fn from_toml(text: &str) -> std::result::Result<Self, GraphError> {
        let (table, version) =
            Table::parse_up_to(text, LATEST_VERSION).map_err(GraphError::Document)?;
        if version != LATEST_VERSION {
            return Err(GraphError::Document(invalid!(
                "a graph of blocks is a flowgraph of version 2; add version = 2 at the top"
            )));
        }
        Self::from_table(&table)
    }

    /// Changes one setting of the block with this `id`, or of the only block of that type.
    pub fn set(&mut self, id: &str, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        let Some(index) = wiring::find(&self.nodes, id) else {
            let names = self
                .nodes
                .iter()
                .map(|node| node.spec.id.as_deref().unwrap_or(node.spec.kind));
            return Err(invalid!(
                "no one block is called {}; {}name it by its id, or by its type if no other has that",
                quoted(id),
                suggest(id, names.filter(|name| !name.eq_ignore_ascii_case(id)))
            ));
        };
        self.set_at(index, key, &value.to_string())
    }

    /// Changes a setting of the first block that has it, such as `bits` or `ebn0`. `seed` goes to a channel.
    pub fn set_first(&mut self, key: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        // A scrambler's seed is part of its sequence, and no source of chance.
        let has_it = |node: &Node| {
            node.outline.key(key).is_some() && (key != "seed" || node.spec.kind == "channel")
        };
        let Some(index) = self.nodes.iter().position(has_it) else {
            let remedy = match key {
                "duration" => "give a number of bits, or remove it",
                _ => "remove it",
            };
            return Err(invalid!(
                "no block of this graph has {}; {remedy}",
                quoted(key)
            ));
        };
        self.set_at(index, key, &value.to_string())
    }

    fn set_at(&mut self, index: usize, name: &str, value: &str) -> Result<&mut Self> {
        let mut nodes = self.nodes.clone();
        let node = &mut nodes[index];
        let folded = name.trim().to_lowercase().replace('-', "_");
        let Some(key) = node.outline.key(&folded) else {
            return Err(invalid!(
                "{} has no setting {}; {}`trellink blocks {}` lists them",
                node.label,
                quoted(name),
                suggest(&folded, node.outline.keys.iter().map(|key| key.name)),
                node.spec.kind
            ));
        };
        let value = key
            .check(value)
            .map_err(|error| error.at(key.name).at(&node.label))?;
        node.spec.values.set(key.name, value);
        // A setting can change what a block gives.
        self.wiring = Wiring::of(&nodes)?;
        self.nodes = nodes;
        Ok(self)
    }

    /// Sets the BER above which a [`Review`](super::Review) fails the run.
    pub fn set_max_ber(&mut self, max_ber: f64) -> Result<&mut Self> {
        require!(
            (0.0..=1.0).contains(&max_ber),
            "a BER of {max_ber} is out of range; give 0 to 1"
        );
        self.max_ber = Some(max_ber);
        Ok(self)
    }

    /// Lets each slow decoder use at most so many threads, in place of one for each core. The results are the same.
    pub fn set_threads(&mut self, threads: usize) -> Result<&mut Self> {
        require!(
            (1..=Sweep::MAX_THREADS).contains(&threads),
            "a run cannot have {threads} threads; give 1 to {}",
            Sweep::MAX_THREADS
        );
        self.threads = Some(threads);
        Ok(self)
    }

    /// Whether a block writes to standard output.
    pub fn writes_standard_output(&self) -> bool {
        let is_stdout = |path: &PathBuf| is_standard(path) || path == Path::new("/dev/stdout");
        self.files_written().iter().any(is_stdout)
    }

    pub(super) fn seek_files_beside(&mut self, flowgraph: &Path) {
        for node in &mut self.nodes {
            for key in node.keys_read() {
                if let Some(path) = node
                    .spec
                    .values
                    .text(key)
                    .and_then(|name| beside(flowgraph, name))
                {
                    node.spec.values.set(key, path);
                }
            }
        }
    }

    fn paths(&self, keys_of: fn(&Node) -> &'static [&'static str]) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for node in &self.nodes {
            let names = keys_of(node)
                .iter()
                .filter_map(|key| node.spec.values.text(key));
            paths.extend(names.map(PathBuf::from));
        }
        paths
    }

    /// Some of these may be names of built-in things, and no files.
    pub(super) fn files_read(&self) -> Vec<PathBuf> {
        self.paths(Node::keys_read)
    }

    pub(super) fn files_written(&self) -> Vec<PathBuf> {
        self.paths(Node::keys_written)
    }

    pub(super) fn with_duty(&self, duty: Duty) -> Option<&Node> {
        self.nodes.iter().find(|node| node.outline.duty == duty)
    }

    pub(super) fn first_of(&self, kind: &str) -> Option<&Node> {
        self.nodes.iter().find(|node| node.spec.kind == kind)
    }

    /// The settings of the first block that has been given this key.
    pub(super) fn first_with(&self, key: &str) -> Option<&Values> {
        self.nodes
            .iter()
            .map(|node| &node.spec.values)
            .find(|values| values.is_direct(key))
    }

    /// Names the block in an error, unless the user never chose it.
    pub(super) fn blame(&self, node: &Node, error: Error) -> Error {
        if self.is_built_in {
            error
        } else {
            error.at(&node.label)
        }
    }

    /// Builds every block on `host`. Returns each one's feeder, numbered in the order built.
    pub(super) fn build(
        &self,
        mut host: AnyHost,
        context: &mut Context,
    ) -> Result<Vec<Option<usize>>> {
        context.has_meter = self.with_duty(Duty::Meter).is_some();
        let types = catalogue::all();
        let mut flows = vec![Flow::default(); self.nodes.len()];
        for &index in &self.wiring.order {
            let node = &self.nodes[index];
            let feeder = self.wiring.feeders[index];
            let mut site = Site {
                host: &mut host,
                context,
                values: &node.spec.values,
                label: &node.label,
                input: feeder.and_then(|feeder| self.nodes[feeder].output()),
                flow: feeder.map_or(Flow::default(), |feeder| flows[feeder]),
            };
            for block_type in types
                .iter()
                .filter(|block| block.outline.name == node.spec.kind)
            {
                (block_type.build)(&mut site).map_err(|error| self.blame(node, error))?;
            }
            flows[index] = site.flow;
        }
        Ok(self.wiring.feeders_in_order())
    }
}
