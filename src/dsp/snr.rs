//! Es/N0 from recovered symbols whose data are not known.
//!
//! The symbols are taken for a known constellation in complex Gaussian noise, and expectation maximisation finds the
//! amplitude and the noise power that are most likely (as in Gappmair, López-Valcarce and Mosquera, 2009). Unlike the
//! scatter about the nearest points, this does not flatter a weak signal. It converges slowly where the points merge
//! into one cloud, so each estimate starts from the last.

use crate::Complex32;
use crate::simd::{LANES, Level, math};

/// Rounds from a cold start, and from the last estimate.
const FIRST_ROUNDS: usize = 24;
const LATER_ROUNDS: usize = 2;
/// A cold start assumes symbols of unit energy, and an Es/N0 of 17 dB.
const FIRST_NOISE: f32 = 0.02;
/// Keeps a clean signal's Es/N0 finite, at 80 dB.
const LEAST_NOISE: f32 = 1e-8;
/// A point's log-likelihood stops this far below the nearest one's: it counts for nothing, and its terms are not yet denormal.
const NEGLIGIBLE: f32 = 40.0;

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

    /// For each symbol: its correlation with the mean of the point that was sent, and that point's mean energy.
    #[inline(always)]
    fn expectations(&self, symbols: &[Complex32; LANES], estimate: Estimate) -> [[f32; LANES]; 2] {
        let mut re = [0.0; LANES];
        let mut im = [0.0; LANES];
        for lane in 0..LANES {
            re[lane] = symbols[lane].re;
            im[lane] = symbols[lane].im;
        }
        let mut least = [f32::MAX; LANES];
        for point in &self.points {
            let centre = point * estimate.amplitude;
            for lane in 0..LANES {
                let distance = (Complex32::new(re[lane], im[lane]) - centre).norm_sqr();
                least[lane] = least[lane].min(distance);
            }
        }
        let scale = estimate.noise.recip();
        let [mut total, mut correlation, mut energy] = [[0.0; LANES]; 3];
        for point in &self.points {
            let centre = point * estimate.amplitude;
            for lane in 0..LANES {
                let distance = (Complex32::new(re[lane], im[lane]) - centre).norm_sqr();
                let shortfall = (distance - least[lane]) * scale;
                let likelihood = math::exp(-shortfall.min(NEGLIGIBLE));
                total[lane] += likelihood;
                correlation[lane] += likelihood * (re[lane] * point.re + im[lane] * point.im);
                energy[lane] += likelihood * point.norm_sqr();
            }
        }
        for lane in 0..LANES {
            correlation[lane] /= total[lane];
            energy[lane] /= total[lane];
        }
        [correlation, energy]
    }

    fn improve(&self, symbols: &[Complex32], estimate: Estimate) -> Estimate {
        let mut received = 0.0;
        let mut correlation = 0.0;
        let mut sent = 0.0;
        for chunk in symbols.chunks(LANES) {
            let mut padded = [Complex32::ZERO; LANES];
            padded[..chunk.len()].copy_from_slice(chunk);
            let [correlations, energies] =
                dispatch!(Level::best(), |_| self.expectations(&padded, estimate));
            for (lane, symbol) in chunk.iter().enumerate() {
                received += f64::from(symbol.norm_sqr());
                correlation += f64::from(correlations[lane]);
                sent += f64::from(energies[lane]);
            }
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
