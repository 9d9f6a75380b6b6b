//! Sums over slices of any length, in vectors.

use super::filter::{PER_VECTOR, inner};
use crate::Complex32;
use crate::simd::Simd;

/// The sum of all lanes.
#[inline(always)]
pub fn total<S: Simd>(s: S, lanes: S::F) -> f32 {
    let [re, im] = s.csum(lanes);
    re + im
}

/// Σ a · conj(b), over the length of `a`.
#[inline(always)]
pub fn dot<S: Simd>(s: S, a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let whole = a.len() / PER_VECTOR * PER_VECTOR;
    let mut sum = inner(s, &a[..whole], &b[..whole]);
    for (a, b) in a[whole..].iter().zip(&b[whole..]) {
        sum += a * b.conj();
    }
    sum
}

/// Σ |x|².
#[inline(always)]
pub fn energy<S: Simd>(s: S, values: &[Complex32]) -> f32 {
    /// Sums side by side, so that none waits for another.
    const VECTORS: usize = 2;
    let (runs, rest) = values.as_chunks::<{ VECTORS * PER_VECTOR }>();
    let mut sums = [s.splat(0.0); VECTORS];
    for run in runs {
        for (i, sum) in sums.iter_mut().enumerate() {
            let vector = s.load(&run[i * PER_VECTOR..]);
            *sum = s.mul_add(vector, vector, *sum);
        }
    }
    total(s, s.add(sums[0], sums[1])) + rest.iter().map(Complex32::norm_sqr).sum::<f32>()
}

/// Σ x².
#[inline(always)]
pub fn sum_of_squares<S: Simd>(s: S, values: &[Complex32]) -> Complex32 {
    let (vectors, rest) = values.as_chunks::<PER_VECTOR>();
    let mut direct = s.splat(0.0);
    let mut crossed = s.splat(0.0);
    for vector in vectors {
        let vector = s.load(vector);
        direct = s.mul_add(vector, vector, direct);
        crossed = s.mul_add(s.swap(vector), vector, crossed);
    }
    let [ii, qq] = s.csum(direct);
    let [qi, iq] = s.csum(crossed);
    let mut sum = Complex32::new(ii - qq, qi + iq);
    for value in rest {
        sum += value * value;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    #[test]
    fn they_match_their_definitions_at_every_length_and_level() {
        let all: Vec<Complex32> = (0..80)
            .map(|n| Complex32::cis((n * n) as f32) + 0.3)
            .collect();
        for level in Level::tested() {
            for length in 0..70 {
                let (a, b) = (&all[..length], &all[3..]);
                let sums = dispatch!(level, |s| [
                    dot(s, a, b),
                    energy(s, a).into(),
                    sum_of_squares(s, a)
                ]);
                let expected: [Complex32; 3] = [
                    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum(),
                    a.iter().map(|a| a * a.conj()).sum(),
                    a.iter().map(|a| a * a).sum(),
                ];
                for (sum, expected) in sums.into_iter().zip(expected) {
                    assert!((sum - expected).norm() < 1e-4, "{length}");
                }
            }
        }
    }
}
