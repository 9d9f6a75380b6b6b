//! A setting acts, is refused, or is named in a warning.

use crate::common::*;

#[test]
fn a_setting_with_no_effect_is_named() {
    let lab = Lab::new();
    lab.run("tx --scheme lattice:e8:2 --bits 1e5 --output e8.sigmf-meta")
        .ends(0, &[]);
    for (line, flag) in [
        (
            "tx --decision hard --bits 1e4 --output x.cf32",
            "--decision",
        ),
        ("tx --seed 4 --bits 1e4 --output x.cf32", "--seed"),
        ("link --format ci8 --bits 1e4", "--format"),
        (
            "link --baseband --sample-rate 5M --cfo 1k --bits 1e4",
            "--cfo",
        ),
        ("link --drop 100 --bits 1e4", "--drop"),
        ("rx --input e8.sigmf-meta --decision hard", "--decision"),
        ("rx --input e8.sigmf-meta --scheme tcm:8:psk8", "--scheme"),
        ("rx --input e8.sigmf-meta --axes i", "--axes"),
    ] {
        let outcome = lab.run(&format!("{line} --json"));
        let is_refused = outcome.code == Some(2) && outcome.stderr.contains(flag);
        assert!(
            is_refused || warns(&outcome.ends(0, &[flag]).summary(), flag),
            "{line}"
        );
    }
}

#[test]
fn an_assumed_rate_is_stated() {
    let lab = Lab::new();
    lab.run("tx --bits 1e5 --output x.cf32").ends(0, &[]);
    lab.run("rx --input x.cf32")
        .ends(0, &["note:", "--sample-rate"]);
    assert_eq!(
        lab.run("rx --input x.cf32 --symbol-rate 1M --sample-rate 2M")
            .ends(0, &[])
            .stderr,
        ""
    );
}

#[test]
fn a_range_in_the_wrong_order_is_refused() {
    Lab::new().run("sweep --ebn0 0:10:1").ends(2, &["0:1:10"]);
}

#[test]
fn a_sweep_drops_samples_as_a_link_does() {
    let lab = Lab::new();
    let swept = number(
        &lab.events(
            "sweep --waveform --ebn0 9 --bits 2e7 --set drop=5000",
            "point",
        )[0],
        "ber",
    );
    let linked = number(&lab.summary("link --ebn0 9 --bits 2e7 --drop 5000"), "ber");
    // Each has only ten gaps, which spoil anything up to a frame.
    assert!(
        (0.4..2.5).contains(&(swept / linked)),
        "{swept} against {linked}"
    );
}

#[test]
fn real_samples_have_the_noise_that_was_asked_for() {
    let lab = Lab::new();
    let flags = "--sample-rate 8M --carrier 2M --format rf32_le";
    lab.run(&format!("tx --ebn0 5 --bits 4e6 {flags} --output x.raw"))
        .ends(0, &[]);
    let summary = lab.summary(&format!("rx --input x.raw {flags}"));
    // The ideal decoder's BER is 2.52e-3, and 10000 bursty errors vary by 2.5 %.
    assert!(
        (number(&summary, "ber") / 2.52e-3 - 1.03).abs() < 0.11,
        "{summary}"
    );
    assert!((number(&summary, "ebn0_db") - 5.0).abs() < 0.1, "{summary}");
}

#[test]
fn points_with_a_mean_do_as_well_on_a_link_as_in_a_sweep() {
    let lab = Lab::new();
    lab.write(
        "unipolar.toml",
        "generators = [['7', '5']]\npoints = [0, 1, 3, 2]",
    );
    assert_eq!(
        lab.summary("link --scheme unipolar.toml --bits 1e6")["ber"],
        0.0
    );
    let ideal = number(
        &lab.events("sweep --scheme unipolar.toml --ebn0 9 --bits 4e6", "point")[0],
        "ber",
    );
    let linked = number(
        &lab.summary("link --scheme unipolar.toml --ebn0 9 --bits 4e6"),
        "ber",
    );
    assert!(
        (0.85..1.3).contains(&(linked / ideal)),
        "{linked} against {ideal}"
    );
}

#[test]
fn the_short_help_fits_a_screen_and_the_long_one_has_a_heading_for_each_format() {
    let lab = Lab::new();
    for command in ["link", "tx", "rx", "peer", "scan", "sweep"] {
        let short = lab.run(&format!("{command} -h")).ends(0, &[]).stdout;
        let long = lab.run(&format!("{command} --help")).ends(0, &[]).stdout;
        let flags = |help: &str| help.matches("\n      --").count();
        assert!(flags(&short) <= 16, "{short}");
        let more = flags(&long) - flags(&short);
        assert!(short.contains(&format!("shows {more} more")), "{short}");
    }
    let help = lab.run("link --help").ends(0, &[]).stdout;
    for (flag, heading) in [
        ("--gold", "DVB-S2:"),
        ("--modcod", "DVB-S2 and DVB-S:"),
        ("--interleave", "CCSDS:"),
        ("--bit-rate", "V.17:"),
    ] {
        let mut sections = help.split("\n\n");
        let section = sections.find(|section| section.contains(&format!("      {flag} ")));
        assert!(section.unwrap().starts_with(heading), "{flag}");
    }
}
