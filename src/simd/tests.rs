//! Every operation of every level, against the scalar twin.

use super::*;
use bytemuck::{bytes_of, pod_read_unaligned};
use proptest::prelude::*;

#[inline(always)]
fn float_results<S: Simd>(s: S, x: Row, y: Row) -> Vec<Row> {
    // Small whole numbers are exact in floating point, fused or not.
    let small = |word: u16| f32::from(word % 99) + 1.0;
    let a = s.load(&x.0.map(small));
    let b = s.load(&y.0.map(small));
    let [even, odd] = s.unzip_complex(a, b);
    let [re, im] = s.csum(s.mul(a, b));
    let results = [
        s.add(a, b),
        s.sub(a, b),
        s.mul_add(a, b, a),
        s.cmul(a, b),
        s.swap(a),
        s.if_below(a, b, even, odd),
        even,
        odd,
        s.splat(re),
        s.splat(im),
    ];
    results.map(bytemuck::cast).into()
}

#[inline(always)]
fn word_results<S: Words>(s: S, x: Row, y: Row) -> Vec<Row> {
    let mut rows = vec![Row::default(); 19];
    for part in 0..S::PARTS {
        let a = s.get(&x, part);
        let b = s.get(&y, part);
        let equal_or_next = s.or(a, s.and(b, s.fill(1)));
        let results = [
            s.wrapping_add(a, b),
            s.wrapping_sub(a, b),
            s.saturating_add(a, b),
            s.saturating_sub(a, b),
            s.min(a, b),
            s.and(a, b),
            s.or(a, b),
            s.xor(a, b),
            s.shl(a, 5),
            s.shr(a, 7),
            s.abs(a),
            s.sign(a),
            s.distance(a, b),
            s.lookup(&y, a),
            s.if_less(a, equal_or_next, b, a),
            s.shr_signed(a, 3),
            s.pair_bytes(s.shr_signed(a, 8), s.shr_signed(b, 6)),
            s.dot_bytes(s.and(a, s.fill(0x7f7f)), b),
            s.dot_bytes(a, s.pair_bytes(s.shr_signed(b, 8), b)),
        ];
        for (result, row) in results.into_iter().zip(&mut rows) {
            s.put(result, row, part);
        }
    }
    rows
}

#[inline(always)]
fn byte_results<S: Bytes>(s: S, x: Row, y: Row) -> Vec<Row> {
    let mut rows = Vec::new();
    for row in [x, y] {
        let [a, b] = bytemuck::cast(row);
        let mask = s.equal_bytes(a, s.min_bytes(a, b));
        let results = [
            s.add_bytes(a, b),
            s.sub_bytes(a, b),
            s.and_bytes(a, s.fill_bytes(0xb5)),
            s.average_bytes(a, b),
            s.select_bytes(mask, b, a),
            mask,
        ];
        rows.extend(bytemuck::cast::<_, [Row; 3]>(results));
    }
    rows
}

/// Each operation's bytes, and each lane's sign as a byte, however wide the registers are.
#[inline(always)]
fn signed_results<S: SignedBytes + Words>(s: S, x: Row, y: Row) -> Vec<Vec<u8>> {
    const ODDITIES: [f32; 8] = [
        0.0,
        -0.0,
        f32::NAN,
        f32::INFINITY,
        -1e20,
        1e-30,
        -0.01,
        0.625,
    ];
    let width = size_of::<S::I>();
    let mut lists = vec![Vec::new(); 12];
    let pairs = bytes_of(&x).chunks(width).zip(bytes_of(&y).chunks(width));
    for (first, second) in pairs {
        let a: S::I = pod_read_unaligned(first);
        let b: S::I = pod_read_unaligned(second);
        let mut floats = Vec::new();
        for (&size, &choice) in first.iter().zip(second) {
            let ordinary = f32::from(size as i8) * 0.3;
            floats.push(*ODDITIES.get(usize::from(choice) % 32).unwrap_or(&ordinary));
        }
        let results = [
            s.add_signed(a, b),
            s.sub_signed(a, b),
            s.xor_signed(a, s.fill_signed(-77)),
            s.size(a),
            s.min_size(a, b),
            s.sub_size(a, b),
            s.times_sign(a, b),
            s.times_sign(a, s.sub_size(a, b)),
            s.negative(a),
            s.quantise(&floats, 4.0, 100),
        ];
        for (list, result) in lists.iter_mut().zip(results) {
            list.extend(bytes_of(&result));
        }
        let bits = s.negative_bytes(a);
        lists[10].extend((0..width).map(|lane| (bits >> lane & 1) as u8));
    }
    for part in 0..S::PARTS {
        let bits = s.negative_words(s.get(&x, part));
        lists[11].extend((0..S::WIDTH).map(|lane| (bits >> lane & 1) as u8));
    }
    lists
}

fn results(level: Level, x: Row, y: Row) -> [Vec<Row>; 3] {
    dispatch!(level, |s| [
        float_results(s, x, y),
        word_results(s, x, y),
        byte_results(s, x, y),
    ])
}

/// The operations whose instructions differ most between processors, on floats at which they might.
#[inline(always)]
fn odd_float_results<S: Simd>(s: S) -> [Row; 2] {
    const SIGNALLING_NAN: f32 = f32::from_bits(0x7f80_0001);
    let sizes = [
        0.0,
        1e-40,
        0.99,
        32_767.5,
        3e9,
        f32::INFINITY,
        f32::NAN,
        SIGNALLING_NAN,
    ];
    let odd = s.load(&sizes.map(|size| [size, -size]));
    let zero = s.splat(0.0);
    let one = s.splat(1.0);
    let results = [
        s.if_below(odd, zero, one, zero),
        s.if_below(zero, odd, one, zero),
    ];
    bytemuck::cast(results)
}

#[test]
fn every_level_treats_odd_floats_as_the_scalar_twin_does() {
    let expected = odd_float_results(Portable);
    for level in Level::tested() {
        assert_eq!(dispatch!(level, |s| odd_float_results(s)), expected);
    }
}

#[test]
fn a_cap_names_a_level_of_this_architecture() {
    let chosen = |cap: &str| Level::capped(cap).map(Level::name);
    let levels = Level::available();
    for level in &levels {
        let cap = format!(" {} ", level.name().to_uppercase());
        assert_eq!(chosen(&cap), Ok(level.name()));
    }
    assert_eq!(chosen(""), Ok(levels.last().unwrap().name()));
    // These two are caps even on a processor that lacks them.
    assert_eq!(chosen("avx512").is_ok(), cfg!(target_arch = "x86_64"));
    assert_eq!(chosen("neon").is_ok(), cfg!(target_arch = "aarch64"));
    assert!(chosen("sse2").unwrap_err().to_string().contains("scalar"));
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]
    #[test]
    fn every_level_matches_the_scalar_twin(x: [u16; 32], y: [u16; 32]) {
        let expected = results(Level::Scalar, Row(x), Row(y));
        let signed = signed_results(Portable, Row(x), Row(y));
        for level in Level::tested() {
            prop_assert_eq!(&dispatch!(level, |s| signed_results(s, Row(x), Row(y))), &signed);
            prop_assert_eq!(&results(level, Row(x), Row(y)), &expected);
        }
    }
}
