//! A frame as overlapped windows, one to each word of a register.
//!
//! Each window starts some way before its own periods and runs as far past them, as in the plain decoder. Windows are
//! as long as the room for decisions allows, since the overlap is wasted work.

use super::candidates::MAX_COORDINATE;
use crate::coding::viterbi::fill_room;
use crate::coding::viterbi::plan::{BLOCK, overlap};
use crate::coding::{Trellis, Whitening};
use crate::simd::math::ROUNDER;
use crate::simd::{Level, Row, WORDS, Words};

/// The most symbols in a batch of windows, without their overlap. It holds a usual frame of complex symbols.
const BATCH_SYMBOLS: usize = 17_408;

/// Windows that follow each other, and are decoded side by side. Lengths and places are in periods.
#[derive(Clone, Copy)]
pub struct LaneWindows {
    pub lanes: usize,
    pub window: usize,
    pub overlap: usize,
    first: usize,
    frame: usize,
}

impl LaneWindows {
    /// Those that each lane runs through.
    pub fn periods(&self) -> usize {
        self.window + 2 * self.overlap
    }

    /// The first of a lane's own periods.
    pub fn start(&self, lane: usize) -> usize {
        self.first + lane * self.window
    }

    /// The share of the frame that lies before a lane that has run so many periods.
    pub fn share_before(&self, lane: usize, periods: usize) -> f32 {
        (self.start(lane) + periods).saturating_sub(self.overlap) as f32 / self.frame as f32
    }
}

pub struct Windows {
    lanes: usize,
    /// In periods. Both are even, so that every window starts on I.
    longest: usize,
    overlap: usize,
    /// What state 0 sends for zeros in one period. The frame is taken to lie in an endless run of it.
    idle: Vec<f32>,
    /// The frame as coordinates, from one overlap before it to the end of its last window.
    frame: Vec<u16>,
    /// Those of a batch, as a register for each value.
    gathered: Vec<Row>,
}

impl Windows {
    /// For frames of `bytes`. A longer one makes a buffer grow.
    pub fn new(trellis: &Trellis, lanes: usize, bytes: usize) -> Self {
        let mut idle = vec![0.0; trellis.period_values()];
        trellis.constellation.map(&trellis.idle_labels(), &mut idle);
        let longest = BATCH_SYMBOLS.div_ceil(lanes * trellis.period_symbols());
        let mut windows = Self {
            lanes,
            longest: longest.next_multiple_of(2),
            overlap: overlap(trellis).max(1) * BLOCK,
            idle,
            frame: Vec::new(),
            gathered: Vec::new(),
        };
        let values = trellis.period_values();
        let batch_periods = lanes * windows.most_periods();
        windows.frame = Vec::with_capacity((trellis.periods(bytes) + batch_periods) * values);
        windows.gathered = Vec::with_capacity((batch_periods * values).div_ceil(WORDS));
        windows
    }

    /// The most that a lane runs through.
    pub fn most_periods(&self) -> usize {
        self.longest + 2 * self.overlap
    }

    /// The periods that are run for each of a long frame's. Further lanes make windows shorter, but repay that in speed.
    pub fn repetition(&self) -> f64 {
        const AVX2_LANES: usize = 16;
        let longest = self.longest * (self.lanes / AVX2_LANES).max(1);
        (longest + 2 * self.overlap) as f64 / longest as f64
    }

    /// The fewest batches of equal windows that cover a frame of so many periods.
    pub fn batches(&self, periods: usize) -> impl Iterator<Item = LaneWindows> + use<> {
        let frame = periods.max(1);
        let count = frame.div_ceil(self.lanes * self.longest);
        let layout = LaneWindows {
            lanes: self.lanes,
            window: frame.div_ceil(self.lanes * count).next_multiple_of(2),
            overlap: self.overlap,
            first: 0,
            frame,
        };
        (0..count).map(move |number| LaneWindows {
            first: layout.start(number * layout.lanes),
            ..layout
        })
    }

    /// Takes in a frame of so many periods. `scale` leads from values to coordinates.
    pub fn load(
        &mut self,
        level: Level,
        received: &[f32],
        pieces: &[Whitening],
        scale: f32,
        periods: usize,
    ) {
        let values = self.idle.len();
        let end_of = |batch: LaneWindows| batch.start(batch.lanes);
        let covered = self.batches(periods).last().map_or(0, end_of);
        let received = &received[..received.len().min(periods * values)];
        self.frame.resize((covered + 2 * self.overlap) * values, 0);
        let (before, rest) = self.frame.split_at_mut(self.overlap * values);
        let (inside, after) = rest.split_at_mut(received.len());
        let idle = self.idle.iter().cycle();
        for (word, &value) in before.iter_mut().chain(after).zip(idle) {
            *word = coordinate(value * scale);
        }
        let length = received.len().div_ceil(pieces.len()).max(1);
        let shares = inside.chunks_mut(length).zip(received.chunks(length));
        for ((words, values), piece) in shares.zip(pieces) {
            let gain = scale * piece.shrink;
            dispatch!(level, |_| {
                for (word, &value) in words.iter_mut().zip(values) {
                    *word = coordinate(value * gain);
                }
            });
        }
    }

    /// Gives each window of a batch its lane.
    pub fn gather(&mut self, batch: LaneWindows) {
        let values = self.idle.len();
        let words: &mut [u16] = bytemuck::cast_slice_mut(fill_room(&mut self.gathered));
        for lane in 0..batch.lanes {
            let window = &self.frame[batch.start(lane) * values..][..batch.periods() * values];
            for (register, &word) in words.chunks_exact_mut(batch.lanes).zip(window) {
                register[lane] = word;
            }
        }
    }

    #[inline(always)]
    pub fn gathered<S: Words>(&self) -> &[S::W] {
        bytemuck::cast_slice(&self.gathered)
    }
}

/// Rounds to a signed word within [`MAX_COORDINATE`].
#[inline(always)]
fn coordinate(value: f32) -> u16 {
    (value.clamp(-MAX_COORDINATE, MAX_COORDINATE) + ROUNDER).to_bits() as u16
}
