//! Soft outputs against their definitions, worked out by brute force.

use super::*;
use crate::coding::stream::Mapper;
use crate::coding::{Axes, DecoderOptions, bits};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};
use crate::{Complex32, Decision, Scheme};

fn add_noise(symbols: &mut [Complex32], noise_power: f32, seed: u64) {
    let values = bytemuck::cast_slice_mut(symbols);
    Gaussian::new(&mut SplitMix(seed)).add(values, (noise_power / 2.0).sqrt());
}

fn random_bits(count: usize, seed: u64) -> Vec<u8> {
    let mut random = SplitMix(seed);
    (0..count).map(|_| random.word() as u8 & 1).collect()
}

fn bits_of(word: usize, width: usize) -> Vec<u8> {
    (0..width)
        .rev()
        .map(|bit| (word >> bit & 1) as u8)
        .collect()
}

/// The LLRs of bits sent on 2-PAM, in noise of this deviation.
fn channel_llrs(codeword: &[u8], sigma: f32, seed: u64) -> Vec<f32> {
    let mut values: Vec<f32> = codeword
        .iter()
        .map(|&bit| 1.0 - 2.0 * f32::from(bit))
        .collect();
    Gaussian::new(&mut SplitMix(seed)).add(&mut values, sigma);
    values
        .iter()
        .map(|value| 2.0 * value / (sigma * sigma))
        .collect()
}

fn log_prior(word: &[u8], llrs: &[f32]) -> f64 {
    word.iter()
        .zip(llrs)
        .map(|(&bit, &llr)| -f64::from(bit) * f64::from(llr))
        .sum()
}

fn log_likelihood(sent: &[Complex32], received: &[Complex32], noise_power: f32) -> f64 {
    let distances = sent.iter().zip(received).map(|(a, b)| (a - b).norm_sqr());
    -f64::from(distances.sum::<f32>() / noise_power)
}

/// The LLR of each bit, from every word and the log of its probability.
fn marginals(words: &[(Vec<u8>, f64)]) -> Vec<f32> {
    let mut sums = vec![[0.0; 2]; words[0].0.len()];
    for (word, log_probability) in words {
        for (sums, &bit) in sums.iter_mut().zip(word) {
            sums[usize::from(bit)] += log_probability.exp();
        }
    }
    sums.iter()
        .map(|[zero, one]| f64::ln(zero / one) as f32)
        .collect()
}

#[track_caller]
fn assert_close(ours: &[f32], exact: &[f32], name: &str) {
    assert_eq!(ours.len(), exact.len());
    for (ours, exact) in ours.iter().zip(exact) {
        assert!(
            (ours - exact).abs() < 0.01,
            "{name}: {ours} against {exact}"
        );
    }
}

fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

#[test]
fn the_demapper_gives_extrinsic_llrs() {
    for (name, axes) in [
        ("pam4", Axes::Iq),
        ("pam8-natural", Axes::I),
        ("psk8", Axes::Iq),
        ("qam32", Axes::Iq),
    ] {
        let mut demapper = Demapper::new(name, axes).unwrap();
        let mut mapper = Pipe::new(Mapper::new(name, axes).unwrap());
        let width = demapper.bits_per_symbol();
        let sent = random_bits(700 * width, 1);
        let priors = channel_llrs(&sent, 1.5, 2);
        let mut symbols = mapper.push(&sent, End::Open).to_vec();
        add_noise(&mut symbols, 0.3, 3);
        let mut llrs = vec![0.0; sent.len()];
        demapper
            .demap(&symbols, 0.3, Some(&priors), &mut llrs)
            .unwrap();
        for (index, &symbol) in symbols.iter().enumerate() {
            let priors = &priors[index * width..][..width];
            let mut words = Vec::new();
            for word in (0..1 << width).map(|word| bits_of(word, width)) {
                let likelihood = log_likelihood(mapper.push(&word, End::Open), &[symbol], 0.3);
                words.push((word.clone(), likelihood + log_prior(&word, priors)));
            }
            assert_close(
                &sum(&llrs[index * width..], priors),
                &marginals(&words),
                name,
            );
        }
    }
}

#[test]
fn the_demapper_takes_known_bits_and_erases_broken_symbols() {
    let mut demapper = Demapper::new("pam4", Axes::I).unwrap();
    let symbols = [Complex32::ZERO, f32::NAN.into(), f32::INFINITY.into()];
    let mut llrs = [0.0; 6];
    demapper
        .demap(&symbols, 0.4, Some(&[f32::INFINITY; 6]), &mut llrs)
        .unwrap();
    // With the sign known to be minus, 0 lies between squared distances of 9/5 and 1/5.
    assert_close(&llrs, &[0.0, -4.0, 0.0, 0.0, 0.0, 0.0], "pam4");
    assert!(demapper.demap(&symbols, f32::NAN, None, &mut llrs).is_err());
    assert!(demapper.demap(&symbols, 0.4, Some(&[]), &mut llrs).is_err());
    assert!(demapper.demap(&symbols[..2], 0.4, None, &mut llrs).is_err());
}

#[test]
fn a_convolutional_code_gives_the_most_likely_data_and_exact_extrinsics() {
    const DATA_BITS: usize = 9;
    for generators in [&["7", "5"][..], &["171", "133"], &["13", "15", "17"]] {
        let mut code = Convolutional::new(generators, DATA_BITS).unwrap();
        let mut codewords = vec![vec![0; code.code_bits()]; 1 << DATA_BITS];
        for (message, codeword) in codewords.iter_mut().enumerate() {
            code.encode(&bits_of(message, DATA_BITS), codeword).unwrap();
        }
        for seed in 0..30 {
            let llrs = channel_llrs(&codewords[17 * seed], 1.1, seed as u64);
            let mut decoded = [0; DATA_BITS];
            let mut extrinsic = llrs.clone();
            let verdict = code.decode(&llrs, &mut decoded, Some(&mut extrinsic));
            assert_eq!(verdict, Ok(Verdict::Unchecked));
            let words: Vec<_> = codewords
                .iter()
                .map(|word| (word.clone(), log_prior(word, &llrs)))
                .collect();
            assert_close(&sum(&extrinsic, &llrs), &marginals(&words), generators[0]);
            // The Viterbi decoder's integers may settle a near tie either way.
            let best = words.iter().map(|word| word.1).fold(f64::MIN, f64::max);
            let chosen = words[bits::word(&decoded, DATA_BITS) as usize].1;
            assert!(
                chosen > best - 0.5,
                "{generators:?}: {chosen} against {best}"
            );
        }
    }
}

#[test]
fn an_ldpc_code_fills_erasures_and_knows_when_it_has_failed() {
    let mut code = Ldpc::new("2/3-short").unwrap();
    let data = random_bits(code.data_bits(), 1);
    let mut codeword = vec![0; code.code_bits()];
    code.encode(&data, &mut codeword).unwrap();
    let mut llrs = channel_llrs(&codeword, 0.55, 2);
    for llr in llrs.iter_mut().step_by(11) {
        *llr = 0.0;
    }
    let mut decoded = vec![0; data.len()];
    let mut extrinsic = llrs.clone();
    let allocations = allocation_counter::measure(|| {
        let verdict = code.decode(&llrs, &mut decoded, Some(&mut extrinsic));
        assert_eq!(verdict, Ok(Verdict::Passed));
    });
    assert_eq!(allocations.count_total, 0);
    assert_eq!(decoded, data);
    let wrong = extrinsic
        .iter()
        .zip(&codeword)
        .filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit);
    assert!(wrong.count() < 20);
    for hopeless in [channel_llrs(&codeword, 0.9, 3), vec![0.0; llrs.len()]] {
        assert_eq!(
            code.decode(&hopeless, &mut decoded, None),
            Ok(Verdict::Failed)
        );
    }
    assert!(code.decode(&llrs[1..], &mut decoded, None).is_err());
}

#[test]
fn a_trellis_decoders_llrs_are_exact() {
    const NOISE_POWER: f32 = 0.5;
    for name in [
        "uncoded:qam16",
        "uncoded:pam4",
        "conv:7,5:pam4",
        "conv:171,133:psk4",
        "conv:171,133@2/3:pam2",
        "conv:7,5:qam16",
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let mut encoder = scheme.encoder();
        let mut received = encoder.encode(&[0x6b]).unwrap().to_vec();
        add_noise(&mut received, NOISE_POWER, 1);
        let mut words = Vec::new();
        for byte in 0..=255 {
            let sent = encoder.encode(&[byte]).unwrap();
            words.push((
                bits::spread(byte).to_vec(),
                log_likelihood(sent, &received, NOISE_POWER),
            ));
        }
        let mut llrs = [0.0; 8];
        let mut decoder = scheme.decoder(Decision::Soft).unwrap();
        decoder
            .decode_llrs(&received, NOISE_POWER, &mut llrs)
            .unwrap();
        assert_close(&llrs, &marginals(&words), name);
    }
}

/// True LLRs predict their own errors: a bit is wrong with probability 1 / (1 + e^|LLR|).
#[test]
fn a_decoders_llrs_predict_its_errors() {
    let cases = [
        ("tcm:8:psk8", 0.19),
        ("conv:171,133@3/4:psk4", 0.45),
        ("v32:qam32", 0.045),
        ("wei:16:qam32", 0.035),
        ("tcm:4:pam8", 0.045),
    ];
    for (name, noise_power) in cases {
        let scheme: Scheme = name.parse().unwrap();
        let mut data = vec![0; 30_000];
        SplitMix(1).fill(&mut data);
        let mut symbols = scheme.encoder().encode(&data).unwrap().to_vec();
        add_noise(&mut symbols, noise_power, 2);
        let mut llrs = vec![0.0; 8 * data.len()];
        let mut decoder = scheme.decoder(Decision::Soft).unwrap();
        decoder
            .decode_llrs(&symbols, noise_power, &mut llrs)
            .unwrap();
        let sent = data.iter().flat_map(|&byte| bits::spread(byte));
        let errors = sent
            .zip(&llrs)
            .filter(|&(bit, &llr)| u8::from(llr < 0.0) != bit)
            .count() as f32;
        let predicted: f32 = llrs.iter().map(|llr| 1.0 / (1.0 + llr.abs().exp())).sum();
        assert!(
            errors > 1000.0 && (errors / predicted - 1.0).abs() < 0.12,
            "{name}: {errors} against {predicted}"
        );
    }
}

#[test]
fn soft_output_has_the_signs_of_the_data_or_is_refused() {
    let soft = |name: &str, decision, noise_power| {
        let scheme: Scheme = name.parse()?;
        let mut data = vec![0; 2 * scheme.unit_bytes()];
        SplitMix(1).fill(&mut data);
        let symbols = scheme.encoder().encode(&data)?.to_vec();
        let mut llrs = vec![0.0; 8 * data.len()];
        scheme
            .decoder(decision)?
            .decode_llrs(&symbols, noise_power, &mut llrs)?;
        let sent = data.iter().flat_map(|&byte| bits::spread(byte));
        crate::Result::Ok(
            sent.zip(llrs)
                .all(|(bit, llr)| llr * (1.0 - 2.0 * f32::from(bit)) > 1.0),
        )
    };
    for name in [
        "ldpc:1/2-short:pam4",
        "mlc:psk8",
        "wei:16:qam128",
        "tcm:256:qam64",
        "conv:7,5:psk8",
    ] {
        for noise_power in [0.0, 0.005] {
            assert_eq!(soft(name, Decision::Soft, noise_power), Ok(true), "{name}");
        }
    }
    for name in ["block:golay23:pam2", "lattice:e8:2", "conv:7,5:pam4+rs"] {
        let refusal = soft(name, Decision::Soft, 0.1).unwrap_err();
        assert!(refusal.to_string().contains("no soft output"), "{name}");
    }
    assert!(soft("conv:7,5:pam4", Decision::Hard, 0.1).is_err());
}

#[test]
fn llrs_of_slow_fading_decode_as_in_floating_point() {
    const BITS: usize = 80_000;
    const FADE_BITS: usize = 400;
    for (name, generators) in [
        ("conv:7,5:pam2", ["7", "5"]),
        ("conv:171,133:pam2", ["171", "133"]),
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let mut code = Convolutional::new(&generators, BITS).unwrap();
        let data = random_bits(BITS, 1);
        let mut codeword = vec![0; code.code_bits()];
        code.encode(&data, &mut codeword).unwrap();
        let errors_in = |bits: &[u8]| bits.iter().zip(&data).filter(|(a, b)| a != b).count();
        let errors_in_bytes = |bytes: &[u8]| {
            let mut unpacked = vec![0; BITS];
            bits::unpack(bytes, &mut unpacked);
            errors_in(&unpacked)
        };

        // One stretch in four is at an Eb/N0 of 1 dB, and the others are far stronger.
        for strong_sigma in [0.3, 0.1, 0.01] {
            let mut llrs = channel_llrs(&codeword, strong_sigma, 2);
            let weak = channel_llrs(&codeword, 0.9, 3);
            let fades = llrs.chunks_mut(FADE_BITS).zip(weak.chunks(FADE_BITS));
            for (fade, weak) in fades.step_by(4) {
                fade.copy_from_slice(weak);
            }

            let mut options = DecoderOptions::new(Decision::Soft, 0);
            options.traceback = Some(usize::MAX);
            let values: Vec<f32> = llrs
                .iter()
                .map(|llr| -llr.clamp(-100.0, 100.0) / 4.0)
                .collect();
            let mut bytes = vec![0; BITS / 8];
            scheme
                .value_decoder(options)
                .unwrap()
                .decode(&values, 1.0, &mut bytes);
            let least = errors_in_bytes(&bytes);
            assert!(least > 200, "{name}: {least}");

            for unit in [1.0, 1e-4, 20.0] {
                let llrs: Vec<f32> = llrs.iter().map(|llr| unit * llr).collect();
                let mut bits = vec![0; BITS];
                code.decode(&llrs, &mut bits, None).unwrap();
                let mut decoder = scheme.decoder(Decision::Soft).unwrap();
                decoder.decode_from_llrs(&llrs, &mut bytes).unwrap();
                for errors in [errors_in(&bits), errors_in_bytes(&bytes)] {
                    // Rounding lets a few bursts fall the other way.
                    assert!(
                        errors < least + least / 5,
                        "{name}, {strong_sigma}, {unit}: {errors}, not {least}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_majority_of_known_bits_only_helps() {
    const BITS: usize = 100_000;
    let mut code = Convolutional::new(&["171", "133"], BITS).unwrap();
    let data = random_bits(BITS, 1);
    let mut codeword = vec![0; code.code_bits()];
    code.encode(&data, &mut codeword).unwrap();
    let mut llrs = channel_llrs(&codeword, 0.7, 2);
    let mut random = SplitMix(3);
    for (llr, &bit) in llrs.iter_mut().zip(&codeword) {
        if random.word() % 100 < 55 {
            *llr = 1000.0 * (1.0 - 2.0 * f32::from(bit));
        }
    }
    let mut bits = vec![0; BITS];
    code.decode(&llrs, &mut bits, None).unwrap();
    assert!(bits == data);
}
