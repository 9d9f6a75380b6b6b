//! A bare pattern, from generators that share no code with ours.

use crate::common::air::*;
use crate::common::*;
use serde_json::Value;
use std::f32::consts::TAU;
use trellink::Complex32;
use trellink::measure::{from_db, pam2_ber, q_function};

const GNU_RADIO: &str = "/usr/bin/python3 $repository/tests/command/prbs_peer.py";
const RATES: &str = "--framing prbs --symbol-rate 1M --sample-rate 4M";
const DELAYS: [(usize, usize); 7] = [
    (7, 6),
    (9, 5),
    (11, 9),
    (15, 14),
    (20, 3),
    (23, 18),
    (31, 28),
];

fn pattern((degree, tap): (usize, usize), length: usize) -> Vec<u8> {
    let mut random = Random(degree as u64);
    let mut bits: Vec<u8> = (0..degree)
        .map(|n| u8::from(n == 0) | random.below(2) as u8)
        .collect();
    for k in degree..length {
        bits.push(bits[k - degree] ^ bits[k - tap]);
    }
    bits
}

fn sign(bit: u8) -> f32 {
    1.0 - 2.0 * f32::from(bit)
}

fn qpsk(bits: &[u8]) -> Vec<Complex32> {
    bits.chunks_exact(2)
        .map(|pair| Complex32::new(sign(pair[0]), sign(pair[1])))
        .collect()
}

/// With the labels of 3GPP, whose bits take I and Q in turn.
fn qam16(bits: &[u8]) -> Vec<Complex32> {
    let level = |first: u8, second: u8| sign(first) * (2.0 - sign(second));
    bits.chunks_exact(4)
        .map(|b| Complex32::new(level(b[0], b[2]), level(b[1], b[3])))
        .collect()
}

/// With the labels of DVB-S2.
fn psk8(bits: &[u8]) -> Vec<Complex32> {
    let eighths = [1, 0, 4, 5, 2, 7, 3, 6];
    let point = |b: &[u8]| {
        Complex32::cis(TAU / 8.0 * eighths[usize::from(4 * b[0] + 2 * b[1] + b[2])] as f32)
    };
    bits.chunks_exact(3).map(point).collect()
}

fn on_air(symbols: &[Complex32]) -> Vec<Complex32> {
    turned(&shaped(symbols, 4, 0.35), |n| 0.1 + 0.003 * n)
}

#[track_caller]
fn assert_counts(summary: &Value, errors: u64, losses: u64) {
    assert!(
        summary["bit_errors"] == errors && summary["sync_losses"] == losses,
        "{summary}"
    );
}

#[test]
fn every_pattern_is_found_and_each_wrong_bit_counts_once() {
    let lab = Lab::new();
    type Mapping = fn(&[u8]) -> Vec<Complex32>;
    let mappings: [(&str, Mapping); 3] = [("qpsk", qpsk), ("8psk", psk8), ("16qam", qam16)];
    for (index, delays) in DELAYS.into_iter().enumerate() {
        let (modulation, map) = mappings[index % 3];
        let mut bits = pattern(delays, 60_000);
        for (place, bit) in bits.iter_mut().enumerate() {
            *bit ^= u8::from(index % 2 == 1) ^ u8::from(place % 1009 == 500);
        }
        let mut samples = on_air(&map(&bits));
        if index > 3 {
            samples
                .iter_mut()
                .for_each(|sample| *sample = sample.conj());
        }
        let summary = lab
            .receive(&samples, &format!("{RATES} --modulation {modulation}"))
            .ends(0, &[])
            .summary();
        assert_counts(&summary, 59, 0);
        assert_eq!(summary["pattern"], format!("prbs{}", delays.0));
        assert!(
            (59_800.0..=60_000.0).contains(&number(&summary, "bits")),
            "{summary}"
        );
        if modulation == "qpsk" {
            assert_eq!(summary["mirrored"], index > 3);
        }
    }
}

#[test]
fn a_slip_is_a_loss_of_sync_and_no_errors() {
    let lab = Lab::new();
    for (modulation, symbols) in [
        ("qpsk", qpsk(&pattern(DELAYS[3], 120_000))),
        ("16qam", qam16(&pattern(DELAYS[5], 240_000))),
    ] {
        let mut samples = on_air(&symbols);
        // A quarter turn, a lost symbol, and one and a half more.
        samples[60_000..]
            .iter_mut()
            .for_each(|sample| *sample *= Complex32::I);
        samples.drain(120_000..120_004);
        samples.drain(180_000..180_006);
        let summary = lab
            .receive(&samples, &format!("{RATES} --modulation {modulation}"))
            .ends(0, &["lost the pattern"])
            .summary();
        assert_counts(&summary, 0, 3);
        assert!(
            number(&summary, "uncounted_bits") < 0.1 * number(&summary, "bits"),
            "{summary}"
        );
    }
}

#[test]
fn a_slip_that_is_soon_undone_is_no_run_of_errors() {
    let lab = Lab::new();
    for turn in [-Complex32::ONE, Complex32::I] {
        for (start, length) in [(20_000, 600), (20_200, 700), (20_400, 1500)] {
            let mut symbols = qpsk(&pattern(DELAYS[5], 80_000));
            symbols[start..][..length]
                .iter_mut()
                .for_each(|symbol| *symbol *= turn);
            let summary = lab
                .receive(&on_air(&symbols), &format!("{RATES} --modulation qpsk"))
                .ends(0, &[])
                .summary();
            assert!(
                summary["bit_errors"] == 0 && number(&summary, "sync_losses") >= 1.0,
                "{summary}"
            );
        }
    }
}

#[test]
fn a_punctured_code_is_found_at_any_alignment() {
    let bits = pattern(DELAYS[5], 90_000);
    let output =
        |k: usize, delays: &[usize]| delays.iter().fold(0, |sum, delay| sum ^ bits[k - delay]);
    let mut sent = Vec::new();
    for k in 6..bits.len() {
        // DVB's rate 3/4 keeps 101 of the outputs of 171, and 110 of those of 133.
        if k % 3 != 1 {
            sent.push(output(k, &[0, 1, 2, 3, 6]));
        }
        if k % 3 != 2 {
            sent.push(output(k, &[0, 2, 3, 5, 6]));
        }
    }
    let lab = Lab::new();
    for skipped in 0..4 {
        let mut samples = on_air(&qpsk(&sent[skipped..]));
        add_awgn(&mut samples, 8.5, 4.0);
        let outcome = lab.receive(&samples, &format!("{RATES} --scheme conv:171,133@3/4:psk4"));
        let summary = outcome.ends(0, &[]).summary();
        assert_counts(&summary, 0, 0);
        assert!(number(&summary, "bits") > 89_000.0);
    }
}

#[test]
fn links_agree_with_theory() {
    let lab = Lab::new();
    let bpsk = pam2_ber(5.0);
    let qam = 0.75 * q_function((0.8 * from_db(9.0)).sqrt());
    for (flags, expected) in [
        ("--modulation bpsk --ebn0 5", bpsk),
        ("--modulation qpsk --ebn0 5 --mirror", bpsk),
        (
            "--modulation bpsk --ebn0 5 --differential",
            2.0 * bpsk * (1.0 - bpsk),
        ),
        (
            "--modulation qpsk --ebn0 5 --differential",
            2.0 * bpsk * (1.0 - bpsk),
        ),
        ("--modulation 16qam --ebn0 9", qam),
        ("--baseband --ebn0 5.3", bpsk),
    ] {
        let summary = lab.summary(&format!(
            "link --framing prbs --bits 1e6 --clock-ppm 40 {flags}"
        ));
        // At least 4000 errors, in pairs at worst: three deviations are 7 %. The levelling of a baseband signal costs more.
        let tolerance = if flags.contains("baseband") {
            0.3
        } else {
            0.09
        };
        assert!(
            (number(&summary, "ber") / expected - 1.0).abs() < tolerance,
            "{flags}: {summary}"
        );
        assert!(
            summary["sync_losses"] == 0 && summary["warnings"] == serde_json::json!([]),
            "{summary}"
        );
    }
}

#[test]
fn inserted_errors_are_all_counted_and_a_recording_needs_no_flags() {
    let lab = Lab::new();
    lab.run("tx --framing prbs --modulation 8psk --pattern prbs11 --insert-errors 1e-3 --bits 2e5 --output a.sigmf").ends(0, &[]);
    assert_counts(&lab.summary("rx --input a.sigmf"), 200, 0);
    lab.run("rx --input a.sigmf --max-ber 5e-4")
        .ends(1, &["over --max-ber"]);
    lab.run("tx --framing prbs --scheme conv:7,5:psk4 --bits 1e5 --output b.sigmf")
        .ends(0, &[]);
    assert_eq!(lab.summary("rx --input b.sigmf")["scheme"], "conv:7,5:psk4");
}

#[test]
fn half_of_a_denser_signals_bits_are_not_taken_for_all() {
    let lab = Lab::new();
    let samples = lab.transmit("--framing prbs --modulation 16qam --sample-rate 4M --bits 2e5");
    assert_eq!(
        lab.receive(&samples, "--sample-rate 4M")
            .ends(0, &[])
            .summary()["scheme"],
        "uncoded:qam16"
    );
    lab.receive(&samples, &format!("{RATES} --modulation qpsk"))
        .ends(0, &["try --modulation 16qam"]);
}

#[test]
fn plain_bits_come_from_a_file_or_a_pipe_in_any_layout() {
    let lab = Lab::new();
    let mut bits = pattern(DELAYS[1], 40_000);
    for place in [100, 7000, 7001, 39_000] {
        bits[place] ^= 1;
    }
    let inverted: Vec<u8> = bits.iter().map(|bit| bit ^ 1).collect();
    let packed: Vec<u8> = bits
        .chunks(8)
        .map(|byte| byte.iter().fold(0, |sum, bit| 2 * sum + bit))
        .collect();
    let lines = bits
        .chunks(80)
        .map(|line| line.iter().map(u8::to_string).collect::<String>() + "\r\n");
    lab.write("a.bits", &inverted);
    lab.write("a.u8", &bits);
    lab.write("a.bin", packed);
    lab.write("a.txt", lines.collect::<String>());
    for script in [
        "$trellink rx --json --input a.bits",
        "$trellink rx --json --framing prbs --input a.u8",
        "$trellink rx --json --framing prbs --input a.txt",
        "cat a.bin | $trellink rx --json --format packed --input -",
    ] {
        let summary = lab.shell(script).ends(0, &[]).summary();
        assert_counts(&summary, 4, 0);
        assert!(
            summary["bits"] == 40_000 && summary["ebn0_db"].is_null(),
            "{summary}"
        );
        assert_eq!(summary["inverted"], script.contains("a.bits"));
    }
    lab.write("stuck.bits", [&bits[..], &[0; 40_000]].concat());
    lab.write("slow.bits", [&[0; 5000], &bits[..]].concat());
    lab.run("rx --input stuck.bits --max-ber 1e-3")
        .ends(1, &["over --max-ber"]);
    lab.run("rx --input slow.bits --max-ber 1e-3").ends(0, &[]);
    lab.run("rx --input a.bin --format digits")
        .ends(1, &["which is no bit"]);
    lab.run("rx --input a.bits --pattern prbs23")
        .ends(1, &["PRBS-23 was not found in 40000 bits"]);
    lab.run("rx --input a.bits --carrier 1k")
        .ends(2, &["no effect on plain bits"]);
}

#[test]
fn the_transmitter_sends_the_patterns_of_the_standard() {
    let lab = Lab::new();
    for (degree, tap) in DELAYS {
        lab.run(&format!(
            "tx --pattern prbs{degree} --bits 5000 --output a.bits"
        ))
        .ends(0, &[]);
        let bits = lab.read("a.bits");
        let inversion = u8::from([15, 23, 31].contains(&degree));
        assert!(bits.len() == 5000 && bits.contains(&0) && bits.contains(&1));
        assert!(
            (degree..5000).all(|k| bits[k] ^ bits[k - degree] ^ bits[k - tap] == inversion),
            "{degree}"
        );
    }
}

#[test]
fn nothing_but_the_pattern_gives_a_ber() {
    let lab = Lab::new();
    let mut noise = vec![Complex32::ZERO; 200_000];
    let silence = noise.clone();
    let mut tone = noise.clone();
    add_noise(&mut noise, 0.1, &mut Random(1));
    add_tone(&mut tone, 0.01, -10.0);
    for samples in [noise, silence, tone, foreign(200_000, 4, 0.35, 1)] {
        let summary = lab
            .receive(&samples, &format!("{RATES} --modulation qpsk"))
            .ends(1, &["no lock"])
            .summary();
        assert!(summary["ber"].is_null() && summary["pattern"].is_null());
    }
}

#[test]
fn a_pattern_in_a_small_part_of_a_signal_is_no_lock_but_one_among_noise_is() {
    let lab = Lab::new();
    lab.run("tx --framing v17 --duration 20 --output call.wav")
        .ends(0, &[]);
    let outcome =
        lab.run("rx --framing prbs --modulation qpsk --symbol-rate 2400 --input call.wav --json");
    assert!(
        outcome
            .ends(1, &["which is no lock", "give --framing v17"])
            .summary()["ber"]
            .is_null()
    );

    let mut samples = vec![Complex32::ZERO; 400_000];
    samples.extend(on_air(&qpsk(&pattern(DELAYS[5], 20_000))));
    add_awgn(&mut samples, 7.0, 4.0);
    let summary = lab
        .receive(&samples, &format!("{RATES} --modulation qpsk"))
        .ends(0, &[])
        .summary();
    assert!(number(&summary, "bits") > 19_000.0, "{summary}");
}

#[test]
fn settings_that_cannot_act_are_refused() {
    let lab = Lab::new();
    lab.write("data", "data");
    for (flags, words) in [
        (
            "--framing prbs --scheme tcm:8:psk8",
            "uncoded or under a convolutional code",
        ),
        (
            "--framing prbs --scheme conv:7,5:psk4 --modulation 8psk",
            "is not on 8psk",
        ),
        (
            "--framing prbs --scheme conv:7,5:pam2 --generators 171,133",
            "different codes",
        ),
        (
            "--framing prbs --scheme conv:7,5:pam2 --outer rs",
            "outer code",
        ),
        ("--framing prbs --precoding", "--modulation gmsk"),
        ("--framing prbs --input data", "sends only its pattern"),
        ("--framing prbs --insert-errors 0.5", "0.05"),
        ("--pattern prbs9", "add --framing prbs"),
        (
            "--framing trellink --scheme uncoded:fsk2",
            "use --framing prbs",
        ),
    ] {
        lab.run(&format!("link --bits 1e4 {flags}"))
            .ends(2, &[words]);
    }
}

#[test]
fn sweeps_follow_the_theory_of_fsk_and_of_qpsk() {
    let lab = Lab::new();
    let ebn0 = from_db(7.0);
    let fsk2 = 0.5 * (-ebn0 / 2.0).exp();
    let fsk4 =
        (1.5 * (-ebn0).exp() - (-4.0 / 3.0 * ebn0).exp() + 0.25 * (-1.5 * ebn0).exp()) * 2.0 / 3.0;
    for (flags, expected, tolerance) in [
        ("--scheme uncoded:fsk2", fsk2, 0.03),
        ("--scheme uncoded:fsk4", fsk4, 0.06),
        // 0.5 dB is a factor of 1.36 here.
        ("--scheme uncoded:fsk2 --waveform", fsk2, 0.36),
        (
            "--waveform --framing prbs --modulation qpsk --cfo 30k",
            pam2_ber(7.0),
            0.14,
        ),
    ] {
        let point = &lab.events(&format!("sweep {flags} --ebn0 7 --bits 7e5"), "point")[0];
        assert!(
            (number(point, "ber") / expected - 1.0).abs() < tolerance,
            "{flags}: {point}"
        );
    }
    let analysis = &lab.events("analyze --scheme uncoded:fsk2", "analysis")[0];
    assert!((number(analysis, "bound_ebn0_db") - 13.35).abs() < 0.01);
    lab.run("sweep --waveform --framing none --ebn0 7")
        .ends(2, &["counts no errors"]);
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_patterns_are_received_within_a_tenth_of_a_decibel_or_so() {
    let lab = Lab::new();
    for (name, modulation, degree) in [("bpsk", "bpsk", 23), ("qpsk", "qpsk", 15)] {
        lab.shell(&format!(
            "{GNU_RADIO} transmit a.cf32 {name} {degree} 1000000 4"
        ))
        .ends(0, &[]);
        let summary = lab.summary(&format!(
            "rx --input a.cf32 {RATES} --modulation {modulation}"
        ));
        let ber = number(&summary, "ber");
        assert!(
            pam2_ber(4.05) < ber && ber < pam2_ber(3.85) && summary["sync_losses"] == 0,
            "{summary}"
        );
        assert_eq!(summary["pattern"], format!("prbs{degree}"));
    }
    for peer in [
        "dqpsk 9 200000 14",
        "8psk 23 300000 16",
        "qpsk 23 200000 6 coded",
    ] {
        lab.shell(&format!("{GNU_RADIO} transmit a.cf32 {peer}"))
            .ends(0, &[]);
        let summary = lab.summary("rx --input a.cf32 --sample-rate 4M");
        assert_counts(&summary, 0, 0);
        assert!(number(&summary, "bits") > 190_000.0, "{summary}");
    }
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_demodulator_is_measured_from_its_bits() {
    let lab = Lab::new();
    lab.run(&format!("tx {RATES} --ebn0 5 --bits 1e6 --output a.cf32"))
        .ends(0, &[]);
    lab.shell(&format!("{GNU_RADIO} receive a.cf32 a.bits"))
        .ends(0, &[]);
    let summary = lab.summary("rx --input a.bits");
    let ber = number(&summary, "ber");
    assert!(
        pam2_ber(5.1) < ber && ber < pam2_ber(4.5) && number(&summary, "bits") > 9e5,
        "{summary}"
    );
}
