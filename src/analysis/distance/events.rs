//! Counts the error events of a trellis, out to some distance.
//!
//! Paths are extended in order of distance. All that reach one node at one distance have the same future, so they are
//! added up and move on together.

use super::spectrum::{CLOSE, QUANTUM, Weight, entry_near};
use super::{Pairs, Step, Term, choice_count, turn_errors};
use std::collections::{BTreeMap, VecDeque};

/// About a second's work, counted in pairs of branches.
const BUDGET: u64 = 60_000_000;
/// A step that is kept costs as much as looking at this many pairs.
const WORK_PER_STEP: u64 = 4;
/// The multiples of the free distance that are tried in turn.
const REACHES: [f64; 10] = [1.0, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.5, 5.0];
/// Once there are this many terms, a third of the budget is enough.
const ENOUGH_TERMS: usize = 3;
/// Paths on a loop of zero distance grow ever less likely, and are dropped below this.
const NEGLIGIBLE_PATHS: f64 = 1e-30;

/// A node's index and its turn, as one number.
type Place = u32;

/// The paths at the distance in hand, by where they are.
struct Frontier {
    weights: Vec<Weight>,
    queue: VecDeque<Place>,
}

impl Frontier {
    fn push(&mut self, place: Place, weight: Weight) {
        let total = &mut self.weights[place as usize];
        if total.paths == 0.0 {
            self.queue.push_back(place);
        }
        total.add(weight);
    }

    fn pop(&mut self) -> Option<(Place, Weight)> {
        let place = self.queue.pop_front()?;
        Some((place, std::mem::take(&mut self.weights[place as usize])))
    }
}

struct Enumeration<'a> {
    pairs: &'a Pairs<'a>,
    frontier: Frontier,
    /// The paths that have gone further, by distance.
    later: BTreeMap<u64, Vec<(Place, Weight)>>,
    /// The finished events, by distance.
    merged: BTreeMap<u64, Weight>,
    work: u64,
}

impl<'a> Enumeration<'a> {
    fn new(pairs: &'a Pairs<'a>) -> Self {
        let start_weight = Weight::new(1.0 / pairs.trellis.states as f64, 0.0);
        let starts = pairs
            .merged_nodes()
            .map(|node| ((pairs.index(node) * pairs.turns()) as Place, start_weight))
            .collect();
        Self {
            pairs,
            frontier: Frontier {
                weights: vec![Weight::default(); pairs.to_merge.len() * pairs.turns()],
                queue: VecDeque::new(),
            },
            later: BTreeMap::from([(0, starts)]),
            merged: BTreeMap::new(),
            work: 0,
        }
    }

    /// Every term up to `limit`; `None` if that takes more than the budget.
    fn terms_within(&mut self, limit: f64) -> Option<Vec<Term>> {
        let pairs = self.pairs;
        let limit = (limit / QUANTUM) as u64 + CLOSE;
        let most_choices = pairs.trellis.sections.iter().map(choice_count).max()?;
        let work_per_node = u64::from(most_choices).pow(2);
        while let Some((distance, arrived)) = self.later.pop_first() {
            for (place, weight) in arrived {
                self.frontier.push(place, weight);
            }
            let room = limit.saturating_sub(distance);
            while let Some((place, so_far)) = self.frontier.pop() {
                let node = pairs.node(place as usize / pairs.turns());
                let turn = place % pairs.turns() as u32;
                pairs.for_each_step(node, turn, room, |step| self.take(distance, so_far, &step));
                self.work += work_per_node;
                if self.work > BUDGET {
                    return None;
                }
            }
        }
        let terms = self.merged.iter().map(|(&distance, weight)| Term {
            distance_squared: distance as f64 * QUANTUM,
            events: weight.paths,
            bit_errors: weight.bit_errors,
        });
        Some(terms.collect())
    }

    /// Extends the paths `so_far`, which are at `distance`, by one step.
    fn take(&mut self, distance: u64, so_far: Weight, step: &Step) {
        self.work += WORK_PER_STEP;
        let weight = so_far.then(step.weight);
        let total = distance + step.distance;
        let place = (self.pairs.index(step.next) * self.pairs.turns()) as Place + step.turn;
        if step.next.is_merged() {
            // A differential decoder errs once more, when its wrong sum is followed by a right one.
            let aftermath = Weight::new(1.0, turn_errors(step.turn));
            entry_near(&mut self.merged, total).add(weight.then(aftermath));
        } else if step.distance > CLOSE {
            entry_near(&mut self.later, total).push((place, weight));
        } else if weight.paths > NEGLIGIBLE_PATHS {
            self.frontier.push(place, weight);
        }
    }
}

impl Pairs<'_> {
    /// The nearest term alone.
    pub fn first_term(&self) -> Option<Term> {
        let terms = Enumeration::new(self).terms_within(self.free_distance())?;
        terms.first().copied()
    }

    /// The terms out to five times the free distance, or as far as about a second's work goes.
    pub fn terms(&self) -> Vec<Term> {
        let free_distance = self.free_distance();
        let mut terms = Vec::new();
        let mut work = 0;
        for reach in REACHES {
            let mut enumeration = Enumeration::new(self);
            let Some(more) = enumeration.terms_within(free_distance * reach) else {
                break;
            };
            terms = more;
            work += enumeration.work;
            if work > BUDGET / 3 && terms.len() >= ENOUGH_TERMS {
                break;
            }
        }
        terms
    }
}
