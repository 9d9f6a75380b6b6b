//! Follows the phase of a spectral line through a window of observations.
//!
//! A [spectrogram](super::spectrogram) gives the line's frequency as it changes. With that taken out, a two-sided
//! [smoother](crate::dsp::smoother) follows what is left. Both are run at two scales, with short periodograms for a line
//! that moves and long ones for a line that is faint, and the scale whose smoother predicts best is kept. Gaps between
//! bursts weigh little, since the observations keep their levels.

use super::spectrogram::{Peak, Spectrogram};
use crate::Complex32;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::{power, wrap};
use crate::simd::math::cis;
use std::f64::consts::TAU;

/// A line is there if it has this mean score, or in one short periodogram this score. Noise gives the second once in 10⁸.
const LEAST_MEAN_SCORE: f32 = 7.0;
const LEAST_OWN_SCORE: f32 = 17.0;
/// A line with this mean score does not dip below the least.
const CLEAR_SCORE: f32 = 12.0;
/// The short scale also fits some of the noise, so what it leaves is taken to be this many times more.
const OVERFIT_PENALTY: f32 = 1.1;

struct Scale {
    spectrogram: Spectrogram,
    smoother: Smoother,
    /// The phase that the spectrogram accounts for at the middle of each run, in turns.
    coarse_phases: Vec<f64>,
}

pub struct Tracker {
    /// The observations that share one phase.
    run: usize,
    short: Scale,
    long: Scale,
    is_short_better: bool,
    /// Whether the short periodograms show no clear line anywhere in the window.
    is_faint: bool,
    runs: Vec<Observation>,
    /// The line's phase at the middle of each run, in turns and unwrapped.
    pub phases: Vec<f64>,
}

impl Scale {
    /// Returns the noise that is left about the smoothed line.
    fn follow(&mut self, observations: &[Complex32], gain: f32, runs: &mut [Observation]) -> f32 {
        let length = observations.len() / runs.len();
        self.spectrogram.follow(observations);
        let mut phase = 0.0;
        for (index, run) in observations.chunks_exact(length).enumerate() {
            let frequency = self.spectrogram.at(index * length + length / 2).frequency;
            let first = wrap(phase + frequency / 2.0) as f32;
            let mut sum = Complex32::ZERO;
            for (place, observation) in run.iter().enumerate() {
                sum += observation * cis(-first - frequency as f32 * place as f32);
            }
            runs[index] = Observation {
                sum: sum * gain / length as f32,
                weight: 1.0,
            };
            self.coarse_phases[index] = phase + frequency * length as f64 / 2.0;
            phase += frequency * length as f64;
        }
        self.smoother.smooth(runs);
        self.smoother.noise
    }
}

impl Tracker {
    /// For windows of exactly `observations`. `lengths` are those of the two periodograms, and are powers of two.
    pub fn new(observations: usize, run: usize, lengths: [usize; 2]) -> Self {
        let runs = observations / run;
        let [short, long] = lengths.map(|length| Scale {
            spectrogram: Spectrogram::new(length, observations),
            smoother: Smoother::new(runs),
            coarse_phases: vec![0.0; runs],
        });
        Self {
            run,
            short,
            long,
            is_short_better: false,
            is_faint: true,
            runs: vec![Observation::default(); runs],
            phases: vec![0.0; runs],
        }
    }

    fn better_scale(&self) -> &Scale {
        if self.is_short_better {
            &self.short
        } else {
            &self.long
        }
    }

    /// Fills `phases`.
    pub fn follow(&mut self, observations: &[Complex32]) {
        let gain = power(observations).max(f32::MIN_POSITIVE).sqrt().recip();
        let short_noise = self.short.follow(observations, gain, &mut self.runs);
        let long_noise = self.long.follow(observations, gain, &mut self.runs);
        self.is_short_better = short_noise * OVERFIT_PENALTY < long_noise;
        self.is_faint =
            (0..self.runs.len()).all(|run| self.peak(&self.short, run).mean_score < CLEAR_SCORE);

        let mut unwrapped = 0.0;
        for run in 0..self.phases.len() {
            let scale = self.better_scale();
            let fine_phase = f64::from(scale.smoother.gains[run].arg()) / TAU;
            unwrapped += wrap(fine_phase - unwrapped);
            self.phases[run] = scale.coarse_phases[run] + unwrapped;
        }
    }

    fn peak(&self, scale: &Scale, run: usize) -> Peak {
        scale.spectrogram.at(run * self.run + self.run / 2)
    }

    /// In turns per observation.
    pub fn frequency(&self, run: usize) -> f64 {
        self.peak(self.better_scale(), run).frequency
    }

    /// Whether there is a line in this run, and not only noise.
    pub fn has_line(&self, run: usize) -> bool {
        let short = self.peak(&self.short, run);
        if short.mean_score > LEAST_MEAN_SCORE || short.own_score > LEAST_OWN_SCORE {
            return true;
        }
        // The long periodograms smear a burst far into its gaps, so they judge only what the short ones cannot.
        self.is_faint && self.peak(&self.long, run).mean_score > LEAST_MEAN_SCORE
    }
}
