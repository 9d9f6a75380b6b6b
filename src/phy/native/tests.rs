//! The whole receiver on signals with faults, with no runtime.

use super::frames::Head;
use super::header::Content;
use super::meter::Meter;
use super::*;
use crate::Complex32;
use crate::channel::{Channel, Echo, FrontEnd, Impairments, Signal};
use crate::coding::{Decision, Scheme, catalogue};
use crate::dsp::{Shaper, TimingRecovery, Tuner, Waveform, floats, floats_mut};
use crate::measure::{Statistics, pattern, to_db};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};

const PLAIN: Waveform = Waveform {
    samples_per_symbol: 2.0,
    rolloff: 0.35,
    carrier: 0.0,
    search: 0.5,
};
const DEFAULT: &str = "conv:7,5:pam4";
/// The samples in a frame of the default scheme.
const FRAME: usize = 2 * layout::frame_symbols(17_197);

pub(super) fn frame(scheme: &Scheme, number: u32, bytes: Option<usize>) -> DataFrame {
    let bytes = bytes.unwrap_or(Axes::Iq.frame_bytes(scheme).unwrap());
    let info = FrameInfo {
        header: Header::new(scheme, number, bytes, Axes::Iq, Content::Pattern),
        ..FrameInfo::default()
    };
    let mut frame = DataFrame {
        head: Head::new(info, 0),
        ..DataFrame::default()
    };
    pattern(number, frame.data_mut());
    frame
}

fn transmitter(scheme: &Scheme) -> Pipe<DataFrame, Complex32> {
    Pipe::new(FrameScrambler::default())
        .then(FrameEncoder::new(scheme))
        .then(FrameMapper::new(scheme))
        .then(Framer::new().unwrap())
}

fn frames(name: &str, numbers: std::ops::Range<u32>) -> Vec<DataFrame> {
    let scheme = name.parse().unwrap();
    numbers.map(|number| frame(&scheme, number, None)).collect()
}

fn sender(
    scheme: &Scheme,
    waveform: Waveform,
    impairments: &Impairments,
) -> Pipe<DataFrame, Complex32> {
    let signal = Signal::shaped(&waveform, 0.2, 2.0);
    transmitter(scheme)
        .then(Shaper::new(&waveform, 0.2).unwrap())
        .then(Channel::with_impairments(impairments, &signal, 7).unwrap())
}

fn send(frames: &[DataFrame], waveform: Waveform, impairments: &Impairments) -> Vec<Complex32> {
    sender(&DEFAULT.parse().unwrap(), waveform, impairments)
        .push(frames, End::Stream)
        .to_vec()
}

fn receiver(waveform: Waveform) -> Pipe<Complex32, DataFrame> {
    Pipe::new(Tuner::new(&waveform))
        .then(TimingRecovery::new(&waveform.tuned()))
        .then(FrameSync::new(None).unwrap())
        .then(FrameDecoder::new(None, Decision::Soft))
        .then(FrameScrambler::default())
}

/// The statistics, and the numbers of the frames that came with no error.
fn receive(samples: &[Complex32], waveform: Waveform) -> (Statistics, Vec<u32>) {
    let mut meter = Meter::new(None, crate::phy::Metering::of_recording().tuned());
    let mut statistics = Statistics::default();
    let mut clean = Vec::new();
    let mut receiver = receiver(waveform);
    let chunks = samples.chunks(100_000).map(|chunk| (chunk, End::Open));
    for (chunk, end) in chunks.chain([(&[][..], End::Stream)]) {
        for frame in receiver.push(chunk, end) {
            let before = statistics.bit_errors();
            meter.frame(frame, &mut statistics);
            if statistics.bit_errors() == before {
                clean.extend(frame.number());
            }
        }
    }
    (statistics, clean)
}

/// All that is in use of each frame.
pub(super) fn contents(frames: &[DataFrame]) -> Vec<Vec<u8>> {
    let content = |frame: &DataFrame| {
        [
            bytemuck::bytes_of(&frame.head),
            frame.data(),
            frame.raw_labels(),
        ]
        .concat()
    };
    frames.iter().map(content).collect()
}

fn detuned(esn0_db: f64, frequency: f64) -> Impairments {
    Impairments {
        esn0_db: Some(esn0_db),
        frequency,
        clock: 1e-4,
        ..Impairments::default()
    }
}

fn noise(samples: usize, sigma: f32) -> Vec<Complex32> {
    let mut noise = vec![Complex32::ZERO; samples];
    Gaussian::new(&mut SplitMix(9)).add(floats_mut(&mut noise), sigma);
    noise
}

#[test]
fn every_scheme_follows_the_last_in_one_stream_with_little_overhead() {
    let schemes: Vec<Scheme> = catalogue()
        .iter()
        .map(|name| name.parse().unwrap())
        .collect();
    let stream: Vec<DataFrame> = schemes
        .iter()
        .zip(0..)
        .map(|(scheme, number)| frame(scheme, number, None))
        .collect();
    assert_eq!(
        receive(&send(&stream, PLAIN, &detuned(34.0, 0.03)), PLAIN).1,
        (0..schemes.len() as u32).collect::<Vec<_>>()
    );
    for scheme in &schemes {
        let payload = Axes::Iq.payload_symbols(scheme, Axes::Iq.frame_bytes(scheme).unwrap());
        assert!(
            payload as f64 >= 0.95 * layout::frame_symbols(payload) as f64,
            "{scheme:?}"
        );
    }
}

#[test]
fn every_start_phase_is_resolved() {
    for name in [
        DEFAULT,
        "uncoded:psk16",
        "tcm:8:psk8",
        "tcm:4:qam16",
        "v32:qam32",
        "pragmatic:psk8",
    ] {
        for step in 0..24 {
            let samples = send(
                &frames(name, 0..1),
                PLAIN,
                &Impairments {
                    phase: Some(f64::from(step) / 24.0),
                    ..detuned(28.0, 0.0)
                },
            );
            assert_eq!(receive(&samples, PLAIN).1, [0], "{name} at {}°", 15 * step);
        }
    }
}

#[test]
fn uncoded_pam4_meets_theory_at_any_rate_and_amplitude() {
    for (samples_per_symbol, rolloff, gain) in [
        (2.0, 0.35, 1.0),
        (4.0, 0.05, 32768.0),
        (8.0, 1.0, 1e-6),
        (2.7, 0.2, 1.0),
    ] {
        let waveform = Waveform {
            samples_per_symbol,
            rolloff,
            ..PLAIN
        };
        let mut samples = send(
            &frames("uncoded:pam4", 0..40),
            waveform,
            &detuned(10.0 + to_db(4.0), 0.1),
        );
        samples.iter_mut().for_each(|sample| *sample *= gain);
        let (statistics, _) = receive(&samples, waveform);
        // 4800 errors are expected, within 1.5 %; the receiver may lose 0.05 dB, which is 6 %.
        assert!(
            (0.95..1.11).contains(&(statistics.ber().unwrap() / 1.754e-3))
                && statistics.frames == 40,
            "{samples_per_symbol}: {statistics:?}"
        );
        assert!(
            (statistics.ebn0_db().unwrap() - 10.0).abs() < 0.2
                && (statistics.clock.read(true).unwrap() - 1e-4).abs() < 2e-6
        );
    }
}

#[test]
fn headers_are_read_cold_at_zero_decibels() {
    let samples = send(&frames(DEFAULT, 0..60), PLAIN, &detuned(0.0, -0.12));
    let (statistics, _) = receive(&samples, PLAIN);
    assert_eq!(
        (statistics.frames, statistics.outages.totals().count()),
        (60, 0)
    );
    let cold = (0..58)
        .filter(|i| {
            receive(&samples[i * FRAME + 20_000..][..FRAME + 20_000], PLAIN)
                .0
                .frames
                == 1
        })
        .count();
    assert!(cold >= 57, "{cold}");
}

#[test]
fn the_output_does_not_depend_on_the_chunks() {
    let waveform = Waveform {
        samples_per_symbol: 2.5,
        ..PLAIN
    };
    let impairments = Impairments {
        linewidth: 4e-6,
        echoes: vec![Echo::new(1.5, -10.5, 0.0)],
        ..detuned(9.0, 0.1)
    };
    let samples = send(&frames(DEFAULT, 0..3), waveform, &impairments);
    let whole = contents(receiver(waveform).push(&samples, End::Stream));
    assert_eq!(whole.len(), 3);
    let mut random = SplitMix(3);
    for size in [Some(1), Some(7), Some(4096), None] {
        let mut pipe = receiver(waveform);
        let mut output = Vec::new();
        let mut rest = &samples[..];
        while !rest.is_empty() {
            let size = size.unwrap_or_else(|| 1 + random.word() as usize % 9000);
            let chunk = rest.split_off(..size.min(rest.len())).unwrap();
            output.extend(contents(pipe.push(chunk, End::Open)));
        }
        output.extend(contents(pipe.push(&[], End::Stream)));
        assert!(output == whole, "chunks of {size:?}");
    }
}

#[test]
fn each_burst_comes_out_whole_before_the_next_goes_in() {
    let scheme: Scheme = DEFAULT.parse().unwrap();
    for (samples_per_symbol, rolloff) in [(2.0, 0.35), (2.7, 0.2), (10.0, 1.0), (4.0, 0.05)] {
        let waveform = Waveform::new(samples_per_symbol, rolloff).unwrap();
        let impairments = Impairments {
            echoes: vec![Echo::new(1.5, -15.0, 40.0)],
            ..detuned(16.0, 0.1)
        };
        let mut link = sender(&scheme, waveform, &impairments);
        let mut receiver = receiver(waveform);
        let mut random = SplitMix(5);
        for number in 0..60 {
            let bytes = 64 + random.word() as usize % if number % 4 == 0 { 4000 } else { 200 };
            let sent = frame(&scheme, number, Some(bytes));
            let samples = link.push(&[sent], End::Burst);
            assert!(samples.ends_with(&[Complex32::ZERO; 16]));
            let received = receiver.push(samples, End::Burst);
            assert!(
                received.len() == 1 && received[0].data() == sent.data(),
                "burst {number} of {bytes} bytes at {samples_per_symbol}: {:?}",
                received.first().map(|frame| frame.head.info)
            );
        }
    }
}

#[test]
fn frames_are_received_with_every_tag_dropped() {
    let samples = send(&frames(DEFAULT, 0..4), PLAIN, &detuned(15.0, 0.003));
    let symbols = Pipe::new(TimingRecovery::new(&PLAIN))
        .push(&samples, End::Stream)
        .to_vec();
    let mut rest = Pipe::new(FrameSync::new(None).unwrap())
        .then(FrameDecoder::new(None, Decision::Soft))
        .then(FrameScrambler::default());
    let data = |frames: &[DataFrame]| {
        frames
            .iter()
            .map(|frame| frame.data().to_vec())
            .collect::<Vec<_>>()
    };
    assert!(data(rest.push(&symbols, End::Stream)) == data(&frames(DEFAULT, 0..4)));
}

#[test]
fn nothing_is_allocated_once_running() {
    for name in [
        DEFAULT,
        "wei:16:qam32+rs",
        "ldpc:1/2:pam4",
        "block:golay23:pam2",
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let impairments = Impairments {
            linewidth: 4e-6,
            drift: 1e-8,
            echoes: vec![Echo::new(2.0, -10.5, 0.0)],
            ..detuned(20.0, 0.0)
        };
        let mut sender = sender(&scheme, PLAIN, &impairments);
        let mut receiver = receiver(PLAIN);
        let mut run = |frames: &[DataFrame]| {
            receiver
                .push(sender.push(frames, End::Open), End::Open)
                .len()
        };
        // The pipes' own buffers grow during the first, longer push.
        let (first, second) = (frames(name, 0..12), frames(name, 12..20));
        run(&first[..1]);
        run(&first[1..]);
        assert_eq!(
            allocation_counter::measure(|| assert_eq!(run(&second), 8)).count_total,
            0,
            "{name}"
        );
    }
}

#[test]
fn noise_silence_and_tones_never_lock() {
    let tone: Vec<Complex32> = (0..400_000)
        .map(|n| Complex32::cis(n as f32 % 64.0 * std::f32::consts::TAU / 64.0))
        .collect();
    for samples in [
        noise(20_000_000, 0.3),
        vec![Complex32::ZERO; 300_000],
        tone,
        vec![f32::NAN.into(); 100_000],
        noise(3, 1.0),
        noise(100_000, 1e30),
    ] {
        let (statistics, _) = receive(&samples, PLAIN);
        assert!(!statistics.ever_locked && !statistics.locked && statistics.ber().is_none());
    }
}

#[test]
fn it_locks_again_after_any_fault() {
    let (sent, at) = (
        send(&frames(DEFAULT, 0..9), PLAIN, &detuned(15.0, 0.04)),
        3 * FRAME + FRAME / 2,
    );
    type Fault = fn(&mut Vec<Complex32>, usize);
    let faults: [(&str, Fault); 10] = [
        ("a deleted symbol", |samples, at| {
            drop(samples.drain(at..at + 2))
        }),
        ("a deleted sample", |samples, at| {
            drop(samples.drain(at..at + 1))
        }),
        ("a gap", |samples, at| drop(samples.drain(at..at + 9001))),
        ("inserted zeros", |samples, at| {
            drop(samples.splice(at..at, vec![Complex32::ZERO; 131_072]))
        }),
        ("a burst of noise", |samples, at| {
            drop(samples.splice(at..at, noise(500_001, 30.0)))
        }),
        ("a half turn", |samples, at| {
            samples[at..]
                .iter_mut()
                .for_each(|sample| *sample = -*sample)
        }),
        ("a step up", |samples, at| {
            samples[at..]
                .iter_mut()
                .for_each(|sample| *sample *= 1000.0)
        }),
        ("a step down", |samples, at| {
            samples[at..].iter_mut().for_each(|sample| *sample *= 0.001)
        }),
        ("NaN and infinity", |samples, at| {
            samples[at..at + 2].copy_from_slice(&[f32::NAN.into(), f32::INFINITY.into()])
        }),
        ("an impulse", |samples, at| samples[at] = 1e14.into()),
    ];
    for (name, fault) in faults {
        let mut samples = sent.clone();
        fault(&mut samples, at);
        let (statistics, clean) = receive(&samples, PLAIN);
        assert!(
            clean.starts_with(&[0, 1, 2]) && clean.ends_with(&[5, 6, 7, 8]) && statistics.locked,
            "{name}: {clean:?}"
        );
        assert_eq!(statistics.frames + statistics.frames_lost, 9, "{name}");
    }
}

#[test]
fn each_new_signal_locks_as_fast_as_a_cold_start() {
    let burst =
        |numbers, frequency| send(&frames(DEFAULT, numbers), PLAIN, &detuned(15.0, frequency));
    let samples = [
        noise(1_000_001, 0.036),
        burst(0..3, 0.1),
        noise(300_000, 0.036),
        burst(10..13, -0.14),
        noise(200_000, 0.036),
    ]
    .concat();
    let (statistics, clean) = receive(&samples, PLAIN);
    assert_eq!(
        (clean, statistics.frames_lost, statistics.locked),
        (vec![0, 1, 2, 10, 11, 12], 7, false)
    );
}

#[test]
fn a_cut_frame_counts_in_the_ber_and_is_reported_apart() {
    let mut samples = send(&frames(DEFAULT, 0..8), PLAIN, &detuned(15.0, 0.0));
    samples.drain(2 * FRAME + 10_000..4 * FRAME + 20_001);
    let (statistics, _) = receive(&samples[5000..], PLAIN);
    let outages = statistics.outages.totals();
    assert_eq!(
        (
            statistics.frames,
            statistics.frames_lost,
            outages.frames_excused,
            outages.outside.errors
        ),
        (5, 2, 2, 0)
    );
    assert_eq!((outages.count(), outages.gaps), (1, 1));
    assert!(statistics.bit_errors() > 8000);
}

#[test]
fn front_end_faults_cost_little() {
    let stream = frames("tcm:8:qam16", 0..60);
    let errors = |esn0_db: f64, frequency: f64, front_end: FrontEnd| {
        let (statistics, _) = receive(
            &send(
                &stream,
                PLAIN,
                &Impairments {
                    front_end,
                    ..detuned(esn0_db, frequency)
                },
            ),
            PLAIN,
        );
        assert_eq!(
            (statistics.frames, statistics.repairs.mirrored),
            (60, front_end.mirror)
        );
        statistics.bit_errors()
    };
    let sound = FrontEnd::default();
    let faults = [
        FrontEnd {
            dc_db: Some(10.0),
            ..sound
        },
        FrontEnd {
            iq_gain_db: 1.5,
            iq_phase: 8.0,
            ..sound
        },
        FrontEnd {
            mirror: true,
            ..sound
        },
        FrontEnd {
            bits: Some(7),
            ..sound
        },
    ];
    for frequency in [0.0, 0.11] {
        // A tenth of a decibel is a quarter more errors; 4000 bursty errors vary by 4 %.
        let allowed = errors(11.55, frequency, sound);
        for fault in faults {
            assert!(
                errors(11.7, frequency, fault) < allowed,
                "{fault:?} at {frequency}"
            );
        }
    }
}

#[test]
fn an_echo_ten_decibels_down_costs_under_one() {
    for (name, esn0_db) in [
        (DEFAULT, 8.5),
        ("tcm:64:qam16", 10.6),
        ("conv:171,133:pam2", 2.3),
    ] {
        let stream = frames(name, 0..80);
        let errors = |impairments| {
            receive(&send(&stream, PLAIN, &impairments), PLAIN)
                .0
                .bit_errors()
        };
        let allowed = errors(detuned(esn0_db, 0.05));
        for (delay, phase) in [(1.0, 0.0), (2.5, 90.0), (3.0, 180.0)] {
            let echoes = vec![Echo::new(delay, -10.0, phase)];
            let echoed = errors(Impairments {
                echoes,
                ..detuned(esn0_db + 1.0, 0.05)
            });
            assert!(
                echoed < allowed && allowed > 2000,
                "{name} at {delay}: {echoed} against {allowed}"
            );
        }
    }
}

#[test]
fn drift_and_fading_are_followed() {
    let stream = frames(DEFAULT, 0..30);
    let drifting = Impairments {
        drift: 2e-7,
        ..detuned(14.0, -0.11)
    };
    assert_eq!(receive(&send(&stream, PLAIN, &drifting), PLAIN).1.len(), 30);
    let fading = Impairments {
        fading: Some((5e-5, 10.0)),
        ..detuned(24.0, 0.05)
    };
    assert!(receive(&send(&stream, PLAIN, &fading), PLAIN).1.len() >= 29);
}

#[test]
fn frames_of_any_length_are_received() {
    let scheme: Scheme = DEFAULT.parse().unwrap();
    let stream: Vec<DataFrame> = [1, 5, 40, 300, 16_000, 2, 1000]
        .into_iter()
        .zip(0..)
        .map(|(bytes, number)| frame(&scheme, number, Some(bytes)))
        .collect();
    assert_eq!(
        receive(&send(&stream, PLAIN, &detuned(20.0, 0.02)), PLAIN).1,
        [0, 1, 2, 3, 4, 5, 6]
    );
}

#[test]
fn no_sample_passes_full_scale() {
    let waveform = Waveform {
        samples_per_symbol: 3.3,
        rolloff: 0.05,
        carrier: 0.1,
        search: 0.0,
    };
    let mut pipe =
        transmitter(&DEFAULT.parse().unwrap()).then(Shaper::new(&waveform, 1.0).unwrap());
    assert_eq!(
        floats(pipe.push(&frames("uncoded:qam128", 0..2), End::Stream))
            .iter()
            .fold(0f32, |peak, value| peak.max(value.abs())),
        1.0
    );
}

/// A checksum of one frame of each scheme.
fn air_digest<'a>(names: impl IntoIterator<Item = &'a str>) -> u32 {
    let mut digest = crate::io::payload::CRC.digest();
    for name in names {
        let symbols = transmitter(&DEFAULT.parse().unwrap())
            .push(&frames(name, 3..4), End::Stream)
            .to_vec();
        for value in floats(&symbols) {
            digest.update(&((value * 100.0).round() as i16).to_le_bytes());
        }
    }
    digest.finalize()
}

/// Recordings must decode in every later release, so what each family puts on the air may never change.
#[test]
fn the_air_format_is_frozen() {
    let catalogue = catalogue();
    let names: Vec<&str> = catalogue.iter().map(String::as_str).collect();
    let first_shaped = names.iter().position(|name| name.starts_with("shaped"));
    let (earlier, later) = names.split_at(first_shaped.unwrap());
    let variants = [
        "tcm:8:psk8+rs",
        "conv:7,5:qam32",
        "conv:23,35@5/6:psk8-natural",
        "ldpc:5/6-short:qam128",
    ];
    assert_eq!(air_digest([earlier, &variants].concat()), 0x7ee1_c084);
    let variants = [
        "conv:7,5:pam4+circ",
        "shaped:5.75",
        "turbo:3/4,block=1000,iterations=4:qam32",
        "polar:256,100,crc=16,list=2:psk8",
        "stack:pioneer9,block=256:qam16",
    ];
    assert_eq!(air_digest([later, &variants].concat()), 0x7d96_02e3);
    let custom =
        Scheme::from_toml("generators = [[23, 35, 0], [0, 5, 13]]\nconstellation = 'psk8'")
            .unwrap();
    assert_eq!(custom.id(), 0xf000_6bc9_9a5b);
}
