//! The part of the Kalman filters that depends on the observations' weights alone.
//!
//! It holds all of the filters' divisions. Pilots have the same weights from one frame to the next, so it is seldom
//! worked out again.

use super::bank::Choice;
use super::{BANDWIDTHS, MIN_WEIGHT, Observation, PerSpan, SPANS};
use crate::simd::Level;

/// What the filters need at one observation. Each direction's part fills a cache line.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Step {
    /// The share of its sum that the forward filter carries on to the next place.
    pub forward_decay: PerSpan,
    /// What turns the sum of all the other observations into a prediction of this one.
    pub share: PerSpan,
    pub backward_decay: PerSpan,
    /// The weight of that sum.
    other_weight: PerSpan,
}

pub struct Schedule {
    /// One of each for each observation.
    pub weights: Vec<f32>,
    pub steps: Vec<Step>,
    pub total_weight: f32,
}

/// One step of a filter's weight, `carried`: adds it to `others`, takes in an observation's, and returns the decay.
#[inline(always)]
fn advance(carried: &mut PerSpan, weight: f32, others: &mut PerSpan) -> PerSpan {
    let mut decay = [0.0; BANDWIDTHS];
    for i in 0..BANDWIDTHS {
        others[i] += carried[i];
        // A step of the walk adds 1/span² to the estimate's variance, which is 1/weight.
        let span_squared = SPANS[i] * SPANS[i];
        decay[i] = span_squared / (span_squared + weight + carried[i]);
        carried[i] = (carried[i] + weight) * decay[i];
    }
    decay
}

impl Schedule {
    pub fn new(capacity: usize) -> Self {
        Self {
            weights: Vec::with_capacity(capacity),
            steps: Vec::with_capacity(capacity),
            total_weight: 0.0,
        }
    }

    /// Makes it the schedule for these observations, unless it already is.
    pub fn fit(&mut self, level: Level, observations: &[Observation]) {
        let weights = observations.iter().map(|each| each.weight);
        if weights.clone().eq(self.weights.iter().copied()) {
            return;
        }
        self.weights.clear();
        self.weights.extend(weights);
        self.total_weight = self.weights.iter().sum();
        dispatch!(level, |_| {
            self.filter_weights();
            self.find_shares();
        });
    }

    /// For each observation, its own weight with that of the others, at the span that was chosen.
    #[inline(always)]
    pub fn total_weights(&self, choice: &Choice) -> impl Iterator<Item = f32> {
        let span = choice.index % BANDWIDTHS;
        let pairs = self.steps.iter().zip(&self.weights);
        pairs.map(move |(step, own)| step.other_weight[span] + own)
    }

    /// The two directions share a loop, so that each hides the other's latency.
    #[inline(always)]
    fn filter_weights(&mut self) {
        let count = self.weights.len();
        self.steps.clear();
        self.steps.resize(count, Step::default());
        let mut forward = [0.0; BANDWIDTHS];
        let mut backward = [0.0; BANDWIDTHS];
        for k in 0..count {
            let step = &mut self.steps[k];
            step.forward_decay = advance(&mut forward, self.weights[k], &mut step.other_weight);

            let k = count - 1 - k;
            let step = &mut self.steps[k];
            step.backward_decay = advance(&mut backward, self.weights[k], &mut step.other_weight);
        }
    }

    #[inline(always)]
    fn find_shares(&mut self) {
        for (step, &weight) in self.steps.iter_mut().zip(&self.weights) {
            for i in 0..BANDWIDTHS {
                step.share[i] = weight / (step.other_weight[i] + MIN_WEIGHT);
            }
        }
    }
}
