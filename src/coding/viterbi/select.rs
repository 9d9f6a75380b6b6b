//! Add, compare, select.
//!
//! A word's low bits name the state in its group that its path started the pass from. So `min` picks a survivor
//! together with its history, and decisions are written once a pass, not once a step.

use super::metrics::METRIC;
use super::plan::{Group, Kernel, Pass, Step};
use crate::simd::{Row, Words};

/// Indexed by a byte, so with no bounds checks.
pub type Rows = [Row; 256];

/// One register's share of a pass.
pub struct Work<'a> {
    pub part: usize,
    pub metrics: &'a [Row],
    pub steps: &'a [Step],
    pub old: &'a Rows,
    pub new: &'a mut Rows,
    pub decisions: &'a mut [Row],
}

impl<'a> Work<'a> {
    #[inline(always)]
    fn step_metrics(&self, step: usize) -> &'a Rows {
        self.metrics[self.steps[step.min(self.steps.len() - 1)].row..].first_chunk().expect("the metrics are padded")
    }
}

#[inline(always)]
fn enter<S: Words, const N: usize>(s: S, part: usize, group: &Group, old: &Rows) -> [S::W; N] {
    let mut paths = [s.fill(0); N];
    for i in 0..N {
        paths[i] = s.or(s.and(s.get(&old[usize::from(group.from[i])], part), s.fill(METRIC)), s.fill(i as u16));
    }
    paths
}

#[inline(always)]
fn leave<S: Words, const N: usize>(s: S, part: usize, paths: [S::W; N], new: &mut [Row; N], decisions: &mut [Row]) {
    for i in 0..N {
        s.put(paths[i], &mut new[i], part);
    }
    for row in 0..N.div_ceil(4) {
        let mut packed = paths[4 * row];
        for i in 1..N.min(4) {
            let below = s.fill((1 << (4 * i)) - 1);
            packed = s.or(s.and(packed, below), s.shl(paths[4 * row + i], 4 * i as u32));
        }
        s.put(packed, &mut decisions[row], part);
    }
}

#[inline(always)]
fn butterflies<S: Words, const N: usize, const STEP: usize>(
    s: S,
    part: usize,
    symmetric: bool,
    group: &Group,
    metrics: &Rows,
    paths: &mut [S::W; N],
) {
    for butterfly in 0..if N >> STEP > 1 { N / 2 } else { 0 } {
        let low = butterfly % (1 << STEP) + (butterfly >> STEP << (STEP + 1));
        let (high, indices) = (low + (1 << STEP), &group.branches[8 * STEP + butterfly]);
        let [a, b] = [s.get(&metrics[usize::from(indices[0])], part), s.get(&metrics[usize::from(indices[1])], part)];
        let [c, d] = if symmetric {
            [b, a]
        } else {
            [s.get(&metrics[usize::from(indices[2])], part), s.get(&metrics[usize::from(indices[3])], part)]
        };
        let (first, second) = (paths[low], paths[high]);
        paths[low] = s.min(s.saturating_add(first, a), s.saturating_add(second, b));
        paths[high] = s.min(s.saturating_add(first, c), s.saturating_add(second, d));
    }
}

#[inline(always)]
fn binary<S: Words, const N: usize, const SYMMETRIC: bool>(s: S, groups: &[Group], work: Work<'_>) {
    let (part, metrics) =
        (work.part, [work.step_metrics(0), work.step_metrics(1), work.step_metrics(2), work.step_metrics(3)]);
    for ((group, new), decisions) in
        groups.iter().zip(work.new.as_chunks_mut::<N>().0).zip(work.decisions.chunks_exact_mut(N.div_ceil(4)))
    {
        let mut paths = enter::<S, N>(s, part, group, work.old);
        butterflies::<S, N, 0>(s, part, SYMMETRIC, group, metrics[0], &mut paths);
        butterflies::<S, N, 1>(s, part, SYMMETRIC, group, metrics[1], &mut paths);
        butterflies::<S, N, 2>(s, part, SYMMETRIC, group, metrics[2], &mut paths);
        butterflies::<S, N, 3>(s, part, SYMMETRIC, group, metrics[3], &mut paths);
        leave(s, part, paths, new, decisions);
    }
}

#[inline(always)]
fn quaternary<S: Words>(s: S, groups: &[Group], work: Work<'_>) {
    let (part, metrics) = (work.part, work.step_metrics(0));
    for ((group, new), decisions) in
        groups.iter().zip(work.new.as_chunks_mut::<4>().0).zip(work.decisions.chunks_exact_mut(1))
    {
        let (sources, mut paths) = (enter::<S, 4>(s, part, group, work.old), [s.fill(u16::MAX); 4]);
        for to in 0..4 {
            for from in 0..4 {
                let metric = s.get(&metrics[usize::from(group.branches[to][from])], part);
                paths[to] = s.min(paths[to], s.saturating_add(sources[from], metric));
            }
        }
        leave(s, part, paths, new, decisions);
    }
}

#[inline(always)]
fn general<S: Words>(s: S, edges: &[Vec<(u8, usize)>], work: Work<'_>) {
    let (part, metrics) = (work.part, &work.metrics[work.steps[0].row..]);
    for ((edges, new), decision) in edges.iter().zip(work.new).zip(work.decisions) {
        let (mut least, mut best, mut choice) = (s.fill(u16::MAX), s.fill(0), s.fill(0));
        for &(from, metric) in edges {
            let path = s.saturating_add(
                s.and(s.get(&work.old[usize::from(from)], part), s.fill(METRIC)),
                s.get(&metrics[metric], part),
            );
            (best, least, choice) =
                (s.if_less(path, least, choice, best), s.min(path, least), s.wrapping_add(choice, s.fill(1)));
        }
        s.put(least, new, part);
        s.put(best, decision, part);
    }
}

#[inline(always)]
pub fn run<S: Words>(s: S, pass: &Pass, work: Work<'_>) {
    match (&pass.kernel, pass.coded_bits) {
        (Kernel::Binary { groups, symmetric: true }, 4) => binary::<S, 16, true>(s, groups, work),
        (Kernel::Binary { groups, symmetric: true }, 3) => binary::<S, 8, true>(s, groups, work),
        (Kernel::Binary { groups, symmetric: true }, 2) => binary::<S, 4, true>(s, groups, work),
        (Kernel::Binary { groups, .. }, 4) => binary::<S, 16, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, 3) => binary::<S, 8, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, 2) => binary::<S, 4, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, _) => binary::<S, 2, false>(s, groups, work),
        (Kernel::Quaternary(groups), _) => quaternary(s, groups, work),
        (Kernel::Edges(edges), _) => general(s, edges, work),
    }
}

/// Measures every path from the best, so that only hopeless ones can saturate.
#[inline(always)]
pub fn normalise<S: Words>(s: S, part: usize, paths: &mut [Row]) {
    let mut least = s.fill(u16::MAX);
    for path in paths.iter() {
        least = s.min(least, s.get(path, part));
    }
    for path in paths {
        s.put(s.wrapping_sub(s.get(path, part), s.and(least, s.fill(METRIC))), path, part);
    }
}
