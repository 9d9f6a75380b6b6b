use super::*;
use crate::dsp::floats_mut;
use crate::random::{Gaussian, SplitMix};

const NOISE: f32 = 0.1;

/// A gain that turns slowly to and fro.
fn truth(k: usize) -> Complex32 {
    Complex32::cis((k as f32 / 60.0).sin())
}

fn observe(weights: &[f32], seed: u64) -> Vec<Observation> {
    let mut noise = vec![Complex32::ZERO; weights.len()];
    Gaussian::new(&mut SplitMix(seed)).add(floats_mut(&mut noise), (NOISE / 2.0).sqrt());
    let observation = |(k, &weight): (usize, &f32)| Observation {
        sum: truth(k) * weight + noise[k] * weight.sqrt(),
        weight,
    };
    weights.iter().enumerate().map(observation).collect()
}

#[test]
fn the_gain_and_the_noise_are_found_as_the_weights_change() {
    let even = vec![1.0; 1000];
    let gapped: Vec<f32> = (0..1000).map(|k| [4.0, 1e-6][k % 2]).collect();
    for level in Level::tested() {
        let mut smoother = Smoother {
            level,
            ..Smoother::new(1000)
        };
        for (seed, weights) in (0..).zip([&even[..], &even, &gapped, &even[..700], &even]) {
            smoother.smooth(&observe(weights, seed));
            assert_eq!(smoother.gains.len(), weights.len());
            let errors = (0..weights.len()).map(|k| (smoother.gains[k] - truth(k)).norm_sqr());
            let error = errors.sum::<f32>() / weights.len() as f32;
            assert!(error < NOISE / 15.0, "{error}");
            // It is the mean of 700 or more exponential values, so 20 % is five deviations.
            let noise = smoother.noise;
            assert!((noise / NOISE - 1.0).abs() < 0.2, "{noise}");
        }
    }
}

#[test]
fn a_steady_value_gets_the_weighted_mean_of_all_observations() {
    let observation = |k: usize| Observation {
        sum: Complex32::new(1.0 + [0.2, -0.2][k % 2], 0.0) * (1 + k / 50) as f32,
        weight: (1 + k / 50) as f32,
    };
    let mut observations: Vec<_> = (0..100).map(observation).collect();
    ValueSmoother::new(100).smooth(&mut observations);
    for observation in observations {
        assert!((observation.mean() - 1.0).norm() < 1e-4);
        assert!((observation.weight - 150.0).abs() < 0.1);
    }
}
