//! A two-sided Kalman smoother for a wandering complex gain, which chooses its own bandwidth.
//!
//! The gain is modelled as a random walk, seen in white noise. One Kalman filter runs forward and one backward, both in
//! information form, so that their estimates combine by addition (D. Fraser and J. Potter, 1969). Their sum at each
//! place is what all the *other* observations say of the gain there. Eight bandwidths run side by side, and the one
//! whose sums best predict the observations wins, which is leave-one-out cross-validation.
//!
//! It has no model of frequency, so an offset must be taken out first. It needs a whole run at once.

use crate::Complex32;
use crate::simd::Level;

const BANDWIDTHS: usize = 8;
/// The reach to each side, in observations of unit weight: the noise's deviation over that of the walk's step.
const SPANS: [f32; BANDWIDTHS] = [1.0, 2.5, 6.0, 12.0, 24.0, 48.0, 110.0, 1e4];
/// The share of a span's record that is carried on to the next run.
const MEMORY: f32 = 0.8;
/// The most log-likelihood that one run adds to that record. One wrecked frame must not decide for those after it.
const MAX_SHORTFALL: f32 = 4.0;
/// Floors that keep quotients finite where there is no signal, or no noise.
const MIN_WEIGHT: f32 = 1e-20;
const MIN_POWER: f32 = 1e-30;
const MIN_NOISE: f32 = 1e-12;
/// The least gain that is reported, so that it can be inverted: −60 dB.
const MIN_AMPLITUDE: f32 = 1e-3;

/// A sum of `weight` noisy copies of the gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observation {
    pub sum: Complex32,
    pub weight: f32,
}

impl Observation {
    /// Its estimate of the gain.
    #[inline(always)]
    pub fn mean(&self) -> Complex32 {
        self.sum / self.weight
    }
}

/// One value for each span.
type PerSpan = [f32; BANDWIDTHS];

/// An [`Observation`] for each span, laid out so that the spans fill a vector.
#[derive(Clone, Copy, Default)]
struct Evidence {
    re: PerSpan,
    im: PerSpan,
    weight: PerSpan,
}

impl Evidence {
    /// One step of a filter: adds its prediction to `others`, takes in the observation, and predicts the next place.
    #[inline(always)]
    fn advance(&mut self, observation: Observation, others: &mut Evidence) {
        for i in 0..BANDWIDTHS {
            others.re[i] += self.re[i];
            others.im[i] += self.im[i];
            others.weight[i] += self.weight[i];
            // A step of the walk adds 1/span² to the estimate's variance, which is 1/weight.
            let span_squared = SPANS[i] * SPANS[i];
            let decay = span_squared / (span_squared + observation.weight + self.weight[i]);
            self.re[i] = (self.re[i] + observation.sum.re) * decay;
            self.im[i] = (self.im[i] + observation.sum.im) * decay;
            self.weight[i] = (self.weight[i] + observation.weight) * decay;
        }
    }
}

/// What a span has to predict well.
#[derive(Clone, Copy)]
enum Criterion {
    Phase,
    Gain,
}

/// How well each span predicted the observations.
struct Scores {
    squared_errors: PerSpan,
    /// The sum of the observations' parts along their predictions.
    in_phase: PerSpan,
    total_weight: f32,
}

/// The span that won.
struct Choice {
    index: usize,
    /// The noise power of an observation of unit weight.
    noise: f32,
}

/// The smoothers of every span.
struct Bank {
    /// For each observation, what the others say.
    others: Vec<Evidence>,
    /// How far each span fell short of the best in earlier runs, as a log-likelihood.
    shortfall: PerSpan,
}

impl Bank {
    fn new(capacity: usize) -> Self {
        Self {
            others: Vec::with_capacity(capacity),
            shortfall: [0.0; BANDWIDTHS],
        }
    }

    #[inline(always)]
    fn run(&mut self, observations: &[Observation], criterion: Criterion) -> Choice {
        self.filter(observations);
        let scores = self.score(observations);
        self.choose(&scores, observations.len(), criterion)
    }

    /// Fills `others`. The two directions share a loop, so that each hides the other's latency.
    #[inline(always)]
    fn filter(&mut self, observations: &[Observation]) {
        let count = observations.len();
        self.others.clear();
        self.others.resize(count, Evidence::default());
        let mut forward = Evidence::default();
        let mut backward = Evidence::default();
        for k in 0..count {
            let from_end = count - 1 - k;
            forward.advance(observations[k], &mut self.others[k]);
            backward.advance(observations[from_end], &mut self.others[from_end]);
        }
    }

    #[inline(always)]
    fn score(&self, observations: &[Observation]) -> Scores {
        let mut squared_errors = [0f32; BANDWIDTHS];
        let mut in_phase = [0f32; BANDWIDTHS];
        let mut total_weight = 0.0;
        for (others, &Observation { sum, weight }) in self.others.iter().zip(observations) {
            let per_weight = 1.0 / (weight + MIN_WEIGHT);
            total_weight += weight;
            for i in 0..BANDWIDTHS {
                let re = others.re[i];
                let im = others.im[i];
                let share = weight / (others.weight[i] + MIN_WEIGHT);
                let error_re = sum.re - re * share;
                let error_im = sum.im - im * share;
                squared_errors[i] += (error_re * error_re + error_im * error_im) * per_weight;
                let size = (re * re + im * im + MIN_POWER).sqrt();
                in_phase[i] += (sum.re * re + sum.im * im) / size;
            }
        }
        Scores {
            squared_errors,
            in_phase,
            total_weight,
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

    /// What all observations but number `k` say of the gain there, at one span.
    #[inline(always)]
    fn others(&self, k: usize, span: usize) -> Observation {
        let others = &self.others[k];
        Observation {
            sum: Complex32::new(others.re[span], others.im[span]),
            weight: others.weight[span],
        }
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

/// The unit phasor along a value.
#[inline(always)]
fn direction(value: Complex32) -> Complex32 {
    let power = value.norm_sqr();
    if power > MIN_POWER {
        value * power.sqrt().recip()
    } else {
        Complex32::ONE
    }
}

/// Smooths phase and amplitude apart, since phase noise moves only the one.
pub struct Smoother {
    phase: Bank,
    amplitude: Bank,
    /// The observations without the phase that the others predict for them.
    aligned: Vec<Observation>,
    /// The gain at each observation.
    pub gains: Vec<Complex32>,
    /// The reach chosen for the phase or the amplitude, whichever is shorter.
    pub span: f32,
    /// The noise power of an observation of unit weight.
    pub noise: f32,
    level: Level,
}

impl Smoother {
    /// For runs of up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self {
            phase: Bank::new(capacity),
            amplitude: Bank::new(capacity),
            aligned: Vec::with_capacity(capacity),
            gains: Vec::with_capacity(capacity),
            span: 0.0,
            noise: 0.0,
            level: Level::best(),
        }
    }

    /// Has the next run choose its spans as if it were the first.
    pub fn forget(&mut self) {
        self.phase.shortfall = [0.0; BANDWIDTHS];
        self.amplitude.shortfall = [0.0; BANDWIDTHS];
    }

    /// Sets `gains`, `span` and `noise`. The observations should be near unit size.
    pub fn smooth(&mut self, observations: &[Observation]) {
        dispatch!(self.level, |_| {
            let phase = self.smooth_phase(observations);
            let amplitude = self.smooth_amplitude();
            self.span = SPANS[phase.index.min(amplitude.index)];
            self.noise = amplitude.noise;
        });
    }

    /// Fills `aligned`, and `gains` with unit phasors.
    #[inline(always)]
    fn smooth_phase(&mut self, observations: &[Observation]) -> Choice {
        let choice = self.phase.run(observations, Criterion::Phase);
        self.aligned.clear();
        self.gains.clear();
        for (k, own) in observations.iter().enumerate() {
            let others = self.phase.others(k, choice.index);
            // Leaving its own noise out of the phase keeps the amplitude unbiased.
            self.aligned.push(Observation {
                sum: own.sum * direction(others.sum).conj(),
                weight: own.weight,
            });
            self.gains.push(direction(others.sum + own.sum));
        }
        choice
    }

    /// Gives `gains` their sizes.
    #[inline(always)]
    fn smooth_amplitude(&mut self) -> Choice {
        let choice = self.amplitude.run(&self.aligned, Criterion::Gain);
        for (k, (gain, own)) in self.gains.iter_mut().zip(&self.aligned).enumerate() {
            let others = self.amplitude.others(k, choice.index);
            let amplitude = (others.sum.re + own.sum.re) / (others.weight + own.weight);
            *gain *= amplitude.max(MIN_AMPLITUDE);
        }
        choice
    }
}

/// Smooths a complex value as a whole. That suits one which may be near zero, and so have no phase.
pub struct ValueSmoother(Bank);

impl ValueSmoother {
    /// For runs of up to `capacity` observations.
    pub fn new(capacity: usize) -> Self {
        Self(Bank::new(capacity))
    }

    /// Replaces each observation by what all of them say there. Returns the noise power of one of unit weight.
    pub fn smooth(&mut self, observations: &mut [Observation]) -> f32 {
        let choice = dispatch!(Level::best(), |_| self.0.run(observations, Criterion::Gain));
        for (k, own) in observations.iter_mut().enumerate() {
            let others = self.0.others(k, choice.index);
            own.sum += others.sum;
            own.weight += others.weight;
        }
        choice.noise
    }
}
