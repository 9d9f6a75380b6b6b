use crate::common::*;

/// The bytes in the cf32 samples of one frame of the default scheme.
const FRAME: usize = 16 * 18_078;

#[test]
fn files_and_pipes_arrive_byte_for_byte() {
    let lab = Lab::new();
    for length in [0, 1, 4276, 4277, 300_000] {
        lab.write("in", random_bytes(length));
        lab.run("link --input in --output out --ebn0 11 --cfo 50k")
            .ends(0, &[]);
        assert!(lab.read("out") == lab.read("in"), "{length}");
        lab.shell("cat in | $trellink tx --input - --output - --scheme tcm:8:psk8 | $trellink rx --input - --output - | cmp - in").ends(0, &[]);
    }
}

#[test]
fn missing_ranges_are_named_and_later_rounds_fill_them() {
    let lab = Lab::new();
    lab.write("in", random_bytes(40_000));
    for (flags, name) in [("", "once.cf32"), ("--repeat --bits 1e6", "again.cf32")] {
        lab.run(&format!("tx --input in --output {name} {flags}"))
            .ends(0, &[]);
        let mut samples = lab.read(name);
        samples[3 * FRAME + 80_000..5 * FRAME - 80_000].fill(0);
        lab.write(name, &samples[FRAME / 2..]);
    }
    lab.run("rx --input once.cf32 --output out")
        .ends(1, &["0-4275, 12828-21379"]);
    assert!(lab.read("out")[21_380..] == lab.read("in")[21_380..]);
    lab.shell("$trellink rx --input again.cf32 --output out; cmp in out; $trellink rx --input again.cf32 --output - | cmp - in").ends(0, &[]);
}

#[test]
fn the_test_pattern_is_no_file() {
    let lab = Lab::new();
    lab.write("out", "kept");
    lab.run("link --bits 1e5 --output out")
        .ends(1, &["tx --input"]);
    assert_eq!(lab.text("out"), "kept");
}
