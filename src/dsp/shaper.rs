//! Symbols to samples.
//!
//! A root-raised-cosine filter interpolates to two samples per symbol. Where another rate or a carrier is wanted, a
//! resampler and a mixer follow. The output starts with the filter's rise and ends with its fall, and is clipped to
//! full scale on each axis. A burst is followed by a short silence, which pushes it through the filters after this one
//! and tells a receiver on a pipe that it has ended. The symbol clock runs on through that silence.

use super::filter::{GROUP, TapPair, filter_pairs, half_span, rrc, tap_pairs};
use super::mixer::Mixer;
use super::{Resampler, Waveform, floats_mut};
use crate::simd::Level;
use crate::stage::{End, Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// Symbols per step.
const BLOCK: usize = 1024;
/// The most samples that one step of the resampler gives, about.
const RESAMPLED_BLOCK: f64 = 8192.0;
/// The symbol periods of silence after a burst: more than the longest echo and every filter's delay.
pub(super) const SILENCE: usize = 160;

pub(super) fn checked_amplitude(amplitude: f64) -> Result<f64> {
    require!(
        amplitude > 0.0 && amplitude <= 1.0,
        "an amplitude of {amplitude} is out of range; give more than 0 and at most 1, such as 0.25"
    );
    Ok(amplitude)
}

/// A HackRF's driver wraps anything beyond full scale to the opposite sign.
#[inline(always)]
fn clip(samples: &mut [Complex32]) {
    for value in floats_mut(samples) {
        *value = value.clamp(-1.0, 1.0);
    }
}

/// The RRC filter, from one sample per symbol to two.
struct Interpolator {
    taps: Vec<TapPair>,
    /// Each symbol twice, for the even and the odd output; it starts with those that the filter still spans.
    doubled: Vec<[Complex32; 2]>,
    level: Level,
}

impl Interpolator {
    /// Q comes `q_delay` periods after I.
    fn new(rolloff: f64, amplitude: f64, q_delay: f64) -> Self {
        let half = half_span(rolloff);
        let delayed_taps = |delay: f64| {
            tap_pairs(2 * half + 1, |n| {
                let time = half as f64 - (n / 2) as f64 + (n % 2) as f64 / 2.0;
                amplitude * rrc(time - delay, rolloff)
            })
        };
        let mut taps = delayed_taps(0.0);
        for (pair, q_pair) in taps.iter_mut().zip(delayed_taps(q_delay)) {
            pair[1] = q_pair[1];
            pair[3] = q_pair[3];
        }
        Self {
            taps,
            doubled: vec![[Complex32::ZERO; 2]; BLOCK + 4 * half + SILENCE + GROUP],
            level: Level::best(),
        }
    }

    /// The earlier symbols that an output depends on.
    fn memory(&self) -> usize {
        self.taps.len() - 1
    }

    fn max_output(&self) -> usize {
        2 * self.doubled.len()
    }

    /// Filters `symbols`, and then so many `zeros`. Returns the samples written.
    fn filter(&mut self, symbols: &[Complex32], zeros: usize, output: &mut [Complex32]) -> usize {
        let memory = self.memory();
        let periods = symbols.len() + zeros;
        let groups = &mut output.as_chunks_mut::<GROUP>().0[..(2 * periods).div_ceil(GROUP)];
        dispatch!(self.level, |s| {
            for (pair, &symbol) in self.doubled[memory..].iter_mut().zip(symbols) {
                *pair = [symbol; 2];
            }
            self.doubled[memory + symbols.len()..].fill([Complex32::ZERO; 2]);
            let doubled = self.doubled.as_flattened();
            for (index, group) in groups.iter_mut().enumerate() {
                *group = bytemuck::cast(filter_pairs(s, &self.taps, &doubled[index * GROUP..]));
                clip(group);
            }
        });
        self.doubled.copy_within(periods..periods + memory, 0);
        2 * periods
    }
}

/// Takes the interpolator's output to the sample rate and the carrier.
struct Upconverter {
    resampler: Resampler,
    mixer: Mixer,
    block: usize,
    /// The interpolator's output, and the part of it that has yet to be converted.
    shaped: Vec<Complex32>,
    waiting: std::ops::Range<usize>,
    /// Whether that is the end of the stream.
    is_last: bool,
}

impl Upconverter {
    fn new(waveform: &Waveform, capacity: usize) -> Self {
        let ratio = 2.0 / waveform.samples_per_symbol;
        let block = (RESAMPLED_BLOCK * ratio).ceil() as usize;
        Self {
            resampler: Resampler::new(ratio, waveform.tuned().bandwidth(), waveform.rolloff, block),
            mixer: Mixer::new(waveform.carrier),
            block,
            shaped: vec![Complex32::ZERO; capacity],
            waiting: 0..0,
            is_last: false,
        }
    }

    fn convert(&mut self, output: &mut [Complex32]) -> usize {
        let count = self.waiting.len().min(self.block);
        let samples = &self.shaped[self.waiting.start..][..count];
        self.waiting.start += count;
        let is_last = self.is_last && self.waiting.is_empty();
        let produced = self.resampler.process(samples, is_last, output);
        self.mixer.mix(&mut output[..produced]);
        clip(&mut output[..produced]);
        produced
    }
}

/// A root-raised-cosine pulse shaper: symbols in, and samples at any rate and carrier out.
pub struct Shaper {
    interpolator: Interpolator,
    /// `None` where the interpolator's output is right as it is.
    upconverter: Option<Upconverter>,
    flushed: bool,
}

impl Shaper {
    /// Symbols of unit energy come out with this RMS `amplitude`. Samples are clipped at ±1, which 0.25 stays clear of.
    pub fn new(waveform: &Waveform, amplitude: f64) -> Result<Self> {
        Self::with_delay(waveform, amplitude, 0.0)
    }

    /// The same with Q half a period after I, which makes QPSK into OQPSK.
    pub fn oqpsk(waveform: &Waveform, amplitude: f64) -> Result<Self> {
        Self::with_delay(waveform, amplitude, 0.5)
    }

    fn with_delay(waveform: &Waveform, amplitude: f64, q_delay: f64) -> Result<Self> {
        let amplitude = checked_amplitude(amplitude)?;
        let interpolator = Interpolator::new(waveform.rolloff, amplitude, q_delay);
        let mut upconverter = None;
        if waveform.samples_per_symbol != 2.0 || waveform.carrier != 0.0 {
            upconverter = Some(Upconverter::new(waveform, interpolator.max_output()));
        }
        Ok(Self {
            interpolator,
            upconverter,
            flushed: false,
        })
    }
}

impl Stage for Shaper {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        match &self.upconverter {
            Some(upconverter) => upconverter.resampler.max_output(upconverter.block),
            None => self.interpolator.max_output(),
        }
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        if let Some(upconverter) = &mut self.upconverter
            && !upconverter.waiting.is_empty()
        {
            return Some(Progress::gave(upconverter.convert(output.items)));
        }
        let symbols = input.block(BLOCK, &mut self.flushed)?;
        let consumed = symbols.len();
        let zeros = match (self.flushed, input.end) {
            (false, _) => 0,
            (true, End::Burst) => self.interpolator.memory() + SILENCE,
            (true, _) => self.interpolator.memory(),
        };
        let Some(upconverter) = &mut self.upconverter else {
            let produced = self.interpolator.filter(symbols, zeros, output.items);
            return Some(Progress { consumed, produced });
        };
        let shaped = self
            .interpolator
            .filter(symbols, zeros, &mut upconverter.shaped);
        upconverter.waiting = 0..shaped;
        upconverter.is_last = self.flushed && input.end == End::Stream;
        Some(Progress::took(consumed))
    }

    fn next_burst(&mut self) {
        self.flushed = false;
    }
}
