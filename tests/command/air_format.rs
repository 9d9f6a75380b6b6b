//! A transmitter written from docs/reference/air-format.md alone, sharing no code with the library.

use crate::common::*;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

pub fn splitmix_words(mut state: u64) -> impl Iterator<Item = u64> {
    let word = move || {
        state = state.wrapping_add(0x9e3779b97f4a7c15);
        let z = (state ^ state >> 30).wrapping_mul(0xbf58476d1ce4e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d049bb133111eb);
        z ^ z >> 31
    };
    std::iter::repeat_with(word)
}

pub fn splitmix_bits(state: u64) -> impl Iterator<Item = u8> {
    splitmix_words(state)
        .flat_map(u64::to_le_bytes)
        .flat_map(|byte| field(byte.into(), 8))
}

fn field(value: u64, bits: u32) -> impl Iterator<Item = u8> {
    (0..bits).rev().map(move |bit| (value >> bit & 1) as u8)
}

fn convolve(bits: &[u8], generators: &[u32], memory: usize) -> Vec<u8> {
    let mut register = 0;
    let step = |&bit: &u8| {
        register = register >> 1 | u32::from(bit) << memory;
        generators
            .iter()
            .map(|generator| (register & generator).count_ones() as u8 % 2)
            .collect::<Vec<_>>()
    };
    [bits, &vec![0; memory]]
        .concat()
        .iter()
        .flat_map(step)
        .collect()
}

pub fn frame(number: u64, bytes: usize) -> Vec<[f64; 2]> {
    frame_named(1, 5 << 9 | 7, number, bytes)
}

/// The payload is in `conv:7,5:pam4`, whatever the header says.
fn frame_named(family: u64, parameter: u64, number: u64, bytes: usize) -> Vec<[f64; 2]> {
    frame_holding(0, family, parameter, number, bytes)
}

pub fn frame_holding(
    content: u64,
    family: u64,
    parameter: u64,
    number: u64,
    bytes: usize,
) -> Vec<[f64; 2]> {
    let sign = |bit: u8| f64::from(bit) * 2.0 - 1.0;
    let mut known = splitmix_bits(1 << 32).map(sign);
    let fields = [
        (1, 4),
        (content, 4),
        (family, 4),
        (1, 4),
        (0, 3),
        (parameter, 37),
        (number, 24),
        (bytes as u64, 16),
    ];
    let mut header: Vec<u8> = fields
        .into_iter()
        .flat_map(|(value, bits)| field(value, bits))
        .collect();
    let crc = header.iter().fold(0xffff_u16, |crc, &bit| {
        crc << 1 ^ ((crc >> 15 ^ u16::from(bit)) * 0x1021)
    });
    header.extend(field(crc.into(), 16));
    let mut symbols: Vec<[f64; 2]> = known.by_ref().take(97).map(|value| [value, 0.0]).collect();
    symbols.extend(
        convolve(&header, &[0o171, 0o133, 0o165], 6)
            .into_iter()
            .map(|bit| [sign(bit) * known.next().unwrap(), 0.0]),
    );

    let mut scrambler = vec![1; 23];
    (23..8192 + 8 * bytes).for_each(|n| scrambler.push(scrambler[n - 18] ^ scrambler[n - 23]));
    let data: Vec<u8> = splitmix_bits(number)
        .zip(&scrambler[8192..])
        .map(|(bit, mask)| bit ^ mask)
        .collect();
    let levels: Vec<f64> = convolve(&data, &[7, 5], 2)
        .chunks(2)
        .map(|label| [-3.0, -1.0, 3.0, 1.0][usize::from(2 * label[0] + label[1])] / 10f64.sqrt())
        .collect();
    for (index, pair) in levels.chunks(2).enumerate() {
        symbols.push([pair[0], pair[1]]);
        if index % 40 == 19 {
            symbols.push([(); 2].map(|()| known.next().unwrap() * FRAC_1_SQRT_2));
        }
    }
    symbols
}

pub fn shape(symbols: &[[f64; 2]], samples_per_symbol: usize) -> Vec<u8> {
    let pulse = |t: f64| {
        ((PI * t * 0.65).sin() + 1.4 * t * (PI * t * 1.35).cos())
            / (PI * t * (1.0 - (1.4 * t).powi(2)))
    };
    let taps: Vec<f64> = (0..=16 * samples_per_symbol)
        .map(|n| pulse(n as f64 / samples_per_symbol as f64 - 8.0 + 1e-9))
        .collect();
    let mut samples = vec![[0.0; 2]; (symbols.len() + 16) * samples_per_symbol];
    for (index, symbol) in symbols.iter().enumerate() {
        for (sample, tap) in samples[index * samples_per_symbol..].iter_mut().zip(&taps) {
            *sample = [sample[0] + tap * symbol[0], sample[1] + tap * symbol[1]];
        }
    }
    samples
        .as_flattened()
        .iter()
        .flat_map(|&value| (value as f32).to_le_bytes())
        .collect()
}

#[test]
fn the_receiver_decodes_frames_built_from_the_specification() {
    let lab = Lab::new();
    lab.write(
        "x.cf32",
        shape(
            &[
                frame(16_777_214, 4000),
                frame(16_777_215, 777),
                frame(1, 6000),
            ]
            .concat(),
            3,
        ),
    );
    let summary = lab.summary("rx --input x.cf32 --symbol-rate 1k --sample-rate 3k");
    assert!(
        summary["bits"] == 8 * 10_777 && summary["bit_errors"] == 0 && summary["frames_lost"] == 1,
        "{summary}"
    );
}

#[test]
fn a_scheme_of_a_later_release_is_reported_by_its_number() {
    let lab = Lab::new();
    let unknown = |number: u64| frame_named(14, 31 << 32, number, 4000);
    let line = "rx --input x.cf32 --symbol-rate 1k --sample-rate 3k";
    lab.write("x.cf32", shape(&[unknown(0), unknown(1)].concat(), 3));
    lab.run(line).ends(1, &["unknown scheme", "0xe11f00000000"]);

    let mixed = [frame(0, 4000), unknown(1), unknown(2), frame(3, 4000)];
    lab.write("x.cf32", shape(&mixed.concat(), 3));
    let summary = lab.summary(line);
    assert!(
        summary["frames"] == 2 && warns(&summary, "0xe11f00000000"),
        "{summary}"
    );
}

#[test]
fn the_transmitter_sends_what_the_specification_says() {
    let lab = Lab::new();
    lab.run("tx --output x.cf32 --bits 1 --backoff 20")
        .ends(0, &[]);
    let values = |bytes: Vec<u8>| {
        bytes
            .as_chunks::<4>()
            .0
            .iter()
            .map(|&bytes| f32::from_le_bytes(bytes))
            .collect::<Vec<_>>()
    };
    let (sent, specified) = (
        values(lab.read("x.cf32")),
        values(shape(&frame(0, 4299), 2)),
    );
    assert!(
        sent.len() == specified.len()
            && sent
                .iter()
                .zip(specified)
                .all(|(sent, specified)| (10.0 * sent - specified).abs() < 1e-3)
    );
}
