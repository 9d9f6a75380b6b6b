//! Multipath: a filter that adds delayed copies of the signal.
//!
//! Each path is a windowed sinc, so its delay need not be a whole number of samples. The filter is scaled to unit power
//! gain for a signal of the given roll-off, so that Eb/N0 counts every path. An echo that turns has a filter and a mixer
//! of its own, and counts by its mean over a turn.

use super::Signal;
use super::interferers::fields;
use crate::dsp::Waveform;
use crate::dsp::filter::{correlate, rrc, windowed_sinc};
use crate::dsp::mixer::Mixer;
use crate::measure::from_db;
use crate::setting::Scalar;
use crate::simd::Level;
use crate::text::{Unit, bounded};
use crate::{Complex32, Result};
use std::f64::consts::TAU;

/// The half length of the filter that delays an echo by part of a sample.
const SKIRT: usize = 8;
/// Paths that cancel are not amplified by more than this much power.
const LEAST_GAIN: f64 = 1e-3;
/// What rounding leaves of a sinc's zeros is far below this, and the weakest echo far above it.
const NEGLIGIBLE_TAP: f32 = 1e-12;

/// A second path, against the first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// In symbols, from −32 to 32.
    pub delay: f64,
    /// In decibels, from −100 to 20.
    pub level_db: f64,
    /// In degrees.
    pub phase: f64,
    /// How fast that phase turns, in hertz.
    pub turning: f64,
}

impl Echo {
    const DIRECT: Self = Self::new(0.0, 0.0, 0.0);

    /// An echo with this delay in symbols, level in decibels and phase in degrees.
    pub const fn new(delay: f64, level_db: f64, phase: f64) -> Self {
        Self {
            delay,
            level_db,
            phase,
            turning: 0.0,
        }
    }

    fn gain(&self) -> Complex32 {
        Complex32::from_polar(
            from_db(self.level_db).sqrt() as f32,
            self.phase.to_radians() as f32,
        )
    }
}

impl Scalar for Echo {
    fn parse(text: &str) -> Result<Self> {
        let parts = fields(
            text,
            2..=4,
            "SYMBOLS:DB[:DEGREES[:HZ]]; write it like 2.5:-10",
        )?;
        Ok(Self {
            level_db: bounded(parts[1], Unit::Decibel, -100.0, 20.0)?,
            phase: bounded(parts.get(2).unwrap_or(&"0"), Unit::Degrees, -360.0, 360.0)?,
            turning: bounded(parts.get(3).unwrap_or(&"0"), Unit::Hertz, -1e9, 1e9)?,
            delay: bounded(parts[0], Unit::Plain, -32.0, 32.0)?,
        })
    }

    fn text(&self) -> String {
        let at_rest = format!("{}:{}:{}", self.delay, self.level_db, self.phase);
        if self.turning == 0.0 {
            return at_rest;
        }
        format!("{at_rest}:{}", self.turning)
    }
}

/// The correlation of two RRC pulses that are `delay` symbols apart.
fn overlap(delay: f64, rolloff: f64) -> f64 {
    const STEPS_PER_SYMBOL: i32 = 8;
    const REACH: i32 = 50 * STEPS_PER_SYMBOL;
    let mut sum = 0.0;
    for step in -REACH..=REACH {
        let time = f64::from(step) / f64::from(STEPS_PER_SYMBOL);
        sum += rrc(time, rolloff) * rrc(time - delay, rolloff);
    }
    sum / f64::from(STEPS_PER_SYMBOL)
}

fn power_gain(paths: &[Echo], waveform: &Waveform) -> f64 {
    let at_carrier = |path: &Echo| {
        let angle = -TAU * waveform.carrier * waveform.samples_per_symbol * path.delay;
        path.gain() * Complex32::cis(angle as f32)
    };
    let mut power = 0.0;
    for a in paths {
        for b in paths.iter().filter(|b| b.turning == a.turning) {
            let product = at_carrier(a) * at_carrier(b).conj();
            power += f64::from(product.re) * overlap(a.delay - b.delay, waveform.rolloff);
        }
    }
    power
}

/// A filter without the zeros at its ends. A delay of whole samples leaves all but one of its path's taps at zero.
struct Taps {
    skipped: usize,
    kept: Vec<Complex32>,
}

impl Taps {
    fn trimmed(taps: &[Complex32]) -> Self {
        let matters = |tap: &Complex32| tap.norm() > NEGLIGIBLE_TAP;
        let start = taps.iter().position(matters).unwrap_or(0);
        let end = taps.iter().rposition(matters).map_or(0, |last| last + 1);
        Self {
            skipped: start,
            kept: taps[start..end].to_vec(),
        }
    }

    fn apply(&self, line: &[Complex32], output: &mut [Complex32]) {
        let line = &line[self.skipped..];
        dispatch!(Level::best(), |s| correlate(s, &self.kept, line, output));
    }
}

/// An echo that turns.
struct Turning {
    taps: Taps,
    mixer: Mixer,
}

pub struct Multipath {
    /// The paths that are at rest.
    taps: Taps,
    turning: Vec<Turning>,
    /// The samples by which the main path comes late, to the nearest.
    pub delay: usize,
    /// The earlier samples that the filters span.
    memory: usize,
    /// The input, after the samples that the filter still spans.
    line: Vec<Complex32>,
    echo: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl Multipath {
    pub fn new(echoes: &[Echo], signal: &Signal, max_input: usize) -> Self {
        let samples_per_symbol = signal.waveform.samples_per_symbol;
        let mut paths = echoes.to_vec();
        paths.push(Echo::DIRECT);
        let earliest = paths.iter().map(|path| path.delay).fold(0.0, f64::min);
        let mut latest = paths.iter().map(|path| path.delay).fold(0.0, f64::max);
        if samples_per_symbol == 1.0 {
            // No timing recovery follows, so the main path must fall on a sample.
            latest = latest.ceil();
        }
        let length = ((latest - earliest) * samples_per_symbol).ceil() as usize + 2 * SKIRT + 1;
        let norm = power_gain(&paths, &signal.waveform).max(LEAST_GAIN).sqrt() as f32;
        let taps_of = |paths: &[Echo]| {
            let mut taps = vec![Complex32::ZERO; length];
            for (n, tap) in taps.iter_mut().enumerate() {
                for path in paths {
                    let time = n as f64 - SKIRT as f64 - (latest - path.delay) * samples_per_symbol;
                    *tap += path.gain() * windowed_sinc(time, SKIRT as f64) as f32;
                }
                *tap /= norm;
            }
            Taps::trimmed(&taps)
        };
        let mut turning = Vec::new();
        for &path in paths.iter().filter(|path| path.turning != 0.0) {
            turning.push(Turning {
                taps: taps_of(&[path]),
                mixer: Mixer::new(path.turning / signal.sample_rate),
            });
        }
        paths.retain(|path| path.turning == 0.0);
        Self {
            taps: taps_of(&paths),
            turning,
            delay: length - 1 - SKIRT - (latest * samples_per_symbol).round() as usize,
            memory: length - 1,
            line: vec![Complex32::ZERO; max_input + 2 * length],
            echo: vec![Complex32::ZERO; max_input + length],
            output: vec![Complex32::ZERO; max_input + length],
        }
    }

    pub fn max_output(&self) -> usize {
        self.output.len()
    }

    /// With `last`, the output goes on until the latest echo has died away.
    pub fn apply(&mut self, samples: &[Complex32], last: bool) -> &[Complex32] {
        let memory = self.memory;
        self.line[memory..][..samples.len()].copy_from_slice(samples);
        self.line[memory + samples.len()..].fill(Complex32::ZERO);
        let tail = if last { memory } else { 0 };
        let output = &mut self.output[..samples.len() + tail];
        self.taps.apply(&self.line, output);
        for path in &mut self.turning {
            let echo = &mut self.echo[..output.len()];
            path.taps.apply(&self.line, echo);
            path.mixer.mix(echo);
            for (sample, echo) in output.iter_mut().zip(echo) {
                *sample += *echo;
            }
        }
        self.line
            .copy_within(samples.len()..samples.len() + memory, 0);
        output
    }
}
