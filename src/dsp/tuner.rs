//! The receiver's front: finds the signal in the band, and brings it to 0 Hz at two samples per symbol.

use super::conditioner::{Conditioner, Repairs};
use super::mixer::Mixer;
use super::spectrum::Spectrum;
use super::{Resampler, Waveform, wrap};
use crate::Complex32;
use crate::stage::Progress;
use crate::stage::old::{Stage, block, packet};
use bytemuck::{Pod, Zeroable};

/// Segments seen before one is passed on, so that the tuning is right from a signal's first symbol.
const AHEAD: usize = 4;

/// Travels with the samples, so that later stages can undo a retuning in mid-frame.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Tuning {
    /// The shift taken out, from the stated carrier, in cycles per symbol.
    pub frequency: f64,
    /// Where in this packet it took effect, in items, if it is new.
    pub since: f32,
    /// How much faster than nominal this packet's symbols came.
    pub clock: f32,
    /// When this packet's first symbol arrived, in nominal symbol periods.
    pub time: f64,
}

pub struct Tuner {
    waveform: Waveform,
    conditioner: Conditioner,
    spectrum: Spectrum,
    mixer: Mixer,
    resampler: Option<Resampler>,
    segment: usize,
    /// A ring of segments waiting to be passed on.
    waiting: Vec<Vec<Complex32>>,
    taken: usize,
    passed: usize,
    flushed: bool,
    samples: u64,
}

impl Tuner {
    pub fn new(waveform: &Waveform, repairs: Repairs) -> Self {
        let spectrum = Spectrum::new(waveform, 2 * AHEAD + 1);
        let segment = (32 * spectrum.total.len()).min(1 << 20);
        let sps = waveform.samples_per_symbol;
        Self {
            waveform: *waveform,
            conditioner: Conditioner::new(sps, repairs),
            spectrum,
            mixer: Mixer::new(-waveform.carrier),
            resampler: (sps != 2.0)
                .then(|| Resampler::new(sps / 2.0, (1.0 + waveform.rolloff) / sps, segment)),
            segment,
            waiting: (0..=AHEAD).map(|_| Vec::with_capacity(segment)).collect(),
            taken: 0,
            passed: 0,
            flushed: false,
            samples: 0,
        }
    }

    /// The power spectrum from 0 Hz upward and around, the input's power, and the symbol periods taken in.
    pub fn view(&self) -> (&[f32], f32, f64) {
        (
            &self.spectrum.total,
            self.conditioner.power,
            self.samples as f64 / self.waveform.samples_per_symbol,
        )
    }

    fn pass_on(&mut self, output: &mut [Complex32]) -> usize {
        let Waveform {
            samples_per_symbol: sps,
            rolloff,
            carrier,
            search,
        } = self.waveform;
        if search > 0.0 {
            // A matched filter that is off by this little loses under 0.01 dB.
            let centre = self.spectrum.centre();
            if wrap(centre + self.mixer.frequency()).abs() * sps > 0.003 + 0.025 * rolloff {
                self.mixer.tune(-centre);
            }
        }
        let samples = &mut self.waiting[self.passed % (AHEAD + 1)];
        self.passed += 1;
        self.mixer.mix(samples);
        let body = &mut output[packet::body::<Complex32>()..];
        let (length, lag) = match &mut self.resampler {
            Some(resampler) => (
                resampler.process(samples, self.flushed && self.passed == self.taken, body),
                resampler.lag(),
            ),
            None => {
                body[..samples.len()].copy_from_slice(samples);
                (samples.len(), 0)
            }
        };
        let frequency = wrap(-self.mixer.frequency() - carrier) * sps;
        packet::seal(
            output,
            &Tuning {
                frequency,
                since: (lag as f64 * 2.0 / sps) as f32,
                ..Tuning::default()
            },
            length,
        )
    }
}

impl Stage for Tuner {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.segment
    }

    fn max_output(&self) -> usize {
        packet::size::<Complex32>(
            self.resampler
                .as_ref()
                .map_or(self.segment, |resampler| resampler.max_output(self.segment)),
        )
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        if self.taken - self.passed > if self.flushed { 0 } else { AHEAD } {
            return Some(Progress {
                consumed: 0,
                produced: self.pass_on(output),
            });
        }
        let (samples, _) = block(input, self.segment, ended, &mut self.flushed)?;
        let slot = &mut self.waiting[self.taken % (AHEAD + 1)];
        self.taken += 1;
        self.samples += samples.len() as u64;
        slot.resize(samples.len(), Complex32::ZERO);
        if samples.len() >= 8 {
            self.conditioner.process(samples, slot);
            self.spectrum.add(slot);
        } else {
            slot.clear();
        }
        Some(Progress {
            consumed: samples.len(),
            produced: 0,
        })
    }
}
