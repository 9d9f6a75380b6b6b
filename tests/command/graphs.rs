//! `run`, `blocks` and `--print graph`.

use crate::common::*;
use serde_json::json;
use std::f64::consts::PI;
use trellink::Complex32;

/// A graph file, from one line for each block: its type, then its keys, parted by semicolons.
fn graph(blocks: &[&str]) -> String {
    let mut text = String::from("version = 2\n");
    for block in blocks {
        let (kind, keys) = block.split_once(' ').unwrap_or((block, ""));
        text += &format!("[[block]]\ntype = '{kind}'\n{}\n", keys.replace(';', "\n"));
    }
    text
}

fn run(lab: &Lab, blocks: &[&str]) -> Outcome {
    lab.write("graph.toml", graph(blocks));
    lab.run("run graph.toml --json")
}

fn random_bits(count: usize) -> Vec<u8> {
    random_bytes(count).iter().map(|byte| byte >> 7).collect()
}

fn samples(lab: &Lab, name: &str) -> Vec<Complex32> {
    lab.read(name)
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned)
        .collect()
}

/// The K=7 code on QPSK, written from the textbook.
fn textbook_symbols(bits: &[u8]) -> Vec<Complex32> {
    let mut register = 0u32;
    let mut symbols = Vec::new();
    for &bit in bits {
        register = register >> 1 | u32::from(bit) << 6;
        // Gray labels go round the circle from 45°, so a first bit of 1 lies below the I axis.
        let [q, i] =
            [0o171, 0o133].map(|taps| 1.0 - 2.0 * ((register & taps).count_ones() % 2) as f32);
        symbols.push(Complex32::new(i, q) * 0.5f32.sqrt());
    }
    symbols
}

/// The signal at any time in symbols, with root-raised-cosine pulses of roll-off 0.35.
fn textbook_signal(symbols: &[Complex32], time: f64) -> Complex32 {
    let pulse = |t: f64| {
        let t = t + 1e-7;
        ((PI * t * 0.65).sin() + 1.4 * t * (PI * t * 1.35).cos())
            / (PI * t * (1.0 - (1.4 * t).powi(2)))
    };
    let near = (time as usize).saturating_sub(12)..symbols.len().min(time as usize + 13);
    near.map(|k| symbols[k] * pulse(time - k as f64) as f32)
        .sum()
}

#[test]
fn the_encoder_mapper_and_shaper_give_the_textbooks_signal() {
    let lab = Lab::new();
    let bits = random_bits(3000);
    lab.write("bits.u8", &bits);
    run(
        &lab,
        &[
            "file_source path = 'bits.u8'; items = 'bits'",
            "conv_encoder generators = ['171', '133']",
            "mapper constellation = 'psk4'",
            "rrc_shaper samples_per_symbol = 4; rolloff = 0.35",
            "file_sink path = 'signal.cf32'",
        ],
    )
    .ends(0, &[]);
    let made = samples(&lab, "signal.cf32");
    let symbols = textbook_symbols(&bits);
    let wanted: Vec<Complex32> = (0..12_000)
        .map(|n| textbook_signal(&symbols, f64::from(n) / 4.0))
        .collect();
    let correlation = |delay: usize| {
        let made = &made[delay..][..11_900];
        let sum: Complex32 = made.iter().zip(&wanted).map(|(a, b)| a * b.conj()).sum();
        sum.norm() / 11_900.0 / (power(made) * power(&wanted[..11_900])).sqrt()
    };
    let best = (0..100).map(correlation).fold(0.0, f32::max);
    assert!(best > 0.9995, "{best}");
}

#[test]
fn the_receiving_blocks_decode_the_textbooks_signal_at_any_phase() {
    let lab = Lab::new();
    let bits = random_bits(30_000);
    let symbols = textbook_symbols(&bits);
    let mut random = Random(3);
    for quarter in 0..4 {
        let mut signal: Vec<Complex32> = (0..120_000)
            .map(|n| {
                let time = 0.37 + f64::from(n) / 4.0 * (1.0 + 5e-5);
                let phase = 2.0 * PI * (0.004 * time + 0.03 + f64::from(quarter) / 4.0);
                textbook_signal(&symbols, time)
                    * Complex32::cis((phase % (2.0 * PI)) as f32)
                    * 300.0
            })
            .collect();
        // An Eb/N0 of 6 dB.
        let noise = power(&signal) * 4.0 / 10f32.powf(0.6);
        add_noise(&mut signal, noise, &mut random);
        lab.write("signal.cf32", bytemuck::cast_slice(&signal));
        run(
            &lab,
            &[
                "file_source path = 'signal.cf32'; items = 'samples'",
                "timing_recovery samples_per_symbol = 4; rolloff = 0.35",
                "carrier_recovery constellation = 'psk4'",
                "viterbi_decoder scheme = 'conv:171,133:psk4'",
                "file_sink path = 'bits.u8'",
            ],
        )
        .ends(0, &[]);
        let decoded = lab.read("bits.u8");
        // The code cannot see a half turn, which inverts the bits.
        let wanted = &bits[100..29_900];
        let inverted: Vec<u8> = wanted.iter().map(|bit| bit ^ 1).collect();
        let mut windows = decoded.windows(wanted.len());
        assert!(
            windows.any(|window| window == wanted || window == inverted),
            "{quarter}"
        );
    }
}

#[test]
fn the_thesis_graph_has_the_codes_own_ber() {
    let lab = Lab::new();
    // The ideal decoder has 3e-4 at 6.06 dB. 3000 errors in bursts vary by 4 %, and 0.1 dB is a quarter more.
    let summary = lab.summary("run thesis --ebn0 6.06 --bits 1e7");
    assert!(
        (2.7e-4..3.9e-4).contains(&number(&summary, "ber")),
        "{summary}"
    );
    assert!(
        number(&summary, "bits") > 0.99e7 && summary["warnings"] == json!([]),
        "{summary}"
    );
    lab.run("run thesis --ebn0 5 --bits 1e6 --max-ber 1e-4")
        .ends(1, &["--max-ber"]);
    lab.run("run thesis --bits 1e6 --set viterbi_decoder.scheme=conv:171,133:pam4")
        .ends(1, &["no lock"]);
}

#[test]
fn a_printed_link_gives_the_same_result() {
    let lab = Lab::new();
    lab.write("code.toml", "generators = [15, 17]\nconstellation = 'pam4'");
    for flags in [
        "--ebn0 5",
        "harsh --ebn0 7",
        "--scheme code.toml --outer rs --ebn0 4 --axes i --decision 3bit",
        "--scheme tcm:8:psk8 --ebn0 5 --sample-rate 4.7M --carrier 900k --echo 2:-10:30 --echo -1:-20 --seed 18446744073709551615",
        "--framing ccsds --ebn0 2.4 --baseband --frame-bytes 100",
    ] {
        let flags = format!("link {flags} --bits 5e5");
        lab.write(
            "printed.toml",
            lab.run(&format!("{flags} --print graph"))
                .ends(0, &[])
                .stdout,
        );
        let direct = lab.summary(&flags);
        let printed = lab.summary("run printed.toml");
        assert!(number(&direct, "bit_errors") > 0.0, "{flags}");
        for (key, value) in direct.as_object().unwrap() {
            if !["seconds", "symbols_per_second", "warnings"].contains(&key.as_str()) {
                assert_eq!(&printed[key], value, "{flags}: {key}");
            }
        }
        assert_eq!(
            lab.run("run printed.toml --print graph").stdout,
            lab.text("printed.toml")
        );
    }
}

#[test]
fn printed_ends_write_and_read_the_same_recording() {
    let lab = Lab::new();
    let flags = "--bits 1e5 --ebn0 5 --sample-rate 3M --rolloff 0.5";
    lab.run(&format!("tx {flags} --output a.sigmf-meta"))
        .ends(0, &[]);
    lab.write(
        "tx.toml",
        lab.run(&format!("tx {flags} --output b.sigmf-meta --print graph"))
            .stdout,
    );
    lab.run("run tx.toml").ends(0, &[]);
    assert!(lab.read("a.sigmf-data") == lab.read("b.sigmf-data"));
    assert_eq!(lab.text("a.sigmf-meta"), lab.text("b.sigmf-meta"));
    lab.write(
        "rx.toml",
        lab.run("rx --input b.sigmf-meta --print graph").stdout,
    );
    assert_eq!(
        lab.summary("run rx.toml")["bit_errors"],
        lab.summary("rx --input a.sigmf-meta")["bit_errors"]
    );
}

#[test]
fn a_printed_link_can_be_tapped_and_its_streams_hold_only_symbols() {
    let lab = Lab::new();
    let printed = lab
        .run("link --scheme uncoded:psk4 --phase 0 --bits 1e5 --print graph")
        .stdout;
    let tap = |id: &str| {
        format!("[[block]]\ntype = 'file_sink'\npath = '{id}.cf32'\ninputs = ['{id}']\n")
    };
    lab.write(
        "tapped.toml",
        printed + &tap("framer") + &tap("timing_recovery"),
    );
    assert_eq!(lab.summary("run tapped.toml")["ber"], 0.0);
    let sent = samples(&lab, "framer.cf32");
    let received = samples(&lab, "timing_recovery.cf32");
    assert!(sent.iter().all(|symbol| (symbol.norm() - 1.0).abs() < 1e-5));
    assert!(received.len() < sent.len() + 100);
    assert!(
        received[100..sent.len()]
            .iter()
            .all(|symbol| (symbol.norm() - 0.251).abs() < 0.02)
    );
}

#[test]
fn eb_n0_follows_the_code_before_the_channel() {
    let lab = Lab::new();
    let uncoded = run(
        &lab,
        &[
            "pattern_source bits = 1e6",
            "mapper constellation = 'psk4'",
            "channel ebn0 = 4; phase = 0",
            "demapper constellation = 'psk4'",
            "slicer",
            "ber_meter",
        ],
    );
    // Theory gives 0.0125, and 12500 errors vary by 1 %.
    assert!((0.0121..0.0129).contains(&number(&uncoded.ends(0, &[]).summary(), "ber")));
    lab.write("in", random_bytes(4050 * 4));
    // This code needs about 0.9 dB.
    for (ebn0, code) in [(1.3, 0), (0.3, 1)] {
        run(
            &lab,
            &[
                "file_source path = 'in'; items = 'bytes'",
                "unpacker",
                "ldpc_encoder",
                "mapper constellation = 'psk4'",
                &format!("channel ebn0 = {ebn0}; phase = 0"),
                "demapper constellation = 'psk4'",
                "ldpc_decoder",
                "packer",
                "file_sink path = 'out'",
            ],
        )
        .ends(code, &["could not correct 4 of 4"][..code as usize]);
        assert_eq!(lab.read("out") == lab.read("in"), code == 0);
    }
}

#[test]
fn blocks_may_be_listed_in_any_order() {
    let lab = Lab::new();
    lab.write("in", "any order");
    run(
        &lab,
        &[
            "file_sink path = 'out'; inputs = ['packed']",
            "packer id = 'packed'; inputs = ['bits']",
            "file_source path = 'in'; items = 'bytes'",
            "unpacker id = 'bits'",
        ],
    )
    .ends(0, &[]);
    assert_eq!(lab.text("out"), "any order");
}

#[test]
fn a_faulty_graph_is_refused_by_the_name_of_its_block() {
    let lab = Lab::new();
    lab.write("kept", "kept");
    let source = "pattern_source bits = 100";
    let sink = "file_sink path = 'kept'";
    let mapper = "mapper constellation = 'psk4'";
    let too_many = [&[source][..], &["scrambler"; 300], &[sink]].concat();
    let cases: [(&[&str], &[&str]); 18] = [
        (&[], &["version", "[[block]]"]),
        (&too_many, &["302", "256"]),
        (
            &[source, "maper id = 'm'", sink],
            &["block 2", "\"m\"", "did you mean mapper"],
        ),
        (
            &[source, "rrc_shaper", sink],
            &[
                "block 2 (rrc_shaper)",
                "symbols",
                "block 1 (pattern_source)",
                "bits",
            ],
        ),
        (
            &[source, "scrambler"],
            &["block 2 (scrambler)", "nothing takes"],
        ),
        (
            &["scrambler", sink],
            &["block 1 (scrambler)", "nothing feeds"],
        ),
        (
            &[source, sink, "scrambler", "null_sink"],
            &["block 3 (scrambler)", "nothing feeds"],
        ),
        (
            &[
                "scrambler id = 'a'; inputs = ['b']",
                "scrambler id = 'b'",
                sink,
            ],
            &["cycle", "scrambler"],
        ),
        (
            &[source, "scrambler inputs = ['nobody']", sink],
            &["block 2", "nobody"],
        ),
        (
            &[source, "scrambler id = 'a'", "scrambler id = 'A'", sink],
            &["block 3", "same id"],
        ),
        (
            &[source, "mapper", sink],
            &["block 2 (mapper)", "constellation"],
        ),
        (
            &[source, "mapper constelation = 'psk4'", sink],
            &["block 2", "did you mean constellation"],
        ),
        (
            &[source, "conv_encoder generators = ['9', '5']", sink],
            &["block 2 (conv_encoder)"],
        ),
        (
            &[source, mapper, "rrc_shaper rolloff = 7", sink],
            &["block 3", "rolloff"],
        ),
        (
            &[source, mapper, "rrc_shaper", "viterbi_decoder", sink],
            &["block 4", "timing_recovery"],
        ),
        (&["pattern_source", sink], &["block 2", "fill the disk"]),
        (
            &[source, "ber_meter", "ber_meter inputs = ['pattern_source']"],
            &["block 3", "block 2"],
        ),
        (
            &["file_source path = 'kept'; items = 'bytes'", sink],
            &["kept", "overwritten"],
        ),
    ];
    for (blocks, words) in cases {
        run(&lab, blocks).ends(2, words);
        assert_eq!(lab.text("kept"), "kept");
    }
    lab.run("tx thesis --output x.cf32")
        .ends(2, &["trellink run"]);
    lab.run("link thesis --cfo 5").ends(2, &["--set"]);
    lab.run("run thesis --set chanel.cfo=5")
        .ends(2, &["did you mean channel"]);
}

#[test]
fn the_longest_graph_runs_and_an_empty_stream_ends() {
    let lab = Lab::new();
    for length in [0, 1000] {
        lab.write("in", random_bits(length));
        let mut blocks = vec!["file_source path = 'in'; items = 'bits'"];
        blocks.extend(["scrambler", "descrambler"].repeat(127));
        blocks.push("file_sink path = 'out'");
        run(&lab, &blocks).ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"));
    }
}

#[test]
fn every_block_is_listed_with_its_ports_and_is_in_the_manual() {
    let manual = include_str!("../../docs/reference/graphs.md");
    let blocks = Lab::new().events("blocks", "block");
    for block in &blocks {
        assert!(
            manual.contains(&format!("`{}`", block["name"].as_str().unwrap())),
            "{block}"
        );
    }
    let shaper = blocks
        .iter()
        .find(|block| block["name"] == "rrc_shaper")
        .unwrap();
    assert!(shaper["inputs"] == json!(["symbols"]) && shaper["outputs"] == json!(["samples"]));
    assert!(
        shaper["settings"]
            .as_array()
            .unwrap()
            .contains(&json!("rolloff"))
    );
}

#[test]
fn two_channels_draw_their_own_noise() {
    let lab = Lab::new();
    let link = lab.run("link --ebn0 7 --bits 1e6 --print graph").stdout;
    let tuner = link.find("type = \"frame_tuner\"").unwrap();
    let (before, after) = link.split_at(tuner);
    lab.write(
        "two.toml",
        format!("{before}type = 'channel'\nebn0 = 7\n[[block]]\n{after}"),
    );
    assert!((number(&lab.summary("run two.toml"), "ebn0_db") - 3.99).abs() < 0.15);
    assert!(warns(
        &lab.summary("run two.toml --set channel.seed=4 --set frame_mapper.scheme=tcm:8:psk8"),
        "no effect"
    ));
}

#[test]
fn cross_constellations_are_recovered_blindly() {
    for scheme in ["v32:qam32", "v32:qam128", "wei:16:qam32"] {
        let [encoder, carrier, decoder] = ["tcm_encoder", "carrier_recovery", "viterbi_decoder"]
            .map(|kind| format!("{kind} scheme = '{scheme}'"));
        let blocks = [
            "pattern_source bits = 2e6",
            &encoder,
            "channel cfo = 3000",
            &carrier,
            &decoder,
            "ber_meter",
        ];
        let summary = run(&Lab::new(), &blocks).ends(0, &[]).summary();
        assert!(
            summary["bit_errors"] == 0 && number(&summary, "bits") > 1.99e6,
            "{summary}"
        );
    }
}

#[test]
fn a_graph_that_decodes_nothing_says_so() {
    let lab = Lab::new();
    lab.write("in", random_bits(100_000));
    let source = "file_source path = 'in'; items = 'bits'";
    let sink = "file_sink path = 'out'";
    run(&lab, &[source, "descrambler kind = 'framed'", sink]).ends(1, &["never found its marker"]);
    let wrong = [
        source,
        "tcm_encoder scheme = 'tcm:8:pam4'",
        "viterbi_decoder scheme = 'conv:171,133:pam4'",
        sink,
    ];
    run(&lab, &wrong).ends(0, &["likely to be wrong"]);
    run(&lab, &[source, "file_sink path = 'out.sigmf-meta'"]).ends(2, &["name for samples"]);
}

#[test]
fn the_meter_leaves_out_what_follows_the_signal() {
    let lab = Lab::new();
    let summary = lab.summary("run thesis --bits 1e5 --ebn0 30 --seed 2");
    assert!(
        summary["bit_errors"] == 0 && summary["warnings"] == json!([]),
        "{summary}"
    );
    lab.run("run thesis --ebn0 9 --set channel.ebn0=3")
        .ends(2, &["two values"]);
}

#[test]
fn an_edited_graph_writes_true_metadata() {
    let lab = Lab::new();
    lab.write(
        "tx.toml",
        lab.run("tx --bits 1e5 --output s.sigmf-meta --print graph")
            .stdout,
    );
    lab.run("run tx.toml --set rrc_shaper.rolloff=0.2")
        .ends(0, &["metadata"]);
    let metadata: serde_json::Value = serde_json::from_str(&lab.text("s.sigmf-meta")).unwrap();
    assert_eq!(metadata["global"]["trellink:rolloff"], 0.2);
}
