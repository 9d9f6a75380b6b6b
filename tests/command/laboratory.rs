use crate::common::*;

const SWEEP: &str = "sweep --scheme conv:7,5:pam4 --scheme tcm:8:psk8 --ebn0 4:1:5";

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let lab = Lab::new();
    for mode in ["--errors 3000", "--waveform --cfo 50k --bits 4e6"] {
        let run = |flags: &str| lab.events(&format!("{SWEEP} {mode} {flags}"), "point");
        assert!(
            run("--threads 1") == run("--threads 5")
                && run("")[0]["bit_errors"] != run("--seed 2")[0]["bit_errors"]
        );
    }
}

#[test]
fn shards_add_up_to_the_whole_and_never_count_twice() {
    let lab = Lab::new();
    let whole = lab.events(&format!("{SWEEP} --bits 1e6"), "point");
    for (shard, name) in ["a.csv", "b.jsonl", "c.csv"].into_iter().enumerate() {
        lab.run(&format!(
            "{SWEEP} --bits 1e6 --shard {}/3 --output {name}",
            shard + 1
        ))
        .ends(0, &[]);
    }
    assert_eq!(
        lab.events("sweep --merge a.csv b.jsonl c.csv", "point"),
        whole
    );
    lab.run("sweep --merge a.csv b.jsonl").ends(0, &["missing"]);
    lab.run("sweep --merge a.csv a.csv").ends(2, &["twice"]);
}

#[test]
fn an_interrupted_sweep_resumes_to_the_same_result() {
    let (lab, line) = (
        Lab::new(),
        "sweep --ebn0 3:1:9 --errors 2000 --bits 3e8 --json",
    );
    let mut child = lab
        .command(&format!("{line} --output part.csv"))
        .spawn()
        .unwrap();
    await_status(&mut child, "\"ebn0_db\":6.0");
    signal(&child, "INT");
    finish(child).ends(1, &["--resume"]);
    assert!((5..8).contains(&lab.text("part.csv").lines().count()));
    assert_eq!(
        lab.run(&format!("{line} --output part.csv --resume"))
            .ends(0, &[])
            .events("point"),
        lab.run(line).events("point")
    );
}

#[test]
fn the_reference_system_gains_what_it_should() {
    let gain = &Lab::new().events("sweep --ebn0 7.25,7.5 --errors 8000", "gain")[0];
    assert!((number(gain, "gain_db") - 2.17).abs() < 0.04, "{gain}");
}

#[test]
fn cheaper_decoders_cost_more_errors() {
    let errors = |flags: &str| {
        number(
            &Lab::new().events(
                &format!("sweep --scheme conv:7,5:pam2 --ebn0 3.5 --bits 1e7 {flags}"),
                "point",
            )[0],
            "bit_errors",
        )
    };
    let ranked = [
        "",
        "--decision 3bit --traceback 15",
        "--traceback 4",
        "--decision hard",
    ]
    .map(errors);
    assert!(
        ranked.is_sorted() && ranked[1] < 1.7 * ranked[0],
        "{ranked:?}"
    );
}

#[test]
fn no_errors_give_an_upper_bound() {
    let point = &Lab::new().events("sweep --ebn0 20 --bits 1e6", "point")[0];
    assert!(
        point["ber"] == 0.0
            && point["ber_low"] == 0.0
            && (3e-6..3e-5).contains(&number(point, "ber_high"))
    );
}

#[test]
fn a_name_stays_text_wherever_it_goes() {
    let lab = Lab::new();
    lab.write(
        "code.toml",
        "name = \"=1+1 <b>&\\\"\\u001b[2J\"\nconstellation = 'pam4'\ngenerators = [7, 5]",
    );
    let table = lab
        .run("sweep --scheme code.toml --ebn0 3:1:5 --output a.svg --output a.png --output a.csv")
        .ends(0, &[])
        .stdout;
    assert!(
        !table.contains('\x1b')
            && lab.text("a.csv").contains("\n\"'=1+1")
            && lab.read("a.png").starts_with(b"\x89PNG")
    );
    lab.run("analyze --scheme code.toml --output b.svg")
        .ends(0, &[]);
    assert!(
        ["a.svg", "b.svg"]
            .iter()
            .all(|name| lab.text(name).contains("=1+1 &lt;b&gt;&amp;\""))
    );
    assert!(
        lab.run("link --scheme code.toml --print dot")
            .stdout
            .contains("<b>&amp;\\\"")
    );
}

#[test]
fn analyze_has_something_to_say_of_every_family() {
    let lab = Lab::new();
    let analysis = |name: &str| {
        lab.events(
            &format!("analyze --scheme {name} --output x.svg"),
            "analysis",
        )
        .remove(0)
    };
    let reference = analysis("conv:7,5:pam4");
    assert!(
        reference["free_distance_squared"] == 7.2
            && (number(&reference, "asymptotic_gain_db") - 2.553).abs() < 1e-3
            && reference["hamming_distance"] == 5
    );
    assert!(
        analysis("conv:6,3:pam2")["catastrophic"] == true
            && analysis("block:golay24:pam2")["hamming_distance"] == 8
    );
    assert!(
        analysis("mlc:qam16")["levels"].as_array().unwrap().len() == 4
            && analysis("ldpc:1/2:pam4")["free_distance_squared"].is_null()
    );
    assert!(
        analysis("lattice:e8:2")["bits_per_symbol"] == 2.0
            && analysis("wei:16:qam32")["bits_per_symbol"] == 4.5
    );
    let found = lab
        .events(
            "analyze --search --states 16 --constellation 8psk",
            "analysis",
        )
        .remove(0);
    lab.write("found.toml", found["code_file"].as_str().unwrap());
    assert!((number(&analysis("found.toml"), "free_distance_squared") - 5.172).abs() < 1e-3);
}

#[test]
fn bench_takes_an_ebn0_at_which_the_scheme_works() {
    let lab = Lab::new();
    let line = "bench --scheme ldpc:8/9-short:psk4 --only decode --duration 1ms --ebn0";
    let figures = lab.events(&format!("{line} 6"), "bench");
    assert_eq!(number(&figures[0], "ebn0_db"), 6.0);
    lab.run(&format!("{line} 1"))
        .ends(2, &["--ebn0 1", "or more"]);
}

#[test]
fn bench_decodes_a_long_array_as_well_as_short_frames() {
    let lab = Lab::new();
    let line = "bench --scheme conv:7,5:pam4 --duration 1ms --ebn0 6";
    let figures = lab.events(&format!("{line} --bytes 1e6"), "bench");
    assert_eq!(figures.len(), 1);
    // Both have about 2700 errors, in 1000 bursts.
    let point = &lab.events("sweep --ebn0 6 --bits 8e6", "point")[0];
    let ratio = number(&figures[0], "ber") / number(point, "ber");
    assert!((ratio - 1.0).abs() < 0.2, "{ratio}");
    lab.run(&format!("{line} --bytes 1e9"))
        .ends(2, &["--bytes"]);
}

#[test]
fn bench_reports_under_the_agreed_names() {
    let figures = Lab::new().events("bench --scheme tcm:4:psk8 --duration 1ms", "bench");
    assert_eq!(
        figures
            .iter()
            .map(|figure| figure["name"].as_str().unwrap().replace("/tcm:4:psk8", ""))
            .collect::<Vec<_>>(),
        ["decode", "rx", "tx", "link", "sweep"]
    );
    assert!(
        figures
            .iter()
            .all(|figure| number(figure, "per_cpu_second") > 0.0 && figure["simd"].is_string())
    );
}
