//! Viterbi decoding in coloured noise, with the noise predicted along each survivor.
//!
//! After an MMSE equaliser, this comes close to a joint trellis of code and echoes, with only the code's states.
//! Sixteen overlapped windows run side by side in floating point.

use super::plan::{BLOCK, overlap};
use crate::coding::trellis::Section;
use crate::coding::{DecoderOptions, Trellis};
use crate::simd::{LANES, Level, Line, Simd};
use std::sync::Arc;

const LAGS: usize = Whitening::LAGS;
/// The most values in a step, and steps in a window.
const MAX_WIDTH: usize = 4;
const MAX_WINDOW: usize = 640;
/// In distances measured: what choosing a branch costs, the most for a complex symbol, and the most for a second of a
/// live signal. The last is about half of what a core with AVX-512 does.
const BRANCH_WORK: usize = 4;
const MAX_WORK: f64 = 65536.0;
const LIVE_WORK: f64 = 2e9;

/// What sending x costs, given y: with e = `shrink` · y − x, the square of e's whitened form, less `bias` · x².
#[derive(Clone, Copy, Debug)]
pub struct Whitening {
    /// For even and for odd values, the weights of the errors before, latest first.
    pub taps: [[f32; LAGS]; 2],
    pub shrink: f32,
    pub bias: f32,
}

impl Whitening {
    pub const LAGS: usize = 9;
}

#[derive(Clone, Copy, Default)]
struct Path {
    cost: Line,
    errors: [Line; LAGS],
}

pub struct Predictive {
    trellis: Arc<Trellis>,
    /// For each section, the branches in order of the state that they lead to.
    arrivals: Vec<Vec<usize>>,
    /// Each cell's members in turn: the coordinates, and the cost of the bias.
    points: Vec<[f32; 3]>,
    /// Below this noise, relative to the signal, even the nearest points are 12 deviations apart.
    harmless: f32,
    /// What state 0 sends for zeros in one period. The frame is taken to lie in an endless run of it.
    idle: Vec<f32>,
    /// In periods.
    overlap: usize,
    paths: [Vec<Path>; 2],
    /// For each state, the values that this step would have if the noise were as predicted.
    targets: Vec<[Line; MAX_WIDTH]>,
    /// For each step, state and lane: the survivor's uncoded bits, and below them its place among the arrivals.
    decisions: Vec<[u16; LANES]>,
    level: Level,
}

/// One step of every window.
struct Step<'a> {
    section: &'a Section,
    arrivals: &'a [usize],
    values: [Line; MAX_WIDTH],
    parity: usize,
    whitening: &'a Whitening,
    first_decision: usize,
}

impl Predictive {
    /// `None` for a trellis that is too large, or too slow for a live signal: lost samples cost more than echoes.
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Option<Self> {
        let (constellation, level) = (&trellis.constellation, options.level);
        let (mut arrivals, labels, mut work) = (Vec::new(), trellis.idle_labels(), 0);
        for section in &trellis.sections {
            (1..=MAX_WIDTH)
                .contains(&(section.symbols * constellation.dimensions))
                .then_some(())?;
            work += section.branches.len()
                * (section.subsets[0].len() * trellis.cells[0].len() + BRANCH_WORK);
            let mut order: Vec<usize> = (0..section.branches.len()).collect();
            order.sort_by_key(|&index| section.branches[index].next);
            arrivals.push(order);
        }
        let mut idle = vec![0.0; labels.len() * constellation.dimensions];
        constellation.map(&labels, &mut idle);
        let overlap = overlap(&trellis).max(1) * BLOCK;
        let repeated = (2 * overlap * trellis.sections.len()) as f64 / MAX_WINDOW as f64;
        let work = 2.0 * work as f64 / idle.len() as f64 * (1.0 + repeated);
        let budget = if matches!(level, Level::Scalar) {
            LIVE_WORK / 6.0
        } else {
            LIVE_WORK
        };
        (work <= MAX_WORK && work * options.live_symbol_rate <= budget).then_some(())?;
        let point = |&label: &u8| constellation.points[usize::from(label)];
        Some(Self {
            arrivals,
            points: trellis
                .cells
                .iter()
                .flatten()
                .map(point)
                .map(|point| [point.re, point.im, 0.0])
                .collect(),
            harmless: constellation.least_distance_squared() * constellation.dimensions as f32
                / 144.0,
            idle,
            overlap,
            paths: [(); 2].map(|()| vec![Path::default(); trellis.states]),
            targets: vec![Default::default(); trellis.states],
            decisions: vec![
                [0; LANES];
                (MAX_WINDOW + 2 * (overlap + 1) * trellis.sections.len())
                    * trellis.states
            ],
            level,
            trellis,
        })
    }

    /// Adds, compares and selects, for a step of `WIDTH` values in symbols of `DIMENSIONS`.
    #[inline(always)]
    fn advance<S: Simd, const WIDTH: usize, const DIMENSIONS: usize>(
        &mut self,
        s: S,
        step: Step<'_>,
    ) {
        let ([old, new], section, size) =
            (&mut self.paths, step.section, self.trellis.cells[0].len());
        let tap =
            |value: usize, lag: usize| s.splat(step.whitening.taps[(step.parity + value) % 2][lag]);
        for (path, targets) in old.iter().zip(&mut self.targets) {
            for (j, target) in targets[..WIDTH].iter_mut().enumerate() {
                let mut sum = s.load(&step.values[j].0);
                for lag in j..LAGS {
                    sum = s.mul_add(tap(j, lag), s.load(&path.errors[lag - j].0), sum);
                }
                s.store(sum, &mut target.0);
            }
        }
        let into = step.arrivals.chunks_exact(1 << section.coded_bits);
        for ((arrivals, path), decision) in into
            .zip(new.iter_mut())
            .zip(&mut self.decisions[step.first_decision..])
        {
            let (mut least, mut word, mut errors) =
                (s.splat(f32::MAX), s.splat(0.0), [s.splat(0.0); LAGS]);
            for (place, &index) in arrivals.iter().enumerate() {
                let from = index >> section.coded_bits;
                let terms = section.subsets[usize::from(section.branches[index].subset)]
                    .chunks_exact(WIDTH / DIMENSIONS);
                for (term, cells) in terms.enumerate() {
                    let mut cost = s.load(&old[from].cost.0);
                    let mut bits = s.splat((term << section.coded_bits | place) as u16 as f32);
                    let mut fresh = [s.splat(0.0); WIDTH];
                    for (symbol, &cell) in cells.iter().enumerate() {
                        let mut target = [s.splat(0.0); DIMENSIONS];
                        for (d, j) in (symbol * DIMENSIONS..).take(DIMENSIONS).enumerate() {
                            target[d] = s.load(&self.targets[from][j].0);
                            for (earlier, &error) in fresh[..symbol * DIMENSIONS].iter().enumerate()
                            {
                                target[d] = s.mul_add(tap(j, j - earlier - 1), error, target[d]);
                            }
                        }
                        let members = &self.points[usize::from(cell) * size..][..size];
                        let (distance, member, point) = nearest(s, target, members);
                        let shift =
                            section.coded_bits + section.term_bits + symbol as u32 * size.ilog2();
                        (cost, bits) = (
                            s.add(cost, distance),
                            s.mul_add(member, s.splat((1 << shift) as f32), bits),
                        );
                        for (d, j) in (symbol * DIMENSIONS..).take(DIMENSIONS).enumerate() {
                            fresh[j] = s.sub(s.load(&step.values[j].0), point[d]);
                        }
                    }
                    for lag in 0..LAGS {
                        let error = if lag < WIDTH {
                            fresh[WIDTH - 1 - lag]
                        } else {
                            s.load(&old[from].errors[lag - WIDTH].0)
                        };
                        errors[lag] = s.if_below(cost, least, error, errors[lag]);
                    }
                    (word, least) = (
                        s.if_below(cost, least, bits, word),
                        s.if_below(cost, least, cost, least),
                    );
                }
            }
            s.store(least, &mut path.cost.0);
            errors
                .iter()
                .zip(&mut path.errors)
                .for_each(|(&error, line)| s.store(error, &mut line.0));
            // Adding 2^23 leaves a whole number in the low bits.
            *decision = bytemuck::cast::<_, [u32; LANES]>(s.add(word, s.splat(8_388_608.0)))
                .map(|bits| bits as u16);
        }
        self.paths.swap(0, 1);
    }

    /// Runs the windows of `window` periods each that start at period `first`.
    #[inline(always)]
    fn forward<S: Simd>(
        &mut self,
        s: S,
        received: &[f32],
        whitening: &Whitening,
        first: usize,
        window: usize,
    ) {
        let (trellis, arrivals, length) = (
            self.trellis.clone(),
            std::mem::take(&mut self.arrivals),
            self.idle.len(),
        );
        let (dimensions, mut first_decision) = (trellis.constellation.dimensions, 0);
        let mut position = (first * length).wrapping_sub(self.overlap * length);
        self.paths[0].fill(Path::default());
        for _ in 0..window + 2 * self.overlap {
            let mut idle = 0;
            for (section, arrivals) in trellis.sections.iter().zip(&arrivals) {
                let (width, parity, mut values) = (
                    section.symbols * dimensions,
                    position % 2,
                    [Line::default(); MAX_WIDTH],
                );
                for line in &mut values[..width] {
                    for (lane, value) in line.0.iter_mut().enumerate() {
                        *value = *received
                            .get(position.wrapping_add(lane * window * length))
                            .unwrap_or(&self.idle[idle]);
                    }
                    // An impulse must not swamp the costs' precision.
                    line.0 = line
                        .0
                        .map(|value| (value * whitening.shrink).clamp(-8.0, 8.0));
                    (position, idle) = (position.wrapping_add(1), idle + 1);
                }
                let step = Step {
                    section,
                    arrivals,
                    values,
                    parity,
                    whitening,
                    first_decision,
                };
                match (width, dimensions) {
                    (1, _) => self.advance::<S, 1, 1>(s, step),
                    (2, 1) => self.advance::<S, 2, 1>(s, step),
                    (2, _) => self.advance::<S, 2, 2>(s, step),
                    (3, _) => self.advance::<S, 3, 1>(s, step),
                    (_, 1) => self.advance::<S, 4, 1>(s, step),
                    _ => self.advance::<S, 4, 2>(s, step),
                }
                first_decision += trellis.states;
            }
        }
        self.arrivals = arrivals;
    }

    fn trace_back(&self, window: usize, labels: &mut [u8]) {
        let (trellis, paths, period_symbols) = (
            &*self.trellis,
            &self.paths[0],
            self.trellis.period_symbols(),
        );
        let mut states: [usize; LANES] = std::array::from_fn(|lane| {
            (0..paths.len()).fold(0, |best, state| {
                if paths[state].cost.0[lane] < paths[best].cost.0[lane] {
                    state
                } else {
                    best
                }
            })
        });
        let steps = (window + 2 * self.overlap) * trellis.sections.len();
        let mut decisions = self.decisions[..steps * trellis.states].rchunks_exact(trellis.states);
        for period in (0..window + self.overlap).rev() {
            let mut offset = (period + 1) * period_symbols;
            for ((section, arrivals), decisions) in trellis
                .sections
                .iter()
                .zip(&self.arrivals)
                .rev()
                .zip(&mut decisions)
            {
                let (bits, mask) = (section.coded_bits, (1 << section.coded_bits) - 1);
                offset -= section.symbols;
                for (lane, state) in states.iter_mut().enumerate() {
                    let decision = usize::from(decisions[*state][lane]);
                    let index = arrivals[*state << bits | decision & mask];
                    let start = lane * window * period_symbols + offset;
                    *state = index >> bits;
                    if let Some(labels) = labels
                        .get_mut(start..start + section.symbols)
                        .filter(|_| period < window)
                    {
                        trellis.step(
                            section,
                            *state,
                            (decision & !mask | index & mask) as u32,
                            labels,
                        );
                    }
                }
            }
        }
    }

    /// Whether the noise is strong enough to be worth the time.
    pub fn is_needed(&self, whitening: &Whitening) -> bool {
        whitening.bias > self.harmless
    }

    /// Writes the labels most likely sent.
    pub fn most_likely_labels(
        &mut self,
        received: &[f32],
        whitening: &Whitening,
        labels: &mut [u8],
    ) {
        self.points
            .iter_mut()
            .for_each(|[x, y, cost]| *cost = -whitening.bias * (*x * *x + *y * *y));
        let period_symbols = self.trellis.period_symbols();
        let periods = labels.len().div_ceil(period_symbols).max(1);
        let batches = periods.div_ceil(LANES * (MAX_WINDOW / self.trellis.sections.len()));
        // With an even length, all lanes are on I together.
        let window = periods.div_ceil(LANES * batches).next_multiple_of(2);
        for (batch, labels) in labels
            .chunks_mut(LANES * window * period_symbols)
            .enumerate()
        {
            dispatch!(self.level, |s| self.forward(
                s,
                received,
                whitening,
                batch * LANES * window,
                window
            ));
            self.trace_back(window, labels);
        }
    }
}

/// The least cost of any of `members`, and that member's number and coordinates.
#[inline(always)]
fn nearest<S: Simd, const DIMENSIONS: usize>(
    s: S,
    target: [S::F; DIMENSIONS],
    members: &[[f32; 3]],
) -> (S::F, S::F, [S::F; DIMENSIONS]) {
    let (mut least, mut best, mut nearest) =
        (s.splat(0.0), s.splat(0.0), [s.splat(0.0); DIMENSIONS]);
    for (member, number) in members.iter().zip(0u8..) {
        let (mut cost, mut point) = (s.splat(member[2]), nearest);
        for d in 0..DIMENSIONS {
            point[d] = s.splat(member[d]);
            cost = s.mul_add(s.sub(target[d], point[d]), s.sub(target[d], point[d]), cost);
        }
        if number == 0 {
            (least, nearest) = (cost, point);
            continue;
        }
        for d in 0..DIMENSIONS {
            nearest[d] = s.if_below(cost, least, point[d], nearest[d]);
        }
        (best, least) = (
            s.if_below(cost, least, s.splat(number.into()), best),
            s.if_below(cost, least, cost, least),
        );
    }
    (least, best, nearest)
}
