//! Add, compare, select: the recursion of the path metrics.
//!
//! A word's low bits name the state in its group that its path started the pass from. So `min` picks a survivor
//! together with its history, and decisions are written once a pass, not once a step. Path metrics have 12 bits and
//! are measured from the best after each block; those of hopeless paths stop at a ceiling.

use super::metrics::{MAX_METRIC, METRIC_MASK};
use super::pass::{CHOICE_BITS, Edge, GROUP_BUTTERFLIES, Group, Kernel, Pass, UNITS_PER_ROW};
use super::plan::{Plan, Step};
use crate::coding::trellis::MAX_STATES;
use crate::simd::{Row, Words};

/// The path metrics by slot. They are indexed by a byte, so with no bounds checks.
type Rows = [Row; MAX_STATES];

/// The choices that fit in one word of decisions.
const CHOICES_PER_WORD: usize = (u16::BITS / CHOICE_BITS) as usize;

/// Rows between the two sets of path metrics. It keeps them from sharing low address bits, which stalls loads.
const GAP: usize = 37;

/// The path metrics before and after a pass, which take turns.
#[repr(C)]
struct Sets {
    first: Rows,
    gap: [Row; GAP],
    second: Rows,
}

pub struct Paths {
    states: usize,
    sets: Box<Sets>,
    /// Whether the second set has the latest.
    is_swapped: bool,
}

impl Paths {
    pub fn new(states: usize) -> Self {
        Self {
            states,
            sets: Box::new(Sets {
                first: [Row::default(); MAX_STATES],
                gap: [Row::default(); GAP],
                second: [Row::default(); MAX_STATES],
            }),
            is_swapped: false,
        }
    }

    /// Makes every state equally likely.
    pub fn clear(&mut self) {
        self.sets.first[..self.states].fill(Row::default());
        self.is_swapped = false;
    }

    /// Takes the paths through a block that has these branch metrics, and writes its decisions.
    #[inline(always)]
    pub fn advance<S: Words>(&mut self, s: S, plan: &Plan, metrics: &[Row], decisions: &mut [Row]) {
        for part in 0..S::PARTS {
            let mut old = &mut self.sets.first;
            let mut new = &mut self.sets.second;
            if self.is_swapped {
                std::mem::swap(&mut old, &mut new);
            }
            for pass in &plan.passes {
                let work = Work {
                    part,
                    metrics,
                    steps: &plan.steps[pass.steps.clone()],
                    old,
                    new,
                    decisions: &mut decisions[pass.decision_rows.clone()],
                };
                run(s, pass, work);
                std::mem::swap(&mut old, &mut new);
            }
            normalise(s, part, &mut old[..self.states]);
        }
        self.is_swapped ^= plan.passes.len() % 2 == 1;
    }

    /// For each lane, the slot with the least path metric.
    #[inline(always)]
    pub fn best_slots<S: Words>(&self, s: S) -> Row {
        let paths = if self.is_swapped {
            &self.sets.second
        } else {
            &self.sets.first
        };
        let mut slots = Row::default();
        for part in 0..S::PARTS {
            let mut least = s.fill(u16::MAX);
            let mut best = s.fill(0);
            for (row, slot) in paths[..self.states].iter().zip(0..) {
                let path = s.get(row, part);
                best = s.if_less(path, least, s.fill(slot), best);
                least = s.min(path, least);
            }
            s.put(best, &mut slots, part);
        }
        slots
    }
}

/// One register's share of a pass.
struct Work<'a> {
    part: usize,
    metrics: &'a [Row],
    steps: &'a [Step],
    old: &'a Rows,
    new: &'a mut Rows,
    decisions: &'a mut [Row],
}

/// A step's metrics in units of eight bytes, which an address can scale an index by for nothing.
type Metrics = [[u16; 4]; 256 + UNITS_PER_ROW];

impl<'a> Work<'a> {
    /// The metrics of one of the pass's steps, or of its last if it has no such step.
    #[inline(always)]
    fn step_metrics(&self, step: usize) -> &'a Metrics {
        let rows = &self.metrics[self.steps[step.min(self.steps.len() - 1)].row..];
        bytemuck::cast_slice(rows)
            .first_chunk()
            .expect("the metrics are padded")
    }
}

#[inline(always)]
fn metric<S: Words>(s: S, part: usize, metrics: &Metrics, index: u8) -> S::W {
    let row = metrics[usize::from(index)..][..UNITS_PER_ROW].as_flattened();
    s.read(&row[part % S::PARTS * S::WIDTH..])
}

/// Hopeless paths stop here, which leaves a pass room to add without saturating; that is slower on some processors.
const CEILING: u16 = METRIC_MASK - CHOICE_BITS as u16 * MAX_METRIC;

/// Loads the path metric of a group's source `index`, with that index in its low bits.
#[inline(always)]
fn enter<S: Words>(s: S, part: usize, group: &Group, old: &Rows, index: usize) -> S::W {
    let path = s.get(&old[usize::from(group.from[index])], part);
    let limited = s.min(path, s.fill(CEILING));
    s.or(s.and(limited, s.fill(METRIC_MASK)), s.fill(index as u16))
}

/// Packs the choices of the first few paths into one word.
#[inline(always)]
fn choices<S: Words>(s: S, paths: &[S::W]) -> S::W {
    let mut packed = paths[0];
    for i in 1..paths.len().min(CHOICES_PER_WORD) {
        let shift = CHOICE_BITS * i as u32;
        let earlier = s.and(packed, s.fill((1 << shift) - 1));
        packed = s.or(earlier, s.shl(paths[i], shift));
    }
    packed
}

/// The new metrics of a butterfly's low and high state. `branches` is its entry in [`Group::branches`].
#[inline(always)]
fn butterfly<S: Words, const SYMMETRIC: bool>(
    s: S,
    part: usize,
    metrics: &Metrics,
    branches: &[u8; 4],
    [low, high]: [S::W; 2],
) -> [S::W; 2] {
    let low_to_low = metric(s, part, metrics, branches[0]);
    let high_to_low = metric(s, part, metrics, branches[1]);
    let mut low_to_high = high_to_low;
    let mut high_to_high = low_to_low;
    if !SYMMETRIC {
        low_to_high = metric(s, part, metrics, branches[2]);
        high_to_high = metric(s, part, metrics, branches[3]);
    }
    let new_low = s.min(
        s.wrapping_add(low, low_to_low),
        s.wrapping_add(high, high_to_low),
    );
    let new_high = s.min(
        s.wrapping_add(low, low_to_high),
        s.wrapping_add(high, high_to_high),
    );
    [new_low, new_high]
}

/// A pass of log₂ `N` binary steps, on groups of `N` states.
#[inline(always)]
fn binary<S: Words, const N: usize, const SYMMETRIC: bool>(s: S, groups: &[Group], work: Work<'_>) {
    let part = work.part;
    let metrics = [
        work.step_metrics(0),
        work.step_metrics(1),
        work.step_metrics(2),
        work.step_metrics(3),
    ];
    let decision_rows = N.div_ceil(CHOICES_PER_WORD);
    let new = work.new.as_chunks_mut::<N>().0;
    let decisions = work.decisions.chunks_exact_mut(decision_rows);
    for ((group, new), decisions) in groups.iter().zip(new).zip(decisions) {
        let mut paths = [s.fill(0); N];
        // A macro makes every index a constant, so that `paths` stays in registers. Loads and stores are spread among
        // the butterflies, where they cost nothing.
        macro_rules! step {
            ($step:literal) => {
                let butterflies = if N >> $step > 1 { N / 2 } else { 0 };
                let is_last = N >> $step == 2;
                for index in 0..butterflies {
                    // The two states differ in bit `$step` of their places.
                    let low = index + ((index >> $step) << $step);
                    let high = low + (1 << $step);
                    let branches = &group.branches[GROUP_BUTTERFLIES * $step + index];
                    if $step == 0 {
                        paths[low] = enter(s, part, group, work.old, low);
                        paths[high] = enter(s, part, group, work.old, high);
                    }
                    let before = [paths[low], paths[high]];
                    let after =
                        butterfly::<S, SYMMETRIC>(s, part, metrics[$step], branches, before);
                    paths[low] = after[0];
                    paths[high] = after[1];
                    if is_last {
                        s.put(paths[low], &mut new[low], part);
                        s.put(paths[high], &mut new[high], part);
                    }
                }
            };
        }
        step!(0);
        step!(1);
        step!(2);
        step!(3);
        for row in 0..decision_rows {
            let packed = choices(s, &paths[CHOICES_PER_WORD * row..]);
            s.put(packed, &mut decisions[row], part);
        }
    }
}

/// One step of two bits, on groups of four states.
#[inline(always)]
fn quaternary<S: Words, const SYMMETRIC: bool>(s: S, groups: &[Group], work: Work<'_>) {
    let part = work.part;
    let metrics = work.step_metrics(0);
    let new = work.new.as_chunks_mut::<4>().0;
    for ((group, new), decisions) in groups.iter().zip(new).zip(work.decisions) {
        let mut sources = [s.fill(0); 4];
        let mut into_first = [s.fill(0); 4];
        for from in 0..4 {
            sources[from] = enter(s, part, group, work.old, from);
            into_first[from] = metric(s, part, metrics, group.branches[0][from]);
        }
        let mut paths = [s.fill(u16::MAX); 4];
        for to in 0..4 {
            for from in 0..4 {
                let branch = if SYMMETRIC {
                    into_first[from ^ to]
                } else {
                    metric(s, part, metrics, group.branches[to][from])
                };
                paths[to] = s.min(paths[to], s.wrapping_add(sources[from], branch));
            }
            s.put(paths[to], &mut new[to], part);
        }
        s.put(choices(s, &paths), decisions, part);
    }
}

/// One step of any form, a branch at a time.
#[inline(always)]
fn general<S: Words>(s: S, edges: &[Vec<Edge>], work: Work<'_>) {
    let part = work.part;
    let metrics = &work.metrics[work.steps[0].row..];
    for ((edges, new), decision) in edges.iter().zip(work.new).zip(work.decisions) {
        let mut least = s.fill(u16::MAX);
        let mut best = s.fill(0);
        let mut choice = s.fill(0);
        for edge in edges {
            let source = s.get(&work.old[usize::from(edge.from)], part);
            let branch = s.get(&metrics[edge.metric], part);
            let path = s.saturating_add(s.and(source, s.fill(METRIC_MASK)), branch);
            best = s.if_less(path, least, choice, best);
            least = s.min(path, least);
            choice = s.wrapping_add(choice, s.fill(1));
        }
        s.put(least, new, part);
        s.put(best, decision, part);
    }
}

/// Takes the path metrics through one pass, and writes its decisions.
#[inline(always)]
fn run<S: Words>(s: S, pass: &Pass, work: Work<'_>) {
    match &pass.kernel {
        Kernel::Binary { groups, symmetric } => match (pass.coded_bits, symmetric) {
            (4, true) => binary::<S, 16, true>(s, groups, work),
            (3, true) => binary::<S, 8, true>(s, groups, work),
            (2, true) => binary::<S, 4, true>(s, groups, work),
            (3, false) => binary::<S, 8, false>(s, groups, work),
            (2, false) => binary::<S, 4, false>(s, groups, work),
            _ => binary::<S, 2, false>(s, groups, work),
        },
        Kernel::Quaternary { groups, symmetric } => {
            if *symmetric {
                quaternary::<S, true>(s, groups, work);
            } else {
                quaternary::<S, false>(s, groups, work);
            }
        }
        Kernel::Edges(edges) => general(s, edges, work),
    }
}

/// Measures every path from the best, so that only hopeless ones can saturate.
#[inline(always)]
fn normalise<S: Words>(s: S, part: usize, paths: &mut [Row]) {
    let mut least = s.fill(u16::MAX);
    for path in paths.iter() {
        least = s.min(least, s.get(path, part));
    }
    let offset = s.and(least, s.fill(METRIC_MASK));
    for path in paths {
        s.put(s.wrapping_sub(s.get(path, part), offset), path, part);
    }
}
