//! Successive-cancellation list decoding (Tal and Vardy, 2015), on LLRs (Balatsoukas-Stimming and others, 2015).
//!
//! A path's metric is minus the log of its probability. At each node that has a choice, every path forks and the best
//! are kept. Deciding whole nodes is at least as good as deciding bit by bit, since it prunes less often.
//!
//! Each level of the tree has a row of LLRs and of bits for each path. A step writes a level for all paths at once, each
//! to the row of its own rank, and a path remembers its rows when the ranks change. So a fork copies no LLRs.

use super::llr;
use super::parameters::LONGEST;
use super::schedule::{Action, LEFT, RIGHT, Step};
use super::shortlist::Shortlist;
use crate::simd::Level;

const MOST_LEVELS: usize = LONGEST.ilog2() as usize + 1;

#[derive(Clone, Copy, Default)]
struct Path {
    metric: f32,
    /// By level, the row that has its LLRs.
    llr_rows: [u8; MOST_LEVELS],
    /// By side and level, the row that has its bits.
    bit_rows: [[u8; MOST_LEVELS]; 2],
}

/// For each level, a row for each path.
fn levels_of_rows<T: Clone + Default>(length: usize, list: usize) -> Vec<Vec<T>> {
    let levels = 0..=length.ilog2();
    levels
        .map(|level| vec![T::default(); list << level])
        .collect()
}

#[inline(always)]
fn row<T>(rows: &[T], level: usize, index: u8) -> &[T] {
    &rows[usize::from(index) << level..][..1 << level]
}

#[inline(always)]
fn row_mut<T>(rows: &mut [T], level: usize, index: u8) -> &mut [T] {
    &mut rows[usize::from(index) << level..][..1 << level]
}

pub struct ListDecoder {
    simd: Level,
    /// By level.
    llrs: Vec<Vec<f32>>,
    /// By side and level.
    bits: [Vec<Vec<u8>>; 2],
    paths: Vec<Path>,
    /// The paths as they were before a fork.
    parents: Vec<Path>,
    shortlist: Shortlist,
    least_margin: f32,
}

impl ListDecoder {
    pub fn new(length: usize, list: usize, simd: Level) -> Self {
        Self {
            simd,
            llrs: levels_of_rows(length, list),
            bits: [LEFT, RIGHT].map(|_| levels_of_rows(length, list)),
            paths: Vec::with_capacity(list),
            parents: Vec::with_capacity(list),
            shortlist: Shortlist::new(list),
            least_margin: f32::INFINITY,
        }
    }

    /// The LLRs must be finite, and so must their sum.
    pub fn decode(&mut self, steps: &[Step], llrs: &[f32]) {
        let root = self.llrs.len() - 1;
        row_mut(&mut self.llrs[root], root, 0).copy_from_slice(llrs);
        self.paths.clear();
        self.paths.push(Path::default());
        self.least_margin = f32::INFINITY;
        dispatch!(self.simd, |_| {
            for step in steps {
                // Most nodes are small, and their loops are quick only if the compiler knows their lengths.
                match step.level {
                    1 => self.take(step, 1),
                    2 => self.take(step, 2),
                    3 => self.take(step, 3),
                    4 => self.take(step, 4),
                    5 => self.take(step, 5),
                    level => self.take(step, level),
                }
            }
        });
        self.paths
            .sort_unstable_by(|a, b| a.metric.total_cmp(&b.metric));
    }

    /// The size of the least LLR on which the first path has forked. With a list of one, it is the closest decision.
    pub fn least_margin(&self) -> f32 {
        self.least_margin
    }

    /// The codewords that the last decoding kept, the most likely first.
    pub fn codewords(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.paths.len()).map(|rank| self.codeword(rank))
    }

    pub fn codeword(&self, rank: usize) -> &[u8] {
        let root = self.llrs.len() - 1;
        let index = self.paths[rank].bit_rows[RIGHT][root];
        row(&self.bits[RIGHT][root], root, index)
    }

    #[inline(always)]
    fn take(&mut self, step: &Step, level: usize) {
        match step.action {
            Action::DescendLeft => self.descend_left(level),
            Action::DescendRight => self.descend_right(level),
            Action::Combine => self.combine(level, step.side),
            Action::RateZero => self.rate_zero(level, step.side),
            Action::Repetition => self.repetition(level, step.side),
            Action::RateOne => self.rate_one(level, step.side),
        }
    }

    #[inline(always)]
    fn descend_left(&mut self, level: usize) {
        let below = level - 1;
        let (lower, upper) = self.llrs.split_at_mut(level);
        for (rank, path) in (0..).zip(&mut self.paths) {
            let node = row(&upper[0], level, path.llr_rows[level]);
            let child = row_mut(&mut lower[below], below, rank);
            llr::of_left_child(node, child);
            path.llr_rows[below] = rank;
        }
    }

    #[inline(always)]
    fn descend_right(&mut self, level: usize) {
        let below = level - 1;
        let (lower, upper) = self.llrs.split_at_mut(level);
        for (rank, path) in (0..).zip(&mut self.paths) {
            let node = row(&upper[0], level, path.llr_rows[level]);
            let left = row(&self.bits[LEFT][below], below, path.bit_rows[LEFT][below]);
            let child = row_mut(&mut lower[below], below, rank);
            llr::of_right_child(node, left, child);
            path.llr_rows[below] = rank;
        }
    }

    #[inline(always)]
    fn combine(&mut self, level: usize, side: usize) {
        let below = level - 1;
        let mut nodes = std::mem::take(&mut self.bits[side][level]);
        for (rank, path) in (0..).zip(&mut self.paths) {
            let left = row(&self.bits[LEFT][below], below, path.bit_rows[LEFT][below]);
            let right = row(&self.bits[RIGHT][below], below, path.bit_rows[RIGHT][below]);
            join(left, right, row_mut(&mut nodes, level, rank));
            path.bit_rows[side][level] = rank;
        }
        self.bits[side][level] = nodes;
    }

    #[inline(always)]
    fn rate_zero(&mut self, level: usize, side: usize) {
        // Every path has the same bits, so they share a row.
        row_mut(&mut self.bits[side][level], level, 0).fill(0);
        for path in &mut self.paths {
            let node = row(&self.llrs[level], level, path.llr_rows[level]);
            path.metric += llr::cost_of_zeros(node);
            path.bit_rows[side][level] = 0;
        }
    }

    /// The node is one free bit, which is decided at level 0 and then repeated.
    #[inline(always)]
    fn repetition(&mut self, level: usize, side: usize) {
        for (rank, path) in (0..).zip(&mut self.paths) {
            let node = row(&self.llrs[level], level, path.llr_rows[level]);
            let (cost, llr) = llr::repetition(node);
            path.metric += cost;
            self.llrs[0][usize::from(rank)] = llr;
            path.llr_rows[0] = rank;
        }
        self.fork_on_one_bit(side);
        for (rank, path) in (0..).zip(&mut self.paths) {
            let bit = self.bits[side][0][usize::from(rank)];
            row_mut(&mut self.bits[side][level], level, rank).fill(bit);
            path.bit_rows[side][level] = rank;
        }
    }

    /// Repetition nodes of every length share this, so it is compiled apart from them.
    #[inline(never)]
    fn fork_on_one_bit(&mut self, side: usize) {
        dispatch!(self.simd, |_| self.fork(0, side));
    }

    #[inline(always)]
    fn rate_one(&mut self, level: usize, side: usize) {
        for path in &mut self.paths {
            let node = row(&self.llrs[level], level, path.llr_rows[level]);
            path.metric += llr::cost_of_signs(node);
        }
        self.fork(level, side);
    }

    /// Replaces the paths by their best extensions over free bits. Their metrics already count the likeliest one.
    #[inline(always)]
    fn fork(&mut self, level: usize, side: usize) {
        let nodes = &self.llrs[level];
        let first_node = row(nodes, level, self.paths[0].llr_rows[level]);
        self.least_margin = self.least_margin.min(llr::least_size(first_node));
        let metrics = self.paths.iter().map(|path| path.metric);
        self.shortlist.restart(metrics);
        for (rank, path) in self.paths.iter().enumerate() {
            let node = row(nodes, level, path.llr_rows[level]);
            self.shortlist.offer_flips(rank, path.metric, node);
        }

        std::mem::swap(&mut self.paths, &mut self.parents);
        let extensions = self.shortlist.extensions();
        self.paths.resize(extensions.len(), Path::default());
        for (rank, (path, extension)) in (0..).zip(self.paths.iter_mut().zip(extensions)) {
            let parent = &self.parents[usize::from(extension.parent)];
            let bits = row_mut(&mut self.bits[side][level], level, rank);
            extension.write_bits(row(nodes, level, parent.llr_rows[level]), bits);
            *path = *parent;
            path.metric = extension.metric;
            path.bit_rows[side][level] = rank;
        }
    }
}

/// Makes (u + v, v).
#[inline(always)]
fn join(left: &[u8], right: &[u8], node: &mut [u8]) {
    let (first, second) = node.split_at_mut(left.len());
    for ((sum, u), v) in first.iter_mut().zip(left).zip(right) {
        *sum = u ^ v;
    }
    second.copy_from_slice(right);
}
