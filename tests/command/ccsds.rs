use crate::common::*;

pub fn frames(outcome: &Outcome) -> Vec<String> {
    outcome.events("frame").iter().map(|frame| frame["hex"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn every_form_survives_a_weak_drifting_channel() {
    let (lab, carrier) = (Lab::new(), "--cfo 900 --drift -40");
    let forms = [
        ("--frame-bytes 223", carrier),
        ("--frame-bytes 50 --rs-basis conventional --differential", carrier),
        ("--frame-bytes 1115 --modulation qpsk --mirror", "--cfo -300 --drift 5"),
        ("--frame-bytes 400 --interleave 8 --baseband --dc-offset 0", ""),
    ];
    lab.write("in", random_bytes(89_200));
    for (form, channel) in forms {
        let line = format!(
            "link --framing ccsds --symbol-rate 9600 --sample-rate 48k --ebn0 4 --clock-ppm 200 {form} {channel} --input in --output out"
        );
        let summary = lab.summary(&line);
        assert!(lab.read("out") == lab.read("in"), "{form}: {summary}");
        assert!(
            (0.05..0.13).contains(&number(&summary, "ber")) && (number(&summary, "ebn0_db") - 3.9).abs() < 0.4,
            "{form}: {summary}"
        );
    }
}

#[test]
fn generator_order_inversion_pairing_and_polarity_are_found() {
    let lab = Lab::new();
    lab.write("in", random_bytes(5 * 223));
    // With a roll-off of 1, the samples at the symbols' centres have the symbols' signs.
    lab.run("tx --framing ccsds --baseband --rolloff 1 --input in --output x.cf32").ends(0, &[]);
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
            changed.skip(variant >> 3).flat_map(|value: f32| value.to_le_bytes().repeat(5)).collect::<Vec<u8>>(),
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
    lab.run("tx --framing ccsds --bits 5e4 --output x.cf32").ends(0, &[]);
    for flags in ["noise.ci8", "x.cf32 --differential", "x.cf32 --frame-bytes 100"] {
        assert!(
            frames(&lab.run(&format!("rx --framing ccsds --json --input {flags}")).ends(1, &["no lock", "--rs-basis"]))
                .is_empty()
        );
    }
}
