//! Turns noisy symbols into weak pilots, with no decoding.
//!
//! A symbol's conditional mean follows its noise, so correlating with it would take that noise for an echo. Taking away
//! its mean slope times the symbol leaves a function with no such bias, by Stein's lemma. This is the extrinsic message of
//! expectation propagation (J. Ma and L. Ping, IEEE Access 5, 2017). Scaled by its correlation with what was sent, it
//! stands for a pilot of that much energy: nearly a whole one in little noise, and a few hundredths at an LDPC code's
//! threshold. The symbols must be equally likely, and their noise close to Gaussian.

use crate::coding::Constellation;
use crate::simd::{Level, math};

/// Symbols that share a mean slope, one to a lane. The slope must be local, since the noise changes along a frame.
const BATCH: usize = 192;
type Lanes = [f32; BATCH];

/// Each symbol's conditional mean on I and on Q, and its conditional variance.
#[inline(always)]
fn posterior(constellation: &Constellation, [re, im]: &[Lanes; 2], variance: f32) -> [Lanes; 3] {
    let weight = 0.5 / variance;
    let mut least = [f32::MAX; BATCH];
    for point in &constellation.points {
        for i in 0..BATCH {
            let distance = (re[i] - point.re).powi(2) + (im[i] - point.im).powi(2);
            least[i] = if distance < least[i] {
                distance
            } else {
                least[i]
            };
        }
    }
    let [mut total, mut mean_re, mut mean_im, mut spread] = [[0f32; BATCH]; 4];
    for point in &constellation.points {
        for i in 0..BATCH {
            let distance = (re[i] - point.re).powi(2) + (im[i] - point.im).powi(2);
            let likelihood = math::exp((least[i] - distance) * weight);
            total[i] += likelihood;
            mean_re[i] += likelihood * point.re;
            mean_im[i] += likelihood * point.im;
            spread[i] += likelihood * point.norm_sqr();
        }
    }
    for i in 0..BATCH {
        mean_re[i] /= total[i];
        mean_im[i] /= total[i];
        spread[i] = spread[i] / total[i] - mean_re[i] * mean_re[i] - mean_im[i] * mean_im[i];
    }
    [mean_re, mean_im, spread]
}

/// Replaces a constellation's received values, each with noise of this variance, by the pilots that they stand for.
pub fn make_pilots(constellation: &Constellation, values: &mut [f32], variance: f32) {
    let dimensions = constellation.dimensions;
    let mut correlation = 0.0;
    let mut energy = f32::MIN_POSITIVE;
    dispatch!(Level::best(), |_| {
        for values in values.chunks_mut(BATCH * dimensions) {
            let [mean_re, mean_im, spread] = posterior(
                constellation,
                &constellation.split::<BATCH>(values),
                variance,
            );
            let symbols = values.len() / dimensions;
            let slope = spread[..symbols].iter().sum::<f32>() / (values.len() as f32 * variance);
            for (symbol, values) in values.chunks_mut(dimensions).enumerate() {
                for (value, mean) in values.iter_mut().zip([mean_re[symbol], mean_im[symbol]]) {
                    let extrinsic = mean - slope * *value;
                    // Since it is uncorrelated with the noise, the received value can stand in for the one sent.
                    correlation += extrinsic * *value;
                    energy += extrinsic * extrinsic;
                    *value = extrinsic;
                }
            }
        }
    });
    let scale = correlation / energy;
    for value in values {
        *value *= scale;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Gaussian, SplitMix};

    #[test]
    fn the_pilots_follow_what_was_sent_and_not_the_noise() {
        let constellation = Constellation::named("pam4").unwrap();
        let mut random = SplitMix(1);
        let sent: Vec<f32> = (0..400_000)
            .map(|_| constellation.points[random.word() as usize % 4].re)
            .collect();
        let mut noise = vec![0.0; sent.len()];
        Gaussian::new(&mut random).add(&mut noise, 0.3);
        let mut pilots: Vec<f32> = sent.iter().zip(&noise).map(|(a, b)| a + b).collect();
        make_pilots(&constellation, &mut pilots, 0.09);
        let with = |other: &[f32]| pilots.iter().zip(other).map(|(a, b)| a * b).sum::<f32>() / 4e5;
        let energy = with(&pilots);
        assert!(
            energy > 0.1 && (with(&sent) / energy - 1.0).abs() < 0.02,
            "{energy}"
        );
        // The conditional mean itself would give 0.06.
        assert!(with(&noise).abs() < 0.002);
    }
}
