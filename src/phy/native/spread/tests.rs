//! The groups, with no waveform between the two ends.

use super::place::{COUNTS, depths};
use super::*;
use crate::coding::{Axes, Decision, Scheme};
use crate::measure::Monitor;
use crate::phy::Sending;
use crate::phy::native::sync::DeinterleavingSync;
use crate::phy::native::{
    DataFrame, FrameDecoder, FrameEncoder, FrameInfo, FrameMapper, FrameMeter, FrameScrambler,
    FrameSource, FrameSync, Framer,
};
use crate::phy::schedule::Schedule;
use crate::stage::{End, Pipe, Sink, Source};
use proptest::prelude::*;

const DEFAULT: &str = "conv:7,5:pam4";
/// Three frames of the default scheme.
const SPREAD: u64 = 50_000;

fn scheme(name: &str) -> Scheme {
    name.parse().unwrap()
}

fn source(schedule: Schedule, periods: u64) -> FrameSource {
    let source = FrameSource::scheduled(schedule, None, &scheme(DEFAULT), Axes::Iq);
    source.unwrap().spread_over(periods).unwrap()
}

fn transmitter() -> Pipe<DataFrame, SymbolFrame> {
    let scheme = scheme(DEFAULT);
    Pipe::new(FrameScrambler::default())
        .then(FrameEncoder::new(&scheme))
        .then(FrameMapper::new(&scheme))
        .then(FrameInterleaver::new(&scheme))
}

/// The frames on the air, dated as frame sync would. `before_frame` is told each one's place in the run.
fn on_air(
    source: &mut FrameSource,
    count: usize,
    before_frame: impl Fn(usize),
) -> Vec<SymbolFrame> {
    let mut data: Vec<DataFrame> = bytemuck::zeroed_vec(count);
    for index in 0..count {
        before_frame(index);
        assert_eq!(source.read(&mut data[index..]), Ok(Some(1)));
    }
    let mut frames = transmitter().push(&data, End::Stream).to_vec();
    let mut time = 0.0;
    for frame in &mut frames {
        frame.head.info.time = time;
        frame.head.info.symbols = frame.head.length;
        time += f64::from(frame.head.length);
    }
    frames
}

fn groups(count: usize) -> Vec<SymbolFrame> {
    let schedule = Schedule::new(Sending::pattern(None), &Monitor::new());
    on_air(&mut source(schedule, SPREAD), 3 * count, |_| {})
}

/// The frames counted, the frames lost, and the bit errors.
fn receive(frames: &[SymbolFrame]) -> [u64; 3] {
    let mut receiver = Pipe::new(FrameDeinterleaver::new(None))
        .then(FrameDecoder::new(None, Decision::Soft))
        .then(FrameScrambler::default());
    let monitor = Monitor::new();
    let mut meter = FrameMeter::new(None, 1e6, &monitor).unwrap();
    for frame in receiver.push(frames, End::Stream).chunks(1) {
        meter.write(frame).unwrap();
    }
    let statistics = monitor.statistics();
    [
        statistics.frames,
        statistics.frames_lost,
        statistics.bit_errors(),
    ]
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    #[test]
    fn every_cell_is_filled_once_and_sent_once(depth in 2..40usize, symbols in 1..700usize, is_pam: bool) {
        let scheme = scheme(if is_pam { DEFAULT } else { "tcm:8:psk8" });
        let permutation = Permutation::new(&scheme, Axes::Iq, depth, symbols);
        let rows = || (0..depth).flat_map(|row| permutation.cells_of_row(row));
        let orders: [Vec<usize>; 3] = [
            rows().map(|[of_i, _]| of_i).collect(),
            rows().map(|[_, of_q]| of_q).collect(),
            (0..depth).flat_map(|index| permutation.cells_on_air(index)).collect(),
        ];
        for mut cells in orders {
            cells.sort_unstable();
            prop_assert!(cells.into_iter().eq(0..depth * symbols));
        }
    }

    #[test]
    fn neighbours_in_the_code_are_far_apart_in_time(symbols in 16_800..17_200usize) {
        let permutation = Permutation::new(&scheme(DEFAULT), Axes::Iq, 28, symbols);
        let columns: Vec<usize> = permutation.cells_of_row(0).flatten().collect();
        for values in columns.windows(16) {
            let nearest = values[1..].iter().map(|other| other.abs_diff(values[0])).min();
            // With 0.5 s of spread, this is two periods of fading at 200 Hz.
            prop_assert!(nearest > Some(symbols / 50));
        }
    }
}

#[test]
fn a_frame_number_gives_back_its_depth_and_groups_never_pass_the_wrap() {
    let header = groups(1)[0].head.info.header;
    assert_eq!(depths(17_200).last(), Some(960));
    assert_eq!(depths(65_600).last(), Some(240));
    for depth in depths(1) {
        let place = Place::first_from(COUNTS - 1000, depth);
        let mut header = header;
        header.number = place.number();
        assert_eq!(Place::of(&header), Some(place));
        assert_eq!(Place::first_from(COUNTS - depth + 1, depth).count, 0);
    }
}

#[test]
fn frame_sync_that_deinterleaves_gives_what_the_two_stages_do() {
    let plain = || {
        let schedule = Schedule::new(Sending::pattern(None), &Monitor::new());
        let source = FrameSource::scheduled(schedule, None, &scheme(DEFAULT), Axes::Iq);
        on_air(&mut source.unwrap(), 2, |_| {})
    };
    // The run ends in the middle of a group.
    let mut frames = Vec::new();
    for part in [plain(), groups(2), plain(), groups(1)] {
        frames.extend_from_slice(&part);
    }
    let mut framer = Pipe::new(Framer::new().unwrap());
    let symbols = framer.push(&frames[..frames.len() - 1], End::Stream);
    let sync = || FrameSync::new(None).unwrap();
    let mut apart = Pipe::new(sync()).then(FrameDeinterleaver::new(None));
    let expected = apart.push(symbols, End::Stream);
    assert_eq!(expected.len(), frames.len());
    for chunk in [1000, symbols.len()] {
        let both = DeinterleavingSync::new(sync(), FrameDeinterleaver::new(None));
        // A deinterleaver that is left in the graph must do no harm.
        let mut together = Pipe::new(both).then(FrameDeinterleaver::new(None));
        let mut given = Vec::new();
        for symbols in symbols.chunks(chunk) {
            given.extend_from_slice(together.push(symbols, End::Open));
        }
        given.extend_from_slice(together.push(&[], End::Stream));
        assert_eq!(given.len(), expected.len());
        for (given, expected) in given.iter().zip(expected) {
            assert_eq!(
                bytemuck::bytes_of(&given.head),
                bytemuck::bytes_of(&expected.head)
            );
            assert!(given.symbols() == expected.symbols() && given.weights() == expected.weights());
        }
    }
}

#[test]
fn a_missing_frame_becomes_erasures_in_all_of_its_group() {
    let mut frames = groups(2);
    frames.remove(4);
    let mut deinterleaver = Pipe::new(FrameDeinterleaver::new(None));
    let given = deinterleaver.push(&frames, End::Stream);
    assert_eq!(given.len(), 6);
    for (index, frame) in given.iter().enumerate() {
        let weights = frame.weights().unwrap();
        let erased = weights.iter().filter(|&&weight| weight == 0.0).count();
        let expected = if index < 3 { 0 } else { weights.len() / 3 };
        assert!(erased.abs_diff(expected) <= 2, "{index}: {erased}");
        assert!(!frame.head.info.has(FrameInfo::INCOMPLETE));
    }
}

#[test]
fn groups_that_a_recording_cuts_are_left_out() {
    let mut frames = groups(4);
    let start = frames[2].head.info.time;
    for frame in &mut frames {
        frame.head.info.time -= start;
    }
    assert_eq!(receive(&frames[2..10]), [6, 0, 0]);
}

#[test]
fn a_change_of_scheme_waits_for_the_group_and_loses_nothing() {
    let monitor = Monitor::new();
    let mut source = source(Schedule::new(Sending::pattern(None), &monitor), SPREAD);
    let frames = on_air(&mut source, 7, |index| {
        if index == 1 {
            monitor.request_scheme(scheme("ldpc:1/2:pam4"));
        }
    });
    let place = |frame: &SymbolFrame| Place::of(&frame.head.info.header).unwrap();
    let counts: Vec<u32> = frames.iter().map(|frame| place(frame).count).collect();
    assert_eq!(counts, [0, 1, 2, 4, 5, 6, 7]);
    assert_eq!(receive(&frames), [7, 0, 0]);
}

#[test]
fn a_source_runs_a_whole_group_ahead_of_a_radio() {
    let monitor = Monitor::new();
    let mut schedule = Schedule::new(Sending::pattern(None), &monitor);
    schedule.on_air = true;
    let mut source = source(schedule, 1_000_000);
    let mut frame: Vec<DataFrame> = bytemuck::zeroed_vec(1);
    let mut idle_seconds = 0.0;
    loop {
        // The radio has sent the idle frames, and the interleaver holds the rest.
        monitor.shared().seconds_sent = Some(idle_seconds);
        assert_eq!(source.read(&mut frame), Ok(Some(1)));
        match Place::of(&frame[0].head.info.header) {
            Some(place) if place.is_last() => break,
            Some(_) => {}
            None => idle_seconds = monitor.shared().seconds_made,
        }
    }
    assert!(monitor.shared().seconds_made >= idle_seconds + 1.0);
}

#[test]
fn neither_end_allocates_after_its_second_group() {
    let frames = groups(4);
    let mut both =
        Pipe::new(FrameInterleaver::new(&scheme(DEFAULT))).then(FrameDeinterleaver::new(None));
    let mut push = |frames: &[SymbolFrame]| -> usize {
        frames
            .chunks(1)
            .map(|frame| both.push(frame, End::Open).len())
            .sum()
    };
    assert_eq!(push(&frames[..6]), 6);
    let allocations = allocation_counter::measure(|| assert_eq!(push(&frames[6..]), 6));
    assert_eq!(allocations.count_total, 0);
}
