//! Carrier recovery without pilots: raising BPSK or QPSK to its order leaves a tone to follow.

use super::carrier::ChirpSearch;
use super::mixer::{Mixer, ramp};
use super::smoother::{Observation, Smoother};
use super::{PowerRange, Symbols, Transform, floats, peak, power, wrap};
use crate::Complex32;
use crate::simd::Level;
use crate::stage::Progress;
use crate::stage::old::{Stage, packet};
use bytemuck::{Pod, Zeroable};
use std::f64::consts::TAU;

/// Symbols passed on per step, and seen on each side of them.
const HOP: usize = 2304;
const MARGIN: usize = 1152;
const WINDOW: usize = HOP + 2 * MARGIN;
/// Symbols per observation of the tone.
const RUN: usize = 16;
/// Symbols per spectrum of the tone.
const SEGMENT: usize = 512;
/// Symbols worked out twice, to join one step's phase to the next.
const JOIN: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modulation {
    Bpsk,
    Qpsk,
    /// Real 2-PAM with no carrier.
    Baseband,
}

/// Travels with each packet of soft values.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct SoftInfo {
    /// The carrier offset in cycles per symbol.
    pub frequency: f64,
    /// When the first value arrived, in nominal symbol periods.
    pub time: f64,
    /// The signal's power before it was levelled.
    pub power: PowerRange,
    pub mean_power: f32,
    pub clock: f32,
    pub values_per_symbol: u32,
    padding: u32,
}

pub struct BlindCarrier {
    /// `None` tells BPSK from QPSK by itself.
    modulation: Option<Modulation>,
    symbols: Symbols,
    position: i64,
    end: Option<i64>,
    /// The window at unit power, and raised to the second and fourth.
    levelled: Vec<Complex32>,
    raised: [Vec<Complex32>; 2],
    transform: Transform,
    mixer: Mixer,
    observations: Vec<Observation>,
    search: ChirpSearch,
    smoother: Smoother,
    corrected: Vec<Complex32>,
    join: [Complex32; JOIN],
}

impl BlindCarrier {
    pub const MAX_OUTPUT: usize = packet::size::<f32>(2 * HOP);

    pub fn new(modulation: Option<Modulation>) -> Self {
        let window = || vec![Complex32::ZERO; WINDOW];
        Self {
            modulation,
            symbols: Symbols::new(WINDOW, MARGIN),
            position: 0,
            end: None,
            levelled: window(),
            raised: [window(), window()],
            transform: Transform::new(2 * SEGMENT),
            mixer: Mixer::new(0.0),
            observations: Vec::with_capacity(WINDOW / RUN),
            search: ChirpSearch::new(WINDOW / RUN),
            smoother: Smoother::new(WINDOW / RUN),
            corrected: window(),
            join: [Complex32::ZERO; JOIN],
        }
    }

    /// The last step's symbols.
    pub fn recovered(&self) -> &[Complex32] {
        &(if self.modulation == Some(Modulation::Baseband) {
            &self.levelled
        } else {
            &self.corrected
        })[MARGIN..][..HOP]
    }

    /// Bursts come and go, so the level, and a baseband signal's offset, are taken from the near neighbourhood.
    fn level(&mut self) {
        let window = self
            .symbols
            .history
            .get(self.position - MARGIN as i64, WINDOW);
        let mean = |values: &[Complex32]| match self.modulation {
            Some(Modulation::Baseband) => values.iter().sum::<Complex32>() / values.len() as f32,
            _ => Complex32::ZERO,
        };
        for (index, levelled) in self.levelled.chunks_mut(JOIN).enumerate() {
            let around = |runs: usize| {
                &window[index.saturating_sub(runs) * JOIN..((index + runs + 1) * JOIN).min(WINDOW)]
            };
            let (dc, total) = (mean(around(4)), power(around(1)));
            let scale = (total - mean(around(1)).norm_sqr())
                .max(1e-6 * total)
                .max(1e-30)
                .sqrt()
                .recip();
            levelled
                .iter_mut()
                .zip(around(0))
                .for_each(|(to, symbol)| *to = (symbol - dc) * scale);
        }
    }

    /// The frequency of the tone of order 2 or 4, and its share of the power.
    fn tone(&mut self, order: usize) -> (f64, f32) {
        // Keeping the amplitude's square suits both orders at low signal-to-noise ratios (Viterbi and Viterbi, 1983).
        let raise = |y: &Complex32| {
            if order == 2 {
                y * y
            } else {
                -(y * y) * (y * y) / (y.norm_sqr() + 1e-9)
            }
        };
        let raised = &mut self.raised[order / 4];
        raised
            .iter_mut()
            .zip(&self.levelled)
            .for_each(|(to, symbol)| *to = raise(symbol));
        let mut powers = [0f32; 2 * SEGMENT];
        for segment in raised.chunks(SEGMENT) {
            powers
                .iter_mut()
                .zip(self.transform.of(segment.iter().copied()))
                .for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        let (bin, height) = peak(powers.len(), |bin| {
            (bin - 1..bin + 2)
                .map(|bin| powers[bin as usize % powers.len()])
                .sum()
        });
        (
            wrap(bin / powers.len() as f64),
            height / powers.iter().sum::<f32>().max(1e-30),
        )
    }

    /// Takes the carrier out of the window. Returns the order and the frequency.
    fn recover(&mut self) -> (usize, f64) {
        let mut tone = |order: usize, unless: Modulation| {
            if self.modulation == Some(unless) {
                (0.0, -1.0)
            } else {
                self.tone(order)
            }
        };
        let (second, fourth) = (tone(2, Modulation::Qpsk), tone(4, Modulation::Bpsk));
        // Clean BPSK has both tones at full height; QPSK has no second.
        let (order, coarse) = if second.1 >= 0.7 * fourth.1 {
            (2, second.0)
        } else {
            (4, fourth.0)
        };
        let raised = &mut self.raised[order / 4];
        self.mixer.restart(-coarse, 0.0).mix(raised);
        self.observations.clear();
        self.observations
            .extend(raised.chunks(RUN).map(|run| Observation {
                sum: run.iter().sum::<Complex32>() / RUN as f32,
                weight: 1.0,
            }));
        let track = self.search.search(&self.observations, 15, 30);
        let chirp = self.search.remove(track, &mut self.observations);
        self.smoother.smooth(&self.observations);
        // The tone's phase at the middle of each run, unwrapped and divided by the order.
        let mut rest = 0.0;
        let mut phases = self.smoother.gains.iter().enumerate().map(|(k, gain)| {
            rest += wrap(f64::from(gain.arg()) / TAU - rest);
            (rest + chirp.phase(k as f64) + coarse * ((k * RUN) as f64 + (RUN - 1) as f64 / 2.0))
                / order as f64
        });
        let mut from = phases.next().unwrap_or(0.0);
        for (to, (input, output)) in phases.zip(
            self.levelled[RUN / 2..]
                .chunks(RUN)
                .zip(self.corrected[RUN / 2..].chunks_mut(RUN)),
        ) {
            let slope = (to - from) / RUN as f64;
            let turns = [-wrap(from + slope / 2.0) as f32, -slope as f32];
            dispatch!(Level::best(), |s| ramp(
                s,
                input,
                [Complex32::ONE, Complex32::ZERO],
                turns,
                output
            ));
            from = to;
        }
        let agreement: Complex32 = self
            .join
            .iter()
            .zip(&self.corrected[MARGIN..])
            .map(|(before, now)| before * now.conj())
            .sum();
        let turn = Complex32::cis(
            (agreement.arg() * order as f32 / TAU as f32).round() * TAU as f32 / order as f32,
        );
        self.corrected[MARGIN..]
            .iter_mut()
            .for_each(|symbol| *symbol *= turn * (order as f32 / 2.0).sqrt());
        self.join
            .copy_from_slice(&self.corrected[MARGIN + HOP..][..JOIN]);
        (
            order,
            (coarse + chirp.frequency_at((WINDOW / RUN / 2) as f64) / RUN as f64) / order as f64,
        )
    }
}

impl Stage for BlindCarrier {
    type In = Complex32;
    type Out = f32;

    fn max_input(&self) -> usize {
        Symbols::MAX_INPUT
    }

    fn max_output(&self) -> usize {
        Self::MAX_OUTPUT
    }

    fn step(&mut self, input: &[Complex32], output: &mut [f32], ended: bool) -> Option<Progress> {
        let needed = self.position + (HOP + MARGIN) as i64;
        if self.symbols.history.end() < needed {
            if let Some(consumed) = self.symbols.take(input) {
                return Some(Progress {
                    consumed,
                    produced: 0,
                });
            }
            ended
                .then(|| self.end.get_or_insert(self.symbols.history.end()))
                .filter(|end| self.position < **end)?;
            self.symbols.history.pad_to(needed);
        }
        self.symbols.recentre();
        self.level();
        let (order, frequency) = if self.modulation == Some(Modulation::Baseband) {
            (2, 0.0)
        } else {
            self.recover()
        };
        let values = floats(self.recovered()).iter().step_by(4 / order);
        output[packet::body::<f32>()..]
            .iter_mut()
            .zip(values)
            .for_each(|(to, value)| *to = *value);
        let info = SoftInfo {
            frequency: self.symbols.offset(frequency),
            time: self.symbols.timeline.time_at(self.position),
            power: self
                .symbols
                .timeline
                .take_power(self.position + HOP as i64 - 1),
            mean_power: power(self.symbols.history.get(self.position, HOP)),
            clock: self.symbols.clock(),
            values_per_symbol: order as u32 / 2,
            padding: 0,
        };
        // What lies beyond the end of the stream is padding.
        let received = match self.end {
            Some(end) => HOP.min((end - self.position) as usize),
            None => HOP,
        };
        self.position += HOP as i64;
        self.symbols
            .history
            .forget_before(self.position - MARGIN as i64);
        Some(Progress {
            consumed: 0,
            produced: packet::seal(output, &info, received * order / 2),
        })
    }
}
