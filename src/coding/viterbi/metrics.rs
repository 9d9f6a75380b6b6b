//! Integer branch metrics for one block of sixteen windows.

use super::plan::{BLOCK, Plan};
use crate::coding::Trellis;
use crate::coding::constellation::ranked;
use crate::simd::{LANES, Line, Simd};

/// The part of a lane that holds the metric.
pub const METRIC: i32 = !0xffff;

/// One metric for each period of a block. The spare line spreads columns over the cache's sets.
pub type Column = [Line<i32>; BLOCK + 1];

pub struct Metrics {
    hard: bool,
    /// Values per symbol, and per period.
    width: usize,
    period_values: usize,
    /// Turns distances into metrics, which stop at `cap` so that no path can overflow.
    scale: f32,
    cap: f32,
    /// What state 0 sends for zeros. The frame is taken to lie in an endless run of it.
    idle: Vec<f32>,
    /// The block's scaled values, each across the lanes.
    rows: Vec<Line<f32>>,
    /// By symbol of the section, then cell: the best member's metric and number.
    cells: Vec<Column>,
    branches: Vec<Column>,
}

impl Metrics {
    pub fn new(trellis: &Trellis, plan: &Plan, hard: bool) -> Self {
        let constellation = &trellis.constellation;
        let width = if hard { 1 } else { constellation.dimensions };
        let mut labels: Vec<u8> = Vec::new();
        for section in &trellis.sections {
            let start = labels.len();
            labels.resize(start + section.symbols, 0);
            trellis.step(section, 0, 0, &mut labels[start..]);
        }
        let mut idle: Vec<f32> = labels.iter().cycle().take(labels.len() * width).map(|&label| label.into()).collect();
        if !hard {
            constellation.map(&labels, &mut idle);
        }
        // Metrics differ by no more than it costs to get from one state to another, and grow until the next checkpoint.
        let symbols = |run: &std::ops::Range<usize>| {
            plan.steps[run.clone()].iter().map(|step| trellis.sections[step.section].symbols).sum::<usize>()
        };
        let reach =
            (trellis.periods(0) + 1) * trellis.period_symbols() + plan.runs.iter().map(symbols).max().unwrap_or(0);
        let cap = (i16::MAX as usize / reach) as f32;
        let clip = (64.0 * constellation.least_distance_squared()).clamp(1.0, 24.0);
        let most_symbols = trellis.sections.iter().map(|section| section.symbols).max().unwrap_or(1);
        let column: Column = [Line::default(); BLOCK + 1];
        Self {
            hard,
            width,
            period_values: idle.len(),
            scale: if hard { 1.0 } else { (cap / clip).sqrt() },
            cap,
            rows: vec![Line::default(); BLOCK * idle.len()],
            idle,
            cells: vec![column; most_symbols * trellis.cells.len()],
            branches: vec![column; plan.branch_metrics],
        }
    }

    /// Takes in block `block` for lane 0, and the blocks at intervals of `window` after it for the other lanes.
    #[inline(always)]
    pub fn gather<S: Simd>(&mut self, s: S, values: &[f32], block: isize, window: usize) {
        let length = self.rows.len();
        for (tile, rows) in self.rows.chunks_exact_mut(LANES).enumerate() {
            let mut lanes = [s.splat(0.0); LANES];
            for (lane, loaded) in lanes.iter_mut().enumerate() {
                let start = (block + (lane * window) as isize) * length as isize + (tile * LANES) as isize;
                *loaded = match values.get(start as usize..).filter(|rest| rest.len() >= LANES) {
                    Some(rest) => s.load(rest),
                    None => s.load(&padded(values, &self.idle, start)),
                };
            }
            for (row, across) in rows.iter_mut().zip(s.transpose(lanes)) {
                s.store(s.mul(across, s.splat(self.scale)), &mut row.0);
            }
        }
    }

    /// The branch metrics of the gathered block. The uncoded bits of each subset's best member go to `uncoded`.
    #[inline(always)]
    pub fn compute<S: Simd>(
        &mut self,
        s: S,
        trellis: &Trellis,
        plan: &Plan,
        uncoded: &mut [[u16; LANES]],
    ) -> &[Column] {
        let mut uncoded = uncoded.chunks_exact_mut(BLOCK);
        let (mut offset, cell_count) = (0, trellis.cells.len());
        for (section, wired) in trellis.sections.iter().zip(&plan.sections) {
            for symbol in 0..section.symbols {
                self.measure_cells(
                    s,
                    trellis,
                    offset,
                    symbol,
                    section.term_bits + symbol as u32 * trellis.member_bits(),
                );
                offset += self.width;
            }
            for (subset, uses) in wired.uses.iter().enumerate() {
                let mut best = [s.isplat(i32::MAX); BLOCK];
                for (term, cells) in section.terms(subset as u16).enumerate() {
                    let mut sums = [s.isplat(term as i32); BLOCK];
                    for (symbol, &cell) in cells.iter().enumerate() {
                        for (sum, metric) in sums.iter_mut().zip(&self.cells[symbol * cell_count + usize::from(cell)]) {
                            *sum = s.iadd(*sum, s.get(metric));
                        }
                    }
                    for (best, sum) in best.iter_mut().zip(sums) {
                        *best = s.imin(*best, sum);
                    }
                }
                if let Some(rows) = uncoded.next() {
                    for (row, best) in rows.iter_mut().zip(&mut best) {
                        *row = s.narrow(*best);
                        *best = s.and(*best, s.isplat(METRIC));
                    }
                }
                for (branch, inputs) in uses {
                    let column = &mut self.branches[*branch];
                    for period in 0..BLOCK {
                        s.put(s.iadd(best[period], s.isplat(inputs[period])), &mut column[period]);
                    }
                }
            }
        }
        &self.branches
    }

    /// Finds each cell's nearest member to the symbol at `offset` in each period; its number goes at bit `shift`.
    #[inline(always)]
    fn measure_cells<S: Simd>(&mut self, s: S, trellis: &Trellis, offset: usize, symbol: usize, shift: u32) {
        let (mut re, mut im) = ([s.splat(0.0); BLOCK], [s.splat(0.0); BLOCK]);
        for period in 0..BLOCK {
            let rows = &self.rows[period * self.period_values + offset..];
            (re[period], im[period]) = (s.load(&rows[0].0), s.load(&rows[self.width - 1].0));
        }
        let cap = s.splat(self.cap);
        for (members, column) in trellis.cells.iter().zip(&mut self.cells[symbol * trellis.cells.len()..]) {
            let mut best = [s.isplat(i32::MAX); BLOCK];
            for (member, &label) in members.iter().enumerate() {
                let point = trellis.constellation.points[usize::from(label)] * self.scale;
                let (x, y) = (s.splat(point.re), s.splat(point.im));
                if self.hard {
                    for period in 0..BLOCK {
                        let differing = count_ones(s, s.xor(s.truncate(re[period]), s.isplat(label.into())));
                        best[period] =
                            s.imin(best[period], s.iadd(s.shl(differing, 16), s.isplat((member as i32) << shift)));
                    }
                } else if self.width == 1 {
                    for period in 0..BLOCK {
                        let across = s.sub(re[period], x);
                        best[period] = s.imin(best[period], ranked(s, s.mul(across, across), member));
                    }
                } else {
                    for period in 0..BLOCK {
                        let (across, up) = (s.sub(re[period], x), s.sub(im[period], y));
                        best[period] =
                            s.imin(best[period], ranked(s, s.add(s.mul(across, across), s.mul(up, up)), member));
                    }
                }
            }
            for (best, line) in best.into_iter().zip(column) {
                let metric = s.shl(s.truncate(s.min(bytemuck::cast(best), cap)), 16);
                s.put(if self.hard { best } else { s.iadd(metric, s.shl(s.and(best, s.isplat(0xff)), shift)) }, line);
            }
        }
    }
}

#[inline(always)]
fn count_ones<S: Simd>(s: S, byte: S::I) -> S::I {
    let pairs = s.isub(byte, s.and(s.shr(byte, 1), s.isplat(0x55)));
    let nibbles = s.iadd(s.and(pairs, s.isplat(0x33)), s.and(s.shr(pairs, 2), s.isplat(0x33)));
    s.and(s.iadd(nibbles, s.shr(nibbles, 4)), s.isplat(0x0f))
}

#[cold]
fn padded(values: &[f32], idle: &[f32], start: isize) -> [f32; LANES] {
    let mut idle = idle.iter().cycle().skip(start.rem_euclid(idle.len() as isize) as usize);
    std::array::from_fn(|i| values.get((start + i as isize) as usize).or(idle.next()).copied().unwrap_or(0.0))
}
