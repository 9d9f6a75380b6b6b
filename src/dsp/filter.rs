//! Pulse shapes and FIR kernels.

use super::{floats, floats_mut};
use crate::Complex32;
use crate::simd::{LANES, Simd};
use std::f64::consts::PI;

/// The root-raised-cosine pulse of unit energy, `t` symbols from its centre.
pub fn rrc(t: f64, rolloff: f64) -> f64 {
    // The formula is 0/0 at the centre and at one point on each side.
    let t = if t.abs() < 1e-7 || ((4.0 * rolloff * t).abs() - 1.0).abs() < 1e-7 {
        t + 1e-5
    } else {
        t
    };
    let edge = 4.0 * rolloff * t;
    ((PI * t * (1.0 - rolloff)).sin() + edge * (PI * t * (1.0 + rolloff)).cos())
        / (PI * t * (1.0 - edge * edge))
}

/// The symbols on each side of the centre that keep the interference from truncation below −40 dB.
pub fn half_span(rolloff: f64) -> usize {
    (2.5 / rolloff).ceil().max(8.0) as usize
}

/// A sinc with zeros at whole `t`, under a Kaiser window (70 dB) that ends at ±`half`.
pub fn windowed_sinc(t: f64, half: f64) -> f64 {
    let bessel = |x: f64| {
        (1..20).rev().fold(1.0, |rest: f64, k| {
            1.0 + rest * (x / 2.0 / f64::from(k)).powi(2)
        })
    };
    let sinc = if t == 0.0 {
        1.0
    } else {
        (PI * t).sin() / (PI * t)
    };
    if t.abs() < half {
        sinc * bessel(6.8 * (1.0 - (t / half).powi(2)).sqrt()) / bessel(6.8)
    } else {
        0.0
    }
}

/// Taps for an even sample and the odd one after it, each for I and Q.
pub type TapPair = [f32; 4];

/// `tap` gives the coefficient of each sample.
pub fn tap_pairs(count: usize, tap: impl Fn(usize) -> f64) -> Vec<TapPair> {
    (0..count)
        .map(|k| [2 * k, 2 * k, 2 * k + 1, 2 * k + 1].map(|sample| tap(sample) as f32))
        .collect()
}

/// The samples that [`filter_pairs`] makes at a time.
pub const GROUP: usize = 64;

/// Filters the even and the odd samples separately: `output[n] = Σ taps[k][n mod 2] · input[n + 2k]`.
#[inline(always)]
pub fn filter_pairs<S: Simd>(
    s: S,
    taps: &[TapPair],
    input: &[Complex32],
    output: &mut [Complex32; GROUP],
) {
    const VECTORS: usize = 2 * GROUP / LANES;
    let mut sums = [s.splat(0.0); VECTORS];
    for (k, tap) in taps.iter().enumerate() {
        let (tap, window) = (bytemuck::cast([*tap; 4]), floats(&input[2 * k..][..GROUP]));
        for i in 0..VECTORS {
            sums[i] = s.mul_add(s.load(&window[i * LANES..]), tap, sums[i]);
        }
    }
    for (i, sum) in sums.into_iter().enumerate() {
        s.store(sum, &mut floats_mut(output)[i * LANES..]);
    }
}

/// A filter with complex taps: `output[n] = Σ taps[k] · input[n + k]`.
#[inline(always)]
pub fn correlate<S: Simd>(s: S, taps: &[Complex32], input: &[Complex32], output: &mut [Complex32]) {
    const RUN: usize = 32;
    let done = output.len() / RUN * RUN;
    for (run, output) in output.chunks_exact_mut(RUN).enumerate() {
        let mut sums = [[s.splat(0.0); 2]; RUN / 8];
        for (k, tap) in taps.iter().enumerate() {
            let window = &input[run * RUN + k..][..RUN];
            for (i, [by_re, by_im]) in sums.iter_mut().enumerate() {
                let values = s.load(&window[8 * i..]);
                (*by_re, *by_im) = (
                    s.mul_add(values, s.splat(tap.re), *by_re),
                    s.mul_add(values, s.splat(tap.im), *by_im),
                );
            }
        }
        for (i, [by_re, by_im]) in sums.into_iter().enumerate() {
            s.store(
                s.mul_add(s.swap(by_im), bytemuck::cast([[-1f32, 1.0]; 8]), by_re),
                &mut output[8 * i..],
            );
        }
    }
    for (n, output) in output.iter_mut().enumerate().skip(done) {
        *output = taps
            .iter()
            .zip(&input[n..])
            .map(|(tap, value)| tap * value)
            .sum();
    }
}

/// Σ a · conj(b), over whole vectors.
#[inline(always)]
pub fn inner<S: Simd>(s: S, a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let [mut direct, mut crossed] = [s.splat(0.0); 2];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (direct, crossed) = (
            s.mul_add(s.load(a), s.load(b), direct),
            s.mul_add(s.swap(s.load(a)), s.load(b), crossed),
        );
    }
    let ([ii, qq], [qi, iq]) = (s.csum(direct), s.csum(crossed));
    Complex32::new(ii + qq, qi - iq)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    #[test]
    fn two_pulses_make_a_nyquist_pulse() {
        for rolloff in [0.05, 0.25, 0.35, 1.0] {
            let half = 2 * half_span(rolloff) as i32;
            let pulse = |n: i32| {
                if n.abs() <= half {
                    rrc(f64::from(n) / 2.0, rolloff)
                } else {
                    0.0
                }
            };
            let overlap = |symbols: i32| {
                (-half..=half)
                    .map(|n| pulse(n) * pulse(n + 2 * symbols))
                    .sum::<f64>()
                    / 2.0
            };
            assert!((overlap(0) - 1.0).abs() < 1e-3);
            assert!(
                2.0 * (1..half)
                    .map(|symbols| overlap(symbols).powi(2))
                    .sum::<f64>()
                    < 1e-4,
                "{rolloff}"
            );
        }
    }

    #[test]
    fn the_kernels_match_their_definitions_at_every_level() {
        let input: Vec<Complex32> = (0..200).map(|n| Complex32::cis((n * n) as f32)).collect();
        let pairs = tap_pairs(5, |n| n as f64 - 3.5);
        for level in Level::tested() {
            let (mut paired, mut correlated) = ([Complex32::ZERO; GROUP], [Complex32::ZERO; 75]);
            dispatch!(level, |s| (
                filter_pairs(s, &pairs, &input, &mut paired),
                correlate(s, &input[..7], &input, &mut correlated)
            ));
            for n in 0..GROUP {
                assert!(
                    (paired[n]
                        - (0..5)
                            .map(|k| input[n + 2 * k] * pairs[k][2 * (n % 2)])
                            .sum::<Complex32>())
                    .norm()
                        < 1e-4
                );
                assert!(
                    (correlated[n + 9]
                        - (0..7)
                            .map(|k| input[k] * input[n + 9 + k])
                            .sum::<Complex32>())
                    .norm()
                        < 1e-4
                );
            }
        }
    }
}
