//! The receiver's front: finds the signal in the band, and brings it to 0 Hz at two samples per symbol.
//!
//! The samples are cut into segments, and each is cleared of DC offset and IQ imbalance. A sliding power spectrum, which
//! reaches four segments ahead, says where the signal is. The mixer moves only when it is further off than the matched
//! filter can bear, and each move is tagged, so that later stages can undo it in mid-frame. What is left of the carrier
//! offset is about 1 % of the symbol rate. The strongest signal of the right width in the search range wins.

use super::conditioner::{Conditioner, Repairs};
use super::mixer::Mixer;
use super::spectrum::Spectrum;
use super::{Resampler, Waveform, wrap};
use crate::Complex32;
use crate::stage::{Input, Output, Progress, Stage, Tag};

/// Segments seen before one is passed on, so that the tuning is right from a signal's first symbol.
const AHEAD: usize = 4;
/// A segment's length, in transforms of the spectrum and at most in samples.
const SEGMENT_TRANSFORMS: usize = 32;
const LONGEST_SEGMENT: usize = 1 << 20;
/// A last segment with fewer samples than one vector is dropped.
const SHORTEST_SEGMENT: usize = 8;
/// A matched filter loses under 0.01 dB if it is off by this many cycles per symbol, plus so many per unit of roll-off.
const HARMLESS_OFFSET: f64 = 0.003;
const HARMLESS_OFFSET_PER_ROLLOFF: f64 = 0.025;

/// Finds a signal in the band, and gives it at 0 Hz with two samples per symbol.
pub struct Tuner {
    waveform: Waveform,
    conditioner: Conditioner,
    spectrum: Spectrum,
    mixer: Mixer,
    resampler: Option<Resampler>,
    segment: usize,
    /// A ring of segments waiting to be passed on, and how many have gone in and come out.
    waiting: Vec<Vec<Complex32>>,
    taken: usize,
    passed: usize,
    /// The shift that the last tag told of, in cycles per symbol.
    announced: f64,
    flushed: bool,
    samples: u64,
}

impl Tuner {
    /// A tuner for this signal, which also takes out DC offset and IQ imbalance.
    pub fn new(waveform: &Waveform) -> Self {
        Self::with_repairs(waveform, Repairs::ALL)
    }

    pub(crate) fn with_repairs(waveform: &Waveform, repairs: Repairs) -> Self {
        let spectrum = Spectrum::new(waveform, 2 * AHEAD + 1);
        let segment = (SEGMENT_TRANSFORMS * spectrum.total.len()).min(LONGEST_SEGMENT);
        let ratio = waveform.samples_per_symbol / 2.0;
        let mut resampler = None;
        if ratio != 1.0 {
            resampler = Some(Resampler::new(ratio, waveform.bandwidth(), segment));
        }
        Self {
            waveform: *waveform,
            conditioner: Conditioner::new(waveform.samples_per_symbol, repairs),
            spectrum,
            mixer: Mixer::new(-waveform.carrier),
            resampler,
            segment,
            waiting: (0..=AHEAD).map(|_| Vec::with_capacity(segment)).collect(),
            taken: 0,
            passed: 0,
            announced: 0.0,
            flushed: false,
            samples: 0,
        }
    }

    /// The power spectrum, from 0 Hz upward and around.
    pub(crate) fn spectrum(&self) -> &[f32] {
        &self.spectrum.total
    }

    /// The power of the latest input.
    pub(crate) fn power(&self) -> f32 {
        self.conditioner.power
    }

    /// The symbol periods taken in.
    pub(crate) fn periods(&self) -> f64 {
        self.samples as f64 / self.waveform.samples_per_symbol
    }

    fn take(&mut self, samples: &[Complex32]) {
        let slot = &mut self.waiting[self.taken % (AHEAD + 1)];
        self.taken += 1;
        self.samples += samples.len() as u64;
        if samples.len() < SHORTEST_SEGMENT {
            slot.clear();
            return;
        }
        slot.resize(samples.len(), Complex32::ZERO);
        self.conditioner.process(samples, slot);
        self.spectrum.add(slot);
    }

    fn follow_signal(&mut self) {
        let centre = self.spectrum.centre();
        let offset = wrap(centre + self.mixer.frequency()) * self.waveform.samples_per_symbol;
        if offset.abs() > HARMLESS_OFFSET + HARMLESS_OFFSET_PER_ROLLOFF * self.waveform.rolloff {
            self.mixer.tune(-centre);
        }
    }

    /// Mixes and resamples the oldest segment. Returns the samples written.
    fn pass_on(&mut self, output: &mut Output<'_, Complex32>) -> usize {
        if self.waveform.search > 0.0 {
            self.follow_signal();
        }
        let samples = &mut self.waiting[self.passed % (AHEAD + 1)];
        self.passed += 1;
        self.mixer.mix(samples);
        let is_last = self.flushed && self.passed == self.taken;
        let produced = match &mut self.resampler {
            Some(resampler) => resampler.process(samples, is_last, output.items),
            None => {
                output.items[..samples.len()].copy_from_slice(samples);
                samples.len()
            }
        };
        let samples_per_symbol = self.waveform.samples_per_symbol;
        let frequency = wrap(-self.mixer.frequency() - self.waveform.carrier) * samples_per_symbol;
        if frequency != self.announced && produced > 0 {
            let lag = self.resampler.as_ref().map_or(0, Resampler::lag);
            let delay = (lag as f64 * 2.0 / samples_per_symbol) as f32;
            output.tag(0, Tag::Retuned { frequency, delay });
            self.announced = frequency;
            tracing::debug!(cycles_per_symbol = frequency, "retuned");
        }
        produced
    }
}

impl Stage for Tuner {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.segment
    }

    fn max_output(&self) -> usize {
        match &self.resampler {
            Some(resampler) => resampler.max_output(self.segment),
            None => self.segment,
        }
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let held_back = if self.flushed { 0 } else { AHEAD };
        if self.taken - self.passed > held_back {
            return Some(Progress::gave(self.pass_on(&mut output)));
        }
        let samples = input.block(self.segment, &mut self.flushed)?;
        self.take(samples);
        Some(Progress::took(samples.len()))
    }

    fn next_burst(&mut self) {
        self.flushed = false;
    }
}
