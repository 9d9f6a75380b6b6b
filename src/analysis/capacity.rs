//! Mutual information on the Gaussian channel, for equally likely points.

use super::solve;
use crate::coding::Constellation;
use crate::measure::{from_db, to_db};

/// Shannon's least Eb/N0 for this many bits per complex symbol.
pub fn shannon_ebn0_db(bits_per_symbol: f64) -> f64 {
    to_db((bits_per_symbol.exp2() - 1.0) / bits_per_symbol)
}

/// What each label bit carries once those below it are known, for noise of this variance per dimension.
/// By the chain rule these sum to the constellation's capacity.
pub fn levels(constellation: &Constellation, variance: f64) -> Vec<f64> {
    // The trapezoid rule converges fast on a Gaussian weight.
    let axis: Vec<f64> = (-9..=9).map(|i| f64::from(i) * 0.55).collect();
    let second = if constellation.dimensions == 2 {
        &axis[..]
    } else {
        &[0.0]
    };
    let grid: Vec<[f64; 3]> = axis
        .iter()
        .flat_map(|&x| {
            second
                .iter()
                .map(move |&y| [x, y, (-(x * x + y * y) / 2.0).exp()])
        })
        .collect();
    let total = grid.iter().map(|node| node[2]).sum::<f64>() * constellation.points.len() as f64;
    let bits = constellation.bits() as usize;
    let mut capacities = vec![1.0; bits];
    for (label, sent) in constellation.points.iter().enumerate() {
        let gaps: Vec<[f64; 2]> = constellation
            .points
            .iter()
            .map(|other| {
                [(sent - other).re, (sent - other).im].map(|gap| f64::from(gap) / variance.sqrt())
            })
            .collect();
        for &[x, y, weight] in &grid {
            // The likelihoods of the points, by how many low bits they share with the one sent.
            let mut shared = [0f64; 9];
            for (other, [dx, dy]) in gaps.iter().enumerate() {
                let exponent = -(dx * (dx + 2.0 * x) + dy * (dy + 2.0 * y)) / 2.0;
                shared[((other ^ label).trailing_zeros() as usize).min(bits)] += if exponent > -30.0
                {
                    exponent.exp()
                } else {
                    0.0
                };
            }
            let mut agreeing = shared[bits];
            for level in (0..bits).rev() {
                capacities[level] -= weight / total * (1.0 + shared[level] / agreeing).log2();
                agreeing += shared[level];
            }
        }
    }
    capacities
}

/// The least Eb/N0 at which the constellation carries `rate` bits per point; `None` if that takes all its bits.
pub fn least_ebn0_db(constellation: &Constellation, rate: f64) -> Option<f64> {
    let spare = f64::from(constellation.bits()) - rate;
    let floor = shannon_ebn0_db(rate * 2.0 / constellation.dimensions as f64) - 0.1;
    let surplus = |ebn0_db: f64| {
        levels(constellation, 0.5 / (rate * from_db(ebn0_db)))
            .iter()
            .sum::<f64>()
            - rate
    };
    (spare > 1e-9).then(|| {
        solve([floor, floor + 6.0], surplus).or_else(|| solve([floor + 6.0, 60.0], surplus))
    })?
}
