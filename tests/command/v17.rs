//! V.17, alone and with spandsp.

use crate::common::*;
use std::f64::consts::TAU;

const RATES: [u32; 4] = [7200, 9600, 12000, 14400];

fn lab_with_page(bytes: usize) -> (Lab, Vec<u8>) {
    let lab = Lab::new();
    let page = random_bytes(bytes);
    lab.write("page", &page);
    (lab, page)
}

fn read_audio(lab: &Lab, name: &str) -> Vec<f64> {
    let bytes = lab.read(name);
    let samples = bytes.as_chunks::<2>().0.iter();
    samples
        .map(|&pair| i16::from_le_bytes(pair).into())
        .collect()
}

fn write_audio(lab: &Lab, name: &str, audio: &[f64]) {
    let samples = audio.iter().map(|sample| sample.round() as i16);
    lab.write(name, Vec::from_iter(samples.flat_map(i16::to_le_bytes)));
}

fn mean_square(audio: &[f64]) -> f64 {
    audio.iter().map(|sample| sample * sample).sum::<f64>() / audio.len() as f64
}

#[test]
fn a_file_arrives_exactly_in_every_kind_of_recording_with_no_flags() {
    let (lab, page) = lab_with_page(3001);
    for (name, flags) in [
        ("a.s16", "--bit-rate 7200"),
        ("a.raw", "--bit-rate 9600 --echo-protection"),
        ("a.wav", "--bit-rate 12000 --training short"),
        ("b.wav", "--sample-rate 48k"),
        ("c.wav", "--sample-rate 11025"),
        ("a.sigmf", "--carrier 1700"),
    ] {
        let line = "--ebn0 22 --cfo -7 --clock-ppm 100";
        lab.run(&format!(
            "tx --framing v17 --input page --output {name} {flags} {line}"
        ))
        .ends(0, &[]);
        let summary = lab.summary(&format!("rx --input {name} --output received"));
        assert!(lab.read("received") == page, "{name}");
        assert!(
            summary["ber"].is_null() && summary["bits"] == 8 * 3001 && !warns(&summary, ""),
            "{summary}"
        );
    }
    // One channel, of 16 bits.
    assert_eq!(lab.read("a.wav")[58], 1);

    for name in ["a.s16", "a.wav", "b.wav"] {
        let signals = lab.events(&format!("scan --input {name}"), "signal");
        assert!(
            signals.len() == 1 && signals[0]["framing"] == "v17",
            "{name} {signals:?}"
        );
    }
}

#[test]
fn audio_goes_through_a_pipe() {
    let (lab, page) = lab_with_page(5000);
    let script = "$trellink tx --framing v17 --input page --output - | $trellink rx --framing v17 --input - --output received";
    lab.shell(script).ends(0, &[]);
    assert!(lab.read("received") == page);
}

#[test]
fn the_simulated_noise_has_the_power_that_its_ebn0_says() {
    let lab = Lab::new();
    let flags = "tx --framing v17 --bit-rate 12000 --bits 5e5 --phase 0";
    lab.run(&format!("{flags} --output clean.s16")).ends(0, &[]);
    lab.run(&format!("{flags} --ebn0 10 --output noisy.s16"))
        .ends(0, &[]);
    let clean = read_audio(&lab, "clean.s16");
    let noisy = read_audio(&lab, "noisy.s16");
    let noise: Vec<f64> = noisy.iter().zip(&clean).map(|(a, b)| a - b).collect();

    let eb = mean_square(&clean) / 12000.0;
    let n0 = mean_square(&noise) / 4000.0;
    assert!((10.0 * (eb / n0).log10() - 10.0).abs() < 0.06, "{eb} {n0}");
}

#[test]
fn a_link_is_near_the_ideal_decoder_and_measures_its_line() {
    // The ideal decoder has a BER of 1e-4 at 14.85 dB and at 10.4 dB.
    for (rate, ebn0_db) in [(14400, 15.6), (9600, 11.2)] {
        let summary = Lab::new().summary(&format!(
            "link --framing v17 --bit-rate {rate} --ebn0 {ebn0_db} --cfo 7 --clock-ppm -100 --bits 2e6 --max-ber 1e-4"
        ));
        assert!(
            number(&summary, "bits") > 1.99e6
                && summary["scheme"] == format!("v17:{rate}")
                && (number(&summary, "ebn0_db") - ebn0_db).abs() < 0.2
                && (number(&summary, "clock_ppm") + 100.0).abs() < 2.0
                // The clock takes 0.18 Hz from the carrier.
                && (number(&summary, "cfo_hz") - 6.82).abs() < 0.2,
            "{summary}"
        );
    }
}

#[test]
fn a_break_fails_a_file_and_leaves_its_bytes_in_place() {
    let (lab, page) = lab_with_page(9000);
    lab.run("tx --framing v17 --input page --output a.s16")
        .ends(0, &[]);
    let mut audio = read_audio(&lab, "a.s16");
    audio[20_000..20_400].fill(0.0);
    write_audio(&lab, "b.s16", &audio);
    lab.run("rx --framing v17 --input b.s16 --output received")
        .ends(1, &["incomplete"]);
    assert!(lab.read("received")[3000..] == page[3000..]);

    // A signal that never comes back fails too, but the user may have meant a recording to stop.
    audio[20_000..].fill(0.0);
    write_audio(&lab, "b.s16", &audio);
    lab.run("rx --framing v17 --input b.s16 --output received")
        .ends(1, &["incomplete"]);
    let summary = lab.summary("rx --input a.s16 --duration 3 --output received");
    let received = lab.read("received");
    assert!(warns(&summary, "middle of a burst") && received.len() > 2700);
    assert!(page.starts_with(&received));
}

/// The audio of a page at 14400 bit/s.
fn send_page(lab: &Lab, flags: &str) -> Vec<f64> {
    lab.run(&format!(
        "tx --framing v17 --input page --output a.s16 {flags}"
    ))
    .ends(0, &[]);
    read_audio(lab, "a.s16")
}

const RECEIVE: &str = "rx --framing v17 --input b.s16 --output received";

#[test]
fn a_burst_whose_training_fails_is_missed_aloud() {
    let (lab, page) = lab_with_page(1000);
    let long = send_page(&lab, "");
    let short = send_page(&lab, "--training short");
    // A dropout at the start of segment 2, a slip in its middle, and one at segment 4 of each training.
    for (burst, gap, silence) in [
        (&long, 800..2200, 1400),
        (&long, 5000..5003, 0),
        (&long, 11_100..11_180, 0),
        (&short, 1100..1350, 0),
    ] {
        let mut spoilt = burst.clone();
        spoilt.splice(gap, vec![0.0; silence]);
        write_audio(&lab, "b.s16", &[&long[..], &spoilt, &long].concat());
        lab.run(RECEIVE).ends(1, &["incomplete", "1 burst whose"]);
        assert!(lab.read("received") == page.repeat(2));
    }
}

#[test]
fn the_other_signals_of_a_call_and_its_noise_raise_no_warning() {
    let (lab, page) = lab_with_page(6000);
    let long = send_page(&lab, "");
    let short = send_page(&lab, "--training short --echo-protection");
    let amplitude = (2.0 * mean_square(&long)).sqrt();

    // CNG, CED, a bare carrier, and then V.21, as the frequency of each three-hundredth of a second.
    let mut tones = [[1100.0; 300], [2100.0; 300], [1800.0; 300]].concat();
    for byte in random_bytes(3000) {
        tones.push(if byte % 2 == 0 { 1650.0 } else { 1850.0 });
    }
    let mut audio = Vec::new();
    let mut phase = 0.0;
    for index in 0..tones.len() * 8000 / 300 {
        phase += TAU * tones[index * 300 / 8000] / 8000.0;
        audio.push(amplitude * phase.sin());
    }
    let mut random = Random(1);
    let mut noise = |power: f64| f64::from(random.noise(2.0 * power as f32).re);
    audio.extend((0..8000).map(|_| noise(mean_square(&long))));
    let mut call = [&audio[..], &long, &[0.0; 600], &audio, &short].concat();
    let noise_power = mean_square(&long) / 10f64.powf(2.5);
    for sample in &mut call {
        *sample += noise(noise_power);
    }
    write_audio(&lab, "b.s16", &call);
    let summary = lab.summary(RECEIVE);
    assert!(!warns(&summary, ""), "{summary}");
    assert!(lab.read("received") == page.repeat(2));
}

#[test]
fn a_recording_that_ends_in_a_burst_fails_a_file() {
    let (lab, page) = lab_with_page(3000);
    let audio = send_page(&lab, "");
    let twice = audio.repeat(2);
    for length in [20_000, audio.len() + 5000] {
        write_audio(&lab, "b.s16", &twice[..length]);
        lab.run(RECEIVE)
            .ends(1, &["incomplete", "middle of a burst"]);
        lab.run(&format!("{RECEIVE} --duration 60"))
            .ends(1, &["incomplete"]);
        lab.run(&format!("{RECEIVE} --bits 800")).ends(0, &[]);
    }
    lab.run(&format!("{RECEIVE} --duration 3.5")).ends(0, &[]);

    // The turn-off sequence needs no silence after it, nor its last few symbols.
    let last = audio.iter().rposition(|sample| sample.abs() > 2000.0);
    for missing in [0, 10, 30] {
        write_audio(&lab, "b.s16", &audio[..last.unwrap() - missing]);
        let summary = lab.summary(RECEIVE);
        assert!(!warns(&summary, ""), "{summary}");
        // A pulse that is cut through can pass for one more symbol, which puts a byte of the sequence into the data.
        let received = lab.read("received");
        let extra = received.strip_prefix(&page[..]);
        assert!(matches!(extra, Some([] | [u8::MAX])), "{missing}");
    }

    lab.run("tx --framing v17 --bits 3e4 --output a.s16")
        .ends(0, &[]);
    write_audio(&lab, "b.s16", &read_audio(&lab, "a.s16")[..20_000]);
    assert_eq!(lab.summary(RECEIVE)["bit_errors"], 0);
}

#[test]
fn a_dropout_too_short_to_move_the_mer_is_warned_of() {
    let (lab, page) = lab_with_page(3000);
    let mut audio = send_page(&lab, "");
    audio[20_000..20_008].fill(0.0);
    write_audio(&lab, "b.s16", &audio);
    let summary = lab.summary(RECEIVE);
    assert!(lab.read("received") != page);
    assert!(warns(&summary, "click"), "{summary}");
}

#[test]
fn no_lock_points_to_the_format_and_to_the_channel() {
    let (lab, _) = lab_with_page(12_000);
    // A plain header for 8 kS/s in mono, since our own would name the format.
    let mut wav = b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x80\x3e\0\0\x02\0\x10\0data\xff\xff\xff\xff".to_vec();
    send_page(&lab, "");
    wav.extend(lab.read("a.s16"));
    lab.write("b.wav", wav);
    lab.run("rx --framing prbs --input b.wav")
        .ends(1, &["give --framing v17"]);

    write_audio(&lab, "b.s16", &[0.0; 8000]);
    lab.run(RECEIVE).ends(1, &["no lock", "two channels"]);
}

#[test]
fn what_cannot_work_is_refused_or_ends_in_no_lock() {
    let (lab, _) = lab_with_page(100);
    for (flags, word) in [
        ("--bit-rate 4800", "7200"),
        ("--symbol-rate 1200", "2400"),
        ("--sample-rate 6k", "too low"),
        ("--carrier 500", "mirror"),
        ("--baseband", "audio"),
        ("--format mulaw", "does not write"),
    ] {
        lab.run(&format!("tx --framing v17 --output a.s16 {flags}"))
            .ends(2, &[word]);
    }
    let summary = lab.summary("link --framing v17 --bits 1e4 --mirror --decision hard");
    assert!(warns(&summary, "--mirror") && warns(&summary, "--decision"));

    lab.run("tx --framing v17 --bit-rate 9600 --input page --output a.s16")
        .ends(0, &[]);
    lab.run("rx --framing v17 --bit-rate 14400 --input a.s16")
        .ends(1, &["no lock", "--bit-rate 9600"]);
    lab.run("tx --symbol-rate 2400 --sample-rate 8k --carrier 1800 --bits 5e4 --output b.wav")
        .ends(0, &[]);
    lab.run("rx --framing v17 --input b.wav")
        .ends(1, &["no lock"]);
}

#[test]
fn a_link_printed_as_a_graph_gives_the_same_errors() {
    let lab = Lab::new();
    let link = "link --framing v17 --bit-rate 7200 --ebn0 7 --bits 1e5";
    let graph = lab.run(&format!("{link} --print graph")).ends(0, &[]);
    lab.write("v17.toml", graph.stdout);
    let direct = lab.summary(link);
    assert!(number(&direct, "bit_errors") > 0.0);
    assert_eq!(
        lab.summary("run v17.toml")["bit_errors"],
        direct["bit_errors"]
    );
}

fn lab_with_spandsp(bytes: usize) -> (Lab, Vec<u8>) {
    let (lab, page) = lab_with_page(bytes);
    lab.shell("cc -O2 $repository/tests/command/v17.c -o spandsp -lspandsp -lm")
        .ends(0, &[]);
    (lab, page)
}

#[test]
#[ignore = "needs spandsp"]
fn spandsp_receives_ours() {
    let (lab, page) = lab_with_spandsp(5003);
    for rate in RATES {
        let tx = format!("$trellink tx --framing v17 --bit-rate {rate} --input page");
        lab.shell(&format!(
            "{tx} --output long.s16
             {tx} --output short.s16 --training short
             head -c 1600 /dev/zero > gap
             cat long.s16 gap short.s16 gap > call.s16
             ./spandsp receive call.s16 {rate} long first {rate} short second"
        ))
        .ends(0, &[]);
        for name in ["first", "second"] {
            assert!(lab.read(name).starts_with(&page), "{rate} {name}");
        }
    }
}

#[test]
#[ignore = "needs spandsp and SoX"]
fn we_receive_spandsps() {
    let (lab, page) = lab_with_spandsp(5003);
    // A call that falls back through every rate.
    let mut bursts = String::new();
    for rate in RATES.into_iter().rev() {
        bursts += &format!(" {rate} long+tone page {rate} short page {rate} short+tone page");
    }
    lab.shell(&format!(
        "./spandsp send call.s16 {bursts}
         sox -r 8k -c 1 call.s16 -e u-law mu.wav
         sox -r 8k -c 1 call.s16 -e a-law a.wav
         sox -r 8k -c 1 call.s16 call.ul
         sox -r 8k -c 1 call.s16 -r 44100 fast.wav"
    ))
    .ends(0, &[]);
    for name in ["call.s16", "mu.wav", "a.wav", "call.ul", "fast.wav"] {
        let summary = lab.summary(&format!("rx --input {name} --output received"));
        assert!(lab.read("received") == page.repeat(12), "{name}");
        assert!(number(&summary, "mer_db") > 36.0, "{summary}");
    }
}

/// The signal after a line whose gain has this slope from 300 to 3300 Hz, with offsets of `sign` × (7 Hz, 100 ppm).
fn through_line(audio: &[f64], slope_db: f64, sign: f64) -> Vec<f64> {
    use rustfft::{FftPlanner, num_complex::Complex64};
    let length = audio.len().next_multiple_of(10_000);
    let mut bins: Vec<Complex64> = audio.iter().map(Complex64::from).collect();
    bins.resize(length, Complex64::ZERO);
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(length).process(&mut bins);
    // Positive frequencies alone give the analytic signal, and another length gives another clock.
    bins.truncate(length / 2);
    for (index, bin) in bins.iter_mut().enumerate() {
        let hertz = 8000.0 * index as f64 / length as f64;
        *bin *= 10f64.powf(slope_db * (hertz - 1800.0) / 3000.0 / 20.0) * 2.0 / length as f64;
    }
    let length = (length as f64 * (1.0 - sign * 1e-4)).round() as usize;
    bins.resize(length, Complex64::ZERO);
    planner.plan_fft_inverse(length).process(&mut bins);
    let turn = |index: usize| Complex64::cis(TAU * sign * 7.0 * index as f64 / 8000.0);
    let samples = bins.iter().enumerate();
    samples
        .map(|(index, sample)| (sample * turn(index)).re)
        .collect()
}

#[test]
#[ignore = "needs spandsp and SoX"]
fn spandsps_signal_has_a_ber_under_1e_4_on_a_bad_line() {
    for (rate, snr_db) in [(14400, 21.5), (9600, 15.5)] {
        // Two bursts of a minute. The BER is then some 3e-5, from about five error events.
        let (lab, page) = lab_with_spandsp(60 * rate / 8);
        lab.shell(&format!(
            "./spandsp send a.s16 {rate} long page {rate} short page"
        ))
        .ends(0, &[]);
        for (slope_db, sign) in [(6.0, 1.0), (-6.0, -1.0)] {
            let signal = through_line(&read_audio(&lab, "a.s16"), slope_db, sign);
            let noise_power = mean_square(&signal) / 10f64.powf(snr_db / 10.0);
            let mut audio = [vec![0.0; 20_000], signal].concat();
            let mut random = Random(1);
            for sample in &mut audio {
                *sample += f64::from(random.noise(2.0 * noise_power as f32).re);
            }
            write_audio(&lab, "b.s16", &audio);
            lab.shell("sox -D -r 8k -c 1 b.s16 -e u-law b.wav")
                .ends(0, &[]);
            lab.summary("rx --framing v17 --input b.wav --output received");

            let received = lab.read("received");
            assert_eq!(received.len(), 2 * page.len());
            let pairs = received.iter().zip(page.iter().cycle());
            let errors: u32 = pairs.map(|(a, b)| (a ^ b).count_ones()).sum();
            let ber = f64::from(errors) / (8 * received.len()) as f64;
            assert!(ber < 1e-4, "{rate} {slope_db}: {ber}");
        }
    }
}
