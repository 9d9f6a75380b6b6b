//! What the tuner does about a change that comes after a long calm.

use super::*;
use crate::dsp::mixer::Mixer;
use crate::dsp::{Shaper, floats_mut, power};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe, Tag};

const SAMPLES_PER_SYMBOL: usize = 4;
/// The samples before the change, and in all.
const CHANGE: usize = 400_000;
const LENGTH: usize = 600_000;

fn waveform() -> Waveform {
    Waveform::new(SAMPLES_PER_SYMBOL as f64, 0.35).unwrap()
}

/// Random QPSK of unit power, at so many symbol rates from the centre.
fn signal(seed: u64, offset: f64) -> Vec<Complex32> {
    let mut bits = vec![0u8; LENGTH / SAMPLES_PER_SYMBOL];
    SplitMix(seed).fill(&mut bits);
    let level = |bit: u8| if bit == 0 { 0.5 } else { -0.5 };
    let point = |bits: &u8| Complex32::new(level(bits & 1), level(bits & 2));
    let symbols: Vec<Complex32> = bits.iter().map(point).collect();
    let mut shaper = Pipe::new(Shaper::new(&waveform(), 0.25).unwrap());
    let mut samples = shaper.push(&symbols, End::Stream)[..LENGTH].to_vec();
    let scale = power(&samples).sqrt().recip();
    samples.iter_mut().for_each(|sample| *sample *= scale);
    Mixer::new(offset / SAMPLES_PER_SYMBOL as f64).mix(&mut samples);
    samples
}

/// A tone of unit power inside the signal.
fn tone(n: usize) -> Complex32 {
    Complex32::cis(std::f32::consts::TAU * (n % 20) as f32 / 20.0)
}

/// Adds noise and tunes. Gives the output, and the symbol and new shift of each move.
fn tune(mut samples: Vec<Complex32>) -> (Vec<Complex32>, Vec<(usize, f64)>) {
    Gaussian::new(&mut SplitMix(9)).add(floats_mut(&mut samples), 0.3);
    let mut pipe = Pipe::new(Tuner::new(&waveform()));
    let tuned = pipe.push(&samples, End::Stream).to_vec();
    let mut moves = Vec::new();
    for tagged in pipe.tags() {
        if let Tag::Retuned { frequency, .. } = tagged.tag {
            moves.push((tagged.index / 2, frequency));
        }
    }
    (tuned, moves)
}

#[test]
fn a_step_in_frequency_is_followed_within_the_spectrums_window() {
    let mut samples = signal(1, 0.3);
    Mixer::new(0.2 / SAMPLES_PER_SYMBOL as f64).mix(&mut samples[CHANGE..]);
    let (_, moves) = tune(samples);
    let is_there = |(_, shift): &&(usize, f64)| (shift - 0.5).abs() < 0.025;
    let (symbol, _) = moves.iter().find(is_there).unwrap();
    assert!(
        symbol.abs_diff(CHANGE / SAMPLES_PER_SYMBOL) < 12_000,
        "{moves:?}"
    );
}

#[test]
fn a_close_neighbour_and_a_tone_are_taken_out_from_their_start() {
    for interference in [signal(2, 1.36), (0..LENGTH).map(tone).collect()] {
        let mut samples = signal(1, 0.0);
        for n in CHANGE..LENGTH {
            samples[n] += interference[n];
        }
        let (tuned, _) = tune(samples);
        let before = power(&tuned[CHANGE / 4..][..20_000]);
        let just_after = power(&tuned[CHANGE / 2 + 4096..][..8192]);
        assert!(just_after < 1.03 * before, "{just_after} against {before}");
    }
}

#[test]
fn a_weak_tone_is_taken_out_within_the_spectrums_window() {
    const AMPLITUDE: f32 = 0.18;
    let mut samples = signal(1, 0.0);
    let (clean, _) = tune(samples.clone());
    for (n, sample) in samples.iter_mut().enumerate().skip(CHANGE) {
        *sample += AMPLITUDE * tone(n);
    }
    let (tuned, _) = tune(samples);
    let later = CHANGE / 2 + 24_000..LENGTH / 2 - 10_000;
    let excess = power(&tuned[later.clone()]) - power(&clean[later]);
    assert!(excess < 0.1 * AMPLITUDE * AMPLITUDE, "{excess}");
}
