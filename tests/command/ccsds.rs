use crate::common::*;
use trellink::Complex32;

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn frames(outcome: &Outcome) -> Vec<String> {
    outcome
        .events("frame")
        .iter()
        .map(|frame| frame["hex"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn every_form_survives_a_weak_drifting_channel() {
    let (lab, carrier) = (Lab::new(), "--cfo 900 --drift -40");
    let forms = [
        ("--frame-bytes 223", carrier),
        (
            "--frame-bytes 50 --rs-basis conventional --differential",
            carrier,
        ),
        (
            "--frame-bytes 1115 --modulation qpsk --mirror",
            "--cfo -300 --drift 5",
        ),
        (
            "--frame-bytes 400 --interleave 8 --baseband --dc-offset 0",
            "",
        ),
    ];
    lab.write("in", random_bytes(89_200));
    for (form, channel) in forms {
        let line = format!(
            "link --framing ccsds --symbol-rate 9600 --sample-rate 48k --ebn0 4 --clock-ppm 200 {form} {channel} --input in --output out"
        );
        let summary = lab.summary(&line);
        assert!(lab.read("out") == lab.read("in"), "{form}: {summary}");
        assert!(
            (0.05..0.13).contains(&number(&summary, "ber"))
                && (number(&summary, "ebn0_db") - 3.9).abs() < 0.4,
            "{form}: {summary}"
        );
    }
}

#[test]
fn generator_order_inversion_pairing_and_polarity_are_found() {
    let lab = Lab::new();
    lab.write("in", random_bytes(5 * 223));
    // With a roll-off of 1, the samples at the symbols' centres have the symbols' signs.
    lab.run("tx --framing ccsds --baseband --rolloff 1 --input in --output x.cf32")
        .ends(0, &[]);
    let symbols: Vec<f32> = lab
        .read("x.cf32")
        .as_chunks::<4>()
        .0
        .iter()
        .step_by(4)
        .map(|&bytes| f32::from_le_bytes(bytes).signum())
        .collect();
    for variant in 0..16 {
        let sign = |bit: usize| if variant >> bit & 1 == 1 { -1.0 } else { 1.0 };
        let changed = symbols
            .as_chunks::<2>()
            .0
            .iter()
            .flat_map(|pair| [pair[variant & 1] * sign(1), pair[!variant & 1] * sign(2)]);
        lab.write(
            "y.f32",
            changed
                .skip(variant >> 3)
                .flat_map(|value: f32| value.to_le_bytes().repeat(5))
                .collect::<Vec<u8>>(),
        );
        lab.run("rx --framing ccsds --baseband --symbol-rate 1k --sample-rate 5k --input y.f32 --output out")
            .ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"), "variant {variant}");
    }
}

#[test]
fn noise_and_wrong_settings_give_no_frames() {
    let lab = Lab::new();
    lab.write("noise.ci8", random_bytes(8_000_000));
    lab.run("tx --framing ccsds --bits 5e4 --output x.cf32")
        .ends(0, &[]);
    for flags in [
        "noise.ci8",
        "x.cf32 --differential",
        "x.cf32 --frame-bytes 100",
    ] {
        assert!(
            frames(
                &lab.run(&format!("rx --framing ccsds --json --input {flags}"))
                    .ends(1, &["no lock", "--rs-basis"])
            )
            .is_empty()
        );
    }
}

const RATES: &str = "--framing ccsds --symbol-rate 9600 --sample-rate 38400";
/// At those rates: the samples of one byte, of the filler before the first frame, and of a frame of 223 bytes.
const BYTE: usize = 64;
const LEAD: usize = 32 * BYTE;
const FRAME: usize = 259 * BYTE;

/// Sends `data` at an Eb/N0 of about 7 dB.
fn send(lab: &Lab, data: &[u8], flags: &str) -> Vec<Complex32> {
    lab.write("in", data);
    lab.transmit(&format!("{RATES} --input in --ebn0 7 {flags}"))
}

#[test]
fn silence_after_a_marker_is_no_frame() {
    let lab = Lab::new();
    let data = random_bytes(5 * 223);
    for kept in [5, 30, 200] {
        let mut samples = send(&lab, &data, "");
        samples.truncate(LEAD + 4 * FRAME + kept * BYTE);
        samples.resize(500_000, Complex32::ZERO);
        assert_eq!(
            frames(&lab.receive(&samples, RATES)).concat(),
            hex(&data[..4 * 223]),
            "{kept}"
        );
    }
}

#[test]
fn a_missing_randomiser_is_found_where_it_can_be_and_doubted_where_not() {
    let lab = Lab::new();
    let telemetry: Vec<u8> = (0..4 * 223)
        .map(|index| if index % 5 == 0 { index as u8 } else { 0 })
        .collect();
    for (data, size) in [(telemetry, ""), (random_bytes(400), "--frame-bytes 100")] {
        let samples = send(&lab, &data, &format!("--randomiser=false {size}"));
        let outcome = lab
            .receive(&samples, &format!("{RATES} {size}"))
            .ends(0, &[]);
        assert_eq!(frames(&outcome).concat(), hex(&data));
        assert!(warns(&outcome.summary(), "no randomiser"));
    }
    // With random data and the full code, the signal is also a standard one with other data.
    let data = random_bytes(4 * 223);
    let samples = send(&lab, &data, "--randomiser=false");
    lab.receive(&samples, RATES).ends(0, &["--randomiser"]);
    assert_eq!(
        frames(&lab.receive(&samples, &format!("{RATES} --randomiser=false"))).concat(),
        hex(&data)
    );
}

#[test]
fn a_wrong_frame_size_gives_no_frames_and_names_the_right_one() {
    let lab = Lab::new();
    let samples = send(&lab, &random_bytes(1140), "--frame-bytes 114");
    for size in [110, 113, 115, 120, 223] {
        let outcome = lab
            .receive(&samples, &format!("{RATES} --frame-bytes {size}"))
            .ends(1, &["--frame-bytes 114"]);
        assert!(frames(&outcome).is_empty(), "{size}");
    }
}

#[test]
fn losses_follow_from_time_and_a_file_with_holes_fails() {
    let lab = Lab::new();
    let sent = send(&lab, &random_bytes(100 * 223), "");
    let gappy: Vec<Complex32> = sent
        .chunks(38_400)
        .flat_map(|second| &second[..second.len() - 77])
        .copied()
        .collect();
    let mut silenced = sent.clone();
    silenced[LEAD + 20 * FRAME..LEAD + 60 * FRAME].fill(Complex32::ZERO);
    for (samples, least_lost) in [(gappy, 30.0), (silenced, 40.0)] {
        let summary = lab.receive(&samples, RATES).ends(0, &[]).summary();
        assert!(number(&summary, "frames_lost") >= least_lost, "{summary}");
        assert_eq!(
            number(&summary, "frames") + number(&summary, "frames_lost"),
            100.0,
            "{summary}"
        );
        lab.receive(&samples, &format!("{RATES} --output out"))
            .ends(1, &["lost"]);
    }
}

#[test]
fn a_transmitter_that_pauses_loses_no_frames_by_it() {
    let lab = Lab::new();
    let data = random_bytes(2 * 223);
    let burst = send(&lab, &data, "");
    let mut samples = Vec::new();
    for pause in [20_001, 33_333, 50_000, 777_777, 0] {
        samples.extend(&burst);
        samples.resize(samples.len() + pause, Complex32::ZERO);
    }
    let summary = lab
        .receive(&samples, &format!("{RATES} --output out"))
        .ends(0, &[])
        .summary();
    assert!(
        summary["frames_lost"] == 0 && warns(&summary, "pause"),
        "{summary}"
    );
    assert!(lab.read("out") == data.repeat(5));
}

#[test]
fn the_gate_judges_the_decoded_data() {
    let lab = Lab::new();
    let summary = lab.summary("link --framing ccsds --ebn0 4 --bits 1e6 --max-ber 1e-3");
    assert!(
        number(&summary, "ber") > 0.05 && summary["warnings"] == serde_json::json!([]),
        "{summary}"
    );
    lab.run("link --framing ccsds --ebn0 2 --bits 1e6 --max-ber 1e-2")
        .ends(1, &["lost frames", "--max-ber"]);
}

#[test]
fn a_fade_with_a_gap_in_it_and_the_loss_of_every_other_frame_are_counted() {
    let lab = Lab::new();
    let sent = send(&lab, &random_bytes(30 * 223), "");
    let mut faded = sent.clone();
    faded[LEAD + 17 * FRAME..LEAD + 27 * FRAME].fill(Complex32::ZERO);
    faded.drain(LEAD + 19 * FRAME..LEAD + 19 * FRAME + 777);
    let mut halved = sent;
    for frame in (1..29).step_by(2) {
        halved[LEAD + frame * FRAME + BYTE..LEAD + (frame + 1) * FRAME].fill(Complex32::ZERO);
    }
    for (samples, least_lost) in [(faded, 10.0), (halved, 14.0)] {
        let outcome = lab.receive(&samples, &format!("{RATES} --output out"));
        let summary = outcome.ends(1, &["lost"]).summary();
        let lost = number(&summary, "frames_lost");
        assert!(lost >= least_lost, "{summary}");
        assert_eq!(number(&summary, "frames") + lost, 30.0, "{summary}");
    }
}

#[test]
fn a_frame_that_the_end_of_the_run_cuts_off_is_not_lost() {
    let lab = Lab::new();
    let sent = send(&lab, &random_bytes(8 * 223), "");
    for kept in [140, 180, 220, 250] {
        let samples = &sent[..LEAD + 6 * FRAME + kept * BYTE];
        let summary = lab.receive(samples, RATES).ends(0, &[]).summary();
        assert_eq!(summary["frames_lost"], 0, "{kept}: {summary}");
    }
}
