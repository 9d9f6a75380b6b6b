//! A sweep with both ends in one process, which can aim at each Eb/N0.
//!
//! It raises the gain from the least until frames arrive. Their Es/N0 then says what gain each point needs, and every
//! point corrects that for the next. A point stands where it was measured, and not where it was aimed.

use super::dwell::{Dwell, Labels};
use super::levels::{GainLevels, UNCHANGED, esn0_db, with_noise};
use super::walker::{Limits, Walker};
use super::{News, RadioSweep, Step};
use crate::Result;
use crate::analysis::{Curve, Point};
use crate::coding::Scheme;
use crate::measure::TransmitLevel;

/// A look at the level: about 15 frames of the usual schemes, which give it to 0.1 dB.
const PROBE: Limits = Limits {
    bits: 500_000,
    errors: u64::MAX,
};
/// The rise in gain between looks that find nothing.
const SEARCH_STEP_DB: f64 = 6.0;
/// A look that is this far from the first point's level is taken again there, so many times at most.
const NEAR_ENOUGH_DB: f64 = 3.0;
const MOST_CORRECTIONS: usize = 3;
/// With added noise, a point this far below its aim gets a warning.
const MOST_SHORTFALL_DB: f64 = 0.5;
/// The most points that are added to one curve.
const MAX_ADDED_POINTS: usize = 4;

pub struct Link<'a> {
    pub sweep: &'a RadioSweep,
    pub walker: Walker<'a>,
    pub labels: Labels,
    /// `None` where noise is added.
    pub gains: Option<GainLevels>,
    /// The transmitter's gain less the Es/N0 that it gives.
    pub gain_offset_db: f64,
    pub points: Vec<Point>,
}

impl Link<'_> {
    /// The Es/N0 at this level, if most frames arrive.
    fn probe(&mut self, level: TransmitLevel) -> Result<Option<f64>> {
        (self.walker.observe)(News::Probing(level.gain_db))?;
        let scheme = &self.sweep.schemes[0];
        let dwell = self.walker.step(scheme, level, PROBE)?;
        if dwell.readings <= dwell.tally().frames_lost() {
            return Ok(None);
        }
        Ok(dwell.ebn0_db().map(|db| esn0_db(scheme, db)))
    }

    fn find_gain_offset(&mut self, gains: &GainLevels, first_esn0_db: f64) -> Result<f64> {
        let mut gain_db = gains.least_gain_db();
        let mut gain_offset_db = loop {
            if let Some(esn0_db) = self.probe(gains.at(gain_db))? {
                break gain_db - esn0_db;
            }
            if gain_db >= gains.ceiling_db {
                return Err(failed!(
                    "no lock at any gain up to the ceiling of {gain_db} dB; check the cable and the antenna ports, then raise --max-gain or use less attenuation"
                ));
            }
            gain_db = (gain_db + SEARCH_STEP_DB).min(gains.ceiling_db);
        };
        // Far above the noise, distortion hides how far above it the signal is.
        for _ in 0..MOST_CORRECTIONS {
            let wanted_db = (gain_offset_db + first_esn0_db).max(gains.lowest_db());
            if gain_db - wanted_db < NEAR_ENOUGH_DB {
                break;
            }
            gain_db = wanted_db;
            if let Some(esn0_db) = self.probe(gains.at(gain_db))? {
                gain_offset_db = gain_db - esn0_db;
            }
        }
        Ok(gain_offset_db)
    }

    /// Makes sure that there is a signal, and learns its level.
    fn calibrate(&mut self, first_ebn0_db: f64) -> Result<()> {
        if let Some(gains) = self.gains.clone() {
            let first_esn0_db = esn0_db(&self.sweep.schemes[0], first_ebn0_db);
            self.gain_offset_db = self.find_gain_offset(&gains, first_esn0_db)?;
        } else if self.probe(UNCHANGED)?.is_none() {
            return Err(failed!(
                "no lock even with no noise added; check the cable and the antenna ports, then raise --tx-gain"
            ));
        }
        Ok(())
    }

    fn leave_out(&self, scheme: &Scheme, ebn0_db: f64, reason: &str) {
        let name = scheme.name();
        let warning = format!("{name} at {ebn0_db} dB is left out: {reason}.");
        self.walker.run.monitor().warn(warning);
    }

    /// The gain that an Eb/N0 needs. `None`, with a warning, if it is out of reach.
    fn gain_for(&self, gains: &GainLevels, scheme: &Scheme, ebn0_db: f64) -> Option<f64> {
        let gain_db = self.gain_offset_db + esn0_db(scheme, ebn0_db);
        if gain_db > gains.ceiling_db {
            let reason = format!(
                "it needs a gain of {gain_db:.1} dB, which is over the ceiling; raise --max-gain"
            );
            self.leave_out(scheme, ebn0_db, &reason);
            return None;
        }
        if gain_db < gains.lowest_db() {
            let reason = "the signal is too strong even at the least gain; add attenuation, or use --add-noise";
            self.leave_out(scheme, ebn0_db, reason);
            return None;
        }
        Some(gain_db)
    }

    fn measure(&mut self, scheme: &Scheme, ebn0_db: f64) -> Result<Option<Dwell>> {
        let mut gain_db = None;
        let level = if let Some(gains) = &self.gains {
            let Some(db) = self.gain_for(gains, scheme, ebn0_db) else {
                return Ok(None);
            };
            gain_db = Some(db);
            gains.at(db)
        } else {
            with_noise(self.walker.run.settings(), scheme, ebn0_db)
        };
        (self.walker.observe)(News::Sending(Step {
            scheme,
            ebn0_db: Some(ebn0_db),
            gain_db,
        }))?;
        let dwell = self.walker.step(scheme, level, self.sweep.limits(scheme))?;
        let Some(point) = dwell.point(&self.labels) else {
            self.leave_out(scheme, ebn0_db, "no frame arrived whole");
            return Ok(None);
        };
        if let Some(gain_db) = gain_db {
            self.gain_offset_db = gain_db - esn0_db(scheme, point.ebn0_db);
        }
        if gain_db.is_none() && point.ebn0_db < ebn0_db - MOST_SHORTFALL_DB {
            self.walker.run.monitor().warn(format!(
                "{} was aimed at {ebn0_db} dB and came out at {} dB, since the radios add noise too; raise --tx-gain, or use less attenuation.",
                scheme.name(),
                point.ebn0_db
            ));
        }
        dwell.warn_of_doubts(&point, self.walker.run.monitor());
        self.points.push(point.clone());
        (self.walker.observe)(News::Measured(&point, &self.points))?;
        Ok(Some(dwell))
    }

    fn point_to_add(&self, scheme: &Scheme) -> Option<f64> {
        let curves = Curve::group(&self.points, &[]);
        let curve = curves
            .iter()
            .find(|curve| curve.setup().scheme_id == scheme.id())?;
        curve.crossing(self.sweep.refined_ber?)?.next_point()
    }

    /// Measures every scheme at each of `ebn0_db`, which are in rising order.
    pub fn measure_curves(&mut self, ebn0_db: &[f64]) -> Result<()> {
        self.calibrate(ebn0_db[0])?;
        for scheme in &self.sweep.schemes {
            self.measure_curve(scheme, ebn0_db)?;
        }
        Ok(())
    }

    /// Beyond a point with no errors, more time on the air would show nothing new.
    fn measure_curve(&mut self, scheme: &Scheme, ebn0_db: &[f64]) -> Result<()> {
        for (place, &db) in ebn0_db.iter().enumerate() {
            let dwell = self.measure(scheme, db)?;
            let is_flawless = dwell.is_some_and(|dwell| {
                dwell.tally().bit_errors() == 0 && dwell.tally().frames_lost() == 0
            });
            if is_flawless && place + 1 < ebn0_db.len() {
                self.walker.run.monitor().notice(format!(
                    "{} had no errors at {db} dB, so its higher points are left out; raise --bits to go further",
                    scheme.name()
                ));
                break;
            }
        }
        for _ in 0..MAX_ADDED_POINTS {
            let Some(db) = self.point_to_add(scheme) else {
                break;
            };
            if self.measure(scheme, db)?.is_none() {
                break;
            }
        }
        Ok(())
    }
}
