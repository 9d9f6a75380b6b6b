//! When each recovered symbol arrived, and how strong the signal was then.
//!
//! Counting recovered symbols is no clock, since timing recovery wanders in noise and follows a slip. So each block of
//! symbols leaves a mark with the time of its samples and its power. Frames are dated from the marks, and that is how a
//! gap in the samples is told from a fade. Levels are resolved to one block, about 256 symbols.

use bytemuck::{Pod, Zeroable};
use std::collections::VecDeque;

/// The least and the greatest block power over some stretch of the signal.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct PowerRange {
    pub weakest: f32,
    pub strongest: f32,
}

impl Default for PowerRange {
    /// The range of no blocks at all.
    fn default() -> Self {
        Self {
            weakest: f32::INFINITY,
            strongest: 0.0,
        }
    }
}

impl PowerRange {
    pub fn of(power: f32) -> Self {
        Self {
            weakest: power,
            strongest: power,
        }
    }

    pub fn include(&mut self, other: Self) {
        self.weakest = self.weakest.min(other.weakest);
        self.strongest = self.strongest.max(other.strongest);
    }
}

/// Where a block of items starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    /// The number of its first item in the stream.
    pub position: i64,
    /// When that item arrived, in nominal symbol periods.
    pub time: f64,
    /// The time from one item to the next.
    pub step: f64,
    pub power: PowerRange,
}

pub struct Timeline {
    /// The newest mark that has been passed, and those still ahead.
    current: Mark,
    ahead: VecDeque<Mark>,
    /// The power of the blocks passed since it was last taken.
    passed: PowerRange,
}

impl Timeline {
    /// Holds `capacity` marks without allocating.
    pub fn new(capacity: usize) -> Self {
        Self {
            current: Mark::default(),
            ahead: VecDeque::with_capacity(capacity),
            passed: PowerRange::default(),
        }
    }

    /// Starts a new stream.
    pub fn clear(&mut self) {
        self.current = Mark::default();
        self.ahead.clear();
        self.passed = PowerRange::default();
    }

    pub fn push(&mut self, mark: Mark) {
        self.ahead.push_back(mark);
    }

    /// Moves past the blocks that start at or before `position`.
    pub fn advance_to(&mut self, position: i64) {
        while let Some(&mark) = self.ahead.front() {
            if mark.position > position {
                break;
            }
            self.passed.include(mark.power);
            self.current = mark;
            self.ahead.pop_front();
        }
    }

    /// When the item at `position` arrived.
    pub fn time_at(&self, position: i64) -> f64 {
        let earlier = self
            .ahead
            .iter()
            .take_while(|mark| mark.position <= position);
        let mark = earlier.last().unwrap_or(&self.current);
        mark.time + (position - mark.position) as f64 * mark.step
    }

    /// How much faster than nominal the `symbols` from `position` on arrived.
    pub fn clock_over(&self, position: i64, symbols: usize) -> f32 {
        let elapsed = self.time_at(position + symbols as i64) - self.time_at(position);
        if elapsed <= 0.0 {
            return 0.0;
        }
        (symbols as f64 / elapsed - 1.0) as f32
    }

    /// The power of the blocks from the last call up to `position`.
    pub fn take_power(&mut self, position: i64) -> PowerRange {
        self.advance_to(position);
        std::mem::take(&mut self.passed)
    }
}
