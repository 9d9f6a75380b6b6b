//! Finds the signals in a stretch of samples, knowing nothing of them.
//!
//! One FFT takes in the whole stretch ([`panorama`]). Its power, at several resolutions, is cut into bands. A band's two
//! edges give its symbol rate ([`rate`]), and a raised cosine fitted at that rate gives its centre, roll-off and level
//! ([`shape`]). Bands with no rate of their own are also tried together, since an echo cuts one signal into several.
//! This serves any linear modulation with a roll-off, and [`keyed`] looks further for the others. It allocates, and is
//! not for a running stream.

mod keyed;
mod panorama;
mod rate;
mod shape;

pub use keyed::Prober;
pub use panorama::{Panorama, Spike};
pub use shape::Pulse;

use super::bands::BandFinder;
use super::wrap;
use rustfft::FftPlanner;
use std::mem::discriminant;

/// The sizes of the spectra that are cut into bands, and the widths in bins that each is good for.
const SIZES: [usize; 5] = [1 << 7, 1 << 9, 1 << 11, 1 << 13, 1 << 15];
const LEAST_BINS: f64 = 8.0;
const MOST_BINS: f64 = 72.0;
const LEAST_AVERAGES: f32 = 8.0;
/// A median this far above the floor may be noise that a filter has shaped, with weak signals on top of it.
const SHAPED_NOISE: f32 = 1.3;
/// The most humps that make one signal, and the greatest ratio of their levels.
const MOST_HUMPS: usize = 6;
const HUMP_RATIO: f32 = 8.0;
/// The most places whose rate is sought in one spectrum.
const MOST_TRIES: usize = 48;
/// With fewer symbols, or a lower Es/N0, a spectrum is so ragged that anything fits.
const SHAPE_SYMBOLS: f64 = 3000.0;
const SHAPE_SNR: f64 = 0.2;
/// The most signals that are kept although their spectra do not fit.
const MOST_UNSHAPED: usize = 8;
/// Two measurements of one symbol rate agree to this share, if each had 250 symbols.
const SAME_RATE: f64 = 0.004;
/// A signal's usual width with its skirts, in symbol rates.
const SKIRTED_WIDTH: f64 = 1.25;
/// Unfiltered FSK and MSK have at most this share of their power per symbol rate, at one symbol rate from a tone.
const FSK_SIDELOBES: f64 = 0.4;
const MSK_SIDELOBES: f64 = 0.02;
/// The least Es/N0 of a signal: −13 dB.
const LEAST_SNR: f64 = 0.05;

/// What sort of modulation a signal has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Any linear one without an offset, or a signal with no symbol rate.
    Plain,
    Oqpsk,
    Gmsk,
    /// With tones so many symbol rates apart.
    Fsk {
        tones: usize,
        spacing: f64,
    },
}

/// A signal. Frequencies are in cycles per sample, and powers are against full scale.
#[derive(Clone, Copy, Debug)]
pub struct Emission {
    pub centre: f64,
    /// At half power. If it has a `pulse`, this is its symbol rate.
    pub width: f64,
    pub power: f64,
    /// Its spectral density over the noise's, which is Es/N0 if it has a `pulse`.
    pub snr: f64,
    pub pulse: Option<Pulse>,
    pub kind: Kind,
    /// The samples that all this was measured on.
    pub samples: usize,
}

impl Emission {
    pub fn symbols(&self) -> f64 {
        self.width * self.samples as f64
    }

    /// The outermost tone's distance from the carrier, if it is FSK.
    pub fn deviation(&self) -> Option<f64> {
        let Kind::Fsk { tones, spacing } = self.kind else {
            return None;
        };
        Some((tones - 1) as f64 / 2.0 * spacing * self.width)
    }

    /// The band that it takes up: its width, and for FSK the distance between its outermost tones too.
    pub fn span(&self) -> f64 {
        self.width + 2.0 * self.deviation().unwrap_or(0.0)
    }

    /// The roll-off, if it has root-raised-cosine pulses.
    pub fn rolloff(&self) -> Option<f64> {
        match self.kind {
            Kind::Plain | Kind::Oqpsk => Some(self.pulse?.rolloff),
            Kind::Gmsk | Kind::Fsk { .. } => None,
        }
    }

    /// Whether its spectrum alone, or a demodulator, shows it to be of this kind and rate.
    pub fn is_shaped(&self) -> bool {
        let is_clear = self.symbols() > SHAPE_SYMBOLS && self.snr > SHAPE_SNR;
        (is_clear || self.kind != Kind::Plain) && self.pulse.is_some_and(|pulse| pulse.fits)
    }

    /// Marks it as an unlikely reading of its band, which only frames can bear out.
    pub fn doubt(&mut self) {
        if let Some(pulse) = &mut self.pulse {
            pulse.fits = false;
        }
    }

    /// Whether the other has the same kind, the same place and the same symbol rate.
    pub fn is_same(&self, other: &Self) -> bool {
        let are_rated = self.pulse.is_some() && other.pulse.is_some();
        let are_alike = discriminant(&self.kind) == discriminant(&other.kind);
        are_rated
            && are_alike
            && self.overlaps(other)
            && (self.width / other.width - 1.0).abs() < SAME_RATE
    }

    /// Whether the other may be a part of this one: within it and not much stronger, or no higher than its sidelobes.
    pub fn covers(&self, other: &Self) -> bool {
        let distance = wrap(self.centre - other.centre).abs();
        if distance < self.span() / 2.0 {
            return other.power < 2.0 * self.power;
        }
        let from_tone = (distance - self.deviation().unwrap_or(0.0)) / self.width;
        let envelope = match self.kind {
            Kind::Fsk { .. } => FSK_SIDELOBES / from_tone.powi(2),
            Kind::Gmsk => MSK_SIDELOBES / from_tone.powi(4),
            Kind::Plain | Kind::Oqpsk => 0.0,
        };
        other.power / other.span() < envelope * self.power / self.width
    }

    /// Whether the middle of either lies within the other.
    pub fn overlaps(&self, other: &Self) -> bool {
        wrap(self.centre - other.centre).abs() < self.span().max(other.span()) / 2.0
    }
}

/// A band of one spectrum, as a signal of unknown rate.
struct Hump {
    emission: Emission,
    level: f32,
    is_prominent: bool,
    /// How far its skirts reach below and above its half-power band.
    skirts: [f64; 2],
}

/// From the lowest frequency above 0 Hz upward and around.
fn humps(panorama: &Panorama, spectrum: &[f32], finder: &mut BandFinder) -> Vec<Hump> {
    let size = spectrum.len() as f64;
    finder.find(
        spectrum,
        panorama.averages(spectrum.len()),
        LEAST_BINS / 2.0,
    );
    let mut humps = Vec::new();
    for band in &finder.bands {
        let density = f64::from(band.level - finder.floor);
        let emission = Emission {
            centre: wrap(band.centre() / size),
            width: band.width() / size,
            power: density * band.width() / size * panorama.power,
            snr: density / f64::from(finder.floor),
            pulse: None,
            kind: Kind::Plain,
            samples: panorama.samples,
        };
        humps.push(Hump {
            emission,
            level: band.level,
            skirts: [
                (band.low - band.first as f64) / size,
                (band.last as f64 - band.high) / size,
            ],
            is_prominent: band.is_prominent(finder.floor),
        });
    }
    humps
}

/// So many humps in a row as one signal, if they are close enough and alike enough.
fn join(humps: &[Hump], first: usize, count: usize) -> Option<Emission> {
    let mut joined = humps[first].emission;
    let low = joined.centre - joined.width / 2.0;
    for step in 1..count {
        let hump = &humps[(first + step) % humps.len()];
        let next = &hump.emission;
        let reach = (next.centre - low).rem_euclid(1.0) + next.width / 2.0;
        let gap = reach - next.width - joined.width;
        let ratio = hump.level / humps[first].level;
        if gap > 2.0 * next.width.max(joined.width) || ratio.max(ratio.recip()) > HUMP_RATIO {
            return None;
        }
        joined.width = reach;
        joined.centre = wrap(low + reach / 2.0);
    }
    Some(joined)
}

/// The signal at a place, if it has a rate. An echo can leave its half-power band far narrower than that, and to one side,
/// so the band that its `skirts` cover is tried too.
fn measure(
    panorama: &Panorama,
    place: Emission,
    [below, above]: [f64; 2],
    planner: &mut FftPlanner<f32>,
) -> Option<Emission> {
    let skirted = Emission {
        centre: place.centre + (above - below) / 2.0,
        width: ((below + place.width + above) / SKIRTED_WIDTH).min(0.9),
        ..place
    };
    for place in [place, skirted] {
        let Some(rate) = rate::find(panorama, &place, planner) else {
            continue;
        };
        let signal = shape::fit(panorama, place.centre, rate, Kind::Plain);
        // At two samples per symbol, the gap between a signal's edges is one symbol rate wide too.
        if signal.snr > LEAST_SNR {
            return Some(signal);
        }
    }
    None
}

/// Adds the signals whose rates can be found among the humps of a spectrum of this size.
fn add_rated(
    panorama: &Panorama,
    humps: &[Hump],
    size: usize,
    is_open: impl Fn(&Emission) -> bool,
    is_sure: impl Fn(&Emission) -> bool,
    planner: &mut FftPlanner<f32>,
    rated: &mut Vec<Emission>,
) {
    let mut tries = 0;
    for count in 1..=MOST_HUMPS.min(humps.len()) {
        for first in 0..humps.len() {
            let Some(place) = join(humps, first, count) else {
                continue;
            };
            let bins = place.width * size as f64;
            let suits_size = bins >= LEAST_BINS
                && (bins <= MOST_BINS * count as f64 || size == SIZES[0])
                && place.width < 1.0;
            let is_taken = rated
                .iter()
                .any(|known| known.overlaps(&place) && (known.is_shaped() || is_sure(known)));
            if !suits_size || is_taken || tries == MOST_TRIES || !is_open(&place) {
                continue;
            }
            tries += 1;
            let last = (first + count - 1) % humps.len();
            let skirts = [humps[first].skirts[0], humps[last].skirts[1]];
            let Some(signal) = measure(panorama, place, skirts, planner) else {
                continue;
            };
            let unshaped = rated.iter().filter(|known| !known.is_shaped()).count();
            let is_new = !rated.iter().any(|known| known.is_same(&signal));
            if signal.is_shaped() || (is_new && unshaped < MOST_UNSHAPED) {
                rated.push(signal);
            }
        }
    }
}

/// The spectrum, and the same with a floor at its median if that may show more.
fn with_floors(spectrum: Vec<f32>, averages: f32) -> Vec<Vec<f32>> {
    let mut sorted = spectrum.clone();
    sorted.sort_unstable_by(f32::total_cmp);
    let median = sorted[sorted.len() / 2];
    let lowest = sorted[sorted.len() / 32];
    if median < lowest * (SHAPED_NOISE + 4.0 / averages.sqrt()) {
        return vec![spectrum];
    }
    let raised = spectrum.iter().map(|power| power.max(median)).collect();
    vec![spectrum, raised]
}

/// The signals in a panorama: first those with a symbol rate, and then the other bands that stand clear. A rate
/// is sought only in the bands that `is_open` accepts, since that takes most of the time. Nor is another sought where
/// one has been found that fits the spectrum, or that `is_sure` vouches for.
pub fn survey(
    panorama: &Panorama,
    is_open: impl Fn(&Emission) -> bool,
    is_sure: impl Fn(&Emission) -> bool,
    planner: &mut FftPlanner<f32>,
) -> Vec<Emission> {
    let mut found = Vec::new();
    let mut unrated = Vec::new();
    for size in SIZES {
        let averages = panorama.averages(size);
        if averages < LEAST_AVERAGES {
            break;
        }
        let mut finder = BandFinder::new(size);
        for spectrum in with_floors(panorama.spectrum(size), averages) {
            let humps = humps(panorama, &spectrum, &mut finder);
            add_rated(
                panorama, &humps, size, &is_open, &is_sure, planner, &mut found,
            );
            for hump in humps {
                if hump.is_prominent && hump.emission.width * size as f64 >= LEAST_BINS {
                    unrated.push(hump.emission);
                }
            }
        }
    }
    for emission in unrated {
        let hides = |known: &Emission| known.is_shaped() || known.pulse.is_none();
        if !found
            .iter()
            .any(|known| hides(known) && known.overlaps(&emission))
        {
            found.push(emission);
        }
    }
    found
}
