//! Files that released versions wrote, which must open whole in every later one. See `tests/released/README.md`.

use crate::common::*;

fn lab_with_released_files() -> Lab {
    let lab = Lab::new();
    lab.shell("cp $repository/tests/released/* .").ends(0, &[]);
    lab
}

#[test]
fn recordings_decode_with_no_flags() {
    let lab = lab_with_released_files();
    for (name, scheme) in [
        ("pair.sigmf-meta", "tcm:8:psk8"),
        ("own-code.sigmf", "rate 2/3 on 8-PSK"),
    ] {
        let summary = lab.summary(&format!("rx --input {name}"));
        assert!(
            summary["scheme"] == scheme && summary["frames"] == 1 && summary["ber"] == 0.0,
            "{summary}"
        );
        assert!(
            (number(&summary, "cfo_hz") - 900.0).abs() < 1.0,
            "{summary}"
        );
        assert_eq!(summary["warnings"], serde_json::json!([]));
    }
}

#[test]
fn satellite_recordings_give_their_message() {
    let lab = lab_with_released_files();
    let wav = "ccsds.wav --framing ccsds --symbol-rate 9600 --carrier 12k --frame-bytes 100";
    for input in ["ccsds.sigmf", wav] {
        lab.run(&format!("rx --input {input} --output received.txt"))
            .ends(0, &[]);
        assert_eq!(lab.read("received.txt"), lab.read("message.txt"), "{input}");
    }
}

#[test]
fn a_flowgraph_keeps_every_setting() {
    let lab = lab_with_released_files();
    assert_eq!(
        lab.run("link flowgraph.toml --print toml")
            .ends(0, &[])
            .stdout,
        lab.text("flowgraph.toml")
    );
    let summary = lab.summary("link flowgraph.toml");
    assert!(
        summary["scheme"] == "tcm:8:psk8" && summary["ber"] == 0.0 && summary["equalised"] == true,
        "{summary}"
    );
}

#[test]
fn a_profile_keeps_its_limits() {
    let lab = lab_with_released_files();
    let line = "tx --radio profile.toml --print toml --frequency";
    assert!(
        lab.run(&format!("{line} 915M"))
            .ends(0, &[])
            .stdout
            .contains("profile.toml")
    );
    lab.run(&format!("{line} 7G")).ends(2, &["6 GHz"]);
}

#[test]
fn a_code_file_gives_the_same_code() {
    let lab = lab_with_released_files();
    let analysis = &lab.events("analyze --scheme code.toml", "analysis")[0];
    assert!(
        (number(analysis, "free_distance_squared") - 3.7574).abs() < 1e-3,
        "{analysis}"
    );
}

#[test]
fn sweep_results_merge_and_resume() {
    let lab = lab_with_released_files();
    for name in ["sweep.csv", "sweep.jsonl"] {
        let points = lab.events(&format!("sweep --merge {name}"), "point");
        let counts: Vec<_> = points
            .iter()
            .map(|point| (number(point, "bit_errors"), number(point, "bits")))
            .collect();
        assert_eq!(counts, [(12097.0, 1031760.0), (2530.0, 1031760.0)]);
        assert!((number(&points[0], "ber_high") - 0.012261557).abs() < 1e-8);

        let resumed = lab.events(
            &format!("sweep --ebn0 4,5 --bits 2e6 --resume --output {name}"),
            "point",
        );
        let unbroken = lab.events("sweep --ebn0 4,5 --bits 2e6", "point");
        for (resumed, unbroken) in resumed.iter().zip(&unbroken) {
            assert_eq!(resumed["bits"], unbroken["bits"]);
            // The first half may have been counted on another instruction set, which rounds differently.
            assert!((number(resumed, "ber") / number(unbroken, "ber") - 1.0).abs() < 0.02);
        }
    }
}
