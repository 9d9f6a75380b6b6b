//! The variants of CCSDS.

use crate::ccsds::{frames, hex};
use crate::common::*;
use trellink::Complex32;

const RATES: &str = "--symbol-rate 9600 --sample-rate 38400";

#[test]
fn rx_finds_each_variant_with_no_flags_and_names_it() {
    let lab = Lab::new();
    let data = random_bytes(3600);
    lab.write("in", &data);
    for (variant, ebn0_db) in [
        ("--ccsds-code rs --interleave 3 --frame-bytes 300", 8),
        ("--puncture 2/3 --differential --frame-bytes 100", 5),
        (
            "--modulation qpsk --puncture 7/8 --rs-basis conventional --frame-bytes 200",
            7,
        ),
        ("--modulation oqpsk --puncture 5/6 --frame-bytes 180", 6),
        ("--modulation oqpsk --ccsds-code none --frame-bytes 360", 13),
        ("--modulation gmsk --puncture 3/4 --frame-bytes 150", 6),
        ("--modulation gmsk --precoding=false --frame-bytes 150", 7),
        ("--modulation fsk2 --ccsds-code conv --frame-bytes 120", 12),
    ] {
        let samples = lab.transmit(&format!(
            "--framing ccsds {RATES} {variant} --input in --ebn0 {ebn0_db} --cfo 300 --clock-ppm 50 --mirror"
        ));
        let flags: Vec<&str> = variant.split(" --").collect();
        let outcome = lab.receive(&samples, "--sample-rate 38400").ends(0, &flags);
        assert!(frames(&outcome).concat() == hex(&data), "{variant}");
    }
}

#[test]
fn a_pipe_gives_its_first_frame_although_the_format_shows_only_later() {
    let lab = Lab::new();
    lab.write("in", random_bytes(2048 * 6));
    let link = format!("--framing ccsds {RATES}");
    lab.shell(&format!(
        "$trellink tx {link} --modulation qpsk --ccsds-code conv --frame-bytes 2048 --ebn0 8 --input in --output - | $trellink rx {link} --input - --output out"
    ))
    .ends(0, &["--ccsds-code conv", "--frame-bytes 2048", "unchecked"]);
    assert!(lab.read("out") == lab.read("in"));
}

#[test]
fn a_stated_flag_is_obeyed_and_one_with_no_effect_is_refused() {
    let lab = Lab::new();
    let samples = lab.transmit("--framing ccsds --puncture 3/4 --bits 1e4 --ebn0 8");
    for wrong in [
        "--puncture 1/2",
        "--rs-basis conventional",
        "--ccsds-code rs",
    ] {
        let outcome = lab.receive(&samples, &format!("--framing ccsds {wrong}"));
        assert!(frames(&outcome.ends(1, &["--puncture 3/4"])).is_empty());
    }
    let outcome = lab.receive(&samples, "--framing ccsds --ccsds-code conv");
    assert_eq!(frames(&outcome.ends(0, &[]))[0].len(), 2 * 255);
    for (flags, remedy) in [
        ("--ccsds-code rs --puncture 2/3", "no convolutional code"),
        ("--ccsds-code conv --interleave 2", "no Reed-Solomon code"),
        ("--precoding", "--modulation gmsk"),
        ("--modulation 8psk", "oqpsk"),
        ("--frame-bytes 2000", "--ccsds-code conv"),
    ] {
        lab.run(&format!("link --framing ccsds --bits 1 {flags}"))
            .ends(2, &[remedy]);
    }
}

#[test]
fn frames_with_no_outer_code_have_a_true_ber() {
    let lab = Lab::new();
    // BPSK has 0.0125 at 4 dB. With 12,500 errors, 6 % is four deviations and 0.04 dB.
    let flags = "--framing ccsds --ccsds-code none --ebn0 4";
    lab.write("in", random_bytes(223 * 560));
    let samples = lab.transmit(&format!("{flags} --modulation qpsk --bits 1e6"));
    for summary in [
        lab.summary(&format!("link {flags} --bits 1e6")),
        lab.receive(&samples, "").ends(0, &[]).summary(),
        lab.run(&format!("link {flags} --input in --json"))
            .ends(1, &["wrong bits"])
            .summary(),
    ] {
        assert!(
            (number(&summary, "ber") / 0.0125 - 1.0).abs() < 0.06
                && (number(&summary, "ebn0_db") - 4.0).abs() < 0.15
                && summary["frames_lost"] == 0,
            "{summary}"
        );
    }
}

#[test]
fn a_weak_signal_is_not_taken_for_one_with_no_outer_code() {
    let lab = Lab::new();
    for (code, ebn0_db) in [("concatenated", 0.7), ("rs", 3.5)] {
        let samples = lab.transmit(&format!(
            "--framing ccsds --ccsds-code {code} --ebn0 {ebn0_db} --bits 6e4"
        ));
        let outcome = lab.receive(&samples, "--framing ccsds");
        assert!(frames(&outcome.ends(1, &["too weak"])).is_empty());
    }
}

/// The samples of one byte at rate 1/2, and the bytes of filler at each end of a burst.
const BYTE: usize = 16 * 4;
const FILLER: usize = 32;

/// A noiseless burst of these data.
fn burst(lab: &Lab, data: &[u8], flags: &str) -> Vec<Complex32> {
    lab.write("in", data);
    lab.transmit(&format!("--framing ccsds {RATES} {flags} --input in"))
}

/// Turns the phase over for 60 bytes in each of the first frames, which spoils them and leaves their signal clean.
fn spoil(samples: &mut [Complex32], frames: usize) {
    for frame in 0..frames {
        let start = BYTE * (FILLER + 259 * frame + 80);
        for sample in &mut samples[start..start + 60 * BYTE] {
            *sample = -*sample;
        }
    }
}

#[test]
fn spoilt_first_frames_are_not_taken_for_ones_with_no_outer_code() {
    let lab = Lab::new();
    let data = random_bytes(223 * 60);
    let mut samples = burst(&lab, &data, "--rs-basis conventional");
    spoil(&mut samples, 12);
    let outcome = lab.receive(&samples, &format!("--framing ccsds {RATES}"));
    let outcome = outcome.ends(0, &[]);
    assert!(frames(&outcome).concat() == hex(&data[223 * 12..]));
    assert_eq!(outcome.summary()["frames_lost"], 12);
}

#[test]
fn a_guess_that_is_overturned_fails_the_file() {
    let lab = Lab::new();
    let mut samples = burst(&lab, &random_bytes(223 * 70), "");
    spoil(&mut samples, 50);
    lab.receive(&samples, &format!("--framing ccsds {RATES} --output out"))
        .ends(1, &["overturn the guess", "the file holds"]);
}

#[test]
fn one_transmitter_may_follow_another_in_a_file() {
    let lab = Lab::new();
    let data = random_bytes(1140 + 2230);
    let first = "--frame-bytes 114 --rs-basis conventional --ebn0 12";
    let mut samples = burst(&lab, &data[..1140], first);
    samples.extend(burst(&lab, &data[1140..], "--ebn0 12"));
    let outcome = lab.receive(&samples, &format!("--framing ccsds {RATES}"));
    assert!(frames(&outcome.ends(0, &[])).concat() == hex(&data));
}

#[test]
fn a_hint_names_the_flags_that_must_go_back_to_their_defaults() {
    let lab = Lab::new();
    let samples = burst(&lab, &random_bytes(2230), "--ebn0 12");
    let wrong = "--modulation qpsk --differential";
    let hint = "give --framing ccsds --differential=false --modulation bpsk:";
    lab.receive(&samples, &format!("--framing ccsds {RATES} {wrong}"))
        .ends(1, &[hint]);
}

#[test]
fn a_link_with_no_noise_has_no_warning() {
    let summary = Lab::new().summary("link --framing ccsds --modulation gmsk --bits 3e5");
    assert!(!warns(&summary, "fades"), "{summary}");
}

/// The frame with its error control field.
fn with_fecf(data: &[u8]) -> Vec<u8> {
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(data);
    [data, &crc.to_be_bytes()].concat()
}

#[test]
fn a_crc_is_found_and_keeps_out_the_frames_with_errors() {
    let lab = Lab::new();
    let sent: Vec<_> = random_bytes(98 * 200).chunks(98).map(with_fecf).collect();
    lab.write("in", sent.concat());
    let samples = lab.transmit(
        "--framing ccsds --ccsds-code none --frame-bytes 100 --randomiser=false --ebn0 7.5 --input in",
    );
    let outcome = lab
        .receive(&samples, "--framing ccsds")
        .ends(0, &["CRC-16"]);
    let known: Vec<String> = sent.iter().map(|frame| hex(frame)).collect();
    assert!(frames(&outcome).iter().all(|frame| known.contains(frame)));
    // A BER of 4.0e-4 spoils 27 % of the frames.
    let summary = outcome.summary();
    let lost = number(&summary, "frames_lost");
    assert!((30.0..80.0).contains(&lost), "{summary}");
    assert_eq!(number(&summary, "frames") + lost, 200.0);
    assert!(warns(&summary, "no randomiser") && !warns(&summary, "unchecked"));
}

#[test]
fn the_concatenated_link_is_as_good_as_an_ideal_receiver() {
    // The ideal of benches/ccsds.py loses 20 % at 2 dB. Of 1122 frames, trellink's 12 % are eight deviations fewer.
    for modulation in ["bpsk", "qpsk"] {
        let summary = Lab::new().summary(&format!(
            "link --framing ccsds --modulation {modulation} --ebn0 2 --cfo 3k --clock-ppm 40 --bits 2e6"
        ));
        assert!(number(&summary, "fer") < 0.2, "{summary}");
    }
}

#[test]
fn the_weather_satellites_flowgraphs_receive_their_signals() {
    let lab = Lab::new();
    lab.write("in", random_bytes(892 * 8));
    for (flowgraph, sample_rate) in [
        ("meteor-lrpt", "140k"),
        ("meteor-lrpt --modulation qpsk --differential=false", "140k"),
        ("goes-hrit", "2.4M"),
    ] {
        let flags = format!("{flowgraph} --sample-rate {sample_rate}");
        lab.run(&format!(
            "tx {flags} --ebn0 4 --cfo 2k --input in --output pass.cf32"
        ))
        .ends(0, &[]);
        lab.run(&format!("rx {flags} --input pass.cf32 --output out"))
            .ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"), "{flowgraph}");
    }
}

#[test]
fn meteor_is_received_from_a_recording_that_is_narrower_than_its_signal() {
    const HALF_SPAN: i32 = 48;
    let lab = Lab::new();
    lab.write("in", random_bytes(892 * 4));
    let wide = lab.transmit("meteor-lrpt --sample-rate 288k --ebn0 4 --cfo 2k --input in");
    // A windowed sinc that cuts off at 46 kHz, before every third sample is kept.
    let tap = |n: i32| {
        let angle = std::f32::consts::PI * (n as f32 + 0.5);
        (angle * 0.32).sin() / angle * (angle / (2 * HALF_SPAN) as f32).cos().powi(2)
    };
    let taps: Vec<f32> = (-HALF_SPAN..HALF_SPAN).map(tap).collect();
    let filter = |window: &[Complex32]| window.iter().zip(&taps).map(|(x, tap)| x * tap).sum();
    let narrow: Vec<Complex32> = wide.windows(taps.len()).step_by(3).map(filter).collect();
    for flowgraph in ["meteor-lrpt", ""] {
        lab.receive(
            &narrow,
            &format!("{flowgraph} --sample-rate 96k --output out"),
        )
        .ends(0, &["roll-off"]);
        assert!(lab.read("out") == lab.read("in"), "{flowgraph}");
    }
}

#[test]
fn unprecoded_gmsk_is_within_a_decibel_of_precoded() {
    let summary = Lab::new().summary(
        "link --framing ccsds --modulation gmsk --precoding=false --differential --mirror --ebn0 3 --bits 3e5",
    );
    assert!(number(&summary, "fer") < 0.05, "{summary}");
}

const PEER: &str = "/usr/bin/python3 $repository/tests/command/ccsds_peers.py";

/// Each variant in the peer's words, which all have frames of 200 or 600 bytes.
const PEER_VARIANTS: [&str; 10] = [
    "frame_bytes=200",
    "frame_bytes=600 code=rs interleave=3 basis=conventional differential=true",
    "frame_bytes=200 code=conv modulation=qpsk",
    "frame_bytes=600 code=none modulation=qpsk",
    "frame_bytes=200 puncture=2/3 randomiser=false",
    "frame_bytes=600 puncture=3/4 interleave=4 modulation=qpsk",
    "frame_bytes=200 puncture=5/6 modulation=oqpsk differential=true",
    "frame_bytes=200 puncture=7/8",
    "frame_bytes=200 modulation=gmsk precoding=true",
    "frame_bytes=200 modulation=gmsk precoding=false",
];

fn as_flags(variant: &str) -> String {
    let renamed = variant
        .replace("code=", "ccsds-code=")
        .replace("basis", "rs-basis")
        .replace('_', "-");
    format!("--{}", renamed.replace(' ', " --"))
}

#[test]
#[ignore = "needs GNU Radio and gr-satellites"]
fn gnu_radios_frames_are_received_with_no_flags() {
    let lab = Lab::new();
    lab.write("in", random_bytes(4800));
    for variant in PEER_VARIANTS {
        lab.shell(&format!("{PEER} send in x.cf32 {variant} esn0=17"))
            .ends(0, &[]);
        lab.run("rx --input x.cf32 --sample-rate 38400 --output out")
            .ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"), "{variant}");
    }
}

#[test]
#[ignore = "needs GNU Radio and gr-satellites"]
fn gnu_radio_decodes_our_frames() {
    let lab = Lab::new();
    lab.write("in", random_bytes(1800));
    for variant in PEER_VARIANTS {
        let flags = as_flags(variant);
        lab.run(&format!(
            "tx --framing ccsds {RATES} {flags} --input in --output x.cf32"
        ))
        .ends(0, &[]);
        lab.shell(&format!("{PEER} receive x.cf32 out {variant}"))
            .ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"), "{variant}");
    }
}
