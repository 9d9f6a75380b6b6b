//! OQPSK, GMSK and FSK: through the command, in the search, and against GNU Radio.

use crate::common::air::{add, add_awgn, add_tone, at_unit_power, shaped};
use crate::common::*;
use serde_json::Value;
use statrs::function::erf::erfc;
use trellink::Complex32;

const GNU_RADIO: &str = "/usr/bin/python3 $repository/tests/command/modem_tools.py";

/// The BER by theory: BPSK's, or that of noncoherent orthogonal FSK.
fn theory(modulation: &str, ebn0_db: f64) -> f64 {
    let ebn0 = 10f64.powf(ebn0_db / 10.0);
    match modulation {
        "fsk2" => 0.5 * (-ebn0 / 2.0).exp(),
        "fsk4" => (-ebn0).exp() - (-ebn0 * 4.0 / 3.0).exp() * 2.0 / 3.0 + (-ebn0 * 1.5).exp() / 6.0,
        _ => 0.5 * erfc(ebn0.sqrt()),
    }
}

/// Requires a BER within 0.5 dB of theory's. Each case has over 1000 errors, which is ±0.1 dB.
fn assert_near_theory(summary: &Value, modulation: &str, ebn0_db: f64) {
    let allowed = theory(modulation, ebn0_db + 0.5)..theory(modulation, ebn0_db - 0.5);
    assert!(
        allowed.contains(&number(summary, "ber")) && summary["sync_losses"] == 0,
        "{modulation}: {allowed:?} {summary}"
    );
}

fn sent(lab: &Lab, flags: &str) -> Vec<Complex32> {
    at_unit_power(lab.transmit(&format!("--framing prbs --sample-rate 1M {flags}")))
}

fn scanned(lab: &Lab, samples: &[Complex32]) -> Vec<Value> {
    lab.write("band.cf32", bytemuck::cast_slice(samples));
    lab.events("scan --input band.cf32 --sample-rate 1M", "signal")
}

#[test]
fn the_simulated_channel_gives_each_its_theory() {
    for (modulation, ebn0_db) in [("oqpsk", 4.0), ("fsk2", 9.0), ("fsk4", 6.0)] {
        let summary = Lab::new().summary(&format!(
            "link --framing prbs --modulation {modulation} --ebn0 {ebn0_db} --cfo 150k --clock-ppm 300 --bits 2e5"
        ));
        assert_near_theory(&summary, modulation, ebn0_db);
        assert!(
            (number(&summary, "ebn0_db") - ebn0_db).abs() < 0.5,
            "{summary}"
        );
    }
}

#[test]
fn a_constant_envelope_reaches_full_scale_and_no_further() {
    for modulation in ["gmsk", "fsk2", "fsk4"] {
        let samples = Lab::new().transmit(&format!(
            "--framing prbs --modulation {modulation} --sample-rate 7.3M --carrier 1M --backoff 0 --bits 4000"
        ));
        let is_full = |sample: &Complex32| (0.9999..=1.0).contains(&sample.norm());
        assert!(samples.iter().all(is_full), "{modulation}");
    }
}

#[test]
fn settings_that_do_not_suit_are_refused_or_reported() {
    let lab = Lab::new();
    let link = "link --framing prbs --bits 1000 --symbol-rate 10k";
    lab.run(&format!("{link} --modulation fsk4 --sample-rate 30k"))
        .ends(2, &["samples per symbol", "raise the sample rate"]);
    lab.run(&format!("{link} --modulation fsk2 --deviation 100"))
        .ends(2, &["deviation", "out of range"]);
    let summary = lab.summary(&format!("{link} --modulation gmsk --rolloff 0.2"));
    assert!(
        warns(&summary, "--rolloff has no effect on gmsk"),
        "{summary}"
    );
}

#[test]
fn scan_names_each_signal_in_a_band_and_rx_takes_it_up() {
    let lab = Lab::new();
    let signals = [
        ("oqpsk", 72e3, -350e3, "--bits 30000 --rolloff 0.6"),
        ("gmsk", 50e3, -180e3, "--bits 10500"),
        ("fsk2", 9600.0, 60e3, "--bits 2000 --deviation 20k --bt 0.5"),
        ("fsk4", 25e3, 300e3, "--bits 10500"),
    ];
    let mut band = vec![Complex32::ZERO; 200_000];
    for (modulation, rate, carrier, flags) in signals {
        let samples = sent(
            &lab,
            &format!("--modulation {modulation} --symbol-rate {rate} {flags}"),
        );
        add(
            &mut band,
            &samples,
            carrier / 1e6,
            10.0 * f64::log10(rate / 50e3) as f32,
        );
    }
    add_awgn(&mut band, 16.0, 20.0);

    let found = scanned(&lab, &band);
    assert_eq!(found.len(), signals.len(), "{found:?}");
    for (signal, (modulation, rate, carrier, _)) in found.iter().zip(signals) {
        let is_right = signal["modulation"] == modulation
            && signal["framing"] == "prbs"
            && number(signal, "symbol_rate") == rate
            && (number(signal, "carrier_hz") - carrier).abs() < 0.02 * rate
            && (number(signal, "esn0_db") - 16.0).abs() < 1.0;
        assert!(is_right, "{signal}");

        let summary = lab
            .receive(&band, &format!("--sample-rate 1M --carrier {carrier}"))
            .ends(0, &[&format!("--modulation {modulation}")])
            .summary();
        assert!(
            number(&summary, "bits") > 1500.0 && summary["bit_errors"] == 0,
            "{summary}"
        );
    }
    assert!(
        (number(&found[2], "deviation_hz") - 20e3).abs() < 200.0,
        "{found:?}"
    );
}

#[test]
fn a_clean_signals_sidelobes_and_harmonics_are_no_signals() {
    let lab = Lab::new();
    for (modulation, flags) in [
        ("oqpsk", "--pattern prbs7"),
        ("gmsk", "--bt 10"),
        ("fsk2", "--pattern prbs9"),
        ("fsk2", "--deviation 125k"),
        ("fsk4", "--deviation 150k"),
    ] {
        let flags = format!("--modulation {modulation} --symbol-rate 50k --bits 8000 {flags}");
        let found = scanned(&lab, &sent(&lab, &flags));
        let is_right = found.len() == 1
            && found[0]["modulation"] == modulation
            && found[0]["symbol_rate"] == 50e3;
        assert!(is_right, "{flags}: {found:?}");
    }
}

#[test]
fn plain_modulations_tones_and_noise_pass_for_none_of_these() {
    let lab = Lab::new();
    let mut band = vec![Complex32::ZERO; 200_000];
    let signals = [
        ("bpsk", -0.35, 0.35),
        ("qpsk", -0.1, 1.0),
        ("8psk", 0.15, 0.2),
    ];
    for (modulation, carrier, rolloff) in signals {
        let flags =
            format!("--modulation {modulation} --symbol-rate 50k --rolloff {rolloff} --bits 31000");
        add(&mut band, &sent(&lab, &flags), carrier, 0.0);
    }
    add_tone(&mut band, 0.3, 0.0);
    add_tone(&mut band, 0.32, 0.0);
    add_awgn(&mut band, 20.0, 20.0);
    let mut found = scanned(&lab, &band);
    found.retain(|signal| !signal["symbol_rate"].is_null());
    assert_eq!(found.len(), signals.len(), "{found:?}");
    assert!(
        found.iter().all(|signal| signal["modulation"].is_null()),
        "{found:?}"
    );
}

/// The symbols of five CCSDS frames, which carry the file `in`.
fn ccsds_symbols(lab: &Lab) -> Vec<f32> {
    const RATES: &str = "--symbol-rate 10k --sample-rate 40k";
    lab.write("in", random_bytes(5 * 223));
    let samples = lab.transmit(&format!("--framing ccsds {RATES} --input in"));
    lab.receive(
        &samples,
        &format!("--framing none {RATES} --output symbols.cf32"),
    )
    .ends(0, &[]);
    let bytes = lab.read("symbols.cf32");
    let symbols = bytes
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned::<Complex32>);
    symbols.map(|symbol| symbol.re.signum()).collect()
}

#[test]
fn unshaped_linear_signals_are_not_hidden_by_the_fsk_that_they_resemble() {
    const SAMPLES_PER_SYMBOL: usize = 8;
    let lab = Lab::new();
    let values = ccsds_symbols(&lab);
    let bpsk = |n: usize| Some(Complex32::from(*values.get(n / SAMPLES_PER_SYMBOL)?));
    let qpsk = |n: usize| {
        let i = values.get(2 * (n / SAMPLES_PER_SYMBOL))?;
        let q = values.get(2 * (n / SAMPLES_PER_SYMBOL) + 1)?;
        Some(Complex32::new(*i, *q))
    };
    let signals: [Vec<Complex32>; 2] = [
        (0..).map_while(bpsk).collect(),
        (0..).map_while(qpsk).collect(),
    ];
    for signal in signals {
        let mut band = vec![Complex32::ZERO; signal.len() + 4000];
        add(&mut band[2000..], &at_unit_power(signal), 0.004, 0.0);
        add_awgn(&mut band, 12.0, SAMPLES_PER_SYMBOL as f32);
        lab.receive(&band, "--sample-rate 76800 --output out")
            .ends(0, &["--symbol-rate 9.6k", "--framing ccsds"]);
        assert_eq!(lab.read("out"), lab.read("in"));
    }
}

#[test]
fn bpsk_of_a_repeating_text_passes_for_none_of_these() {
    let lab = Lab::new();
    let mut symbols = Vec::new();
    for byte in b"CQ de test\n".repeat(60) {
        for place in (0..8).rev() {
            let is_set = byte >> place & 1 == 1;
            symbols.push(Complex32::from(if is_set { 1.0 } else { -1.0 }));
        }
    }
    let found = scanned(&lab, &shaped(&symbols, 40, 0.35));
    let is_plain = |signal: &Value| signal["modulation"].is_null();
    assert!(!found.is_empty() && found.iter().all(is_plain), "{found:?}");
}

#[test]
fn a_bare_carrier_is_no_signal() {
    let lab = Lab::new();
    for (frequency, esn0_db) in [(0.0016, 18.0), (0.037, 30.0)] {
        let mut band = vec![Complex32::ZERO; 40_000];
        add_tone(&mut band, frequency, 0.0);
        add_awgn(&mut band, esn0_db, 8.0);
        for modulation in ["oqpsk", "gmsk", "fsk2"] {
            let flags = format!(
                "--framing none --modulation {modulation} --symbol-rate 1200 --sample-rate 9600 --output o.cf32"
            );
            lab.receive(&band, &flags).ends(1, &["no lock"]);
        }
    }
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_modulators_are_found_and_received() {
    let lab = Lab::new();
    let receive = |kind: &str, modulation: &str, esn0_db: f64| {
        lab.shell(&format!("{GNU_RADIO} send {kind} a.cf32 {esn0_db}"))
            .ends(0, &[]);
        let summary = lab
            .run("rx --input a.cf32 --sample-rate 1M --json")
            .ends(0, &[&format!("--modulation {modulation}")])
            .summary();
        assert!(number(&summary, "bits") > 199_000.0, "{kind}: {summary}");
        summary
    };
    assert_near_theory(&receive("oqpsk", "oqpsk", 7.01), "oqpsk", 4.0);
    assert_near_theory(&receive("fsk2", "fsk2", 9.0), "fsk2", 9.0);
    assert_near_theory(&receive("fsk4", "fsk4", 9.01), "fsk4", 6.0);
    for (kind, modulation, esn0_db) in [
        ("gmsk", "gmsk", 8.0),
        ("gfsk", "fsk2", 10.0),
        ("gfsk4", "fsk4", 13.0),
    ] {
        let summary = receive(kind, modulation, esn0_db);
        assert!(number(&summary, "ber") < 1e-3, "{kind}: {summary}");
    }
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_demodulators_receive_ours() {
    let lab = Lab::new();
    for (modulation, rate) in [
        ("oqpsk", "4M"),
        ("gmsk", "4M"),
        ("fsk2", "4M"),
        ("fsk4", "8M"),
    ] {
        lab.transmit(&format!(
            "--framing prbs --modulation {modulation} --sample-rate {rate} --bits 50000"
        ));
        lab.shell(&format!(
            "{GNU_RADIO} receive {modulation} sent.cf32 bits.u8"
        ))
        .ends(0, &[]);
        let summary = lab.summary("rx --framing prbs --input bits.u8 --format bits");
        assert!(
            number(&summary, "bits") > 49_000.0 && summary["bit_errors"] == 0,
            "{modulation}: {summary}"
        );
    }
}
