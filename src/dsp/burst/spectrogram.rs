//! The frequency of a line that comes, goes, drifts and jumps, from its ridge in a spectrogram.
//!
//! Each half-overlapping periodogram is divided by its own power, so noise scores 1 in a bin at any level. The Viterbi
//! algorithm finds the path through them with the greatest score, where moving by a bin costs a little and jumping
//! anywhere costs a lot. Last, each periodogram is added to its neighbours on the same stretch of the path, and the peak
//! of that sum gives the frequency to a fraction of a bin.

use crate::Complex32;
use crate::dsp::{Transform, peak, wrap};

/// Bins for each observation in a periodogram.
const PADDING: usize = 4;
/// The most bins that the path moves without a jump, and the cost of a move's square.
const MOST_MOVE: usize = 3;
const MOVE_COST: f32 = 1.5;
/// Noise seldom gains this much on a path of its own.
const JUMP_COST: f32 = 16.0;
/// The periodograms on each side that refine a frequency and judge a line.
const REACH: usize = 3;

/// What one periodogram and its neighbours show.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peak {
    /// In turns per observation.
    pub frequency: f64,
    /// The line's power over the noise's in a bin: its mean, and in this periodogram alone.
    pub mean_score: f32,
    pub own_score: f32,
}

pub struct Spectrogram {
    /// The observations in a periodogram.
    length: usize,
    bins: usize,

    transform: Transform,
    /// For each periodogram and bin: its score, and the bin before it on the best path there.
    scores: Vec<f32>,
    sources: Vec<u16>,
    /// The best paths' totals. They go on past each end into the other.
    totals: Vec<f32>,
    next_totals: Vec<f32>,
    path: Vec<usize>,
    peaks: Vec<Peak>,
}

impl Spectrogram {
    /// For runs of exactly `observations`, which is a multiple of `length`.
    pub fn new(length: usize, observations: usize) -> Self {
        let bins = PADDING * length;
        let count = 2 * observations / length - 1;
        Self {
            length,
            bins,

            transform: Transform::new(bins),
            scores: vec![0.0; count * bins],
            sources: vec![0; count * bins],
            totals: vec![0.0; bins + 2 * MOST_MOVE],
            next_totals: vec![0.0; bins],
            path: vec![0; count],
            peaks: vec![Peak::default(); count],
        }
    }

    fn take_periodograms(&mut self, observations: &[Complex32]) {
        let windows = observations.windows(self.length).step_by(self.length / 2);
        for (window, scores) in windows.zip(self.scores.chunks_exact_mut(self.bins)) {
            let energy: f32 = window.iter().map(Complex32::norm_sqr).sum();
            let scale = energy.max(f32::MIN_POSITIVE).recip();
            for (score, bin) in scores
                .iter_mut()
                .zip(self.transform.of(window.iter().copied()))
            {
                *score = bin.norm_sqr() * scale;
            }
        }
    }

    fn best_bin(&self) -> usize {
        let totals = &self.totals[MOST_MOVE..][..self.bins];
        let greatest = totals.iter().copied().fold(f32::MIN, f32::max);
        totals
            .iter()
            .position(|&total| total == greatest)
            .unwrap_or(0)
    }

    /// Extends every path into this periodogram.
    fn extend(&mut self, index: usize) {
        let bins = self.bins;
        let leader = self.best_bin();
        let sources = &mut self.sources[index * bins..][..bins];
        sources.fill(leader as u16);
        self.next_totals
            .fill(self.totals[MOST_MOVE + leader] - JUMP_COST);
        for shift in 0..=2 * MOST_MOVE {
            let cost = MOVE_COST * shift.abs_diff(MOST_MOVE).pow(2) as f32;
            let earlier = &self.totals[shift..][..bins];
            for bin in 0..bins {
                let total = earlier[bin] - cost;
                let source = ((bin + shift + bins - MOST_MOVE) & (bins - 1)) as u16;
                let is_better = total > self.next_totals[bin];
                sources[bin] = if is_better { source } else { sources[bin] };
                self.next_totals[bin] = total.max(self.next_totals[bin]);
            }
        }
        let scores = &self.scores[index * bins..][..bins];
        for bin in 0..bins {
            self.totals[MOST_MOVE + bin] = self.next_totals[bin] + scores[bin];
        }
        self.totals.copy_within(bins..bins + MOST_MOVE, 0);
        self.totals
            .copy_within(MOST_MOVE..2 * MOST_MOVE, bins + MOST_MOVE);
    }

    fn find_path(&mut self) {
        self.totals.fill(0.0);
        for index in 0..self.path.len() {
            self.extend(index);
        }
        let mut bin = self.best_bin();
        for index in (0..self.path.len()).rev() {
            self.path[index] = bin;
            bin = self.sources[index * self.bins + bin].into();
        }
    }

    /// Whether the path jumps between this periodogram and the next.
    fn jumps_after(&self, index: usize) -> bool {
        let distance = self.path[index].abs_diff(self.path[index + 1]);
        distance.min(self.bins - distance) > MOST_MOVE
    }

    fn refine(&self, index: usize) -> Peak {
        let mut first = index;
        while first > index.saturating_sub(REACH) && !self.jumps_after(first - 1) {
            first -= 1;
        }
        let mut last = index;
        while last < (index + REACH).min(self.path.len() - 1) && !self.jumps_after(last) {
            last += 1;
        }

        let lowest = self.path[index] + self.bins - MOST_MOVE;
        let sum = |place: isize| -> f32 {
            let bin = lowest.wrapping_add_signed(place) % self.bins;
            (first..=last)
                .map(|row| self.scores[row * self.bins + bin])
                .sum()
        };
        let (place, height) = peak(2 * MOST_MOVE + 1, sum);
        Peak {
            frequency: wrap((lowest as f64 + place) / self.bins as f64),
            mean_score: height / (2 * REACH + 1) as f32,
            own_score: self.scores[index * self.bins + self.path[index]],
        }
    }

    pub fn follow(&mut self, observations: &[Complex32]) {
        self.take_periodograms(observations);
        self.find_path();
        for index in 0..self.path.len() {
            self.peaks[index] = self.refine(index);
        }
    }

    /// What the periodogram that is centred nearest to this observation shows.
    pub fn at(&self, observation: usize) -> Peak {
        let hop = self.length / 2;
        let index = observation.saturating_sub(hop / 2) / hop;
        self.peaks[index.min(self.peaks.len() - 1)]
    }
}
