//! Noncoherent detection of FSK and GFSK, with two or four tones at any spacing.
//!
//! The tones' energies give the clock ([`timing`]). The signal is sampled on that clock, a model of it is fitted
//! ([`fit`]), and a trellis ([`trellis`]) gives the scores from which the soft values come ([`soft`]).

mod fit;
mod soft;
mod timing;
mod trellis;

use super::channeliser::{Baseband, Channeliser, Passband};
use super::levels::Leveller;
use super::placer::{Footprint, Place};
use super::{Detection, Detector, Traits};
use crate::dsp::keying::{Fsk, LEAST_SPACING};
use crate::simd::Level;
use crate::{Complex32, Result};
use fit::Fitter;
use timing::Timing;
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
/// With this many phasors of the clock and no line, there is no signal.
const PARTS_TO_TELL: usize = 12;
/// One tone alone has the clock's line too, but then the decided energies scatter as if there were only noise.
const LEAST_LOCKED_SNR: f32 = 2.0;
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

impl Known {
    fn is_search_due(&self) -> bool {
        self.age.is_power_of_two() || self.age.is_multiple_of(SEARCH_INTERVAL)
    }
}

pub struct FskDetector<const M: usize, const S: usize, const B: usize> {
    fsk: Fsk,
    widest: f64,
    band: Baseband,
    timing: Timing,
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
            band,
            timing: Timing::new(M, periods, widest),
            fitter: Fitter::new(fsk, widest, most_periods, most_samples),
            leveller: Leveller::new(most_periods),
            last: Known::default(),
            known: Known::default(),
        })
    }

    /// The known signal, as it is expected in the next window.
    fn carried_on(&self) -> Known {
        Known {
            centre: self.known.centre,
            model: Model {
                offset: 0.0,
                drift: 0.0,
                ..self.known.model
            },
            age: self.known.age + 1,
        }
    }

    /// Finds the clock of the signal at a place, and samples its band on that clock.
    fn take_band(
        &mut self,
        channeliser: &mut Channeliser,
        place: Place,
        skirt: f64,
        detection: &mut Detection,
    ) {
        let outermost = self.fsk.half_span() * place.spacing;
        let reach = clear_reach(channeliser, place.centre, outermost, skirt);
        self.timing
            .estimate(channeliser, place, reach, &mut detection.powers);
        self.timing
            .clock
            .write_ticks(channeliser.periods, &mut detection.times);

        let per_period = samples_per_period(outermost, skirt);
        let passband = Passband {
            centre: place.centre,
            reach: reach.min(per_period as f64 / 2.0),
            least_rate: band_rate(outermost, skirt),
        };
        channeliser.extract(passband, |_| 1.0, &mut self.band);
        self.sample(&detection.times, per_period);
    }

    /// Seeks a model afresh, from the spacing that the spectrum shows.
    fn search(&mut self, rough_spacing: f64) -> Model {
        // A short burst's spectrum is a poor guide, and it may well be from the last transmitter.
        let remembered = self.known.model.spacing;
        let other = if remembered > 0.0 {
            remembered
        } else {
            rough_spacing
        };
        self.fitter.search([rough_spacing, other])
    }

    /// Writes the soft values and the figures that the trellis has left under this model.
    fn report(&mut self, model: &Model, detection: &mut Detection) {
        let shortfalls = &self.fitter.trellis.shortfalls;
        soft::write(shortfalls, self.fsk.gives_levels, &mut detection.values);
        self.leveller
            .level(&mut detection.values, |value| value.norm_sqr());
        let snr = soft::snr(&self.fitter.energies);
        detection.snr = Some(snr);
        detection.frequency = self.band.centre + model.offset;
        detection.drift = model.drift;
        detection.spacing = model.spacing;
        detection.rarest_share = soft::rarest_share::<M>(&self.fitter.trellis.tones);
        detection.is_locked = self.timing.clock.is_clear && snr > LEAST_LOCKED_SNR;
    }

    /// Samples the band evenly through each period, whose middles are at `times`.
    fn sample(&mut self, times: &[f64], per_period: usize) {
        let step = (per_period as f64).recip();
        let samples = &mut self.fitter.samples;
        self.fitter.per_period = per_period;
        samples.resize(times.len() * per_period, Complex32::ZERO);
        dispatch!(Level::best(), |_| {
            for (period, middle) in samples.chunks_exact_mut(per_period).zip(times) {
                self.band.fill(middle - 0.5 + step / 2.0, step, period);
            }
        });
    }
}

impl<const M: usize, const S: usize, const B: usize> Detector for FskDetector<M, S, B> {
    fn traits(&self) -> Traits {
        Traits {
            values_per_symbol: 1,
            symmetry: if self.fsk.gives_levels { 2 } else { M as u32 },
            tones: M,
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
        let mut place = rough;
        let mut signal = Known {
            centre: rough.centre,
            model: self.fitter.guess(rough.spacing),
            age: 0,
        };
        if is_known {
            signal = self.carried_on();
            place.centre = signal.centre;
            place.spacing = signal.model.spacing.min(self.widest);
        }
        let is_narrow = signal.model.is_narrow && !signal.is_search_due();
        let skirt = if is_narrow { NARROW_SKIRT } else { WIDE_SKIRT };
        self.take_band(channeliser, place, skirt, detection);

        let clock = &self.timing.clock;
        let has_signal = clock.is_clear || clock.phasors.len() < PARTS_TO_TELL;
        if has_signal && signal.is_search_due() {
            signal.model = self.search(rough.spacing);
        }
        self.fitter.detect(&mut signal.model, has_signal);
        self.report(&signal.model, detection);

        signal.centre = detection.frequency + detection.drift * channeliser.periods;
        self.last = signal;
    }

    fn accept(&mut self) {
        self.known = self.last;
    }
}
