//! Gains: budgeted, checked against the device, found, and changed while running.

use crate::bench::*;
use crate::common::*;

#[test]
fn the_shipped_flowgraphs_meet_their_budgets_through_their_pads() {
    let serial = format!("--device serial={:032}", 1);
    for (flowgraph, device, budget_db) in [
        ("hackrf-cabled", &*serial, 26.0),
        ("usrp-loopback", "", 27.0),
    ] {
        let line = format!("link {flowgraph} {device} --frequency 915M --duration 1s");
        let summary = Bench::new().summary(&line, &[("AIR_LOSS", "40"), TWO_HACKRFS]);
        assert_flawless(&summary);
        // The stand-ins' noise figures are the data sheets', and the budgets' a few decibels worse.
        let margin_db = number(&summary, "esn0_db") - budget_db;
        assert!((-1.0..7.0).contains(&margin_db), "{summary}");
    }
}

#[test]
fn a_profile_copied_for_a_bladerf_does_not_send_at_full_power() {
    let bench = Bench::new();
    let copy = |profile: &str, stage: &str| {
        let text = bench.lab.run(&format!("profiles {profile}")).stdout;
        let text = text.replace("driver=uhd,type=b200", "driver=bladerf");
        let text = text.replace("PGA", stage).replace("TX/RX", "TX");
        bench.lab.write("copy.toml", text);
    };
    let line = "tx --radio copy.toml --frequency 915M --bits 1";
    copy("usrp-b200", "PGA");
    bench.run(line, &[]).ends(2, &["has a gain PGA", "dsa"]);
    copy("usrp-b200", "dsa");
    bench
        .run(&format!("{line} --gain 10"), &[])
        .ends(2, &["cannot be 10", "-89 to 0"]);
    assert!(bench.told("tx", "start_tx").is_empty());
    bench.run(line, &[]).ends(0, &["goes down to -89"]);
    assert_eq!(bench.most_told("tx", "tx_gain"), -89.0);
    assert_eq!(bench.told("tx", "output_dbm"), [-81.0]);
}

#[test]
fn a_stated_gain_acts_although_the_radio_starts_with_its_agc_on() {
    let bench = Bench::new();
    let flags = "--radio bladerf2 --frequency 915M --gain 33 --bits 3e5";
    assert_flawless(&bench.overhear(HACKRF, flags, &[]).ends(0, &[]).summary());
    assert_eq!(bench.most_told("rx", "rx_gain"), 33.0);
}

#[test]
fn a_bad_level_gets_its_remedy() {
    let bench = Bench::new();
    let flags = format!("{HACKRF} --duration 1s --gain");
    let outcome = bench.overhear(HACKRF, &format!("{flags} LNA=40,VGA=24"), &[]);
    assert!(
        number(
            &outcome.ends(0, &["clipping", "lower"]).summary(),
            "clipped"
        ) > 0.0
    );
    bench
        .overhear(HACKRF, &format!("{flags} LNA=16,VGA=4"), &[])
        .ends(0, &["too low", "raise"]);
}

#[test]
fn the_receiver_finds_gains_for_any_level_whichever_end_starts_first() {
    // From -20 dBm at the antenna to 17 dB above the noise.
    for loss_db in ["-40", "-20", "0", "25"] {
        let air = [("AIR_LOSS", loss_db)];
        let flags = format!("{HACKRF} --bits 1e6");
        let bench = Bench::new();
        let joined = bench.overhear(HACKRF, &flags, &air).ends(0, &[]).summary();
        assert_eq!(joined["clipped"], 0, "{joined}");
        let receiver = bench.listening(&format!("rx {flags} --duration 30s"), &air);
        bench.summary(&format!("tx {flags}"), &[]);
        let awaited = finish(receiver).ends(0, &[]).summary();
        assert_eq!(awaited["frames"], 30, "{awaited}");
        for summary in [joined, awaited] {
            assert_flawless(&summary);
            assert_eq!(summary["outages"], 0, "{summary}");
            // What the least noise figure allows, up to the limit of the 8-bit converters.
            let best_db = (42.0 - loss_db.parse::<f64>().unwrap()).min(30.0);
            assert!(number(&summary, "esn0_db") > best_db - 1.0, "{summary}");
        }
        assert_eq!(bench.most_told("rx", "amp"), 0.0);
    }
}

#[test]
#[ignore = "needs tmux"]
fn keys_change_both_gains_while_a_link_runs() {
    for view in ["", "--plain"] {
        let bench = Bench::new();
        let script = format!(
            r#"tmux="tmux -u -f /dev/null -S socket"
            trap '$tmux kill-server' EXIT
            logs() {{ for _ in $(seq 300); do grep -qsx "$1" shell.log && return; sleep 0.1; done; $tmux capture-pane -p; false; }}
            $tmux new-session -d -x 100 -y 30 "TERM=xterm $trellink link {B210} --tx-gain 40 --rx-gain 30 {view}; sleep 60"
            logs 'start_tx 0'
            $tmux send-keys ] ]; logs 'tx_gain 42'
            $tmux send-keys -- -; logs 'rx_gain 29'
            $tmux send-keys [ [ [; logs 'tx_gain 39'
            $tmux send-keys C-c; logs 'stop 0'"#
        );
        bench.shell(&script, &[]).ends(0, &[]);
        assert_eq!(bench.most_told("shell", "tx_gain"), 42.0);
    }
}

#[test]
fn a_profile_that_narrows_the_transmitters_range_keeps_its_top() {
    let bench = Bench::new();
    bench.edit_profile(
        "hackrf",
        r#"["VGA", 0, 47, 1, 0]"#,
        r#"["VGA", 20, 30, 1, 20]"#,
    );
    let line = "sweep tx --radio edited.toml --frequency 915M --gains 45 --bits 1e5";
    bench.run(line, &[]).ends(2, &["45", "to 30"]);
    assert!(bench.told("tx", "start_tx").is_empty());
}

#[test]
fn a_bias_tee_goes_off_with_its_run() {
    let bench = Bench::new();
    bench.run(
        "rx --radio rtlsdr --frequency 915M --bias-tee --duration 0.2s",
        &[],
    );
    assert_eq!(bench.most_told("rx", "bias_tee"), 1.0);
    assert_eq!(bench.told("rx", "bias_tee").last(), Some(&0.0));
}
