//! Samples get through whole, and losses are reported and outlived.

use crate::bench::*;
use crate::common::*;

#[test]
fn files_arrive_whole_down_to_the_last_bit() {
    for (radio, cfo_hz, length) in [
        (HACKRF, -36_600.0, 1 << 20),
        (N210, -98_000.0, 1 << 20),
        (HACKRF, -36_600.0, 1),
        (N210, -98_000.0, 1),
        (HACKRF, -36_600.0, 4277),
    ] {
        let bench = Bench::new();
        bench.lab.write("in", random_bytes(length));
        let receiver = bench.listening(&format!("rx {radio} --output out --duration 60s"), &[]);
        let sent = bench.summary(&format!("tx {radio} --input in"), &[]);
        let summary = finish(receiver).ends(0, &[]).summary();
        assert!(bench.lab.read("out") == bench.lab.read("in"));
        assert_eq!(sent["underflows"], 0, "{radio} {length}");
        assert_eq!(summary["overflows"], 0);
        assert_eq!(summary["outages"], 0);
        assert!(
            (number(&summary, "cfo_hz") - cfo_hz).abs() < 200.0,
            "{summary}"
        );
        assert!(
            (number(&summary, "clock_ppm") + 40.0).abs() < 2.0,
            "{summary}"
        );
    }
}

/// The sample rate at which a radio's 14 idle frames and one more make exactly this many samples.
fn rate_for(samples: usize) -> f64 {
    let (lab, mut rate) = (Lab::new(), 8e6);
    let bits = 15 * FRAME_BITS;
    for _ in 0..20 {
        lab.summary(&format!(
            "tx --bits {bits} --sample-rate {rate} --output x.ci8"
        ));
        match lab.read("x.ci8").len() / 2 {
            made if made == samples => return rate,
            made => rate = (rate * samples as f64 / made as f64).round(),
        }
    }
    panic!("no rate gives {samples} samples");
}

#[test]
fn every_frame_leaves_whatever_the_length_and_the_driver() {
    let mut cases = vec![(HACKRF.to_owned(), 3), (N210.to_owned(), 1)];
    // The signal ends 1000 samples into one of the driver's buffers, with one, and a sample after it.
    for end in [1000, 131_072, 131_073] {
        let rate = rate_for(15 * 131_072 + end);
        cases.push((format!("{HACKRF} --offset 0 --sample-rate {rate}"), 1));
    }
    // Neither of these says when a burst has left, and the first drops what it holds.
    for radio in ["pluto", "limesdr"] {
        cases.push((format!("--radio {radio} --frequency 915M"), 2));
    }
    for (radio, frames) in cases {
        let bench = Bench::new();
        let flags = format!("{radio} --bits {}", FRAME_BITS * frames);
        let loss = if radio.contains("pluto") { "-15" } else { "10" };
        let receiver =
            bench.listening(&format!("rx {flags} --duration 20s"), &[("AIR_LOSS", loss)]);
        bench.summary(&format!("tx {flags}"), &[]);
        let summary = finish(receiver).ends(0, &[]).summary();
        assert_eq!(summary["frames"], frames, "{radio}");
        assert_flawless(&summary);
    }
}

#[test]
fn a_link_runs_on_one_full_duplex_radio_or_on_two_others() {
    for radio in [N210.to_owned(), hackrf_pair()] {
        let summary = Bench::new().summary(&format!("link {radio} --bits 2e6"), &[TWO_HACKRFS]);
        assert_eq!(summary["frames"], 59);
        assert_flawless(&summary);
    }
}

#[test]
fn a_b200_is_given_queues_that_outlast_a_busy_computer() {
    let line = "link usrp-loopback --frequency 915M --duration 2s";
    let pad = [("AIR_LOSS", "40")];
    assert_flawless(&Bench::new().summary(line, &pad));

    let usual_queues = "--device num_recv_frames=16,num_send_frames=16";
    let outcome = Bench::new().run(&format!("{line} {usual_queues}"), &pad);
    let summary = outcome.summary();
    for key in ["overflows", "underflows", "bit_errors"] {
        assert!(number(&summary, key) > 0.0, "{key} in {summary}");
    }
    for letters in ["UU", "OO", "UO", "OU", "[INFO]"] {
        assert!(!outcome.stderr.contains(letters), "{}", outcome.stderr);
    }
}

#[test]
fn usb_2_is_asked_for_no_more_than_it_carries() {
    let bench = Bench::new();
    let air = [("AIR_USB", "2"), ("AIR_LOSS", "40")];
    let line = "link usrp-loopback --frequency 915M --duration 0.3s";
    bench
        .run(line, &air)
        .ends(2, &["USB 2", "6.625 MS/s", "WIRE=sc8"]);
    assert!(bench.told("link", "start_tx").is_empty());
    for remedy in ["--sample-rate 6.625M", "--stream-args WIRE=sc8"] {
        assert_flawless(&bench.summary(&format!("{line} {remedy}"), &air));
    }
    assert_eq!(bench.told("link", "stream WIRE=sc8").len(), 2);
}

#[test]
fn an_rtl_sdr_loses_nothing_at_its_default_rate_and_warns_above_it() {
    let bench = Bench::new();
    let sender = format!("{HACKRF} --symbol-rate 500k");
    let dongle = "--radio rtlsdr --frequency 915M --symbol-rate 500k --duration 2s";
    let summary = bench.overhear(&sender, dongle, &[]).ends(0, &[]).summary();
    assert_flawless(&summary);
    assert_eq!(bench.told("rx", "rate").last(), Some(&2.4e6));
    assert_eq!(bench.told("rx", "manual").last(), Some(&1.0));

    let outcome = bench.overhear(&sender, &format!("{dongle} --sample-rate 3.2M"), &[]);
    assert!(warns(&outcome.summary(), "may drop samples"));
}

#[test]
fn a_dc_spike_leaves_the_ber_unchanged_and_the_recording_decodes_alike() {
    let bench = Bench::new();
    let flags = format!("{HACKRF} --gain LNA=32,VGA=30 --duration 1.5s --record copy --format ci8");
    let [clean, spiked] = ["0", "0.25"].map(|dc| {
        let air = [("AIR_DC", dc), ("AIR_LOSS", "34")];
        bench.overhear(HACKRF, &flags, &air).ends(0, &[]).summary()
    });
    // Each has about 10000 bursty errors.
    let ber = number(&spiked, "ber");
    assert!(ber > 1e-3, "{spiked}");
    assert!(
        (ber / number(&clean, "ber") - 1.0).abs() < 0.15,
        "{clean} {spiked}"
    );
    let replayed = bench.lab.summary("rx --input copy.sigmf-meta");
    assert!(
        (number(&replayed, "ber") / ber - 1.0).abs() < 0.02,
        "{replayed} {spiked}"
    );
}

#[test]
fn the_receiver_outlives_gaps_timeouts_and_a_wedged_stream() {
    for (radio, fault, loses, overflows, restarts) in [
        (HACKRF, "gap@0.7", true, 0..=0, 0),
        (HACKRF, "stale@0.7", true, 0..=0, 0),
        (HACKRF, "flood@0.7", true, 1..=20, 0),
        (HACKRF, "wedge@0.7", true, 0..=0, 1),
        (N210, "timeout@0.7", false, 0..=0, 0),
        (N210, "overflow@0.7", true, 1..=1, 1),
    ] {
        let flags = format!("{radio} --duration 1.5s");
        let outcome = Bench::new().overhear(radio, &flags, &[("AIR_FAULT", fault)]);
        let summary = outcome.ends(0, &[]).summary();
        let case = format!("{fault}: {summary}");
        assert_eq!(summary["locked"], true, "{case}");
        assert_eq!(summary["ber_unbroken"], 0.0, "{case}");
        assert!(
            overflows.contains(&summary["overflows"].as_u64().unwrap()),
            "{case}"
        );
        assert_eq!(summary["restarts"], restarts, "{case}");
        assert_eq!(number(&summary, "frames_lost") > 0.0, loses, "{case}");
    }
}

#[test]
fn transfers_that_arrive_in_bunches_are_not_misfiled() {
    // Ordinary reads lose a buffer in many of these 45 bunches.
    let flags = format!("{HACKRF} --duration 3.5s");
    let outcome = Bench::new().overhear(HACKRF, &flags, &[("AIR_FAULT", "bunch@0.5")]);
    assert!(!outcome.stderr.contains("ring"));
    let summary = outcome.ends(0, &[]).summary();
    assert_flawless(&summary);
    assert!(number(&summary, "frames") > 175.0, "{summary}");
}

#[test]
fn an_unknown_hackrf_driver_gets_ordinary_reads() {
    let modules = format!("{BUILT}/future-modules");
    let flags = format!("{HACKRF} --duration 1s");
    let outcome = Bench::new().overhear(HACKRF, &flags, &[("SOAPY_SDR_PLUGIN_PATH", &modules)]);
    assert_flawless(&outcome.ends(0, &["0.9.9", "ring"]).summary());
}

#[test]
fn an_unplugged_radio_is_a_failure_and_no_lock() {
    for radio in [HACKRF, N210] {
        let (bench, fault) = (Bench::new(), [("AIR_FAULT", "unplug@0.7")]);
        let outcome = bench.overhear(radio, radio, &fault);
        let summary = outcome.ends(1, &["stopped sending", "cable"]).summary();
        assert_eq!(summary["locked"], false);
        assert!(number(&summary, "frames") > 0.0);
        bench
            .run(&format!("tx {radio}"), &fault)
            .ends(1, &["stopped taking"]);
    }
}

#[test]
fn a_starved_transmitter_says_so_and_a_late_receiver_fills_in_from_repeats() {
    for radio in [HACKRF, N210] {
        let bench = Bench::new();
        bench.lab.write("in", random_bytes(800_000));
        let line = format!("tx {radio} --input in --repeat --duration 100s");
        let sender = bench.sending(&line, &[("AIR_FAULT", "starve@1.5")]);
        bench.summary(&format!("rx {radio} --output out --duration 60s"), &[]);
        signal(&sender, "INT");
        let sent = finish(sender).ends(0, &["underflow"]).summary();
        assert!(number(&sent, "underflows") > 0.0);
        assert!(bench.lab.read("out") == bench.lab.read("in"));
    }
}

#[test]
fn scan_finds_a_transmitter_beside_the_tuned_frequency() {
    let bench = Bench::new();
    let sender = bench.sending(
        &format!("tx {HACKRF} --symbol-rate 500k --duration 60s"),
        &[],
    );
    let outcome = bench.run("scan --radio hackrf --frequency 914M --duration 0.3s", &[]);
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

#[test]
fn a_stream_argument_that_would_not_act_is_not_passed_over() {
    let bench = Bench::new();
    let run = |radio: &str, arguments: &str| {
        bench.run(
            &format!("tx {radio} --bits 1 --stream-args {arguments}"),
            &[],
        )
    };
    for arguments in ["buffers=x", "buffers=0", "buffers=1e9"] {
        run(HACKRF, arguments).ends(2, &[arguments, "4 to 1024"]);
    }
    run(HACKRF, "WIRE=sc8").ends(0, &["does not list the stream argument WIRE"]);
    for (radio, arguments) in [(HACKRF, "buffers=20"), (N210, "WIRE=sc8")] {
        let outcome = run(radio, arguments).ends(0, &[]);
        assert!(!outcome.stderr.contains("does not list"), "{arguments}");
    }
}
