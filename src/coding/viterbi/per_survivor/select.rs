//! Add, compare and select for one layer, in every lane.
//!
//! Of the cost ½|e|² + e·q + ½|q|², the first term comes with the candidate and the last with the node, so an edge
//! adds only the product. A decision is the number of the edge, and below it that of the candidate in its cell.

use super::candidates::Candidate;
use super::layers::{Edge, Layer};
use super::paths::Head;
use crate::simd::Words;

/// A node's cheapest way in, in each lane: the cost of the path, and its latest error.
pub type Winner<W> = [W; 2];

/// A way into a node.
#[derive(Clone, Copy)]
struct Arrival<W> {
    cost: W,
    error: W,
    decision: W,
}

/// One symbol of every window.
pub struct Step<'a, S: Words> {
    /// So many `members` for each cell in turn.
    pub candidates: &'a [Candidate<S::W>],
    pub members: usize,
    /// Those of the nodes before the layer.
    pub heads: &'a [Head<S::W>],
}

impl<S: Words> Step<'_, S> {
    /// Fills a winner and a decision for each of the layer's nodes.
    #[inline(always)]
    pub fn select(
        &self,
        s: S,
        layer: &Layer,
        winners: &mut [Winner<S::W>],
        decisions: &mut [S::W],
    ) {
        let edges = &layer.edges;
        // The loops unroll for the commonest sizes.
        match [layer.fan_in, self.members] {
            [1, 1] => self.fill(s, edges, [1, 1], winners, decisions),
            [2, 1] => self.fill(s, edges, [2, 1], winners, decisions),
            [2, 2] => self.fill(s, edges, [2, 2], winners, decisions),
            [4, 1] => self.fill(s, edges, [4, 1], winners, decisions),
            [4, 2] => self.fill(s, edges, [4, 2], winners, decisions),
            sizes => self.fill(s, edges, sizes, winners, decisions),
        }
    }

    #[inline(always)]
    fn fill(
        &self,
        s: S,
        edges: &[Edge],
        [fan_in, members]: [usize; 2],
        winners: &mut [Winner<S::W>],
        decisions: &mut [S::W],
    ) {
        for ((edges, winner), decision) in edges.chunks_exact(fan_in).zip(winners).zip(decisions) {
            let mut best = self.arrive(s, &edges[0], 0, members);
            for number in 1..fan_in {
                let arrival = self.arrive(s, &edges[number], number * members, members);
                best = cheaper(s, best, arrival);
            }
            *winner = [best.cost, best.error];
            *decision = best.decision;
        }
    }

    /// The cheapest member of an edge's cell. Its members' decisions count from `first_decision`.
    #[inline(always)]
    fn arrive(&self, s: S, edge: &Edge, first_decision: usize, members: usize) -> Arrival<S::W> {
        let [path_cost, prediction] = self.heads[usize::from(edge.from)];
        let first = usize::from(edge.cell) * members;
        let cell = &self.candidates[first..first + members];
        let mut best = extend(s, prediction, cell[0], first_decision);
        for member in 1..members {
            let arrival = extend(s, prediction, cell[member], first_decision + member);
            best = cheaper(s, best, arrival);
        }
        best.cost = s.saturating_add(best.cost, path_cost);
        best
    }
}

/// What a point would add to a survivor.
#[inline(always)]
fn extend<S: Words>(
    s: S,
    prediction: S::W,
    [error, cost]: Candidate<S::W>,
    decision: usize,
) -> Arrival<S::W> {
    Arrival {
        cost: s.wrapping_add(cost, s.dot_bytes(error, prediction)),
        error,
        decision: s.fill(decision as u16),
    }
}

/// The cheaper in each lane, and `first` in a tie.
#[inline(always)]
fn cheaper<S: Words>(s: S, first: Arrival<S::W>, second: Arrival<S::W>) -> Arrival<S::W> {
    Arrival {
        cost: s.min(second.cost, first.cost),
        error: s.if_less(second.cost, first.cost, second.error, first.error),
        decision: s.if_less(second.cost, first.cost, second.decision, first.decision),
    }
}
