//! The matched filter and feed-forward timing recovery.
//!
//! The samples are cut into blocks, and a window of blocks on both sides gives the symbol clock's phase at each block's
//! centre ([`ClockLine`]). Between two centres the clock is taken to be steady, and each run of 32 symbols is filtered
//! with the nearest of 128 phases of the matched filter. There is no loop, so noise leaves nothing behind and a burst's
//! first symbol is as good as any. It follows up to 1300 ppm of clock error.
//! The carrier may be off by a few percent of the symbol rate.

use super::blanker::ImpulseFilter;
use super::clock_line::{ClockLine, PART, SIDE, WINDOW};
use super::filter::{GROUP, TapPair, decimate, half_span, rrc, tap_pairs};
use super::{History, Resampler, Waveform, wrap};
use crate::Complex32;
use crate::simd::{Level, Simd};
use crate::stage::{Input, Output, Progress, Stage, Tag, TimingEstimate};
use std::collections::VecDeque;

/// Matched filters per sample.
const PHASES: usize = 128;
/// Within a block, positions are counted in fixed point, with this many steps to a filter phase.
const FINE_BITS: u32 = 16;
const FINE: f64 = (1 << FINE_BITS) as f64;
/// Symbols that share a filter phase.
const RUN: usize = 32;
/// The most samples taken in one step.
const INTAKE: usize = 4096;

/// A move of the tuner: where it took effect, in samples, and the new shift in cycles per symbol.
#[derive(Clone, Copy)]
struct Retuning {
    sample: f64,
    frequency: f64,
    is_other_signal: bool,
}

/// Brings another rate to two samples per symbol.
struct Decimator {
    resampler: Resampler,
    output: Vec<Complex32>,
    flushed: bool,
}

/// A matched filter with timing recovery: samples of a signal near 0 Hz in, and one sample per symbol out.
///
/// The output starts with a few dozen symbols from before the signal, and carries [`Tag::Timing`].
pub struct TimingRecovery {
    /// Symbols per block.
    block: usize,
    half_span: usize,
    matched: Vec<Vec<TapPair>>,
    line: ClockLine,
    impulses: ImpulseFilter,
    decimator: Option<Decimator>,
    /// Positions count from the start of the burst, which was at this time, in symbol periods.
    origin: f64,
    samples: History<Complex32>,
    /// The sample at which the burst ended.
    end: Option<i64>,
    phasors: History<Complex32>,
    /// The block whose centre the output will reach next, and the symbol clock's lead at the centre before it.
    centre: i64,
    lead: f64,
    /// The number of the next symbol.
    symbol: i64,
    /// The tuner's shift at that symbol, and its moves beyond.
    tuning: f64,
    retunings: VecDeque<Retuning>,
    level: Level,
}

impl TimingRecovery {
    /// For a signal with this rate and roll-off. Its carrier is a [`Tuner`](super::Tuner)'s business.
    pub fn new(waveform: &Waveform) -> Self {
        let rolloff = waveform.rolloff;
        let line = ClockLine::new(rolloff);
        let parts = line.parts;
        let block = parts * PART;
        let half_span = half_span(rolloff);
        let pulse = |phase: usize, n: usize| {
            let time = ((n + 1) as f64 - phase as f64 / PHASES as f64) / 2.0 - half_span as f64;
            0.5 * rrc(time, rolloff)
        };
        let ratio = waveform.samples_per_symbol / 2.0;
        let mut decimator = None;
        if ratio != 1.0 {
            let resampler = Resampler::new(ratio, waveform.bandwidth(), rolloff, INTAKE);
            decimator = Some(Decimator {
                output: vec![Complex32::ZERO; resampler.max_output(INTAKE)],
                resampler,
                flushed: false,
            });
        }
        Self {
            block,
            half_span,
            matched: (0..PHASES)
                .map(|phase| tap_pairs(2 * half_span, |n| pulse(phase, n)))
                .collect(),
            impulses: ImpulseFilter::new(line.span()),
            line,
            decimator,
            origin: 0.0,
            samples: History::new(2 * block * WINDOW + 2 * INTAKE, 4 * block),
            end: None,
            phasors: History::new(4 * WINDOW * parts, (SIDE + 1) * parts),
            centre: -1,
            lead: 0.0,
            symbol: -(RUN as i64),
            tuning: 0.0,
            retunings: VecDeque::with_capacity(256),
            level: Level::best(),
        }
    }

    /// The symbols that must follow one before it is given, about.
    pub(crate) fn look_ahead(&self) -> usize {
        (WINDOW - SIDE + 1) * self.block
    }

    /// Adds input to the history. Returns how much, or `None` if there is no more for now.
    fn take(&mut self, input: &Input<'_, Complex32>) -> Option<usize> {
        let samples = &input.items[..input.items.len().min(INTAKE)];
        if let Some(decimator) = &mut self.decimator {
            if samples.is_empty() {
                if !input.is_last() || decimator.flushed {
                    return None;
                }
                decimator.flushed = true;
            }
            let output = &mut decimator.output;
            let count = decimator
                .resampler
                .process(samples, decimator.flushed, output);
            self.samples.extend(&output[..count]);
            return Some(samples.len());
        }
        if samples.is_empty() {
            return None;
        }
        for tagged in input
            .tags()
            .take_while(|tagged| tagged.index < samples.len())
        {
            if let Tag::Retuned {
                frequency,
                delay,
                is_other_signal,
            } = tagged.tag
            {
                let sample = (self.samples.end() + tagged.index as i64) as f64 + f64::from(delay);
                self.retunings.push_back(Retuning {
                    sample,
                    frequency,
                    is_other_signal,
                });
            }
        }
        self.samples.extend(samples);
        Some(samples.len())
    }

    /// Filters the run of symbols whose first is at `position`, in filter phases. Returns how many of them were received.
    #[inline(always)]
    fn filter_run<S: Simd>(&self, s: S, position: i64, symbols: &mut [Complex32]) -> usize {
        let sample = position.div_euclid(PHASES as i64);
        let taps = &self.matched[position.rem_euclid(PHASES as i64) as usize];
        let first = sample + 1 - 2 * self.half_span as i64;
        let samples = self.samples.get(first, 2 * (RUN + taps.len()));
        for start in (0..2 * RUN).step_by(GROUP) {
            decimate(s, taps, &samples[start..], &mut symbols[start / 2..]);
        }
        match self.end {
            Some(end) => ((end - sample + 1) / 2).clamp(0, RUN as i64) as usize,
            None => RUN,
        }
    }

    /// The first part of the window around the next centre.
    #[inline(always)]
    fn window_start(&self) -> i64 {
        (self.centre - SIDE as i64) * self.line.parts as i64
    }

    /// Filters the symbols up to the next block's centre.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, s: S, output: &mut [Complex32]) -> TimingEstimate {
        let window = self
            .phasors
            .get(self.window_start(), WINDOW * self.line.parts);
        let clock = self.line.estimate(s, window);
        // The symbols that the clock gains in this block, beyond the nominal number.
        let gain = clock.rate + wrap(clock.phase - self.lead - clock.rate);
        let block = self.block as f64;
        let period = block / (block + gain);
        // The nominal symbol time of the last centre, and the symbol number there.
        let from = (self.centre as f64 - 0.5) * block + self.line.delay();
        let first = from + self.lead;
        let sample_of = |symbol: f64| 2.0 * (from + (symbol - first) * period);

        let start = sample_of(self.symbol as f64);
        let middle = (RUN - 1) as f64 / 2.0;
        let runs =
            ((first + block + gain - middle - self.symbol as f64) / RUN as f64).ceil() as i64;
        // A run's filter phase is right at its middle.
        let time = sample_of(self.symbol as f64 + middle) - 2.0 * middle;
        let position = (time * PHASES as f64).floor();
        let mut offset = ((time * PHASES as f64 - position + 0.5) * FINE) as i64;
        let step = ((2 * RUN * PHASES) as f64 * period * FINE) as i64;
        let mut symbols = 0;
        for _ in 0..runs {
            let position = position as i64 + (offset >> FINE_BITS);
            symbols += self.filter_run(s, position, &mut output[symbols..]);
            offset += step;
            self.symbol += RUN as i64;
        }
        let reached = sample_of(self.symbol as f64);

        let mut tuned_after = 0.0;
        let mut is_other_signal = false;
        while let Some(&retuning) = self.retunings.front()
            && retuning.sample < reached
        {
            self.retunings.pop_front();
            self.tuning = retuning.frequency;
            is_other_signal |= retuning.is_other_signal;
            tuned_after = (retuning.sample - start) as f32 / 2.0;
        }
        self.centre += 1;
        self.lead += gain;
        self.samples
            .forget_before(reached as i64 - 2 * (self.half_span + RUN) as i64);
        self.phasors.forget_before(self.window_start());
        TimingEstimate {
            symbols,
            time: self.origin + start / 2.0,
            clock: (gain / block) as f32,
            tuning: self.tuning,
            tuned_after,
            is_other_signal,
        }
    }
}

impl Stage for TimingRecovery {
    type In = Complex32;
    type Out = Complex32;

    fn max_input(&self) -> usize {
        INTAKE
    }

    fn max_output(&self) -> usize {
        self.block + 3 * RUN
    }

    fn step(
        &mut self,
        input: Input<'_, Complex32>,
        mut output: Output<'_, Complex32>,
    ) -> Option<Progress> {
        let block_samples = 2 * self.block as i64;
        let span = self.line.span();
        while self.phasors.end() < self.window_start() + (WINDOW * self.line.parts) as i64 {
            let start = self.phasors.end() * 2 * PART as i64;
            if self.samples.end() < start + span as i64 {
                if let Some(consumed) = self.take(&input) {
                    return Some(Progress::took(consumed));
                }
                if !input.is_last() {
                    return None;
                }
                self.end.get_or_insert(self.samples.end());
                self.samples.pad_to(start + span as i64);
            }
            let samples = self.samples.get(start, span);
            let mut phasor = dispatch!(self.level, |s| {
                // An impulse has both band edges too, and would outweigh the signal's.
                self.line.phasor(s, self.impulses.apply(samples))
            });
            if let Some(end) = self.end {
                // The few samples that a last part may hold give a long phasor that points anywhere.
                phasor *= ((end - start) as f32 / (2 * PART) as f32).clamp(0.0, 1.0);
            }
            self.phasors.extend(&[phasor]);
        }
        if self
            .end
            .is_some_and(|end| (self.centre - 1) * block_samples > end)
        {
            return None;
        }
        let estimate = dispatch!(self.level, |s| self.advance(s, output.items));
        if estimate.symbols > 0 {
            output.tag(0, Tag::Timing(estimate));
        }
        Some(Progress::gave(estimate.symbols))
    }

    fn next_burst(&mut self) {
        self.origin += self.end.take().unwrap_or(0) as f64 / 2.0;
        self.samples.clear();
        self.phasors.clear();
        self.line.forget_rate();
        self.centre = -1;
        self.lead = 0.0;
        self.symbol = -(RUN as i64);
        while let Some(retuning) = self.retunings.pop_front() {
            self.tuning = retuning.frequency;
        }
        if let Some(decimator) = &mut self.decimator {
            decimator.flushed = false;
        }
    }
}
