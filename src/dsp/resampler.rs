//! A polyphase resampler for any ratio.
//!
//! Each output is the dot product of the input with the nearest of up to 512 phases of a windowed sinc. The filter is
//! only as sharp as it must be to keep aliases off the signal, so the band beside the signal is not clean. A tone in the
//! signal's band comes out with an error under −50 dB.

use super::copy;
use super::filter::{PER_VECTOR, windowed_sinc};
use crate::Complex32;
use crate::simd::{LANES, Level, Line, Simd};

/// Positions are in input samples, with this many bits after the point.
const FRACTION: u32 = 32;
/// The filter's length times its transition band, for this window.
const LENGTH_TIMES_TRANSITION: f64 = 4.4;
/// With little room, the transition band reaches into the signal's roll-off. As a share of the lower of the two rates,
/// it is then this much for each unit of roll-off, within these limits.
const TRANSITION_PER_ROLLOFF: f64 = 0.3;
const LEAST_TRANSITIONS: [f64; 2] = [0.04, 0.15];
/// Filter phases per sample at the lower rate.
const PHASES: f64 = 512.0;
/// The samples that are summed side by side, so that no sum waits for its own last term.
const BATCH: usize = 4;

/// Output `n` is the input at time `n · ratio`, so there is no delay to account for.
pub struct Resampler {
    step: u64,
    position: u64,
    phases: u64,
    /// Each phase's taps, doubled for I and Q.
    taps: Vec<Line>,
    length: usize,
    /// The input that is still needed is the first `filled` of these.
    pending: Vec<Complex32>,
    filled: usize,
    level: Level,
}

impl Resampler {
    /// `ratio` is input samples per output sample. The signal is `bandwidth` wide, in cycles per input sample.
    pub fn new(ratio: f64, bandwidth: f64, rolloff: f64, max_input: usize) -> Self {
        // Aliases may fall anywhere but on the signal, so the transition can be as wide as the room beside it.
        let rate = ratio.recip().min(1.0);
        let [narrowest, widest] = LEAST_TRANSITIONS;
        let least = (TRANSITION_PER_ROLLOFF * rolloff).clamp(narrowest, widest);
        let transition = (rate - bandwidth).max(least * rate);
        let length = ((LENGTH_TIMES_TRANSITION / transition).ceil() as usize).next_multiple_of(8);
        let phases = (PHASES * rate).ceil() as usize;
        let tap = |phase: usize, n: usize| {
            let time = (n + 1) as f64 - (length / 2) as f64 - phase as f64 / phases as f64;
            (rate * windowed_sinc(time * rate, length as f64 / 2.0 * rate)) as f32
        };
        let line = |phase: usize, first: usize| {
            Line(bytemuck::cast(std::array::from_fn::<_, 8, _>(|n| {
                [tap(phase, first + n); 2]
            })))
        };
        let taps = (0..=phases)
            .flat_map(|phase| {
                (0..length)
                    .step_by(LANES / 2)
                    .map(move |first| line(phase, first))
            })
            .collect();
        let step = (ratio * (1u64 << FRACTION) as f64).round() as u64;
        Self {
            step,
            position: 0,
            phases: phases as u64,
            taps,
            length,
            pending: bytemuck::zeroed_vec(max_input + 2 * length),
            filled: length / 2 - 1,
            level: Level::best(),
        }
    }

    /// The input samples that the output lags by.
    pub fn lag(&self) -> usize {
        self.length / 2
    }

    pub fn max_output(&self, input: usize) -> usize {
        ((((input + self.length) as u64) << FRACTION) / self.step) as usize + 1
    }

    /// Returns the samples written. With `last`, it also writes those that the lag held back.
    pub fn process(&mut self, input: &[Complex32], last: bool, output: &mut [Complex32]) -> usize {
        copy(input, self.grow(input.len()));
        if last {
            self.flush();
        }
        let count = self.ready();
        self.give(&mut output[..count]);
        count
    }

    /// Adds so many samples of input, which the caller must write.
    pub fn grow(&mut self, count: usize) -> &mut [Complex32] {
        let start = self.filled;
        self.filled += count;
        if self.pending.len() < self.filled {
            self.pending.resize(self.filled, Complex32::ZERO);
        }
        &mut self.pending[start..self.filled]
    }

    /// Makes ready the samples that the lag holds back.
    pub fn flush(&mut self) {
        self.grow(self.lag()).fill(Complex32::ZERO);
    }

    /// The samples that the input so far is enough for.
    pub fn ready(&self) -> usize {
        let end = ((self.filled + 1).saturating_sub(self.length) as u64) << FRACTION;
        end.saturating_sub(self.position).div_ceil(self.step) as usize
    }

    /// Writes no more samples than are ready.
    pub fn give(&mut self, output: &mut [Complex32]) {
        let (batches, rest) = output.as_chunks_mut::<BATCH>();
        let is_whole_ratio = self.step.is_multiple_of(1 << FRACTION);
        dispatch!(self.level, |s| {
            for batch in batches {
                *batch = if is_whole_ratio {
                    self.next_samples::<_, BATCH, 1>(s)
                } else {
                    self.next_samples::<_, BATCH, BATCH>(s)
                };
            }
            for sample in rest {
                [*sample] = self.next_samples::<_, 1, 1>(s);
            }
        });
        let used = ((self.position >> FRACTION) as usize).min(self.filled);
        self.pending.copy_within(used..self.filled, 0);
        self.filled -= used;
        self.position -= (used as u64) << FRACTION;
    }

    /// The taps of the phase that is nearest to a position's fraction.
    #[inline(always)]
    fn taps_at(&self, position: u64) -> &[Line] {
        const HALF: u64 = 1 << (FRACTION - 1);
        let fraction = position % (1 << FRACTION);
        let phase = (fraction * self.phases + HALF) >> FRACTION;
        let lines = self.length / PER_VECTOR;
        &self.taps[phase as usize * lines..][..lines]
    }

    /// Makes `N` samples, which have `P` different phases. Loads bound the speed, and samples of one phase share their taps.
    #[inline(always)]
    fn next_samples<S: Simd, const N: usize, const P: usize>(&mut self, s: S) -> [Complex32; N] {
        let lines = self.length / PER_VECTOR;
        let mut windows: [&[[Complex32; PER_VECTOR]]; N] = [&[]; N];
        let mut taps: [&[Line]; P] = [&[]; P];
        for n in 0..N {
            let position = self.position + n as u64 * self.step;
            let first = (position >> FRACTION) as usize;
            windows[n] = &self.pending[first..].as_chunks().0[..lines];
            if n < P {
                taps[n] = self.taps_at(position);
            }
        }
        let mut sums = [s.splat(0.0); N];
        for line in 0..lines {
            for n in 0..N {
                let weights = s.load(&taps[n % P][line].0);
                sums[n] = s.mul_add(s.load(&windows[n][line]), weights, sums[n]);
            }
        }
        let mut samples = [Complex32::ZERO; N];
        for n in 0..N {
            samples[n] = bytemuck::cast(s.csum(sums[n]));
        }
        self.position += N as u64 * self.step;
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]
        #[test]
        fn a_tone_comes_out_as_the_same_tone(exponent in -3f64..3.0, chunk in 1usize..500, place in -1f64..1.0, is_whole: bool) {
            let ratio = if is_whole { exponent.exp().ceil() } else { exponent.exp() };
            let bandwidth = 0.675 * ratio.recip().min(1.0);
            let tone = |time: f64| Complex32::cis(((place * bandwidth / 2.0 * time).fract() * std::f64::consts::TAU) as f32);
            let input: Vec<Complex32> = (0..3000).map(|n| tone(n.into())).collect();
            for level in Level::tested() {
                let mut resampler = Resampler { level, ..Resampler::new(ratio, bandwidth, 0.35, chunk) };
                let (mut all, mut output) = (Vec::new(), vec![Complex32::ZERO; resampler.max_output(chunk)]);
                for chunk in input.chunks(chunk) {
                    let count = resampler.process(chunk, false, &mut output);
                    all.extend_from_slice(&output[..count]);
                }
                let worst = all.iter().enumerate().skip(all.len() / 4).map(|(n, y)| (y - tone(n as f64 * ratio)).norm()).fold(0.0, f32::max);
                prop_assert!(all.len() > 100 && worst < 3e-3, "{worst}");
            }
        }
    }
}
