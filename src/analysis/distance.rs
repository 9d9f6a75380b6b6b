//! The free distance and the distance spectrum of a trellis.
//!
//! A TCM code is not linear in signal space, so the search runs over pairs of paths: the one sent and the one chosen.

use crate::coding::Trellis;
use crate::coding::trellis::Section;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, VecDeque};

/// Distances are whole multiples of this inside; sums that differ by less than `CLOSE` of them are one term.
const QUANTUM: f64 = 1e-7;
const CLOSE: u64 = 1000;
/// Roughly a second's branch pairs.
const BUDGET: u64 = 60_000_000;

/// Error events at one distance, per period of the trellis and averaged over what is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub distance: f64,
    pub events: f64,
    pub bit_errors: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    /// Squared, at unit mean energy.
    Euclidean,
    Hamming,
}

/// Paths, and the sum of their bit errors.
#[derive(Clone, Copy, Default)]
struct Weight(f64, f64);

impl Weight {
    fn then(self, other: Self) -> Self {
        Self(self.0 * other.0, self.0 * other.1 + self.1 * other.0)
    }

    fn add(&mut self, other: Self) {
        *self = Self(self.0 + other.0, self.1 + other.1);
    }
}

/// Rising in distance.
type Spectrum = Vec<(u64, Weight)>;

/// The entry for `distance`, or for one that differs from it only by rounding.
fn near<T>(map: &mut BTreeMap<u64, T>, distance: u64, new: impl FnOnce() -> T) -> &mut T {
    let key = map
        .range(distance.saturating_sub(CLOSE)..=distance + CLOSE)
        .next()
        .map_or(distance, |(&key, _)| key);
    map.entry(key).or_insert_with(new)
}

fn gathered(terms: impl Iterator<Item = (u64, Weight)>) -> Spectrum {
    let mut map = BTreeMap::new();
    terms.for_each(|(distance, weight)| near(&mut map, distance, Weight::default).add(weight));
    map.into_iter().collect()
}

pub struct Pairs<'a> {
    trellis: &'a Trellis,
    /// For each section, sent term and chosen term: the distances between their members.
    spectra: Vec<Vec<Spectrum>>,
    /// A differential code's node also holds the error in the last sum.
    turns: usize,
    /// Each node's least distance to a merge.
    remaining: Vec<u64>,
}

impl<'a> Pairs<'a> {
    pub fn new(trellis: &'a Trellis, metric: Metric) -> Self {
        let points = &trellis.constellation.points;
        let distance = |a: u8, b: u8| match metric {
            Metric::Euclidean => {
                (f64::from((points[usize::from(a)] - points[usize::from(b)]).norm_sqr()) / QUANTUM)
                    .round() as u64
            }
            Metric::Hamming => (f64::from((a ^ b).count_ones()) / QUANTUM).round() as u64,
        };
        let mut cells: HashMap<(u16, u16), Spectrum> = HashMap::new();
        let mut between = |sent: &[u16], chosen: &[u16]| {
            sent.iter().zip(chosen).fold(
                vec![(0, Weight(1.0, 0.0))],
                |so_far: Spectrum, (&a, &b)| {
                    let next = cells.entry((a, b)).or_insert_with(|| {
                        let (sent, chosen) = (
                            &trellis.cells[usize::from(a)],
                            &trellis.cells[usize::from(b)],
                        );
                        let share = 1.0 / sent.len() as f64;
                        let members =
                            (0..sent.len()).flat_map(|i| (0..chosen.len()).map(move |j| (i, j)));
                        gathered(members.map(|(i, j)| {
                            (
                                distance(sent[i], chosen[j]),
                                Weight(share, share * f64::from((i ^ j).count_ones())),
                            )
                        }))
                    });
                    gathered(so_far.iter().flat_map(|&(d, weight)| {
                        next.iter()
                            .map(move |&(e, more)| (d + e, weight.then(more)))
                    }))
                },
            )
        };
        let mut spectra = Vec::new();
        for section in &trellis.sections {
            let terms: Vec<&[u16]> = (0..section.subsets.len())
                .flat_map(|subset| section.terms(subset as u16))
                .collect();
            spectra.push(
                terms
                    .iter()
                    .flat_map(|sent| terms.iter().map(move |chosen| (sent, chosen)))
                    .map(|(sent, chosen)| between(sent, chosen))
                    .collect(),
            );
        }
        let mut pairs = Self {
            trellis,
            spectra,
            turns: if trellis.differential.is_some() { 4 } else { 1 },
            remaining: Vec::new(),
        };
        pairs.remaining = pairs.distances_to_merge();
        pairs
    }

    fn node(&self, phase: usize, sent: usize, chosen: usize) -> usize {
        (phase % self.trellis.sections.len() * self.trellis.states + sent) * self.trellis.states
            + chosen
    }

    fn parts(&self, node: usize) -> (usize, usize, usize) {
        let states = self.trellis.states;
        (
            node / (states * states),
            node / states % states,
            node % states,
        )
    }

    /// The next state and the term's number, for each value of the coded and term bits.
    fn choices(
        section: &Section,
        state: usize,
    ) -> impl Iterator<Item = (u32, usize, usize)> + Clone {
        (0..1 << (section.coded_bits + section.term_bits)).map(move |word: u32| {
            let branch = section.branch(state, word & ((1 << section.coded_bits) - 1));
            (
                word,
                branch.next.into(),
                usize::from(branch.subset) << section.term_bits
                    | (word >> section.coded_bits) as usize,
            )
        })
    }

    fn spectrum(&self, phase: usize, sent: usize, chosen: usize) -> &Spectrum {
        let section = &self.trellis.sections[phase];
        &self.spectra[phase][sent * (section.subsets.len() << section.term_bits) + chosen]
    }

    /// Dijkstra's search, backward from every merged pair.
    fn distances_to_merge(&self) -> Vec<u64> {
        let (states, phases) = (self.trellis.states, self.trellis.sections.len());
        let mut arrivals: Vec<Vec<(usize, usize)>> = vec![Vec::new(); phases * states];
        for (phase, section) in self.trellis.sections.iter().enumerate() {
            for state in 0..states {
                Self::choices(section, state).for_each(|(_, next, term)| {
                    arrivals[phase * states + next].push((state, term))
                });
            }
        }
        let mut remaining = vec![u64::MAX / 2; phases * states * states];
        let mut queue: BinaryHeap<Reverse<(u64, usize)>> = (0..phases * states)
            .map(|i| Reverse((0, self.node(i / states, i % states, i % states))))
            .collect();
        queue
            .iter()
            .for_each(|Reverse((_, node))| remaining[*node] = 0);
        while let Some(Reverse((distance, node))) = queue.pop() {
            if distance > remaining[node] {
                continue;
            }
            let (phase, a, b) = self.parts(node);
            let phase = (phase + phases - 1) % phases;
            for &(sent, sent_term) in &arrivals[phase * states + a] {
                for &(chosen, chosen_term) in &arrivals[phase * states + b] {
                    let (before, total) = (
                        self.node(phase, sent, chosen),
                        distance + self.spectrum(phase, sent_term, chosen_term)[0].0,
                    );
                    if total < remaining[before] {
                        remaining[before] = total;
                        queue.push(Reverse((total, before)));
                    }
                }
            }
        }
        remaining
    }

    /// Calls `visit` with the distance, next node, turn and weight of each step from a node that can still merge within
    /// `room`. From a merged pair, only steps that differ count.
    fn steps(
        &self,
        node: usize,
        turn: u32,
        room: u64,
        mut visit: impl FnMut(u64, usize, u32, Weight),
    ) {
        let (phase, a, b) = self.parts(node);
        let section = &self.trellis.sections[phase];
        let share = 1.0 / f64::from(1 << (section.coded_bits + section.term_bits));
        for (sent, next_sent, sent_term) in Self::choices(section, a) {
            for (chosen, next_chosen, chosen_term) in Self::choices(section, b) {
                let next = self.node(phase + 1, next_sent, next_chosen);
                let Some(room) = room.checked_sub(self.remaining[next]) else {
                    continue;
                };
                let (wrong, next_turn) = match self.trellis.differential {
                    Some(shift) => {
                        let next_turn = (chosen >> shift).wrapping_sub(sent >> shift) & 3;
                        (
                            f64::from(((sent ^ chosen) & !(3 << shift)).count_ones())
                                + turn_errors(next_turn.wrapping_sub(turn)),
                            next_turn,
                        )
                    }
                    None => ((sent ^ chosen).count_ones().into(), 0),
                };
                let terms = self
                    .spectrum(phase, sent_term, chosen_term)
                    .iter()
                    .skip(usize::from(a == b && sent == chosen));
                terms
                    .take_while(|term| term.0 <= room)
                    .for_each(|&(distance, weight)| {
                        visit(
                            distance,
                            next,
                            next_turn,
                            Weight(share, share * wrong).then(weight),
                        )
                    });
            }
        }
    }

    fn starts(&self) -> impl Iterator<Item = usize> {
        (0..self.trellis.sections.len()).flat_map(move |phase| {
            (0..self.trellis.states).map(move |state| self.node(phase, state, state))
        })
    }

    pub fn free_distance(&self) -> f64 {
        let mut least = u64::MAX / 4;
        self.starts().for_each(|node| {
            self.steps(node, 0, least, |distance, next, _, _| {
                least = least.min(distance + self.remaining[next])
            })
        });
        least as f64 * QUANTUM
    }

    /// Every term up to `limit`, and the work done; `None` if that passes `budget`.
    fn terms_within(&self, limit: f64, budget: u64) -> Option<(Vec<Term>, u64)> {
        let limit = (limit / QUANTUM) as u64 + CLOSE;
        let fan = self
            .trellis
            .sections
            .iter()
            .map(|section| 1u64 << (2 * (section.coded_bits + section.term_bits)))
            .max()
            .unwrap_or(1);
        let (mut open, mut merged) = (
            BTreeMap::<u64, Vec<(u32, Weight)>>::new(),
            BTreeMap::<u64, Weight>::new(),
        );
        open.insert(
            0,
            self.starts()
                .map(|node| {
                    (
                        (node * self.turns) as u32,
                        Weight(1.0 / self.trellis.states as f64, 0.0),
                    )
                })
                .collect(),
        );
        let (mut weights, mut queue, mut work) = (
            vec![Weight::default(); self.remaining.len() * self.turns],
            VecDeque::new(),
            0,
        );
        let enter =
            |weights: &mut [Weight], queue: &mut VecDeque<u32>, index: u32, weight: Weight| {
                if weights[index as usize].0 == 0.0 {
                    queue.push_back(index);
                }
                weights[index as usize].add(weight);
            };
        // Paths are extended in order of distance, so all that reach a node at one distance move on together.
        while let Some((distance, arrived)) = open.pop_first() {
            arrived
                .into_iter()
                .for_each(|(index, weight)| enter(&mut weights, &mut queue, index, weight));
            while let Some(index) = queue.pop_front() {
                let so_far = std::mem::take(&mut weights[index as usize]);
                work += fan;
                self.steps(
                    index as usize / self.turns,
                    index % self.turns as u32,
                    limit.saturating_sub(distance),
                    |step, next, turn, weight| {
                        let ((_, a, b), index, weight) = (
                            self.parts(next),
                            (next * self.turns) as u32 + turn,
                            so_far.then(weight),
                        );
                        work += 4;
                        if a == b {
                            near(&mut merged, distance + step, Weight::default)
                                .add(weight.then(Weight(1.0, turn_errors(turn))));
                        } else if step > CLOSE {
                            near(&mut open, distance + step, Vec::new).push((index, weight));
                        } else if weight.0 > 1e-30 {
                            enter(&mut weights, &mut queue, index, weight);
                        }
                    },
                );
                (work <= budget).then_some(())?;
            }
        }
        Some((
            merged
                .into_iter()
                .map(|(distance, weight)| Term {
                    distance: distance as f64 * QUANTUM,
                    events: weight.0,
                    bit_errors: weight.1,
                })
                .collect(),
            work,
        ))
    }

    /// The nearest term alone.
    pub fn first_term(&self) -> Option<Term> {
        self.terms_within(self.free_distance(), BUDGET)?
            .0
            .first()
            .copied()
    }

    /// The terms out to five times the free distance, or as far as a second's work goes.
    pub fn terms(&self) -> Vec<Term> {
        let (free, mut terms, mut spent) = (self.free_distance(), Vec::new(), 0);
        for reach in [1.0, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.5, 5.0] {
            let Some((more, work)) = self.terms_within(free * reach, BUDGET) else {
                break;
            };
            (terms, spent) = (more, spent + work);
            if spent > BUDGET / 3 && terms.len() >= 3 {
                break;
            }
        }
        terms
    }
}

/// The mean wrong bits in a two-bit number that is off by this much.
fn turn_errors(turn: u32) -> f64 {
    [0.0, 1.5, 1.0, 1.5][turn as usize & 3]
}
