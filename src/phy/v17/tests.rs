use super::code::{Encoder, Scrambler};
use super::frame::Report;
use super::training::{self, ALTERNATIONS_END};
use super::{BitRate, Demodulator, Frame, Modulator, Training};
use crate::Complex32;
use crate::channel::{Channel, ChannelSettings, Form, Signal};
use crate::dsp::{Shaper, Waveform};
use crate::random::SplitMix;
use crate::stage::{End, Pipe};
use crate::testing::seeded;
use proptest::prelude::*;

const AMPLITUDE: f64 = 0.15;

fn waveform() -> Waveform {
    let waveform = Waveform::new(8000.0 / 2400.0, 0.25).unwrap();
    waveform.with_carrier(1800.0 / 8000.0).unwrap()
}

fn random_bytes(length: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; length];
    SplitMix(seed).fill(&mut bytes);
    bytes
}

fn shape(symbols: &[Complex32]) -> Vec<Complex32> {
    let mut shaper = Pipe::new(Shaper::new(&waveform(), AMPLITUDE).unwrap());
    shaper.push(symbols, End::Burst).to_vec()
}

fn send(bytes: &[u8], rate: BitRate, training: Training) -> Vec<Complex32> {
    shape(Pipe::new(Modulator::new(rate, training)).push(bytes, End::Stream))
}

/// A line with the standard's greatest offsets. The SNR is over the noise in 0 to 4 kHz.
fn line(snr_db: f64) -> ChannelSettings {
    ChannelSettings {
        ebn0: Some(snr_db + crate::measure::to_db(4000.0 / 2400.0)),
        cfo: Some(7.0),
        clock_ppm: Some(100.0),
        ..ChannelSettings::default()
    }
}

fn impair(audio: &[Complex32], line: &ChannelSettings, seed: u64) -> Vec<Complex32> {
    let mut signal = Signal::shaped(&waveform(), AMPLITUDE, 1.0).with_symbol_rate(2400.0);
    signal.form = Form::RealPassband;
    let mut channel = Pipe::new(Channel::new(line, &signal, seed).unwrap());
    channel.push(audio, End::Stream).to_vec()
}

fn receiver() -> Pipe<Complex32, Frame> {
    Pipe::new(Demodulator::new(8000.0, None).unwrap())
}

fn receive(audio: &[Complex32]) -> Vec<Frame> {
    receiver().push(audio, End::Stream).to_vec()
}

/// With 0xff for each byte that was lost.
fn data(frames: &[Frame]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for frame in frames {
        bytes.resize(bytes.len() + frame.bytes_lost() as usize, u8::MAX);
        bytes.extend(frame.data());
    }
    bytes
}

fn count(frames: &[Frame], report: Report) -> usize {
    let reports = frames.iter().map(Frame::report);
    reports.filter(|&each| each == report).count()
}

#[test]
fn segment_2_starts_as_the_standard_says() {
    let symbols = &Training::Long.sequence().symbols[ALTERNATIONS_END..];
    for (symbol, letter) in symbols.iter().zip(b"CDCDCDCDCDCDBDBD") {
        assert_eq!(*symbol, training::point(usize::from(letter - b'A')));
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_bytes_arrive_exactly_in_chunks_of_any_size(
        bytes in prop::collection::vec(prop_oneof![Just(u8::MAX), any::<u8>()], 0..900),
        rate in prop::sample::select(&BitRate::ALL[..]),
        training in prop::sample::select(&[Training::Long, Training::Short][..]),
        chunk in prop_oneof![1..8usize, 8..5000usize],
        silence in 0..3000usize,
        level_db in -100.0..100.0f32,
        seed in any::<u64>(),
    ) {
        let audio = [vec![Complex32::ZERO; silence], send(&bytes, rate, training)].concat();
        let mut audio = impair(&audio, &line(30.0), seed);
        for sample in &mut audio {
            *sample *= 10f32.powf(level_db / 20.0);
        }
        let mut receiver = receiver();
        let mut frames: Vec<Frame> = Vec::new();
        for piece in audio.chunks(chunk) {
            frames.extend(receiver.push(piece, End::Open));
        }
        frames.extend(receiver.push(&[], End::Stream));

        prop_assert_eq!(frames[0].bit_rate(), Some(rate));
        prop_assert_eq!(data(&frames), bytes);
        let whole = receive(&audio);
        prop_assert!(bytemuck::cast_slice::<_, u8>(&frames) == bytemuck::cast_slice::<_, u8>(&whole));
    }
}

#[test]
fn short_training_uses_the_last_bursts_equaliser() {
    let bytes = random_bytes(2000, 1);
    let long = send(&bytes, BitRate::Bps14400, Training::Long);
    let short = send(&bytes, BitRate::Bps14400, Training::Short);
    // These echoes are too far out for 38 symbols to show.
    let mut line = line(28.0);
    line.echo = ["2.4:-12:30", "9.3:-16:100"]
        .map(|text| crate::setting::Scalar::parse(text).unwrap())
        .into();

    let call = [long, vec![Complex32::ZERO; 12_345], short.clone()].concat();
    assert!(data(&receive(&impair(&call, &line, 1))) == bytes.repeat(2));
    assert!(data(&receive(&impair(&short, &line, 1))) != bytes);
}

#[test]
fn a_modem_that_restarts_its_scrambler_for_segment_4_is_received() {
    for rate in BitRate::ALL {
        let mut symbols = Training::Long.sequence().symbols.clone();
        let mut encoder = Encoder::new(rate, Scrambler(0x12_3456), 2);
        for (length, bits) in [(48, u32::MAX), (800, 0), (32, u32::MAX)] {
            symbols.extend((0..length).map(|_| rate.code().point(encoder.encode(bits))));
        }
        let frames = receive(&impair(&shape(&symbols), &line(26.0), 1));
        assert_eq!(data(&frames), vec![0; 100 * rate.bits_per_symbol()]);
    }
}

#[test]
fn a_burst_goes_on_after_a_break_with_its_bytes_in_place() {
    type Fault = fn(&mut Vec<Complex32>);
    const AT: usize = 20_000;
    let faults: [Fault; 6] = [
        |audio| audio[AT..AT + 1600].fill(Complex32::ZERO),
        |audio| audio[AT..AT + 400].fill(f32::NAN.into()),
        |audio| audio[AT..AT + 400].fill(f32::INFINITY.into()),
        |audio| audio[AT..].iter_mut().for_each(|sample| *sample *= 1e3),
        |audio| audio[AT..].iter_mut().for_each(|sample| *sample *= 1e-3),
        |audio| audio.insert(AT, Complex32::ZERO),
    ];
    for rate in [BitRate::Bps9600, BitRate::Bps14400] {
        let bytes = random_bytes(1000 * rate.bits_per_symbol(), 2);
        let audio = impair(&send(&bytes, rate, Training::Long), &line(26.0), 2);
        for (index, fault) in faults.iter().enumerate() {
            let mut audio = audio.clone();
            fault(&mut audio);
            let frames = receive(&audio);
            let received = data(&frames);
            let second_half = bytes.len() / 2..;
            assert_eq!(count(&frames, Report::Resumed), 1, "{rate:?} {index}");
            assert!(received[..500] == bytes[..500], "{rate:?} {index}");
            assert!(
                received[second_half.clone()] == bytes[second_half],
                "{rate:?} {index}"
            );
        }
    }
}

#[test]
fn a_click_costs_only_the_bytes_around_it() {
    let bytes = random_bytes(6000, 3);
    let audio = send(&bytes, BitRate::Bps14400, Training::Long);
    let mut audio = impair(&audio, &line(26.0), 3);
    audio[20_000] = Complex32::ONE;
    let frames = receive(&audio);
    let pairs = data(&frames).into_iter().zip(bytes);
    let wrong = pairs.filter(|(received, sent)| received != sent).count();
    assert_eq!(count(&frames, Report::Break), 0);
    assert!((1..30).contains(&wrong), "{wrong}");
}

#[test]
fn noise_tones_and_bare_alternations_start_no_burst() {
    let mut symbols = Vec::new();
    for length in (100..900).step_by(37) {
        symbols.extend((0..length).map(|index| training::point(index % 2)));
        symbols.extend(vec![Complex32::ZERO; length]);
        symbols.extend(vec![training::point(length); length]);
        let random = random_bytes(length, length as u64);
        symbols.extend(random.iter().map(|&byte| training::point(byte.into())));
    }
    let frames = receive(&impair(&shape(&symbols), &line(15.0), 4));
    assert!(!frames.is_empty());
    assert!(frames.iter().all(|frame| frame.bit_rate().is_none()));
}

#[test]
fn the_receiver_does_not_allocate_while_it_runs() {
    let bytes = random_bytes(3000, 5);
    let mut audio = send(&bytes, BitRate::Bps14400, Training::Long);
    audio[15_000..16_000].fill(Complex32::ZERO);
    audio.extend(send(&bytes, BitRate::Bps7200, Training::Short));
    let mut receiver = receiver();
    // The pipe's own buffers grow to suit the chunks.
    receiver.push(&vec![Complex32::ZERO; 100_000], End::Open);
    for _ in 0..10 {
        receiver.push(&[Complex32::ZERO; 200], End::Open);
    }
    let mut bursts = 0;
    let allocations = allocation_counter::measure(|| {
        for chunk in audio.chunks(100) {
            bursts += count(receiver.push(chunk, End::Open), Report::Start);
        }
    });
    assert_eq!((bursts, allocations.count_total), (2, 0));
}
