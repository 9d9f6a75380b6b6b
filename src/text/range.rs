//! Numbers that must lie in a range.

use super::quantity::{Unit, quantity};
use super::words::quoted;
use crate::Result;

/// Reads a whole number from `least` to `most`, such as `1e7` or `20M`. Plain digits are exact even where a float would round it.
pub fn whole(text: &str, least: f64, most: f64) -> Result<u64> {
    let value = quantity(text, Unit::Count)?;
    require!(
        (least..=most).contains(&value),
        "{} is out of range; give a whole number from {} to {}",
        quoted(text),
        short(least),
        short(most)
    );
    require!(
        value.fract() == 0.0,
        "{} is not a whole number; round it",
        quoted(text)
    );
    Ok(text.trim().parse().unwrap_or(value as u64))
}

/// Reads a [`quantity`] from `least` to `most`.
pub fn bounded(text: &str, unit: Unit, least: f64, most: f64) -> Result<f64> {
    let value = quantity(text, unit)?;
    require!(
        (least..=most).contains(&value),
        "{} is out of range; give a value from {} to {}",
        quoted(text),
        short(least),
        short(most)
    );
    Ok(value)
}

fn short(value: f64) -> String {
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
