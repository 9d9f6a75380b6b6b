//! A trellis cut into layers of one symbol each.
//!
//! The prediction for a symbol depends on the error of the one before it, even within a step. So a step of several
//! symbols gets nodes between them: one for each state and each run of cells that its branches can begin with. Only the
//! step's last layer merges paths. In every layer, a choice is also made among the members of a cell.

use crate::coding::Trellis;
use crate::coding::trellis::Section;
use std::collections::HashMap;

/// A step with more branches than this, counting each term of a subset as one, is not worth cutting up.
const MAX_BRANCHES: usize = 1 << 14;
/// Nor is one that needs more nodes in a layer. Their decisions take 35 kB each.
const MAX_NODES: usize = 2048;

/// A way into a node, by any member of one cell.
pub struct Edge {
    /// A node of the layer before.
    pub from: u16,
    pub cell: u16,
    /// The bits of the step's word that the edge stands for.
    pub bits: u16,
}

pub struct Layer {
    /// Those of each node in turn.
    pub edges: Vec<Edge>,
    /// The edges into each node.
    pub fan_in: usize,
    /// The section, and where the bits of a cell's member lie in its word.
    pub section: usize,
    pub member_shift: u32,
}

impl Layer {
    pub fn nodes(&self) -> usize {
        self.edges.len() / self.fan_in
    }
}

/// One term of one branch, on its way through the layers of a step.
struct Route<'a> {
    /// The node that it has reached.
    node: u16,
    cells: &'a [u16],
    next_state: u16,
    bits: u16,
}

/// The layers of one period. `None` if a step is too large, or sends nothing.
pub fn split(trellis: &Trellis) -> Option<Vec<Layer>> {
    let member_bits = trellis.member_bits();
    let mut layers = Vec::new();
    for (index, section) in trellis.sections.iter().enumerate() {
        if section.symbols == 0 || section.branches.len() << section.term_bits > MAX_BRANCHES {
            return None;
        }
        let choice_bits = section.coded_bits + section.term_bits;
        let mut routes = routes(trellis.states, section);
        for symbol in 0..section.symbols {
            let (edges, fan_in) = if symbol + 1 < section.symbols {
                (fan_out(&mut routes, symbol), 1)
            } else {
                (merge(&mut routes, symbol), 1 << choice_bits)
            };
            if edges.len() > MAX_NODES * fan_in {
                return None;
            }
            layers.push(Layer {
                edges,
                fan_in,
                section: index,
                member_shift: choice_bits + symbol as u32 * member_bits,
            });
        }
    }
    Some(layers)
}

fn routes(states: usize, section: &Section) -> Vec<Route<'_>> {
    let mut routes = Vec::new();
    for state in 0..states {
        for (input, branch) in section.branches_from(state).iter().enumerate() {
            for (term, cells) in section.terms(branch.subset).enumerate() {
                routes.push(Route {
                    node: state as u16,
                    cells,
                    next_state: branch.next,
                    bits: (term << section.coded_bits | input) as u16,
                });
            }
        }
    }
    routes
}

/// Takes each route over a symbol. Those that are at one node and send one cell go on together.
fn fan_out(routes: &mut [Route<'_>], symbol: usize) -> Vec<Edge> {
    let mut edges = Vec::new();
    let mut nodes = HashMap::new();
    for route in routes {
        let edge = Edge {
            from: route.node,
            cell: route.cells[symbol],
            bits: 0,
        };
        let new_node = edges.len() as u16;
        route.node = *nodes.entry((edge.from, edge.cell)).or_insert(new_node);
        if route.node == new_node {
            edges.push(edge);
        }
    }
    edges
}

/// Takes each route over the step's last symbol, to its state.
fn merge(routes: &mut [Route<'_>], symbol: usize) -> Vec<Edge> {
    routes.sort_by_key(|route| route.next_state);
    let edge = |route: &Route<'_>| Edge {
        from: route.node,
        cell: route.cells[symbol],
        bits: route.bits,
    };
    routes.iter().map(edge).collect()
}
