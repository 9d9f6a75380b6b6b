//! Slow decoders on several threads.

use crate::common::*;
use serde_json::Value;

const LDPC_GRAPH: &str = r#"
version = 2
threads = 3

[[block]]
type = "file_source"
path = "sent.bin"
items = "bytes"

[[block]]
type = "unpacker"

[[block]]
type = "ldpc_encoder"
rate = "1/2-short"

[[block]]
type = "mapper"
constellation = "psk4"

[[block]]
type = "channel"
esn0 = -0.1
phase = 0

[[block]]
type = "demapper"
constellation = "psk4"

[[block]]
type = "ldpc_decoder"
rate = "1/2-short"

[[block]]
type = "packer"

[[block]]
type = "file_sink"
path = "received.bin"
"#;

/// The summary, without what depends on the clock.
fn results(lab: &Lab, line: &str) -> Value {
    let mut summary = lab.summary(line);
    for key in ["seconds", "symbols_per_second"] {
        summary[key].take();
    }
    summary
}

#[test]
fn the_results_do_not_depend_on_the_threads() {
    let lab = Lab::new();
    for flags in [
        "--scheme ldpc:1/2-short:psk4 --ebn0 1.1 --bits 4e5",
        "--scheme tcm:16:qam16 --ebn0 8 --echo 2:-8:40 --bits 1e6",
        "--scheme fano:pioneer10:pam2 --ebn0 3 --bits 2e5",
        "--scheme tcm:256:psk8 --framing ofdm --ebn0 4.5 --bits 6e5",
        "--framing dvbs2 --modcod qpsk:1/2 --short-frames --esn0 0.3 --bits 2e6",
    ] {
        let run = |threads| results(&lab, &format!("link {flags} --threads {threads}"));
        let alone = run(1);
        assert!(number(&alone, "frames") > 10.0, "{alone}");
        assert_eq!(run(2), alone, "{flags}");
        assert_eq!(run(5), alone, "{flags}");
    }
}

#[test]
fn a_limit_on_bits_stops_a_receiver_whose_workers_are_busy() {
    let lab = Lab::new();
    let sending = "tx --scheme tcm:256:psk8 --ebn0 4 --bits 2e6 --output slow.sigmf-meta";
    lab.run(sending).ends(0, &[]);
    let receiving = "rx --input slow.sigmf-meta --bits 3e5 --threads";
    let alone = results(&lab, &format!("{receiving} 1"));
    assert_eq!(number(&alone, "frames_lost"), 0.0);
    assert_eq!(results(&lab, &format!("{receiving} 5")), alone);
}

#[test]
fn a_graphs_ldpc_decoder_gives_the_same_file_and_failures() {
    let lab = Lab::new();
    lab.write("sent.bin", random_bytes(30_000));
    lab.write("ldpc.toml", LDPC_GRAPH);
    let run = |flags: &str| {
        let outcome = lab.run(&format!("run ldpc.toml {flags}"));
        let outcome = outcome.ends(1, &["of 34 codewords"]);
        let complaint = outcome.stderr.lines().last().map(str::to_owned);
        (complaint, lab.read("received.bin"))
    };
    assert!(run("--threads 1") == run(""));
}

#[test]
fn the_setting_is_kept_checked_or_said_to_have_no_effect() {
    let lab = Lab::new();
    let graph = lab.run("link --threads 3 --print graph").ends(0, &[]);
    assert!(graph.stdout.contains("\nthreads = 3\n"));
    lab.run("link --threads 0").ends(2, &["--threads"]);
    lab.write("none.toml", LDPC_GRAPH.replace("= 3", "= 0"));
    lab.run("run none.toml").ends(2, &["threads"]);
    for flags in ["--framing prbs", "--arq selective"] {
        let summary = lab.summary(&format!("link {flags} --bits 1e5 --threads 2"));
        assert!(warns(&summary, "--threads has no effect"), "{summary}");
    }
}
