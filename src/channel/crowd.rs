//! Adds other people's signals: neighbours, tones and bursts of noise.
//!
//! A neighbour is random QPSK through the transmitter's own shaper, so it has that shaper's sidelobes. It is keyed by
//! its symbols, and so does not splatter. Neighbours and tones keep their distance from the signal's first frequency,
//! and share neither its fading nor its drift. The gaps between bursts are uniform, from nothing to twice their mean.

use super::{Impairments, Neighbour, NoiseBursts, Oscillator, Signal};
use crate::dsp::{Shaper, Waveform, floats_mut, wrap};
use crate::measure::from_db;
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};
use crate::{Complex32, Result};

/// A neighbour's symbols that are shaped at a time.
const SYMBOLS: usize = 256;
/// The level that they are shaped at, which is never clipped.
const SHAPED_AMPLITUDE: f64 = 0.1;

fn amplitude(signal: &Signal, level_db: f64) -> f64 {
    signal.amplitude * from_db(level_db).sqrt()
}

struct Transmitter {
    shaper: Pipe<Complex32, Complex32>,
    random: SplitMix,
    /// The symbols sent, and those in each spell of silence or of signal.
    symbols: u64,
    spell: Option<u64>,
    gain: f32,
    /// Samples that have been shaped, and how many of them have been added.
    shaped: Vec<Complex32>,
    used: usize,
}

impl Transmitter {
    fn new(neighbour: &Neighbour, centre: f64, signal: &Signal, seed: u64) -> Result<Self> {
        let symbol_rate = neighbour.symbol_rate.unwrap_or(signal.symbol_rate());
        let waveform = Waveform::new(signal.sample_rate / symbol_rate, signal.waveform.rolloff)
            .map_err(|error| error.at("a neighbour's rate"))?
            .with_carrier(wrap(centre + neighbour.offset / signal.sample_rate))?;
        Ok(Self {
            shaper: Pipe::new(Shaper::new(&waveform, SHAPED_AMPLITUDE)?),
            random: SplitMix(seed),
            symbols: 0,
            spell: neighbour
                .spell
                .map(|seconds| (seconds * symbol_rate).ceil() as u64),
            gain: (amplitude(signal, neighbour.level_db) / SHAPED_AMPLITUDE) as f32,
            shaped: Vec::new(),
            used: 0,
        })
    }

    fn shape_more(&mut self) {
        let mut symbols = [Complex32::ZERO; SYMBOLS];
        for symbol in &mut symbols {
            let is_on = self.spell.is_none_or(|spell| self.symbols / spell % 2 == 1);
            if is_on {
                *symbol = Complex32::I.powu(self.random.word() as u32 % 4);
            }
            self.symbols += 1;
        }
        self.shaped.clear();
        self.shaped.extend(self.shaper.push(&symbols, End::Open));
        self.used = 0;
    }

    fn add(&mut self, samples: &mut [Complex32]) {
        for sample in samples {
            while self.used == self.shaped.len() {
                self.shape_more();
            }
            *sample += self.shaped[self.used] * self.gain;
            self.used += 1;
        }
    }
}

/// A tone.
pub struct Carrier {
    oscillator: Oscillator,
    amplitude: f32,
}

impl Carrier {
    /// At a frequency and a drift in cycles per sample, with a phase from `random`.
    pub fn new(
        frequency: f64,
        drift: f64,
        level_db: f64,
        signal: &Signal,
        random: &mut SplitMix,
    ) -> Self {
        let motion = Impairments {
            frequency,
            drift,
            ..Impairments::default()
        };
        Self {
            oscillator: Oscillator::new(&motion, random),
            amplitude: amplitude(signal, level_db) as f32,
        }
    }

    pub fn add(&mut self, samples: &mut [Complex32]) {
        const RUN: usize = 256;
        for run in samples.chunks_mut(RUN) {
            let mut tone = [Complex32::from(self.amplitude); RUN];
            self.oscillator.apply(&mut tone[..run.len()]);
            for (sample, tone) in run.iter_mut().zip(tone) {
                *sample += tone;
            }
        }
    }
}

struct Sparks {
    random: SplitMix,
    noise: Gaussian,
    sigma: f32,
    /// In samples.
    length: usize,
    mean_gap: f64,
    is_on: bool,
    /// The samples until it next goes on or off.
    left: usize,
}

impl Sparks {
    fn new(bursts: &NoiseBursts, signal: &Signal, mut random: SplitMix) -> Self {
        let samples_per_symbol = signal.waveform.samples_per_symbol;
        let length = (bursts.symbols * samples_per_symbol).round();
        Self {
            noise: Gaussian::new(&mut random),
            random,
            sigma: (amplitude(signal, bursts.level_db) * (samples_per_symbol / 2.0).sqrt()) as f32,
            length: length as usize,
            mean_gap: length * (1.0 / bursts.share - 1.0),
            is_on: true,
            left: 0,
        }
    }

    fn add(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() {
            if self.left == 0 {
                self.is_on = !self.is_on;
                self.left = if self.is_on {
                    self.length
                } else {
                    (2.0 * self.mean_gap * self.random.uniform()).round() as usize
                };
            }
            let (now, later) = samples.split_at_mut(self.left.min(samples.len()));
            if self.is_on {
                self.noise.add(floats_mut(now), self.sigma);
            }
            self.left -= now.len();
            samples = later;
        }
    }
}

pub struct Crowd {
    neighbours: Vec<Transmitter>,
    tones: Vec<Carrier>,
    bursts: Option<Sparks>,
    /// That of the neighbours and tones together.
    pub power: f32,
}

impl Crowd {
    pub fn new(impairments: &Impairments, signal: &Signal, random: &mut SplitMix) -> Result<Self> {
        let rate = signal.sample_rate;
        let centre = signal.waveform.carrier + impairments.frequency;
        let mut power = 0.0;
        let mut neighbours = Vec::new();
        for neighbour in &impairments.neighbours {
            neighbours.push(Transmitter::new(neighbour, centre, signal, random.word())?);
            power += amplitude(signal, neighbour.level_db).powi(2);
        }
        let mut tones = Vec::new();
        for tone in &impairments.tones {
            let frequency = centre + tone.offset / rate;
            let drift = tone.drift / (rate * rate);
            tones.push(Carrier::new(
                frequency,
                drift,
                tone.level_db,
                signal,
                random,
            ));
            power += amplitude(signal, tone.level_db).powi(2);
        }
        let mut bursts = None;
        if let Some(settings) = &impairments.noise_bursts {
            bursts = Some(Sparks::new(settings, signal, SplitMix(random.word())));
        }
        Ok(Self {
            neighbours,
            tones,
            bursts,
            power: power as f32,
        })
    }

    pub fn add(&mut self, samples: &mut [Complex32]) {
        for neighbour in &mut self.neighbours {
            neighbour.add(samples);
        }
        for tone in &mut self.tones {
            tone.add(samples);
        }
        if let Some(bursts) = &mut self.bursts {
            bursts.add(samples);
        }
    }
}
