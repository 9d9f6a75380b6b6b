//! The most errors that a decoder with ideal synchronisation can have at some Eb/N0, found quickly for any scheme.
//!
//! The scheme is simulated upward from Shannon's limit in half decibels, for as long as a short run still sees errors.
//! Beyond that the last slope is continued. A waterfall only steepens, so the result errs on the high side, often by
//! orders of magnitude. It is for telling that a measured BER is far too high, not for predicting one.

use super::capacity::shannon_ebn0_db;
use super::{Awgn, AwgnTrial, Measure, Tally, Trial};
use crate::Result;
use crate::coding::{Decision, Scheme};
use crate::random::SplitMix;

const STEP_DB: f64 = 0.5;
/// A point ends at this many errors or bits. One that ends by bits is the last.
const ENOUGH_ERRORS: u64 = 1000;
const MOST_BITS: u64 = 1_000_000;
const MOST_POINTS: usize = 80;
/// The BER of guessing.
const WORST_BER: f64 = 0.5;

#[derive(Clone, Copy)]
struct Point {
    /// The upper end of the BER's interval.
    bound: f64,
    is_last: bool,
}

pub struct IdealBound {
    trial: AwgnTrial,
    first_db: f64,
    /// One for each step, once it has been needed.
    points: [Option<Point>; MOST_POINTS],
}

impl IdealBound {
    pub fn new(scheme: &Scheme, decision: Decision) -> Result<Self> {
        Ok(Self {
            trial: Awgn::new(scheme).decision(decision).simulator()?,
            first_db: shannon_ebn0_db(scheme.bits_per_symbol()),
            points: [None; MOST_POINTS],
        })
    }

    fn point(&mut self, step: usize) -> Result<Point> {
        if let Some(point) = self.points[step] {
            return Ok(point);
        }
        let ebn0_db = self.first_db + STEP_DB * step as f64;
        let mut tally = Tally::default();
        while tally.bit_errors() < ENOUGH_ERRORS && tally.bits() < MOST_BITS {
            let seed = SplitMix::keyed(&[tally.bits()]).0;
            tally.merge(&self.trial.run(ebn0_db, seed)?);
        }
        let estimate = tally.estimate(Measure::Bits);
        let high = estimate.map_or(WORST_BER, |estimate| estimate.high);
        let point = Point {
            bound: high.min(WORST_BER),
            is_last: tally.bit_errors() < ENOUGH_ERRORS || step + 1 == MOST_POINTS,
        };
        self.points[step] = Some(point);
        Ok(point)
    }

    pub fn at(&mut self, ebn0_db: f64) -> Result<f64> {
        let steps = (ebn0_db - self.first_db) / STEP_DB;
        if steps.is_nan() || steps < 0.0 {
            return Ok(WORST_BER);
        }
        let below = (steps as usize).min(MOST_POINTS - 1);
        let mut earlier_points = self.points[..below].iter().flatten();
        // A point that has errors enough needs none of those before it.
        if !earlier_points.any(|point| point.is_last) && !self.point(below)?.is_last {
            return Ok(self.point(below)?.bound);
        }
        let mut last = 0;
        while !self.point(last)?.is_last {
            last += 1;
        }
        // The slope over a whole decibel is less noisy than that of the last step.
        let earlier = last.saturating_sub(2);
        let bound = self.point(last)?.bound;
        let fall = bound / self.point(earlier)?.bound;
        let fall_per_step = fall.powf(1.0 / (last - earlier).max(1) as f64);
        Ok(bound * fall_per_step.min(1.0).powf(steps - last as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::pam2_ber;

    #[test]
    fn the_bound_lies_above_theory_and_still_falls() {
        let mut bound = IdealBound::new(&"uncoded:pam2".parse().unwrap(), Decision::Soft).unwrap();
        for ebn0_db in [0.0, 3.3, 7.0, 9.0, 12.0, 15.0] {
            assert!(bound.at(ebn0_db).unwrap() > pam2_ber(ebn0_db), "{ebn0_db}");
        }
        assert!(bound.at(15.0).unwrap() < 1e-6);
    }
}
