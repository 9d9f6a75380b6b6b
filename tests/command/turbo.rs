//! Turbo codewords, against those of IT++'s encoders with the interleavers that docs/reference/turbo.md defines.

use crate::common::*;
use trellink::{Complex32, Scheme};

/// Each scheme, and the arguments that make benches/itpp_turbo.cpp encode it.
const CODES: [(&str, &str); 9] = [
    ("turbo:1/2:pam2", "parallel 27 31 2 23 35 2 65536 0"),
    ("turbo:1/2,block=40:pam4", "parallel 27 31 2 23 35 2 40 01"),
    (
        "turbo:1/3,block=1000:psk4",
        "parallel 27 31 1 27 31 1 1000 01",
    ),
    (
        "turbo:2/3,block=4096:psk8",
        "parallel 23 35 4 23 35 4 4096 012",
    ),
    (
        "turbo:3/4,block=6144:qam64",
        "parallel 23 35 6 23 35 6 6144 031425",
    ),
    (
        "turbo:3/4,block=56:qam32",
        "parallel 23 35 6 23 35 6 56 03214",
    ),
    (
        "turbo:5/6,block=2008:qam16",
        "parallel 27 31 10 27 31 10 2008 0213",
    ),
    ("serial:1/3:pam2", "serial 7 5 2 7 5 1 32768 0"),
    ("serial:1/2,block=808:psk8", "serial 13 15 3 7 5 2 808 012"),
];

/// The bits of the labels that the scheme sends for `data`, one to a byte.
fn label_bits(scheme: &Scheme, data: &[u8]) -> Vec<u8> {
    let points = scheme.points().unwrap();
    let mut sent = scheme.encoder().encode(data).unwrap().to_vec();
    if points.iter().all(|point| point.im == 0.0) {
        // PAM takes I and Q in turn, each with half the energy.
        let values = sent.iter().flat_map(|symbol| [symbol.re, symbol.im]);
        sent = values
            .map(|value| Complex32::new(value * std::f32::consts::SQRT_2, 0.0))
            .collect();
    }
    let mut bits = Vec::new();
    for symbol in sent {
        let is_here = |point: &Complex32| (point - symbol).norm() < 1e-3;
        let label = points.iter().position(is_here).unwrap();
        for place in (0..points.len().ilog2()).rev() {
            bits.push((label >> place & 1) as u8);
        }
    }
    bits
}

#[test]
#[ignore = "needs IT++"]
fn turbo_codewords_are_itpps() {
    let lab = Lab::new();
    lab.shell("g++ -O1 $repository/benches/itpp_turbo.cpp -o itpp -litpp")
        .ends(0, &[]);
    for (name, arguments) in CODES {
        let scheme: Scheme = name.parse().unwrap();
        let data = random_bytes(scheme.unit_bytes());
        lab.write("data", &data);
        lab.shell(&format!("./itpp {arguments} < data > bits"))
            .ends(0, &[]);
        assert!(label_bits(&scheme, &data) == lab.read("bits"), "{name}");
    }
}
