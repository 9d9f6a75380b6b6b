//! Choosing a radio, and setting it up.

use crate::bench::*;
use crate::common::*;

#[test]
fn a_device_is_never_guessed() {
    let (bench, two) = (Bench::new(), [TWO_HACKRFS]);
    for radio in [
        HACKRF,
        "--radio auto --device driver=hackrf --frequency 915M",
    ] {
        bench
            .run(&format!("tx {radio}"), &two)
            .ends(2, &["never guesses", "0001", "0002"]);
    }
    bench
        .run(&format!("link {HACKRF}"), &[])
        .ends(2, &["half duplex"]);
    bench
        .run(&format!("rx {HACKRF}"), &[("AIR_RADIOS", "0")])
        .ends(1, &["no radio"]);
    assert!(!bench.lab.path("tx.log").exists());
    let devices = bench
        .run("devices --device driver=hackrf", &two)
        .ends(0, &[])
        .events("device");
    assert_eq!(devices.len(), 2);
    assert_eq!(devices[1]["profile"], "hackrf");
}

#[test]
fn a_coerced_rate_is_resampled_or_refused_with_one_that_works() {
    let bench = Bench::new();
    let line = format!("tx {N210} --bits 1");
    bench.run(&line, &[]).ends(0, &["7.692 MS/s", "resampling"]);
    let line = format!("{line} --symbol-rate 3.95M");
    bench
        .run(&line, &[])
        .ends(2, &["7.692 MS/s", "--sample-rate 8333333"]);
    bench.run(&line.replace("8M", "8333333"), &[]).ends(0, &[]);
}

#[test]
fn a_radio_that_no_profile_knows_is_asked_and_starts_at_its_least_gain() {
    let bench = Bench::new();
    let described = bench.run("devices --profile --device driver=stranger", &[]);
    let profile = described.ends(0, &[]).events("profile").remove(0);
    bench
        .lab
        .write("mine.toml", profile["toml"].as_str().unwrap());
    for radio in [
        "auto --device driver=stranger",
        "driver=stranger",
        "mine.toml",
    ] {
        let line = format!("link --radio {radio} --frequency 915M --bits 3e5");
        assert_flawless(&bench.summary(&line, &[]));
    }
    assert_eq!(bench.told("link", "output_dbm"), [-46.0; 3]);
    assert_eq!(bench.told("link", "rx_rate"), [5e6; 3]);
    let line = "tx --radio driver=stranger --frequency 2G";
    bench.run(line, &[]).ends(2, &["400", "1 G"]);
}

#[test]
fn every_driver_works_by_its_profile_and_by_being_asked() {
    // The gains bring each to between -50 and -40 dBm.
    for (profile, device, gain) in [
        ("usrp-b210", "driver=uhd,type=b200", 45),
        ("pluto", "driver=plutosdr", 50),
        ("limesdr", "driver=lime", 30),
        ("bladerf2", "driver=bladerf", -40),
    ] {
        for radio in [profile, device] {
            let line = format!("link --radio {radio} --frequency 915M --tx-gain {gain} --bits 3e5");
            assert_flawless(&Bench::new().summary(&line, &[("AIR_LOSS", "20")]));
        }
    }
    for radio in ["airspy", "driver=airspy", "driver=rtlsdr", "driver=hackrf"] {
        let sender = format!("{HACKRF} --symbol-rate 500k");
        let flags = format!("--radio {radio} --frequency 915M --symbol-rate 500k --bits 3e5");
        assert_flawless(
            &Bench::new()
                .overhear(&sender, &flags, &[])
                .ends(0, &[])
                .summary(),
        );
    }
}

#[test]
fn an_airspy_is_not_believed_about_its_rate() {
    let line = "rx --radio airspy --frequency 915M --sample-rate 6M";
    Bench::new()
        .run(line, &[])
        .ends(2, &["cannot run at", "10M or 2.5M"]);
}

#[test]
fn a_reference_must_lock_and_a_fitted_gpsdo_is_left_in_use() {
    let bench = Bench::new();
    let line = format!("tx {B210} --bits 1");
    bench.summary(&line, &[("AIR_GPSDO", "1")]);
    assert!(!bench.lab.text("tx.log").contains("clock_"));

    let external = format!("{line} --clock-source external");
    bench
        .run(&external, &[])
        .ends(1, &["did not lock to its external"]);
    assert_eq!(bench.told("tx", "start_tx").len(), 1);
    bench.summary(&external, &[("AIR_REFERENCE", "1")]);
}

#[test]
fn ppm_corrects_the_carrier_and_the_clock() {
    let flags = format!("{HACKRF} --ppm 40 --duration 1s");
    let summary = Bench::new()
        .overhear(HACKRF, &flags, &[])
        .ends(0, &[])
        .summary();
    assert!(number(&summary, "cfo_hz").abs() < 200.0, "{summary}");
    assert!(number(&summary, "clock_ppm").abs() < 2.0, "{summary}");
}

#[test]
fn each_end_of_a_link_has_its_own_rate_clock_and_channel() {
    let bench = Bench::new();
    let receiver = "--rx-radio usrp-n210 --rx-sample-rate 5M --rx-clock-source external";
    let line = format!("link {B210} --tx-gain 40 --channel 1 --bits 3e5 {receiver}");
    let air = [("AIR_REFERENCE", "1")];
    bench
        .run(&format!("{line} --rx-channel 1"), &air)
        .ends(2, &["has no channel 1"]);
    assert_flawless(&bench.summary(&line, &air));
    for (what, value) in [
        ("tx_rate", 10e6),
        ("rx_rate", 5e6),
        ("tx_channel", 1.0),
        ("rx_channel", 0.0),
    ] {
        assert_eq!(bench.told("link", what).last(), Some(&value), "{what}");
    }
    assert_eq!(bench.told("link", "clock_external").len(), 1);
}
