//! DVB-S and its transport stream.

use crate::common::*;
use trellink::Complex32;
use trellink::measure::{from_db, q_function};
use trellink::phy::dvbs::{DvbsEncoder, DvbsPacket};
use trellink::stage::{End, Pipe};

const PEER: &str = "/usr/bin/python3 $repository/tests/command/dvbs_peer.py";
const RATES: [&str; 5] = ["1/2", "2/3", "3/4", "5/6", "7/8"];
/// A packet's samples at rate 1/2.
const PACKET_SAMPLES: usize = 2 * 1632;

/// Random packets, of which every tenth is a null packet.
fn stream(packets: usize) -> Vec<u8> {
    let mut bytes = random_bytes(188 * packets);
    for (number, packet) in bytes.chunks_mut(188).enumerate() {
        packet[..2].copy_from_slice(&[0x47, 0x01]);
        if number % 10 == 5 {
            packet.fill(0xff);
            packet[..4].copy_from_slice(&[0x47, 0x1f, 0xff, 0x10]);
        }
    }
    bytes
}

#[test]
fn a_file_round_trips_at_every_rate_with_only_the_sample_rate_given() {
    let lab = Lab::new();
    lab.write("in.ts", stream(60));
    let channels = [
        "",
        "--cfo 17k --mirror",
        "--ebn0 7",
        "--ebn0 8 --clock-ppm 50",
        "--ebn0 8 --cfo -90k --mirror",
    ];
    for (rate, channel) in RATES.into_iter().zip(channels) {
        let sent = lab.summary(&format!(
            "tx --framing dvbs --modcod qpsk:{rate} --symbol-rate 333k --sample-rate 1M {channel} --input in.ts --output x.cf32"
        ));
        assert_eq!(sent["packets"], 60);
        let summary = lab.summary("rx --input x.cf32 --sample-rate 1M --output out.ts");
        assert!(lab.read("out.ts") == lab.read("in.ts"), "{rate}");
        assert_eq!(summary["modcod"], format!("qpsk:{rate}"));
        assert_eq!(summary["mirrored"], channel.contains("mirror"));
        assert_eq!(summary["per"], 0.0);
        assert!(summary["ber"].is_null(), "{summary}");
        assert!(channel.contains("ebn0") || summary["inner_ber"] == 0.0);
        assert_eq!(
            summary["warnings"].as_array().unwrap().len(),
            0,
            "{summary}"
        );
    }
}

#[test]
fn the_error_rates_at_the_threshold_are_those_of_theory() {
    // Es/N0 is 0.35 dB less.
    let link = "link --framing dvbs --ebn0 3.15 --cfo 50k --clock-ppm 50 --bits 6016000";
    let summary = Lab::new().summary(link);
    assert!(number(&summary, "packets") >= 3997.0, "{summary}");
    assert!(number(&summary, "ber") < 2e-5, "{summary}");
    assert!(
        (number(&summary, "esn0_db") - 2.8).abs() < 0.15,
        "{summary}"
    );

    // There are a million raw errors, so what is allowed for is a loss of 0.15 dB.
    let ratio = number(&summary, "uncoded_ber") / q_function(from_db(2.8).sqrt());
    assert!((0.99..1.05).contains(&ratio), "{ratio}");
    // The K=7 code's BER is 6.5e-4 at an Eb/N0 of 2.8 dB, and 1.1e-3 at 0.2 dB less.
    let inner = number(&summary, "inner_ber");
    assert!((5e-4..1.1e-3).contains(&inner), "{inner}");
}

#[test]
fn failed_packets_count_in_the_ber_and_stay_out_of_the_file() {
    let lab = Lab::new();
    let link = "link --framing dvbs --ebn0 1.8 --json";
    let summary = lab.summary("link --framing dvbs --ebn0 1.8 --bits 451200");
    let lost = number(&summary, "packets_lost");
    assert!(lost > 20.0 && number(&summary, "ber") > 1e-3, "{summary}");
    assert_eq!(number(&summary, "packets") + lost, 300.0);

    let sent = stream(300);
    lab.write("in.ts", &sent);
    let outcome = lab.run(&format!("{link} --input in.ts --output out.ts"));
    let summary = outcome.ends(1, &["of 300 packets were lost"]).summary();
    let received = lab.read("out.ts");
    assert_eq!(summary["packets"], received.len() / 188);
    let mut sent = sent.chunks(188);
    assert!(received.chunks(188).all(|got| sent.any(|each| each == got)));
    assert!(warns(&summary, "inner BER"), "{summary}");
}

#[test]
fn it_relocks_after_a_fade_and_a_change_of_rate_and_counts_the_loss() {
    let lab = Lab::new();
    let mut samples = lab.transmit("--framing dvbs --bits 300800");
    samples[80 * PACKET_SAMPLES..110 * PACKET_SAMPLES].fill(Complex32::ZERO);
    samples.extend(vec![Complex32::ZERO; 50_000]);
    samples.extend(lab.transmit("--framing dvbs --modcod qpsk:5/6 --bits 150400"));
    let noise = 0.2 * power(&samples);
    add_noise(&mut samples, noise, &mut Random(1));
    let outcome = lab.receive(&samples, "--sample-rate 2M --output out.ts");
    let summary = outcome.ends(1, &["incomplete"]).summary();

    // The fade touches 30 packets, and the 11 before them that were still in the interleaver.
    let lost = number(&summary, "packets_lost");
    assert!((41.0..=43.0).contains(&lost), "{summary}");
    assert_eq!(number(&summary, "packets") + lost, 300.0);
    assert_eq!(summary["outages_fade"], 1);
    assert_eq!(summary["modcod"], "qpsk:5/6");
}

#[test]
fn a_lone_receiver_counts_the_packets_that_a_gap_took() {
    let lab = Lab::new();
    let mut samples = lab.transmit("--framing dvbs --bits 150400");
    samples.drain(40 * PACKET_SAMPLES + 1000..44 * PACKET_SAMPLES + 2000);
    let outcome = lab.receive(&samples, "--framing dvbs --sample-rate 2M");
    let summary = outcome.ends(0, &[]).summary();
    // It touches 16, and synchronisation looks ahead, so it may spoil the frame before it too.
    let lost = number(&summary, "packets_lost");
    assert!((16.0..=17.0).contains(&lost), "{summary}");
    assert_eq!(number(&summary, "packets") + lost, 100.0);
    assert_eq!(summary["outages_gap"], 1);
}

#[test]
fn a_tone_near_the_carrier_and_a_dc_offset_are_taken_out_once_they_have_lasted() {
    let link = "link --framing dvbs --modcod qpsk:3/4 --ebn0 5 --bits 752000";
    for fault in ["--tone 30k:-6", "--dc-offset -6"] {
        let summary = Lab::new().summary(&format!("{link} {fault}"));
        assert!(number(&summary, "packets") >= 475.0, "{summary}");
    }
}

#[test]
fn pipes_carry_the_stream_through_pauses_and_a_closed_one_ends_the_run() {
    let lab = Lab::new();
    lab.write("in.ts", stream(30));
    let slow = "(cat in.ts; sleep 0.5; cat in.ts)";
    let rates = "--framing dvbs --symbol-rate 250k --sample-rate 500k";
    for pace in ["", "--realtime"] {
        lab.shell(&format!(
            "{slow} | $trellink tx {rates} {pace} --input - --output - | $trellink rx {rates} --input - --output - >out.ts"
        ))
        .ends(0, &[]);
        assert!(lab.read("out.ts") == stream(30).repeat(2), "{pace}");
    }
    lab.shell("$trellink link --framing dvbs --output - | head -c 376 >out.ts")
        .ends(0, &[]);
    assert_eq!(lab.read("out.ts")[188], 0x47);
}

#[test]
fn scan_and_the_hint_name_the_format_and_its_rate() {
    let lab = Lab::new();
    lab.transmit("--framing dvbs --modcod qpsk:3/4 --bits 1e5 --ebn0 8");
    let input = "--input sent.cf32 --sample-rate 2M";
    let signals = lab.events(&format!("scan {input}"), "signal");
    assert_eq!(signals.len(), 1);
    assert_eq!(signals[0]["framing"], "dvbs");
    lab.run(&format!("rx {input} --framing trellink"))
        .ends(1, &["--framing dvbs"]);
    lab.run(&format!("rx {input} --framing dvbs --modcod qpsk:1/2"))
        .ends(1, &["--modcod qpsk:3/4"]);
}

#[test]
fn a_sweep_falls_steeply() {
    let sweep = "sweep --waveform --framing dvbs --modcod qpsk:3/4 --ebn0 2.7,4.5 --bits 4e5";
    let points = Lab::new().events(sweep, "point");
    assert!(number(&points[0], "ber") > 1e-3, "{}", points[0]);
    assert_eq!(points[1]["bit_errors"], 0);
    assert_eq!(points[1]["frames_lost"], 0);
}

#[test]
fn what_it_cannot_send_is_refused() {
    let lab = Lab::new();
    lab.write("text", "not video");
    for (flags, words) in [
        ("--modcod 8psk:3/4", "qpsk:7/8"),
        ("--modcod qpsk:1/2,qpsk:3/4", "one code rate"),
        ("--scheme uncoded:pam2", "its own codes"),
        ("--baseband", "needs a carrier"),
        ("--decision hard", "soft decisions"),
        ("--puncture 3/4", "another air format"),
        ("--input text", "not an MPEG transport stream"),
    ] {
        lab.run(&format!("link --framing dvbs --bits 1 {flags}"))
            .ends(2, &[words]);
    }

    // A pipe's fault shows only when it comes, and what came before it is still sent.
    lab.write("in.ts", stream(20));
    lab.shell("cat in.ts text | $trellink link --framing dvbs --input - --output out.ts")
        .ends(1, &["byte 3760 is 0x6e"]);
    assert!(lab.read("out.ts") == stream(20));
}

#[test]
#[ignore = "needs GNU Radio"]
fn the_symbols_equal_gnu_radios_at_every_rate() {
    let lab = Lab::new();
    let sent = stream(100);
    lab.write("in.ts", &sent);
    let packet = |bytes| DvbsPacket::new(bytes).unwrap();
    let packets: Vec<_> = sent.chunks(188).map(packet).collect();
    for rate in RATES {
        lab.shell(&format!("{PEER} symbols {rate} in.ts x.cf32"))
            .ends(0, &[]);
        let theirs: Vec<Complex32> = bytemuck::pod_collect_to_vec(&lab.read("x.cf32"));
        let encoder = DvbsEncoder::new(format!("qpsk:{rate}").parse().unwrap());
        let ours = Pipe::new(encoder).push(&packets, End::Open).to_vec();
        assert!(ours.len() > 93_000 && theirs.len() >= ours.len());
        let is_equal = |(a, b): (&Complex32, &Complex32)| (a - b).norm() < 1e-6;
        assert!(ours.iter().zip(&theirs).all(is_equal), "{rate}");
    }
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_signal_is_received_whole_near_the_threshold() {
    let lab = Lab::new();
    let sent = stream(300);
    lab.write("in.ts", &sent);
    for (rate, esn0_db) in RATES.into_iter().zip([2.8, 4.6, 5.6, 6.7, 7.5]) {
        lab.shell(&format!("{PEER} signal {rate} in.ts x.cf32 {esn0_db}"))
            .ends(0, &[]);
        lab.run("rx --input x.cf32 --sample-rate 4M --output out.ts")
            .ends(0, &[]);
        assert!(lab.read("out.ts").starts_with(&sent), "{rate}");
    }
}
