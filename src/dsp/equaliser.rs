//! A symbol-spaced MMSE equaliser, set from a channel estimate that each frame's preamble refreshes.
//!
//! The channel is an FIR filter whose main path is fixed at 1; the gain and phase are left to carrier recovery. Each
//! preamble measures the error of every tap. Small errors are averaged in by a scalar Kalman filter, and large ones mean
//! a new channel, which is fitted afresh by least squares. The equaliser is the Wiener filter H*/(|H|² + N), designed by
//! FFT from the taps that stand clear of their own uncertainty. On a flat channel it is off, and so adds no noise.
//!
//! Echoes may come from [`EARLY`] symbols early to [`LATE`] late, and must hold still for the length of a frame. Those that
//! do not are for the [tracker](super::echo_tracker).

use super::Transform;
use super::blanker::{erase_again, present};
use super::filter::correlate;
use super::sums::{dot, energy};
use crate::Complex32;
use crate::simd::{Level, Simd, math::cis};

/// The channel's taps, and how many of them come before and after the main path.
pub const TAPS: usize = 16;
const EARLY: usize = 5;
pub const LATE: usize = TAPS - 1 - EARLY;
/// The main path's index, and the number of other taps.
pub const MAIN: usize = LATE;
const ECHOES: f32 = (TAPS - 1) as f32;
/// The symbols that the equaliser needs before and after its output.
pub const BEFORE: usize = 23;
pub const AFTER: usize = 8;
pub const LENGTH: usize = BEFORE + AFTER + 1;
/// The size of the FFT that designs it.
pub const BINS: usize = 128;

/// Tap errors of this many times their expected power mean a new channel.
const NEW_CHANNEL: f32 = 3.0;
/// Rounds that take a new channel's taps to the least-squares fit.
const FIT_ROUNDS: usize = 5;
/// The Kalman filter's process noise is a measurement's variance over this, so it averages about 14 preambles.
const STEADINESS: f32 = 200.0;
/// A tap with this power, 20 dB above the main path, shows that the fit has failed.
const MAX_TAP_POWER: f32 = 100.0;
/// A tap's power over its error variance: where it is surely an echo (chance gives e⁻¹²), and where it is worth using.
const SURE_ECHO: f32 = 12.0;
const USEFUL_ECHO: f32 = 2.5;
/// Echoes below this share of the noise cost 0.02 dB, and are left alone.
const HARMLESS_SHARE: f32 = 0.005;
/// So are those below −50 dB: with no noise at all, the filters' truncation would pass for an echo.
const HARMLESS_POWER: f32 = 1e-5;
/// Floors that keep quotients finite.
const MIN_POWER: f32 = 1e-9;
const MIN_WEIGHT: f32 = 1e-20;

/// What the known symbols say about the signal.
#[derive(Clone, Copy, Debug)]
pub struct Powers {
    pub signal: f32,
    pub noise: f32,
}

/// How a preamble differs from what the channel's taps predict.
struct Mismatch {
    /// What should be added to each tap.
    errors: [Complex32; TAPS],
    powers: Powers,
}

/// The Wiener filter for a channel, in noise of power `floor` against the main path, and its gain for a symbol.
pub fn wiener_filter(
    channel: [Complex32; TAPS],
    floor: f32,
    transform: &mut Transform,
) -> ([Complex32; LENGTH], f32) {
    let response = transform.of(channel);
    let mut wiener = [Complex32::ZERO; BINS];
    let mut gain = 0.0;
    for (wiener, response) in wiener.iter_mut().zip(response) {
        let scale = ((response.norm_sqr() + floor) * BINS as f32).recip();
        *wiener = response.conj() * scale;
        gain += response.norm_sqr() * scale;
    }
    // A second forward transform reverses time, so the offsets count downward here.
    let impulse = transform.of(wiener);
    (
        std::array::from_fn(|k| impulse[(BEFORE + MAIN + BINS - k) % BINS]),
        gain,
    )
}

pub struct Equaliser {
    /// Latest path first, with the main path fixed at 1.
    channel: [Complex32; TAPS],
    /// The error variance of each tap; infinite before the first preamble.
    uncertainty: f32,
    /// Whether the last preamble showed another channel than those before it, or was the first.
    is_new: bool,
    /// The symbols of that preamble that were compared.
    compared: f32,
    /// Empty where the channel is flat.
    taps: Vec<Complex32>,
    /// The preamble as sent, and what the channel's taps leave unexplained in it.
    known: Vec<Complex32>,
    residual: Vec<Complex32>,
    transform: Transform,
    level: Level,
}

impl Equaliser {
    /// For preambles of this many symbols.
    pub fn new(preamble: usize) -> Self {
        let mut equaliser = Self {
            channel: [Complex32::ZERO; TAPS],
            uncertainty: 0.0,
            is_new: false,
            compared: 0.0,
            taps: Vec::with_capacity(LENGTH),
            known: vec![Complex32::ZERO; preamble],
            residual: vec![Complex32::ZERO; preamble + 1 - TAPS],
            transform: Transform::new(BINS),
            level: Level::best(),
        };
        equaliser.reset();
        equaliser
    }

    /// Forgets the channel.
    pub fn reset(&mut self) {
        self.channel = [Complex32::ZERO; TAPS];
        self.channel[MAIN] = Complex32::ONE;
        self.uncertainty = f32::INFINITY;
    }

    /// Whether the last preamble showed echoes that are worth removing.
    pub fn is_active(&self) -> bool {
        !self.taps.is_empty()
    }

    /// Whether the last preamble was the first, or showed that the channel has changed.
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    /// The power of the echoes against that of the main path.
    pub fn echo_power(&self) -> f32 {
        self.channel.iter().map(Complex32::norm_sqr).sum::<f32>() - 1.0
    }

    /// Learns from a preamble of ±1 whose carrier has been taken out and whose power is near 1.
    ///
    /// The gain may change every `run` symbols. Some of the symbols may have been erased.
    pub fn train(&mut self, received: &[Complex32], known: &[f32], run: usize) -> Powers {
        for (symbol, &value) in self.known.iter_mut().zip(known) {
            *symbol = value.into();
        }
        let mismatch = self.compare(received, run);
        let error_power = mismatch.errors.iter().map(Complex32::norm_sqr).sum::<f32>() / ECHOES;
        let expected = self.tap_variance(mismatch.powers) + self.uncertainty;
        let is_known = self.uncertainty.is_finite() && error_power < NEW_CHANNEL * expected;
        self.is_new = !is_known;
        let powers = if is_known {
            self.track(mismatch)
        } else {
            self.refit(mismatch, received, run)
        };
        let is_sound = |tap: &Complex32| tap.norm_sqr() < MAX_TAP_POWER;
        if !self.channel.iter().all(is_sound) {
            self.reset();
        }
        self.design(powers.noise / powers.signal);
        powers
    }

    /// The variance of one preamble's measurement of a tap.
    fn tap_variance(&self, powers: Powers) -> f32 {
        powers.noise / (powers.signal * self.compared)
    }

    /// Compares the preamble with the model, fitting a gain to every `run` symbols.
    fn compare(&mut self, received: &[Complex32], run: usize) -> Mismatch {
        dispatch!(self.level, |s| self.compare_with(s, received, run))
    }

    #[inline(always)]
    fn compare_with<S: Simd>(&mut self, s: S, received: &[Complex32], run: usize) -> Mismatch {
        correlate(s, &self.channel, &self.known, &mut self.residual);
        let mut signal = 0.0;
        let mut noise = 0.0;
        let mut weight = 0.0;
        let mut runs = 0.0;
        self.compared = 0.0;
        let models = self.residual.chunks_mut(run);
        for (model, received) in models.zip(received[LATE..].chunks(run)) {
            let received = &received[..model.len()];
            let count = present(received) as f32;
            if count < model.len() as f32 {
                erase_again(model, received);
            }
            if count == 0.0 {
                continue;
            }
            let model_energy = energy(s, model);
            let gain = dot(s, received, model) / model_energy;
            for (model, received) in model.iter_mut().zip(received) {
                *model = received - gain * *model;
            }
            let errors = model;
            noise += energy(s, errors);
            for error in errors {
                *error *= gain.conj();
            }
            signal += gain.norm_sqr() * model_energy;
            weight += gain.norm_sqr() * count;
            self.compared += count;
            runs += 1.0;
        }
        // Each fitted gain has taken one symbol's noise for signal.
        let noise = (noise / (self.compared - runs).max(1.0)).max(MIN_POWER);
        let signal = ((signal - runs * noise) / self.compared.max(1.0)).max(MIN_POWER);
        let mut errors = [Complex32::ZERO; TAPS];
        for (tap, error) in errors.iter_mut().enumerate() {
            *error = dot(s, &self.residual, &self.known[tap..]);
        }
        errors[MAIN] = Complex32::ZERO;
        Mismatch {
            errors: errors.map(|error| error / weight.max(MIN_WEIGHT)),
            powers: Powers { signal, noise },
        }
    }

    /// One step of the Kalman filter. Returns the powers, without the noise that the taps' own errors made.
    fn track(&mut self, mismatch: Mismatch) -> Powers {
        let mut powers = mismatch.powers;
        let gain = self.uncertainty / (self.uncertainty + self.tap_variance(powers));
        for (tap, error) in self.channel.iter_mut().zip(mismatch.errors) {
            *tap += error * gain;
        }
        powers.noise /= 1.0 + ECHOES * gain / self.compared;
        self.uncertainty = self.uncertainty * (1.0 - gain) + self.tap_variance(powers) / STEADINESS;
        powers
    }

    /// Iterates to the least-squares fit. Returns the powers, with the noise that the fit absorbed.
    fn refit(&mut self, mut mismatch: Mismatch, received: &[Complex32], run: usize) -> Powers {
        for _ in 0..FIT_ROUNDS {
            for (tap, error) in self.channel.iter_mut().zip(mismatch.errors) {
                *tap += error;
            }
            mismatch = self.compare(received, run);
        }
        let mut powers = mismatch.powers;
        powers.noise *= self.compared / (self.compared - ECHOES);
        self.uncertainty = self.tap_variance(powers);
        powers
    }

    /// Sets `taps`, for noise of this power relative to the signal's.
    fn design(&mut self, noise: f32) {
        self.taps.clear();
        let mut echo_power = 0.0;
        let mut sure_power = 0.0;
        let mut useful = [Complex32::ZERO; TAPS];
        for (k, &tap) in self.channel.iter().enumerate() {
            if k == MAIN {
                useful[k] = Complex32::ONE;
                continue;
            }
            let power = tap.norm_sqr();
            echo_power += power;
            if power > SURE_ECHO * self.uncertainty {
                sure_power += power;
            }
            if power > USEFUL_ECHO * self.uncertainty {
                useful[k] = tap;
            }
        }
        if sure_power <= (HARMLESS_SHARE * noise).max(HARMLESS_POWER) {
            return;
        }
        // The noise relative to the main path alone.
        let floor = noise * (1.0 + echo_power);
        let (taps, _) = wiener_filter(useful, floor, &mut self.transform);
        self.taps.extend(taps.map(|tap| tap * (1.0 + floor)));
    }

    /// `input` starts [`BEFORE`] symbols early and still turns at `frequency`, in cycles per symbol.
    pub fn apply(&self, input: &[Complex32], frequency: f64, output: &mut [Complex32]) {
        let mut turned = [Complex32::ZERO; LENGTH];
        for k in 0..LENGTH {
            let delay = BEFORE as f32 - k as f32;
            turned[k] = self.taps[k] * cis(frequency as f32 * delay);
        }
        dispatch!(self.level, |s| correlate(s, &turned, input, output));
    }
}
