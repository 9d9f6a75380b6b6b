use super::outer::{OuterCode, disperse};
use super::packet::Report;
use super::*;
use crate::Complex32;
use crate::dsp::floats_mut;
use crate::measure::from_db;
use crate::phy::transport::{NULL_PACKET, PACKET_BYTES, nearest_test_packet, test_packet};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};
use std::ops::Range;

/// The Es/N0 at which each rate loses far fewer than one packet in 10,000.
const SAFE_ESN0_DB: [f64; 5] = [3.2, 5.0, 6.1, 7.1, 7.9];

fn add_noise(symbols: &mut [Complex32], esn0_db: f64, seed: u64) {
    let deviation = (0.5 / from_db(esn0_db)).sqrt() as f32;
    Gaussian::new(&mut SplitMix(seed)).add(floats_mut(symbols), deviation);
}

/// A burst of these packets of the test pattern.
fn transmit(rate: CodeRate, numbers: Range<u64>) -> Vec<Complex32> {
    let packet = |number| DvbsPacket::new(test_packet(number)).unwrap();
    let packets: Vec<_> = numbers.map(packet).collect();
    let mut encoder = Pipe::new(DvbsEncoder::new(rate));
    encoder.push(&packets, End::Stream).to_vec()
}

fn decoder() -> Pipe<Complex32, DvbsPacket> {
    Pipe::new(DvbsDecoder::new(None).unwrap())
}

/// The numbers of the good packets, each of which must be exact, and how many others failed.
fn receive(symbols: &[Complex32]) -> (Vec<u64>, usize) {
    let mut numbers = Vec::new();
    let mut failed = 0;
    for item in decoder().push(symbols, End::Stream) {
        failed += usize::from(item.report() == Report::Failed);
        if let Some(packet) = item.data().filter(|&packet| *packet != NULL_PACKET) {
            let (number, errors) = nearest_test_packet(packet).unwrap();
            assert_eq!(errors, 0);
            numbers.push(number);
        }
    }
    (numbers, failed)
}

#[test]
fn dispersal_and_the_outer_code_are_the_standards() {
    let mut packet = [0; PACKET_BYTES];
    disperse(&mut packet, 0);
    assert_eq!(packet[..7], [0xff, 0x03, 0xf6, 0x08, 0x34, 0x30, 0xb8]);

    // The parity of a lone 1 is the generator polynomial.
    let generator = [
        59, 13, 104, 189, 68, 209, 30, 8, 163, 65, 41, 229, 98, 50, 36, 59,
    ];
    packet.fill(0);
    packet[PACKET_BYTES - 1] = 1;
    assert_eq!(OuterCode::new().encode(&packet)[PACKET_BYTES..], generator);
}

#[test]
fn eight_wrong_bytes_are_corrected_and_more_are_reported() {
    let mut code = OuterCode::new();
    let mut random = SplitMix(1);
    for trial in 0..2000 {
        let sent = code.encode(test_packet(trial));
        let errors = trial as usize % 20;
        let mut word = sent;
        let first = random.word() as usize % 10;
        for byte in word[first..].iter_mut().step_by(10).take(errors) {
            *byte ^= random.word() as u8 | 1;
        }
        assert_eq!(code.correct(&mut word).is_some(), errors <= 8);
        assert_eq!(word == sent, errors <= 8);
    }
}

#[test]
fn every_rate_rotation_and_mirror_is_found_and_nothing_is_lost() {
    for (rate, esn0_db) in CodeRate::ALL.into_iter().zip(SAFE_ESN0_DB) {
        let sent = transmit(rate, 0..3);
        for view in 0..8 {
            // Noise of another length before each, so that all puncturing phases come up.
            let mut symbols = vec![Complex32::ZERO; 2999 * view];
            for symbol in &sent {
                let mirrored = if view >= 4 { symbol.conj() } else { *symbol };
                symbols.push(mirrored * Complex32::I.powu(view as u32));
            }
            symbols.extend([Complex32::ZERO; 20_000]);
            add_noise(&mut symbols, esn0_db, view as u64);
            assert_eq!(receive(&symbols), (vec![0, 1, 2], 0), "{rate:?} {view}");
        }
    }
}

#[test]
fn a_stream_joined_anywhere_gives_every_whole_packet() {
    for rate in CodeRate::ALL {
        let sent = transmit(rate, 0..40);
        for skipped in 0..12 {
            let start = (20.5 * rate.packet_symbols()) as usize + skipped;
            let (numbers, _) = receive(&sent[start..]);
            assert_eq!(numbers, Vec::from_iter(21..40), "{rate:?} {skipped}");
        }
    }
}

#[test]
fn cycle_slips_lose_no_packet() {
    for (rate, esn0_db) in CodeRate::ALL.into_iter().zip(SAFE_ESN0_DB) {
        let mut symbols = transmit(rate, 0..200);
        for (slip, stretch) in symbols.chunks_mut(20_011).enumerate() {
            let turns = [0, 1, 2, 1, 0, 3][slip % 6];
            for symbol in stretch {
                *symbol *= Complex32::I.powu(turns);
            }
        }
        add_noise(&mut symbols, esn0_db, 1);
        assert_eq!(receive(&symbols), (Vec::from_iter(0..200), 0), "{rate:?}");
    }
}

#[test]
fn a_change_of_rate_loses_nothing() {
    let mut symbols = Vec::new();
    for (burst, index) in [0, 4, 1, 3, 3, 2, 0].into_iter().enumerate() {
        let first = 20 * burst as u64;
        symbols.extend(transmit(CodeRate::ALL[index], first..first + 20));
    }
    add_noise(&mut symbols, 8.0, 1);
    assert_eq!(receive(&symbols).0, Vec::from_iter(0..140));
}

#[test]
fn a_gap_costs_only_the_packets_that_it_touches() {
    // A gap of whole frames moves nothing but the place in the group.
    for gap in [1, 777, FRAME_BITS, 3 * FRAME_BITS] {
        let mut symbols = transmit(CodeRate::Half, 0..80);
        let start = 40 * FRAME_BITS + 800;
        symbols.drain(start..start + gap);
        add_noise(&mut symbols, 4.0, 1);
        let (numbers, _) = receive(&symbols);
        let last_touched = ((start + gap) / FRAME_BITS) as u64;
        let mut untouched = (0..29).chain(last_touched + 1..80);
        assert!(untouched.all(|n| numbers.contains(&n)), "{gap} {numbers:?}");
        assert!(numbers.is_sorted_by(|a, b| a < b), "{gap} {numbers:?}");
    }
}

#[test]
fn what_is_not_dvbs_gives_no_packet() {
    let mut noise = vec![Complex32::ZERO; 300_000];
    add_noise(&mut noise, 0.0, 1);
    assert_eq!(receive(&noise), (vec![], 0));
    for value in [0.0, 1.0, 1e-40, f32::MAX, f32::NAN] {
        for length in [0, 1, 30_000] {
            let symbols = vec![Complex32::new(value, value); length];
            assert_eq!(receive(&symbols), (vec![], 0));
        }
    }
}

#[test]
fn chunks_change_nothing_and_a_running_decoder_does_not_allocate() {
    let mut symbols = transmit(CodeRate::FiveSixths, 0..60);
    symbols.extend([Complex32::ZERO; 30_000]);
    symbols.extend(transmit(CodeRate::Half, 60..120));
    add_noise(&mut symbols, 6.0, 1);
    let whole = decoder().push(&symbols, End::Open).to_vec();
    assert!(whole.iter().filter_map(DvbsPacket::data).count() > 100);

    let mut pipe = decoder();
    let mut pieces = Vec::with_capacity(whole.len());
    let (first, rest) = symbols.split_at(50_000);
    pieces.extend_from_slice(pipe.push(first, End::Open));
    let allocations = allocation_counter::measure(|| {
        for chunk in rest.chunks(997) {
            pieces.extend_from_slice(pipe.push(chunk, End::Open));
        }
    });
    assert_eq!(allocations.count_total, 0);
    assert!(bytemuck::cast_slice::<_, u8>(&pieces) == bytemuck::cast_slice::<_, u8>(&whole));
}
