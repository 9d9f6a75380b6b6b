//! What is different for an air format that is sent as audio: its rates are preset, and its samples are real.

use crate::Result;
use crate::flowgraph::Description;
use crate::flowgraph::keys::formats;
use crate::phy::Audio;
use crate::setting::{Given, Role};
use crate::text::engineering;

impl Description {
    /// The title and the waveform of the chosen format, if it is audio.
    pub(in crate::flowgraph) fn audio(&self) -> Option<(&'static str, Audio)> {
        let framing = self.text("framing")?;
        let mut formats = formats().into_iter();
        let family = formats.find(|family| family.about.name == framing)?;
        Some((family.about.title, family.audio?))
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.text(key)?.parse().ok()
    }
}

/// Fills in the waveform of a format that is audio, and refuses what it cannot do.
pub fn preset(description: &mut Description, role: Role) -> Result<()> {
    let Some((title, audio)) = description.audio() else {
        return Ok(());
    };
    for key in ["radio", "rx_radio", "baseband"] {
        require!(
            !description.is_on(key),
            "{} does not suit {title}, which is audio on a carrier, for files and pipes; remove it",
            description.origin(key)
        );
    }
    let mut presets = vec![
        ("symbol_rate", audio.symbol_rate),
        ("sample_rate", audio.sample_rate),
        ("carrier", audio.carrier),
        ("rolloff", audio.rolloff),
    ];
    if role != Role::Receive {
        presets.push(("backoff", audio.backoff));
    }
    for (key, value) in presets {
        if description.text(key).is_none() {
            description.overrule(key, &value.to_string())?;
        }
    }
    require!(
        description.number("symbol_rate") == Some(audio.symbol_rate),
        "{title} has {} symbols per second; remove {}",
        audio.symbol_rate,
        description.origin("symbol_rate")
    );
    check_band(description, title, &audio)
}

/// A real signal must stay clear of its mirror images, at 0 Hz and at half the sample rate.
fn check_band(description: &Description, title: &str, audio: &Audio) -> Result<()> {
    let carrier = description.number("carrier").unwrap_or(audio.carrier);
    let rolloff = description.number("rolloff").unwrap_or(audio.rolloff);
    let half_width = (1.0 + rolloff.max(audio.rolloff)) * audio.symbol_rate / 2.0;
    require!(
        carrier.abs() >= half_width,
        "{title} on {}Hz would overlap its mirror image at this roll-off; give a {} of at least {}Hz",
        engineering(carrier),
        description.origin("carrier"),
        engineering(half_width)
    );
    let least = 2.0 * (carrier.abs() + half_width);
    let sample_rate = description.number("sample_rate").unwrap_or(least);
    require!(
        sample_rate >= least,
        "{} of {}S/s is too low for {title} on {}Hz; it needs at least {}S/s",
        description.origin("sample_rate"),
        engineering(sample_rate),
        engineering(carrier),
        engineering(least)
    );
    Ok(())
}
