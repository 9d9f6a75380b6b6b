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

pub struct IdealBound {
    trial: AwgnTrial,
    first_db: f64,
    /// The upper end of the BER's interval at each step.
    bounds: Vec<f64>,
    exhausted: bool,
}

impl IdealBound {
    pub fn new(scheme: &Scheme, decision: Decision) -> Result<Self> {
        Ok(Self {
            trial: Awgn::new(scheme).decision(decision).simulator()?,
            first_db: shannon_ebn0_db(scheme.bits_per_symbol()),
            bounds: Vec::new(),
            exhausted: false,
        })
    }

    fn add_point(&mut self) -> Result<()> {
        let ebn0_db = self.first_db + STEP_DB * self.bounds.len() as f64;
        let mut tally = Tally::default();
        while tally.bit_errors() < ENOUGH_ERRORS && tally.bits() < MOST_BITS {
            let seed = SplitMix::keyed(&[tally.bits()]).0;
            tally.merge(&self.trial.run(ebn0_db, seed)?);
        }
        let estimate = tally.estimate(Measure::Bits);
        let high = estimate.map_or(WORST_BER, |estimate| estimate.high);
        self.bounds.push(high.min(WORST_BER));
        self.exhausted = tally.bit_errors() < ENOUGH_ERRORS || self.bounds.len() == MOST_POINTS;
        Ok(())
    }

    pub fn at(&mut self, ebn0_db: f64) -> Result<f64> {
        let steps = (ebn0_db - self.first_db) / STEP_DB;
        if steps.is_nan() || steps < 0.0 {
            return Ok(WORST_BER);
        }
        while !self.exhausted && self.bounds.len() as f64 <= steps + 1.0 {
            self.add_point()?;
        }
        let last = self.bounds.len() - 1;
        let below = (steps as usize).min(last);
        if below < last {
            return Ok(self.bounds[below]);
        }
        // The slope over a whole decibel is less noisy than that of the last step.
        let earlier = last.saturating_sub(2);
        let fall_per_step =
            (self.bounds[last] / self.bounds[earlier]).powf(1.0 / (last - earlier).max(1) as f64);
        Ok(self.bounds[last] * fall_per_step.min(1.0).powf(steps - last as f64))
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
