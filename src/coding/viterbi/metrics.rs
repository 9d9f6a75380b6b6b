//! Integer branch metrics for one block of every window.

use super::plan::{BLOCK, CHOICE_BITS, Plan, is_direct};
use crate::coding::Trellis;
use crate::simd::{LANES, Row, Simd, WORDS, Words};

/// The part of a word that holds the metric.
pub const METRIC: u16 = !0 << CHOICE_BITS;
/// No branch costs more.
pub const MAX_METRIC: u16 = 6144;
/// The metric of the constellation's least squared distance, where the range allows. Rounding then costs under 0.01 dB.
const STEP: f32 = 256.0;

pub struct Metrics {
    hard: bool,
    /// Values per symbol.
    width: usize,
    scale: f32,
    /// What state 0 sends for zeros, for a period and a vector more. The frame is taken to lie in an endless run of it.
    idle: Vec<f32>,
    period_values: usize,
    /// Each cell's members in turn, as scaled coordinates or as labels.
    points: Vec<[Row; 2]>,
    /// The block's scaled values, each across the lanes.
    values: Vec<Row>,
    /// The block's metrics, with room for any byte to index from any of them.
    pub rows: Vec<Row>,
}

fn scale(trellis: &Trellis) -> f32 {
    let constellation = &trellis.constellation;
    let (size, dimensions) = (
        constellation.points.len() as f32,
        constellation.dimensions as f32,
    );
    // A few close points in an irregular constellation must not set the scale for all.
    let least = constellation
        .least_distance_squared()
        .max(if dimensions == 1.0 {
            6.0 / (size * size)
        } else {
            1.0 / size
        });
    // The best path grows by the noise until the end of the block; allow for that at Eb/N0 = -2 dB.
    let rate = trellis.period_bits() as f32 / trellis.period_symbols() as f32;
    let growth =
        (BLOCK * trellis.period_symbols()) as f32 * (0.8 * dimensions / (rate * least)).min(2.0);
    let peak = constellation.points.iter().fold(0f32, |peak, point| {
        peak.max(point.re.abs()).max(point.im.abs())
    });
    (32768.0 * STEP / (least * (growth / 100.0).max(1.0)))
        .sqrt()
        .min(24_000.0 / peak)
}

impl Metrics {
    pub fn new(trellis: &Trellis, plan: &Plan, hard: bool) -> Self {
        let constellation = &trellis.constellation;
        let (width, scale) = if hard {
            (1, 1.0)
        } else {
            (constellation.dimensions, scale(trellis))
        };
        let labels = trellis.idle_labels();
        let coordinates = |label: u8| {
            if hard {
                [label.into(), 0.0]
            } else {
                bytemuck::cast::<_, [f32; 2]>(constellation.points[usize::from(label)])
            }
        };
        let period: Vec<f32> = labels
            .iter()
            .flat_map(|&label| coordinates(label).into_iter().take(width))
            .collect();
        let point = |&label: &u8| {
            coordinates(label).map(|value| Row([(value * scale) as i16 as u16; WORDS]))
        };
        Self {
            hard,
            width,
            scale,
            idle: period
                .iter()
                .cycle()
                .take(period.len() + LANES)
                .copied()
                .collect(),
            period_values: period.len(),
            points: trellis.cells.iter().flatten().map(point).collect(),
            values: vec![Row::default(); BLOCK * period.len()],
            rows: vec![Row::default(); plan.metric_rows + 33],
        }
    }

    /// Takes in block `block` for lane 0, and the blocks at intervals of `window` after it for the other lanes.
    #[inline(always)]
    pub fn gather<S: Simd>(&mut self, s: S, received: &[f32], block: isize, window: usize) {
        let (length, scale) = (self.values.len(), s.splat(self.scale));
        for (tile, rows) in self
            .values
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .enumerate()
        {
            let (idle, mut start) = (
                &self.idle[tile * LANES % self.period_values..],
                (block * length as isize) as usize,
            );
            start = start.wrapping_add(tile * LANES);
            let mut pairs = [s.splat(0.0); LANES];
            for pair in &mut pairs {
                let mut lanes = [s.splat(0.0); 2];
                for lane in &mut lanes {
                    // Thirty-two streams are more than the processor follows by itself.
                    s.prefetch(
                        received
                            .as_ptr()
                            .wrapping_add(start.wrapping_add(length + LANES)),
                    );
                    *lane = match received
                        .get(start..)
                        .and_then(<[f32]>::first_chunk::<LANES>)
                    {
                        Some(values) => s.load(values),
                        None if start >= received.len() => s.load(idle),
                        None => s.load(&padded(&received[start..], idle)),
                    };
                    start = start.wrapping_add(window * length);
                }
                *pair = s.pair(s.mul(lanes[0], scale), s.mul(lanes[1], scale));
            }
            for (row, across) in rows.iter_mut().zip(s.transpose(pairs)) {
                s.store(across, &mut row.0);
            }
        }
    }

    /// Fills `rows` for the gathered block. If branches are parallel, their uncoded bits go to the same rows of `members`.
    #[inline(always)]
    pub fn compute<S: Words>(
        &mut self,
        s: S,
        part: usize,
        trellis: &Trellis,
        plan: &Plan,
        members: &mut [Row],
    ) {
        let (cells, size) = (trellis.cells.len(), trellis.cells[0].len());
        let mut block = Block {
            s,
            part,
            rows: &mut self.rows[..plan.metric_rows],
            members,
            stride: plan.metric_rows / BLOCK,
        };
        let mut offset = 0;
        for (step, section) in plan.steps.iter().zip(&trellis.sections) {
            for symbol in 0..section.symbols {
                let values = (&self.values[offset..], self.period_values);
                let shift = section.term_bits + symbol as u32 * trellis.member_bits();
                let row = step.cell_row + symbol * cells;
                match (self.hard, self.width) {
                    (true, _) => block.measure::<0>(values, &self.points, size, shift, row),
                    (_, 1) => block.measure::<1>(values, &self.points, size, shift, row),
                    _ => block.measure::<2>(values, &self.points, size, shift, row),
                }
                offset += self.width;
            }
            for subset in 0..if is_direct(section) {
                0
            } else {
                section.subsets.len()
            } {
                block.add_up(
                    step.cell_row,
                    cells,
                    &section.subsets[subset],
                    section.symbols,
                    step.row + subset,
                );
            }
        }
    }
}

/// Periods worked on side by side.
const RUN: usize = 4;

/// One register's share of a block's rows. Each period has `stride` of them.
struct Block<'a, S> {
    s: S,
    part: usize,
    rows: &'a mut [Row],
    members: &'a mut [Row],
    stride: usize,
}

impl<S: Words> Block<'_, S> {
    /// In each period, one symbol's metric for each cell of `size` points, from `row` on.
    #[inline(always)]
    fn measure<const DIMENSIONS: usize>(
        &mut self,
        (values, spacing): (&[Row], usize),
        points: &[[Row; 2]],
        size: usize,
        shift: u32,
        row: usize,
    ) {
        let (s, part) = (self.s, self.part);
        if !self.members.is_empty() {
            for (cell, points) in points.chunks_exact(size).enumerate() {
                self.nearest::<DIMENSIONS>((values, spacing), points, shift, row + cell);
            }
            return;
        }
        let coordinates =
            |rows: &[Row]| [s.get(&rows[0], part), s.get(&rows[DIMENSIONS / 2], part)];
        for (rows, values) in self
            .rows
            .chunks_exact_mut(self.stride)
            .zip(values.chunks(spacing))
        {
            let received = coordinates(values);
            // Without parallel branches a cell is one point, and points come in pairs.
            for (rows, points) in rows[row..]
                .as_chunks_mut::<2>()
                .0
                .iter_mut()
                .zip(points.as_chunks::<2>().0)
            {
                for (row, point) in rows.iter_mut().zip(points) {
                    s.put(
                        finish(
                            s,
                            distance::<S, DIMENSIONS>(s, received, coordinates(point)),
                        ),
                        row,
                        part,
                    );
                }
            }
        }
    }

    /// In each period, the least distance to any of `points`, and at bit `shift` the number of the one that has it.
    #[inline(always)]
    fn nearest<const DIMENSIONS: usize>(
        &mut self,
        (values, spacing): (&[Row], usize),
        points: &[[Row; 2]],
        shift: u32,
        row: usize,
    ) {
        let (s, part) = (self.s, self.part);
        let coordinates =
            |rows: &[Row]| [s.get(&rows[0], part), s.get(&rows[DIMENSIONS / 2], part)];
        for first in (0..BLOCK).step_by(RUN) {
            let (mut received, mut least, mut best) =
                ([[s.fill(0); 2]; RUN], [s.fill(0); RUN], [s.fill(0); RUN]);
            for i in 0..RUN {
                received[i] = coordinates(&values[(first + i) * spacing..]);
                least[i] = distance::<S, DIMENSIONS>(s, received[i], coordinates(&points[0]));
            }
            for (point, member) in points.iter().zip(0u16..).skip(1) {
                for i in 0..RUN {
                    let distance = distance::<S, DIMENSIONS>(s, received[i], coordinates(point));
                    (best[i], least[i]) = (
                        s.if_less(distance, least[i], s.fill(member << shift), best[i]),
                        s.min(distance, least[i]),
                    );
                }
            }
            for i in 0..RUN {
                s.put(
                    finish(s, least[i]),
                    &mut self.rows[(first + i) * self.stride + row],
                    part,
                );
                s.put(
                    best[i],
                    &mut self.members[(first + i) * self.stride + row],
                    part,
                );
            }
        }
    }

    /// In each period, the least sum over a subset's terms of their cells' metrics, which start at row `first`.
    #[inline(always)]
    fn add_up(&mut self, first: usize, cells: usize, terms: &[u16], symbols: usize, row: usize) {
        let (s, part) = (self.s, self.part);
        if let (&[a, b], true) = (terms, self.members.is_empty()) {
            let (a, b) = (first + usize::from(a), first + cells + usize::from(b));
            for period in 0..BLOCK {
                let rows = &mut self.rows[period * self.stride..][..self.stride];
                s.put(
                    s.min(
                        s.wrapping_add(s.get(&rows[a], part), s.get(&rows[b], part)),
                        s.fill(MAX_METRIC),
                    ),
                    &mut rows[row],
                    part,
                );
            }
            return;
        }
        for period in (0..BLOCK).map(|period| period * self.stride) {
            let (mut least, mut best) = (s.fill(u16::MAX), s.fill(0));
            for number in 0..terms.len() / symbols {
                let (mut sum, mut bits) = (s.fill(0), s.fill(number as u16));
                for (symbol, &cell) in terms[number * symbols..][..symbols].iter().enumerate() {
                    let cell = period + first + symbol * cells + usize::from(cell);
                    sum = s.saturating_add(sum, s.get(&self.rows[cell], part));
                    bits = self
                        .members
                        .get(cell)
                        .map_or(bits, |member| s.or(bits, s.get(member, part)));
                }
                (best, least) = (s.if_less(sum, least, bits, best), s.min(sum, least));
            }
            s.put(finish(s, least), &mut self.rows[period + row], part);
            if let Some(member) = self.members.get_mut(period + row) {
                s.put(best, member, part);
            }
        }
    }
}

#[inline(always)]
fn finish<S: Words>(s: S, distance: S::W) -> S::W {
    s.and(s.min(distance, s.fill(MAX_METRIC)), s.fill(METRIC))
}

/// Squared distance in one or two dimensions; with none, Hamming distance between labels.
#[inline(always)]
fn distance<S: Words, const DIMENSIONS: usize>(
    s: S,
    [x, y]: [S::W; 2],
    [re, im]: [S::W; 2],
) -> S::W {
    match DIMENSIONS {
        0 => {
            let byte = s.xor(x, re);
            let pairs = s.wrapping_sub(byte, s.and(s.shr(byte, 1), s.fill(0x55)));
            let nibbles = s.wrapping_add(
                s.and(pairs, s.fill(0x33)),
                s.and(s.shr(pairs, 2), s.fill(0x33)),
            );
            s.shl(
                s.and(s.wrapping_add(nibbles, s.shr(nibbles, 4)), s.fill(0x0f)),
                CHOICE_BITS,
            )
        }
        1 => s.distance(x, re),
        _ => s.saturating_add(s.distance(x, re), s.distance(y, im)),
    }
}

#[cold]
fn padded(rest: &[f32], idle: &[f32]) -> [f32; LANES] {
    std::array::from_fn(|i| *rest.get(i).unwrap_or(&idle[i]))
}
