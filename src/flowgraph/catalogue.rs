//! Every block type: the general ones, and those of each air format.

use super::host::AnyHost;
use crate::blueprint::{BlockType, Outline, general_types};
use crate::phy::{baseband, families, modem};
use crate::setting::Key;
use std::sync::LazyLock;

pub(super) fn all<'a>() -> Vec<BlockType<AnyHost<'a>>> {
    let mut types = general_types();
    types.extend(modem::block_types());
    types.push(baseband::block_type());
    for family in families() {
        types.extend((family.block_types)());
    }
    types
}

pub(super) static OUTLINES: LazyLock<Vec<Outline>> =
    LazyLock::new(|| all().into_iter().map(|block| block.outline).collect());

pub(super) fn outline(name: &str) -> Option<&'static Outline> {
    OUTLINES.iter().find(|outline| outline.name == name)
}

/// A type of block that a [`Graph`](super::Graph) may have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Its `type` in TOML.
    pub name: &'static str,
    /// One line on what it does.
    pub about: &'static str,
    /// What each input takes, such as `bits`.
    pub inputs: Vec<&'static str>,
    /// What each output gives.
    pub outputs: Vec<&'static str>,
    /// Its settings.
    pub settings: &'static [Key],
}

/// Every type of block.
pub fn block_types() -> Vec<BlockInfo> {
    let info = |outline: &'static Outline| BlockInfo {
        name: outline.name,
        about: outline.about,
        inputs: outline.input.iter().map(|port| port.name).collect(),
        outputs: outline.output.iter().map(|port| port.name).collect(),
        settings: &outline.keys,
    };
    OUTLINES.iter().map(info).collect()
}
