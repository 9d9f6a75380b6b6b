//! A long frame in pieces, LLRs as input, and the watch.

use crate::coding::{Axes, Decision, DecoderOptions, Scheme, Watch};
use crate::random::{Gaussian, SplitMix};
use crate::{Complex32, Error};

/// One of each kind of code, on constellations whose labels do not divide its words, with an Eb/N0 that leaves errors.
const KINDS: [(&str, f64); 14] = [
    ("conv:7,5:pam4", 3.0),
    ("tcm:8:pam4", 3.0),
    ("conv:4335,5723:pam2", 0.0),
    ("conv:7,5:pam4+rs", 2.0),
    ("block:golay24:psk8", 3.0),
    ("block:hamming7:pam8", 6.0),
    ("lattice:e8:4", 4.0),
    ("lattice:leech:4", 4.0),
    ("ldpc:1/2-short:qam128", 3.0),
    ("turbo:1/2,block=1024:pam8", 3.0),
    ("polar:128,64:psk8", 1.0),
    ("shaped:2", 1.0),
    ("majority:6:pam2", 1.0),
    ("uncoded:fsk4", 2.0),
];

struct Frame {
    scheme: Scheme,
    data: Vec<u8>,
    symbols: Vec<Complex32>,
    noise_power: f32,
}

/// A frame of a few pieces, and a part of one.
fn frame(name: &str) -> Frame {
    let scheme: Scheme = name.parse().unwrap();
    let bytes = 2 * scheme.piece_bytes(3000) + scheme.unit_bytes();
    let mut random = SplitMix::keyed(&[1]);
    let mut data = vec![0; bytes.next_multiple_of(scheme.unit_bytes())];
    random.fill(&mut data);
    Frame {
        symbols: scheme.encoder().encode(&data).unwrap().to_vec(),
        scheme,
        data,
        noise_power: 0.0,
    }
}

fn add_noise(frame: &mut Frame, ebn0_db: f64) {
    let noise_power = 10f64.powf(-ebn0_db / 10.0) / frame.scheme.bits_per_symbol();
    frame.noise_power = noise_power as f32;
    let values = bytemuck::cast_slice_mut(&mut frame.symbols);
    Gaussian::new(&mut SplitMix::keyed(&[2])).add(values, (frame.noise_power / 2.0).sqrt());
}

fn decode(frame: &Frame) -> Vec<u8> {
    let mut decoded = vec![0; frame.data.len()];
    let mut decoder = frame.scheme.decoder(Decision::Soft).unwrap();
    let outcome = decoder.decode(&frame.symbols, frame.noise_power, &mut decoded);
    outcome.unwrap();
    decoded
}

fn wrong_bytes(first: &[u8], second: &[u8]) -> usize {
    first.iter().zip(second).filter(|(a, b)| a != b).count()
}

#[test]
fn pieces_give_what_the_whole_frame_gives() {
    for (name, ebn0_db) in KINDS {
        let mut frame = frame(name);
        let scheme = frame.scheme.clone();
        let mut labels = vec![0; scheme.code().labels(frame.data.len())];
        scheme.label_encoder(0).encode(&frame.data, &mut labels);
        let mut whole = vec![Complex32::ZERO; frame.symbols.len()];
        Axes::Iq.map(scheme.constellation(), &labels, &mut whole);
        assert!(frame.symbols == whole, "{name}");

        add_noise(&mut frame, ebn0_db);
        let gain = Axes::Iq.scale(&scheme).recip();
        let values: &[f32] = bytemuck::cast_slice(&frame.symbols);
        let mut values = values[..scheme.values(frame.data.len())].to_vec();
        for value in &mut values {
            *value *= gain;
        }
        let mut expected = vec![0; frame.data.len()];
        let options = DecoderOptions::new(Decision::Soft, 0);
        let mut decoder = scheme.value_decoder(options).unwrap();
        let variance = frame.noise_power * gain * gain / 2.0;
        decoder.decode(&values, variance, &mut expected);

        let errors = wrong_bytes(&expected, &frame.data);
        assert!(errors > 0, "{name}");
        // A gain that the decoder absorbs may round a value the other way.
        let allowed = if scheme.has_trellis() { errors / 20 } else { 0 };
        assert!(wrong_bytes(&decode(&frame), &expected) <= allowed, "{name}");
    }
}

#[test]
fn a_code_that_needs_no_noise_power_decodes_alike_with_any() {
    for (name, ebn0_db) in KINDS {
        let mut frame = frame(name);
        if frame.scheme.needs_noise_power() {
            continue;
        }
        add_noise(&mut frame, ebn0_db);
        let informed = decode(&frame);
        frame.noise_power = 1.0;
        // Equal distances may round apart.
        let allowed = wrong_bytes(&informed, &frame.data) / 100;
        assert!(wrong_bytes(&decode(&frame), &informed) <= allowed, "{name}");
    }
}

#[test]
fn the_llrs_of_2_pam_decode_as_well_as_its_symbols() {
    for (name, ebn0_db) in [
        ("conv:7,5:pam2", 2.0),
        ("conv:171,133:pam2", 1.0),
        ("conv:561,753:pam2", 1.0),
        ("conv:171,133@3/4:pam2", 2.0),
        ("conv:4335,5723:pam2", 0.5),
        ("block:golay24:pam2", 2.0),
        ("ldpc:1/2-short:pam2", 1.5),
        ("turbo:1/2,block=1024:pam2", 1.0),
        ("polar:128,64:pam2", 1.0),
        ("majority:6:pam2", 2.0),
    ] {
        let mut frame = frame(name);
        let scheme = frame.scheme.clone();
        let mut bits = vec![0; scheme.code_bits(frame.data.len()).unwrap()];
        let mut encoder = scheme.encoder();
        encoder.encode_bits(&frame.data, &mut bits).unwrap();
        let values: &[f32] = bytemuck::cast_slice(&frame.symbols);
        for (&bit, &value) in bits.iter().zip(values) {
            assert_eq!(bit == 1, value > 0.0, "{name}");
        }

        add_noise(&mut frame, ebn0_db);
        let values: &[f32] = bytemuck::cast_slice(&frame.symbols);
        let llr_per_value = -8f32.sqrt() / frame.noise_power;
        let mut llrs = values[..bits.len()].to_vec();
        for llr in &mut llrs {
            *llr *= llr_per_value;
        }
        let mut decoded = vec![0; frame.data.len()];
        let mut decoder = scheme.decoder(Decision::Soft).unwrap();
        decoder.decode_from_llrs(&llrs, &mut decoded).unwrap();
        let expected = wrong_bytes(&decode(&frame), &frame.data);
        let errors = wrong_bytes(&decoded, &frame.data);
        assert!(
            errors <= expected + expected / 8,
            "{name}: {errors}, not {expected}"
        );

        for known in [1e3, 1e5, f32::INFINITY] {
            for (llr, &bit) in llrs.iter_mut().zip(&bits).step_by(5) {
                *llr = known * (1.0 - 2.0 * f32::from(bit));
            }
            decoder.decode_from_llrs(&llrs, &mut decoded).unwrap();
            let fewer = wrong_bytes(&decoded, &frame.data);
            assert!(fewer <= errors / 2, "{name}: {fewer} with bits at {known}");
        }

        for (llr, &bit) in llrs.iter_mut().zip(&bits) {
            *llr = f32::INFINITY * (0.5 - f32::from(bit));
        }
        llrs[100] = f32::NAN;
        decoder.decode_from_llrs(&llrs, &mut decoded).unwrap();
        assert!(decoded == frame.data, "{name}");
    }
    let on_4_pam: Scheme = "conv:7,5:pam4".parse().unwrap();
    assert!(matches!(on_4_pam.code_bits(1), Err(Error::Invalid(_))));
}

#[test]
fn a_stopped_watch_ends_a_decoder_with_memory_before_its_frame_does() {
    let stopped = Watch::new();
    stopped.stop();
    for name in [
        "conv:7,5:pam4",
        "tcm:8:psk8",
        "conv:4335,5723:pam2",
        "majority:6:pam2",
        "fano:pioneer9:pam2",
    ] {
        let frame = frame(name);
        let values: &[f32] = bytemuck::cast_slice(&frame.symbols);
        let values = &values[..frame.scheme.values(frame.data.len())];
        let options = DecoderOptions::new(Decision::Soft, 0);
        let mut decoder = frame.scheme.value_decoder(options).unwrap();
        let mut decoded = vec![0; frame.data.len()];
        let received = crate::coding::Received::new(values, 0.1).with_watch(&stopped);
        decoder.decode_frame(received, &mut decoded);
        assert!(decoded.iter().all(|&byte| byte == 0), "{name}");
    }
}
