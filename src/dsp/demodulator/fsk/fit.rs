//! Finds the carrier, the tones' spacing and the transmitter's filter, by detecting with a guess and improving it.
//!
//! With the decided waveform taken off, what is left of each symbol turns at the error in its frequency. A regression
//! of that on time and on the tone gives the errors of the carrier, its drift and the spacing. Filters, and spacings
//! that are too far off for that, are compared by the trellis's score.

use super::trellis::{Model, Trellis, level};
use crate::Complex32;
use crate::dsp::keying::{Fsk, LEAST_SPACING};
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};
use std::f64::consts::TAU;
use std::ops::Range;

/// Tones closer than this many symbol rates are detected with the help of their phase.
const NARROW_SPACING: f64 = 0.85;
/// The filters that are tried, and the one that stands for all of them while the spacing is sought.
const FILTERS: [Option<f64>; 6] = [None, Some(1.0), Some(0.7), Some(0.5), Some(0.4), Some(0.3)];
const MIDDLE_FILTER: Option<f64> = Some(0.7);
/// A filter must score this many times what none does.
const FILTER_HANDICAP: f32 = 1.002;
/// Noise makes close tones seem further apart, so these shares of their spacing are tried too.
const NARROW_STARTS: [f64; 3] = [1.0, 0.78, 0.6];
/// A short burst or a short pattern has a ragged spectrum, in which one of four separate tones may be missed. So the
/// best model is tried again, moved by so many spacings and with its spacing times so much.
const MISPLACEMENTS: [[f64; 2]; 6] = [
    [0.0, 1.0],
    [-1.0, 1.0],
    [1.0, 1.0],
    [-0.6, 1.35],
    [0.6, 1.35],
    [0.0, 1.35],
];
const LEAST_MISPLACED_SPACING: f64 = 0.55;
/// A stated spacing is corrected by at most this share.
const STATED_ERROR: f64 = 0.2;
/// The periods that guesses are tried on.
const TRIAL_PERIODS: usize = 512;
/// The most rounds of detection for one guess.
const ROUNDS: usize = 4;
/// An error in frequency costs under 0.03 dB below these many symbol rates, for wide tones and for narrow.
const HARMLESS_ERRORS: [f64; 2] = [0.02, 0.006];
/// The most that one round moves a tone by.
const MOST_STEP: f64 = 0.3;
/// A drift is held back as if so many periods had shown none.
const DRIFT_PRIOR: f64 = 300.0;

/// The weighted least-squares fit of an error to three terms.
#[derive(Default)]
struct Regression {
    products: [[f64; 3]; 3],
    sums: [f64; 3],
}

impl Regression {
    #[inline(always)]
    fn add(&mut self, terms: [f64; 3], weight: f64, weighted_error: f64) {
        for row in 0..3 {
            self.sums[row] += terms[row] * weighted_error;
            for column in 0..3 {
                self.products[row][column] += weight * terms[row] * terms[column];
            }
        }
    }

    /// By Gauss and Seidel's iteration. Each term is held back by this share of all the weight.
    fn solve(&self, priors: [f64; 3]) -> [f64; 3] {
        const SWEEPS: usize = 8;
        let total = self.products[0][0] + f64::MIN_POSITIVE;
        let mut solution = [0.0; 3];
        for row in (0..3).cycle().take(3 * SWEEPS) {
            solution[row] = 0.0;
            let explained: f64 = (0..3).map(|k| self.products[row][k] * solution[k]).sum();
            let own = self.products[row][row] + priors[row] * total;
            solution[row] = (self.sums[row] - explained) / own;
        }
        solution.map(|error| error.clamp(-MOST_STEP, MOST_STEP))
    }
}

pub struct Fitter<const M: usize, const S: usize, const B: usize> {
    fsk: Fsk,
    /// The bounds on the spacing.
    spacings: [f64; 2],
    /// The signal on its own clock, with `per_period` samples to each.
    pub samples: Vec<Complex32>,
    pub per_period: usize,
    turned: Vec<Complex32>,
    pub trellis: Trellis<M, S, B>,
    /// The energy of each period's correlation with its decided waveform.
    pub energies: Vec<f32>,
}

impl<const M: usize, const S: usize, const B: usize> Fitter<M, S, B> {
    pub fn new(fsk: &Fsk, widest: f64, most_periods: usize, most_per_period: usize) -> Self {
        let around = |stated: f64| [1.0 - STATED_ERROR, 1.0 + STATED_ERROR].map(|k| k * stated);
        Self {
            fsk: *fsk,
            spacings: fsk.spacing().map_or([LEAST_SPACING, widest], around),
            samples: Vec::with_capacity(most_periods * most_per_period),
            per_period: 1,
            turned: Vec::with_capacity(most_periods * most_per_period),
            trellis: Trellis::new(most_periods, most_per_period),
            energies: Vec::with_capacity(most_periods),
        }
    }

    fn periods(&self) -> usize {
        self.samples.len() / self.per_period
    }

    /// Fills `turned` with some periods' samples, without the model's carrier.
    fn turn(&mut self, model: &Model, periods: Range<usize>) {
        const RUN: usize = 64;
        let first = periods.start * self.per_period;
        let samples = &self.samples[first..periods.end * self.per_period];
        let step = (self.per_period as f64).recip();
        self.turned.resize(samples.len(), Complex32::ZERO);
        let runs = self.turned.chunks_mut(RUN).zip(samples.chunks(RUN));
        dispatch!(Level::best(), |_| {
            for (run, (turned, samples)) in runs.enumerate() {
                let time = (first + run * RUN) as f64 * step;
                let phase = wrap((model.offset + 0.5 * model.drift * time) * time) as f32;
                let slope = ((model.offset + model.drift * time) * step) as f32;
                for (k, (turned, sample)) in turned.iter_mut().zip(samples).enumerate() {
                    *turned = sample * cis(-phase - slope * k as i32 as f32);
                }
            }
        });
    }

    /// The errors of the carrier at the middle of the detected periods, of that at their ends, and of the spacing.
    fn errors(&mut self, is_narrow: bool) -> [f64; 3] {
        let count = self.trellis.tones.len();
        let samples = self.per_period as f32;
        // An error of one symbol rate gives a period this first moment, in samples.
        let lever = TAU * f64::from((samples * samples - 1.0) / (12.0 * samples));
        let mut regression = Regression::default();
        let mut expected = Complex32::ZERO;
        let mut last_level = 0.0;
        self.energies.clear();
        for (k, period) in self.turned.chunks_exact(self.per_period).enumerate() {
            let branch = self.trellis.branch(k);
            let mut sum = Complex32::ZERO;
            let mut moment = Complex32::ZERO;
            let mut place = (1.0 - samples) / 2.0;
            for (sample, waveform) in period.iter().zip(self.trellis.waveform(branch)) {
                let rest = sample * waveform.conj();
                sum += rest;
                moment += rest * place;
                place += 1.0;
            }
            self.energies.push(sum.norm_sqr());

            let time = (2 * k + 1) as f64 / count as f64 - 1.0;
            let level = f64::from(level::<M>(self.trellis.tones[k]));
            if is_narrow {
                // The phase from one period to the next shows the frequency better than that within one.
                let step = sum * expected.conj();
                let terms = [1.0, time, level.midpoint(last_level)];
                let weight = step.norm_sqr().sqrt();
                regression.add(terms, weight.into(), f64::from(step.im) / TAU);
            } else {
                let error = f64::from((moment * sum.conj()).im) / lever;
                regression.add([1.0, time, level], sum.norm_sqr().into(), error);
            }
            expected = sum * self.trellis.advance(branch);
            last_level = level;
        }
        /// Keeps the fit finite where all the tones are the same.
        const RIDGE: f64 = 0.005;
        regression.solve([RIDGE, (DRIFT_PRIOR / count as f64).powi(2), RIDGE])
    }

    /// Detects some periods in up to so many rounds, improving the model after each. Returns the last one's score.
    fn improve(&mut self, model: &mut Model, periods: Range<usize>, rounds: usize) -> f32 {
        let half = periods.len().max(1) as f64 / 2.0;
        let middle = periods.start as f64 + half;
        let mut score = 0.0;
        for _ in 0..rounds {
            self.turn(model, periods.clone());
            self.trellis.set(model, self.per_period);
            score = self.trellis.run(&self.turned);
            let [at_middle, at_ends, spacing] = self.errors(model.is_narrow);
            model.offset += at_middle - at_ends * middle / half;
            model.drift += at_ends / half;
            let before = model.spacing;
            model.spacing = (before + spacing).clamp(self.spacings[0], self.spacings[1]);

            let outermost = (model.spacing - before).abs() * self.fsk.half_span();
            let worst = at_middle.abs().max(at_ends.abs()).max(outermost);
            if worst < HARMLESS_ERRORS[usize::from(model.is_narrow)] {
                break;
            }
        }
        score
    }

    /// The guess that scores best once it has been improved.
    fn best_of(&mut self, guesses: impl Iterator<Item = Model>) -> Model {
        let count = self.periods().min(TRIAL_PERIODS);
        let first = (self.periods() - count) / 2;
        let mut best = Model::default();
        let mut best_score = None;
        for mut model in guesses {
            model.spacing = model.spacing.clamp(self.spacings[0], self.spacings[1]);
            let mut score = self.improve(&mut model, first..first + count, ROUNDS);
            if model.bt.is_none() {
                score *= FILTER_HANDICAP;
            }
            if best_score.is_none_or(|best| score > best) {
                best_score = Some(score);
                best = model;
            }
        }
        best
    }

    /// A first model with this spacing.
    pub fn guess(&self, spacing: f64) -> Model {
        Model {
            spacing,
            bt: self.fsk.bt,
            is_narrow: spacing < NARROW_SPACING,
            ..Model::default()
        }
    }

    /// The best model, starting from two rough spacings.
    pub fn search(&mut self, [rough, other]: [f64; 2]) -> Model {
        let start = Model {
            bt: self.fsk.bt.or(MIDDLE_FILTER),
            ..Model::default()
        };
        let starts = [rough, other].map(|spacing| Model { spacing, ..start });
        let count = if rough == other { 1 } else { 2 };
        let mut model = self.best_of(starts.into_iter().take(count));
        if M > 2 && model.spacing > LEAST_MISPLACED_SPACING {
            model = self.best_of(MISPLACEMENTS.into_iter().map(|[shift, stretch]| Model {
                offset: model.offset + shift * model.spacing,
                spacing: stretch * model.spacing,
                ..model
            }));
        }

        if self.fsk.spacing().unwrap_or(model.spacing) < NARROW_SPACING {
            model.is_narrow = true;
            let spacing = self.fsk.spacing().unwrap_or(model.spacing);
            let narrower = NARROW_STARTS.map(|share| Model {
                spacing: share * spacing,
                ..model
            });
            let count = self.fsk.spacing().map_or(narrower.len(), |_| 1);
            model = self.best_of(narrower.into_iter().take(count));
        }
        if self.fsk.bt.is_none() {
            model = self.best_of(FILTERS.into_iter().map(|bt| Model { bt, ..model }));
        }
        model
    }

    /// Detects every period, and improves the model if there is a signal to go by.
    pub fn detect(&mut self, model: &mut Model, has_signal: bool) {
        let rounds = if has_signal { ROUNDS } else { 1 };
        self.improve(model, 0..self.periods(), rounds);
    }
}
