//! Neighbours, tones, bursts and motion. Each loss is judged against the same noise with no impairment.

use crate::common::air::*;
use crate::common::*;
use serde_json::Value;
use trellink::Complex32;

const WIDE: &str = "--symbol-rate 1M --sample-rate 8M";
const RATES: &str = "--symbol-rate 1M --sample-rate 2M";
/// Near BER 3e-4, the default scheme's errors grow by this factor for each decibel lost.
const ERRORS_PER_DB: f64 = 4.0;
/// The Es/N0 that gives it that BER.
const ESN0_DB: f32 = 9.1;

#[track_caller]
fn assert_costs_less(impaired: &Value, clean: &Value, loss_db: f64) {
    let errors = number(clean, "bit_errors");
    // Errors come about three at a time.
    let most = errors * ERRORS_PER_DB.powf(loss_db) + 2.0 * (3.0 * errors).sqrt();
    assert!(errors > 100.0, "{clean}");
    assert!(number(impaired, "bit_errors") < most, "{most} {impaired}");
    assert_eq!(impaired["frames"], clean["frames"], "{impaired}");
    assert_eq!(impaired["frames_lost"], 0);
}

/// The offset and level of each thing of this kind that was found, from the lowest up.
fn found(summary: &Value, kind: &str) -> Vec<(f64, f64)> {
    let all = summary["interference"].as_array().unwrap().iter();
    let mut found: Vec<_> = all
        .filter(|each| each["kind"] == kind)
        .map(|each| (number(each, "offset_hz"), number(each, "level_db")))
        .collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}

#[track_caller]
fn assert_found(summary: &Value, kind: &str, expected: &[(f64, f64)]) {
    let found = found(summary, kind);
    assert_eq!(found.len(), expected.len(), "{summary}");
    for (found, expected) in found.iter().zip(expected) {
        let is_near = (found.0 - expected.0).abs() < 3e4 && (found.1 - expected.1).abs() < 1.0;
        assert!(is_near, "{found:?} is not {expected:?}");
    }
}

fn noisy(lab: &Lab, rates: &str, samples_per_symbol: f32) -> (Vec<Complex32>, Value) {
    let mut samples = sent(lab, &format!("{rates} --bits 1e6"));
    add_awgn(&mut samples, ESN0_DB, samples_per_symbol);
    let clean = lab.receive(&samples, rates).ends(0, &[]).summary();
    assert_eq!(clean["interference"], serde_json::json!([]));
    (samples, clean)
}

#[test]
fn three_strong_neighbours_that_come_and_go_cost_nothing_and_are_named() {
    let lab = Lab::new();
    let (mut samples, clean) = noisy(&lab, WIDE, 8.0);
    let length = samples.len();
    add(&mut samples, &foreign(length, 8, 0.35, 1), 1.36 / 8.0, 20.0);
    add(
        &mut samples[length / 3..],
        &foreign(length / 3, 8, 0.35, 2),
        -1.36 / 8.0,
        20.0,
    );
    add(
        &mut samples,
        &foreign(length / 2, 16, 0.2, 3),
        3.0 / 8.0,
        10.0,
    );
    let crowded = lab.receive(&samples, WIDE).ends(0, &[]).summary();
    assert_costs_less(&crowded, &clean, 0.2);
    assert_found(
        &crowded,
        "neighbour",
        &[(-1.36e6, 20.0), (1.36e6, 20.0), (3e6, 10.0)],
    );
    // The matched filter alone keeps out nearly all of those, but not a neighbour this much stronger.
    add(&mut samples, &foreign(length, 8, 0.35, 4), 1.36 / 8.0, 36.0);
    let crowded = lab.receive(&samples, WIDE).ends(0, &[]).summary();
    let raw = lab
        .receive(&samples, &format!("{WIDE} --raw-receiver"))
        .summary();
    assert!(
        number(&raw, "bit_errors") > 1.3 * number(&crowded, "bit_errors"),
        "{raw}"
    );
    assert_eq!(raw["interference"][0]["removed"], false);
}

#[test]
fn a_stranger_at_the_stated_frequency_gives_way_to_the_signal_with_frames() {
    let lab = Lab::new();
    let (samples, clean) = noisy(&lab, WIDE, 8.0);
    let mut samples = turned(&samples, |n| 0.3 * n);
    let stranger = foreign(samples.len(), 8, 0.35, 1);
    add(&mut samples, &stranger, 0.0, 15.0);
    let crowded = lab.receive(&samples, WIDE).ends(0, &[]).summary();
    assert_costs_less(&crowded, &clean, 0.2);
    assert!((number(&crowded, "cfo_hz") - 2.4e6).abs() < 100.0);
}

#[test]
fn of_several_trellink_signals_the_nearest_is_kept_and_the_others_are_named() {
    let lab = Lab::new();
    let mut samples = sent(&lab, &format!("{WIDE} --bits 5e5"));
    let other = sent(&lab, &format!("{WIDE} --scheme tcm:8:psk8 --bits 1e6"));
    let ours = samples.len();
    // The other outlasts ours, and must not be taken up then.
    samples.resize(other.len(), Complex32::ZERO);
    add(&mut samples[9000..], &other, -1.5 / 8.0, 18.0);
    add_awgn(&mut samples, 14.0, 8.0);
    let near = lab
        .receive(&samples, WIDE)
        .ends(0, &["other signals of this format", "-1.5"])
        .summary();
    assert_eq!(near["scheme"], "conv:7,5:pam4");
    assert_eq!(
        (&near["frames"], &near["bit_errors"]),
        (&15.into(), &0.into()),
        "{near}"
    );
    let flags = format!("{WIDE} --carrier -1.4M --search 3M");
    let far = lab.receive(&samples[..ours], &flags).ends(0, &[]).summary();
    assert_eq!(far["scheme"], "tcm:8:psk8");
}

#[test]
fn tones_and_a_carrier_leak_are_removed_and_measured() {
    let lab = Lab::new();
    let (mut samples, clean) = noisy(&lab, RATES, 2.0);
    let drifting = turned(&vec![Complex32::ONE; samples.len()], |n| {
        5.0 * (n / 2e6).powi(2)
    });
    add(&mut samples, &drifting, 0.11, -3.0);
    add(&mut samples, &drifting, -0.2, -6.0);
    add_tone(&mut samples, 0.0, -10.0);
    let samples = turned(&samples, |n| 0.03 * n);
    let spurred = lab.receive(&samples, RATES).ends(0, &[]).summary();
    assert_costs_less(&spurred, &clean, 0.3);
    assert_found(&spurred, "tone", &[(-4e5, -6.0), (2.2e5, -3.0)]);
    assert_found(&spurred, "carrier_leak", &[(0.0, -10.0)]);
    let raw = lab
        .receive(&samples, &format!("{RATES} --raw-receiver"))
        .summary();
    assert!(raw["ber"].as_f64().is_none_or(|ber| ber > 0.05), "{raw}");
}

#[test]
fn bursts_become_erasures_for_ldpc() {
    let lab = Lab::new();
    let clear = sent(&lab, "--scheme ldpc:1/2:pam4 --bits 8e5");
    for symbols in [4, 50, 200] {
        let mut samples = clear.clone();
        // Half a decibel over the code's threshold.
        add_awgn(&mut samples, 6.55, 2.0);
        let mut random = Random(symbols as u64);
        for stretch in samples.chunks_exact_mut(200 * symbols) {
            let start = random.below(198 * symbols);
            add_noise(&mut stretch[start..][..2 * symbols], 200.0, &mut random);
        }
        let erased = lab.receive(&samples, RATES).ends(0, &[]).summary();
        assert!(
            erased["frames"] == 13 && number(&erased, "ber") < 1e-5,
            "{erased}"
        );
        let share = number(&erased["interference"][0], "share");
        assert!((0.008..0.016).contains(&share), "{erased}");
        let raw = lab
            .receive(&samples, &format!("{RATES} --raw-receiver"))
            .summary();
        assert!(number(&raw, "ber") > 1e-3, "{raw}");
    }
}

#[test]
fn an_echo_that_turns_costs_little_more_than_one_at_rest() {
    let lab = Lab::new();
    let direct = sent(&lab, "--bits 1e6");
    let [at_rest, turning] = [0.0, 1e-5].map(|frequency| {
        let mut samples = direct.clone();
        add(&mut samples[6..], &direct, frequency, -6.0);
        let mut samples = at_unit_power(samples);
        add_awgn(&mut samples, 10.5, 2.0);
        lab.receive(&samples, RATES).ends(0, &[]).summary()
    });
    assert_costs_less(&turning, &at_rest, 0.5);
}

#[test]
fn a_narrow_neighbour_that_nearly_touches_at_the_same_density_costs_nothing() {
    let lab = Lab::new();
    for (rolloff, neighbour) in [
        (0.1, "775k:-3:400k"),
        (0.1, "775k:0:400k"),
        (0.2, "-725k:-3:200k"),
    ] {
        let link =
            format!("link --sample-rate 8M --ebn0 6 --bits 1.5e6 --cfo 150k --rolloff {rolloff}");
        let crowded = lab.summary(&format!("{link} --neighbour {neighbour}"));
        assert_costs_less(&crowded, &lab.summary(&link), 0.2);
    }
}

#[test]
fn the_humps_of_an_echo_neither_pull_the_tuner_nor_pass_for_neighbours() {
    let lab = Lab::new();
    for echo in [
        "3:-10:0 --ebn0 6.6",
        "3:-10:180 --ebn0 6.6",
        "1.5:-6:90 --ebn0 7.6",
        "2:-6:0 --ebn0 7.6 --sample-rate 5M --rolloff 0.2",
        "2:-6:180 --ebn0 7.6 --sample-rate 4M --rolloff 0.8",
        "4:-6:180 --ebn0 7.6 --sample-rate 4M --rolloff 0.8",
    ] {
        // Each has a BER under 4e-4 when it is well tuned. Tuning to a hump triples that, or worse.
        let summary = lab.summary(&format!("link --cfo 70k --bits 3e6 --echo {echo}"));
        assert!(summary["ber"].as_f64().unwrap() < 5e-4, "{echo}: {summary}");
        assert_eq!(summary["frames_lost"], 0, "{echo}");
        assert_eq!(summary["interference"], serde_json::json!([]), "{echo}");
    }
}

#[test]
fn a_moving_carrier_is_followed() {
    let lab = Lab::new();
    let rates = "--symbol-rate 1M --sample-rate 4M";
    let (samples, clean) = noisy(&lab, rates, 4.0);
    // As 150 Hz/s at 9600 Bd, and as ±5 Hz over 20 s at 1 kBd.
    let orbit = |n: f64| -0.11 * n + 75.0 * (n / 38_400.0).powi(2);
    let wander = |n: f64| 100.0 / std::f64::consts::TAU * (n / 8e4 * std::f64::consts::TAU).cos();
    for moved in [turned(&samples, orbit), turned(&samples, wander)] {
        assert_costs_less(&lab.receive(&moved, rates).summary(), &clean, 0.5);
    }
}

#[test]
fn a_retuning_step_costs_only_the_symbols_around_it() {
    const STEPS: usize = 40;
    let lab = Lab::new();
    let mut samples = sent(&lab, "--bits 1e6");
    add_awgn(&mut samples, 12.0, 2.0);
    let mut random = Random(3);
    let stretch = samples.len() / STEPS;
    for step in 0..STEPS {
        let rest = &mut samples[step * stretch + random.below(stretch / 2)..];
        let frequency = if step % 4 < 2 { 0.005 } else { -0.005 };
        rest.copy_from_slice(&turned(rest, |n| frequency * n));
    }
    let stepped = lab.receive(&samples, RATES).ends(0, &[]).summary();
    assert_eq!(
        (&stepped["frames"], &stepped["frames_lost"]),
        (&30.into(), &0.into())
    );
    // A hundred spoilt symbols would give a hundred errors.
    assert!(
        number(&stepped, "bit_errors") < 30.0 * STEPS as f64,
        "{stepped}"
    );
}

#[test]
fn a_poor_clock_and_a_low_sample_rate_cost_nothing_at_any_rolloff() {
    let lab = Lab::new();
    let link = |flags: &str| lab.summary(&format!("link --ebn0 5.5 --bits 3e6 {flags}"));
    let clean = link("");
    for (rolloff, ppm) in [(0.05, 1000), (0.2, -1000), (0.9, 1000)] {
        let rate = 1.05e6 * (1.0 + rolloff);
        let hard = link(&format!(
            "--rolloff {rolloff} --clock-ppm {ppm} --sample-rate {rate}"
        ));
        assert_costs_less(&hard, &clean, 0.1);
        assert!(
            (number(&hard, "clock_ppm") - f64::from(ppm)).abs() < 5.0,
            "{hard}"
        );
    }
}

#[test]
fn noise_with_tones_and_strangers_never_locks() {
    let lab = Lab::new();
    let mut samples = foreign(3_000_000, 8, 0.35, 1);
    add_tone(&mut samples, 0.3, 0.0);
    add_awgn(&mut samples, 10.0, 8.0);
    for flags in [WIDE, "--sample-rate 8M"] {
        let outcome = lab
            .receive(&samples, flags)
            .ends(1, &["no lock", "1 MBd at 0 Hz"]);
        assert_eq!(outcome.summary()["frames"], 0);
    }
}

#[test]
fn the_simulator_makes_what_its_flags_say() {
    let lab = Lab::new();
    let send =
        |flags: &str| lab.transmit(&format!("{WIDE} --bits 3e5 --backoff 40 --phase 0 {flags}"));
    let clean = send("");
    let added = |flags: &str| -> Vec<Complex32> {
        let scale = power(&clean).sqrt();
        send(flags)
            .iter()
            .zip(&clean)
            .map(|(a, b)| (a - b) / scale)
            .collect()
    };
    // The mean frequency in hertz, from the turn between neighbouring samples.
    let frequency = |samples: &[Complex32]| {
        let turns = samples.windows(2).map(|pair| pair[1] * pair[0].conj());
        let sum = turns.fold((0.0, 0.0), |sum, turn| {
            (sum.0 + f64::from(turn.re), sum.1 + f64::from(turn.im))
        });
        sum.1.atan2(sum.0) / std::f64::consts::TAU * 8e6
    };
    for (flags, hertz, level) in [
        ("--neighbour 2M:10", 2e6, 10.0),
        ("--neighbour -2M:0:250k:0.004", -2e6, 0.5),
        ("--tone -300k:-10", -3e5, 0.1),
        ("--carrier-leak -20", 0.0, 0.01),
    ] {
        let extra = added(flags);
        assert!(
            (power(&extra) / level - 1.0).abs() < 0.05,
            "{flags}: {}",
            power(&extra)
        );
        assert!(
            (frequency(&extra) - hertz).abs() < 1e4,
            "{flags}: {}",
            frequency(&extra)
        );
    }
    let mut hit = added("--noise-bursts 20:0.1:20");
    hit.retain(|sample| sample.norm() > 1e-3);
    assert!(
        (hit.len() as f32 / clean.len() as f32 - 0.1).abs() < 0.012,
        "{}",
        hit.len()
    );
    // 20 dB within the signal's band, which is an eighth of the whole.
    assert!((power(&hit) / 800.0 - 1.0).abs() < 0.03, "{}", power(&hit));

    let shift_at = |flags: &str, seconds: f64| {
        let pairs = send(flags).into_iter().zip(&clean);
        let ratios: Vec<_> = pairs.map(|(a, b)| a * b.conj()).collect();
        frequency(&ratios[(seconds * 8e6) as usize..][..800])
    };
    assert!((shift_at("--wander 1k --wander-period 0.1", 0.025).abs() - 1e3).abs() < 20.0);
    assert!((shift_at("--retune 2k --retune-every 0.05", 0.07) - 2e3).abs() < 20.0);
    assert!(shift_at("--retune 2k --retune-every 0.05", 0.12).abs() < 20.0);
}

#[test]
fn a_neighbour_that_starts_first_leaves_no_trace_in_the_counts_or_the_file() {
    let lab = Lab::new();
    let rates = "--symbol-rate 1M --sample-rate 4M";
    lab.write("ours", random_bytes(30_000));
    lab.write("theirs", vec![7; 90_000]);
    let ours = sent(&lab, &format!("{rates} --input ours"));
    let theirs = turned(&sent(&lab, &format!("{rates} --input theirs")), |n| {
        0.37 * n
    });
    for start in [50_000, 300_000, 800_000] {
        let mut samples = theirs.clone();
        add(&mut samples[start..], &ours, 0.0, -10.0);
        add_awgn(&mut samples, 25.0, 4.0);
        let outcome = lab.receive(&samples, &format!("{rates} --output copy"));
        let summary = outcome.ends(0, &["counts only this one"]).summary();
        assert_eq!(
            (&summary["frames"], &summary["outages"]),
            (&8.into(), &0.into()),
            "{summary}"
        );
        assert!(lab.read("copy") == lab.read("ours"));
        assert_found(&summary, "neighbour", &[(1.48e6, 10.0)]);
    }
}

#[test]
fn a_signal_that_moves_to_another_channel_is_followed_with_a_warning() {
    let lab = Lab::new();
    let first = sent(&lab, &format!("{WIDE} --bits 2e5"));
    let mut samples = [
        first.clone(),
        vec![Complex32::ZERO; 300_000],
        turned(&first, |n| n / 4.0),
    ]
    .concat();
    add_awgn(&mut samples, 14.0, 8.0);
    let outcome = lab
        .receive(&samples, WIDE)
        .ends(0, &["to 2 MHz; if that is another transmitter"]);
    assert_eq!(outcome.summary()["frames"], 12);
}

#[test]
fn a_signals_own_distortion_is_no_other_signal() {
    let lab = Lab::new();
    let samples = lab.transmit("--sample-rate 4M --bits 4e5 --ebn0 30 --clip 3 --cfo 1M");
    let summary = lab
        .receive(&samples, "--sample-rate 4M")
        .ends(0, &[])
        .summary();
    assert_eq!(
        (&summary["frames"], &summary["bit_errors"]),
        (&12.into(), &0.into())
    );
    assert_eq!(summary["interference"], serde_json::json!([]));
    assert_eq!(
        lab.events("scan --input received.cf32 --sample-rate 4M", "signal")
            .len(),
        1
    );
}

#[test]
fn a_keyed_neighbour_and_a_tone_outside_the_signal_have_their_mean_levels() {
    let flags = "--sample-rate 8M --neighbour 2M:20:500k:1ms --tone -1M:15 --noise-bursts 20:0.002";
    let summary = Lab::new().summary(&format!("link --ebn0 8 --bits 1e6 {flags}"));
    assert_found(&summary, "neighbour", &[(2e6, 17.0)]);
    assert_found(&summary, "tone", &[(-1e6, 15.0)]);
}
