//! Under random slips, gaps, silence and bursts, all that is delivered as good was sent.

use crate::ccsds::{frames, hex};
use crate::common::*;
use trellink::Complex32;

const RATES: &str = "--symbol-rate 9600 --sample-rate 38400";
/// `FAULT_SEEDS=1000 cargo test faults` searches for longer.
const SEEDS: u64 = 6;
/// The kind of fault in which samples come twice.
const REPLAY: usize = 2;

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("FAULT_SEEDS").map_or(SEEDS, |count| count.parse().unwrap())
}

/// A fault of a random kind and length. Half of the lengths are whole bytes of a CCSDS frame, which mislead the most.
fn spoil(samples: &mut Vec<Complex32>, at: usize, level: f32, random: &mut Random) -> usize {
    let length = match random.below(4) {
        0 | 1 => 64 * (1 + random.below(12)),
        2 => 1 + random.below(300),
        _ => 1 + random.below(30_000),
    };
    let stretch = at..samples.len().min(at + length);
    let kind = random.below(8);
    match kind {
        0 => drop(samples.drain(stretch)),
        1 => drop(samples.splice(at..at, vec![Complex32::ZERO; length])),
        REPLAY => drop(samples.splice(at..at, samples[stretch].to_vec())),
        3 => samples[stretch].fill(Complex32::ZERO),
        4 => samples[stretch].fill(random.turn() * level.sqrt()),
        5 => add_noise(&mut samples[stretch], 100.0 * level, random),
        _ => {
            let turn = if kind == 6 {
                -Complex32::ONE
            } else {
                random.turn()
            };
            samples[at..].iter_mut().for_each(|sample| *sample *= turn);
        }
    }
    kind
}

/// Spoils one frame in three, mostly near a frame's start, and adds noise at this Es/N0. Also counts the replays.
fn spoilt(sent: &[Complex32], frames: usize, esn0_db: f32, seed: u64) -> (Vec<Complex32>, u32) {
    let mut random = Random(seed);
    let mut samples = sent.to_vec();
    let level = power(sent);
    let frame = sent.len() / frames;
    let mut replays = 0;
    for index in (1..frames).rev() {
        if random.below(3) == 0 {
            let reach = if random.below(3) == 0 { frame } else { 3000 };
            let at = index * frame - 1500 + random.below(reach);
            replays += u32::from(spoil(&mut samples, at, level, &mut random) == REPLAY);
        }
    }
    add_noise(
        &mut samples,
        4.0 * level / 10f32.powf(esn0_db / 10.0),
        &mut random,
    );
    (samples, replays)
}

#[test]
fn every_ccsds_frame_delivered_was_sent() {
    const FRAMES: usize = 90;
    let lab = Lab::new();
    for (size, form, esn0_db) in [
        (223, "", 3.0),
        (223, "--differential", 3.0),
        (223, "--randomiser=false --rs-basis conventional", 0.5),
        (114, "--rs-basis conventional", 10.0),
        (446, "--modulation qpsk", 6.0),
        (223, "--ccsds-code rs", 7.0),
        (223, "--puncture 7/8", 6.0),
    ] {
        let flags = format!("{RATES} --framing ccsds --frame-bytes {size} {form}");
        let data = random_bytes(FRAMES * size);
        lab.write("in", &data);
        let sent = lab.transmit(&format!("{flags} --input in"));
        let known: Vec<String> = data.chunks(size).map(hex).collect();
        for seed in seeds() {
            let received = frames(&lab.receive(&spoilt(&sent, FRAMES, esn0_db, seed).0, &flags));
            assert!(
                received.len() > FRAMES / 3,
                "{flags}, seed {seed}: only {} frames",
                received.len()
            );
            for frame in received {
                assert!(
                    known.contains(&frame),
                    "{flags}, seed {seed}: {frame} was never sent"
                );
            }
        }
    }
}

#[test]
fn every_byte_of_a_file_is_right_or_is_named_as_missing() {
    let lab = Lab::new();
    let data: Vec<u8> = random_bytes(60_000).iter().map(|byte| byte | 1).collect();
    lab.write("in", &data);
    for (scheme, esn0_db) in [
        ("conv:7,5:pam4", 14.0),
        ("v32:qam32", 19.0),
        ("tcm:8:psk8+rs", 10.0),
    ] {
        let sent = lab.transmit(&format!("{RATES} --scheme {scheme} --input in"));
        for seed in seeds() {
            lab.write("out", "");
            let outcome = lab.receive(
                &spoilt(&sent, sent.len() / 72_000, esn0_db, seed).0,
                &format!("{RATES} --output out"),
            );
            let received = lab.read("out");
            let wrong = received
                .iter()
                .zip(&data)
                .filter(|&(&got, &byte)| got != 0 && got != byte)
                .count();
            assert!(
                wrong == 0 && !received.is_empty(),
                "{scheme}, seed {seed}: {wrong} wrong bytes"
            );
            if received == data {
                outcome.ends(0, &[]);
            } else {
                outcome.ends(1, &["missing"]);
            }
        }
    }
}

#[test]
fn no_more_frames_are_counted_than_were_sent() {
    let lab = Lab::new();
    let sent = lab.transmit(&format!("{RATES} --bits 1e6"));
    for seed in seeds() {
        let (samples, replays) = spoilt(&sent, 30, 14.0, seed);
        let summary = lab.receive(&samples, RATES).ends(0, &[]).summary();
        let counted = number(&summary, "frames") + number(&summary, "frames_lost");
        // The last frame's loss cannot be known, and a header that is replayed does arrive twice.
        assert!(
            (29.0..=30.0 + f64::from(replays)).contains(&counted),
            "seed {seed}: {summary}"
        );
    }
}
