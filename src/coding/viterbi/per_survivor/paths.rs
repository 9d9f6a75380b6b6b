//! What each survivor carries from one layer to the next: its cost, its errors and what they predict.
//!
//! A node pays the term ½|q|² as soon as its prediction q is known. An error's bytes are biased, so the product e·q
//! will give 63.5 Σq too much, and the node takes that off beforehand.

use super::candidates::{Candidate, ERROR_BIAS, both_bytes};
use super::layers::{Edge, Layer};
use super::predictor::{MAX_HISTORY, Predictor, Shape};
use super::select::{Step, Winner};
use crate::simd::{Row, Words};
use bytemuck::cast_slice_mut;

/// A survivor's cost and its prediction for the next symbol, in each lane.
pub type Head<W> = [W; 2];
/// Its errors, the latest first.
type History<W> = [W; MAX_HISTORY];

/// The greatest Σ q (127 − q) over two bytes.
const MAX_PRODUCT: u16 = 2 * 63 * 64;

/// Room for [`Paths`], in registers of any width.
pub struct PathMemory {
    heads: Vec<Head<Row>>,
    winners: Vec<Winner<Row>>,
    histories: [Vec<History<Row>>; 2],
}

impl PathMemory {
    pub fn new(layers: &[Layer]) -> Self {
        let nodes = layers.iter().map(Layer::nodes).max().unwrap_or(0);
        let histories = vec![History::default(); nodes];
        Self {
            heads: vec![Head::default(); nodes],
            winners: vec![Winner::default(); nodes],
            histories: [histories.clone(), histories],
        }
    }

    /// Survivors of equal cost that have made no errors.
    #[inline(always)]
    pub fn start<S: Words>(
        &mut self,
        s: S,
        states: usize,
        shape: Shape,
        members: usize,
    ) -> Paths<'_, S> {
        let [old, new] = &mut self.histories;
        let paths = Paths {
            s,
            shape,
            members,
            least: s.fill(0),
            heads: cast_slice_mut(&mut self.heads),
            winners: cast_slice_mut(&mut self.winners),
            old: cast_slice_mut(old),
            new: cast_slice_mut(new),
        };
        paths.heads[..states].fill([s.fill(0); 2]);
        paths.old[..states].fill([s.fill(both_bytes(ERROR_BIAS)); MAX_HISTORY]);
        paths
    }
}

pub struct Paths<'a, S: Words> {
    s: S,
    shape: Shape,
    /// The candidates in each cell.
    members: usize,
    /// The least of the heads' costs. It is taken off the next ones, so that they stay in range.
    least: S::W,
    heads: &'a mut [Head<S::W>],
    winners: &'a mut [Winner<S::W>],
    /// Before and after a layer.
    old: &'a mut [History<S::W>],
    new: &'a mut [History<S::W>],
}

impl<S: Words> Paths<'_, S> {
    /// Crosses a layer, and writes a decision for each of its nodes. `predictor` is for the symbol after it.
    ///
    /// Selecting and predicting have a loop each. In one, the chain of dependent operations is too long to overlap.
    #[inline(always)]
    pub fn advance(
        &mut self,
        layer: &Layer,
        candidates: &[Candidate<S::W>],
        predictor: &Predictor,
        decisions: &mut [S::W],
    ) {
        let step = Step {
            candidates,
            members: self.members,
            heads: self.heads,
        };
        step.select(self.s, layer, self.winners, decisions);
        // The loops unroll for the commonest sizes.
        match [layer.fan_in, self.shape.history] {
            [fan_in, 0] => self.predict(layer, [fan_in, 0], predictor, decisions),
            [1, history] => self.predict(layer, [1, history], predictor, decisions),
            [2, history] => self.predict(layer, [2, history], predictor, decisions),
            [4, history] => self.predict(layer, [4, history], predictor, decisions),
            sizes => self.predict(layer, sizes, predictor, decisions),
        }
        std::mem::swap(&mut self.old, &mut self.new);
    }

    /// Gives each node the errors of its winner's path, and the head that follows from them.
    #[inline(always)]
    fn predict(
        &mut self,
        layer: &Layer,
        [fan_in, history]: [usize; 2],
        predictor: &Predictor,
        decisions: &[S::W],
    ) {
        let s = self.s;
        let history = history.min(MAX_HISTORY);
        let winners = self.winners.iter().zip(decisions);
        let nodes = self.heads.iter_mut().zip(self.new.iter_mut());
        let mut least = s.fill(u16::MAX);
        for ((edges, (&[cost, error], &decision)), (head, errors)) in
            layer.edges.chunks_exact(fan_in).zip(winners).zip(nodes)
        {
            let mut sums = predictor.start(s);
            let mut later = error;
            for age in 0..history {
                let mut earlier = inherit(s, self.old, edges, self.members, decision, age);
                // A complex symbol moves the errors along by a word, and a real one by a byte.
                if self.shape.dimensions == 1 {
                    later = s.or(later, s.shl(earlier, u8::BITS));
                    earlier = s.shr(earlier, u8::BITS);
                }
                errors[age] = later;
                predictor.add(s, &mut sums, age, later);
                later = earlier;
            }
            predictor.add(s, &mut sums, history, later);
            let prediction = Predictor::finish(s, sums, self.shape);
            let above_least = s.wrapping_sub(cost, self.least);
            let total = s.saturating_add(above_least, prediction_cost(s, prediction));
            *head = [total, prediction];
            least = s.min(least, total);
        }
        self.least = least;
    }

    /// Each lane's cheapest state, after a period's last layer.
    #[inline(always)]
    pub fn best_states(&self, states: usize) -> Row {
        let s = self.s;
        let mut least = s.fill(u16::MAX);
        let mut best = s.fill(0);
        for (state, &[cost, _]) in self.winners[..states].iter().enumerate() {
            best = s.if_less(cost, least, s.fill(state as u16), best);
            least = s.min(cost, least);
        }
        let mut row = Row::default();
        s.put(best, &mut row, 0);
        row
    }
}

/// A word of errors from the node at the start of the edge that each lane has chosen.
#[inline(always)]
fn inherit<S: Words>(
    s: S,
    histories: &[History<S::W>],
    edges: &[Edge],
    members: usize,
    decision: S::W,
    age: usize,
) -> S::W {
    let mut errors = histories[usize::from(edges[0].from)][age];
    for number in 1..edges.len() {
        let first_decision = s.fill((number * members) as u16);
        let others = histories[usize::from(edges[number].from)][age];
        errors = s.if_less(decision, first_decision, errors, others);
    }
    errors
}

/// ½|q|² − 63.5 Σq, and a constant that keeps it positive.
#[inline(always)]
fn prediction_cost<S: Words>(s: S, prediction: S::W) -> S::W {
    // As an unsigned byte, this is 127 − q.
    let complement = s.xor(prediction, s.fill(both_bytes(i8::MAX as u8)));
    let product = s.dot_bytes(complement, prediction);
    s.shr(s.wrapping_sub(s.fill(MAX_PRODUCT), product), 1)
}
