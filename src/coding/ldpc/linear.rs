//! LLRs on BPSK and Gray QPSK, where each is a constant times one received value.
//!
//! The general demapper gives the same with an exponential per point and bit, which takes longer than the decoding.

use crate::coding::Constellation;
use crate::coding::demapper::LEAST_VARIANCE;
use crate::simd::Level;

/// A value beyond this is a fault, and says nothing.
const LARGEST_VALUE: f32 = 1e15;
/// How far a point may be from where the axes put it.
const TOLERANCE: f32 = 1e-6;

pub struct Linear {
    /// For each dimension, the coordinate that stands for a 0. The label's low bit is on the first.
    zeros: Vec<f32>,
    level: Level,
}

impl Linear {
    /// `None` unless each label bit has a dimension to itself.
    pub fn new(constellation: &Constellation, level: Level) -> Option<Self> {
        let dimensions = constellation.dimensions;
        if constellation.bits() as usize != dimensions {
            return None;
        }
        let first = constellation.points[0];
        let zeros = [first.re, first.im][..dimensions].to_vec();
        for (label, point) in constellation.points.iter().enumerate() {
            for (dimension, (&zero, value)) in zeros.iter().zip([point.re, point.im]).enumerate() {
                let bit = label >> dimension & 1;
                let expected = if bit == 0 { zero } else { -zero };
                if (value - expected).abs() > TOLERANCE {
                    return None;
                }
            }
        }
        Some(Self { zeros, level })
    }

    /// Writes the LLRs of the labels' high bits, and then any of their low bits.
    pub fn demap(&self, received: &[f32], variance: f32, llrs: &mut [f32]) {
        let weight = 2.0 / variance.max(LEAST_VARIANCE);
        dispatch!(self.level, |_| match self.zeros[..] {
            [low, high] => demap_pairs(received, [weight * low, weight * high], llrs),
            _ => demap_values(received, weight * self.zeros[0], llrs),
        });
    }
}

#[inline(always)]
fn llr(value: f32, gain: f32) -> f32 {
    if value.abs() < LARGEST_VALUE {
        value * gain
    } else {
        0.0
    }
}

#[inline(always)]
fn demap_values(received: &[f32], gain: f32, llrs: &mut [f32]) {
    for (to, &value) in llrs.iter_mut().zip(received) {
        *to = llr(value, gain);
    }
}

#[inline(always)]
fn demap_pairs(received: &[f32], gains: [f32; 2], llrs: &mut [f32]) {
    let (highs, lows) = llrs.split_at_mut(llrs.len() / 2);
    let symbols = received.as_chunks::<2>().0;
    for ((high, low), &[re, im]) in highs.iter_mut().zip(lows).zip(symbols) {
        *low = llr(re, gains[0]);
        *high = llr(im, gains[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::demapper::{Demapper, Request};
    use crate::coding::{Decision, DecoderOptions};

    #[test]
    fn every_level_matches_the_general_demapper() {
        const VARIANCE: f32 = 0.3;
        let mut received: Vec<f32> = (0..202).map(|i| (i as f32 * 0.77).sin() * 1.3).collect();
        received[10..12].fill(f32::NAN);
        received[20..22].fill(f32::INFINITY);
        for name in ["pam2", "psk4"] {
            let constellation = Constellation::named(name).unwrap();
            let mut demapper =
                Demapper::new(&constellation, DecoderOptions::new(Decision::Soft, 0));
            let mut expected = vec![0.0; received.len()];
            let runs = expected.chunks_mut(received.len() / constellation.dimensions);
            for (bit, llrs) in (0..).zip(runs.rev()) {
                let request = Request {
                    received: &received,
                    variance: Some(VARIANCE),
                    bit,
                    decided: &[],
                };
                demapper.demap(request, llrs);
            }
            for level in Level::tested() {
                let mut llrs = vec![1.0; received.len()];
                let linear = Linear::new(&constellation, level).unwrap();
                linear.demap(&received, VARIANCE, &mut llrs);
                for (llr, expected) in llrs.iter().zip(&expected) {
                    assert!((llr - expected).abs() < 0.01, "{name}: {llr}, {expected}");
                }
            }
        }
        for name in ["pam4", "psk8", "qam16"] {
            assert!(Linear::new(&Constellation::named(name).unwrap(), Level::Scalar).is_none());
        }
    }
}
