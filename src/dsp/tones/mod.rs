//! Finds tones inside the signal, and subtracts them.
//!
//! The samples are cut into Hann windows that overlap by half. In each, every tone is fitted by least squares as a
//! sinusoid whose complex amplitude changes in a straight line, which takes up a small error in its frequency, and its
//! drift. What is left is searched again, for tones that a close one hid (matching pursuit). The fits of two windows
//! are cross-faded. Each tone takes about 1/2000 of the signal's energy with it. A tone must hold its phase for some
//! thousands of symbols; one that is keyed or modulated is only partly removed.

mod detector;

pub use detector::Spared;

use super::mixer::Mixer;
use super::{Transform, power};
use crate::Complex32;
use crate::simd::Level;
use detector::Detector;
use std::ops::Range;

/// The samples from one window to the next, at two to a symbol.
pub const HOP: usize = 4096;
const WINDOW: usize = 2 * HOP;
/// The samples that are summed before a line is fitted to the sums.
const RUN: usize = 64;
const MOST_TONES: usize = 10;
const ROUNDS: usize = 3;
/// A round leaves for the next any peak that may be a sidelobe: one this weak against the strongest, or this close.
const SIDELOBE_SHARE: f32 = 0.03;
const SIDELOBE_BINS: f64 = 8.0;

/// A tone in one window.
#[derive(Clone, Copy)]
pub struct Tone {
    /// In cycles per sample.
    pub frequency: f64,
    /// At the window's middle, and its change from there to the end.
    amplitude: Complex32,
    slope: Complex32,
}

pub struct ToneCanceller {
    hann: Vec<f32>,
    transform: Transform,
    detector: Detector,
    mixer: Mixer,
    /// The window at unit power, without the tones fitted so far.
    residual: Vec<Complex32>,
    scratch: Vec<Complex32>,
    pub tones: Vec<Tone>,
}

/// From −1 at the window's start to 1 at its end.
#[inline(always)]
fn time_of(sample: f32) -> f32 {
    sample / HOP as f32 - 1.0
}

impl ToneCanceller {
    pub fn new(rolloff: f64, spared: Spared) -> Self {
        let hann = |n: usize| {
            (std::f32::consts::PI * n as f32 / WINDOW as f32)
                .sin()
                .powi(2)
        };
        Self {
            hann: (0..WINDOW).map(hann).collect(),
            transform: Transform::new(WINDOW),
            detector: Detector::new(WINDOW, (1.0 + rolloff) / 2.0, spared),
            mixer: Mixer::new(0.0),
            residual: vec![Complex32::ZERO; WINDOW],
            scratch: vec![Complex32::ZERO; WINDOW],
            tones: Vec::with_capacity(MOST_TONES),
        }
    }

    /// Forgets where tones have been.
    pub fn reset(&mut self) {
        self.detector.reset();
    }

    /// Whether the last window had tones, or a hint of one.
    pub fn is_interested(&self) -> bool {
        !self.tones.is_empty() || self.detector.is_suspicious
    }

    /// A tone's power against that of the signal and the noise in one symbol rate.
    pub fn relative_power(&self, tone: &Tone) -> f32 {
        /// The mean square of a Hann window.
        const HANN_POWER: f32 = 3.0 / 8.0;
        let in_band = self.detector.density() / (HANN_POWER * WINDOW as f32) / 2.0;
        tone.amplitude.norm_sqr() / in_band
    }

    /// Replaces a window by its tones under the Hann window, to be subtracted. Returns whether there are any.
    ///
    /// Only the samples in `valid` belong to the stream.
    pub fn isolate(&mut self, window: &mut [Complex32], valid: Range<usize>) -> bool {
        self.tones.clear();
        let size = power(window).sqrt();
        if !size.is_normal() {
            return false;
        }
        for (residual, sample) in self.residual.iter_mut().zip(&*window) {
            *residual = sample * size.recip();
        }
        for round in 0..ROUNDS {
            if !self.pursue(round, &valid) {
                break;
            }
        }
        if self.tones.is_empty() {
            return false;
        }
        for ((sample, residual), weight) in window.iter_mut().zip(&self.residual).zip(&self.hann) {
            *sample = (*sample - residual * size) * weight;
        }
        true
    }

    fn weigh_residual(&self, output: &mut [Complex32]) {
        dispatch!(Level::best(), |_| {
            for ((output, residual), weight) in
                output.iter_mut().zip(&self.residual).zip(&self.hann)
            {
                *output = residual * weight;
            }
        });
    }

    /// Takes the tones that now stand out from the residual. Returns whether there were any.
    fn pursue(&mut self, round: usize, valid: &Range<usize>) -> bool {
        let mut bins = std::mem::take(&mut self.transform.bins);
        self.weigh_residual(&mut bins);
        self.transform.bins = bins;
        if round == 0 {
            self.detector.search(self.transform.run());
        } else {
            self.detector.search_again(self.transform.run());
        }
        let known = self.tones.len();
        for index in 0..self.detector.peaks.len() {
            let peak = self.detector.peaks[index];
            let frequency = peak.place / WINDOW as f64 - 0.5;
            let is_close =
                |tone: &Tone| (tone.frequency - frequency).abs() * (WINDOW as f64) < SIDELOBE_BINS;
            let is_faint = peak.power < SIDELOBE_SHARE * self.detector.peaks[0].power;
            let is_whole = valid.len() == WINDOW;
            if self.tones[known..].iter().any(is_close) || (is_faint && !is_whole) {
                continue;
            }
            if self.tones.len() < MOST_TONES {
                let tone = self.subtract(frequency, valid);
                self.tones.push(tone);
            }
        }
        if round > 0 && self.tones.len() > known {
            // Close tones have each taken some of the other.
            for index in 0..self.tones.len() {
                let rest = self.subtract(self.tones[index].frequency, valid);
                self.tones[index].amplitude += rest.amplitude;
            }
        }
        self.tones.len() > known
    }

    /// The weighted least-squares fit of the residual at one frequency.
    fn fit(&mut self, frequency: f64, valid: &Range<usize>) -> Tone {
        let mut turned = std::mem::take(&mut self.scratch);
        self.weigh_residual(&mut turned);
        self.mixer.restart(-frequency, 0.0).mix(&mut turned);
        // The sums of weight, and of weighted samples, times each power of the time.
        let mut moments = [f32::MIN_POSITIVE, 0.0, 0.0];
        let mut sums = [Complex32::ZERO; 2];
        for start in valid.clone().step_by(RUN) {
            let run = start..valid.end.min(start + RUN);
            let middle = (run.start + run.end - 1) as f32 / 2.0;
            let time = time_of(middle);
            let weight = self.hann[middle as usize].midpoint(self.hann[middle.ceil() as usize])
                * run.len() as f32;
            let sum: Complex32 = turned[run].iter().sum();
            moments = [
                moments[0] + weight,
                moments[1] + weight * time,
                moments[2] + weight * time * time,
            ];
            sums = [sums[0] + sum, sums[1] + sum * time];
        }
        self.scratch = turned;
        let mean_time = moments[1] / moments[0];
        let spread = moments[2] - mean_time * moments[1];
        // One sample's weight keeps a scrap of a window from giving a wild slope.
        let slope = (sums[1] - sums[0] * mean_time) / (spread + 1.0);
        Tone {
            frequency,
            amplitude: sums[0] / moments[0] - slope * mean_time,
            slope,
        }
    }

    fn subtract(&mut self, frequency: f64, valid: &Range<usize>) -> Tone {
        let tone = self.fit(frequency, valid);
        dispatch!(Level::best(), |_| {
            for (n, sample) in self.scratch.iter_mut().enumerate() {
                *sample = tone.amplitude + tone.slope * time_of(n as i32 as f32);
            }
            self.mixer.restart(frequency, 0.0).mix(&mut self.scratch);
            for (residual, sample) in self.residual[valid.clone()]
                .iter_mut()
                .zip(&self.scratch[valid.start..])
            {
                *residual -= sample;
            }
        });
        tone
    }
}
