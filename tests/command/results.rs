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
