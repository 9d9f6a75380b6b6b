//! `rx` with no settings, and `scan`.

use crate::common::air::*;
use crate::common::*;
use trellink::Complex32;

#[test]
fn rx_finds_the_rate_the_rolloff_and_the_carrier_and_loses_no_frame() {
    let lab = Lab::new();
    for (rate, rolloff, carrier, scheme, esn0_db) in [
        (1e6, 1.0, 0.0, "conv:7,5:pam4", 12.0),
        (869e3, 0.05, 0.2, "conv:7,5:pam4", 12.0),
        (333e3, 0.2, -0.3, "ldpc:1/2:psk4", 1.5),
        (10e3, 0.5, 0.41, "conv:7,5:pam4", 12.0),
    ] {
        let flags =
            format!("--scheme {scheme} --symbol-rate {rate} --sample-rate 2M --rolloff {rolloff}");
        let mut samples = turned(&sent(&lab, &format!("{flags} --bits 6e4")), |n| carrier * n);
        add_awgn(&mut samples, esn0_db, (2e6 / rate) as f32);
        let outcome = lab.receive(&samples, "--sample-rate 2M");
        let summary = outcome
            .ends(0, &[&format!("--rolloff {rolloff}")])
            .summary();
        assert_eq!(
            (&summary["frames"], &summary["bit_errors"]),
            (&2.into(), &0.into()),
            "{summary}"
        );
        assert_eq!(summary["symbol_rate"], rate);
        assert!((number(&summary, "cfo_hz") - carrier * 2e6).abs() < 1e-3 * rate);
    }
}

#[test]
fn a_signal_after_long_noise_is_received_whole_from_a_file_or_a_pipe() {
    let lab = Lab::new();
    let signal = sent(&lab, "--symbol-rate 250k --sample-rate 2M --bits 1e5");
    let mut samples = vec![Complex32::ZERO; 3_000_000];
    samples.extend(signal);
    add_awgn(&mut samples, 13.0, 8.0);
    let from_file = lab
        .receive(&samples, "--sample-rate 2M")
        .ends(0, &[])
        .summary();
    let script =
        "cat received.cf32 | $trellink rx --input - --sample-rate 2M --json --record copy.cf32";
    let from_pipe = lab.shell(script).ends(0, &[]).summary();
    for summary in [from_file, from_pipe] {
        assert_eq!(
            (&summary["frames"], &summary["bit_errors"]),
            (&3.into(), &0.into()),
            "{summary}"
        );
    }
    assert!(lab.read("copy.cf32") == lab.read("received.cf32"));
}

#[test]
fn a_search_holds_only_so_much_of_a_pipe_and_reads_a_file_again() {
    let lab = Lab::new();
    lab.run("tx --symbol-rate 500k --sample-rate 2M --bits 1e5 --output signal.ci8")
        .ends(0, &[]);
    lab.write(
        "late.ci8",
        [vec![0; 36_000_000], lab.read("signal.ci8")].concat(),
    );
    let script = "$trellink rx --input late.ci8 --sample-rate 2M --json --record copy.ci8";
    let from_file = lab.shell(script).ends(0, &[]);
    assert!(lab.read("copy.ci8") == lab.read("late.ci8"));
    let script =
        "cat late.ci8 | gzip -1 | $trellink rx --input - --format ci8 --sample-rate 2M --json";
    let from_pipe = lab
        .shell(script)
        .ends(0, &["the first 4.2 s had no frames"]);
    for outcome in [from_file, from_pipe] {
        assert_eq!(outcome.summary()["frames"], 3);
    }
}

#[test]
fn a_rate_that_is_a_little_off_is_corrected_and_one_far_off_is_named() {
    let lab = Lab::new();
    let mut samples = sent(&lab, "--symbol-rate 250k --sample-rate 1M --bits 2e5");
    add_awgn(&mut samples, 13.0, 4.0);
    let receive =
        |rate: &str| lab.receive(&samples, &format!("--sample-rate 1M --symbol-rate {rate}"));
    for rate in ["251k", "238k"] {
        let summary = receive(rate).ends(0, &[]).summary();
        assert!(warns(&summary, "the signal has 250 kBd"), "{summary}");
        assert_eq!(
            (&summary["frames"], &summary["bit_errors"]),
            (&6.into(), &0.into())
        );
    }
    let tracked = receive("250.1k").ends(0, &[]).summary();
    assert!((number(&tracked, "clock_ppm") + 400.0).abs() < 5.0 && !warns(&tracked, "signal has"));
    receive("125k").ends(1, &["no lock", "give --symbol-rate 250k"]);
    let no_sample_rate = lab
        .receive(&samples, "--symbol-rate 250k")
        .ends(0, &["1 MS/s"]);
    assert_eq!(no_sample_rate.summary()["frames"], 6);
}

#[test]
fn rx_finds_ccsds_and_its_variant_in_audio() {
    let lab = Lab::new();
    let variant = "--framing ccsds --differential --rs-basis conventional --interleave 4";
    let rates = "--symbol-rate 9600 --sample-rate 48k --carrier 11k";
    lab.write("data", random_bytes(892 * 4));
    let line = format!(
        "tx {variant} {rates} --input data --ebn0 4 --backoff 18 --format ri16_le --output pass.wav"
    );
    lab.run(&line).ends(0, &[]);
    let found = [
        "--symbol-rate 9.6k",
        "--framing ccsds",
        "--differential --rs-basis conventional --interleave 4",
    ];
    lab.run("rx --input pass.wav --output copy").ends(0, &found);
    assert!(lab.read("copy") == lab.read("data"));
    lab.run("rx --input pass.wav --framing trellink")
        .ends(1, &["a signal of 9.6 kBd"]);
}

#[test]
fn an_echo_does_not_pass_for_another_rolloff() {
    let lab = Lab::new();
    for echo in ["1:-6:0", "1:-6:180", "0.5:-10:90", "3:-6:60", "2:-15"] {
        let samples = lab.transmit(&format!(
            "--symbol-rate 500k --sample-rate 2M --bits 2e5 --ebn0 11 --echo {echo}"
        ));
        let outcome = lab
            .receive(&samples, "--sample-rate 2M")
            .ends(0, &["--symbol-rate 500k\n"]);
        assert_eq!(outcome.summary()["frames"], 6, "{echo}");
    }
}

/// Ours at 250 kBd, a stronger one of ours at 1 MBd, a stranger, a CCSDS signal and a tone, in 8 MS/s.
fn crowded_band(lab: &Lab) -> Vec<Complex32> {
    let mut band = turned(
        &sent(lab, "--symbol-rate 250k --sample-rate 8M --bits 1e5"),
        |n| n / 80.0,
    );
    let length = band.len();
    add(
        &mut band,
        &sent(lab, "--sample-rate 8M --rolloff 0.2 --bits 5e5"),
        0.25,
        10.0,
    );
    add(&mut band, &foreign(length, 20, 0.5, 1), -0.125, 5.0);
    let ccsds = sent(
        lab,
        "--framing ccsds --symbol-rate 500k --sample-rate 8M --duration 0.25",
    );
    add(&mut band, &ccsds, -0.375, 0.0);
    add_tone(&mut band, 0.4375, -10.0);
    add_awgn(&mut band, 15.0, 32.0);
    band
}

#[test]
fn scan_lists_every_signal_and_rx_takes_the_nearest() {
    let lab = Lab::new();
    let band = crowded_band(&lab);
    let summary = lab
        .receive(&band, "--sample-rate 8M")
        .ends(0, &["also has frames at"])
        .summary();
    assert_eq!(
        (&summary["symbol_rate"], &summary["frames"]),
        (&250e3.into(), &3.into())
    );
    let chosen = lab
        .receive(&band, "--sample-rate 8M --carrier 2.1M")
        .ends(0, &[]);
    assert_eq!(chosen.summary()["symbol_rate"], 1e6);

    let scan = lab
        .run("scan --input received.cf32 --sample-rate 8M --json --output band.svg")
        .ends(0, &[]);
    let expected = [
        (-3e6, 500e3, 0.35, 12.0, 0.0, Some("ccsds")),
        (-1e6, 400e3, 0.5, 18.0, 5.0, None),
        (1e5, 250e3, 0.35, 15.0, 0.0, Some("trellink")),
        (2e6, 1e6, 0.2, 19.0, 10.0, Some("trellink")),
    ];
    let signals = scan.events("signal");
    assert_eq!(signals.len(), expected.len(), "{}", scan.stdout);
    for (signal, (carrier, rate, rolloff, esn0_db, level_db, framing)) in
        signals.iter().zip(expected)
    {
        assert!(
            (number(signal, "carrier_hz") - carrier).abs() < 0.01 * rate,
            "{signal}"
        );
        assert_eq!(
            (number(signal, "symbol_rate"), number(signal, "rolloff")),
            (rate, rolloff)
        );
        assert!(
            (number(signal, "esn0_db") - esn0_db).abs() < 0.3,
            "{signal}"
        );
        assert!(
            (number(signal, "level_dbfs") - level_db).abs() < 0.3,
            "{signal}"
        );
        assert_eq!(signal["framing"].as_str(), framing);
    }
    let tones = scan.events("tone");
    assert!(tones.len() == 1 && (number(&tones[0], "carrier_hz") - 3.5e6).abs() < 10.0);
    assert!((number(&tones[0], "level_dbfs") + 10.0).abs() < 0.3);
    assert!(lab.text("band.svg").contains("250 kBd, trellink"));
}

#[test]
fn scan_finds_nothing_in_noise_or_silence_and_refuses_what_it_cannot_do() {
    let lab = Lab::new();
    let mut samples = vec![Complex32::ZERO; 2_000_000];
    lab.write("silence.cf32", bytemuck::cast_slice(&samples[..50_000]));
    lab.write(
        "scrap.cf32",
        bytemuck::cast_slice(&[Complex32::new(f32::NAN, 1e30); 3]),
    );
    add_awgn(&mut samples, 0.0, 1.0);
    lab.write("noise.cf32", bytemuck::cast_slice(&samples));
    for name in ["silence", "scrap", "noise"] {
        let outcome = lab.run(&format!("scan --input {name}.cf32 --output band.png"));
        let outcome = outcome.ends(0, &["2 MS/s is assumed"]);
        assert!(
            outcome.stdout.starts_with("0 signals and 0 tones"),
            "{}",
            outcome.stdout
        );
    }
    lab.run("scan").ends(2, &["--input", "--radio"]);
    lab.run("scan --input noise.cf32 --gain 3")
        .ends(2, &["--gain is for a radio"]);
    lab.run("scan --input noise.cf32 --output band.csv")
        .ends(2, &[".svg or .png"]);
}

#[test]
fn scan_lists_a_tone_once_and_gives_its_level_at_any_scale() {
    let lab = Lab::new();
    for (length, frequency, is_noisy, level_db) in [
        (65_536, 0.1, true, 0.0),
        (400_000, 0.1, true, 0.0),
        (456_267, -0.2136, true, 0.0),
        (400_000, 0.0, false, 0.0),
        (65_536, 0.1, true, -600.0),
    ] {
        let mut samples = turned(&vec![Complex32::ONE; length], |n| frequency * n);
        if is_noisy {
            add_awgn(&mut samples, 30.0, 1.0);
        }
        for sample in &mut samples {
            *sample *= 10f64.powf(level_db / 20.0) as f32;
        }
        lab.write("tone.cf32", bytemuck::cast_slice(&samples));
        let scan = lab.run("scan --input tone.cf32 --sample-rate 1M --json");
        let scan = scan.ends(0, &[]);
        let tones = scan.events("tone");
        assert_eq!(
            (scan.events("signal").len(), tones.len()),
            (0, 1),
            "{}",
            scan.stdout
        );
        assert!((number(&tones[0], "carrier_hz") - frequency * 1e6).abs() < 20.0);
        assert!((number(&tones[0], "level_dbfs") - level_db).abs() < 0.3);
    }
}

#[test]
fn scan_keeps_the_faint_sidebands_of_a_carrier() {
    let lab = Lab::new();
    let mut band = vec![Complex32::ZERO; 600_000];
    let mut sidebands = band.clone();
    for carrier in 0..24 {
        let own = foreign(band.len(), 1597 + 2 * carrier, 1.0, carrier as u64);
        add(&mut sidebands, &own, 0.0003 * carrier as f64, 0.0);
    }
    add(&mut band, &at_unit_power(sidebands), 0.0965, -30.0);
    add(&mut band, &vec![Complex32::ONE; 600_000], 0.1, 0.0);
    add_awgn(&mut band, 40.0, 1.0);
    lab.write("band.cf32", bytemuck::cast_slice(&band));
    let signals = lab.events("scan --input band.cf32 --sample-rate 1M", "signal");
    assert_eq!(signals.len(), 1, "{signals:?}");
    assert!((number(&signals[0], "level_dbfs") + 30.0).abs() < 1.5);
}

#[test]
fn scan_gives_no_symbol_rate_to_a_band_of_noise_and_lists_an_echoing_signal_once() {
    let lab = Lab::new();
    let direct = sent(&lab, "--sample-rate 8M --bits 4e5");
    let mut band = direct.clone();
    add(&mut band[24..], &direct, 0.0, -4.0);
    // Many carriers with unrelated data, as in OFDM.
    let mut wide = vec![Complex32::ZERO; band.len()];
    for carrier in 0..24 {
        let own = foreign(band.len(), 397 + 2 * carrier, 1.0, carrier as u64);
        add(&mut wide, &own, 0.00125 * carrier as f64, 0.0);
    }
    add(&mut band, &at_unit_power(wide), 0.25, 10.0);
    add_awgn(&mut band, 15.0, 8.0);
    lab.write("band.cf32", bytemuck::cast_slice(&band));
    let signals = lab.events("scan --input band.cf32 --sample-rate 8M", "signal");
    assert_eq!(signals.len(), 2, "{signals:?}");
    assert!(
        signals[0]["symbol_rate"] == 1e6 && signals[1]["symbol_rate"].is_null(),
        "{signals:?}"
    );
    assert!((number(&signals[1], "width_hz") - 2.4e5).abs() < 2e4);
}

#[test]
fn a_signal_of_another_format_is_named_in_the_hint() {
    let lab = Lab::new();
    let formats = [
        ("--framing trellink", "give --framing trellink"),
        ("--framing ccsds --modulation qpsk", "give --framing ccsds"),
        (
            "--framing prbs --modulation 8psk --pattern prbs15",
            "give --framing prbs --modulation 8psk --pattern prbs15",
        ),
        (
            "--framing prbs --modulation gmsk",
            "give --framing prbs --modulation gmsk",
        ),
    ];
    for (sent, hint) in formats {
        let samples = lab.transmit(&format!("{sent} --sample-rate 4M --ebn0 14 --bits 1.5e5"));
        for (sought, _) in formats.iter().filter(|(sought, _)| *sought != sent) {
            let outcome = lab.receive(&samples, &format!("{sought} --sample-rate 4M"));
            assert!(outcome.ends(1, &["no lock", hint]).summary()["ber"].is_null());
        }
    }
    lab.shell("$trellink tx --framing prbs --bits 2e5 --output - | $trellink rx --framing ccsds --input -").ends(1, &["give --framing prbs"]);
}
