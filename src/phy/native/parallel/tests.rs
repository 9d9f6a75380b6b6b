use super::*;
use crate::coding::Decision;
use crate::dsp::floats_mut;
use crate::phy::native::tests::{contents, frame};
use crate::phy::native::{FrameEncoder, FrameMapper};
use crate::random::{Gaussian, SplitMix};
use crate::stage::{End, Pipe};
use std::slice::from_ref;

const DEFAULT: &str = "conv:7,5:pam4";

fn options(live_symbol_rate: f64) -> DecoderOptions {
    DecoderOptions {
        live_symbol_rate,
        ..DecoderOptions::new(Decision::Soft, 0)
    }
}

/// A short frame, with enough noise to spoil some.
fn received(name: &str, number: u32) -> Box<SymbolFrame> {
    let scheme: Scheme = name.parse().unwrap();
    let bytes = 512usize.next_multiple_of(scheme.unit_bytes());
    let mut sender = Pipe::new(FrameEncoder::new(&scheme)).then(FrameMapper::new(&scheme));
    let sent = sender.push(&[frame(&scheme, number, Some(bytes))], End::Stream);
    // A frame is too large for a test's stack.
    let mut received: Box<SymbolFrame> = bytemuck::zeroed_box();
    received.head = sent[0].head;
    received.symbols_mut().copy_from_slice(sent[0].symbols());
    let variance = scheme.variance(1.0 + 1.5 * scheme.bits_per_symbol()) as f32;
    let mut noise = Gaussian::new(&mut SplitMix(number.into()));
    noise.add(floats_mut(received.symbols_mut()), variance.sqrt());
    received.head.info.mer = 0.5 / variance;
    received
}

/// Slow and quick schemes in turn, with echoes, weights, reports of no lock, and frames of the wrong length.
fn medley() -> Vec<SymbolFrame> {
    let names = [
        "ldpc:1/2-short:pam4",
        "fano:pioneer10:pam2",
        DEFAULT,
        "tcm:256:psk8",
        "polar:1024,512:pam2",
        "turbo:1/2,block=1024:pam2",
        "tcm:8:qam16",
    ];
    let mut frames = Vec::new();
    for number in 0..70 {
        let mut frame = received(names[number / 2 % names.len()], number as u32);
        match number % 11 {
            1 | 2 | 4 => {
                frame.head.info.flags |= FrameInfo::EQUALISED;
                frame.head.info.span = 5.0;
            }
            5 | 6 => {
                frame.head.info.flags |= FrameInfo::WEIGHTED;
                for (place, weight) in frame.weights.iter_mut().enumerate() {
                    *weight = 0.5 + (place % number) as f32 / number as f32;
                }
            }
            7 => frame.head.info.flags |= FrameInfo::UNLOCKED,
            9 => frame.head.length -= 1,
            _ => {}
        }
        frames.extend_from_slice(from_ref(&*frame));
    }
    frames
}

#[test]
fn any_threads_and_chunks_give_what_one_thread_does() {
    let frames = medley();
    for options in [options(0.0), options(2e7)] {
        let mut alone = Pipe::new(ParallelDecoder::new(None, options, 1));
        let expected = alone.push(&frames, End::Stream);
        assert!(expected.len() < frames.len());
        assert!(expected.iter().any(|frame| frame.head.info.effort.work > 0));
        assert!(expected[1..].iter().any(|frame| frame.head.length > 0));
        for (threads, chunk) in [(2, 70), (2, 3), (5, 23)] {
            let mut pipe = Pipe::new(ParallelDecoder::new(None, options, threads));
            let mut decoded = Vec::new();
            for frames in frames.chunks(chunk) {
                decoded.extend(contents(pipe.push(frames, End::Open)));
            }
            assert!(decoded == contents(expected), "{threads} threads");
        }
    }
}

#[test]
fn only_slow_frames_that_stand_alone_are_for_the_workers() {
    let mut recorded = ParallelDecoder::new(None, options(0.0), 2);
    let mut live = ParallelDecoder::new(None, options(1e6), 2);
    for name in [DEFAULT, "uncoded:psk4", "conv:171,133:psk4", "v32:qam32"] {
        assert!(!recorded.is_for_workers(&received(name, 0)), "{name}");
    }
    for name in ["tcm:256:pam4", "conv:561,753:pam2", "shaped:2"] {
        assert!(live.is_for_workers(&received(name, 0)), "{name}");
    }
    let mut echoing = received(DEFAULT, 0);
    echoing.head.info.flags |= FrameInfo::EQUALISED;
    echoing.head.info.span = 100.0;
    assert!(recorded.is_for_workers(&echoing));
    let sequential = received("stack:pioneer10:pam2", 0);
    assert!(recorded.is_for_workers(&sequential));
    assert!(!live.is_for_workers(&sequential));
}

#[test]
fn handing_frames_over_allocates_nothing() {
    let mut frames = Vec::new();
    for (number, name) in (0..8).zip(["tcm:256:psk8", DEFAULT].iter().cycle()) {
        frames.extend_from_slice(from_ref(&*received(name, number)));
    }
    let mut pipe = Pipe::new(ParallelDecoder::new(None, options(0.0), 2));
    pipe.push(&frames, End::Open);
    let counted = allocation_counter::measure(|| {
        assert_eq!(pipe.push(&frames, End::Open).len(), frames.len());
    });
    assert_eq!(counted.count_total, 0);
}
