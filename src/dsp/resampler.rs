//! A polyphase resampler for any ratio.
//!
//! Each output is the dot product of the input with the nearest of up to 512 phases of a windowed sinc. The filter is
//! only as sharp as it must be to keep aliases off the signal, so the band beside the signal is not clean. A tone in the
//! signal's band comes out with an error under −50 dB.

use super::filter::windowed_sinc;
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

/// Output `n` is the input at time `n · ratio`, so there is no delay to account for.
pub struct Resampler {
    step: u64,
    position: u64,
    phases: u64,
    /// Each phase's taps, doubled for I and Q.
    taps: Vec<Line>,
    length: usize,
    pending: Vec<Complex32>,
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
        let mut pending = Vec::with_capacity(max_input + 2 * length);
        pending.resize(length / 2 - 1, Complex32::ZERO);
        let step = (ratio * (1u64 << FRACTION) as f64).round() as u64;
        Self {
            step,
            position: 0,
            phases: phases as u64,
            taps,
            length,
            pending,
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
        self.pending.extend_from_slice(input);
        if last {
            self.pending
                .resize(self.pending.len() + self.lag(), Complex32::ZERO);
        }
        let end = ((self.pending.len() + 1).saturating_sub(self.length) as u64) << FRACTION;
        let count = end.saturating_sub(self.position).div_ceil(self.step) as usize;
        let Self {
            step,
            position,
            phases,
            length,
            ..
        } = *self;
        let pending = &self.pending[..];
        let taps = &self.taps[..];
        let lines = length / 8;
        dispatch!(self.level, |s| {
            for (n, output) in output[..count].iter_mut().enumerate() {
                let position = position + n as u64 * step;
                let phase = (((position & ((1 << FRACTION) - 1)) * phases + (1 << (FRACTION - 1)))
                    >> FRACTION) as usize;
                let window = pending[(position >> FRACTION) as usize..][..length]
                    .as_chunks::<8>()
                    .0;
                let mut sum = s.splat(0.0);
                for (samples, taps) in window.iter().zip(&taps[phase * lines..][..lines]) {
                    sum = s.mul_add(s.load(samples), s.load(&taps.0), sum);
                }
                *output = bytemuck::cast(s.csum(sum));
            }
        });
        self.position += count as u64 * step;
        let used = ((self.position >> FRACTION) as usize).min(self.pending.len());
        self.pending.drain(..used);
        self.position -= (used as u64) << FRACTION;
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]
        #[test]
        fn a_tone_comes_out_as_the_same_tone(exponent in -3f64..3.0, chunk in 1usize..500, place in -1f64..1.0) {
            let ratio = exponent.exp();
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
