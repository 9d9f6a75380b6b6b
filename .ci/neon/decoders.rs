//! Each kind of decoder must give the same bits with NEON as its scalar twin does.
//!
//! This is a program, because as a test it would compile the decoders' own unit tests too. Those need far more crates,
//! and far too long when unoptimised and emulated.

// Most of what these modules offer is for the rest of trellink.
#![allow(unused)]

#[macro_use]
#[path = "../../src/macros.rs"]
mod macros;
#[macro_use]
#[path = "../../src/simd/mod.rs"]
mod simd;
#[path = "../../src/codec/mod.rs"]
mod codec;
#[path = "../../src/coding/mod.rs"]
mod coding;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/random.rs"]
mod random;
#[path = "../../src/stage/mod.rs"]
mod stage;
#[path = "../../src/text/mod.rs"]
mod text;

use codec::{Decoder, Encoder};
use coding::Decision::{Hard, Soft};
use coding::viterbi::Packed;
use coding::{Decision, DecoderOptions, Scheme};
use error::{Error, Result};
use num_complex::Complex32;
use random::{Gaussian, SplitMix};
use simd::Level;

/// A scheme for each kernel, its decision, an Eb/N0, and the least bytes in its frame.
///
/// Most of the Eb/N0s leave errors, which a small fault would move. LDPC takes too long to fail.
const CASES: [(&str, Decision, f64, usize); 12] = [
    ("uncoded:qam32", Soft, 9.0, 300),
    ("conv:7,5:pam4", Soft, 4.0, 600),
    ("conv:7,5:pam2", Hard, 4.0, 300),
    ("conv:171,133:pam2", Soft, 1.0, 300),
    ("tcm:8:psk8", Soft, 4.0, 300),
    ("tcm:64:qam16", Soft, 5.0, 100),
    ("conv:4335,5723:pam2", Soft, 0.5, 20),
    ("block:golay24:pam2", Soft, 2.0, 30),
    ("lattice:leech:2", Soft, 5.0, 30),
    ("polar:128,64:pam2", Soft, 1.0, 60),
    ("turbo:1/2,block=1024,iterations=4:pam2", Soft, 1.3, 1),
    ("ldpc:1/2-short:psk4", Soft, 2.5, 1),
];

/// A decoder that works leaves fewer wrong bits than this share. Two that are broken alike would not.
const MOST_BER: f64 = 0.1;

/// Random data, and the noisy values that carry it.
fn transmit(scheme: &Scheme, bytes: usize, variance: f32) -> (Vec<u8>, Vec<f32>) {
    let mut random = SplitMix(1);
    let mut data = vec![0; bytes];
    let mut labels = vec![0; scheme.code().labels(bytes)];
    let mut values = vec![0.0; scheme.values(bytes)];
    random.fill(&mut data);
    scheme.label_encoder(bytes).encode(&data, &mut labels);
    scheme.constellation().map(&labels, &mut values);
    Gaussian::new(&mut random).add(&mut values, variance.sqrt());
    (data, values)
}

/// The data, and its LLRs if the code has soft output. For LDPC those come from a second kernel.
fn decode(
    scheme: &Scheme,
    options: DecoderOptions,
    values: &[f32],
    variance: f32,
) -> Result<(Vec<u8>, Vec<f32>)> {
    let mut data = vec![0; options.bytes];
    let mut llrs = vec![0.0; 8 * options.bytes];
    // Left to choose, the scalar level would pass over the packed decoder.
    if options.decision == Soft
        && let Some(trellis) = scheme.trellis()
        && let Some(mut packed) = Packed::new(trellis, options.level)
    {
        packed.decode(values, &mut data);
    } else {
        let mut decoder = scheme.value_decoder(options)?;
        decoder.decode_unit_llrs(values, variance, &mut data, &mut llrs);
        decoder.decode(values, variance, &mut data);
    }
    Ok((data, llrs))
}

fn main() -> Result<()> {
    assert_eq!(simd::instruction_set()?, "neon");
    for (name, decision, ebn0_db, least_bytes) in CASES {
        let scheme: Scheme = name.parse()?;
        let bytes = least_bytes.next_multiple_of(scheme.unit_bytes());
        let variance = scheme.variance(ebn0_db) as f32;
        let (sent, values) = transmit(&scheme, bytes, variance);

        let mut options = DecoderOptions::new(decision, bytes);
        let by_neon = decode(&scheme, options, &values, variance)?;
        options.level = Level::Scalar;
        let by_twin = decode(&scheme, options, &values, variance)?;
        assert!(by_neon == by_twin, "{name} differs from its scalar twin");

        let (data, _) = by_neon;
        let wrong = sent.iter().zip(&data).map(|(a, b)| (a ^ b).count_ones());
        let errors: u32 = wrong.sum();
        let bits = 8 * bytes;
        println!("{name}: NEON and its twin agree, with {errors} errors in {bits} bits");
        assert!(f64::from(errors) < MOST_BER * bits as f64, "{name} fails");
    }
    Ok(())
}
