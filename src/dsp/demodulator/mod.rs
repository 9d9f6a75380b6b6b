//! Demodulators for OQPSK, GMSK and FSK: from samples anywhere in the band to soft symbols.
//!
//! The samples are cut into overlapping windows of a few thousand symbols, and each is worked out as a whole. One FFT
//! ([`channeliser`]) gives the spectrum in which the signal is sought ([`placer`]), and the bands that a detector
//! needs ([`offset`], [`fsk`]). Where the power jumps ([`levels`]), the window is cut and each piece is worked out by
//! itself, so bursts need not share their timing, level or frequency. There is no loop: a burst's first symbol is as
//! good as any, and noise leaves nothing behind. Neighbours and DC offset are taken out, but tones and echoes in the
//! band stay.

mod channeliser;
mod clock;
mod frame;
mod fsk;
mod levels;
mod offset;
mod placer;
mod repairs;
#[cfg(test)]
mod tests;
mod track;
mod window;

use super::keying::{Fsk, checked_bt};
use super::{Waveform, floats, floats_mut, power};
use crate::stage::{Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use channeliser::Channeliser;
use frame::Frame;
use fsk::FskDetector;
use offset::{OffsetDetector, Pulse};
use placer::{Footprint, Place};
use window::Window;

/// The most samples taken in one step.
const INTAKE: usize = 8192;
/// Anything larger is taken as corrupt; the sum of a window's squares would pass a float's range.
const CEILING: f32 = 1e15;

/// What a detector has made of a stretch. Times are in periods from its start, and frequencies in symbol rates.
struct Detection {
    /// The soft values, and when each arrived. OQPSK has one for each rail, on I.
    values: Vec<Complex32>,
    times: Vec<f64>,
    /// The power in the signal's band, in each [`levels::CELL`], against that of the whole stretch.
    powers: Vec<f32>,
    /// The carrier at time 0, and its change per period.
    frequency: f64,
    drift: f64,
    snr: Option<f32>,
    /// FSK's spacing, and the share of the symbols that its rarest tone has.
    spacing: f64,
    rarest_share: f32,
    /// Whether the symbol clock showed beyond doubt.
    is_locked: bool,
}

impl Detection {
    fn new(periods: f64, values_per_symbol: usize) -> Self {
        // In noise the clock may run a little fast.
        let most = (1.02 * periods) as usize * values_per_symbol + 64;
        Self {
            values: Vec::with_capacity(most),
            times: Vec::with_capacity(most),
            powers: Vec::with_capacity((periods / levels::CELL) as usize + 1),
            frequency: 0.0,
            drift: 0.0,
            snr: None,
            spacing: 0.0,
            rarest_share: 0.0,
            is_locked: false,
        }
    }
}

/// What a search learns of a signal that a demodulator locks on. Frequencies are in symbol rates.
pub struct Reading {
    pub frequency: f64,
    /// How much faster than nominal the symbols came.
    pub clock: f64,
    pub snr: Option<f32>,
    /// FSK's spacing, and the share of the symbols that its rarest tone has.
    pub spacing: f64,
    pub rarest_share: f32,
}

/// What differs between the modulations, beside the detection itself.
#[derive(Clone, Copy)]
struct Traits {
    values_per_symbol: usize,
    symmetry: u32,
    /// FSK's tones. It is 1 for the coherent modulations, whose sign is left open.
    tones: usize,
    /// The least change of power that is a burst's edge. Noise makes one less than once in a million symbols.
    edge_ratio: f32,
    /// The greatest rate of the bands that it takes out, in samples per symbol.
    most_rate: f64,
}

trait Detector: Send {
    fn traits(&self) -> Traits;

    fn footprint(&self) -> Footprint;

    /// Works out the signal near a place. `is_known` says that the last detection to be accepted was of this signal.
    fn detect(
        &mut self,
        channeliser: &mut Channeliser,
        place: Place,
        is_known: bool,
        detection: &mut Detection,
    );

    /// Notes that the last detection was locked, and has been used.
    fn accept(&mut self) {}
}

/// A whole receiver for OQPSK, GMSK or FSK: samples at any rate in, and one soft symbol to a period out.
///
/// It seeks the strongest such signal within the waveform's search, and follows up to 1000 ppm of clock error. The
/// symbols have about unit energy, and carry [`Tag::Carrier`](crate::stage::Tag::Carrier).
pub struct Demodulator {
    window: Window,
    frame: Frame,
    /// The samples of this burst that are still needed, and the number of the first.
    samples: Vec<Complex32>,
    first: usize,
    /// The first sample whose symbols have yet to be given.
    position: usize,
    /// The samples of the earlier bursts.
    earlier: u64,
    power: f32,
}

impl Demodulator {
    /// GMSK's BT where none is given, which is GNU Radio's default.
    pub(crate) const USUAL_BT: f64 = 0.35;

    /// For QPSK whose Q comes half a period after its I, with the waveform's roll-off.
    ///
    /// Either rail of the output may be negated, and it may have a Q on I and the next I on Q.
    pub fn oqpsk(waveform: &Waveform) -> Self {
        Self::offset(waveform, Pulse::RootRaisedCosine(waveform.rolloff))
    }

    /// For GMSK, received coherently. A `bt` of 0.35 serves for any from 0.25 up, and for plain MSK.
    ///
    /// The output is Laurent's pseudo-symbols, on I, and may be negated. The frequency was high where one has the sign
    /// of the one before it.
    pub fn gmsk(waveform: &Waveform, bt: f64) -> Result<Self> {
        Ok(Self::offset(waveform, Pulse::laurent(checked_bt(bt)?)))
    }

    fn offset(waveform: &Waveform, pulse: Pulse) -> Self {
        let frame = Frame::new(waveform, offset::WINDOW);
        let detector = OffsetDetector::new(pulse, frame.periods);
        Self::new(waveform, frame, Box::new(detector))
    }

    /// For FSK. Two tones give a value on I, positive for the upper. Four give a soft bit on each of I and Q: 00, 01,
    /// 11, 10 from the lowest up, where 0 is negative.
    pub fn fsk(waveform: &Waveform, fsk: &Fsk) -> Result<Self> {
        let frame = Frame::new(waveform, fsk::WINDOW);
        let rate = waveform.samples_per_symbol;
        let detector: Box<dyn Detector> = match fsk.tones {
            2 => Box::new(FskDetector::<2, 4, 8>::new(fsk, rate, frame.periods)?),
            _ => Box::new(FskDetector::<4, 16, 64>::new(fsk, rate, frame.periods)?),
        };
        Ok(Self::new(waveform, frame, detector))
    }

    fn new(waveform: &Waveform, frame: Frame, detector: Box<dyn Detector>) -> Self {
        Self {
            window: Window::new(waveform, &frame, detector),
            frame,
            samples: Vec::with_capacity(2 * frame.length),
            first: 0,
            position: 0,
            earlier: 0,
            power: 0.0,
        }
    }

    /// Works out as many of these samples as a window holds. `None` if it does not lock.
    pub(crate) fn examine(&mut self, samples: &[Complex32]) -> Option<Reading> {
        self.window
            .examine(&samples[..samples.len().min(self.frame.length)])
    }

    /// The symbols that must follow one before it is given, at most.
    pub(crate) fn look_ahead(&self) -> usize {
        self.frame.periods as usize
    }

    /// The power spectrum, from 0 Hz upward and around.
    pub(crate) fn spectrum(&self) -> &[f32] {
        self.window.spectrum()
    }

    /// Where the signal is, in cycles per sample.
    pub(crate) fn centre(&self) -> f64 {
        self.window.centre()
    }

    /// The power of the latest input.
    pub(crate) fn power(&self) -> f32 {
        self.power
    }

    /// The symbol periods taken in.
    pub(crate) fn periods(&self) -> f64 {
        (self.earlier + self.end() as u64) as f64 / self.frame.rate
    }

    /// Some of the latest symbols.
    pub(crate) fn recovered(&self) -> &[Complex32] {
        &self.window.shown
    }

    fn end(&self) -> usize {
        self.first + self.samples.len()
    }

    fn take(&mut self, samples: &[Complex32]) {
        let start = self.samples.len();
        self.samples.extend_from_slice(samples);
        let kept = floats_mut(&mut self.samples[start..]);
        for (kept, &value) in kept.iter_mut().zip(floats(samples)) {
            *kept = if value.abs() < CEILING { value } else { 0.0 };
        }
    }
}

impl Stage for Demodulator {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        INTAKE
    }

    fn max_output(&self) -> usize {
        self.window.max_output()
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let Frame { length, margin, .. } = self.frame;
        let wanted = self.position.saturating_sub(margin) + length;
        if self.end() < wanted {
            let count = input.items.len().min(INTAKE).min(wanted - self.end());
            if count > 0 {
                self.take(&input.items[..count]);
                return Some(Progress::took(count));
            }
            if !input.is_last() || self.position == self.end() {
                return None;
            }
        }

        // The last window reaches further back, so that it is as long as the others.
        let end = self.end();
        let start = end.saturating_sub(length);
        let until = if end < wanted { end } else { end - margin };
        let samples = &self.samples[start - self.first..];
        let due = self.position - start..until - start;
        self.power = power(&samples[due.clone()]);
        let origin = (self.earlier + start as u64) as f64 / self.frame.rate;
        let produced = self.window.receive(samples, origin, due, &mut output);

        self.position = until;
        self.samples.drain(..start - self.first);
        self.first = start;
        Some(Progress::gave(produced))
    }

    fn next_burst(&mut self) {
        self.earlier += self.end() as u64;
        self.samples.clear();
        self.first = 0;
        self.position = 0;
        self.window.next_burst();
    }
}
