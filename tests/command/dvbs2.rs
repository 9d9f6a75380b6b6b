//! DVB-S2 through the command, and against GNU Radio's transmitter.

use crate::common::{Lab, Random, add_noise, number, power, random_bytes, warns};
use trellink::Complex32;
use trellink::phy::dvbs2::{Modcod, Mode, Modulator, Packer};
use trellink::phy::transport::{PACKET_BYTES, Packet, SYNC_BYTE};
use trellink::stage::{End, Pipe};

const GNU_RADIO: &str = "/usr/bin/python3 $repository/tests/command/dvbs2_peer.py";

fn stream(packets: usize) -> Vec<u8> {
    let mut bytes = random_bytes(packets * PACKET_BYTES);
    for packet in bytes.chunks_mut(PACKET_BYTES) {
        packet[0] = SYNC_BYTE;
    }
    bytes
}

fn packets(bytes: &[u8]) -> &[Packet] {
    bytes.as_chunks().0
}

#[test]
fn a_link_is_clean_just_above_the_threshold_and_counts_errors_below_it() {
    let link = "link --framing dvbs2 --pilots --cfo 50k --clock-ppm 50";
    let summary = Lab::new().summary(&format!("{link} --esn0 1.2 --bits 1e6"));
    assert_eq!(
        (number(&summary, "ber"), number(&summary, "per")),
        (0.0, 0.0)
    );
    assert_eq!(summary["modcod"], "qpsk:1/2");
    assert_eq!(number(&summary, "frames"), 32.0);
    // Q(√1.318) is 0.1255, and two million bits leave a deviation of 0.0003.
    assert!(
        (number(&summary, "uncoded_ber") - 0.1255).abs() < 0.002,
        "{summary}"
    );
    assert!(
        (number(&summary, "esn0_db") - 1.2).abs() < 0.15,
        "{summary}"
    );
    assert!(
        (number(&summary, "cfo_hz") - 50e3).abs() < 20.0,
        "{summary}"
    );

    let summary = Lab::new().summary(&format!("{link} --esn0 0 --bits 1e5"));
    assert_eq!(
        (number(&summary, "per"), number(&summary, "fer")),
        (1.0, 1.0)
    );
    assert!((0.08..0.2).contains(&number(&summary, "ber")), "{summary}");
    assert!(number(&summary, "bits") > 1e5);
}

#[test]
fn a_stream_in_changing_modes_arrives_whole_with_no_settings() {
    let lab = Lab::new();
    lab.write("sent.ts", stream(333));
    let modes = "8psk:2/3:pilots,dummy,qpsk:1/4:short,32apsk:9/10,16apsk:5/6:short:pilots";
    let air = "--symbol-rate 333k --sample-rate 1M --rolloff 0.2 --esn0 17 --cfo -16k --mirror";
    let samples = lab.transmit(&format!(
        "--framing dvbs2 --input sent.ts --modcod {modes} {air}"
    ));
    let summary = lab
        .receive(&samples, "--sample-rate 1M --output got.ts")
        .ends(0, &["--framing dvbs2"])
        .summary();
    assert!(lab.read("got.ts") == lab.read("sent.ts"));
    assert_eq!(
        (number(&summary, "packets"), number(&summary, "per")),
        (333.0, 0.0)
    );
    assert!(
        summary["ber"].is_null() && summary["warnings"] == serde_json::json!([]),
        "{summary}"
    );
    assert_eq!(
        lab.events("scan --input received.cf32 --sample-rate 1M", "signal")[0]["framing"],
        "dvbs2"
    );
}

#[test]
fn it_relocks_after_an_outage_and_passes_no_damaged_packet() {
    let lab = Lab::new();
    let sent = stream(400);
    lab.write("sent.ts", &sent);
    let mut samples =
        lab.transmit("--framing dvbs2 --input sent.ts --modcod qpsk:3/4 --short-frames");
    let noise = 0.3 * power(&samples);
    let frame = 2 * 8190;
    samples[10 * frame + 3000..15 * frame + 3000].fill(Complex32::ZERO);
    samples.drain(30 * frame + 1001..30 * frame + 5000);
    add_noise(&mut samples, noise, &mut Random(1));
    let summary = lab
        .receive(&samples, "--output got.ts")
        .ends(1, &["packets were lost"])
        .summary();
    let got = lab.read("got.ts");
    let mut sent_packets = packets(&sent).iter();
    assert!(
        packets(&got)
            .iter()
            .all(|packet| sent_packets.any(|sent| sent == packet))
    );
    assert_eq!(
        number(&summary, "packets") + number(&summary, "packets_lost"),
        400.0
    );
    // Seven frames of 7.7 packets were hit, and two more packets straddle the ends of the two faults.
    assert!(
        (54.0..=57.0).contains(&number(&summary, "packets_lost")),
        "{summary}"
    );
    assert_eq!(number(&summary, "outages"), 2.0);
}

#[test]
fn an_echo_does_not_bring_a_frame_twice() {
    let lab = Lab::new();
    lab.write("sent.ts", stream(40));
    lab.summary("link --framing dvbs2 --modcod qpsk:1/4 --esn0 20 --echo 3:-1 --input sent.ts --output got.ts");
    assert!(lab.read("got.ts") == lab.read("sent.ts"));
}

#[test]
fn a_second_transmission_is_no_loss_but_a_silence_before_it_is_named() {
    let lab = Lab::new();
    lab.write("sent.ts", stream(30));
    let one = lab.transmit("--framing dvbs2 --short-frames --input sent.ts");
    for (silence, is_named) in [(0, false), (60_000, true)] {
        let both = [&one[..], &vec![Complex32::ZERO; silence], &one].concat();
        let summary = lab.receive(&both, "--output got.ts").ends(0, &[]).summary();
        assert!(lab.read("got.ts") == lab.read("sent.ts").repeat(2));
        assert_eq!(warns(&summary, "silence"), is_named, "{summary}");
    }
}

#[test]
fn a_list_of_modes_has_the_ebn0_that_was_set() {
    let link = "link --framing dvbs2 --modcod qpsk:1/4,32apsk:3/4 --pilots --ebn0 14 --bits 1.9e5";
    let summary = Lab::new().summary(link);
    // 4000 known symbols leave a deviation of 0.07 dB.
    assert!(
        (number(&summary, "ebn0_db") - 14.0).abs() < 0.3,
        "{summary}"
    );
}

#[test]
fn bursts_from_a_pipe_lose_nothing() {
    let lab = Lab::new();
    lab.write("sent.ts", stream(30));
    lab.shell(
        "(head -c 188 sent.ts; sleep 0.5; tail -c +189 sent.ts) \
        | $trellink tx --framing dvbs2 --input - --output - \
        | $trellink rx --framing dvbs2 --symbol-rate 1M --input - --output - > got.ts",
    )
    .ends(0, &[]);
    assert!(lab.read("got.ts") == lab.read("sent.ts"));
}

#[test]
fn a_gold_code_must_be_given_and_a_setting_that_the_frames_overrule_is_named() {
    let lab = Lab::new();
    let samples =
        lab.transmit("--framing dvbs2 --short-frames --gold 77 --rolloff 0.2 --esn0 8 --bits 3e4");
    let summary = lab.receive(&samples, "--framing dvbs2").summary();
    assert!(
        warns(&summary, "--gold") && number(&summary, "packets") == 0.0,
        "{summary}"
    );
    let summary = lab
        .receive(&samples, "--gold 77 --pilots --rolloff 0.35")
        .summary();
    assert_eq!(number(&summary, "ber"), 0.0);
    assert!(
        warns(&summary, "--pilots has no effect") && warns(&summary, "--rolloff 0.2"),
        "{summary}"
    );
    lab.receive(&samples, "--framing ccsds")
        .ends(1, &["--framing dvbs2"]);
}

#[test]
fn mistakes_are_refused_with_their_remedies() {
    let lab = Lab::new();
    lab.write("words.txt", "no transport stream".repeat(50));
    for (flags, words) in [
        ("--modcod 8psk:1/2", "8psk:3/5, 8psk:2/3"),
        ("--modcod 64qam:1/2", "32apsk"),
        ("--modcod qpsk:1/2:long", "short or pilots"),
        ("--modcod qpsk:9/10 --short-frames", "no short frames"),
        ("--modcod dummy", "carry nothing"),
        ("--rolloff 0.5", "0.35, 0.25 or 0.2"),
        ("--gold 262143", "262142"),
        ("--ebn0 3 --esn0 3", "keep one"),
        ("--input words.txt", "transport stream"),
    ] {
        lab.run(&format!("link --framing dvbs2 --bits 1e4 {flags}"))
            .ends(2, &[words]);
    }
}

#[test]
fn a_sweep_counts_the_errors_of_failed_frames() {
    let sweep =
        "sweep --waveform --framing dvbs2 --modcod 8psk:3/4 --short-frames --ebn0 3.5,6 --bits 1e5";
    let points = Lab::new().events(sweep, "point");
    assert_eq!(points[0]["scheme"], "dvbs2:8psk:3/4:short");
    assert!(
        (0.02..0.12).contains(&number(&points[0], "ber")),
        "{}",
        points[0]
    );
    assert_eq!(number(&points[points.len() - 1], "ber"), 0.0);
}

#[test]
#[ignore = "needs GNU Radio"]
fn the_symbols_are_gnu_radios_in_every_mode() {
    let lab = Lab::new();
    let sent = stream(120);
    lab.write("sent.ts", &sent);
    let mut cases = Vec::new();
    for normal in Modcod::all().map(Mode::new) {
        for mode in [Ok(normal), normal.with_short_frames()]
            .into_iter()
            .flatten()
        {
            for mode in [mode, mode.with_pilots()] {
                let rolloff = [0.35, 0.25, 0.2][cases.len() % 3];
                cases.push((
                    mode,
                    rolloff,
                    [0, 1, 12_345, 131_071, 262_141][cases.len() % 5],
                ));
            }
        }
    }
    assert_eq!(cases.len(), 104);
    let words: Vec<String> = cases
        .iter()
        .map(|(mode, rolloff, gold)| format!("{mode},{rolloff},{gold}"))
        .collect();
    lab.shell(&format!("{GNU_RADIO} symbols sent.ts {}", words.join(" ")))
        .ends(0, &[]);
    for (index, (mode, rolloff, gold)) in cases.into_iter().enumerate() {
        let mut packer = Packer::new(&[mode], rolloff).unwrap();
        packets(&sent).iter().for_each(|packet| packer.add(packet));
        let mut frames = [Default::default(); 3];
        for frame in &mut frames {
            assert_eq!(packer.take_frame(frame), mode.data_bytes());
        }
        let mut modulator = Pipe::new(Modulator::new(gold).unwrap());
        let ours = modulator.push(&frames, End::Stream);
        let theirs: Vec<Complex32> =
            bytemuck::pod_collect_to_vec(&lab.read(&format!("{index}.cf32")));
        assert!(theirs.len() >= 2 * mode.symbols(), "{mode}");
        assert!(
            ours.iter()
                .zip(theirs)
                .all(|(ours, theirs)| (ours - theirs).norm() < 1e-5),
            "{mode}"
        );
    }
}

#[test]
#[ignore = "needs GNU Radio"]
fn gnu_radios_signal_is_received_near_the_ideal_threshold() {
    let lab = Lab::new();
    let sent = stream(500);
    lab.write("sent.ts", &sent);
    for (mode, rolloff, margin) in [
        ("qpsk:1/2:pilots", 0.35, 0.2),
        ("8psk:3/4", 0.25, 0.5),
        ("32apsk:4/5:pilots", 0.2, 0.4),
    ] {
        let parsed: Mode = mode.parse().unwrap();
        let esn0_db = parsed.modcod().unwrap().ideal_esn0_db() + margin;
        lab.shell(&format!(
            "{GNU_RADIO} signal sent.ts {mode},{rolloff},0 {esn0_db} air.cf32"
        ))
        .ends(0, &[]);
        let summary = lab.summary("rx --input air.cf32 --sample-rate 2M --output got.ts");
        let got = lab.read("got.ts");
        // GNU Radio sends only whole frames, and its shaper keeps back the end of the last.
        assert!(
            sent.starts_with(&got)
                && got.len() > sent.len() - 2 * parsed.data_bytes() - PACKET_BYTES,
            "{summary}"
        );
        assert!(
            (number(&summary, "esn0_db") - f64::from(esn0_db)).abs() < 0.4,
            "{summary}"
        );
    }
}
