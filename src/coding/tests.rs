//! Known vectors, and each decoder against its oracle.

use super::viterbi::{Oracle, Packed};
use super::*;
use crate::Complex32;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use proptest::prelude::*;

/// One of each shape of trellis that the SIMD decoder treats differently, with an Eb/N0 for a BER near 10^-3.
pub(super) const TRELLISES: [(&str, f64); 21] = [
    ("uncoded:qam32", 12.0),
    ("conv:3,1:pam2", 5.0),
    ("conv:7,5:pam4", 5.5),
    ("conv:6,13:pam2", 4.0),
    ("conv:171,133:pam2", 2.5),
    ("conv:171,133:pam2", 0.5),
    ("conv:170,73:psk4", 3.0),
    ("conv:171,133:pam4", 4.5),
    ("tcm:64:pam4", 4.5),
    ("conv:561,753:pam4", 4.0),
    ("conv:25,33,37,35,27,31:pam2", 2.5),
    ("conv:171,133@7/8:psk4", 4.5),
    ("conv:23,35@3/4:qam16", 7.0),
    ("conv:7,5:psk8", 5.5),
    ("tcm:2:psk8", 6.0),
    ("tcm:8:psk8", 5.0),
    ("tcm:64:psk16", 8.2),
    ("tcm:32:qam128", 13.5),
    ("pragmatic:psk16", 8.5),
    ("v32:qam64", 11.5),
    ("wei:16:qam32", 10.0),
];

fn scheme(name: &str) -> Scheme {
    name.parse().unwrap()
}

fn labels(name: &str, data: &[u8]) -> Vec<u8> {
    let mut labels = vec![0; scheme(name).code().labels(data.len())];
    scheme(name).label_encoder(0).encode(data, &mut labels);
    labels
}

fn bits(name: &str, data: &[u8], count: usize) -> String {
    labels(name, data)[..count]
        .iter()
        .map(u8::to_string)
        .collect()
}

fn trial(name: &str, options: DecoderOptions) -> SymbolTrial {
    SymbolTrial::new(&scheme(name), options).unwrap()
}

#[test]
fn known_vectors() {
    assert_eq!(
        bits("conv:5,7:pam2", &[0b1101_0110], 18),
        "111010000100101011"
    );
    assert_eq!(bits("conv:23,35:pam2", &[0x80], 10), "1101011011");
    let marker = [0x1a, 0xcf, 0xfc, 0x1d];
    assert_eq!(
        bits("conv:171,133:pam2", &marker, 64),
        format!("{:064b}", 0x035d_49c2_4ff2_686b_u64)
    );
    assert_eq!(
        bits("conv:133,171:pam2", &marker, 64),
        format!("{:064b}", 0x03ae_86c1_8ff1_9497_u64)
    );
    // DVB's rate 3/4 sends X1 Y1 Y2 X3 of the first three steps.
    let (whole, punctured) = (
        labels("conv:171,133:pam2", &marker),
        labels("conv:171,133@3/4:pam2", &marker),
    );
    assert_eq!(
        punctured[..40],
        whole
            .chunks(6)
            .take(10)
            .flat_map(|six| [six[0], six[1], six[3], six[4]])
            .collect::<Vec<_>>()
    );
    let mut oracle = Oracle::new(
        scheme("conv:7,5:pam2").trellis().unwrap().clone(),
        DecoderOptions::new(Decision::Hard, 1),
    );
    let mut data = [0];
    assert_eq!(
        (
            oracle.run(&[-1.0, 1.0, -1.0, 1.0, 1.0, -1.0], false, &mut data),
            data
        ),
        (1.0, [0b1110_0000])
    );
    assert!(
        "conv:6,3:pam2"
            .parse::<Scheme>()
            .unwrap_err()
            .to_string()
            .contains("catastrophic")
    );
}

#[test]
fn every_scheme_returns_its_data_and_is_found_by_its_number() {
    for name in catalogue().into_iter().chain([
        "tcm:8:psk8+rs".into(),
        "block:hamming7:qam32".into(),
        "ldpc:5/6-short:qam128".into(),
    ]) {
        let scheme = scheme(&name);
        assert_eq!(Scheme::from_id(scheme.id()).unwrap().name(), name);
        for (decision, units) in [
            (Decision::Soft, 1),
            (Decision::Hard, 301),
            (Decision::ThreeBit, 7),
        ] {
            let bytes = scheme.unit_bytes() * if scheme.unit_bytes() > 2 { 1 } else { units };
            if let Ok(mut trial) = SymbolTrial::new(&scheme, DecoderOptions::new(decision, bytes)) {
                assert_eq!(
                    trial.run(40.0, SplitMix(1)).unwrap().count.errors,
                    0,
                    "{name} {decision}"
                );
            }
        }
    }
}

#[test]
fn the_simd_decoder_is_within_five_hundredths_of_a_decibel_of_floating_point() {
    for (name, ebn0_db) in TRELLISES {
        let options = DecoderOptions::new(Decision::Soft, 4000);
        // The same noise, scaled, goes to both, so even a few thousand errors resolve so small a step.
        let errors = |options, ebn0_db| {
            let mut trial = trial(name, options);
            (0..60)
                .map(|seed| trial.run(ebn0_db, SplitMix(seed)).unwrap().count.errors)
                .sum::<u64>()
        };
        let (simd, exact) = (
            errors(options, ebn0_db),
            errors(
                DecoderOptions {
                    traceback: Some(usize::MAX),
                    ..options
                },
                ebn0_db - 0.05,
            ),
        );
        assert!(
            simd <= exact && exact > 500 && simd > exact / 2,
            "{name}: {simd} against {exact}"
        );
    }
}

#[test]
fn errors_are_spread_evenly_over_frames_and_windows() {
    errors_are_spread_evenly("conv:171,133:pam2", 2.0, 66);
    errors_are_spread_evenly("pragmatic:psk8", 4.5, 64);
}

fn errors_are_spread_evenly(name: &str, ebn0_db: f64, window_bytes: usize) {
    let (mut trial, mut by_byte) = (
        trial(name, DecoderOptions::new(Decision::Soft, 2048)),
        vec![0; 2048],
    );
    for seed in 0..6000 {
        trial.run(ebn0_db, SplitMix(seed)).unwrap();
        by_byte
            .iter_mut()
            .zip(trial.sent.iter().zip(&trial.decoded))
            .for_each(|(count, (a, b))| *count += (a ^ b).count_ones());
    }
    // A byte's count has a variance of about 4 times its mean.
    let mean = f64::from(by_byte.iter().sum::<u32>()) / 2048.0;
    let within = |count: u32, mean: f64| f64::from(count) - mean < 5.0 * (4.0 * mean).sqrt();
    assert!(by_byte.iter().all(|&count| within(count, mean)));
    for place in 0..window_bytes {
        let alike = by_byte[place..].iter().step_by(window_bytes);
        assert!(
            within(alike.clone().sum(), alike.len() as f64 * mean),
            "{name}: byte {place}"
        );
    }
}

#[test]
fn metrics_never_overflow_in_a_long_or_a_loud_stream() {
    let (scheme, mut data) = (scheme("conv:7,5:pam4"), vec![0; 2_500_000]);
    let (mut encoder, mut decoder, mut decoded) = (
        scheme.encoder(),
        scheme.decoder(Decision::Soft).unwrap(),
        data.clone(),
    );
    let errors: Vec<f64> = (0..10)
        .map(|seed| {
            SplitMix(seed).fill(&mut data);
            let mut symbols = encoder.encode(&data).unwrap().to_vec();
            Gaussian::new(&mut SplitMix(seed + 99))
                .add(crate::dsp::floats_mut(&mut symbols), 0.265);
            // Full scale, infinity and NaN may spoil their own neighbourhood and nothing after it.
            symbols[1000..1200]
                .iter_mut()
                .for_each(|symbol| *symbol *= 32768.0);
            symbols[1200..1203].copy_from_slice(&[
                f32::NAN.into(),
                f32::INFINITY.into(),
                f32::MIN.into(),
            ]);
            decoder.decode(&symbols, 0.14, &mut decoded).unwrap();
            data.iter()
                .zip(&decoded)
                .skip(400)
                .map(|(a, b)| f64::from((a ^ b).count_ones()))
                .sum()
        })
        .collect();
    assert!(
        (1.5e4..2.5e4).contains(&errors[0])
            && (errors[0] - errors[9]).abs() < 4.0 * (6.0 * errors[0]).sqrt(),
        "{errors:?}"
    );
}

#[test]
fn v32_and_wei_decode_a_sequence_turned_by_quarters() {
    let mut data = [0; 900];
    SplitMix(4).fill(&mut data);
    for (name, invariant) in catalogue()
        .iter()
        .filter(|name| name.starts_with(['v', 'w']))
        .map(|name| (name.as_str(), true))
        .chain([("tcm:8:qam32", false)])
    {
        for turn in [Complex32::I, -Complex32::ONE, -Complex32::I] {
            let turned: Vec<Complex32> = scheme(name)
                .encoder()
                .encode(&data)
                .unwrap()
                .iter()
                .map(|symbol| symbol * turn)
                .collect();
            let mut decoded = [0; 900];
            scheme(name)
                .decoder(Decision::Soft)
                .unwrap()
                .decode(&turned, 0.0, &mut decoded)
                .unwrap();
            // The ends assume state 0, which a turned sequence need not be in.
            assert_eq!(decoded[12..888] == data[12..888], invariant, "{name}");
        }
    }
}

#[test]
fn ldpc_decoding_is_within_a_tenth_of_a_decibel_of_floating_point() {
    use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
    let checks = ldpc_toolbox::codes::dvbs2::Code::R1_2short.h();
    let mut oracle = DecoderImplementation::HLTanhf32.build_decoder(checks);
    let mut trial = trial(
        "ldpc:1/2-short:pam2",
        DecoderOptions::new(Decision::Soft, 900),
    );
    let (mut ours, mut theirs) = (0, 0);
    for seed in 0..30 {
        ours += u32::from(trial.run(0.85, SplitMix(seed)).unwrap().count.errors > 0);
        let variance = trial.transmit(0.75, SplitMix(seed));
        theirs += u32::from(
            oracle
                .decode(
                    &trial
                        .values
                        .iter()
                        .map(|y| f64::from(-2.0 * y / variance))
                        .collect::<Vec<_>>(),
                    50,
                )
                .is_err(),
        );
    }
    assert!(
        ours <= theirs && theirs < 30,
        "{ours} failures against {theirs} with 0.1 dB less"
    );
}

#[test]
fn code_files_give_the_catalogue_codes_and_new_ones() {
    let same = [
        (
            "tcm:8:psk8",
            "parity_checks = [11, '02', '04']\nconstellation = '8psk'",
        ),
        (
            "conv:7,5:pam4",
            "generators = [7, 5]\npoints = [-3, -1, 1, 3]\nlabels = [0, 1, 3, 2]",
        ),
        (
            "conv:171,133@3/4:psk4",
            "generators = [171, 133]\npuncture = ['101', '110']\nconstellation = 'qpsk'",
        ),
        (
            "block:hamming7:pam2",
            "generator_matrix = ['1000101', '0100111', '0010110', '0001011']\nconstellation = 'bpsk'",
        ),
    ];
    for (name, text) in same {
        let (ours, theirs) = (Scheme::from_toml(text).unwrap(), scheme(name));
        assert_eq!(
            ours.encoder().encode(b"trellis").unwrap(),
            theirs.encoder().encode(b"trellis").unwrap(),
            "{name}"
        );
    }
    // MATLAB's documented rate 2/3 example, poly2trellis([5 4], [23 35 0; 0 5 13]), has free distance 5.
    let rate_two_thirds =
        Scheme::from_toml("generators = [[23, 35, 0], [0, 5, 13]]\nconstellation = 'pam2'")
            .unwrap();
    assert_eq!(
        crate::analysis::Report::new(&rate_two_thirds).hamming_distance,
        Some(5)
    );
    let mut trial =
        SymbolTrial::new(&rate_two_thirds, DecoderOptions::new(Decision::Soft, 5000)).unwrap();
    assert_eq!(trial.run(8.0, SplitMix(1)).unwrap().count.errors, 0);
}

#[test]
fn a_puncturing_pattern_may_end_with_a_silent_step() {
    let text =
        "generators = [171, 133, 165]\npuncture = ['10', '10', '10']\nconstellation = 'psk8'";
    let scheme = Scheme::from_toml(text).unwrap();
    let mut trial = SymbolTrial::new(&scheme, DecoderOptions::new(Decision::Soft, 500)).unwrap();
    assert_eq!(
        (
            scheme.bits_per_symbol(),
            trial.run(20.0, SplitMix(1)).unwrap().count.errors
        ),
        (2.0, 0)
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(120))]
    #[test]
    fn every_level_decodes_to_the_same_bits(index in 0..TRELLISES.len(), bytes in 0usize..3000, hard: bool, seed: u64) {
        let (name, ebn0_db) = TRELLISES[index];
        let options = DecoderOptions::new(if hard { Decision::Hard } else { Decision::Soft }, bytes);
        let decoded = Level::tested().into_iter().map(|level| {
            let mut trial = trial(name, DecoderOptions { level, ..options });
            trial.run(ebn0_db - 1.0, SplitMix(seed)).unwrap();
            // The scalar level would pass over the packed decoder.
            if let Some(mut packed) = Packed::new(scheme(name).trellis().unwrap(), level).filter(|_| !hard) {
                packed.decode(&trial.values, &mut trial.decoded);
            }
            trial.decoded
        });
        prop_assert!(decoded.collect::<Vec<_>>().windows(2).all(|pair| pair[0] == pair[1]));
    }

    #[test]
    fn any_generators_decode_a_clean_signal(generators in prop::collection::vec(1u32..512, 2..=4), shape in 0..10usize, bytes in 1usize..400) {
        let octal: Vec<String> = generators.iter().map(|generator| format!("{generator:o}")).collect();
        if let Ok(scheme) = format!("conv:{}:{}", octal.join(","), Shape::ALL[shape]).parse::<Scheme>() {
            let mut trial = SymbolTrial::new(&scheme, DecoderOptions::new(Decision::Soft, bytes)).unwrap();
            prop_assert_eq!(trial.run(30.0, SplitMix(1)).unwrap().count.errors, 0);
        }
    }
}

#[test]
fn every_level_decodes_ldpc_to_the_same_bits() {
    let decoded = Level::tested().into_iter().map(|level| {
        let mut trial = trial(
            "ldpc:2/3-short:psk8",
            DecoderOptions {
                level,
                ..DecoderOptions::new(Decision::Soft, 1350)
            },
        );
        assert!(trial.run(3.0, SplitMix(1)).unwrap().count.errors > 0);
        trial.decoded
    });
    assert!(
        decoded
            .collect::<Vec<_>>()
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    );
}
