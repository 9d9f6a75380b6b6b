//! A second look at a frame, once its symbols have been decoded: then every symbol is a pilot.

use super::filter::correlate;
use super::mixer::ramp;
use super::smoother::{Observation, Smoother};
use crate::Complex32;
use crate::simd::{Level, Simd};

/// Symbols per observation of the carrier.
const RUN: usize = 32;
/// The neighbours on each side from which a symbol's noise is predicted.
const ORDER: usize = 6;

/// The share of the predicted noise that is taken out: not all, since the neighbours may be decoded wrongly.
const TRUST: f32 = 0.7;

pub struct Refiner {
    observations: Vec<Observation>,
    /// The latest guess's observations, and how well those kept fit their neighbourhood.
    guess: Vec<Observation>,
    fits: Vec<f32>,
    smoother: Smoother,
    /// The error in each symbol, with [`ORDER`] zeros at each end, and the part of it that its neighbours predict.
    errors: Vec<Complex32>,
    predicted: Vec<Complex32>,
    level: Level,
}

/// Σ a · conj(b), over whole vectors.
#[inline(always)]
fn inner<S: Simd>(s: S, a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let [mut direct, mut crossed] = [s.splat(0.0); 2];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (direct, crossed) = (s.mul_add(s.load(a), s.load(b), direct), s.mul_add(s.swap(s.load(a)), s.load(b), crossed));
    }
    let ([ii, qq], [qi, iq]) = (s.csum(direct), s.csum(crossed));
    Complex32::new(ii + qq, qi - iq)
}

/// The filter that whitens noise of this autocorrelation (Levinson and Durbin).
fn whitening(correlation: [Complex32; ORDER + 1]) -> [Complex32; ORDER + 1] {
    let (mut filter, mut error) = ([Complex32::ZERO; ORDER + 1], correlation[0].re);
    filter[0] = Complex32::ONE;
    for order in 1..=ORDER {
        let (reflection, before) =
            (-(0..order).map(|i| filter[i] * correlation[order - i]).sum::<Complex32>() / error, filter);
        (1..=order).for_each(|i| filter[i] += reflection * before[order - i].conj());
        error *= 1.0 - reflection.norm_sqr();
    }
    filter
}

impl Refiner {
    /// Shorter frames have too little to learn from.
    pub const LEAST_SYMBOLS: usize = 32 * RUN;

    pub fn new(capacity: usize) -> Self {
        Self {
            observations: Vec::with_capacity(capacity / RUN),
            guess: Vec::with_capacity(capacity / RUN),
            fits: Vec::with_capacity(capacity / RUN),
            smoother: Smoother::new(capacity / RUN),
            errors: vec![Complex32::ZERO; capacity + 2 * ORDER],
            predicted: vec![Complex32::ZERO; capacity],
            level: Level::best(),
        }
    }

    /// Compares the symbols with one guess at those `sent`, whose mean energy is `energy`. A `rival` guess replaces
    /// the last only where it fits better.
    pub fn observe(&mut self, received: &[Complex32], sent: &[Complex32], energy: f32, rival: bool) {
        let unit = (energy * RUN as f32).recip();
        self.guess.clear();
        dispatch!(self.level, |s| for (received, sent) in received.chunks_exact(RUN).zip(sent.chunks_exact(RUN)) {
            let sum = inner(s, received, sent) * unit;
            let sum = Complex32::new(sum.re.clamp(-1e3, 1e3), sum.im.clamp(-1e3, 1e3));
            self.guess.push(Observation { sum, weight: inner(s, sent, sent).re * unit + 1e-6 });
        });
        if !rival {
            self.observations.clone_from(&self.guess);
            self.fits.clear();
            self.fits.resize(self.guess.len(), f32::MIN);
        }
        for (k, (kept, fit)) in self.observations.iter_mut().zip(&mut self.fits).enumerate() {
            let around = &self.guess[k.saturating_sub(1)..self.guess.len().min(k + 2)];
            let new: f32 = around.iter().map(|run| 2.0 * run.sum.norm_sqr().sqrt() - run.weight).sum();
            if new > *fit {
                (*kept, *fit) = (self.guess[k], new);
            }
        }
    }

    /// Takes out the phase and gain that the observations show.
    pub fn follow_carrier(&mut self, received: &[Complex32], output: &mut [Complex32]) {
        self.smoother.smooth(&self.observations);
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv();
        dispatch!(self.level, |s| {
            ramp(s, &received[..RUN / 2], [inverse(0), Complex32::ZERO], [0.0; 2], &mut output[..RUN / 2]);
            for (k, (input, output)) in
                received[RUN / 2..].chunks(RUN).zip(output[RUN / 2..].chunks_mut(RUN)).enumerate()
            {
                ramp(s, input, [inverse(k), (inverse(k + 1) - inverse(k)) * (1.0 / RUN as f32)], [0.0; 2], output);
            }
        });
    }

    /// An equaliser colours the noise, so each symbol's neighbours know some of its noise. This takes that out.
    pub fn predict_noise(&mut self, symbols: &mut [Complex32], sent: &[Complex32]) {
        let length = symbols.len();
        dispatch!(self.level, |s| {
            let (errors, predicted) = (&mut self.errors[..length + 2 * ORDER], &mut self.predicted[..length]);
            errors[ORDER..]
                .iter_mut()
                .zip(symbols.iter().zip(sent))
                .for_each(|(error, (symbol, sent))| *error = symbol - sent);
            errors[ORDER + length..].fill(Complex32::ZERO);
            let mut correlation = [Complex32::ZERO; ORDER + 1];
            for (lag, sum) in correlation.iter_mut().enumerate() {
                *sum = inner(s, &errors[lag..], errors);
            }
            let filter = whitening(correlation);
            let inverse = |lag: usize| {
                filter[lag..].iter().zip(&filter).map(|(late, early)| late * early.conj()).sum::<Complex32>()
            };
            let mut taps = [Complex32::ZERO; 2 * ORDER + 1];
            for lag in 1..=ORDER {
                taps[ORDER - lag] = inverse(lag) * (TRUST / inverse(0).re);
                taps[ORDER + lag] = taps[ORDER - lag].conj();
            }
            if taps.iter().all(|tap| tap.is_finite()) {
                correlate(s, &taps, errors, predicted);
                symbols.iter_mut().zip(predicted).for_each(|(symbol, predicted)| *symbol += *predicted);
            }
        });
    }
}
