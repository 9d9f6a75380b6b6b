//! A symbol-spaced MMSE equaliser, set from a channel estimate that each frame's preamble refreshes.

use super::Transform;
use super::filter::correlate;
use crate::Complex32;
use crate::simd::{Level, math::cis};

/// The channel's taps, and how many of them come before the main path.
const TAPS: usize = 16;
const EARLY: usize = 5;
const LATE: usize = TAPS - 1 - EARLY;
/// The symbols that the equaliser needs before and after its output.
pub const BEFORE: usize = 23;
pub const AFTER: usize = 8;
const SIZE: usize = 128;

/// What the known symbols say about the signal.
#[derive(Clone, Copy, Debug)]
pub struct Powers {
    pub signal: f32,
    pub noise: f32,
}

pub struct Equaliser {
    /// Latest path first, with the main path fixed at 1.
    channel: [Complex32; TAPS],
    /// The error variance of each tap; infinite before the first preamble.
    uncertainty: f32,
    /// Empty where the channel is flat.
    taps: Vec<Complex32>,
    known: Vec<Complex32>,
    residual: Vec<Complex32>,
    transform: Transform,
    level: Level,
}

impl Equaliser {
    pub fn new(preamble: usize) -> Self {
        let mut equaliser = Self {
            channel: [Complex32::ZERO; TAPS],
            uncertainty: 0.0,
            taps: Vec::with_capacity(BEFORE + AFTER + 1),
            known: vec![Complex32::ZERO; preamble],
            residual: vec![Complex32::ZERO; preamble + 1 - TAPS],
            transform: Transform::new(SIZE),
            level: Level::best(),
        };
        equaliser.reset();
        equaliser
    }

    pub fn reset(&mut self) {
        self.channel = std::array::from_fn(|k| Complex32::from(f32::from(k == LATE)));
        self.uncertainty = f32::INFINITY;
    }

    pub fn is_active(&self) -> bool {
        !self.taps.is_empty()
    }

    /// Compares the preamble with the model, letting the gain change every `run` symbols. Returns the taps' errors.
    fn compare(&mut self, received: &[Complex32], run: usize) -> ([Complex32; TAPS], Powers) {
        dispatch!(self.level, |s| correlate(
            s,
            &self.channel,
            &self.known,
            &mut self.residual
        ));
        let (mut signal, mut noise, mut gains, mut runs) = (0.0, 0.0, 0.0, 0.0);
        for (model, received) in self
            .residual
            .chunks_mut(run)
            .zip(received[LATE..].chunks(run))
        {
            let energy: f32 = model.iter().map(Complex32::norm_sqr).sum();
            let gain = model
                .iter()
                .zip(received)
                .map(|(model, received)| received * model.conj())
                .sum::<Complex32>()
                / energy;
            for (model, received) in model.iter_mut().zip(received) {
                let error = received - gain * *model;
                noise += error.norm_sqr();
                *model = error * gain.conj();
            }
            (signal, gains, runs) = (
                signal + gain.norm_sqr() * energy,
                gains + gain.norm_sqr() * model.len() as f32,
                runs + 1.0,
            );
        }
        let count = self.residual.len() as f32;
        let noise = (noise / (count - runs)).max(1e-9);
        let mut errors = [Complex32::ZERO; TAPS];
        for (error, known) in self.residual.iter().zip(self.known.windows(TAPS)) {
            errors
                .iter_mut()
                .zip(known)
                .for_each(|(sum, known)| *sum += error * known.re);
        }
        errors[LATE] = Complex32::ZERO;
        (
            errors.map(|error| error / gains.max(1e-20)),
            Powers {
                signal: ((signal - runs * noise) / count).max(1e-9),
                noise,
            },
        )
    }

    /// Learns from a preamble of ±1 whose carrier has been taken out and whose power is near 1.
    pub fn train(&mut self, received: &[Complex32], known: &[f32], run: usize) -> Powers {
        self.known
            .iter_mut()
            .zip(known)
            .for_each(|(to, &value)| *to = value.into());
        let count = self.residual.len() as f32;
        let (mut errors, mut powers) = self.compare(received, run);
        let variance = |powers: Powers| powers.noise / (powers.signal * count);
        let surprise = errors.iter().map(Complex32::norm_sqr).sum::<f32>() / (TAPS - 1) as f32;
        if self.uncertainty.is_finite() && surprise < 3.0 * (variance(powers) + self.uncertainty) {
            let gain = self.uncertainty / (self.uncertainty + variance(powers));
            self.channel
                .iter_mut()
                .zip(errors)
                .for_each(|(tap, error)| *tap += error * gain);
            powers.noise /= 1.0 + (TAPS - 1) as f32 * gain / count;
            self.uncertainty = self.uncertainty * (1.0 - gain) + variance(powers) / 200.0;
        } else {
            // A new channel: iterate to the least-squares fit.
            for _ in 0..5 {
                self.channel
                    .iter_mut()
                    .zip(errors)
                    .for_each(|(tap, error)| *tap += error);
                (errors, powers) = self.compare(received, run);
            }
            powers.noise *= count / (count - (TAPS - 1) as f32);
            self.uncertainty = variance(powers);
        }
        if !self.channel.iter().all(|tap| tap.norm_sqr() < 100.0) {
            self.reset();
        }
        self.design(powers.noise / powers.signal);
        powers
    }

    fn design(&mut self, noise: f32) {
        self.taps.clear();
        let echoes = || {
            self.channel
                .iter()
                .enumerate()
                .filter(|&(k, _)| k != LATE)
                .map(|(_, tap)| tap.norm_sqr())
        };
        let clear: f32 = echoes()
            .filter(|&power| power > 12.0 * self.uncertainty)
            .sum();
        // With no noise at all, the filters' truncation would pass for an echo.
        if clear <= (0.005 * noise).max(1e-5) {
            return;
        }
        let mut kept = self.channel.map(|tap| {
            if tap.norm_sqr() > 2.5 * self.uncertainty {
                tap
            } else {
                Complex32::ZERO
            }
        });
        kept[LATE] = Complex32::ONE;
        let floor = noise * (1.0 + echoes().sum::<f32>());
        let response = self.transform.of(kept);
        let inverse: [Complex32; SIZE] =
            std::array::from_fn(|bin| response[bin].conj() / (response[bin].norm_sqr() + floor));
        // A second forward transform reverses time, so the offsets count downward here.
        let impulse = self.transform.of(inverse);
        self.taps.extend(
            (0..=BEFORE + AFTER).map(|k| {
                impulse[(BEFORE + LATE + SIZE - k) % SIZE] * ((1.0 + floor) / SIZE as f32)
            }),
        );
    }

    /// `input` starts [`BEFORE`] symbols early and still turns at `frequency`.
    pub fn apply(&self, input: &[Complex32], frequency: f64, output: &mut [Complex32]) {
        let turned: [Complex32; BEFORE + AFTER + 1] = std::array::from_fn(|k| {
            self.taps[k] * cis(frequency as f32 * (BEFORE as f32 - k as f32))
        });
        dispatch!(self.level, |s| correlate(s, &turned, input, output));
    }
}
