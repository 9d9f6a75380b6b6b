//! Increments against their definition, and against the estimates of what a frame needs.

use super::{qpsk_capacity, ratio, symbols_needed, threshold};
use crate::coding::fading_tests::Frame;
use crate::coding::{Decision, Decode, DecoderOptions, Increment, Scheme};
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use proptest::prelude::*;

impl Frame {
    fn at(name: &str, bytes: usize, esn0: f64, seed: u64) -> Self {
        let mut frame = Self::new(name, bytes, seed);
        frame.add_noise(1.0 / (esn0 * frame.scheme.constellation().dimensions as f64));
        frame
    }

    fn parity(&self, seed: u32, bits: usize) -> Vec<u8> {
        let mut parity = vec![9; bits];
        let mut encoder = self.scheme.label_encoder(self.data.len());
        encoder.extend(&self.labels, seed, &mut parity);
        parity
    }

    /// The seeds and LLRs of equal increments that together have this share of the frame's symbols.
    fn increments(&mut self, count: usize, share: f64, esn0: f64) -> Vec<(u32, Vec<f32>)> {
        let bits = (share * self.values.len() as f64) as usize / count;
        let first_seed = 1 + self.random.below(1000) as u32;
        let mut increments = Vec::new();
        for seed in (first_seed..).take(count) {
            let mean = 2.0 * esn0 as f32;
            let parity = self.parity(seed, bits.next_multiple_of(8));
            let mut llrs: Vec<f32> = parity
                .iter()
                .map(|&bit| mean * (1.0 - 2.0 * f32::from(bit)))
                .collect();
            Gaussian::new(&mut self.random).add(&mut llrs, (2.0 * mean).sqrt());
            increments.push((seed, llrs));
        }
        increments
    }

    fn is_decoded_by(&self, decoder: &mut dyn Decode, increments: &[(u32, Vec<f32>)]) -> bool {
        let mut decoded = vec![0; self.data.len()];
        decoder.decode_extended(self.received(), &borrowed(increments), &mut decoded);
        decoded == self.data
    }

    fn is_decoded(&self, increments: &[(u32, Vec<f32>)]) -> bool {
        self.is_decoded_by(&mut *self.decoder(), increments)
    }
}

fn borrowed(increments: &[(u32, Vec<f32>)]) -> Vec<Increment<'_>> {
    increments
        .iter()
        .map(|(seed, llrs)| Increment { seed: *seed, llrs })
        .collect()
}

fn threshold_of(name: &str) -> f64 {
    threshold(&name.parse().unwrap())
}

/// The terms of so many layers, as "On the air" in docs/reference/hybrid-parity.md gives them.
fn documented_layers(
    table: &str,
    groups: usize,
    label_bits: usize,
    degrees: [usize; 3],
    seed: u32,
    layers: usize,
) -> Vec<Vec<(usize, usize)>> {
    let addresses: Vec<usize> = table
        .lines()
        .map(|line| line.split_whitespace().count())
        .collect();
    let is_heavy = |group: &usize| {
        let Some(&own) = addresses.get(*group) else {
            return false;
        };
        let is_ahead =
            |other: &usize| addresses[*other] > own || (addresses[*other] == own && other < group);
        (0..addresses.len()).filter(is_ahead).count() < groups / 9
    };
    let (heavy, light) = (0..groups).partition(is_heavy);
    let sets: [Vec<usize>; 3] = [(0..groups / label_bits).collect(), light, heavy];
    let mut lists = sets.clone();
    let mut random = SplitMix(seed.into());
    let mut all = vec![Vec::new(); layers];
    for (layer, terms) in all.iter_mut().enumerate() {
        for set in 0..3 {
            for _ in 0..(if layer % 4 == 3 { [0, 1, 1] } else { degrees })[set] {
                let place = random.word() % lists[set].len() as u64;
                terms.push((
                    lists[set].remove(place as usize),
                    (random.word() % 360) as usize,
                ));
                if lists[set].is_empty() {
                    lists[set].clone_from(&sets[set]);
                }
            }
        }
    }
    all
}

#[test]
fn the_encoder_follows_the_documentation() {
    const BITS: usize = 50_008;
    const SEED: u32 = 777;
    for (name, table, length, units, degrees) in [
        (
            "ldpc:1/2:pam4",
            include_str!("../ldpc/tables/normal_1_2.txt"),
            64_800,
            1,
            [0, 1, 2],
        ),
        (
            "ldpc:3/5:psk8",
            include_str!("../ldpc/tables/normal_3_5.txt"),
            64_800,
            2,
            [0, 2, 3],
        ),
        (
            "ldpc:4/5-short:qam128",
            include_str!("../ldpc/tables/short_4_5.txt"),
            16_200,
            3,
            [0, 3, 3],
        ),
        (
            "ldpc:4/5:pam2",
            include_str!("../ldpc/tables/normal_4_5.txt"),
            64_800,
            1,
            [0, 5, 3],
        ),
        (
            "shaped:3",
            include_str!("../ldpc/tables/shaped_pam8.txt"),
            69_120,
            3,
            [1, 2, 3],
        ),
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let frame = Frame::new(name, units * scheme.unit_bytes(), 1);
        let label_bits = scheme.constellation().bits() as usize;
        let labels = frame.labels.len() / units;
        let data_groups = table.lines().count();
        let parity_groups = length / 360 - data_groups;
        let group_bit = |unit: usize, group: usize, bit: usize| {
            let index = match group.checked_sub(data_groups) {
                None => 360 * group + bit,
                Some(parity_group) => 360 * data_groups + parity_group + parity_groups * bit,
            };
            let run = index / labels;
            let place = if name.starts_with("shaped") {
                run
            } else {
                label_bits - 1 - run
            };
            frame.labels[unit * labels + index % labels] >> place & 1
        };
        let layers = documented_layers(
            table,
            length / 360,
            label_bits,
            degrees,
            SEED,
            BITS.div_ceil(360),
        );
        for (index, bit) in frame.parity(SEED, BITS).into_iter().enumerate() {
            let own = index / units;
            let mut sum = 0;
            for &(group, shift) in &layers[own / 360] {
                sum ^= group_bit(index % units, group, (own + 360 - shift) % 360);
            }
            assert_eq!(bit, sum, "{name}, bit {index}");
        }
    }
}

#[test]
fn the_estimates_agree_with_theory_and_with_the_standard() {
    // Rate 1/2 on antipodal signals has its limit at 0.187 dB.
    assert!((qpsk_capacity(ratio(0.187)) - 1.0).abs() < 0.002);
    // DVB-S2 gives these for a packet error rate of 10⁻⁷.
    for (name, standard_db) in [
        ("ldpc:1/2:psk4", 1.0),
        ("ldpc:3/4:psk4", 4.03),
        ("ldpc:2/3:psk8", 6.62),
    ] {
        let error_db = 10.0 * threshold_of(name).log10() - standard_db;
        assert!(error_db.abs() < 0.35, "{name}: {error_db}");
    }
    let repeated: Scheme = "conv:7,5:pam4".parse().unwrap();
    assert!(threshold(&repeated).is_nan() && !repeated.code().is_extensible());
    assert_eq!(symbols_needed(&repeated, 1.0, 4.0), 3.0);
}

#[test]
fn frames_decode_just_above_the_threshold_and_not_below_it() {
    for name in [
        "shaped:1",
        "shaped:2.5625",
        "shaped:8",
        "ldpc:1/4:psk4",
        "ldpc:1/2:pam4",
        "ldpc:5/6:qam64",
    ] {
        let decodes = |db| Frame::at(name, 1, threshold_of(name) * ratio(db), 1).is_decoded(&[]);
        assert!(decodes(0.3) && !decodes(-0.5), "{name}");
    }
}

#[test]
fn six_decibels_down_it_takes_far_fewer_symbols_than_three_repeats() {
    let esn0 = threshold_of("ldpc:1/2:pam4") / 4.0;
    let mut frame = Frame::at("ldpc:1/2:pam4", 1, esn0, 1);
    let increments = frame.increments(4, 1.8, esn0);
    for level in Level::tested() {
        let options = DecoderOptions {
            level,
            ..frame.options(Decision::Soft)
        };
        let mut decoder = frame.scheme.value_decoder(options).unwrap();
        assert!(frame.is_decoded_by(&mut *decoder, &increments));
        // Half of them are less than capacity asks for.
        assert!(!frame.is_decoded_by(&mut *decoder, &increments[2..]));
        let increments = borrowed(&increments);
        let mut decoded = frame.data.clone();
        let allocations = allocation_counter::measure(|| {
            decoder.decode_extended(frame.received(), &increments, &mut decoded);
        });
        assert_eq!(allocations.count_total, 0);
    }
}

#[test]
fn the_most_parity_overflows_nothing_however_sure_or_wrong() {
    let mut frame = Frame::at("ldpc:1/4-short:pam2", 1, 0.01, 1);
    let mut increments = frame.increments(8, 16.0, 1e3);
    assert!(frame.is_decoded(&increments));
    for (seed, llrs) in &mut increments {
        *seed += 1;
        llrs[..3].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MIN]);
    }
    increments.push((1, Vec::new()));
    assert!(!frame.is_decoded(&increments));
}

/// The least share that decodes the frame of this seed, to 2 % of itself.
fn least_share(name: &str, esn0: f64, estimate: f64, seed: u64) -> f64 {
    let mut too_few = 0.1 * estimate;
    let mut enough = 1.6 * estimate;
    for _ in 0..7 {
        let share = f64::sqrt(too_few * enough);
        let mut frame = Frame::at(name, 1, esn0, seed);
        let increments = frame.increments(1, share, esn0);
        if frame.is_decoded(&increments) {
            enough = share;
        } else {
            too_few = share;
        }
    }
    enough
}

#[test]
#[ignore = "takes a minute, and prints the table of docs/reference/hybrid-parity.md"]
fn nine_frames_in_ten_need_little_more_than_the_estimate() {
    for name in [
        "shaped:1",
        "shaped:2",
        "shaped:4",
        "shaped:6",
        "shaped:8",
        "ldpc:1/4:psk4",
        "ldpc:1/2:pam2",
        "ldpc:1/2:pam4",
        "ldpc:2/3:psk8",
        "ldpc:5/6:qam64",
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let threshold = threshold(&scheme);
        print!("| `{name}` | {:.1} |", 10.0 * threshold.log10());
        for shortfall_db in [0.5, 1.0, 3.0, 6.0] {
            let esn0 = threshold / ratio(shortfall_db);
            let estimate = symbols_needed(&scheme, esn0, threshold);
            let mut shares: Vec<f64> = (0..20)
                .map(|seed| least_share(name, esn0, estimate, seed))
                .collect();
            shares.sort_by(f64::total_cmp);
            print!(" {:.2} ({estimate:.2}) |", shares[17]);
            // The threshold itself is an estimate, good to 0.3 dB.
            assert!(shares[17] < 1.1 * symbols_needed(&scheme, esn0, threshold * ratio(0.3)));
        }
        println!();
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(16))]
    #[test]
    fn a_little_over_the_estimate_rescues_a_frame_and_half_of_it_does_not(
        name in prop::sample::select(&[
            "shaped:1.25", "shaped:2", "shaped:3.5625", "shaped:5", "shaped:7", "ldpc:1/3:pam2", "ldpc:1/2:pam4",
            "ldpc:2/3:psk8", "ldpc:3/4:psk4",
        ][..]),
        shortfall_db in 1.0..6.0,
        bytes in 1..9000usize,
        count in 1..5usize,
        seed: u64,
    ) {
        let esn0 = threshold_of(name) / ratio(shortfall_db);
        let mut frame = Frame::at(name, bytes, esn0, seed);
        let share = symbols_needed(&frame.scheme, esn0, threshold_of(name));
        let enough = frame.increments(count, 1.25 * share, esn0);
        let too_few = frame.increments(count, 0.45 * share, esn0);
        prop_assert!(frame.is_decoded(&enough) && !frame.is_decoded(&too_few));
    }
}
