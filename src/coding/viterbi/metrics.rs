//! Integer branch metrics for one block of every window.
//!
//! A soft metric is a squared Euclidean distance, which is the negative log-likelihood in white Gaussian noise but for
//! its scale. A hard metric is the Hamming distance between labels. Each received symbol is measured against each cell
//! of the constellation, keeping the nearest member where branches are parallel (Ungerboeck's subset decoding). A
//! branch of several symbols then adds up its cells. Metrics stop at [`MAX_METRIC`], which also blunts impulses.

use super::pass::{CHOICE_BITS, UNITS_PER_ROW, is_direct};
use super::plan::{BLOCK, Plan};
use super::windows::Dealer;
use crate::coding::Trellis;
use crate::simd::{Level, Row, Words, to_word};

/// The part of a word that holds the metric.
pub const METRIC_MASK: u16 = !0 << CHOICE_BITS;
/// No branch costs more.
pub const MAX_METRIC: u16 = 6144;
/// The metric of the constellation's least squared distance, where the range allows. Rounding then costs under 0.01 dB.
const LEAST_DISTANCE_METRIC: f32 = 256.0;
/// What [`Words::distance`] divides its squares by.
const DISTANCE_DIVISOR: f32 = 32768.0;
/// The noise variance per dimension, at one bit per symbol and Eb/N0 = −2 dB: the worst that the scale allows for.
const WORST_VARIANCE: f32 = 0.8;
/// In least squared distances: the most that a symbol is taken to add to the best path, and what a block may add.
const MAX_SYMBOL_GROWTH: f32 = 2.0;
const MAX_BLOCK_GROWTH: f32 = 100.0;
/// The largest scaled coordinate of a point, which leaves room for noise in 16 signed bits.
const MAX_COORDINATE: f32 = 24_000.0;
/// Rows after the last, so that a group's byte can index from any step without a bounds check.
const PADDING_ROWS: usize = 256 / UNITS_PER_ROW + 1;
/// Periods worked on side by side.
const RUN: usize = 4;
/// In place of a number of dimensions: the values are labels, and their distance is Hamming's.
const HAMMING: usize = 0;

pub struct Metrics {
    hard: bool,
    /// Values per symbol.
    width: usize,
    scale: f32,
    period_values: usize,
    /// Each cell's members in turn, as scaled coordinates or as labels.
    points: Vec<[Row; 2]>,
    /// The block's metrics, and the padding.
    pub rows: Vec<Row>,
}

/// The factor from received values to integers: as fine as is useful, and coarse enough that nothing overflows.
fn scale(trellis: &Trellis) -> f32 {
    let constellation = &trellis.constellation;
    let size = constellation.points.len() as f32;
    let dimensions = constellation.dimensions as f32;
    // A few close points in an irregular constellation must not set the scale for all. These floors lie below the least
    // squared distance of PAM, about 12/M², and of QAM, about 6/M.
    let floor = if constellation.dimensions == 1 {
        6.0 / (size * size)
    } else {
        1.0 / size
    };
    let least = constellation.least_distance_squared().max(floor);
    // The best path grows by the noise until the end of the block.
    let rate = trellis.period_bits() as f32 / trellis.period_symbols() as f32;
    let symbol_growth = (WORST_VARIANCE * dimensions / (rate * least)).min(MAX_SYMBOL_GROWTH);
    let block_growth = (BLOCK * trellis.period_symbols()) as f32 * symbol_growth;
    let coarsening = (block_growth / MAX_BLOCK_GROWTH).max(1.0);
    let wanted = (DISTANCE_DIVISOR * LEAST_DISTANCE_METRIC / (least * coarsening)).sqrt();
    let mut peak = 0f32;
    for point in &constellation.points {
        peak = peak.max(point.re.abs()).max(point.im.abs());
    }
    wanted.min(MAX_COORDINATE / peak)
}

/// What a unit of squared distance costs.
pub fn metric_per_squared_distance(trellis: &Trellis) -> f32 {
    scale(trellis).powi(2) / DISTANCE_DIVISOR
}

/// What a symbol is to the metrics: a point, or with hard decisions just its label.
fn values_of(trellis: &Trellis, label: u8, hard: bool) -> Vec<f32> {
    if hard {
        return vec![f32::from(label)];
    }
    let constellation = &trellis.constellation;
    let point = constellation.points[usize::from(label)];
    [point.re, point.im][..constellation.dimensions].to_vec()
}

impl Metrics {
    pub fn new(trellis: &Trellis, plan: &Plan, hard: bool) -> Self {
        let width = values_of(trellis, 0, hard).len();
        let scale = if hard { 1.0 } else { scale(trellis) };
        let mut points = Vec::new();
        for &label in trellis.cells.iter().flatten() {
            let mut point = [Row::default(); 2];
            for (row, value) in point.iter_mut().zip(values_of(trellis, label, hard)) {
                row.0.fill(to_word(value * scale));
            }
            points.push(point);
        }
        Self {
            hard,
            width,
            scale,
            period_values: width * trellis.period_symbols(),
            points,
            rows: vec![Row::default(); plan.metric_rows + PADDING_ROWS],
        }
    }

    /// What gives these metrics their values.
    pub fn dealer(&self, trellis: &Trellis, level: Level) -> Dealer<Row> {
        let mut idle = Vec::new();
        for label in trellis.idle_labels() {
            idle.extend(values_of(trellis, label, self.hard));
        }
        Dealer::new(level, self.scale, &idle)
    }

    /// Fills the cells' rows from a block's values. If branches are parallel, their uncoded bits go to the same rows
    /// of `members`.
    #[inline(always)]
    pub fn measure<S: Words>(
        &mut self,
        s: S,
        trellis: &Trellis,
        plan: &Plan,
        values: &[Row],
        members: &mut [Row],
    ) {
        let cells = trellis.cells.len();
        let size = trellis.cells[0].len();
        for part in 0..S::PARTS {
            let mut block = Block::new(s, part, &mut self.rows[..plan.metric_rows], members);
            let mut offset = 0;
            for (step, section) in plan.steps.iter().zip(&trellis.sections) {
                for symbol in 0..section.symbols {
                    let symbols = Symbols {
                        values: &values[offset..],
                        stride: self.period_values,
                    };
                    let shift = section.term_bits + symbol as u32 * trellis.member_bits();
                    let row = step.cell_row + symbol * cells;
                    if self.hard {
                        block.measure::<HAMMING>(symbols, &self.points, size, shift, row);
                    } else if self.width == 1 {
                        block.measure::<1>(symbols, &self.points, size, shift, row);
                    } else {
                        block.measure::<2>(symbols, &self.points, size, shift, row);
                    }
                    offset += self.width;
                }
            }
        }
    }

    /// Fills the rows of the subsets that are sums of cells, and those of `members` likewise.
    #[inline(always)]
    pub fn add_up<S: Words>(&mut self, s: S, trellis: &Trellis, plan: &Plan, members: &mut [Row]) {
        let cells = trellis.cells.len();
        for part in 0..S::PARTS {
            let mut block = Block::new(s, part, &mut self.rows[..plan.metric_rows], members);
            for (step, section) in plan.steps.iter().zip(&trellis.sections) {
                if is_direct(section) {
                    continue;
                }
                for (subset, terms) in section.subsets.iter().enumerate() {
                    block.add_up(
                        step.cell_row,
                        cells,
                        terms,
                        section.symbols,
                        step.row + subset,
                    );
                }
            }
        }
    }
}

/// The same symbol of each period in a block.
#[derive(Clone, Copy)]
struct Symbols<'a> {
    /// From the first period's on.
    values: &'a [Row],
    stride: usize,
}

/// One register's share of a block's rows.
struct Block<'a, S> {
    s: S,
    part: usize,
    rows: &'a mut [Row],
    members: &'a mut [Row],
    /// A period's rows.
    stride: usize,
}

impl<'a, S: Words> Block<'a, S> {
    #[inline(always)]
    fn new(s: S, part: usize, rows: &'a mut [Row], members: &'a mut [Row]) -> Self {
        Self {
            s,
            part,
            stride: rows.len() / BLOCK,
            rows,
            members,
        }
    }

    /// In each period, one symbol's metric for each cell of `size` points, from `row` on.
    #[inline(always)]
    fn measure<const DIMENSIONS: usize>(
        &mut self,
        symbols: Symbols<'_>,
        points: &[[Row; 2]],
        size: usize,
        shift: u32,
        row: usize,
    ) {
        let s = self.s;
        let part = self.part;
        if !self.members.is_empty() {
            for (cell, points) in points.chunks_exact(size).enumerate() {
                self.nearest::<DIMENSIONS>(symbols, points, shift, row + cell);
            }
            return;
        }
        let periods = self.rows.chunks_exact_mut(self.stride);
        for (rows, values) in periods.zip(symbols.values.chunks(symbols.stride)) {
            let received = coordinates::<S, DIMENSIONS>(s, part, values);
            // Without parallel branches a cell is one point, and points come in pairs.
            let row_pairs = rows[row..].as_chunks_mut::<2>().0;
            for (rows, points) in row_pairs.iter_mut().zip(points.as_chunks::<2>().0) {
                for (row, point) in rows.iter_mut().zip(points) {
                    let point = coordinates::<S, DIMENSIONS>(s, part, point);
                    let distance = distance::<S, DIMENSIONS>(s, received, point);
                    s.put(to_metric(s, distance), row, part);
                }
            }
        }
    }

    /// In each period, the least distance to any of `points`, and at bit `shift` the number of the one that has it.
    #[inline(always)]
    fn nearest<const DIMENSIONS: usize>(
        &mut self,
        symbols: Symbols<'_>,
        points: &[[Row; 2]],
        shift: u32,
        row: usize,
    ) {
        let s = self.s;
        let part = self.part;
        for first in (0..BLOCK).step_by(RUN) {
            let mut received = [[s.fill(0); 2]; RUN];
            let mut least = [s.fill(0); RUN];
            let mut best = [s.fill(0); RUN];
            for i in 0..RUN {
                let values = &symbols.values[(first + i) * symbols.stride..];
                received[i] = coordinates::<S, DIMENSIONS>(s, part, values);
                let point = coordinates::<S, DIMENSIONS>(s, part, &points[0]);
                least[i] = distance::<S, DIMENSIONS>(s, received[i], point);
            }
            for (point, member) in points.iter().zip(0u16..).skip(1) {
                let point = coordinates::<S, DIMENSIONS>(s, part, point);
                for i in 0..RUN {
                    let distance = distance::<S, DIMENSIONS>(s, received[i], point);
                    best[i] = s.if_less(distance, least[i], s.fill(member << shift), best[i]);
                    least[i] = s.min(distance, least[i]);
                }
            }
            for i in 0..RUN {
                let place = (first + i) * self.stride + row;
                s.put(to_metric(s, least[i]), &mut self.rows[place], part);
                s.put(best[i], &mut self.members[place], part);
            }
        }
    }

    /// In each period, the least sum over a subset's terms of their cells' metrics, which start at row `first`.
    #[inline(always)]
    fn add_up(&mut self, first: usize, cells: usize, terms: &[u16], symbols: usize, row: usize) {
        let s = self.s;
        let part = self.part;
        if self.members.is_empty()
            && let &[a, b] = terms
        {
            self.add_two(first + usize::from(a), first + cells + usize::from(b), row);
            return;
        }
        for period in 0..BLOCK {
            let start = period * self.stride;
            let mut least = s.fill(u16::MAX);
            let mut best = s.fill(0);
            for term in 0..terms.len() / symbols {
                let mut sum = s.fill(0);
                let mut bits = s.fill(term as u16);
                for (symbol, &cell) in terms[term * symbols..][..symbols].iter().enumerate() {
                    let place = start + first + symbol * cells + usize::from(cell);
                    sum = s.saturating_add(sum, s.get(&self.rows[place], part));
                    if let Some(member) = self.members.get(place) {
                        bits = s.or(bits, s.get(member, part));
                    }
                }
                best = s.if_less(sum, least, bits, best);
                least = s.min(sum, least);
            }
            s.put(to_metric(s, least), &mut self.rows[start + row], part);
            if let Some(member) = self.members.get_mut(start + row) {
                s.put(best, member, part);
            }
        }
    }

    /// The commonest case of [`Self::add_up`]: in each period, the sum of rows `a` and `b`.
    #[inline(always)]
    fn add_two(&mut self, a: usize, b: usize, row: usize) {
        let s = self.s;
        let part = self.part;
        for period in 0..BLOCK {
            let rows = &mut self.rows[period * self.stride..][..self.stride];
            let sum = s.wrapping_add(s.get(&rows[a], part), s.get(&rows[b], part));
            s.put(s.min(sum, s.fill(MAX_METRIC)), &mut rows[row], part);
        }
    }
}

/// The symbol at the start of `rows`. With fewer than two dimensions, its one value is given twice.
#[inline(always)]
fn coordinates<S: Words, const DIMENSIONS: usize>(s: S, part: usize, rows: &[Row]) -> [S::W; 2] {
    [s.get(&rows[0], part), s.get(&rows[DIMENSIONS / 2], part)]
}

/// Limits a distance, and clears the bits that will hold a choice.
#[inline(always)]
fn to_metric<S: Words>(s: S, distance: S::W) -> S::W {
    s.and(s.min(distance, s.fill(MAX_METRIC)), s.fill(METRIC_MASK))
}

/// Squared distance in one or two dimensions, or the [`HAMMING`] distance.
#[inline(always)]
fn distance<S: Words, const DIMENSIONS: usize>(
    s: S,
    [x, y]: [S::W; 2],
    [re, im]: [S::W; 2],
) -> S::W {
    match DIMENSIONS {
        HAMMING => s.shl(count_ones(s, s.xor(x, re)), CHOICE_BITS),
        1 => s.distance(x, re),
        _ => s.saturating_add(s.distance(x, re), s.distance(y, im)),
    }
}

/// The bits that are set in a byte, summed by pairs and then by nibbles.
#[inline(always)]
fn count_ones<S: Words>(s: S, byte: S::W) -> S::W {
    let pairs = s.wrapping_sub(byte, s.and(s.shr(byte, 1), s.fill(0x55)));
    let low_pairs = s.and(pairs, s.fill(0x33));
    let high_pairs = s.and(s.shr(pairs, 2), s.fill(0x33));
    let nibbles = s.wrapping_add(low_pairs, high_pairs);
    s.and(s.wrapping_add(nibbles, s.shr(nibbles, 4)), s.fill(0x0f))
}
