//! Codes of K=15, with libfec.

use crate::common::*;

#[test]
#[ignore = "needs libfec"]
fn libfec_decodes_our_encoders_output() {
    // Eb/N0 is 3.2 dB, where one code bit in five is wrong.
    const NOISE_POWER: f32 = 1.44;
    let lab = Lab::new();
    let data = random_bytes(500);
    let scheme: trellink::Scheme = "conv:46321,51271,70535,63667,73277,76513:pam2"
        .parse()
        .unwrap();
    let mut symbols = scheme.encoder().encode(&data).unwrap().to_vec();
    add_noise(&mut symbols, NOISE_POWER, &mut Random(1));
    let soft: Vec<u8> = symbols
        .iter()
        .flat_map(|symbol| [symbol.re, symbol.im])
        .map(|value| (128.0 + 32.0 * value) as u8)
        .collect();
    lab.write("soft", soft);
    lab.shell("cc -O2 $repository/tests/command/libfec_615.c -o peer -lfec -lm && ./peer < soft > decoded")
        .ends(0, &[]);
    assert!(lab.read("decoded") == data);
}
