//! The fuzzers' checks, on sound inputs with a little damage.

#[path = "../.ci/fuzz/checks.rs"]
mod checks;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use trellink::measure::PatternSource;
use trellink::stage::Source;

/// A sound input with a few bytes changed, added or cut off.
fn damaged(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![
        any::<u8>(),
        prop::sample::select(b"0123456789,:@/-+e".to_vec())
    ];
    let edits = prop::collection::vec((any::<prop::sample::Index>(), byte, 0..8), 0..4);
    (prop::sample::select(seeds), edits).prop_map(|(mut bytes, edits)| {
        for (index, byte, kind) in edits {
            let at = index.index(bytes.len());
            match kind {
                0 => bytes.truncate(at + 1),
                1 | 2 => bytes.insert(at, byte),
                _ => bytes[at] = byte,
            }
        }
        bytes
    })
}

fn texts(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

fn wavs() -> Vec<Vec<u8>> {
    let format = b"fmt \x10\0\0\0\x01\0\x02\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x10\0";
    let riff = [
        &b"RIFF\0\0\0\0WAVE"[..],
        format,
        b"data\x28\0\0\0",
        &[1; 40],
    ];
    let rf64 = [
        &b"RF64\0\0\0\0WAVEds64\x1c\0\0\0"[..],
        &[2; 28],
        format,
        b"data\xff\xff\xff\xff",
        &[1; 40],
    ];
    vec![riff.concat(), rf64.concat()]
}

fn archives() -> Vec<Vec<u8>> {
    let meta = (
        "a/a.sigmf-meta",
        &br#"{"global":{"core:datatype":"ci8"}}"#[..],
    );
    let data = ("a/a.sigmf-data", &[7; 100][..]);
    vec![checks::pack([meta, data]), checks::pack([data, meta])]
}

fn patterns() -> Vec<Vec<u8>> {
    let mut bits = vec![0; 4000];
    PatternSource::new(None).read(&mut bits).unwrap();
    vec![bits]
}

fn seeded() -> Config {
    Config {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn scheme_names(bytes in damaged(texts(&["conv:171,133@3/4:psk4", "conv:7,5,3:qam32-natural", "tcm:16:8-PSK", "lattice:e8:2", "shaped:4.25", "turbo:1/2,block=400,iterations=8:pam4", "polar:128,60,crc=6,list=4:psk8", "stack:pioneer9,block=80,limit=20:pam2", "majority:4:pam2+circ"]))) {
        checks::scheme(&bytes);
    }

    #[test]
    fn wav_headers(bytes in damaged(wavs())) {
        checks::wav(&bytes);
    }

    #[test]
    fn sigmf_archives(bytes in damaged(archives())) {
        checks::archive(&bytes);
    }

    #[test]
    fn sdriq_headers(bytes in damaged(vec![[&[0x80, 0xbb][..], &[0; 18], &[24, 0, 0, 0], &[1; 60]].concat()])) {
        checks::recording(&bytes);
    }

    #[test]
    fn file_names(bytes in damaged(texts(&["gqrx_1_2_3_1800000_fc.raw", "g_433.92M_250k.cu8", "a-f9e+08-s2e+06.cfile"]))) {
        checks::name(&bytes);
    }

    #[test]
    fn sweep_results(bytes in damaged(texts(&[include_str!("released/sweep.csv"), include_str!("released/sweep.jsonl")]))) {
        checks::results(&bytes);
    }

    #[test]
    fn sigmf_metadata(bytes in damaged(texts(&[r#"{"global":{"core:datatype":"ci8","core:trailing_bytes":9},"captures":[{"core:sample_start":70,"core:header_bytes":4}]}"#]))) {
        checks::sigmf(&bytes);
    }

    #[test]
    fn toml_files(bytes in damaged(texts(&["generators=[[3,1,2],[1,2,3]]\nconstellation='psk8'", "parity_checks=[5,2]\npoints=[-3,-1,1,3]", "seed=7\n[channel]\nebn0=4"]))) {
        checks::toml(&bytes);
    }

    #[test]
    fn bit_streams(bytes in damaged(patterns())) {
        checks::bits(&bytes);
    }
}
