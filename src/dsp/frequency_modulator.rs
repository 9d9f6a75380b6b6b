//! Symbols to samples of constant envelope: GMSK, FSK and GFSK.
//!
//! Each sample's phase is worked out at its own instant, as the sum of the phase pulses of the eight symbols around it
//! and the whole of those before. So any sample rate serves, with no resampler, and the phase is continuous. A burst has
//! a few periods of bare carrier at each end, in which the pulses rise and settle, and is followed by a short silence.

use super::keying::{Fsk, checked_bt, phase_pulse};
use super::shaper::{SILENCE, checked_amplitude};
use super::{Waveform, wrap};
use crate::simd::{Level, math::cis};
use crate::stage::{End, Input, Output, Progress, Stage};
use crate::{Complex32, Result};

/// The symbols whose pulses are under way at one time.
const SPAN: usize = 8;
/// The instants in a period at which the pulses are tabled.
const INSTANTS: usize = 256;
/// The most symbols in a step, and the samples that a step aims at.
const BLOCK: usize = 1024;
const BLOCK_SAMPLES: f64 = 8192.0;
/// A phasor may be a millionth too long, and must not pass full scale.
const MOST_AMPLITUDE: f64 = 0.99999;

#[derive(Clone, Copy)]
enum Mapping {
    /// With the sign of the last pseudo-symbol.
    Laurent(f32),
    TwoTones,
    FourTones,
}

impl Mapping {
    /// The tone, in half spacings from the carrier.
    fn level(&mut self, symbol: Complex32) -> f32 {
        let sign = if symbol.re > 0.0 { 1.0 } else { -1.0 };
        match self {
            Self::Laurent(last) => sign * std::mem::replace(last, sign),
            Self::TwoTones => sign,
            Self::FourTones if symbol.im > 0.0 => sign,
            Self::FourTones => 3.0 * sign,
        }
    }
}

/// A GMSK or FSK modulator: symbols in, of which only the signs count, and samples at any rate and carrier out.
pub struct FrequencyModulator {
    mapping: Mapping,
    samples_per_symbol: f64,
    /// In cycles per sample, and its phase in turns.
    carrier: f64,
    carrier_phase: f64,
    amplitude: f32,
    /// The turns that a symbol of level 1 adds, in all and by each instant. The oldest symbol is first.
    turns_per_level: f64,
    pulses: Vec<[f32; SPAN]>,
    levels: [f32; SPAN],
    /// The phase that the symbols before those have left.
    settled: f64,
    /// The next sample's time from the start of the next period, in samples.
    next_sample: f64,
    block: usize,
    phases: Vec<f32>,
    flushed: bool,
    /// The periods of the burst's tail, and then of silence, that are still to be given.
    tail: usize,
    silence: usize,
}

impl FrequencyModulator {
    /// GMSK of Laurent's pseudo-symbols, on I: the frequency is high where one has the sign of the one before it.
    pub fn gmsk(waveform: &Waveform, bt: f64, amplitude: f64) -> Result<Self> {
        let bt = Some(checked_bt(bt)?);
        Self::new(waveform, Mapping::Laurent(1.0), 0.5, bt, amplitude)
    }

    /// Two tones take I, positive for the upper. Four take I and Q as 00, 01, 11, 10 from the lowest up.
    pub fn fsk(waveform: &Waveform, fsk: &Fsk, amplitude: f64) -> Result<Self> {
        let spacing = fsk.spacing().unwrap_or(1.0);
        fsk.check_fit(spacing, waveform.samples_per_symbol)?;
        let mapping = match fsk.tones {
            2 => Mapping::TwoTones,
            _ => Mapping::FourTones,
        };
        Self::new(waveform, mapping, spacing, fsk.bt, amplitude)
    }

    fn new(
        waveform: &Waveform,
        mapping: Mapping,
        spacing: f64,
        bt: Option<f64>,
        amplitude: f64,
    ) -> Result<Self> {
        let turns_per_level = spacing / 2.0;
        let mut pulses = Vec::new();
        // A time that rounds up to the period's end still has an instant after it.
        for instant in 0..INSTANTS + 2 {
            let newest = instant as f64 / INSTANTS as f64 - (SPAN / 2) as f64 + 0.5;
            pulses.push(std::array::from_fn(|index| {
                let age = (SPAN - 1 - index) as f64;
                (turns_per_level * phase_pulse(newest + age, bt)) as f32
            }));
        }
        let samples_per_symbol = waveform.samples_per_symbol;
        let block = BLOCK.min((BLOCK_SAMPLES / samples_per_symbol).ceil() as usize);
        Ok(Self {
            mapping,
            samples_per_symbol,
            carrier: waveform.carrier,
            carrier_phase: 0.0,
            amplitude: checked_amplitude(amplitude)?.min(MOST_AMPLITUDE) as f32,
            turns_per_level,
            pulses,
            levels: [0.0; SPAN],
            settled: 0.0,
            next_sample: 0.0,
            block,
            phases: Vec::with_capacity(block * samples_per_symbol.ceil() as usize + 1),
            flushed: false,
            tail: SPAN - 1,
            silence: SILENCE,
        })
    }

    /// Takes in one more tone, and adds the phases of one period's samples.
    fn add_period(&mut self, level: f32) {
        self.settled = wrap(self.settled + self.turns_per_level * f64::from(self.levels[0]));
        self.levels.copy_within(1.., 0);
        self.levels[SPAN - 1] = level;

        let instants_per_sample = INSTANTS as f64 / self.samples_per_symbol;
        while self.next_sample < self.samples_per_symbol {
            let place = (self.next_sample * instants_per_sample) as f32;
            let instant = place as usize;
            let share = place - instant as f32;
            let before = &self.pulses[instant];
            let after = &self.pulses[instant + 1];
            let mut phase = (self.settled + self.carrier_phase) as f32;
            for index in 0..SPAN {
                let pulse = before[index] + share * (after[index] - before[index]);
                phase += self.levels[index] * pulse;
            }
            self.phases.push(phase);
            self.carrier_phase = wrap(self.carrier_phase + self.carrier);
            self.next_sample += 1.0;
        }
        self.next_sample -= self.samples_per_symbol;
    }

    /// Turns the phases into samples, and returns how many.
    fn write(&mut self, amplitude: f32, output: &mut [Complex32]) -> usize {
        dispatch!(Level::best(), |_| {
            for (sample, &phase) in output.iter_mut().zip(&self.phases) {
                *sample = cis(phase) * amplitude;
            }
        });
        let count = self.phases.len();
        self.phases.clear();
        count
    }
}

impl Stage for FrequencyModulator {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        self.block
    }

    fn max_output(&self) -> usize {
        self.phases.capacity()
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        if let Some(symbols) = input.block(self.block, &mut self.flushed) {
            for &symbol in symbols {
                let level = self.mapping.level(symbol);
                self.add_period(level);
            }
            return Some(Progress {
                consumed: symbols.len(),
                produced: self.write(self.amplitude, output.items),
            });
        }

        let amplitude;
        if self.flushed && self.tail > 0 {
            self.tail -= 1;
            amplitude = self.amplitude;
        } else if input.end == End::Burst && self.silence > 0 {
            self.silence -= 1;
            amplitude = 0.0;
        } else {
            return None;
        }
        self.add_period(0.0);
        Some(Progress::gave(self.write(amplitude, output.items)))
    }

    fn next_burst(&mut self) {
        self.flushed = false;
        self.tail = SPAN - 1;
        self.silence = SILENCE;
    }
}
