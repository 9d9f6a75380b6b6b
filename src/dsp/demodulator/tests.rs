use super::*;
use crate::dsp::{FrequencyModulator, Shaper};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe, Tag};
use proptest::prelude::*;
use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

const AMPLITUDE: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
enum Sent {
    Oqpsk,
    Gmsk(f64),
    /// Tones, their spacing, and the filter.
    Fsk(usize, f64, Option<f64>),
}

const ONE_OF_EACH: [Sent; 4] = [
    Sent::Oqpsk,
    Sent::Gmsk(0.35),
    Sent::Fsk(2, 1.0, None),
    Sent::Fsk(4, 1.0, None),
];

/// A signal at unit power, and the signs of its bits in the order sent.
struct Signal {
    samples: Vec<Complex32>,
    bits: Vec<f32>,
}

fn waveform(samples_per_symbol: f64) -> Waveform {
    Waveform::new(samples_per_symbol, 0.35).unwrap()
}

impl Sent {
    fn bits_per_symbol(self) -> usize {
        match self {
            Self::Oqpsk | Self::Fsk(4, ..) => 2,
            _ => 1,
        }
    }

    /// `carrier` is in symbol rates.
    fn signal(self, symbols: usize, samples_per_symbol: f64, carrier: f64, seed: u64) -> Signal {
        let mut random = SplitMix::keyed(&[seed]);
        let sign = |_| if random.uniform() < 0.5 { -1.0 } else { 1.0 };
        let bits: Vec<f32> = (0..symbols * self.bits_per_symbol()).map(sign).collect();
        let symbol = |bits: &[f32]| Complex32::new(bits[0], bits[bits.len() - 1]) * FRAC_1_SQRT_2;
        let symbols: Vec<_> = bits.chunks(self.bits_per_symbol()).map(symbol).collect();

        let placed = waveform(samples_per_symbol).with_carrier(carrier / samples_per_symbol);
        let placed = placed.unwrap();
        let mut modulator = match self {
            Self::Oqpsk => Pipe::new(Shaper::oqpsk(&placed, AMPLITUDE).unwrap()),
            Self::Gmsk(bt) => Pipe::new(FrequencyModulator::gmsk(&placed, bt, AMPLITUDE).unwrap()),
            Self::Fsk(tones, spacing, bt) => {
                let mut fsk = Fsk::new(tones).unwrap();
                fsk.deviation = Some(spacing * fsk.half_span());
                fsk.bt = bt;
                Pipe::new(FrequencyModulator::fsk(&placed, &fsk, AMPLITUDE).unwrap())
            }
        };
        let samples = modulator.push(&symbols, End::Stream).iter();
        Signal {
            samples: samples.map(|sample| sample / AMPLITUDE as f32).collect(),
            bits,
        }
    }

    /// It is told nothing but the modulation and the rate.
    fn receiver(self, samples_per_symbol: f64) -> Pipe<Complex32, Complex32> {
        let waveform = waveform(samples_per_symbol);
        Pipe::new(match self {
            Self::Oqpsk => Demodulator::oqpsk(&waveform),
            Self::Gmsk(_) => Demodulator::gmsk(&waveform, Demodulator::USUAL_BT).unwrap(),
            Self::Fsk(tones, ..) => Demodulator::fsk(&waveform, &Fsk::new(tones).unwrap()).unwrap(),
        })
    }

    /// The errors in these bits, where they fit best among the symbols, in the best of the readings that are left open.
    fn errors(self, symbols: &[Complex32], bits: &[f32]) -> usize {
        let rails = |symbol: &Complex32| {
            [symbol.re, symbol.im]
                .into_iter()
                .take(self.bits_per_symbol())
        };
        let values: Vec<f32> = symbols.iter().flat_map(rails).collect();
        let signs: &[[f32; 2]] = match self {
            Self::Oqpsk => &[[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]],
            Self::Gmsk(_) => &[[1.0, 1.0], [-1.0, -1.0]],
            Self::Fsk(..) => &[[1.0, 1.0]],
        };
        let count = |start: usize, signs: [f32; 2], length: usize| {
            let is_wrong = |&k: &usize| values[start + k] * signs[k % 2] * bits[k] <= 0.0;
            (0..length).filter(is_wrong).count()
        };
        let starts = 0..(values.len() + 1).saturating_sub(bits.len());
        let readings = starts.flat_map(|start| signs.iter().map(move |&signs| (start, signs)));
        let best = readings.min_by_key(|&(start, signs)| count(start, signs, bits.len().min(200)));
        best.map_or(bits.len(), |(start, signs)| count(start, signs, bits.len()))
    }

    /// By theory: BPSK's for the coherent ones, and that of noncoherent orthogonal FSK.
    fn ber(self, esn0_db: f64) -> f64 {
        let snr = 10f64.powf(esn0_db / 10.0);
        match self {
            Self::Fsk(2, ..) => 0.5 * (-snr / 2.0).exp(),
            Self::Fsk(..) => {
                (-snr / 2.0).exp() - (-snr * 2.0 / 3.0).exp() * 2.0 / 3.0
                    + (-snr * 0.75).exp() / 6.0
            }
            _ => 0.5 * libm::erfc((snr / self.bits_per_symbol() as f64).sqrt()),
        }
    }
}

fn add_noise(samples: &mut [Complex32], samples_per_symbol: f64, esn0_db: f64) {
    let sigma = (samples_per_symbol / 2.0 / 10f64.powf(esn0_db / 10.0)).sqrt();
    Gaussian::new(&mut SplitMix::keyed(&[7])).add(floats_mut(samples), sigma as f32);
}

fn turn(samples: &mut [Complex32], turns: impl Fn(f64) -> f64) {
    for (sample, n) in samples.iter_mut().zip(0..) {
        *sample *= Complex32::cis((TAU * turns(f64::from(n)).fract()) as f32);
    }
}

/// Requires a BER within `allowed_db` of theory's, either way. Each case has 1500 errors or more, which is ±0.05 dB.
fn check_theory(sent: Sent, mut signal: Signal, esn0_db: f64, allowed_db: f64) {
    add_noise(&mut signal.samples, 8.0, esn0_db);
    let mut receiver = sent.receiver(8.0);
    let errors = sent.errors(receiver.push(&signal.samples, End::Stream), &signal.bits);
    let ber = errors as f64 / signal.bits.len() as f64;
    let allowed = sent.ber(esn0_db + allowed_db)..sent.ber(esn0_db - allowed_db);
    assert!(
        allowed.contains(&ber),
        "{sent:?}: {ber} is not in {allowed:?}"
    );
}

#[test]
fn coherent_reception_holds_without_a_slip_where_a_code_works() {
    let cases = [
        (Sent::Oqpsk, 2.0),
        (Sent::Gmsk(0.25), -1.0),
        (Sent::Gmsk(0.5), -1.0),
        (Sent::Gmsk(10.0), -1.0),
    ];
    for (sent, esn0_db) in cases {
        let mut signal = sent.signal(60_000, 8.0 * (1.0 + 400e-6), -1.7, 1);
        turn(&mut signal.samples, |n| 1e-6 / 2.0 * (n / 8.0).powi(2));
        check_theory(sent, signal, esn0_db, 0.3);
    }
}

#[test]
fn orthogonal_fsk_follows_its_theory_with_continuous_phase_or_without() {
    for (tones, esn0_db) in [(2, 7.5), (4, 8.0)] {
        let sent = Sent::Fsk(tones, 1.0, None);
        check_theory(
            sent,
            sent.signal(60_000, 8.0 * (1.0 - 400e-6), 0.9, 2),
            esn0_db,
            0.4,
        );

        let mut signal = sent.signal(60_000, 8.0, 0.9, 3);
        let mut random = SplitMix::keyed(&[4]);
        for period in signal.samples.chunks_mut(8) {
            let jump = random.uniform();
            turn(period, |_| jump);
        }
        check_theory(sent, signal, esn0_db, 0.5);
    }
}

#[test]
fn what_radio_chips_send_is_received_with_nothing_stated() {
    let cases = [
        (Sent::Fsk(2, 0.32, Some(0.5)), 17.0),
        (Sent::Fsk(2, 0.5, Some(0.3)), 15.0),
        (Sent::Fsk(2, 0.7, None), 12.0),
        (Sent::Fsk(2, 2.08, Some(1.0)), 14.0),
        (Sent::Fsk(2, 5.0, Some(0.5)), 14.0),
        (Sent::Fsk(4, 0.27, None), 16.0),
        (Sent::Fsk(4, 0.33, Some(0.5)), 16.0),
        (Sent::Fsk(4, 2.0, Some(0.5)), 15.0),
    ];
    for (sent, esn0_db) in cases {
        let mut signal = sent.signal(6000, 13.7, 1.1, 5);
        add_noise(&mut signal.samples, 13.7, esn0_db);
        let mut receiver = sent.receiver(13.7);
        let errors = sent.errors(receiver.push(&signal.samples, End::Stream), &signal.bits);
        assert_eq!(errors, 0, "{sent:?}");
    }
}

#[test]
fn tags_give_the_carrier_the_clock_and_the_snr() {
    for sent in ONE_OF_EACH {
        let mut signal = sent.signal(12_000, 8.0 / (1.0 + 300e-6), 0.7, 6);
        add_noise(&mut signal.samples, 8.0, 12.0);
        let mut receiver = sent.receiver(8.0);
        let symbols = receiver.push(&signal.samples, End::Stream).to_vec();
        assert!((power(&symbols) - 1.0).abs() < 0.02, "{sent:?}");

        let mut next = 0;
        for tagged in receiver.tags() {
            let Tag::Carrier(estimate) = tagged.tag else {
                panic!("{tagged:?}");
            };
            assert_eq!(tagged.index, next);
            next += estimate.symbols;
            let snr_db = estimate.snr.map_or(12.0, |snr| 10.0 * snr.log10());
            let is_right = (estimate.frequency - 0.7).abs() < 0.02
                && (estimate.time * (1.0 + 300e-6) - tagged.index as f64).abs() < 1.5
                && (estimate.clock - 300e-6).abs() < 60e-6
                && (snr_db - 12.0).abs() < 0.6;
            assert!(
                is_right || estimate.symbols < 1000,
                "{sent:?}: {estimate:?}"
            );
        }
        assert_eq!(next, symbols.len());
    }
}

#[test]
fn short_bursts_are_whole_whatever_their_level_timing_and_frequency() {
    let narrow = [Sent::Fsk(2, 0.5, Some(0.5)), Sent::Fsk(4, 0.33, Some(0.5))];
    for sent in ONE_OF_EACH.into_iter().chain(narrow) {
        let mut samples = Vec::new();
        let mut bursts = Vec::new();
        for burst in 0..12u32 {
            let carrier = 0.4 * f64::from(burst * 5 % 7) - 1.2;
            let signal = sent.signal(300, 8.0, carrier, u64::from(burst));
            let gain = [1.0, 30.0, 3.0][burst as usize % 3];
            samples.resize(samples.len() + 803 + 311 * burst as usize, Complex32::ZERO);
            samples.extend(signal.samples.iter().map(|sample| sample * gain));
            bursts.push(signal.bits);
        }
        add_noise(&mut samples, 8.0, 19.0);
        let mut receiver = sent.receiver(8.0);
        let symbols = receiver.push(&samples, End::Stream);
        let errors: Vec<_> = bursts
            .iter()
            .map(|bits| sent.errors(symbols, bits))
            .collect();
        assert_eq!(errors, [0; 12], "{sent:?}");
    }
}

#[test]
fn lock_returns_after_corrupt_samples_silence_and_a_step_of_60_db() {
    for sent in ONE_OF_EACH {
        let mut samples = sent.signal(3000, 8.0, 0.3, 8).samples;
        samples[5000].re = f32::NAN;
        samples[9000].im = f32::INFINITY;
        samples[13_000].re = 1e14;
        samples.resize(100_003, Complex32::ZERO);
        let faint = sent.signal(2000, 8.0, 1.0, 9).samples;
        samples.extend(faint.iter().map(|sample| sample * 32.0));
        let last = sent.signal(6000, 8.0, -1.0, 10);
        samples.extend(last.samples.iter().map(|sample| sample * 32_768.0));

        let mut receiver = sent.receiver(8.0);
        let symbols = receiver.push(&samples, End::Stream);
        assert!(symbols.iter().all(|symbol| symbol.is_finite()), "{sent:?}");
        // With no gap before it, the step's splatter in the faint signal's band can put the cut a few symbols late.
        assert_eq!(sent.errors(symbols, &last.bits[32..]), 0, "{sent:?}");
    }
}

#[test]
fn real_samples_a_dc_offset_and_a_stronger_neighbour_do_no_harm() {
    for sent in ONE_OF_EACH {
        let receive = |signal: &Signal| {
            let mut receiver = sent.receiver(16.0);
            sent.errors(receiver.push(&signal.samples, End::Stream), &signal.bits)
        };
        let mut audio = sent.signal(4000, 16.0, 3.5, 11);
        for sample in &mut audio.samples {
            sample.im = 0.0;
        }
        assert_eq!(receive(&audio), 0, "{sent:?} as audio");

        let mut crowded = sent.signal(4000, 16.0, 0.0, 12);
        let neighbour = Sent::Oqpsk.signal(4000, 11.3, 3.0, 13).samples;
        for (sample, other) in crowded.samples.iter_mut().zip(neighbour.iter().cycle()) {
            *sample += Complex32::ONE + other * 10.0;
        }
        add_noise(&mut crowded.samples, 16.0, 20.0);
        assert_eq!(receive(&crowded), 0, "{sent:?} in a crowd");
    }
}

#[test]
fn a_tone_of_fsk_at_0_hz_is_not_taken_for_a_dc_offset() {
    for (tones, esn0_db) in [(2, 7.5), (4, 8.0)] {
        let sent = Sent::Fsk(tones, 1.0, None);
        check_theory(sent, sent.signal(50_000, 8.0, 0.5, 14), esn0_db, 0.4);
    }
}

#[test]
fn four_tones_can_be_given_as_levels() {
    let signal = Sent::Fsk(4, 1.0, None).signal(2000, 8.0, 0.0, 15);
    let fsk = Fsk::new(4).unwrap().with_levels();
    let mut receiver = Pipe::new(Demodulator::fsk(&waveform(8.0), &fsk).unwrap());
    let levels = receiver.push(&signal.samples, End::Stream);
    let sent = signal
        .bits
        .chunks(2)
        .map(|bits| bits[0] * (2.0 - bits[1]) / 5f32.sqrt());
    let sent: Vec<f32> = sent.collect();
    let is_near = |(level, sent): (&Complex32, &f32)| (level - sent).norm() < 0.2;
    let fits = |window: &[Complex32]| window.iter().zip(&sent).all(is_near);
    assert!(levels.windows(sent.len()).any(fits));
}

#[test]
fn nothing_is_allocated_once_it_runs() {
    for sent in ONE_OF_EACH {
        let mut samples = sent.signal(9000, 8.0, 0.3, 16).samples;
        samples[30_000..36_000].fill(Complex32::ZERO);
        add_noise(&mut samples, 8.0, 15.0);
        let mut receiver = sent.receiver(8.0);
        // The pipe's own buffers grow at first.
        receiver.push(&vec![Complex32::ZERO; 2 * samples.len()], End::Burst);
        let counted = allocation_counter::measure(|| {
            receiver.push(&samples, End::Burst);
        });
        assert_eq!(counted.count_total, 0, "{sent:?}");
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(48))]

    #[test]
    fn chunks_make_no_difference_at_any_rate_and_length(
        kind in 0..4usize,
        samples_per_symbol in 4.0..24.0,
        symbols in prop_oneof![0..40usize, 0..9000usize],
        chunk in prop_oneof![1..9usize, 1..20_000usize],
    ) {
        let sent = ONE_OF_EACH[kind];
        let mut samples = sent.signal(symbols, samples_per_symbol, 0.0, 17).samples;
        samples.truncate((symbols as f64 * samples_per_symbol) as usize + 1);
        add_noise(&mut samples, samples_per_symbol, 6.0);
        let whole = sent.receiver(samples_per_symbol).push(&samples, End::Stream).to_vec();
        prop_assert!(whole.len().abs_diff(symbols) <= 3, "{} symbols", whole.len());

        let mut receiver = sent.receiver(samples_per_symbol);
        let mut parts = Vec::new();
        for part in samples.chunks(chunk) {
            parts.extend_from_slice(receiver.push(part, End::Open));
        }
        parts.extend_from_slice(receiver.push(&[], End::Stream));
        prop_assert!(parts == whole);
    }
}
