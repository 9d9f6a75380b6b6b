//! Es/N0 from recovered symbols whose data are not known.
//!
//! The symbols are taken for a known constellation in complex Gaussian noise, and expectation maximisation finds the
//! amplitude and the noise power that are most likely (as in Gappmair, López-Valcarce and Mosquera, 2009). Unlike the
//! scatter about the nearest points, this does not flatter a weak signal. It converges slowly where the points merge
//! into one cloud, so each estimate starts from the last.

use crate::Complex32;

/// Rounds from a cold start, and from the last estimate.
const FIRST_ROUNDS: usize = 24;
const LATER_ROUNDS: usize = 2;
/// A cold start assumes symbols of unit energy, and an Es/N0 of 17 dB.
const FIRST_NOISE: f32 = 0.02;
/// Keeps a clean signal's Es/N0 finite, at 80 dB.
const LEAST_NOISE: f32 = 1e-8;
/// A point whose log-likelihood is this far below the nearest one's adds nothing.
const NEGLIGIBLE: f32 = 12.0;

#[derive(Clone, Copy)]
struct Estimate {
    amplitude: f32,
    noise: f32,
}

pub struct SnrEstimator {
    points: Vec<Complex32>,
    last: Option<Estimate>,
}

impl SnrEstimator {
    /// For points of unit mean energy.
    pub fn new(points: &[Complex32]) -> Self {
        Self {
            points: points.to_vec(),
            last: None,
        }
    }

    /// Forgets the last estimate, for another signal.
    pub fn restart(&mut self) {
        self.last = None;
    }

    /// The means of the point that was sent, and of its energy, given what was received.
    fn expected_point(&self, symbol: Complex32, estimate: Estimate) -> (Complex32, f32) {
        let distance = |point: &Complex32| (symbol - point * estimate.amplitude).norm_sqr();
        let least = self.points.iter().map(distance).fold(f32::MAX, f32::min);
        let mut total = 0.0;
        let mut mean = Complex32::ZERO;
        let mut energy = 0.0;
        for point in &self.points {
            let shortfall = (distance(point) - least) / estimate.noise;
            if shortfall < NEGLIGIBLE {
                let likelihood = (-shortfall).exp();
                total += likelihood;
                mean += point * likelihood;
                energy += point.norm_sqr() * likelihood;
            }
        }
        (mean / total, energy / total)
    }

    fn improve(&self, symbols: &[Complex32], estimate: Estimate) -> Estimate {
        let mut received = 0.0;
        let mut correlation = 0.0;
        let mut sent = 0.0;
        for &symbol in symbols {
            let (point, energy) = self.expected_point(symbol, estimate);
            received += f64::from(symbol.norm_sqr());
            correlation += f64::from((symbol * point.conj()).re);
            sent += f64::from(energy);
        }
        let amplitude = correlation / sent;
        let noise = (received - amplitude * correlation) / symbols.len() as f64;
        Estimate {
            amplitude: amplitude as f32,
            noise: (noise as f32).max(LEAST_NOISE),
        }
    }

    /// Es/N0 as a ratio, from a few hundred symbols or more. `None` if there are none, or they are not finite, or all zero.
    pub fn estimate(&mut self, symbols: &[Complex32]) -> Option<f32> {
        let cold = Estimate {
            amplitude: 1.0,
            noise: FIRST_NOISE,
        };
        let (mut estimate, rounds) = match self.last.take() {
            Some(last) => (last, LATER_ROUNDS),
            None => (cold, FIRST_ROUNDS),
        };
        for _ in 0..rounds {
            estimate = self.improve(symbols, estimate);
        }
        if !estimate.amplitude.is_normal() {
            return None;
        }
        self.last = Some(estimate);
        Some(estimate.amplitude.powi(2) / estimate.noise)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::Constellation;
    use crate::dsp::floats_mut;
    use crate::measure::{from_db, to_db};
    use crate::random::{Gaussian, SplitMix};

    #[test]
    fn weak_and_strong_signals_are_measured_without_bias() {
        for (name, esn0_db) in [
            ("pam2", -2.0),
            ("psk4", 2.0),
            ("psk4", 40.0),
            ("qam16", 11.0),
        ] {
            let points = Constellation::named(name).unwrap().points;
            let mut random = SplitMix(1);
            let mut symbols = Vec::new();
            for _ in 0..40_000 {
                symbols.push(points[random.word() as usize % points.len()] * 0.9);
            }
            let sigma = 0.9 * (0.5 / from_db(esn0_db)).sqrt();
            Gaussian::new(&mut random).add(floats_mut(&mut symbols), sigma as f32);
            let snr = SnrEstimator::new(&points).estimate(&symbols).unwrap();
            assert!((to_db(snr.into()) - esn0_db).abs() < 0.2, "{name}: {snr}");
        }
    }
}
