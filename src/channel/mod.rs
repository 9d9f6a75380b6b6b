//! The simulated channel: the path, then noise, then the receiver's front end.
//!
//! It applies, in order: echoes, clock error, carrier leak, fading, the carrier's offset and motion, other people's
//! signals, noise, IQ imbalance and mirroring, DC, clipping and converter bits, and dropped samples.
//! Equal seeds give equal output on one instruction set.
//!
//! ```
//! use trellink::Complex32;
//! use trellink::channel::{Channel, ChannelSettings, Signal};
//! use trellink::stage::{End, Pipe};
//!
//! let mut settings = ChannelSettings::default();
//! settings.ebn0 = Some(7.0);
//! let channel = Channel::new(&settings, &Signal::of_symbols(2.0), 1)?;
//!
//! // Es/N0 is 10 dB, so the noise has a tenth of a symbol's power.
//! let mut pipe = Pipe::new(channel);
//! let noise = pipe.push(&vec![Complex32::ZERO; 100_000], End::Stream);
//! let power = noise.iter().map(Complex32::norm_sqr).sum::<f32>() / 1e5;
//! assert!((power - 0.1).abs() < 0.002);
//! # Ok::<(), trellink::Error>(())
//! ```

mod crowd;
mod echo;
mod fading;
mod front_end;
mod interferers;
mod oscillator;
mod settings;

pub use echo::Echo;
pub(crate) use front_end::FrontEnd;
pub use interferers::{Neighbour, NoiseBursts, Tone};
pub use settings::{ChannelSettings, Signal};
pub(crate) use settings::{Form, Impairments, check_frequency};

use crate::dsp::{Resampler, floats_mut};
use crate::random::{Gaussian, SplitMix};
use crate::setting::{self, Group};
use crate::stage::{End, Input, Output, Progress, Stage};
use crate::{Complex32, Result};
use crowd::{Carrier, Crowd};
use echo::Multipath;
use fading::Fading;
use oscillator::Oscillator;

const BLOCK: usize = 4096;
/// If a burst ends in so many samples of silence, they stay silent, and so still tell a reader of a pipe of its end.
const QUIET_END: usize = 64;

/// A simulated channel: samples in, and impaired samples out.
pub struct Channel {
    multipath: Option<Multipath>,
    resampler: Option<Resampler>,
    leak: Option<Carrier>,
    fading: Option<Fading>,
    oscillator: Oscillator,
    crowd: Crowd,
    noise: Gaussian,
    /// The noise's deviation on each axis, and what it would be at Es/N0 = 0 dB.
    sigma: f32,
    unit_sigma: f64,
    front_end: FrontEnd,
    amplitude: f32,
    samples: u64,
    flushed: bool,
}

impl Channel {
    /// A channel that does this to that signal.
    pub fn new(settings: &ChannelSettings, signal: &Signal, seed: u64) -> Result<Self> {
        signal.check()?;
        setting::check(settings)?;
        // Reading the text back checks the limits of each list's items.
        let values = settings.write();
        let mut settings = ChannelSettings::read(&values)?;
        settings.check(signal, &values)?;
        if signal.form == Form::Baseband {
            settings = settings.without_carrier();
        }
        Self::with_impairments(&settings.impairments(signal), signal, seed)
    }

    pub(crate) fn with_impairments(
        impairments: &Impairments,
        signal: &Signal,
        seed: u64,
    ) -> Result<Self> {
        let waveform = &signal.waveform;
        let mut multipath = None;
        if !impairments.echoes.is_empty() {
            multipath = Some(Multipath::new(&impairments.echoes, signal, BLOCK));
        }
        let mut resampler = None;
        if impairments.clock != 0.0 {
            let bandwidth = waveform.bandwidth() + 2.0 * waveform.carrier.abs();
            let max_input = multipath.as_ref().map_or(BLOCK, Multipath::max_output);
            resampler = Some(Resampler::new(
                1.0 + impairments.clock,
                bandwidth,
                waveform.rolloff,
                max_input,
            ));
        }
        let mut random = SplitMix::keyed(&[seed]);
        let noise = Gaussian::new(&mut random);
        let oscillator = Oscillator::new(impairments, &mut random);
        let mut fading = None;
        if let Some((doppler, ratio)) = impairments.fading {
            fading = Some(Fading::new(doppler, ratio, &mut random));
        }
        let mut leak = None;
        if let Some(level_db) = impairments.leak_db {
            let frequency = waveform.carrier * (1.0 + impairments.clock);
            leak = Some(Carrier::new(frequency, 0.0, level_db, signal, &mut random));
        }
        let kept_power = if signal.form == Form::RealPassband {
            0.5
        } else {
            1.0
        };
        let mut channel = Self {
            multipath,
            resampler,
            leak,
            fading,
            oscillator,
            crowd: Crowd::new(impairments, signal, &mut random)?,
            noise,
            sigma: 0.0,
            unit_sigma: signal.amplitude * (kept_power * waveform.samples_per_symbol / 2.0).sqrt(),
            front_end: impairments.front_end,
            amplitude: signal.amplitude as f32,
            samples: 0,
            flushed: false,
        };
        if let Some(esn0_db) = impairments.esn0_db {
            channel.set_noise(esn0_db);
        }
        Ok(channel)
    }

    /// The samples by which the main path comes late, so that the filter for echoes has room before it. Without echoes
    /// it is 0.
    pub fn delay(&self) -> usize {
        self.multipath
            .as_ref()
            .map_or(0, |multipath| multipath.delay)
    }

    /// Starts as if this many samples had gone by, which moves the places where samples are dropped.
    pub(crate) fn starting_at(mut self, sample: u64) -> Self {
        self.samples = sample;
        self
    }

    pub(crate) fn set_noise(&mut self, esn0_db: f64) {
        self.sigma = (self.unit_sigma * 10f64.powf(-esn0_db / 20.0)) as f32;
    }

    /// Returns the samples written. With `last`, the filters give what they still hold.
    fn impair(&mut self, input: &[Complex32], last: bool, output: &mut [Complex32]) -> usize {
        let samples = match &mut self.multipath {
            Some(multipath) => multipath.apply(input, last),
            None => input,
        };
        let length = match &mut self.resampler {
            Some(resampler) => resampler.process(samples, last, output),
            None => {
                output[..samples.len()].copy_from_slice(samples);
                samples.len()
            }
        };
        let output = &mut output[..length];
        if let Some(leak) = &mut self.leak {
            leak.add(output);
        }
        if let Some(fading) = &mut self.fading {
            fading.apply(output);
        }
        self.oscillator.apply(output);
        self.crowd.add(output);
        if self.sigma > 0.0 {
            self.noise.add(floats_mut(output), self.sigma);
        }
        // A converter's gain is set for all that it is given.
        let unwanted = (self.sigma * self.sigma + self.crowd.power / 2.0).sqrt();
        let kept = self
            .front_end
            .apply(output, self.amplitude, unwanted, self.samples);
        self.samples += length as u64;
        kept
    }
}

fn ends_in_silence(samples: &[Complex32]) -> bool {
    samples.last_chunk::<QUIET_END>() == Some(&[Complex32::ZERO; QUIET_END])
}

impl Stage for Channel {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        BLOCK + QUIET_END
    }

    fn max_output(&self) -> usize {
        let echoed = self.multipath.as_ref().map_or(BLOCK, Multipath::max_output);
        match &self.resampler {
            Some(resampler) => resampler.max_output(echoed),
            None => echoed,
        }
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let near_the_end = input.items.len() < self.max_input();
        if near_the_end && !input.is_last() {
            return None;
        }
        let mut samples = input.block(BLOCK, &mut self.flushed)?;
        if near_the_end && input.end == End::Burst && !self.flushed {
            // A burst's last step must hold all of its quiet end.
            samples = &samples[..BLOCK - QUIET_END];
        }
        let last = self.flushed && input.end == End::Stream;
        let produced = self.impair(samples, last, output.items);
        if self.flushed && input.end == End::Burst && ends_in_silence(samples) {
            output.items[produced.saturating_sub(QUIET_END)..produced].fill(Complex32::ZERO);
        }
        Some(Progress {
            consumed: samples.len(),
            produced,
        })
    }

    fn next_burst(&mut self) {
        self.flushed = false;
    }
}
