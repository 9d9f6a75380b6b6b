//! One signal on its way to 0 Hz and two samples per symbol, and its recent past.
//!
//! Positions count tuned samples from the start of the burst, alike in every lane.

use super::cleaner::{Cleaner, Removal, Retuning};
use super::scene::Scene;
use crate::Complex32;
use crate::dsp::mixer::Mixer;
use crate::dsp::{Recogniser, Resampler, Waveform, copy, wrap};
use crate::stage::{Output, Tag};
use std::collections::VecDeque;

/// The most samples that a lane keeps while the choice between signals is open.
pub const HELD: i64 = 1 << 18;
/// A matched filter loses under 0.01 dB if it is off by this many cycles per symbol, plus so many per unit of roll-off.
const HARMLESS_OFFSET: f64 = 0.003;
const HARMLESS_OFFSET_PER_ROLLOFF: f64 = 0.025;

pub struct Lane {
    waveform: Waveform,
    mixer: Mixer,
    resampler: Option<Resampler>,
    pub cleaner: Cleaner,
    /// The position of the cleaner's first sample.
    origin: i64,
    /// The moves that are still among the samples kept, and the shift before them in cycles per symbol.
    retunings: VecDeque<Retuning>,
    first_shift: f64,
    pub recogniser: Option<Box<dyn Recogniser>>,
    /// The cleaner's samples that the recogniser has been given, if it is listening.
    listened: Option<std::ops::Range<i64>>,
}

impl Lane {
    /// For segments of up to so many samples.
    pub fn new(waveform: &Waveform, removal: Removal, segment: usize) -> Self {
        let ratio = waveform.samples_per_symbol / 2.0;
        let mut resampler = None;
        if ratio != 1.0 {
            resampler = Some(Resampler::new(
                ratio,
                waveform.bandwidth(),
                waveform.rolloff,
                segment,
            ));
        }
        let most = resampler
            .as_ref()
            .map_or(segment, |resampler| resampler.max_output(segment));
        Self {
            waveform: *waveform,
            mixer: Mixer::new(-waveform.carrier),
            resampler,
            cleaner: Cleaner::new(waveform.rolloff, removal, HELD as usize + most),
            origin: 0,
            retunings: VecDeque::with_capacity(256),
            first_shift: 0.0,
            recogniser: None,
            listened: None,
        }
    }

    /// Starts afresh at this position, on the same frequency.
    pub fn restart(&mut self, origin: i64) {
        self.stop_listening();
        self.cleaner.clear();
        self.origin = origin;
        self.retunings.clear();
        self.first_shift = self.shift();
    }

    /// The frequency that it brings to 0 Hz, in cycles per sample.
    pub fn centre(&self) -> f64 {
        -self.mixer.frequency()
    }

    /// The same from the stated carrier, in cycles per symbol.
    fn shift(&self) -> f64 {
        wrap(self.centre() - self.waveform.carrier) * self.waveform.samples_per_symbol
    }

    /// The position that the next sample of input will have.
    pub fn end(&self) -> f64 {
        let lag = self.resampler.as_ref().map_or(0, Resampler::lag);
        (self.origin + self.cleaner.samples.end()) as f64
            + lag as f64 * 2.0 / self.waveform.samples_per_symbol
    }

    /// The positions of the finished samples that it has.
    pub fn ready(&self) -> std::ops::Range<i64> {
        self.origin + self.cleaner.samples.first().max(0)..self.origin + self.cleaner.ready
    }

    /// Moves to `centre` if that is further off than the matched filter can bear, and notes what lies around it.
    pub fn follow(&mut self, centre: f64, scene: &Scene) {
        let step = scene.offset(centre, self.centre());
        if step.abs() > HARMLESS_OFFSET + HARMLESS_OFFSET_PER_ROLLOFF * self.waveform.rolloff {
            self.mixer.tune(-centre);
            let frequency = self.shift();
            let position = self.end() - self.origin as f64;
            self.retunings.push_back(Retuning {
                position,
                frequency,
                step,
                is_other_signal: false,
            });
            tracing::debug!(cycles_per_symbol = frequency, "retuned");
        }
        self.cleaner.surroundings = scene.surroundings(self.centre());
    }

    /// Takes a segment.
    pub fn push(&mut self, samples: &[Complex32], is_last: bool) {
        let tuned = &mut self.cleaner.samples;
        match &mut self.resampler {
            Some(resampler) => {
                self.mixer.mix_into(samples, resampler.grow(samples.len()));
                if is_last {
                    resampler.flush();
                }
                resampler.give(tuned.grow(resampler.ready()));
            }
            None => self.mixer.mix_into(samples, tuned.grow(samples.len())),
        }
        self.cleaner.advance(&self.retunings, is_last);
    }

    /// Gives the recogniser what is new. Returns the position of a frame, if it heard one.
    pub fn listen(&mut self, is_last: bool) -> Option<i64> {
        let recogniser = self.recogniser.as_mut()?;
        let first = self.cleaner.samples.first().max(0);
        let listened = self.listened.get_or_insert(first..first);
        let samples = self
            .cleaner
            .samples
            .get(listened.end, (self.cleaner.ready - listened.end) as usize);
        listened.end = self.cleaner.ready;
        let heard = recogniser.hear(samples, is_last)?;
        Some(self.origin + listened.start + (2.0 * heard.time) as i64)
    }

    pub fn stop_listening(&mut self) {
        if self.listened.take().is_some()
            && let Some(recogniser) = &mut self.recogniser
        {
            recogniser.hear(&[], true);
        }
    }

    /// The samples that the recogniser has been given.
    pub fn listened(&self) -> i64 {
        self.listened
            .as_ref()
            .map_or(0, |range| range.end - range.start)
    }

    /// The samples that may follow the start of a frame before it is heard.
    pub fn delay(&self) -> i64 {
        let symbols = self
            .recogniser
            .as_ref()
            .map_or(0, |recogniser| recogniser.delay());
        (2 * symbols + Cleaner::LOOK_AHEAD) as i64
    }

    pub fn forget_before(&mut self, position: i64) {
        let position = (position - self.origin).min(self.cleaner.ready);
        // The cleaner's first window reaches back before the stream.
        if position > 0 {
            self.cleaner.samples.forget_before(position);
        }
        while let Some(retuning) = self.retunings.front()
            && retuning.position < position as f64
        {
            self.first_shift = retuning.frequency;
            self.retunings.pop_front();
        }
    }

    /// Drops what came before `position`, and has the sample there say what the shift is.
    pub fn announce_from(&mut self, position: i64, is_other_signal: bool) {
        self.forget_before(position);
        self.retunings.push_front(Retuning {
            position: (position - self.origin) as f64,
            frequency: self.first_shift,
            step: 0.0,
            is_other_signal,
        });
    }

    /// Writes `count` samples from `position` on, with their tags, and forgets them.
    pub fn give(&mut self, position: i64, count: usize, output: &mut Output<'_, Complex32>) {
        let start = position - self.origin;
        copy(
            self.cleaner.samples.get(start, count),
            &mut output.items[..count],
        );
        for retuning in &self.retunings {
            let place = retuning.position - start as f64;
            if place < count as f64 {
                let tag = Tag::Retuned {
                    frequency: retuning.frequency,
                    delay: place.fract() as f32,
                    is_other_signal: retuning.is_other_signal,
                };
                output.tag(place as usize, tag);
            }
        }
        self.forget_before(position + count as i64);
    }
}
