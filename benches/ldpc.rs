//! The LDPC decoder beside ldpc-toolbox's on the same noisy codewords: `cargo bench --bench ldpc`.
//!
//! Ours is timed from received symbols. Theirs are handed exact log-likelihood ratios, which is not timed.

use ldpc_toolbox::codes::dvbs2::Code;
use ldpc_toolbox::decoder::factory::{DecoderFactory, DecoderImplementation};
use std::time::Instant;
use trellink::{Complex32, Decision, Result, Scheme};

const EBN0_DB: f64 = 3.4;
const WORDS: usize = 12;
const RIVALS: [&str; 8] = [
    "HLAminstari8",
    "HLAminstarf32",
    "HLMinstarapproxi8",
    "HLMinstarapproxf32",
    "HLTanhf32",
    "HLPhif32",
    "Aminstari8",
    "Minstarapproxi8",
];

/// The codeword's first half is the signs of Gray 4-PAM, and its second half says inner or outer.
fn ratios(symbols: &[Complex32], noise_power: f64) -> Vec<f64> {
    let likelihood = |value: f32, level: f64| {
        (-(f64::from(value) - level / 10f64.sqrt()).powi(2) / noise_power).exp()
    };
    let ratio = |value: f32, [a, b, c, d]: [f64; 4]| {
        ((likelihood(value, a) + likelihood(value, b))
            / (likelihood(value, c) + likelihood(value, d)))
        .ln()
    };
    let values = || symbols.iter().flat_map(|symbol| [symbol.re, symbol.im]);
    values()
        .map(|value| ratio(value, [-3.0, -1.0, 1.0, 3.0]))
        .chain(values().map(|value| ratio(value, [-3.0, 3.0, -1.0, 1.0])))
        .collect()
}

fn main() -> Result<()> {
    let scheme: Scheme = "ldpc:1/2:pam4".parse()?;
    let (noise_power, bits) = (
        0.5 / 10f64.powf(EBN0_DB / 10.0),
        (8 * WORDS * scheme.unit_bytes()) as f64,
    );
    let mut state: u64 = 1;
    let mut uniform = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        ((state >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    };
    let mut words: Vec<(Vec<u8>, Vec<Complex32>)> = Vec::new();
    for _ in 0..WORDS {
        let data: Vec<u8> = (0..scheme.unit_bytes())
            .map(|_| (256.0 * uniform()) as u8)
            .collect();
        let mut noise = || {
            Complex32::from_polar(
                (-noise_power * uniform().ln()).sqrt() as f32,
                (std::f64::consts::TAU * uniform()) as f32,
            )
        };
        let symbols = scheme
            .encoder()
            .encode(&data)?
            .iter()
            .map(|symbol| symbol + noise())
            .collect();
        words.push((data, symbols));
    }

    let (mut decoder, mut decoded, mut failures) = (
        scheme.decoder(Decision::Soft)?,
        vec![0; scheme.unit_bytes()],
        0,
    );
    let start = Instant::now();
    for (data, symbols) in &words {
        decoder.decode(symbols, noise_power as f32, &mut decoded)?;
        failures += usize::from(decoded != *data);
    }
    let ours = bits / start.elapsed().as_secs_f64();
    println!(
        "{:<20} {:>6.2} Mbit/s, {failures} of {WORDS} words wrong",
        "trellink",
        ours / 1e6
    );

    let inputs: Vec<Vec<f64>> = words
        .iter()
        .map(|(_, symbols)| ratios(symbols, noise_power))
        .collect();
    for name in RIVALS {
        let mut rival = name
            .parse::<DecoderImplementation>()
            .expect("one of the crate's decoders")
            .build_decoder(Code::R1_2.h());
        let start = Instant::now();
        let failures = inputs
            .iter()
            .filter(|ratios| rival.decode(ratios, 50).is_err())
            .count();
        let theirs = bits / start.elapsed().as_secs_f64();
        println!(
            "{name:<20} {:>6.2} Mbit/s, {failures} of {WORDS} words wrong; trellink is {:.1} times as fast",
            theirs / 1e6,
            ours / theirs
        );
    }
    Ok(())
}
