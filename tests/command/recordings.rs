use crate::common::*;

const SEND: &str =
    "tx --bits 2e5 --symbol-rate 12k --sample-rate 48k --ebn0 12 --cfo 900 --backoff 16";
const RATES: &str = "--symbol-rate 12k --sample-rate 48k";

#[track_caller]
fn assert_clean(lab: &Lab, flags: &str) {
    let summary = lab.summary(&format!("rx --input {flags}"));
    assert!(
        summary["frames"] == 6
            && summary["bit_errors"] == 0
            && (number(&summary, "cfo_hz") - 900.0).abs() < 1.0,
        "{flags}: {summary}"
    );
}

fn chunk(name: &[u8; 4], size: u32, body: &[u8]) -> Vec<u8> {
    [
        &name[..],
        &size.to_le_bytes(),
        body,
        &vec![0; body.len() % 2],
    ]
    .concat()
}

#[test]
fn one_signal_decodes_alike_in_every_format() {
    let lab = Lab::new();
    for name in [
        "a.cf32", "a.CFILE", "a.cf64", "a.cs16", "a.ci16", "a.CS8", "a.cu8",
    ] {
        lab.run(&format!("{SEND} --output {name}")).ends(0, &[]);
        assert_clean(&lab, &format!("{name} {RATES}"));
    }
    for (name, format) in [
        ("b.sigmf-meta", "cf32"),
        ("c.sigmf-data", "ci16_be"),
        ("d.sigmf", "cu8"),
        ("e.SIGMF-META", "cf64_be"),
        ("f.sigmf", "cu32_le"),
    ] {
        lab.run(&format!("{SEND} --output {name} --format {format}"))
            .ends(0, &[]);
        assert_clean(&lab, name);
    }
    assert_clean(&lab, "b.sigmf-data");
    lab.run(&format!("rx --input a.cu8 --format ci16 {RATES}"))
        .ends(1, &["no lock", "--format"]);
    lab.write("a.bin", lab.read("a.CS8"));
    lab.run("rx --input a.bin").ends(2, &["a.bin", "--format"]);
    assert_clean(&lab, &format!("a.bin --format ci8 {RATES}"));
}

#[test]
fn wav_files_are_read_whole_whatever_their_size_fields_say() {
    let lab = Lab::new();
    lab.run(&format!("{SEND} --output a.ci16")).ends(0, &[]);
    let data = lab.read("a.ci16");
    let format = chunk(
        b"fmt ",
        16,
        &[
            &[1, 0, 2, 0][..],
            &48_000u32.to_le_bytes(),
            &192_000u32.to_le_bytes(),
            &[4, 0, 16, 0],
        ]
        .concat(),
    );
    let long_sizes = chunk(
        b"ds64",
        28,
        &[&[0; 8][..], &(data.len() as u64).to_le_bytes(), &[0; 12]].concat(),
    );
    let size = data.len() as u32;
    let cases: [(&[u8], _, u32, _); 6] = [
        (
            b"RIFF",
            [chunk(b"JUNK", 3, b"odd"), chunk(b"auxi", 164, &[7; 164])].concat(),
            size,
            chunk(b"LIST", 4, b"INFO"),
        ),
        (b"RIFF", vec![], 0, vec![]),
        (b"RIFF", vec![], 4096, vec![]),
        (b"RIFF", vec![], u32::MAX, vec![1, 2, 3]),
        (b"RIFF", vec![], size + 100_000, vec![]),
        (b"RF64", long_sizes, u32::MAX, vec![]),
    ];
    for (magic, before, size, after) in cases {
        lab.write(
            "a.WAV",
            [
                magic,
                b"\0\0\0\0WAVE",
                &before,
                &format,
                &chunk(b"data", size, &data),
                &after,
            ]
            .concat(),
        );
        assert_clean(&lab, "a.WAV --symbol-rate 12k");
    }
    lab.shell("cat a.WAV | $trellink rx --input - --format wav --symbol-rate 12k --max-ber 0")
        .ends(0, &[]);
}

#[test]
fn real_recordings_are_found_on_their_carrier_or_at_baseband() {
    let lab = Lab::new();
    lab.run("tx --bits 2e5 --symbol-rate 6k --sample-rate 48k --carrier 9k --format ri16 --output a.wav").ends(0, &[]);
    assert!(
        (number(
            &lab.summary("rx --input a.wav --symbol-rate 6k --max-ber 0"),
            "cfo_hz"
        ) - 9000.0)
            .abs()
            < 1.0
    );
    assert!(
        (number(
            &lab.summary("rx --input a.wav --symbol-rate 6k --carrier 8.2k --max-ber 0"),
            "cfo_hz"
        ) - 800.0)
            .abs()
            < 1.0
    );
    lab.run("tx --bits 1e5 --symbol-rate 9600 --sample-rate 44100 --baseband --output b.wav")
        .ends(0, &[]);
    lab.run("rx --input b.wav --symbol-rate 9600 --baseband --max-ber 0")
        .ends(0, &[]);
}

#[test]
fn sigmf_may_describe_a_foreign_file_and_may_lack_a_rate() {
    let lab = Lab::new();
    lab.run(&format!("{SEND} --output a.ci8")).ends(0, &[]);
    let data = lab.read("a.ci8");
    lab.write(
        "foreign.dat",
        [
            b"odd",
            &data[..100_000],
            b"seven!!",
            &data[100_000..],
            b"end",
        ]
        .concat(),
    );
    let captures = r#"[{"core:sample_start":0,"core:header_bytes":3},{"core:sample_start":50000,"core:header_bytes":7}]"#;
    lab.write("x.sigmf-meta", format!("\u{feff}{{\"global\":{{\"core:datatype\":\"ci8\",\"core:dataset\":\"foreign.dat\",\"core:trailing_bytes\":3}},\r\n\"captures\":{captures}}}"));
    lab.run("rx --input x.sigmf-meta")
        .ends(2, &["--sample-rate"]);
    assert_clean(&lab, &format!("x.sigmf-meta {RATES}"));
}

#[test]
fn a_copy_recorded_while_receiving_decodes_the_same() {
    let lab = Lab::new();
    let live = lab.summary("link --ebn0 5 --cfo 20k --symbol-rate 300k --bits 5e5 --record copy");
    assert_eq!(
        lab.summary("rx --input copy.sigmf-meta")["bit_errors"],
        live["bit_errors"]
    );
}
