//! Follows the phase's wander about a steady carrier, by the forward-backward algorithm.
//!
//! The phase is taken to be a random walk, with a step in each slot, on a circle of 128 states. Every state is kept, so
//! the payload's M-fold doubt is carried along until a header or a pilot settles it, and there are no cycle slips to
//! recover from. How fast the phase walks is not known. Faster and faster walks are tried for as long as the likelihood
//! of the whole frame rises, and with a clean oscillator the steady carrier is kept as it is. A score test on the parts of
//! the frame spares most such frames the whole of that work.

use super::cells::{CELL, Cells, MOST_CELLS, time_of};
use super::frequency::Steady;
use crate::Complex32;
use crate::dsp::wrap;
use crate::phy::dvbs2::mode::SLOT;
use crate::simd::math::{cis, exp};
use crate::simd::{LANES, Level};
use std::f32::consts::TAU;

const STATES: usize = 128;
const CELLS_PER_SLOT: usize = SLOT / CELL;
const MOST_SLOTS: usize = MOST_CELLS.div_ceil(CELLS_PER_SLOT);
/// The variances of a slot's step, in states squared: from 0.05° to 1.2° RMS in a symbol.
const WALKS: [f32; 5] = [0.03, 0.15, 0.7, 3.5, 16.0];
/// The most states that a step crosses.
const REACH: usize = 12;
/// The chance of a jump to any one state. It lets the phase be found again after a gap.
const JUMP: f32 = 1e-10;
/// No slot counts for more than this against a state, which keeps every product a normal float.
const LEAST_LOG_LIKELIHOOD: f32 = -25.0;
/// The log-likelihood by which a walk must beat the steady carrier.
const LEAST_GAIN: f32 = 1.0;

/// The parts of a frame that the score test compares, and what its χ² stays under in 19 steady frames of 20.
const PARTS: usize = 16;
const MOST_CHI_SQUARED: f32 = 24.0;

/// A number for each state.
type Circle = [f32; STATES];

/// The chances of a step of 0, 1, 2, … states, to either side.
struct Walk(Vec<f32>);

impl Walk {
    /// A sampled Gaussian has the wrong variance if it is narrow, so the walk is built from steps of one state.
    fn new(variance: f32) -> Self {
        const LEAST_CHANCE: f32 = 1e-4;
        let steps = (3.0 * variance).ceil();
        let aside = variance / (2.0 * steps);
        let mut chances = vec![0.0; 3 * REACH];
        chances[0] = 1.0;
        for _ in 0..steps as usize {
            let before = chances.clone();
            for (size, chance) in chances[..3 * REACH - 1].iter_mut().enumerate() {
                let neighbours = before[size.abs_diff(1)] + before[size + 1];
                *chance = (1.0 - 2.0 * aside) * before[size] + aside * neighbours;
            }
        }
        chances.truncate(REACH + 1);
        chances.retain(|&chance| chance > LEAST_CHANCE);
        Self(chances)
    }

    /// The states' probabilities one step later, or earlier.
    #[inline(always)]
    fn step(&self, now: &Circle) -> Circle {
        let mut around = [0f32; STATES + 2 * REACH];
        around[..REACH].copy_from_slice(&now[STATES - REACH..]);
        around[REACH..][..STATES].copy_from_slice(now);
        around[REACH + STATES..].copy_from_slice(&now[..REACH]);
        let mut next = [0f32; STATES];
        for (next, now) in next.iter_mut().zip(now) {
            *next = JUMP + self.0[0] * now;
        }
        for (size, chance) in self.0.iter().enumerate().skip(1) {
            let below = &around[REACH - size..][..STATES];
            let above = &around[REACH + size..][..STATES];
            for i in 0..STATES {
                next[i] += chance * (below[i] + above[i]);
            }
        }
        next
    }
}

/// Folds a circle's numbers together, in an order that vectorises.
#[inline(always)]
fn fold(values: &Circle, start: f32, join: impl Fn(f32, f32) -> f32) -> f32 {
    let mut lanes = [start; LANES];
    for some in values.as_chunks::<LANES>().0 {
        for (lane, &value) in lanes.iter_mut().zip(some) {
            *lane = join(*lane, value);
        }
    }
    lanes.into_iter().fold(start, join)
}

#[inline(always)]
fn total(values: &Circle) -> f32 {
    fold(values, 0.0, |sum, value| sum + value)
}

#[inline(always)]
fn product(a: &Circle, b: &Circle) -> Circle {
    let mut product = [0f32; STATES];
    for i in 0..STATES {
        product[i] = a[i] * b[i];
    }
    product
}

/// Scales probabilities to add up to 1, and returns what they added up to.
#[inline(always)]
fn normalise(values: &mut Circle) -> f32 {
    let total = total(values);
    let scale = total.recip();
    for value in values {
        *value *= scale;
    }
    total
}

/// The cosine and the sine of a multiple of each state's angle.
struct Harmonic {
    cos: Circle,
    sin: Circle,
}

impl Harmonic {
    fn new(multiple: usize) -> Self {
        let phasor = |state: usize| cis((multiple * state) as f32 / STATES as f32);
        Self {
            cos: std::array::from_fn(|state| phasor(state).re),
            sin: std::array::from_fn(|state| phasor(state).im),
        }
    }
}

/// How well a carrier explains a frame.
#[derive(Clone, Copy)]
pub struct Fit {
    pub log_likelihood: f32,
    pub wanders: bool,
}

pub struct PhaseSmoother {
    walks: Vec<Walk>,
    first: Harmonic,
    /// For M = 4, 8, 12 and 16.
    blind: Vec<Harmonic>,
    /// The blind cells with the steady carrier taken out.
    turned: Vec<Complex32>,
    /// For each slot: its known phasor, each state's likelihood, and its probability given the slots so far.
    known: Vec<Complex32>,
    likelihoods: Vec<Circle>,
    forward: Vec<Circle>,
    wander: Vec<f32>,
    level: Level,
}

impl PhaseSmoother {
    pub fn new(level: Level) -> Self {
        Self {
            walks: WALKS.map(Walk::new).into(),
            first: Harmonic::new(1),
            blind: [4, 8, 12, 16].map(Harmonic::new).into(),
            turned: Vec::with_capacity(MOST_CELLS),
            known: Vec::with_capacity(MOST_SLOTS),
            likelihoods: Vec::with_capacity(MOST_SLOTS),
            forward: Vec::with_capacity(MOST_SLOTS),
            wander: Vec::with_capacity(MOST_SLOTS),
            level,
        }
    }

    /// Takes the steady carrier out of the cells, so that it becomes state 0.
    #[inline(always)]
    fn turn(&mut self, cells: &Cells, steady: Steady) {
        let harmonic = cells.harmonic as f32;
        self.turned.clone_from(&cells.blind);
        for (cell, phasor) in self.turned.iter_mut().enumerate() {
            *phasor *= cis(-harmonic * steady.phase_at(time_of(cell)));
        }
        let slots = cells.blind.len().div_ceil(CELLS_PER_SLOT);
        self.known.clear();
        self.known.resize(slots, Complex32::ZERO);
        for &(cell, phasor) in &cells.known {
            self.known[cell / CELLS_PER_SLOT] += phasor * cis(-steady.phase_at(time_of(cell)));
        }
    }

    /// The steady carrier's log-likelihood, if no part of the frame would rather have another phase.
    ///
    /// In each part, the log-likelihood's slope has its curvature for a variance.
    #[inline(always)]
    fn test_steadiness(&self, harmonic: f32) -> Option<f32> {
        let slots = self.known.len().div_ceil(PARTS);
        let blind_parts = self.turned.chunks(slots * CELLS_PER_SLOT);
        let mut chi_squared = 0.0;
        let mut log_likelihood = LEAST_GAIN - (STATES as f32).ln();
        for (known, blind) in self.known.chunks(slots).zip(blind_parts) {
            let known: Complex32 = known.iter().sum();
            let blind: Complex32 = blind.iter().sum();
            let slope = known.im + harmonic * blind.im;
            let curvature = known.re + harmonic * harmonic * blind.re;
            if curvature <= 0.0 {
                return None;
            }
            chi_squared += slope * slope / curvature;
            log_likelihood += known.re + blind.re;
        }
        (chi_squared < MOST_CHI_SQUARED).then_some(log_likelihood)
    }

    /// Fills in the likelihoods, each relative to its slot's best. Returns the sum of those bests' logarithms, and the
    /// steady carrier's log-likelihood relative to that.
    #[inline(always)]
    fn weigh_states(&mut self, harmonic: usize) -> (f32, f32) {
        let mut ceiling = 0.0;
        let first = &self.first;
        let higher = &self.blind[harmonic / 4 - 1];
        let mut steady = -(STATES as f32).ln();
        self.likelihoods.clear();
        for (known, cells) in self.known.iter().zip(self.turned.chunks(CELLS_PER_SLOT)) {
            let blind: Complex32 = cells.iter().sum();
            let mut values = [0f32; STATES];
            for (i, log) in values.iter_mut().enumerate() {
                *log = known.re * first.cos[i] + known.im * first.sin[i];
                *log += blind.re * higher.cos[i] + blind.im * higher.sin[i];
            }
            let best = fold(&values, f32::MIN, |a, b| if a > b { a } else { b });
            ceiling += best;
            steady += (values[0] - best).max(LEAST_LOG_LIKELIHOOD);
            for value in &mut values {
                *value = exp((*value - best).max(LEAST_LOG_LIKELIHOOD));
            }
            self.likelihoods.push(values);
        }
        (ceiling, steady)
    }

    /// The forward pass. Returns the log-likelihood of the frame.
    fn run_forward(&mut self, walk: usize) -> f32 {
        self.forward.clear();
        dispatch!(self.level, |_| {
            let mut log_likelihood = 0.0;
            let mut predicted = [1.0 / STATES as f32; STATES];
            for likelihoods in &self.likelihoods {
                let mut updated = product(&predicted, likelihoods);
                log_likelihood += normalise(&mut updated).ln();
                predicted = self.walks[walk].step(&updated);
                self.forward.push(updated);
            }
            log_likelihood
        })
    }

    /// The backward pass, which leaves each slot's mean phase in `wander`.
    #[inline(always)]
    fn run_backward(&mut self, walk: usize) {
        let mut backward = [1.0; STATES];
        let mut later = 0.0;
        for slot in (0..self.forward.len()).rev() {
            let posterior = product(&self.forward[slot], &backward);
            let cos = total(&product(&posterior, &self.first.cos));
            let sin = total(&product(&posterior, &self.first.sin));
            later += wrap((sin.atan2(cos) / TAU - later).into()) as f32;
            self.wander[slot] = later;
            let mut updated = product(&backward, &self.likelihoods[slot]);
            normalise(&mut updated);
            backward = self.walks[walk].step(&updated);
        }
    }

    /// The walk that makes the frame likeliest, if any beats the steady carrier, and the log-likelihood then.
    #[inline(always)]
    fn best_walk(&mut self, steady: f32) -> (Option<usize>, f32) {
        let mut best = None;
        let mut greatest = steady + LEAST_GAIN;
        for walk in 0..WALKS.len() {
            let log_likelihood = self.run_forward(walk);
            if log_likelihood > greatest {
                best = Some(walk);
                greatest = log_likelihood;
            } else if log_likelihood < greatest - 2.0 * LEAST_GAIN {
                break;
            }
        }
        (best, greatest)
    }

    pub fn smooth(&mut self, cells: &Cells, steady: Steady) -> Fit {
        dispatch!(self.level, |_| {
            self.turn(cells, steady);
            self.wander.clear();
            self.wander.resize(self.known.len(), 0.0);
            if let Some(log_likelihood) = self.test_steadiness(cells.harmonic as f32) {
                return Fit {
                    log_likelihood,
                    wanders: false,
                };
            }
            let (ceiling, steady_log_likelihood) = self.weigh_states(cells.harmonic);
            let (walk, log_likelihood) = self.best_walk(steady_log_likelihood);
            if let Some(walk) = walk {
                self.run_forward(walk);
                self.run_backward(walk);
            }
            Fit {
                log_likelihood: ceiling + log_likelihood,
                wanders: walk.is_some(),
            }
        })
    }

    /// The phase in the middle of each slot, less the steady carrier's, in turns and with no wraps.
    pub fn wander(&self) -> &[f32] {
        &self.wander
    }
}
