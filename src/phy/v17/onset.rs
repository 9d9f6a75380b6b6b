//! Notices a burst that began, but was never trained on.
//!
//! Segment 1 is three spectral lines: the carrier, and one at half the symbol rate on each side. No tone of a fax call has
//! those, nor has V.21, and V.29 has them on another carrier. If a signal as strong and not periodic comes after them, and
//! the receiver is still searching, then a burst has been missed. One whose alternations were lost too goes unnoticed.

use super::SYMBOL_RATE;
use super::detector::{frequency, is_periodic};
use super::front_end::{FrontEnd, OVERSAMPLING, span};
use super::training::{ALTERNATIONS_END, LONG_END};
use crate::Complex32;
use crate::dsp::power;
use std::f64::consts::TAU;

/// The symbols that are looked at, which are few so that a dropout leaves enough, and the lags that give their offset.
const WINDOW: usize = 64;
const LAGS: [usize; 2] = [2, 16];

/// Half way to V.29's carrier. The standard allows 7 Hz.
const MOST_OFFSET_HZ: f64 = 50.0;

/// The least share of the power that the three lines have.
const LEAST_SHARE: f32 = 0.7;

/// The least power of a side line, over the carrier's. On a flat line it is a quarter.
const LEAST_SIDE_LINE: f32 = 0.02;

/// The least power of the signal that follows, over that of the alternations.
const LEAST_SEQUEL: f32 = 0.5;

/// The power at a frequency, in cycles for each step of position.
fn line_power(samples: &[Complex32], frequency: f64) -> f32 {
    let step = Complex32::cis((-TAU * frequency) as f32);
    let mut phasor = Complex32::ONE;
    let mut sum = Complex32::ZERO;
    for sample in samples {
        sum += sample * phasor;
        phasor *= step;
    }
    (sum / samples.len() as f32).norm_sqr()
}

fn are_alternations(samples: &[Complex32]) -> bool {
    let offset = frequency(samples, &LAGS);
    if offset.abs() * OVERSAMPLING as f64 * SYMBOL_RATE > MOST_OFFSET_HZ {
        return false;
    }
    let spacing = 0.5 / OVERSAMPLING as f64;
    let carrier = line_power(samples, offset);
    let lower = line_power(samples, offset - spacing);
    let upper = line_power(samples, offset + spacing);
    let has_side_lines = lower.min(upper) > LEAST_SIDE_LINE * carrier;
    has_side_lines && carrier + lower + upper > LEAST_SHARE * power(samples)
}

#[derive(Clone, Copy)]
struct Alternations {
    /// Where they were last seen.
    position: i64,
    power: f32,
    have_sequel: bool,
}

#[derive(Default)]
pub struct Onset {
    seen: Option<Alternations>,
}

impl Onset {
    /// The burst has been accounted for.
    pub fn forget(&mut self) {
        self.seen = None;
    }

    /// Looks at the symbols before the search's position.
    pub fn look(&mut self, front: &FrontEnd, position: i64) {
        let samples = front.samples(position - span(WINDOW), WINDOW);
        if is_periodic(samples) {
            if are_alternations(samples) {
                self.seen = Some(Alternations {
                    position,
                    power: power(samples),
                    have_sequel: false,
                });
            }
            return;
        }
        let Some(seen) = &mut self.seen else {
            return;
        };
        if position - seen.position > span(LONG_END) {
            self.forget();
        } else if power(samples) > LEAST_SEQUEL * seen.power {
            seen.have_sequel = true;
        }
    }

    /// Whether a burst has begun, and a search at this position is past where it could be taken up.
    pub fn is_missed(&self, position: i64) -> bool {
        let Some(seen) = self.seen else {
            return false;
        };
        seen.have_sequel && position - seen.position > span(ALTERNATIONS_END)
    }
}
