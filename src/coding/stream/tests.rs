//! The stages against known vectors, the frame coders and theory.

use super::*;
use crate::coding::{Axes, bits, catalogue};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Item, Pipe, Stage};
use crate::{Complex32, Decision, Scheme};
use std::f32::consts::TAU;

const NASA: [&str; 2] = ["171", "133"];

fn scheme(name: &str) -> Scheme {
    name.parse().unwrap()
}

fn random_bits(count: usize) -> Vec<u8> {
    let mut random = SplitMix(7);
    (0..count).map(|_| random.word() as u8 & 1).collect()
}

fn run<S: Stage>(stage: S, input: &[S::In]) -> Vec<S::Out> {
    Pipe::new(stage).push(input, End::Stream).to_vec()
}

fn encode(name: &str, bits: &[u8]) -> Vec<Complex32> {
    run(TcmEncoder::new(&scheme(name), Axes::Iq).unwrap(), bits)
}

fn viterbi(name: &str) -> ViterbiDecoder {
    ViterbiDecoder::new(&scheme(name), Axes::Iq).unwrap()
}

fn noisy(mut symbols: Vec<Complex32>, noise_power: f32) -> Vec<Complex32> {
    let values = bytemuck::cast_slice_mut(&mut symbols);
    Gaussian::new(&mut SplitMix(8)).add(values, (noise_power / 2.0).sqrt());
    symbols
}

fn noise_power(name: &str, ebn0_db: f32) -> f32 {
    10f32.powf(-ebn0_db / 10.0) / scheme(name).bits_per_symbol() as f32
}

fn rotate(symbols: &mut [Complex32], turns: f32) {
    for symbol in symbols {
        *symbol *= Complex32::cis(TAU * turns);
    }
}

fn errors(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

/// The errors in the last `count` bits, for streams that end together.
fn errors_at_end(a: &[u8], b: &[u8], count: usize) -> usize {
    errors(&a[a.len() - count..], &b[b.len() - count..])
}

#[test]
fn scramblers_give_the_standards_sequences() {
    let sequence = |scrambler| run(Packer::new(), &run(scrambler, &[0; 32]));
    let dvb = Scrambler::additive(&[14, 15], 0xa9, None).unwrap();
    assert_eq!(sequence(dvb), [0x03, 0xf6, 0x08, 0x34]);
    let ieee_802_11 = Scrambler::additive(&[4, 7], 0x7f, Some(16)).unwrap();
    assert_eq!(sequence(ieee_802_11), [0x0e, 0xf2, 0x0e, 0xf2]);

    let data = random_bits(1000);
    let mut line = run(Scrambler::default(), &data);
    assert!((23..1000).all(|n| line[n] == data[n] ^ line[n - 18] ^ line[n - 23]));
    line[500] ^= 1;
    let late = run(
        Descrambler::multiplicative(&[18, 23]).unwrap(),
        &line[100..],
    );
    assert_eq!(errors(&late[23..], &data[123..]), 3);
}

#[test]
fn a_framed_descrambler_finds_its_place_and_passes_errors_on_one_for_one() {
    let data = random_bits(40 * 4096 + 100);
    let mut line = run(Scrambler::framed(), &data);
    assert_eq!(run(Descrambler::framed(), &line), data);

    // Invert the stream, wipe out two markers, and spoil one data bit in 10.
    let mut spoilt = 0;
    for (index, bit) in line.iter_mut().enumerate() {
        let in_marker = index % 4160 < 64;
        let wrong = match index / 4160 {
            5 | 6 if in_marker => index % 2 == 0,
            _ => index % 10 == 0,
        };
        *bit ^= u8::from(!wrong);
        spoilt += usize::from(wrong && !in_marker && index >= 4160);
    }
    let late = run(Descrambler::framed(), &line[777..]);
    assert_eq!(late.len(), data.len() - 4096);
    assert_eq!(errors(&late, &data[4096..]), spoilt);
}

#[test]
fn a_framed_descrambler_recovers_from_lost_and_gained_bits() {
    let data = random_bits(6 * 4096);
    for (lost, gained) in [(1, 0), (0, 1), (63, 0), (0, 70), (2000, 0)] {
        let mut line = run(Scrambler::framed(), &data);
        line.splice(9000..9000 + lost, vec![0; gained]);
        let descrambled = run(Descrambler::framed(), &line);
        assert_eq!(
            errors_at_end(&descrambled, &data, 3 * 4096),
            0,
            "{lost} {gained}"
        );
    }
}

#[test]
fn the_encoder_and_the_mapper_make_the_schemes_symbols() {
    let marker = run(Unpacker::new(), &[0x1a, 0xcf, 0xfc, 0x1d]);
    let coded = run(ConvEncoder::new(&NASA).unwrap(), &marker);
    assert_eq!(
        run(Packer::new(), &coded),
        0x035d_49c2_4ff2_686b_u64.to_be_bytes()
    );
    assert_eq!(run(Packer::new(), &[1, 0xfe, 3]), [0xa0]);

    let data = random_bits(840 * 12);
    let coded = run(ConvEncoder::new(&NASA).unwrap(), &data);
    for name in [
        "pam2",
        "pam4",
        "pam4-natural",
        "pam8",
        "psk4",
        "psk8",
        "qam32",
        "qam128",
    ] {
        let symbols = run(Mapper::new(name, Axes::Iq).unwrap(), &coded);
        assert_eq!(
            symbols,
            encode(&format!("conv:171,133:{name}"), &data),
            "{name}"
        );
        let energy = symbols.iter().map(Complex32::norm_sqr).sum::<f32>() / symbols.len() as f32;
        assert!((energy - 1.0).abs() < 0.04, "{name}");
        let llrs = run(Demapper::new(name, Axes::Iq, None).unwrap(), &symbols);
        assert_eq!(run(Slicer::new(), &llrs), coded, "{name}");
    }
}

#[test]
fn every_trellis_scheme_sends_its_frames_symbols_and_loses_no_bit() {
    let data = random_bits(90_000);
    for name in catalogue()
        .iter()
        .filter(|name| scheme(name).trellis().is_some())
    {
        let symbols = encode(name, &data);
        let mut frames = scheme(name).encoder();
        let frame = frames.encode(&run(Packer::new(), &data)).unwrap();
        let whole = symbols.len() - 1;
        assert!(symbols[..whole] == frame[..whole], "{name}");
        let mut decoder = Pipe::new(viterbi(name));
        for length in [data.len(), 1, 2, 37, 301] {
            let decoded = decoder.push(&encode(name, &data[..length]), End::Burst);
            assert!(
                decoded.starts_with(&data[..length]),
                "{name}: {length} bits"
            );
            assert!(decoded.len() < length + 16, "{name}: {length} bits");
        }
    }
}

#[test]
fn a_stream_has_the_ber_of_a_frame_and_of_the_union_bound() {
    let data = random_bits(2_000_000);
    let cases = [
        ("conv:7,5:pam2", 5.0),
        ("conv:7,5:pam4", 3.0),
        ("conv:171,133:psk4", 1.5),
        ("conv:171,133@7/8:psk4", 4.0),
        ("tcm:8:psk8", 5.0),
        ("wei:16:qam32", 10.0),
    ];
    for (name, ebn0_db) in cases {
        let mut bytes = run(Packer::new(), &data);
        let frame = scheme(name).encoder().encode(&bytes).unwrap().to_vec();
        let received = noisy(frame, noise_power(name, ebn0_db));
        let mut decoder = scheme(name).decoder(Decision::Soft).unwrap();
        decoder.decode(&received, 0.0, &mut bytes).unwrap();
        let in_frame = errors(&run(Unpacker::new(), &bytes), &data) as f64;
        let in_stream = errors(&run(viterbi(name), &received), &data) as f64;
        assert!(
            (in_stream / in_frame - 1.0).abs() < 0.03,
            "{name}: {in_stream} against {in_frame}"
        );
        if name == "conv:7,5:pam2" {
            // The sum of (d - 4) 2^(d - 5) Q(sqrt(d Eb/N0)) from d = 5 is 9.2e-5.
            assert!((120.0..230.0).contains(&in_stream), "{in_stream}");
        }
    }
}

#[test]
fn the_decoder_starts_anywhere_at_any_phase() {
    // Whole periods of every scheme, so that no padding moves the end.
    let data = random_bits(42_240);
    let cases = [
        ("conv:7,5:pam4", 4, 2),
        ("conv:171,133@3/4:psk4", 4, 2),
        ("conv:171,133,165:pam2", 4, 2),
        ("tcm:8:psk8", 8, 1),
        ("tcm:4:psk8", 8, 2),
        ("v32:qam32", 4, 4),
        ("wei:16:qam64", 4, 4),
    ];
    for (name, symmetry, ambiguity) in cases {
        assert_eq!(viterbi(name).phase_ambiguity(), ambiguity, "{name}");
        let is_differential = name.starts_with(['v', 'w']);
        // The rotations that the decoder must undo by itself.
        let rotations = if is_differential {
            symmetry
        } else {
            symmetry / ambiguity
        };
        for rotation in 0..rotations {
            for start in 1000..1004 {
                let mut symbols = noisy(encode(name, &data), noise_power(name, 16.0));
                rotate(&mut symbols, -(rotation as f32) / symmetry as f32);
                let decoded = run(viterbi(name), &symbols[start..]);
                assert_eq!(
                    errors_at_end(&decoded, &data, decoded.len() - 100),
                    0,
                    "{name} {rotation} {start}"
                );
            }
        }
    }
}

#[test]
fn a_slip_costs_only_the_bits_around_it() {
    let name = "conv:171,133@3/4:psk4";
    let data = random_bits(300_000);
    for place in [30_001, 77_777, 150_000] {
        let mut symbols = noisy(encode(name, &data), noise_power(name, 6.5));
        rotate(&mut symbols[place..], -0.25);
        let decoded = run(viterbi(name), &symbols);
        assert!(
            errors(&decoded, &data) < 100,
            "{place}: {}",
            errors(&decoded, &data)
        );

        symbols.remove(place);
        let decoded = run(viterbi(name), &symbols);
        let before = place * 3 / 2;
        assert_eq!(errors(&decoded[..before - 200], &data), 0, "{place}");
        assert_eq!(
            errors_at_end(&decoded, &data, data.len() - before - 200),
            0,
            "{place}"
        );
    }
}

#[test]
fn the_thesis_link_shows_the_codes_own_ber_from_any_start() {
    let name = "conv:7,5:pam4";
    let data = random_bits(100 * 4096);
    let line = run(Scrambler::framed(), &data);
    for quarters in 0..4 {
        let mut symbols = noisy(encode(name, &line), noise_power(name, 4.0));
        let own = errors(&run(viterbi(name), &symbols)[4160..], &line[4160..]) as f64;
        rotate(&mut symbols, quarters as f32 / 4.0);
        let mut receiver = Pipe::new(viterbi(name)).then(Descrambler::framed());
        let received = receiver.push(&symbols[1234..], End::Stream);
        assert_eq!(received.len(), data.len() - 4096);
        let shown = errors(received, &data[4096..]) as f64;
        assert!(
            (shown / own / Scrambler::FRAMED_RATE - 1.0).abs() < 0.02,
            "{shown} against {own}"
        );
    }
}

#[test]
fn the_llr_decoder_matches_the_symbol_decoder_at_any_scale_and_start() {
    let name = "conv:171,133:psk4";
    let data = random_bits(300_000);
    let symbols = noisy(encode(name, &data), noise_power(name, 2.0));
    let expected = errors(&run(viterbi(name), &symbols), &data) as f64;
    for stated in [1e-3, 100.0] {
        let mut llrs = run(
            Demapper::new("psk4", Axes::Iq, Some(stated)).unwrap(),
            &symbols,
        );
        llrs[5000] = f32::NAN;
        llrs[6000] *= f32::INFINITY;
        let decoded = run(ConvDecoder::new(&NASA).unwrap(), &llrs[1..]);
        let wrong = errors_at_end(&decoded, &data, decoded.len() - 100) as f64;
        assert!(
            (wrong / expected - 1.0).abs() < 0.1,
            "{wrong} against {expected}"
        );
    }
}

#[test]
fn the_demapper_estimates_the_noise_without_bias() {
    for (name, axes, power) in [
        ("qam16", Axes::Iq, 0.25),
        ("pam4", Axes::I, 0.4),
        ("pam2", Axes::Iq, 1.0),
    ] {
        let symbols = noisy(
            run(Mapper::new(name, axes).unwrap(), &random_bits(200_000)),
            power,
        );
        let size = |stated| {
            let llrs = run(Demapper::new(name, axes, stated).unwrap(), &symbols);
            llrs.iter().map(|llr| llr.abs()).sum::<f32>()
        };
        assert!(
            (size(None) / size(Some(power)) - 1.0).abs() < 0.05,
            "{name}"
        );
    }
}

#[test]
fn the_ldpc_stages_correct_pad_and_count() {
    const RATE: &str = "1/2-short";
    let data = random_bits(3 * 7200 + 5);
    let mut transmitter =
        Pipe::new(LdpcEncoder::new(RATE).unwrap()).then(Mapper::new("psk4", Axes::Iq).unwrap());
    let mut symbols = noisy(transmitter.push(&data, End::Stream).to_vec(), 0.7);
    symbols[8100..2 * 8100].fill(Complex32::ZERO);
    symbols.truncate(4 * 8100 - 50);
    let decoder = LdpcDecoder::new(RATE).unwrap();
    let counts = decoder.counts();
    let mut receiver = Pipe::new(Demapper::new("psk4", Axes::Iq, Some(0.7)).unwrap()).then(decoder);
    let decoded = receiver.push(&symbols, End::Stream);
    assert_eq!(decoded.len(), 4 * 7200);
    assert_eq!(errors(&decoded[..7200], &data), 0);
    assert_eq!(errors(&decoded[2 * 7200..], &data[2 * 7200..]), 0);
    assert_eq!(counts.codewords(), 4);
    assert_eq!(counts.failures(), 1);
}

#[test]
fn the_reed_solomon_stages_correct_shorten_and_count() {
    let data = run(Packer::new(), &random_bits(8 * 500));
    let mut line = run(RsEncoder::new(223).unwrap(), &data);
    assert_eq!(line.len(), 500 + 3 * 32);
    for index in (0..16).chain(255..272).chain(510..526) {
        line[index] ^= 0x5a;
    }
    let decoder = RsDecoder::new(223).unwrap();
    let counts = decoder.counts();
    let decoded = run(decoder, &line);
    assert_eq!(decoded.len(), 500);
    assert_eq!(errors(&decoded, &data), 17);
    assert_eq!([counts.codewords(), counts.failures()], [3, 1]);
    assert_eq!(run(RsDecoder::new(223).unwrap(), &[1, 2, 3]), [1, 2, 3]);
}

#[test]
fn bad_settings_are_refused_with_the_value() {
    let refusals = [
        (Scrambler::multiplicative(&[0, 5]).err(), "delay is 0"),
        (Scrambler::multiplicative(&[]).err(), "needs taps"),
        (Scrambler::additive(&[4, 7], 128, None).err(), "1 to 127"),
        (
            Descrambler::additive(&[64], 1, Some(0)).err(),
            "period is 0",
        ),
        (ConvEncoder::new(&["7"]).err(), "two generators"),
        (ConvEncoder::new(&["7", "8"]).err(), "not octal"),
        (ConvDecoder::new(&["6", "3"]).err(), "catastrophic"),
        (Mapper::new("psk5", Axes::Iq).err(), "psk5"),
        (Mapper::new("psk4", Axes::I).err(), "only PAM"),
        (Demapper::new("psk4", Axes::Iq, Some(-1.0)).err(), "-1"),
        (
            TcmEncoder::new(&scheme("lattice:e8:2"), Axes::Iq).err(),
            "no trellis",
        ),
        (
            ViterbiDecoder::new(&scheme("tcm:8:psk8+rs"), Axes::Iq).err(),
            "+rs",
        ),
        (LdpcEncoder::new("7/8").err(), "7/8"),
        (RsDecoder::new(224).err(), "224"),
    ];
    for (error, expected) in refusals {
        let message = error.unwrap().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

/// Checks that chunks make no difference, that a burst comes out whole and leaves no trace, and that nothing is allocated.
fn behaves<S: Stage>(build: impl Fn() -> S, input: &[S::In]) -> Vec<S::Out> {
    fn same<T: Item>(a: &[T], b: &[T]) -> bool {
        bytemuck::cast_slice::<T, u8>(a) == bytemuck::cast_slice::<T, u8>(b)
    }
    let name = std::any::type_name::<S>();
    let whole = run(build(), input);
    let mut pipe = Pipe::new(build());
    let mut random = SplitMix(3);
    let mut chunked = Vec::new();
    let mut rest = input;
    while !rest.is_empty() {
        let longest = 1 << (random.word() % 14);
        let (chunk, later) = rest.split_at(rest.len().min(1 + random.word() as usize % longest));
        let end = if later.is_empty() {
            End::Burst
        } else {
            End::Open
        };
        chunked.extend_from_slice(pipe.push(chunk, end));
        rest = later;
    }
    assert!(same(&chunked, &whole), "{name} in chunks");
    assert!(same(pipe.push(input, End::Burst), &whole), "{name} again");
    let allocations = allocation_counter::measure(|| _ = pipe.push(input, End::Burst));
    assert_eq!(allocations.count_total, 0, "{name}");
    whole
}

#[test]
fn no_stage_depends_on_chunks_or_allocates() {
    let data = random_bits(50_001);
    let line = behaves(Scrambler::default, &data);
    assert_eq!(behaves(Descrambler::default, &line), data);
    let line = behaves(
        || Scrambler::additive(&[14, 15], 0xa9, Some(999)).unwrap(),
        &data,
    );
    assert_eq!(
        behaves(
            || Descrambler::additive(&[14, 15], 0xa9, Some(999)).unwrap(),
            &line
        ),
        data
    );
    behaves(Descrambler::framed, &behaves(Scrambler::framed, &data));

    let coded = behaves(|| ConvEncoder::new(&NASA).unwrap(), &data);
    let symbols = noisy(
        behaves(|| Mapper::new("pam8", Axes::Iq).unwrap(), &coded),
        0.1,
    );
    behaves(
        || Demapper::new("pam8", Axes::Iq, Some(0.1)).unwrap(),
        &symbols,
    );
    let llrs = behaves(|| Demapper::new("pam8", Axes::Iq, None).unwrap(), &symbols);
    behaves(Slicer::new, &llrs);
    behaves(|| ConvDecoder::new(&NASA).unwrap(), &llrs[1..]);
    for (name, axes) in [
        ("conv:7,5:pam4", Axes::I),
        ("conv:171,133,165:pam2", Axes::Iq),
        ("wei:16:qam32", Axes::Iq),
    ] {
        let symbols = noisy(
            behaves(|| TcmEncoder::new(&scheme(name), axes).unwrap(), &data),
            0.02,
        );
        behaves(
            || ViterbiDecoder::new(&scheme(name), axes).unwrap(),
            &symbols[1..],
        );
    }

    let coded = behaves(|| LdpcEncoder::new("5/6-short").unwrap(), &data);
    let llrs: Vec<f32> = coded
        .iter()
        .map(|&bit| 4.0 - 8.0 * f32::from(bit))
        .collect();
    assert!(behaves(|| LdpcDecoder::new("5/6-short").unwrap(), &llrs).starts_with(&data));
    let bytes = behaves(Packer::new, &data);
    assert_eq!(behaves(Unpacker::new, &bytes)[..8], bits::spread(bytes[0]));
    let line = behaves(|| RsEncoder::new(100).unwrap(), &bytes);
    assert_eq!(behaves(|| RsDecoder::new(100).unwrap(), &line), bytes);
}
