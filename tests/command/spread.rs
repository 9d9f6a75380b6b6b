//! Frames that are spread over time: through fading, cuts and gaps, and beside their theory.

use crate::air_format::{frame_holding, shape};
use crate::common::*;
use serde_json::Value;
use trellink::Complex32;

const LDPC: &str = "--scheme ldpc:1/2:pam4";
/// Six frames of that scheme, and the samples that they take.
const SHORT: &str = "--spread 0.2s";
const GROUP_BITS: u64 = 6 * 64_800;
const GROUP_SAMPLES: usize = 6 * 2 * 33_661;

#[track_caller]
fn assert_clean(summary: &Value, bits: u64) {
    assert!(
        summary["bits"] == bits && summary["bit_errors"] == 0 && summary["frames_lost"] == 0,
        "{summary}"
    );
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

/// A group of the test pattern in `conv:7,5:pam4`, written from docs/reference/spread.md alone.
fn group(depth_code: u64, first_count: u64, bytes: usize) -> Vec<[f64; 2]> {
    let depth = match depth_code {
        0..16 => depth_code,
        _ => (8 + depth_code % 8) << (depth_code / 8 - 1),
    } as usize;
    let number = |c: usize| (depth_code << 18) + first_count + c as u64;
    let frames: Vec<_> = (0..depth)
        .map(|c| frame_holding(6, 1, 5 << 9 | 7, number(c), bytes))
        .collect();
    let n = 4 * bytes + 1;
    let is_coprime = |s: &usize| (2..=*s).all(|d| !s.is_multiple_of(d) || !n.is_multiple_of(d));
    let stride = (n * 381_966 / 1_000_000..).find(is_coprime).unwrap();
    let position = |i: usize| 451 + i + (i + 20) / 40;
    let mut sent = frames.clone();
    for (c, frame) in frames.iter().enumerate() {
        for i in 0..n {
            for (axis, shift) in [0, n / 2].into_iter().enumerate() {
                let t = depth * ((i * stride + c * (n / depth) + shift) % n) + c;
                sent[t / n][position(t % n)][axis] = frame[position(i)][axis];
            }
        }
    }
    sent.concat()
}

#[test]
fn the_receiver_decodes_groups_built_from_the_specification() {
    let lab = Lab::new();
    let symbols = [group(3, 30, 2000), group(17, 36, 700), group(2, 54, 100)];
    lab.write("x.cf32", shape(&symbols.concat(), 2));
    let bytes = 3 * 2000 + 18 * 700 + 2 * 100;
    assert_clean(&lab.summary("rx --input x.cf32"), 8 * bytes);
}

#[test]
fn ldpc_is_clean_in_rayleigh_fading_and_the_readout_is_true() {
    let flags = "--fading 200 --spread 0.5s --ebn0 7.5 --cfo 70k --clock-ppm 100 --bits 2.5e6";
    let summary = Lab::new().summary(&format!("link {LDPC} {flags}"));
    assert_clean(&summary, 45 * 64_800);
    // The mean of 300 fades is good to 0.25 dB.
    assert!((number(&summary, "ebn0_db") - 7.5).abs() < 0.6, "{summary}");
    assert!(summary["outages"] == 0 && summary["errored_seconds"] == 0);
    assert!((number(&summary, "spread_seconds") - 0.505).abs() < 1e-3);
}

#[test]
fn echoes_and_a_mirror_are_undone_in_the_fading() {
    let flags = "--fading 200 --spread 0.5s --ebn0 9.5 --echo 2:-6 --mirror --bits 1";
    assert_clean(
        &Lab::new().summary(&format!("link {LDPC} {flags}")),
        15 * 64_800,
    );
}

#[test]
fn cuts_silences_and_gaps_in_a_recording_cost_no_bits() {
    let lab = Lab::new();
    let samples = lab.transmit(&format!(
        "{LDPC} {SHORT} --ebn0 8 --bits {}",
        3 * GROUP_BITS
    ));
    let receive = |samples: &[Complex32]| lab.receive(samples, "").summary();

    let cut = &samples[GROUP_SAMPLES / 2..GROUP_SAMPLES * 5 / 2];
    assert_clean(&receive(cut), GROUP_BITS);
    lab.receive(&cut[..GROUP_SAMPLES], "")
        .ends(1, &["no group of them arrived whole"]);

    // Neither the first header nor any of the eighth frame can be seen.
    let mut silenced = samples.clone();
    silenced[..2000].fill(Complex32::ZERO);
    silenced[GROUP_SAMPLES * 7 / 6 - 500..GROUP_SAMPLES * 8 / 6 + 2000].fill(Complex32::ZERO);
    let summary = receive(&silenced);
    assert_clean(&summary, 3 * GROUP_BITS);
    assert!(
        summary["outages"] == 1 && summary["outages_fade"] == 1,
        "{summary}"
    );

    let mut gapped = samples;
    gapped.drain(GROUP_SAMPLES + 30_000..GROUP_SAMPLES + 45_001);
    let summary = receive(&gapped);
    assert_clean(&summary, 3 * GROUP_BITS);
    assert!(
        summary["outages"] == 1 && summary["outages_gap"] == 1,
        "{summary}"
    );
}

#[test]
fn a_file_arrives_whole_and_its_padding_is_overhead() {
    let lab = Lab::new();
    let file = random_bytes(10_000);
    lab.write("sent", &file);
    let flags = "--fading 200 --ebn0 9 --input sent --output x.sigmf-data";
    let sent = lab.summary(&format!("tx {LDPC} {SHORT} {flags}"));
    assert!(
        lab.text("x.sigmf-meta")
            .contains("\"trellink:spread\": 0.2")
    );
    let received = lab.summary("rx --input x.sigmf-meta --output received");
    assert_eq!(lab.read("received"), file);
    let overhead = 1.0 - 2.0 * 32_400.0 / (6.0 * 33_661.0);
    for summary in [sent, received] {
        assert!(
            (number(&summary, "overhead") - overhead).abs() < 1e-9,
            "{summary}"
        );
    }
    let other = lab.summary("rx --input x.sigmf-meta --spread 2s");
    assert!(warns(&other, "the frames say 0.202 s"), "{other}");
}

#[test]
fn a_spread_that_cannot_work_is_refused() {
    let lab = Lab::new();
    lab.run("link --spread 10ms").ends(2, &["within one frame"]);
    lab.run("link --spread 60s")
        .ends(2, &["limit of 960 frames"]);
    lab.run("link --framing prbs --spread 1s")
        .ends(2, &["another air format"]);
    lab.run("sweep --spread 10s --ebn0 5")
        .ends(2, &["a shorter --spread"]);
    let slow = lab.summary("link --spread 0.1s --fading 15 --ebn0 8 --bits 1");
    assert!(warns(&slow, "helps little"), "{slow}");
}

#[test]
fn a_printed_graph_runs_and_needs_both_of_its_stages() {
    let lab = Lab::new();
    let graph = lab.run("link --spread 50ms --bits 1 --print graph").stdout;
    lab.write("whole.toml", &graph);
    assert_clean(&lab.summary("run whole.toml"), 3 * 34_392);
    for (stage, code) in [("frame_interleaver", 2), ("frame_deinterleaver", 1)] {
        let blocks = graph
            .split("[[block]]")
            .filter(|block| !block.contains(stage));
        lab.write("part.toml", blocks.collect::<Vec<_>>().join("[[block]]"));
        lab.run("run part.toml").ends(code, &[stage]);
    }
}

#[test]
fn sweeps_follow_the_theory_of_fading() {
    let lab = Lab::new();
    let schemes = "--scheme uncoded:pam2 --scheme conv:7,5:pam4";
    let line = format!(
        "sweep --fading 400 --spread 0.2s {schemes} --ebn0 11 --output a.csv --output a.svg"
    );
    let points = lab.events(&line, "point");
    let theories = ["fading_exact_ber", "fading_bound_ber"];
    // The receiver loses up to 0.4 dB, which at a diversity of 3 is a third more errors. The bound is a quarter too high.
    for (point, (key, most)) in points.iter().zip(theories.into_iter().zip([1.1, 1.35])) {
        let theory = number(point, key);
        assert!(number(point, "ber_low") < most * theory, "{point}");
        assert!(number(point, "ber_high") > theory / most, "{point}");
        assert_eq!(point["warnings"], serde_json::json!([]));
    }
    let plot = lab.text("a.svg");
    assert!(plot.contains("union bound, fully interleaved in Rayleigh fading"));
    assert!(!plot.contains("uncoded 2-PAM, theory"));

    // Neither another spread nor none is the same curve, and with none a code has no theory.
    let other = "sweep --fading 400 --ebn0 11 --bits 1 --seed 2";
    lab.events(&format!("{other} --spread 50ms --output b.csv"), "point");
    let unspread = lab.events(&format!("{other} --output c.csv"), "point");
    assert!(unspread[0]["fading_bound_ber"].is_null());
    assert_eq!(
        lab.events("sweep --merge a.csv b.csv c.csv", "point").len(),
        4
    );
}
