//! The nonlinearity that strips the data from a constellation and leaves a tone.
//!
//! A constellation that looks the same after a turn of 1/M has an Mth power with a mean, which turns at M times the
//! carrier's phase. For PSK the phase is multiplied by M and the amplitude is squared, which suits low signal-to-noise
//! ratios best (Viterbi and Viterbi, 1983). For square QAM the plain Mth power is used, since the corners say the most.
//! A cross has no corners, so each ring is weighted by how well it shows the phase: its mean
//! of e^(jMθ) over its scatter about that mean (Wang, Serpedin and Ciblat, 2003). The weights are those for the noise at
//! which a trellis code on that constellation works.

use crate::Complex32;
use crate::simd::Level;
use std::f32::consts::TAU;

/// The orders tried, from the highest.
const ORDERS: [u32; 4] = [16, 8, 4, 2];
/// Points this near to each other, in squared distance, are the same.
const SAME: f32 = 1e-4;
/// The rings that have a weight each, and how many of them lie within unit amplitude.
const RINGS: usize = 96;
const RINGS_PER_UNIT: f32 = 48.0;
/// The noise's deviation on each axis that the weights are made for, as a share of the least distance.
const DESIGN_NOISE: f32 = 0.2;
/// The Mth power of square QAM has a mean of 0.6 or more, and that of a cross 0.2. Weights need an exact level.
const LEAST_PLAIN_MEAN: f32 = 0.4;
/// Keeps silence from dividing by zero.
const TINY: f32 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct PowerLaw {
    pub order: u32,
    /// Brings the raised constellation's mean to 1.
    alignment: Complex32,
    /// E|s|⁴, for a constellation whose points are not all on one circle.
    pub kurtosis: Option<f32>,
    /// For a cross, what each ring's unit phasor is multiplied by.
    weights: Option<[Complex32; RINGS]>,
}

fn least_distance(points: &[Complex32]) -> f32 {
    let mut least = f32::MAX;
    for (index, a) in points.iter().enumerate() {
        for b in &points[..index] {
            let distance = (a - b).norm_sqr();
            if distance > SAME {
                least = least.min(distance);
            }
        }
    }
    least.sqrt()
}

/// The mean of e^(j·multiple·θ) over received symbols of this radius, in noise of deviation `sigma`.
fn angular_mean(points: &[Complex32], radius: f32, multiple: f32, sigma: f32) -> Complex32 {
    let mut sum = Complex32::ZERO;
    let mut total = TINY;
    for point in points {
        let likelihood = (-0.5 * ((radius - point.norm()) / sigma).powi(2)).exp();
        let blur = (-0.5 * (multiple * sigma).powi(2) / (point.norm_sqr() + TINY)).exp();
        sum += Complex32::from_polar(likelihood * blur, multiple * point.arg());
        total += likelihood;
    }
    sum / total
}

fn ring_weights(points: &[Complex32], order: f32) -> [Complex32; RINGS] {
    let sigma = DESIGN_NOISE * least_distance(points);
    let outermost = points.iter().map(|point| point.norm()).fold(0.0, f32::max);
    std::array::from_fn(|ring| {
        let radius = ((ring as f32 + 0.5) / RINGS_PER_UNIT).min(outermost);
        let mean = angular_mean(points, radius, order, sigma);
        let doubled = angular_mean(points, radius, 2.0 * order, sigma);
        let along_mean = Complex32::cis(-2.0 * mean.arg());
        let scatter = 0.5 * (1.0 - (doubled * along_mean).re);
        mean.conj() / (scatter + TINY)
    })
}

impl PowerLaw {
    pub const BPSK: Self = Self {
        order: 2,
        alignment: Complex32::ONE,
        kurtosis: None,
        weights: None,
    };
    /// With its points on the diagonals.
    pub const QPSK: Self = Self {
        order: 4,
        alignment: Complex32::new(-1.0, 0.0),
        kurtosis: None,
        weights: None,
    };

    /// For points of unit mean energy. `None` if no turn leaves them as they are.
    pub fn of(points: &[Complex32]) -> Option<Self> {
        let is_point = |turned: Complex32| {
            points
                .iter()
                .any(|point| (point - turned).norm_sqr() < SAME)
        };
        let order = ORDERS.into_iter().find(|&order| {
            let turn = Complex32::cis(TAU / order as f32);
            points.iter().all(|point| is_point(point * turn))
        })?;
        let count = points.len() as f32;
        let kurtosis = points
            .iter()
            .map(|point| point.norm_sqr().powi(2))
            .sum::<f32>()
            / count;
        let mut law = Self {
            order,
            alignment: Complex32::ONE,
            kurtosis: None,
            weights: None,
        };
        if kurtosis > 1.0 + SAME {
            law.kurtosis = Some(kurtosis);
            let plain: Complex32 = points.iter().map(|point| point.powu(order)).sum();
            if plain.norm() / count < LEAST_PLAIN_MEAN {
                law.weights = Some(ring_weights(points, order as f32));
            }
        }
        let mut raised = vec![Complex32::ZERO; points.len()];
        law.raise(points, &mut raised);
        let mean = raised.iter().sum::<Complex32>() / count;
        law.alignment = mean.inv();
        Some(law)
    }

    pub fn raise(&self, symbols: &[Complex32], raised: &mut [Complex32]) {
        dispatch!(Level::best(), |_| self.raise_in_lanes(symbols, raised));
    }

    #[inline(always)]
    fn raise_in_lanes(&self, symbols: &[Complex32], raised: &mut [Complex32]) {
        for (raised, symbol) in raised.iter_mut().zip(symbols) {
            *raised = symbol * symbol;
        }
        // Each pass doubles the phase.
        for _ in 1..self.order.ilog2() {
            for (raised, symbol) in raised.iter_mut().zip(symbols) {
                *raised *= *raised;
                if self.kurtosis.is_none() || self.weights.is_some() {
                    *raised /= symbol.norm_sqr() + TINY;
                }
            }
        }
        if let Some(weights) = &self.weights {
            for (raised, symbol) in raised.iter_mut().zip(symbols) {
                let energy = symbol.norm_sqr();
                let ring = ((energy.sqrt() * RINGS_PER_UNIT) as usize).min(RINGS - 1);
                *raised *= weights[ring] / (energy + TINY);
            }
        }
        for raised in raised {
            *raised *= self.alignment;
        }
    }
}
