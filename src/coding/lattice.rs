//! Voronoi codes E8/rE8, with the nearest-point algorithm of Conway and Sloane (1982, 1983).

use super::{Code, Constellation, Decision, Decode, DecoderOptions, Encode};
use crate::{Complex32, Result};
use std::{array::from_fn, sync::Arc};

type Vector = [f32; 8];

/// Keeps every lattice point off the boundary of the shaping region: the Weyl vector over the Coxeter number.
const OFFSET: Vector = [
    0.0,
    1.0 / 30.0,
    2.0 / 30.0,
    3.0 / 30.0,
    4.0 / 30.0,
    5.0 / 30.0,
    6.0 / 30.0,
    23.0 / 30.0,
];
/// A coordinate is sent as one of 256 levels, in steps this fine, which leaves room to remove the code's mean.
const STEPS: f32 = 16.0;

pub struct Voronoi {
    pub ratio: usize,
    constellation: Constellation,
    codebook: Vec<[u8; 8]>,
    centre: Vector,
    /// The size of a lattice unit at unit mean energy.
    pub unit: f32,
}

/// The nearest point with whole coordinates and an even sum.
fn nearest_d8(x: Vector) -> Vector {
    let mut point = x.map(|v| (v + 0.5).floor());
    if point.iter().sum::<f32>() as i32 & 1 == 1 {
        let worst = (0..8).fold(0, |worst, i| {
            if (x[i] - point[i]).abs() > (x[worst] - point[worst]).abs() {
                i
            } else {
                worst
            }
        });
        point[worst] += 1f32.copysign(x[worst] - point[worst]);
    }
    point
}

fn distance(a: Vector, b: Vector) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// E8 is D8 and D8 moved by a half in every coordinate.
fn nearest(x: Vector) -> Vector {
    let (whole, halves) = (
        nearest_d8(x),
        nearest_d8(x.map(|v| v - 0.5)).map(|v| v + 0.5),
    );
    if distance(x, whole) <= distance(x, halves) {
        whole
    } else {
        halves
    }
}

/// The basis is (2, 0, …), then (−1, 1, 0, …) moved along six times, then (½, …, ½).
fn point(digits: [i32; 8]) -> Vector {
    from_fn(|i| {
        let own = [2 * digits[0], digits[i], 0][usize::from(i > 0) + usize::from(i == 7)];
        (own - if i < 6 { digits[i + 1] } else { 0 }) as f32 + 0.5 * digits[7] as f32
    })
}

fn digits(x: Vector) -> [i32; 8] {
    let mut digits = [0, 0, 0, 0, 0, 0, 0, (2.0 * x[7]) as i32];
    let mut sum = 0.0;
    for i in (0..7).rev() {
        sum += x[i] - x[7];
        digits[i] = if i == 0 { sum / 2.0 } else { sum } as i32;
    }
    digits
}

impl Voronoi {
    pub fn new(ratio: usize) -> Self {
        let (bits, r) = (ratio.ilog2() as usize, ratio as f32);
        let shaped = |message: usize| {
            let gray: [i32; 8] = from_fn(|i| (message >> (bits * (7 - i)) & (ratio - 1)) as i32);
            let x = point(gray.map(|digit| digit ^ digit >> 1));
            let coarse = nearest(from_fn(|i| (x[i] - OFFSET[i]) / r));
            from_fn(|i| x[i] - r * coarse[i])
        };
        let points: Vec<Vector> = (0..1 << (8 * bits)).map(shaped).collect();
        let mean = |of: &dyn Fn(&Vector) -> f32| {
            (points.iter().map(|x| f64::from(of(x))).sum::<f64>() / points.len() as f64) as f32
        };
        let centre: Vector = from_fn(|i| (mean(&|x| x[i]) * STEPS).round() / STEPS);
        let unit = mean(&|x| distance(*x, centre) / 8.0).sqrt().recip();
        let levels = (0..256)
            .map(|label| Complex32::from((label - 128) as f32 / STEPS * unit))
            .collect();
        let codebook = points
            .iter()
            .map(|x| from_fn(|i| ((x[i] - centre[i]) * STEPS + 128.0) as u8))
            .collect();
        Self {
            ratio,
            constellation: Constellation {
                points: levels,
                dimensions: 1,
            },
            codebook,
            centre,
            unit,
        }
    }
}

impl Code for Voronoi {
    fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    fn rate(&self) -> f64 {
        self.ratio.ilog2().into()
    }

    fn unit_bytes(&self) -> usize {
        self.ratio.ilog2() as usize
    }

    fn labels(&self, bytes: usize) -> usize {
        bytes / self.unit_bytes() * 8
    }

    fn word_bits(&self) -> Option<usize> {
        Some(8 * self.unit_bytes())
    }

    fn encoder(self: Arc<Self>, _bytes: usize) -> Box<dyn Encode> {
        Box::new(self)
    }

    fn decoder(self: Arc<Self>, options: DecoderOptions) -> Result<Box<dyn Decode>> {
        require!(
            options.decision == Decision::Soft,
            "a lattice has no labels to make {} decisions on; use --decision soft",
            options.decision
        );
        Ok(Box::new(self))
    }
}

impl Encode for Arc<Voronoi> {
    fn encode(&mut self, data: &[u8], labels: &mut [u8]) {
        for (word, labels) in data
            .chunks_exact(self.unit_bytes())
            .zip(labels.as_chunks_mut::<8>().0)
        {
            *labels = self.codebook[word
                .iter()
                .fold(0, |message, &byte| message << 8 | usize::from(byte))];
        }
    }
}

impl Decode for Arc<Voronoi> {
    fn decode(&mut self, received: &[f32], _variance: f32, data: &mut [u8]) {
        let bits = self.unit_bytes();
        for (word, values) in data.chunks_exact_mut(bits).zip(received.as_chunks::<8>().0) {
            let x = nearest(from_fn(|i| {
                (values[i] / self.unit + self.centre[i]).clamp(-1e3, 1e3)
            }));
            let message = digits(x)
                .into_iter()
                .map(|digit| digit as usize % self.ratio)
                .fold(0, |message, digit| message << bits | digit ^ digit >> 1);
            word.copy_from_slice(&(message as u16).to_be_bytes()[2 - bits..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn the_nearest_point_is_the_one_that_brute_force_finds(x in prop::array::uniform8(-4f32..4.0)) {
            // No point of E8 is farther than 1 from its nearest, so three values per coordinate and coset suffice.
            let candidates = [0.0f32, 0.5].into_iter().flat_map(|half| {
                (0..6561).map(move |n: i32| from_fn(|i| (x[i] - half).round() + half + (n / 3i32.pow(i as u32) % 3 - 1) as f32))
            });
            let members = candidates.filter(|point: &Vector| point.iter().sum::<f32>().rem_euclid(2.0) == 0.0);
            let least = members.map(|point| distance(x, point)).fold(f32::MAX, f32::min);
            prop_assert!((distance(x, nearest(x)) - least).abs() < 1e-5);
            prop_assert_eq!(point(digits(nearest(x))), nearest(x));
        }
    }
}
