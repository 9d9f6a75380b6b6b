//! The values that `--ebn0` and `--gains` ask for.

use crate::Result;
use crate::text::{Unit, bounded, quoted};
use std::collections::HashSet;
use std::ops::RangeInclusive;

/// The most points in one sweep, over all its curves.
pub const MAX_POINTS: usize = 10_000;
/// Eb/N0 is kept to a millionth of a decibel.
const STEPS_PER_DB: f64 = 1e6;
/// A range reaches its end if it falls short by no more than this share of a step.
const SLACK: f64 = 1e-9;

struct Range {
    from: f64,
    step: f64,
    /// A whole number, which may be far too large for an integer.
    steps: f64,
}

fn leads_there(from: f64, step: f64, to: f64) -> bool {
    step != 0.0 && (from == to || (to - from) / step > 1.0 - SLACK)
}

/// One value, or FROM:STEP:TO.
fn range(item: &str, allowed: RangeInclusive<f64>) -> Result<Range> {
    let (least, most) = allowed.into_inner();
    let mut parts = Vec::new();
    for part in item.split(':') {
        parts.push(bounded(part, Unit::Decibel, least, most)?);
    }
    let remedy = match parts[..] {
        [from] => {
            return Ok(Range {
                from,
                step: 1.0,
                steps: 0.0,
            });
        }
        [from, step, to] if leads_there(from, step, to) => {
            let steps = ((to - from) / step + SLACK).floor();
            return Ok(Range { from, step, steps });
        }
        [from, to, step] if leads_there(from, step, to) => {
            format!("did you mean {from}:{step}:{to}?")
        }
        _ => "write it like 4:0.5:8".into(),
    };
    Err(invalid!(
        "{} is not FROM:STEP:TO with a step that leads there; {remedy}",
        quoted(item)
    ))
}

/// In the order given, each once.
pub fn values(lists: &[String], allowed: RangeInclusive<f64>) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    let mut seen = HashSet::new();
    for item in lists.iter().flat_map(|list| list.split(',')) {
        let range = range(item, allowed.clone())?;
        require!(
            values.len() as f64 + range.steps < MAX_POINTS as f64,
            "{} is over the limit of {MAX_POINTS} points; use a larger step",
            quoted(item)
        );
        for index in 0..=range.steps as usize {
            let value = range.from + index as f64 * range.step;
            let rounded = (value * STEPS_PER_DB).round() as i64;
            if seen.insert(rounded) {
                values.push(rounded as f64 / STEPS_PER_DB);
            }
        }
    }
    Ok(values)
}
