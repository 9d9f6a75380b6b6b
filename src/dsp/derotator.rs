//! Takes a carrier out of short runs of symbols, where it is known only at each run's ends.
//!
//! The carrier's turn along a run comes from a table of phasors, and what is left of it is drawn as a straight line
//! between the complex factors at the two ends. A chord is shorter than its arc, so the table is made anew whenever the
//! frequency has moved by enough for that to show. On a steady carrier no sine or cosine is needed at all.

use super::filter::PER_VECTOR;
use super::wrap;
use crate::Complex32;
use crate::simd::Simd;
use crate::simd::math::cis;

/// The turns from one end to the other that may be left to the straight line. Its middle is then short by 5 in 10⁵.
const MOST_BEND: f64 = 0.003;
/// The output is seldom in the cache, so it is fetched this many symbols ahead, on the guess that the runs follow each other.
const WRITE_AHEAD: usize = 160;

/// For runs of `RUN` symbols, a whole number of vectors, that lie between two ends `RUN + 1` symbols apart.
#[repr(C, align(64))]
pub struct Derotator<const RUN: usize> {
    /// The table, as each phasor's cosine for I and for Q, and its sine with the signs that turn a swapped symbol.
    cosines: [[f32; 2]; RUN],
    sines: [[f32; 2]; RUN],
    /// Each symbol's share of the way from one end to the other, for I and for Q.
    shares: [[f32; 2]; RUN],
    /// The table's turns from one end to the other, and the phasor that undoes them.
    turns: f64,
    back: Complex32,
}

impl<const RUN: usize> Derotator<RUN> {
    const PERIOD: f32 = (RUN + 1) as f32;

    pub fn new() -> Self {
        const { assert!(RUN.is_multiple_of(PER_VECTOR)) };
        Self {
            turns: 0.0,
            back: Complex32::ONE,
            cosines: [[1.0; 2]; RUN],
            sines: [[0.0; 2]; RUN],
            shares: std::array::from_fn(|n| [(n + 1) as f32 / Self::PERIOD; 2]),
        }
    }

    #[inline(always)]
    fn tune(&mut self, turns: f64) {
        self.turns = turns;
        self.back = cis(-wrap(turns) as f32);
        for n in 0..RUN {
            let phasor = cis(turns as f32 * self.shares[n][0]);
            self.cosines[n] = [phasor.re; 2];
            self.sines[n] = [-phasor.im, phasor.im];
        }
    }

    /// Multiplies a run by a factor that goes between these `ends`, and makes about so many `turns` on the way.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &mut self,
        s: S,
        input: &[Complex32; RUN],
        ends: [Complex32; 2],
        turns: f64,
        output: &mut [Complex32; RUN],
    ) {
        if (turns - self.turns).abs() > MOST_BEND {
            self.tune(turns);
        }
        let [start_re, start_im] = parts(s, ends[0]);
        let [change_re, change_im] = parts(s, ends[1] * self.back - ends[0]);
        let ahead = output.as_ptr().wrapping_add(WRITE_AHEAD);
        for vector in 0..RUN / PER_VECTOR {
            let n = vector * PER_VECTOR;
            s.prefetch(ahead.wrapping_add(n).cast());
            let phasors = [s.load(&self.cosines[n..]), s.load(&self.sines[n..])];
            let turned = multiply(s, s.load(&input[n..]), phasors);
            let shares = s.load(&self.shares[n..]);
            let line = [
                s.mul_add(change_re, shares, start_re),
                s.mul_add(change_im, shares, start_im),
            ];
            s.store(multiply(s, turned, line), &mut output[n..]);
        }
    }
}

/// A factor as [`multiply`] takes it.
#[inline(always)]
fn parts<S: Simd>(s: S, factor: Complex32) -> [S::F; 2] {
    let signs = s.load(&[[-1f32, 1.0]; PER_VECTOR]);
    [s.splat(factor.re), s.mul(s.splat(factor.im), signs)]
}

/// A complex product that needs only one shuffle, since the factor's parts are laid out for it.
#[inline(always)]
fn multiply<S: Simd>(s: S, values: S::F, [re, im]: [S::F; 2]) -> S::F {
    s.mul_add(s.swap(values), im, s.mul(values, re))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;
    use std::f64::consts::TAU;

    #[test]
    fn it_follows_a_drifting_carrier_at_every_level() {
        let input: [Complex32; 40] = std::array::from_fn(|n| Complex32::cis((n * n) as f32));
        for level in Level::tested() {
            let mut derotator = Derotator::<40>::new();
            for run in 0..300 {
                let turns = -7.0 + 1e-4 * f64::from(run * run);
                let factor = |share: f64| {
                    let angle = TAU * wrap(0.1 * f64::from(run) + turns * share);
                    Complex32::from_polar(1.0 + 0.01 * share as f32, angle as f32)
                };
                let mut output = [Complex32::ZERO; 40];
                let ends = [factor(0.0), factor(1.0)];
                dispatch!(level, |s| derotator.apply(
                    s,
                    &input,
                    ends,
                    turns,
                    &mut output
                ));
                for n in 0..40 {
                    let expected = input[n] * factor((n + 1) as f64 / 41.0);
                    assert!((output[n] - expected).norm() < 2e-4, "{run} {n}");
                }
            }
        }
    }
}
