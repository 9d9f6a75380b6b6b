//! Audio to the matched filter's output, at four samples per symbol.
//!
//! The carrier is mixed down to 0 Hz, and the samples are resampled and filtered. The filter takes out the mirror image
//! that real samples have, and hum and DC with it. The output is kept for a while, and can be read between its samples.

use super::ROLLOFF;
use crate::Complex32;
use crate::dsp::filter::{half_span, rrc};
use crate::dsp::mixer::Mixer;
use crate::dsp::{History, Resampler, Transform, Waveform};
use crate::measure::View;

/// Samples per symbol in the output. Positions count those samples.
pub const OVERSAMPLING: i64 = 4;

/// The symbols in a block of input.
pub const BLOCK_SYMBOLS: usize = 64;

/// The symbols that are kept, which is more than the receiver ever looks back and ahead.
const KEPT_SYMBOLS: i64 = 2048;

/// Anything greater, or not a number, is taken for zero, so that no power overflows.
const GREATEST_VALUE: f32 = 1e12;

/// The displayed spectrum's bins, and the weight of a block in it.
const SHOWN_BINS: usize = 128;
const SHOWN_WEIGHT: f32 = 1.0 / 32.0;

/// The position of the symbol so many after position 0.
pub const fn span(symbols: usize) -> i64 {
    OVERSAMPLING * symbols as i64
}

pub struct FrontEnd {
    /// Whether Q is left out.
    is_real: bool,
    mixer: Mixer,
    resampler: Resampler,
    taps: Vec<f32>,
    block: Vec<Complex32>,
    /// The resampler's output. It starts with the `held` samples that the filter still spans.
    resampled: Vec<Complex32>,
    held: usize,
    filtered: History<Complex32>,
    /// For display: the input's spectrum and power, and the symbol periods that have come.
    transform: Transform,
    spectrum: [f32; SHOWN_BINS],
    power: f32,
    periods: f64,
    waveform: Waveform,
}

impl FrontEnd {
    pub fn new(waveform: &Waveform, is_real: bool) -> Self {
        let samples_per_symbol = waveform.samples_per_symbol;
        let block = (BLOCK_SYMBOLS as f64 * samples_per_symbol).ceil() as usize;
        let ratio = samples_per_symbol / OVERSAMPLING as f64;
        let resampler = Resampler::new(ratio, (1.0 + ROLLOFF) / samples_per_symbol, ROLLOFF, block);
        let half = span(half_span(ROLLOFF));
        let tap = |index: i64| rrc(index as f64 / OVERSAMPLING as f64, ROLLOFF) as f32;
        let taps: Vec<f32> = (-half..=half).map(tap).collect();
        let kept = span(KEPT_SYMBOLS as usize) as usize;
        Self {
            is_real,
            mixer: Mixer::new(-waveform.carrier),
            block: vec![Complex32::ZERO; block],
            resampled: vec![Complex32::ZERO; taps.len() + resampler.max_output(block)],
            held: half as usize,
            resampler,
            taps,
            filtered: History::new(2 * kept, kept),
            transform: Transform::new(SHOWN_BINS),
            spectrum: [0.0; SHOWN_BINS],
            power: 0.0,
            periods: 0.0,
            waveform: *waveform,
        }
    }

    /// The most samples that [`push`](Self::push) takes.
    pub fn block(&self) -> usize {
        self.block.len()
    }

    pub fn push(&mut self, samples: &[Complex32]) {
        for (to, sample) in self.block.iter_mut().zip(samples) {
            let quadrature = if self.is_real { 0.0 } else { sample.im };
            *to = Complex32::new(sample.re, quadrature);
            if to.is_nan() || to.l1_norm() > GREATEST_VALUE {
                *to = Complex32::ZERO;
            }
        }
        self.periods += samples.len() as f64 / self.waveform.samples_per_symbol;
        if samples.len() == self.block() {
            self.measure();
        }
        self.convert(samples.len());
    }

    /// Adds a block of silence that was never received.
    pub fn pad(&mut self) {
        self.block.fill(Complex32::ZERO);
        self.convert(self.block());
    }

    fn convert(&mut self, count: usize) {
        let block = &mut self.block[..count];
        self.mixer.mix(block);
        let room = &mut self.resampled[self.held..];
        let length = self.held + self.resampler.process(block, false, room);
        for window in self.resampled[..length].windows(self.taps.len()) {
            let products = window.iter().zip(&self.taps);
            let sum: Complex32 = products.map(|(sample, tap)| sample * tap).sum();
            self.filtered.extend(&[sum]);
        }
        self.held = length.min(self.taps.len() - 1);
        self.resampled.copy_within(length - self.held..length, 0);
        self.filtered
            .forget_before(self.end() - OVERSAMPLING * KEPT_SYMBOLS);
    }

    fn measure(&mut self) {
        self.power += SHOWN_WEIGHT * (crate::dsp::power(&self.block) - self.power);
        let hann = |index: usize| {
            let angle = std::f32::consts::PI * index as f32 / SHOWN_BINS as f32;
            angle.sin().powi(2)
        };
        let samples = self.block.iter().enumerate();
        let bins = self
            .transform
            .of(samples.map(|(index, sample)| sample * hann(index)));
        for (mean, bin) in self.spectrum.iter_mut().zip(bins) {
            *mean += SHOWN_WEIGHT * (bin.norm_sqr() - *mean);
        }
    }

    pub fn show(&self, view: &mut View) {
        view.power = self.power;
        view.periods = self.periods;
        view.centre = self.waveform.carrier;
        view.spectrum.clear();
        view.spectrum.extend(self.spectrum);
        view.spectrum.rotate_left(SHOWN_BINS / 2);
    }

    /// The position after the last sample.
    pub fn end(&self) -> i64 {
        self.filtered.end()
    }

    pub fn samples(&self, from: i64, symbols: usize) -> &[Complex32] {
        self.filtered.get(from, span(symbols) as usize)
    }

    /// The signal at any position, by the cubic through the four nearest samples. Its error is about −50 dB.
    pub fn at(&self, position: f64) -> Complex32 {
        let whole = position.floor();
        let near = self.filtered.get(whole as i64 - 1, 4);
        let t = (position - whole) as f32;
        let outer = t * (t - 1.0) / 6.0;
        let inner = (t + 1.0) * (t - 2.0) / 2.0;
        near[0] * (outer * (2.0 - t)) + near[1] * (inner * (t - 1.0)) - near[2] * (inner * t)
            + near[3] * (outer * (t + 1.0))
    }
}
