//! Noncoherent detection of FSK on a trellis.
//!
//! A filtered symbol's waveform depends on its two neighbours, so a branch is three tones in a row, and each period is
//! correlated with every branch's waveform. Where the tones are far apart, a branch scores the size of its correlation.
//! With no filter that is the textbook's bank of envelope detectors, and needs no continuous phase. Close tones are
//! told apart mostly by the phase that they leave, so each survivor keeps a fading sum of its correlations, and a branch
//! scores what it adds to that (G. Colavolpe and R. Raheli, 1999). A backward pass gives the max-log soft outputs.

use crate::Complex32;
use crate::dsp::keying::phase_pulse;
use crate::simd::{Level, math::cis};

/// The share of a survivor's sum that is kept for each period.
const MEMORY: f32 = 0.7;

/// The waveform that a detection assumes. Frequencies are in symbol rates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Model {
    /// The carrier's distance from the band's centre at time 0, and its change per period.
    pub offset: f64,
    pub drift: f64,
    pub spacing: f64,
    pub bt: Option<f64>,
    /// Whether the phase is carried from one symbol to the next.
    pub is_narrow: bool,
}

/// Complex numbers laid out for vectors.
#[derive(Clone, Copy)]
struct Split<const N: usize> {
    re: [f32; N],
    im: [f32; N],
}

impl<const N: usize> Split<N> {
    const ZERO: Self = Self {
        re: [0.0; N],
        im: [0.0; N],
    };
}

#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// What each branch scores in one period, and the total and the sum of correlations of the path through it.
struct Branches<const B: usize> {
    scores: [f32; B],
    totals: [f32; B],
    references: Split<B>,
}

/// The best path into each state: its total, its fading sum of correlations, and that sum's size.
struct Survivors<const S: usize> {
    totals: [f32; S],
    references: Split<S>,
    sizes: [f32; S],
}

impl<const S: usize> Survivors<S> {
    const START: Self = Self {
        totals: [0.0; S],
        references: Split::ZERO,
        sizes: [0.0; S],
    };

    /// Takes the best of the branches into each state, which differ in their oldest tone.
    #[inline(always)]
    fn select<const B: usize>(&mut self, branches: &Branches<B>) {
        self.totals = [f32::MIN; S];
        for oldest in 0..B / S {
            for s in 0..S {
                let b = oldest * S + s;
                let is_better = branches.totals[b] > self.totals[s];
                // A choice of values vectorises, where a branch would not.
                let choose = |new: f32, old: f32| if is_better { new } else { old };
                self.totals[s] = choose(branches.totals[b], self.totals[s]);
                self.references.re[s] = choose(branches.references.re[b], self.references.re[s]);
                self.references.im[s] = choose(branches.references.im[b], self.references.im[s]);
            }
        }
    }

    /// Keeps the totals small. Returns what was taken from each.
    #[inline(always)]
    fn rebase(&mut self) -> f32 {
        let common = self.totals[0];
        for total in &mut self.totals {
            *total -= common;
        }
        common
    }

    #[inline(always)]
    fn fade(&mut self, memory: f32) {
        let Split { re, im } = &mut self.references;
        for s in 0..S {
            re[s] *= memory;
            im[s] *= memory;
            self.sizes[s] = (re[s].powi(2) + im[s].powi(2)).sqrt();
        }
    }
}

/// For `M` tones, with `S` = M² states and `B` = M³ branches. A branch's number has its tones as digits, oldest first.
pub struct Trellis<const M: usize, const S: usize, const B: usize> {
    /// Each branch's waveform at each sample of a period, and the phase that it has reached at the end.
    waveforms: Vec<Split<B>>,
    advances: Split<B>,
    memory: f32,
    /// For each period, its branches' scores, and the best total with which each state is reached after it.
    scores: Vec<[f32; B]>,
    totals: Vec<[f32; S]>,
    /// For each period, how far the best path through each tone falls short of the best of all, as a negative number.
    pub shortfalls: Vec<[f32; M]>,
    /// The likeliest tone in each period.
    pub tones: Vec<usize>,
}

/// A tone's distance from the carrier, in spacings.
pub fn level<const M: usize>(tone: usize) -> f32 {
    tone as f32 - (M - 1) as f32 / 2.0
}

impl<const M: usize, const S: usize, const B: usize> Trellis<M, S, B> {
    pub fn new(most_periods: usize, most_samples: usize) -> Self {
        Self {
            waveforms: Vec::with_capacity(most_samples),
            advances: Split::ZERO,
            memory: 0.0,
            scores: Vec::with_capacity(most_periods),
            totals: Vec::with_capacity(most_periods),
            shortfalls: Vec::with_capacity(most_periods),
            tones: Vec::with_capacity(most_periods),
        }
    }

    /// Every branch's phasor at a time from the middle of the period, against that at its start.
    fn phasors(model: &Model, time: f64) -> Split<B> {
        let turns = [1.0, 0.0, -1.0].map(|age| {
            let share = phase_pulse(time + age, model.bt) - phase_pulse(age - 0.5, model.bt);
            (model.spacing * share) as f32
        });
        let mut phasors = Split::ZERO;
        for branch in 0..B {
            let phase = turns[0] * level::<M>(branch / S)
                + turns[1] * level::<M>(branch / M % M)
                + turns[2] * level::<M>(branch % M);
            let phasor = cis(phase);
            phasors.re[branch] = phasor.re;
            phasors.im[branch] = phasor.im;
        }
        phasors
    }

    /// Gets ready for a model, with so many samples in each period.
    pub fn set(&mut self, model: &Model, samples: usize) {
        self.waveforms.clear();
        for sample in 0..samples {
            let time = (sample as f64 + 0.5) / samples as f64 - 0.5;
            self.waveforms.push(Self::phasors(model, time));
        }
        self.advances = Self::phasors(model, 0.5);
        self.memory = if model.is_narrow { MEMORY } else { 0.0 };
    }

    /// The branch of the likeliest tones around a period.
    pub fn branch(&self, period: usize) -> usize {
        let before = self.tones[period.saturating_sub(1)];
        let after = self.tones[(period + 1).min(self.tones.len() - 1)];
        before * S + self.tones[period] * M + after
    }

    pub fn waveform(&self, branch: usize) -> impl Iterator<Item = Complex32> {
        let samples = self.waveforms.iter();
        samples.map(move |sample| Complex32::new(sample.re[branch], sample.im[branch]))
    }

    pub fn advance(&self, branch: usize) -> Complex32 {
        Complex32::new(self.advances.re[branch], self.advances.im[branch])
    }

    /// A period's correlation with each branch's waveform.
    #[inline(always)]
    fn correlate(&self, period: &[Complex32]) -> Split<B> {
        let mut sums = Split::<B>::ZERO;
        for (sample, waveform) in period.iter().zip(&self.waveforms) {
            for b in 0..B {
                sums.re[b] += sample.re * waveform.re[b] + sample.im * waveform.im[b];
                sums.im[b] += sample.im * waveform.re[b] - sample.re * waveform.im[b];
            }
        }
        sums
    }

    /// Extends each survivor by each of its branches, whose correlations are the `sums`.
    #[inline(always)]
    fn extend(&self, survivors: &Survivors<S>, mut sums: Split<B>) -> Branches<B> {
        let mut scores = [0f32; B];
        let mut totals = [0f32; B];
        for b in 0..B {
            sums.re[b] += survivors.references.re[b / M];
            sums.im[b] += survivors.references.im[b / M];
            scores[b] = -survivors.sizes[b / M];
            totals[b] = survivors.totals[b / M];
        }
        let mut references = Split::<B>::ZERO;
        for b in 0..B {
            let (re, im) = (sums.re[b], sums.im[b]);
            scores[b] += (re * re + im * im).sqrt();
            totals[b] += scores[b];
            references.re[b] = re * self.advances.re[b] - im * self.advances.im[b];
            references.im[b] = re * self.advances.im[b] + im * self.advances.re[b];
        }
        Branches {
            scores,
            totals,
            references,
        }
    }

    /// Fills `scores` and `totals`, and returns the best path's total.
    #[inline(always)]
    fn forward(&mut self, samples: &[Complex32]) -> f32 {
        let mut total = 0.0;
        let mut survivors = Survivors::<S>::START;
        self.scores.clear();
        self.totals.clear();
        for period in samples.chunks_exact(self.waveforms.len()) {
            let branches = self.extend(&survivors, self.correlate(period));
            survivors.select(&branches);
            total += survivors.rebase();
            survivors.fade(self.memory);
            self.scores.push(branches.scores);
            self.totals.push(survivors.totals);
        }
        total + survivors.totals.into_iter().fold(f32::MIN, greater)
    }

    /// Fills `shortfalls` and `tones`.
    #[inline(always)]
    fn backward(&mut self) {
        let count = self.scores.len();
        self.shortfalls.resize(count, [0.0; M]);
        self.tones.resize(count, 0);
        let mut ahead = [0f32; S];
        for period in (0..count).rev() {
            let mut through = [f32::MIN; M];
            for s in 0..S {
                through[s / M] = greater(through[s / M], self.totals[period][s] + ahead[s]);
            }
            let mut tone = 0;
            for other in 1..M {
                tone = if through[other] > through[tone] {
                    other
                } else {
                    tone
                };
            }
            self.tones[period] = tone;
            self.shortfalls[period] = through.map(|total| total - through[tone]);

            let mut sums = self.scores[period];
            for oldest in sums.as_chunks_mut::<S>().0 {
                for s in 0..S {
                    oldest[s] += ahead[s] - ahead[0];
                }
            }
            for (ahead, branches) in ahead.iter_mut().zip(sums.as_chunks::<M>().0) {
                *ahead = branches.iter().copied().fold(branches[0], greater);
            }
        }
    }

    /// Detects whole periods of samples. Returns the best path's score.
    pub fn run(&mut self, samples: &[Complex32]) -> f32 {
        dispatch!(Level::best(), |_| {
            let score = self.forward(samples);
            self.backward();
            score
        })
    }
}
