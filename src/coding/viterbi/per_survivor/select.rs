//! Add, compare and select for one layer, in every lane.
//!
//! Of the cost ½|e|² + e·q + ½|q|², the first term comes with the candidate, and the last is added to a node as soon
//! as its prediction q is known. An error's bytes are biased, so the product gives 63.5 Σq too much; the node's term
//! takes that off again.

use super::candidates::{Candidate, ERROR_BIAS, both_bytes};
use super::layers::{Edge, Layer};
use super::predictor::{MAX_HISTORY, Predictor, Shape};
use crate::simd::{Row, Words};

/// A survivor in each lane: its cost, its prediction for the next symbol, and its errors with the latest first.
pub type Node<W> = [W; 2 + MAX_HISTORY];
const COST: usize = 0;
const PREDICTION: usize = 1;
const HISTORY: usize = 2;

/// The greatest Σ q (127 − q) over two bytes.
const MAX_PRODUCT: u16 = 2 * 63 * 64;

/// A survivor that has made no errors.
#[inline(always)]
pub fn first_node<S: Words>(s: S) -> Node<S::W> {
    let mut node = [s.fill(both_bytes(ERROR_BIAS)); _];
    node[COST] = s.fill(0);
    node[PREDICTION] = s.fill(0);
    node
}

/// ½|q|² − 63.5 Σq, and a constant that keeps it positive.
#[inline(always)]
fn prediction_cost<S: Words>(s: S, prediction: S::W) -> S::W {
    // As an unsigned byte, this is 127 − q.
    let complement = s.xor(prediction, s.fill(both_bytes(i8::MAX as u8)));
    let product = s.dot_bytes(complement, prediction);
    s.shr(s.wrapping_sub(s.fill(MAX_PRODUCT), product), 1)
}

/// The number of each lane's cheapest node, leaving out what it has paid toward the next symbol.
#[inline(always)]
pub fn best_nodes<S: Words>(s: S, nodes: &[Node<S::W>]) -> Row {
    let mut least = s.fill(u16::MAX);
    let mut best = s.fill(0);
    for (node, number) in nodes.iter().zip(0..) {
        let cost = s.saturating_sub(node[COST], prediction_cost(s, node[PREDICTION]));
        best = s.if_less(cost, least, s.fill(number), best);
        least = s.min(cost, least);
    }
    let mut row = Row::default();
    s.put(best, &mut row, 0);
    row
}

/// A way into a node.
#[derive(Clone, Copy)]
struct Arrival<W> {
    cost: W,
    error: W,
    decision: W,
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

/// One symbol of every window.
pub struct Step<'a, S: Words> {
    pub candidates: &'a [Candidate<S::W>],
    /// For the symbol after this one.
    pub predictor: &'a Predictor,
    pub shape: Shape,
    /// The nodes before the layer, and the least of their costs.
    pub old: &'a [Node<S::W>],
    pub least: S::W,
}

impl<S: Words> Step<'_, S> {
    /// Fills a node and a decision for each of the layer's nodes, and returns the least of their costs.
    #[inline(always)]
    pub fn run(&self, s: S, layer: &Layer, new: &mut [Node<S::W>], decisions: &mut [S::W]) -> S::W {
        let edges = &layer.edges;
        // The loops unroll for the commonest sizes, which halves their time.
        match (layer.fan_in, 1 << layer.member_bits) {
            (1, 1) => self.fill(s, edges, [1, 1], new, decisions),
            (2, 1) => self.fill(s, edges, [2, 1], new, decisions),
            (4, 1) => self.fill(s, edges, [4, 1], new, decisions),
            (4, 2) => self.fill(s, edges, [4, 2], new, decisions),
            (fan_in, members) => self.fill(s, edges, [fan_in, members], new, decisions),
        }
    }

    #[inline(always)]
    fn fill(
        &self,
        s: S,
        edges: &[Edge],
        [fan_in, members]: [usize; 2],
        new: &mut [Node<S::W>],
        decisions: &mut [S::W],
    ) -> S::W {
        let mut least = s.fill(u16::MAX);
        for ((edges, node), decision) in edges.chunks_exact(fan_in).zip(new).zip(decisions) {
            let mut best = self.arrive(s, edges[0], 0, members);
            for number in 1..fan_in {
                let arrival = self.arrive(s, edges[number], number * members, members);
                best = cheaper(s, best, arrival);
            }
            *decision = best.decision;
            let prediction = self.predict(s, edges, members, best, node);
            let cost = s.wrapping_sub(best.cost, self.least);
            node[COST] = s.saturating_add(cost, prediction_cost(s, prediction));
            node[PREDICTION] = prediction;
            least = s.min(least, node[COST]);
        }
        least
    }

    /// The cheapest member of an edge's cell. Its members' decisions count from `first_decision`.
    #[inline(always)]
    fn arrive(&self, s: S, edge: Edge, first_decision: usize, members: usize) -> Arrival<S::W> {
        let from = &self.old[usize::from(edge.from)];
        let first = usize::from(edge.first_point);
        let cell = &self.candidates[first..first + members];
        let mut best = extend(s, from, cell[0], first_decision);
        for member in 1..members {
            best = cheaper(
                s,
                best,
                extend(s, from, cell[member], first_decision + member),
            );
        }
        best.cost = s.saturating_add(best.cost, from[COST]);
        best
    }

    /// Gives `node` the errors of the path that `best` ends, and returns what they predict.
    #[inline(always)]
    fn predict(
        &self,
        s: S,
        edges: &[Edge],
        members: usize,
        best: Arrival<S::W>,
        node: &mut Node<S::W>,
    ) -> S::W {
        let history = self.shape.history.min(MAX_HISTORY);
        let mut sums = self.predictor.start(s);
        let mut later = best.error;
        for age in 0..history {
            let errors_of = |edge: Edge| self.old[usize::from(edge.from)][HISTORY + age];
            let mut earlier = errors_of(edges[0]);
            for number in 1..edges.len() {
                let first_decision = s.fill((number * members) as u16);
                earlier = s.if_less(
                    best.decision,
                    first_decision,
                    earlier,
                    errors_of(edges[number]),
                );
            }
            // A complex symbol moves the errors along by a word, and a real one by a byte.
            if self.shape.dimensions == 1 {
                later = s.or(later, s.shl(earlier, u8::BITS));
                earlier = s.shr(earlier, u8::BITS);
            }
            node[HISTORY + age] = later;
            self.predictor.add(s, &mut sums, age, later);
            later = earlier;
        }
        self.predictor.add(s, &mut sums, history, later);
        Predictor::finish(s, sums, self.shape)
    }
}

/// What a point would add to a survivor.
#[inline(always)]
fn extend<S: Words>(
    s: S,
    from: &Node<S::W>,
    [error, cost]: Candidate<S::W>,
    decision: usize,
) -> Arrival<S::W> {
    Arrival {
        cost: s.wrapping_add(cost, s.dot_bytes(error, from[PREDICTION])),
        error,
        decision: s.fill(decision as u16),
    }
}
