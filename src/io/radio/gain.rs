//! A radio's gain stages. The overall gain is never set: on a HackRF it turns on the amplifier.

use crate::Result;
use crate::text::{Unit, choose, quantity};
use std::ops::RangeInclusive;

/// In a list of gains, this lets the receiver find them.
const AUTOMATIC: &str = "auto";

/// One stage, in decibels.
#[derive(Clone, Debug)]
pub struct Gain {
    pub name: String,
    pub range: RangeInclusive<f64>,
    pub step: f64,
    pub value: f64,
    /// Whether the value is the user's, and not the profile's default.
    pub is_stated: bool,
}

impl Gain {
    /// Reads a profile's row.
    pub fn parse(row: &[String]) -> Result<Self> {
        let mut numbers = Vec::new();
        for text in row.iter().skip(1) {
            numbers.push(quantity(text, Unit::Decibel)?);
        }
        match numbers[..] {
            [low, high, step, value] if step > 0.0 && (low..=high).contains(&value) => Ok(Self {
                name: row[0].clone(),
                range: low..=high,
                step,
                value,
                is_stated: false,
            }),
            _ => Err(invalid!(
                "{row:?} is not [name, least, most, step, default]; write it like [\"VGA\", 0, 62, 2, 16]"
            )),
        }
    }

    pub fn least(&self) -> f64 {
        *self.range.start()
    }

    pub fn most(&self) -> f64 {
        *self.range.end()
    }

    fn set(&mut self, value: f64) -> Result<()> {
        let steps = (value - self.least()) / self.step;
        require!(
            self.range.contains(&value) && (steps - steps.round()).abs() < 1e-6,
            "{} cannot be {value} dB; use {} to {} in steps of {}",
            self.name,
            self.least(),
            self.most(),
            self.step
        );
        self.value = value;
        self.is_stated = true;
        Ok(())
    }

    /// Moves it up or down, each time by the fewest of its own steps that make 1 dB.
    #[cfg(feature = "soapy")]
    pub fn nudge(&mut self, times: i32) {
        let change = f64::from(times) * self.step * (1.0 / self.step).ceil();
        self.value = (self.value + change).clamp(self.least(), self.most());
    }
}

fn is_automatic(item: &str) -> bool {
    item.trim().eq_ignore_ascii_case(AUTOMATIC)
}

/// Whether a list of gains holds the word `auto`.
pub fn asks_for_automatic(text: &str) -> bool {
    text.split(',').any(is_automatic)
}

/// `text` is a value for the first stage, or `NAME=dB` pairs.
pub fn set_gains(gains: &mut [Gain], text: &str) -> Result<()> {
    require!(
        !gains.is_empty(),
        "this radio has no gain to set; remove it"
    );
    for item in text.split(',').filter(|item| !is_automatic(item)) {
        let (index, value) = match item.split_once('=') {
            Some((name, value)) => {
                let names: Vec<(&str, usize)> = gains
                    .iter()
                    .map(|gain| gain.name.as_str())
                    .zip(0..)
                    .collect();
                (choose(name, &names)?, value)
            }
            None => (0, item),
        };
        gains[index].set(quantity(value, Unit::Decibel)?)?;
    }
    Ok(())
}
