//! BER curves through the HackRF's driver, against simulated ones and theory.

use crate::bench::*;
use crate::common::*;
use serde_json::Value;

const SCHEMES: &str = "--scheme uncoded:pam2 --scheme conv:7,5:pam4";
const WAVEFORM: &str = "--symbol-rate 2M";
/// Through this much, a gain of 20 dB gives an Es/N0 of about 9 dB.
const CABLE: [(&str, &str); 2] = [("AIR_LOSS", "50"), TWO_HACKRFS];

fn of_scheme(events: &[Value], scheme: &str, is_on_radio: bool) -> Value {
    let is_wanted = |event: &&Value| {
        let waveform = event["waveform"].as_str().unwrap_or("");
        event["scheme"] == scheme && waveform.contains("radio") == is_on_radio
    };
    let found = events.iter().find(is_wanted);
    found
        .unwrap_or_else(|| panic!("no {scheme} in {events:?}"))
        .clone()
}

/// The coding gain is the simulated one, and neither curve is far from its ideal.
fn assert_like_simulation(bench: &Bench, outcome: &Outcome, target_ber: f64) {
    let line = format!(
        "sweep --scheme conv:7,5:pam4 --ebn0 4:0.5:8 --errors 1e4 --bits 1e8 --target-ber {target_ber}"
    );
    let simulated_db = number(&bench.lab.events(&line, "gain")[0], "gain_db");
    let gain = of_scheme(&outcome.events("gain"), "conv:7,5:pam4", true);
    for key in ["gain_db", "measured_gain_db"] {
        assert!(
            (number(&gain, key) - simulated_db).abs() < 0.2,
            "{simulated_db} {gain}"
        );
    }
    for scheme in ["uncoded:pam2", "conv:7,5:pam4"] {
        let loss = of_scheme(&outcome.events("loss"), scheme, true);
        assert!((-0.1..0.2).contains(&number(&loss, "loss_db")), "{loss}");
    }
}

#[test]
fn one_command_shows_the_coding_gain_and_keeps_under_its_ceiling() {
    let bench = Bench::new();
    let line = format!(
        "sweep {} {SCHEMES} {WAVEFORM} --max-gain 24 --ebn0 6:1:9,20 --target-ber 1e-4 --errors 1500 --bits 1e7 --output ber.svg --output ber.csv",
        hackrf_pair()
    );
    let outcome = bench.run(&line, &CABLE).ends(0, &["over the ceiling"]);
    assert_like_simulation(&bench, &outcome, 1e-4);
    assert!(bench.most_told("sweep", "txvga") <= 24.0);
    assert_eq!(bench.most_told("sweep", "amp"), 0.0);
    assert_eq!(bench.told("sweep", "stop").len(), 2);
    assert!(bench.lab.text("ber.svg").contains("hackrf"));
    let merged = bench
        .lab
        .events("sweep --merge ber.csv --target-ber 1e-4", "loss");
    assert_eq!(merged, outcome.events("loss"));
}

#[test]
fn added_noise_is_calibrated() {
    let bench = Bench::new();
    let line = format!(
        "sweep {} {SCHEMES} {WAVEFORM} --add-noise --tx-gain 20 --ebn0 5:1:7 --target-ber 1e-3 --errors 2000 --no-refine",
        hackrf_pair()
    );
    let outcome = bench.run(&line, &[TWO_HACKRFS]).ends(0, &[]);
    assert!(!outcome.stderr.contains("clipping"), "{}", outcome.stderr);
    assert_like_simulation(&bench, &outcome, 1e-3);
    let (steps, points) = (outcome.events("step"), outcome.events("point"));
    assert_eq!(steps.len(), 6);
    for (step, point) in steps.iter().zip(&points) {
        assert!(
            (number(point, "ebn0_db") - number(step, "ebn0_db")).abs() < 0.15,
            "{step} {point}"
        );
    }
    assert_eq!(bench.most_told("sweep", "txvga"), 20.0);
}

#[test]
fn a_lone_receiver_sorts_a_schedule_that_it_was_not_told() {
    let bench = Bench::new();
    let line = format!("sweep rx {HACKRF} {WAVEFORM} --target-ber 1e-3 --duration 100s");
    let receiver = bench.start(&line, &CABLE[..1]);
    bench.wait_until(|| !bench.told("rx", "start_rx").is_empty());
    let line = format!("sweep tx {HACKRF} {SCHEMES} {WAVEFORM} --gains 18:1:22 --bits 3e6");
    bench.run(&line, &[]).ends(0, &[]);
    // The transmitter ends with zeros for longer than the cable lets it lead, so the receiver has had every frame.
    signal(&receiver, "INT");
    let outcome = finish(receiver).ends(0, &[]);
    assert_like_simulation(&bench, &outcome, 1e-3);
    let points = outcome.events("point");
    assert_eq!(points.len(), 10, "{points:?}");
    for curve in points.chunks(5) {
        for pair in curve.windows(2) {
            let rise_db = number(&pair[1], "ebn0_db") - number(&pair[0], "ebn0_db");
            assert!((rise_db - 1.0).abs() < 0.15, "{pair:?}");
        }
    }
}

#[test]
fn a_sweep_that_cannot_work_says_why_and_leaves_the_transmitter_off() {
    let bench = Bench::new();
    let line = format!("sweep {} {WAVEFORM} --ebn0 5", hackrf_pair());
    bench.run(&line, &CABLE).ends(2, &["needs a ceiling"]);
    bench
        .run(&format!("{line} --max-gain 48"), &CABLE)
        .ends(2, &["0 to 47"]);
    assert!(bench.told("sweep", "start_tx").is_empty());

    let line = format!("{line} --max-gain 5");
    let cut = [("AIR_LOSS", "90"), TWO_HACKRFS];
    bench
        .run(&line, &cut)
        .ends(1, &["no lock at any gain up to the ceiling"]);
    assert_eq!(bench.most_told("sweep", "txvga"), 5.0);
    let no_pad = [("AIR_LOSS", "0"), TWO_HACKRFS];
    bench
        .run(&line, &no_pad)
        .ends(1, &["too strong even at the least gain", "no point"]);
    assert_eq!(bench.told("sweep", "stop").len(), 4);
}

#[test]
fn a_profile_whose_default_is_over_the_ceiling_is_never_set_to_it() {
    let bench = Bench::new();
    bench.edit_profile(
        "pluto",
        r#"["PGA", 0, 89, 1, 0]"#,
        r#"["PGA", 0, 89, 1, 80]"#,
    );
    let line = "sweep tx --radio edited.toml --frequency 915M --gains 10 --max-gain 10 --bits 1e5";
    bench.run(line, &[]).ends(0, &[]);
    assert_eq!(bench.most_told("tx", "tx_gain"), 10.0);
}

#[test]
fn a_schedule_may_go_between_the_steps_and_below_the_least() {
    let bench = Bench::new();
    for (gains, most_db) in [("-5", 0.0), ("10.5", 11.0)] {
        let line = format!("sweep tx {HACKRF} --gains={gains} --bits 1e5");
        bench.run(&line, &[]).ends(0, &[]);
        assert_eq!(bench.most_told("tx", "txvga"), most_db);
    }
}

#[test]
fn a_point_of_a_few_frames_or_far_from_its_aim_gets_a_warning() {
    let line = format!(
        "sweep {} {WAVEFORM} --add-noise --tx-gain 20 --ebn0 12 --bits 1e5",
        hackrf_pair()
    );
    Bench::new()
        .run(&line, &CABLE)
        .ends(0, &["rests on few frames", "raise --tx-gain"]);
}

#[test]
fn two_measurements_merge_and_one_twice_is_refused() {
    let lab = Lab::new();
    for (seed, results) in [(1, "a.csv"), (1, "again.csv"), (2, "b.csv")] {
        let signal = format!("--scheme uncoded:pam2 --ebn0 5 --bits 5e5 --seed {seed}");
        lab.run(&format!("tx {signal} --output air.sigmf-data"))
            .ends(0, &[]);
        lab.run(&format!(
            "sweep rx --input air.sigmf-data --output {results}"
        ))
        .ends(0, &[]);
    }
    assert_eq!(lab.events("sweep --merge a.csv b.csv", "loss").len(), 1);
    lab.run("sweep --merge a.csv again.csv")
        .ends(2, &["comes twice"]);
}
