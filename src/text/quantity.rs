//! Numbers with SI prefixes and units: `915 MHz`, `2.4e9`, `250k`, `7 dB`, `10s`.

use super::words::quoted;
use crate::Result;

/// What a number measures, which decides the units and prefixes that it may be written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A frequency, a sample rate or a symbol rate.
    Hertz,
    /// A frequency's drift.
    HertzPerSecond,
    /// A level or a ratio, in decibels.
    Decibel,
    /// A time, from microseconds to hours.
    Seconds,
    /// Parts per million.
    Ppm,
    /// An angle.
    Degrees,
    /// A number of things, such as bits.
    Count,
    /// A number with no unit and no prefix.
    Plain,
}

impl Unit {
    /// Lower-case spellings, longest first, with their size in the base unit.
    fn spellings(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Hertz => &[
                ("symbols/s", 1.0),
                ("symbol/s", 1.0),
                ("sym/s", 1.0),
                ("baud", 1.0),
                ("sps", 1.0),
                ("s/s", 1.0),
                ("hz", 1.0),
                ("bd", 1.0),
            ],
            Self::HertzPerSecond => &[("hz/s", 1.0)],
            Self::Decibel => &[("dbfs", 1.0), ("db", 1.0)],
            Self::Seconds => &[
                ("min", 60.0),
                ("sec", 1.0),
                ("ms", 1e-3),
                ("us", 1e-6),
                ("s", 1.0),
                ("m", 60.0),
                ("h", 3600.0),
            ],
            Self::Ppm => &[("ppm", 1.0)],
            Self::Degrees => &[("deg", 1.0), ("°", 1.0)],
            Self::Count => &[("bits", 1.0), ("bit", 1.0)],
            Self::Plain => &[],
        }
    }

    fn examples(self) -> &'static str {
        match self {
            Self::Hertz => "250k, 915 MHz or 2.4e9",
            Self::HertzPerSecond => "-50 or 1 kHz/s",
            Self::Decibel => "7 or 6.5 dB",
            Self::Seconds => "10s, 500ms or 2min",
            Self::Ppm => "40 or -12.5 ppm",
            Self::Degrees => "3 or 90 deg",
            Self::Count => "1000, 1e7 or 20M",
            Self::Plain => "0.35 or 1e-5",
        }
    }
}

/// Reads a finite number in `unit`. `m` is mega in any letter case, since nothing here is measured in millihertz.
pub fn quantity(text: &str, unit: Unit) -> Result<f64> {
    let mut rest: String = text.to_lowercase().replace('−', "-");
    rest.retain(|c| !c.is_whitespace() && c != '_');
    let mut scale = 1.0;
    let prefixes: &[(&str, f64)] = match unit {
        Unit::Hertz | Unit::HertzPerSecond | Unit::Count => &[("k", 1e3), ("m", 1e6), ("g", 1e9)],
        _ => &[],
    };
    for suffixes in [unit.spellings(), prefixes] {
        if let Some((suffix, factor)) = suffixes.iter().find(|(suffix, _)| rest.ends_with(suffix)) {
            rest.truncate(rest.len() - suffix.len());
            scale *= factor;
        }
    }
    let value = rest.parse().unwrap_or(f64::NAN) * scale;
    require!(
        value.is_finite(),
        "{} is not a finite number; write it like {}",
        quoted(text),
        unit.examples()
    );
    // 2.4 × 1e9 is not quite 2.4e9 in binary.
    let is_nearly_whole = (value - value.round()).abs() < value.abs() * 1e-15;
    Ok(if is_nearly_whole {
        value.round()
    } else {
        value
    })
}

/// Four significant digits with an SI prefix, ready for a unit: `2.5 M`.
pub fn engineering(value: f64) -> String {
    let steps = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = steps
        .into_iter()
        // What would round to 1000 takes the next prefix.
        .find(|(scale, _)| value.abs() >= 0.99995 * scale)
        .unwrap_or((1.0, ""));
    let scaled = value / scale;
    let decimals = match scaled.abs() {
        100.0.. => 1,
        10.0.. => 2,
        _ => 3,
    };
    let digits = format!("{scaled:.decimals$}");
    let digits = digits.trim_end_matches('0').trim_end_matches('.');
    format!("{digits} {prefix}")
}

/// Rounds `value` to the place of the third significant digit of `scale`: a band's place is known to about a hundredth
/// of its width.
pub fn round_to_scale(value: f64, scale: f64) -> f64 {
    let step = 10f64.powf(scale.log10().floor() - 2.0);
    // Adding zero turns -0 into 0.
    (value / step).round() * step + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_agree() {
        for text in [
            "915M",
            "915 MHz",
            "915mhz",
            "0.915 GHz",
            "9.15e8",
            "915_000_000",
            "915000 kHz",
        ] {
            assert_eq!(quantity(text, Unit::Hertz), Ok(915e6), "{text}");
        }
        assert_eq!(quantity("−7 dB", Unit::Decibel), Ok(-7.0));
        assert_eq!(quantity("500ms", Unit::Seconds), Ok(0.5));
        assert_eq!(quantity("2 MS/s", Unit::Hertz), Ok(2e6));
    }

    #[test]
    fn nonsense_and_ambiguity_are_refused() {
        for text in ["", "NaN", "inf", "1e999", "7 dB", "1,5M", "M"] {
            assert!(quantity(text, Unit::Hertz).is_err(), "{text}");
        }
    }
}
