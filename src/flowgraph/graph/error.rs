//! What can be wrong with a graph of blocks.

use crate::Error;

/// Why a graph was refused. Each `block` is named as in messages: `block 3 (mapper)`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each field holds")]
pub enum GraphError {
    /// The file is not TOML, or is not laid out as a graph.
    #[error("{0}")]
    Document(Error),
    /// There are no blocks.
    #[error(
        "a flowgraph of version 2 is a graph of blocks, and this has none; add a [[block]] for each, or write version = 1"
    )]
    Empty,
    /// There are more than [`Graph::MAX_BLOCKS`](super::Graph::MAX_BLOCKS).
    #[error("the graph has {count} blocks, and the limit is {limit}; split it")]
    #[non_exhaustive]
    TooManyBlocks { count: usize, limit: usize },
    /// A block's `type` is not known.
    #[error("{block}: the type {name} is not known; {suggestion}`trellink blocks` lists the types")]
    #[non_exhaustive]
    UnknownType {
        block: String,
        name: String,
        suggestion: String,
    },
    /// A setting is missing, unknown or out of range.
    #[error("{block}: {error}")]
    #[non_exhaustive]
    Setting { block: String, error: Error },
    /// Two blocks have one `id`.
    #[error("{block} has the same id as {other}; rename one")]
    #[non_exhaustive]
    DuplicateId { block: String, other: String },
    /// No block has the `id` that is named.
    #[error("{block}: no block has the id {id}; {suggestion}give it to the block that is meant")]
    #[non_exhaustive]
    UnknownId {
        block: String,
        id: String,
        suggestion: String,
    },
    /// A block is fed with items that it does not take.
    #[error(
        "{block} takes {takes}, but {feeder} gives {gives}; put a block between them that converts, or name other inputs"
    )]
    #[non_exhaustive]
    MismatchedPorts {
        block: String,
        takes: &'static str,
        feeder: String,
        gives: &'static str,
    },
    /// A block feeds itself, by way of others or not.
    #[error(
        "{block} is in a cycle, and would feed itself; give it inputs that lead back to a source"
    )]
    #[non_exhaustive]
    Cycle { block: String },
    /// Nothing feeds a block's input.
    #[error(
        "{block} takes {takes}, but nothing feeds it; put a source before it, or name its inputs by id"
    )]
    #[non_exhaustive]
    LooseInput { block: String, takes: &'static str },
    /// Nothing reads a block's output.
    #[error("{block} gives {gives}, but nothing takes them; put a sink after it, or remove it")]
    #[non_exhaustive]
    LooseOutput { block: String, gives: &'static str },
    /// A block is of a kind that a graph may have only one of.
    #[error(
        "{block} and {other} would both count into the run's one set of figures; keep one, or run two graphs"
    )]
    #[non_exhaustive]
    OnlyOne { block: String, other: String },
}

impl From<GraphError> for Error {
    fn from(error: GraphError) -> Self {
        Self::Invalid(error.to_string())
    }
}
