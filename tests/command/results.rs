//! Sweep results: how sure they are, and that none are lost.

use crate::common::*;

#[test]
fn a_coarse_sweep_adds_points_or_doubts_its_gain() {
    let lab = Lab::new();
    let line = "sweep --scheme uncoded:pam2 --ebn0 0,10 --bits 5e7 --json";
    let refined = lab.run(line).ends(0, &[]);
    assert!(
        number(&refined.events("gain")[0], "gain_db").abs() < 0.05,
        "{}",
        refined.stdout
    );
    assert!(
        refined
            .events("point")
            .iter()
            .any(|point| point["added"] == true)
    );
    let coarse = lab
        .run(&format!("{line} --no-refine"))
        .ends(0, &["distant points"]);
    assert!(
        coarse.events("point").len() == 2 && warns(&coarse.events("gain")[0], "distant points")
    );
}

#[test]
fn the_frame_error_rate_follows_from_the_ber_of_independent_bits() {
    let lab = Lab::new();
    let point = &lab.events(
        "sweep --scheme uncoded:pam2 --ebn0 9.5 --bits 1e8 --measure frames --output a.svg",
        "point",
    )[0];
    let expected = 1.0 - (1.0 - 1.2109e-5f64).powf(8.0 * number(point, "frame_bytes"));
    // About 1000 frames fail, which varies by 3 %.
    assert!(
        (number(point, "fer") / expected - 1.0).abs() < 0.1,
        "{point}"
    );
    assert!(
        lab.text("a.svg")
            .to_lowercase()
            .contains("frame error rate")
    );
}

#[test]
fn earlier_results_are_kept_beside_the_new() {
    let lab = Lab::new();
    let mut earlier = Vec::new();
    for ebn0_db in 3..6 {
        lab.run(&format!(
            "sweep --ebn0 {ebn0_db} --bits 1e5 --output night.csv"
        ))
        .ends(0, &[]);
        earlier.push(lab.read("night.csv"));
    }
    assert!(lab.read("night.csv.1.bak") == earlier[0] && lab.read("night.csv.2.bak") == earlier[1]);
    assert_eq!(
        lab.events("sweep --merge night.csv.1.bak night.csv", "point")
            .len(),
        2
    );
}

#[test]
fn a_sweep_of_many_points_saves_them_all() {
    let lab = Lab::new();
    lab.run("sweep --scheme uncoded:pam2 --ebn0 0:0.001:4.999 --bits 1 --output many.csv")
        .ends(0, &[]);
    assert_eq!(lab.text("many.csv").lines().count(), 5001);
}

#[test]
fn a_search_gives_a_code_file_that_loads() {
    let lab = Lab::new();
    for flags in [
        "--states 8 --constellation psk8",
        "--states 4 --constellation pam4",
        "--states 8 --constellation qam32",
        "--scheme conv:7,5:pam2 --states 8",
    ] {
        let found = lab
            .events(
                &format!("analyze --search {flags} --output saved.toml"),
                "analysis",
            )
            .remove(0);
        lab.write(
            "printed.toml",
            lab.run(&format!("analyze --search {flags}"))
                .ends(0, &[])
                .stdout,
        );
        for name in ["saved.toml", "printed.toml"] {
            let loaded = lab
                .events(&format!("analyze --scheme {name}"), "analysis")
                .remove(0);
            assert_eq!(
                loaded["free_distance_squared"], found["free_distance_squared"],
                "{flags}"
            );
            assert_eq!(
                lab.summary(&format!("link --scheme {name} --bits 1e5"))["ber"],
                0.0
            );
        }
    }
}

#[test]
fn a_plot_tells_channels_and_rates_apart() {
    let lab = Lab::new();
    lab.run("sweep --waveform --cfo 50k --ebn0 4,5 --bits 1e5 --output a.csv")
        .ends(0, &[]);
    lab.run("sweep --waveform --set echo=2:-10 --ebn0 4,5 --bits 1e5 --output b.csv")
        .ends(0, &[]);
    lab.run("sweep --scheme tcm:8:qam16 --ebn0 4,5 --bits 1e5 --output c.csv")
        .ends(0, &[]);
    lab.run("sweep --merge a.csv b.csv c.csv --output all.svg")
        .ends(0, &[]);
    let plot = lab.text("all.svg");
    assert!(
        plot.contains("cfo") && plot.contains("echo") && plot.matches("Shannon").count() == 2,
        "{plot}"
    );
}

#[test]
fn results_that_a_spreadsheet_has_saved_are_read() {
    let lab = Lab::new();
    let line = "sweep --ebn0 4.5,5.5 --bits 1e6";
    let points = lab.events(&format!("{line} --output plain.csv"), "point");
    let plain = lab.read("plain.csv");
    let mut german = String::from("\u{feff}Messung;;\r\n;;\r\n");
    for record in csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(&plain[..])
        .records()
    {
        let fields: Vec<String> = record
            .unwrap()
            .iter()
            .map(|field| field.replace('.', ","))
            .collect();
        german += &format!("{}\r\n\r\n", fields.join(";"));
    }
    lab.write("german.csv", german);
    lab.write(
        "titled.csv",
        [b"My results\n\n", &plain[..], b",,,\n"].concat(),
    );
    for name in ["german.csv", "titled.csv"] {
        assert_eq!(
            lab.events(&format!("sweep --merge {name}"), "point"),
            points,
            "{name}"
        );
        assert_eq!(
            lab.events(&format!("{line} --output {name} --resume"), "point"),
            points,
            "{name}"
        );
    }
    let lines = lab.run(&format!("{line} --json")).ends(0, &[]).stdout;
    lab.write("retyped.jsonl", lines.replacen("point", "Point", 1));
    assert_eq!(lab.events("sweep --merge retyped.jsonl", "point"), points);
    lab.write(
        "renamed.csv",
        lab.text("plain.csv").replace("bit_errors", "Errors"),
    );
    lab.run("sweep --merge renamed.csv")
        .ends(2, &["renamed.csv", "bit_errors"]);
}

#[test]
fn a_point_too_short_to_meet_a_drop_says_so() {
    let lab = Lab::new();
    let line = "sweep --waveform --ebn0 9 --bits 2e5 --set drop=100";
    let short = &lab.events(&format!("{line} --output short.csv"), "point")[0];
    assert!(warns(short, "--set drop_every="), "{short}");
    lab.run("sweep --merge short.csv").ends(0, &["no drop"]);
    let mended = &lab.events(&format!("{line} --set drop_every=20ms"), "point")[0];
    assert!(!warns(mended, "no drop"), "{mended}");
    assert!(number(mended, "fer") > 0.0, "{mended}");
}

#[test]
fn counts_that_a_spreadsheet_has_rounded_are_refused() {
    let lab = Lab::new();
    let points = lab.events("sweep --ebn0 0 --bits 5e7 --output plain.csv", "point");
    let plain = lab.text("plain.csv");
    let round = |key: &str| {
        let count = number(&points[0], key);
        let rounded = format!(",{count:.2E},").replace('E', "E+0");
        lab.write("a.csv", plain.replacen(&format!(",{count},"), &rounded, 1));
    };
    for key in ["bit_errors", "words", "word_errors", "batches"] {
        round(key);
        lab.run("sweep --merge a.csv")
            .ends(2, &[&format!("{key} has been rounded"), "spreadsheet"]);
    }
    // The bits follow from the frames.
    round("bits");
    assert_ne!(lab.text("a.csv"), plain);
    assert_eq!(lab.events("sweep --merge a.csv", "point"), points);
}

#[test]
fn resuming_reads_every_output() {
    let lab = Lab::new();
    lab.events("sweep --ebn0 3,4 --bits 1e5 --output a.csv", "point");
    let longer = lab.events("sweep --ebn0 4,5 --bits 1e6 --output b.jsonl", "point");
    let line = "sweep --ebn0 4 --bits 1e5 --resume --output a.csv --output b.jsonl";
    assert_eq!(lab.events(line, "point"), longer[..1]);
    let all = lab.events("sweep --merge a.csv", "point");
    assert_eq!(all[0]["ebn0_db"], 3.0);
    assert_eq!(all[1..], longer);
    assert_eq!(lab.events("sweep --merge b.jsonl", "point"), all);
}

#[test]
fn a_sweep_names_the_remedies_that_it_takes() {
    let lab = Lab::new();
    for (setting, remedy) in [
        ("rician=6", "needs --set fading=..."),
        ("drop_every=1ms", "needs --set drop=..."),
        ("drop=3e6", "raise --set drop_every=..."),
        ("fading=1M", "--set fading=... of"),
        ("echo=2", "--set echo=...:"),
        ("cfo=5M", "--cfo of"),
        ("fadng=1", "fading"),
    ] {
        lab.run(&format!("sweep --waveform --ebn0 9 --set {setting}"))
            .ends(2, &[remedy]);
    }
}

#[test]
fn merging_names_an_idle_flag_and_a_legend_counts_one_bit() {
    let lab = Lab::new();
    let schemes = "--scheme conv:7,5:pam2 --scheme conv:7,5:pam4";
    lab.run(&format!(
        "sweep {schemes} --ebn0 4 --bits 1e5 --output a.csv"
    ))
    .ends(0, &[]);
    lab.run("sweep --merge a.csv --no-refine --output a.svg")
        .ends(0, &["--no-refine has no effect"]);
    let plot = lab.text("a.svg");
    assert!(plot.contains(" 1 bit/symbol") && plot.contains(" 2 bits/symbol"));
}

#[test]
fn the_columns_stay_under_their_heads_beside_a_long_label() {
    let line = "sweep --waveform --cfo 50k --set echo=2:-10 --ebn0 7.25 --bits 1e5";
    let table = Lab::new().run(line).ends(0, &[]).stdout;
    let end_of =
        |row: usize, text: &str| table.lines().nth(row).unwrap().find(text).unwrap() + text.len();
    assert_eq!(end_of(0, "Eb/N0 (dB)"), end_of(1, "7.25"), "{table}");
}
