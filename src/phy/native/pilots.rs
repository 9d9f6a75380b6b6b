//! Carrier recovery across one frame, from its preamble and pilots.

use super::FrameInfo;
use super::layout::{self, Axes, MAX_PILOTS, PERIOD, PREAMBLE, RUN};
use super::preamble::Preamble;
use crate::Complex32;
use crate::dsp::carrier::{ChirpSearch, SEGMENT, Track};
use crate::dsp::mixer::ramp;
use crate::dsp::smoother::{Observation, Smoother};
use crate::dsp::wrap;
use crate::simd::{Level, math::cis};

/// The observations that the preamble gives.
const LEADING: usize = PREAMBLE / PERIOD;

pub struct PilotTracker {
    observations: Vec<Observation>,
    search: ChirpSearch,
    smoother: Smoother,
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
    /// Observes the carrier every [`PERIOD`] symbols, with the preamble's frequency taken out, and looks for its track.
    fn observe(
        &mut self,
        frame: &[Complex32],
        preamble: &Preamble,
        known: &[f32],
        payload: usize,
        mirrored: bool,
    ) -> Track {
        let step = wrap(preamble.frequency * PERIOD as f64);
        self.observations.clear();
        dispatch!(self.level, |s| {
            let mut turned = [Complex32::ZERO; PERIOD];
            for (symbols, known) in frame.chunks_exact(PERIOD).zip(known.chunks_exact(PERIOD)) {
                let turns = [
                    (preamble.frequency * (RUN / 2) as f64) as f32,
                    -preamble.frequency as f32,
                ];
                ramp(
                    s,
                    symbols,
                    [Complex32::ONE, Complex32::ZERO],
                    turns,
                    &mut turned,
                );
                self.observations.push(Observation {
                    sum: turned
                        .iter()
                        .zip(known)
                        .map(|(symbol, sign)| symbol * sign)
                        .sum(),
                    weight: PERIOD as f32,
                });
            }
            let pilots = layout::pilot_symbols(preamble.header.axes())
                .take(layout::pilots(payload))
                .enumerate();
            self.observations
                .extend(pilots.map(|(index, pilot)| Observation {
                    sum: frame[layout::pilot_position(index)]
                        * if mirrored { pilot } else { pilot.conj() },
                    weight: 1.0,
                }));
            for (k, observation) in self.observations.iter_mut().enumerate() {
                observation.sum *= cis(-wrap(step * f64::from(k as i32)) as f32) * preamble.scale;
                // An impulse or a step in level must not overflow the sums.
                observation.sum = Complex32::new(
                    observation.sum.re.clamp(-1e6, 1e6),
                    observation.sum.im.clamp(-1e6, 1e6),
                );
            }
        });
        self.search.search(&self.observations, 3, 64)
    }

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
        self.mirrored &= preamble.header.axes() == Axes::Iq;
        let mut track = self.observe(frame, preamble, known, payload.len(), self.mirrored);
        let level = |group: &[Observation]| {
            (group.iter().map(|o| o.sum).sum::<Complex32>()
                / group.iter().map(|o| o.weight).sum::<f32>())
            .norm_sqr()
        };
        let expected = level(&self.observations[..LEADING]);
        if preamble.header.axes() == Axes::Iq
            && (track.power < 0.6 * expected || self.observations.len() < 2 * SEGMENT)
        {
            self.mirrored ^= self
                .observe(frame, preamble, known, payload.len(), !self.mirrored)
                .power
                > track.power;
            track = self.observe(frame, preamble, known, payload.len(), self.mirrored);
        }
        let chirp = self.search.remove(track, &mut self.observations);
        self.smoother.smooth(&self.observations);
        let gains = &self.smoother.gains;
        let inverse = |k: usize| gains[k.min(gains.len() - 1)].inv() * (preamble.scale * gain);
        let step = wrap(preamble.frequency * PERIOD as f64);
        dispatch!(self.level, |s| {
            for (run, (start, range)) in layout::runs(payload.len()).enumerate() {
                // The run lies between observations k and k + 1, starting this many symbols after the first.
                let k = LEADING - 1 + run;
                let offset = (start - k * PERIOD - RUN / 2) as f64;
                let slope = preamble.frequency + chirp.frequency_at(k as f64 + 0.5) / PERIOD as f64;
                let turns = [
                    -wrap(step * k as f64 + chirp.phase(k as f64) + slope * offset) as f32,
                    -slope as f32,
                ];
                let change = (inverse(k + 1) - inverse(k)) * (1.0 / PERIOD as f32);
                ramp(
                    s,
                    &frame[start..][..range.len()],
                    [inverse(k) + change * offset as f32, change],
                    turns,
                    &mut payload[range],
                );
            }
        });
        if self.mirrored {
            payload.iter_mut().for_each(|symbol| symbol.im = -symbol.im);
        }
        let pilots = &self.observations[LEADING..];
        let power = gains.iter().map(Complex32::norm_sqr).sum::<f32>() / gains.len() as f32;
        // Where the frame has slipped, the pilots' places hold data, which do not add up.
        let incoherent = |group: &[Observation]| {
            let coherent = group.chunks_exact(SEGMENT / 2).map(level).sum::<f32>() / 2.0;
            coherent
                < 0.12
                    * expected
                        .min(
                            group.iter().map(|o| o.sum.norm_sqr()).sum::<f32>()
                                / group.len() as f32,
                        )
                        .max(0.3 * expected)
        };
        let broken = pilots
            .chunks_exact(SEGMENT)
            .chain(pilots.rchunks_exact(SEGMENT).take(1))
            .any(incoherent);
        (info.mer, info.span) = (power / self.smoother.noise, self.smoother.span);
        info.frequency =
            preamble.frequency + chirp.frequency_at(gains.len() as f64 / 2.0) / PERIOD as f64;
        let flags = [
            (self.mirrored, FrameInfo::MIRRORED),
            (broken, FrameInfo::BROKEN),
        ];
        info.flags |= flags
            .into_iter()
            .filter(|(set, _)| *set)
            .map(|(_, flag)| flag)
            .sum::<u32>();
    }
}
