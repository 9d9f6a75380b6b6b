//! Follows a carrier whose frequency bends or steps within a frame, as a satellite's does.
//!
//! Short overlapping periodograms of the observations make a spectrogram, and the Viterbi algorithm finds its ridge. The
//! ridge may move by a few bins at a time for a small cost, or jump anywhere for a large one. [`phase`] then turns it
//! into a course. It follows drifts of up to 0.006 turn per observation squared, and steps of under half a turn per
//! observation, down to a signal-to-noise ratio of about 0 dB in each.

mod phase;

use super::Transform;
use super::course::Course;
use super::smoother::Observation;
use phase::PhaseFit;

/// Observations from one periodogram to the next, in each, and at least in the last.
const HOP: usize = 8;
const WINDOW: usize = 16;
const LEAST_WINDOW: usize = 5;
const BINS: usize = 64;
/// The most bins that the ridge moves in one hop without a jump.
const MOST_MOVE: i32 = 3;
/// Costs, where the carrier scores 1 in each periodogram: of a move's square, and of a jump in little noise and at 0 dB.
const MOVE_COST: f32 = 0.02;
const LEAST_JUMP_COST: f32 = 0.3;
const JUMP_COST_AT_0_DB: f32 = 0.9;
/// An impulse must not decide the path.
const MOST_SCORE: f32 = 1.5;

/// The powers of the carrier and of the noise in an observation of unit weight.
#[derive(Clone, Copy)]
pub struct Strength {
    pub carrier: f32,
    pub noise: f32,
}

pub struct Ridge {
    transform: Transform,
    /// For each periodogram and bin, the bin before on the best path there.
    sources: Vec<[u8; BINS]>,
    /// The ridge's bin in each periodogram, not wrapped.
    path: Vec<i32>,
    fit: PhaseFit,
}

/// The move from one bin to another, the short way round.
fn move_between(from: usize, to: usize) -> i32 {
    let half = BINS as i32 / 2;
    (to as i32 - from as i32 + half).rem_euclid(BINS as i32) - half
}

fn best_bin(totals: &[f32; BINS]) -> usize {
    let mut best = 0;
    for bin in 1..BINS {
        if totals[bin] > totals[best] {
            best = bin;
        }
    }
    best
}

/// The best total with which each bin can be reached, and from where.
fn extend(totals: &[f32; BINS], jump_cost: f32) -> ([f32; BINS], [u8; BINS]) {
    let leader = best_bin(totals);
    let mut reached = [totals[leader] - jump_cost; BINS];
    let mut sources = [leader as u8; BINS];
    for step in -MOST_MOVE..=MOST_MOVE {
        let cost = MOVE_COST * (step * step) as f32;
        for bin in 0..BINS {
            let source = (bin as i32 - step) as usize % BINS;
            if totals[source] - cost > reached[bin] {
                reached[bin] = totals[source] - cost;
                sources[bin] = source as u8;
            }
        }
    }
    (reached, sources)
}

impl Ridge {
    /// Fewer observations show no bend.
    pub const LEAST_OBSERVATIONS: usize = 2 * WINDOW;

    /// For runs of up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            transform: Transform::new(BINS),
            sources: Vec::with_capacity(capacity / HOP + 1),
            path: Vec::with_capacity(capacity / HOP + 1),
            fit: PhaseFit::new(capacity),
        }
    }

    /// Finds the ridge, which should start at frequency zero. Returns its total score.
    pub fn search(&mut self, observations: &[Observation], strength: Strength) -> f32 {
        let jump_cost = LEAST_JUMP_COST.max(JUMP_COST_AT_0_DB * strength.noise / strength.carrier);
        let mut totals = [f32::MIN; BINS];
        totals[0] = 0.0;
        self.sources.clear();
        for start in (0..=observations.len() - LEAST_WINDOW).step_by(HOP) {
            let window = &observations[start..observations.len().min(start + WINDOW)];
            let bins = self.transform.of(window.iter().map(Observation::mean));
            let scale = (strength.carrier * (window.len() * window.len()) as f32).recip();
            let (reached, sources) = extend(&totals, jump_cost);
            for bin in 0..BINS {
                totals[bin] = reached[bin] + (bins[bin].norm_sqr() * scale).min(MOST_SCORE);
            }
            self.sources.push(sources);
        }
        let last = best_bin(&totals);
        self.trace_back(last);
        totals[last]
    }

    fn trace_back(&mut self, mut bin: usize) {
        self.path.clear();
        for sources in self.sources.iter().rev() {
            let source = usize::from(sources[bin]);
            self.path.push(move_between(source, bin));
            bin = source;
        }
        self.path.reverse();
        for index in 1..self.path.len() {
            self.path[index] += self.path[index - 1];
        }
    }

    /// The carrier's course along the ridge that was last found.
    pub fn fit(&mut self, observations: &[Observation], strength: Strength, course: &mut Course) {
        self.fit
            .run(&self.path, observations, strength.carrier.sqrt(), course);
    }
}
