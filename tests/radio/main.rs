//! `tx` and `rx` as separate processes, paced by the clock, through the real libSoapySDR and pretend radios.

#[path = "../common/mod.rs"]
mod common;

use common::*;
use std::process::Child;
use std::sync::{Mutex, MutexGuard, Once};
use std::time::{Duration, Instant};

const BUILT: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/radios");
const HACKRF: &str = "--radio hackrf --frequency 915M";
const USRP: &str = "--radio usrp-n210 --device driver=pretend --frequency 2.45G --sample-rate 8M";

/// Real-time tests take turns.
struct Bench {
    lab: Lab,
    _turn: MutexGuard<'static, ()>,
}

impl Bench {
    fn new() -> Self {
        static BUILD: Once = Once::new();
        static TURN: Mutex<()> = Mutex::new(());
        let (_turn, lab) = (
            TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner()),
            Lab::new(),
        );
        BUILD.call_once(|| {
            drop(
                lab.shell(&format!("$repository/tests/radio/build.sh {BUILT}"))
                    .ends(0, &[]),
            )
        });
        Self { lab, _turn }
    }

    /// The receiver is 40 ppm off, with a DC spike as strong as the signal.
    fn start(&self, line: &str, settings: &[(&str, &str)]) -> Child {
        let mut command = self.lab.command(&format!("{line} --json"));
        command
            .env("SOAPY_SDR_PLUGIN_PATH", format!("{BUILT}/modules"))
            .env("LD_PRELOAD", format!("{BUILT}/libhackrf.so"));
        command.envs([
            ("AIR_FILE", "air"),
            ("AIR_PPM", "40"),
            ("AIR_DC", "0.25"),
            ("AIR_LOG", &format!("{}.log", &line[..2])),
        ]);
        command.envs(settings.iter().copied()).spawn().unwrap()
    }

    fn listening(&self, line: &str, settings: &[(&str, &str)]) -> Child {
        let mut receiver = self.start(line, settings);
        await_status(&mut receiver, "status");
        receiver
    }

    /// The values that a radio was given for one setting.
    fn told(&self, end: &str, what: &str) -> Vec<f64> {
        self.lab
            .text(&format!("{end}.log"))
            .lines()
            .filter_map(|line| line.strip_prefix(what)?.trim().parse().ok())
            .collect()
    }

    /// Runs a receiver while a transmitter that started first goes on.
    fn overhear(&self, radio: &str, flags: &str, settings: &[(&str, &str)]) -> Outcome {
        let mut sender = self.start(&format!("tx {radio} --duration 60s"), &[]);
        await_status(&mut sender, "status");
        let outcome = finish(self.start(&format!("rx {radio} {flags}"), settings));
        signal(&sender, "INT");
        finish(sender).ends(0, &[]);
        outcome
    }
}

/// A machine that stalls makes a radio lose samples through no fault of ours. A test that needs them all is tried
/// again, twice at most, if it failed while an idle thread was held up too.
fn undisturbed(test: fn()) {
    for tries in 1.. {
        let (attempt, mut stalled) = (std::thread::spawn(test), false);
        while !attempt.is_finished() {
            let asleep = Instant::now();
            std::thread::sleep(Duration::from_millis(2));
            stalled |= asleep.elapsed() > Duration::from_millis(30);
        }
        match attempt.join() {
            Ok(()) => return,
            Err(failure) if !stalled || tries == 3 => std::panic::resume_unwind(failure),
            Err(_) => {}
        }
    }
}

#[test]
fn files_arrive_whole_down_to_the_last_bit() {
    undisturbed(|| {
        for (radio, length) in [
            (HACKRF, 1 << 20),
            (USRP, 1 << 20),
            (HACKRF, 1),
            (USRP, 1),
            (HACKRF, 4277),
        ] {
            let bench = Bench::new();
            bench.lab.write("in", random_bytes(length));
            let receiver = bench.listening(&format!("rx {radio} --output out --duration 30s"), &[]);
            let sent = finish(bench.start(&format!("tx {radio} --input in"), &[]))
                .ends(0, &[])
                .summary();
            let summary = finish(receiver).ends(0, &[]).summary();
            assert!(
                bench.lab.read("out") == bench.lab.read("in")
                    && sent["underflows"] == 0
                    && summary["overflows"] == 0,
                "{sent} {summary}"
            );
            let expected = if radio == HACKRF {
                -36_600.0
            } else {
                -98_000.0
            };
            assert!(
                (number(&summary, "cfo_hz") - expected).abs() < 200.0
                    && (number(&summary, "clock_ppm") + 40.0).abs() < 2.0
                    && summary["outages"] == 0,
                "{summary}"
            );
        }
    });
}

/// The sample rate at which a radio's six idle frames and one more make exactly this many samples.
fn rate_for(samples: usize) -> f64 {
    let (lab, mut rate) = (Lab::new(), 8e6);
    for _ in 0..20 {
        lab.summary(&format!(
            "tx --bits {} --sample-rate {rate} --output x.ci8",
            7 * 34_392
        ));
        match lab.read("x.ci8").len() / 2 {
            made if made == samples => return rate,
            made => rate = (rate * samples as f64 / made as f64).round(),
        }
    }
    panic!("no rate gives {samples} samples");
}

#[test]
fn every_frame_leaves_whatever_the_length() {
    undisturbed(|| {
        // The signal ends 1000 samples into one of the driver's buffers, with one, and a sample after it.
        let ends = [1000, 131_072, 131_073].map(|end| {
            (
                format!(
                    "{HACKRF} --offset 0 --sample-rate {}",
                    rate_for(7 * 131_072 + end)
                ),
                1,
            )
        });
        for (radio, frames) in ends
            .into_iter()
            .chain([(HACKRF.into(), 3), (USRP.into(), 1)])
        {
            let bench = Bench::new();
            let receiver = bench.listening(
                &format!("rx {radio} --bits {} --duration 10s", 34_392 * frames),
                &[],
            );
            finish(bench.start(&format!("tx {radio} --bits {}", 34_392 * frames), &[]))
                .ends(0, &[]);
            let summary = finish(receiver).ends(0, &[]).summary();
            assert!(
                summary["frames"] == frames && summary["bit_errors"] == 0,
                "{summary}"
            );
        }
    });
}

#[test]
fn transmitting_is_gentle_and_stops_on_a_signal() {
    for (radio, name, stopped) in [
        (HACKRF, "INT", "stop"),
        (HACKRF, "TERM", "stop"),
        (USRP, "TERM", "gain"),
    ] {
        let bench = Bench::new();
        let mut sender = bench.start(
            &format!("tx {radio} --backoff 0 --rolloff 0.05 --symbol-rate 500k"),
            &[],
        );
        await_status(&mut sender, "status");
        signal(&sender, name);
        finish(sender).ends(0, &[]).summary();
        assert!(!bench.told("tx", stopped).is_empty());
        assert!(
            ["amp", "bias_tee", "txvga", "gain"]
                .iter()
                .all(|what| bench.told("tx", what).iter().all(|&value| value == 0.0))
        );
        // A value that wrapped would jump by nearly 256.
        assert!(
            bench
                .told("tx", "largest_jump")
                .iter()
                .all(|&jump| jump < 200.0)
        );
        assert_eq!(
            bench.told("tx", "end_burst").len(),
            usize::from(radio == USRP)
        );
    }
}

#[test]
fn a_device_is_never_guessed() {
    let (bench, two) = (Bench::new(), [("AIR_RADIOS", "2")]);
    finish(bench.start(&format!("tx {HACKRF}"), &two)).ends(2, &["never guesses", "0001", "0002"]);
    finish(bench.start(&format!("link {HACKRF}"), &[])).ends(2, &["half duplex"]);
    finish(bench.start(&format!("rx {HACKRF}"), &[("AIR_RADIOS", "0")])).ends(1, &["no radio"]);
    assert!(!bench.lab.path("tx.log").exists());
    let devices = finish(bench.start("devices --device driver=hackrf", &two))
        .ends(0, &[])
        .events("device");
    assert!(devices.len() == 2 && devices[1]["profile"] == "hackrf");
}

#[test]
fn a_link_runs_on_one_full_duplex_radio_or_on_two_others() {
    undisturbed(|| {
        for radio in [
            USRP.to_owned(),
            format!("{HACKRF} --device serial={:032}", 2),
        ] {
            let summary = finish(
                Bench::new().start(&format!("link {radio} --bits 2e6"), &[("AIR_RADIOS", "2")]),
            )
            .ends(0, &[])
            .summary();
            assert!(
                summary["frames"] == 59 && summary["bit_errors"] == 0,
                "{summary}"
            );
        }
    });
}

#[test]
fn a_coerced_rate_is_resampled_or_refused_with_one_that_works() {
    let bench = Bench::new();
    finish(bench.start(&format!("tx {USRP} --bits 1"), &[])).ends(0, &["7.692 MS/s", "resampling"]);
    finish(bench.start(&format!("tx {USRP} --bits 1 --symbol-rate 3.95M"), &[]))
        .ends(2, &["7.692 MS/s", "--sample-rate 8333333"]);
    finish(bench.start(
        &format!(
            "tx {} --bits 1 --symbol-rate 3.95M",
            USRP.replace("8M", "8333333")
        ),
        &[],
    ))
    .ends(0, &[]);
}

#[test]
fn a_dc_spike_leaves_the_ber_unchanged_and_the_recording_decodes_alike() {
    undisturbed(|| {
        let bench = Bench::new();
        let [clean, spiked] = ["0", "0.25"].map(|dc| {
            bench
                .overhear(
                    HACKRF,
                    "--duration 1.5s --record copy --format ci8",
                    &[("AIR_DC", dc), ("AIR_NOISE", "0.29")],
                )
                .ends(0, &[])
                .summary()
        });
        // Each has about 10000 bursty errors.
        assert!(
            (number(&spiked, "ber") / number(&clean, "ber") - 1.0).abs() < 0.15
                && number(&clean, "ber") > 1e-3,
            "{clean} {spiked}"
        );
        assert!(
            (number(&bench.lab.summary("rx --input copy.sigmf-meta"), "ber")
                / number(&spiked, "ber")
                - 1.0)
                .abs()
                < 0.02
        );
    });
}

#[test]
fn a_bad_level_gets_its_remedy() {
    let bench = Bench::new();
    assert!(
        number(
            &bench
                .overhear(HACKRF, "--duration 1s --gain 34", &[])
                .ends(0, &["clipping", "lower"])
                .summary(),
            "clipped"
        ) > 0.0
    );
    bench
        .overhear(
            HACKRF,
            "--duration 1s --gain VGA=0,LNA=0",
            &[("AIR_DC", "0.25")],
        )
        .ends(0, &["too low", "raise"]);
}

#[test]
fn the_receiver_outlives_gaps_timeouts_and_a_wedged_stream() {
    undisturbed(|| {
        for (radio, fault, lost, overflows, restarts) in [
            (HACKRF, "gap@0.7", true, 0..=0, 0),
            (HACKRF, "stale@0.7", true, 0..=0, 0),
            (HACKRF, "flood@0.7", true, 1..=10, 0),
            (HACKRF, "wedge@0.4", true, 0..=0, 1),
            (USRP, "timeout@0.7", false, 0..=0, 0),
            (USRP, "overflow@0.7", true, 1..=1, 1),
        ] {
            let summary = Bench::new()
                .overhear(radio, "--duration 1.5s", &[("AIR_FAULT", fault)])
                .ends(0, &[])
                .summary();
            assert!(
                summary["locked"] == true
                    && summary["ber_unbroken"] == 0.0
                    && overflows.contains(&summary["overflows"].as_u64().unwrap())
                    && summary["restarts"] == restarts,
                "{fault}: {summary}"
            );
            assert_eq!(
                number(&summary, "frames_lost") > 0.0,
                lost,
                "{fault}: {summary}"
            );
        }
    });
}

#[test]
fn transfers_that_arrive_in_bunches_are_not_misfiled() {
    undisturbed(|| {
        // Ordinary reads lose a buffer in many of these 45 bunches.
        let summary = Bench::new()
            .overhear(HACKRF, "--duration 3.5s", &[("AIR_FAULT", "bunch@0.5")])
            .ends(0, &[])
            .summary();
        assert!(
            ["overflows", "frames_lost", "bit_errors"]
                .iter()
                .all(|&key| summary[key] == 0)
                && number(&summary, "frames") > 180.0,
            "{summary}"
        );
    });
}

#[test]
fn an_unplugged_radio_is_a_failure_and_no_lock() {
    for radio in [HACKRF, USRP] {
        let (bench, fault) = (Bench::new(), [("AIR_FAULT", "unplug@0.7")]);
        let summary = bench
            .overhear(radio, "", &fault)
            .ends(1, &["stopped sending", "cable"])
            .summary();
        assert!(summary["locked"] == false && number(&summary, "frames") > 0.0);
        finish(bench.start(&format!("tx {radio}"), &fault)).ends(1, &["stopped taking"]);
    }
}

#[test]
fn a_starved_transmitter_says_so_and_a_late_receiver_fills_in_from_repeats() {
    for radio in [HACKRF, USRP] {
        let bench = Bench::new();
        bench.lab.write("in", random_bytes(400_000));
        let mut sender = bench.start(
            &format!("tx {radio} --input in --repeat --duration 60s"),
            &[],
        );
        await_status(&mut sender, "status");
        let receiver = bench.listening(&format!("rx {radio} --output out --duration 30s"), &[]);
        signal(&sender, "STOP");
        std::thread::sleep(Duration::from_millis(900));
        signal(&sender, "CONT");
        finish(receiver).ends(0, &[]);
        signal(&sender, "INT");
        assert!(
            number(
                &finish(sender).ends(0, &["underflow"]).summary(),
                "underflows"
            ) > 0.0
                && bench.lab.read("out") == bench.lab.read("in")
        );
    }
}

#[test]
fn scan_finds_a_transmitter_beside_the_tuned_frequency() {
    let bench = Bench::new();
    let mut sender = bench.start(
        &format!("tx {HACKRF} --symbol-rate 500k --duration 60s"),
        &[],
    );
    await_status(&mut sender, "status");
    let outcome = finish(bench.start("scan --radio hackrf --frequency 914M --duration 0.3s", &[]));
    signal(&sender, "INT");
    finish(sender).ends(0, &[]);
    let signals = outcome.ends(0, &[]).events("signal");
    let ours = signals
        .iter()
        .find(|signal| signal["framing"] == "trellink");
    let ours = ours.unwrap_or_else(|| panic!("{signals:?}"));
    assert_eq!(ours["symbol_rate"], 5e5);
    assert!(
        (number(ours, "frequency_hz") - (915e6 - 36_600.0)).abs() < 5e3,
        "{ours}"
    );
}
