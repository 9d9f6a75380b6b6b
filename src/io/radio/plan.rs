//! A radio's settings for one run, checked against its profile before any device is touched.

use super::arguments::Arguments;
use super::gain::{Gain, set_gains};
use super::profile::Profile;
use crate::Result;
use crate::text::{choose, engineering};
use std::ops::RangeInclusive;

/// The share of the sample rate that a radio's filters leave usable.
const USABLE: f64 = 0.9;
/// The oscillator leaks a spur. The signal is put this many half-widths from it, and this much further.
const CLEAR_HALF_WIDTHS: f64 = 1.1;
const CLEAR_HZ: f64 = 1e4;
/// The analogue filter's width over the signal's reach from the oscillator: both sides, and a fifth to spare.
const FILTER_REACHES: f64 = 2.4;
/// Seconds of idle frames before the first that counts, while a radio settles.
pub const LEAD_IN: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Transmit,
    Receive,
}

/// What the user asked for; the profile fills in the rest.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub frequency: f64,
    pub symbol_rate: f64,
    pub rolloff: f64,
    pub sample_rate: Option<f64>,
    pub offset: Option<f64>,
    pub bandwidth: Option<f64>,
    pub device: Option<&'a str>,
    pub gain: Option<&'a str>,
    pub antenna: Option<&'a str>,
    pub clock_source: Option<&'a str>,
    pub bias_tee: bool,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "soapy"), allow(dead_code))]
pub struct Plan {
    pub profile: Profile,
    pub direction: Direction,
    pub device: Arguments,
    /// The oscillator's frequency, and how far above it the signal lies.
    pub centre: f64,
    pub offset: f64,
    /// How far the carrier may be from where it should.
    pub uncertainty: f64,
    pub sample_rate: f64,
    /// The lowest sample rate that holds the signal.
    pub least_rate: f64,
    pub bandwidth: Option<f64>,
    pub gains: Vec<Gain>,
    pub antenna: Option<String>,
    pub clock_source: Option<String>,
    pub bias_tee: bool,
}

fn holds(ranges: &[RangeInclusive<f64>], value: f64) -> bool {
    ranges.iter().any(|range| range.contains(&value))
}

/// The least allowed value that is at least `wanted`, or else the greatest.
fn at_least(ranges: &[RangeInclusive<f64>], wanted: f64) -> Option<f64> {
    let above = ranges
        .iter()
        .filter(|range| *range.end() >= wanted)
        .map(|range| range.start().max(wanted))
        .reduce(f64::min);
    above.or(ranges.iter().map(|range| *range.end()).reduce(f64::max))
}

/// Fails unless the profile's `ranges` hold the flag's value.
fn check(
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

/// The name that was asked for, or else the first that is known.
fn pick(flag: &str, asked: Option<&str>, known: &[String]) -> Result<Option<String>> {
    let Some(asked) = asked else {
        return Ok(known.first().cloned());
    };
    require!(
        !known.is_empty(),
        "this radio has no {flag} to set; remove it"
    );
    let choices: Vec<(&str, &String)> = known.iter().map(|name| (name.as_str(), name)).collect();
    let name = choose(asked, &choices).map_err(|error| error.at(flag))?;
    Ok(Some(name.clone()))
}

/// The profile's device arguments, with the user's over them.
fn device(profile: &Profile, given: Option<&str>) -> Result<Arguments> {
    let given = Arguments::parse(given.unwrap_or("")).map_err(|error| error.at("--device"))?;
    let mut device = profile.device.clone();
    // Another driver would not understand the profile's arguments.
    if given.get("driver").is_some() && given.get("driver") != device.get("driver") {
        device = Arguments::default();
    }
    device.0.extend(given.0);
    require!(
        device.get("driver").is_some(),
        "no driver is named, and trellink never guesses a device; give --device driver=NAME (`trellink devices` lists them)"
    );
    Ok(device)
}

fn round_up(value: f64, unit: f64) -> f64 {
    (value / unit).ceil() * unit
}

/// The room that the signal takes, in hertz.
struct Band {
    symbol_rate: f64,
    half_width: f64,
    uncertainty: f64,
}

impl Band {
    /// How far from the oscillator it may extend, at this offset.
    fn reach(&self, offset: f64) -> f64 {
        offset.abs() + self.half_width + self.uncertainty
    }

    fn least_rate(&self, offset: f64) -> f64 {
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

/// The sample rate, and the signal's offset from the oscillator.
fn place(profile: &Profile, request: &Request<'_>, band: &Band) -> Result<(f64, f64)> {
    let clear = if profile.offset_tuning {
        band.clear_offset()
    } else {
        0.0
    };
    let wanted_rate = band.least_rate(request.offset.unwrap_or(clear));
    let sample_rate = match request.sample_rate {
        Some(rate) => rate,
        None if profile.sample_rate >= wanted_rate => profile.sample_rate,
        None => at_least(&profile.sample_rates, round_up(wanted_rate, 1e6)).unwrap_or(0.0),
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

impl Plan {
    pub fn new(profile: Profile, direction: Direction, request: Request<'_>) -> Result<Self> {
        let name = &profile.name;
        let (path, verb) = match direction {
            Direction::Transmit => (&profile.transmit, "transmit"),
            Direction::Receive => (&profile.receive, "receive"),
        };
        let Some(path) = path else {
            return Err(invalid!(
                "{name} cannot {verb}; use another radio for that end"
            ));
        };
        let device = device(&profile, request.device)?;
        check(
            "--frequency",
            request.frequency,
            &profile.frequencies,
            "Hz",
            name,
        )?;
        let band = Band {
            symbol_rate: request.symbol_rate,
            half_width: request.symbol_rate * (1.0 + request.rolloff) / 2.0,
            uncertainty: request.frequency * profile.tolerance_ppm * 1e-6,
        };
        let (sample_rate, offset) = place(&profile, &request, &band)?;
        if let Some(asked) = request.bandwidth {
            check("--bandwidth", asked, &profile.bandwidths, "Hz", name)?;
        }
        let wanted_bandwidth = (FILTER_REACHES * band.reach(offset)).min(sample_rate);
        require!(
            !request.bias_tee || profile.bias_tee.is_some(),
            "{name} has no bias tee; remove --bias-tee"
        );
        let mut gains = path.gains.clone();
        if let Some(text) = request.gain {
            set_gains(&mut gains, text).map_err(|error| error.at("--gain"))?;
        }
        let centre = request.frequency - offset;
        check(
            "--frequency less --offset",
            centre,
            &profile.frequencies,
            "Hz",
            name,
        )?;
        Ok(Self {
            direction,
            device,
            centre,
            offset,
            uncertainty: band.uncertainty,
            sample_rate,
            least_rate: band.least_rate(offset),
            bandwidth: request
                .bandwidth
                .or(at_least(&profile.bandwidths, wanted_bandwidth)),
            gains,
            antenna: pick("--antenna", request.antenna, &path.antennas)?,
            clock_source: pick(
                "--clock-source",
                request.clock_source,
                &profile.clock_sources,
            )?,
            bias_tee: request.bias_tee,
            profile,
        })
    }
}
