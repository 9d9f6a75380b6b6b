//! Other people's signals, as settings.

use crate::Result;
use crate::setting::Scalar;
use crate::text::{Unit, bounded, quoted};
use std::ops::RangeInclusive;

/// The levels that an interferer may have, against the signal.
const LEAST_DB: f64 = -100.0;
const MOST_DB: f64 = 60.0;
const MOST_HERTZ: f64 = 5e9;

/// The fields of a value such as `2.5:-10`. `form` names them and gives an example.
pub(super) fn fields<'a>(
    text: &'a str,
    counts: RangeInclusive<usize>,
    form: &str,
) -> Result<Vec<&'a str>> {
    let fields: Vec<&str> = text.split(':').collect();
    require!(
        counts.contains(&fields.len()),
        "{} is not {form}",
        quoted(text)
    );
    Ok(fields)
}

/// Somebody else's QPSK, with the signal's roll-off.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// From the signal's carrier, in hertz.
    pub offset: f64,
    /// Its power against the signal's, in decibels.
    pub level_db: f64,
    /// `None` is the signal's.
    pub symbol_rate: Option<f64>,
    /// It is off for so many seconds, then on for as long, and so on. `None` is always on.
    pub spell: Option<f64>,
}

impl Neighbour {
    /// A steady neighbour at the signal's own symbol rate.
    pub const fn new(offset: f64, level_db: f64) -> Self {
        Self {
            offset,
            level_db,
            symbol_rate: None,
            spell: None,
        }
    }
}

impl Scalar for Neighbour {
    fn parse(text: &str) -> Result<Self> {
        let fields = fields(text, 2..=4, "HZ:DB[:RATE[:TIME]]; write it like 1.4M:20")?;
        let mut neighbour = Self::new(
            bounded(fields[0], Unit::Hertz, -MOST_HERTZ, MOST_HERTZ)?,
            bounded(fields[1], Unit::Decibel, LEAST_DB, MOST_DB)?,
        );
        if let Some(rate) = fields.get(2).filter(|rate| !rate.is_empty()) {
            neighbour.symbol_rate = Some(bounded(rate, Unit::Hertz, 1.0, 1e9)?);
        }
        if let Some(spell) = fields.get(3) {
            neighbour.spell = Some(bounded(spell, Unit::Seconds, 1e-9, 1e9)?);
        }
        Ok(neighbour)
    }

    fn text(&self) -> String {
        let optional = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
        let text = format!(
            "{}:{}:{}:{}",
            self.offset,
            self.level_db,
            optional(self.symbol_rate),
            optional(self.spell)
        );
        text.trim_end_matches(':').to_owned()
    }
}

/// An unmodulated carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tone {
    /// From the signal's carrier, in hertz.
    pub offset: f64,
    /// Its power against the signal's, in decibels.
    pub level_db: f64,
    /// In hertz per second.
    pub drift: f64,
}

impl Tone {
    /// A tone that does not drift.
    pub const fn new(offset: f64, level_db: f64) -> Self {
        Self {
            offset,
            level_db,
            drift: 0.0,
        }
    }
}

impl Scalar for Tone {
    fn parse(text: &str) -> Result<Self> {
        let fields = fields(text, 2..=3, "HZ:DB[:HZ/S]; write it like 200k:-3")?;
        Ok(Self {
            offset: bounded(fields[0], Unit::Hertz, -MOST_HERTZ, MOST_HERTZ)?,
            level_db: bounded(fields[1], Unit::Decibel, LEAST_DB, MOST_DB)?,
            drift: bounded(
                fields.get(2).unwrap_or(&"0"),
                Unit::HertzPerSecond,
                -1e12,
                1e12,
            )?,
        })
    }

    fn text(&self) -> String {
        format!("{}:{}:{}", self.offset, self.level_db, self.drift)
    }
}

/// Bursts of white noise, at random times.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseBursts {
    /// Their power after the matched filter, against the signal's, in decibels.
    pub level_db: f64,
    /// The share of the time that they take, up to a half.
    pub share: f64,
    /// The length of each, in symbols.
    pub symbols: f64,
}

impl NoiseBursts {
    /// Bursts of 50 symbols.
    pub const fn new(level_db: f64, share: f64) -> Self {
        Self {
            level_db,
            share,
            symbols: 50.0,
        }
    }
}

impl Scalar for NoiseBursts {
    fn parse(text: &str) -> Result<Self> {
        let fields = fields(text, 2..=3, "DB:SHARE[:SYMBOLS]; write it like 20:0.01")?;
        let mut bursts = Self::new(
            bounded(fields[0], Unit::Decibel, LEAST_DB, MOST_DB)?,
            bounded(fields[1], Unit::Plain, 1e-6, 0.5)?,
        );
        if let Some(symbols) = fields.get(2) {
            bursts.symbols = bounded(symbols, Unit::Plain, 1.0, 1e6)?;
        }
        Ok(bursts)
    }

    fn text(&self) -> String {
        format!("{}:{}:{}", self.level_db, self.share, self.symbols)
    }
}
