//! Finds OQPSK, GMSK and FSK among the bands that a survey has found.
//!
//! None of these has a linear modulation's correlation between its band's edges. So a band, or a row of like bands that
//! may be one signal's tones, is turned back into samples ([`excerpt`]). Two lines in their square mean an offset
//! modulation. A constant envelope and a line in the discriminator's output mean FSK ([`lines`]). Each such guess is
//! believed only if the real demodulator locks on it, and that also gives the exact rate, carrier and deviation.

mod excerpt;
mod lines;

use super::{Emission, Kind, Panorama, Pulse, shape};
use crate::dsp::demodulator::Reading;
use crate::dsp::{Demodulator, Fsk, Waveform, wrap};
use excerpt::Excerpt;
use lines::Pair;
use rustfft::FftPlanner;
use std::ops::Range;

/// A band needs so many samples of its own, which are a few hundred symbols.
const LEAST_SAMPLES: usize = 1024;
/// Two bands may be tones of one signal if their widths and powers are within these ratios, and this many widths apart.
const TONE_WIDTH_RATIO: f64 = 2.0;
const TONE_POWER_RATIO: f64 = 3.0;
const TONE_DISTANCE: f64 = 40.0;
const MOST_TONES: usize = 4;
/// The kurtosis of a constant envelope, as far as the noise and the band's filter let it be measured.
const CONSTANT_ENVELOPE: Range<f64> = 0.7..1.13;
const MOST_CLOCKS: usize = 3;
/// FSK's demodulator must see an Es/N0 of at least this, and this share of what the spectrum shows up to a ceiling.
const LEAST_FSK_SNR: f64 = 2.5;
const EXPLAINED_SHARE: f64 = 0.4;
const ENOUGH_FSK_SNR: f64 = 8.0;
/// Outermost tones closer than this many symbol rates are those of a slower signal, read at a harmonic of its clock.
const LEAST_SPAN_OF_TWO: f64 = 0.26;
const LEAST_SPAN_OF_FOUR: f64 = 0.65;
/// Four tones must fit so many times better than two.
const FOUR_TONES_GAIN: f32 = 1.15;
/// The rarest tone must have this share of the symbols.
const LEAST_TONE_SHARE: f32 = 0.12;
/// Two tones are MSK if their spacing is this near a half, and a coherent receiver sees this share of the Es/N0.
const MSK_ERROR: f64 = 0.08;
const COHERENT_SHARE: f64 = 0.6;
const ENOUGH_COHERENT_SNR: f64 = 30.0;
/// Two rates are the same within this share.
const SAME_RATE: f64 = 0.005;
/// In units of half the distance of the square's lines: the middle of the spectrum, and a stretch where OQPSK has ended
/// unless its roll-off is over 0.7.
const MIDDLE: [f64; 2] = [-0.25, 0.25];
const SKIRT: [f64; 2] = [0.7, 0.9];
/// The share of the middle's density that GMSK has in that stretch, at least.
const LEAST_GMSK_SKIRT: f64 = 0.04;
/// A demodulator looks this many symbol rates around the place that it is given, or this share of the band.
const SEARCH: f64 = 0.2;

pub struct Prober<'a> {
    pub panorama: &'a Panorama,
    pub planner: &'a mut FftPlanner<f32>,
}

/// A signal at so many cycles per sample of an excerpt, and with this symbol rate there.
fn waveform(excerpt: &Excerpt, carrier: f64, rate: f64, rolloff: f64) -> Option<Waveform> {
    let search = SEARCH * rate.max(excerpt.width / excerpt.rate);
    let waveform = Waveform::new(rate.recip(), rolloff).ok()?;
    waveform
        .with_carrier(carrier)
        .ok()?
        .with_search(search)
        .ok()
}

/// What FSK's demodulator reads, if it locks and all of so many tones are in use.
fn read_fsk(excerpt: &Excerpt, waveform: &Waveform, tones: usize) -> Option<Reading> {
    let mut demodulator = Demodulator::fsk(waveform, &Fsk::new(tones).ok()?).ok()?;
    let reading = demodulator.examine(&excerpt.samples)?;
    if reading.rarest_share <= LEAST_TONE_SHARE {
        return None;
    }
    Some(reading)
}

/// The count of tones that fits better, and its reading.
fn read_best_fsk(excerpt: &Excerpt, waveform: &Waveform) -> Option<(usize, Reading)> {
    let two = read_fsk(excerpt, waveform, 2);
    let snr_of_two = two.as_ref().and_then(|two| two.snr).unwrap_or(0.0);
    if let Some(four) = read_fsk(excerpt, waveform, 4)
        && four.snr.unwrap_or(0.0) > FOUR_TONES_GAIN * snr_of_two
    {
        return Some((4, four));
    }
    Some((2, two?))
}

/// The lines that an FSK signal would have if it were MSK, if it is nearly that.
fn msk_pair(excerpt: &Excerpt, fsk: &Emission) -> Option<Pair> {
    let Kind::Fsk { tones: 2, spacing } = fsk.kind else {
        return None;
    };
    if (spacing - 0.5).abs() >= MSK_ERROR {
        return None;
    }
    Some(Pair {
        distance: fsk.width / excerpt.rate,
        carrier: wrap(fsk.centre - excerpt.centre) / excerpt.rate,
    })
}

/// Whether what passed for FSK is better taken as one of these offset modulations, whose lines are `distance` apart.
/// FSK has a pair of lines too if twice its index is whole, but only MSK's are one symbol rate apart.
fn is_offset(fsk: &Emission, distance: f64, signals: &[Emission]) -> bool {
    let least = (COHERENT_SHARE * fsk.snr).min(ENOUGH_COHERENT_SNR);
    let is_as_good = signals[0].kind == Kind::Oqpsk || signals[0].snr > least;
    is_as_good && (distance / fsk.width - 1.0).abs() < SAME_RATE
}

fn are_alike(a: &Emission, b: &Emission) -> bool {
    let within = |ratio: f64, most: f64| ratio.max(ratio.recip()) < most;
    within(a.width / b.width, TONE_WIDTH_RATIO)
        && within(a.power / b.power, TONE_POWER_RATIO)
        && wrap(a.centre - b.centre).abs() < TONE_DISTANCE * a.width
}

impl Prober<'_> {
    /// The signal that a demodulator read at this nominal rate.
    fn emission(&self, excerpt: &Excerpt, kind: Kind, rate: f64, reading: &Reading) -> Emission {
        let width = rate * excerpt.rate * (1.0 + reading.clock);
        let power = excerpt.signal_power();
        let by_spectrum = power / (excerpt.noise_density * width);
        Emission {
            centre: wrap(excerpt.centre + reading.frequency * rate * excerpt.rate),
            width,
            power: power * self.panorama.power,
            snr: reading.snr.map_or(by_spectrum, f64::from),
            pulse: Some(Pulse {
                rolloff: Waveform::DEFAULT_ROLLOFF,
                is_settled: true,
                fits: true,
            }),
            kind,
            samples: self.panorama.samples,
        }
    }

    fn fsk_at(&self, excerpt: &Excerpt, rate: f64) -> Option<Emission> {
        let waveform = waveform(excerpt, 0.0, rate, *Waveform::ROLLOFF.start())?;
        let (tones, reading) = read_best_fsk(excerpt, &waveform)?;
        let spacing = reading.spacing;
        let least_span = if tones == 2 {
            LEAST_SPAN_OF_TWO
        } else {
            LEAST_SPAN_OF_FOUR
        };
        if (tones - 1) as f64 * spacing <= least_span {
            return None;
        }

        let signal = self.emission(excerpt, Kind::Fsk { tones, spacing }, rate, &reading);
        let by_spectrum = excerpt.signal_power() / (excerpt.noise_density * signal.width);
        let least_snr = (EXPLAINED_SHARE * by_spectrum).clamp(LEAST_FSK_SNR, ENOUGH_FSK_SNR);
        if signal.snr > least_snr {
            Some(signal)
        } else {
            None
        }
    }

    fn fsk(&mut self, excerpt: &Excerpt) -> Option<Emission> {
        if !CONSTANT_ENVELOPE.contains(&excerpt.kurtosis()) {
            return None;
        }
        let mut rates = lines::clocks(excerpt, self.planner)
            .into_iter()
            .take(MOST_CLOCKS);
        rates.find_map(|rate| self.fsk_at(excerpt, rate))
    }

    fn gmsk(&self, excerpt: &Excerpt, pair: Pair) -> Option<Emission> {
        let rolloff = *Waveform::ROLLOFF.start();
        let waveform = waveform(excerpt, pair.carrier, pair.distance, rolloff)?;
        let mut demodulator = Demodulator::gmsk(&waveform, Demodulator::USUAL_BT).ok()?;
        let reading = demodulator.examine(&excerpt.samples)?;
        Some(self.emission(excerpt, Kind::Gmsk, pair.distance, &reading))
    }

    fn oqpsk(&self, excerpt: &Excerpt, pair: Pair) -> Option<Emission> {
        let rate = pair.distance / 2.0;
        let centre = excerpt.centre + pair.carrier * excerpt.rate;
        let shaped = shape::fit(self.panorama, centre, rate * excerpt.rate, Kind::Oqpsk);
        let pulse = shaped.pulse?;
        let waveform = waveform(excerpt, pair.carrier, rate, pulse.rolloff)?;
        let reading = Demodulator::oqpsk(&waveform).examine(&excerpt.samples)?;
        Some(Emission {
            pulse: Some(Pulse {
                fits: true,
                ..pulse
            }),
            ..self.emission(excerpt, Kind::Oqpsk, rate, &reading)
        })
    }

    fn has_gmsks_skirts(&self, excerpt: &Excerpt, pair: Pair) -> bool {
        let centre = excerpt.centre + pair.carrier * excerpt.rate;
        let unit = pair.distance / 2.0 * excerpt.rate;
        let excess = |low: f64, high: f64| {
            let density = self
                .panorama
                .density(centre + low * unit, centre + high * unit);
            density - excerpt.noise_density
        };
        let skirt = excess(SKIRT[0], SKIRT[1]).min(excess(-SKIRT[1], -SKIRT[0]));
        skirt > LEAST_GMSK_SKIRT * excess(MIDDLE[0], MIDDLE[1])
    }

    /// GMSK and OQPSK with a wide roll-off are much alike, so the less likely is given too, as one that does not fit.
    fn offset(&self, excerpt: &Excerpt, pair: Pair) -> Vec<Emission> {
        let mut both = [self.oqpsk(excerpt, pair), self.gmsk(excerpt, pair)];
        if self.has_gmsks_skirts(excerpt, pair) {
            both.reverse();
        }
        let mut signals: Vec<_> = both.into_iter().flatten().collect();
        if let Some(second) = signals.get_mut(1) {
            second.doubt();
        }
        signals
    }

    /// The band with this centre and half-power width, if it holds enough of a signal.
    fn excerpt(&mut self, centre: f64, width: f64) -> Option<Excerpt> {
        let excerpt = Excerpt::of(self.panorama, centre, width, self.planner)?;
        if excerpt.samples.len() < LEAST_SAMPLES || excerpt.signal_power() <= 0.0 {
            return None;
        }
        Some(excerpt)
    }

    /// What the band with this centre and half-power width may be.
    fn probe_band(&mut self, centre: f64, width: f64, is_one_hump: bool) -> Vec<Emission> {
        let Some(excerpt) = self.excerpt(centre, width) else {
            return Vec::new();
        };
        if lines::is_bpsk(&excerpt, self.planner) {
            return Vec::new();
        }
        let fsk = self.fsk(&excerpt);
        let mut pair = fsk.and_then(|fsk| msk_pair(&excerpt, &fsk));
        if pair.is_none() && is_one_hump {
            pair = lines::pair(&excerpt, self.planner);
        }
        let Some(pair) = pair else {
            return Vec::from_iter(fsk);
        };
        let offsets = self.offset(&excerpt, pair);
        let Some(fsk) = fsk else {
            return offsets;
        };
        if !offsets.is_empty() && is_offset(&fsk, pair.distance * excerpt.rate, &offsets) {
            return offsets;
        }

        // Unshaped OQPSK turns by a quarter in each half period, much as MSK does.
        let mut signals = vec![fsk];
        let oqpsk = offsets.into_iter().find(|each| each.kind == Kind::Oqpsk);
        if let Some(mut oqpsk) = oqpsk
            && msk_pair(&excerpt, &fsk).is_some()
        {
            oqpsk.doubt();
            signals.push(oqpsk);
        }
        signals
    }

    pub fn is_bpsk(&mut self, band: &Emission) -> bool {
        let excerpt = self.excerpt(band.centre, band.width);
        excerpt.is_some_and(|excerpt| lines::is_bpsk(&excerpt, self.planner))
    }

    /// What a band may be, alone or with its likes among the `others`. The likeliest is first.
    pub fn probe(&mut self, band: &Emission, others: &[Emission]) -> Vec<Emission> {
        let distance = |other: &Emission| wrap(other.centre - band.centre);
        let mut likes: Vec<_> = others
            .iter()
            .filter(|other| are_alike(band, other))
            .collect();
        likes.sort_by(|a, b| distance(a).abs().total_cmp(&distance(b).abs()));

        let mut signals = self.probe_band(band.centre, band.width, true);
        let mut covered = -band.width / 2.0..band.width / 2.0;
        let mut tones = 1;
        for like in likes {
            if !signals.is_empty() || tones == MOST_TONES {
                break;
            }
            if covered.contains(&distance(like)) {
                continue;
            }
            tones += 1;
            covered.start = covered.start.min(distance(like) - like.width / 2.0);
            covered.end = covered.end.max(distance(like) + like.width / 2.0);
            let centre = band.centre + covered.start.midpoint(covered.end);
            signals = self.probe_band(centre, covered.end - covered.start, false);
        }
        signals
    }
}
