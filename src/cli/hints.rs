//! What went wrong with a signal or a radio, and what to try.

use crate::flowgraph::{Role, Settings};
use crate::io::SampleFormat;
use crate::measure::{Statistics, View, to_db};
use crate::phy::native::header::VERSION;
use crate::text::engineering;

/// A remedy for each fault that a radio shows now or has shown.
pub fn radio(statistics: &Statistics) -> impl Iterator<Item = &'static str> {
    let health = statistics.radio;
    let faults = [
        (
            health.overflows > 0,
            "overflow: samples were lost; lower --sample-rate, close other programs, or use another USB port",
        ),
        (
            health.underflows > 0,
            "underflow: the signal had a hole; lower --sample-rate, close other programs, or use another USB port",
        ),
        (
            health.clipping,
            "clipping: the level is too high; lower the receiver's gain or add attenuation",
        ),
        (
            health.too_quiet && statistics.ever_locked,
            "the level is too low for the converter; raise the receiver's gain",
        ),
        (
            health.too_quiet && !statistics.ever_locked,
            "the level is too low to find a signal; start the transmitter, or raise the gain",
        ),
    ];
    faults
        .into_iter()
        .filter(|(seen, _)| *seen)
        .map(|(_, remedy)| remedy)
}

/// The one thing about CCSDS frames that may have been taken on trust.
pub fn randomiser(statistics: &Statistics) -> Option<&'static str> {
    statistics.randomiser_assumed.then_some(
        "these frames decode with or without the randomiser, so the standard's is assumed; if the transmitter has none, give --randomiser=false",
    )
}

/// The strongest feature of a spectrum: its centre and width as shares of the sample rate, and its height in dB.
fn feature(spectrum: &[f32]) -> Option<(f64, f64, f64)> {
    let mut sorted = spectrum.to_vec();
    sorted.sort_by(f32::total_cmp);
    let (floor, top) = (*sorted.get(sorted.len() / 10)?, *sorted.last()?);
    let peak = spectrum
        .iter()
        .rposition(|&power| power == top)
        .filter(|_| top > 1.6 * floor)?;
    let inside = |power: &&f32| **power > floor + 0.35 * (top - floor);
    let (below, above) = (
        spectrum[..peak].iter().rev().take_while(inside).count(),
        spectrum[peak..].iter().take_while(inside).count(),
    );
    let size = spectrum.len() as f64;
    Some((
        (peak as f64 + (above as f64 - below as f64) / 2.0) / size - 0.5,
        (above + below) as f64 / size,
        to_db(f64::from(top / floor.max(1e-9 * top))),
    ))
}

/// Why there was no lock, as far as can be told.
pub fn no_lock(
    settings: &Settings,
    raw_format: Option<SampleFormat>,
    statistics: &Statistics,
    view: &View,
) -> String {
    match statistics.unknown_version {
        Some(VERSION) => return "no lock: frames arrive in a scheme that is not in the catalogue; give the transmitter's with --scheme".into(),
        Some(version) => return format!("no lock: frames arrive in air format {version}, and this trellink reads {VERSION}; use a newer one"),
        None => {}
    }
    if let Some(bytes) = statistics.suggested_frame_bytes {
        return format!(
            "no lock: markers arrive, but their frames seem to hold {bytes} bytes; try --frame-bytes {bytes}, and if need be the other --rs-basis"
        );
    }
    let (sample_rate, hertz) = (settings.sample_rate, |share: f64| {
        format!("{}Hz", engineering((share * settings.sample_rate).round()))
    });
    let seen = match feature(&view.spectrum) {
        _ if view.periods == 0.0 => "no samples".into(),
        _ if view.power == 0.0 => "silence at the end".into(),
        Some((centre, width, height)) => {
            format!(
                "a signal {} wide at {}, {height:.0} dB above the floor",
                hertz(width),
                hertz(centre)
            )
        }
        None => "a flat spectrum, like noise".into(),
    };
    let level = if view.power > 0.0 {
        format!(", at {:.0} dBFS", to_db(view.power.into()))
    } else {
        String::new()
    };
    let (simulated, radio) = (
        settings.role == Role::Link && settings.channel.is_some(),
        settings.receiver.is_some(),
    );
    let tries = [
        (simulated, "raise --ebn0, or ease the channel".to_owned()),
        (
            settings.ccsds.is_none() && view.periods < 17_000.0,
            "give more signal: a frame takes about 18000 symbols, so the input is too short or truncated".into(),
        ),
        (radio, "check that the transmitter is on, at the same --frequency, and raise the gains".into()),
        (
            !simulated,
            format!(
                "check --symbol-rate ({}Bd{}), --sample-rate ({}S/s) and --rolloff ({})",
                engineering(settings.symbol_rate),
                if settings.rates_assumed { ", the default" } else { "" },
                engineering(sample_rate),
                settings.rolloff
            ),
        ),
        (
            raw_format.is_some(),
            format!(
                "check --format: the samples were read as {}; hackrf_transfer writes ci8, rtl_sdr cu8, UHD ci16, GNU Radio cf32",
                raw_format.unwrap_or(SampleFormat::CF32)
            ),
        ),
        (
            settings.real_input && !settings.baseband,
            "the samples were read as real: for audio, give --carrier HZ, or --baseband if it has none".into(),
        ),
        (!simulated && settings.ccsds.is_none(), "for a spacecraft, add --framing ccsds".into()),
        (
            !simulated && settings.ccsds.is_some(),
            "check --frame-bytes and --interleave, and try the other --rs-basis, with and without --differential"
                .into(),
        ),
    ];
    let tries: String = tries
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, advice)| format!("\n  - {advice}"))
        .collect();
    format!(
        "no lock. In {:.0} symbol periods the receiver saw {seen}{level}. To try:{tries}",
        view.periods
    )
}
