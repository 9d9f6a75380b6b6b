//! What a frame's known symbols say of the carrier: one observation every [`PERIOD`] symbols.

use super::layout::{self, PERIOD, PREAMBLE, RUN};
use super::preamble::Preamble;
use crate::Complex32;
use crate::dsp::blanker::present;
use crate::dsp::carrier::{Chirp, SEGMENT};
use crate::dsp::smoother::Observation;
use crate::dsp::sums::dot;
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};

/// The observations that the preamble gives.
pub const LEADING: usize = PREAMBLE / PERIOD;
/// The limit of an observation, at unit power. An impulse or a step in level must not overflow the sums.
const MAX_SUM: f32 = 1e6;
/// The weight of what has been erased, or cannot be trusted.
const NO_WEIGHT: f32 = 1e-6;
/// Pilots summed coherently when looking for a break.
const COHERENT_RUN: usize = SEGMENT / 2;
/// A fade may lower what they should give to this share of the preamble's power, and no further. So silence, and a fade
/// of more than 14 dB, count as broken too.
const FADE_SHARE: f32 = 0.3;

/// A frame as it was received, and what is known of it.
pub struct Frame<'a> {
    pub symbols: &'a [Complex32],
    pub preamble: &'a Preamble,
    /// What the preamble sent.
    pub known: &'a [f32],
    pub payload_symbols: usize,
}

/// The turns from one observation to the next, at the preamble's frequency.
pub fn turns_per_period(preamble: &Preamble) -> f64 {
    wrap(preamble.frequency * PERIOD as f64)
}

/// The symbols of a frame of this `length` that lie from observation `k` of `count` to the next, or to the frame's ends.
#[inline(always)]
pub fn stretch(k: usize, count: usize, length: usize) -> std::ops::Range<usize> {
    let place = |k: usize| k * PERIOD + RUN / 2;
    let start = if k == 0 { 0 } else { place(k) };
    let end = if k + 1 == count { length } else { place(k + 1) };
    start..end
}

impl Frame<'_> {
    /// Fills `observations`, with the preamble's frequency and level taken out.
    pub fn observe(&self, mirrored: bool, observations: &mut Vec<Observation>) {
        let count = LEADING + layout::pilots(self.payload_symbols);
        observations.resize(count, Observation::default());
        let (leading, pilots) = observations.split_at_mut(LEADING);
        self.observe_preamble(leading);
        self.observe_pilots(mirrored, pilots);
        let tone = Chirp {
            frequency: turns_per_period(self.preamble),
            drift: 0.0,
        };
        tone.remove(observations);
        let limit = |value: f32| (value * self.preamble.scale).clamp(-MAX_SUM, MAX_SUM);
        for Observation { sum, .. } in observations {
            *sum = Complex32::new(limit(sum.re), limit(sum.im));
        }
    }

    /// Each period is turned to the phase at its middle, and summed.
    fn observe_preamble(&self, observations: &mut [Observation]) {
        let frequency = self.preamble.frequency as f32;
        let trust = if self.preamble.is_read {
            1.0
        } else {
            NO_WEIGHT
        };
        dispatch!(Level::best(), |s| {
            let mut phasors = [Complex32::ZERO; PERIOD];
            for (n, phasor) in phasors.iter_mut().enumerate() {
                *phasor = cis(frequency * (n as i32 - RUN as i32 / 2) as f32);
            }
            let periods = self.symbols.as_chunks::<PERIOD>().0;
            let signs = self.known.as_chunks::<PERIOD>().0;
            for (observation, (symbols, signs)) in
                observations.iter_mut().zip(periods.iter().zip(signs))
            {
                let mut expected = phasors;
                for (expected, sign) in expected.iter_mut().zip(signs) {
                    *expected *= sign;
                }
                *observation = Observation {
                    sum: dot(s, symbols, &expected) * trust,
                    weight: (present(symbols) as f32 * trust).max(NO_WEIGHT),
                };
            }
        });
    }

    fn observe_pilots(&self, mirrored: bool, observations: &mut [Observation]) {
        let pilots = layout::pilot_symbols(self.preamble.header.axes());
        for (index, (observation, pilot)) in observations.iter_mut().zip(pilots).enumerate() {
            let inverse = if mirrored { pilot } else { pilot.conj() };
            let symbol = self.symbols[layout::pilot_position(index)];
            let is_erased = symbol == Complex32::ZERO;
            *observation = Observation {
                sum: symbol * inverse,
                weight: if is_erased { NO_WEIGHT } else { 1.0 },
            };
        }
    }
}

/// The power of the observations' weighted mean.
pub fn coherent_power(observations: &[Observation]) -> f32 {
    let sum: Complex32 = observations.iter().map(|each| each.sum).sum();
    let weight: f32 = observations.iter().map(|each| each.weight).sum();
    (sum / weight).norm_sqr()
}

/// The same for pilots, of which any that are missing count as zero.
pub fn pilots_power(pilots: &[Observation]) -> f32 {
    let sum: Complex32 = pilots.iter().map(|each| each.sum).sum();
    (sum / pilots.len() as f32).norm_sqr()
}

/// Whether the pilots anywhere add up to less than this share of what they should. Where a frame has slipped, their
/// places hold data, which give a share of 1/[`COHERENT_RUN`].
pub fn is_broken(observations: &[Observation], preamble_power: f32, share: f32) -> bool {
    let is_incoherent = |stretch: &[Observation]| {
        let runs = stretch.chunks_exact(COHERENT_RUN).map(pilots_power);
        let coherent = runs.sum::<f32>() / (SEGMENT / COHERENT_RUN) as f32;
        let energy: f32 = stretch.iter().map(|pilot| pilot.sum.norm_sqr()).sum();
        let power = energy / stretch.len() as f32;
        let expected = preamble_power.min(power).max(FADE_SHARE * preamble_power);
        coherent < share * expected
    };
    let pilots = &observations[LEADING..];
    let last_stretch = pilots.rchunks_exact(SEGMENT).take(1);
    pilots
        .chunks_exact(SEGMENT)
        .chain(last_stretch)
        .any(is_incoherent)
}
