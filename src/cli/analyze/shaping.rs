//! A shaped scheme's distribution, as text and as JSON.

use super::six_digits;
use super::text::row;
use crate::analysis::Shaping;
use serde_json::{Value, json};

/// The longest bar, in characters.
const BAR: f64 = 40.0;

pub fn distribution(shaping: &Shaping) -> Vec<Value> {
    let mut values = Vec::new();
    for amplitude in &shaping.amplitudes {
        values.push(json!({
            "amplitude": amplitude.level,
            "count": amplitude.count,
            "probability": six_digits(amplitude.probability),
        }));
    }
    values
}

pub fn describe(text: &mut String, shaping: &Shaping) {
    let levels = 2 * shaping.amplitudes.len();
    row(
        text,
        "each axis",
        format!(
            "{levels}-PAM, with an entropy of {:.3} bits",
            shaping.entropy
        ),
    );
    row(
        text,
        "shaping gain",
        format!("{:.2} dB over uniform PAM of that entropy", shaping.gain_db),
    );
    if let Some(gain_db) = shaping.capacity_gain_db {
        row(
            text,
            "",
            format!("{gain_db:.2} dB in capacity over uniform {levels}-PAM at this rate"),
        );
    }
}

pub fn histogram(text: &mut String, shaping: &Shaping) {
    *text += "\namplitude  probability\n";
    let most = shaping.amplitudes[0].probability;
    for amplitude in &shaping.amplitudes {
        let bar = "#".repeat((BAR * amplitude.probability / most).round() as usize);
        let line = format!(
            "{:>9} {:>12.5}  {bar}",
            format!("±{}", amplitude.level),
            amplitude.probability
        );
        *text += line.trim_end();
        *text += "\n";
    }
}
