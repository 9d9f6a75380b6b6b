//! A Viterbi decoder whose survivors can be read at any delay, and which whitens the noise along each of them.
//!
//! An equaliser that makes up for a sloping line colours the noise. Each survivor therefore predicts the next noise
//! sample from its own last errors, and takes that from the symbol before it measures its branches (noise-predictive
//! maximum likelihood). That wins back about half of what linear equalising costs. In white noise the prediction is zero.

use super::code::{BitRate, Code};
use crate::Complex32;

/// The symbols after which a decision is final.
pub const DEPTH: usize = 32;

const STATES: usize = 8;

/// The labels of a subset share their low three bits.
const SUBSETS: usize = 8;

/// The past errors that a prediction is made from.
const ORDER: usize = 4;

/// The predictor's normalised step. It learns in about 500 symbols, and costs 0.02 dB.
const PREDICTOR_STEP: f32 = 0.016;

/// A branch costs no more than this, so that a click leaves the metrics their precision.
const GREATEST_COST: f32 = 1.0;

/// Errors, the latest first.
type Errors = [Complex32; ORDER];

fn shifted<T: Copy, const N: usize>(items: &[T; N], latest: T) -> [T; N] {
    let mut shifted = [latest; N];
    shifted[1..].copy_from_slice(&items[..N - 1]);
    shifted
}

/// A linear predictor of the noise, which learns by normalised LMS.
#[derive(Clone, Copy, Default)]
pub struct Predictor {
    weights: [Complex32; ORDER],
    errors: Errors,
}

impl Predictor {
    fn predict(&self, errors: &Errors) -> Complex32 {
        let pairs = self.weights.iter().zip(errors);
        pairs.map(|(weight, error)| weight * error).sum()
    }

    /// `noise` is the errors' mean square.
    pub fn learn(&mut self, error: Complex32, noise: f32) {
        let error = error / error.l1_norm().max(1.0);
        let past: f32 = self.errors.iter().map(Complex32::norm_sqr).sum();
        let energy = ORDER as f32 * noise + past + error.norm_sqr();
        let step = (error - self.predict(&self.errors)) * (PREDICTOR_STEP / energy);
        for (weight, past) in self.weights.iter_mut().zip(&self.errors) {
            *weight += step * past.conj();
        }
        self.errors = shifted(&self.errors, error);
    }
}

#[derive(Clone, Copy)]
struct Survivor {
    metric: f32,
    /// The latest first.
    labels: [u8; DEPTH + 1],
    errors: Errors,
}

/// The best way into a state.
#[derive(Clone, Copy)]
struct Arrival {
    metric: f32,
    from: usize,
    label: usize,
}

pub struct Viterbi {
    code: &'static Code,
    survivors: [Survivor; STATES],
    best: usize,
}

impl Viterbi {
    /// A decoder that may start in any state.
    pub fn new(rate: BitRate) -> Self {
        let survivor = Survivor {
            metric: 0.0,
            labels: [0; DEPTH + 1],
            errors: Errors::default(),
        };
        Self {
            code: rate.code(),
            survivors: [survivor; STATES],
            best: 0,
        }
    }

    /// The best survivor's label so many symbols before the latest, up to [`DEPTH`].
    pub fn label(&self, delay: usize) -> u8 {
        self.survivors[self.best].labels[delay]
    }

    /// The label in a subset that is nearest to `value`, and its cost.
    fn nearest(&self, value: Complex32, subset: usize) -> (usize, f32) {
        let mut nearest = (subset, GREATEST_COST);
        for label in (subset..self.code.points.len()).step_by(SUBSETS) {
            let cost = (value - self.code.points[label]).norm_sqr();
            if cost < nearest.1 {
                nearest = (label, cost);
            }
        }
        nearest
    }

    /// Takes a symbol. Returns how much the best metric has grown, whose mean is the noise that is left.
    pub fn push(&mut self, symbol: Complex32, predictor: &Predictor) -> f32 {
        let trellis = &self.code.trellis;
        let section = &trellis.sections[0];
        let mut arrivals = [Arrival {
            metric: f32::MAX,
            from: 0,
            label: 0,
        }; STATES];
        for (from, survivor) in self.survivors.iter().enumerate() {
            let whitened = symbol - predictor.predict(&survivor.errors);
            for branch in section.branches_from(from) {
                let subset = section.subsets[usize::from(branch.subset)][0];
                let (label, cost) = self.nearest(whitened, subset.into());
                let metric = survivor.metric + cost;
                let arrival = &mut arrivals[usize::from(branch.next)];
                if metric < arrival.metric {
                    *arrival = Arrival {
                        metric,
                        from,
                        label,
                    };
                }
            }
        }

        for state in 0..STATES {
            if arrivals[state].metric < arrivals[self.best].metric {
                self.best = state;
            }
        }
        let growth = arrivals[self.best].metric;
        self.survivors = arrivals.map(|arrival| {
            let before = &self.survivors[arrival.from];
            let error = symbol - self.code.points[arrival.label];
            Survivor {
                metric: arrival.metric - growth,
                labels: shifted(&before.labels, arrival.label as u8),
                errors: shifted(&before.errors, error / error.l1_norm().max(1.0)),
            }
        });
        growth
    }
}
