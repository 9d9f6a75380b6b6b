//! Bytes in an open pipe come out at the far end, and frames are as short as their data.

use crate::common::*;
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

/// Writes each message to the script, and reads it back before the next is written.
fn converse(script: &str, messages: &[Vec<u8>]) {
    let lab = Lab::new();
    let mut command = lab.program("bash");
    command
        .args(["-eo", "pipefail", "-c", script])
        .stdin(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let mut stdout = child.stdout.take().unwrap();
    let (sender, replies) = std::sync::mpsc::channel();
    let lengths: Vec<usize> = messages.iter().map(Vec::len).collect();
    let reader = std::thread::spawn(move || {
        for length in lengths {
            let mut reply = vec![0; length];
            stdout.read_exact(&mut reply).unwrap();
            sender.send(reply).unwrap();
        }
        let mut rest = Vec::new();
        stdout.read_to_end(&mut rest).unwrap();
        rest
    });
    for message in messages {
        stdin.write_all(message).unwrap();
        let reply = replies.recv_timeout(Duration::from_secs(120));
        assert!(
            reply.as_ref() == Ok(message),
            "{script}: {} bytes",
            message.len()
        );
    }
    drop(stdin);
    let outcome = finish(child).ends(0, &[]);
    assert!(
        !outcome.stderr.contains("warning"),
        "{script}: {}",
        outcome.stderr
    );
    assert!(reader.join().unwrap().is_empty());
}

#[test]
fn bytes_come_out_of_tx_and_rx_while_the_pipe_stays_open() {
    let messages = [1, 13, 4276, 4277, 2, 30_000, 5].map(random_bytes);
    for (tx, rx) in [
        ("", ""),
        ("--ebn0 14 --cfo 70k --clock-ppm 50 --echo 2:-15", ""),
        ("--scheme ldpc:1/2:pam4 --ebn0 8", ""),
        (
            "--scheme tcm:8:psk8+rs --sample-rate 5M --format ci16",
            "--sample-rate 5M --format ci16",
        ),
        ("--format cu8 --rolloff 0.2", "--format cu8 --rolloff 0.2"),
    ] {
        let script = format!(
            "$trellink tx --input - --output - {tx} | $trellink rx --input - --output - {rx}"
        );
        converse(&script, &messages);
    }
    converse("$trellink link --ebn0 14 --input - --output -", &messages);
}

#[test]
fn whole_ccsds_frames_come_out_while_the_pipe_stays_open() {
    let flags = "--framing ccsds --frame-bytes 100 --input - --output -";
    let messages = [100, 4000, 100, 300].map(random_bytes);
    converse(
        &format!("$trellink tx {flags} --ebn0 8 | $trellink rx {flags}"),
        &messages,
    );
}

#[test]
fn a_short_file_takes_a_short_frame() {
    let lab = Lab::new();
    lab.write("in", "twenty bytes of text");
    let samples = lab.transmit("--input in --ebn0 12 --mirror --cfo 30k");
    assert!(samples.len() < 2 * 800, "{}", samples.len());
    lab.receive(&samples, "--output out").ends(0, &[]);
    assert_eq!(lab.read("out"), lab.read("in"));
}

#[test]
fn a_recording_of_bursts_has_no_outages() {
    let lab = Lab::new();
    lab.shell("(echo one; sleep 0.5; echo two; sleep 0.5; echo three) | $trellink tx --input - --output - >x.cf32")
        .ends(0, &[]);
    let summary = lab.summary("rx --input x.cf32 --output out");
    assert_eq!(lab.text("out"), "one\ntwo\nthree\n");
    assert!(
        summary["outages"] == 0 && summary["warnings"] == serde_json::json!([]),
        "{summary}"
    );
}
