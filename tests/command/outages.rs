//! Losses, their causes, the exit status, and the warnings on doubtful figures.

use crate::common::*;
use serde_json::{Value, json};
use trellink::Complex32;

/// The samples in a frame of the default scheme.
const FRAME: usize = 2 * 18_078;

/// Gaps, fades and losses of track.
fn causes(summary: &Value) -> [f64; 3] {
    ["outages_gap", "outages_fade", "outages_tracking"].map(|key| number(summary, key))
}

/// 30 frames, changed by `fault` before noise is added at an Eb/N0 of 12 dB.
fn with_fault(lab: &Lab, flags: &str, fault: impl Fn(&mut Vec<Complex32>)) -> Outcome {
    let mut samples = lab.transmit("--bits 1e6");
    let noise = power(&samples) / 10f32.powf(1.2);
    fault(&mut samples);
    add_noise(&mut samples, noise, &mut Random(5));
    lab.receive(&samples, flags)
}

#[test]
fn a_clean_run_has_no_warning_and_no_outage() {
    let lab = Lab::new();
    for flags in [
        "--ebn0 3",
        "--ebn0 6 --cfo 70k --clock-ppm 100",
        "",
        "--scheme ldpc:1/2:pam4 --ebn0 4",
        "--scheme v32:qam32 --ebn0 9",
    ] {
        let outcome = lab
            .run(&format!("link {flags} --bits 5e6 --json"))
            .ends(0, &[]);
        let summary = outcome.summary();
        assert!(
            summary["warnings"] == json!([]) && summary["outages"] == 0,
            "{flags}: {summary}"
        );
        assert!(
            summary["ber"] == summary["ber_unbroken"] && !outcome.stderr.contains("warning"),
            "{flags}"
        );
    }
}

#[test]
fn each_outage_gets_its_cause_and_lost_track_stays_in_the_ber() {
    let lab = Lab::new();
    let at = 10 * FRAME + FRAME / 3;
    let gap = with_fault(&lab, "", |samples| drop(samples.drain(at..at + 4097))).summary();
    let fade = with_fault(&lab, "", |samples| {
        samples[at..at + 3 * FRAME].fill(Complex32::ZERO)
    })
    .summary();
    // The power stays, and no sample is missing.
    let lost = with_fault(&lab, "", |samples| samples[at..at + 9000].reverse()).summary();
    assert_eq!(
        [&gap, &fade, &lost].map(causes),
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
    );
    for summary in [&gap, &fade] {
        assert!(
            number(summary, "ber") > 1e-3 && summary["ber_unbroken"] == 0.0,
            "{summary}"
        );
    }
    assert!(
        number(&lost, "ber") > 1e-3
            && lost["ber_unbroken"] == lost["ber"]
            && warns(&lost, "lost track"),
        "{lost}"
    );
    assert!(
        fade["frames_lost"] == 3 && number(&fade, "fer") == 4.0 / 30.0,
        "{fade}"
    );
}

#[test]
fn the_console_leads_with_the_ber_outside_outages() {
    let console = Lab::new()
        .run("link --ebn0 12 --drop 5000 --duration 2.5s")
        .ends(0, &[])
        .stdout;
    let first = console
        .lines()
        .find(|line| line.starts_with("BER"))
        .unwrap();
    assert!(
        first.contains(" 0 (below")
            && first.ends_with("outside outages")
            && console.contains("2 gaps"),
        "{console}"
    );
}

#[test]
fn seconds_are_counted_as_g821_counts_them() {
    let lab = Lab::new();
    let rates = "--symbol-rate 18078 --sample-rate 36156";
    for (silent_frames, expected) in [(3, [3.0, 3.0, 0.0]), (12, [0.0, 0.0, 12.0])] {
        // A frame takes a second. The silence stops short of its seconds' ends.
        let silence = 4 * FRAME + 3000..(4 + silent_frames) * FRAME - 3000;
        let summary = with_fault(&lab, rates, |samples| {
            samples[silence.clone()].fill(Complex32::ZERO)
        })
        .summary();
        let seconds = ["errored", "severely_errored", "unavailable"]
            .map(|kind| number(&summary, &format!("{kind}_seconds")));
        // The outage lasts until the next header, on the very edge of a second.
        assert!(
            (0..3).all(|i| seconds[i] == expected[i]
                || (expected[i] > 0.0 && seconds[i] == expected[i] + 1.0)),
            "{summary}"
        );
    }
}

#[test]
fn the_gate_counts_lost_frames_and_doubts_short_or_unlocked_runs() {
    let lab = Lab::new();
    with_fault(&lab, "--max-ber 0.2", |samples| {
        samples[3 * FRAME + 400..27 * FRAME].fill(Complex32::ZERO)
    })
    .ends(1, &["lost frames", "--max-ber"]);
    with_fault(&lab, "--max-ber 1e-3", |samples| {
        samples[20 * FRAME + 40..].fill(Complex32::ZERO)
    })
    .ends(0, &["ended with no lock"]);
    assert!(warns(
        &lab.summary("link --ebn0 12 --bits 1e5 --max-ber 1e-9"),
        "too short"
    ));
    assert_eq!(
        lab.summary("link --ebn0 12 --bits 1e6 --max-ber 1e-4")["warnings"],
        json!([])
    );
}

#[test]
fn a_link_counts_every_frame_that_it_sent() {
    let lab = Lab::new();
    for (form, ebn0_db) in [("--scheme block:rm32:pam2", -1.0), ("--framing ccsds", 1.8)] {
        let sent = number(&lab.summary(&format!("link {form} --bits 1e6")), "frames");
        let weak = lab.summary(&format!("link {form} --bits 1e6 --ebn0 {ebn0_db}"));
        assert!(number(&weak, "frames_lost") > 0.0, "{weak}");
        assert_eq!(
            number(&weak, "frames") + number(&weak, "frames_lost"),
            sent,
            "{weak}"
        );
    }
}

#[test]
fn a_file_that_is_cut_short_or_fails_its_crc_fails_the_run() {
    let lab = Lab::new();
    lab.write("in", random_bytes(100_000));
    lab.run("tx --input in --bits 1e5 --output cut.cf32")
        .ends(1, &["of 100000 were sent"]);
    lab.run("rx --input cut.cf32").ends(1, &["missing"]);
    lab.run("link --input in --ebn0 7").ends(1, &["missing"]);
    // A flowgraph's own limit is for the test pattern.
    lab.write("short.toml", "[run]\nbits = 1e5");
    lab.run("link short.toml --input in --output out")
        .ends(0, &[]);
    assert!(lab.read("out") == lab.read("in"));
}

#[test]
fn slow_fading_is_doubted_by_a_receiver_that_was_told_nothing() {
    let lab = Lab::new();
    for seed in 0..4 {
        let samples = lab.transmit(&format!("--ebn0 8 --fading 1 --bits 4e6 --seed {seed}"));
        let summary = lab.receive(&samples, "").summary();
        assert!(warns(&summary, "too few fades"), "seed {seed}: {summary}");
    }
}

#[test]
fn a_ber_far_above_its_ebn0s_is_doubted() {
    let summary =
        Lab::new().summary("link --scheme uncoded:psk16 --ebn0 20 --phase-noise 100 --bits 2e6");
    assert!(warns(&summary, "far above"), "{summary}");
}

#[test]
fn the_gate_counts_a_silence_before_a_restart_and_doubts_a_late_lock() {
    let lab = Lab::new();
    let restart = |samples: &mut Vec<Complex32>| {
        let again = samples.clone();
        samples.resize(10 * again.len(), Complex32::ZERO);
        samples.extend(again);
    };
    let summary = with_fault(&lab, "--max-ber 1e-3", restart)
        .ends(1, &["--max-ber", "was silent for 270 frame times"])
        .summary();
    assert_eq!(causes(&summary), [0.0, 1.0, 0.0], "{summary}");
    assert_eq!(summary["frames_lost"], 0);
    with_fault(&lab, "--max-ber 1e-3", |samples| {
        samples[..20 * FRAME - 40].fill(Complex32::ZERO)
    })
    .ends(0, &["first frame came after 20 frame times"]);
}

#[test]
fn a_log_spares_sweep_results_and_a_name_with_another_rate_is_doubted() {
    let lab = Lab::new();
    lab.run("sweep --ebn0 3 --bits 1e4 --output kept.csv")
        .ends(0, &[]);
    let results = lab.read("kept.csv");
    lab.run("link --bits 1e4 --log kept.csv")
        .ends(2, &["sweep's results"]);
    assert!(lab.read("kept.csv") == results);
    lab.run("tx --bits 1e4 --output g001_433.92M_250k.cu8")
        .ends(0, &["its name says 250000"]);
}
