//! Works out what feeds each block, and checks that the whole can run.
//!
//! A block has at most one input, and any number may read its output. So a sound graph is a set of trees, each with a
//! source at its root and sinks at its leaves.

use super::{GraphError, Node};
use crate::blueprint::{Duty, Port};
use crate::text::{quoted, suggest};

#[derive(Clone, Debug)]
pub struct Wiring {
    /// The block that feeds each.
    pub feeders: Vec<Option<usize>>,
    /// Every block, after its feeder.
    pub order: Vec<usize>,
}

/// The block with this id, or failing that the only one of this type.
pub fn find(nodes: &[Node], id: &str) -> Option<usize> {
    let has_id = |node: &Node| {
        node.spec
            .id
            .as_deref()
            .is_some_and(|own| own.eq_ignore_ascii_case(id))
    };
    if let Some(index) = nodes.iter().position(has_id) {
        return Some(index);
    }
    let is_of_type = |node: &Node| node.spec.kind.eq_ignore_ascii_case(id);
    let first = nodes.iter().position(is_of_type)?;
    if nodes[first + 1..].iter().any(is_of_type) {
        return None;
    }
    Some(first)
}

fn check_unique(nodes: &[Node]) -> Result<(), GraphError> {
    for (index, node) in nodes.iter().enumerate() {
        for earlier in &nodes[..index] {
            let pair = || (node.label.clone(), earlier.label.clone());
            if let (Some(id), Some(other_id)) = (&node.spec.id, &earlier.spec.id)
                && id.eq_ignore_ascii_case(other_id)
            {
                let (block, other) = pair();
                return Err(GraphError::DuplicateId { block, other });
            }
            if node.outline.duty != Duty::None && node.outline.duty == earlier.outline.duty {
                let (block, other) = pair();
                return Err(GraphError::OnlyOne { block, other });
            }
        }
    }
    Ok(())
}

fn feeder_of(nodes: &[Node], index: usize) -> Result<Option<usize>, GraphError> {
    let node = &nodes[index];
    if node.outline.input.is_none() {
        return Ok(None);
    }
    let Some(id) = &node.spec.input else {
        return Ok(index.checked_sub(1));
    };
    match find(nodes, id) {
        Some(feeder) => Ok(Some(feeder)),
        None => Err(GraphError::UnknownId {
            block: node.label.clone(),
            id: quoted(id),
            suggestion: suggest(id, nodes.iter().filter_map(|node| node.spec.id.as_deref())),
        }),
    }
}

/// The number of blocks between each block and its source.
fn depths(nodes: &[Node], feeders: &[Option<usize>]) -> Result<Vec<usize>, GraphError> {
    let mut depths = Vec::new();
    for index in 0..nodes.len() {
        let mut depth = 0;
        let mut reached = index;
        while let Some(feeder) = feeders[reached] {
            reached = feeder;
            depth += 1;
            if depth > nodes.len() {
                let block = nodes[reached].label.clone();
                return Err(GraphError::Cycle { block });
            }
        }
        depths.push(depth);
    }
    Ok(depths)
}

fn check_input(node: &Node, takes: Port, feeder: Option<&Node>) -> Result<(), GraphError> {
    let block = node.label.clone();
    let Some((feeder, gives)) = feeder.and_then(|feeder| Some((feeder, feeder.output()?))) else {
        let takes = takes.name;
        return Err(GraphError::LooseInput { block, takes });
    };
    if takes.accepts(gives) {
        return Ok(());
    }
    Err(GraphError::MismatchedPorts {
        block,
        takes: takes.name,
        feeder: feeder.label.clone(),
        gives: gives.name,
    })
}

impl Wiring {
    /// For a straight chain, whose ends may be open.
    pub fn chain(length: usize) -> Self {
        Self {
            feeders: (0..length).map(|index| index.checked_sub(1)).collect(),
            order: (0..length).collect(),
        }
    }

    pub fn of(nodes: &[Node]) -> Result<Self, GraphError> {
        check_unique(nodes)?;
        let mut feeders = Vec::new();
        for index in 0..nodes.len() {
            feeders.push(feeder_of(nodes, index)?);
        }
        let depths = depths(nodes, &feeders)?;
        for (node, feeder) in nodes.iter().zip(&feeders) {
            if let Some(takes) = node.outline.input {
                check_input(node, takes, feeder.map(|feeder| &nodes[feeder]))?;
            }
        }
        for (index, node) in nodes.iter().enumerate() {
            if let Some(gives) = node.output()
                && !feeders.contains(&Some(index))
            {
                return Err(GraphError::LooseOutput {
                    block: node.label.clone(),
                    gives: gives.name,
                });
            }
        }
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by_key(|&index| depths[index]);
        Ok(Self { feeders, order })
    }

    /// The same feeders, with the blocks numbered by their place in the order.
    pub fn feeders_in_order(&self) -> Vec<Option<usize>> {
        let place_of = |block: usize| self.order.iter().position(|&index| index == block);
        self.order
            .iter()
            .map(|&index| place_of(self.feeders[index]?))
            .collect()
    }
}
