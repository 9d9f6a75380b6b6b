//! Simulates the ideal curves that measured ones are set against.

use super::options::Options;
use super::plan::{Plan, Shared};
use crate::Result;
use crate::analysis::capacity::shannon_ebn0_db;
use crate::analysis::{Awgn, Curve, Point, Sweep};

/// An ideal curve starts this far below the measured one, which is the greatest loss that can be read.
const REACH_DB: f64 = 4.0;
const STEP_DB: f64 = 0.5;
/// An ideal point has so many errors, or so many times the bits of the longest measured one, within these bounds.
const ERRORS: u64 = 10_000;
const BITS_RATIO: u64 = 4;
const LEAST_BITS: u64 = 10_000_000;
const MOST_BITS: u64 = 1_000_000_000;
/// Far above any scheme's waterfall, where a strong signal's points need no ideal ones.
const MOST_ABOVE_SHANNON_DB: f64 = 20.0;

fn grid_db(curve: &Curve) -> Vec<f64> {
    let (Some(first), Some(last)) = (curve.points().first(), curve.points().last()) else {
        return Vec::new();
    };
    let shannon_db = shannon_ebn0_db(curve.setup().bits_per_symbol);
    let from_db = (first.ebn0_db - REACH_DB).max(shannon_db);
    let to_db = last.ebn0_db.min(shannon_db + MOST_ABOVE_SHANNON_DB);
    let steps = (from_db / STEP_DB).floor() as i64..=(to_db / STEP_DB).ceil() as i64;
    steps.map(|step| step as f64 * STEP_DB).collect()
}

/// A plan for each curve whose scheme is known.
pub fn plans(measured: &[Curve], options: &Options, target_ber: f64) -> Result<Vec<Plan>> {
    let shared = Shared::new(options, target_ber)?;
    let mut plans = Vec::new();
    for curve in measured {
        let Some(scheme) = curve.scheme() else {
            continue;
        };
        let longest = curve
            .points()
            .iter()
            .map(Point::bits_sent)
            .max()
            .unwrap_or(0);
        let bits = longest
            .saturating_mul(BITS_RATIO)
            .clamp(LEAST_BITS, MOST_BITS);
        let experiment = Awgn::new(scheme).decision(curve.setup().decision);
        let mut sweep = shared
            .applied_to(Sweep::new(experiment))
            .bits(bits)
            .errors(ERRORS);
        // Two measurements' ideal curves can be merged only if their noise differs.
        if options.seed.is_none()
            && let Some(point) = curve.points().first()
        {
            sweep = sweep.seed(point.seed());
        }
        sweep.check()?;
        plans.push(Plan {
            schemes: Vec::new(),
            sweeps: vec![sweep],
            ebn0_db: grid_db(curve),
        });
    }
    Ok(plans)
}
