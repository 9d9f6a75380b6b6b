//! Signals and impairments that share no code with the simulator. Frequencies are in cycles per sample.

use super::{Lab, Random, add_noise, power};
use std::f64::consts::{PI, TAU};
use trellink::Complex32;

pub fn amplitude(level_db: f32) -> f32 {
    10f32.powf(level_db / 20.0)
}

pub fn phasor(turns: f64) -> Complex32 {
    Complex32::cis((turns.fract() * TAU) as f32)
}

pub fn at_unit_power(mut samples: Vec<Complex32>) -> Vec<Complex32> {
    let scale = power(&samples).sqrt().recip();
    samples.iter_mut().for_each(|sample| *sample *= scale);
    samples
}

/// What `tx` sends, at unit power.
#[track_caller]
pub fn sent(lab: &Lab, flags: &str) -> Vec<Complex32> {
    at_unit_power(lab.transmit(flags))
}

/// Turns each sample by the phase that `turns` gives for its number.
pub fn turned(samples: &[Complex32], turns: impl Fn(f64) -> f64) -> Vec<Complex32> {
    let turn = |(n, sample): (usize, &Complex32)| sample * phasor(turns(n as f64));
    samples.iter().enumerate().map(turn).collect()
}

/// Adds as much of `other` as fits, at this frequency and level.
pub fn add(samples: &mut [Complex32], other: &[Complex32], frequency: f64, level_db: f32) {
    let gain = amplitude(level_db);
    for (n, (sample, other)) in samples.iter_mut().zip(other).enumerate() {
        *sample += other * phasor(frequency * n as f64) * gain;
    }
}

pub fn add_tone(samples: &mut [Complex32], frequency: f64, level_db: f32) {
    add(
        samples,
        &vec![Complex32::ONE; samples.len()],
        frequency,
        level_db,
    );
}

/// Adds noise to a signal of unit power.
pub fn add_awgn(samples: &mut [Complex32], esn0_db: f32, samples_per_symbol: f32) {
    add_noise(
        samples,
        samples_per_symbol / amplitude(esn0_db).powi(2),
        &mut Random(7),
    );
}

/// Symbols under a root-raised-cosine pulse, at unit power between its rise and its fall.
pub fn shaped(symbols: &[Complex32], samples_per_symbol: usize, rolloff: f64) -> Vec<Complex32> {
    const SPAN: usize = 24;
    let pulse = |n: usize| {
        // Off the grid, so that it meets neither of the formula's poles.
        let t = (n as f64 + 0.123) / samples_per_symbol as f64 - SPAN as f64 / 2.0;
        let top =
            (PI * t * (1.0 - rolloff)).sin() + 4.0 * rolloff * t * (PI * t * (1.0 + rolloff)).cos();
        (top / (PI * t * (1.0 - (4.0 * rolloff * t).powi(2)))) as f32
    };
    let taps: Vec<f32> = (0..SPAN * samples_per_symbol).map(pulse).collect();
    let mut samples = vec![Complex32::ZERO; (symbols.len() + SPAN) * samples_per_symbol];
    let scale = power(symbols).sqrt().recip();
    for (index, symbol) in symbols.iter().enumerate() {
        for (sample, tap) in samples[index * samples_per_symbol..].iter_mut().zip(&taps) {
            *sample += symbol * scale * tap;
        }
    }
    samples
}

/// Random QPSK under that pulse, at unit power.
pub fn foreign(
    length: usize,
    samples_per_symbol: usize,
    rolloff: f64,
    seed: u64,
) -> Vec<Complex32> {
    let mut random = Random(seed);
    let symbols: Vec<Complex32> = (0..length.div_ceil(samples_per_symbol))
        .map(|_| Complex32::I.powu(random.below(4) as u32))
        .collect();
    let mut samples = shaped(&symbols, samples_per_symbol, rolloff);
    samples.truncate(length);
    at_unit_power(samples)
}
