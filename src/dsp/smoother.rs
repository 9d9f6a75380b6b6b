//! A two-sided Kalman smoother for a wandering complex gain, which chooses its own bandwidth.
//!
//! Eight bandwidths run side by side, and the one that best predicts each observation from all the others wins.

use crate::Complex32;
use crate::simd::Level;

/// The reach to each side, in observations of unit weight.
const SPANS: [f32; 8] = [1.0, 2.5, 6.0, 12.0, 24.0, 48.0, 110.0, 1e4];

/// A sum of `weight` noisy copies of the gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observation {
    pub sum: Complex32,
    pub weight: f32,
}

/// Real part, imaginary part and weight of what the other observations say, for each span.
type Evidence = [[f32; 8]; 3];

struct Bank {
    others: Vec<Evidence>,
    /// How far each span fell short in earlier calls, as a log-likelihood.
    shortfall: [f32; 8],
}

/// Adds the running evidence to `others`, then moves it past one more observation.
#[inline(always)]
fn absorb([re, im, weight]: &mut Evidence, observation: Observation, others: &mut Evidence) {
    for i in 0..8 {
        others[0][i] += re[i];
        others[1][i] += im[i];
        others[2][i] += weight[i];
        let decay = SPANS[i] * SPANS[i] / (SPANS[i] * SPANS[i] + observation.weight + weight[i]);
        (re[i], im[i]) = (
            (re[i] + observation.sum.re) * decay,
            (im[i] + observation.sum.im) * decay,
        );
        weight[i] = (weight[i] + observation.weight) * decay;
    }
}

impl Bank {
    /// Returns the best span's index and the noise power. With `phase`, only the direction has to be predicted.
    #[inline(always)]
    fn run(&mut self, observations: &[Observation], phase: bool) -> (usize, f32) {
        let count = observations.len();
        self.others.clear();
        self.others.resize(count, Evidence::default());
        let (mut forward, mut backward) = (Evidence::default(), Evidence::default());
        for k in 0..count {
            absorb(&mut forward, observations[k], &mut self.others[k]);
            absorb(
                &mut backward,
                observations[count - 1 - k],
                &mut self.others[count - 1 - k],
            );
        }
        let (mut errors, mut aligned, mut total) = ([0f32; 8], [0f32; 8], 0.0);
        for ([re, im, weight], &Observation { sum, weight: own }) in
            self.others.iter().zip(observations)
        {
            let scale = 1.0 / (own + 1e-20);
            total += own;
            for i in 0..8 {
                let share = own / (weight[i] + 1e-20);
                errors[i] +=
                    ((sum.re - re[i] * share).powi(2) + (sum.im - im[i] * share).powi(2)) * scale;
                aligned[i] += (sum.re * re[i] + sum.im * im[i])
                    / (re[i] * re[i] + im[i] * im[i] + 1e-30).sqrt();
            }
        }
        let least = |costs: [f32; 8]| {
            (0..8).fold(7, |best, i| if costs[i] < costs[best] { i } else { best })
        };
        let noise = (errors[least(errors)] / count as f32).max(1e-12);
        let amplitude = aligned[least(aligned.map(|a| -a))] / total;
        let costs = if phase {
            aligned.map(|a| -2.0 * amplitude.abs() * a)
        } else {
            errors
        };
        let shortfall = costs.map(|cost| (cost - costs[least(costs)]) / noise);
        let best = least(std::array::from_fn(|i| shortfall[i] + self.shortfall[i]));
        // One wrecked frame must not decide for the frames after it.
        self.shortfall = std::array::from_fn(|i| 0.8 * (self.shortfall[i] + shortfall[i].min(4.0)));
        (best, noise)
    }

    #[inline(always)]
    fn others(&self, k: usize, span: usize) -> (Complex32, f32) {
        let [re, im, weight] = &self.others[k];
        (Complex32::new(re[span], im[span]), weight[span])
    }
}

/// Smooths phase and amplitude apart, since phase noise moves only the one.
pub struct Smoother {
    phase: Bank,
    amplitude: Bank,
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
    pub fn new(capacity: usize) -> Self {
        let bank = || Bank {
            others: Vec::with_capacity(capacity),
            shortfall: [0.0; 8],
        };
        Self {
            phase: bank(),
            amplitude: bank(),
            aligned: Vec::with_capacity(capacity),
            gains: Vec::with_capacity(capacity),
            span: 0.0,
            noise: 0.0,
            level: Level::best(),
        }
    }

    /// The observations should be near unit size.
    pub fn smooth(&mut self, observations: &[Observation]) {
        let direction = |value: Complex32| {
            if value.norm_sqr() > 1e-30 {
                value * value.norm_sqr().sqrt().recip()
            } else {
                Complex32::ONE
            }
        };
        dispatch!(self.level, |_| {
            let (phase_span, _) = self.phase.run(observations, true);
            self.aligned.clear();
            self.gains.clear();
            for (k, &Observation { sum, weight }) in observations.iter().enumerate() {
                let (others, _) = self.phase.others(k, phase_span);
                self.aligned.push(Observation {
                    sum: sum * direction(others).conj(),
                    weight,
                });
                self.gains.push(direction(others + sum));
            }
            let amplitude_span;
            (amplitude_span, self.noise) = self.amplitude.run(&self.aligned, false);
            for (k, (gain, own)) in self.gains.iter_mut().zip(&self.aligned).enumerate() {
                let (others, weight) = self.amplitude.others(k, amplitude_span);
                *gain *= ((others.re + own.sum.re) / (weight + own.weight)).max(1e-3);
            }
            self.span = SPANS[phase_span.min(amplitude_span)];
        });
    }
}
