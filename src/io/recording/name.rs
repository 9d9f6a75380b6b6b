//! What the name of a raw recording says, as other programs write it.
//!
//! | Program | Example |
//! |---|---|
//! | gqrx | `gqrx_20240101_120000_915000000_1800000_fc.raw` |
//! | rtl_433 | `g001_433.92M_250k.cu8` |
//! | SatDump | `2024-01-01_12-00-00_6000000SPS_1701300000Hz.s16` |
//! | osmocom_fft | `name-f9.150000e+08-s2.000000e+06-t20240101120000.cfile` |

use crate::io::SampleFormat;

/// The sample rates that a name is believed about.
const RATES: std::ops::RangeInclusive<f64> = 100.0..=1e10;

/// The extension that SatDump gives to complex samples, and SoX to real ones.
pub const SIGNED_16: &str = "s16";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Named {
    pub format: Option<SampleFormat>,
    pub sample_rate: Option<f64>,
}

/// The number before `unit`, which may have an SI prefix.
fn with_unit(word: &str, unit: &str) -> Option<f64> {
    let number = word.strip_suffix(unit)?;
    for (prefix, scale) in [("k", 1e3), ("m", 1e6), ("g", 1e9), ("", 1.0)] {
        if let Some(digits) = number.strip_suffix(prefix) {
            return Some(decimal(digits)? * scale);
        }
    }
    None
}

fn decimal(digits: &str) -> Option<f64> {
    if digits.starts_with(|c: char| c.is_ascii_digit()) {
        digits.parse().ok()
    } else {
        None
    }
}

/// The rate, which comes just before the last `fc`.
fn gqrx(words: &[&str]) -> Option<f64> {
    let start = words.iter().position(|&word| word == "gqrx")?;
    match words[start + 1..] {
        [_date, _time, _frequency, rate, "fc", ..] => decimal(rate),
        _ => None,
    }
}

/// A bare `250k` could be a symbol rate, so it counts only beside a frequency, as rtl_433 writes them.
fn rtl_433(words: &[&str]) -> Option<f64> {
    let ending = |word: &str, prefix: &str| decimal(word.strip_suffix(prefix)?);
    let pair = words
        .windows(2)
        .find(|pair| ending(pair[0], "m").is_some() && ending(pair[1], "k").is_some())?;
    Some(ending(pair[1], "k")? * 1e3)
}

fn osmocom(words: &[&str]) -> Option<f64> {
    let after = |word: &str, letter: char| {
        let digits = word.strip_prefix(letter)?;
        if digits.contains("e+") {
            decimal(digits)
        } else {
            None
        }
    };
    let pair = words
        .windows(2)
        .find(|pair| after(pair[0], 'f').is_some())?;
    after(pair[1], 's')
}

pub fn parse(file_name: &str) -> Named {
    let lower = file_name.to_lowercase();
    let lower = lower.strip_suffix(".gz").unwrap_or(&lower);
    let (stem, extension) = lower.rsplit_once('.').unwrap_or((lower, ""));
    let words: Vec<&str> = stem.split(['_', '-', ' ']).collect();
    let in_sps = words.iter().find_map(|word| with_unit(word, "sps"));
    let is_satdump = in_sps.is_some() && words.iter().any(|word| with_unit(word, "hz").is_some());
    let format = match extension {
        "raw" if gqrx(&words).is_some() => "cf32",
        "f32" if is_satdump => "cf32",
        SIGNED_16 => "ci16",
        "s8" => "ci8",
        "u8" if is_satdump => "cu8",
        other => other,
    };
    let sample_rate = gqrx(&words)
        .or(in_sps)
        .or(rtl_433(&words))
        .or(osmocom(&words));
    Named {
        format: SampleFormat::parse(format).ok(),
        // 2.048 × 1e6 is not quite whole in binary.
        sample_rate: sample_rate
            .filter(|rate| RATES.contains(rate))
            .map(|rate| (rate * 1e3).round() / 1e3),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_programs_names_are_read_and_ordinary_ones_are_not() {
        for (name, format, sample_rate) in [
            (
                "gqrx_20240101_120000_915000000_1800000_fc.raw",
                Some("cf32"),
                Some(1.8e6),
            ),
            ("g001_433.92M_250k.cu8", Some("cu8"), Some(250e3)),
            ("g017_868M_1024k.cs16.gz", Some("ci16"), Some(1024e3)),
            ("tyre_433.92MHz_2.048Msps.cu8", Some("cu8"), Some(2.048e6)),
            (
                "2024-01-01_12-00-00_6000000SPS_1701300000Hz.f32",
                Some("cf32"),
                Some(6e6),
            ),
            (
                "2024-01-01_12-00-00_6000000SPS_1701300000Hz.S8",
                Some("ci8"),
                Some(6e6),
            ),
            (
                "name-f9.150000e+08-s2.000000e+06-t20240101120000.cfile",
                Some("cf32"),
                Some(2e6),
            ),
            ("test_250k.cf32", Some("cf32"), None),
            ("qpsk_4sps.cf32", Some("cf32"), None),
            ("run-f1-s200.f32", Some("rf32"), None),
            ("capture.raw", None, None),
        ] {
            let format = format.map(|format| SampleFormat::parse(format).unwrap());
            assert_eq!(
                parse(name),
                Named {
                    format,
                    sample_rate
                },
                "{name}"
            );
        }
    }
}
