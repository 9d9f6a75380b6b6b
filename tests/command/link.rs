use crate::common::*;
use std::io::Write;

#[test]
fn the_demonstration_ends_by_itself_and_beats_the_baseline() {
    let lab = Lab::new();
    lab.write("config.toml", "log_level = 'of another program'");
    let outcome = lab.run("--json").ends(0, &[]);
    let summary = outcome.summary();
    assert!(
        outcome.events("status").len() > 3
            && summary["scheme"] == "conv:7,5:pam4"
            && summary["locked"] == true
    );
    assert!(
        (3.0e-4..4.0e-4).contains(&number(&summary, "ber")) && number(&summary, "pam2_ber") > 2e-3,
        "{summary}"
    );
    assert!(
        (number(&summary, "cfo_hz") - 140e3).abs() < 5.0
            && (number(&summary, "clock_ppm") - 40.0).abs() < 0.5
    );
    assert!(
        (number(&summary, "ebn0_db") - 6.0).abs() < 0.1
            && number(&summary, "overhead") <= 0.05
            && summary["frames_lost"] == 0
    );
}

#[test]
fn equal_seeds_give_equal_results_however_the_halves_are_joined() {
    let (lab, settings) = (
        Lab::new(),
        "--ebn0 5 --cfo -70k --clock-ppm 40 --phase-noise 5 --bits 1e6",
    );
    let errors =
        |seed: u32| lab.summary(&format!("link {settings} --seed {seed}"))["bit_errors"].clone();
    let piped = lab
        .shell(&format!(
            "$trellink tx {settings} --seed 2 --output - | $trellink rx --input - --json"
        ))
        .ends(0, &[])
        .summary();
    assert!(errors(2) == errors(2) && errors(2) == piped["bit_errors"] && errors(2) != errors(3));
}

#[test]
fn every_instruction_set_measures_the_same_ber() {
    let lab = Lab::new();
    let mut errors = Vec::new();
    let levels: &[&str] = match std::env::consts::ARCH {
        "x86_64" => &["scalar", "avx2", "avx512"],
        "aarch64" => &["scalar", "neon"],
        _ => &["scalar"],
    };
    for &level in levels {
        let run = |line: &str| {
            finish(
                lab.command(line)
                    .env("TRELLINK_SIMD", level)
                    .spawn()
                    .unwrap(),
            )
            .ends(0, &[])
        };
        if run("bench --scheme uncoded:pam2 --duration 1ms --json").events("bench")[0]["simd"]
            != level
        {
            // The test harness hides what eprintln! writes.
            writeln!(
                std::io::stderr(),
                "skipped: the link on {level}, which this processor lacks"
            )
            .unwrap();
            continue;
        }
        errors.push(number(
            &run("link harsh --duration 1s --ebn0 5.5 --json").summary(),
            "bit_errors",
        ));
    }
    assert!(
        errors[0] > 1000.0
            && errors
                .iter()
                .all(|count| (count / errors[0] - 1.0).abs() < 0.05),
        "{errors:?}"
    );
}

#[test]
fn one_axis_and_baseband_have_the_same_ber_and_ebn0() {
    for flags in [
        "--axes i --cfo 30k",
        "--axes i",
        "--baseband --sample-rate 5M",
        "--sample-rate 8M --cfo -3.2M",
    ] {
        let summary = Lab::new().summary(&format!("link --ebn0 5 --bits 4e6 {flags}"));
        assert!(
            (number(&summary, "ber") / 2.52e-3 - 1.03).abs() < 0.11
                && (number(&summary, "ebn0_db") - 5.0).abs() < 0.1,
            "{flags}: {summary}"
        );
    }
}

#[test]
fn ldpc_is_clean_through_the_whole_receiver_at_its_target() {
    let summary = Lab::new()
        .summary("link --scheme ldpc:1/2:pam4 --ebn0 3.8 --cfo 70k --clock-ppm 100 --bits 1e7");
    assert!(
        number(&summary, "ber") < 1e-5 && summary["frames"] == 155,
        "{summary}"
    );
}

#[test]
fn a_signal_ends_a_run_with_its_summary_and_no_port_is_open() {
    for name in ["INT", "TERM"] {
        let lab = Lab::new();
        let mut child = lab
            .command("link --ebn0 6 --realtime --json")
            .spawn()
            .unwrap();
        await_status(&mut child, "\"locked\":true");
        let files = std::fs::read_dir(format!("/proc/{}/fd", child.id()))
            .into_iter()
            .flatten()
            .flatten();
        assert!(
            !files
                .flat_map(|file| file.path().read_link())
                .any(|target| target.to_string_lossy().starts_with("socket:"))
        );
        signal(&child, name);
        assert!(number(&finish(child).ends(0, &[]).summary(), "bits") > 0.0);
    }
}

#[test]
fn a_signal_ends_a_run_whose_output_nobody_reads() {
    let lab = Lab::new();
    let script = r#"
        mkfifo pipe; exec 3<> pipe
        dd if=/dev/zero of=pipe bs=4096 oflag=nonblock 2> /dev/null || true
        timeout -s KILL 60 $trellink tx --output x.sigmf-meta --realtime --log log.jsonl --json > pipe &
        for _ in $(seq 300); do grep -qs status log.jsonl && break; sleep 0.1; done
        kill $!; wait $!"#;
    lab.shell(script).ends(1, &["could not finish writing"]);
    let summary = lab.summary("rx --input x.sigmf-meta");
    assert!(
        number(&summary, "frames") > 0.0 && summary["ber_unbroken"] == 0.0,
        "{summary}"
    );
}

#[test]
fn with_no_lock_there_is_no_ber() {
    let summary = Lab::new()
        .run("link --ebn0 -25 --bits 1e6 --json")
        .ends(1, &["no lock", "--ebn0"])
        .summary();
    assert!(
        summary["ber"].is_null()
            && summary["ber_high"].is_null()
            && summary["locked"] == false
            && summary["bits"] == 0
    );
}

#[test]
fn max_ber_sets_the_exit_status_and_logs_hold_the_settings() {
    let lab = Lab::new();
    lab.run("link --ebn0 6 --bits 1e6 --seed 9 --max-ber 1e-3 --log run.jsonl")
        .ends(0, &[]);
    lab.run("link --ebn0 6 --bits 1e6 --max-ber 1e-5 --log run.csv")
        .ends(1, &["--max-ber"]);
    let log = Outcome {
        code: None,
        stdout: lab.text("run.jsonl"),
        stderr: String::new(),
    };
    let opening = &log.events("settings")[0];
    assert!(
        opening["seed"] == 9
            && opening["version"] == env!("CARGO_PKG_VERSION")
            && opening["settings"]["ebn0"] == 6
            && log.summary()["frames"] == 30
    );
    assert!(
        lab.text("run.csv").starts_with("event,scheme,locked,")
            && lab
                .text("run.csv")
                .contains("summary,\"conv:7,5:pam4\",true")
    );
}

#[test]
fn every_flowgraph_resolves_to_a_file_that_means_the_same() {
    let lab = Lab::new();
    for flowgraph in lab.events("flowgraphs", "flowgraph") {
        let name = flowgraph["name"].as_str().unwrap();
        let radio = if name.contains("hackrf") || name.contains("usrp") {
            "--frequency 915M"
        } else {
            ""
        };
        let resolved = lab
            .run(&format!("link {name} {radio} --print toml"))
            .ends(0, &[])
            .stdout;
        lab.write("resolved.toml", &resolved);
        assert_eq!(lab.run("link resolved.toml --print toml").stdout, resolved);
        if radio.is_empty() {
            let summary = lab.summary("link resolved.toml --bits 3e5");
            assert!(
                summary["frames_lost"] == 0 && number(&summary, "bits") > 2.9e5,
                "{name}"
            );
        }
    }
}

#[test]
fn a_custom_code_needs_its_file_unless_the_recording_carries_it() {
    let lab = Lab::new();
    lab.write(
        "mine.toml",
        "name = 'mine'\nconstellation = 'qam16'\nparity_checks = ['13', '04', '06']",
    );
    for name in ["x.cf32", "x.sigmf-meta"] {
        lab.run(&format!(
            "tx --scheme mine.toml --outer rs --bits 2e5 --output {name}"
        ))
        .ends(0, &[]);
    }
    lab.run("rx --input x.cf32").ends(1, &["--scheme"]);
    for flags in ["x.cf32 --scheme mine.toml", "x.sigmf-meta"] {
        let summary = lab.summary(&format!("rx --input {flags}"));
        assert!(summary["scheme"] == "mine+rs" && summary["ber"] == 0.0);
    }
}
