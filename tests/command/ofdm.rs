//! `--framing ofdm`, and a transmitter written from docs/reference/ofdm.md that shares no code with the library.

use crate::air_format::{self, shape, splitmix_bits, splitmix_words};
use crate::common::*;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::f64::consts::SQRT_2;
use trellink::Complex32;

const OFFSETS: &str = "--framing ofdm --cfo 70k --clock-ppm 100";

/// The header's symbols and the payload's, from a frame of docs/reference/air-format.md.
fn header_and_payload(number: u64, bytes: usize) -> (Vec<Complex64>, Vec<Complex64>) {
    let frame = air_format::frame(number, bytes);
    let mut symbols = frame.iter().map(|&[re, im]| Complex64::new(re, im));
    let header = symbols.by_ref().skip(97).take(354).collect();
    let payload = symbols.enumerate().filter(|(index, _)| index % 41 != 20);
    (header, payload.map(|(_, symbol)| symbol).collect())
}

fn frame(number: u64, bytes: usize, prefix: usize) -> Vec<[f64; 2]> {
    let (header, payload) = header_and_payload(number, bytes);
    let payload_blocks = payload.len().div_ceil(480);
    let words: Vec<u64> = splitmix_words(1 << 34).take(480).collect();
    let mut order: Vec<usize> = (0..480).collect();
    order.sort_by_key(|&cell| words[cell]);
    let mut signs = splitmix_bits(1 << 33).map(|bit| f64::from(bit) * 2.0 - 1.0);
    let inverse = FftPlanner::new().plan_fft_inverse(512);

    let mut stream = Vec::new();
    for block in 0..2 + payload_blocks {
        let mut cells = vec![Complex64::ONE; 512];
        let pilot = |j: usize| 16 * j + 2 * ((block + j * j / 8) % 8);
        let free: Vec<usize> = (0..512).filter(|&k| k != pilot(k / 16)).collect();
        for slot in 0..480 {
            let value = match block {
                0 => None,
                1 => header.get(354 * slot / 480),
                _ => payload.get(payload_blocks * slot + block - 2),
            };
            cells[free[order[(slot + 97 * block) % 480]]] = *value.unwrap_or(&Complex64::ONE);
        }
        for (k, cell) in cells.iter_mut().enumerate() {
            if block == 0 {
                *cell = [SQRT_2, 0.0][k % 2].into();
            }
            *cell *= Complex64::new(signs.next().unwrap(), signs.next().unwrap()) / SQRT_2;
        }
        inverse.process(&mut cells);
        for value in cells[512 - prefix..].iter().chain(&cells) {
            stream.push([value.re, value.im].map(|axis| axis / 512f64.sqrt()));
        }
    }
    stream
}

#[test]
fn the_receiver_finds_and_decodes_frames_built_from_the_specification() {
    let lab = Lab::new();
    let frames = [(16_777_214, 4000), (16_777_215, 77), (1, 6000)];
    let stream = frames.map(|(number, bytes)| frame(number, bytes, 56));
    lab.write("x.cf32", shape(&stream.concat(), 3));
    let summary = lab.summary("rx --input x.cf32 --sample-rate 3k");
    assert!(
        summary["bits"] == 8 * 10_077 && summary["bit_errors"] == 0 && summary["frames_lost"] == 1,
        "{summary}"
    );
    let signals = lab.events("scan --input x.cf32 --sample-rate 3k", "signal");
    assert!(signals.len() == 1 && signals[0]["framing"] == "ofdm");
}

#[test]
fn the_transmitter_sends_what_the_specification_says() {
    let sent = Lab::new().transmit("--framing ofdm --bits 1 --backoff 20");
    let specified: Vec<Complex32> = shape(&frame(0, 4299, 32), 2)
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned)
        .collect();
    assert_eq!(sent.len(), specified.len());
    for (sent, specified) in sent.iter().zip(specified) {
        assert!((10.0 * sent - specified).norm() < 2e-3);
    }
}

#[test]
fn ldpc_is_clean_through_any_echo_within_the_prefix() {
    let lab = Lab::new();
    for echoes in [
        "1:-3:90",
        "12:-3",
        "25:-3:200",
        "31.5:-3",
        "32:-3:45",
        "32:0",
        "20:3",
        "3:-3,17.3:-4:90,30:-5",
    ] {
        let summary = lab.summary(&format!(
            "link {OFFSETS} --scheme ldpc:1/2:pam4 --ebn0 5.5 --bits 3e5 --echo {echoes}"
        ));
        assert!(
            summary["fer"] == 0.0 && summary["warnings"] == serde_json::json!([]),
            "{echoes}: {summary}"
        );
    }
}

#[test]
fn a_late_echo_is_shown_in_the_response_and_not_taken_for_tones() {
    let summary = Lab::new().summary("link --framing ofdm --bits 5e5 --echo 32:-6 --cfo 70k");
    assert!(
        summary["bit_errors"] == 0 && summary["interference"] == serde_json::json!([]),
        "{summary}"
    );
    let response = summary["channel_response_db"].as_array().unwrap();
    assert_eq!(response.len(), 128);
    let echo = 10f64.powf(-6.0 / 20.0);
    for (point, db) in response.iter().enumerate() {
        let turns = 32.0 * (point as f64 / 128.0 - 0.5);
        let gain = 1.0 + Complex64::from_polar(echo, -std::f64::consts::TAU * turns);
        let expected = 10.0 * (gain.norm_sqr() / (1.0 + echo * echo)).log10();
        assert!((db.as_f64().unwrap() - expected).abs() < 0.3, "{summary}");
    }
}

#[test]
fn echoes_beyond_the_prefix_draw_a_warning_until_it_is_longer() {
    let lab = Lab::new();
    let line = format!("link {OFFSETS} --bits 2e5 --ebn0 15 --echo=-25:-3,25:-3");
    assert!(warns(&lab.summary(&line), "beyond the prefix of 32"));
    assert!(!warns(
        &lab.summary(&format!("{line} --prefix 56")),
        "prefix"
    ));
}

#[test]
fn noise_added_by_the_definition_gives_the_ber_of_theory() {
    let lab = Lab::new();
    let flags = "--framing ofdm --symbol-rate 1M --sample-rate 2.7M --carrier 300k";
    let mut samples = lab.transmit(&format!("{flags} --scheme uncoded:pam4 --bits 2e6"));
    let variance = power(&samples) * 2.7 / (4.0 * 10.0);
    add_noise(&mut samples, variance, &mut Random(3));
    let summary = lab.receive(&samples, flags).ends(0, &[]).summary();
    // 3500 errors are expected, within 1.7 %; the receiver may lose 0.15 dB, which is 18 %.
    let ratio = number(&summary, "ber") / 1.754e-3;
    assert!((0.94..1.24).contains(&ratio), "{summary}");
    assert!(
        (number(&summary, "ebn0_db") - 10.0).abs() < 0.15,
        "{summary}"
    );
    assert!(number(&summary, "overhead") < 0.2, "{summary}");
}

#[test]
fn a_transmitter_reports_its_true_peaks_overhead_and_duration_and_never_clips() {
    let lab = Lab::new();
    let summary = lab.summary("tx --framing ofdm --duration 0.3 --output x.cf32");
    let samples = lab.transmit("--framing ofdm --duration 0.3");
    let peak = samples.iter().map(Complex32::norm_sqr).fold(0.0, f32::max);
    let papr_db = 10.0 * f64::from(peak / power(&samples)).log10();
    assert!((number(&summary, "papr_db") - papr_db).abs() < 0.01 && peak < 1.0);
    // Each frame has 17197 payload symbols in 38 blocks.
    assert_eq!(samples.len() / (2 * 38 * 544), 15);
    assert!((number(&summary, "overhead") - (1.0 - 17_197.0 / (38.0 * 544.0))).abs() < 1e-9);

    let loud = lab.summary("tx --framing ofdm --bits 1 --backoff 6 --output x.cf32");
    assert!(warns(&loud, "may clip"), "{loud}");
}

#[test]
fn a_file_crosses_in_a_recording_that_needs_no_flags() {
    let lab = Lab::new();
    lab.write("file", random_bytes(20_000));
    lab.run("tx --framing ofdm --prefix 64 --scheme ldpc:1/2:pam2 --axes i --input file --ebn0 4 --echo 30:-2 --output x.sigmf-data")
        .ends(0, &[]);
    lab.run("rx --input x.sigmf-data --output copy")
        .ends(0, &[]);
    assert!(lab.read("copy") == lab.read("file"));
    let summary = lab.summary("rx --input x.sigmf-data --output again --prefix 8");
    assert!(warns(&summary, "the frames have 64"), "{summary}");
}

#[test]
fn the_printed_graph_runs_as_the_link_does_and_a_sweep_counts_errors() {
    let lab = Lab::new();
    let line = format!("link {OFFSETS} --prefix 16 --bits 2e5 --ebn0 5 --echo 9:-6");
    let graph = lab.run(&format!("{line} --print graph")).ends(0, &[]);
    lab.write("graph.toml", graph.stdout);
    let (link, run) = (lab.summary(&line), lab.summary("run graph.toml"));
    assert!(number(&link, "bit_errors") > 0.0 && link["bit_errors"] == run["bit_errors"]);

    let line = "sweep --waveform --framing ofdm --scheme uncoded:pam2 --ebn0 4";
    let ber = number(&lab.events(line, "point")[0], "ber");
    assert!((ber / 1.25e-2 - 1.0).abs() < 0.15, "{ber}");
}

#[test]
fn flags_that_cannot_apply_are_refused() {
    let lab = Lab::new();
    for (flags, words) in [
        ("--framing ofdm --prefix 20", "multiple of 8"),
        ("--framing ofdm --prefix 104", "96"),
        ("--framing ofdm --baseband", "both I and Q"),
        ("--prefix 32", "--framing ofdm"),
    ] {
        lab.run(&format!("link --bits 1 {flags}")).ends(2, &[words]);
    }
}
