//! Noncoherent detection of FSK and GFSK, with two or four tones at any spacing.
//!
//! A filter at each tone gives that tone's energy. The energies differ most in the middle of a symbol, so their variance
//! has a line at the symbol rate, which gives the clock. The signal is sampled on that clock, a model of it is fitted
//! ([`fit`]), and a trellis gives the soft values ([`trellis`]).

mod fit;
mod soft;
mod trellis;

use super::channeliser::{Baseband, Channeliser, Passband};
use super::clock::Clock;
use super::levels::{Leveller, add_powers};
use super::placer::{Footprint, Place};
use super::{Detection, Detector, Traits};
use crate::dsp::keying::{Fsk, LEAST_SPACING};
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};
use crate::{Complex32, Result};
use fit::Fitter;
use std::f64::consts::PI;
use trellis::Model;

/// The periods in a window.
pub const WINDOW: f64 = 3000.0;
/// The outermost tone is sought up to this many symbol rates from the carrier.
const MOST_UNSTATED_DEVIATION: f64 = 8.0;
/// The spacings that are tried in the spectrum are this far apart, and start here for two tones.
const SPACING_STEP: f64 = 0.125;
const LEAST_ROUGH_SPAN: f64 = 0.5;
/// The half width of the hump that a tone makes in the spectrum.
const HUMP_REACH: f64 = 0.7;
/// A tone's filter is cut off at its second null, and sampled at this rate.
const TONE_REACH: f64 = 2.0;
const TONE_RATE: f64 = 4.0;
/// The outermost of those filters are at least this far apart, or they would all give the same.
const LEAST_FILTER_SPAN: f64 = 0.9;
/// The periods in a phasor of the clock. With this many phasors and no line, there is no signal.
const PART: f64 = 64.0;
const PARTS_TO_TELL: usize = 12;
/// How far the band reaches beyond the outermost tone: at least, for a narrow signal, and for a wide one, whose phase
/// may jump. It ends sooner where the power rises by this ratio from one step to the next, which is a neighbour.
const LEAST_SKIRT: f64 = 0.75;
const NARROW_SKIRT: f64 = 1.25;
const WIDE_SKIRT: f64 = 3.5;
const SKIRT_STEP: f64 = 0.25;
const NEIGHBOUR_RATIO: f32 = 3.0;
/// The band's samples for each cycle at the edge of the outermost tone's hump, which interpolation needs.
const OVERSAMPLING: f64 = 5.0;
/// A model is sought afresh after 1, 2, 4 and so on windows, and then after every so many.
const SEARCH_INTERVAL: u32 = 32;

/// A signal that has been detected.
#[derive(Clone, Copy, Default)]
struct Known {
    /// The carrier at the end of its stretch.
    centre: f64,
    model: Model,
    /// The windows that it has lasted.
    age: u32,
}

pub struct FskDetector<const M: usize, const S: usize, const B: usize> {
    fsk: Fsk,
    widest: f64,
    band: Baseband,
    /// The sums over the tones of their energies, and of the squares of those.
    sums: Vec<[f32; 2]>,
    clock: Clock,
    fitter: Fitter<M, S, B>,
    leveller: Leveller,
    /// What the last detection found, and the last that was accepted.
    last: Known,
    known: Known,
}

fn samples_per_period(outermost: f64, skirt: f64) -> usize {
    (2.0 * (outermost + skirt)).round() as usize
}

fn band_rate(outermost: f64, skirt: f64) -> f64 {
    (OVERSAMPLING * (outermost + 0.5)).max(samples_per_period(outermost, skirt) as f64)
}

/// The band's reach from its centre, short of any neighbour.
fn clear_reach(channeliser: &Channeliser, centre: f64, outermost: f64, skirt: f64) -> f64 {
    let density = |from: f64, to: f64| {
        let above = channeliser.density(centre + from, centre + to);
        above.max(channeliser.density(centre - to, centre - from))
    };
    let mut reach = outermost + LEAST_SKIRT;
    // A whole symbol rate holds a sidelobe and a null.
    let mut least = density(reach - 1.0, reach);
    while reach < outermost + skirt && density(reach, reach + SKIRT_STEP) < NEIGHBOUR_RATIO * least
    {
        reach += SKIRT_STEP;
        least = least.min(density(reach - 1.0, reach));
    }
    reach
}

impl<const M: usize, const S: usize, const B: usize> FskDetector<M, S, B> {
    /// For stretches of up to so many periods.
    pub fn new(fsk: &Fsk, samples_per_symbol: f64, periods: f64) -> Result<Self> {
        fsk.check_fit(fsk.spacing().unwrap_or(LEAST_SPACING), samples_per_symbol)?;
        let most_deviation = MOST_UNSTATED_DEVIATION.min(samples_per_symbol / 2.0 - 0.25);
        let outermost = fsk.deviation.unwrap_or(most_deviation);
        let widest = outermost / fsk.half_span();
        let band = Baseband::new(periods, band_rate(outermost, WIDE_SKIRT));
        let most_periods = Detection::new(periods, 1).times.capacity();
        let most_samples = samples_per_period(outermost, WIDE_SKIRT);
        Ok(Self {
            fsk: *fsk,
            widest,
            sums: Vec::with_capacity(Baseband::new(periods, TONE_RATE).samples.capacity()),
            band,
            clock: Clock::new(1, (periods / PART) as usize + 2),
            fitter: Fitter::new(fsk, widest, most_periods, most_samples),
            leveller: Leveller::new(most_periods),
            last: Known::default(),
            known: Known::default(),
        })
    }

    /// Fills `sums` and `powers`, from the signal within `reach` of the centre.
    fn filter_tones(
        &mut self,
        channeliser: &mut Channeliser,
        place: Place,
        reach: f64,
        powers: &mut Vec<f32>,
    ) {
        let spacing = place.spacing.max(LEAST_FILTER_SPAN / (M - 1) as f64);
        let beyond = reach - self.fsk.half_span() * spacing;
        let sinc = |distance: f64| {
            let angle = (PI * distance).max(1e-6);
            (angle.sin() / angle) as f32
        };
        self.sums.clear();
        powers.clear();
        for tone in 0..M {
            let passband = Passband {
                centre: place.centre + f64::from(trellis::level::<M>(tone)) * spacing,
                reach: beyond.clamp(LEAST_SKIRT, TONE_REACH),
                least_rate: TONE_RATE,
            };
            channeliser.extract(passband, sinc, &mut self.band);
            add_powers(&self.band, channeliser.periods, powers);
            self.sums.resize(self.band.samples.len(), [0.0; 2]);
            for (sums, sample) in self.sums.iter_mut().zip(&self.band.samples) {
                sums[0] += sample.norm_sqr();
                sums[1] += sample.norm_sqr().powi(2);
            }
        }
    }

    /// Finds the clock in the first so many periods of `sums`.
    fn find_clock(&mut self, periods: f64) {
        /// The variance is limited to what this many times the mean energy gives, so that impulses count for little.
        const LIMIT: f32 = 4.0;
        let rate = self.band.rate;
        let count = ((periods * rate) as usize).clamp(1, self.sums.len());
        let sums = &self.sums[..count];
        let mean = sums.iter().map(|sums| sums[0]).sum::<f32>() / count as f32;
        let scale = (mean * mean).max(1e-30).recip();
        let length = (PART * rate).ceil() as usize;
        let step = rate.recip() as f32;

        self.clock.phasors.clear();
        for (index, part) in sums.chunks(length).enumerate() {
            let start = wrap((index * length) as f64 / rate) as f32;
            let mut line = Complex32::ZERO;
            let mut leak = Complex32::ZERO;
            let mut total = 0.0;
            let mut turn = cis(-start);
            let advance = cis(-step);
            for &[energy, squares] in part {
                let variance = (scale * (squares - energy * energy / M as f32)).min(LIMIT * LIMIT);
                line += turn * variance;
                leak += turn;
                total += variance;
                turn *= advance;
            }
            self.clock
                .phasors
                .push(line - leak * (total / part.len() as f32));
        }
        self.clock.estimate(length as f64 / rate);
    }

    /// Samples the band evenly through each period, whose middles are at `times`.
    fn sample(&mut self, times: &[f64], per_period: usize) {
        let step = (per_period as f64).recip();
        let samples = &mut self.fitter.samples;
        self.fitter.per_period = per_period;
        samples.resize(times.len() * per_period, Complex32::ZERO);
        dispatch!(Level::best(), |_| {
            for (period, middle) in samples.chunks_exact_mut(per_period).zip(times) {
                let mut time = middle - 0.5 + step / 2.0;
                for sample in period {
                    *sample = self.band.at(time);
                    time += step;
                }
            }
        });
    }
}

impl<const M: usize, const S: usize, const B: usize> Detector for FskDetector<M, S, B> {
    fn traits(&self) -> Traits {
        Traits {
            values_per_symbol: 1,
            symmetry: if self.fsk.gives_levels { 2 } else { M as u32 },
            is_coherent: false,
            edge_ratio: 2.6,
            most_rate: band_rate(self.widest * self.fsk.half_span(), WIDE_SKIRT),
        }
    }

    fn footprint(&self) -> Footprint {
        let mut spacings = Vec::from_iter(self.fsk.spacing());
        if spacings.is_empty() {
            let gaps = (M - 1) as f64;
            let mut span = LEAST_ROUGH_SPAN;
            while span / gaps <= self.widest {
                spacings.push(span / gaps);
                span += SPACING_STEP;
            }
        }
        Footprint {
            tones: M,
            spacings,
            hump: Box::new(|distance| 1.0 - distance / HUMP_REACH),
            reach: HUMP_REACH,
        }
    }

    fn detect(
        &mut self,
        channeliser: &mut Channeliser,
        rough: Place,
        is_known: bool,
        detection: &mut Detection,
    ) {
        let periods = channeliser.periods;
        let mut place = rough;
        let mut model = self.fitter.guess(rough.spacing);
        let mut age = 0;
        if is_known {
            age = self.known.age + 1;
            model = self.known.model;
            model.offset = 0.0;
            model.drift = 0.0;
            place.centre = self.known.centre;
            place.spacing = model.spacing.min(self.widest);
        }
        let is_search_due = age.is_power_of_two() || age.is_multiple_of(SEARCH_INTERVAL);
        let is_narrow = model.is_narrow && !is_search_due;
        let skirt = if is_narrow { NARROW_SKIRT } else { WIDE_SKIRT };
        let outermost = self.fsk.half_span() * place.spacing;
        let reach = clear_reach(channeliser, place.centre, outermost, skirt);

        self.filter_tones(channeliser, place, reach, &mut detection.powers);
        self.find_clock(periods);
        self.clock.write_ticks(periods, &mut detection.times);
        let per_period = samples_per_period(outermost, skirt);
        let passband = Passband {
            centre: place.centre,
            reach: reach.min(per_period as f64 / 2.0),
            least_rate: band_rate(outermost, skirt),
        };
        channeliser.extract(passband, |_| 1.0, &mut self.band);
        self.sample(&detection.times, per_period);

        let has_signal = self.clock.is_clear || self.clock.phasors.len() < PARTS_TO_TELL;
        if has_signal && is_search_due {
            model = self.fitter.search([place.spacing, rough.spacing]);
        }
        self.fitter.detect(&mut model, has_signal);

        let shortfalls = &self.fitter.trellis.shortfalls;
        soft::write(shortfalls, self.fsk.gives_levels, &mut detection.values);
        self.leveller
            .level(&mut detection.values, |value| value.norm_sqr());
        detection.snr = Some(soft::snr(&self.fitter.energies, M, model.is_narrow));
        detection.frequency = self.band.centre + model.offset;
        detection.drift = model.drift;
        detection.is_locked = self.clock.is_clear;
        self.last = Known {
            centre: detection.frequency + model.drift * periods,
            model,
            age,
        };
    }

    fn accept(&mut self) {
        self.known = self.last;
    }
}
