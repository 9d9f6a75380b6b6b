//! A sweep's points and gains on the console.

use crate::Result;
use crate::analysis::{Crossing, Curve, Measure, Point, Setup, results};
use crate::cli::console::Console;
use crate::cli::readout::{fixed, rate};
use serde_json::{Value, json};

const HEADS: [&str; 7] = [
    "scheme",
    "Eb/N0 (dB)",
    "bits",
    "bit errors",
    "BER",
    "BER's 95 % interval",
    "FER",
];
/// The further columns of sequential decoders.
const EFFORT_HEADS: [&str; 2] = ["work per bit", "timeouts"];
/// The further column of sweeps in fading.
const THEORY_HEAD: &str = "fading theory";
/// A longer label pushes its own row out of line, and not every row.
const MAX_LABEL_WIDTH: usize = 100;
const USUAL_NAME_WIDTH: usize = 17;
/// The scheme that gains are over.
const BASELINE: &str = "uncoded:pam2";

/// The table of points.
pub struct Table {
    label_width: usize,
    shows_effort: bool,
    shows_theory: bool,
    /// What the last of the usual columns counts: frames or words.
    last_column: Measure,
}

fn effort_cells([work, timeouts]: [&str; 2]) -> String {
    format!("  {work:>12} {timeouts:>9}")
}

/// What a point's event has of the theory of fading.
fn theory_cell(event: &Value) -> String {
    let figure = |key: &str| event[key].as_f64();
    if let Some(limit) = figure("fading_capacity_ebn0_db") {
        return format!("limit {limit:.2} dB");
    }
    match figure("fading_bound_ber") {
        Some(bound) => format!("below {}", rate(Some(bound))),
        None => rate(figure("fading_exact_ber")),
    }
}

impl Table {
    /// Prints the heading, with room for the labels of these setups.
    pub fn begin(
        setups: impl Iterator<Item = Setup>,
        measure: Measure,
        console: &mut Console,
    ) -> Result<Self> {
        let mut table = Self {
            label_width: HEADS[0].len(),
            shows_effort: false,
            shows_theory: false,
            last_column: Measure::Frames,
        };
        let mut heads = HEADS;
        if measure == Measure::Words {
            table.last_column = measure;
            heads[HEADS.len() - 1] = "WER";
        }
        for setup in setups {
            let width = setup.label().chars().count().min(MAX_LABEL_WIDTH);
            table.label_width = table.label_width.max(width);
            table.shows_effort |= setup.is_sequential();
            table.shows_theory |= setup.fading().is_some();
        }
        let mut heading = table.row(heads);
        if table.shows_theory {
            heading += &format!("  {THEORY_HEAD:>14}");
        }
        if table.shows_effort {
            heading += &effort_cells(EFFORT_HEADS);
        }
        console.line(&heading)?;
        Ok(table)
    }

    /// The same, for labels like this one of schemes that have yet to be heard.
    pub fn begin_for_radio(first: &Setup, console: &mut Console) -> Result<Self> {
        let mut widest = first.clone();
        widest.scheme = format!("{:USUAL_NAME_WIDTH$}", first.scheme);
        Self::begin(std::iter::once(widest), Measure::Frames, console)
    }

    fn row(&self, [label, ebn0, bits, errors, ber, interval, fer]: [&str; 7]) -> String {
        let width = self.label_width;
        format!(
            "{label:<width$}  {ebn0:>10} {bits:>13} {errors:>11} {ber:>9}  {interval:<20}  {fer:>8}"
        )
    }

    /// `added` says that the sweep chose the point itself.
    pub fn point(&self, point: &Point, added: bool, console: &mut Console) -> Result<()> {
        let tally = &point.tally;
        let bits = tally.estimate(Measure::Bits);
        let frames = tally.estimate(self.last_column);
        let low = rate(bits.map(|bits| bits.low));
        let high = rate(bits.map(|bits| bits.high));
        let mut line = self.row([
            &point.setup.label(),
            &point.ebn0_db.to_string(),
            &tally.bits().to_string(),
            &tally.bit_errors().to_string(),
            &rate(tally.ber()),
            &format!("{low} to {high}"),
            &rate(frames.map(|frames| frames.rate)),
        ]);
        let mut event = results::to_json(point);
        if self.shows_theory {
            line += &format!("  {:>14}", theory_cell(&event));
        }
        if self.shows_effort
            && let Some(effort) = tally.effort()
        {
            let work = format!("{:.2}", effort.work_per_bit());
            line += &effort_cells([&work, &effort.timeouts.to_string()]);
        }
        if added {
            line += "  added near the target";
        }
        let warnings = point.warnings();
        event["added"] = added.into();
        event["warnings"] = json!(warnings);
        console.report(&event, &line)?;
        for warning in &warnings {
            console.warn(warning);
        }
        Ok(())
    }
}

pub fn no_gain(curve: &Curve, target: f64, console: &mut Console) {
    let remedy = match curve.setup().radio() {
        Some(_) => "send a wider range of levels, or more bits at each",
        None => "widen --ebn0, or raise --bits",
    };
    console.warn(&format!(
        "{} is not shown to cross BER {target:e}, so it has no gain; {remedy}.",
        curve.label()
    ));
}

/// The gain over uncoded 2-PAM as it was measured through the same radio.
fn measured_gain_db(curve: &Curve, crossing: &Crossing, all: &[Curve], target: f64) -> Option<f64> {
    let radio = curve.setup().radio()?;
    let is_baseline =
        |other: &&Curve| other.setup().scheme == BASELINE && other.setup().radio() == Some(radio);
    let baseline = all.iter().find(is_baseline)?.crossing(target)?;
    Some(baseline.ebn0_db - crossing.ebn0_db)
}

/// The implementation loss of a curve that was measured through radios.
pub fn loss(curve: &Curve, ideal: &Curve, target: f64, console: &mut Console) -> Result<()> {
    let Some(loss) = curve.loss(ideal, target) else {
        console.warn(&format!(
            "{} has no point with errors enough near the ideal curve, so its loss is not known; measure where its BER is from 1e-2 to 1e-5, with more bits.",
            curve.label()
        ));
        return Ok(());
    };
    let event = json!({
        "event": "loss",
        "scheme": curve.setup().scheme,
        "waveform": curve.setup().waveform,
        "ber": loss.ber,
        "loss_db": loss.db,
    });
    let line = format!(
        "{}: an implementation loss of {} at BER {}",
        curve.label(),
        fixed(Some(loss.db), 2, " dB"),
        rate(Some(loss.ber))
    );
    console.report(&event, &line)
}

/// `all` are the sweep's curves.
pub fn gain(
    curve: &Curve,
    crossing: &Crossing,
    all: &[Curve],
    target: f64,
    console: &mut Console,
) -> Result<()> {
    let measured_gain_db = measured_gain_db(curve, crossing, all, target);
    let setup = curve.setup();
    let ebn0_db = crossing.ebn0_db;
    let shannon = setup.shannon_ebn0_db();
    let event = json!({
        "event": "gain",
        "scheme": setup.scheme,
        "decision": setup.decision.to_string(),
        "traceback": setup.traceback,
        "waveform": setup.waveform,
        "bits_per_symbol": setup.bits_per_symbol,
        "target_ber": target,
        "ebn0_db": ebn0_db,
        "gain_db": crossing.gain_db,
        "capacity_ebn0_db": curve.scheme().and_then(|scheme| setup.constellation_ebn0_db(scheme)),
        "shannon_ebn0_db": shannon,
        "warnings": crossing.warnings,
        "measured_gain_db": measured_gain_db,
    });
    let mut line = format!(
        "{}: BER {target:e} at {ebn0_db:.2} dB, a gain of {} over uncoded 2-PAM, {:.2} dB from Shannon's limit",
        curve.label(),
        fixed(crossing.gain_db, 2, " dB"),
        ebn0_db - shannon
    );
    if let Some(fading) = setup.fading() {
        line += &format!(", both in {} fading", fading.name());
    }
    if measured_gain_db.is_some() && setup.scheme != BASELINE {
        line += &format!(
            "; {} over 2-PAM on the same radio",
            fixed(measured_gain_db, 2, " dB")
        );
    }
    console.report(&event, &line)?;
    for warning in &crossing.warnings {
        console.warn(warning);
    }
    Ok(())
}
