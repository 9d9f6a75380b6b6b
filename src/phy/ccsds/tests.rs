//! Tests of the encoder and the decoder, on symbols.

use super::line::{InnerCode, Line};
use super::reference::pattern_number;
use super::soft_output::SoftOutput;
use super::*;
use crate::Complex32;
use crate::dsp::floats_mut;
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};
use proptest::prelude::*;

fn random_frames(count: usize, bytes: usize, seed: u64) -> Vec<Vec<u8>> {
    let mut random = SplitMix::keyed(&[seed]);
    let mut frames = vec![vec![0; bytes]; count];
    for frame in &mut frames {
        random.fill(frame);
    }
    frames
}

fn send(settings: &CcsdsSettings, frames: &[Vec<u8>]) -> Vec<Complex32> {
    let frames: Vec<_> = frames.iter().map(|f| CcsdsFrame::new(f).unwrap()).collect();
    let mut pipe = Pipe::new(CcsdsEncoder::new(settings).unwrap());
    pipe.push(&frames, End::Stream).to_vec()
}

fn receive(settings: &CcsdsSettings, symbols: &[Complex32], chunk: usize) -> Vec<Vec<u8>> {
    let mut pipe = Pipe::new(CcsdsDecoder::new(settings).unwrap());
    let mut items = Vec::new();
    for chunk in symbols.chunks(chunk) {
        items.extend_from_slice(pipe.push(chunk, End::Open));
    }
    items.extend_from_slice(pipe.push(&[], End::Stream));
    let frames = items.iter().map(|item| item.data().to_vec());
    frames.filter(|data| !data.is_empty()).collect()
}

fn add_noise(symbols: &mut [Complex32], deviation: f32, seed: u64) {
    Gaussian::new(&mut SplitMix(seed)).add(floats_mut(symbols), deviation);
}

fn with_code(code: &str) -> CcsdsSettings {
    CcsdsSettings {
        ccsds_code: Some(code.into()),
        ..CcsdsSettings::default()
    }
}

#[test]
fn the_puncturing_patterns_are_the_standards() {
    // The order of the output, where "a3" is the first generator's for the third bit.
    for (code, order) in [
        (InnerCode::TwoThirds, "a1 b1 b2"),
        (InnerCode::ThreeQuarters, "a1 b1 b2 a3"),
        (InnerCode::FiveSixths, "a1 b1 b2 a3 b4 a5"),
        (InnerCode::SevenEighths, "a1 b1 b2 b3 b4 a5 b6 a7"),
    ] {
        let line = Line {
            code,
            differential: false,
            precoding: None,
        };
        let mut full = Vec::new();
        line.encode(0, &[0], &mut full);
        let sent = (0..2 * code.period()).filter(|&place| full[place] != 0.0);
        let name = |place: usize| format!("{}{}", ["a", "b"][place % 2], place / 2 + 1);
        assert_eq!(sent.map(name).collect::<Vec<_>>().join(" "), order);
    }
}

#[test]
fn the_crc_is_the_standards() {
    // The check value of the CCITT polynomial from all ones is 29B1.
    assert!(fecf::passes_fecf(b"123456789\x29\xb1"));
    assert!(!fecf::passes_fecf(b"123456789\x29\xb0"));
}

#[test]
fn one_clean_word_of_the_test_pattern_gives_its_number() {
    let mut frame = [0; 100];
    crate::measure::pattern(3_000_000_001, &mut frame);
    for place in (0..100).step_by(8).filter(|&place| place != 40) {
        frame[place] ^= 4;
    }
    assert_eq!(pattern_number(&frame), Some(3_000_000_001));
    frame[40] ^= 4;
    assert_eq!(pattern_number(&frame), None);
}

#[test]
fn soft_output_has_the_free_distance_for_its_margin_and_doubts_erased_bytes() {
    let sent = &random_frames(1, 40, 1)[0];
    for differential in [false, true] {
        let line = Line {
            code: InnerCode::Half,
            differential,
            precoding: None,
        };
        let mut values = Vec::new();
        line.encode(0, sent, &mut values);
        values[16 * 30..16 * 33].fill(0.0);
        let mut decoder = SoftOutput::new(40, differential);
        let mut known = [None; 40];
        decoder.decode(&values, &known);
        assert_eq!(decoder.bytes[1..28], sent[1..28]);
        assert_eq!([decoder.margins[12], decoder.margins[31]], [2 * 10 * 64, 0]);
        for place in 30..33 {
            known[place] = Some(sent[place]);
        }
        decoder.decode(&values, &known);
        assert_eq!(decoder.bytes[1..39], sent[1..39]);
    }
}

#[test]
fn noise_silence_and_other_data_are_no_frames() {
    let mut random = SplitMix(5);
    let mut other = vec![Complex32::ZERO; 600_000];
    for value in floats_mut(&mut other[..400_000]) {
        *value = if random.word() & 1 == 0 { 0.7 } else { -0.7 };
    }
    add_noise(&mut other[200_000..550_000], 0.4, 6);
    other[300_000] = Complex32::new(f32::NAN, f32::INFINITY);
    let mut whole = with_code("none");
    whole.frame_bytes = Some(20);
    whole.differential = true;
    whole.modulation = Some("qpsk".into());
    for settings in [CcsdsSettings::default(), with_code("conv"), whole] {
        assert_eq!(receive(&settings, &other, 4096), Vec::<Vec<u8>>::new());
    }
}

#[test]
fn an_unchecked_frame_that_ends_in_noise_or_has_a_hole_or_a_slip_is_not_delivered() {
    let frames = random_frames(12, 223, 2);
    for (code, width) in [("none", 8), ("conv", 16)] {
        let place = |frame: usize, byte: usize| width * (32 + 227 * frame + byte);
        let mut symbols = send(&with_code(code), &frames);
        for noisy in [place(5, 80)..place(5, 150), place(11, 160)..symbols.len()] {
            symbols[noisy.clone()].fill(Complex32::ZERO);
            add_noise(&mut symbols[noisy], 0.7, 3);
        }
        for symbol in &mut symbols[place(2, 100)..] {
            *symbol = -*symbol;
        }
        symbols.drain(place(8, 50)..place(8, 50) + 301);
        add_noise(&mut symbols, 0.15, 4);
        let whole = [0, 1, 3, 4, 6, 7, 9, 10].map(|index| frames[index].clone());
        assert!(
            receive(&CcsdsSettings::default(), &symbols, 999) == whole,
            "{code}"
        );
    }
}

#[test]
fn frames_of_fill_do_not_settle_the_basis() {
    let settings = CcsdsSettings {
        rs_basis: Some("conventional".into()),
        ..CcsdsSettings::default()
    };
    let mut frames = vec![vec![0; 223]; 30];
    frames.extend(random_frames(5, 223, 3));
    let symbols = send(&settings, &frames);
    assert!(receive(&CcsdsSettings::default(), &symbols, 4096) == frames);
}

#[test]
fn lone_frames_of_two_transmitters_are_found_in_turn() {
    let mut symbols = Vec::new();
    let mut frames = Vec::new();
    for (code, bytes) in [("concatenated", 77), ("rs", 3 * 150)] {
        let mut settings = with_code(code);
        settings.frame_bytes = Some(bytes);
        for frame in random_frames(2, bytes, 7) {
            symbols.extend(send(&settings, std::slice::from_ref(&frame)));
            symbols.resize(symbols.len() + 40_001, Complex32::ZERO);
            frames.push(frame);
        }
    }
    add_noise(&mut symbols, 0.3, 8);
    assert!(receive(&CcsdsSettings::default(), &symbols, 4096) == frames);
}

#[test]
fn the_filler_shows_the_size_of_a_lone_frame_with_no_check() {
    let mut settings = with_code("conv");
    settings.frame_bytes = Some(90);
    let frames = random_frames(1, 90, 9);
    let symbols = send(&settings, &frames);
    assert!(receive(&CcsdsSettings::default(), &symbols, 4096) == frames);
}

/// Frames of any sizes, back to back, with no K=7 code.
fn send_uneven(code: &str, frames: &[Vec<u8>]) -> Vec<Complex32> {
    let parity = if code == "rs" { 32 } else { 0 };
    let mut symbols = vec![Complex32::ZERO; 500];
    for frame in frames {
        let mut settings = with_code(code);
        settings.frame_bytes = Some(frame.len());
        let burst = send(&settings, std::slice::from_ref(frame));
        let bytes = MARKER.len() + frame.len() + parity;
        symbols.extend(&burst[8 * FILLER_BYTES..][..8 * bytes]);
    }
    symbols.resize(symbols.len() + 500, Complex32::ZERO);
    add_noise(&mut symbols, 0.1, 4);
    symbols
}

#[test]
fn a_shorter_frame_is_not_padded_and_a_last_one_may_end_in_zeros() {
    let mut settings = with_code("rs");
    settings.frame_bytes = Some(100);
    let mut good = random_frames(6, 100, 1);
    good[5].fill(0);
    for shorter in [
        random_frames(1, 99, 2),
        random_frames(1, 97, 3),
        vec![vec![0; 99]],
    ] {
        let symbols = send_uneven("rs", &[&good[..4], &shorter, &good[4..]].concat());
        assert!(receive(&settings, &symbols, 4096) == good);
    }
}

#[test]
fn a_size_that_few_frames_have_is_not_taken_for_all() {
    for sizes in [vec![3, 90, 150], (40..200).step_by(9).collect()] {
        let frame = |&size: &usize| random_frames(1, size, size as u64).remove(0);
        let frames: Vec<_> = sizes.iter().map(frame).collect();
        let received = receive(
            &CcsdsSettings::default(),
            &send_uneven("none", &frames),
            4096,
        );
        assert!(received.iter().all(|frame| frame.len() > 3));
        assert!(received.len() < 4, "{} frames", received.len());
    }
}

#[test]
fn a_marker_inside_unchecked_data_does_not_set_the_size() {
    let mut settings = with_code("conv");
    settings.frame_bytes = Some(200);
    settings.randomiser = Some(false);
    let mut frames = random_frames(10, 200, 5);
    for frame in &mut frames {
        frame[100..104].copy_from_slice(&MARKER);
    }
    let open = CcsdsSettings {
        randomiser: Some(false),
        ..CcsdsSettings::default()
    };
    assert!(receive(&open, &send(&settings, &frames), 4096) == frames);
}

/// Does to the symbols what a demodulator of this modulation may do.
fn disguise(symbols: &mut Vec<Complex32>, modulation: &str, choices: [bool; 4]) {
    let [is_negated, is_mirrored, is_turned, is_late] = choices;
    if modulation == "oqpsk" && is_late {
        let values = floats_mut(symbols);
        values.rotate_left(1);
    }
    for (index, symbol) in symbols.iter_mut().enumerate() {
        if is_negated {
            *symbol = -*symbol;
        }
        match modulation {
            "gmsk" if is_mirrored && index % 2 == 1 => *symbol = -*symbol,
            "qpsk" | "oqpsk" if is_mirrored => *symbol = symbol.conj(),
            _ => {}
        }
        if is_turned && modulation.ends_with("qpsk") {
            *symbol *= Complex32::I;
        }
    }
    symbols.drain(..usize::from(is_late));
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]
    #[test]
    fn any_format_is_found_from_its_first_frame_in_chunks_of_any_size(
        code in prop::sample::select(vec!["concatenated", "rs", "conv", "none"]),
        puncture in prop::sample::select(vec!["1/2", "2/3", "3/4", "5/6", "7/8"]),
        modulation in prop::sample::select(vec!["bpsk", "qpsk", "oqpsk", "gmsk"]),
        [differential, is_dual, precoding] in any::<[bool; 3]>(),
        depth in 1usize..=8,
        word in 1usize..=223,
        choices: [bool; 4],
        chunk in prop::sample::select(vec![1usize, 7, 4096, 100_000]),
        seed: u64,
    ) {
        let open = CcsdsSettings { modulation: Some(modulation.into()), ..CcsdsSettings::default() };
        let mut settings = CcsdsSettings { differential, frame_bytes: Some(depth * word), ..open.clone() };
        settings.ccsds_code = Some(code.into());
        if matches!(code, "concatenated" | "rs") {
            settings.interleave = Some(depth);
            settings.rs_basis = Some(if is_dual { "dual" } else { "conventional" }.into());
        }
        if matches!(code, "concatenated" | "conv") {
            settings.puncture = Some(puncture.into());
        }
        if modulation == "gmsk" {
            settings.precoding = Some(precoding);
        }
        let frames = random_frames(5, depth * word, seed);
        let mut symbols = send(&settings, &frames);
        disguise(&mut symbols, modulation, choices);
        add_noise(&mut symbols, 0.1, seed);
        let received = receive(&open, &symbols, chunk);
        prop_assert!(received == frames, "{} frames for {:?}", received.len(), settings);
    }
}
