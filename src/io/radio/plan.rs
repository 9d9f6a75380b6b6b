//! A radio's settings for one run, checked against its profile before any device is touched.

use super::profile::{Arguments, Gain, Profile};
use crate::Result;
use crate::text::{Unit, choose, engineering, quantity};
use std::ops::RangeInclusive;

/// The share of the sample rate that a radio's filters leave usable.
const USABLE: f64 = 0.9;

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

fn allowed(
    flag: &str,
    value: f64,
    ranges: &[RangeInclusive<f64>],
    unit: &str,
    profile: &str,
) -> Result<f64> {
    let show = |value: &f64| format!("{}{unit}", engineering(*value));
    let spans: Vec<String> = ranges
        .iter()
        .map(|r| {
            if r.start() == r.end() {
                show(r.start())
            } else {
                format!("{} to {}", show(r.start()), show(r.end()))
            }
        })
        .collect();
    require!(
        !spans.is_empty(),
        "{profile} has no {flag} to set; remove it"
    );
    require!(
        holds(ranges, value),
        "{flag} {} is not possible on {profile}; use {}",
        show(&value),
        spans.join(", ")
    );
    Ok(value)
}

fn pick(flag: &str, asked: Option<&str>, known: &[String]) -> Result<Option<String>> {
    require!(
        asked.is_none() || !known.is_empty(),
        "this radio has no {flag} to set; remove it"
    );
    let choices: Vec<(&str, &String)> = known.iter().map(|name| (name.as_str(), name)).collect();
    Ok(asked
        .map(|name| choose(name, &choices).map_err(|error| error.at(flag)))
        .transpose()?
        .or(known.first())
        .cloned())
}

/// `text` is a value for the main gain, or `NAME=dB` pairs. The overall gain is never set: on a HackRF it turns on
/// the amplifier.
fn set_gains(gains: &mut [Gain], text: &str) -> Result<()> {
    require!(
        !gains.is_empty(),
        "this radio has no gain to set; remove it"
    );
    for item in text.split(',') {
        let names: Vec<(&str, usize)> = gains
            .iter()
            .enumerate()
            .map(|(index, gain)| (gain.name.as_str(), index))
            .collect();
        let (index, value) = item
            .split_once('=')
            .map_or(Ok((0, item)), |(name, value)| {
                choose(name, &names).map(|index| (index, value))
            })?;
        let (gain, value) = (&mut gains[index], quantity(value, Unit::Decibel)?);
        let steps = (value - gain.range.start()) / gain.step;
        require!(
            gain.range.contains(&value) && (steps - steps.round()).abs() < 1e-6,
            "{} cannot be {value} dB; use {} to {} in steps of {}",
            gain.name,
            gain.range.start(),
            gain.range.end(),
            gain.step
        );
        gain.value = value;
    }
    Ok(())
}

impl Plan {
    pub fn new(profile: Profile, direction: Direction, request: Request<'_>) -> Result<Self> {
        let name = &profile.name;
        let path = if direction == Direction::Transmit {
            &profile.transmit
        } else {
            &profile.receive
        };
        let path = path.as_ref().ok_or_else(|| {
            invalid!(
                "{name} cannot {}; use another radio for that end",
                format!("{direction:?}").to_lowercase()
            )
        })?;
        let given =
            Arguments::parse(request.device.unwrap_or("")).map_err(|error| error.at("--device"))?;
        // Another driver would not understand the profile's arguments.
        let mut device = if given
            .get("driver")
            .is_none_or(|driver| Some(driver) == profile.device.get("driver"))
        {
            profile.device.clone()
        } else {
            Arguments::default()
        };
        device.0.extend(given.0);
        require!(
            device.get("driver").is_some(),
            "no driver is named, and trellink never guesses a device; give --device driver=NAME (`trellink devices` lists them)"
        );
        allowed(
            "--frequency",
            request.frequency,
            &profile.frequencies,
            "Hz",
            name,
        )?;
        let half = request.symbol_rate * (1.0 + request.rolloff) / 2.0;
        let uncertainty = request.frequency * profile.tolerance_ppm * 1e-6;
        let clear = if profile.offset_tuning {
            ((1.1 * half + uncertainty + 1e4) / 1e3).ceil() * 1e3
        } else {
            0.0
        };
        let rate_for = |offset: f64| {
            (2.0 * (offset.abs() + half + uncertainty) / USABLE).max(2.0 * request.symbol_rate)
        };
        let usual = Some(profile.sample_rate)
            .filter(|&rate| rate >= rate_for(request.offset.unwrap_or(clear)));
        let fitting = || {
            at_least(
                &profile.sample_rates,
                (rate_for(request.offset.unwrap_or(clear)) / 1e6).ceil() * 1e6,
            )
        };
        let sample_rate = allowed(
            "--sample-rate",
            request
                .sample_rate
                .or(usual)
                .or_else(fitting)
                .unwrap_or(0.0),
            &profile.sample_rates,
            "S/s",
            name,
        )?;
        // With no room to move aside, the receiver's DC correction has to do.
        let mut offset = request.offset.unwrap_or(if rate_for(clear) <= sample_rate {
            clear
        } else {
            0.0
        });
        if request.offset.is_none() && !holds(&profile.frequencies, request.frequency - offset) {
            offset = -offset;
        }
        let least_rate = rate_for(offset);
        require!(
            least_rate <= sample_rate,
            "--symbol-rate {}needs at least {}S/s here, but the sample rate is {}S/s; lower it, or raise --sample-rate",
            format!("{} ", engineering(request.symbol_rate).trim()),
            engineering(least_rate),
            engineering(sample_rate)
        );
        let bandwidth = request
            .bandwidth
            .map(|asked| allowed("--bandwidth", asked, &profile.bandwidths, "Hz", name))
            .transpose()?;
        require!(
            !request.bias_tee || profile.bias_tee.is_some(),
            "{name} has no bias tee; remove --bias-tee"
        );
        let mut gains = path.gains.clone();
        request
            .gain
            .map_or(Ok(()), |text| set_gains(&mut gains, text))
            .map_err(|error| error.at("--gain"))?;
        Ok(Self {
            centre: allowed(
                "--frequency less --offset",
                request.frequency - offset,
                &profile.frequencies,
                "Hz",
                name,
            )?,
            bandwidth: bandwidth.or(at_least(
                &profile.bandwidths,
                (2.4 * (offset.abs() + half + uncertainty)).min(sample_rate),
            )),
            antenna: pick("--antenna", request.antenna, &path.antennas)?,
            clock_source: pick(
                "--clock-source",
                request.clock_source,
                &profile.clock_sources,
            )?,
            bias_tee: request.bias_tee,
            direction,
            device,
            offset,
            uncertainty,
            sample_rate,
            least_rate,
            gains,
            profile,
        })
    }
}
