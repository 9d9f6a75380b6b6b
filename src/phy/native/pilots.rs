//! Carrier recovery across one frame, from its preamble and pilots.
//!
//! The known symbols give one observation of the carrier every [`PERIOD`] symbols. A search finds the frequency and
//! drift that the preamble left over, a Kalman smoother follows the phase and gain that remain, and the payload is
//! corrected in straight lines between observations. No decision is used, so it works at any error rate, but it cannot
//! follow what changes between two pilots. The pilots also show a mirrored spectrum, and a frame that broke part way.

use super::FrameInfo;
use super::layout::{self, Axes, MAX_PILOTS, PERIOD, PREAMBLE, RUN};
use super::preamble::Preamble;
use crate::Complex32;
use crate::dsp::carrier::{Chirp, ChirpSearch, SEGMENT, Track};
use crate::dsp::mixer::ramp;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};

/// The observations that the preamble gives.
const LEADING: usize = PREAMBLE / PERIOD;
/// In 128ths of a turn per pilot: the error allowed in the preamble's frequency, and the drift across a frame.
const MAX_START: i32 = 3;
const MAX_SWEEP: i32 = 64;
/// The limit of an observation, at unit power. An impulse or a step in level must not overflow the sums.
const MAX_SUM: f32 = 1e6;
/// A track with less than this share of the preamble's power may have the mirror the wrong way. Pilots read the wrong
/// way do not add up at all, so the other way is tried.
const WEAK_TRACK: f32 = 0.6;
/// With fewer observations than this, the preamble alone could pass that test, so both ways are always tried.
const FEW_OBSERVATIONS: usize = 2 * SEGMENT;
/// Pilots summed coherently when looking for a break.
const COHERENT_RUN: usize = SEGMENT / 2;
/// A stretch is broken if its coherent power is below this share of what it should be. Sound pilots give 1, and data in
/// their places give 1/[`COHERENT_RUN`], or 0.04.
const BROKEN_SHARE: f32 = 0.12;
/// A fade may lower what it should be to this share of the preamble's power, and no further. So silence, and a fade of
/// more than 14 dB, count as broken too.
const FADE_SHARE: f32 = 0.3;

/// A frame as it was received, and what is known of it.
struct Frame<'a> {
    symbols: &'a [Complex32],
    preamble: &'a Preamble,
    /// What the preamble sent.
    known: &'a [f32],
    payload_symbols: usize,
}

impl Frame<'_> {
    /// The turns from one observation to the next, at the preamble's frequency.
    fn turns_per_period(&self) -> f64 {
        wrap(self.preamble.frequency * PERIOD as f64)
    }
}

pub struct PilotTracker {
    observations: Vec<Observation>,
    search: ChirpSearch,
    smoother: Smoother,
    /// Whether the spectrum was mirrored in the last frame, which is the first guess for the next.
    mirrored: bool,
    level: Level,
}

impl Default for PilotTracker {
    fn default() -> Self {
        let capacity = LEADING + MAX_PILOTS;
        Self {
            observations: Vec::with_capacity(capacity),
            search: ChirpSearch::new(capacity),
            smoother: Smoother::new(capacity),
            mirrored: false,
            level: Level::best(),
        }
    }
}

impl PilotTracker {
    /// Writes the payload at the scale `gain` with the carrier taken out, and fills in what it learnt of the frame.
    pub fn recover(
        &mut self,
        frame: &[Complex32],
        preamble: &Preamble,
        known: &[f32],
        gain: f32,
        info: &mut FrameInfo,
        payload: &mut [Complex32],
    ) {
        let frame = Frame {
            symbols: frame,
            preamble,
            known,
            payload_symbols: payload.len(),
        };
        let (track, preamble_power) = self.find_track(&frame);
        let chirp = self.search.remove(track, &mut self.observations);
        self.smoother.smooth(&self.observations);
        self.correct(&frame, chirp, gain, payload);

        let gains = &self.smoother.gains;
        let power = gains.iter().map(Complex32::norm_sqr).sum::<f32>() / gains.len() as f32;
        let middle = gains.len() as f64 / 2.0;
        info.mer = power / self.smoother.noise;
        info.span = self.smoother.span;
        info.frequency = preamble.frequency + chirp.frequency_at(middle) / PERIOD as f64;
        if self.mirrored {
            info.flags |= FrameInfo::MIRRORED;
        }
        if is_broken(&self.observations[LEADING..], preamble_power) {
            info.flags |= FrameInfo::BROKEN;
        }
    }

    /// Settles `mirrored` and fills `observations`. Returns the carrier's track, and its power in the preamble.
    fn find_track(&mut self, frame: &Frame<'_>) -> (Track, f32) {
        let can_be_mirrored = frame.preamble.header.axes() == Axes::Iq;
        if !can_be_mirrored {
            self.mirrored = false;
        }
        let mut track = self.observe(frame, self.mirrored);
        let preamble_power = coherent_power(&self.observations[..LEADING]);
        let is_weak = track.power < WEAK_TRACK * preamble_power;
        if can_be_mirrored && (is_weak || self.observations.len() < FEW_OBSERVATIONS) {
            let other_way = self.observe(frame, !self.mirrored);
            if other_way.power > track.power {
                self.mirrored = !self.mirrored;
            }
            track = self.observe(frame, self.mirrored);
        }
        (track, preamble_power)
    }

    /// Observes the carrier every [`PERIOD`] symbols, with the preamble's frequency taken out, and looks for its track.
    fn observe(&mut self, frame: &Frame<'_>, mirrored: bool) -> Track {
        let preamble = frame.preamble;
        let step = frame.turns_per_period();
        // Each period of the preamble is turned to the phase at its middle.
        let to_middle = [
            (preamble.frequency * (RUN / 2) as f64) as f32,
            -preamble.frequency as f32,
        ];
        let unit_gain = [Complex32::ONE, Complex32::ZERO];
        let limit = |value: f32| value.clamp(-MAX_SUM, MAX_SUM);
        self.observations.clear();
        dispatch!(self.level, |s| {
            let mut turned = [Complex32::ZERO; PERIOD];
            let periods = frame.symbols.chunks_exact(PERIOD);
            for (symbols, known) in periods.zip(frame.known.chunks_exact(PERIOD)) {
                ramp(s, symbols, unit_gain, to_middle, &mut turned);
                let products = turned.iter().zip(known).map(|(symbol, sign)| symbol * sign);
                self.observations.push(Observation {
                    sum: products.sum(),
                    weight: PERIOD as f32,
                });
            }
            let count = layout::pilots(frame.payload_symbols);
            let pilots = layout::pilot_symbols(preamble.header.axes()).take(count);
            for (index, pilot) in pilots.enumerate() {
                let inverse = if mirrored { pilot } else { pilot.conj() };
                self.observations.push(Observation {
                    sum: frame.symbols[layout::pilot_position(index)] * inverse,
                    weight: 1.0,
                });
            }
            for (k, observation) in self.observations.iter_mut().enumerate() {
                let turns = wrap(step * f64::from(k as i32));
                observation.sum *= cis(-turns as f32) * preamble.scale;
                observation.sum.re = limit(observation.sum.re);
                observation.sum.im = limit(observation.sum.im);
            }
        });
        self.search.search(&self.observations, MAX_START, MAX_SWEEP)
    }

    /// Writes the payload without the preamble's frequency, the chirp, the smoother's gains and the mirror.
    fn correct(&self, frame: &Frame<'_>, chirp: Chirp, gain: f32, payload: &mut [Complex32]) {
        let preamble = frame.preamble;
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv() * (preamble.scale * gain);
        let step = frame.turns_per_period();
        dispatch!(self.level, |s| {
            for (run, (start, range)) in layout::runs(payload.len()).enumerate() {
                // The run lies between observations k and k + 1, starting this many symbols after the first.
                let k = LEADING - 1 + run;
                let offset = (start - k * PERIOD - RUN / 2) as f64;
                let residual = chirp.frequency_at(k as f64 + 0.5) / PERIOD as f64;
                let frequency = preamble.frequency + residual;
                let phase = wrap(step * k as f64 + chirp.phase(k as f64) + frequency * offset);
                let turns = [-phase as f32, -frequency as f32];
                let gain_step = (inverse(k + 1) - inverse(k)) * (1.0 / PERIOD as f32);
                let first_gain = inverse(k) + gain_step * offset as f32;
                let input = &frame.symbols[start..][..range.len()];
                ramp(
                    s,
                    input,
                    [first_gain, gain_step],
                    turns,
                    &mut payload[range],
                );
            }
        });
        if self.mirrored {
            for symbol in payload {
                symbol.im = -symbol.im;
            }
        }
    }
}

/// The power of the observations' mean.
fn coherent_power(observations: &[Observation]) -> f32 {
    let sum: Complex32 = observations.iter().map(|each| each.sum).sum();
    let weight: f32 = observations.iter().map(|each| each.weight).sum();
    (sum / weight).norm_sqr()
}

/// Whether the pilots vanish anywhere. Where a frame has slipped, their places hold data, which do not add up.
fn is_broken(pilots: &[Observation], preamble_power: f32) -> bool {
    let is_incoherent = |stretch: &[Observation]| {
        let runs = stretch.chunks_exact(COHERENT_RUN).map(coherent_power);
        let coherent = runs.sum::<f32>() / (SEGMENT / COHERENT_RUN) as f32;
        let energy: f32 = stretch.iter().map(|pilot| pilot.sum.norm_sqr()).sum();
        let power = energy / stretch.len() as f32;
        let expected = preamble_power.min(power).max(FADE_SHARE * preamble_power);
        coherent < BROKEN_SHARE * expected
    };
    let stretches = pilots.chunks_exact(SEGMENT);
    let last_stretch = pilots.rchunks_exact(SEGMENT).take(1);
    stretches.chain(last_stretch).any(is_incoherent)
}
