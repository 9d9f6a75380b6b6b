//! Takes up a burst that has been detected, and tells which training and which bit rate it has.
//!
//! Nothing in V.17 states either. After the 38 symbols of segment 2 that both trainings have, the next 48 are correlated
//! with all that could follow: more of segment 2, or segment 4 at each rate. Some modems are known to start segment 4 from
//! another state of the scrambler, so if nothing fits, it is decoded at each rate to see whether it holds ones.

use super::code::{BitRate, Encoder, Unmapper};
use super::detector::{Detection, MARK, MARK_START};
use super::front_end::FrontEnd;
use super::tracker::Tracker;
use super::training::{ALTERNATIONS_END, ONES, SHORT_END, Training};
use super::viterbi::Viterbi;
use crate::Complex32;

/// An equaliser may delay the signal, so the timing is sought this many symbols each way.
const TIMING_REACH: f64 = 2.0;

/// The timing is sought in so many steps, and then by halving the step so many times.
const TIMING_STEPS: u32 = 16;
const TIMING_HALVINGS: u32 = 6;

/// The correlation that symbols must have with a known sequence, as at an Es/N0 of 3 dB. Chance gives about 0.1.
const LEAST_CORRELATION: f32 = 0.8;

/// The same for the rest of segment 2. Long training is for lines that the equaliser has not learnt by then.
const LEAST_LONG_CORRELATION: f32 = 0.5;

/// Where segment 4 is decoded: the symbols after it that the decoder sees, and the share of its bits that must be ones.
const LOOK_AHEAD: usize = 16;
const LEAST_ONES: f32 = 0.85;

/// The scrambled ones that end the training, as they were sent.
#[derive(Clone, Copy)]
pub struct Segment4 {
    pub rate: BitRate,
    pub labels: [u8; ONES],
    /// With the symbols received.
    pub correlation: f32,
}

/// The shift within `reach` of 0 that has the best score, for a score with one peak among its first steps.
pub fn best_shift(reach: f64, score: impl Fn(f64) -> f32) -> f64 {
    let mut best = (0.0, f32::MIN);
    let try_shift = |best: &mut (f64, f32), shift: f64| {
        let score = score(shift);
        if score > best.1 {
            *best = (shift, score);
        }
    };
    let mut step = 2.0 * reach / f64::from(TIMING_STEPS);
    for index in 0..TIMING_STEPS {
        try_shift(&mut best, f64::from(index) * step - reach);
    }
    for _ in 0..TIMING_HALVINGS {
        step /= 2.0;
        let centre = best.0;
        try_shift(&mut best, centre - step);
        try_shift(&mut best, centre + step);
    }
    best.0
}

fn energy(symbols: &[Complex32]) -> f32 {
    symbols.iter().map(Complex32::norm_sqr).sum()
}

/// The correlation coefficient, which is 0 for silence.
fn correlation(received: &[Complex32], known: &[Complex32]) -> Complex32 {
    let pairs = received.iter().zip(known);
    let sum: Complex32 = pairs.map(|(value, point)| value * point.conj()).sum();
    let coefficient = sum / (energy(received).sqrt() * energy(known).sqrt());
    if coefficient.is_finite() {
        coefficient
    } else {
        Complex32::ZERO
    }
}

/// Finds the timing, phase and level, and trains up to where the two trainings part. Returns false if there is no signal.
///
/// Only the last of the alternations are used. They are three tones, and the best filter for many of them is a comb.
pub fn take_up(tracker: &mut Tracker, front: &FrontEnd, detection: &Detection) -> bool {
    let known = &Training::Short.sequence().symbols[MARK_START..];
    tracker.aim(detection.position as f64, detection.frequency);
    tracker.skip(MARK_START as f64 - ALTERNATIONS_END as f64);

    let shift = best_shift(TIMING_REACH, |shift| {
        let mut symbols = [Complex32::ZERO; MARK];
        tracker.preview(front, shift, &mut symbols);
        correlation(&symbols, known).norm()
    });
    tracker.skip(shift);

    let mut symbols = [Complex32::ZERO; MARK];
    tracker.preview(front, 0.0, &mut symbols);
    let fit = correlation(&symbols, known);
    let gain = fit.conj() * (energy(known).sqrt() / energy(&symbols).sqrt());
    if !gain.is_finite() || gain == Complex32::ZERO {
        return false;
    }
    tracker.start(front, gain);
    tracker.noise = (1.0 - fit.norm_sqr()).max(f32::EPSILON);
    for &point in known {
        tracker.train(front, point);
    }
    true
}

/// Whether segment 2 goes on, as it does in long training.
pub fn is_long(tracker: &Tracker, front: &FrontEnd) -> bool {
    let mut symbols = [Complex32::ZERO; ONES];
    tracker.preview(front, 0.0, &mut symbols);
    let known = &Training::Long.sequence().symbols[SHORT_END..][..ONES];
    correlation(&symbols, known).re > LEAST_LONG_CORRELATION
}

impl Segment4 {
    fn new(rate: BitRate, labels: [u8; ONES], symbols: &[Complex32]) -> Self {
        let points = labels.map(|label| rate.code().point(label));
        Self {
            rate,
            labels,
            correlation: correlation(&symbols[..ONES], &points).re,
        }
    }

    /// The one of the standard's sequences that these symbols are.
    fn known(symbols: &[Complex32], training: Training) -> Option<Self> {
        let mut best: Option<Self> = None;
        for rate in BitRate::ALL {
            for sum in 0..4 {
                let mut encoder = Encoder::new(rate, training.sequence().scrambler, sum);
                let labels = std::array::from_fn(|_| encoder.encode_ones());
                let segment = Self::new(rate, labels, symbols);
                if segment.correlation > best.map_or(LEAST_CORRELATION, |best| best.correlation) {
                    best = Some(segment);
                }
            }
        }
        best
    }

    /// What the symbols decode to at this rate, if that is ones.
    fn decoded(symbols: &[Complex32], rate: BitRate, tracker: &Tracker) -> Option<Self> {
        let mut viterbi = Viterbi::new(rate);
        let mut labels = [0; ONES];
        for (index, &symbol) in symbols.iter().enumerate() {
            viterbi.push(symbol, &tracker.predictor);
            if index >= LOOK_AHEAD {
                labels[index - LOOK_AHEAD] = viterbi.label(LOOK_AHEAD);
            }
        }
        let mut unmapper = Unmapper::new(rate);
        let words = labels.map(|label| unmapper.unmap(label));
        let settled = &words[unmapper.settling()..];
        let ones: u32 = settled.iter().map(|word| word.count_ones()).sum();
        let bits = settled.len() * rate.bits_per_symbol();
        if (ones as f32) < LEAST_ONES * bits as f32 {
            return None;
        }
        Some(Self::new(rate, labels, symbols))
    }

    /// Segment 4, if it comes next.
    pub fn find(tracker: &Tracker, front: &FrontEnd, training: Training) -> Option<Self> {
        let mut symbols = [Complex32::ZERO; ONES + LOOK_AHEAD];
        tracker.preview(front, 0.0, &mut symbols);
        if let Some(segment) = Self::known(&symbols, training) {
            return Some(segment);
        }
        let mut rates = BitRate::ALL.into_iter();
        rates.find_map(|rate| Self::decoded(&symbols, rate, tracker))
    }
}
