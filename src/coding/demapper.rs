//! Log-likelihood ratios of label bits, positive for 0.

use super::{Constellation, Decision, DecoderOptions};
use crate::simd::{Level, math};

/// Symbols worked on at a time.
const BATCH: usize = 64;
const FAR: f32 = 1e30;

/// Which bits are wanted, and what is known already.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub received: &'a [f32],
    /// With no variance, the result is the difference of least squared distances, which maximum likelihood needs.
    pub variance: Option<f32>,
    /// The label bit wanted, counted from the lowest.
    pub bit: u32,
    /// Labels whose bits below `bit` are known to be right; empty if none are.
    pub decided: &'a [u8],
}

pub struct Demapper {
    constellation: Constellation,
    hard: bool,
    level: Level,
    distances: Vec<[f32; BATCH]>,
}

impl Demapper {
    pub fn new(constellation: &Constellation, options: DecoderOptions) -> Self {
        Self {
            constellation: constellation.clone(),
            hard: options.decision == Decision::Hard,
            level: options.level,
            distances: vec![[0.0; BATCH]; constellation.points.len()],
        }
    }

    /// Writes one ratio per symbol.
    pub fn demap(&mut self, request: Request<'_>, ratios: &mut [f32]) {
        dispatch!(self.level, |_| {
            for (batch, ratios) in ratios.chunks_mut(BATCH).enumerate() {
                let all = self.batch(request, batch * BATCH, ratios.len());
                ratios.copy_from_slice(&all[..ratios.len()]);
            }
        });
        if self.hard {
            // A binary symmetric channel whose error rate is what the soft ratios predict.
            let wrong = ratios
                .iter()
                .map(|ratio| math::exp(-ratio.abs()))
                .map(|odds| odds / (1.0 + odds))
                .sum::<f32>()
                / ratios.len() as f32;
            let size = if request.variance.is_some() {
                ((1.0 - wrong) / wrong.max(1e-6)).ln()
            } else {
                1.0
            };
            ratios
                .iter_mut()
                .for_each(|ratio| *ratio = size.copysign(*ratio));
        }
    }

    #[inline(always)]
    fn batch(&mut self, request: Request<'_>, first: usize, count: usize) -> [f32; BATCH] {
        let (dimensions, mut decided) = (self.constellation.dimensions, [0u32; BATCH]);
        let [re, im] = self
            .constellation
            .split::<BATCH>(&request.received[first * dimensions..][..count * dimensions]);
        decided
            .iter_mut()
            .zip(request.decided.iter().skip(first))
            .for_each(|(to, &label)| *to = label.into());
        let known = if request.decided.is_empty() {
            0
        } else {
            (1 << request.bit) - 1
        };
        let mut least = [[FAR; BATCH]; 2];
        for (label, (point, distances)) in self
            .constellation
            .points
            .iter()
            .zip(&mut self.distances)
            .enumerate()
        {
            let least = &mut least[label >> request.bit & 1];
            for i in 0..BATCH {
                let distance = (re[i] - point.re) * (re[i] - point.re)
                    + (im[i] - point.im) * (im[i] - point.im);
                distances[i] = if (decided[i] ^ label as u32) & known == 0 && distance < FAR {
                    distance
                } else {
                    FAR
                };
                least[i] = if distances[i] < least[i] {
                    distances[i]
                } else {
                    least[i]
                };
            }
        }
        let mut ratios = [0f32; BATCH];
        let weight = request
            .variance
            .map_or(1.0, |variance| 0.5 / variance.max(1e-6));
        for i in 0..BATCH {
            ratios[i] = (least[1][i] - least[0][i]) * weight;
        }
        if request.variance.is_some() && self.distances.len() > 2 {
            // The other points' likelihoods, relative to the nearest with the same bit.
            let mut sums = [[0f32; BATCH]; 2];
            for (label, distances) in self.distances.iter().enumerate() {
                let (sums, least) = (
                    &mut sums[label >> request.bit & 1],
                    &least[label >> request.bit & 1],
                );
                for i in 0..BATCH {
                    sums[i] += math::exp((least[i] - distances[i]) * weight);
                }
            }
            for i in 0..BATCH {
                ratios[i] += math::ln(sums[0][i] / sums[1][i]);
            }
        }
        ratios
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::{Labelling, Shape};

    #[test]
    fn every_level_matches_the_definition() {
        let constellation = Constellation::new(Shape::Psk(8), Labelling::Gray);
        let received: Vec<f32> = (0..200).map(|i| (i as f32 * 0.77).sin() * 1.3).collect();
        for (level, bit) in Level::tested()
            .into_iter()
            .flat_map(|level| (0..3).map(move |bit| (level, bit)))
        {
            let mut ratios = [0.0; 100];
            let options = DecoderOptions {
                level,
                ..DecoderOptions::new(Decision::Soft, 0)
            };
            Demapper::new(&constellation, options).demap(
                Request {
                    received: &received,
                    variance: Some(0.2),
                    bit,
                    decided: &[],
                },
                &mut ratios,
            );
            for (i, ratio) in ratios.into_iter().enumerate() {
                let likelihood = |label: usize| {
                    (-(constellation.point_at(&received, i) - constellation.points[label])
                        .norm_sqr()
                        / 0.4)
                        .exp()
                };
                let sum = |value| {
                    (0..8)
                        .filter(|label| label >> bit & 1 == value)
                        .map(likelihood)
                        .sum::<f32>()
                };
                assert!((ratio - (sum(0) / sum(1)).ln()).abs() < 0.01);
            }
        }
    }
}
