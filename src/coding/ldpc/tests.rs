//! The decoder on every code, over BPSK in Gaussian noise.

use super::layered::Verdict;
use super::*;
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;

/// One codeword and what the channel made of it.
struct Frame {
    data: Vec<u8>,
    codeword: Vec<u8>,
    llrs: Vec<f32>,
}

impl Frame {
    /// `esn0_db` is that of QPSK, where a symbol carries two of the bits.
    fn new(matrix: &Matrix, esn0_db: f32, seed: u64) -> Self {
        let mut random = SplitMix(seed);
        let mut data = vec![0; matrix.dimension / 8];
        random.fill(&mut data);
        let mut codeword = vec![0; matrix.length];
        matrix.encode(&data, &mut codeword);
        // A true LLR has a variance of twice its mean.
        let mean = 2.0 * 10f32.powf(esn0_db / 10.0);
        let mut llrs: Vec<f32> = codeword
            .iter()
            .map(|&bit| if bit == 0 { mean } else { -mean })
            .collect();
        Gaussian::new(&mut random).add(&mut llrs, (2.0 * mean).sqrt());
        Self {
            data,
            codeword,
            llrs,
        }
    }

    /// How many of these LLRs have the wrong sign.
    fn errors(&self, llrs: &[f32]) -> usize {
        let pairs = llrs.iter().zip(&self.codeword);
        pairs
            .filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit)
            .count()
    }
}

fn matrix(rate: &str) -> Arc<Matrix> {
    Arc::new(named_matrix(rate).unwrap())
}

#[test]
fn every_code_corrects_its_errors_and_counts_them() {
    for (rate, _) in CODES {
        let matrix = matrix(rate);
        let frame = Frame::new(&matrix, 7.5, 1);
        let mut decoder = Layered::new(matrix.clone(), Level::best());
        let mut data = vec![0; frame.data.len()];
        assert!(decoder.decode(&frame.llrs, &mut data).is_codeword, "{rate}");
        assert!(data == frame.data, "{rate}");
        assert_eq!(
            decoder.corrected_bits(),
            frame.errors(&frame.llrs),
            "{rate}"
        );
        let mut posteriors = vec![0.0; matrix.length];
        decoder.posteriors(&mut posteriors);
        assert_eq!(frame.errors(&posteriors), 0, "{rate}");
    }
}

#[test]
fn released_codes_keep_their_numbers() {
    let names: Vec<&str> = CODES.iter().map(|code| code.0).collect();
    assert_eq!(
        names.join(" "),
        "1/2 2/3 3/4 5/6 1/2-short 2/3-short 3/4-short 5/6-short \
         1/4 1/3 2/5 3/5 4/5 8/9 9/10 \
         1/4-short 1/3-short 2/5-short 3/5-short 4/5-short 8/9-short"
    );
}

/// The codes for normal frames, and the Es/N0 in dB at which the standard has them quasi error-free on QPSK.
const IDEAL_ESN0_DB: [(&str, f32); 11] = [
    ("1/4", -2.35),
    ("1/3", -1.24),
    ("2/5", -0.30),
    ("1/2", 1.00),
    ("3/5", 2.23),
    ("2/3", 3.10),
    ("3/4", 4.03),
    ("4/5", 4.68),
    ("5/6", 5.18),
    ("8/9", 6.20),
    ("9/10", 6.42),
];

/// Decodes the frame, and checks that the verdict tells the truth.
fn decode(decoder: &mut Layered, frame: &Frame) -> Verdict {
    let mut data = vec![0; frame.data.len()];
    let verdict = decoder.decode(&frame.llrs, &mut data);
    assert!(!verdict.is_codeword || data == frame.data);
    verdict
}

#[test]
fn every_normal_code_works_at_the_standards_threshold() {
    for (rate, esn0_db) in IDEAL_ESN0_DB {
        let matrix = matrix(rate);
        let mut decoder = Layered::new(matrix.clone(), Level::best());
        for seed in 0..8 {
            let frame = Frame::new(&matrix, esn0_db, seed);
            assert!(decode(&mut decoder, &frame).is_codeword, "{rate}");
        }
    }
}

#[test]
fn the_sum_product_rule_finishes_what_min_sum_cannot() {
    // Min-sum alone loses nearly every frame here, and floating point about one in a hundred.
    let matrix = matrix("1/2");
    let mut decoder = Layered::new(matrix.clone(), Level::best());
    let mut failures = 0;
    for seed in 0..20 {
        let frame = Frame::new(&matrix, 0.8, seed);
        if decode(&mut decoder, &frame).is_codeword {
            assert_eq!(decoder.corrected_bits(), frame.errors(&frame.llrs));
        } else {
            failures += 1;
        }
    }
    assert!(failures <= 2, "{failures}");
}

#[test]
fn easy_and_hopeless_frames_take_few_iterations() {
    let matrix = matrix("1/2");
    let mut decoder = Layered::new(matrix.clone(), Level::best());
    for (esn0_db, is_codeword, most) in [(2.0, true, 9), (0.0, false, 50), (-10.0, false, 24)] {
        for seed in 0..4 {
            let verdict = decode(&mut decoder, &Frame::new(&matrix, esn0_db, seed));
            assert_eq!(verdict.is_codeword, is_codeword, "{esn0_db} dB");
            assert!(verdict.iterations <= most, "{esn0_db} dB: {verdict:?}");
        }
    }
}

#[test]
fn a_frame_that_is_a_third_erased_is_not_taken_for_noise() {
    // Belief propagation fills up to 34.5 % of this code's bits, and at first nearly half of the checks fail.
    let matrix = matrix("3/5");
    let mut decoder = Layered::new(matrix.clone(), Level::best());
    for seed in 0..30 {
        let mut frame = Frame::new(&matrix, 12.0, seed);
        let mut random = SplitMix(seed + 100);
        for llr in &mut frame.llrs {
            if random.uniform() < 0.339 {
                *llr = 0.0;
            }
        }
        assert!(decode(&mut decoder, &frame).is_codeword, "{seed}");
    }
}

#[test]
fn every_level_gives_the_same_posteriors_by_either_rule() {
    // These have unrolled and looped degrees, and groups that a layer meets twice.
    for (rate, threshold_db) in [("1/4-short", -3.7), ("1/2-short", 0.4), ("5/6-short", 5.0)] {
        let matrix = matrix(rate);
        for esn0_db in [threshold_db - 1.0, threshold_db + 1.0] {
            let frame = Frame::new(&matrix, esn0_db, 3);
            let mut results = Vec::new();
            for level in Level::tested() {
                let mut decoder = Layered::new(matrix.clone(), level);
                let verdict = decode(&mut decoder, &frame);
                assert_eq!(verdict.is_codeword, esn0_db > threshold_db, "{rate}");
                let mut posteriors = vec![0.0; matrix.length];
                decoder.posteriors(&mut posteriors);
                results.push((verdict, decoder.corrected_bits(), posteriors));
            }
            assert!(results.iter().all(|result| *result == results[0]), "{rate}");
        }
    }
}

#[test]
fn pairs_with_a_gain_decode_as_their_llrs_do() {
    for (rate, esn0_db) in [("1/3-short", -2.0), ("3/4-short", 5.0), ("1/4", 0.0)] {
        let matrix = matrix(rate);
        let frame = Frame::new(&matrix, esn0_db, 4);
        let (first_half, second_half) = frame.llrs.split_at(matrix.length / 2);
        let mut values = Vec::new();
        for (first, second) in first_half.iter().zip(second_half) {
            values.extend([second / -8.0, first / -8.0]);
        }
        let mut decoder = Layered::new(matrix.clone(), Level::Scalar);
        let mut expected = vec![0; frame.data.len()];
        let verdict = decoder.decode(&frame.llrs, &mut expected);
        for level in Level::tested() {
            let mut decoder = Layered::new(matrix.clone(), level);
            let mut data = vec![0; frame.data.len()];
            let mut decode_pairs = |values: &[f32]| {
                let input = layered::Input {
                    values,
                    gain: -8.0,
                    is_paired: true,
                };
                decoder.decode_unless_erased(input, &mut data)
            };
            assert_eq!(decode_pairs(&values), Some(verdict), "{rate}");
            assert_eq!(decode_pairs(&[&values[1..], &[0.0]].concat()), None);
            assert!(data == expected, "{rate}");
        }
    }
}

#[test]
fn a_frame_leaves_nothing_behind_for_the_next() {
    let matrix = matrix("2/3-short");
    let mut used = Layered::new(matrix.clone(), Level::best());
    for (seed, esn0_db) in (0..).zip([1.0, 4.0, 2.0, 9.0, 3.3]) {
        let frame = Frame::new(&matrix, esn0_db, seed);
        let mut fresh = Layered::new(matrix.clone(), Level::best());
        let [from_used, from_fresh] = [&mut used, &mut fresh].map(|decoder| {
            let verdict = decode(decoder, &frame);
            let mut posteriors = vec![0.0; matrix.length];
            decoder.posteriors(&mut posteriors);
            (verdict, posteriors)
        });
        assert!(from_used == from_fresh, "{esn0_db} dB");
    }
}

#[test]
fn llrs_may_be_infinite_or_missing() {
    let matrix = matrix("3/5-short");
    for level in Level::tested() {
        let mut decoder = Layered::new(matrix.clone(), level);
        let mut frame = Frame::new(&matrix, 30.0, 5);
        for (index, llr) in frame.llrs.iter_mut().enumerate() {
            *llr *= [f32::INFINITY, 1e20, f32::NAN, 1.0, 1e-30, 1.0, 1.0][index % 7];
        }
        assert!(decode(&mut decoder, &frame).is_codeword);
        assert_eq!(decoder.corrected_bits(), frame.errors(&frame.llrs));
        for silence in [0.0, -0.0, f32::NAN] {
            frame.llrs.fill(silence);
            assert!(!decode(&mut decoder, &frame).is_codeword);
        }
    }
}

/// They saturate min-sum. Every check of this code has an even number of bits, so even a codeword's complement passes.
#[test]
fn overconfident_llrs_never_give_a_wrong_codeword() {
    let matrix = matrix("2/5-short");
    let mut decoder = Layered::new(matrix.clone(), Level::best());
    for seed in 0..60 {
        let mut frame = Frame::new(&matrix, 1.0, seed);
        for llr in &mut frame.llrs {
            *llr *= 1.0 + seed as f32 / 4.0;
        }
        decode(&mut decoder, &frame);
    }
}
