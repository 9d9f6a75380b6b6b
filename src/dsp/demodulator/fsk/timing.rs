//! FSK's symbol clock, from the energies of its tones.
//!
//! A filter at each tone gives that tone's energy over a period. The energies differ most when the period is one
//! symbol's, so their variance has a line at the symbol rate, whatever the spacing and whether or not the phase is
//! continuous. A filtered transmitter with tones far apart spends much of its time between them. So each filter then
//! covers its tone's share of the band, and its energy is summed over the rest of the period.

use super::LEAST_SKIRT;
use crate::Complex32;
use crate::dsp::demodulator::channeliser::{Baseband, Channeliser, Passband};
use crate::dsp::demodulator::clock::Clock;
use crate::dsp::demodulator::levels::add_powers;
use crate::dsp::demodulator::placer::Place;
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};
use std::f64::consts::PI;

/// A filter's first null is one symbol rate from its tone, or this share of the spacing if that is further.
const NULL_SHARE: f64 = 0.75;
/// It is cut off at so many symbol rates, or at this share of the spacing if that is further.
const REACH: f64 = 1.5;
const REACH_SHARE: f64 = 0.6;
/// The outermost filters are at least so many symbol rates apart, or they would all give the same.
const LEAST_SPAN: f64 = 0.9;
/// The periods in a phasor of the clock.
const PART: f64 = 64.0;
/// The variance is limited to what this many times the mean energy gives, so that impulses count for little.
const LIMIT: f32 = 4.0;

pub struct Timing {
    tones: usize,
    band: Baseband,
    /// One tone's energies, and the sums over the tones of those and of their squares.
    energies: Vec<f32>,
    sums: Vec<f32>,
    squares: Vec<f32>,
    /// The samples by which those lead the band.
    lead: f64,
    /// One part of a phasor at the symbol rate.
    turns: Vec<Complex32>,
    pub clock: Clock,
}

fn filter_reach(spacing: f64) -> f64 {
    REACH.max(REACH_SHARE * spacing)
}

/// An energy's band is twice as wide as the filter's, and must not alias onto the line.
fn filter_rate(spacing: f64) -> f64 {
    2.0 * filter_reach(spacing) + 1.0
}

impl Timing {
    /// For stretches of up to so many periods, and tones up to `widest` symbol rates apart.
    pub fn new(tones: usize, periods: f64, widest: f64) -> Self {
        let rate = filter_rate(widest);
        let band = Baseband::new(periods, rate);
        let buffer = || Vec::with_capacity(band.samples.capacity());
        Self {
            tones,
            energies: buffer(),
            sums: buffer(),
            squares: buffer(),
            lead: 0.0,
            band,
            turns: Vec::with_capacity((2.0 * PART * rate) as usize),
            clock: Clock::new(1, (periods / PART) as usize + 2),
        }
    }

    /// Adds the band's energy, over so many samples from each one on, to `sums` and `squares`.
    #[inline(always)]
    fn add_energies(&mut self, length: usize) {
        let samples = &self.band.samples;
        for buffer in [&mut self.energies, &mut self.sums, &mut self.squares] {
            buffer.resize(samples.len(), 0.0);
        }
        self.energies.fill(0.0);
        for delay in 0..length.min(samples.len()) {
            for (energy, sample) in self.energies.iter_mut().zip(&samples[delay..]) {
                *energy += sample.norm_sqr();
            }
        }
        let totals = self.sums.iter_mut().zip(&mut self.squares);
        for ((sum, square), energy) in totals.zip(&self.energies) {
            *sum += energy;
            *square += energy * energy;
        }
        self.lead = (length - 1) as f64 / 2.0;
    }

    /// Fills the clock's phasors, from the first so many periods. Returns the periods in each.
    #[inline(always)]
    fn find_line(&mut self, periods: f64) -> f64 {
        let rate = self.band.rate;
        let count = ((periods * rate) as usize).clamp(1, self.sums.len());
        let length = (PART * rate).ceil() as usize;
        self.turns.clear();
        self.turns
            .extend((0..length).map(|k| cis(-(k as f64 / rate) as f32)));
        self.clock.phasors.clear();
        let sums = &self.sums[..count];
        let usual = sums.iter().sum::<f32>() / count as f32;
        let parts = self.squares[..count].chunks_mut(length);
        for (index, (part, sums)) in parts.zip(sums.chunks(length)).enumerate() {
            // Strong parts count alike, so that a signal that fades still shows its line. Weak ones may be noise.
            let level = usual.max(sums.iter().sum::<f32>() / sums.len() as f32);
            let scale = (level * level).max(1e-30).recip();
            for (value, sum) in part.iter_mut().zip(sums) {
                let variance = *value - sum * sum / self.tones as f32;
                *value = (scale * variance).min(LIMIT * LIMIT);
            }
            // A part is no whole number of periods, so its mean would leak into the line.
            let mean = part.iter().sum::<f32>() / part.len() as f32;
            let terms = part.iter().zip(&self.turns);
            let line: Complex32 = terms.map(|(value, turn)| turn * (value - mean)).sum();
            let start = wrap(((index * length) as f64 + self.lead) / rate);
            self.clock.phasors.push(line * cis(-start as f32));
        }
        length as f64 / rate
    }

    /// Sets `clock` and `powers`, from the signal within `reach` of a place.
    pub fn estimate(
        &mut self,
        channeliser: &mut Channeliser,
        place: Place,
        reach: f64,
        powers: &mut Vec<f32>,
    ) {
        let half_span = (self.tones - 1) as f64 / 2.0;
        let spacing = place.spacing.max(LEAST_SPAN / 2.0 / half_span);
        let null = (NULL_SHARE * spacing).max(1.0);
        let sinc = |distance: f64| {
            let angle = (PI * distance / null).max(1e-6) as f32;
            angle.sin() / angle
        };
        let skirt = reach - half_span * spacing;
        self.sums.clear();
        self.squares.clear();
        powers.clear();
        for tone in 0..self.tones {
            let passband = Passband {
                centre: place.centre + (tone as f64 - half_span) * spacing,
                reach: skirt.clamp(LEAST_SKIRT, filter_reach(spacing)),
                least_rate: filter_rate(spacing),
            };
            channeliser.extract(passband, sinc, &mut self.band);
            let length = ((1.0 - null.recip()) * self.band.rate) as usize + 1;
            dispatch!(Level::best(), |_| {
                add_powers(&self.band, channeliser.periods, powers);
                self.add_energies(length);
            });
        }
        let part = dispatch!(Level::best(), |_| self.find_line(channeliser.periods));
        self.clock.estimate(part);
    }
}
