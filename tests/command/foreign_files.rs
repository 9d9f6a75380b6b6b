//! Recordings as other programs write, name and mislabel them.

use crate::common::*;
use std::io::Write;

const SEND: &str =
    "tx --bits 2e5 --symbol-rate 6k --sample-rate 48k --ebn0 12 --cfo 900 --backoff 20";

#[track_caller]
fn assert_clean(outcome: Outcome, words: &[&str]) {
    let summary = outcome.ends(0, words).summary();
    assert!(
        summary["frames"] == 6 && summary["bit_errors"] == 0,
        "{summary}"
    );
    assert!(
        (number(&summary, "cfo_hz") - 900.0).abs() < 1.0,
        "{summary}"
    );
}

/// By its own name, by a name that says nothing, and through a pipe.
#[track_caller]
fn assert_known_by_content(lab: &Lab, name: &str) {
    lab.write("nameless.bin", lab.read(name));
    let receive = "$trellink rx --symbol-rate 6k --json --input";
    for script in [
        format!("{receive} {name}"),
        format!("{receive} nameless.bin"),
        format!("cat {name} | {receive} -"),
    ] {
        assert_clean(lab.shell(&script), &[]);
    }
}

fn samples(lab: &Lab, format: &str) -> Vec<u8> {
    lab.run(&format!("{SEND} --format {format} --output samples.raw"))
        .ends(0, &[]);
    lab.read("samples.raw")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn archives_are_read_packed_or_not_and_in_either_order() {
    let lab = Lab::new();
    lab.run(&format!("{SEND} --format ci8 --output a.sigmf-meta"))
        .ends(0, &[]);
    for order in [
        ["a.sigmf-meta", "a.sigmf-data"],
        ["a.sigmf-data", "a.sigmf-meta"],
    ] {
        let mut archive = tar::Builder::new(Vec::new());
        for name in order {
            archive
                .append_path_with_name(lab.path(name), format!("a/{name}"))
                .unwrap();
        }
        let archive = archive.into_inner().unwrap();
        lab.write("b.sigmf", &archive);
        assert_known_by_content(&lab, "b.sigmf");
        let packed = gzip(&archive);
        lab.write("b.sigmf.gz", &packed);
        assert_known_by_content(&lab, "b.sigmf.gz");
        lab.write("cut.sigmf.gz", &packed[..packed.len() / 2]);
        let cut = lab.run("rx --input cut.sigmf.gz");
        assert!(
            cut.code != Some(0) || cut.stderr.contains("warning: cut.sigmf.gz"),
            "{}",
            cut.stderr
        );
    }
}

#[test]
fn sdrangels_files_are_read_at_both_widths() {
    let lab = Lab::new();
    let narrow = samples(&lab, "ci16");
    let widen = |bytes: &[u8; 2]| (i32::from(i16::from_le_bytes(*bytes)) << 8).to_le_bytes();
    let wide: Vec<u8> = narrow.as_chunks().0.iter().flat_map(widen).collect();
    for (bits, data) in [(16u32, narrow), (24, wide)] {
        let mut file = [
            &48_000u32.to_le_bytes()[..],
            &435_000_000u64.to_le_bytes(),
            &[0; 8],
            &bits.to_le_bytes(),
            &[0; 4],
        ]
        .concat();
        file.extend(
            crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC)
                .checksum(&file)
                .to_le_bytes(),
        );
        file.extend(data);
        lab.write("a.sdriq", file);
        assert_known_by_content(&lab, "a.sdriq");
    }
}

#[test]
fn kiwisdrs_time_stamps_are_no_samples() {
    let lab = Lab::new();
    let mut body = [
        &b"WAVEfmt \x10\0\0\0\x01\0\x02\0"[..],
        &48_000u32.to_le_bytes(),
        &192_000u32.to_le_bytes(),
        &[4, 0, 16, 0],
    ]
    .concat();
    for piece in samples(&lab, "ci16").chunks(2048) {
        body.extend(
            [
                &b"kiwi\x0a\0\0\0"[..],
                &[0x55; 10],
                b"data",
                &(piece.len() as u32).to_le_bytes(),
                piece,
            ]
            .concat(),
        );
    }
    lab.write(
        "kiwi.wav",
        [&b"RIFF"[..], &(body.len() as u32).to_le_bytes(), &body].concat(),
    );
    assert_known_by_content(&lab, "kiwi.wav");
}

#[test]
#[ignore = "needs SoX, oggenc and flac"]
fn ogg_and_flac_are_read_as_their_own_tools_write_them() {
    let lab = Lab::new();
    lab.write("a.raw", samples(&lab, "ci16"));
    let script = "sox -r 48k -e signed -b 16 -c 2 a.raw a.wav; sox a.wav -b 24 deep.flac
        flac -s a.wav; flac -s --ogg a.wav; oggenc -Q -q 10 a.wav";
    lab.shell(script).ends(0, &[]);
    for name in ["a.wav", "a.flac", "deep.flac", "a.oga", "a.ogg"] {
        assert_known_by_content(&lab, name);
    }
}

#[test]
fn a_name_gives_the_rate_and_the_format_and_that_is_said() {
    let lab = Lab::new();
    for (name, format) in [
        ("gqrx_20240101_120000_915000000_48000_fc.raw", "cf32"),
        ("g001_433.92M_48k.cu8", "cu8"),
        ("2024-01-01_12-00-00_48000SPS_1701300000Hz.s16", "ci16"),
    ] {
        lab.write(name, samples(&lab, format));
        assert_clean(
            lab.run(&format!("rx --input {name} --symbol-rate 6k --json")),
            &["name says", format, "48 kS/s"],
        );
    }
}

#[test]
fn a_wrong_format_is_noticed_and_the_remedy_works() {
    let lab = Lab::new();
    let receive = |flags: &str| {
        lab.run(&format!(
            "rx --symbol-rate 6k --sample-rate 48k --json --input {flags}"
        ))
    };
    for (format, taken_for, name) in [
        ("ci8", "cu8", "a.cu8"),
        ("cu8", "ci8", "a.ci8"),
        ("cf32", "rf32", "a.f32"),
    ] {
        lab.write(name, samples(&lab, format));
        assert_clean(receive(name), &["warning", format]);
        let told = receive(&format!("{name} --format {taken_for}"));
        assert!(
            told.stderr.contains(&format!("try --format {format}")),
            "{}",
            told.stderr
        );
        assert_clean(receive(&format!("{name} --format {format}")), &[]);
    }
}

#[test]
fn a_killed_transmitter_leaves_a_readable_recording() {
    let lab = Lab::new();
    for name in ["a.sigmf-meta", "b.sigmf", "c.wav"] {
        let mut child = lab
            .command(&format!("tx --realtime --bits 1e9 --output {name} --json"))
            .spawn()
            .unwrap();
        for _ in 0..2 {
            await_status(&mut child, "status");
        }
        signal(&child, "KILL");
        finish(child);
        let summary = lab.summary(&format!("rx --input {name}"));
        assert!(
            number(&summary, "frames") > 0.0 && summary["ber_unbroken"] == 0.0,
            "{name}: {summary}"
        );
    }
}

#[test]
#[ignore = "needs SoX"]
fn other_audio_is_refused_with_a_command_that_converts_it() {
    let lab = Lab::new();
    lab.write("a.raw", samples(&lab, "ci16"));
    for options in [
        "-t aiff",
        "-t aifc",
        "-t au",
        "-t caf",
        "-t w64",
        "-t wv",
        "-t wav -B",
        "-t wav -e ima-adpcm",
    ] {
        let make = format!("sox -r 48k -e signed -b 16 -c 2 a.raw {options} FILE");
        lab.shell(&make).ends(0, &[]);
        let refused = lab.run("rx --input FILE").ends(2, &["sox"]);
        let (_, remedy) = refused.stderr.split_once("with: ").unwrap();
        lab.shell(remedy).ends(0, &[]);
        assert_clean(lab.run("rx --input out.wav --symbol-rate 6k --json"), &[]);
    }
}

#[test]
#[ignore = "needs SoX and oggenc"]
fn a_corrupt_or_missing_ogg_page_is_warned_of() {
    let lab = Lab::new();
    lab.write("a.raw", samples(&lab, "ci16"));
    let script = "sox -r 48k -e signed -b 16 -c 2 a.raw a.wav; oggenc -Q -q 10 a.wav";
    lab.shell(script).ends(0, &[]);
    let sound = lab.read("a.ogg");
    let pages: Vec<usize> = (0..sound.len())
        .filter(|&at| sound[at..].starts_with(b"OggS\0"))
        .collect();
    let middle = pages.len() / 2;
    let mut corrupt = sound.clone();
    corrupt[pages[middle] + 500] ^= 1;
    let missing = [&sound[..pages[middle]], &sound[pages[middle + 1]..]].concat();
    for (bytes, damaged) in [(sound, false), (corrupt, true), (missing, true)] {
        lab.write("b.ogg", bytes);
        let outcome = lab.run("rx --input b.ogg --symbol-rate 6k --json");
        assert_eq!(warns(&outcome.summary(), "damaged in places"), damaged);
        assert!(!outcome.stderr.contains("WARN"), "{}", outcome.stderr);
    }
}
