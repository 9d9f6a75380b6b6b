//! The simulated channel: the path, then noise, then the receiver's front end.

mod fading;
mod front_end;
mod oscillator;

pub use front_end::FrontEnd;

use crate::Complex32;
use crate::dsp::filter::{correlate, windowed_sinc};
use crate::dsp::{Resampler, Waveform, floats_mut};
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use crate::stage::Progress;
use crate::stage::old::{Stage, block};
use fading::Fading;
use oscillator::Oscillator;

const BLOCK: usize = 4096;
/// The half length of the filter that delays an echo by part of a sample.
const SKIRT: usize = 8;

/// A second path: its delay in symbols, and its gain against the first.
#[derive(Clone, Copy, Debug)]
pub struct Echo {
    pub delay: f64,
    pub gain: Complex32,
}

/// Frequencies are in cycles per sample.
#[derive(Clone, Debug, Default)]
pub struct Impairments {
    /// `None` is no noise.
    pub esn0_db: Option<f64>,
    pub frequency: f64,
    pub drift: f64,
    /// In turns; `None` is drawn from the seed.
    pub phase: Option<f64>,
    pub linewidth: f64,
    /// How much faster the transmitter's clock runs.
    pub clock: f64,
    pub echoes: Vec<Echo>,
    /// The Doppler spread, and the ratio of steady to scattered power.
    pub fading: Option<(f64, f64)>,
    pub front_end: FrontEnd,
    /// Only I will be kept of a signal on a carrier. That halves its power and leaves the noise's density as it is.
    pub real_passband: bool,
}

pub struct Channel {
    /// The echo filter, and its input after the samples that it still spans.
    echo: Option<(Vec<Complex32>, Vec<Complex32>)>,
    resampler: Option<Resampler>,
    buffer: Vec<Complex32>,
    fading: Option<Fading>,
    oscillator: Oscillator,
    noise: Gaussian,
    /// The noise's deviation on each axis, and what it would be at Es/N0 = 0 dB.
    sigma: f32,
    unit_sigma: f64,
    front_end: FrontEnd,
    amplitude: f32,
    samples: u64,
    flushed: bool,
}

/// Scaled to unit power gain for a signal of this roll-off, so that Eb/N0 counts every path.
fn echo_taps(echoes: &[Echo], waveform: &Waveform) -> Vec<Complex32> {
    let sps = waveform.samples_per_symbol;
    let paths = || {
        echoes.iter().copied().chain([Echo {
            delay: 0.0,
            gain: Complex32::ONE,
        }])
    };
    let (earliest, latest) = paths().fold((0f64, 0f64), |(low, high), path| {
        (low.min(path.delay), high.max(path.delay))
    });
    let tap = |n: usize| {
        paths()
            .map(|path| {
                path.gain
                    * windowed_sinc(
                        n as f64 - SKIRT as f64 - (latest - path.delay) * sps,
                        SKIRT as f64,
                    ) as f32
            })
            .sum()
    };
    let overlap = |delay: f64| {
        (-400..=400)
            .map(|i| f64::from(i) / 8.0)
            .map(|t| {
                [t, t - delay]
                    .map(|t| crate::dsp::filter::rrc(t, waveform.rolloff))
                    .iter()
                    .product::<f64>()
            })
            .sum::<f64>()
            / 8.0
    };
    let turned = |path: Echo| {
        path.gain
            * Complex32::cis((-std::f64::consts::TAU * waveform.carrier * sps * path.delay) as f32)
    };
    let power: f64 = paths()
        .flat_map(|a| {
            paths().map(move |b| {
                f64::from((turned(a) * turned(b).conj()).re) * overlap(a.delay - b.delay)
            })
        })
        .sum();
    (0..=((latest - earliest) * sps).ceil() as usize + 2 * SKIRT)
        .map(tap)
        .map(|tap: Complex32| tap / power.max(1e-3).sqrt() as f32)
        .collect()
}

impl Channel {
    /// `amplitude` is the RMS of the input.
    pub fn new(impairments: &Impairments, waveform: &Waveform, amplitude: f64, seed: u64) -> Self {
        let mut random = SplitMix::keyed(&[seed]);
        let taps =
            (!impairments.echoes.is_empty()).then(|| echo_taps(&impairments.echoes, waveform));
        let memory = taps.as_ref().map_or(0, Vec::len);
        let bandwidth =
            (1.0 + waveform.rolloff) / waveform.samples_per_symbol + 2.0 * waveform.carrier.abs();
        let signal_share = if impairments.real_passband { 0.5 } else { 1.0 };
        let mut channel = Self {
            echo: taps.map(|taps| (taps, vec![Complex32::ZERO; BLOCK + 2 * memory])),
            resampler: (impairments.clock != 0.0)
                .then(|| Resampler::new(1.0 + impairments.clock, bandwidth, BLOCK + memory)),
            buffer: vec![Complex32::ZERO; BLOCK + memory],
            noise: Gaussian::new(&mut random),
            oscillator: Oscillator::new(impairments, &mut random),
            fading: impairments
                .fading
                .map(|(doppler, ratio)| Fading::new(doppler, ratio, &mut random)),
            sigma: 0.0,
            unit_sigma: amplitude * (signal_share * waveform.samples_per_symbol / 2.0).sqrt(),
            front_end: impairments.front_end,
            amplitude: amplitude as f32,
            samples: 0,
            flushed: false,
        };
        channel.set_noise(impairments.esn0_db);
        channel
    }

    /// Starts as if this many samples had gone by, which moves the places where samples are dropped.
    pub fn starting_at(mut self, sample: u64) -> Self {
        self.samples = sample;
        self
    }

    pub fn set_noise(&mut self, esn0_db: Option<f64>) {
        self.sigma = esn0_db.map_or(0.0, |db| self.unit_sigma * 10f64.powf(-db / 20.0)) as f32;
    }
}

impl Stage for Channel {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        BLOCK
    }

    fn max_output(&self) -> usize {
        self.resampler
            .as_ref()
            .map_or(self.buffer.len(), |resampler| {
                resampler.max_output(self.buffer.len())
            })
    }

    fn step(
        &mut self,
        input: &[Complex32],
        output: &mut [Complex32],
        ended: bool,
    ) -> Option<Progress> {
        let (mut samples, last) = block(input, BLOCK, ended, &mut self.flushed)?;
        let consumed = samples.len();
        if let Some((taps, line)) = &mut self.echo {
            let memory = taps.len() - 1;
            line[memory..][..consumed].copy_from_slice(samples);
            line[memory + consumed..].fill(Complex32::ZERO);
            let echoed = &mut self.buffer[..consumed + if last { memory } else { 0 }];
            dispatch!(Level::best(), |s| correlate(s, taps, line, echoed));
            line.copy_within(BLOCK..BLOCK + memory, 0);
            samples = echoed;
        }
        let length = match &mut self.resampler {
            Some(resampler) => resampler.process(samples, last, output),
            None => {
                output[..samples.len()].copy_from_slice(samples);
                samples.len()
            }
        };
        let output = &mut output[..length];
        self.fading
            .iter_mut()
            .for_each(|fading| fading.apply(output));
        self.oscillator.apply(output);
        if self.sigma > 0.0 {
            self.noise.add(floats_mut(output), self.sigma);
        }
        let produced = self
            .front_end
            .apply(output, self.amplitude, self.sigma, self.samples);
        self.samples += length as u64;
        Some(Progress { consumed, produced })
    }
}
