//! Finds the start of a burst, at any level.
//!
//! Segment 1 repeats every two symbols, whatever the line does to it. So its autocorrelation at that lag is near 1, and
//! the phase of that gives the carrier's offset, up to 600 Hz. Where the signal has been periodic, it is correlated with
//! the symbols around the start of segment 2, which a tone, such as that for echo protection, does not have.

use super::front_end::{FrontEnd, OVERSAMPLING, span};
use super::training::{ALTERNATIONS_END, SHORT_END, Training};
use crate::Complex32;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The symbols among which one call seeks the start of segment 2.
pub const STRIDE: usize = 32;

/// The symbols before those that must be periodic, and their least autocorrelation. That of noise is about 0.07.
const PERIODIC_SYMBOLS: usize = 160;
const LEAST_PERIODICITY: f64 = 0.4;

/// The known symbols that mark the place: the last alternations, and all of segment 2 that both trainings have.
pub const MARK: usize = 64;
pub const MARK_START: usize = SHORT_END - MARK;

/// The least share of the power that the mark must account for. Echoes lower it, as noise does.
const LEAST_MATCH: f32 = 0.3;

/// The mark's sidelobes pass that test too, so the peak is sought among this many symbols.
const PEAK_SYMBOLS: usize = 48;

/// The offset is measured on so many alternations, short of their end by the echoes' reach, at ever longer lags.
const MEASURED_SYMBOLS: usize = 224;
const ECHO_SYMBOLS: usize = 8;
const LAGS: [usize; 3] = [2, 16, 96];

pub struct Detection {
    /// The position of segment 2's first symbol.
    pub position: i64,
    /// The carrier's offset, in cycles for each step of position.
    pub frequency: f64,
}

/// At a lag of so many symbols, as a share of the power.
fn autocorrelation(samples: &[Complex32], lag: usize) -> Complex64 {
    let mut sum = Complex64::ZERO;
    let mut energy = f64::MIN_POSITIVE;
    let pairs = samples.iter().zip(&samples[span(lag) as usize..]);
    // Two samples to a symbol hold all that the filter passes.
    for (early, late) in pairs.step_by(2) {
        let product = late * early.conj();
        sum += Complex64::new(product.re.into(), product.im.into());
        energy += f64::from(early.norm_sqr() + late.norm_sqr()) / 2.0;
    }
    sum / energy
}

/// Whether the samples are a tone or alternations, and not data or noise.
pub fn is_periodic(samples: &[Complex32]) -> bool {
    autocorrelation(samples, 2).norm() > LEAST_PERIODICITY
}

/// Each lag measures what the one before it has left.
pub fn frequency(samples: &[Complex32], lags: &[usize]) -> f64 {
    let mut frequency = 0.0;
    for &lag in lags {
        let steps = span(lag) as f64;
        let turns = autocorrelation(samples, lag).arg() / TAU;
        frequency += crate::dsp::wrap(turns - frequency * steps) / steps;
    }
    frequency
}

/// The share of the power that the mark accounts for, if segment 2 starts at `position`.
fn match_at(front: &FrontEnd, position: i64, mark: &[Complex32; MARK]) -> f32 {
    let first = position - span(ALTERNATIONS_END - MARK_START);
    let samples = front.samples(first, MARK).iter();
    let mut sum = Complex32::ZERO;
    let mut energy = f32::MIN_POSITIVE;
    for (sample, known) in samples.step_by(OVERSAMPLING as usize).zip(mark) {
        sum += sample * known.conj();
        energy += sample.norm_sqr();
    }
    sum.norm_sqr() / energy / MARK as f32
}

/// Looks for a burst whose segment 2 starts at `from` or a little after it.
pub fn detect(front: &FrontEnd, from: i64) -> Option<Detection> {
    let before = front.samples(from - span(PERIODIC_SYMBOLS), PERIODIC_SYMBOLS);
    if !is_periodic(before) {
        return None;
    }
    let spin = TAU * frequency(before, &LAGS[..1]) * OVERSAMPLING as f64;
    let known = &Training::Short.sequence().symbols[MARK_START..];
    let mark =
        std::array::from_fn(|index| known[index] * Complex32::cis((spin * index as f64) as f32));

    let score = |position: i64| match_at(front, position, &mark);
    let first = (from..from + span(STRIDE)).find(|&position| score(position) > LEAST_MATCH)?;
    let (offset, _) = crate::dsp::peak(span(PEAK_SYMBOLS) as usize, |offset| {
        score(first + offset as i64)
    });
    let position = first + offset.round() as i64;

    let start = position - span(MEASURED_SYMBOLS + ECHO_SYMBOLS);
    Some(Detection {
        position,
        frequency: frequency(front.samples(start, MEASURED_SYMBOLS), &LAGS),
    })
}
