//! Ranks the steady carriers that a frame may have, by their likelihood.
//!
//! For each frequency on a fine grid, the known cells add up to one phasor and the blind cells, by an FFT, to another.
//! The score is the log-likelihood at the phase that suits both best. The known symbols alone fit many frequencies, since
//! they come in widely spaced blocks, and the payload alone fits M phases, so each settles the other's doubt. The
//! frequency that is expected is favoured, but not required.

use super::cells::{CELL, Cells, MOST_CELLS, time_of};
use crate::Complex32;
use crate::dsp::{Transform, wrap};
use crate::simd::math::cis;
use crate::simd::{Level, Simd};
use std::f32::consts::TAU;

/// The least number of grid points to each that the frame can resolve.
const OVERSAMPLING: usize = 4;
const LEAST_TRANSFORM: usize = 1024;
const MOST_TRANSFORM: usize = (OVERSAMPLING * MOST_CELLS).next_power_of_two();
/// The phasors that are worked on at a time.
const RUN: usize = 64;
/// The carriers that are ranked, and how far in log-likelihood they may be below the best.
const MOST_CANDIDATES: usize = 6;
const MOST_SHORTFALL: f32 = 10.0;
/// The expected frequency is usually right to within this many turns over a frame.
const USUAL_ERROR: f32 = 0.15;
/// The most log-likelihood that a frequency loses by being far from that.
const MOST_SURPRISE: f32 = 8.0;

/// What is known of the frequency beforehand, in cycles per symbol.
#[derive(Clone, Copy)]
pub struct Prior {
    /// It is no further from zero than this.
    pub reach: f32,
    /// What the frames before lead one to expect.
    pub expected: Option<f32>,
}

/// A carrier of constant frequency, in cycles per symbol, and its phase in turns at the frame's first symbol.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steady {
    pub frequency: f32,
    pub phase: f32,
}

impl Steady {
    #[inline(always)]
    pub fn phase_at(&self, time: f32) -> f32 {
        self.phase + self.frequency * time
    }
}

/// The best peaks of the score, as frequencies, in falling order.
#[derive(Clone, Copy)]
pub struct Candidates {
    scores: [f32; MOST_CANDIDATES],
    frequencies: [f32; MOST_CANDIDATES],
}

impl Default for Candidates {
    fn default() -> Self {
        Self {
            scores: [f32::MIN; MOST_CANDIDATES],
            frequencies: [0.0; MOST_CANDIDATES],
        }
    }
}

impl Candidates {
    pub fn insert(&mut self, score: f32, frequency: f32) {
        let Some(rank) = self.scores.iter().position(|&other| score > other) else {
            return;
        };
        self.scores[rank..].rotate_right(1);
        self.frequencies[rank..].rotate_right(1);
        self.scores[rank] = score;
        self.frequencies[rank] = frequency;
    }

    /// Those that are worth a try. There is always one.
    pub fn frequencies(&self) -> &[f32] {
        let least = self.scores[0] - MOST_SHORTFALL;
        let count = self.scores.iter().filter(|&&score| score > least).count();
        &self.frequencies[..count.max(1)]
    }
}

/// The phase, in turns, at which Re(known · e^(−jθ)) + Re(blind · e^(−jMθ)) is greatest, and that value.
///
/// The nearest of the blind term's M peaks is taken, and both terms are taken to be parabolas there.
fn best_phase(known: Complex32, blind: Complex32, harmonic: f32) -> (f32, f32) {
    let known_phase = known.arg() / TAU;
    let apart = wrap((blind.arg() / TAU - harmonic * known_phase).into()) as f32 / harmonic;
    let known_size = known.norm_sqr().sqrt();
    let blind_size = blind.norm_sqr().sqrt();
    let blind_curvature = blind_size * harmonic * harmonic;
    let shift = apart * blind_curvature / (known_size + blind_curvature + f32::MIN_POSITIVE);
    let score = known_size * cis(shift).re + blind_size * cis(harmonic * (apart - shift)).re;
    (known_phase + shift, score)
}

/// The carrier of this frequency that fits the cells best.
pub fn steady_at(level: Level, cells: &Cells, frequency: f32) -> Steady {
    let harmonic = cells.harmonic as f32;
    let mut known = Complex32::ZERO;
    for &(cell, phasor) in &cells.known {
        known += phasor * cis(-frequency * time_of(cell));
    }
    // Separate sums let the loop be vectorised.
    let mut sums = [Complex32::ZERO; RUN];
    dispatch!(level, |_| {
        for (run, phasors) in cells.blind.chunks(RUN).enumerate() {
            let start = time_of(run * RUN);
            for (place, (sum, phasor)) in sums.iter_mut().zip(phasors).enumerate() {
                let time = start + place as i32 as f32 * CELL as f32;
                *sum += phasor * cis(-harmonic * frequency * time);
            }
        }
    });
    let blind = sums.iter().sum();
    let (phase, _) = best_phase(known, blind, harmonic);
    Steady { frequency, phase }
}

/// Adds a phasor to each sum, turning it by `step` turns from one to the next.
#[inline(always)]
fn add_spiral<S: Simd>(s: S, phasor: Complex32, step: f32, sums: &mut [Complex32]) {
    let mut run = [Complex32::ZERO; RUN];
    for (place, turned) in run.iter_mut().enumerate() {
        *turned = phasor * cis(step * place as i32 as f32);
    }
    let stride = cis(step * RUN as f32);
    let mut turn = Complex32::ONE;
    for sums in sums.as_chunks_mut::<RUN>().0 {
        let turns = s.load(&[turn; 8]);
        for (sums, run) in sums.chunks_exact_mut(8).zip(run.chunks_exact(8)) {
            s.store(s.add(s.load(sums), s.cmul(s.load(run), turns)), sums);
        }
        turn *= stride;
    }
}

/// Frequencies at equal steps, from `reach` steps below zero to as many above.
#[derive(Clone, Copy)]
struct Grid {
    step: f32,
    reach: usize,
}

impl Grid {
    fn points(self) -> usize {
        2 * self.reach + 1
    }

    #[inline(always)]
    fn frequency(self, point: f32) -> f32 {
        (point - self.reach as f32) * self.step
    }
}

pub struct FrequencySearch {
    /// In rising sizes.
    transforms: Vec<Transform>,
    /// For each point of the grid.
    known: Vec<Complex32>,
    blind: Vec<Complex32>,
    scores: Vec<f32>,
    level: Level,
}

impl FrequencySearch {
    pub fn new(level: Level) -> Self {
        let sizes = LEAST_TRANSFORM.ilog2()..=MOST_TRANSFORM.ilog2();
        Self {
            transforms: sizes.map(|power| Transform::new(1 << power)).collect(),
            known: Vec::with_capacity(MOST_TRANSFORM),
            blind: Vec::with_capacity(MOST_TRANSFORM),
            scores: Vec::with_capacity(MOST_TRANSFORM),
            level,
        }
    }

    /// Chooses the grid, and sums the blind cells on it. Time counts from the middle of the first cell.
    fn sum_blind(&mut self, cells: &Cells, reach: f32) -> Grid {
        let size = (OVERSAMPLING * cells.blind.len())
            .next_power_of_two()
            .max(LEAST_TRANSFORM);
        let step = 1.0 / (size * CELL * cells.harmonic) as f32;
        let grid = Grid {
            step,
            reach: ((reach / step) as usize).min(size / 2 - 1),
        };
        let transform = &mut self.transforms[(size / LEAST_TRANSFORM).ilog2() as usize];
        let bins = transform.of(cells.blind.iter().copied());
        self.blind.clear();
        self.blind.extend_from_slice(&bins[size - grid.reach..]);
        self.blind.extend_from_slice(&bins[..=grid.reach]);
        grid
    }

    fn sum_known(&mut self, cells: &Cells, grid: Grid) {
        self.known.clear();
        self.known
            .resize(grid.points().next_multiple_of(RUN), Complex32::ZERO);
        dispatch!(self.level, |s| {
            for &(cell, phasor) in &cells.known {
                let time = (cell * CELL) as f32;
                let first = -grid.frequency(0.0) * time;
                add_spiral(s, phasor * cis(first), -grid.step * time, &mut self.known);
            }
        });
        self.known.truncate(grid.points());
    }

    /// Scores each point as if both its phasors could have their way, which no phase can beat.
    fn bound_scores(&mut self) {
        self.scores.clear();
        for (known, blind) in self.known.iter().zip(&self.blind) {
            let bound = known.norm_sqr().sqrt() + blind.norm_sqr().sqrt();
            self.scores.push(bound);
        }
    }

    /// Gives the points that could be among the best their true scores.
    fn settle_scores(&mut self, harmonic: f32) {
        let (highest, _) = crate::dsp::peak(self.scores.len(), |point| {
            self.scores.get(point as usize).copied().unwrap_or(0.0)
        });
        let highest = highest.round() as usize % self.scores.len();
        let (_, reached) = best_phase(self.known[highest], self.blind[highest], harmonic);
        for (point, score) in self.scores.iter_mut().enumerate() {
            if *score > reached - MOST_SHORTFALL - MOST_SURPRISE {
                *score = best_phase(self.known[point], self.blind[point], harmonic).1;
            }
        }
    }

    pub fn rank(&mut self, cells: &Cells, prior: Prior) -> Candidates {
        let grid = self.sum_blind(cells, prior.reach);
        self.sum_known(cells, grid);
        self.bound_scores();
        self.settle_scores(cells.harmonic as f32);

        let usual_error = USUAL_ERROR / (cells.blind.len() * CELL) as f32;
        let mut candidates = Candidates::default();
        for (first, three) in self.scores.windows(3).enumerate() {
            let [before, mut score, after] = [three[0], three[1], three[2]];
            if score <= before || score < after {
                continue;
            }
            // The top of a parabola through the three.
            let shift = 0.5 * (after - before) / (2.0 * score - before - after);
            let frequency = grid.frequency((first + 1) as f32 + shift);
            if let Some(expected) = prior.expected {
                let deviations = (frequency - expected) / usual_error;
                score -= (0.5 * deviations * deviations).min(MOST_SURPRISE);
            }
            candidates.insert(score, frequency);
        }
        candidates
    }
}
