//! From a ridge to the carrier's phase.
//!
//! The run is cut at each jump of the ridge. In each piece the ridge's frequency is summed to a rough phase, which is
//! close enough for the rest to be unwrapped, and local cubics smooth the result. Last, each step is placed where the
//! phases on its two sides cross, nearest to where the observations change sides.

use super::{BINS, HOP, MOST_MOVE, WINDOW};
use crate::Complex32;
use crate::dsp::course::{Course, Line, Step};
use crate::dsp::polynomial::{Point, Polynomial};
use crate::dsp::smoother::Observation;
use crate::dsp::wrap;
use crate::simd::math::cis;
use std::f64::consts::TAU;
use std::ops::Range;

/// The observations on each side that are summed for a phase which can be unwrapped.
const UNWRAP_REACH: usize = 5;
/// The observations on each side that a local polynomial is fitted to, and those that share one.
const FIT_REACH: usize = 36;
const KNOT_SPACING: usize = 8;
/// A piece needs so many observations for each degree of its polynomial.
const OBSERVATIONS_PER_DEGREE: usize = 13;
/// Rounds that refit the phase to the observations themselves.
const ROUNDS: usize = 2;
/// The most that an observation counts for, since a piece's ends may be in the wrong place.
const MOST_WEIGHT: f32 = 4.0;
const SHORTEST_PIECE: usize = 3;
/// How far, in observations, a step is sought around a jump, then around that place, and last for a crossing.
const COARSE_REACH: usize = 10;
const FINE_REACH: usize = 4;
const CROSSING_REACH: f64 = 1.3;

pub struct PhaseFit {
    /// Each piece's periodograms and observations.
    pieces: Vec<(Range<usize>, Range<usize>)>,
    readings: Vec<f64>,
    turned: Vec<Complex32>,
}

fn without(observation: &Observation, phase: f64) -> Complex32 {
    observation.mean() * cis(-wrap(phase) as f32)
}

/// The frequency at an observation, in turns, on a piece of the ridge that starts with periodogram `first`.
fn frequency_at(ridge: &[i32], first: usize, time: f64) -> f64 {
    let middle = (WINDOW - 1) as f64 / 2.0;
    let place = ((time - middle) / HOP as f64 - first as f64).clamp(0.0, (ridge.len() - 1) as f64);
    let before = f64::from(ridge[place as usize]);
    let after = f64::from(ridge[place.ceil() as usize]);
    (before + (after - before) * place.fract()) / BINS as f64
}

/// The first observation after a step between two frequencies, somewhere in `range`.
fn coarse_boundary(
    observations: &[Observation],
    range: Range<usize>,
    [before, after]: [f64; 2],
) -> usize {
    let around = range.start.saturating_sub(HOP)..observations.len().min(range.end + HOP);
    let sum = |range: Range<usize>, frequency: f64| {
        let terms = range.map(|k| without(&observations[k], frequency * k as f64));
        terms.sum::<Complex32>().norm()
    };
    let fit =
        |boundary: usize| sum(around.start..boundary, before) + sum(boundary..around.end, after);
    let fits = range.clone().map(|boundary| (fit(boundary), boundary));
    fits.max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(range.start, |(_, boundary)| boundary)
}

/// Smooths `readings` into `phases`.
fn smooth(readings: &[f64], observations: &[Observation], phases: &mut [f64]) {
    let count = readings.len();
    let degree = (count / OBSERVATIONS_PER_DEGREE).clamp(1, 3);
    for (index, phases) in phases.chunks_mut(KNOT_SPACING).enumerate() {
        let first = index * KNOT_SPACING;
        let knot = first + phases.len() / 2;
        // At an end the window keeps its length.
        let start = knot
            .saturating_sub(FIT_REACH)
            .min(count.saturating_sub(2 * FIT_REACH));
        let end = count.min(start + 2 * FIT_REACH);
        let reach = (knot - start + 1).max(end - knot) as f64;
        let place = |k: usize| (k as f64 - knot as f64) / reach;
        let point = |k: usize| Point {
            place: place(k),
            value: readings[k] - readings[knot],
            weight: f64::from(observations[k].weight.min(MOST_WEIGHT)) * (1.0 - place(k).powi(2)),
        };
        let polynomial = Polynomial::fit((start..end).map(point), degree);
        for (phase, k) in phases.iter_mut().zip(first..) {
            *phase = readings[knot] + polynomial.at(place(k));
        }
    }
}

/// Settles the step that lies near observation `boundary`, within `range`, and puts the phases around it on their lines.
fn place_step(
    observations: &[Observation],
    boundary: usize,
    range: Range<usize>,
    course: &mut Course,
) {
    let phases = &mut course.phases;
    let before = Line::through(
        boundary - 1,
        phases[boundary - 1],
        phases[boundary - 1] - phases[boundary - 2],
    );
    let after = Line::through(
        boundary,
        phases[boundary],
        phases[boundary + 1] - phases[boundary],
    );
    let agreement = |k: usize, line: Line| without(&observations[k], line.at(k as f64)).re;
    let mut lead = 0.0;
    let mut best_lead = 0.0;
    let mut time = range.start as f64 - 0.5;
    for k in range.clone() {
        lead += agreement(k, before) - agreement(k, after);
        if lead > best_lead {
            best_lead = lead;
            time = k as f64 + 0.5;
        }
    }
    let to_crossing = -wrap(after.at(time) - before.at(time)) / (after.slope - before.slope);
    if to_crossing.abs() < CROSSING_REACH {
        time = (time + to_crossing).clamp(range.start as f64 - 1.0, range.end as f64 - 1e-6);
    }
    for k in range {
        let line = if k as f64 <= time { before } else { after };
        phases[k] = line.at(k as f64);
    }
    course.steps.push(Step {
        time,
        before,
        after,
    });
}

impl PhaseFit {
    pub fn new(capacity: usize) -> Self {
        Self {
            pieces: Vec::with_capacity(capacity / HOP + 1),
            readings: Vec::with_capacity(capacity),
            turned: Vec::with_capacity(capacity),
        }
    }

    /// `amplitude` is the carrier's.
    pub fn run(
        &mut self,
        path: &[i32],
        observations: &[Observation],
        amplitude: f32,
        course: &mut Course,
    ) {
        let count = observations.len();
        self.cut(path, observations);
        course.steps.clear();
        course.phases.clear();
        course.phases.resize(count + 1, 0.0);
        for index in 0..self.pieces.len() {
            let (windows, range) = self.pieces[index].clone();
            let mut rough = 0.0;
            for k in range.clone() {
                course.phases[k] = rough;
                rough += frequency_at(&path[windows.clone()], windows.start, k as f64 + 0.5);
            }
            self.refine(
                &observations[range.clone()],
                amplitude,
                &mut course.phases[range],
            );
        }
        course.phases[count] = 2.0 * course.phases[count - 1] - course.phases[count - 2];
        for pair in self.pieces.windows(2) {
            let (before, after) = (&pair[0].1, &pair[1].1);
            let first = after.start - FINE_REACH.min(before.len() / 2 - 1);
            let end = after.start + FINE_REACH.min(after.len() / 2 - 1);
            place_step(observations, after.start, first..end, course);
        }
    }

    /// Fills `pieces`.
    fn cut(&mut self, path: &[i32], observations: &[Observation]) {
        self.pieces.clear();
        let mut first_window = 0;
        let mut first = 0;
        for window in 1..path.len() {
            if (path[window] - path[window - 1]).abs() <= MOST_MOVE {
                continue;
            }
            let between = window * HOP + (WINDOW - HOP) / 2;
            let earliest = between
                .saturating_sub(COARSE_REACH)
                .max(first + SHORTEST_PIECE);
            let latest = (between + COARSE_REACH).min(observations.len() - SHORTEST_PIECE);
            if earliest > latest {
                continue;
            }
            let frequencies =
                [path[window - 1], path[window]].map(|bin| f64::from(bin) / BINS as f64);
            let boundary = coarse_boundary(observations, earliest..latest + 1, frequencies);
            self.pieces.push((first_window..window, first..boundary));
            first_window = window;
            first = boundary;
        }
        self.pieces
            .push((first_window..path.len(), first..observations.len()));
    }

    /// Takes one piece's phases from rough to smooth.
    fn refine(&mut self, observations: &[Observation], amplitude: f32, phases: &mut [f64]) {
        self.turned.clear();
        for (observation, &phase) in observations.iter().zip(&*phases) {
            self.turned.push(without(observation, phase));
        }
        self.readings.clear();
        let mut rest = 0.0;
        for (k, phase) in phases.iter().enumerate() {
            let around = &self.turned
                [k.saturating_sub(UNWRAP_REACH)..phases.len().min(k + UNWRAP_REACH + 1)];
            rest += wrap(f64::from(around.iter().sum::<Complex32>().arg()) / TAU - rest);
            self.readings.push(phase + rest);
        }
        smooth(&self.readings, observations, phases);
        for _ in 0..ROUNDS {
            for ((reading, observation), &phase) in
                self.readings.iter_mut().zip(observations).zip(&*phases)
            {
                let error = without(observation, phase).im / amplitude;
                *reading = phase + f64::from(error.clamp(-3.0, 3.0)) / TAU;
            }
            smooth(&self.readings, observations, phases);
        }
    }
}
