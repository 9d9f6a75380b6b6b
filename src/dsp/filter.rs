//! Pulse shapes and FIR kernels.
//!
//! The kernels are direct sums, which beat the FFT at the few tens of taps used here. Each keeps a run of outputs in
//! registers while it goes through the taps.

use crate::Complex32;
use crate::simd::{LANES, Simd};
use std::f64::consts::PI;

/// The complex numbers in a vector.
pub const PER_VECTOR: usize = LANES / 2;

/// The root-raised-cosine pulse of unit energy, `t` symbols from its centre.
pub fn rrc(mut t: f64, rolloff: f64) -> f64 {
    // The formula is 0/0 at the centre and at one point on each side, so there it is taken a little way off.
    const TOO_NEAR: f64 = 1e-7;
    const NUDGE: f64 = 1e-5;
    if t.abs() < TOO_NEAR || ((4.0 * rolloff * t).abs() - 1.0).abs() < TOO_NEAR {
        t += NUDGE;
    }
    let edge = 4.0 * rolloff * t;
    let numerator = (PI * t * (1.0 - rolloff)).sin() + edge * (PI * t * (1.0 + rolloff)).cos();
    numerator / (PI * t * (1.0 - edge * edge))
}

/// The symbols on each side of the centre that keep the interference from truncation below −40 dB.
pub fn half_span(rolloff: f64) -> usize {
    /// The pulse's tails die away over a time that goes as one over the roll-off.
    const SYMBOLS_AT_FULL_ROLLOFF: f64 = 2.5;
    const MIN_SYMBOLS: f64 = 8.0;
    (SYMBOLS_AT_FULL_ROLLOFF / rolloff).ceil().max(MIN_SYMBOLS) as usize
}

/// The modified Bessel function I₀, by its power series, for x up to about 10.
fn bessel_i0(x: f64) -> f64 {
    const TERMS: i32 = 20;
    let mut sum = 1.0;
    for k in (1..TERMS).rev() {
        sum = 1.0 + sum * (x / 2.0 / f64::from(k)).powi(2);
    }
    sum
}

/// A sinc with zeros at whole `t`, under a Kaiser window that ends at ±`half`.
pub fn windowed_sinc(t: f64, half: f64) -> f64 {
    /// Kaiser's β for a stop band at −70 dB.
    const BETA: f64 = 6.8;
    if t.abs() >= half {
        return 0.0;
    }
    let sinc = if t == 0.0 {
        1.0
    } else {
        (PI * t).sin() / (PI * t)
    };
    sinc * bessel_i0(BETA * (1.0 - (t / half).powi(2)).sqrt()) / bessel_i0(BETA)
}

/// Taps for an even sample and the odd one after it, each for I and Q.
pub type TapPair = [f32; 4];

/// `tap` gives the coefficient of each sample.
pub fn tap_pairs(count: usize, tap: impl Fn(usize) -> f64) -> Vec<TapPair> {
    let mut pairs = Vec::with_capacity(count);
    for k in 0..count {
        let even = tap(2 * k) as f32;
        let odd = tap(2 * k + 1) as f32;
        pairs.push([even, even, odd, odd]);
    }
    pairs
}

/// The vectors of sums that [`filter_pairs`] keeps in registers. Any more would not fit in those of AVX2.
const VECTORS: usize = 4;
/// The samples that it makes at a time.
pub const GROUP: usize = VECTORS * PER_VECTOR;
/// Pairs of taps that are this far apart meet the same vectors of input, so one load serves both.
const SHARED_STEP: usize = PER_VECTOR / 2;
const SET: usize = 2 * SHARED_STEP;

/// Filters the even and the odd samples separately: `output[n] = Σ taps[k][n mod 2] · input[n + 2k]`.
#[inline(always)]
pub fn filter_pairs<S: Simd>(s: S, taps: &[TapPair], input: &[Complex32]) -> [S::F; VECTORS] {
    let mut sums = [s.splat(0.0); VECTORS];
    let (sets, rest) = taps.as_chunks::<SET>();
    // Unrolled, this loop would keep more vectors of input than there are registers.
    for step in 0..SHARED_STEP * sets.len() {
        let set = step / SHARED_STEP;
        let k = step % SHARED_STEP;
        let near = bytemuck::cast([sets[set][k]; LANES / 4]);
        let far = bytemuck::cast([sets[set][k + SHARED_STEP]; LANES / 4]);
        let window = &input[2 * (SET * set + k)..][..GROUP + PER_VECTOR];
        let mut values = s.load(window);
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = s.mul_add(values, near, *sum);
            values = s.load(&window[(i + 1) * PER_VECTOR..]);
            *sum = s.mul_add(values, far, *sum);
        }
    }
    if rest.is_empty() {
        return sums;
    }
    let windows = input[2 * SET * sets.len()..][..GROUP + 2 * (rest.len() - 1)].windows(GROUP);
    for (tap, window) in rest.iter().zip(windows.step_by(2)) {
        let tap = bytemuck::cast([*tap; LANES / 4]);
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = s.mul_add(s.load(&window[i * PER_VECTOR..]), tap, *sum);
        }
    }
    sums
}

/// Filters, and keeps every second sample: `output[n] = Σ taps[k / 2][k mod 2] · input[2n + k]`, for half a [`GROUP`].
#[inline(always)]
pub fn decimate<S: Simd>(s: S, taps: &[TapPair], input: &[Complex32], output: &mut [Complex32]) {
    let sums = filter_pairs(s, taps, input);
    for (i, &[first, second]) in sums.as_chunks::<2>().0.iter().enumerate() {
        let [even, odd] = s.unzip_complex(first, second);
        s.store(s.add(even, odd), &mut output[i * PER_VECTOR..]);
    }
}

/// A filter with complex taps: `output[n] = Σ taps[k] · input[n + k]`.
#[inline(always)]
pub fn correlate<S: Simd>(s: S, taps: &[Complex32], input: &[Complex32], output: &mut [Complex32]) {
    /// Its sums take twelve of AVX2's sixteen registers.
    const RUN: usize = 24;
    const TIMES_J: [[f32; 2]; PER_VECTOR] = [[-1.0, 1.0]; PER_VECTOR];
    if output.len() < RUN {
        for (n, output) in output.iter_mut().enumerate() {
            let products = taps.iter().zip(&input[n..]).map(|(tap, value)| tap * value);
            *output = products.sum();
        }
        return;
    }
    for run in 0..output.len().div_ceil(RUN) {
        // The last run may overlap the one before it.
        let first = (run * RUN).min(output.len() - RUN);
        let windows = input[first..][..taps.len() + RUN - 1].windows(RUN);
        // The taps' real and imaginary parts have their own sums, so that only one shuffle is needed, at the end.
        let mut sums = [[s.splat(0.0); 2]; RUN / PER_VECTOR];
        for (tap, window) in taps.iter().zip(windows) {
            for (i, [by_re, by_im]) in sums.iter_mut().enumerate() {
                let values = s.load(&window[PER_VECTOR * i..]);
                *by_re = s.mul_add(values, s.splat(tap.re), *by_re);
                *by_im = s.mul_add(values, s.splat(tap.im), *by_im);
            }
        }
        for (i, [by_re, by_im]) in sums.into_iter().enumerate() {
            let sum = s.mul_add(s.swap(by_im), bytemuck::cast(TIMES_J), by_re);
            s.store(sum, &mut output[first + PER_VECTOR * i..]);
        }
    }
}

/// Σ a · conj(b), over whole vectors.
#[inline(always)]
pub fn inner<S: Simd>(s: S, a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let a_vectors = a.as_chunks::<PER_VECTOR>().0;
    let b_vectors = b.as_chunks::<PER_VECTOR>().0;
    let mut direct = s.splat(0.0);
    let mut crossed = s.splat(0.0);
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        direct = s.mul_add(s.load(a), s.load(b), direct);
        crossed = s.mul_add(s.swap(s.load(a)), s.load(b), crossed);
    }
    let [ii, qq] = s.csum(direct);
    let [qi, iq] = s.csum(crossed);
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
            let one_side: f64 = (1..half).map(|symbols| overlap(symbols).powi(2)).sum();
            assert!(2.0 * one_side < 1e-4, "{rolloff}");
        }
    }

    #[test]
    fn the_kernels_match_their_definitions_at_every_level() {
        let input: Vec<Complex32> = (0..200).map(|n| Complex32::cis((n * n) as f32)).collect();
        let pairs = tap_pairs(19, |n| (n as f64 - 13.5) / 10.0);
        for level in Level::tested() {
            let mut decimated = [Complex32::ZERO; GROUP / 2];
            let mut correlated = [Complex32::ZERO; 75];
            let paired: [Complex32; GROUP] = dispatch!(level, |s| {
                decimate(s, &pairs, &input, &mut decimated);
                correlate(s, &input[..7], &input, &mut correlated);
                bytemuck::cast(filter_pairs(s, &pairs, &input))
            });
            for (output, [even, odd]) in decimated.iter().zip(paired.as_chunks::<2>().0) {
                assert!((output - even - odd).norm() < 1e-4);
            }
            for (n, output) in paired.iter().enumerate() {
                let terms = (0..19).map(|k| input[n + 2 * k] * pairs[k][2 * (n % 2)]);
                assert!((output - terms.sum::<Complex32>()).norm() < 1e-4);
            }
            for (n, output) in correlated.iter().enumerate() {
                let terms = (0..7).map(|k| input[k] * input[n + k]);
                assert!((output - terms.sum::<Complex32>()).norm() < 1e-4);
            }
        }
    }
}
