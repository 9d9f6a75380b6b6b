//! Chooses a radio's sample rate, and the signal's place in the sampled band, from what its profile allows.

use super::plan::Request;
use super::profile::Profile;
use crate::Result;
use crate::text::engineering;
use std::ops::RangeInclusive;

/// The share of the sample rate that a radio's filters leave usable.
const USABLE: f64 = 0.9;
/// The oscillator leaks a spur. The signal is put this many half-widths from it, and this much further.
const CLEAR_HALF_WIDTHS: f64 = 1.1;
const CLEAR_HZ: f64 = 1e4;

pub fn holds(ranges: &[RangeInclusive<f64>], value: f64) -> bool {
    ranges.iter().any(|range| range.contains(&value))
}

/// The least allowed value that is at least `wanted`, or else the greatest.
pub fn at_least(ranges: &[RangeInclusive<f64>], wanted: f64) -> Option<f64> {
    let above = ranges
        .iter()
        .filter(|range| *range.end() >= wanted)
        .map(|range| range.start().max(wanted))
        .reduce(f64::min);
    above.or(ranges.iter().map(|range| *range.end()).reduce(f64::max))
}

/// Fails unless the profile's `ranges` hold the flag's value.
pub fn check(
    flag: &str,
    value: f64,
    ranges: &[RangeInclusive<f64>],
    unit: &str,
    profile: &str,
) -> Result<()> {
    require!(
        !ranges.is_empty(),
        "{profile} has no {flag} to set; remove it"
    );
    if holds(ranges, value) {
        return Ok(());
    }
    let show = |value: &f64| format!("{}{unit}", engineering(*value));
    let mut spans = Vec::new();
    for range in ranges {
        if range.start() == range.end() {
            spans.push(show(range.start()));
        } else {
            spans.push(format!("{} to {}", show(range.start()), show(range.end())));
        }
    }
    Err(invalid!(
        "{flag} {} is not possible on {profile}; use {}",
        show(&value),
        spans.join(", ")
    ))
}

fn round_up(value: f64, unit: f64) -> f64 {
    (value / unit).ceil() * unit
}

/// The room that the signal takes, in hertz.
pub struct Band {
    pub symbol_rate: f64,
    pub half_width: f64,
    pub uncertainty: f64,
}

impl Band {
    /// How far from the oscillator it may extend, at this offset.
    pub fn reach(&self, offset: f64) -> f64 {
        offset.abs() + self.half_width + self.uncertainty
    }

    pub fn least_rate(&self, offset: f64) -> f64 {
        (2.0 * self.reach(offset) / USABLE).max(2.0 * self.symbol_rate)
    }

    /// The offset that keeps it clear of the oscillator's spur, in whole kilohertz.
    fn clear_offset(&self) -> f64 {
        round_up(
            CLEAR_HALF_WIDTHS * self.half_width + self.uncertainty + CLEAR_HZ,
            1e3,
        )
    }
}

/// The profile's rate, raised to the one that is `wanted`. One that drops samples is taken only if the signal would
/// otherwise not fit at all, which needs the `barest`.
fn default_rate(profile: &Profile, wanted: f64, barest: f64) -> f64 {
    if profile.sample_rate >= wanted {
        return profile.sample_rate;
    }
    let raised = at_least(&profile.sample_rates, round_up(wanted, 1e6)).unwrap_or(0.0);
    match profile.reliable_rate {
        Some(reliable) if raised > reliable && barest <= reliable => reliable,
        _ => raised,
    }
}

/// The sample rate, and the signal's offset from the oscillator.
pub fn place(profile: &Profile, request: &Request<'_>, band: &Band) -> Result<(f64, f64)> {
    let clear = if profile.offset_tuning {
        band.clear_offset()
    } else {
        0.0
    };
    let wanted_rate = band.least_rate(request.offset.unwrap_or(clear));
    let barest_rate = band.least_rate(request.offset.unwrap_or(0.0));
    let sample_rate = match request.sample_rate {
        Some(rate) => rate,
        None => default_rate(profile, wanted_rate, barest_rate),
    };
    check(
        "--sample-rate",
        sample_rate,
        &profile.sample_rates,
        "S/s",
        &profile.name,
    )?;
    let offset = match request.offset {
        Some(offset) => offset,
        // With no room to move aside, the receiver's DC correction has to do.
        None if wanted_rate > sample_rate => 0.0,
        None if holds(&profile.frequencies, request.frequency - clear) => clear,
        None => -clear,
    };
    require!(
        band.least_rate(offset) <= sample_rate,
        "--symbol-rate {} needs at least {}S/s here, but the sample rate is {}S/s; lower it, or raise --sample-rate",
        engineering(request.symbol_rate).trim(),
        engineering(band.least_rate(offset)),
        engineering(sample_rate)
    );
    Ok((sample_rate, offset))
}
