//! The matched filter and timing recovery for bursts.
//!
//! The product of the band's two edges turns with the symbol clock (Godard, 1978). It is summed over 16 symbols at a
//! time, which tells clocks apart up to 3 % from nominal, and a [`Tracker`] follows it. The matched filter is then run at
//! each instant where the clock passes a whole number. Windows overlap, and each takes up the count where the last left
//! it, so no symbol is doubled or dropped at a join.

use super::tracker::Tracker;
use crate::dsp::filter::{half_span, rrc};
use crate::dsp::{History, Waveform};
use crate::stage::{Input, Output, Progress, Stage, Tag, TimingEstimate};
use crate::{Complex32, Result};
use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// As a tuner gives them.
const SAMPLES_PER_SYMBOL: usize = 2;
/// Symbols per observation of the clock, and observations per run of the tracker.
const OBSERVED: usize = 16;
const RUN: usize = 2;
const RUN_SYMBOLS: usize = OBSERVED * RUN;
/// The runs that a window passes on, that it sees on each side of those, and that one step gives.
const HOP: usize = 128;
const MARGIN: usize = 64;
const WINDOW: usize = HOP + 2 * MARGIN;
const STEP_RUNS: usize = 8;
/// Observations in the tracker's periodograms.
const PERIODOGRAMS: [usize; 2] = [32, 128];
/// The band-edge filter's length in symbols. It is short, so that the tuner may be a tenth of the symbol rate off.
const EDGE_SYMBOLS: usize = 6;
/// Matched filters per sample.
const PHASES: usize = 64;
/// Samples beyond a window that its filters may read.
const OVERHANG: usize = 256;
/// Anything larger is no sample, and is erased before its square can overflow.
const MOST_ENERGY: f32 = 1e12;

/// A move of the tuner, at this sample, to this shift in cycles per symbol.
#[derive(Clone, Copy)]
struct Retuning {
    sample: f64,
    frequency: f64,
}

/// Timing recovery for bursts: two samples per symbol near 0 Hz in, and one per symbol out, with [`Tag::Timing`].
pub struct BurstTiming {
    half_span: usize,
    /// For each phase, a tap for each sample.
    matched: Vec<Vec<f32>>,
    /// The filter for the upper edge; its conjugate is the lower's.
    edge: Vec<Complex32>,
    samples: History<Complex32>,
    observations: Vec<Complex32>,
    tracker: Tracker,
    /// The next run to be given, counted from the start of the burst, and the run after the tracked window's hop.
    run: i64,
    tracked_until: i64,
    /// What is added to the tracker's phases so that the clock runs on from the last window.
    whole_turns: f64,
    /// The number of the next symbol.
    symbol: f64,
    /// The time of the burst's start in symbol periods, and the sample at which it ended.
    origin: f64,
    end: Option<i64>,
    tuning: f64,
    retunings: VecDeque<Retuning>,
    /// Set once a symbol clock has stood clear of the noise.
    pub(crate) has_seen_clock: Arc<AtomicBool>,
}

impl BurstTiming {
    /// For a signal with this roll-off, as a [`Tuner`](crate::dsp::Tuner) gives it.
    pub fn new(rolloff: f64) -> Result<Self> {
        Waveform::new(2.0, rolloff)?;
        let half_span = half_span(rolloff);
        let tap = |phase: usize, n: usize| {
            let time = (n as f64 - phase as f64 / PHASES as f64) / 2.0 - half_span as f64;
            0.5 * rrc(time, rolloff) as f32
        };
        let edge_tap = |n: usize| {
            let window = (PI * (n as f64 + 0.5) / (2 * EDGE_SYMBOLS) as f64).sin();
            Complex32::from_polar(window as f32, (-PI / 2.0 * n as f64) as f32)
        };
        let lead = 2 * MARGIN * RUN_SYMBOLS + OVERHANG;
        Ok(Self {
            half_span,
            matched: (0..PHASES)
                .map(|phase| (0..4 * half_span + 2).map(|n| tap(phase, n)).collect())
                .collect(),
            edge: (0..2 * EDGE_SYMBOLS).map(edge_tap).collect(),
            samples: History::new(2 * WINDOW * RUN_SYMBOLS + 2 * OVERHANG, lead),
            observations: vec![Complex32::ZERO; WINDOW * RUN],
            tracker: Tracker::new(WINDOW * RUN, RUN, PERIODOGRAMS),
            run: 0,
            tracked_until: 0,
            whole_turns: 0.0,
            symbol: 0.0,
            origin: 0.0,
            end: None,
            tuning: 0.0,
            retunings: VecDeque::with_capacity(256),
            has_seen_clock: Arc::default(),
        })
    }

    fn take(&mut self, input: &Input<'_, Complex32>, most: usize) -> usize {
        let count = input.items.len().min(most);
        let start = self.samples.end();
        for tagged in input.tags().take_while(|tagged| tagged.index < count) {
            if let Tag::Retuned {
                frequency, delay, ..
            } = tagged.tag
            {
                let sample = (start + tagged.index as i64) as f64 + f64::from(delay);
                self.retunings.push_back(Retuning { sample, frequency });
            }
        }
        self.samples.extend(&input.items[..count]);
        for sample in self.samples.since_mut(start) {
            if !(0.0..MOST_ENERGY).contains(&sample.norm_sqr()) {
                *sample = Complex32::ZERO;
            }
        }
        count
    }

    /// The edges' product at the even sample that is in the middle of `samples`, give or take a whole number of symbols.
    fn edge_product(&self, samples: &[Complex32]) -> Complex32 {
        let mut upper = Complex32::ZERO;
        let mut lower = Complex32::ZERO;
        for (sample, tap) in samples.iter().zip(&self.edge) {
            upper += sample * tap;
            lower += sample * tap.conj();
        }
        upper * lower.conj()
    }

    /// A run's place in the tracked window.
    fn place_of(&self, run: i64) -> usize {
        let window_start = self.tracked_until - (MARGIN + HOP) as i64;
        (run - window_start) as usize
    }

    /// The symbol clock at the middle of this run, in symbols.
    fn clock(&self, run: i64) -> f64 {
        time_of(run) + self.tracker.phases[self.place_of(run)] + self.whole_turns
    }

    /// Tracks the window whose hop starts at the next run.
    fn track(&mut self) {
        let first = first_sample(self.run - MARGIN as i64);
        for index in 0..self.observations.len() {
            let mut sum = Complex32::ZERO;
            // The edges are narrow, so every second symbol says all that there is.
            for symbol in (0..OBSERVED).step_by(2) {
                let middle = first + (SAMPLES_PER_SYMBOL * (index * OBSERVED + symbol + 1)) as i64;
                sum += self.edge_product(
                    self.samples
                        .get(middle - EDGE_SYMBOLS as i64, self.edge.len()),
                );
            }
            self.observations[index] = sum;
        }

        let is_first = self.run == 0;
        let reached = if is_first {
            time_of(-1)
        } else {
            self.clock(self.run - 1)
        };
        self.tracker.follow(&self.observations);
        self.tracked_until = self.run + HOP as i64;
        self.whole_turns += (reached - self.clock(self.run - 1)).round();
        if is_first {
            self.symbol = self.clock(-1).ceil();
        }
        if (MARGIN..MARGIN + HOP).any(|run| self.tracker.has_line(run)) {
            self.has_seen_clock.store(true, Ordering::Relaxed);
        }
    }

    fn filter_at(&self, time: f64) -> Complex32 {
        let position = (2.0 * time * PHASES as f64).round() as i64;
        let taps = &self.matched[position.rem_euclid(PHASES as i64) as usize];
        let first = position.div_euclid(PHASES as i64) - 2 * self.half_span as i64;
        let samples = self.samples.get(first, taps.len());
        samples
            .iter()
            .zip(taps)
            .map(|(sample, tap)| sample * tap)
            .sum()
    }

    /// Gives the symbols up to the middles of the next few runs.
    fn advance(&mut self, output: &mut [Complex32]) -> TimingEstimate {
        let last_time = self.end.map_or(f64::INFINITY, |end| end as f64 / 2.0);
        let turns_per_observation = self.tracker.frequency(self.place_of(self.run));
        let mut estimate = TimingEstimate {
            clock: turns_per_observation as f32 / OBSERVED as f32,
            ..TimingEstimate::default()
        };
        for run in self.run..self.run + STEP_RUNS as i64 {
            let from = self.clock(run - 1);
            let to = self.clock(run);
            while self.symbol < to {
                let time =
                    time_of(run - 1) + (self.symbol - from) / (to - from) * RUN_SYMBOLS as f64;
                if estimate.symbols == 0 {
                    estimate.time = time;
                }
                if time < last_time {
                    output[estimate.symbols] = self.filter_at(time);
                    estimate.symbols += 1;
                }
                self.symbol += 1.0;
            }
        }
        self.run += STEP_RUNS as i64;

        while let Some(&retuning) = self.retunings.front()
            && retuning.sample < 2.0 * time_of(self.run - 1)
        {
            self.retunings.pop_front();
            self.tuning = retuning.frequency;
            estimate.tuned_after = (retuning.sample / 2.0 - estimate.time) as f32;
        }
        estimate.tuning = self.tuning;
        estimate.time += self.origin;
        let needed_from = first_sample(self.run - MARGIN as i64) - OVERHANG as i64;
        self.samples.forget_before(needed_from);
        estimate
    }
}

fn first_sample(run: i64) -> i64 {
    run * (SAMPLES_PER_SYMBOL * RUN_SYMBOLS) as i64
}

/// The middle of a run, in symbol periods from the start of the burst.
fn time_of(run: i64) -> f64 {
    (run as f64 + 0.5) * RUN_SYMBOLS as f64
}

impl Stage for BurstTiming {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        2 * HOP * RUN_SYMBOLS
    }

    fn max_output(&self) -> usize {
        // The clock may gain up to two turns in a run.
        STEP_RUNS * (RUN_SYMBOLS + 2) + 1
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        if self
            .end
            .is_some_and(|end| 2.0 * time_of(self.run - 1) >= end as f64)
        {
            return None;
        }
        if self.run == self.tracked_until {
            let needed = first_sample(self.run + (HOP + MARGIN) as i64) + OVERHANG as i64;
            let missing = needed - self.samples.end();
            if missing > 0 {
                if !input.items.is_empty() {
                    return Some(Progress::took(self.take(&input, missing as usize)));
                }
                if !input.is_last() || self.samples.end() == 0 {
                    return None;
                }
                self.end.get_or_insert(self.samples.end());
                self.samples.pad_to(needed);
            }
            self.track();
        }
        let estimate = self.advance(output.items);
        if estimate.symbols > 0 {
            output.tag(0, Tag::Timing(estimate));
        }
        Some(Progress::gave(estimate.symbols))
    }

    fn next_burst(&mut self) {
        self.origin += self.end.take().unwrap_or(0) as f64 / 2.0;
        self.samples.clear();
        self.run = 0;
        self.tracked_until = 0;
        while let Some(retuning) = self.retunings.pop_front() {
            self.tuning = retuning.frequency;
        }
    }
}
