//! What a kind of radio can do, described in TOML.

use crate::Result;
use crate::text::{self, Table, Unit, quantity, quoted};
use std::ops::RangeInclusive;

macro_rules! built_in {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../hw-profiles/", $name, ".toml")))),*] };
}

pub const PROFILES: [(&str, &str); 6] = built_in!(
    "hackrf",
    "usrp-b200",
    "usrp-b210",
    "usrp-n210",
    "usrp-x310",
    "rtlsdr"
);

/// SoapySDR's `key=value` lists.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments(pub std::collections::BTreeMap<String, String>);

impl Arguments {
    pub fn parse(text: &str) -> Result<Self> {
        // SoapySDR drops an item with no '=', which turns "hackrf" into "any device at all".
        let pair = |item: &str| match item.split_once('=').filter(|_| !item.contains('\0')) {
            Some((key, value)) => Ok((key.trim().to_owned(), value.trim().to_owned())),
            None => Err(invalid!(
                "{} is not key=value; write it like driver=hackrf,serial=1234",
                quoted(item)
            )),
        };
        text.split(',')
            .filter(|item| !item.trim().is_empty())
            .map(pair)
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .get(key)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }
}

impl std::fmt::Display for Arguments {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(
            &self
                .0
                .iter()
                .map(|(key, value)| format!("{key}={value}"))
                .collect::<Vec<_>>()
                .join(","),
        )
    }
}

#[derive(Clone, Debug)]
pub struct Gain {
    pub name: String,
    pub range: RangeInclusive<f64>,
    pub step: f64,
    pub value: f64,
}

/// One direction's controls. The first gain and the first antenna are the main ones.
#[derive(Clone, Debug)]
pub struct Path {
    pub gains: Vec<Gain>,
    pub antennas: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: String,
    pub device: Arguments,
    /// Words in a device's listing that mark it as this model.
    pub models: Vec<String>,
    pub full_duplex: bool,
    pub frequencies: Vec<RangeInclusive<f64>>,
    pub sample_rates: Vec<RangeInclusive<f64>>,
    pub sample_rate: f64,
    /// Empty where the filter cannot be set.
    pub bandwidths: Vec<RangeInclusive<f64>>,
    pub offset_tuning: bool,
    pub tolerance_ppm: f64,
    /// The first is the default.
    pub clock_sources: Vec<String>,
    pub backoff_db: f64,
    /// The buffers of zeros that push the last samples out of a driver that ignores end-of-burst.
    #[cfg_attr(not(feature = "soapy"), allow(dead_code))]
    pub flush_buffers: usize,
    /// The driver's name for its bias tee.
    pub bias_tee: Option<String>,
    pub transmit: Option<Path>,
    pub receive: Option<Path>,
}

/// Each item is one value, or a pair for all values between.
fn ranges(table: &Table, key: &str, required: bool) -> Result<Vec<RangeInclusive<f64>>> {
    let range = |row: &Vec<String>| match row
        .iter()
        .map(|text| quantity(text, Unit::Hertz))
        .collect::<Result<Vec<f64>>>()?[..]
    {
        [only] if only > 0.0 => Ok(only..=only),
        [low, high] if 0.0 <= low && low <= high => Ok(low..=high),
        _ => Err(invalid!(
            "{row:?} is neither a value nor a rising pair; write it like [[\"2M\", \"20M\"]]"
        )),
    };
    let ranges = table
        .rows(key)?
        .iter()
        .map(range)
        .collect::<Result<Vec<_>>>()
        .map_err(|error| error.at(key))?;
    require!(
        !required || !ranges.is_empty(),
        "{key} is missing; add it like {key} = [[\"2M\", \"20M\"]]"
    );
    Ok(ranges)
}

fn words(table: &Table, key: &str) -> Result<Vec<String>> {
    let words = table.list(key)?;
    require!(
        !words.concat().contains('\0'),
        "{} holds a NUL character; remove it",
        table.place(key)
    );
    Ok(words)
}

fn path(parent: &Table, key: &str) -> Result<Option<Path>> {
    let Some(table) = parent.table(key)? else {
        return Ok(None);
    };
    table.allow(&["gains", "antennas"])?;
    words(&table, "gains")?;
    let gain = |row: &Vec<String>| match row
        .iter()
        .skip(1)
        .map(|text| quantity(text, Unit::Decibel))
        .collect::<Result<Vec<f64>>>()?[..]
    {
        [low, high, step, value] if step > 0.0 && (low..=high).contains(&value) => Ok(Gain {
            name: row[0].clone(),
            range: low..=high,
            step,
            value,
        }),
        _ => Err(invalid!(
            "{row:?} is not [name, least, most, step, default]; write it like [\"VGA\", 0, 62, 2, 16]"
        )),
    };
    let gains = table
        .rows("gains")?
        .iter()
        .map(gain)
        .collect::<Result<_>>()
        .map_err(|error| error.at(table.place("gains")))?;
    Ok(Some(Path {
        gains,
        antennas: words(&table, "antennas")?,
    }))
}

impl Profile {
    /// A built-in name or a path.
    pub fn open(name: &str) -> Result<Self> {
        Self::parse(
            name,
            &text::built_in_or_file(name, &PROFILES, "radio profile")?,
        )
        .map_err(|error| error.at(name))
    }

    fn parse(name: &str, text: &str) -> Result<Self> {
        let table = Table::parse(text)?;
        #[rustfmt::skip]
        table.allow(&[
            "description", "device", "models", "full_duplex", "frequencies", "sample_rates", "sample_rate", "bandwidths",
            "offset_tuning", "tolerance_ppm", "clock_sources", "backoff", "flush_buffers", "bias_tee", "tx", "rx",
        ])?;
        let within = |key: &str, unit: Unit, usual: f64, most: f64| {
            let value = table.number(key, unit)?.unwrap_or(usual);
            require!(
                (0.0..=most).contains(&value),
                "{key} is {value}; it must be from 0 to {most}"
            );
            Ok(value)
        };
        let sample_rates = ranges(&table, "sample_rates", true)?;
        Ok(Self {
            name: name.into(),
            device: Arguments::parse(&table.text("device")?.unwrap_or_default())
                .map_err(|error| error.at("device"))?,
            models: table.list("models")?,
            full_duplex: table.flag("full_duplex")?.unwrap_or(false),
            frequencies: ranges(&table, "frequencies", true)?,
            sample_rate: within("sample_rate", Unit::Hertz, *sample_rates[0].start(), 1e10)?,
            sample_rates,
            bandwidths: ranges(&table, "bandwidths", false)?,
            offset_tuning: table.flag("offset_tuning")?.unwrap_or(true),
            tolerance_ppm: within("tolerance_ppm", Unit::Ppm, 40.0, 1000.0)?,
            clock_sources: words(&table, "clock_sources")?,
            backoff_db: within("backoff", Unit::Decibel, 12.0, 60.0)?,
            flush_buffers: within("flush_buffers", Unit::Count, 0.0, 1000.0)? as usize,
            bias_tee: words(&table, "bias_tee")?.pop(),
            transmit: path(&table, "tx")?,
            receive: path(&table, "rx")?,
        })
    }

    /// Whether a listed device is of this kind.
    pub fn fits(&self, listing: &Arguments) -> bool {
        let text = listing.to_string().to_lowercase();
        let model = self.models.is_empty()
            || self
                .models
                .iter()
                .any(|model| text.contains(&model.to_lowercase()));
        model && listing.get("driver") == self.device.get("driver")
    }
}
