//! The receiver's front: finds the signal in the band, and gives it alone, at 0 Hz and two samples per symbol.
//!
//! The samples are cut into segments, and each is cleared of DC offset and IQ imbalance. A sliding power spectrum, which
//! reaches four segments ahead, says where signals are ([`scene`]), and one of them is chosen ([`selector`]). Its mixer
//! moves only when it is further off than the matched filter can bear, and each move is tagged, so that later stages can
//! undo it in mid-frame. What is left of the carrier offset is about 1 % of the symbol rate. Last, close neighbours and
//! tones are taken out ([`cleaner`]).

mod beside;
mod cleaner;
mod fit;
mod lane;
mod log;
mod outline;
mod roster;
mod scene;
mod selector;
mod station;
#[cfg(test)]
mod tests;

pub(crate) use cleaner::Removal;
pub(crate) use log::{Finding, Kind as FindingKind};
pub(crate) use selector::Recognition;
pub(crate) use station::IMAGE_SHARE;

use super::Waveform;
use super::conditioner::{Conditioner, Repairs};
use crate::Complex32;
use crate::stage::{Input, Output, Progress, Stage};
use log::Log;
use scene::Scene;
use selector::Selector;

/// Segments seen before one is passed on, so that the tuning is right from a signal's first symbol.
const AHEAD: usize = 4;
/// Segments from one look at the spectrum to the next.
const LOOK_INTERVAL: usize = 2;
/// The same for the log of neighbours, while none is in sight.
const IDLE_LOG_INTERVAL: usize = 4 * LOOK_INTERVAL;
/// A segment's length, in transforms of the spectrum and at most in samples.
const SEGMENT_TRANSFORMS: usize = 32;
const LONGEST_SEGMENT: usize = 1 << 20;
/// A last segment with fewer samples than one vector is dropped.
const SHORTEST_SEGMENT: usize = 8;
/// A lone signal with this share of the power in its band is plain enough from half of the periodograms.
const PLAIN_SHARE: f32 = 0.8;

/// Finds a signal in the band, and gives it at 0 Hz with two samples per symbol, without its neighbours or any tones.
pub struct Tuner {
    waveform: Waveform,
    conditioner: Conditioner,
    scene: Scene,
    selector: Selector,
    log: Log,
    segment: usize,
    /// A ring of segments waiting to be passed on, and how many of this burst have gone in and come out.
    waiting: Vec<Vec<Complex32>>,
    taken: usize,
    passed: usize,
    flushed: bool,
    is_real: bool,
    samples: u64,
}

impl Tuner {
    /// A tuner that takes the strongest signal of this width, and also takes out DC offset and IQ imbalance.
    ///
    /// It leaves alone any tone that unscrambled data could have made: one at the carrier, or a symmetric pair.
    pub fn new(waveform: &Waveform) -> Self {
        Self::with(waveform, Repairs::ALL, Removal::Careful, None)
    }

    /// With `recognition`, it takes the signal whose frames check.
    pub(crate) fn with(
        waveform: &Waveform,
        repairs: Repairs,
        removal: Removal,
        recognition: Option<Recognition>,
    ) -> Self {
        let scene = Scene::new(waveform, 2 * AHEAD + 1);
        let segment = (SEGMENT_TRANSFORMS * scene.spectrum.total.len()).min(LONGEST_SEGMENT);
        let mut conditioner = Conditioner::new(waveform.samples_per_symbol, repairs, segment);
        conditioner.keeps_dc = removal == Removal::None;
        conditioner.awaits_start_up = removal == Removal::AfterStartUp;
        Self {
            waveform: *waveform,
            conditioner,
            log: Log::new(scene.spectrum.total.len()),
            scene,
            selector: Selector::new(waveform, removal, recognition, segment),
            segment,
            waiting: (0..=AHEAD).map(|_| Vec::with_capacity(segment)).collect(),
            taken: 0,
            passed: 0,
            flushed: false,
            is_real: false,
            samples: 0,
        }
    }

    /// The power spectrum, from 0 Hz upward and around.
    pub(crate) fn spectrum(&self) -> &[f32] {
        &self.scene.spectrum.total
    }

    /// The frequency that it is tuned to, in cycles per sample.
    pub(crate) fn centre(&self) -> f64 {
        self.selector.lane.centre()
    }

    /// What it has found beside the signal.
    pub(crate) fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.log.findings()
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
        let stride = if self.is_plain() { 2 } else { 1 };
        let slot = &mut self.waiting[self.taken % (AHEAD + 1)];
        self.taken += 1;
        self.samples += samples.len() as u64;
        if samples.len() < SHORTEST_SEGMENT {
            slot.clear();
            return;
        }
        if samples.iter().any(|sample| *sample != Complex32::ZERO) {
            self.is_real = samples.iter().all(|sample| sample.im == 0.0);
        }
        slot.resize(samples.len(), Complex32::ZERO);
        self.conditioner.process(samples, slot);
        self.scene.spectrum.add(slot, stride);
    }

    /// Whether the signal is strong, with no tone in it and no other band beside it.
    fn is_plain(&self) -> bool {
        let surroundings = self.selector.lane.cleaner.surroundings;
        surroundings.signal_share > PLAIN_SHARE
            && !surroundings.has_spike
            && self.scene.finder.bands.len() == 1
    }

    fn is_finished(&self) -> bool {
        self.flushed && self.passed == self.taken
    }

    fn log_neighbours(&mut self, is_last: bool) {
        let input = beside::Input {
            dc_share: self.conditioner.dc_share(),
            is_real: self.is_real,
        };
        self.log
            .add_neighbours(&self.selector, &self.scene, input, is_last);
    }

    /// Gives the oldest segment to the selector.
    fn pass_on(&mut self) {
        if self.passed.is_multiple_of(LOOK_INTERVAL) {
            self.scene.update();
            self.selector.look(&mut self.scene);
            if !self.is_plain() || self.passed.is_multiple_of(IDLE_LOG_INTERVAL) {
                self.log_neighbours(false);
            }
        }
        let slot = self.passed % (AHEAD + 1);
        self.passed += 1;
        let is_last = self.is_finished();
        let has_changed = self.selector.push(&self.waiting[slot], is_last);
        if has_changed {
            self.log.clear();
        }
        self.log.add_tones(&mut self.selector, &self.scene);
        if is_last && (has_changed || self.samples > self.segment as u64) {
            self.log_neighbours(true);
        }
    }
}

impl Stage for Tuner {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.segment
    }

    fn max_output(&self) -> usize {
        selector::MAX_OUTPUT
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let given = self.selector.give(&mut output, self.is_finished());
        if given > 0 {
            return Some(Progress::gave(given));
        }
        let held_back = if self.flushed { 0 } else { AHEAD };
        if self.taken - self.passed > held_back {
            self.pass_on();
            return Some(Progress::gave(0));
        }
        let samples = input.block(self.segment, &mut self.flushed)?;
        self.take(samples);
        Some(Progress::took(samples.len()))
    }

    fn next_burst(&mut self) {
        self.flushed = false;
        self.taken = 0;
        self.passed = 0;
        self.selector.next_burst();
    }
}
