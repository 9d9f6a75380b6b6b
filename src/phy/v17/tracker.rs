//! Turns the front end's output into symbols, and follows the line from the symbols that were sent.
//!
//! The signal is read twice a symbol at the recovered clock, equalised, and corrected in phase and gain. Three loops
//! follow those: the clock's by Mueller and Müller's detector, and the others by the error against the symbol. They need
//! each symbol soon, and bear a wrong one, so in data they are steered by the Viterbi decoder's early decisions. The
//! equaliser and the noise predictor learn from its final ones.

use super::equaliser::{CENTRE, Equaliser, LONGEST_BLOCK, TAPS};
use super::front_end::{FrontEnd, OVERSAMPLING};
use super::viterbi::{DEPTH, Predictor};
use crate::Complex32;
use crate::dsp::wrap;
use std::f64::consts::TAU;

/// The symbols after a symbol whose samples it needs, with room for the interpolator.
pub const REACH: usize = CENTRE / 2 + 2;

/// The most symbols in a preview.
pub const LONGEST_PREVIEW: usize = 256;

/// The most symbols that wait for the equaliser to learn from them.
const PENDING: usize = LONGEST_BLOCK + DEPTH + 1;

/// The loops' gains for each symbol. The phase's has a bandwidth of about 20 Hz, and costs 0.03 dB.
const PHASE_GAIN: f64 = 0.025;
const SPIN_GAIN: f64 = PHASE_GAIN * PHASE_GAIN / 8.0;
const LEVEL_GAIN: f32 = 0.005;

/// The clock's loop has the gains of a straight line fitted to all the symbols so far, within these limits.
const CLOCK_MEMORY: [usize; 2] = [256, 1200];

/// The detector's output for an error of one symbol period: twice the raised cosine's slope at its first zero.
const CLOCK_SLOPE: f32 = 1.88;

/// Limits that keep noise from leading the loops far astray.
const MOST_CLOCK_ERROR: f64 = 0.01;
const MOST_LEVEL_CHANGE: f32 = 10.0;

/// The noise is averaged over a quarter of the symbols so far, within these limits.
const NOISE_MEMORY: [usize; 2] = [16, 256];

/// An error counts as no more than this many times the noise, and the noise as no less than −60 dB.
const GREATEST_ERROR: f32 = 10.0;
const LEAST_NOISE: f32 = 1e-6;

/// A block whose errors are this many times the noise had a click in it, and the equaliser passes over it.
const SPOILT_BLOCK: f32 = 3.0;

/// A least-squares output is too small by the noise's share. Beyond this much noise, that is not made up.
const MOST_BIAS: f32 = 0.1;

/// A symbol that has been given out.
#[derive(Clone, Copy, Default)]
struct Given {
    value: Complex32,
    /// The gain and phase that the equaliser's output was multiplied by.
    correction: Complex32,
}

#[derive(Clone)]
pub struct Tracker {
    equaliser: Equaliser,
    pub predictor: Predictor,
    /// The next symbol's position, and the step to the one after it.
    pub position: f64,
    period: f64,
    /// Before the equaliser: the offset that is taken out, in cycles for each step of position, and the gain.
    frequency: f64,
    scale: Complex32,
    /// After it: the phase that is taken out, in radians, its step for each symbol, and the gain.
    phase: f64,
    spin: f64,
    level: f32,
    /// The error's mean square.
    pub noise: f32,
    /// The symbols steered by in this burst, and the last with its error.
    age: usize,
    last_steered: (Complex32, Complex32),
    /// The present block: the equaliser's input, the symbols given, and what the equaliser should have given.
    samples: [Complex32; 2 * PENDING + TAPS],
    given: [Given; PENDING],
    targets: [Complex32; LONGEST_BLOCK],
    /// How many of the block's symbols have been given, steered by and learnt from, and the latter's squared errors.
    count: usize,
    steered: usize,
    learnt: usize,
    block_error: f32,
}

impl Tracker {
    /// One that knows nothing of the line.
    pub fn new() -> Self {
        Self {
            equaliser: Equaliser::new(),
            predictor: Predictor::default(),
            position: 0.0,
            period: OVERSAMPLING as f64,
            frequency: 0.0,
            scale: Complex32::ONE,
            phase: 0.0,
            spin: 0.0,
            level: 1.0,
            noise: 1.0,
            age: 0,
            last_steered: Default::default(),
            samples: [Complex32::ZERO; 2 * PENDING + TAPS],
            given: [Given::default(); PENDING],
            targets: [Complex32::ZERO; LONGEST_BLOCK],
            count: 0,
            steered: 0,
            learnt: 0,
            block_error: 0.0,
        }
    }

    /// Turns to a new burst, and keeps what it knows of the line and the clock.
    pub fn aim(&mut self, position: f64, frequency: f64) {
        self.position = position;
        self.frequency = frequency;
        self.scale = Complex32::ONE;
        self.spin = 0.0;
        self.age = 0;
    }

    /// Moves by so many symbols, or parts of one. [`start`](Self::start) must come before the next symbol.
    pub fn skip(&mut self, symbols: f64) {
        self.position += symbols * self.period;
    }

    /// Gets ready to give symbols, which are `gain` times those of a preview.
    pub fn start(&mut self, front: &FrontEnd, gain: Complex32) {
        self.scale *= gain * self.correction(0);
        self.phase = 0.0;
        self.level = 1.0;
        self.count = 0;
        self.steered = 0;
        self.learnt = 0;
        self.block_error = 0.0;
        for tap in 0..TAPS - 2 {
            self.samples[tap] = self.sample(front, self.position, tap);
        }
    }

    /// The carrier's offset, in cycles per symbol.
    pub fn offset(&self) -> f64 {
        self.frequency * OVERSAMPLING as f64 + self.spin / TAU
    }

    /// How much faster than nominal the symbols come.
    pub fn clock(&self) -> f64 {
        OVERSAMPLING as f64 / self.period - 1.0
    }

    /// What one of the equaliser's taps sees for the symbol at `position`.
    fn sample(&self, front: &FrontEnd, position: f64, tap: usize) -> Complex32 {
        let position = position + (tap as f64 - CENTRE as f64) * self.period / 2.0;
        let angle = -TAU * wrap(self.frequency * position);
        front.at(position) * Complex32::cis(angle as f32) * self.scale
    }

    fn correction(&self, symbols_ahead: usize) -> Complex32 {
        let phase = self.phase + self.spin * symbols_ahead as f64;
        Complex32::from_polar(self.level, -phase as f32)
    }

    fn unbiased(&self, value: Complex32) -> Complex32 {
        value * (1.0 + self.noise.min(MOST_BIAS))
    }

    /// The symbols from `shift` symbols ahead, as they would be with nothing adapting.
    pub fn preview(&self, front: &FrontEnd, shift: f64, symbols: &mut [Complex32]) {
        let position = self.position + shift * self.period;
        let mut samples = [Complex32::ZERO; 2 * LONGEST_PREVIEW + TAPS];
        for (tap, sample) in samples[..2 * symbols.len() + TAPS].iter_mut().enumerate() {
            *sample = self.sample(front, position, tap);
        }
        for (index, symbol) in symbols.iter_mut().enumerate() {
            *symbol = self.equaliser.apply(&samples[2 * index..]) * self.correction(index);
        }
    }

    /// The next symbol. Each must be passed back to [`steer`](Self::steer), and then to [`learn`](Self::learn).
    pub fn next(&mut self, front: &FrontEnd) -> Complex32 {
        let first = 2 * self.count;
        for tap in TAPS - 2..TAPS {
            self.samples[first + tap] = self.sample(front, self.position, tap);
        }
        let correction = self.correction(0);
        let value = self.equaliser.apply(&self.samples[first..]) * correction;
        self.given[self.count] = Given { value, correction };
        self.count += 1;
        self.position += self.period;
        self.phase = TAU * wrap((self.phase + self.spin) / TAU);
        self.unbiased(value)
    }

    /// Takes the next symbol, which is known to be `point`.
    pub fn train(&mut self, front: &FrontEnd, point: Complex32) {
        self.next(front);
        self.steer(point);
        self.learn(point);
    }

    /// Corrects the loops by the oldest symbol that has not yet done so.
    pub fn steer(&mut self, point: Complex32) {
        let mut error = self.given[self.steered].value - point;
        error /= error.norm_sqr().max(1.0).sqrt();
        self.steered += 1;
        self.age = self.age.saturating_add(1);

        let phase_error = f64::from((error * point.conj()).im);
        self.phase += PHASE_GAIN * phase_error;
        self.spin += SPIN_GAIN * phase_error;

        // This seeks the least squared error, as the equaliser does. With two aims they would pull against each other.
        let excess = (error * (point + error).conj()).re;
        self.level *= 1.0 - LEVEL_GAIN * excess;
        self.level = self
            .level
            .clamp(MOST_LEVEL_CHANGE.recip(), MOST_LEVEL_CHANGE);

        let (last_point, last_error) = self.last_steered;
        self.last_steered = (point, error);
        let detected = (last_error * point.conj() - error * last_point.conj()).re;
        let nominal = OVERSAMPLING as f64;
        let lateness = f64::from(detected / CLOCK_SLOPE) * nominal;
        let memory = self.age.clamp(CLOCK_MEMORY[0], CLOCK_MEMORY[1]) as f64;
        self.position -= lateness * 4.0 / memory;
        self.period -= lateness * 6.0 / (memory * memory);
        let most = MOST_CLOCK_ERROR * nominal;
        self.period = self.period.clamp(nominal - most, nominal + most);
    }

    /// Learns from the oldest symbol that it has not yet learnt from.
    pub fn learn(&mut self, point: Complex32) {
        let given = self.given[self.learnt];
        self.targets[self.learnt] = point / given.correction;
        self.learnt += 1;

        let error = self.unbiased(given.value) - point;
        self.predictor.learn(error, self.noise);
        self.block_error += error.norm_sqr();
        let counted = error.norm_sqr().min(GREATEST_ERROR * self.noise);
        let memory = (self.age / 4).clamp(NOISE_MEMORY[0], NOISE_MEMORY[1]);
        self.noise += (counted - self.noise) / memory as f32;
        self.noise = self.noise.max(LEAST_NOISE);

        if self.learnt >= self.equaliser.block() {
            self.end_block();
        }
    }

    fn end_block(&mut self) {
        let length = std::mem::take(&mut self.learnt);
        let error = std::mem::take(&mut self.block_error);
        let is_spoilt = error > SPOILT_BLOCK * self.noise * length as f32;
        if !is_spoilt || !self.equaliser.has_settled() {
            self.equaliser
                .fit(&self.samples, &self.targets[..length], self.noise);
        }
        self.samples.copy_within(2 * length.., 0);
        self.given.copy_within(length.., 0);
        self.count -= length;
        self.steered -= length;
    }
}
