//! What went wrong with a signal or a radio, and what to try.

use crate::flowgraph::Settings;
use crate::measure::{Statistics, View, to_db};
use crate::text::engineering;

/// A peak is a signal if it has this many times the power of the spectrum's floor: 2 dB more.
const LEAST_PEAK: f32 = 1.6;
/// A signal's edges are where it has fallen to this share of its height.
const EDGE_HEIGHT: f32 = 0.35;

/// Less power than this is only what a filter has left of silence: −150 dBFS.
const SILENCE: f32 = 1e-15;

/// A remedy for each fault that a radio shows now or has shown.
pub fn radio(statistics: &Statistics) -> impl Iterator<Item = &'static str> {
    let health = statistics.radio();
    let mut remedies = Vec::new();
    if health.overflows > 0 {
        remedies.push("overflow: samples were lost; lower --sample-rate, close other programs, or use another USB port");
    }
    if health.underflows > 0 {
        remedies.push("underflow: the signal had a hole; lower --sample-rate, close other programs, or use another USB port");
    }
    if health.clipping {
        remedies
            .push("clipping: the level is too high; lower the receiver's gain or add attenuation");
    }
    if health.too_quiet && statistics.ever_locked() {
        remedies.push("the level is too low for the converter; raise the receiver's gain");
    } else if health.too_quiet {
        remedies.push(
            "the level is too low to find a signal; start the transmitter, or raise the gain",
        );
    }
    remedies.into_iter()
}

/// The one thing about CCSDS frames that may have been taken on trust.
pub fn randomiser(statistics: &Statistics) -> Option<&'static str> {
    if !statistics.is_randomiser_assumed() {
        return None;
    }
    Some(
        "these frames decode with or without the randomiser, so the standard's is assumed; if the transmitter has none, give --randomiser=false",
    )
}

/// A spectrum's strongest signal. Its centre and width are shares of the sample rate.
struct Peak {
    centre: f64,
    width: f64,
    height_db: f64,
}

fn strongest_peak(spectrum: &[f32]) -> Option<Peak> {
    let mut sorted = spectrum.to_vec();
    sorted.sort_by(f32::total_cmp);
    let floor = *sorted.get(sorted.len() / 10)?;
    let top = *sorted.last()?;
    if top <= LEAST_PEAK * floor {
        return None;
    }
    let peak = spectrum.iter().rposition(|&power| power == top)?;
    let edge = floor + EDGE_HEIGHT * (top - floor);
    let is_inside = |power: &&f32| **power > edge;
    let below = spectrum[..peak].iter().rev().take_while(is_inside).count() as f64;
    let above = spectrum[peak..].iter().take_while(is_inside).count() as f64;
    let bins = spectrum.len() as f64;
    Some(Peak {
        centre: (peak as f64 + (above - below) / 2.0) / bins - 0.5,
        width: (above + below) / bins,
        height_db: to_db(f64::from(top / floor.max(1e-9 * top))),
    })
}

fn what_was_seen(view: &View, sample_rate: f64) -> String {
    if view.periods == 0.0 {
        return "no samples".into();
    }
    if view.power < SILENCE {
        return "silence at the end".into();
    }
    let hertz = |share: f64| engineering((share * sample_rate).round());
    let shape = match strongest_peak(&view.spectrum) {
        Some(peak) => format!(
            "a signal {}Hz wide at {}Hz, {:.0} dB above the floor",
            hertz(peak.width),
            hertz(peak.centre),
            peak.height_db
        ),
        None => "a flat spectrum, like noise".into(),
    };
    format!("{shape}, at {:.0} dBFS", to_db(view.power.into()))
}

/// What to check where the format does not preset the waveform.
fn about_the_waveform(settings: &Settings) -> Vec<String> {
    let mut advice = Vec::new();
    let assumed = if settings.is_symbol_rate_assumed() {
        ", the default"
    } else {
        ""
    };
    advice.push(format!(
        "check --symbol-rate ({}Bd{assumed}), --sample-rate ({}S/s) and --rolloff ({})",
        engineering(settings.symbol_rate()),
        engineering(settings.sample_rate()),
        settings.rolloff()
    ));
    if let Some(format) = settings.raw_format() {
        advice.push(format!("check --format: the samples were read as {format}; hackrf_transfer writes ci8, rtl_sdr cu8, UHD ci16, GNU Radio cf32"));
    }
    if settings.is_real_passband() {
        advice.push("the samples were read as real: for audio, give --carrier HZ, or --baseband if it has none".into());
    }
    advice
}

fn things_to_try(settings: &Settings, view: &View) -> Vec<String> {
    if settings.is_simulated() {
        let has_esn0 = settings
            .channel()
            .is_some_and(|channel| channel.esn0.is_some());
        let flag = if has_esn0 { "--esn0" } else { "--ebn0" };
        return vec![format!("raise {flag}, or ease the channel")];
    }
    let mut advice = settings.sightings().to_vec();
    if settings.receives_on_air() {
        advice.push(
            "check that the transmitter is on, at the same --frequency, and raise the gains".into(),
        );
    }
    if !settings.is_audio() {
        advice.extend(about_the_waveform(settings));
    }
    advice.extend(settings.advice(view.periods));
    advice
}

/// Why there was no lock, as far as can be told.
pub fn no_lock(settings: &Settings, statistics: &Statistics, view: &View) -> String {
    if let Some(cause) = settings.cause_of_no_lock(statistics) {
        return format!("no lock: {cause}");
    }
    if settings.is_own_graph() {
        return "no lock: the meter found nothing that it knows; check that each receiving block undoes a sending one, with the same settings, that the noise is not too strong, and that the code can settle the phase which carrier_recovery leaves open".into();
    }
    let mut text = format!(
        "no lock. In {:.0} symbol periods the receiver saw {}. To try:",
        view.periods,
        what_was_seen(view, settings.sample_rate())
    );
    for advice in things_to_try(settings, view) {
        text += &format!("\n  - {advice}");
    }
    text
}
