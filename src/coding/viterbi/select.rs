//! Add, compare, select.
//!
//! A word's low bits name the state in its group that its path started the pass from. So `min` picks a survivor
//! together with its history, and decisions are written once a pass, not once a step.

use super::metrics::{MAX_METRIC, METRIC};
use super::plan::{CHOICE_BITS, Group, Kernel, Pass, Step};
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

/// A step's metrics in units of eight bytes, which an address can scale an index by for nothing.
type Metrics = [[u16; 4]; 256 + 8];

impl<'a> Work<'a> {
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
    s.read(&metrics[usize::from(index)..][..8].as_flattened()[part % S::PARTS * S::WIDTH..])
}

/// Hopeless paths stop here, which leaves a pass room to add without saturating; that is slower on some processors.
const CEILING: u16 = METRIC - CHOICE_BITS as u16 * MAX_METRIC;

#[inline(always)]
fn enter<S: Words>(s: S, part: usize, group: &Group, old: &Rows, index: usize) -> S::W {
    let path = s.min(
        s.get(&old[usize::from(group.from[index])], part),
        s.fill(CEILING),
    );
    s.or(s.and(path, s.fill(METRIC)), s.fill(index as u16))
}

/// Packs the choices of up to four paths into one word.
#[inline(always)]
fn choices<S: Words>(s: S, paths: &[S::W]) -> S::W {
    let mut packed = paths[0];
    for i in 1..paths.len().min(4) {
        packed = s.or(
            s.and(packed, s.fill((1 << (4 * i)) - 1)),
            s.shl(paths[i], 4 * i as u32),
        );
    }
    packed
}

#[inline(always)]
fn binary<S: Words, const N: usize, const SYMMETRIC: bool>(s: S, groups: &[Group], work: Work<'_>) {
    let (part, metrics) = (
        work.part,
        [
            work.step_metrics(0),
            work.step_metrics(1),
            work.step_metrics(2),
            work.step_metrics(3),
        ],
    );
    for ((group, new), decisions) in groups
        .iter()
        .zip(work.new.as_chunks_mut::<N>().0)
        .zip(work.decisions.chunks_exact_mut(N.div_ceil(4)))
    {
        let mut paths = [s.fill(0); N];
        // Loads and stores are spread among the butterflies, where they cost nothing.
        macro_rules! steps {
            ($($step:literal)*) => {$(
                for butterfly in 0..if N >> $step > 1 { N / 2 } else { 0 } {
                    let low = butterfly + (butterfly >> $step << $step);
                    let (high, indices) = (low + (1 << $step), &group.branches[8 * $step + butterfly]);
                    if $step == 0 {
                        (paths[low], paths[high]) = (enter(s, part, group, work.old, low), enter(s, part, group, work.old, high));
                    }
                    let [a, b] = [metric(s, part, metrics[$step], indices[0]), metric(s, part, metrics[$step], indices[1])];
                    let [c, d] = if SYMMETRIC { [b, a] } else { [metric(s, part, metrics[$step], indices[2]), metric(s, part, metrics[$step], indices[3])] };
                    let (first, second) = (paths[low], paths[high]);
                    paths[low] = s.min(s.wrapping_add(first, a), s.wrapping_add(second, b));
                    paths[high] = s.min(s.wrapping_add(first, c), s.wrapping_add(second, d));
                    if N >> $step == 2 {
                        s.put(paths[low], &mut new[low], part);
                        s.put(paths[high], &mut new[high], part);
                    }
                }
            )*};
        }
        steps!(0 1 2 3);
        for row in 0..N.div_ceil(4) {
            s.put(choices(s, &paths[4 * row..]), &mut decisions[row], part);
        }
    }
}

#[inline(always)]
fn quaternary<S: Words, const SYMMETRIC: bool>(s: S, groups: &[Group], work: Work<'_>) {
    let (part, metrics) = (work.part, work.step_metrics(0));
    for ((group, new), decisions) in groups
        .iter()
        .zip(work.new.as_chunks_mut::<4>().0)
        .zip(work.decisions)
    {
        let (mut sources, mut paths) = ([s.fill(0); 4], [s.fill(u16::MAX); 4]);
        let mut first = [s.fill(0); 4];
        for from in 0..4 {
            sources[from] = enter(s, part, group, work.old, from);
            first[from] = metric(s, part, metrics, group.branches[0][from]);
        }
        for to in 0..4 {
            for from in 0..4 {
                let branch = if SYMMETRIC {
                    first[from ^ to]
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
            (best, least, choice) = (
                s.if_less(path, least, choice, best),
                s.min(path, least),
                s.wrapping_add(choice, s.fill(1)),
            );
        }
        s.put(least, new, part);
        s.put(best, decision, part);
    }
}

#[inline(always)]
pub fn run<S: Words>(s: S, pass: &Pass, work: Work<'_>) {
    match (&pass.kernel, pass.coded_bits) {
        (
            Kernel::Binary {
                groups,
                symmetric: true,
            },
            4,
        ) => binary::<S, 16, true>(s, groups, work),
        (
            Kernel::Binary {
                groups,
                symmetric: true,
            },
            3,
        ) => binary::<S, 8, true>(s, groups, work),
        (
            Kernel::Binary {
                groups,
                symmetric: true,
            },
            2,
        ) => binary::<S, 4, true>(s, groups, work),
        (Kernel::Binary { groups, .. }, 4) => binary::<S, 16, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, 3) => binary::<S, 8, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, 2) => binary::<S, 4, false>(s, groups, work),
        (Kernel::Binary { groups, .. }, _) => binary::<S, 2, false>(s, groups, work),
        (
            Kernel::Quaternary {
                groups,
                symmetric: true,
            },
            _,
        ) => quaternary::<S, true>(s, groups, work),
        (Kernel::Quaternary { groups, .. }, _) => quaternary::<S, false>(s, groups, work),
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
        s.put(
            s.wrapping_sub(s.get(path, part), s.and(least, s.fill(METRIC))),
            path,
            part,
        );
    }
}
