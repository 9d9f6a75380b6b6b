//! Bare demodulation, of bursts that share no code with the simulator.

use crate::common::air::*;
use crate::common::*;
use trellink::Complex32;
use trellink::measure::pam2_ber;

/// 1200 Bd in audio of 9600 S/s.
const SAMPLES_PER_SYMBOL: usize = 8;
const AUDIO: &str =
    "--framing none --symbol-rate 1200 --sample-rate 9600 --input audio.f32 --output out.cf32";

pub fn symbols_in(lab: &Lab, name: &str) -> Vec<Complex32> {
    lab.read(name)
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned)
        .collect()
}

/// The fewest wrong changes of sign with which `sent` can be found in `received`.
fn wrong_changes(sent: &[Complex32], received: &[Complex32]) -> usize {
    let changes = |symbols: &[Complex32]| -> Vec<bool> {
        symbols
            .windows(2)
            .map(|pair| pair[0].re * pair[1].re < 0.0)
            .collect()
    };
    let sent = changes(sent);
    let wrong = |window: &[bool]| window.iter().zip(&sent).filter(|(a, b)| a != b).count();
    changes(received)
        .windows(sent.len())
        .map(wrong)
        .min()
        .unwrap()
}

/// Bursts of BPSK, each with its own timing, phase and frequency, on a carrier that swings by up to 60 Hz/s.
fn write_audio(lab: &Lab, bursts: usize, symbols: usize, esn0_db: f32) -> Vec<Vec<Complex32>> {
    let mut random = Random(3);
    let mut sent = Vec::new();
    let mut samples = vec![Complex32::ZERO; 5000];
    for _ in 0..bursts {
        let burst: Vec<Complex32> = (0..symbols)
            .map(|_| (2.0 * random.below(2) as f32 - 1.0).into())
            .collect();
        let phase = f64::from(random.uniform());
        let offset = f64::from(random.uniform() - 0.5) * 60.0 / 9600.0;
        samples.extend(turned(&shaped(&burst, SAMPLES_PER_SYMBOL, 0.35), |n| {
            phase + offset * n
        }));
        samples.resize(samples.len() + 200 + random.below(4000), Complex32::ZERO);
        sent.push(burst);
    }
    let mut samples = turned(&samples, |n| {
        n * 1700.0 / 9600.0 + 60.0 * (n / 9600.0).sin()
    });
    // Keeping only I halves the signal, and leaves half of the noise in half of the band.
    add_awgn(&mut samples, esn0_db + 3.01, SAMPLES_PER_SYMBOL as f32);
    let audio: Vec<f32> = samples.iter().map(|sample| 0.1 * sample.re).collect();
    lab.write("audio.f32", bytemuck::cast_slice(&audio));
    sent
}

#[test]
fn short_bursts_at_1200_baud_are_within_half_a_decibel_of_theory() {
    let lab = Lab::new();
    let sent = write_audio(&lab, 60, 300, 4.0);
    // The stated rate is 1 % off.
    let summary = lab.summary(&format!("rx {AUDIO} --symbol-rate 1188"));
    let received = symbols_in(&lab, "out.cf32");
    let wrong: usize = sent
        .iter()
        .map(|burst| wrong_changes(burst, &received))
        .sum();
    // Theory gives 225 errors, each of which spoils two changes.
    assert!((wrong as f64) < 2.0 * pam2_ber(3.5) * 18_000.0, "{wrong}");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    assert!(summary["ber"].is_null() && summary["symbols"] == received.len());
    assert!((number(&summary, "esn0_db") - 4.0).abs() < 1.0, "{summary}");
    assert!(
        (number(&summary, "symbols_with_signal") / 18_000.0 - 1.0).abs() < 0.8,
        "{summary}"
    );
}

#[test]
fn noise_is_no_lock_and_a_wrong_rate_is_doubted() {
    let lab = Lab::new();
    write_audio(&lab, 4, 3000, 10.0);
    lab.run(&format!("rx {AUDIO} --symbol-rate 1000"))
        .ends(0, &["No symbol clock"]);
    lab.run(&format!("rx {AUDIO} --max-ber 1e-3"))
        .ends(2, &["counts no errors"]);
    let mut noise = vec![Complex32::ZERO; 400_000];
    add_noise(&mut noise, 0.1, &mut Random(1));
    for modulation in ["bpsk", "16qam", "oqpsk", "gmsk", "fsk2", "fsk4"] {
        let flags =
            format!("--framing none --symbol-rate 1M --sample-rate 8M --modulation {modulation}");
        lab.receive(&noise, &flags).ends(1, &["no lock"]);
    }
}

#[test]
fn a_files_bits_cross_a_link_in_every_modulation_that_has_one_to_a_symbol() {
    let lab = Lab::new();
    let data = random_bytes(300);
    lab.write("data", &data);
    let bits = data
        .iter()
        .flat_map(|byte| (0..8).rev().map(move |place| byte >> place & 1));
    let sent: Vec<Complex32> = bits
        .map(|bit| (2.0 * f32::from(bit) - 1.0).into())
        .collect();
    for modulation in ["bpsk", "gmsk", "fsk2"] {
        lab.run(&format!("link --framing none --modulation {modulation} --ebn0 18 --cfo 40k --input data --output out.cf32")).ends(0, &[]);
        let mut received = symbols_in(&lab, "out.cf32");
        received.resize(received.len() + 16, Complex32::ZERO);
        assert_eq!(wrong_changes(&sent[4..2396], &received), 0, "{modulation}");
    }
}

#[test]
fn a_files_symbols_come_back_at_unit_energy() {
    let lab = Lab::new();
    let mut random = Random(5);
    let mut level = || (2.0 * random.below(4) as f32 - 3.0) / 10f32.sqrt();
    let sent: Vec<Complex32> = (0..6000)
        .map(|_| Complex32::new(level(), level()))
        .collect();
    lab.write("in.cf32", bytemuck::cast_slice(&sent));
    lab.run("link --framing none --modulation 16qam --ebn0 25 --cfo 5k --clock-ppm 100 --input in.cf32 --output out.cf32").ends(0, &[]);
    let received = symbols_in(&lab, "out.cf32");
    let mut least_error = f32::MAX;
    for start in 0..=received.len() - sent.len() {
        for turn in (0..4).map(|quarters| Complex32::I.powu(quarters)) {
            let errors: Vec<Complex32> = sent
                .iter()
                .zip(&received[start..])
                .map(|(a, b)| a - b * turn)
                .collect();
            least_error = least_error.min(power(&errors));
        }
    }
    assert!(least_error < 0.006, "{least_error}");
}

mod reference {
    use super::*;
    use std::collections::HashSet;

    /// The different AX.25 frames with a good CRC, behind NRZI coding and G3RUH's scrambler.
    fn ax25_frames(symbols: &[Complex32]) -> usize {
        let same: Vec<bool> = symbols
            .windows(2)
            .map(|pair| (pair[0].re > 0.0) == (pair[1].re > 0.0))
            .collect();
        let digit = |last: &[bool]| {
            if last[17] ^ last[5] ^ last[0] {
                '1'
            } else {
                '0'
            }
        };
        let text: String = same.windows(18).map(digit).collect();
        let mut frames = HashSet::new();
        for stuffed in text.split("01111110") {
            let bits = stuffed.replace("111110", "11111").into_bytes();
            let bytes: Vec<u8> = bits
                .chunks(8)
                .map(|byte| byte.iter().rev().fold(0, |sum, bit| 2 * sum + (bit & 1)))
                .collect();
            if let Some((data, check)) = bytes.split_last_chunk::<2>()
                && data.len() >= 15
                && bits.len().is_multiple_of(8)
                && crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC).checksum(data)
                    == u16::from_le_bytes(*check)
            {
                frames.insert(bytes);
            }
        }
        frames.len()
    }

    #[test]
    #[ignore = "reads ../shared"]
    fn picsat_gives_at_least_55_frames_with_its_rate_or_without() {
        let lab = Lab::new();
        let recording = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../shared/recordings/picsat_9k6.wav"
        );
        for flags in ["--modulation bpsk --symbol-rate 9600", ""] {
            lab.run(&format!(
                "rx --framing none --input {recording} --output out.cf32 {flags}"
            ))
            .ends(0, &[]);
            let frames = ax25_frames(&symbols_in(&lab, "out.cf32"));
            assert!(frames >= 55, "{frames}");
        }
    }
}
