//! The smoothers of every span side by side, and the choice among them.

use super::schedule::Schedule;
use super::{BANDWIDTHS, MIN_POWER, MIN_WEIGHT, PerSpan};
use crate::Complex32;

/// The share of a span's record that is carried on to the next run.
const MEMORY: f32 = 0.8;
/// The most log-likelihood that one run adds to that record. One wrecked frame must not decide for those after it.
const MAX_SHORTFALL: f32 = 4.0;
/// A floor that keeps quotients finite where there is no noise.
const MIN_NOISE: f32 = 1e-12;

/// A weighted sum of observations for each span, laid out so that the spans fill a vector.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Sums {
    re: PerSpan,
    im: PerSpan,
}

impl Sums {
    /// One step of a filter: takes in an observation, and predicts the next place.
    #[inline(always)]
    fn advance(&mut self, sum: Complex32, decay: &PerSpan) {
        for i in 0..BANDWIDTHS {
            self.re[i] = (self.re[i] + sum.re) * decay[i];
            self.im[i] = (self.im[i] + sum.im) * decay[i];
        }
    }

    #[inline(always)]
    fn plus(mut self, other: Self) -> Self {
        for i in 0..BANDWIDTHS {
            self.re[i] += other.re[i];
            self.im[i] += other.im[i];
        }
        self
    }
}

/// What a span has to predict well.
#[derive(Clone, Copy, PartialEq)]
pub enum Criterion {
    Phase,
    Gain,
}

/// How well each span predicted the observations.
struct Scores {
    squared_errors: PerSpan,
    /// The sum of the observations' parts along their predictions. Only [`Criterion::Phase`] has it.
    in_phase: PerSpan,
    total_weight: f32,
}

/// The span that won.
pub struct Choice {
    pub index: usize,
    /// The noise power of an observation of unit weight.
    pub noise: f32,
}

pub struct Bank {
    /// For each observation, what the others say.
    others: Vec<Sums>,
    /// How far each span fell short of the best in earlier runs, as a log-likelihood.
    shortfall: PerSpan,
}

impl Bank {
    pub fn new(capacity: usize) -> Self {
        Self {
            others: Vec::with_capacity(capacity),
            shortfall: [0.0; BANDWIDTHS],
        }
    }

    /// Forgets how the spans did in earlier runs.
    pub fn forget(&mut self) {
        self.shortfall = [0.0; BANDWIDTHS];
    }

    /// Smooths the observations that have these `sums`, and the schedule's weights.
    #[inline(always)]
    pub fn run(&mut self, sums: &[Complex32], schedule: &Schedule, criterion: Criterion) -> Choice {
        self.filter_backward(sums, schedule);
        let scores = self.filter_forward(sums, schedule, criterion);
        self.choose(&scores, sums.len(), criterion)
    }

    /// Fills `others` with what the later observations say.
    #[inline(always)]
    fn filter_backward(&mut self, sums: &[Complex32], schedule: &Schedule) {
        self.others.resize(sums.len(), Sums::default());
        let others = &mut self.others[..sums.len()];
        let steps = &schedule.steps[..sums.len()];
        let mut later = Sums::default();
        for k in (0..sums.len()).rev() {
            others[k] = later;
            later.advance(sums[k], &steps[k].backward_decay);
        }
    }

    /// Adds what the earlier ones say, and scores the result.
    #[inline(always)]
    fn filter_forward(
        &mut self,
        sums: &[Complex32],
        schedule: &Schedule,
        criterion: Criterion,
    ) -> Scores {
        let all_others = &mut self.others[..sums.len()];
        let steps = &schedule.steps[..sums.len()];
        let weights = &schedule.weights[..sums.len()];
        let mut earlier = Sums::default();
        let mut squared_errors = [0f32; BANDWIDTHS];
        let mut in_phase = [0f32; BANDWIDTHS];
        for (k, &sum) in sums.iter().enumerate() {
            let others = all_others[k].plus(earlier);
            all_others[k] = others;
            earlier.advance(sum, &steps[k].forward_decay);

            let share = steps[k].share;
            let per_weight = 1.0 / (weights[k] + MIN_WEIGHT);
            for i in 0..BANDWIDTHS {
                let error_re = sum.re - others.re[i] * share[i];
                let error_im = sum.im - others.im[i] * share[i];
                squared_errors[i] += (error_re * error_re + error_im * error_im) * per_weight;
            }
            if criterion == Criterion::Phase {
                for i in 0..BANDWIDTHS {
                    let re = others.re[i];
                    let im = others.im[i];
                    let size = (re * re + im * im + MIN_POWER).sqrt();
                    in_phase[i] += (sum.re * re + sum.im * im) / size;
                }
            }
        }
        Scores {
            squared_errors,
            in_phase,
            total_weight: schedule.total_weight,
        }
    }

    /// Picks the span with the greatest likelihood over this run and the last few.
    #[inline(always)]
    fn choose(&mut self, scores: &Scores, count: usize, criterion: Criterion) -> Choice {
        let least_error = scores.squared_errors[index_of_least(scores.squared_errors)];
        let noise = (least_error / count as f32).max(MIN_NOISE);
        let costs = match criterion {
            Criterion::Gain => scores.squared_errors,
            // At a constant amplitude, only the cross term of the squared error depends on the span.
            Criterion::Phase => {
                let most_aligned = index_of_least(scores.in_phase.map(|sum| -sum));
                let amplitude = scores.in_phase[most_aligned] / scores.total_weight;
                scores.in_phase.map(|sum| -2.0 * amplitude.abs() * sum)
            }
        };
        let least_cost = costs[index_of_least(costs)];
        let mut totals = [0.0; BANDWIDTHS];
        for i in 0..BANDWIDTHS {
            let shortfall = (costs[i] - least_cost) / noise;
            totals[i] = shortfall + self.shortfall[i];
            self.shortfall[i] = MEMORY * (self.shortfall[i] + shortfall.min(MAX_SHORTFALL));
        }
        Choice {
            index: index_of_least(totals),
            noise,
        }
    }

    /// For each observation, the weighted sum of all the others, at the span that was chosen.
    #[inline(always)]
    pub fn others(&self, choice: &Choice) -> impl Iterator<Item = Complex32> {
        let span = choice.index % BANDWIDTHS;
        let at_span = move |others: &Sums| Complex32::new(others.re[span], others.im[span]);
        self.others.iter().map(at_span)
    }
}

/// The longest span wins any tie that it is in.
#[inline(always)]
fn index_of_least(costs: PerSpan) -> usize {
    let mut best = BANDWIDTHS - 1;
    for i in 0..BANDWIDTHS {
        if costs[i] < costs[best] {
            best = i;
        }
    }
    best
}
