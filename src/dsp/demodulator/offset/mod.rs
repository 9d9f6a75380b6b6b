//! Coherent detection of OQPSK and GMSK.
//!
//! Both are real values on one pulse, each a quarter turn on from the one before: OQPSK's two rails in turn, and GMSK's
//! pseudo-symbols on Laurent's main pulse. The lines in the signal's square give the clock and a first carrier phase
//! ([`lines`]). The matched filter is sampled on that clock and turned back, and soft decisions do the rest ([`rails`]).

mod lines;
mod rails;

use super::channeliser::{Baseband, Channeliser, Passband};
use super::levels::add_powers;
use super::placer::{Footprint, Place};
use super::{Detection, Detector, Traits};
use crate::dsp::keying::laurent_pulse;
use crate::dsp::{raised_cosine, wrap};
use crate::simd::{Level, math::cis};
use lines::Lines;
use rails::Rails;
use std::f64::consts::TAU;

/// The periods in a window. OQPSK's lines need thousands, at the Es/N0 where a code works.
pub const WINDOW: f64 = 5000.0;
/// Samples for each value, at least.
const OVERSAMPLING: f64 = 2.0;
/// GMSK's main lobe ends this many bit rates from the carrier. Its spectrum is tabled in so many steps.
const LAURENT_REACH: f64 = 0.75;
const LAURENT_STEPS: usize = 96;
/// A signal's carrier is expected where it was, if the spectrum puts it within this many symbol rates of there.
const NEAR: f64 = 0.06;

#[derive(Clone)]
pub enum Pulse {
    /// With this roll-off.
    RootRaisedCosine(f64),
    /// With this spectrum.
    Laurent(Vec<f64>),
}

impl Pulse {
    pub fn laurent(bt: f64) -> Self {
        const SAMPLES: i32 = 24;
        const SAMPLES_PER_PERIOD: f64 = 8.0;
        let times = (-SAMPLES..=SAMPLES).map(|n| f64::from(n) / SAMPLES_PER_PERIOD);
        let pulse: Vec<_> = times.map(|t| (t, laurent_pulse(t, bt))).collect();
        let gain = |step: usize| -> f64 {
            let frequency = LAURENT_REACH * step as f64 / LAURENT_STEPS as f64;
            let terms = pulse.iter();
            terms
                .map(|(t, value)| value * (TAU * frequency * t).cos())
                .sum()
        };
        let at_centre = gain(0);
        let steps = 0..LAURENT_STEPS + 2;
        Self::Laurent(steps.map(|step| gain(step) / at_centre).collect())
    }

    fn rails(&self) -> usize {
        match self {
            Self::RootRaisedCosine(_) => 2,
            Self::Laurent(_) => 1,
        }
    }

    fn reach(&self) -> f64 {
        match self {
            Self::RootRaisedCosine(rolloff) => (1.0 + rolloff) / 2.0,
            Self::Laurent(_) => LAURENT_REACH,
        }
    }

    /// The matched filter's gain at a distance from the carrier, within its reach.
    fn matched(&self, distance: f64) -> f64 {
        match self {
            Self::RootRaisedCosine(rolloff) => raised_cosine(distance, *rolloff).sqrt(),
            Self::Laurent(gains) => {
                let place = distance / LAURENT_REACH * LAURENT_STEPS as f64;
                let step = place as usize;
                gains[step] + (gains[step + 1] - gains[step]) * (place - step as f64)
            }
        }
    }

    /// The same for the filter before the square. OQPSK's lines come from the band's edges alone, and a filter that
    /// makes each edge symmetric leaves them no jitter from the data.
    fn before_square(&self, distance: f64) -> f64 {
        match self {
            Self::RootRaisedCosine(_) => self.matched(1.0 - distance),
            Self::Laurent(_) => self.matched(distance),
        }
    }
}

pub struct OffsetDetector {
    pulse: Pulse,
    band: Baseband,
    lines: Lines,
    phases: Vec<f32>,
    rails: Rails,
    /// The carrier at the end of the last detection, and of the last that was accepted.
    last_centre: f64,
    known_centre: f64,
}

impl OffsetDetector {
    /// For stretches of up to so many periods.
    pub fn new(pulse: Pulse, periods: f64) -> Self {
        let rate = OVERSAMPLING * pulse.rails() as f64;
        let most_values = Detection::new(periods, pulse.rails()).times.capacity();
        Self {
            band: Baseband::new(periods, rate),
            lines: Lines::new(pulse.rails(), periods, rate),
            phases: Vec::with_capacity(most_values),
            rails: Rails::new(most_values),
            pulse,
            last_centre: 0.0,
            known_centre: 0.0,
        }
    }

    fn passband(&self, centre: f64) -> Passband {
        Passband {
            centre,
            reach: self.pulse.reach(),
            least_rate: self.traits().most_rate,
        }
    }

    /// Samples the band at the clock's ticks, and turns each value onto I. The lines were seen from `shift` lower.
    #[inline(always)]
    fn sample(&mut self, periods: f64, shift: f64, detection: &mut Detection) {
        let lines = &self.lines;
        let first = lines.clock.write_ticks(periods, &mut detection.times);
        detection.values.clear();
        self.phases.clear();
        for (&time, tick) in detection.times.iter().zip(first..) {
            let carrier = lines.sweep.phase(time) + lines.wander.at(time) - shift * time;
            self.phases.push(wrap(carrier + tick as f64 / 4.0) as f32);
            detection.values.push(self.band.at(time));
        }
        for (value, phase) in detection.values.iter_mut().zip(&self.phases) {
            *value *= cis(-phase);
        }
    }
}

impl Detector for OffsetDetector {
    fn traits(&self) -> Traits {
        let rails = self.pulse.rails();
        Traits {
            values_per_symbol: rails,
            symmetry: 2 * rails as u32,
            tones: 1,
            edge_ratio: 3.5,
            most_rate: OVERSAMPLING * rails as f64,
        }
    }

    fn footprint(&self) -> Footprint {
        let pulse = self.pulse.clone();
        Footprint {
            tones: 1,
            spacings: vec![0.0],
            reach: pulse.reach(),
            hump: Box::new(move |distance| pulse.matched(distance).powi(2)),
        }
    }

    fn detect(
        &mut self,
        channeliser: &mut Channeliser,
        place: Place,
        is_known: bool,
        detection: &mut Detection,
    ) {
        let periods = channeliser.periods;
        let is_near = is_known && (place.centre - self.known_centre).abs() < NEAR;
        let guess = if is_near {
            self.known_centre
        } else {
            place.centre
        };
        let response = |distance| self.pulse.before_square(distance) as f32;
        channeliser.extract(self.passband(guess), response, &mut self.band);
        self.lines.estimate(&self.band, periods);

        let guess = self.band.centre;
        detection.frequency = guess + self.lines.sweep.frequency;
        detection.drift = self.lines.sweep.drift;
        detection.is_locked = self.lines.clock.is_clear;
        self.last_centre = detection.frequency + detection.drift * periods;
        let centre = detection.frequency + detection.drift * periods / 2.0;
        let response = |distance| self.pulse.matched(distance) as f32;
        channeliser.extract(self.passband(centre), response, &mut self.band);
        detection.powers.clear();
        add_powers(&self.band, periods, &mut detection.powers);

        dispatch!(Level::best(), |_| {
            self.sample(periods, self.band.centre - guess, detection);
            let values = &mut detection.values;
            if !values.is_empty() {
                self.rails
                    .improve_phase(values, &detection.times, &self.lines.wander);
                if self.pulse.rails() == 1 {
                    detection.snr = Some(self.rails.remove_overlap(values));
                }
                self.rails.finish(values);
            }
        });
    }

    fn accept(&mut self) {
        self.known_centre = self.last_centre;
    }
}
