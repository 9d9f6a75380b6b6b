//! Symbols to samples: RRC shaping at two samples per symbol, then any other rate and carrier.

use super::filter::{GROUP, TapPair, filter_pairs, half_span, rrc, tap_pairs};
use super::mixer::Mixer;
use super::{Resampler, Waveform, floats_mut};
use crate::Complex32;
use crate::simd::Level;
use crate::stage::Progress;
use crate::stage::old::{Stage, block};

/// Symbols per step.
const BLOCK: usize = 1024;

/// A HackRF's driver wraps anything beyond full scale to the opposite sign.
#[inline(always)]
fn limit(samples: &mut [Complex32]) {
    floats_mut(samples)
        .iter_mut()
        .for_each(|value| *value = value.clamp(-1.0, 1.0));
}

pub struct Shaper {
    taps: Vec<TapPair>,
    /// Each symbol twice, for the even and the odd output; it starts with those that the filter still spans.
    doubled: Vec<[Complex32; 2]>,
    flushed: bool,
    level: Level,
}

impl Shaper {
    /// Symbols of unit energy come out with this RMS `amplitude`.
    pub fn new(rolloff: f64, amplitude: f64) -> Self {
        let half = half_span(rolloff);
        let taps = tap_pairs(2 * half + 1, |n| {
            amplitude * rrc(half as f64 - (n / 2) as f64 + (n % 2) as f64 / 2.0, rolloff)
        });
        Self {
            doubled: vec![[Complex32::ZERO; 2]; BLOCK + 4 * half + GROUP],
            taps,
            flushed: false,
            level: Level::best(),
        }
    }
}

impl Stage for Shaper {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        2 * self.doubled.len()
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        let (symbols, last) = block(input, BLOCK, ended, &mut self.flushed)?;
        let memory = self.taps.len() - 1;
        let produced = 2 * (symbols.len() + if last { memory } else { 0 });
        dispatch!(self.level, |s| {
            self.doubled[memory..]
                .iter_mut()
                .zip(symbols)
                .for_each(|(pair, &symbol)| *pair = [symbol; 2]);
            self.doubled[memory + symbols.len()..].fill([Complex32::ZERO; 2]);
            for (index, group) in output.as_chunks_mut::<GROUP>().0[..produced.div_ceil(GROUP)]
                .iter_mut()
                .enumerate()
            {
                filter_pairs(
                    s,
                    &self.taps,
                    &self.doubled.as_flattened()[index * GROUP..],
                    group,
                );
                limit(group);
            }
        });
        self.doubled.copy_within(BLOCK..BLOCK + memory, 0);
        Some(Progress {
            consumed: symbols.len(),
            produced,
        })
    }
}

/// Takes the shaper's output to the sample rate and the carrier.
pub struct Upconverter {
    resampler: Resampler,
    mixer: Mixer,
    block: usize,
    flushed: bool,
}

impl Upconverter {
    /// `None` where the shaper's output is right as it is.
    pub fn new(waveform: &Waveform) -> Option<Self> {
        let ratio = 2.0 / waveform.samples_per_symbol;
        let block = (8192.0 * ratio).ceil() as usize;
        let build = || Self {
            resampler: Resampler::new(ratio, (1.0 + waveform.rolloff) / 2.0, block),
            mixer: Mixer::new(waveform.carrier),
            block,
            flushed: false,
        };
        (ratio != 1.0 || waveform.carrier != 0.0).then(build)
    }
}

impl Stage for Upconverter {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.block
    }

    fn max_output(&self) -> usize {
        self.resampler.max_output(self.block)
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        let (samples, last) = block(input, self.block, ended, &mut self.flushed)?;
        let produced = self.resampler.process(samples, last, output);
        self.mixer.mix(&mut output[..produced]);
        limit(&mut output[..produced]);
        Some(Progress {
            consumed: samples.len(),
            produced,
        })
    }
}
