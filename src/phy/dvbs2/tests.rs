use super::baseband::{BasebandHeader, CRC};
use super::constellation::Constellation;
use super::frames::FrameInfo;
use super::mode::{HEADER, MOST_BCH_BYTES, MOST_SYMBOLS};
use super::reader::Reader;
use super::screen::{self, Screen};
use super::*;
use crate::Complex32;
use crate::dsp::floats_mut;
use crate::phy::transport::{PACKET_BYTES, Packet, test_packet};
use crate::random::{Gaussian, SplitMix};
use crate::simd::Level;
use crate::stage::{End, Pipe};
use proptest::prelude::*;
use std::f64::consts::TAU;

fn every_mode() -> Vec<Mode> {
    let mut modes: Vec<Mode> = (4..128).filter_map(Mode::signalled_by).collect();
    modes.push(Mode::DUMMY);
    modes
}

fn modes(names: &str) -> Vec<Mode> {
    names.split(',').map(|name| name.parse().unwrap()).collect()
}

fn frames_of(modes: &[Mode], count: usize) -> Vec<BasebandFrame> {
    let mut packer = Packer::new(modes, 0.35).unwrap();
    let mut number = 0;
    let mut frames = vec![BasebandFrame::default(); count];
    for frame in &mut frames {
        while packer.has_room() {
            packer.add(test_packet(number));
            number += 1;
        }
        packer.take_frame(frame);
    }
    frames
}

fn modulate(frames: &[BasebandFrame]) -> Vec<Complex32> {
    let mut modulator = Pipe::new(Modulator::new(0).unwrap());
    modulator.push(frames, End::Stream).to_vec()
}

/// Turns the symbols by a carrier whose phase walks by so many degrees RMS in a symbol, and adds noise.
fn impair(symbols: &mut [Complex32], esn0_db: f32, frequency: f64, walk: f32, seed: u64) {
    let mut random = SplitMix(seed);
    let mut gaussian = Gaussian::new(&mut random);
    let mut steps = vec![0.0; symbols.len()];
    gaussian.add(&mut steps, walk / 360.0);
    let mut turns = random.uniform();
    for (symbol, step) in symbols.iter_mut().zip(steps) {
        turns += frequency + f64::from(step);
        *symbol *= Complex32::cis((TAU * turns.fract()) as f32);
    }
    gaussian.add(
        floats_mut(symbols),
        (0.5 * 10f32.powf(-esn0_db / 10.0)).sqrt(),
    );
}

fn receive(symbols: &[Complex32], level: Level) -> Vec<BasebandFrame> {
    let mut receiver = Pipe::new(FrameSync::new()).then(Decoder::at_level(0, level).unwrap());
    let mut frames = receiver.push(symbols, End::Stream).to_vec();
    frames.retain(|frame| frame.mode().is_some());
    frames
}

fn intact(sent: &[BasebandFrame], received: &[BasebandFrame]) -> usize {
    let arrived = |frame: &&BasebandFrame| received.iter().any(|got| got.bytes() == frame.bytes());
    sent.iter().filter(arrived).count()
}

/// The good packets, and the number of others.
fn unpack(frames: &[BasebandFrame]) -> (Vec<Packet>, u64) {
    let mut unpacker = Unpacker::new();
    let (mut good, mut lost) = (Vec::new(), 0);
    for frame in frames {
        unpacker.take(frame, |unpacked| match unpacked {
            Unpacked::Good(packet) => good.push(*packet),
            Unpacked::Failed(_) => lost += 1,
            Unpacked::Lost(count) => lost += count,
        });
    }
    (good, lost)
}

#[test]
fn the_sizes_are_the_standards() {
    let all = every_mode();
    assert_eq!(all.len(), 2 * 52 + 1);
    assert_eq!(
        all.iter().map(|mode| mode.symbols()).max(),
        Some(MOST_SYMBOLS)
    );
    assert_eq!(
        all.iter().map(|mode| mode.bch_bytes()).max(),
        Some(MOST_BCH_BYTES)
    );
    let lengths = modes("8psk:2/3:pilots,16apsk:2/3:short:pilots,32apsk:3/4:pilots,dummy");
    assert!(
        lengths
            .iter()
            .map(|mode| mode.symbols())
            .eq([22_194, 4212, 13_338, 3330])
    );
    // Table 13 gives the bits in each symbol, with the header counted.
    for (name, efficiency) in [
        ("qpsk:1/4", 0.490_243),
        ("8psk:3/4", 2.228_124),
        ("32apsk:9/10", 4.453_027),
    ] {
        let mode = modes(name)[0];
        assert!(((8 * mode.data_bytes()) as f64 / mode.symbols() as f64 - efficiency).abs() < 1e-6);
    }
    for mode in all {
        assert_eq!(mode.to_string().parse::<Mode>().unwrap(), mode);
    }
}

#[test]
fn every_header_is_found_and_read_at_every_level() {
    for level in Level::tested() {
        let (screen, reader) = (Screen::new(level), Reader::new(level));
        for code in 0..128u8 {
            let is_mirrored = code % 3 == 0;
            let frequency = 0.036 * (f64::from(code) * 0.7).sin();
            let place = usize::from(code) % screen::PLACES;
            let mut symbols = vec![Complex32::ZERO; screen::SPAN];
            for (symbol, sent) in symbols[place..].iter_mut().zip(header::symbols(code)) {
                *symbol = if is_mirrored { sent.conj() } else { sent };
            }
            impair(&mut symbols, 3.0, frequency, 0.0, code.into());
            assert!(screen.scores(&symbols)[place] > screen::THRESHOLD);
            let near = reader.read_near(&symbols[place..], frequency + 0.002, is_mirrored);
            for reading in [reader.read(&symbols[place..]), near] {
                assert_eq!((reading.code, reading.is_mirrored), (code, is_mirrored));
                // The Cramér-Rao bound is 3.2e-4.
                assert!(
                    (reading.frequency - frequency).abs() < 1.4e-3,
                    "{reading:?}"
                );
            }
        }
    }
}

#[test]
fn the_llrs_match_their_definition_at_every_level() {
    const SNR: f32 = 6.0;
    for mode in modes("qpsk:1/2,8psk:3/5,8psk:2/3,16apsk:3/4,32apsk:4/5") {
        let constellation = Constellation::of(mode.modcod().unwrap());
        let bits = constellation.modulation.bits();
        let mut symbols = vec![Complex32::ZERO; 90];
        impair(&mut symbols, 3.0, 0.0, 0.0, 1);
        // Sending each bit alone shows which symbol and which bit of its label it goes to.
        let mut expected = Vec::new();
        for place in 0..90 * bits {
            let (mut codeword, mut labels) = (vec![0; 90 * bits], [0; 90]);
            codeword[place] = 1;
            constellation.label(&codeword, &mut labels);
            let symbol = labels.iter().position(|&label| label != 0).unwrap();
            let mut sums = [0f64; 2];
            for (label, point) in constellation.points.iter().enumerate() {
                let log = -SNR * (symbols[symbol] - point).norm_sqr();
                sums[usize::from(label as u8 & labels[symbol] != 0)] += f64::from(log).exp();
            }
            expected.push((sums[0] / sums[1]).ln() as f32);
        }
        for level in Level::tested() {
            let mut llrs = vec![0.0; 90 * bits];
            demapper::demap(level, &constellation, &symbols, SNR, &mut llrs);
            assert!(
                llrs.iter()
                    .zip(&expected)
                    .all(|(got, wanted)| (got - wanted).abs() < 0.01),
                "{mode}"
            );
        }
    }
}

#[test]
fn every_mode_comes_through_in_one_stream() {
    let all = every_mode();
    let sent = frames_of(&all, all.len());
    let mut symbols = modulate(&sent);
    impair(&mut symbols, 17.5, -0.03, 0.0, 1);
    for symbol in &mut symbols {
        *symbol = symbol.conj() * 1e-3;
    }
    let received = receive(&symbols, Level::best());
    assert!(
        received
            .iter()
            .map(BasebandFrame::mode)
            .eq(all.iter().copied().map(Some))
    );
    assert_eq!(intact(&sent, &received), all.len() - 1);
}

#[test]
fn frames_decode_from_the_first_near_the_ideal_threshold() {
    let cases = [
        ("qpsk:1/4:pilots", 0.2),
        ("qpsk:1/2", 0.3),
        ("8psk:3/5", 0.4),
        ("16apsk:2/3:pilots", 0.3),
        ("32apsk:9/10", 0.3),
    ];
    for (name, margin) in cases {
        let mode = modes(name);
        let sent = frames_of(&mode, 4);
        let mut symbols = [vec![Complex32::ZERO; 5000], modulate(&sent)].concat();
        let esn0_db = mode[0].modcod().unwrap().ideal_esn0_db() + margin;
        impair(&mut symbols, esn0_db, 0.013, 0.0, 2);
        assert_eq!(
            intact(&sent, &receive(&symbols, Level::best())),
            4,
            "{name}"
        );
    }
}

#[test]
fn phase_noise_is_followed_at_every_level() {
    for (name, esn0_db, walk) in [
        ("qpsk:1/2:pilots", 1.8, 0.3),
        ("qpsk:4/5", 6.0, 0.5),
        ("8psk:3/4:pilots", 9.0, 0.3),
    ] {
        let sent = frames_of(&modes(name), 2);
        let mut symbols = modulate(&sent);
        impair(&mut symbols, esn0_db, 0.001, walk, 3);
        for level in Level::tested() {
            assert_eq!(intact(&sent, &receive(&symbols, level)), 2, "{name}");
        }
    }
}

#[test]
fn a_fast_drift_is_learnt() {
    // 30 kHz/s at 1 MBd is a quarter of a turn from a short frame's middle to its ends.
    let sent = frames_of(&modes("qpsk:1/2:short:pilots"), 40);
    let mut symbols = modulate(&sent);
    for (place, symbol) in symbols.iter_mut().enumerate() {
        *symbol *= Complex32::cis((TAU * (1.5e-8 * (place as f64).powi(2)).fract()) as f32);
    }
    impair(&mut symbols, 1.6, 0.0, 0.0, 10);
    assert_eq!(intact(&sent[20..], &receive(&symbols, Level::best())), 20);
}

#[test]
fn a_jump_of_the_carrier_costs_one_frame() {
    let mode = modes("qpsk:1/2:short");
    let sent = frames_of(&mode, 6);
    let mut symbols = modulate(&sent);
    let (before, after) = symbols.split_at_mut(5 * mode[0].symbols() / 2);
    impair(before, 4.0, -0.01, 0.0, 11);
    impair(after, 4.0, 0.01, 0.0, 12);
    let received = receive(&symbols, Level::best());
    assert!(received.iter().all(|frame| frame.mode() == Some(mode[0])));
    assert_eq!((received.len(), intact(&sent, &received)), (6, 5));
}

#[test]
fn apsk_may_have_a_unit_outer_ring() {
    let mode = modes("32apsk:3/4:pilots");
    let sent = frames_of(&mode, 1);
    let mut symbols = modulate(&sent);
    for run in mode[0].runs().filter(|run| run.is_payload) {
        symbols[run.symbols]
            .iter_mut()
            .for_each(|symbol| *symbol /= 1.28);
    }
    impair(&mut symbols, 16.0, 0.0, 0.0, 4);
    assert_eq!(intact(&sent, &receive(&symbols, Level::best())), 1);
}

#[test]
fn a_gap_costs_only_its_frame_and_a_burst_of_noise_on_a_header_nothing() {
    let mode = modes("qpsk:3/4:short");
    let sent = frames_of(&mode, 8);
    let mut symbols = modulate(&sent);
    impair(&mut symbols, 8.0, 0.002, 0.0, 5);
    let length = mode[0].symbols();
    impair(&mut symbols[5 * length - 50..][..200], -40.0, 0.0, 0.0, 6);
    symbols.drain(2 * length + 500..2 * length + 3333);
    assert_eq!(intact(&sent, &receive(&symbols, Level::best())), 7);
}

#[test]
fn other_signals_give_no_frame() {
    let mut random = SplitMix(7);
    let mut offset_keyed = Vec::new();
    for place in 0..400_000 {
        let axis = [Complex32::ONE, Complex32::I][place % 2];
        offset_keyed.push(if random.word() & 1 == 0 { axis } else { -axis });
    }
    let mut noise = vec![Complex32::ZERO; 400_000];
    impair(&mut noise, 0.0, 0.0, 0.0, 8);
    for signal in [
        offset_keyed,
        noise,
        vec![Complex32::ONE; 50_000],
        vec![Complex32::ZERO; 50_000],
    ] {
        assert!(receive(&signal, Level::best()).is_empty());
    }
    // A header and then silence must not pass for the codeword of all zeros.
    let mut symbols = modulate(&frames_of(&modes("qpsk:1/2:short"), 1));
    symbols[HEADER..].fill(Complex32::ZERO);
    let received = receive(&symbols, Level::best());
    assert!(received.len() == 1 && received[0].bytes().is_none());
}

#[test]
fn the_frames_do_not_depend_on_how_the_symbols_are_cut() {
    let sent = frames_of(&modes("8psk:2/3:short,dummy"), 5);
    let mut symbols = modulate(&sent);
    impair(&mut symbols, 8.0, 0.01, 0.1, 9);
    let whole = receive(&symbols, Level::best());
    let mut receiver = Pipe::new(FrameSync::new()).then(Decoder::new(0).unwrap());
    let mut pieces = Vec::new();
    for chunk in symbols.chunks(777) {
        pieces.extend_from_slice(receiver.push(chunk, End::Open));
    }
    pieces.extend_from_slice(receiver.push(&[], End::Stream));
    assert_eq!((whole.len(), pieces.len()), (5, 5));
    for (a, b) in whole.iter().zip(&pieces) {
        assert_eq!(bytemuck::bytes_of(&a.info), bytemuck::bytes_of(&b.info));
        assert_eq!(a.bytes(), b.bytes());
    }
}

/// A frame of whole packets, each followed by `extra`, with these two bytes of MATYPE.
fn foreign_frame(kind: [u8; 2], packets: std::ops::Range<u64>, extra: &[u8]) -> BasebandFrame {
    let mut field = vec![0];
    for number in packets {
        let body = [&test_packet(number)[1..], extra].concat();
        field.extend(&body);
        field.push(CRC.checksum(&body));
    }
    field.pop();
    let mut frame = BasebandFrame {
        info: FrameInfo::sent_in(modes("qpsk:1/2")[0]),
        ..BasebandFrame::default()
    };
    let header = BasebandHeader::new(0.35, true).unwrap();
    header.holding(field.len(), 0).write(&mut frame.bytes);
    frame.bytes[..2].copy_from_slice(&kind);
    frame.bytes[9] = CRC.checksum(&frame.bytes[..9]);
    frame.bytes[10..][..field.len()].copy_from_slice(&field);
    frame
}

#[test]
fn deleted_nulls_come_back_and_other_streams_stay_out() {
    let (packets, lost) = unpack(&[foreign_frame([0xfc, 0], 0..2, &[0xc0, 0, 0, 2])]);
    assert_eq!((packets.len(), lost), (6, 0));
    assert_eq!([&packets[2], &packets[5]], [test_packet(0), test_packet(1)]);
    assert_eq!(packets[0][..3], [0x47, 0x1f, 0xff]);

    let streams = [
        ([0xd0, 7], 0..1),
        ([0xd0, 8], 9..10),
        ([0x70, 0], 9..10),
        ([0xd0, 7], 1..2),
    ];
    let frames = streams.map(|(kind, packets)| foreign_frame(kind, packets, &[]));
    assert_eq!(unpack(&frames), (vec![*test_packet(0), *test_packet(1)], 0));

    let mut spoilt = foreign_frame([0xf0, 0], 0..2, &[]);
    spoilt.bytes[50] ^= 1;
    assert_eq!(unpack(&[spoilt]), (vec![*test_packet(1)], 1));
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]
    #[test]
    fn every_packet_is_delivered_or_counted(modcod in 1u8..28, fates in proptest::collection::vec(0u8..6, 1..6)) {
        let mode = Mode::new(Modcod::numbered(modcod).unwrap());
        let mode = mode.with_short_frames().unwrap_or(mode);
        let sent = frames_of(&[mode], fates.len() + 2);
        let mut received = vec![sent[0]];
        for (frame, fate) in sent[1..].iter().zip(&fates) {
            let mut frame = *frame;
            match fate {
                0 => continue,
                1 => frame.info.flags = 0,
                2 => frame.bytes[10..].fill(0),
                _ => {}
            }
            if *fate == 2 {
                frame.info.flags = 0;
            }
            received.push(frame);
        }
        received.push(sent[sent.len() - 1]);
        let (good, lost) = unpack(&received);
        prop_assert!(good.iter().all(|packet| packet == test_packet(packet[4].into())));
        prop_assert_eq!(good.len() + lost as usize, sent.len() * mode.data_bytes() / PACKET_BYTES);
        prop_assert_eq!(lost == 0, fates.iter().all(|&fate| fate > 2));
    }

    #[test]
    fn any_header_with_a_sound_crc_is_survived(headers: Vec<[u8; 9]>) {
        let mut frames = frames_of(&modes("qpsk:1/4:short"), headers.len());
        for (frame, header) in frames.iter_mut().zip(headers) {
            frame.bytes[..9].copy_from_slice(&header);
            frame.bytes[4] &= 0x0f;
            frame.bytes[5] &= 0xf8;
            frame.bytes[7] &= 0x0f;
            frame.bytes[8] &= 0xf8;
            frame.bytes[9] = CRC.checksum(&frame.bytes[..9]);
        }
        prop_assert!(unpack(&frames).0.iter().all(|packet| packet[0] == 0x47));
    }
}

/// A drifting carrier, so that each frame's result depends on those before it. Some frames are spoilt, some come twice,
/// and some are dummies.
fn frames_with_mishaps() -> Vec<PhysicalFrame> {
    let sent = frames_of(&modes("qpsk:3/4:short,8psk:3/5:short:pilots,dummy"), 150);
    let mut symbols = modulate(&sent);
    for (time, symbol) in symbols.iter_mut().enumerate() {
        let turns = 1e-10 * (time as f64).powi(2);
        *symbol *= Complex32::cis((TAU * turns.fract()) as f32);
    }
    impair(&mut symbols, 7.5, 0.001, 0.1, 5);
    let mut sync = Pipe::new(FrameSync::new());
    let mut frames = sync.push(&symbols, End::Stream).to_vec();
    for place in [30, 31, 73, 120] {
        frames.insert(place + 3, frames[place]);
        frames[place].symbols[200..4000].reverse();
    }
    frames.insert(61, frames[60]);
    frames
}

#[test]
fn speculation_on_any_threads_gives_what_one_decoder_does() {
    let content = |frame: &BasebandFrame| {
        let length = frame.mode().map_or(0, Mode::baseband_bytes);
        [bytemuck::bytes_of(&frame.info), &frame.bytes[..length]].concat()
    };
    let frames = frames_with_mishaps();
    let mut alone = Pipe::new(Decoder::new(0).unwrap());
    let expected = alone.push(&frames, End::Stream);
    let good = expected.iter().filter(|frame| frame.bytes().is_some());
    assert!((90..100).contains(&good.count()));
    assert!(expected.len() < frames.len());
    for (threads, chunk) in [(1, 200), (2, 200), (2, 7), (5, 41)] {
        let decoder = parallel::ParallelDecoder::new(Decoder::new(0).unwrap(), threads);
        let mut pipe = Pipe::new(decoder);
        let mut decoded = Vec::new();
        for frames in frames.chunks(chunk) {
            decoded.extend(pipe.push(frames, End::Open).iter().map(content));
        }
        let is_equal = decoded.into_iter().eq(expected.iter().map(content));
        assert!(is_equal, "{threads} threads");
    }
}
