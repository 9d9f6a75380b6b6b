//! A sweep's points and gains on the console.

use crate::Result;
use crate::analysis::{Crossing, Point, Report, capacity, results, solve};
use crate::cli::console::Console;
use crate::cli::plot::Curve;
use crate::cli::readout::{fixed, rate};
use crate::measure::pam2_ber;
use serde_json::json;

pub fn heading(console: &mut Console) -> Result<()> {
    let columns = format!(
        "{:<28} {:>6} {:>13} {:>9} {:>9}",
        "scheme", "Eb/N0", "bits", "errors", "BER"
    );
    console.line(&format!("{columns}  {:<20}  {:>8}", "95 % interval", "FER"))
}

/// `added` says that the sweep chose the point itself.
pub fn point(point: &Point, added: bool, console: &mut Console) -> Result<()> {
    let count = point.tally.count;
    let (low, high) = count.interval().unzip();
    let mut row = format!(
        "{:<28} {:>6} {:>13} {:>9} {:>9}  {:<20}  {:>8}",
        point.setup.label(),
        point.ebn0_db,
        count.bits,
        count.errors,
        rate(count.ber()),
        format!("{} to {}", rate(low), rate(high)),
        rate(point.tally.frame_errors().ber())
    );
    if added {
        row += "  added near the target";
    }
    let warnings = point.warnings();
    let mut event = results::to_json(point);
    event["added"] = added.into();
    event["warnings"] = json!(warnings);
    console.report(&event, &row)?;
    for warning in &warnings {
        console.warn(warning);
    }
    Ok(())
}

/// `expected` says that the user asked for this target, and so must hear of a curve that does not reach it.
pub fn gain(curve: &Curve<'_>, target: f64, expected: bool, console: &mut Console) -> Result<()> {
    let label = &curve.label;
    let Some(crossing) = Crossing::find(curve.points.iter().copied(), target) else {
        if expected {
            console.warn(&format!(
                "{label} is not shown to cross BER {target:e}, so it has no gain; widen --ebn0, or raise --bits."
            ));
        }
        return Ok(());
    };
    let setup = &curve.points[0].setup;
    let ebn0_db = crossing.ebn0_db;
    let baseline = solve([-30.0, 20.0], |ebn0_db| (target / pam2_ber(ebn0_db)).ln());
    let gain = baseline.map(|baseline| baseline - ebn0_db);
    let shannon = capacity::shannon_ebn0_db(setup.bits_per_symbol);
    let mut warnings = crossing.warnings(label);
    let sides = curve
        .points
        .iter()
        .filter(|point| crossing.between.contains(&point.ebn0_db));
    if sides.flat_map(|point| point.warnings()).next().is_some() {
        warnings.push(format!(
            "The gain of {label} is read from a point that has a warning."
        ));
    }
    let event = json!({
        "event": "gain",
        "scheme": setup.scheme,
        "decision": setup.decision.to_string(),
        "traceback": setup.traceback,
        "waveform": setup.waveform,
        "bits_per_symbol": setup.bits_per_symbol,
        "target_ber": target,
        "ebn0_db": ebn0_db,
        "gain_db": gain,
        "capacity_ebn0_db": curve.scheme.as_ref().and_then(Report::capacity),
        "shannon_ebn0_db": shannon,
        "warnings": warnings,
    });
    let line = format!(
        "{label}: BER {target:e} at {ebn0_db:.2} dB, a gain of {} over uncoded 2-PAM, {:.2} dB from Shannon's limit",
        fixed(gain, 2, " dB"),
        ebn0_db - shannon
    );
    console.report(&event, &line)?;
    for warning in &warnings {
        console.warn(warning);
    }
    Ok(())
}
