//! Viterbi decoding in coloured noise, by per-survivor processing.
//!
//! Each survivor keeps its own last few errors, and predicts the next noise value from them (Raheli, Polydoros and
//! Tzou, IEEE Transactions on Communications 43, 1995). A branch costs only the part of its error that was not
//! predicted. After an MMSE equaliser, this comes close to a joint trellis of code and echoes, with only the code's
//! states. Sixteen overlapped windows run side by side in floating point.
//!
//! Every branch has its own metric, so this is many times slower than the plain decoder. It takes steps of at most
//! [`MAX_WIDTH`] values, and declines a trellis that is too much work.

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
/// How many times less of that NEON and the portable code are given.
const NARROW_SLOWDOWN: f64 = 6.0;
/// Noise is harmless where even the nearest points are this many deviations apart.
const HARMLESS_DEVIATIONS: f32 = 12.0;
/// The limit of a value, at unit signal power. An impulse must not swamp the costs' precision.
const MAX_VALUE: f32 = 8.0;
/// Adding 2^23 to a whole number leaves it in the float's low bits.
const TO_LOW_BITS: f32 = 8_388_608.0;

/// What sending x costs, given y: with e = `shrink` · y − x, the square of e's whitened form, less `bias` · x².
#[derive(Clone, Copy, Debug)]
pub struct Whitening {
    /// For even and for odd values, the weights of the errors before, latest first.
    pub taps: [[f32; LAGS]; 2],
    /// The gain that makes y the MMSE estimate of x.
    pub shrink: f32,
    /// The whitened error's power, relative to the signal's.
    pub bias: f32,
}

impl Whitening {
    /// The earlier values that the prediction uses: four complex symbols, and this symbol's I.
    pub const LAGS: usize = 9;
    /// For white noise.
    pub const NONE: Self = Self {
        taps: [[0.0; LAGS]; 2],
        shrink: 1.0,
        bias: 0.0,
    };
}

/// The taps and the gain of each lane's window.
#[derive(Default)]
struct LaneFilters {
    taps: [[Line; LAGS]; 2],
    shrink: Line,
}

impl LaneFilters {
    /// `middle` gives the share of the frame that comes before the middle of a lane's window.
    fn new(pieces: &[Whitening], middle: impl Fn(usize) -> f32) -> Self {
        let mut filters = Self::default();
        for lane in 0..LANES {
            let piece = ((middle(lane) * pieces.len() as f32) as usize).min(pieces.len() - 1);
            let taps = pieces[piece].taps.as_flattened();
            for (line, &tap) in filters.taps.as_flattened_mut().iter_mut().zip(taps) {
                line.0[lane] = tap;
            }
            filters.shrink.0[lane] = pieces[piece].shrink;
        }
        filters
    }
}

fn mean_bias(pieces: &[Whitening]) -> f32 {
    pieces.iter().map(|piece| piece.bias).sum::<f32>() / pieces.len() as f32
}

/// A survivor in each lane: its metric, and its errors with the latest first.
#[derive(Clone, Copy, Default)]
struct Path {
    cost: Line,
    errors: [Line; LAGS],
}

/// A constellation point, and the part of its cost that comes from [`Whitening::bias`].
#[derive(Clone, Copy)]
struct Point {
    coordinates: [f32; 2],
    bias_cost: f32,
}

pub struct PerSurvivor {
    trellis: Arc<Trellis>,
    /// For each section, the branches in order of the state that they lead to.
    arrivals: Vec<Vec<usize>>,
    /// Each cell's members in turn.
    points: Vec<Point>,
    /// The noise, relative to the signal, below which prediction is not worth its time.
    harmless_noise: f32,
    /// What state 0 sends for zeros in one period. The frame is taken to lie in an endless run of it.
    idle: Vec<f32>,
    /// In periods.
    overlap: usize,
    /// The survivors before and after a step.
    paths: [Vec<Path>; 2],
    /// For each state, this step's values without the noise that its survivor predicts.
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
    /// Whether the first value is an even or an odd one.
    parity: usize,
    whitening: &'a LaneFilters,
    first_decision: usize,
}

/// The cheapest member of a cell.
struct Nearest<S: Simd, const DIMENSIONS: usize> {
    cost: S::F,
    member: S::F,
    point: [S::F; DIMENSIONS],
}

/// Whether the kernels take this trellis, and fast enough. On a live signal, lost samples cost more than echoes.
fn is_affordable(trellis: &Trellis, overlap: usize, options: DecoderOptions) -> bool {
    let dimensions = trellis.constellation.dimensions;
    let mut period_work = 0;
    for section in &trellis.sections {
        if !(1..=MAX_WIDTH).contains(&(section.symbols * dimensions)) {
            return false;
        }
        let distances = section.subsets[0].len() * trellis.cells[0].len();
        period_work += section.branches.len() * (distances + BRANCH_WORK);
    }
    let period_values = trellis.period_symbols() * dimensions;
    let repeated_share = (2 * overlap * trellis.sections.len()) as f64 / MAX_WINDOW as f64;
    let symbol_work = 2.0 * period_work as f64 / period_values as f64 * (1.0 + repeated_share);
    let budget = if options.level.is_wide() {
        LIVE_WORK
    } else {
        LIVE_WORK / NARROW_SLOWDOWN
    };
    symbol_work <= MAX_WORK && symbol_work * options.live_symbol_rate <= budget
}

fn arrivals(section: &Section) -> Vec<usize> {
    let mut order: Vec<usize> = (0..section.branches.len()).collect();
    order.sort_by_key(|&index| section.branches[index].next);
    order
}

impl PerSurvivor {
    /// `None` for a trellis that is too large, or too slow for a live signal.
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Option<Self> {
        let overlap = overlap(&trellis).max(1) * BLOCK;
        if !is_affordable(&trellis, overlap, options) {
            return None;
        }
        let constellation = &trellis.constellation;
        let labels = trellis.idle_labels();
        let mut idle = vec![0.0; labels.len() * constellation.dimensions];
        constellation.map(&labels, &mut idle);
        let point = |&label: &u8| Point {
            coordinates: bytemuck::cast(constellation.points[usize::from(label)]),
            bias_cost: 0.0,
        };
        let spacing = constellation.least_distance_squared() * constellation.dimensions as f32;
        let steps = MAX_WINDOW + 2 * (overlap + 1) * trellis.sections.len();
        let paths = vec![Path::default(); trellis.states];
        Some(Self {
            arrivals: trellis.sections.iter().map(arrivals).collect(),
            points: trellis.cells.iter().flatten().map(point).collect(),
            harmless_noise: spacing / (HARMLESS_DEVIATIONS * HARMLESS_DEVIATIONS),
            idle,
            overlap,
            paths: [paths.clone(), paths],
            targets: vec![Default::default(); trellis.states],
            decisions: vec![[0; LANES]; steps * trellis.states],
            level: options.level,
            trellis,
        })
    }

    /// Whether the noise is strong enough to be worth the time.
    pub fn is_needed(&self, pieces: &[Whitening]) -> bool {
        mean_bias(pieces) > self.harmless_noise
    }

    /// Writes the labels on the best path. Each of `pieces` is for an equal share of the frame.
    pub fn most_likely_labels(
        &mut self,
        received: &[f32],
        pieces: &[Whitening],
        labels: &mut [u8],
    ) {
        let bias = mean_bias(pieces);
        for point in &mut self.points {
            let [x, y] = point.coordinates;
            point.bias_cost = -bias * (x * x + y * y);
        }
        let period_symbols = self.trellis.period_symbols();
        let periods = labels.len().div_ceil(period_symbols).max(1);
        let batches = periods.div_ceil(LANES * (MAX_WINDOW / self.trellis.sections.len()));
        // With an even length, all lanes are on I together.
        let window = periods.div_ceil(LANES * batches).next_multiple_of(2);
        let batch_labels = LANES * window * period_symbols;
        for (batch, labels) in labels.chunks_mut(batch_labels).enumerate() {
            let first = batch * LANES * window;
            let middle = |lane: usize| (first + lane * window + window / 2) as f32 / periods as f32;
            let whitening = LaneFilters::new(pieces, middle);
            dispatch!(self.level, |s| {
                self.forward(s, received, &whitening, first, window);
            });
            self.trace_back(window, labels);
        }
    }

    /// Runs the windows of `window` periods each that start at period `first`.
    #[inline(always)]
    fn forward<S: Simd>(
        &mut self,
        s: S,
        received: &[f32],
        whitening: &LaneFilters,
        first: usize,
        window: usize,
    ) {
        let trellis = self.trellis.clone();
        let arrivals = std::mem::take(&mut self.arrivals);
        let period_values = self.idle.len();
        let dimensions = trellis.constellation.dimensions;
        // A place before the frame wraps round to one far past it.
        let mut position = (first * period_values).wrapping_sub(self.overlap * period_values);
        let mut first_decision = 0;
        self.paths[0].fill(Path::default());
        for _ in 0..window + 2 * self.overlap {
            let mut in_period = 0;
            for (section, arrivals) in trellis.sections.iter().zip(&arrivals) {
                let width = section.symbols * dimensions;
                let parity = position % 2;
                let mut values = [Line::default(); MAX_WIDTH];
                for line in &mut values[..width] {
                    for (lane, value) in line.0.iter_mut().enumerate() {
                        let index = position.wrapping_add(lane * window * period_values);
                        *value = *received.get(index).unwrap_or(&self.idle[in_period]);
                    }
                    for (value, shrink) in line.0.iter_mut().zip(whitening.shrink.0) {
                        *value = (*value * shrink).clamp(-MAX_VALUE, MAX_VALUE);
                    }
                    position = position.wrapping_add(1);
                    in_period += 1;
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

    /// Adds, compares and selects, for a step of `WIDTH` values in symbols of `DIMENSIONS`.
    #[inline(always)]
    fn advance<S: Simd, const WIDTH: usize, const DIMENSIONS: usize>(
        &mut self,
        s: S,
        step: Step<'_>,
    ) {
        let [old, new] = &mut self.paths;
        let section = step.section;
        let cell_size = self.trellis.cells[0].len();
        for (path, targets) in old.iter().zip(&mut self.targets) {
            step.predict::<S, WIDTH>(s, path, targets);
        }
        let by_state = step.arrivals.chunks_exact(1 << section.coded_bits);
        let decisions = &mut self.decisions[step.first_decision..];
        for ((arrivals, path), decision) in by_state.zip(new.iter_mut()).zip(decisions) {
            let mut least = s.splat(f32::MAX);
            let mut best = s.splat(0.0);
            let mut errors = [s.splat(0.0); LAGS];
            for (place, &index) in arrivals.iter().enumerate() {
                let from = index >> section.coded_bits;
                let subset = &section.subsets[usize::from(section.branches[index].subset)];
                for (term, cells) in subset.chunks_exact(WIDTH / DIMENSIONS).enumerate() {
                    let mut cost = s.load(&old[from].cost.0);
                    let mut bits = s.splat(((term << section.coded_bits) | place) as u16 as f32);
                    // The step's own errors, earliest first.
                    let mut fresh = [s.splat(0.0); WIDTH];
                    for (symbol, &cell) in cells.iter().enumerate() {
                        let first = symbol * DIMENSIONS;
                        let target = step.target(s, &self.targets[from], &fresh[..first]);
                        let members = &self.points[usize::from(cell) * cell_size..][..cell_size];
                        let nearest = nearest::<S, DIMENSIONS>(s, target, members);
                        let member_shift = section.term_bits + symbol as u32 * cell_size.ilog2();
                        let weight = s.splat((1 << (section.coded_bits + member_shift)) as f32);
                        cost = s.add(cost, nearest.cost);
                        bits = s.mul_add(nearest.member, weight, bits);
                        for axis in 0..DIMENSIONS {
                            let value = s.load(&step.values[first + axis].0);
                            fresh[first + axis] = s.sub(value, nearest.point[axis]);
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
                    best = s.if_below(cost, least, bits, best);
                    least = s.if_below(cost, least, cost, least);
                }
            }
            s.store(least, &mut path.cost.0);
            for (&error, line) in errors.iter().zip(&mut path.errors) {
                s.store(error, &mut line.0);
            }
            let bits: [u32; LANES] = bytemuck::cast(s.add(best, s.splat(TO_LOW_BITS)));
            *decision = bits.map(|bits| bits as u16);
        }
        self.paths.swap(0, 1);
    }

    fn best_state(&self, lane: usize) -> usize {
        let paths = &self.paths[0];
        let mut best = 0;
        for (state, path) in paths.iter().enumerate() {
            if path.cost.0[lane] < paths[best].cost.0[lane] {
                best = state;
            }
        }
        best
    }

    /// Follows each window back from its best state, and writes the labels of its own periods.
    fn trace_back(&self, window: usize, labels: &mut [u8]) {
        let trellis = &*self.trellis;
        let period_symbols = trellis.period_symbols();
        let mut states: [usize; LANES] = std::array::from_fn(|lane| self.best_state(lane));
        let steps = (window + 2 * self.overlap) * trellis.sections.len();
        let mut decisions = self.decisions[..steps * trellis.states].rchunks_exact(trellis.states);
        for period in (0..window + self.overlap).rev() {
            let mut offset = (period + 1) * period_symbols;
            let sections = trellis.sections.iter().zip(&self.arrivals).rev();
            for ((section, arrivals), decisions) in sections.zip(&mut decisions) {
                let bits = section.coded_bits;
                let mask = (1 << bits) - 1;
                offset -= section.symbols;
                for (lane, state) in states.iter_mut().enumerate() {
                    let decision = usize::from(decisions[*state][lane]);
                    let branch = arrivals[(*state << bits) | (decision & mask)];
                    *state = branch >> bits;
                    let start = lane * window * period_symbols + offset;
                    if period < window
                        && let Some(labels) = labels.get_mut(start..start + section.symbols)
                    {
                        let word = (decision & !mask) | (branch & mask);
                        trellis.step(section, *state, word as u32, labels);
                    }
                }
            }
        }
    }
}

impl Step<'_> {
    /// The weight, for one of the step's values, of the error `lag + 1` values before it.
    #[inline(always)]
    fn tap<S: Simd>(&self, s: S, value: usize, lag: usize) -> S::F {
        s.load(&self.whitening.taps[(self.parity + value) % 2][lag].0)
    }

    /// Takes from each value the noise that a survivor's errors before this step predict.
    #[inline(always)]
    fn predict<S: Simd, const WIDTH: usize>(
        &self,
        s: S,
        path: &Path,
        targets: &mut [Line; MAX_WIDTH],
    ) {
        for (value, target) in targets[..WIDTH].iter_mut().enumerate() {
            let mut sum = s.load(&self.values[value].0);
            for lag in value..LAGS {
                let error = s.load(&path.errors[lag - value].0);
                sum = s.mul_add(self.tap(s, value, lag), error, sum);
            }
            s.store(sum, &mut target.0);
        }
    }

    /// What the step's next symbol is measured against, once the errors of its earlier ones have joined the prediction.
    #[inline(always)]
    fn target<S: Simd, const DIMENSIONS: usize>(
        &self,
        s: S,
        predicted: &[Line; MAX_WIDTH],
        earlier_errors: &[S::F],
    ) -> [S::F; DIMENSIONS] {
        let mut target = [s.splat(0.0); DIMENSIONS];
        for axis in 0..DIMENSIONS {
            let value = earlier_errors.len() + axis;
            target[axis] = s.load(&predicted[value].0);
            for (earlier, &error) in earlier_errors.iter().enumerate() {
                let tap = self.tap(s, value, value - earlier - 1);
                target[axis] = s.mul_add(tap, error, target[axis]);
            }
        }
        target
    }
}

impl Point {
    /// What sending this point costs, and its coordinates in every lane.
    #[inline(always)]
    fn measure<S: Simd, const DIMENSIONS: usize>(
        &self,
        s: S,
        target: [S::F; DIMENSIONS],
    ) -> (S::F, [S::F; DIMENSIONS]) {
        let mut cost = s.splat(self.bias_cost);
        let mut point = [s.splat(0.0); DIMENSIONS];
        for axis in 0..DIMENSIONS {
            point[axis] = s.splat(self.coordinates[axis]);
            let error = s.sub(target[axis], point[axis]);
            cost = s.mul_add(error, error, cost);
        }
        (cost, point)
    }
}

#[inline(always)]
fn nearest<S: Simd, const DIMENSIONS: usize>(
    s: S,
    target: [S::F; DIMENSIONS],
    members: &[Point],
) -> Nearest<S, DIMENSIONS> {
    let (mut least, mut best_point) = members[0].measure(s, target);
    let mut best_member = s.splat(0.0);
    for number in 1..members.len() {
        let (cost, point) = members[number].measure(s, target);
        for axis in 0..DIMENSIONS {
            best_point[axis] = s.if_below(cost, least, point[axis], best_point[axis]);
        }
        best_member = s.if_below(cost, least, s.splat(f32::from(number as u8)), best_member);
        least = s.if_below(cost, least, cost, least);
    }
    Nearest {
        cost: least,
        member: best_member,
        point: best_point,
    }
}
